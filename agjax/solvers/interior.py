"""Large structured linear complementarity problems, such as the conditions of a convex quadratic programme.

Find activities y and prices p with

    A y = b,    z = c + q y - B'p,    y >= 0, z >= 0, y z = 0    (or z = 0, for a free activity)

where q is diagonal, and B is A with its entries discounted. So an activity's margin z is its cost less its worth,
and it runs only if it breaks even. The problem supplies A, B' and a factorisation of A D B', and so keeps its
structure.

An interior-point method finds which activities run. It keeps y and a slack s positive, and takes Newton steps on

    A y = b,    s = c + q y - B'p,    y s = sigma mu

where the gap mu is the mean of y s. This is the predictor-corrector of Mehrotra (1992), "On the implementation of a
primal-dual interior point method"; see also Nocedal and Wright (2006), Numerical Optimization, chapters 14 and 16.

Active-set steps then polish the answer until it is exact. They set y = 0 wherever y <= z, and solve for z = 0
elsewhere: see Hintermueller, Ito and Kunisch (2002), "The primal-dual active set strategy as a semismooth Newton
method". If they fail, the interior point carries on to a smaller gap. Both kinds of step solve the same form of system,
so they share one loop and one compiled factorisation. All steps are proximal, so y or p need not be unique.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Protocol, TypeAlias

import jax
import jax.numpy as jnp
from jaxtyping import Bool, Float

from agjax.core.arrays import Array, Count, Scalar, Truth
from agjax.solvers.solution import Progress, Solution, finish, report, select

ByActivity: TypeAlias = Float[Array, " activity"]
ByBalance: TypeAlias = Float[Array, " balance"]
WhichActivities: TypeAlias = Bool[Array, " activity"]

_EXACT = 1e-11  # the largest error sought
_ACCEPTED = 1e-8  # the largest error of a solution
_PROXIMAL = 1e-7  # stands in for the curvature of a linear activity
_STARTING_LEVEL = 0.1
_TO_BOUNDARY = 0.999  # an interior step goes at most this share of the way to a bound
_LEAST_RUNNING = 1e-12  # an activity below this level is taken to be idle
_REFINEMENTS = 4  # solves that take the proximal term out of a derivative

# When to polish, and when to give it up.
_FIRST_GOAL = 1e-7  # the gap at which polishing is first tried
_GOAL_CUT = 100  # each failure divides the goal by this
_LEAST_GOAL = 1e-10  # once the goal is below this, an accepted error is enough
_NEARLY_FEASIBLE = 1e-5  # polishing waits until |A y - b| is below this
_MOST_POLISHES = 5  # further steps after the first, in one try
_ASTRAY = 0.1  # an error that shows the active set to be wrong
_NOT_POLISHING = -1


class Algebra(NamedTuple):
    """A problem's matrices, as functions that are quick to call at every step. They are never differentiated."""

    supply: Callable[[Array], Array]  # A y
    worth: Callable[[Array], Array]  # B'p
    # From weights, a function that solves with A diag(weights) B', kept regular by a small addition to its diagonal.
    factorise: Callable[[Array], Callable[[Array], Array]]


class Problem(Protocol):
    """A pytree, scaled so that activities, prices and costs are of order one."""

    @property
    def cost(self) -> ByActivity:
        """c."""

    @property
    def curvature(self) -> ByActivity:
        """q, which is not negative."""

    @property
    def rhs(self) -> ByBalance:
        """b."""

    @property
    def live(self) -> WhichActivities:
        """The activities that exist. The others stay at zero."""

    @property
    def free(self) -> WhichActivities:
        """The activities that may be negative."""

    def supply(self, activities: ByActivity, /) -> ByBalance:
        """A y: what the activities supply to each balance, less what they use."""

    def worth(self, prices: ByBalance, /) -> ByActivity:
        """B'p."""

    def algebra(self) -> Algebra:
        """Here a problem does any work that is the same at every step."""


class _Point(NamedTuple):
    """y and p, or changes in them."""

    activities: ByActivity
    prices: ByBalance
    worth: ByActivity  # B'p, kept so that it is worked out once


class _Move(NamedTuple):
    change: _Point
    slacks: ByActivity  # ds


class _Kinds(NamedTuple):
    """The live activities, split into those that may be negative and those that may not."""

    free: WhichActivities
    bounded: WhichActivities
    bounded_count: Count

    def gap(self, activities: ByActivity, slacks: ByActivity) -> Float[Array, ""]:
        """mu, the mean of y s over the bounded activities."""
        return jnp.where(self.bounded, activities * slacks, 0.0).sum() / self.bounded_count


class _State(NamedTuple):
    interior: _Point  # waits while active-set steps are tried
    slacks: ByActivity  # of the interior point
    latest: _Point  # from either kind of step
    errors: Float[Array, " condition"]
    goal: Scalar  # the gap at which active-set steps are next tried
    polishes: Count  # active-set steps so far in this try, or _NOT_POLISHING
    steps: Count


class _System(NamedTuple):
    """The point that one pass starts from, and its Newton system."""

    polishing: Truth
    point: _Point
    slacks: ByActivity
    gap: Scalar
    barred: WhichActivities  # kept positive in this pass; none while polishing
    divisor: ByActivity  # y where barred, and one elsewhere
    weights: ByActivity  # D = 1 / (q + s / y + proximal), and zero for an idle activity
    solve: Callable[[Array], Array]  # with A D B'


def _margins(problem: Problem, point: _Point) -> ByActivity:
    """z = c + q y - B'p."""
    return problem.cost + problem.curvature * point.activities - point.worth


def _moved(point: _Point, change: _Point, length: Scalar | Truth) -> _Point:
    return _Point._make(level + length * step for level, step in zip(point, change, strict=True))


def _direction(
    algebra: Algebra,
    weights: ByActivity,
    solve: Callable[[Array], Array],
    *,
    activities: ByActivity,
    dual: ByActivity,
    primal: ByBalance,
) -> _Point:
    """Solve dy / D - B'dp = dual and A (y + dy) = primal, through A D B' dp = primal - A (y + D dual)."""
    prices = solve(primal - algebra.supply(activities + weights * dual))
    worth = algebra.worth(prices)
    return _Point(activities=weights * (dual + worth), prices=prices, worth=worth)


def _factorised(problem: Problem, algebra: Algebra, kinds: _Kinds, state: _State) -> _System:
    """Set up the next step, whether interior or active-set."""
    polishing = state.polishes >= 0
    point = select(polishing, state.latest, state.interior)
    active_set = kinds.free | (kinds.bounded & (point.activities > _margins(problem, point)))
    running = jnp.where(polishing, active_set, problem.live)
    activities = jnp.where(running, point.activities, 0.0)

    barred = kinds.bounded & ~polishing
    divisor = jnp.where(barred, activities, 1.0)
    barrier_curvature = jnp.where(barred, state.slacks / divisor, 0.0)
    weights = jnp.where(running, 1 / (problem.curvature + barrier_curvature + _PROXIMAL), 0.0)
    return _System(
        polishing=polishing,
        point=point._replace(activities=activities),
        slacks=state.slacks,
        gap=kinds.gap(activities, state.slacks),
        barred=barred,
        divisor=divisor,
        weights=weights,
        solve=algebra.factorise(weights),
    )


def _longest_step(system: _System, move: _Move) -> Float[Array, ""]:
    """The largest share of a move, up to one, that leaves no slack or barred activity negative."""
    falls = jnp.maximum(-move.change.activities * system.barred / system.divisor, -move.slacks / system.slacks)
    return 1 / jnp.maximum(1.0, falls.max())


def _correction(kinds: _Kinds, system: _System, predictor: _Move) -> ByActivity:
    """Mehrotra's (sigma mu - dy ds) / y, where sigma is the cube of the share of the gap that the predictor leaves."""
    length = _longest_step(system, predictor)
    activities = system.point.activities + length * predictor.change.activities
    slacks = system.slacks + length * predictor.slacks
    centring = (kinds.gap(activities, slacks) / system.gap) ** 3
    return (centring * system.gap - predictor.change.activities * predictor.slacks) / system.divisor


def _newton_move(problem: Problem, algebra: Algebra, kinds: _Kinds, system: _System) -> _Move:
    """Solve the system twice. Interior: a predictor, then a corrector. Active set: a step, then its refinement."""
    point = system.point

    def improve(solves_made: Count, earlier: _Move) -> _Move:
        correcting = system.barred & (solves_made > 0)
        correction = jnp.where(correcting, _correction(kinds, system, earlier), 0.0)
        # A refinement adds to the earlier move, whereas a corrector replaces it.
        origin = _moved(point, earlier.change, system.polishing)
        dual = correction - _margins(problem, origin)
        step = _direction(
            algebra, system.weights, system.solve, activities=origin.activities, dual=dual, primal=problem.rhs
        )
        slack_step = correction - system.slacks - system.slacks * step.activities / system.divisor
        return _Move(
            change=_moved(step, earlier.change, system.polishing), slacks=jnp.where(system.barred, slack_step, 0.0)
        )

    no_move = jax.tree.map(jnp.zeros_like, _Move(change=point, slacks=system.slacks))
    return jax.lax.fori_loop(0, 2, improve, no_move)


def _advance(problem: Problem, algebra: Algebra, kinds: _Kinds, state: _State) -> _State:
    """Take one step, measure its errors, and choose which kind of step comes next."""
    system = _factorised(problem, algebra, kinds, state)
    polishing = system.polishing
    move = _newton_move(problem, algebra, kinds, system)
    length = jnp.where(polishing, 1.0, _TO_BOUNDARY * _longest_step(system, move))
    point = _moved(system.point, move.change, length)
    point = point._replace(worth=algebra.worth(point.prices))  # so that no rounding builds up in the errors
    slacks = system.slacks + length * move.slacks

    margins = _margins(problem, point)
    imbalances = jnp.abs(problem.rhs - algebra.supply(point.activities))
    violations = jnp.where(kinds.bounded, jnp.minimum(point.activities, margins), margins * kinds.free)
    errors = jnp.concatenate([jnp.abs(violations), imbalances])

    ready = (kinds.gap(point.activities, slacks) < state.goal) & (imbalances.max() < _NEARLY_FEASIBLE)
    on_course = errors.max() < _ASTRAY  # false for NaN
    give_up = (state.polishes >= _MOST_POLISHES) | (polishing & ~on_course)
    return _State(
        interior=select(polishing, state.interior, point),
        slacks=jnp.where(polishing, state.slacks, slacks),
        latest=point,
        errors=errors,
        goal=jnp.where(give_up, state.goal / _GOAL_CUT, state.goal),
        polishes=jnp.where(give_up, _NOT_POLISHING, state.polishes + (polishing | ready)),
        steps=state.steps + 1,
    )


def _iterate(problem: Problem, max_steps: int) -> tuple[_Point, Progress]:
    """Step until the errors are small enough, the steps run out or the prices diverge."""
    free = problem.live & problem.free
    bounded = problem.live & ~free
    kinds = _Kinds(free=free, bounded=bounded, bounded_count=bounded.sum())

    def going(state: _State) -> Truth:
        enough = jnp.where(state.goal < _LEAST_GOAL, _ACCEPTED, _EXACT)
        solved = state.errors.max() <= enough
        return ~solved & (state.steps < max_steps) & jnp.isfinite(state.interior.prices).all()

    point = _Point(
        activities=_STARTING_LEVEL * bounded, prices=jnp.zeros_like(problem.rhs), worth=jnp.zeros_like(problem.cost)
    )
    start = _State(
        interior=point,
        slacks=jnp.ones_like(point.activities),
        latest=point,
        errors=jnp.full(len(point.activities) + len(point.prices), jnp.inf),
        goal=_FIRST_GOAL,
        polishes=_NOT_POLISHING,
        steps=0,
    )
    end = jax.lax.while_loop(going, partial(_advance, problem, problem.algebra(), kinds), start)
    return end.latest, report(end.errors, end.steps)


def _conditions(problem: Problem, running: WhichActivities, x: Array) -> Array:
    """z for the activities that run, and then A y - b."""
    levels, prices = jnp.split(x, [len(running)])
    point = _Point(activities=jnp.where(running, levels, 0.0), prices=prices, worth=problem.worth(prices))
    margins = jnp.where(running, _margins(problem, point), 0.0)
    return jnp.concatenate([margins, problem.supply(point.activities) - problem.rhs])


def _solve_tangent(problem: Problem, running: WhichActivities, linear: Callable[[Array], Array], rhs: Array) -> Array:
    """The x at which `linear`, the slope of the conditions, gives `rhs`. Refinement takes out the proximal term."""
    fixed = jax.lax.stop_gradient(problem)
    algebra = fixed.algebra()
    weights = jnp.where(running, 1 / (fixed.curvature + _PROXIMAL), 0.0)
    solve = algebra.factorise(weights)

    def refine(x: jax.Array, _: None) -> tuple[jax.Array, None]:
        dual, primal = jnp.split(rhs - linear(x), [len(running)])
        step = _direction(algebra, weights, solve, activities=jnp.zeros(len(running)), dual=dual, primal=primal)
        return x + jnp.concatenate([step.activities, step.prices]), None

    refined, _ = jax.lax.scan(refine, jnp.zeros(rhs.shape), length=_REFINEMENTS)
    return refined


@jax.custom_jvp
def _as_root(problem: Problem, running: WhichActivities, x: Array) -> Array:
    """`x`, with the derivatives of a root of the conditions. Unlike `custom_root`, a plain solve traces none of it."""
    return x


@_as_root.defjvp
def _root_tangent(primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    problem, running, _ = primals
    x = _as_root(*primals)
    _, shift = jax.jvp(lambda moved: _conditions(moved, running, x), (problem,), tangents[:1])
    _, linear = jax.linearize(partial(_conditions, problem, running), x)
    return x, _solve_tangent(problem, running, linear, -shift)


def solve_linear_complementarity(problem: Problem, max_steps: int = 120) -> Solution[Array]:
    """The solution, with `value` holding y and then p.

    Its derivatives are those of the active set found: they keep A y = b, z = 0 for the activities that run, and
    y = 0 for the rest.
    """
    fixed = jax.lax.stop_gradient(problem)
    found, progress = _iterate(fixed, max_steps)
    above_margin = found.activities > jnp.maximum(_margins(fixed, found), _LEAST_RUNNING)
    running = fixed.live & (fixed.free | above_margin)
    root = jnp.concatenate([jnp.where(running, found.activities, 0.0), found.prices])
    return finish(_as_root(problem, running, root), progress, _ACCEPTED)
