"""Solving year after year: the baseline first, and then each point on the way from it to the policy.

Every run goes through one call of the solver, inside two loops, so that it is compiled once.
"""

from collections.abc import Callable
from functools import partial
from operator import itemgetter
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float, Int

from agjax.core.arrays import Array
from agjax.core.params import Params
from agjax.models.cge.closure import Behaviour, Closure, Conditions, Problem
from agjax.models.cge.economy.investment import next_capital
from agjax.models.cge.economy.state import Flows, State
from agjax.models.cge.economy.variables import Stocks
from agjax.models.cge.parameters import elasticities_in
from agjax.models.cge.real_gdp import chained_index, rougher_index
from agjax.models.cge.results import Comparison
from agjax.solvers.linear.bordered import Fallback, Preconditioner, Split, solve_bordered
from agjax.solvers.solution import Tree, select

_POINTS_EXTRAPOLATED = 3  # to guess the next


class Report(NamedTuple):
    """How a run went. The loops stack these by point, and then by year in front of that."""

    ok: Bool[Array, "*run"]
    worst: Int[Array, "*run"]  # the equation with the largest residual
    residual: Float[Array, "*run"]
    steps: Int[Array, "*run"]
    looseness: Float[Array, "*run equation"]  # how far each equation of the border can move an unknown
    freed: Float[Array, "*run swap"]  # each in its variable's own unit
    cpi: Float[Array, "*run"]  # this and the rest are from `State`
    walras: Float[Array, "*run"]
    gdp_income: Float[Array, "*run region"]
    least_basket: Float[Array, "*run"]
    government: Float[Array, "*run"]  # its purchases, and then investment
    investment: Float[Array, "*run"]


class Years(NamedTuple):
    """For one year, or for each."""

    results: dict[str, Float[Array, "*year _row"]]
    real_gdp: Float[Array, "*year place"]  # as a ratio to the baseline
    rougher_gdp: Float[Array, "*year place"]
    reports: Report


class _Solved(NamedTuple):
    exogenous: Float[Array, " exogenous"]
    stocks: Stocks
    x: Split
    state: State


class _Run(NamedTuple):
    """What is known of a run before its year is solved."""

    number: Int[Array, "*point"]  # zero for the baseline
    share: Float[Array, "*point"]  # of the shock
    extrapolation: Float[Array, "*point earlier"]  # weights on the solutions so far
    exogenous: Float[Array, "*point exogenous"]
    stocks: Stocks
    last_miss: Split  # how far last year's solution lay from its extrapolation


class _Way(NamedTuple):
    """What one run hands to the next, within a year."""

    reference: _Solved  # last year's baseline, and then this year's
    previous: _Solved
    solutions: Split  # at each point; one that is not yet solved holds last year's baseline
    gdp: Flows  # likewise
    aids: Preconditioner  # the baseline's, and the policy's


def _on_the_way(
    baseline: Float[Array, "*values"],
    policy: Float[Array, "*values"],
    share: Float[Array, "..."],
    is_geometric: Bool[np.ndarray, "..."] | bool = False,
) -> Float[Array, "..."]:
    """Indices move by equal ratios, and the rest by equal steps. What starts or ends as infinite moves at once."""
    is_finite = jnp.isfinite(baseline) & jnp.isfinite(policy)
    start = jnp.where(is_finite, baseline, 1.0)
    end = jnp.where(is_finite, policy, 1.0)
    log_ratio = jnp.log(jnp.where(is_geometric, end, 1.0) / jnp.where(is_geometric, start, 1.0))
    between = jnp.where(is_geometric, start * jnp.exp(share * log_ratio), start + share * (end - start))
    return jnp.where(share == 0, baseline, jnp.where((share == 1) | ~is_finite, policy, between))


def _extrapolation(points: Float[np.ndarray, " point"]) -> Float[np.ndarray, "point earlier"]:
    """Lagrange's weights, for a polynomial through the last few points. The baseline starts from last year's."""
    weights = np.zeros((len(points), len(points)))
    weights[0, 0] = 1.0
    for number in range(1, len(points)):
        earlier = np.arange(max(number - _POINTS_EXTRAPOLATED, 0), number)
        for place in earlier:
            others = points[earlier[earlier != place]]
            weights[number, place] = np.prod((points[number] - others) / (points[place] - others))
    return weights


def _conditions(closure: Closure, targets: Float[Array, " swap"], way: _Way, run: _Run) -> Conditions:
    """A policy swap holds its result at the baseline's, plus a share of its target."""
    reference = way.reference
    own = run.exogenous[closure.free.index]
    inherited = closure.inherited(closure.freed(reference.x), own, usual=reference.exogenous[closure.free.index])
    at_baseline = closure.measured(reference.state, reference.state)
    return Conditions(
        exogenous=run.exogenous,
        stocks=run.stocks,
        wanted=jnp.where(closure.is_forecast, targets, at_baseline + run.share * targets),
        usual=jnp.where((run.number > 0) & closure.is_forecast, inherited, own),
    )


def _fallback(closure: Closure, problem: Problem, previous: _Solved) -> Fallback[Problem]:
    """The last run solves this one's equations too, under its own conditions."""
    problem, previous = jax.lax.stop_gradient((problem, previous))
    solved = Conditions(
        exogenous=previous.exogenous,
        stocks=previous.stocks,
        wanted=closure.measured(previous.state, problem.reference),
        usual=closure.freed(previous.x),
    )

    def eased(share: Array | float) -> Problem:
        blend = partial(_on_the_way, share=jnp.asarray(share))
        return problem._replace(conditions=jax.tree.map(blend, solved, problem.conditions))

    return Fallback(previous.x, eased)


def _solve_run(
    closure: Closure, behaviour: Behaviour, targets: Float[Array, " swap"], way: _Way, run: _Run
) -> tuple[_Way, tuple[Report, Split]]:
    is_policy = run.number > 0
    problem = Problem(
        behaviour=behaviour,
        conditions=_conditions(closure, targets, way, run),
        applies=is_policy != closure.is_forecast,
        reference=way.reference.state,
        way=way.gdp,
        is_last=run.number == closure.chain_steps,
    )
    extrapolated = jax.tree.map(lambda earlier: jnp.tensordot(run.extrapolation, earlier, 1), way.solutions)
    guess = jax.tree.map(jnp.add, extrapolated, run.last_miss)
    aid = jax.tree.map(itemgetter(is_policy.astype(int)), way.aids)
    fallback = _fallback(closure, problem, way.previous)
    verifies = is_policy | closure.is_forecast.any()  # only swaps differ, so the policy's check serves for both
    solution, aid = solve_bordered(closure.residuals, problem, guess, aid, fallback, verifies)

    x = solution.value
    _, state = closure.state(behaviour, run.exogenous, run.stocks, x)
    solved = _Solved(run.exogenous, run.stocks, x, state)
    onward = _Way(
        reference=select(is_policy, way.reference, solved),
        previous=solved,
        solutions=_with(way.solutions, run.number, jax.lax.stop_gradient(x)),
        gdp=_with(way.gdp, run.number, state.expenditure.gdp),
        aids=_with(way.aids, is_policy.astype(int), aid),
    )
    report = Report(
        ok=solution.ok,
        worst=solution.worst,
        residual=solution.residual,
        steps=solution.steps,
        looseness=jnp.abs(aid.inverse).max(0),
        freed=closure.freed(x),
        cpi=state.cpi,
        walras=state.walras,
        gdp_income=state.gdp_income,
        least_basket=state.expenditure.baskets.quantity.min(),
        government=state.expenditure.government.quantity.sum(),
        investment=state.expenditure.investment.quantity.sum(),
    )
    return onward, (report, jax.lax.stop_gradient(jax.tree.map(jnp.subtract, x, extrapolated)))


def _with(stack: Tree, place: Array, member: Tree) -> Tree:
    return jax.tree.map(lambda whole, part: whole.at[place].set(part), stack, member)


def _stacked(member: Tree, count: int) -> Tree:
    return jax.tree.map(lambda part: jnp.broadcast_to(part, (count, *jnp.shape(part))), member)


class _Year(NamedTuple):
    """What the parameters say of one year, or of each."""

    number: Int[Array, "*year"]
    baseline: Float[Array, "*year exogenous"]
    policy: Float[Array, "*year exogenous"]
    targets: Float[Array, "*year swap"]


class _Legacy(NamedTuple):
    """What one year hands to the next."""

    baseline: _Solved
    baseline_stocks: Stocks
    policy_stocks: Stocks
    misses: Split  # by point
    aids: Preconditioner


def _next_stocks(closure: Closure, params: Params, solved: _Solved) -> Stocks:
    if not closure.economy.years:
        return solved.stocks
    depreciation = params.arrays["depreciation"][0]
    growth = params.arrays["capital_growth"][0]
    return Stocks(next_capital(solved.stocks.capital, solved.state.building, depreciation, growth), solved.state.debt)


def _solve_year(
    closure: Closure, params: Params, behaviour: Behaviour, legacy: _Legacy, year: _Year
) -> tuple[_Legacy, Years]:
    points = closure.points

    def at_each_point(baseline: Array, policy: Array) -> Array:
        return _on_the_way(baseline, policy, points.reshape(-1, *[1] * baseline.ndim))

    runs = _Run(
        number=np.arange(len(points)),
        share=points,
        extrapolation=_extrapolation(points),
        exogenous=_on_the_way(year.baseline, year.policy, points[:, None], closure.is_positive),
        stocks=jax.tree.map(at_each_point, legacy.baseline_stocks, legacy.policy_stocks),
        last_miss=legacy.misses,
    )
    start = _Way(
        reference=legacy.baseline,
        previous=legacy.baseline,
        solutions=_stacked(jax.lax.stop_gradient(legacy.baseline.x), len(points)),
        gdp=_stacked(legacy.baseline.state.expenditure.gdp, len(points)),
        aids=legacy.aids,
    )
    solve_run: Callable[..., Any] = partial(_solve_run, closure, behaviour, year.targets)
    way, (reports, misses) = jax.lax.scan(solve_run, start, runs)
    baseline = way.reference
    policy = way.previous

    places = closure.economy.by_place
    comparison = Comparison(policy.state, baseline.state, chained_index(way.gdp, points, places))
    results = {key: measure.rows(comparison) for key, measure in closure.measures.items()}
    onward = _Legacy(
        baseline=baseline,
        baseline_stocks=_next_stocks(closure, params, baseline),
        policy_stocks=_next_stocks(closure, params, policy),
        # The baseline's step from the base year to the first is no guide to its next.
        misses=jax.tree.map(lambda miss: miss.at[0].multiply(year.number > 0), misses),
        aids=way.aids,
    )
    return onward, Years(results, comparison.real_gdp, rougher_index(way.gdp, points, places), reports)


def _base_year(closure: Closure, behaviour: Behaviour) -> _Solved:
    """Only a forecast looks back at its state, so without one that is not worked out."""
    stocks = Stocks(capital=jnp.ones_like(closure.economy.output), debt=jnp.zeros(()))
    x = jax.tree.map(jnp.asarray, closure.base_year())
    arguments = (behaviour, closure.base_values, stocks, x)
    if closure.is_forecast.any():
        _, state = closure.state(*arguments)
    else:
        state = jax.tree.map(jnp.ones_like, jax.eval_shape(closure.state, *arguments)[1])
    return _Solved(closure.base_values, stocks, x, state)


def behaviour_in(closure: Closure, params: Params) -> Behaviour:
    interest_rate = params.arrays["interest_rate"][0] if closure.economy.years else 0.0
    return Behaviour(elasticities_in(closure.economy, params.arrays), interest_rate)


def simulate(closure: Closure, base: Params, params: Params) -> Years:
    """The baseline takes its exogenous variables from `base`, and the policy run from `params`."""

    def by_year(source: Params, keys: list[str]) -> Array:
        rows = jnp.concatenate([source.arrays[key] for key in keys])
        return rows.T if closure.economy.years else rows[None]

    keys = [variable.grid.key for variable in closure.exogenous]
    targets = by_year(params, ["fix", "forecast"])
    years = _Year(np.arange(len(targets)), by_year(base, keys), by_year(params, keys), targets)
    behaviour = behaviour_in(closure, params)
    base_year = _base_year(closure, behaviour)
    legacy = _Legacy(
        baseline=base_year,
        baseline_stocks=base_year.stocks,
        policy_stocks=base_year.stocks,
        misses=_stacked(jax.tree.map(jnp.zeros_like, base_year.x), len(closure.points)),
        aids=_stacked(Preconditioner.none(base_year.x), 2),
    )
    if closure.economy.years:
        # The base year's investment and foreign saving make the first year's stocks.
        capital = base_year.stocks.capital * (1 + params.arrays["capital_growth"][0])
        grown = Stocks(capital, debt=jnp.asarray(closure.economy.incomes.foreign_saving))
        legacy = legacy._replace(baseline_stocks=grown, policy_stocks=grown)
    return jax.lax.scan(partial(_solve_year, closure, params, behaviour), legacy, years)[1]
