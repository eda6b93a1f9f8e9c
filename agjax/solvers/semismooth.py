"""A semismooth Newton method for a mixed complementarity problem.

`box_residual` turns the problem in x and F(x) into equations R(x) = 0, with both measured in their `Units`. With H
the Jacobian of R, each direction is that of Levenberg and Marquardt,

    d = argmin |R + H d|^2 + mu^2 |d|^2,

and x moves to x + t d, clipped to its bounds. The length t is cut back until the merit |R|^2 meets Armijo's
condition. See De Luca, Facchinei and Kanzow (1996), "A semismooth equation approach to the solution of nonlinear
complementarity problems".
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Float

from agjax.core.arrays import Array, Count, Scalar, Truth
from agjax.solvers.linear.layouts import Cells
from agjax.solvers.newton import LENIENCE, Vector, falls_enough
from agjax.solvers.scales import Bounds, Origin, Point, Problem, Units, errors_at
from agjax.solvers.solution import select

_ROUNDED_CORNER = 1e-280  # gives the Fischer-Burmeister function a finite slope at (0, 0)
_BACKTRACK = 0.4  # the share of a refused step that is tried next
_DAMPING = 1e-3  # mu, far from a solution
_LEAST_DAMPING_SHARE = 1e-7  # the share of that which is left at a solution
_PROGRESS = 0.9  # a merit that falls to this share of its last milestone sets a new one
_PATIENCE = 20  # passes without a new milestone that make a stall
_LONG_WAY = 1e-6  # the share of its first merit below which a descent has come far
_OUTRUN = 1e-12  # the share below which it has outrun its units, and stops
_STEP_NOISE = 1e-4  # the share of a short step that may be error
_SHORT_STEP = 1e-4  # in units


def _fischer_burmeister(a: Float[Array, "..."], b: Float[Array, "..."]) -> Float[Array, "..."]:
    """phi(a, b) = a + b - sqrt(a^2 + b^2), which is zero just where a >= 0, b >= 0 and ab = 0 (Fischer, 1992).

    Where a + b > 0 the subtraction would cancel, so we use the equal form 2ab / (a + b + sqrt(a^2 + b^2)).
    """
    norm = jnp.sqrt(a**2 + b**2 + _ROUNDED_CORNER)
    would_cancel = a + b > 0
    as_quotient = 2 * a * b / jnp.where(would_cancel, a + b + norm, 1.0)
    return jnp.where(would_cancel, as_quotient, a + b - norm)


def box_residual(
    x: Float[Array, "*#batch"],
    value: Float[Array, "*#batch"],
    lower: Float[Array, "*#batch"] | float,
    upper: Float[Array, "*#batch"] | float,
) -> Float[Array, "*batch"]:
    """A residual whose square is smooth, and which is zero just where x and its `value` F are complementary.

        R = phi(x - lower, -phi(upper - x, -F))

    Here phi is the Fischer-Burmeister function, nested as in Billups (1995), Algorithms for Complementarity Problems
    and Generalized Equations. An infinite bound drops its phi, so with no bounds R = F.
    """
    has_lower = jnp.isfinite(lower)
    has_upper = jnp.isfinite(upper)
    room_above = jnp.where(has_upper, upper, 0.0) - x
    capped = jnp.where(has_upper, -_fischer_burmeister(room_above, -value), value)
    room_below = x - jnp.where(has_lower, lower, 0.0)
    return jnp.where(has_lower, _fischer_burmeister(room_below, capped), capped)


class Goal(NamedTuple):
    """What a point is tested against. See `errors_at`."""

    origin: Origin
    largest_scales: Vector
    tolerance: float


class Descent(NamedTuple):
    """Where a descent ended, and why."""

    x: Vector
    steps: Count
    has_stalled: Truth
    is_close: Truth  # to a solution
    came_far: Truth
    is_hollow: Truth  # the largest violation is much as it was


class _State(NamedTuple):
    """The last point accepted, the step to try from it, and how the descent is faring."""

    x: Vector
    direction: Vector
    length: Scalar = 1.0
    merit: Scalar = jnp.inf
    error: Scalar = jnp.inf
    violation: Scalar = jnp.inf  # the largest |F|, in its units, among the equations that fail the test
    first_merit: Scalar = jnp.inf
    first_violation: Scalar = jnp.inf
    milestone: Scalar = jnp.inf  # the merit that progress is measured from
    idle: Count = 0  # passes since the last milestone
    steps: Count = 0


def _tidied(x: Vector, bounds: Bounds, *, within: Vector) -> Vector:
    """x, moved on to a bound or to zero wherever it is `within` reach of one, and clipped to its bounds.

    No fraction of zero is small, so an unknown that belongs at either passes the test of a solution only when exact.
    """
    x = jnp.where(jnp.abs(x) <= within, 0.0, x)
    x = jnp.where(bounds.upper - x <= within, bounds.upper, x)
    return jnp.where(x - bounds.lower <= within, bounds.lower, x)


def _next_point(state: _State, bounds: Bounds, units: Units, negligible: Vector) -> Vector:
    """x + t d. The reach of the tidying shrinks with the step, so a small value that is real is found in the end."""
    step = state.length * state.direction
    stride = jnp.minimum(jnp.abs(step / units.unknowns).max(), _SHORT_STEP)
    noise = _STEP_NOISE * stride * units.unknowns
    return _tidied(state.x + step, bounds, within=jnp.maximum(noise, jnp.where(state.steps == 1, negligible, 0.0)))


def _linearised(problem: Problem, point: Point, units: Units) -> tuple[Vector, Cells]:
    """R for x and F in their units, and its Jacobian H = diag(dR/dx) + diag(dR/dF) F'(x)."""

    def within_bounds(x: Vector, value: Vector) -> Vector:
        lower, upper = ((bound - point.x) / units.unknowns for bound in problem.bounds)
        return box_residual((x - point.x) / units.unknowns, value / units.equations, lower, upper)

    ones = jnp.ones_like(point.x)
    zeros = jnp.zeros_like(point.x)
    residual, linear = jax.linearize(within_bounds, point.x, point.value)
    by_unknown = problem.layout.diagonal(linear(ones, zeros))
    by_value = problem.layout.by_row(linear(zeros, ones)) * point.jacobian
    return residual, by_unknown + by_value


def _direction(problem: Problem, residual: Vector, matrix: Cells, *, x: Vector, units: Units) -> Vector:
    """The damped Newton direction. Damping that fades with the residual copes with solutions that are not isolated."""
    magnitudes = jnp.maximum(units.unknowns, jnp.abs(x))
    damping = _DAMPING * jnp.clip(jnp.linalg.norm(residual), _LEAST_DAMPING_SHARE, 1.0)
    return magnitudes * problem.layout.solve_damped(matrix * problem.layout.by_column(magnitudes), -residual, damping)


def _line_search_pass(
    problem: Problem, units: Units, goal: Goal, negligible: Vector, state: _State, is_going: Truth
) -> _State:
    """Take the pending step or shorten it, and note any progress."""
    point = problem.at(_next_point(state, problem.bounds, units, negligible))
    residual, matrix = _linearised(problem, point, units)
    merit = residual @ residual
    errors = errors_at(problem, point, goal.origin, goal.largest_scales)
    error = errors.max()
    violation = jnp.where(errors > goal.tolerance, jnp.abs(point.value) / units.equations, 0.0).max()

    first = state.steps == 0
    solved = error <= goal.tolerance
    accept = first | solved | falls_enough(merit, before=state.merit, length=state.length)
    needs_direction = is_going & accept & ~solved  # under `vmap`, a member that has stopped still comes here
    direction = jax.lax.cond(
        needs_direction,
        lambda: _direction(problem, jnp.where(needs_direction, residual, 0.0), matrix, x=point.x, units=units),
        lambda: state.direction,
    )
    taken = state._replace(x=point.x, direction=direction, length=1.0, merit=merit, error=error, violation=violation)
    shortened = state._replace(length=state.length * _BACKTRACK)
    progressed = merit < _PROGRESS * state.milestone
    return select(accept, taken, shortened)._replace(
        first_merit=jnp.where(first, merit, state.first_merit),
        first_violation=jnp.where(first, violation, state.first_violation),
        milestone=jnp.where(progressed, merit, state.milestone),
        idle=jnp.where(progressed, 0, state.idle + 1),
        steps=state.steps + 1,
    )


def descend(problem: Problem, x: Vector, units: Units, goal: Goal, negligible: Vector, *, max_steps: Count) -> Descent:
    """Step from x for as long as the merit keeps falling. Steps and line searches share one flat loop.

    Newton's steps only creep towards a root like that of x^2 = 0. So the first also tries zero, or a bound, for each
    unknown whose distance from it is `negligible`.
    """

    def going(state: _State) -> Truth:
        solved = state.error <= goal.tolerance  # false for NaN
        stuck = (state.idle >= _PATIENCE) | jnp.isnan(state.merit)
        outrun = state.merit < _OUTRUN * state.first_merit
        return ~(solved | stuck | outrun) & (state.steps < max_steps)

    def advance(state: _State) -> _State:
        return _line_search_pass(problem, units, goal, negligible, state, going(state))

    end = jax.lax.while_loop(going, advance, _State(x, direction=jnp.zeros_like(x)))
    return Descent(
        x=end.x,
        steps=end.steps,
        has_stalled=end.idle >= _PATIENCE,
        is_close=end.error <= LENIENCE * goal.tolerance,
        came_far=end.merit < _LONG_WAY * end.first_merit,
        is_hollow=end.violation > end.first_violation / 2,
    )
