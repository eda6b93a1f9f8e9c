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

    def factorise(self, weights: ByActivity, /) -> Callable[[Array], Array]:
        """A function that solves with A diag(weights) B', kept regular by a small addition to its diagonal."""


class _Point(NamedTuple):
    """y and p, or changes in them."""

    activities: ByActivity
    prices: ByBalance


class _Move(NamedTuple):
    """dy, dp and ds."""

    activities: ByActivity
    prices: ByBalance
    slacks: ByActivity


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
    return problem.cost + problem.curvature * point.activities - problem.worth(point.prices)


def _direction(
    problem: Problem, weights: ByActivity, solve: Callable[[Array], Array], *, dual: ByActivity, primal: ByBalance
) -> _Point:
    """Solve dy / D - B'dp = dual and A dy = primal, through the normal equations A D B' dp = primal - A D dual."""
    prices = solve(primal - problem.supply(weights * dual))
    return _Point(activities=weights * (dual + problem.worth(prices)), prices=prices)


def _factorised(problem: Problem, kinds: _Kinds, state: _State) -> _System:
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
        solve=problem.factorise(weights),
    )


def _longest_step(system: _System, move: _Move) -> Float[Array, ""]:
    """The largest share of a move, up to one, that leaves no slack or barred activity negative."""

    def reach(levels: Array, changes: Array) -> Array:
        return 1 / jnp.maximum(1.0, jnp.max(-changes / levels))

    return jnp.minimum(reach(system.divisor, move.activities * system.barred), reach(system.slacks, move.slacks))


def _correction(kinds: _Kinds, system: _System, predictor: _Move) -> ByActivity:
    """Mehrotra's (sigma mu - dy ds) / y, where sigma is the cube of the share of the gap that the predictor leaves."""
    length = _longest_step(system, predictor)
    activities = system.point.activities + length * predictor.activities
    slacks = system.slacks + length * predictor.slacks
    centring = (kinds.gap(activities, slacks) / system.gap) ** 3
    return (centring * system.gap - predictor.activities * predictor.slacks) / system.divisor


def _newton_move(problem: Problem, kinds: _Kinds, system: _System) -> _Move:
    """Solve the system twice. Interior: a predictor, then a corrector. Active set: a step, then its refinement."""
    point = system.point

    def improve(solves_made: Count, earlier: _Move) -> _Move:
        correcting = system.barred & (solves_made > 0)
        correction = jnp.where(correcting, _correction(kinds, system, earlier), 0.0)
        # A refinement adds to the earlier move, whereas a corrector replaces it.
        kept = _Point(activities=earlier.activities * system.polishing, prices=earlier.prices * system.polishing)
        origin = _Point(activities=point.activities + kept.activities, prices=point.prices + kept.prices)
        dual = correction - _margins(problem, origin)
        primal = problem.rhs - problem.supply(origin.activities)
        step = _direction(problem, system.weights, system.solve, dual=dual, primal=primal)
        slack_step = correction - system.slacks - system.slacks * step.activities / system.divisor
        return _Move(
            activities=kept.activities + step.activities,
            prices=kept.prices + step.prices,
            slacks=jnp.where(system.barred, slack_step, 0.0),
        )

    no_move = _Move(activities=0 * point.activities, prices=0 * point.prices, slacks=0 * point.activities)
    return jax.lax.fori_loop(0, 2, improve, no_move)


def _advance(problem: Problem, kinds: _Kinds, state: _State) -> _State:
    """Take one step, measure its errors, and choose which kind of step comes next."""
    system = _factorised(problem, kinds, state)
    polishing = system.polishing
    move = _newton_move(problem, kinds, system)
    length = jnp.where(polishing, 1.0, _TO_BOUNDARY * _longest_step(system, move))
    point = _Point(
        activities=system.point.activities + length * move.activities,
        prices=system.point.prices + length * move.prices,
    )
    slacks = system.slacks + length * move.slacks

    margins = _margins(problem, point)
    imbalances = jnp.abs(problem.rhs - problem.supply(point.activities))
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

    point = _Point(activities=_STARTING_LEVEL * bounded, prices=jnp.zeros_like(problem.rhs))
    start = _State(
        interior=point,
        slacks=jnp.ones_like(point.activities),
        latest=point,
        errors=jnp.full(len(point.activities) + len(point.prices), jnp.inf),
        goal=_FIRST_GOAL,
        polishes=_NOT_POLISHING,
        steps=0,
    )
    end = jax.lax.while_loop(going, partial(_advance, problem, kinds), start)
    return end.latest, report(end.errors, end.steps)


def solve_linear_complementarity(problem: Problem, max_steps: int = 120) -> Solution[Array]:
    """The solution, with `value` holding y and then p.

    Its derivatives are those of the active set found: they keep A y = b, z = 0 for the activities that run, and
    y = 0 for the rest.
    """
    fixed = jax.lax.stop_gradient(problem)
    found, progress = _iterate(fixed, max_steps)
    count = len(found.activities)
    above_margin = found.activities > jnp.maximum(_margins(fixed, found), _LEAST_RUNNING)
    running = fixed.live & (fixed.free | above_margin)

    def conditions(x: Array) -> Array:
        point = _Point(activities=jnp.where(running, x[:count], 0.0), prices=x[count:])
        margins = jnp.where(running, _margins(problem, point), 0.0)
        return jnp.concatenate([margins, problem.supply(point.activities) - problem.rhs])

    def solve_tangent(linear: Callable[[Array], Array], rhs: Array) -> Array:
        weights = jnp.where(running, 1 / (fixed.curvature + _PROXIMAL), 0.0)
        solve = fixed.factorise(weights)

        def refine(x: jax.Array, _: None) -> tuple[jax.Array, None]:
            unmet = rhs - linear(x)
            step = _direction(fixed, weights, solve, dual=unmet[:count], primal=unmet[count:])
            return x + jnp.concatenate([step.activities, step.prices]), None

        refined, _ = jax.lax.scan(refine, jnp.zeros(rhs.shape), length=_REFINEMENTS)
        return refined

    root = jnp.concatenate([jnp.where(running, found.activities, 0.0), found.prices])
    value = jax.lax.custom_root(conditions, root, lambda _, known: known, solve_tangent)
    return finish(value, progress, _ACCEPTED)
