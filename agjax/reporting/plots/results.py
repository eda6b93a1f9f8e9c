"""Bars and paths of any model's results."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from agjax.analysis.frames import Scenarios
from agjax.core.errors import InputError
from agjax.core.model import Model
from agjax.core.names import Patterns
from agjax.reporting.charts import Chart
from agjax.reporting.plots import canvas
from agjax.reporting.plots.charts import chart_figure
from agjax.reporting.subject import NEGLIGIBLE, Effect, Subject
from agjax.reporting.wording import Wording

MOST_PANELS = 12

_TOO_SMALL_TO_DRAW = 1e-3  # as a share of the largest effect in the same unit


def notice_in(frame: pd.DataFrame) -> str:
    """The model's notice, which travels with its tables as a column."""
    return frame["notice"].iloc[0] if "notice" in frame else ""


def series_by_result(frame: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The rows of each result that has periods. There must be some, and few enough for a panel each."""
    with_periods = frame[frame["period"] != ""]
    series = dict(list(with_periods.groupby("variable", sort=False)))
    if not series:
        raise InputError("none of these results has periods. Name one that does.")
    if len(series) > MOST_PANELS:
        raise InputError(f"{len(series)} results would not be legible in one figure. Name at most {MOST_PANELS}.")
    return series


def paths(model: Model, of: Patterns, scenario: Scenarios = None, *, changes: bool = False) -> Figure:
    """Plot results over time.

    Args:
        model: A model with periods.
        of: Names or patterns of up to 12 results. Any without periods are left out.
        scenario: One scenario, several, or by default all.
        changes: Whether to plot each scenario's change from its baseline. Results that hardly move are then left out.

    Returns:
        A figure with a panel for each result, and a line for each scenario.

    Example:
        >>> model = agjax.from_function(
        ...     lambda p: {"revenue": 2 * p["price"]}, {"price": [300, 320, 310]}, periods=[2025, 2026, 2027]
        ... )
        >>> agjax.plot.paths(model, "revenue").savefig("revenue.png")
    """
    subject = Subject(model, scenario)
    return (paths_of_changes if changes else paths_of_levels)(subject, of, subject.scenarios)


def paths_of_levels(subject: Subject, of: Patterns, scenarios: Scenarios) -> Figure:
    wording = subject.wording
    series = series_by_result(subject.table(scenarios, of))
    figure, panels = canvas.panels(len(series), notice=subject.model.info.notice)
    lines = {}
    for axes, (result, rows) in zip(panels, series.items(), strict=True):
        periods = list(rows["period"].unique())
        places = canvas.over_time(axes, periods, title=wording.result(result), unit=rows["unit"].iloc[0])
        for name, path in rows.groupby("scenario", sort=False):
            lines[wording.scenario(name)] = canvas.line(axes, places, path["value"], wording.colour(name))
    canvas.legend(figure, lines)
    return figure


def paths_of_changes(subject: Subject, of: Patterns, scenarios: Sequence[str]) -> Figure:
    """If nothing changes, the levels are drawn instead."""
    wording = subject.wording
    names = _worth_drawing(subject, list(series_by_result(subject.table(scenarios, of))), scenarios)
    if not names:
        return paths_of_levels(subject, of, scenarios)
    figure, panels = canvas.panels(len(names), notice=subject.model.info.notice)
    lines = {}
    for axes, name in zip(panels, names, strict=True):
        effects = subject.effects(scenarios, name)
        first = next(iter(effects.values()))
        unit = f"change ({first.unit})" if first.unit else "change"
        places = canvas.over_time(axes, first.periods, title=wording.result(name), unit=unit)
        axes.axhline(0, color=canvas.GREY, linewidth=canvas.RULE_WIDTH)
        for scenario, effect in effects.items():
            if effect.size > NEGLIGIBLE:
                lines[wording.scenario(scenario)] = canvas.line(axes, places, effect.amounts, wording.colour(scenario))
    canvas.legend(figure, lines)
    return figure


def _worth_drawing(subject: Subject, names: list[str], scenarios: Sequence[str]) -> list[str]:
    peaks = [subject.peak(scenarios, name) for name in names]

    def is_notable(peak: Effect) -> bool:
        alike = [other for other in peaks if (other.unit, other.is_relative) == (peak.unit, peak.is_relative)]
        return peak.size > max(NEGLIGIBLE, _TOO_SMALL_TO_DRAW * max(other.size for other in alike))

    return [peak.name for peak in filter(is_notable, peaks)]


def bars(wording: Wording, frame: pd.DataFrame, unit: str, title: str = "") -> Figure:
    """Horizontal bars from rows of scenario, variable and value. A result with periods is shown at its mean."""
    worded = wording.worded(frame)
    table = worded.pivot_table(values="value", index="variable", columns="scenario", aggfunc="mean", sort=False)
    table = table.where(np.abs(table) > NEGLIGIBLE, 0.0)
    if not title and len(table.columns) == 1:  # there is then no legend to name the scenario
        title = table.columns[0]
    return chart_figure([Chart("bars", title, unit, table)], wording.colours_by_label(), notice_in(frame))
