"""The one reader behind every data, target and account table: find the header, then read cells by meaning."""

import contextlib
import itertools
import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from agjax.core.errors import InputError, listing, nearest, suggest, warn
from agjax.core.periods import Period, parse_period
from agjax.core.tables import header_key
from agjax.files.tables.cells import COMMA, POINT, is_blank, looks_numeric, read_number
from agjax.files.tables.dates import periods_from_dates
from agjax.files.tables.grids import Grid, Percentage, cell_name, cell_text
from agjax.files.tables.outline import find_outline

_PERIOD_HEADERS = ("period", "year", "season", "quarter", "month", "date")
_LONGEST_QUOTATION = 40  # characters of a cell that a message repeats

# A number as programs write it, which `float` reads far more quickly than `read_number` does.
_PLAIN_NUMBER = re.compile(
    r"""
    -? \d+
    (?: \. \d+ )?               # fraction
    (?: [eE] [+-]? \d\d? )?     # exponent
    """,
    re.VERBOSE,
)


@dataclass
class Table:
    """Rows of cells under a header. Every error names the file and the cell.

    Attributes:
        name: The file or sheet, for messages.
        header: The text over each column.
        rows: The cells, with every row as long as the header.
        lines: Each row's place in the file, from zero.
        columns: Each column's place in the file, from zero.
        delimiter: What lay between the cells, or "" if they did not come from text.
        decimal: The decimal mark, or None to work it out from the numbers.
    """

    name: str
    header: list[str]
    rows: Grid
    lines: list[int]
    columns: list[int]
    delimiter: str
    decimal: str | None

    @classmethod
    def find(
        cls, name: str, grid: Grid, expected: Iterable[str] = (), *, delimiter: str = "", decimal: str | None = None
    ) -> Self:
        """Skip a title above, notes below, comments and empty rows. `expected` headers help to find the top."""
        outline = find_outline(name, grid, expected, delimiter)
        margin = outline.margin
        width = len(outline.header.cells)
        return cls(
            name=name,
            header=[cell_text(cell) for cell in outline.header.cells[margin:]],
            rows=[line.cells[margin:] + [""] * (width - len(line.cells)) for line in outline.body],
            lines=[line.number for line in outline.body],
            columns=list(range(margin, width)),
            delimiter=delimiter,
            decimal=decimal,
        )

    def __len__(self) -> int:
        """The number of rows."""
        return len(self.rows)

    def at(self, row: int, column: int) -> str:
        """A cell's place, for a message."""
        return f"{self.name}: cell {cell_name(self.lines[row], self.columns[column])}"

    @cached_property
    def _columns_by_key(self) -> dict[str, list[int]]:
        """The columns under each header, in the form in which headers are compared."""
        columns: dict[str, list[int]] = {}
        for column, header in enumerate(self.header):
            columns.setdefault(header_key(header), []).append(column)
        return columns

    def optional(self, name: str) -> int | None:
        """The column with this header. Letter case counts only where two headers differ by nothing else."""
        alike = self._columns_by_key.get(header_key(name), [])
        exact = [column for column in alike if self.header[column] == name]
        found = exact or alike
        if len(found) > 1:
            raise InputError(f'{self.name}: {len(found)} columns are headed "{name}". Keep one, or rename the others.')
        return found[0] if found else None

    def column(self, name: str) -> int:
        """The column with this header, which must exist."""
        found = self.optional(name)
        if found is None:
            raise InputError(
                f'{self.name}: no column is headed "{name}". Add it. The headers are: {listing(self.header)}.'
            )
        return found

    def refuse_unknown(self, known: Iterable[str], near_only: bool = False) -> None:
        """Refuse other headers; with `near_only`, just those that look like a slip for a missing one."""
        names = list(known)
        known_keys = {header_key(name) for name in names}
        absent = [name for name in names if self.optional(name) is None]
        for header in self.header:
            if not header or header_key(header) in known_keys:
                continue
            if near_only and nearest(header, absent) is None:
                continue
            hint = suggest(header, absent if near_only else names)
            raise InputError(f'{self.name}: unknown column "{header}". {hint}')

    def text(self, row: int, column: int | None) -> str:
        """A cell as text, which is empty if there is no such column."""
        return "" if column is None else cell_text(self.rows[row][column])

    def number(self, row: int, column: int | None, percent_points: bool = False) -> float:
        """A cell's number, or NaN if it is blank or marked as missing. With `percent_points`, 5% is 5, not 0.05."""
        if column is None:
            return math.nan
        cell = self.rows[row][column]
        if not isinstance(cell, str):
            return cell * 100 if percent_points and isinstance(cell, Percentage) else float(cell)
        if self._is_plain_csv and _PLAIN_NUMBER.fullmatch(cell):
            return float(cell)
        if is_blank(cell):
            return math.nan
        return self._number_from_text(row, column, percent_points)

    def required(self, row: int, column: int, percent_points: bool = False) -> float:
        """A cell's number, which must be there and finite."""
        value = self.number(row, column, percent_points)
        if not math.isfinite(value):
            state = "blank, and a blank is not read as zero" if math.isnan(value) else "infinite"
            raise InputError(f'{self.at(row, column)}: "{self.header[column]}" is {state}. Fill in a number.')
        return value

    def _number_from_text(self, row: int, column: int, percent_points: bool) -> float:
        """Read a cell with each decimal mark. If the two differ, the table's own mark decides."""
        text = self.text(row, column)
        with_point = read_number(text, POINT, percent_points)
        with_comma = read_number(text, COMMA, percent_points)
        if with_point == with_comma:
            if with_point is None:
                raise InputError(
                    f'{self.at(row, column)}: "{text[:_LONGEST_QUOTATION]}" is not a number. '
                    "Correct it, or leave it blank."
                )
            return with_point
        mark = self.decimal or self._evident_mark or self._customary_mark(row, column)
        value = with_point if mark == POINT else with_comma
        if value is None:
            raise InputError(
                f'{self.at(row, column)}: "{text}" does not fit this table, whose decimal mark is "{mark}". '
                "Write all its numbers one way."
            )
        return value

    def _text_cells(self) -> Iterator[str]:
        """Every cell that is not stored as a number, row by row."""
        return (cell for row in self.rows for cell in row if isinstance(cell, str))

    @cached_property
    def _has_commas_in_numbers(self) -> bool:
        """Whether any number is written with a comma, for decimals or for thousands."""
        return any(COMMA in cell and looks_numeric(cell) for cell in self._text_cells())

    @cached_property
    def _is_plain_csv(self) -> bool:
        """Whether commas only part the cells, so that a point must be the decimal mark."""
        return self.delimiter == COMMA and not self._has_commas_in_numbers and self.decimal != COMMA

    @cached_property
    def _evident_mark(self) -> str | None:
        """The decimal mark of the first number that can be read only one way."""
        for cell in self._text_cells():
            if POINT in cell or COMMA in cell:
                fitting_marks = [mark for mark in (POINT, COMMA) if read_number(cell, mark) is not None]
                if len(fitting_marks) == 1:
                    return fitting_marks[0]
        return None

    def _customary_mark(self, row: int, column: int) -> str:
        """The mark to assume when nothing settles whether 1,234 or 1.234 is about one or about a thousand.

        Semicolons between cells, or commas in numbers, raise the doubt. A comma-separated file is then read with a
        decimal point and a warning, and any other is refused.
        """
        if self.delimiter != ";" and not self._has_commas_in_numbers:
            return POINT
        doubt = f'{self.at(row, column)}: "{self.text(row, column)}" could hold a decimal mark or a thousands separator'
        how = 'the numbers without separators, or name the table as { file = "...", decimal = "," } or "."'
        if self.delimiter != COMMA:
            raise InputError(f"{doubt}, and no other cell settles it. Save {how}.")
        warn(f"{doubt}. Commas were read as thousands separators. If that is wrong: save {how}.")
        self.decimal = POINT  # so that one warning serves for the whole table
        return POINT

    @cached_property
    def period_column(self) -> int:
        """The first column that is headed like one of periods and holds them, or else the first of all."""
        likely = [column for column, header in enumerate(self.header) if header_key(header) in _PERIOD_HEADERS]
        for may_repeat, column in itertools.product((False, True), likely):
            with contextlib.suppress(InputError):
                if column == 0 or self.periods(column, may_repeat):
                    return column
        return 0

    def periods(self, column: int, may_repeat: bool = False) -> list[Period]:
        """A column of periods, all of one frequency. Dates are read by their spacing."""
        texts = [self.text(row, column) for row in range(len(self))]
        distinct = list(dict.fromkeys(texts))
        of_date = dict(zip(distinct, periods_from_dates(distinct) or (), strict=False))
        periods = [of_date.get(text) or self.period(row, column) for row, text in enumerate(texts)]
        seen: set[Period] = set()
        for row, period in enumerate(periods):
            if period.frequency != periods[0].frequency:
                raise InputError(f'{self.at(row, column)}: "{texts[row]}" is unlike "{texts[0]}". Use one frequency.')
            if period in seen and not may_repeat:
                raise InputError(f"{self.at(row, column)}: {period} appears twice. Keep one row for each period.")
            seen.add(period)
        return periods

    def period(self, row: int, column: int) -> Period:
        """A cell as a period."""
        try:
            return parse_period(self.text(row, column))
        except InputError as error:
            raise InputError(f"{self.at(row, column)}: {error}") from None
