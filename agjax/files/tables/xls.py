"""The sheets of an old Excel workbook (.xls) as grids."""

import datetime
import io

from agjax.core.errors import InputError
from agjax.core.tables import tidy
from agjax.files.tables.grids import Cell, Grid, refuse_too_many_cells

OLD_OFFICE_SIGNATURE = b"\xd0\xcf\x11\xe0"


def old_workbook_grids(raw: bytes) -> dict[str, Grid]:
    """Every visible sheet, by name."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    grids = {}
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        for about in workbook.sheets_metadata:
            if about.visible == SheetVisibleEnum.Visible:
                sheet = workbook.get_sheet_by_name(about.name)
                refuse_too_many_cells(sheet.total_height * sheet.total_width)
                rows = sheet.to_python(skip_empty_area=False)
                grids[about.name] = [[_stored_value(value) for value in row] for row in rows]
    except BaseException as error:
        # A damaged file can make the library's Rust code panic, and what that raises is not an Exception.
        if not isinstance(error, CalamineError) and type(error).__name__ != "PanicException":
            raise
        raise InputError(
            "this old .xls workbook is damaged, or has a password. Save it as a plain .xlsx file."
        ) from None
    return grids


def _stored_value(value: object) -> Cell:
    if isinstance(value, datetime.date):
        return value.isoformat().partition("T")[0]
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return tidy(str(value))
