"""Tables of results, and of accounts, as a HAR file's arrays."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from agjax.core.errors import InputError
from agjax.core.labels import LABEL_COLUMNS
from agjax.core.names import key_of
from agjax.files.har.header import Axis, Header


def _header(name: str, description: str, rows: pd.DataFrame, columns: Sequence[str]) -> Header:
    """The column `value`, with an axis for each of `columns` that is not blank. A cell with no row is zero."""
    axes = []
    places = []
    for column in columns:
        codes, labels = pd.factorize(rows[column].astype(str))
        if any(labels):
            axes.append(Axis(column, list(labels)))
            places.append(codes)
    values = np.zeros([len(axis.labels) for axis in axes])
    values[tuple(places)] = rows["value"]
    return Header(name, description, axes, values)


def _of_results(frame: pd.DataFrame) -> list[Header]:
    """An array for each kind of result and its unit, by label, scenario and period."""
    frame = frame.assign(key=frame["variable"].map(key_of), is_timed=frame["period"] != "")
    headers = []
    for (key, unit, _), rows in frame.groupby(["key", "unit", "is_timed"], sort=False):
        labels = [name.partition(".")[2] or name for name in rows["variable"]]
        description = f"{key} ({unit})" if unit else key
        headers.append(_header(key, description, rows.assign(label=labels), ["label", "scenario", "period"]))
    return headers


def frame_headers(frame: pd.DataFrame) -> list[Header]:
    """The arrays for a table that `agjax.run` or `agjax.accounts` gave."""
    if {"table", "group", "row", "column"} <= set(frame):
        tables = frame.groupby("table", sort=False)
        return [_header(name, name, rows, ["group", "row", "column"]) for name, rows in tables]
    if set(frame) - {"notice", *LABEL_COLUMNS.values()} != {"scenario", "variable", "period", "value", "unit"}:
        raise InputError("only run and accounts write HAR files. End the name with .csv or .xlsx.")
    if frame["value"].isna().any():
        lacking = frame["variable"][frame["value"].isna()].iloc[0]
        raise InputError(f"{lacking} has no value, which a HAR file cannot show. Leave it out with --of, or use .csv.")
    return _of_results(frame)
