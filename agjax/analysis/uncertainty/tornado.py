"""Tornado rankings: how far a result swings as each uncertain factor alone crosses its 95% range.

An axis of length two runs over a factor's ends: its 2.5% point, and then its 97.5% point.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Float, Int

from agjax.analysis.execution.progress import task
from agjax.analysis.execution.runner import ChunkSolver, chunk_size, prepare
from agjax.analysis.frames import Scenarios, gather, labelled, place, select_results
from agjax.analysis.priors.prior import Prior, PriorLike, build_prior
from agjax.analysis.run import baseline_model
from agjax.analysis.sensitivity.derivatives import linearise_at
from agjax.analysis.uncertainty.spread import Spread, solve_at_mean, spread_of
from agjax.core.errors import warn
from agjax.core.layout import Selection
from agjax.core.model import Model
from agjax.core.names import Patterns
from agjax.core.worlds import Moved


class _Swings(NamedTuple):
    """Results at the prior's mean, and with each factor in turn at its two ends."""

    at_mean: Float[np.ndarray, "result 1"]
    at_ends: Float[np.ndarray, "2 result factor"]
    ends: Float[np.ndarray, "2 factor"]  # the value there of the factor's first parameter

    def minus(self, baseline: "_Swings") -> "_Swings":
        """The changes in the results from those of a baseline."""
        return self._replace(at_mean=self.at_mean - baseline.at_mean, at_ends=self.at_ends - baseline.at_ends)


def tornado(
    model: Model,
    of: Patterns,
    *,
    scenario: Scenarios = None,
    against: str | None = None,
    prior: PriorLike = None,
    exact: bool = False,
    applies: str | None = None,
) -> pd.DataFrame:
    """Rank parameters by how far a result moves as each goes from its 2.5% to its 97.5% point.

    The others stay at their means, whatever their correlations. Those that share a draw move together.

    Args:
        model: The model to solve.
        of: The results' names or patterns.
        scenario: A scenario's name, or several. By default, all.
        against: A scenario to compare each with. The result is then the change from that.
        prior: As for `uncertainty`.
        exact: Whether to solve at each end. By default the ends come from one Jacobian.
        applies: As for `uncertainty`.

    Returns:
        A table with a row for each scenario, result, period and `parameter`, in order of `rank`. The parameter runs
        from `low` to `high`, which for a shared draw are its first parameter's. The result is then `at_low` and
        `at_high`, which are `swing` apart, and is `at_mean` with every parameter at its mean.

    Example:
        >>> model = agjax.from_function(lambda p: {"margin": p["price"] - p["cost"]}, {"price": 300.0, "cost": 250.0})
        >>> prior = {"price": "Uniform(200, 400)", "cost": "Uniform(240, 260)"}
        >>> agjax.tornado(model, "margin", prior=prior)[["parameter", "rank", "swing"]].round(1)
          parameter  rank  swing
        0     price     1  190.0
        1      cost     2   19.0
    """
    results = select_results(model, of)
    frames = []
    for name in model.pick_scenarios(scenario):
        its_prior = build_prior(model, name, prior, applies)
        swings = _swings(model, name, its_prior, results, exact)
        if against:
            reference = baseline_model(model, name, against)
            reference_prior = build_prior(reference, against, prior, applies)
            swings = swings.minus(_swings(reference, against, reference_prior, results, exact))
        frames.append(_ranked_table(name, results, its_prior.factor_names, swings))
    return gather(model, frames)


@task("The tornado")
def _swings(model: Model, scenario: str, prior: Prior, of: Selection, exact: bool) -> _Swings:
    """One scenario's swings, by solving at each end if `exact`, and otherwise along a straight line."""
    spread = spread_of(prior)
    solved = solve_at_mean(model, scenario, prior, spread, slopes_of=None if exact else of)
    at_mean = np.asarray(solved.take(of))[:, None]
    reads = prior.reads_factor
    rows_at_ends = [np.where(reads, end[:, None], spread.mean[:, None]) for end in spread.ends]
    points = np.array([prior.placement.values(rows) for rows in rows_at_ends])
    if exact:
        at_ends = _solved_at_ends(model, scenario, prior, of, points)
    else:
        with np.errstate(invalid="ignore"):
            at_ends = at_mean + _linear_changes(model, scenario, prior, of, spread)
    return _Swings(at_mean, at_ends, ends=_shown_ends(prior.moved, points, prior.first_parameters))


def _solved_at_ends(
    model: Model, scenario: str, prior: Prior, of: Selection, points: Float[np.ndarray, "2 moved factor"]
) -> Float[np.ndarray, "2 result factor"]:
    """The results at each point, with a warning if any is rejected."""
    columns = np.concatenate(points, axis=1)
    case = prepare(model, scenario, prior)
    solver = ChunkSolver(case, of, chunk_size(case.model, draws=columns.shape[1], rows=len(of)))
    with model.expecting(columns.shape[1]):
        values = solver.solve(columns).values
    lost = np.isnan(values).all(axis=0).sum()
    if lost:
        warn(f"{lost} of the tornado's ends failed or broke a condition, and are blank.", place(model, scenario))
    return np.stack(np.split(values, 2, axis=1))


def _linear_changes(
    model: Model, scenario: str, prior: Prior, of: Selection, spread: Spread
) -> Float[np.ndarray, "2 result factor"]:
    """Slope times distance from the mean, summed over the rows that read each factor."""
    slopes = linearise_at(model, model.scenario(scenario), of, prior.placement, spread.mean).slopes
    reads = prior.reads_factor
    return np.stack([(slopes * np.nan_to_num(end - spread.mean)) @ reads for end in spread.ends])


def _shown_ends(
    moved: Moved, points: Float[np.ndarray, "2 moved factor"], parameter: Int[np.ndarray, " factor"]
) -> Float[np.ndarray, "2 factor"]:
    """Each factor's parameter at its two ends: in the scenario, or in the base if the scenario holds it still."""
    shown = points[:, parameter, np.arange(len(parameter))]
    row_in_base = {index: row for row, index in enumerate(moved.base.index.tolist(), start=len(moved.scenario))}
    for factor in np.flatnonzero(shown[0] == shown[1]):
        row = row_in_base.get(int(moved.scenario.index[parameter[factor]]))
        if row is not None and points[0, row, factor] != points[1, row, factor]:
            shown[:, factor] = points[:, row, factor]
    return shown


def _ranked_table(scenario: str, of: Selection, factors: Sequence[str], swings: _Swings) -> pd.DataFrame:
    """Each result's factors, the widest swing first. One with a blank end comes before them all."""
    falls_with_factor = swings.ends[0] > swings.ends[1]
    at_low, at_high = np.where(falls_with_factor, swings.at_ends[::-1], swings.at_ends)
    swing = np.abs(at_high - at_low)
    widest_first = np.argsort(-np.nan_to_num(swing, nan=np.inf), axis=1, kind="stable")
    frame = labelled(
        scenario,
        of,
        factors,
        rank=np.argsort(widest_first, axis=1) + 1,
        swing=swing,
        low=swings.ends.min(axis=0),
        high=swings.ends.max(axis=0),
        at_low=at_low,
        at_high=at_high,
        at_mean=swings.at_mean,
        unit=of.column("unit")[:, None],
    )
    first_row = len(factors) * np.arange(len(of))
    order = first_row[:, None] + widest_first
    return frame.iloc[order.ravel()].reset_index(drop=True)
