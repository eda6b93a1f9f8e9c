"""A damped Newton solver, with derivatives by the implicit function theorem.

To solve f(x) = 0, where J is the Jacobian of f, each step is

    x <- x + t d,    where    J(x) d = -f(x).

The length t starts at one, and is cut back until the merit m(x) = sum_i (f_i(x) / w_i)^2 meets Armijo's condition

    m(x + t d) <= (1 - c t) m(x).

The weights w are each equation's scale at the start. See Nocedal and Wright (2006), Numerical Optimization,
chapter 11. Where f also depends on parameters a, the root moves by dx = -J^-1 (df/da) da.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
from jaxtyping import Float

from agjax.core.arrays import Array, Count, Scalar, Truth
from agjax.solvers.solution import Progress, Solution, finish, report, select

Vector: TypeAlias = Float[Array, " unknown"]  # a number for each unknown, or for each of as many equations
Function: TypeAlias = Callable[[Array], Array]

TINY = 1e-300  # keeps a divisor from being zero
LENIENCE = 100  # a search that stalls within this multiple of its tolerance has still succeeded
# How far an equation's scale may grow from the start. The cap stops a slope that blows up, as a square root's
# does at zero, from passing for a root.
SCALE_CAP = 1e4

_ARMIJO = 1e-4  # c above
_BACKTRACK = 0.3  # the share of a refused step that is tried next
_SHORTEST_STEP = 1e-14
_NUDGE = 0.1  # where the Jacobian is singular, each unknown moves by this share of its size


def value_and_jacobian(f: Function, x: Vector) -> tuple[Float[Array, " equation"], Float[Array, "equation unknown"]]:
    """f(x) and its Jacobian by forward differentiation, tracing `f` once for both."""

    def along(direction: Array) -> tuple[Array, Array]:
        return jax.jvp(f, (x,), (direction,))

    return jax.vmap(along, out_axes=(None, 1))(jnp.eye(len(x)))


def finite_part(jacobian: Float[Array, "*cell"]) -> Float[Array, "*cell"]:
    """The Jacobian, with zero in place of each slope that is infinite or NaN."""
    return jnp.nan_to_num(jacobian, posinf=0.0, neginf=0.0)


def row_sizes(jacobian: Float[Array, "equation unknown"], x: Vector) -> Float[Array, " equation"]:
    """The scale of each residual: sum_j |J_ij| (1 + |x_j|).

    This is how far an equation would move if every unknown changed by its own size.
    """
    return (jnp.abs(finite_part(jacobian)) * (1 + jnp.abs(x))).sum(axis=1)


def falls_enough(merit: Scalar, *, before: Scalar, length: Scalar) -> Truth:
    """Armijo's condition on a step of this length."""
    return merit <= (1 - _ARMIJO * length) * before


class _State(NamedTuple):
    """The last point accepted, and the step to try from it."""

    x: Vector
    direction: Vector
    length: Scalar
    errors: Vector  # each residual, as a fraction of its equation's scale
    merit: Scalar
    weights: Vector  # the scale of each equation at the start
    steps: Count


def _advance(f: Function, tolerance: float, state: _State) -> _State:
    """Try a point. If the merit falls, take it and a new direction; otherwise shorten the step.

    The merit uses fixed `weights`, so that it can be compared from point to point. The test for a root uses the `sizes`
    at this point, which may be far from those at the start.
    """
    x = state.x + state.length * state.direction
    residual, jacobian = value_and_jacobian(f, x)
    sizes = row_sizes(jacobian, x)
    first = state.steps == 0
    weights = jnp.where(first, sizes + jnp.abs(residual) + TINY, state.weights)
    merit = jnp.sum((residual / weights) ** 2)
    errors = jnp.abs(residual) / (jnp.minimum(sizes, SCALE_CAP * weights) + TINY)
    improved = falls_enough(merit, before=state.merit, length=state.length)
    accept = first | improved | (errors.max() <= tolerance)

    newton_step = jnp.linalg.solve(jacobian / weights[:, None], -residual / weights)
    nudge = _NUDGE * (1 + jnp.abs(x))
    regular = jnp.isfinite(newton_step).all()
    taken = state._replace(
        x=x,
        direction=jnp.where(regular, newton_step, nudge),
        length=1.0,
        errors=errors,
        merit=jnp.where(regular, merit, jnp.inf),  # a nudge need not improve on this point
        weights=weights,
    )
    shortened = state._replace(length=state.length * _BACKTRACK)
    return select(accept, taken, shortened)._replace(steps=state.steps + 1)


def _iterate(f: Function, x0: Vector, tolerance: float, max_steps: int) -> tuple[Vector, Progress]:
    """Newton's method and its line search, as one flat loop with one evaluation of `f` in it.

    So `f` is compiled once, and under `vmap` no member waits on another's line search.
    """

    def going(state: _State) -> Truth:
        unsolved = state.errors.max() > tolerance
        return unsolved & (state.steps < max_steps) & (state.length > _SHORTEST_STEP)

    zeros = jnp.zeros_like(x0)
    start = _State(x=x0, direction=zeros, length=1.0, errors=zeros + jnp.inf, merit=jnp.inf, weights=zeros, steps=0)
    end = jax.lax.while_loop(going, partial(_advance, f, tolerance), start)
    return end.x, report(end.errors, end.steps)


def newton(f: Function, x0: Vector, *, tolerance: float = 1e-12, max_steps: int = 100) -> Solution[Array]:
    """Solve `f(x) = 0` for a vector x. Derivatives reach whatever `f` closes over, in both modes.

    A root at which the Jacobian is singular has no finite derivative.

    Args:
        f: Gives one residual for each unknown.
        x0: The start.
        tolerance: The largest residual sought. Residuals are scaled by `row_sizes`, so their units do not matter.
        max_steps: The most evaluations of `f`, counting those of the line search.
    """
    start = jax.lax.stop_gradient(jnp.asarray(x0, float))

    def solve_tangent(linear: Function, rhs: Array) -> Array:
        """J^-1 rhs, from which `custom_root` makes dx = -J^-1 (df/da) da."""
        jacobian = jax.jacfwd(linear)(jnp.zeros_like(start))
        return jnp.linalg.solve(jacobian, rhs)

    search = partial(_iterate, tolerance=tolerance, max_steps=max_steps)
    x, progress = jax.lax.custom_root(f, start, search, solve_tangent, has_aux=True)
    return finish(x, progress, LENIENCE * tolerance)
