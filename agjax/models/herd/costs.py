"""Calibrating feed and slaughter costs, so that what is observed is a steady state."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from agjax.core.errors import InputError
from agjax.core.params import Params
from agjax.core.tables import AdjustedTable
from agjax.models.herd.industry import Industry
from agjax.models.herd.observed import Observed
from agjax.models.herd.spec import HerdSpec

_MARGIN = 1e-3  # by which the observed slaughter age must beat the others, as a share of what an animal earns
_LEAST_MOVE = 5e-4  # a cost that moves by less than this share is not reported
_MOST_NAMED = 3


class Adjustment(NamedTuple):
    """How far calibration moved one cost."""

    name: str
    stated: float
    used: float

    @property
    def share(self) -> float:
        """The change, as a share of the stated cost. A cost of zero stays there."""
        return self.used / self.stated - 1 if self.stated else 0.0

    def __str__(self) -> str:
        return f"{self.name} from {self.stated:,.5g} to {self.used:,.4g} ({self.share:+.1%})"


def largest_moves(adjustments: tuple[Adjustment, ...], least: float = _LEAST_MOVE) -> str:
    """The costs that moved by more than a share, in words. It is empty if none did."""
    moved = [adjustment for adjustment in adjustments if abs(adjustment.share) > least]
    moved.sort(key=lambda adjustment: -abs(adjustment.share))
    rest = f", and {len(moved) - _MOST_NAMED} more by less" if len(moved) > _MOST_NAMED else ""
    return ", ".join(map(str, moved[:_MOST_NAMED])) + rest


def as_tables(adjustments: tuple[Adjustment, ...]) -> list[AdjustedTable]:
    """A table of one cell for each cost, with its type as the row and any age as the column."""
    tables = []
    for name, stated, used in adjustments:
        key, animal, *age = name.split(".")
        table = AdjustedTable(
            key=key, group="", rows=[animal], columns=age or [""], saved=np.array([[stated]]), used=np.array([[used]])
        )
        tables.append(table)
    return tables


class _Profits(NamedTuple):
    """The profit of slaughter at each age: earnings + newborns * (a newborn's value) - costs_borne @ costs."""

    earnings: Float[np.ndarray, " age"]
    newborns: Float[np.ndarray, " age"]  # that the animal gives, less the one that it was
    costs_borne: Float[np.ndarray, "age cost"]  # of each feed cost, and then of each slaughter cost


def _seasons_met(industry: Industry, params: Params) -> Float[np.ndarray, "age season"]:
    """The share of animals that have each age in each season, which follows from the seasons of mating."""
    mating = np.asarray(params.arrays["season_fecundity"]) if industry.seasons else np.ones(1)
    stages = industry.animals.lag + np.arange(industry.animals.ages)
    return np.array([np.roll(mating / mating.sum(), stage) for stage in stages])


def _factor_by_age(industry: Industry, params: Params, key: str) -> Float[np.ndarray, "age factor"]:
    """The mean of some seasonal factors, over the seasons in which animals have each age."""
    if not industry.seasons:
        return np.ones((industry.animals.ages, 1))
    return _seasons_met(industry, params) @ np.reshape(params.arrays[key], (-1, industry.cycle)).T


def _value_of_yields(industry: Industry, observed: Observed, params: Params) -> Float[np.ndarray, "type age"]:
    """What a live animal earns in a period at the observed prices."""
    animals = industry.animals
    if not animals.is_from_live.any():
        return np.zeros(animals.exists.shape)
    yields = np.append(params.arrays["yields"], 0.0)[animals.yield_row[..., animals.is_from_live]]
    in_season = yields * _factor_by_age(industry, params, "season_yield")
    return in_season @ np.asarray(observed.price)[animals.is_from_live]


def _profits(industry: Industry, observed: Observed, params: Params, animal: int) -> _Profits:
    """For one type, in present value as it enters, at the observed prices."""
    animals = industry.animals
    values = {key: np.asarray(array) for key, array in params.arrays.items()}
    discount = 1 / (1 + values["discount_rate"][0])
    rows = animals.age_row[animal, animals.exists[animal]]
    surviving = 1 - values["mortality"][rows]
    opening = np.cumprod(discount * surviving) / (discount * surviving)  # the discounted chance of reaching each age
    leaving = opening * surviving

    carcass = values["weight"][rows] * (animals.meat_of[animal] @ np.asarray(observed.price))
    from_yields = _value_of_yields(industry, observed, params)[animal, : len(rows)]
    young = np.zeros(len(rows))
    if animal == animals.breeder:
        in_season = _factor_by_age(industry, params, "season_fecundity")[: len(rows), 0]
        young = values["fecundity"][rows - rows[0]] / industry.per_year * in_season
    feed_borne = np.cumsum(opening[:, None] * np.eye(len(values["feed"]))[rows], axis=0)
    slaughter_borne = leaving[:, None] * np.eye(len(animals.types))[animal]
    return _Profits(
        earnings=leaving * carcass + np.cumsum(opening * from_yields),
        newborns=np.cumsum(opening * young * discount**animals.lag) - 1,
        costs_borne=np.hstack([feed_borne, slaughter_borne]),
    )


def _nearest_factors(
    break_even: Float[np.ndarray, "type term"], worse: Float[np.ndarray, "plan term"]
) -> Float[np.ndarray, " cost"]:
    """The factors on costs nearest to one at which some profits are zero, and the rest are less by the margin.

    Each profit is a row of coefficients: on the factors, then on a newborn's value, and then on one.
    """
    from scipy.optimize import minimize

    def distance(unknowns: np.ndarray) -> tuple[float, np.ndarray]:
        moves = unknowns[:-1] - 1
        return moves @ moves, np.append(2 * moves, 0.0)

    def condition(kind: str, rows: np.ndarray, least: float) -> dict[str, object]:
        return {"type": kind, "fun": lambda x: rows @ np.append(x, 1) - least, "jac": lambda x: rows[:, :-1]}

    count = break_even.shape[1] - 1
    found = minimize(
        distance,
        np.ones(count),
        jac=True,
        method="SLSQP",
        bounds=[(0, None)] * count,
        constraints=[condition("eq", break_even, 0.0), condition("ineq", -worse, _MARGIN)],
        options={"ftol": 1e-14, "maxiter": 500},
    )
    if not found.success:
        raise InputError(
            "calibrate_costs: no costs make these slaughter ages the best ones at these prices. Check them."
        )
    return found.x[:-1]


def calibrate_costs(industry: Industry, observed: Observed, spec: HerdSpec, params: Params) -> tuple[Adjustment, ...]:
    """The costs nearest the file's, in relative least squares, at which producers would do what they do.

    At the observed prices each type's observed slaughter age must be its best, and a newborn must be worth
    the same as any type. With the value of a newborn as one more unknown, all these conditions are linear.
    """
    if out_of_range := params.check():
        raise InputError(out_of_range[0].message)
    costs = params.layout.select(["feed.*", "slaughter_cost.*"])
    stated = np.asarray(params.take(costs))
    per_head = observed.scales.per_head
    break_even = []
    worse = []
    for number, (name, animal) in enumerate(spec.types.items()):
        oldest = industry.animals.listed_ages[number]
        if not animal.slaughter_age or animal.slaughter_age > oldest:
            raise InputError(f"types.{name}: calibrate_costs needs its observed slaughter_age, from 1 to {oldest}.")
        profits = _profits(industry, observed, params, number)
        rows = np.column_stack(
            [-profits.costs_borne * stated / per_head, profits.newborns, profits.earnings / per_head]
        )
        break_even.append(rows[animal.slaughter_age - 1])
        worse.append(np.delete(rows, animal.slaughter_age - 1, axis=0))

    used = stated * _nearest_factors(np.array(break_even), np.vstack(worse))
    return tuple(map(Adjustment, costs.labels, stated.tolist(), used.tolist()))
