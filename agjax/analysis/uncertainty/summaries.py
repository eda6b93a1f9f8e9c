"""The tables and warnings that a Monte Carlo run ends with."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Float, Int

from agjax.analysis.execution.events import possible_events
from agjax.analysis.frames import labelled, place
from agjax.analysis.run import checked_solve
from agjax.analysis.uncertainty.chunks import MEETINGS, WINS
from agjax.analysis.uncertainty.risks import USUAL_LEVELS, Risks, quantile_column, threshold_column
from agjax.analysis.uncertainty.rounds import Totals
from agjax.analysis.uncertainty.tally import Tally
from agjax.core.errors import SolveError, listing, warn
from agjax.core.layout import Selection
from agjax.core.model import Model
from agjax.core.worlds import Moved

INCLUDED = "Those draws are included."

_MOST_CAVEATS = 3  # that a warning spells out


def summary_tables(
    model: Model, scenarios: Sequence[str], of: Selection, totals: Totals, risks: Risks, draws: int
) -> list[pd.DataFrame]:
    """Each scenario's statistics, with a warning for any result that has fewer draws than the others."""
    with np.errstate(invalid="ignore"):
        chance_of_winning = totals.contests[WINS] / totals.contests[MEETINGS]
    frames = []
    for name, tally, chances, passes in zip(scenarios, totals.tallies, chance_of_winning, totals.passes, strict=True):
        has_gaps = tally.count < tally.count.max()
        if has_gaps.any():
            labels = listing(of.column("label")[has_gaps])
            warn(f"{labels} has no value on some draws, which its row leaves out.", place(model, name))
        beats = {}
        if len(scenarios) > 1:
            beats = {f"p_beats_{rival}": chance for rival, chance in zip(scenarios, chances, strict=True)}
        frames.append(_summary(name, of, tally, draws, beats | _chances_of_passing(risks, passes, tally)))
    return frames


def _chances_of_passing(
    risks: Risks, passes: Int[np.ndarray, "threshold result"], tally: Tally
) -> dict[str, Float[np.ndarray, " result"]]:
    """NaN for a result of which a threshold was not asked."""
    return {
        threshold_column(each.side, each.value): count
        / np.where(each.is_asked & (tally.count > 0), tally.count, np.nan)
        for each, count in zip(risks.thresholds, passes, strict=True)
    }


def _summary(
    scenario: str, of: Selection, tally: Tally, draws: int, chances: Mapping[str, Float[np.ndarray, " result"]]
) -> pd.DataFrame:
    """One scenario's statistics, which are NaN for a result with no draws."""
    q025, q50, q975, *others = tally.quantiles()
    further = dict(zip(map(quantile_column, tally.levels[len(USUAL_LEVELS) :]), others, strict=True))
    count = np.where(tally.count > 0, tally.count, np.nan)
    return labelled(
        scenario,
        of,
        mean=np.where(tally.count > 0, tally.mean, np.nan),
        sd=tally.sd,
        q025=q025,
        q50=q50,
        q975=q975,
        p_positive=tally.positive / count,
        draws=tally.count,
        rejected=draws - tally.count,
        mc_error=tally.sd / np.sqrt(count),
        unit=of.column("unit"),
        **chances,
        **further,
    )


class _Counted(NamedTuple):
    """A row of the table of events."""

    scenario: str
    reason: str
    draws: int
    rejected: bool


def report_events(
    model: Model, scenarios: Sequence[str], counts: Int[np.ndarray, "scenario event"], draws: int
) -> pd.DataFrame:
    """Warn of rejected and flagged draws, fail if a scenario has none left, and tabulate the counts."""
    events = possible_events(model.legend)
    table = []
    for scenario, its_counts in zip(scenarios, counts, strict=True):
        rows = [
            _Counted(scenario, event.reason, draws=int(count), rejected=bool(event.rejects))
            for event, count in zip(events, its_counts, strict=True)
            if count and event.concerns_values
        ]
        commonest_first = sorted(rows, key=lambda row: -row.draws)
        for row in commonest_first:
            if row.rejected:
                _report_rejection(model, row, draws)
        _warn_of_caveats(place(model, scenario), [row for row in commonest_first if not row.rejected], draws)
        table += rows
    return pd.DataFrame(table, columns=list(_Counted._fields))


def _report_rejection(model: Model, row: _Counted, draws: int) -> None:
    """Warn of the draws that were rejected for one reason, or fail if they all were."""
    where = place(model, row.scenario)
    if row.draws == draws:
        checked_solve(model, row.scenario, model.scenario(row.scenario))  # which may know why
        raise SolveError(f"{where}: all {draws:,} draws were rejected: {row.reason}. Check the distributions.")
    share = f"{row.draws:,} of {draws:,} draws ({100 * row.draws / draws:.3g}%)"
    warn(f"{share} were rejected, and the statistics describe only the rest: {row.reason}.", where)


def _warn_of_caveats(where: str, rows: Sequence[_Counted], draws: int) -> None:
    """One warning for the flags that reject no draw, given the commonest first."""
    if not rows:
        return
    caveats = [f"on {100 * row.draws / draws:.3g}% of draws, {row.reason}" for row in rows[:_MOST_CAVEATS]]
    if len(rows) > _MOST_CAVEATS:
        caveats.append(f"and {len(rows) - _MOST_CAVEATS} more, each rarer")
    warn(f"{'; '.join(caveats)}. {INCLUDED}", where)


def samples_table(scenarios: Sequence[str], moved: Moved, of: Selection, totals: Totals) -> pd.DataFrame:
    """Each draw's parameters in the scenario, its results, and any parameters drawn in the base world."""
    taken = set(of.labels)
    in_scenario = [f"parameter.{label}" if label in taken else label for label in moved.scenario.labels]
    in_base = [f"base.{label}" for label in moved.base.labels]
    columns = [*in_scenario, *of.labels, *in_base]
    frames = []
    for number, scenario in enumerate(scenarios):
        rows = np.concatenate([chunk[number] for chunk in totals.samples], axis=1)
        rejected = rows[0] > 0
        about = pd.DataFrame({"scenario": scenario, "draw": np.arange(len(rejected)), "rejected": rejected})
        numbers = pd.DataFrame(rows[1:].T, columns=columns)
        frames.append(pd.concat([about, numbers], axis=1))
    return pd.concat(frames, ignore_index=True)
