"""A chart as Excel's own, which a user can restyle or paste into a document. Its numbers lie on a sheet."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from openpyxl.cell.cell import Cell
from openpyxl.chart import BarChart, LineChart, Reference
from openpyxl.chart.axis import ChartLines
from openpyxl.chart.data_source import AxDataSource, NumData, NumDataSource, NumRef, NumVal, StrData, StrRef, StrVal
from openpyxl.chart.error_bar import ErrorBars
from openpyxl.chart.legend import LegendEntry
from openpyxl.chart.marker import Marker
from openpyxl.chart.series import Series, SeriesLabel
from openpyxl.chart.shapes import GraphicalProperties
from openpyxl.chart.text import RichText, Text
from openpyxl.chart.title import Title
from openpyxl.drawing.line import LineProperties
from openpyxl.drawing.text import (
    CharacterProperties,
    Paragraph,
    ParagraphProperties,
    RegularTextRun,
    RichTextProperties,
)
from openpyxl.styles import Font
from openpyxl.utils.units import pixels_to_EMU, points_to_pixels
from openpyxl.worksheet.worksheet import Worksheet

from agjax.files.export import fill_cell, printable
from agjax.reporting.charts import Chart
from agjax.reporting.colours import GREY, GRID_GREY, colour

# Sizes, in centimetres.
_WIDTH = 17.0
_HEIGHT_OF_LINES = 7.5
_ROOM_AROUND_BARS = 4.0
_BAR_HEIGHT = 0.25
_GAP_HEIGHT = 0.35
_TALLEST = 16.0

# Sizes of fonts and widths of lines, in points.
_TITLE_FONT = 11
_AXIS_FONT = 9
_PATH_WIDTH = 2.0
_THIN_WIDTH = 0.75

_GAP_BETWEEN_BARS = 60  # per cent of a bar
_MOST_PERIOD_LABELS = 10


class _Column(NamedTuple):
    """The cells that hold one series, or the categories."""

    header: Cell
    cells: list[Cell]


def draw(chart: Chart, sheet: Worksheet) -> BarChart | LineChart:
    """Add a chart's numbers to the end of `sheet`, and return a drawing that refers to them."""
    categories, *columns = _write_numbers(chart, sheet)
    count = len(chart.values.columns)
    centres = columns[:count]
    lower = columns[count : 2 * count]
    upper = columns[2 * count :]
    if chart.kind == "bars":
        drawing = _bars(categories, centres, below=lower, above=upper, in_line=chart.in_line)
        _include_zero(drawing, chart)
    else:
        drawing = _lines(categories, centres, low=lower, high=upper)
    _label(drawing, chart)
    return drawing


def _write_numbers(chart: Chart, sheet: Worksheet) -> list[_Column]:
    """Under a title: the categories, the values, and then any intervals' lower parts and their upper parts."""
    tables = [chart.values]
    if chart.low is not None and chart.high is not None:
        if chart.kind == "bars":  # Excel takes the length of each arm
            tables.append((chart.values - chart.low).add_suffix(", down to 2.5%"))
            tables.append((chart.high - chart.values).add_suffix(", up to 97.5%"))
        else:
            tables.append(chart.low.add_suffix(", 2.5%"))
            tables.append(chart.high.add_suffix(", 97.5%"))
    numbers = pd.concat(tables, axis="columns").replace([np.inf, -np.inf], np.nan)

    top = sheet.max_row + 2 if sheet["A1"].value else 1
    fill_cell(sheet.cell(top, 1), chart.title).font = Font(bold=True)
    columns = []
    for place, (header, values) in enumerate([(chart.axis, numbers.index), *numbers.items()], start=1):
        cells = [fill_cell(sheet.cell(row, place), value) for row, value in enumerate([header, *values], start=top + 1)]
        columns.append(_Column(header=cells[0], cells=cells[1:]))
    return columns


def _bars(
    categories: _Column, centres: list[_Column], *, below: list[_Column], above: list[_Column], in_line: bool
) -> BarChart:
    """Horizontal bars, which leave room for long names, in the order of the table."""
    drawing = BarChart(barDir="bar", gapWidth=_GAP_BETWEEN_BARS, overlap=100 if in_line else None, varyColors=False)
    for number, column in enumerate(centres):
        series = _series(categories, column, number)
        series.graphicalProperties = GraphicalProperties(solidFill=_hexadecimal(colour(number)))
        series.invertIfNegative = False
        if below:
            series.errBars = ErrorBars(
                errValType="cust", minus=_numbers(below[number]), plus=_numbers(above[number]), noEndCap=False
            )
        drawing.series.append(series)
    drawing.x_axis.scaling.orientation = "maxMin"
    drawing.x_axis.axPos = "l"
    drawing.x_axis.tickLblSkip = 1
    drawing.y_axis.axPos = "b"
    drawing.y_axis.crosses = "max"  # which keeps the scale at the bottom
    bars_in_category = 1 if in_line else len(centres)
    category_height = _GAP_HEIGHT + _BAR_HEIGHT * bars_in_category
    drawing.height = min(_ROOM_AROUND_BARS + len(categories.cells) * category_height, _TALLEST)
    return drawing


def _include_zero(drawing: BarChart, chart: Chart) -> None:
    """Excel starts the axis away from zero if the bars are alike, which would exaggerate their differences."""
    everything = pd.concat([chart.values, chart.low, chart.high])
    if everything.min(axis=None) > 0:
        drawing.y_axis.scaling.min = 0
    elif everything.max(axis=None) < 0:
        drawing.y_axis.scaling.max = 0


def _lines(categories: _Column, centres: list[_Column], *, low: list[_Column], high: list[_Column]) -> LineChart:
    """A line for each series, between thin dashed ones of its colour if it has an interval."""
    drawing = LineChart(varyColors=False)
    for columns in (centres, low, high):
        for number, column in enumerate(columns):
            place = len(drawing.series)
            series = _series(categories, column, place)
            series.smooth = False
            series.marker = Marker(symbol="none")
            if columns is centres:
                series.graphicalProperties = _line(colour(number), _PATH_WIDTH)
            else:
                series.graphicalProperties = _line(colour(number), _THIN_WIDTH, dash="dash")
                drawing.legend.legendEntry.append(LegendEntry(idx=place, delete=True))
            drawing.series.append(series)
    drawing.x_axis.axPos = "b"
    drawing.x_axis.tickLblSkip = math.ceil(len(categories.cells) / _MOST_PERIOD_LABELS)
    drawing.height = _HEIGHT_OF_LINES
    return drawing


def _label(drawing: BarChart | LineChart, chart: Chart) -> None:
    """Give a drawing its title, axes and legend."""
    drawing.width = _WIDTH
    drawing.roundedCorners = False
    drawing.title = _title(chart.title, _TITLE_FONT, bold=True)
    if chart.axis:
        drawing.y_axis.title = _title(chart.axis, _AXIS_FONT, bold=False)
    for axis in (drawing.x_axis, drawing.y_axis):
        axis.delete = False  # Excel hides an axis that does not say so
        axis.graphicalProperties = _line(GREY, _THIN_WIDTH)
        axis.txPr = _level_labels()
    drawing.x_axis.tickLblPos = "low"  # clear of negative values
    drawing.y_axis.tickLblPos = "nextTo"
    drawing.y_axis.crossBetween = "between"
    drawing.y_axis.majorGridlines = ChartLines(spPr=_line(GRID_GREY, _THIN_WIDTH))
    drawing.y_axis.number_format = "General"
    drawing.y_axis.numFmt.sourceLinked = False
    drawing.legend.position = "b"
    drawing.legend.overlay = False
    if len(chart.values.columns) == 1:
        drawing.legend = None


def _series(categories: _Column, column: _Column, place: int) -> Series:
    return Series(
        idx=place,
        order=place,
        tx=SeriesLabel(strRef=_texts([column.header])),
        cat=AxDataSource(strRef=_texts(categories.cells)),
        val=_numbers(column),
    )


def _numbers(column: _Column) -> NumDataSource:
    """A reference to some numbers, with a copy of them for viewers that do not calculate."""
    points = [NumVal(idx=place, v=cell.value) for place, cell in enumerate(column.cells) if cell.value is not None]
    copy = NumData(ptCount=len(column.cells), pt=points)
    return NumDataSource(numRef=NumRef(f=_address(column.cells), numCache=copy))


def _texts(cells: list[Cell]) -> StrRef:
    """The same for text."""
    points = [StrVal(idx=place, v=cell.value) for place, cell in enumerate(cells) if cell.value is not None]
    return StrRef(f=_address(cells), strCache=StrData(ptCount=len(cells), pt=points))


def _address(cells: list[Cell]) -> str:
    first = cells[0]
    return str(Reference(first.parent, min_col=first.column, min_row=first.row, max_row=cells[-1].row))


def _title(text: str, points: int, *, bold: bool) -> Title:
    """A title that keeps clear of the plot."""
    font = CharacterProperties(sz=100 * points, b=bold)
    paragraph = Paragraph(pPr=ParagraphProperties(defRPr=font), r=[RegularTextRun(rPr=font, t=printable(text))])
    return Title(tx=Text(rich=RichText(p=[paragraph])), overlay=False)


def _level_labels() -> RichText:
    """The style of an axis's labels, which are never turned."""
    font = CharacterProperties(sz=100 * _AXIS_FONT)
    paragraph = Paragraph(pPr=ParagraphProperties(defRPr=font), endParaRPr=font)
    paragraph.r = []  # a style holds no text
    return RichText(bodyPr=RichTextProperties(rot=0, vert="horz"), p=[paragraph])


def _line(shade: str, points: float, dash: str = "solid") -> GraphicalProperties:
    width = pixels_to_EMU(points_to_pixels(points))
    return GraphicalProperties(ln=LineProperties(solidFill=_hexadecimal(shade), w=width, prstDash=dash))


def _hexadecimal(shade: str) -> str:
    return shade.removeprefix("#").upper()
