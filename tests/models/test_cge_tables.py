"""Every form of table, and every way of saving one, gives the same economy."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import agjax
from agjax.files.source import Source
from agjax.files.studies import document, starters, studies
from tests.models.cge_checks import base_year
from tests.models.cge_in_levels import GOODS, HOMES, INDUSTRIES, ROLES, sam

SAM = sam()
STARTER = document(starters()["cge"]) | {"sam": pd.read_csv(starters()["cge"].with_name("sam.csv"), index_col=0)}


def built(table=SAM, **keys):
    return agjax.build("cge", **{"sam": table, "accounts": ROLES, "numeraire": "cpi"} | keys)


def data(model):
    return model.closure.economy.data


def assert_same_flows(first, second, tolerance=1e-9):
    for name in data(first).axes():
        np.testing.assert_allclose(
            getattr(data(first), name), getattr(data(second), name), atol=tolerance, err_msg=name
        )


def with_checks(table, total="TOT"):
    checked = table.assign(**{total: table.sum(axis=1), "check": table.sum(axis=1) - table.sum()})
    checked.loc[total] = table.sum()
    return checked


def described(table):
    return table.rename_axis("code").reset_index().assign(title=[f"The {name} account" for name in table.index])


LAYOUTS = {
    "descriptions first": lambda: described(SAM).set_index("title").to_csv(),
    "descriptions last": lambda: described(SAM).to_csv(index=False),
    "totals and checks": lambda: with_checks(SAM, "Total receipts").to_csv(),
    "unnamed checks": lambda: with_checks(SAM).rename(index={"TOT": ""}, columns={"TOT": "", "check": ""}).to_csv(),
    "a row of descriptions above": lambda: "SAM\n," + ",".join(f"The {name}" for name in SAM) + "\n" + SAM.to_csv(),
    "a row of units below": lambda: SAM.to_csv().replace("\n", "\n" + ",$m" * len(SAM) + "\n", 1),
    "headings among the rows": lambda: SAM.to_csv().replace("\nlabour,", "\nPrimary factors\nlabour,") + "Source: us",
    "another order of columns": lambda: SAM[SAM.columns[::-1]].to_csv(sep=";", decimal=","),
    "an empty account": lambda: SAM.reindex(index=[*SAM, "spare"], columns=[*SAM, "spare"], fill_value=0).to_csv(),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_matrix_as_it_may_be_saved(tmp_path, layout):
    (tmp_path / "sam.csv").write_text(LAYOUTS[layout]())
    assert_same_flows(built(tmp_path / "sam.csv"), built())


def test_two_header_rows_in_a_range_of_a_sheet(tmp_path):
    """Industries and commodities share names, and a group is written only over the first of its members."""
    names = {"farm": "grain", "mill": "flour", "shop": "trade"}
    groups = ["act" if name in INDUSTRIES else "com" if name in GOODS else "other" for name in SAM]
    labels = pd.MultiIndex.from_arrays([groups, [names.get(name, name) for name in SAM]])
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame(SAM.to_numpy(), labels, labels).to_excel(book, sheet_name="SAM", startrow=3, startcol=1)
        (SAM * 2).to_excel(book, sheet_name="SAM", startrow=40)
    roles = {role: [f"other_{name}" for name in listed] for role, listed in ROLES.items()}
    roles |= {"industries": ["act_*"], "commodities": ["com_*"]}
    table = {"file": str(tmp_path / "book.xlsx"), "range": "B4:AH36"}
    assert_same_flows(built(table, accounts=roles, belongs_to={"other_tax_labour": "other_labour"}), built())


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"table": SAM.rename(index={"vat": ""})}, "row's name is blank"),
        ({"table": SAM.rename(columns={"vat": ""})}, "has no header, and is not a total"),
        ({"accounts": ROLES | {"home_margins": [], "industries": [*INDUSTRIES, "carting"]}}, "List it under margins"),
        ({"accounts": ROLES | {"enterprises": [], "households": [*HOMES, "firms"]}}, "List it under enterprises"),
        (
            {"accounts": ROLES | {"enterprises": ["firms", "urban"], "households": ["rural"]}},
            r'"urban" \(enterprises\)',
        ),
        ({"accounts": ROLES | {"product_taxes": ["duty"], "tariffs": ["vat"]}}, "trade has a tariff but no imports"),
        ({"belongs_to": {"vat": "labour"}}, 'no account of exports or of a factor tax "vat"'),
        ({"aggregate": {"mixed": ["farm", "labour"]}}, "holds both industries and factors"),
        ({"aggregate": {"a": ["farm"], "b": ["f*m"]}}, '"farm" is in both a and b'),
        ({"table": SAM.rename(columns={"farm": "farms"}), "balance": True}, "farm has a row but no column"),
        ({"table": SAM.assign(vat=0.0), "balance": True}, 'would delete the 1 in the row "vat"'),
        ({"table": SAM.T}, "transpose the table"),
        ({"chain_steps": 0}, "chain_steps: 0 is out of range"),
    ],
)
def test_mistakes(keys, message):
    with pytest.raises(agjax.InputError, match=message):
        built(**keys)


def disturbed(seed):
    """Every cell moves by up to a fifth, and a loss, negative imports and a negative purchase may appear."""
    rng = np.random.default_rng(seed)
    table = SAM * rng.uniform(0.8, 1.2, SAM.shape)
    for cell in [("capital", "mill"), ("world", "trade"), ("fuel", "urban")]:
        table.loc[cell] = -2.0 if rng.random() < 0.5 else table.loc[cell]
    return table


@pytest.mark.parametrize("seed", range(6))
def test_a_disturbed_matrix_is_balanced_and_its_base_year_is_an_equilibrium(seed):
    table = disturbed(seed)
    with pytest.raises(agjax.InputError, match="add balance = true"):
        built(table)
    with pytest.warns(agjax.AgjaxWarning, match=r"balancing moved \d+ cells.*Most: \w+ to \w+, from"):
        model = built(table, balance=True, paid_abroad=["shares", "fixed"][seed % 2])
    cells = agjax.accounts(model)
    assert (np.sign(cells["value"]) == np.sign(cells["saved"])).all()
    receipts, payments = (cells.groupby(side)["value"].sum() for side in ("row", "column"))
    np.testing.assert_allclose(receipts, payments, atol=1e-9)
    residual, state = base_year(model)
    assert residual < 1e-13 and state.gdp_income == pytest.approx(state.expenditure.gdp.value)


def test_balancing_minimises_cross_entropy():
    table = STARTER["sam"].astype(float)
    table.loc["food", "urban"] += 30
    with pytest.warns(agjax.AgjaxWarning, match="Most: urban to food, from 110"):
        cells = agjax.accounts(agjax.build(**STARTER | {"sam": table, "balance": True})).query("saved != 0")
    saved = cells["saved"].to_numpy()
    gaps = pd.get_dummies(cells["row"]).astype(float) - pd.get_dummies(cells["column"]).astype(float)
    best = minimize(
        lambda x: x @ (np.log(x / saved) - 1),
        saved,
        jac=lambda x: np.log(x / saved),
        bounds=[(1e-3, None)] * len(saved),
        constraints={"type": "eq", "fun": lambda x: (x @ gaps.to_numpy())[1:]},
        options={"ftol": 1e-13, "maxiter": 500},
    )
    np.testing.assert_allclose(cells["value"], best.x, rtol=1e-4)


def test_aggregation_by_lists_or_a_table_is_that_of_the_summed_matrix(tmp_path):
    groups = {"mill": "town", "shop": "town", "grain": "crops", "flour": "crops", "rural": "people", "urban": "people"}
    summed = SAM.groupby(lambda name: groups.get(name, name), sort=False).sum()
    summed = summed.T.groupby(lambda name: groups.get(name, name), sort=False).sum().T
    roles = {role: list(dict.fromkeys(groups.get(name, name) for name in names)) for role, names in ROLES.items()}
    lists = {group: [name for name in groups if groups[name] == group] for group in groups.values()}
    pd.Series(groups, name="group").rename_axis("account").to_csv(tmp_path / "map.csv")
    for mapping in (lists, str(tmp_path / "map.csv")):
        assert_same_flows(built(aggregate=mapping), built(summed, accounts=roles))


def test_regions_are_aggregated_and_balanced_too():
    keys = document(studies()["murray-darling-small"])
    use = pd.read_csv(studies()["murray-darling-small"].with_name(keys["use"]))
    use.loc[1, "households"] += 50
    plain = {"water": None, "forecasts": [], "scenarios": {}, "parameters": {}, "uncertainty": {}}
    with pytest.warns(agjax.AgjaxWarning, match="balancing moved"):
        model = agjax.load("murray-darling-small", use=use, balance=True, aggregate={"basin": ["*_basin"]}, **plain)
    whole = data(agjax.load("murray-darling-small"))
    assert data(model).regions == ["basin", "rest"]
    np.testing.assert_allclose(data(model).trade[:, 0, 1].sum(), whole.trade[:, :2, 2].sum(), rtol=0.01)


USE = pd.DataFrame(
    {
        "crops": [10, 5, 30, 14, 1],
        "shops": [20, 10, 60, 20, 0],
        "people": [60, 50, 0, 0, 0],
        "building": [6, 15, 0, 0, 0],
        "abroad": [24, 0, 0, 0, 0],
    },
    index=["crops", "shops", "wages", "profit", "rates"],
)
SUPPLY = pd.DataFrame(
    {"crops": [55, 5], "shops": [10, 100], "abroad": [20, 0], "markup": [28, -28], "vat": [7, 3]}, index=USE.index[:2]
)
FINAL = {"factors": ["wages", "profit"], "households": ["people"], "investment": ["building"], "foreign": ["abroad"]}


def supply_and_use(**keys):
    roles = FINAL | {"margins": ["markup"], "product_taxes": ["vat"], "production_taxes": ["rates"]}
    return agjax.build("cge", **{"supply": SUPPLY, "use": USE, "accounts": roles, "numeraire": "cpi"} | keys)


def test_supply_and_use_tables_with_imports_by_user():
    imports = pd.DataFrame({"crops": [0], "shops": [8], "people": [12]}, index=["crops"])
    model = supply_and_use(import_use=imports)
    residual, state = base_year(model)
    assert residual < 1e-14 and state.gdp_income == pytest.approx(30 + 14 + 1 + 60 + 20 + 7 + 3)
    np.testing.assert_allclose(data(model).make[0], [[55, 5], [10, 100]])
    assert data(model).export_margin.sum() == pytest.approx(28 * 24 / (120 - 7))
    shares = model.closure.economy.import_share[0, 0]
    assert shares[0] == 0 and shares[1] / shares[2] == pytest.approx((8 / 20) / (12 / 60))
    with pytest.raises(agjax.InputError, match="those who import it buy only"):
        supply_and_use(import_use=imports.assign(crops=1, shops=0, people=0))
    with pytest.raises(agjax.InputError, match="crops: use is 125 but supply is 120"):
        supply_and_use(use=USE.assign(abroad=[29, 0, 0, 0, 0]))
    with pytest.warns(agjax.AgjaxWarning, match="balancing moved"):
        assert base_year(supply_and_use(use=USE.assign(abroad=[29, 0, 0, 0, 0]), balance=True))[0] < 1e-13


def test_a_use_table_by_source_keeps_each_users_imports():
    home = USE[:2].assign(people=[30, 50], shops=[0, 30], abroad=[14, 15])
    imported = pd.DataFrame({"crops": [0, 0], "people": [9, 3], "abroad": [2, 0]}, index=home.index)
    use = pd.concat({"home": home, "abroad": imported}).fillna(0).swaplevel().reset_index()
    keys = {"accounts": FINAL | {"production_taxes": ["rates"]}, "numeraire": "cpi", "balance": True}
    with pytest.warns(agjax.AgjaxWarning, match="balancing moved"):
        model = agjax.build("cge", use=use, value_added=USE.iloc[2:, :2], **keys)
    np.testing.assert_allclose(data(model).imported_use[0, :, :3], [[0, 0, 9], [0, 0, 3]], atol=1e-12)
    assert base_year(model)[0] < 1e-13


def test_elasticities_from_a_table(tmp_path):
    (tmp_path / "e.csv").write_text("good,armington,income\nGrain,3.5,0.5\nfuel,0.2,2\n")
    named = {key: {"file": str(tmp_path / "e.csv"), "column": key} for key in ("armington", "income")}
    with pytest.warns(agjax.AgjaxWarning, match="for flour, trade, which keep the default"):
        params = built(elasticities=named).params
    with pytest.raises(agjax.InputError, match="say which column"):
        built(elasticities={"armington": str(tmp_path / "e.csv")})
    assert params["elasticity.armington.*"].tolist() == [3.5, 2, 2, 0.2]
    assert params["elasticity.income.*.urban"].tolist() == [0.5, 1, 1, 2]


def test_tables_go_out_to_a_har_file_and_come_back(cli):
    """Some names are longer than GEMPACK allows, or have letters that it does not."""
    names = {"farming": "Élevage and cropping", "services": "Élevage and services"}
    STARTER["sam"].rename(index=names, columns=names).to_csv("sam.csv")
    assert cli("new", "cge", "--from", "sam.csv").code == 0
    assert cli("accounts", "sam.toml", "--out", "sam.har").code == 0
    again = agjax.load("sam.toml", sam="sam.har")
    assert data(again).industries == ["Élevage and cropping", "food", "Élevage and services"]
    assert_same_flows(again, agjax.load("sam.toml"))


def test_a_draft_names_each_role_and_says_that_it_is_a_guess(cli):
    SAM.replace(0, np.nan).to_csv("mine.csv")
    assert cli("new", "cge", "m.toml", "--from", "mine.csv").code == 0
    drafted = document(Path("m.toml"))
    for role in ("industries", "commodities", "factors", "households", "enterprises", "government", "foreign"):
        assert drafted["accounts"][role] == ROLES[role]
    assert (
        drafted["blank_is_zero"]
        and "guesses" in drafted["notice"]
        and '"docks",  # CHECK' in Path("m.toml").read_text()
    )
    assert "already exists" in cli("new", "cge", "m.toml", "--from", "mine.csv").err
    assert "cannot be drafted" in cli("new", "edm", "n.toml", "--from", "mine.csv").err


def test_the_numeraire_and_closure_are_printed_with_the_results(cli):
    cli("new", "cge", "m.toml")
    printed = " ".join(cli("run", "m.toml").out.split())
    assert "Numeraire: consumer prices." in printed and "tax_shift moves to hold government" in printed
    assert "Re-exports are left out of imports and exports: fuel." in built().legend.basis


def test_an_export_crop_whose_margins_exceed_its_use_at_home():
    payments = {
        "farm": {"labour": 40},
        "shop": {"labour": 60},
        "coffee": {"farm": 40, "margin": 12},
        "trade": {"shop": 60, "world": 45},
        "margin": {"trade": 12},
        "labour": {"people": 100},
        "people": {"coffee": 7, "trade": 88, "vat": 5},
        "vat": {"state": 5},
        "state": {"trade": 5},
        "world": {"coffee": 45},
    }
    table = pd.DataFrame(payments, index=list(payments), dtype=float).fillna(0)
    table.loc["farm", "people"] = 10  # home consumption, which the household's tax spares
    table.loc["labour", "farm"] += 10
    table.loc["people", "labour"] += 10
    roles = {"commodities": ["coffee", "trade"], "margins": ["margin"], "factors": ["labour"], "households": ["people"]}
    model = built(table, accounts=roles | {"foreign": ["world"], "product_taxes": ["vat"], "government": ["state"]})
    assert data(model).export_margin.sum() == pytest.approx(12 * 45 / 52) and base_year(model)[0] < 1e-14
    assert model.params["product_tax.people"] == pytest.approx(5 / 95)


def test_a_negative_column_of_imports_does_not_cancel_exports():
    table = USE.assign(crops=[10, 5, 30, 54, 1], people=[80, 50, 0, 0, 0], imports=[-40, 0, 0, 0, 0])
    table.loc["profit", "shops"] = -10
    roles = FINAL | {"foreign": ["abroad", "imports"], "production_taxes": ["rates"]}
    model = agjax.build("cge", io_table=table, accounts=roles, numeraire="cpi")
    assert (data(model).exports.sum(), data(model).imports.sum()) == pytest.approx((24, 40))
    assert base_year(model)[0] < 1e-14


def test_amounts_that_repeat_are_not_taken_for_names(tmp_path):
    """Small whole numbers, under names that the rows and columns share, do not share, or that are numbers too."""
    rng = np.random.default_rng(0)
    for number in range(300):
        rows, columns = [("abc", "abcde"), ("abc", "vwxyz"), ("1234", "1234fg")][number % 3]
        table = pd.DataFrame(rng.choice([0, 0, 0, 1, 2, 10], (len(rows), len(columns))), list(rows), list(columns))
        table.to_csv(tmp_path / "t.csv")
        assert Source().accounts(tmp_path / "t.csv").header[2:] == list(columns), table


def test_a_missing_value_is_not_read_as_zero_in_silence(tmp_path):
    (tmp_path / "sam.csv").write_text(SAM.to_csv().replace(",0.0", ",NA", 1))
    with pytest.warns(agjax.AgjaxWarning, match='cell B2: "NA" marks a missing value'):
        built(tmp_path / "sam.csv", blank_is_zero=True)
