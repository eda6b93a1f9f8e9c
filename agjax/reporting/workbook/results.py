"""Putting a workbook of results together."""

from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from openpyxl.styles import Alignment

from agjax._version import VERSION
from agjax.core.model import Model
from agjax.files.export import new_workbook, save_workbook
from agjax.reporting.charts import MOST_CHARTS, Charts, with_numbers
from agjax.reporting.summaries import Summary
from agjax.reporting.terminal import MOST_ROWS
from agjax.reporting.wording import Wording
from agjax.reporting.workbook.drawing import draw
from agjax.reporting.workbook.summary import SummaryPage, fill_summary

_MOST_ROWS_REPEATED = 500  # of a table with no summary, on the summary sheet

# Widths of columns, in characters.
_CATEGORY_WIDTH = 40
_NUMBER_WIDTH = 22
_WARNING_WIDTH = 160


class Origin(NamedTuple):
    """How some results were made."""

    command: str
    warnings: Sequence[str]


def about(model: Model, command: str) -> pd.DataFrame:
    """Where results came from."""
    info = model.info
    facts = [
        ("model", info.title or info.origin),
        ("notice", info.notice),
        ("basis", " ".join(model.legend.basis)),
        ("agjax", VERSION),
        ("command", command),
    ]
    for path, digest in info.inputs.items():
        facts.append((f"SHA-256 of {Path(path).name}", digest))
    return pd.DataFrame([(item, value) for item, value in facts if value], columns=["item", "value"])


def write_results(
    path: Path,
    model: Model,
    results: pd.DataFrame,
    featured: pd.DataFrame,
    summary: Summary | None,
    charts: Charts | None,
    origin: Origin,
) -> None:
    """The summary and the charts are made from the `featured` rows."""
    info = model.info
    shows_every_row = summary is None and len(featured) <= _MOST_ROWS_REPEATED
    page = SummaryPage(
        title=info.title or info.origin,
        notice=info.notice,
        basis=" ".join(model.legend.basis),
        command=origin.command,
        warnings=origin.warnings,
        table=summary(featured) if summary else featured,
        most_rows=len(featured) if shows_every_row else MOST_ROWS,
        charts=charts(Wording.of(model).worded(featured) if info.labels else featured) if charts else [],
    )
    _write(path, results=results, about=about(model, origin.command), page=page)


def _write(path: Path, *, results: pd.DataFrame, about: pd.DataFrame, page: SummaryPage) -> None:
    """Write a workbook that opens on its summary.

    `results` and `about` stay the first two sheets, since programs such as `pandas.read_excel` take sheets by position.
    """
    tables = {"results": results, "about": about}
    if page.warnings:
        tables["warnings"] = pd.DataFrame({"warning": page.warnings})
    book = new_workbook(path, tables)
    for name in tables:
        book[name].auto_filter.ref = book[name].dimensions
    if page.warnings:
        book["warnings"].column_dimensions["A"].width = _WARNING_WIDTH
        for cell in book["warnings"]["A"]:
            cell.alignment = Alignment(wrap_text=True, vertical="top")

    charts = list(islice(with_numbers(page.charts), MOST_CHARTS))
    drawings = []
    if charts:
        numbers = book.create_sheet("chart data")
        numbers.sheet_format.defaultColWidth = _NUMBER_WIDTH
        numbers.column_dimensions["A"].width = _CATEGORY_WIDTH
        drawings = [draw(chart, numbers) for chart in charts]

    summary = book.create_sheet("summary", index=2)
    fill_summary(summary, page, drawings)
    book.active = summary
    for sheet in book:
        sheet.sheet_view.tabSelected = sheet is summary  # with two selected, Excel would make each edit in both
    save_workbook(path, book)
