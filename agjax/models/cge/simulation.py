"""Solving year after year: the baseline first, and then each point on the way from it to the policy.

Every run goes through one call of the solver, inside two loops, so that the economy is compiled once. The loops
only gather each run's state, and the results of all years are worked out together after them.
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
from agjax.models.cge.economy.state import State
from agjax.models.cge.economy.variables import Stocks
from agjax.models.cge.flat import Flat
from agjax.models.cge.real_gdp import chained_index, rougher_index
from agjax.models.cge.results import Comparison
from agjax.solvers.linear.bordered import Fallback, Preconditioner, Split, solve_bordered
from agjax.solvers.solution import Solution, Tree, select

_POINTS_EXTRAPOLATED = 3  # to guess the next
_BASE_YEAR = -1  # the first year modelled is zero


class Report(NamedTuple):
    """How each run went, by year and then by point."""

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
    """What a simulation gives."""

    results: dict[str, Float[Array, "year _row"]]
    real_gdp: Float[Array, "year place"]  # as a ratio to the baseline
    rougher_gdp: Float[Array, "year place"]
    reports: Report


class _Solved(NamedTuple):
    exogenous: Float[Array, " exogenous"]
    stocks: Stocks
    x: Split


class _Verdict(NamedTuple):
    """What the solver says of a run, or of each."""

    solution: Solution[Split]
    looseness: Float[Array, "*run equation"]


class _Run(NamedTuple):
    """What is known of a run before its year is solved."""

    number: Int[Array, "*point"]  # zero for the baseline
    share: Float[Array, "*point"]  # of the shock
    previous_share: Float[Array, "*point"]  # that of the run before it in the same year, or zero
    extrapolation: Float[Array, "*point earlier"]  # weights on the solutions so far
    exogenous: Float[Array, "*point exogenous"]
    stocks: Stocks
    last_miss: Split  # how far last year's solution lay from its extrapolation


class _Way(NamedTuple):
    """What one run hands to the next, within a year."""

    reference: _Solved  # last year's baseline, and then this year's
    previous: _Solved
    solutions: Split  # at each point; one that is not yet solved holds last year's baseline
    states: Flat[State]  # likewise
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


def _conditions(
    closure: Closure, targets: Float[Array, " swap"], at_baseline: Float[Array, " swap"], reference: _Solved, run: _Run
) -> Conditions:
    """A policy swap holds its result at the baseline's, plus a share of its target."""
    own = run.exogenous[closure.free.index]
    inherited = closure.inherited(closure.freed(reference.x), own, usual=reference.exogenous[closure.free.index])
    return Conditions(
        exogenous=run.exogenous,
        stocks=run.stocks,
        wanted=jnp.where(closure.is_forecast, targets, at_baseline + run.share * targets),
        usual=jnp.where((run.number > 0) & closure.is_forecast, inherited, own),
    )


def _fallback(closure: Closure, problem: Problem, previous: _Solved, met: Float[Array, " swap"]) -> Fallback[Problem]:
    """The last run solves this one's equations too, under its own conditions and with the targets that it `met`."""
    problem, previous, met = jax.lax.stop_gradient((problem, previous, met))
    solved = Conditions(previous.exogenous, previous.stocks, wanted=met, usual=closure.freed(previous.x))

    def eased(share: Array | float) -> Problem:
        blend = partial(_on_the_way, share=jnp.asarray(share))
        return problem._replace(conditions=jax.tree.map(blend, solved, problem.conditions))

    return Fallback(previous.x, eased)


def _solve_run(
    closure: Closure, behaviour: Behaviour, year: "_Year", way: _Way, run: _Run
) -> tuple[_Way, tuple[_Verdict, Split]]:
    is_policy = run.number > 0
    reference = way.states[0].record()
    at_baseline = closure.measured(reference, reference)
    problem = Problem(
        behaviour=behaviour,
        conditions=_conditions(closure, year.targets, at_baseline, way.reference, run),
        applies=is_policy != closure.is_forecast,
        way=way.states,
        is_last=run.number == closure.chain_steps,
        is_base_year=year.number == _BASE_YEAR,
    )
    extrapolated = jax.tree.map(lambda earlier: jnp.tensordot(run.extrapolation, earlier, 1), way.solutions)
    guess = jax.tree.map(jnp.add, extrapolated, run.last_miss)
    aid = jax.tree.map(itemgetter(is_policy.astype(int)), way.aids)
    fallback = _fallback(closure, problem, way.previous, met=at_baseline + run.previous_share * year.targets)
    # Only swaps differ, so the policy's check serves for both. But with blocks, derivatives need an inverse too.
    verifies = ~problem.is_base_year & (is_policy | closure.is_forecast.any() | closure.packing.has_blocks)
    solution, state, aid = solve_bordered(closure.residuals, problem, guess, aid, fallback, verifies)

    x = solution.value
    solved = _Solved(run.exogenous, run.stocks, x)
    onward = _Way(
        reference=select(is_policy, way.reference, solved),
        previous=solved,
        solutions=_with(way.solutions, run.number, jax.lax.stop_gradient(x)),
        states=_with(way.states, run.number, state),
        aids=_with(way.aids, is_policy.astype(int), aid),
    )
    verdict = _Verdict(solution, looseness=jnp.abs(aid.inverse).max(0))
    return onward, (verdict, jax.lax.stop_gradient(jax.tree.map(jnp.subtract, x, extrapolated)))


def _with(stack: Tree, place: Array, member: Tree) -> Tree:
    return jax.tree.map(lambda whole, part: jax.lax.dynamic_update_index_in_dim(whole, part, place, 0), stack, member)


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
    baseline_state: Flat[State]
    baseline_stocks: Stocks
    policy_stocks: Stocks
    misses: Split  # by point
    aids: Preconditioner


def _next_stocks(closure: Closure, params: Params, stocks: Stocks, state: State) -> Stocks:
    if not closure.economy.years:
        return stocks
    depreciation = params.arrays["depreciation"][0]
    growth = params.arrays["capital_growth"][0]
    return Stocks(next_capital(stocks.capital, state.building, depreciation, growth), state.debt)


def _solve_year(
    closure: Closure, params: Params, behaviour: Behaviour, legacy: _Legacy, year: _Year
) -> tuple[_Legacy, tuple[Flat[State], _Verdict]]:
    points = closure.points

    def at_each_point(baseline: Array, policy: Array) -> Array:
        return _on_the_way(baseline, policy, points.reshape(-1, *[1] * baseline.ndim))

    runs = _Run(
        number=np.arange(len(points)),
        share=points,
        previous_share=np.append(0.0, points[:-1]),
        extrapolation=_extrapolation(points),
        exogenous=_on_the_way(year.baseline, year.policy, points[:, None], closure.is_positive),
        stocks=jax.tree.map(at_each_point, legacy.baseline_stocks, legacy.policy_stocks),
        last_miss=legacy.misses,
    )
    start = _Way(
        reference=legacy.baseline,
        previous=legacy.baseline,
        solutions=_stacked(jax.lax.stop_gradient(legacy.baseline.x), len(points)),
        states=_stacked(legacy.baseline_state, len(points)),
        aids=legacy.aids,
    )
    solve_run: Callable[..., Any] = partial(_solve_run, closure, behaviour, year)
    way, (verdicts, misses) = jax.lax.scan(solve_run, start, runs)
    onward = _Legacy(
        baseline=way.reference,
        baseline_state=way.states[0],
        baseline_stocks=_next_stocks(closure, params, legacy.baseline_stocks, way.states[0].record()),
        policy_stocks=_next_stocks(closure, params, legacy.policy_stocks, way.states[-1].record()),
        # The baseline's step from the base year to the first is no guide to its next.
        misses=jax.tree.map(lambda miss: miss.at[0].multiply(year.number > 0), misses),
        aids=way.aids,
    )
    return onward, (way.states, verdicts)


def _years(closure: Closure, base: Params, params: Params) -> _Year:
    """Only a forecast looks back at the base year's state, so without one the base year is left out."""

    def by_year(source: Params, keys: list[str]) -> Array:
        rows = jnp.concatenate([source.arrays[key] for key in keys])
        return rows.T if closure.economy.years else rows[None]

    keys = [variable.grid.key for variable in closure.exogenous]
    targets = by_year(params, ["fix", "forecast"])
    years = _Year(np.arange(len(targets)), by_year(base, keys), by_year(params, keys), targets)
    if not closure.is_forecast.any():
        return years
    base_year = _Year(np.array(_BASE_YEAR), closure.base_values, closure.base_values, np.zeros(len(closure.free)))
    return jax.tree.map(lambda first, rest: jnp.concatenate([first[None], rest]), base_year, years)


def unknown_way(closure: Closure, behaviour: Behaviour, stocks: Stocks) -> Flat[State]:
    """Stand-ins for the state at each point, where no equation that applies will look at them."""

    def state() -> Flat[State]:
        return Flat.of(closure.state(behaviour, closure.base_values, stocks, closure.base_year())[1])

    return _stacked(jax.tree.map(jnp.ones_like, jax.eval_shape(state)), len(closure.points))


def _first_legacy(closure: Closure, params: Params, behaviour: Behaviour) -> _Legacy:
    economy = closure.economy
    x = jax.tree.map(jnp.asarray, closure.base_year())
    stocks = Stocks(capital=jnp.ones_like(economy.output), debt=jnp.zeros(()))
    base_year = _Solved(closure.base_values, stocks, x)
    if economy.years and not closure.is_forecast.any():
        # The base year's investment and foreign saving make the first year's stocks.
        capital = stocks.capital * (1 + params.arrays["capital_growth"][0])
        stocks = Stocks(capital, debt=jnp.asarray(economy.incomes.foreign_saving))
    return _Legacy(
        baseline=base_year,
        baseline_state=unknown_way(closure, behaviour, stocks)[0],
        baseline_stocks=stocks,
        policy_stocks=stocks,
        misses=_stacked(jax.tree.map(jnp.zeros_like, x), len(closure.points)),
        aids=_stacked(Preconditioner.none(x), 2),
    )


def _reports(closure: Closure, runs: Flat[State], verdicts: _Verdict) -> Report:
    states = runs.record()
    solutions = verdicts.solution
    expenditure = states.expenditure
    return Report(
        ok=solutions.ok,
        worst=solutions.worst,
        residual=solutions.residual,
        steps=solutions.steps,
        looseness=verdicts.looseness,
        freed=closure.freed(solutions.value),
        cpi=states.cpi,
        walras=states.walras,
        gdp_income=states.gdp_income,
        least_basket=expenditure.baskets.quantity.min((-2, -1)),
        government=expenditure.government.quantity.sum((-2, -1)),
        investment=expenditure.investment.quantity.sum((-2, -1)),
    )


def _compare(closure: Closure, way: Flat[State]) -> tuple[dict[str, Array], Array, Array]:
    """One year's results, its real GDP, and the rougher index of that."""
    places = closure.economy.by_place
    gdp = way.record().expenditure.gdp
    comparison = Comparison(way[-1].record(), way[0].record(), chained_index(gdp, closure.points, places))
    results = {key: measure.rows(comparison) for key, measure in closure.measures.items()}
    return results, comparison.real_gdp, rougher_index(gdp, closure.points, places)


def simulate(closure: Closure, behaviour: Behaviour, base: Params, params: Params) -> Years:
    """The baseline takes its exogenous variables from `base`, and the policy run from `params`."""
    solve_year = partial(_solve_year, closure, params, behaviour)
    _, runs = jax.lax.scan(solve_year, _first_legacy(closure, params, behaviour), _years(closure, base, params))
    after_base_year = slice(int(closure.is_forecast.any()), None)
    states, verdicts = jax.tree.map(itemgetter(after_base_year), runs)
    results, real_gdp, rougher_gdp = jax.vmap(partial(_compare, closure))(states)
    return Years(results, real_gdp, rougher_gdp, _reports(closure, states, verdicts))
