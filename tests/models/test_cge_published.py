"""Other people's economies, as they were saved, against their own solutions and pystdcge."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import agjax
from agjax.files.studies import document
from tests.models.cge_checks import assert_derivatives, assert_identities, base_year
from tests.support import outside

PHILIPPINES = "nexus/002_IFPRI_SAM_PHL_2018_SAM.csv"
PEP_ROLES = {
    "industries": ["J_*"],
    "commodities": ["I_*"],
    "exports": ["X_*"],
    "margins": ["I_SER"],
    "factors": ["L_*", "K_*"],
    "households": ["AG_H*"],
    "enterprises": ["AG_FIRM"],
    "government": ["AG_GVT"],
    "foreign": ["AG_ROW"],
    "investment": ["OTH_INV"],
    "inventories": ["OTH_VSTK"],
    "direct_taxes": ["AG_TD"],
    "tariffs": ["AG_TM"],
    "product_taxes": ["AG_TI"],
    "factor_taxes": ["AG_USK", "AG_SK", "AG_CAP", "AG_LAND"],
}

# Each shock as we write it, and as pystdcge does.
NEXUS_SHOCKS = [
    ({"tariff.*": 0}, {"tm_scale": 0}),
    (
        {"export_price.cfood": 1.25, "import_price.cmach": 0.8},
        {"pwe_scale": {"cfood": 1.25}, "pwm_scale": {"cmach": 0.8}},
    ),
    ({"factor_supply.flnd": 0.8, "sales_tax.*": {"percent": 50}}, {"qfs_scale": {"flnd": 0.8}, "tq_scale": 1.5}),
    ({"remittance.hhd*": {"percent": -50}, "foreign_saving": 0}, {"remit_scale": 0.5, "fsav_scale": 0}),
    ({"factor_productivity.amaiz.*": 1.2}, {"tfp_scale": {"amaiz": 1.2}}),
    ({"transfer.hhd-r1": {"add": 20}}, {"trg_h_add": {"hhd-r1": 20}}),
    ({"factor_income_from_abroad.*": {"percent": 100}}, {"frow_in_scale": 2}),
]
HOLD_GOVERNMENT = {"free": "government_saving", "fix": "government"}
HOLD_INVESTMENT = {"free": "saving_scale", "fix": "investment"}
CLOSURES = {
    "savings": ({}, {"closure": "savings"}),
    "investment, with capital fixed": (
        {"swaps": [HOLD_GOVERNMENT, HOLD_INVESTMENT], "factors": {"fcap": {"mobility": 0}}},
        {"closure": "investment", "capital": "fixed"},
    ),
}


def nexus(country, **keys):
    path = outside("nexus/ethiopia.toml")
    keys["scenarios"] = {str(number): ours for number, (ours, _) in enumerate(NEXUS_SHOCKS)}
    if country == "ethiopia":
        return agjax.load(path, **keys)
    roles = document(path)["accounts"] | {"production_taxes": ["atax"], "inventories": ["dstk"]}
    sam = {"file": str(outside(PHILIPPINES)), "decimal": "."}
    with pytest.warns(agjax.AgjaxWarning, match="balancing moved"):
        return agjax.load(path, sam=sam, accounts=roles, balance=True, **keys)


def peer(country, **options):
    """pystdcge reads the file, and balances the Philippines, for itself."""
    cge = pytest.importorskip("pystdcge.cge")
    path = outside("nexus/IFPRI_SAM_ETH_2022_SAM.csv" if country == "ethiopia" else PHILIPPINES)
    sam = cge.SAM.load_for_model(path, rounded=True)
    if country == "ethiopia":
        sam.table.loc["dstk"] = sam.table["dstk"] = 0.0
    return cge.CGE(sam, margins="split", home="separate", **options)


def peers_results(model, shock):
    base, new = model.solve(), model.solve(shock)
    assert new.ok and abs(new["WALRAS"]) < 1e-4
    prices = np.prod(new["PQ"][:, None] ** model.beta, 0) * np.prod(new["PX"][:, None] ** model.beta_h, 0)
    found = dict(zip((f"household_welfare.{name}" for name in model.H), new["EH"] / prices - base["EH"], strict=True))
    found |= dict(zip((f"output.{name}" for name in model.A), 100 * (new["QA"] / base["QA"] - 1), strict=True))
    return found | {"investment": 100 * (new["IADJ"] - 1)}


def test_ethiopia_runs_as_it_stands_and_matches_its_reference():
    model = agjax.load(outside("nexus/ethiopia.toml"))
    right = pd.read_csv(outside("nexus/ethiopia_reference.csv"))
    both = right.merge(agjax.run(model), on=["scenario", "variable"], how="left", suffixes=("", "_ours"))
    np.testing.assert_allclose(both["value_ours"], both["value"], rtol=1e-3, atol=1e-3)
    assert_identities(model, model.scenario("fuel"))


def test_enterprises_listed_as_a_household_are_refused():
    path = outside("nexus/ethiopia.toml")
    roles = document(path)["accounts"] | {"households": ["hhd-*", "ent"], "enterprises": []}
    with pytest.raises(agjax.InputError, match='"ent" is listed under households.*List it under enterprises'):
        agjax.load(path, accounts=roles)


@pytest.mark.real_size
@pytest.mark.parametrize("closure", CLOSURES)
@pytest.mark.parametrize("country", ["ethiopia", "philippines"])
def test_shocks_and_closures_match_pystdcge(country, closure):
    ours, theirs = CLOSURES[closure]
    model, other = nexus(country, **ours), peer(country, **theirs)
    for number, (_, shock) in enumerate(NEXUS_SHOCKS):
        result = assert_identities(model, model.scenario(str(number)))
        right = peers_results(other, shock)
        assert {name: float(result[name]) for name in right} == pytest.approx(right, rel=0.01, abs=0.02), shock


def pep():
    elasticities = {"value_added": 1.5, "transformation": 2, "products": 2, "export_demand": -2, "frisch": -1.5}
    keys = {"sam": outside("pep/SAM-V2_0.xls"), "blank_is_zero": True, "numeraire": "exchange_rate"}
    return agjax.build("cge", accounts=PEP_ROLES, elasticities=elasticities, **keys)


def test_the_pep_matrix_reproduces_its_base_year():
    """Each right value is a sum of the sheet's own cells."""
    residual, state = base_year(pep())
    assert residual < 1e-14
    np.testing.assert_allclose(state.output[0], [25711, 17539, 21335, 8255])
    np.testing.assert_allclose(state.hired[0].sum(0), [15297, 12027, 13110, 6233])
    np.testing.assert_allclose(state.imports, [2613, 1458, 9970, 1691, 0])
    np.testing.assert_allclose(state.exports, [7417, 241, 1180, 2653, 0])
    np.testing.assert_allclose(state.income[0], [12651, 13190, 6242 - 10, 10441 - 10, 5249])
    np.testing.assert_allclose([state.revenue, state.trade_balance], [9665 - 30, 11670 - 15732])
    np.testing.assert_allclose([state.gdp_income, state.expenditure.gdp.value], 46667 + 2500 + 4375 + 2026 - 1986 + 99)


def simple():
    path = str(outside("gempack_simple/simdata.har"))
    return agjax.build(
        "cge",
        use={"file": path, "header": "USE"},
        value_added={"file": path, "header": "FACT"},
        numeraire="exchange_rate",
        accounts={
            "factors": ["Capital", "Labor"],
            "households": ["Hou"],
            "government": ["Gov"],
            "investment": ["Inv"],
            "foreign": ["imp", "Exp"],
        },
        elasticities={"armington": {"file": path, "header": "SIG"}, "value_added": 0.5, "export_demand": -5},
        factors={"Capital": {"mobility": 0}},
        swaps=[
            {"free": "saving_shift", "fix": "share_of_gdp.consumption"},
            {"free": "tax_shift", "fix": "share_of_gdp.government"},
            {"free": "foreign_saving", "fix": "share_of_gdp.investment"},
        ],
        scenarios={"import_prices": {"import_price.*": 1.1}, "srv_labour": {"factor_productivity.srv.Labor": 1 / 0.9}},
    )


def test_simple_loads_from_its_har_file_and_matches_its_reference():
    model = simple()
    right = pd.read_csv(outside("gempack_simple/reference.csv"))
    both = right.merge(agjax.run(model), on=["scenario", "variable"], how="left")
    np.testing.assert_allclose(both["value"], both["published"], atol=1e-6)
    assert_identities(model, model.scenario("srv_labour"))


@pytest.mark.real_size
@pytest.mark.parametrize(
    ("load", "good"),
    [(lambda: nexus("ethiopia"), "cfood"), (lambda: nexus("philippines"), "cfood"), (pep, "I_FOOD"), (simple, "mnf")],
    ids=["ethiopia", "philippines", "pep", "simple"],
)
def test_identities_and_derivatives(load, good):
    model = load()
    params = model.params.set({f"import_price.{good}": 1.3, f"tariff.{good}": 0.05})
    assert model.solve(model.params).iterations == 0
    assert_identities(model, params)
    assert_derivatives(
        model, params, ["gdp", "welfare", "output.*"], [f"elasticity.armington.{good}", f"tariff.{good}"]
    )


@pytest.mark.filterwarnings("ignore:.*thousands separator")
@pytest.mark.parametrize("table", ["pep/SAM-V2_0.xls", "nexus/IFPRI_SAM_ETH_2022_SAM.csv", PHILIPPINES])
def test_a_draft_gives_each_account_its_role(cli, table):
    assert cli("new", "cge", "m.toml", "--from", str(outside(table))).code == 0
    found = document(Path("m.toml"))["accounts"]
    if table.startswith("pep"):
        assert found["margins"] == ["I_SER"] and found["factor_taxes"] == PEP_ROLES["factor_taxes"][:3]
        assert base_year(agjax.load("m.toml"))[1].gdp_income == pytest.approx(53681)
    else:
        assert [found[role] for role in ("enterprises", "margins", "tariffs")] == [["ent"], ["trc"], ["mtax"]]
        assert {name[0] for name in found["industries"]} == {"a"} and {name[0] for name in found["commodities"]} == {
            "c"
        }
        assert len(found["industries"]) == len(found["commodities"]) >= 40
        assert len(found["households"]) == 10 and len(found["factors"]) == 5
