"""A plain grid of cells, which is what a CSV file and a sheet of a workbook both become."""

import re
from string import ascii_uppercase
from typing import TypeAlias

from agjax.core.errors import InputError
from agjax.core.limits import within

Cell: TypeAlias = str | float  # text, which is "" for an empty cell, or a number that a workbook stores
Grid: TypeAlias = list[list[Cell]]

REMEDY_FOR_SIZE = "Keep only what the model uses."

_CELL_NAME = r"\$?([A-Z]{1,3})\$?([1-9]\d{0,6})"
_RANGE = re.compile(f"{_CELL_NAME}:{_CELL_NAME}")


class Percentage(float):
    """A workbook's number that is shown with a per cent sign."""


def cell_name(row: int, column: int) -> str:
    """A cell as a spreadsheet names it, from a row and a column that count from zero."""
    letters = ""
    remaining = column + 1
    while remaining:
        remaining, last_letter = divmod(remaining - 1, len(ascii_uppercase))
        letters = ascii_uppercase[last_letter] + letters
    return f"{letters}{row + 1}"


def _column_number(letters: str) -> int:
    """A column's number, from one."""
    number = 0
    for letter in letters:
        number = number * len(ascii_uppercase) + ascii_uppercase.index(letter) + 1
    return number


def within_range(grid: Grid, cells: str) -> Grid:
    """A grid that is empty outside a range such as "B4:AJ39". Each cell keeps its place, for messages."""
    corners = _RANGE.fullmatch(cells.upper().replace(" ", ""))
    if not corners:
        raise InputError(f'range: "{cells}" is not a range of cells. Write it as "B4:AJ39".')
    left, right = sorted(map(_column_number, corners.group(1, 3)))
    top, bottom = sorted(map(int, corners.group(2, 4)))
    margin: list[Cell] = [""] * (left - 1)
    return [margin + row[left - 1 : right] if number >= top else [] for number, row in enumerate(grid[:bottom], 1)]


def cell_text(cell: Cell) -> str:
    """A cell as text. A whole number has no decimal point, so that the year 2015 is "2015"."""
    if isinstance(cell, str):
        return cell
    return str(int(cell)) if cell.is_integer() else repr(cell)


def refuse_too_many_cells(count: int) -> None:
    """Stop before a grid outgrows the limit on its size."""
    within("cells in a table", count, REMEDY_FOR_SIZE)
