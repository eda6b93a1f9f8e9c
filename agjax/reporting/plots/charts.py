"""The charts of any command's table, as one figure. A workbook shows the same ones."""

from collections.abc import Iterable, Mapping
from itertools import islice

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from agjax.core.errors import InputError
from agjax.reporting import amounts
from agjax.reporting.charts import MOST_CHARTS, Chart, with_numbers
from agjax.reporting.plots import canvas

_GROUP_THICKNESS = 0.8  # of one category's bars together, as a share of the distance to the next
_LINES_HEIGHT = 2.7  # inches, as are the next three
_ROOM_FOR_LABELS = 1.0
_GAP_HEIGHT = 0.16
_BAR_HEIGHT = 0.14


def chart_figure(charts: Iterable[Chart], colours: Mapping[str, str], notice: str = "") -> Figure:
    """A panel for each of the first few charts. `colours` has those of any series that are scenarios."""
    shown = list(islice(with_numbers(charts), MOST_CHARTS + 1))
    if not shown:
        raise InputError("there is nothing to plot, as every figure is zero or blank. Name other results.")
    if len(shown) > MOST_CHARTS:
        notice = f"These are the first {MOST_CHARTS} charts. Name fewer results to see others. {notice}"
        shown.pop()
    columns = 2 if all(chart.kind == "lines" for chart in shown) else 1
    heights = [_height(chart) for chart in shown]
    ratios = {} if columns > 1 else {"height_ratios": heights}
    figure, panels = canvas.panels(len(shown), columns, height=float(np.mean(heights)), notice=notice, **ratios)
    series = list(dict.fromkeys(str(name) for chart in shown for name in chart.values.columns))
    inks = {name: colours.get(name, canvas.colour(number)) for number, name in enumerate(series)}
    entries: dict[str, Artist] = {}
    for axes, chart in zip(panels, shown, strict=True):
        entries |= (_draw_lines if chart.kind == "lines" else _draw_bars)(axes, chart, inks)
    canvas.legend(figure, entries)
    return figure


def _height(chart: Chart) -> float:
    if chart.kind == "lines":
        return _LINES_HEIGHT
    categories, series = chart.values.shape
    return _ROOM_FOR_LABELS + categories * (_GAP_HEIGHT + _BAR_HEIGHT * (1 if chart.in_line else series))


def _draw_lines(axes: Axes, chart: Chart, inks: Mapping[str, str]) -> dict[str, Artist]:
    if chart.along:
        places = chart.values.index.to_numpy(float)
        canvas.label(axes, title=chart.title, x=chart.along, y=chart.axis)
        canvas.plain_grid(axes)
    else:
        places = canvas.over_time(axes, list(chart.values.index), title=chart.title, unit=chart.axis)
    entries: dict[str, Artist] = {}
    for name, values in chart.values.items():
        ink = inks[str(name)]
        if chart.low is not None and chart.high is not None:
            axes.fill_between(places, chart.low[name], chart.high[name], color=ink, alpha=0.18, linewidth=0)
        entries[str(name)] = canvas.line(axes, places, values, ink, marker="." if chart.along else "")
    canvas.rule_at_zero(axes)
    return entries


def _draw_bars(axes: Axes, chart: Chart, inks: Mapping[str, str]) -> dict[str, Artist]:
    values: pd.DataFrame = chart.values
    places = np.arange(len(values))
    lanes = 1 if chart.in_line else len(values.columns)
    entries: dict[str, Artist] = {}
    for number, name in enumerate(values.columns):
        centres = places + _GROUP_THICKNESS * ((number % lanes + 0.5) / lanes - 0.5)
        drawn = axes.barh(centres, values[name], height=_GROUP_THICKNESS / lanes, color=inks[str(name)])
        if chart.low is not None and chart.high is not None:
            axes.hlines(centres, chart.low[name], chart.high[name], color="black", linewidth=canvas.RULE_WIDTH)
        else:
            axes.bar_label(drawn, [_bar_label(value) for value in values[name]], fontsize=canvas.SMALL_FONT, padding=2)
        entries[str(name)] = drawn.patches[0]
    axes.set_yticks(places, [canvas.text(category, width=canvas.room(45)) for category in values.index])
    axes.axvline(0, color=canvas.GREY, linewidth=canvas.RULE_WIDTH)
    axes.use_sticky_edges = False  # so that the margins leave room for the bars' labels
    axes.margins(x=0.3 if canvas.is_narrow() else 0.12, y=0.02)
    axes.locator_params(axis="x", nbins=canvas.room(canvas.MOST_TICKS + 2))
    axes.invert_yaxis()
    canvas.label(axes, title=chart.title, x=chart.axis)
    return entries


def _bar_label(value: float) -> str:
    return "" if np.isnan(value) else amounts.number(value)
