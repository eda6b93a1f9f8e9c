"""A table as rounded text, which the terminal and the report both show.

This module imports nothing heavy, because `agjax --help` loads it.
"""

import math
from typing import TYPE_CHECKING, NamedTuple

from agjax.core.labels import LABEL_COLUMNS

if TYPE_CHECKING:
    import pandas as pd

ROUNDING_NOISE = 1e-9
_ONE_DECIMAL_FROM = 999
_NO_DECIMALS_FROM = 1e4
_EXPONENT_FROM = 1e12


class TextColumn(NamedTuple):
    """One column. Numbers are aligned on the right, and anything else on the left."""

    header: str
    cells: list[str]
    is_numeric: bool


class TextTable(NamedTuple):
    """The first rows of a table, and a count of the rest."""

    columns: list[TextColumn]
    rows_left_out: int

    @property
    def rows(self) -> list[tuple[str, ...]]:
        """The cells, row by row."""
        by_column = [column.cells for column in self.columns]
        return list(zip(*by_column, strict=True))


def format_cell(value: object) -> str:
    """A value as text: blank if it is missing, and a real number to at least four significant figures."""
    if value is None:
        return ""
    if not isinstance(value, float):
        return str(value)
    if math.isnan(value):
        return ""
    size = abs(value)
    if size < ROUNDING_NOISE:
        return "0"
    if _ONE_DECIMAL_FROM <= size < _NO_DECIMALS_FROM:
        return f"{value:,.1f}"
    if _NO_DECIMALS_FROM <= size < _EXPONENT_FROM:
        return f"{value:,.0f}"
    return f"{value:#.4g}"


def text_table(frame: "pd.DataFrame", most_rows: int) -> TextTable:
    """A table's first rows as text, without blank columns.

    A label follows its name. The model's notice and the scenarios' labels are left to be shown once elsewhere.
    """
    own = [name for name in frame.columns if name not in ("notice", *LABEL_COLUMNS.values())]
    beside = {name: label for name, label in LABEL_COLUMNS.items() if label in frame and name != "scenario"}
    columns = []
    for name in (each for column in own for each in (column, beside.get(column)) if each is not None):
        cells = [format_cell(value) for value in frame[name].head(most_rows)]
        if any(cells):
            columns.append(TextColumn(str(name), cells, is_numeric=frame[name].dtype.kind in "fi"))
    return TextTable(columns, rows_left_out=max(0, len(frame) - most_rows))
