"""Three ways to bring a sum of squares near its minimum, within bounds."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from agjax.analysis.execution.progress import task
from agjax.analysis.fitting.box import Box, Point
from agjax.analysis.fitting.targets import HostMisfit, Misfit, loss_of
from agjax.core.arrays import Array, Count, Scalar, Truth

METHODS = {"least-squares": 200, "lbfgs": 1000, "adam": 5000}  # and the steps that each takes at most, by default

_TOLERANCE = 1e-14  # so small that a method stops only when it can do no better
_SHORTEST_STEP = 1e-10  # as a share of the parameters' sizes; shorter ones only chase a solver's rounding
_ADAM_RATE = 0.05  # at first; it falls to zero by the last step
_ADAM_MEMORY = 0.99  # of squared gradients
_LBFGS_MEMORY = 30  # steps
_STEPS_IN_A_STRETCH = 100
_PASSES_IN_A_STEP = 2  # a solve and its gradient


def minimise(misfit: HostMisfit, box: Box, start: Point, method: str, steps: int) -> tuple[Point, int]:
    """The best point found, and the steps taken. The misfit at `start` must be finite."""
    if method == "least-squares":
        return _trust_region(misfit, box, start, steps)
    return _descend(misfit, box, start, method, steps)


def _trust_region(misfit: HostMisfit, box: Box, start: Point, steps: int) -> tuple[Point, int]:
    """scipy's trust region on the exact Jacobian, with the errors in units of their size at the start.

    It moves in units of each parameter's size, from a start of all ones, because its first trust region is as wide
    as the starting point is far from zero.
    """
    from scipy.optimize import least_squares

    first_size = np.linalg.norm(misfit.errors(start)) or 1.0

    def scaled(x: Point) -> Point:
        return (x - start) / box.size + 1

    def unscaled(position: Point) -> Point:
        return start + (position - 1) * box.size

    with np.errstate(all="ignore"):
        found = least_squares(
            lambda position: misfit.errors_before_slopes(unscaled(position)) / first_size,
            scaled(start),
            jac=lambda position: np.nan_to_num(misfit.slopes(unscaled(position))) * box.size / first_size,
            bounds=(scaled(box.lower), scaled(box.upper)),
            max_nfev=steps,
            ftol=_TOLERANCE,
            xtol=_SHORTEST_STEP,
            gtol=_TOLERANCE,
        )
    return box.clip(unscaled(found.x)), found.nfev


class _Descent(NamedTuple):
    """Where a descent has got to, on the unbounded scale of `Box.unbounded`."""

    taken: Count
    position: Float[Array, " free"]
    optax_state: Any
    best: Float[Array, " free"]
    lowest_loss: Scalar
    is_going: Truth


def _solver(method: str, steps: int) -> Any:
    import optax

    if method == "adam":
        return optax.adam(optax.cosine_decay_schedule(_ADAM_RATE, steps), b2=_ADAM_MEMORY)
    return optax.lbfgs(memory_size=_LBFGS_MEMORY)


def _descend(misfit: HostMisfit, box: Box, start: Point, method: str, steps: int) -> tuple[Point, int]:
    """Adam for all of its steps, or L-BFGS for as long as it gains. Between stretches it says how far it has got."""
    model = misfit.traced.model
    first_loss = np.float64(loss_of(misfit.errors(start)) or 1.0)
    stretch = 1 if model.is_slow else _STEPS_IN_A_STRETCH
    now = jax.device_get(_first_state(box.unbounded(box.inside(start)), method, steps))

    def lowest() -> str:
        return f"lowest loss {first_loss * min(now.lowest_loss, 1.0):.4g}"

    with task(method, steps, remark=lowest) as progress, model.expecting(_PASSES_IN_A_STEP * steps):
        while now.is_going and now.taken < steps:
            until = min(int(now.taken) + stretch, steps)
            now = jax.device_get(_stretch(misfit.traced, box, now, first_loss, until, method, steps))
            progress.report(int(now.taken))
    return np.asarray(box.bounded(np.asarray(now.best))), int(now.taken)


@jax.jit(static_argnames=("method", "steps"))
def _first_state(start: Float[Array, " free"], method: str, steps: int) -> _Descent:
    return _Descent(0, start, _solver(method, steps).init(start), best=start, lowest_loss=jnp.inf, is_going=True)


@jax.jit(static_argnames=("method", "steps"))
def _stretch(
    misfit: Misfit, box: Box, first: _Descent, first_loss: Scalar, until: Count, method: str, steps: int
) -> _Descent:
    """Go on `until` so many of the `steps` have been taken."""
    import optax

    is_adam = method == "adam"
    solver = _solver(method, steps)

    def loss(position: Array) -> Array:
        total = jnp.sum(misfit(box.bounded(position)) ** 2) / first_loss
        return jnp.where(jnp.isnan(total), jnp.inf, total)

    def step(now: _Descent) -> _Descent:
        if is_adam:
            value, gradient = jax.value_and_grad(loss)(now.position)
        else:
            value, gradient = optax.value_and_grad_from_state(loss)(now.position, state=now.optax_state)
        is_sound = jnp.isfinite(value) & jnp.isfinite(gradient).all()
        update, optax_state = solver.update(
            jnp.where(is_sound, gradient, 0.0), now.optax_state, now.position, value=value, grad=gradient, value_fn=loss
        )
        backed_away = (now.position + now.best) / 2  # from where the model fails
        has_gained = value < now.lowest_loss
        return _Descent(
            taken=now.taken + 1,
            position=jnp.where(is_sound, now.position + update, backed_away),
            optax_state=optax_state,
            best=jnp.where(has_gained, now.position, now.best),
            lowest_loss=jnp.minimum(value, now.lowest_loss),
            is_going=is_adam | (has_gained & (jnp.linalg.norm(gradient) > _TOLERANCE)),
        )

    return jax.lax.while_loop(lambda now: now.is_going & (now.taken < until), step, first)
