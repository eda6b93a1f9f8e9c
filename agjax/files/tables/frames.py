"""A pandas DataFrame as a table."""

from typing import TYPE_CHECKING

import numpy as np

from agjax.core.tables import tidy
from agjax.files.tables.grids import Cell
from agjax.files.tables.table import Table

if TYPE_CHECKING:
    import pandas as pd

_EARLIEST_YEAR = 1000  # an unnamed index of whole numbers that starts lower is taken for row numbers


def frame_table(frame: "pd.DataFrame") -> Table:
    """A named or unusual index becomes the first column, unless the frame is a long one with a column "variable"."""
    import pandas as pd

    def as_cell(value: object) -> Cell:
        if pd.isna(value):
            return ""
        return float(value) if isinstance(value, int | float | np.number) else tidy(str(value))

    if not _has_row_numbers(frame) and "variable" not in frame:
        frame = frame.reset_index()
    rows = [[as_cell(value) for value in row] for row in frame.itertuples(index=False)]
    return Table(
        name="the DataFrame",
        header=[str(name) for name in frame.columns],
        rows=rows,
        lines=list(range(1, len(rows) + 1)),  # as if the header were the first line of a file
        columns=list(range(len(frame.columns))),
        delimiter="",
        decimal=None,
    )


def _has_row_numbers(frame: "pd.DataFrame") -> bool:
    """Whether the index only numbers the rows, perhaps with some filtered out."""
    index = frame.index
    if index.name is not None or index.dtype.kind != "i":
        return False
    return frame.empty or index.min() < _EARLIEST_YEAR
