"""Three ways to minimise a sum of squares within bounds."""

from collections.abc import Mapping
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from agjax.analysis.targets import Misfit
from agjax.core.errors import InputError
from agjax.core.names import Selection
from agjax.core.params import by_precedence
from agjax.core.static import Array

METHODS = {"least-squares": 200, "lbfgs": 1000, "adam": 5000}  # and the steps that each takes at most, by default


class Box(NamedTuple):
    """Bounds and typical sizes, with a smooth map from all real numbers to the inside of the bounds."""

    lower: np.ndarray
    upper: np.ndarray
    size: np.ndarray

    @classmethod
    def around(cls, chosen: Selection, start: np.ndarray, bounds: Mapping[str, tuple[float, float]] | None) -> "Box":
        """The parameters' own ranges, narrowed by the user's bounds."""
        lower, upper = np.full(len(chosen), -np.inf), np.full(len(chosen), np.inf)
        for pattern, ends in by_precedence(bounds or {}):
            here = np.isin(chosen.index, chosen.layout.select(pattern).index)
            if not here.any():
                raise InputError(f'there are bounds for "{pattern}", which is not free. Free it, or remove them.')
            lower[here], upper[here] = ends
        lower, upper = np.maximum(lower, chosen.column("lower")), np.minimum(upper, chosen.column("upper"))
        for i in np.flatnonzero(~(lower < upper)):
            raise InputError(
                f"the bounds on {chosen.labels[i]} leave it no room. Put the lower first, and check signs."
            )
        start = np.clip(start, lower, upper)
        for i in np.flatnonzero(~np.isfinite(start)):
            raise InputError(f"{chosen.labels[i]} starts at {start[i]}. Set a finite starting value.")
        span = np.where(np.isfinite(upper - lower), upper - lower, 1.0)
        return cls(lower, upper, np.where(start == 0, span, np.abs(start)))

    def inside(self, x: np.ndarray) -> np.ndarray:
        """`x`, moved a little way in if it is on or past a bound."""
        gap = 0.01 * np.minimum(self.size, self.upper - self.lower)
        return np.where(x <= self.lower, self.lower + gap, np.where(x >= self.upper, self.upper - gap, x))

    def bounded(self, theta: Array) -> Array:
        below, above = jnp.isfinite(self.lower), jnp.isfinite(self.upper)
        low, high = jnp.where(below, self.lower, 0.0), jnp.where(above, self.upper, 0.0)
        reach = self.size * jax.nn.softplus(theta)
        one_sided = jnp.where(below, low + reach, jnp.where(above, high - reach, self.size * theta))
        return jnp.where(below & above, low + (high - low) * jax.nn.sigmoid(theta), one_sided)

    def unbounded(self, x: np.ndarray) -> np.ndarray:
        below, above = np.isfinite(self.lower), np.isfinite(self.upper)
        with np.errstate(all="ignore"):
            reach = np.where(below, x - self.lower, self.upper - x) / self.size
            one_sided = np.where(below | above, reach + np.log(-np.expm1(-reach)), x / self.size)
            return np.where(below & above, np.log((x - self.lower) / (self.upper - x)), one_sided)

    def scatter(self, start: np.ndarray, count: int, seed: int) -> list[np.ndarray]:
        """`start`, then more points: anywhere between two bounds, and otherwise around `start`."""
        if count < 1:
            raise InputError(f"starts must be at least 1, not {count}.")
        start = self.inside(start)
        middle = np.where(np.isfinite(self.upper - self.lower), 0.0, self.unbounded(start))
        noise = np.random.default_rng(seed).logistic(size=(count - 1, len(start)))
        return [start, *(np.asarray(self.bounded(middle + row)) for row in noise)]


def _least_squares(misfit: Misfit, box: Box, start: np.ndarray, steps: int) -> tuple[np.ndarray, int]:
    from scipy.optimize import least_squares

    unit = np.linalg.norm(misfit.errors(start)) or 1.0
    with np.errstate(all="ignore"):
        # One is added because the first trust region is as wide as the starting point is far from zero.
        found = least_squares(
            lambda v: misfit.errors(start + (v - 1) * box.size) / unit,
            np.ones(len(start)),
            lambda v: np.nan_to_num(misfit.slopes(start + (v - 1) * box.size)) * box.size / unit,
            bounds=((box.lower - start) / box.size + 1, (box.upper - start) / box.size + 1),
            max_nfev=steps,
            **dict.fromkeys(("ftol", "xtol", "gtol"), 1e-14),
        )
    return np.clip(start + (found.x - 1) * box.size, box.lower, box.upper), found.nfev


@jax.jit(static_argnames=("method", "steps"))
def _descend(misfit: Misfit, box: Box, theta: Array, unit: Array, method: str, steps: int) -> tuple[Array, Array]:
    import optax

    def loss(theta: Array) -> Array:
        total = jnp.sum(misfit(box.bounded(theta)) ** 2) / unit
        return jnp.where(jnp.isnan(total), jnp.inf, total)

    adam = method == "adam"
    solver = optax.adam(optax.cosine_decay_schedule(0.05, steps), b2=0.99) if adam else optax.lbfgs(memory_size=30)

    def step(carry: tuple) -> tuple:
        count, theta, state, best, lowest, _ = carry
        if adam:
            value, gradient = jax.value_and_grad(loss)(theta)
        else:
            value, gradient = optax.value_and_grad_from_state(loss)(theta, state=state)
        sound = jnp.isfinite(value) & jnp.isfinite(gradient).all()
        update, state = solver.update(
            jnp.where(sound, gradient, 0.0), state, theta, value=value, grad=gradient, value_fn=loss
        )
        moved = jnp.where(sound, theta + update, (theta + best) / 2)  # back away from where the model fails
        going = adam | ((value < lowest) & (jnp.linalg.norm(gradient) > 1e-14))
        return count + 1, moved, state, jnp.where(value < lowest, theta, best), jnp.minimum(value, lowest), going

    first = (0, theta, solver.init(theta), theta, jnp.inf, True)
    count, _, _, best, _, _ = jax.lax.while_loop(lambda carry: carry[-1] & (carry[0] < steps), step, first)
    return box.bounded(best), count


def minimise(misfit: Misfit, box: Box, start: np.ndarray, method: str, steps: int) -> tuple[np.ndarray, int]:
    """The best point found, and the steps taken. The misfit at `start` must be finite."""
    if method == "least-squares":
        return _least_squares(misfit, box, start, steps)
    unit = np.sum(misfit.errors(start) ** 2) or 1.0
    x, count = _descend(misfit, box, box.unbounded(box.inside(start)), np.float64(unit), method, steps)
    return np.asarray(x), int(count)
