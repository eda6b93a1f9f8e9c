"""World markets, and flows between regions."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import agjax
from tests.models.test_edm_policy import INF, assert_gives, solved, warns_of
from tests.support import outside

pytestmark = pytest.mark.filterwarnings("ignore:.*linear (answer|surplus)")

CURVES = {"supply_elasticity": 1.5, "demand_elasticity": -1.25}


def two_regions(home=None, abroad=None, **keys):
    markets = {
        "home": {"production": 400, "consumption": 600, "supply_elasticity": 1, "demand_elasticity": -0.5},
        "abroad": {"consumption": 1000, "supply_elasticity": 2, "demand_elasticity": -1},
    }
    markets = {"home": markets["home"] | (home or {}), "abroad": markets["abroad"] | (abroad or {})}
    return agjax.build("edm", markets=markets, trade={"world": {"markets": ["*"]}}, **keys)


@pytest.fixture(scope="module")
def world():
    limits = {"limits": {"max_trade.*": 0, "tax.home": 0, "consumption_tax.home": 0, "price_transmission.home": 1}}
    return two_regions(scenarios=limits, exact=True, curves="linear", exact_steps=8)


def test_a_small_countrys_tariff(world):
    result = solved(world, {"tariff.home": 0.1, "supply_elasticity.abroad": INF})
    expected = {"price.home": 10, "producer_surplus.home": 42, "consumer_surplus.home": -58.5, "revenue.home": 13}
    expected |= {"welfare.home": -3.5, "welfare.abroad": 0, "net_exports.home": 70, "net_exports.abroad": -70}
    assert_gives(result, expected | {"quantity.home": 10, "consumption.home": -5}, ("", "exact."))


@pytest.mark.parametrize(
    ("same", "collector"),
    [
        ({"export_tax.abroad": 0.1}, "revenue.abroad"),
        ({"tax.home": 1 / 1.1 - 1, "consumption_tax.home": 0.1}, "revenue.home"),
        ({"max_trade.home": None}, "rent.home"),
        ({"max_trade.abroad": None}, "rent.abroad"),
    ],
)
def test_policies_that_are_equivalent_to_a_tariff(world, same, collector):
    tariff = solved(world, {"tariff.home": 0.1})
    as_much = float(-tariff["net_exports.home"] / 200)
    result = solved(world, {name: value or as_much for name, value in same.items()})
    shared = ("price.home", "price.abroad", "surplus.home", "surplus.abroad", "surplus.total")
    expected = {name: float(tariff[name]) for name in shared} | {collector: float(tariff["revenue.home"])}
    assert_gives(result, expected, ("", "exact."))


def test_an_export_ban_leaves_each_region_alone(world):
    result = solved(world, {"max_trade.abroad": -1})
    assert_gives(result, {"price.home": 200 / 7, "price.abroad": -200 / 34, "rent.abroad": 0}, ("", "exact."))


def test_removing_a_tariff_in_force(world):
    """Production and consumption are at the world price, so at home they are worth a quarter more."""
    protected = world.rebased({"tariff.home": 0.25, "supply_elasticity.abroad": INF})
    expected = {"price.home": -20, "revenue.home": -50, "producer_surplus.home": -90, "welfare.home": 17.5}
    assert_gives(solved(protected, {"tariff.home": 0}), expected, ("", "exact."))


def test_a_region_that_is_partly_shielded_from_the_world_price(world):
    shock = {"supply_elasticity.abroad": INF, "supply_shift.abroad": 0.1, "price_transmission.home": 0.4}
    assert_gives(solved(world, shock), {"price.world": 10, "price.home": 4, "rent.home": -0.06 * 172}, ("", "exact."))


def test_trade_that_changes_direction_under_a_tariff_warns(world):
    glut = {"supply_shift.home": -0.8}
    assert not warns_of(solved(world, glut), "changes direction")
    assert warns_of(solved(world, glut | {"tariff.home": 0.05}), "changes direction")


def test_a_region_with_no_net_trade_or_no_production():
    markets = {
        "balanced": {"production": 2, "consumption": 2, **CURVES},
        "city": {"consumption": 1, "demand_elasticity": -1.25, "region": "north"},
        "farm": {"supply_elasticity": 1.5, "region": "north"},
    }
    model = agjax.build("edm", markets=markets, trade={"world": {"markets": ["*"], "price": 100}})
    result = solved(model, {"supply_shift.balanced": -0.033})
    assert_gives(result, {"price.city": -1.2, "quantity.city": 1.5, "net_exports.balanced": 3.3, "quantity.world": 1.5})
    assert result["welfare.north"] == pytest.approx(1.2 * (1.0075 - 0.991))


@pytest.fixture(scope="module")
def gsim():
    flows = {"flows": str(outside("gsim/flows.csv")), "armington": 5, "tariffs_as": "powers"}
    flows |= {"tariff": "tariff_power_before", "scenarios": {"free_trade": "tariff_power_after"}}
    with pytest.warns(agjax.AgjaxWarning, match='"supply_e", "demand_e", "armington"., whose numbers nothing uses'):
        return agjax.build(
            "edm", markets=dict.fromkeys(["us", "jp", "eu", "rw"], CURVES), trade={"g": flows}, exact=True
        )


def test_gsim_in_levels(gsim):
    result = gsim.solve(gsim.scenario("free_trade"))
    np.testing.assert_allclose(result["exact.price.*"], [12.646, -3.229, 7.933, -1.733], atol=5e-4)
    np.testing.assert_allclose(result["exact.welfare.*"], [51.95, -38.24, 49.84, -51.19], atol=5e-3)


def test_gsims_published_figures_are_the_derivatives_times_the_cuts(gsim):
    """Francois and Hall (2003)."""
    slopes = agjax.jacobian(gsim, "price.*", ["tariff.us.eu", "tariff.eu.us"], gsim.params)
    np.testing.assert_allclose(slopes @ np.array([-0.41, -0.32]), [7.92, -3.16, 4.80, -1.84], atol=5e-3)


FLOWS = "exporter,importer,value,tariff,deal\na,a,300,0,0\na,b,100,10%,0\nb,b,200,0,0\nb,a,0,0.2,0\n"
MODEL = """format = 1
kind = "edm"
[markets]
wool_a = { region = "a", supply_elasticity = 1, demand_elasticity = -1 }
wool_b = { region = "b", supply_elasticity = 1, demand_elasticity = -1, armington = 2 }
[trade.wool]
flows = "flows.csv"
armington = 4
scenarios = { deal = "deal" }
[scenarios.deal]
"supply_shift.wool_b" = -0.01
"""


def test_a_tables_scenario_joins_the_files_and_survives_saving(cli):
    Path("flows.csv").write_text(FLOWS)
    Path("model.toml").write_text(MODEL)
    model = agjax.load("model.toml")
    deal = model.scenario("deal")
    assert (model.params["tariff.wool_a.wool_b"], deal["tariff.wool_a.wool_b"]) == (0.1, 0)
    assert (deal["supply_shift.wool_b"], list(deal["armington.*"])) == (-0.01, [4, 2])
    Path("kept").mkdir()
    agjax.save(model.rebased({"armington.wool_b": 3}), "kept/model.toml")
    Path("flows.csv").write_text(FLOWS.replace("10%,0", "10%,0.05"))
    saved = agjax.load("kept/model.toml").scenario("deal")
    assert (saved["armington.wool_b"], saved["tariff.wool_a.wool_b"]) == (3, 0.05)
    assert cli("report", "model.toml", "--out", "page.html").code == 0
    assert "Gain: b" in Path("page.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("a,b,100", "a,c,100", r'flows.csv.*3.*no market "c"'),
        ("a,b,100", "a,b,-100", "cannot be negative"),
        ("a,b,100", "a,a,100", "has a row already"),
        ("100,10%", "100,", "flows.csv.*3"),
        ("b,b,200", "b,b,0", "has sellers, but is the exporter of no flow"),
        ("armington = 4\n", "", "how readily"),
        ("armington = 2", "value = 2", "come from its flows"),
        ("armington = 2", "tariff = 0.2", "part of a world market"),
        ("[trade.wool]", "[trade.wool_a]", "a market has that name"),
    ],
)
def test_mistakes_in_flows(cli, old, new, words):
    Path("flows.csv").write_text(FLOWS.replace(old, new))
    Path("model.toml").write_text(MODEL.replace(old, new))
    with pytest.raises(agjax.InputError, match=words):
        agjax.load("model.toml")


def test_tariffs_that_look_like_percentages_warn():
    flows = pd.DataFrame({"exporter": "a", "importer": ["a", "b"], "value": 100, "tariff": [0, 15]})
    markets = {"a": CURVES, "b": {"demand_elasticity": -1}}
    with pytest.warns(agjax.AgjaxWarning, match="15 is read as 1500%"):
        agjax.build("edm", markets=markets, trade={"g": {"flows": flows, "armington": 3}})
    model = agjax.build("edm", markets=markets, trade={"g": {"flows": flows, "armington": 3, "tariffs_as": "per_cent"}})
    assert model.params["tariff.a.b"] == 0.15


@pytest.mark.parametrize(
    ("home", "abroad", "words"),
    [
        ({}, {"production": 1000}, "production is worth 1,400 but consumption 1,600"),
        ({"export_tax": 0.1}, {}, "it imports, so it has no export_tax"),
        ({}, {"tariff": 0.1}, "it exports, so it has no tariff"),
        ({"production": None}, {}, "can leave out only one"),
        ({"supply_elasticity": None}, {}, "has no seller"),
    ],
)
def test_mistakes_in_a_world_market(home, abroad, words):
    with pytest.raises(agjax.InputError, match=words):
        two_regions(home, abroad)
