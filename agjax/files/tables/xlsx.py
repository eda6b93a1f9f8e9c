"""The sheets of an xlsx workbook as grids."""

import datetime
import io
import re
import warnings
import zipfile
from typing import TYPE_CHECKING

from agjax.core.errors import InputError
from agjax.core.limits import within
from agjax.core.tables import tidy
from agjax.files.tables.grids import REMEDY_FOR_SIZE, Cell, Grid, Percentage, cell_name, refuse_too_many_cells
from agjax.files.tables.xls import OLD_OFFICE_SIGNATURE

if TYPE_CHECKING:
    from openpyxl.cell.read_only import ReadOnlyCell
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet

_ZIP_SIGNATURE = b"PK\x03\x04"  # the first bytes of the file

# Types of cell, as openpyxl names them.
_FORMULA = "f"
_TEXT_FROM_FORMULA = "str"

_LONGEST_REASON = 80  # characters of openpyxl's own message

# The parts of a number format that are only shown. A per cent sign among them does not scale the number.
_LITERAL_IN_FORMAT = re.compile(
    r"""
    " [^"]* "   # quoted text
    | \\ .      # an escaped character
    """,
    re.VERBOSE,
)


def is_workbook(raw: bytes) -> bool:
    """Whether a file is an xlsx workbook, whatever its name. An older kind of workbook is refused."""
    if raw.startswith(OLD_OFFICE_SIGNATURE):
        raise InputError("this is an old .xls workbook, or one with a password. Save it as a plain .xlsx file.")
    return raw.startswith(_ZIP_SIGNATURE)


def workbook_grids(raw: bytes) -> dict[str, Grid]:
    """Every visible sheet of an xlsx file, by name."""
    import openpyxl

    try:
        unpacked_size = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(raw)).infolist())
        within("bytes in a table", unpacked_size, REMEDY_FOR_SIZE)
        with warnings.catch_warnings(action="ignore"):
            values = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            formulas = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=False)
            return {
                sheet.title: _sheet_grid(values=sheet, formulas=formulas[sheet.title])
                for sheet in values.worksheets
                if sheet.sheet_state == "visible"
            }
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its XML and zip readers raise
        reason = str(error)[:_LONGEST_REASON]
        raise InputError(f"this workbook cannot be opened ({reason}). Save it again as .xlsx.") from None


def _sheet_grid(*, values: "ReadOnlyWorksheet", formulas: "ReadOnlyWorksheet") -> Grid:
    """One sheet's values. Its formulas tell an empty cell from one that has never been calculated."""
    values.reset_dimensions()  # some programs record a sheet's size wrongly
    formulas.reset_dimensions()
    grid: Grid = []
    cell_count = 0
    for shown_row, written_row in zip(values.iter_rows(), formulas.iter_rows(), strict=True):
        cell_count += len(shown_row) + 1  # an empty row counts too
        refuse_too_many_cells(cell_count)
        for column, (shown, written) in enumerate(zip(shown_row, written_row, strict=True)):
            if shown.value is None and written.data_type == _FORMULA and shown.data_type != _TEXT_FROM_FORMULA:
                raise InputError(
                    f"sheet {values.title}, cell {cell_name(len(grid), column)}: its formula has no stored value. "
                    "Open the workbook in a spreadsheet program and save it."
                )
        grid.append([_stored_value(cell) for cell in shown_row])
    return grid


def _stored_value(cell: "ReadOnlyCell") -> Cell:
    """A number as it is stored, a date as YYYY-MM-DD, and anything else as tidy text."""
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime.date):
        return value.isoformat().partition("T")[0]
    if isinstance(value, int | float) and not isinstance(value, bool):
        is_percentage = "%" in _LITERAL_IN_FORMAT.sub("", cell.number_format or "")
        return Percentage(value) if is_percentage else float(value)
    return tidy(str(value))
