"""The search for a solution of a complementarity problem, as a series of rounds that share one budget of steps.

Each round measures the problem's units where it begins, and runs one of two methods for as long as that makes
progress. The search ends when a round begins at a solution.

    round           how it ended                                what follows
    central path    close to a solution, or stuck               a semismooth round from there
    central path    stalled after some progress                 the path again from there, in new units
    semismooth      came a long way, so its units may be stale  another from there, in new units
    semismooth      stalled, perhaps at a local minimum         a restart from another point

Restarts begin with each method in turn. A large problem begins with the path. A small one is usually solved sooner
without it, and the semismooth method then finds a solution near the user's start.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from agjax.core.arrays import Count, Truth
from agjax.solvers.central_path import follow_path
from agjax.solvers.newton import LENIENCE, SCALE_CAP, Vector
from agjax.solvers.scales import Bounds, Problem, Units, errors_at, negligible_changes, origin_of, units_at
from agjax.solvers.semismooth import Goal, descend
from agjax.solvers.solution import Progress, report, select

_AT_BOUND = 1e-10  # an unknown is taken to be on a bound if moving it there changes no equation by this share
_NEGLIGIBLE = 1e-8  # in the units of the user's start
_PLAIN_RESTARTS = 1  # between those that take the path
_MOST_PATHS = 4  # in a row
_MOST_HOLLOW_ROUNDS = 2  # prices with no numeraire can lower the merit for ever by shrinking together

# Restarts take these multiples of the units in turn, since a start that is far out of scale gives poor ones.
_RESTART_SIZES = (1.0, 1.0, 1.0, 1.0, 1e-4, 1.0, 1e4, 1.0, 1e-8, 1.0, 1e8, 1.0, 1e-12, 1.0, 1e12, 1.0)
# Multiples of irrational numbers scatter the restarts without a random key.
_GOLDEN_SECTION = 0.6180339887
_SCATTER_POWER = 0.51


class Root(NamedTuple):
    """Where the search ended, and what the derivatives need to know of that point."""

    x: Vector
    progress: Progress
    near: Vector  # an unknown this close to a bound is taken to be on it
    units: Vector


class _Plan(NamedTuple):
    """What the next round is to do."""

    x: Vector
    restarts: Count
    paths_left: Count = 0  # if there are none, the round is semismooth
    is_resumed: Truth = False
    hollow_rounds: Count = 0  # those in a row that lowered the merit, but not the largest violation
    has_settled: Truth = False  # the last round could get no closer


class _State(NamedTuple):
    plan: _Plan
    first_units: Units
    root: Root  # where the last round began
    steps: Count
    has_ended: Truth


def _restart_point(x0: Vector, bounds: Bounds, units: Vector, restarts: Count) -> Vector:
    """A fixed sequence of starts within the bounds, in turn near zero and as far out as the user's start."""
    strides = (jnp.arange(len(x0)) + 2) ** _SCATTER_POWER
    fraction = jnp.mod((restarts + 1) * strides * _GOLDEN_SECTION, 1.0)
    scatter = 2 * fraction - 1  # between -1 and 1
    centre = jnp.clip(0.0, bounds.lower, bounds.upper)
    near = (2.0 + restarts) * units * jnp.array(_RESTART_SIZES)[restarts % len(_RESTART_SIZES)]
    far = 2 * (units + jnp.abs(x0 - centre))
    offset = scatter * jnp.where(restarts % 2 == 0, near, far)
    outside = (centre + offset < bounds.lower) | (centre + offset > bounds.upper)
    reflected = jnp.where(outside, -offset, offset)
    return jnp.clip(centre + reflected, bounds.lower, bounds.upper)


def _restart(x0: Vector, bounds: Bounds, units: Vector, restarts: Count, *, is_large: bool) -> _Plan:
    """The plan after a stall. The user's start is tried once with each method."""
    is_second_try = restarts == (0 if is_large else _PLAIN_RESTARTS)
    x = jnp.where(is_second_try, x0, _restart_point(x0, bounds, units, restarts))
    takes_path = restarts % (_PLAIN_RESTARTS + 1) == _PLAIN_RESTARTS
    return _Plan(x, restarts=restarts + 1, paths_left=jnp.where(takes_path, _MOST_PATHS, 0))


def search(problem: Problem, x0: Vector, *, is_large: bool, tolerance: float, max_steps: int) -> Root:
    """The last point reached. The final round takes no steps, and only measures that point."""
    origin = origin_of(problem)
    x0 = jnp.clip(x0, *problem.bounds)

    def one_round(state: _State) -> _State:
        plan = state.plan
        point = problem.at(plan.x)
        units = units_at(problem.layout, point, origin)
        first_units = select(state.steps == 0, units, state.first_units)
        goal = Goal(origin, largest_scales=SCALE_CAP * first_units.equations, tolerance=tolerance)
        progress = report(errors_at(problem, point, origin, goal.largest_scales), state.steps)
        is_solved = progress.residual <= jnp.where(plan.has_settled, LENIENCE, 1) * tolerance
        steps_left = jnp.where(is_solved, 0, max_steps - state.steps)

        takes_path = plan.paths_left > 0
        path = follow_path(problem, plan.x, units, max_steps=jnp.where(takes_path, steps_left, 0))
        negligible = jnp.where(plan.is_resumed, _NEGLIGIBLE * first_units.unknowns, 0.0)
        descent = descend(problem, plan.x, units, goal, negligible, max_steps=jnp.where(takes_path, 0, steps_left))
        steps = state.steps + path.steps + descent.steps

        after_path = _Plan(path.x, plan.restarts, paths_left=jnp.where(path.is_unfinished, plan.paths_left - 1, 0))
        hollow_rounds = jnp.where(descent.is_hollow, plan.hollow_rounds + 1, 0)
        resumed = _Plan(
            descent.x, plan.restarts, is_resumed=True, hollow_rounds=hollow_rounds, has_settled=descent.has_stalled
        )
        restarted = _restart(x0, problem.bounds, first_units.unknowns, plan.restarts, is_large=is_large)
        is_worth_resuming = descent.came_far & (hollow_rounds <= _MOST_HOLLOW_ROUNDS)
        after_descent = select(descent.is_close | is_worth_resuming | (steps >= max_steps), resumed, restarted)
        near = negligible_changes(problem.layout, point, _AT_BOUND)
        return _State(
            plan=select(takes_path, after_path, after_descent),
            first_units=first_units,
            root=Root(x=plan.x, progress=progress, near=near, units=units.unknowns),
            steps=steps,
            has_ended=steps_left <= 0,
        )

    start = _State(
        plan=_Plan(x0, restarts=0, paths_left=_MOST_PATHS if is_large else 0),
        first_units=Units(unknowns=x0, equations=x0),  # this and the root are only there for their shapes
        root=Root(x=x0, progress=report(jnp.zeros(1), 0), near=x0, units=x0),
        steps=0,
        has_ended=False,
    )
    return jax.lax.while_loop(lambda state: ~jnp.asarray(state.has_ended), one_round, start).root
