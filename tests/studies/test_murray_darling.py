import filecmp

import jax
import numpy as np
import pytest

import agjax
from agjax.files.studies import document, studies
from agjax.models.cge.results import present_value
from experiments import murray_darling, murray_darling_data

BASIN = ["nsw_basin", "victoria_basin"]


@pytest.fixture(scope="module")
def basin():
    return agjax.load("murray-darling-small")


def solved(model, **changes):
    return model.solve(model.scenario("buyback").set(changes)).require()


def test_the_script_rebuilds_the_bundled_files_and_the_full_size_loads(tmp_path):
    murray_darling_data.write(tmp_path)
    for path in tmp_path.glob("*.toml"):
        assert filecmp.cmp(path, studies()[path.stem], shallow=False)
    models = [agjax.load(path) for path in (tmp_path / "murray-darling.toml", "murray-darling")]
    ours, bundled = (model.closure.economy for model in models)
    np.testing.assert_allclose(ours.output, bundled.output, rtol=1e-6)
    assert bundled.output.shape == (19, 35) and len(bundled.data.commodities) == 28
    assert models[1]._water.volume[:13].sum() == pytest.approx(5820, rel=0.005)


def test_the_base_year_needs_no_iteration(basin):
    """With constant exogenous variables and no growth in capital, the base year repeats itself."""
    still = {"numeraire": 1, "allocation.*": 1, "factor_supply.*": 1, "export_demand.*": 1, "capital_growth": 0}
    still |= {"forecast.gdp.*": 0, "forecast.water_price.*": 0.03, "interest_rate": 0}
    result = basin.rebased(basin.params.set(still)).solve()
    assert result.valid and result.iterations == 0


def test_the_baseline_hits_its_forecasts_and_no_shock_is_no_deviation(basin):
    result = basin.solve()
    assert np.abs(result["gdp.*"]).max() < 1e-8
    np.testing.assert_allclose(
        result["baseline_water_price.southern_basin"], basin.params["forecast.water_price.southern_basin"]
    )
    growth = np.diff(np.log(result["baseline_gdp.national"] / basin.params["numeraire"]))
    np.testing.assert_allclose(growth, np.log(1.043), atol=0.01)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"water_trade.*": 0, "proceeds.*": 0},
        {"trade_cap.*": 0.01},
        {"allocation.*.2015": 4},
        {"drought.*.2013": 2, "rainfall.*.2013": 0.3},
    ],
)
def test_identities(basin, changes):
    r, dearer = solved(basin, **changes), solved(basin, **changes, numeraire={"percent": 100})
    assert r.valid and np.abs(r["walras"]).max() < 1e-4
    np.testing.assert_allclose(r["gdp_income.*"], r["gdp_expenditure.*"], rtol=1e-10)
    np.testing.assert_allclose([dearer["gdp.*"], dearer["consumption.*"]], [r["gdp.*"], r["consumption.*"]], atol=1e-7)
    np.testing.assert_allclose(dearer["water_price.*"], 2 * r["water_price.*"], atol=1e-10)
    supplied = r["water_allocated.*"] + r["water_rain.*"] - r["buyback_volume.*"] + r["water_traded.*"]
    np.testing.assert_allclose(r["water_use.*"] + r["water_unused.*"], supplied, atol=1e-7)
    np.testing.assert_allclose([r["water_traded.southern_basin"], r["trade_balance"] / 100], 0, atol=1e-6)
    assert r["water_unused.*"].min() > -1e-7 and np.abs(r["water_unused.rest"] * r["water_price.rest"]).max() < 1e-7


def test_one_price_in_the_basin_and_a_gap_only_where_a_cap_binds(basin):
    free, capped = solved(basin), solved(basin, **{"trade_cap.*": 0.03})
    np.testing.assert_allclose(*(free[f"water_price.{region}"] for region in BASIN), atol=1e-11)
    gap = np.array([capped["water_price.southern_basin"] - capped[f"water_price.{region}"] for region in BASIN])
    room = np.array([0.03 * capped[f"water_use.{region}"] + capped[f"water_traded.{region}"] for region in BASIN])
    assert gap.max() > 1e-3 and min(gap.min(), room.min()) > -1e-7 and np.abs(gap * room).max() < 1e-7


def test_the_papers_findings_in_direction(basin):
    r = solved(basin)
    assert r["water_price.southern_basin", 2018] > 2 * r["baseline_water_price.southern_basin", 2018]
    assert r["factor_use.southern_basin.dry.irrigable_land", 2018] > 0 > r["gdp.southern_basin", 2018] > -0.85
    assert r["water_use_change.southern_basin.rice_irrigated", 2018] < 0
    assert (
        r["consumption.southern_basin", 2018]
        > basin.solve(basin.scenario("no_proceeds"))["consumption.southern_basin", 2018]
    )
    assert r["npv.buyback_cost.national"] == pytest.approx(
        present_value(r["buyback_cost.national"] / basin.params["numeraire"], 0.05)
    )


def test_every_output_says_that_the_database_is_a_reconstruction(cli, basin):
    for form in ("table", "csv", "json"):
        assert "reconstruction" in cli("run", "murray-darling-small", "--scenario", "buyback", "--format", form).out
    with pytest.warns(agjax.AgjaxWarning, match="reconstruction"):
        solved(basin).to_frame()


def test_the_arithmetic_of_tables_3_and_4():
    ours = murray_darling.table_3_arithmetic()
    printed = murray_darling.TABLE_3[list(ours)].replace({-87: -77, -40: -41})  # neither follows from its own column
    np.testing.assert_allclose(ours, printed, rtol=0.01, atol=0.6)
    np.testing.assert_allclose(murray_darling.table_4_arithmetic(), list(murray_darling.TABLE_4.values()), rtol=0.006)
    assert present_value(np.full(10, 5.0), 0.05) == pytest.approx(105 - 5 / 1.05**10)  # a perpetuity, less year 11


def test_the_water_tables_numbers_and_growth_are_not_a_part_of_the_compiled_program(basin, monkeypatch):
    path = studies()["murray-darling-small"]
    monkeypatch.chdir(path.parent)
    keys = {key: value for key, value in document(path).items() if key != "format"}
    keys["water"] |= {"price": 0.04, "rain_share": {"nsw_basin": 0.1}}
    keys["dynamics"]["growth"]["factor_supply.*.labour"] = 0
    changed = agjax.build(**keys)
    assert jax.tree.structure(changed.bare()) == jax.tree.structure(basin.bare())
    rain = solved(changed)["water_rain.nsw_basin"]
    assert rain[0] == pytest.approx(0.1 * basin._water.volume[0].sum() * 0.03 / 0.04)
