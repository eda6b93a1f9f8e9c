"""The sheet on which a workbook opens: a heading, the terminal's summary table, and charts."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import pandas as pd
from openpyxl.chart import BarChart, LineChart
from openpyxl.styles import Alignment, Border, Font, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.worksheet import Worksheet

from agjax.files.export import fill_cell
from agjax.reporting.cells import TextTable, text_table
from agjax.reporting.charts import Chart

_MOST_WARNINGS = 3

# Widths, in characters.
_PADDING = 3
_NARROWEST_NUMBER = 9
_WIDEST_COLUMN = 60
_WIDEST_BESIDE_CHARTS = 110  # a table, if a laptop's screen is to show both
_CHART_COLUMN = 95
_GUTTER = 3

_SHORT_TABLE = 15  # rows, which leave room on the screen for a chart below
_ROW_POINTS = 15
_TALLEST_ROW_POINTS = 409
_ROW_CENTIMETRES = _ROW_POINTS * 2.54 / 72

_TITLE = Font(name="Calibri", size=14, bold=True)
_HEADER = Font(name="Calibri", size=11, bold=True)
_CAUTION = Font(name="Calibri", size=11, color="B5433E")
_ASIDE = Font(name="Calibri", size=11, color="5F6B76")


class SummaryPage(NamedTuple):
    """What the sheet shows. Any text may be empty."""

    title: str
    notice: str
    basis: str
    command: str
    warnings: Sequence[str]
    table: pd.DataFrame
    most_rows: int
    charts: Iterable[Chart]


def fill_summary(sheet: Worksheet, page: SummaryPage, drawings: Sequence[BarChart | LineChart]) -> None:
    """Lay the page out. Charts go beside the table, unless it is wide and short."""
    shown = text_table(page.table, page.most_rows)
    widths = _column_widths(shown)
    charts_go_below = sum(widths) > _WIDEST_BESIDE_CHARTS and len(shown.rows) <= _SHORT_TABLE
    if not charts_go_below:
        widths += [_GUTTER, _CHART_COLUMN]
    for place, width in enumerate(widths, start=1):
        sheet.column_dimensions[get_column_letter(place)].width = width

    header_row = _write_heading(sheet, page, widths) + 2
    last_row = _write_table(sheet, page.table, shown, header_row)
    chart_column = "A" if charts_go_below else get_column_letter(len(widths))
    chart_row = last_row + 2 if charts_go_below else header_row
    for drawing in drawings:
        sheet.add_chart(drawing, f"{chart_column}{chart_row}")
        chart_row += math.ceil(drawing.height / _ROW_CENTIMETRES) + 1

    sheet.sheet_view.showGridLines = False
    sheet.sheet_format.defaultRowHeight = _ROW_POINTS
    sheet.sheet_format.customHeight = True
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.fitToHeight = 0  # one page wide, and as many long as it takes
    sheet.page_setup.orientation = "landscape"


def _column_widths(shown: TextTable) -> list[int]:
    widths = []
    for column in shown.columns:
        longest = max(len(text) for text in (column.header, *column.cells))
        if column.is_numeric:
            longest = max(longest, _NARROWEST_NUMBER)
        widths.append(min(longest + _PADDING, _WIDEST_COLUMN))
    return widths


def _write_heading(sheet: Worksheet, page: SummaryPage, widths: list[int]) -> int:
    """Write the title and the paragraphs under it, wrapped to the width of a screen, and return their last row."""
    paragraphs = [(page.notice, _CAUTION), (page.basis, _ASIDE), (page.command, _ASIDE)]
    paragraphs += [(f"Warning: {warning}", _CAUTION) for warning in page.warnings[:_MOST_WARNINGS]]
    if len(page.warnings) > _MOST_WARNINGS:
        paragraphs.append((f'The sheet "warnings" has all {len(page.warnings):,} warnings.', _CAUTION))
    span = len(widths)
    while sum(widths[:span]) > _WIDEST_BESIDE_CHARTS + _CHART_COLUMN:
        span -= 1

    row = 1
    fill_cell(sheet.cell(row, 1), page.title).font = _TITLE
    sheet.row_dimensions[row].height = 1.5 * _ROW_POINTS
    for text, font in paragraphs:
        if not text:
            continue
        row += 1
        cell = fill_cell(sheet.cell(row, 1), text)
        cell.font = font
        cell.alignment = Alignment(wrap_text=True, vertical="top")
        sheet.merge_cells(start_row=row, end_row=row, start_column=1, end_column=span)
        lines = sum(len(line) // sum(widths[:span]) + 1 for line in text.splitlines())
        sheet.row_dimensions[row].height = min(lines * _ROW_POINTS, _TALLEST_ROW_POINTS)  # merged cells do not grow
    return row


def _write_table(sheet: Worksheet, table: pd.DataFrame, shown: TextTable, header_row: int) -> int:
    """Write the rows and columns that are `shown`, as numbers at full precision, and return the last row."""
    for place, column in enumerate(shown.columns, start=1):
        alignment = Alignment(horizontal="right") if column.is_numeric else Alignment(horizontal="left", indent=1)
        header = fill_cell(sheet.cell(header_row, place), column.header)
        header.font = _HEADER
        header.border = Border(bottom=Side(style="thin"))
        header.alignment = alignment
        values = table[column.header].head(len(column.cells))
        for row, (value, text) in enumerate(zip(values, column.cells, strict=True), start=header_row + 1):
            cell = fill_cell(sheet.cell(row, place), value)
            cell.alignment = alignment
            if isinstance(value, float):
                cell.number_format = _format_that_shows(text)

    footer = 'The sheet "results" has everything.'
    if shown.rows_left_out:
        footer = f"... and {shown.rows_left_out:,} more rows. {footer}"
    last_row = header_row + len(shown.rows) + 2
    fill_cell(sheet.cell(last_row, 1), footer).font = _ASIDE
    return last_row


def _format_that_shows(text: str) -> str:
    """The spreadsheet's format for a number that the terminal rounds to this text."""
    if "e" in text:
        return "0.000E+00"
    _, point, decimals = text.partition(".")
    return "#,##0" + point + "0" * len(decimals)
