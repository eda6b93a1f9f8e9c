"""Choose parameters to make a result as large or as small as it can be, within bounds and a budget."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from agjax.analysis.execution.progress import task
from agjax.analysis.fitting.box import Box, Point
from agjax.analysis.fitting.policy.ascent import ascend, ascend_on_either_side, best_summit
from agjax.analysis.fitting.policy.choices import Choices, Totals
from agjax.analysis.frames import gather, place, select_parameters, select_results
from agjax.analysis.run import checked_solve
from agjax.analysis.sensitivity.derivatives import linearise_at
from agjax.core.arrays import Array, Truth
from agjax.core.editing import with_overrides_written_in, with_values
from agjax.core.errors import InputError, SolveError, listing, located, warn
from agjax.core.layout import Selection
from agjax.core.model import Model, Slopes
from agjax.core.names import Patterns
from agjax.core.overrides import by_precedence
from agjax.core.params import Params
from agjax.core.reach import Reach, Rule, read_applies
from agjax.core.tabular import Tabular
from agjax.core.worlds import Placement


@dataclass(frozen=True, repr=False)
class Optimum(Tabular):
    """The outcome of `optimise`.

    Attributes:
        summary: For each parameter, its start, value and bounds, and the objective's slope in it (`marginal`).
        params: The scenario's parameters at the optimum.
        objective: Its value there.
        spent: What the choice costs.
        shadow_price: The change in the objective for one more unit of budget.
        converged: Whether the test of optimality passed.
        model: The model that holds the choice.
    """

    params: Params
    objective: float
    spent: float
    shadow_price: float
    converged: bool
    model: Model


def _unit_costs(chosen: Selection, cost: Mapping[str, float]) -> np.ndarray:
    costs = np.full(len(chosen), np.nan)
    for pattern, value in by_precedence(cost):
        costs[np.isin(chosen.index, chosen.layout.select(pattern).index)] = value
    if np.isnan(costs).any():
        raise InputError(
            f"there is no cost for {listing(chosen.column('label')[np.isnan(costs)])}. Give one, even if 0."
        )
    return costs


def _remembered(function: Callable[[np.ndarray], Totals]) -> Callable[[np.ndarray], Totals]:
    """The search asks for the same point several times running."""
    by_bytes = lru_cache(maxsize=1024)(lambda point: function(np.frombuffer(point)))
    return lambda x: by_bytes(np.asarray(x, float).tobytes())


def _totals_and_slopes(
    model: Model, scenario: str, placement: Placement, goal: Selection, spending: Selection, signs: Totals
) -> tuple[Callable[[np.ndarray], Totals], Callable[[np.ndarray], Totals]]:
    """Functions of the chosen parameters: the signed sums of the `goal` and `spending` results, and their slopes."""
    params = model.scenario(scenario)
    both = Selection(goal.layout, np.concatenate([goal.index, spending.index]))

    def summed(rows: Array, is_valid: Truth) -> Totals:
        rows = np.where(is_valid, rows, np.nan)
        with np.errstate(invalid="ignore"):
            return Totals(gain=signs.gain * rows[: len(goal)].sum(0), spent=signs.spent * rows[len(goal) :].sum(0))

    def totals(x: Point) -> Totals:
        held, changed = model.holding(params, placement.moved, placement.values(x))
        result = held.solve(changed)
        return summed(result.take(both), result.valid)

    def slopes(x: Point) -> Totals:
        found = linearise_at(model, params, both, placement, x)
        return summed(found.slopes, found.valid)

    return _remembered(totals), _remembered(slopes)


def _reaches(rule: Rule, scenario: str, in_base: bool) -> dict[str, np.ndarray]:
    """A choice is a policy, and so changes its scenario, unless a user says that the base is meant."""
    count = len(rule.chosen)
    if not in_base:
        return {scenario: np.full(count, Reach.SCENARIO)}
    if (held := rule.sets_level(scenario) & ~rule.read_from_base).any():
        raise InputError(
            f"scenario {scenario} sets {listing(rule.chosen.column('label')[held])}, so its base value does nothing. "
            "Leave out applies, or choose another scenario."
        )
    return dict.fromkeys([*rule.model.scenarios, scenario], np.full(count, Reach.BASE))


def _limit(budget: float | None, spend_all: bool) -> float | None:
    """The budget, or None if spending is free."""
    if budget is None or budget == np.inf:
        if spend_all:
            warn("there is no budget to spend all of, so spending is free. Give a budget.")
        return None
    if np.isnan(budget):
        raise InputError("the budget is not a number. Give one, or leave it out.")
    return float(budget)


def optimise(
    model: Model,
    objective: Patterns,
    choose: Mapping[str, tuple[float, float]],
    *,
    minimise: bool = False,
    budget: float | None = None,
    cost: Mapping[str, float] | str | None = None,
    spend_all: bool = False,
    scenario: str = "base",
    starts: int = 1,
    seed: int = 0,
    applies: str | None = None,
) -> Optimum:
    """Choose parameters to make a result as large as it can be. The optimum is local.

    Args:
        model: The model.
        objective: The results whose sum is to be made large, by name or pattern.
        choose: The lowest and highest value of each parameter to choose, by name or pattern.
        minimise: Whether to make the sum small instead.
        budget: The most that may be spent.
        cost: What is spent: the result of this name, or the sum of the parameters times these unit costs. By default
            it is the sum of the parameters' sizes. Write "-NAME" for a result in which an outlay is negative.
        spend_all: Whether spending must equal the budget.
        scenario: The scenario in which to choose.
        starts: The number of starting points. The best outcome is kept.
        seed: For the starting points after the first.
        applies: "base" to choose the file's own values, in both worlds. By default a choice changes the scenario.

    Returns:
        The choice. It has `converged` only if a test of optimality passed at it, and otherwise a warning says so.

    Example:
        >>> model = agjax.from_function(lambda p: {"gain": 3 * p["a"] ** 0.5 + p["b"] ** 0.5}, {"a": 1.0, "b": 1.0})
        >>> best = agjax.optimise(model, "gain", {"*": (0, 10)}, budget=10)
        >>> best.summary["value"].round(3).tolist(), round(best.shadow_price, 3)
        ([9.0, 1.0], 0.5)
    """
    if not isinstance(choose, Mapping):
        raise InputError('choose must give the bounds of each parameter, as in {"tax.milk": (0, 0.5)}.')
    goal = select_results(model, objective)
    chosen = select_parameters(model, choose)
    spending = select_results(model, cost.removeprefix("-")) if isinstance(cost, str) else goal.part(np.zeros(0, int))
    outlay_sign = -1.0 if isinstance(cost, str) and cost.startswith("-") else 1.0
    in_base = read_applies(applies) == "base"
    in_scenario = model.scenario(scenario).take(chosen)
    limit = _limit(budget, spend_all)
    with located(model.info.origin):
        start = model.params.set(model.info.pinned).take(chosen) if in_base else in_scenario
        start = np.where(np.isfinite(start), start, np.clip(0.0, chosen.column("lower"), chosen.column("upper")))
        box = Box.around(chosen, start, choose)
        plain = with_overrides_written_in(model, leaving=chosen, also=[scenario])
        rule = Rule(plain, chosen)
        reaches = _reaches(rule, scenario, in_base)
        unit_costs = _unit_costs(chosen, cost) if isinstance(cost, Mapping) else None
    sign = -1.0 if minimise else 1.0
    placement = rule.placement(scenario, reaches[scenario])
    totals, slopes = _totals_and_slopes(
        plain, scenario, placement, goal, spending, Totals(np.array(sign), np.array(outlay_sign))
    )
    choices = Choices(box, totals, slopes, unit_costs, limit, spend_all and limit is not None)

    points = box.scatter(start, starts, seed)
    search = ascend_on_either_side if cost is None and limit is not None else ascend
    with task("Optimising", len(points)) as progress, np.errstate(all="ignore"):  # an objective may overflow
        best = best_summit(list(progress.counting(search(choices, point) for point in points)))
    x = points[0] if best is None else best.choice.x + 0.0
    edited = with_values(plain, chosen, reaches, x)
    checked_solve(edited, scenario, edited.scenario(scenario), None if best is None else Slopes(of=goal, wrt=chosen))
    if best is None:
        raise SolveError(
            f"{place(model, scenario)}: no choice was found within both the bounds and the budget. Check them."
        )
    if not best.converged:
        warn(f"{place(model, scenario)}: the search stopped short of an optimum. Try more starts, or tighter bounds.")
    if isinstance(cost, str) and outlay_sign > 0 and best.choice.spent < 0 < (limit or 0):
        warn(f'{place(model, scenario)}: "{cost}" is negative. If that is an outlay, give the cost as "-{cost}".')
    columns = {"start": start, "value": x, "lower": box.lower, "upper": box.upper}
    marginal = sign * best.choice.gain_slope + 0.0
    summary = pd.DataFrame({"parameter": chosen.labels, **columns, "marginal": marginal})
    return Optimum(
        summary=gather(model, [summary]),
        params=edited.scenario(scenario),
        objective=sign * best.choice.gain + 0.0,
        spent=best.choice.spent if cost is not None or limit is not None else float(np.abs(x).sum()),
        shadow_price=sign * float(best.shadow_price) + 0.0,
        converged=best.converged,
        model=edited,
    )
