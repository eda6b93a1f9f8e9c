"""The CGE's baseline and the herd's steady state, under draws, fits and scenarios."""

import numpy as np
import pytest

import agjax
from agjax.files.studies import starters


@pytest.fixture(scope="module")
def economy():
    return agjax.load(starters()["cge"])


@pytest.fixture(scope="module")
def sheep():
    return agjax.load(starters()["herd"])


@pytest.mark.real_size
def test_a_cge_rate_is_fitted_in_the_policy_run_with_a_warning_or_in_the_base_on_request(economy):
    targets = agjax.run(
        economy.rebased({"tariff.food": 0.6}), "drought", ["household_welfare.*", "output.*", "government"]
    )
    with pytest.warns(agjax.AgjaxWarning, match="tariff.food is fitted in the policy run only"):
        unsaid = agjax.calibrate(economy, targets, "tariff.food")
    value = unsaid.summary["value"].item()
    assert value < 0.4 and unsaid.model.params["tariff.food"] == economy.params["tariff.food"]
    assert [unsaid.model.scenario(name)["tariff.food"] for name in ("drought", "free_trade")] == [value, 0]
    assert agjax.calibrate(economy, targets, "tariff.food", applies="scenario").summary["value"].item() == value
    assert agjax.calibrate(economy, targets, "tariff.food", applies="base").summary["value"].item() == pytest.approx(
        0.6
    )


def test_cge_levels_are_drawn_in_the_policy_run_with_a_warning_or_in_both_on_request(economy):
    prior = dict.fromkeys(("tariff.food", "factor_supply.land", "saving_rate.rural"), "base * Uniform(0.8, 1.2)")
    options = {"draws": 16, "of": "welfare", "scenario": "drought", "prior": prior, "sampling": "lhs"}
    with pytest.warns(agjax.AgjaxWarning, match="is drawn in the policy run only"):
        unsaid = agjax.uncertainty(economy, **options).summary["sd"].item()
    in_both = agjax.uncertainty(economy, **options, applies="base").summary["sd"].item()
    assert 0 < in_both < unsaid / 10
    no_shock = agjax.uncertainty(economy, **options | {"scenario": "base"}, applies="base").summary
    assert no_shock[["mean", "sd", "p_positive"]].to_numpy().tolist() == [[0, 0, 0]]


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ({"depreciation": 0.08}, "changes only depreciation, which describes both worlds"),
        ({"capital_growth": 0.02, "interest_rate": 0.06}, "changes only capital_growth, interest_rate"),
        ({"forecast.gdp.*": 3.0}, "changes only forecast.gdp"),
        ({"factor_supply.*.labour": 1.1}, "the level 1.1 replaces that path"),
        ({"technology.nsw_basin": 1.01}, "read as a multiple of the baseline's"),
    ],
)
def test_a_scenario_that_cuts_across_the_baseline_says_so(scenario, message):
    model = agjax.load("murray-darling-small").with_options(scenarios={"changed": scenario})
    with pytest.warns(agjax.AgjaxWarning, match=message):
        agjax.run(model, of="gdp.national")


def test_a_percentage_on_what_a_forecast_finds_is_of_the_baseline():
    model = agjax.load("murray-darling-small").with_options(
        scenarios={"same": {}, "better": {"technology.nsw_basin": {"percent": 10}}}
    )
    found = agjax.run(model, of="solved.technology.nsw_basin").groupby("scenario")["value"].apply(np.array)
    assert found["same"][-1] > 1.1
    np.testing.assert_allclose(found["better"], 1.1 * found["same"])


def test_a_name_wins_over_a_pattern_in_rates_of_growth():
    dynamics = {"years": [2025, 2026], "capital": ["capital"], "growth": {"factor_supply.labour": 2, "factor_s*": 1}}
    params = agjax.load(starters()["cge"], dynamics=dynamics).params
    np.testing.assert_allclose(
        [params["factor_supply.labour"], params["factor_supply.land"]], [[1.02, 1.0404], [1.01, 1.0201]]
    )


def test_a_surprise_is_measured_from_each_draws_own_steady_state(sheep):
    model = sheep.with_options(scenarios={"dearer": {"rederive": 0, "feed_scale.lamb": 1.02}})
    found = agjax.uncertainty(model, 8, of="welfare.net", keep_samples=True).samples["welfare.net"]
    np.testing.assert_allclose(found, -108.9, atol=1.5)


def test_a_herd_with_no_shock_gains_nothing(sheep):
    found = agjax.uncertainty(sheep.with_options(scenarios={"a": {}, "b": {}}), 8, of="welfare*").summary
    assert not found[["mean", "sd", "p_positive", "p_beats_a", "p_beats_b"]].fillna(0).to_numpy().any()
    with pytest.warns(agjax.AgjaxWarning, match="or set rederive = 0"):
        agjax.run(sheep.with_options(scenarios={"dearer": {"feed_scale.*": 1.001}}))
