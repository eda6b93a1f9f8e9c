"""The workbook of results: its summary, its charts and its tables."""

import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.chart import BarChart, LineChart

import agjax
from agjax.reporting import charts
from agjax.reporting.cells import format_cell


@pytest.fixture
def workbook(cli, beef_text):
    Path("m.toml").write_text(beef_text)

    def written(line):
        outcome = cli(*line.split(), "--out", "r.xlsx")
        assert outcome.code == 0, outcome.err
        return openpyxl.load_workbook("r.xlsx")

    return written


def cells_at(book, address):
    sheet, _, place = address.partition("!")
    found = book[sheet.strip("'")][place.replace("$", "")]
    return [row[0].value for row in found] if isinstance(found, tuple) else [found.value]


def plotted(book, chart):
    """Each series by name, read from the cells that the chart refers to."""
    return {
        cells_at(book, series.tx.strRef.f)[0]: pd.Series(
            cells_at(book, series.val.numRef.f), index=cells_at(book, series.cat.strRef.f)
        )
        for series in chart.series
    }


def text_of(title):
    return title.tx.rich.p[0].r[0].t


def test_it_opens_on_the_summary_and_keeps_its_released_sheets_first(cli, workbook):
    book = workbook("run m.toml")
    assert book.sheetnames == ["results", "about", "summary", "chart data"]
    assert book.active.title == "summary" and book.active["A1"].value == "A small beef chain"
    assert [sheet.title for sheet in book if sheet.sheet_view.tabSelected] == ["summary"]
    everything = cli("run", "m.toml", "--format", "csv").frame
    first_sheet = pd.read_excel("r.xlsx", engine="openpyxl")
    assert list(first_sheet) == list(everything)
    assert list(first_sheet["value"]) == pytest.approx(list(everything["value"]), rel=1e-14)
    assert (book["results"].auto_filter.ref, book["results"].freeze_panes) == (f"A1:E{len(everything) + 1}", "A2")
    assert dict(book["about"].values)["command"] == "agjax run m.toml --out r.xlsx"


@pytest.mark.parametrize(
    "line",
    [
        "run m.toml",
        "run m.toml --of price.* --against base",
        "uncertainty m.toml --draws 64",
        "uncertainty m.toml --delta",
        "sensitivity m.toml",
        "tornado m.toml",
        "sobol m.toml --draws 64",
        "screen m.toml",
    ],
)
def test_the_summary_is_the_terminals_table_with_a_chart(cli, workbook, line, monkeypatch):
    monkeypatch.setattr("agjax.reporting.terminal.WIDTH", 1000)
    sheet = workbook(line)["summary"]
    header, _rule, *rows = cli(*line.split()).out.split("\n\n")[1].splitlines()
    found = [" ".join(map(format_cell, row)).split() for row in sheet.iter_rows(min_row=4, values_only=True)]
    as_numbers = [[re.sub(r"\.0+$", "", word) for word in row] for row in found[: len(rows) + 1]]
    assert as_numbers == [[re.sub(r"\.0+$", "", word) for word in row.split()] for row in (header, *rows)]
    assert sheet._charts


def test_bars_hold_the_results_and_one_unit_each(workbook, beef):
    book = workbook("run m.toml")
    results = agjax.run(beef).set_index(["scenario", "variable"])
    drawn = book["summary"]._charts
    assert [(type(chart), text_of(chart.y_axis.title)) for chart in drawn] == [(BarChart, "$m"), (BarChart, "%")]
    for chart in drawn:
        assert list(plotted(book, chart)) == ["research", "promotion"]
        for scenario, values in plotted(book, chart).items():
            expected = results.loc[scenario].loc[values.index]
            assert list(values) == pytest.approx(list(expected["value"]))
            assert set(expected["unit"]) == {text_of(chart.y_axis.title)}


def test_lines_hold_every_period_and_the_baseline(cli, workbook):
    cli("new", "equations")
    book = workbook("run equations.toml --of price --scenario drought")
    (chart,) = book["summary"]._charts
    results = pd.read_excel("r.xlsx", engine="openpyxl")
    lines = plotted(book, chart)
    assert isinstance(chart, LineChart) and list(lines["drought"].index) == [str(year) for year in range(2001, 2021)]
    assert list(lines["drought"]) == pytest.approx(list(results["value"]))
    assert list(lines["baseline"]) == pytest.approx(list(results["baseline"]))


def test_whiskers_reach_the_ends_of_the_interval(workbook):
    book = workbook("uncertainty m.toml --draws 64 --of surplus.graziers --scenario research")
    (series,) = book["summary"]._charts[0].series
    mean, down, up = (
        cells_at(book, part.numRef.f)[0] for part in (series.val, series.errBars.minus, series.errBars.plus)
    )
    assert [mean - down, mean, mean + up] == pytest.approx(
        list(pd.read_excel("r.xlsx", engine="openpyxl").loc[0, ["q025", "mean", "q975"]])
    )


def test_a_tornados_bars_start_from_the_result_at_the_means(workbook):
    book = workbook("tornado m.toml --scenario research")
    swings = pd.read_excel("r.xlsx", engine="openpyxl")
    bars = plotted(book, book["summary"]._charts[0])
    assert list(bars["parameter low"]) == pytest.approx(list(swings["at_low"] - swings["at_mean"]))
    assert list(bars["parameter high"].index) == list(swings["parameter"])


def test_results_with_no_stated_unit_share_no_axis_and_a_cut_is_admitted():
    names = ["a", "b", *(f"gain.{number}" for number in range(20))]
    frame = pd.DataFrame({"scenario": "s", "variable": names, "period": "", "value": np.arange(22.0), "unit": "$"})
    frame.loc[:1, "unit"] = ""
    assert [chart.title for chart in charts.scenarios(frame)] == ["a in s", "b in s", "Results in s (first 12 of 20)"]


def test_a_users_text_is_never_a_formula(workbook, beef_text):
    text = beef_text.replace("scenarios.research", 'scenarios."=1+1"').replace('"$m"', '"=A1\\u0001"')
    Path("m.toml").write_text(text.replace('"A small beef chain"', '"=2+2"\nnotice = "=3+3"'))
    book = workbook("run m.toml")
    assert [book["summary"][place].value for place in ("A1", "A2", "C5")] == ["=2+2", "=3+3", "=1+1"]
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]


def test_warnings_travel_with_the_numbers(workbook, beef_text):
    Path("m.toml").write_text(beef_text.replace("Uniform(0.4, 1.2)", "Normal(0.4, 0.4)"))
    book = workbook("uncertainty m.toml --draws 64")
    assert "were rejected" in book["warnings"]["A2"].value
    assert book["summary"]["A3"].value == f"Warning: {book['warnings']['A2'].value}"


def test_a_table_with_nothing_to_chart(workbook):
    assert workbook("list m.toml").sheetnames == ["results", "about", "summary"]
    assert not workbook("sensitivity m.toml --scenario base")["summary"]._charts
