"""Choose parameters to make a result as large or as small as it can be, within bounds and a budget."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from agjax.analysis.derivatives import linearise
from agjax.analysis.frames import checked_solve, gather, place, select_parameters, select_results
from agjax.analysis.optimisers import Box
from agjax.core.errors import InputError, SolveError, listing, warn
from agjax.core.model import Model
from agjax.core.names import Patterns, Selection
from agjax.core.params import Params, by_precedence
from agjax.core.tabular import Tabular


@dataclass(frozen=True, repr=False)
class Optimum(Tabular):
    """The outcome of `optimise`. `shadow_price` is the change in the objective for one more unit of budget."""

    params: Params
    objective: float
    spent: float
    shadow_price: float
    converged: bool


def _unit_costs(chosen: Selection, box: Box, cost: Mapping[str, float] | None) -> np.ndarray:
    """What one unit of each parameter costs; by default its size counts, so a cost-cutting shift is not income."""
    if cost is None:
        return np.where(box.upper <= 0, -1.0, 1.0)
    costs = np.full(len(chosen), np.nan)
    for pattern, value in by_precedence(cost):
        costs[np.isin(chosen.index, chosen.layout.select(pattern).index)] = value
    if np.isnan(costs).any():
        raise InputError(
            f"there is no cost for {listing(chosen.column('label')[np.isnan(costs)])}. Give one, even if 0."
        )
    return costs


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
) -> Optimum:
    """Maximise the sum of the results that `objective` names, by sequential quadratic programming.

    `choose` gives the bounds of each parameter to choose. Spending may not pass `budget`, and must equal
    it if `spend_all`. It is the result that `cost` names, or the sum of the parameters times the unit
    costs in `cost`; by default, the sum of the parameters (of their sizes, for those bounded above by 0).
    """
    from scipy.optimize import minimize

    goal, chosen = select_results(model, objective), select_parameters(model, choose)
    params = model.scenario(scenario)
    start = params.take(chosen)
    box = Box.around(chosen, start, choose)
    spend = select_results(model, cost) if isinstance(cost, str) else None
    both = goal if spend is None else Selection(goal.layout, np.concatenate([goal.index, spend.index]))
    costs = _unit_costs(chosen, box, None if isinstance(cost, str) else cost)
    size = np.where(np.isfinite(box.upper - box.lower), box.upper - box.lower, box.size)
    sign = 1.0 if minimise else -1.0

    @lru_cache(maxsize=4)
    def at(*scaled: float) -> tuple[np.ndarray, np.ndarray]:
        x = np.clip(np.array(scaled) * size, box.lower, box.upper)
        values, slopes, valid = linearise(model, params.put(chosen, x), both, chosen)
        spent = (costs @ x, costs) if spend is None else (values[len(goal) :].sum(), slopes[len(goal) :].sum(0))
        levels = np.array([values[: len(goal)].sum(), spent[0]])
        return np.where(valid, levels, np.nan), np.array([slopes[: len(goal)].sum(0), spent[1]]) * size

    def attempt(x: np.ndarray) -> Any:
        values, slopes = at(*x / size)
        if not np.isfinite(values).all():
            return None
        unit = [np.linalg.norm(row) or 1.0 for row in np.nan_to_num(slopes)]
        limit = {
            "type": "eq" if spend_all else "ineq",
            "fun": lambda v: np.nan_to_num(budget - at(*v)[0][1], nan=0.0) / unit[1],
            "jac": lambda v: -np.nan_to_num(at(*v)[1][1]) / unit[1],
        }
        found = minimize(
            lambda v: (
                np.nan_to_num(sign * (at(*v)[0][0] - values[0]) / unit[0], nan=1e6),
                sign * np.nan_to_num(at(*v)[1][0]) / unit[0],
            ),
            x / size,
            jac=True,
            method="SLSQP",
            bounds=list(zip(box.lower / size, box.upper / size, strict=True)),
            constraints=[] if budget is None else [limit],
            options={"maxiter": 500, "ftol": 1e-13},
        )
        found.levels, found.slopes = at(*found.x)
        over = 0.0 if budget is None else (found.levels[1] - budget) / unit[1]
        found.feasible = np.isfinite(found.levels).all() and (abs(over) if spend_all else over) < 1e-7
        found.binding, found.unit = budget is not None and over > -1e-7, unit[0]
        return found

    points = box.scatter(start, starts, seed)
    attempts = [found for found in map(attempt, points) if found is not None and found.feasible]
    if not attempts:
        checked_solve(model, scenario, params.put(chosen, points[0]))
        raise SolveError(
            f"{place(model, scenario)}: no choice was found within both the bounds and the budget. Check them."
        )
    best = min(attempts, key=lambda found: sign * found.levels[0])
    x = np.clip(best.x * size, box.lower, box.upper)
    shadow, converged = _optimality(
        best, (x - box.lower) / size < 1e-7, (box.upper - x) / size < 1e-7, -sign, spend_all
    )
    if not converged:
        warn(f"{place(model, scenario)}: the search stopped short of an optimum. Try more starts, or tighter bounds.")
    optimal = params.put(chosen, x)
    checked_solve(model, scenario, optimal, derivatives=True)
    columns = {"start": start, "value": x, "lower": box.lower, "upper": box.upper, "marginal": best.slopes[0] / size}
    summary = gather(model, [pd.DataFrame({"parameter": chosen.labels, **columns})])
    return Optimum(summary, optimal, float(best.levels[0]), float(best.levels[1]), shadow, converged)


def _optimality(found: Any, at_lower: np.ndarray, at_upper: np.ndarray, sign: float, exact: bool) -> tuple[float, bool]:
    """The budget's multiplier, and whether the Karush-Kuhn-Tucker conditions hold with it."""
    gain, cost = sign * found.slopes[0], found.slopes[1]

    def violation(multiplier: float) -> float:
        net = gain - multiplier * cost
        return float(np.abs(np.where(at_lower, np.maximum(net, 0), np.where(at_upper, np.minimum(net, 0), net))).max())

    candidates = sorted([0.0, *(gain[cost != 0] / cost[cost != 0] if found.binding else [])])
    multiplier = min((m for m in candidates if exact or m >= 0), key=violation)
    return float(sign * multiplier) + 0.0, violation(multiplier) <= 1e-3 * max(found.unit, np.linalg.norm(gain))
