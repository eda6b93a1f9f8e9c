"""What a board would see: the report's words, and its layout in a real browser."""

import base64
import html
import re
from pathlib import Path

import numpy as np
import pytest

import agjax
from agjax.files.studies import starters
from agjax.reporting import amounts
from agjax.reporting.pages.assumptions import series_in_words
from agjax.reporting.pages.gains import the_answer, who_gains
from agjax.reporting.subject import Subject
from agjax.reporting.wording import Wording
from tests.support import ROOT, slow

pytestmark = pytest.mark.filterwarnings("ignore::agjax.AgjaxWarning")

WIDTHS = {"screen": (1280, 360), "print": (673,)}  # pixels; the last is A4 within its margins

# Whatever runs past the page's edge, or past its own box. Only a diagram may scroll.
CLIPPED = """() => [...document.body.querySelectorAll("*")].filter((element) => {
  if (element.closest(".scrolls") && matchMedia("screen").matches) return false;
  const isPastEdge = element.getBoundingClientRect().right > document.documentElement.clientWidth + 1;
  return isPastEdge || (element.clientWidth && element.scrollWidth > element.clientWidth + 1);
}).map((element) => element.outerHTML.slice(0, 150))"""


def tutorial():
    blocks = re.findall(r"(?ms)^# add to beef.toml\n(.*?)^```", (ROOT / "docs/tutorial.md").read_text(encoding="utf-8"))
    Path("beef.toml").write_text("\n".join([starters()["edm"].read_text(encoding="utf-8"), *blocks]), encoding="utf-8")
    return agjax.load("beef.toml")


def words_of(page):
    """With those of its pictures."""
    pictures = [base64.b64decode(code).decode() for code in re.findall(r'base64,([^"]+)"', page)]
    texts = [re.sub(r"(?s)<style.*?</style>|<[^>]*>", "", part.replace("><", "> <")) for part in (page, *pictures)]
    return " ".join(html.unescape(" ".join(texts)).split())


def clipped(page):
    page.evaluate("document.querySelectorAll('details').forEach((each) => each.open = true)")
    found = []
    for media, widths in WIDTHS.items():
        page.emulate_media(media=media)
        for width in widths:
            page.set_viewport_size({"width": width, "height": 800})
            found += [(media, width, element) for element in page.evaluate(CLIPPED)]
    return found


@pytest.mark.parametrize(
    "name",
    ["tutorial", "wa-grains", "nz-pastoral", "south-africa-grains", slow("beef-fmd"), slow("murray-darling-small")],
)
def test_a_report_has_nothing_clipped_no_nan_and_no_code_in_its_answer(name, browser, cli):
    agjax.report(
        tutorial() if name == "tutorial" else agjax.load(name), "page.html", draws=8 if "murray" in name else 32
    )
    text = Path("page.html").read_text(encoding="utf-8")
    assert not re.findall(r"(?i).{0,40}\b(?:nan|inf)\b", words_of(text))
    answer = words_of(re.search(r"(?s)<h2>The answer</h2>(.*?)(<div class=\"caveat|<b>The model|<h2>)", text)[1])
    assert re.search(r"\d", answer) and not re.findall(r"[A-Z]{4,}|\w_\w|[a-z]\.[a-z]", answer)
    page = browser.new_page()
    page.goto(Path("page.html").resolve().as_uri())
    assert clipped(page) == []


def test_the_check_for_clipping_sees_a_table_that_is_too_wide(browser):
    page = browser.new_page()
    page.set_content(f'<!DOCTYPE html><div style="overflow: auto"><table><tr>{"<td>1,234.5</td>" * 20}</table></div>')
    assert {width for _, width, _ in clipped(page)} >= {360, 673}


def test_a_projects_report_states_its_answer_its_risk_and_its_costs(cli):
    model = tutorial()
    agjax.report(model, "page.html", scenario="research", draws=1024)
    words = words_of(Path("page.html").read_text(encoding="utf-8"))
    ratio = float(model.solve(model.scenario("research"))["bcr.total"])
    assert f"its benefit-cost ratio is {ratio:.2f}" in words and "chance that the research fails is 30%" in words
    assert 68 <= int(re.search(r"chance that it pays for itself is (\d+)%", words)[1]) <= 70
    assert "2 in 2027 to 2029; 0 in 2030 to 2056" in words
    assert "Cash flows, before discounting" in words and "Adoption, if the research works" in words
    assert f"Chance of success 0.700 {amounts.number(0.7 / ratio)}" in words


def test_a_scenario_keeps_its_colour_and_each_histogram_has_its_own_range():
    scenarios = {"base": {}, "small": {"x": {"add": 1}}, "large": {"x": {"add": 100}}}
    model = agjax.from_function(
        lambda p: {"y": p["x"] * np.ones(2), "z": p["x"], "still": p["fixed"] * np.ones(2)},
        {"x": 10.0, "fixed": 1.0},
        scenarios=scenarios,
        uncertainty={"x": "Uniform(9, 11)"},
    )
    (axes,) = agjax.plot.paths(model, ["y", "still"], "large", changes=True).axes
    line = axes.lines[-1]
    assert line.get_color() == Wording.of(model).colour("large") != Wording.of(model).colour("small")
    assert line.get_ydata().tolist() == [100, 100]
    panels = agjax.plot.distribution(agjax.uncertainty(model, 64, keep_samples=True), ["z", "still.0"]).axes
    assert [round(np.mean(panel.get_xlim())) for panel in panels] == [10, 11, 110]


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (14.23, "$m", "$14.2m"),
        (-2428.7, "A$m", "\N{MINUS SIGN}A$2,429m"),
        (0.09996, "%", "0.100%"),
        (99.97, "kt", "100 kt"),
        (0.03, "$m per GL", "0.0300 $m per GL"),
        (float("nan"), "%", "none"),
    ],
)
def test_an_amount_in_a_sentence(value, unit, text):
    assert amounts.amount(value, unit) == text


def test_a_series_in_words():
    periods = list("123456")
    assert series_in_words(np.array([np.nan, 2, 2, np.inf, np.inf, np.inf]), periods) == (
        "not set in 1; 2 in 2 to 3; infinity in 4 to 6"
    )
    assert series_in_words(np.array([1, 9, 2, 3, 4, 1.0]), periods) == "varies between 1 and 9"


CHAIN = {
    "markets": {
        "milk": {"value": 1000, "supply_elasticity": 1, "demand_elasticity": -0.5},
        "feed": {"value": 100, "supply_elasticity": 2, "demand_elasticity": -1},
    },
    "scenarios": {"research": {"supply_shift.milk": -0.03, "demand_shift.feed": 0.03}},
}


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize(
    "groups",
    [{}, {"some": ["feed"]}, {"everyone": ["*"], "some": ["feed"], "overlapping": ["feed", "producer_surplus.milk"]}],
)
def test_the_parties_add_up_to_the_total_whatever_the_groups(groups, exact):
    subject = Subject(agjax.build("edm", groups=groups, exact=exact, **CHAIN))
    *parties, total = who_gains(subject, "research").bars
    assert sum(bar.length for bar in parties) == pytest.approx(total.length)
    assert "goes to <b>buyers of milk</b>" in " ".join(the_answer(subject, "research"))
    assert all(name.startswith("exact.") == exact for name in subject.headline)


def test_a_project_is_told_of_whether_its_gains_are_yearly_or_none(cli):
    scenarios = {"yearly": {"yearly.supply_shift.milk.2026": -0.03}, "nothing": {}}
    model = agjax.build(
        "edm", markets=CHAIN["markets"], scenarios=scenarios, appraisal={"years": [2025, 2026], "cost": [5]}
    )
    agjax.report(model.with_options(overrides={"appraisal.discount_rate": 0}), "page.html")
    words = words_of(Path("page.html").read_text(encoding="utf-8"))
    assert "net present value is 25.1" in words and "cost more than it returns" in words
    assert (
        "Nothing changes" not in words and "overrule the model's file and its descriptions. Discount rate: 0" in words
    )


@pytest.mark.parametrize(("baseline", "effect"), [(200, (25, "%")), (-20, (50, "")), (2, (50, ""))])
def test_a_change_is_in_per_cent_only_of_a_baseline_that_can_bear_it(baseline, effect):
    model = agjax.from_function(lambda p: {"y": p["x"]}, {"x": baseline}, scenarios={"up": {"x": {"add": 50}}})
    found = Subject(model).effect("up", "y")
    assert (found.largest, found.unit) == effect


def test_a_warning_from_loading_is_on_the_page(cli, beef_text):
    Path("m.toml").write_text(beef_text + '[labels]\n"surplus.grazers" = "x"\n', encoding="utf-8")
    assert cli("report", "m.toml", "--draws", "0").err.count("Warning") == 1
    assert 'Did you mean "surplus.graziers"?' in words_of(Path("report.html").read_text(encoding="utf-8"))
