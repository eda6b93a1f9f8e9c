"""Plots of how sure a result is, and of what it depends on."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Float
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from agjax.analysis.uncertainty.montecarlo import Uncertainty
from agjax.core.errors import InputError, choose
from agjax.reporting.cells import ROUNDING_NOISE
from agjax.reporting.plots import canvas
from agjax.reporting.plots.results import MOST_PANELS, notice_in, series_by_result
from agjax.reporting.subject import threshold_of
from agjax.reporting.wording import Wording

_DEFAULT_HISTOGRAMS = 6
_HISTOGRAM_HEIGHT = 2.3  # inches
_FEWEST_EDGES = 10
_MOST_EDGES = 60
_TAIL_SHOWN = 4  # interquartile ranges beyond each quartile
_A_SPIKE = 0.02  # the share of draws that are equal, for them to be shown however far out they lie
_CONSTANT = 1e-3  # a range no wider than this share of its size is none to speak of
_NOTABLE_SHARE = 0.005  # of draws off the scale; any less would be printed as 0%

_TOO_SMALL_A_SWING = 0.01  # as a share of the widest
_TORNADO_BAR_THICKNESS = 0.36  # as a share of the distance between parameters
_TORNADO_ROOM_FOR_LABELS = 1.1  # inches
_TORNADO_ROW_HEIGHT = 0.36  # inches, and twice that in a narrow figure


class _End(NamedTuple):
    """One end of a parameter's range, in a tornado chart."""

    column: str
    legend: str
    strength: float  # of the scenario's colour


_ENDS = (
    _End(column="at_low", legend="value at the low end of its 95% range", strength=0.4),
    _End(column="at_high", legend="at the high end", strength=1.0),
)


def is_constant(low: float, high: float) -> bool:
    """Whether a range is too narrow to draw or to quote."""
    return not abs(high - low) > max(_CONSTANT * max(abs(low), abs(high)), ROUNDING_NOISE)


def _sample_name(result: str, period: str) -> str:
    """The column of `Uncertainty.samples` that holds a result in one period, which is empty if it has none."""
    return f"{result}.{period}" if period else result


def _axis(row: pd.Series) -> str:
    """What a row's numbers measure."""
    if "against" not in row:
        return row["unit"]
    return f"change ({row['unit']})" if row["unit"] else "change"


def _plain_x_ticks(axes: Axes) -> None:
    """Mark the x axis with a few numbers, each written in full."""
    axes.ticklabel_format(axis="x", useOffset=False)
    axes.locator_params(axis="x", nbins=4 if canvas.is_narrow() else canvas.MOST_TICKS)


def fan(outcome: Uncertainty, of: list[str] | None = None) -> Figure:
    """Plot medians and 95% bands over time.

    Args:
        outcome: What `agjax.uncertainty` returned.
        of: The names, without wildcards, of up to 12 results. By default, all that have periods.

    Returns:
        A figure with a panel for each result, and a band for each scenario.

    Example:
        >>> model = agjax.from_function(
        ...     lambda p: {"revenue": p["price"] * p["harvest"]},
        ...     {"price": [300, 320, 310], "harvest": 2.0},
        ...     periods=[2025, 2026, 2027],
        ...     uncertainty={"harvest": "Normal(2, 0.2)"},
        ... )
        >>> agjax.plot.fan(agjax.uncertainty(model, 256)).savefig("fan.png")
    """
    frame = outcome.to_frame()
    return fans(frame if of is None else frame[frame["variable"].isin(of)], Wording.in_table(frame))


def fans(summary: pd.DataFrame, wording: Wording) -> Figure:
    series = series_by_result(summary)
    figure, panels = canvas.panels(len(series), notice=notice_in(summary))
    lines = {}
    for axes, (result, rows) in zip(panels, series.items(), strict=True):
        title = f"{wording.result(result)}: median and 95% band"
        places = canvas.over_time(axes, list(rows["period"].unique()), title=title, unit=_axis(rows.iloc[0]))
        for scenario, path in rows.groupby("scenario", sort=False):
            ink = wording.colour(scenario)
            axes.fill_between(places, path["q025"], path["q975"], color=ink, alpha=0.18, linewidth=0)
            lines[wording.scenario(scenario)] = canvas.line(axes, places, path["q50"], ink)
        canvas.rule_at_zero(axes)
    canvas.legend(figure, lines)
    return figure


def distribution(outcome: Uncertainty, of: list[str] | None = None) -> Figure:
    """Plot histograms of the draws. A long tail is cut off, and the axis then says what share is not shown.

    Args:
        outcome: What `agjax.uncertainty` returned, with `keep_samples=True`.
        of: The names of results, without wildcards, and as NAME.PERIOD for one with periods. By default, the first six.

    Returns:
        A figure with a panel for each result and scenario, each on its own range. One that is the same on every draw is
        left out, unless all are.

    Example:
        >>> model = agjax.from_function(
        ...     lambda p: {"revenue": 2 * p["price"]}, {"price": 300.0}, uncertainty={"price": "Normal(300, 30)"}
        ... )
        >>> outcome = agjax.uncertainty(model, 256, keep_samples=True)
        >>> agjax.plot.distribution(outcome).savefig("revenue.png")
    """
    if outcome.samples is None:
        raise InputError("there are no draws to plot. Call uncertainty with keep_samples=True.")
    summary = outcome.summary
    names = pd.Series(map(_sample_name, summary["variable"], summary["period"]), index=summary.index)
    wanted = [choose("result", name, names.unique()) for name in of or names.unique()[:_DEFAULT_HISTOGRAMS]]
    every = [Histogram.of(outcome, row) for name in wanted for _, row in summary[names == name].iterrows()]
    varying = [each for each in every if not is_constant(each.draws.min(), each.draws.max())]
    return histograms(varying or every, Wording.in_table(summary))


class Histogram(NamedTuple):
    """The draws of one result in one scenario."""

    row: pd.Series  # of the summary
    draws: pd.Series

    @classmethod
    def of(cls, outcome: Uncertainty, row: pd.Series) -> "Histogram":
        assert outcome.samples is not None
        in_scenario = outcome.samples[outcome.samples["scenario"] == row["scenario"]]
        return cls(row, in_scenario[_sample_name(row["variable"], row["period"])].dropna())


def histograms(shown: Sequence[Histogram], wording: Wording) -> Figure:
    """A dashed line marks a result's threshold, if that is within its range."""
    figure, panels = canvas.panels(len(shown), height=_HISTOGRAM_HEIGHT, notice=shown[0].row.get("notice", ""))
    entries: dict[str, Artist] = {}
    for axes, (row, draws) in zip(panels, shown, strict=True):
        edges = _bin_edges(draws)
        shares = np.full(len(draws), 100 / max(len(draws), 1))
        axes.hist(draws, edges.tolist(), weights=shares, color=wording.colour(row["scenario"]), histtype="stepfilled")
        entries[wording.scenario(row["scenario"])] = axes.patches[-1]
        if edges[0] < (threshold := threshold_of(row["variable"])) < edges[-1]:
            axes.axvline(threshold, color="black", linewidth=canvas.RULE_WIDTH, linestyle="--")
        title = wording.result(row["variable"], row["period"])
        canvas.label(axes, title=title, x=_axis(row), y=_count_label(draws, edges))
        _plain_x_ticks(axes)
    canvas.legend(figure, entries)
    return figure


def _bin_edges(draws: pd.Series) -> Float[np.ndarray, " edge"]:
    """Even bins over the bulk of the draws, so that a heavy tail does not squeeze the rest into one bar.

    For n draws there are 2 n^(1/3) edges (the Rice rule), within limits.
    """
    counts = draws.value_counts()
    spikes = counts.index[counts > max(_A_SPIKE * len(draws), 1)].to_numpy()
    others = draws[~draws.isin(spikes)]
    ends = list(spikes)
    if len(others):
        low, lower_quartile, upper_quartile, high = np.quantile(others, [0, 0.25, 0.75, 1])
        reach = _TAIL_SHOWN * (upper_quartile - lower_quartile)
        ends += [max(low, lower_quartile - reach), min(high, upper_quartile + reach)]
    low, high = min(ends, default=0.0), max(ends, default=0.0)
    padding = _CONSTANT * ((high - low) or max(abs(low), 1.0))
    count = int(np.clip(2 * len(draws) ** (1 / 3), _FEWEST_EDGES, _MOST_EDGES))
    return np.linspace(low - padding, high + padding, count)


def _count_label(draws: pd.Series, edges: Float[np.ndarray, " edge"]) -> str:
    """The label of a histogram's y axis, which owns up to any draws that are not shown."""
    is_off_scale = (draws < edges[0]) | (draws > edges[-1])
    share = is_off_scale.mean()
    return f"% of draws ({share:.0%} lie off the scale)" if share >= _NOTABLE_SHARE else "% of draws"


def tornado(frame: pd.DataFrame, most: int = 8) -> Figure:
    """Plot how far each uncertain parameter moves a result.

    Args:
        frame: The table from `agjax.tornado`, or some of its rows.
        most: How many parameters to show in each panel, from the widest swing down. Any that is under a hundredth
            of the widest is left out.

    Returns:
        A figure with a panel for each scenario, result and period, up to 12 in all.

    Example:
        >>> model = agjax.from_function(
        ...     lambda p: {"revenue": p["price"] * p["harvest"]},
        ...     {"price": 300.0, "harvest": 2.0},
        ...     uncertainty={"price": "Normal(300, 30)", "harvest": "Uniform(1, 3)"},
        ... )
        >>> agjax.plot.tornado(agjax.tornado(model, "revenue")).savefig("tornado.png")
    """
    return tornadoes(frame, Wording.in_table(frame), most)


def tornadoes(frame: pd.DataFrame, wording: Wording, most: int = 8) -> Figure:
    groups = frame.groupby(["scenario", "variable", "period"], sort=False)
    tables = [_widest(rows, most) for _, rows in groups][:MOST_PANELS]
    row_height = _TORNADO_ROW_HEIGHT * (2 if canvas.is_narrow() else 1)
    heights = [_TORNADO_ROOM_FOR_LABELS + row_height * len(rows) for rows in tables]
    figure, panels = canvas.panels(
        len(tables), columns=1, height=float(np.mean(heights)), notice=notice_in(frame), height_ratios=heights
    )
    for axes, rows in zip(panels, tables, strict=True):
        _draw_swings(axes, rows, wording)
    canvas.legend(figure, {end.legend: Patch(color=canvas.GREY, alpha=end.strength, linewidth=0) for end in _ENDS})
    return figure


def _widest(rows: pd.DataFrame, most: int) -> pd.DataFrame:
    is_slight = rows["swing"] < _TOO_SMALL_A_SWING * rows["swing"].max()
    return rows[~is_slight].nsmallest(most, "rank")


def _draw_swings(axes: Axes, rows: pd.DataFrame, wording: Wording) -> None:
    """Draw one result's tornado: two bars for each parameter, from the result at the means."""
    places = np.arange(len(rows))
    first = rows.iloc[0]
    for number, end in enumerate(_ENDS):
        axes.barh(
            places + _TORNADO_BAR_THICKNESS * number - _TORNADO_BAR_THICKNESS / 2,
            width=rows[end.column] - rows["at_mean"],
            height=_TORNADO_BAR_THICKNESS,
            left=rows["at_mean"],
            color=wording.colour(first["scenario"]),
            alpha=end.strength,
        )
    axes.axvline(first["at_mean"], color=canvas.GREY, linewidth=canvas.RULE_WIDTH)
    parameters = [canvas.text(wording.parameter(name), width=canvas.room(56)) for name in rows["parameter"]]
    axes.set_yticks(places, parameters, fontsize=canvas.SMALL_FONT)
    axes.use_sticky_edges = False
    axes.invert_yaxis()
    _plain_x_ticks(axes)
    result = wording.result(first["variable"], first["period"])
    measured = _axis(first)
    canvas.label(axes, title=wording.scenario(first["scenario"]), x=f"{result}, {measured}" if measured else result)
