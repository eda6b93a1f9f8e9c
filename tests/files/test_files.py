import base64
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import agjax
from agjax.core import limits
from agjax.core.atomic import replacing

HOSTILE = "<script>document.title='broken'</script> $x^$"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
def test_model_files_in_any_encoding_line_end_and_script(cli, beef_text, encoding):
    text = beef_text.replace("cattle   =", '"牛"   =').replace("cattle", "牛").replace("-0.7", "\u22120.7")
    Path("m.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    Path("clean.toml").write_text(beef_text)
    assert cli("run", "m.toml", "--format", "csv").out == cli("run", "clean.toml", "--format", "csv").out.replace(
        "cattle", "牛"
    )


def test_wa_grains_as_a_workbook_gives_the_same_results(cli):
    assert cli("new", "wa-grains", "wa.xlsx").code == 0
    for command in (["run"], ["uncertainty", "--draws", "500", "--of", "surplus.total"]):
        assert (
            cli(*command, "wa.xlsx", "--format", "csv").out == cli(*command, "wa-grains", "--format", "csv").out != ""
        )


@pytest.mark.parametrize(
    ("sheet", "cell", "value", "message"),
    [
        ("markets", "B2", "six hundred", 'sheet markets: cell B2: "six hundred" is not a number'),
        ("markets", "E1", "suply elasticity", 'Did you mean "supply_elasticity"'),
        ("scenarios", "C2", None, "not read as zero"),
        ("sectors", "B2", "inpt", 'sheet sectors: cell B2: there is no side "inpt"'),
        ("markets", "A3", "cattle", '"cattle" is given twice'),
    ],
)
def test_a_mistake_in_a_workbook_names_its_cell(cli, sheet, cell, value, message):
    cli("new", "m.xlsx")
    book = openpyxl.load_workbook("m.xlsx")
    book[sheet][cell] = value
    book.save("m.xlsx")
    code, _, err = cli("run", "m.xlsx")
    assert code == 2 and err.startswith("m.xlsx: ") and message in err


def test_text_is_never_a_formula(cli, beef_text):
    Path("m.toml").write_text(beef_text.replace("scenarios.research", 'scenarios."=1+1"').replace('"$m"', '"@SUM(A1)"'))
    cli("run", "m.toml", "--out", "r.csv"), cli("run", "m.toml", "--out", "r.xlsx")
    assert {"'=1+1", "'@SUM(A1)"} <= set(pd.read_csv("r.csv")[["scenario", "unit"]].to_numpy().ravel())
    sheet = openpyxl.load_workbook("r.xlsx")["results"]
    assert (sheet["A2"].value, sheet["A2"].data_type, sheet["E2"].value) == ("=1+1", "s", "%")
    assert (
        sheet["D2"].value == pytest.approx(pd.read_csv("r.csv")["value"][0]) and sheet["D2"].number_format == "0.0000"
    )


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (tmp_path / "r.csv").write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(tmp_path / "r.csv") as draft:
        draft.write_text("half")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_limits_refuse_at_once(cli, beef_text, monkeypatch):
    Path("m.toml").write_text(beef_text)
    assert "too many draws" in cli("uncertainty", "m.toml", "--draws", 10**10).err
    monkeypatch.setitem(limits.LIMITS, "bytes in a model file", 100)
    assert "too many bytes in a model file" in cli("run", "m.toml").err


def test_results_show_in_a_notebook(beef):
    assert "surplus.graziers" in beef.solve()._repr_html_() and "supply_elasticity.cattle" in beef.params._repr_html_()
    assert "no solution" in beef.solve(beef.params.set({"supply_elasticity.*": 0, "substitution.*": 0}))._repr_html_()
    assert agjax.plot.gains(beef)._repr_png_().startswith(b"\x89PNG")


@pytest.fixture
def page(cli, beef_text):
    text = beef_text.replace("A small beef chain", HOSTILE).replace("graziers =", '"<b>$a^$" =')
    Path("m.toml").write_text(text.replace("Uniform(0.4, 1.2)", "Normal(0.8, 0.4)"))
    assert cli("report", "m.toml", "--draws", "2000", "--seed", "7").code == 0
    return Path("report.html").resolve()


def test_a_report_is_whole_and_keeps_text_as_text(page):
    html = page.read_text()
    assert "<script" not in html and "&lt;script&gt;" in html and "http" not in html.replace("http-equiv", "")
    assert "were rejected" in html and "<td>seed</td><td>7</td>" in html and "SHA-256 of m.toml" in html
    pictures = [base64.b64decode(part.split('"')[0]).decode() for part in html.split("base64,")[1:]]
    assert "<div>&lt;b&gt;$a^$</div>" in html and any("Gain: &lt;b&gt;$a^$" in picture for picture in pictures)


def test_a_report_in_a_real_browser(page, browser):
    tab, requests = browser.new_page(), []
    tab.on("request", lambda request: requests.append(request.url))
    tab.goto(page.as_uri())
    assert tab.title() == HOSTILE and requests == [page.as_uri()]
    assert min(tab.evaluate("[...document.images].map((image) => image.naturalWidth)")) > 500
