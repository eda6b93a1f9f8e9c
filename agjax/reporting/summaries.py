"""Long tables cut to what a person can read: a few periods, the leading parameters, scenarios side by side.

This module imports nothing heavy, because `agjax --help` loads it.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, TypeAlias

from agjax.core.labels import LABEL_COLUMNS

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd

Summary: TypeAlias = Callable[["pd.DataFrame"], "pd.DataFrame"]

_MOST_PERIODS = 5
_MOST_PERIODS_IN_A_LONG_TABLE = 3
_MOST_PARAMETERS = 8
_MOST_ACROSS = 7  # values of a second parameter that is swept
_LABELS = ["variable", "label", "period", "unit"]
_INTERVAL_COLUMNS = ["scenario", "variable", "period", "unit", "mean", "sd", "q025", "q975", "p_positive", "rejected"]
_ASKED_FOR = r"^(label|scenario_label|q(?!025$|50$|975$)\d+|p_(above|below)_.*)$"  # other columns of uncertainty


def few_periods(frame: "pd.DataFrame", most: int = _MOST_PERIODS) -> "pd.DataFrame":
    """The rows of the first two periods, the last, and a few evenly between. Rows with no period stay.

    So do those of the period with the largest change, if there are changes.
    """
    periods = [period for period in frame["period"].unique() if period]
    if len(periods) <= most:
        return frame
    last = len(periods) - 1
    gaps = most - 2
    evenly_spaced = [periods[round(step * last / gaps)] for step in range(gaps + 1)]
    return frame[frame["period"].isin(["", periods[1], *evenly_spaced, *_period_of_largest_change(frame)])]


def _period_of_largest_change(frame: "pd.DataFrame") -> list[str]:
    """None, or one: that in which the results together come nearest to their own largest changes."""
    if "change" not in frame or not frame["change"].abs().max() > 0:
        return []
    size = frame["change"].abs()
    nearness = size / size.groupby([frame["scenario"], frame["variable"]]).transform("max")
    return [nearness.groupby(frame["period"], sort=False).sum().idxmax()]


def side_by_side(frame: "pd.DataFrame") -> "pd.DataFrame":
    """The table from `agjax.run`, with a column for each scenario and a few periods for each result."""
    import pandas as pd

    groups = few_periods(frame).groupby("scenario", sort=False)
    by_scenario = dict(list(groups))
    columns = _baseline_and_changes(by_scenario)
    if columns is None:
        columns = {scenario: rows["value"].to_numpy() for scenario, rows in by_scenario.items()}
    first_rows = next(iter(by_scenario.values()))
    labels = first_rows.filter(_LABELS).reset_index(drop=True)
    numbers = pd.DataFrame({_distinct_header(name): values for name, values in columns.items()})
    return labels.join(numbers)


def _baseline_and_changes(by_scenario: "dict[str, pd.DataFrame]") -> "dict[str, np.ndarray] | None":
    """Columns for the baseline and each change from it, if all scenarios share one and there is a change to show."""
    first_rows = next(iter(by_scenario.values()))
    if "baseline" not in first_rows:
        return None
    baseline = first_rows["baseline"]
    if any(rows["baseline"].tolist() != baseline.tolist() for rows in by_scenario.values()):
        return None
    changes = {
        f"{scenario} (change)": rows["change"].to_numpy()
        for scenario, rows in by_scenario.items()
        if scenario != "base" or rows["change"].any()
    }
    if not changes:
        return None
    return {"baseline": baseline.to_numpy()} | changes


def _distinct_header(scenario: str) -> str:
    """A scenario may be called "unit", say. A trailing space tells its column from the label's."""
    return (
        f"{scenario} "
        if scenario in (*_LABELS, "scenario", "parameter", "notice", *LABEL_COLUMNS.values())
        else scenario
    )


def intervals(frame: "pd.DataFrame") -> "pd.DataFrame":
    """The main columns of an uncertainty summary and, with two scenarios, the chance that each beats the other."""
    short = frame[[*_INTERVAL_COLUMNS, *frame.filter(regex=_ASKED_FOR).columns]]
    chances = frame.filter(like="p_beats_")
    if len(chances.columns) == 2:
        short = short.assign(p_beats_other=chances.max(axis=1))  # a scenario never beats itself
    return few_periods(short, _MOST_PERIODS_IN_A_LONG_TABLE)


def top_parameters(frame: "pd.DataFrame", by: str) -> "pd.DataFrame":
    """For each scenario and result, in a few periods, the parameters whose values in the column `by` are largest."""
    frame = few_periods(frame, _MOST_PERIODS_IN_A_LONG_TABLE)
    result_number = frame.groupby(["scenario", "variable", "period"], sort=False).ngroup()
    keyed = frame.assign(_result=result_number, _largest_first=-frame[by].abs())
    ranked = keyed.sort_values(["_result", "_largest_first"])
    return ranked.groupby("_result").head(_MOST_PARAMETERS)[frame.columns]


def top_sensitivities(frame: "pd.DataFrame") -> "pd.DataFrame":
    """The largest elasticities from `agjax.sensitivity` or, if all are zero or undefined, the largest derivatives."""
    has_elasticities = frame["elasticity"].abs().max() > 0
    return top_parameters(frame, by="elasticity" if has_elasticities else "derivative")


def top_indices(frame: "pd.DataFrame") -> "pd.DataFrame":
    """The largest total indices from `agjax.sobol`."""
    return top_parameters(frame, by="total").drop(columns=["first_low", "first_high", "draws"])


def top_swings(frame: "pd.DataFrame") -> "pd.DataFrame":
    """The widest swings from `agjax.tornado`."""
    return top_parameters(frame, by="swing").drop(columns=["rank", "at_mean"])


def top_bounds(frame: "pd.DataFrame") -> "pd.DataFrame":
    """The largest bounds from `agjax.screen`."""
    return top_parameters(frame, by="bound")


def top_worth(frame: "pd.DataFrame") -> "pd.DataFrame":
    """The first ranks from `agjax.value_of_information`."""
    return few_periods(frame[frame["rank"] <= _MOST_PARAMETERS], _MOST_PERIODS_IN_A_LONG_TABLE).drop(columns="rank")


def swept_columns(frame: "pd.DataFrame") -> list[str]:
    """Those of the parameters that `agjax.sweep` varied."""
    columns = list(frame.columns)
    return columns[columns.index("value") + 1 : columns.index("unit")]


def in_telling_period(frame: "pd.DataFrame", size: "pd.Series") -> "pd.DataFrame":
    """For each scenario and result, the rows of the period in which `size` is largest."""
    keys = [frame["scenario"], frame["variable"]]
    peaks = size.fillna(0).groupby(keys, sort=False).transform("idxmax")
    return frame[frame["period"].to_numpy() == frame["period"][peaks].to_numpy()]


def swept_figures(frame: "pd.DataFrame") -> "pd.DataFrame":
    """From `agjax.sweep`: each result in the period in which it varies most. `value` is the change, if there is one."""
    frame = frame.assign(value=frame.get("change", frame["value"]))
    by_result = frame["value"].groupby([frame["variable"], frame["period"], frame["scenario"]])
    spread = (by_result.transform("max") - by_result.transform("min")).groupby([frame["variable"], frame["period"]])
    return in_telling_period(frame, spread.transform("max"))


def swept(frame: "pd.DataFrame") -> "pd.DataFrame":
    """A row for each value of a parameter, and a column for each scenario or for a few values of a second parameter."""
    import pandas as pd

    first, *second = swept_columns(frame)
    figures = swept_figures(frame)
    across = second[0] if second else "scenario"
    by_column = dict(list(figures.groupby(across, sort=False)))
    shown = list(by_column)
    if second and len(shown) > _MOST_ACROSS:
        shown = [shown[round(step * (len(shown) - 1) / (_MOST_ACROSS - 1))] for step in range(_MOST_ACROSS)]
    keys = ["scenario"] * len(second) + _LABELS
    rows = {name: by_column[name].drop_duplicates([*figures.filter(keys).columns, first]) for name in shown}
    leading = rows[shown[0]].reset_index(drop=True)
    suffix = " (change)" * ("change" in frame)
    headers = {name: f"at {name:.12g}{suffix}" if second else _distinct_header(name + suffix) for name in shown}
    numbers = pd.DataFrame({headers[name]: rows[name]["value"].to_numpy() for name in shown})
    return leading.filter(keys).assign(**{f"{first} ": leading[first].map("{:g}".format)}).join(numbers)


def contributions(frame: "pd.DataFrame") -> "pd.DataFrame":
    """From `agjax.decompose`: each result in the period in which it changes most, with a row for the total."""
    import pandas as pd

    shown = in_telling_period(frame, frame["change"].abs())
    blocks = []
    for _, rows in shown.groupby(["scenario", "variable"], sort=False):
        total = rows.head(1).assign(parameter="total", contribution=rows["change"].iloc[0])
        blocks += [rows, total.assign(parameter_label="") if "parameter_label" in total else total]
    return pd.concat(blocks).drop(columns=["change", "baseline", "unexplained"])
