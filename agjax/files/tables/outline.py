"""Where a table lies in a grid: under any title, over any notes, and to the right of any empty columns."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from agjax.core.errors import InputError
from agjax.core.tables import header_key
from agjax.files.tables.cells import looks_numeric
from agjax.files.tables.grids import Cell, Grid, cell_name, cell_text

_ROWS_SEARCHED_FOR_HEADER = 50
_ROWS_SAMPLED_FOR_WIDTH = 200

_COMMENT = re.compile("#(?!N/A)")  # #N/A is a spreadsheet's missing value
_START_OF_NOTE = re.compile(
    r"""
    (?: notes? | sources? | units? ) \b \s* [:.-]   # Source: ABARES
    | [*†©#]+ \s                                    # * provisional
    | \( \w \) \s                                   # (a) rounded
    """,
    re.VERBOSE | re.IGNORECASE,
)


class Line(NamedTuple):
    """A row of a grid, up to its last filled cell."""

    number: int  # its place in the grid, from zero
    cells: list[Cell]


class Outline(NamedTuple):
    """The lines that make up a table."""

    header: Line
    body: list[Line]

    @property
    def margin(self) -> int:
        """The number of empty columns on the left."""
        return min(_indent(line.cells) for line in [self.header, *self.body])


def find_outline(name: str, grid: Grid, expected: Iterable[str], delimiter: str) -> Outline:
    """Find the header and the rows of data.

    Args:
        name: The file or sheet, for messages.
        grid: All of its cells.
        expected: Likely headers, which help to tell the header from a title.
        delimiter: What lay between the cells, or "" for a workbook.
    """
    lines = filled_lines(name, grid)
    top = header_position([line.cells for line in lines], {header_key(word) for word in expected})
    header = lines[top]
    body = without_notes(header, lines[top + 1 :])
    for line in body:
        if len(line.cells) > len(header.cells):
            raise _too_long(name, line, header)
    refuse_pushed_rows(name, grid, header, body, delimiter)
    return Outline(header, body)


def _too_long(name: str, line: Line, header: Line) -> InputError:
    return InputError(
        f"{name}: cell {cell_name(line.number, len(header.cells))}: this row is longer than the header. "
        "Give the column a header, or put quotation marks around any number or text that holds a comma."
    )


def refuse_pushed_rows(name: str, grid: Grid, header: Line, body: list[Line], delimiter: str) -> None:
    """Refuse a row that a comma in a number or a name has split."""
    for line in body:
        if delimiter == "," and _is_pushed_along(grid, line, header):
            raise _too_long(name, line, header)


def filled_lines(name: str, grid: Grid) -> list[Line]:
    """The rows that are neither empty nor comments. There must be some."""
    lines = []
    for number, row in enumerate(grid):
        width = _width(row)
        if width and not _COMMENT.match(cell_text(row[0])):
            lines.append(Line(number, row[:width]))
    if not lines:
        raise InputError(f"{name}: it is empty. It needs a row of headers, then the data.")
    return lines


def _width(row: list[Cell]) -> int:
    """The length of a row without the empty cells at its end."""
    width = len(row)
    while width and row[width - 1] == "":
        width -= 1
    return width


def _indent(row: list[Cell]) -> int:
    """The number of empty cells before a row's first filled one."""
    return next(column for column, cell in enumerate(row) if cell != "")


def header_position(rows: Grid, expected: set[str]) -> int:
    """The first row with the most expected headers or, if none has any, the first that is as wide as most."""
    first_rows = rows[:_ROWS_SEARCHED_FOR_HEADER]
    matches = [sum(header_key(cell_text(cell)) in expected for cell in row) for row in first_rows]
    if any(matches):
        # Between equals, a lone cell is more likely to be a title.
        return max(range(len(first_rows)), key=lambda position: (matches[position], len(rows[position]) > 1))

    wide = [position for position, row in enumerate(first_rows) if sum(cell != "" for cell in row) > 1]
    if not wide:
        return 0
    sample = rows[wide[0] : wide[0] + _ROWS_SAMPLED_FOR_WIDTH]
    rows_by_width = Counter(len(row) for row in sample if len(row) > 1)
    usual_width = max(rows_by_width, key=lambda width: rows_by_width[width])
    return next(position for position, row in enumerate(rows) if len(row) >= usual_width)


def without_notes(header: Line, lines: list[Line]) -> list[Line]:
    """The lines under a header, less the notes at their foot."""
    body = list(lines)
    while body:
        last = body[-1]
        follows_a_gap = last.number - header.number > len(body)
        if not _is_note(last.cells, follows_a_gap):
            break
        body.pop()
    return body


def _is_note(row: list[Cell], follows_a_gap: bool) -> bool:
    """Prose at the foot of a table. A row of data, even an incomplete one, must not pass for one."""
    first, *others = [cell_text(cell) for cell in row if cell != ""]
    if looks_numeric(first):
        return False
    if _START_OF_NOTE.match(first):
        return True
    is_phrase = len(first.split()) > 1
    if not others:
        return is_phrase or header_key(first) in ("note", "notes")
    return is_phrase and follows_a_gap and not any(map(looks_numeric, others))


def _is_pushed_along(grid: Grid, line: Line, header: Line) -> bool:
    """Whether an unquoted comma has pushed a row's cells along, into a blank at its end.

    That shows as a row that is longer than the header, empty cells and all, while some other row is not.
    """
    full_width = len(grid[header.number])
    if len(grid[line.number]) <= full_width:
        return False
    return any(len(row) == full_width for row in grid[header.number + 1 :])
