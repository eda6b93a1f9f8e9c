"""CES and CET price indices, in logarithms and relative to a base year in which every price is one.

With shares s and elasticity e, the index is P = (sum s p^(1 - e))^(1 / (1 - e)), and each input's quantity is
the total times (p / P)^-e. Zero is Leontief, one is Cobb-Douglas, and a negative value is CET. The forms
below, and their derivatives, in e too, are exact at all of those and at zero shares.
"""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax.custom_derivatives import SymbolicZero
from jaxtyping import Float

from agjax.core.arrays import Array

_Function: TypeAlias = Callable[[Array], Array]


def _with_slopes(
    function: _Function, in_x: _Function, series: Sequence[float], exact: _Function
) -> Callable[[Array, Array | float], Array]:
    """Give f(x, power) its derivatives. That in the power is x^2 g(power x), by a series near zero."""

    def jvp(primals: tuple[Array, Array], tangents: tuple[Array, Array]) -> tuple[Array, Array]:
        (x, power), (dx, dpower) = primals, tangents
        value = wrapped(x, power)
        change = jnp.zeros_like(value) if isinstance(dx, SymbolicZero) else in_x(power * x) * dx
        if not isinstance(dpower, SymbolicZero):
            z, small = power * x, jnp.abs(power * x) < 1e-3
            near = series[0] + z * (series[1] + z * (series[2] + z * series[3]))
            change += x**2 * jnp.where(small, near, exact(jnp.where(small, 1.0, z))) * dpower
        return value, change

    @jax.custom_jvp
    def wrapped(x: Array, power: Array) -> Array:
        return jnp.where(power == 0, x, function(power * x) / jnp.where(power == 0, 1.0, power))

    wrapped.defjvp(jvp, symbolic_zeros=True)
    return wrapped


# (exp(power x) - 1) / power and its inverse, both of which are x when the power is zero.
_raised = _with_slopes(
    jnp.expm1, jnp.exp, (1 / 2, 1 / 3, 1 / 8, 1 / 30), lambda z: (z * jnp.exp(z) - jnp.expm1(z)) / z**2
)
_lowered = _with_slopes(
    jnp.log1p, lambda z: 1 / (1 + z), (-1 / 2, 2 / 3, -3 / 4, 4 / 5), lambda z: (z / (1 + z) - jnp.log1p(z)) / z**2
)


def index(
    average: _Function, gaps: Float[Array, "region ..."], elasticity: Float[Array, "..."] | float
) -> Float[Array, "region ..."]:
    """The log index of log prices `gaps`, given a function that takes share-weighted averages.

    The gaps should be measured from a central price, or a high elasticity loses precision. The index
    does not depend on which, so that centre needs no derivative.
    """
    return _lowered(average(_raised(gaps, 1 - elasticity)), 1 - elasticity)


def nest(
    shares: Sequence[Float[np.ndarray, "*#batch"] | np.float64],
    prices: Sequence[Float[Array, "*#batch"]],
    elasticity: Float[Array, "*#batch"] | float,
) -> Float[Array, "*#batch"]:
    """The log index of a few inputs, from their base-year shares and log prices; zero if all shares are."""
    inputs = [(share, price) for share, price in zip(shares, prices, strict=True) if share.any()]
    if len(inputs) < 2:
        return sum((share * price for share, price in inputs), jnp.zeros(shares[0].shape))
    centre = jax.lax.stop_gradient(sum(share * price for share, price in inputs))
    mean = sum(share * _raised((price - centre) * (share > 0), 1 - elasticity) for share, price in inputs)
    return centre + _lowered(jnp.asarray(mean), 1 - elasticity)


def share_of(
    part: Float[np.ndarray, "*#batch"] | float, whole: Float[np.ndarray, "*#batch"] | float
) -> Float[np.ndarray, "*#batch"]:
    """A base-year ratio, which is zero where there is no whole."""
    return np.divide(part, whole, out=np.zeros(np.broadcast(part, whole).shape), where=np.asarray(whole) != 0)


def ratio_to(amount: Float[Array, "*#batch"], base: Float[np.ndarray, "*#batch"]) -> Float[Array, "*#batch"]:
    """An amount over its base-year value, which is one where that is zero."""
    return amount * share_of(1.0, base) + (base == 0)
