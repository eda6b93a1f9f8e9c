"""Labels from a model file, in tables, plots, workbooks and saved files."""

import hashlib
from pathlib import Path

import pytest

import agjax
from agjax.core.labels import Labels, read_labels
from agjax.files.studies import studies
from agjax.reporting.wording import Wording

LABELS = """
[labels]
"surplus.graziers" = { label = "Gain: <farmers> & $co$", description = "=Those who rear cattle." }
"price.*" = "What * fetches"
"names.hides" = "skins"
scenarios.research = "Better pasture"
"""

# Of the studies' files in the release, which its checkpoints hold.
RELEASED = {
    "wa-grains": "f707fb6dbc65774b83092a4d4559d53be1d52002defac172757a1171f87666d4",
    "nz-pastoral": "b5a0d7155954a38ee8a3afd2666950fb2bf5c110dbc3f5cc5d0f8d44019808e8",
    "south-africa-grains": "1d129b83d584cb53a6bd269aa5954a146df24862c06a31d4959a26cbfb1a8d71",
    "beef-fmd": "cdf84e1de93c7900d96af58bbd724a94a04c15cc6456954a8546ae163dc6ff37",
}


@pytest.fixture
def labelled(cli, beef_text):
    Path("m.toml").write_text(beef_text + LABELS, encoding="utf-8")
    return agjax.load("m.toml")


@pytest.mark.parametrize(
    ("name", "label"),
    [
        ("herd.north.cow", "Cows"),
        ("herd.far_south.cow", "Cows in far south"),
        ("herd.north.ewe", "the North, ewe"),
        ("rain", "Usual"),
        ("rain.2005", "Usual, 2005"),
        ("rain.2005:", "Usual, from 2005"),
        ("herd.*", "all"),
        ("other", ""),
    ],
)
def test_which_label_wins(name, label):
    own = {"herd.*": "*", "herd.*.cow": "Cows in *", "herd.north.cow": "Cows", "names.north": "the North"}
    labels = Labels(read_labels(own), {"rain": "Usual", "herd.north.ewe": "Never seen"})
    assert labels.of_parameter(name, {"2005"}).label == label


def test_labels_follow_the_released_columns_and_reach_the_terminal_and_plots(labelled, cli):
    table = agjax.run(labelled, "research", ["surplus.graziers", "price.hides", "quantity.hides"])
    assert list(table.columns) == ["scenario", "variable", "period", "value", "unit", "label", "scenario_label"]
    assert table["label"].tolist() == ["Gain: <farmers> & $co$", "What skins fetches", "Quantity of skins"]
    shown = cli("tornado", "m.toml", "--of", "surplus.graziers", "--plot", "t.svg").out
    assert "research: Better pasture" in shown and "Elasticity of demand for skins" in shown
    assert "Gain: &lt;farmers&gt; &amp; $co$" in Path("t.svg").read_text(encoding="utf-8")
    (axes,) = agjax.plot.tornado(agjax.tornado(labelled, "surplus.graziers", scenario="research")).axes
    assert axes.get_title("left") == "Better pasture"


def test_a_labelled_table_still_serves_as_targets(labelled, cli):
    cli("run", "m.toml", "--set", "supply_elasticity.cattle=1.1", "--of", "price.*", "--out", "t.csv")
    fit = cli("calibrate", "m.toml", "--targets", "t.csv", "--free", "supply_elasticity.cattle", "--format", "csv")
    assert fit.frame["value"][0] == pytest.approx(1.1) and "Warning" not in fit.err


def test_labels_survive_a_workbook_and_a_save(labelled, cli):
    assert cli("convert", "m.toml", "m.xlsx").code == 0
    assert agjax.load("m.xlsx").info.labels == labelled.info.labels
    agjax.save(labelled.with_options(scenarios={}), "plain.toml")
    assert set(agjax.load("plain.toml").info.labels) == set(labelled.info.labels) - {"scenarios.research"}


@pytest.mark.parametrize(
    ("key", "remedy"), [("surplus.grazier", '"surplus.graziers"'), ("research", '"scenarios.research"')]
)
def test_a_label_for_nothing_is_said(beef, key, remedy):
    with pytest.warns(agjax.AgjaxWarning, match=f"is not used.*{remedy}"):
        agjax.load(beef.info.path, labels={key: "x"})
    with pytest.raises(agjax.InputError, match="labels: .*give text in quotation marks"):
        agjax.load(beef.info.path, labels={key: 3})


def test_rewording_labels_spoils_no_checkpoint(labelled, beef_text):
    first = agjax.uncertainty(labelled, 64, of="surplus.total", checkpoint="saved").summary
    Path("m.toml").write_text(beef_text, encoding="utf-8")
    again = agjax.uncertainty(agjax.load("m.toml"), 64, of="surplus.total", checkpoint="saved").summary
    assert again["mean"].equals(first["mean"])


@pytest.mark.parametrize("study", RELEASED)
def test_a_released_checkpoint_of_a_study_still_knows_its_file(study):
    assert (
        agjax.load(study).info.unlabelled
        == RELEASED[study]
        != hashlib.sha256(studies()[study].read_bytes()).hexdigest()
    )


@pytest.mark.parametrize("study", studies())
def test_a_study_labels_its_scenarios_its_headline_and_what_is_uncertain(study):
    model = agjax.load(study)
    wording = Wording.of(model)
    uncertain = model.params.layout.select(list(model.info.uncertainty)).column("variable")
    headline = model.results.select(model.legend.headline).column("variable")
    assert [name for name in model.scenarios if wording.scenario(name) == name] == []
    assert [name for name in {*uncertain, *headline} if wording.parameter(name) == name] == []
