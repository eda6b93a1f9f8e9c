"""CES and CET price indices, in logarithms and relative to a base year in which every price is one.

With shares s and elasticity e, the index is P = (sum s p^(1 - e))^(1 / (1 - e)), and each input's quantity is
the total times (p / P)^-e. Zero is Leontief, one is Cobb-Douglas, and a negative value is CET. The forms
below, and their derivatives, in e too, are exact at all of those and at zero shares.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax.custom_derivatives import SymbolicZero
from jaxtyping import Float

from agjax.core.arrays import Array
from agjax.models.cge.fusion import computed_once

_Function: TypeAlias = Callable[[Array], Array]
_Slope: TypeAlias = Callable[[Array, Array], Array]

_NEARLY_ZERO = 2.0**-200  # a power that gives the limit at zero, to the last digit
_SERIES_BELOW = 1e-3


def _nonzero(power: Array) -> Array:
    return jnp.where(power == 0, _NEARLY_ZERO, power)


def _slope_in_power(series: Sequence[float], exact: _Function) -> _Slope:
    """A derivative of the form x^2 g(power x), where g is found by a series near zero."""

    def slope(x: Array, power: Array) -> Array:
        z = power * x
        is_small = jnp.abs(z) < _SERIES_BELOW
        near = series[0] + z * (series[1] + z * (series[2] + z * series[3]))
        return x**2 * jnp.where(is_small, near, exact(jnp.where(is_small, 1.0, z)))

    return slope


def _with_slopes(function: _Function, in_x: _Function, in_power: _Slope) -> Callable[[Array, Array | float], Array]:
    """f(x, power) = function(power x) / power, with derivatives that hold at a power of zero too."""

    def jvp(primals: tuple[Array, Array], tangents: tuple[Array, Array]) -> tuple[Array, Array]:
        (x, power), (dx, dpower) = primals, tangents
        value = wrapped(x, power)
        change = jnp.zeros_like(value) if isinstance(dx, SymbolicZero) else in_x(power * x) * dx
        if not isinstance(dpower, SymbolicZero):
            change += in_power(x, power) * dpower
        return value, change

    @jax.custom_jvp
    def wrapped(x: Array, power: Array) -> Array:
        power = _nonzero(power)
        return function(power * x) / power

    wrapped.defjvp(jvp, symbolic_zeros=True)
    return wrapped


# (exp(power x) - 1) / power and its inverse, both of which are x when the power is zero.
_raised_in_power = _slope_in_power((1 / 2, 1 / 3, 1 / 8, 1 / 30), lambda z: (z * jnp.exp(z) - jnp.expm1(z)) / z**2)
_lowered_in_power = _slope_in_power((-1 / 2, 2 / 3, -3 / 4, 4 / 5), lambda z: (z / (1 + z) - jnp.log1p(z)) / z**2)
_raised = _with_slopes(jnp.expm1, jnp.exp, _raised_in_power)
_lowered = _with_slopes(jnp.log1p, lambda z: 1 / (1 + z), _lowered_in_power)


def index(
    average: _Function, gaps: Float[Array, "..."], elasticity: Float[Array, "..."] | float
) -> Float[Array, "..."]:
    """The log index of log prices `gaps`, given a function that takes share-weighted averages.

    The gaps should be measured from a central price, or a high elasticity loses precision. The index
    does not depend on which, so that centre needs no derivative.
    """
    power = 1 - elasticity
    return computed_once(_lowered(average(_raised(gaps, power)), power))


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _nest(shares: Sequence[np.ndarray], prices: Sequence[Array], power: Array) -> Array:
    power = _nonzero(power)
    inputs = list(zip(shares, prices, strict=True))
    centre = sum(share * price for share, price in inputs)
    mean = sum(share * jnp.expm1(power * _gap(share, price, centre)) for share, price in inputs)
    return computed_once(centre + jnp.log1p(mean) / power)


def _gap(share: np.ndarray, price: Array, centre: Array | float) -> Array:
    """Zero for an input that is not used, whose price could be anything."""
    return price - centre if (share > 0).all() else (price - centre) * (share > 0)


def _change_in_nest(
    shares: Sequence[np.ndarray], primals: tuple[Sequence[Array], Array], tangents: tuple[Sequence[Array], Array]
) -> tuple[Array, Array]:
    """Shephard's lemma: the index moves with each price by that input's present share of the cost."""
    prices, power = primals
    price_changes, power_change = tangents
    value = _nest(shares, prices, power)
    gaps = [_gap(share, price, value) for share, price in zip(shares, prices, strict=True)]
    terms = [
        share * jnp.exp(power * gap) * change
        for share, gap, change in zip(shares, gaps, price_changes, strict=True)
        if not isinstance(change, SymbolicZero)
    ]
    if not isinstance(power_change, SymbolicZero):
        slope = sum(share * _raised_in_power(gap, power) for share, gap in zip(shares, gaps, strict=True))
        terms.append(slope * power_change)
    return value, computed_once(sum(terms[1:], terms[0])) if terms else jnp.zeros_like(value)


_nest.defjvp(_change_in_nest, symbolic_zeros=True)


def nest(
    shares: Sequence[Float[np.ndarray, "*#batch"] | np.float64],
    prices: Sequence[Float[Array, "*#batch"]],
    elasticity: Float[Array, "*#batch"] | float,
) -> Float[Array, "*#batch"]:
    """The log index of a few inputs, from their base-year shares and log prices; zero if all shares are."""
    inputs = [(share, price) for share, price in zip(shares, prices, strict=True) if share.any()]
    if len(inputs) < 2:
        return sum((share * price for share, price in inputs), jnp.zeros(shares[0].shape))
    used_shares, used_prices = zip(*inputs, strict=True)
    return _nest(used_shares, used_prices, 1 - elasticity)


def share_of(
    part: Float[np.ndarray, "*#batch"] | float, whole: Float[np.ndarray, "*#batch"] | float
) -> Float[np.ndarray, "*#batch"]:
    """A base-year ratio, which is zero where there is no whole."""
    return np.divide(part, whole, out=np.zeros(np.broadcast(part, whole).shape), where=np.asarray(whole) != 0)


def ratio_to(amount: Float[Array, "*#batch"], base: Float[np.ndarray, "*#batch"]) -> Float[Array, "*#batch"]:
    """An amount over its base-year value, which is one where that is zero."""
    return amount * share_of(1.0, base) + (base == 0)
