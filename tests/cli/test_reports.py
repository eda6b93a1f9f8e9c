"""The report asks nothing of a family beyond its record, and loads no other family."""

import subprocess
import sys
from pathlib import Path

import pytest

import agjax
from agjax.files.studies import starters
from agjax.reporting.cells import format_cell
from tests.support import ROOT

BARE_FAMILY = """
import agjax

class Grove(agjax.Spec):
    trees: float

def build(spec, file):
    return agjax.from_function(lambda p: {"crop": spec.trees * p["per_tree"]}, {"per_tree": 40.0})

FAMILY = agjax.Family("grove", Grove, build)
"""

LIST_THE_FAMILIES_THAT_A_REPORT_LOADS = """
import sys
import agjax

agjax.report(agjax.load(sys.argv[1]), sys.argv[2], draws=0)
print(*{name.split(".")[2] for name in sys.modules if name.startswith("agjax.models.")})
"""


@pytest.fixture
def grove(cli, monkeypatch):
    """A model file of another package's family, with no periods, units, scenarios or picture."""
    package = Path("grove-1.0.dist-info")
    package.mkdir()
    (package / "METADATA").write_text("Metadata-Version: 2.1\nName: grove\nVersion: 1.0\n")
    (package / "entry_points.txt").write_text("[agjax.families]\ngrove = grove_family:FAMILY\n")
    Path("grove_family.py").write_text(BARE_FAMILY)
    monkeypatch.syspath_prepend(Path.cwd())
    path = Path("grove.toml")
    path.write_text('format = 1\nkind = "grove"\ntrees = 30\n')
    yield path
    sys.modules.pop("grove_family", None)


def test_gains_of_a_bare_family(grove):
    """The base crop of 1,200 is no one's gain."""
    (axes,) = agjax.plot.gains(agjax.load(grove, scenarios={"pruned": {"per_tree": 50}})).axes
    assert [label.get_text() for label in axes.get_yticklabels()] == ["crop"]
    assert [bar.get_width() for bar in axes.patches] == [300]


@pytest.mark.parametrize(
    ("distributions", "pictures"), [("", 0), ('[uncertainty]\nper_tree = "Normal(40, 4)"\n', 2)], ids=["fixed", "drawn"]
)
def test_report_of_a_bare_family(cli, grove, distributions, pictures):
    grove.write_text(grove.read_text() + distributions)
    assert cli("report", grove, "--draws", "64") == (0, "", "Wrote report.html.\n")
    page = Path("report.html").read_text(encoding="utf-8")
    assert '<td>crop</td><td class="n">1,200</td>' in page
    assert page.count("<img") == pictures


def test_a_report_loads_no_other_family(tmp_path):
    command = [sys.executable, "-c", LIST_THE_FAMILIES_THAT_A_REPORT_LOADS, starters()["edm"], tmp_path / "page.html"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT)
    assert done.stdout.split() == ["edm"], done.stderr


@pytest.mark.parametrize("plot", ["herd", "parity_band", "regions", "validation"])
def test_a_familys_plot_refuses_another_kind(beef, plot):
    with pytest.raises(agjax.InputError, match="kind"):
        getattr(agjax.plot, plot)(beef)


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (None, ""),
        (float("nan"), ""),
        (1e-12, "0"),
        (0.5, "0.5000"),
        (999.96, "1,000.0"),
        (-12345.6, "-12,346"),
        (2e12, "2.000e+12"),
        (12345, "12345"),
    ],
)
def test_how_a_cell_is_rounded(value, text):
    assert format_cell(value) == text
