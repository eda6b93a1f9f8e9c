"""What to chart, for each kind of table. No axis ever holds two units.

Each public function takes a command's table and yields its charts, the most telling first. A workbook and --plot show
the first few. This module imports nothing heavy, because `agjax --help` loads it.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

from agjax.reporting import summaries
from agjax.reporting.cells import ROUNDING_NOISE
from agjax.reporting.colours import COLOURS

if TYPE_CHECKING:
    import pandas as pd

MOST_CHARTS = 6

_MOST_CATEGORIES = 12  # of a bar chart
_MOST_SERIES = len(COLOURS)


class Chart(NamedTuple):
    """One chart. Each table has a row for each category or period, and a column for each series."""

    kind: Literal["bars", "lines"]
    title: str
    axis: str  # what the values measure
    values: "pd.DataFrame"
    low: "pd.DataFrame | None" = None  # the ends of an interval around each value
    high: "pd.DataFrame | None" = None
    in_line: bool = False  # whether a category's bars share one line, as a tornado's do
    along: str = ""  # what the rows of lines measure, if they are numbers and not periods


Charts: TypeAlias = Callable[["pd.DataFrame"], Iterable[Chart]]


def with_numbers(charts: Iterable[Chart]) -> Iterator[Chart]:
    """Those that are not blank."""
    return (chart for chart in charts if (chart.values.astype(float).abs() < float("inf")).any(axis=None))


def scenarios(frame: "pd.DataFrame") -> Iterator[Chart]:
    """For `run`: a line for each scenario's path, and bars for results with no path, as changes if there are any."""
    for rows in _sharing_an_axis(frame):
        unit = rows["unit"].iloc[0]
        if _is_a_path(rows):
            yield _by_scenario(_with_baseline(rows), "value", axis=unit)
        elif "change" in rows and rows["change"].any():
            changed = rows[rows["change"].ne(0).groupby(rows["scenario"]).transform("any")]
            yield _by_scenario(changed, "change", axis=_measured("change from the baseline", unit))
        else:
            yield _by_scenario(rows, "value", axis=unit)


def intervals(frame: "pd.DataFrame") -> Iterator[Chart]:
    """For draws or the delta method: each result's mean or value, within its 95% interval."""
    centre = "mean" if "mean" in frame else "value"
    if "against" in frame:  # a baseline's change from itself is nothing to see
        is_baseline = (frame["scenario"] == frame["against"]) & (frame[centre] == 0)
        frame = frame[~is_baseline.groupby(frame["scenario"]).transform("all")]
    for rows in _sharing_an_axis(frame):
        axis = rows["unit"].iloc[0]
        if "against" in rows:
            axis = _measured(f"change from {rows['against'].iloc[0]}", axis)
        chart = _by_scenario(rows, centre, axis=axis)
        yield chart._replace(
            title=f"{chart.title}: {centre} and 95% interval",
            low=_by_scenario(rows, "q025", axis=axis).values,
            high=_by_scenario(rows, "q975", axis=axis).values,
        )


def elasticities(frame: "pd.DataFrame") -> Iterator[Chart]:
    """For `sensitivity`. Derivatives are not charted, since each has its own unit."""
    for title, rows in _leading_parameters(frame, by="elasticity"):
        yield _bars(title, "elasticity", rows.set_index("parameter")[["elasticity"]])


def indices(frame: "pd.DataFrame") -> Iterator[Chart]:
    """For `sobol`."""
    for title, rows in _leading_parameters(frame, by="total"):
        yield _bars(title, "share of the variance", rows.set_index("parameter")[["first", "total"]])


def bounds(frame: "pd.DataFrame") -> Iterator[Chart]:
    """For `screen`."""
    for title, rows in _leading_parameters(frame, by="bound"):
        yield _bars(title, "bound on the total Sobol index", rows.set_index("parameter")[["bound"]])


def swings(frame: "pd.DataFrame") -> Iterator[Chart]:
    """For `tornado`: how far the result moves as each parameter goes to each end of its range."""
    for title, rows in _leading_parameters(frame, by="swing"):
        by_parameter = rows.set_index("parameter")
        moves = by_parameter[["at_low", "at_high"]].sub(by_parameter["at_mean"], axis="index")
        hides_a_bar = (moves["at_low"] * moves["at_high"] > 0).any()
        moves.columns = ["parameter low", "parameter high"]
        axis = _measured("change from the result at the means", rows["unit"].iloc[0])
        yield _bars(title, axis, moves)._replace(in_line=not hides_a_bar)


def worth(frame: "pd.DataFrame") -> Iterator[Chart]:
    """For `learn`: each parameter's value or, if none has any, its share of the variance."""
    for _, its_rows in frame.groupby(["scenario", "variable"], sort=False):
        by = "value" if its_rows["value"].max() > ROUNDING_NOISE else "variance_share"
        for title, rows in _leading_parameters(its_rows, by=by):
            axis = _measured("worth of learning it", rows["unit"].iloc[0]) if by == "value" else "share of the variance"
            yield _bars(title, axis, rows.set_index("parameter")[[by]])


def sweeps(frame: "pd.DataFrame") -> Iterator[Chart]:
    """Each result along the first parameter, with a line for each scenario or for values of a second parameter."""
    first, *second = summaries.swept_columns(frame)
    across = second[0] if second else "scenario"
    keys = ["variable", "period"] + ["scenario"] * len(second)
    for names, rows in summaries.swept_figures(frame).groupby(keys, sort=False):
        values = rows.pivot_table(index=first, columns=across, values="value", sort=False, dropna=False).sort_index()
        if second:
            values = values.iloc[:, :: -(-len(values.columns) // _MOST_SERIES)]
            values.columns = [f"{across} = {value:g}" for value in values.columns]
        is_finite = abs(values.index) < float("inf")
        along = first if is_finite.all() else f"{first} (infinity is not drawn)"
        alone = [values.columns[0]] if len(values.columns) == 1 else []
        axis = _measured("change from the baseline", rows["unit"].iloc[0]) if "change" in rows else rows["unit"].iloc[0]
        yield Chart("lines", ", ".join(filter(None, [*names, *alone])), axis, values[is_finite], along=along)


def switching_values(frame: "pd.DataFrame", goal: str) -> Iterator[Chart]:
    """For `breakeven`: how far each parameter must move to reach a `goal`, the least first."""
    for scenario, rows in frame.dropna(subset="value").groupby("scenario", sort=False):
        by_parameter = rows.set_index("parameter")
        in_per_cent = by_parameter[["percent_change"]].dropna().sort_values("percent_change", key=abs)
        if len(in_per_cent):
            yield _bars(f"For {goal} in {scenario}", "change in the parameter (%)", in_per_cent)
        yield from moves(rows[rows["percent_change"].isna()])


def contributions(frame: "pd.DataFrame") -> Iterator[Chart]:
    """For `decompose`."""
    for title, rows in _leading_parameters(frame, by="contribution"):
        yield _bars(
            title, _measured("contribution", rows["unit"].iloc[0]), rows.set_index("parameter")[["contribution"]]
        )


def comparison(frame: "pd.DataFrame", names: tuple[str, str], against: str | None) -> Iterator[Chart]:
    """For `compare`: the two models in each scenario."""
    for scenario, its_rows in frame.groupby("scenario", sort=False):
        both = its_rows.melt(["variable", "period", "unit"], ["first", "second"], var_name="scenario")
        both["scenario"] = both["scenario"].map({"first": f"first: {names[0]}", "second": f"second: {names[1]}"})
        for rows in _sharing_an_axis(both):
            unit = rows["unit"].iloc[0]
            chart = _by_scenario(rows, "value", axis=_measured(f"change from {against}", unit) if against else unit)
            yield chart._replace(title=f"{chart.title} in {scenario}")


def multipliers(frame: "pd.DataFrame") -> Iterator[Chart]:
    """The path of each result after a lasting rise in each series."""
    for (_, parameter), rows in frame.groupby(["variable", "parameter"], sort=False):
        chart = _by_scenario(rows, "cumulative", axis="cumulative multiplier")
        yield chart._replace(title=f"{chart.title}, for one more unit of {parameter}")


def moves(frame: "pd.DataFrame") -> Iterator[Chart]:
    """For `calibrate` and `optimise`: a chart for each parameter, since each has its own unit."""
    for parameter, row in frame.set_index("parameter")[["start", "value"]].iterrows():
        yield _bars(parameter, "", row.to_frame())


def fit(frame: "pd.DataFrame") -> Iterator[Chart]:
    """Each result's targets beside its fitted values."""
    for (variable, scenario), rows in frame.groupby(["variable", "scenario"], sort=False):
        title = f"{variable} in {scenario}"
        values = rows.set_index("period")[["target", "fitted"]]
        is_in_order = rows["period"].is_monotonic_increasing
        yield Chart("lines", title, "", values) if _is_a_path(rows) and is_in_order else _bars(title, "", values)


def t_statistics(frame: "pd.DataFrame") -> Iterator[Chart]:
    """For `estimate`. Coefficients have their own units, and these have none."""
    yield _bars("Coefficients over their standard errors", "t", frame.set_index("parameter")[["t"]])


def moduli(frame: "pd.DataFrame") -> Iterator[Chart]:
    """For `eigenvalues`."""
    numbered = frame.set_axis([f"root {number + 1}" for number in range(len(frame))])
    yield _bars("Roots of the linearised system", "modulus", numbered[["modulus"]])


def errors(frame: "pd.DataFrame") -> Iterator[Chart]:
    """For `validate`."""
    yield _bars("Mean absolute percentage error", "%", frame.set_index("variable")[["mape"]])


def _sharing_an_axis(frame: "pd.DataFrame") -> Iterator["pd.DataFrame"]:
    """The rows for each chart. Results share one only if they have no periods and are known to have one unit."""
    stands_alone = (frame["period"] != "") | (frame["unit"] == "")
    alone = frame["variable"].where(stands_alone, "")
    for _, rows in frame.groupby([alone, frame["unit"]], sort=False):
        yield rows


def _is_a_path(rows: "pd.DataFrame") -> bool:
    return rows["period"].nunique() > 1


def _with_baseline(rows: "pd.DataFrame") -> "pd.DataFrame":
    """Add the baseline as a first scenario, if all share one and none of them is it."""
    import pandas as pd

    if "baseline" not in rows or "baseline" in set(rows["scenario"]):
        return rows
    is_shared = (rows.groupby("period")["baseline"].nunique() == 1).all()
    is_shown = rows["change"].eq(0).groupby(rows["scenario"]).all().any()
    if is_shown or not is_shared:
        return rows
    first = rows.drop_duplicates("period")
    return pd.concat([first.assign(scenario="baseline", value=first["baseline"]), rows])


def _by_scenario(rows: "pd.DataFrame", column: str, *, axis: str) -> Chart:
    """A series for each scenario: lines for one result's path, and otherwise bars for one or more results."""
    is_a_path = _is_a_path(rows)
    category = "period" if is_a_path else "variable"
    values = rows.pivot(index=category, columns="scenario", values=column)
    values = values.reindex(index=rows[category].unique(), columns=rows["scenario"].unique())
    title = rows["variable"].iloc[0] if rows["variable"].nunique() == 1 else "Results"
    if not is_a_path and rows["period"].iloc[0]:
        title += f", {rows['period'].iloc[0]}"
    if len(values.columns) == 1:  # there is then no legend
        title += f" in {values.columns[0]}"
    elif len(values.columns) > _MOST_SERIES:
        title += f" (first {_MOST_SERIES} of {len(values.columns)} scenarios)"
    values = values.iloc[:, :_MOST_SERIES]
    return Chart("lines", title, axis, values) if is_a_path else _bars(title, axis, values)


def _bars(title: str, axis: str, values: "pd.DataFrame") -> Chart:
    """Bars for as many rows as are legible. The title says if there were more."""
    if len(values) > _MOST_CATEGORIES:
        title += f" (first {_MOST_CATEGORIES} of {len(values):,})"
    return Chart("bars", title, axis, values.head(_MOST_CATEGORIES))


def _leading_parameters(frame: "pd.DataFrame", by: str) -> Iterator[tuple[str, "pd.DataFrame"]]:
    """A title and the summary's rows for each result and scenario, in the period in which `by` is largest."""
    leading = summaries.top_parameters(frame, by)
    for (scenario, variable), rows in leading.groupby(["scenario", "variable"], sort=False):
        size = rows[by].abs()
        if not size.max() > ROUNDING_NOISE:
            continue
        period = rows["period"][size.idxmax()]
        result = f"{variable}, {period}," if period else variable
        yield f"{result} in {scenario}", rows[rows["period"] == period]


def _measured(what: str, unit: str) -> str:
    return f"{what} ({unit})" if unit else what
