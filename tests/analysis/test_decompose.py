"""Contributions against closed forms: smooth, kinked, with jumps and with switches."""

import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import agjax
from agjax.files.studies import starters
from tests.support import slow


def parts(function, start, end, **options):
    model = agjax.from_function(lambda p: {"y": function(**p)}, start, scenarios={"all": end}, **options)
    found = agjax.decompose(model)
    assert found["unexplained"].max() < 1e-7 * found["contribution"].abs().sum()
    return found["contribution"].tolist()


def test_two_shifts_in_one_market():
    """The total is V (d - s) + V k (d - s)^2 / 2, so each shift has its share of d - s."""
    market = {"value": 1000, "supply_elasticity": 1.0, "demand_elasticity": -0.5}
    both = {"supply_shift.milk": -0.03, "demand_shift.milk": 0.01, "supply_elasticity.milk": 2.0}
    found = agjax.decompose(agjax.build("edm", markets={"milk": market}, scenarios={"both": both}), "surplus.total")
    total = 1000 * 0.04 * (1 + 0.4 * 0.04 / 2)
    assert list(found.columns[:5]) == ["scenario", "variable", "period", "parameter", "contribution"]
    assert dict(zip(found["parameter"], found["contribution"], strict=True)) == pytest.approx(
        {"supply_shift.milk": 0.75 * total, "demand_shift.milk": 0.25 * total}, rel=1e-10
    )


def test_parts_that_curve_though_their_sum_is_straight():
    found = parts(lambda a, b: jnp.sin(20 * a) - jnp.sin(20 * b) + b, {"a": 0, "b": 0}, {"a": 1, "b": 1})
    assert found == pytest.approx([np.sin(20), 1 - np.sin(20)], abs=1e-7)


def test_a_kink():
    """Up to 0.6 of the way the result is 0.6 + b, and then it is 2 a."""
    found = parts(lambda a, b: jnp.maximum(2 * a, 0.6 + b), {"a": 0, "b": 0}, {"a": 1, "b": 1})
    assert found == pytest.approx([0.8, 0.6], abs=1e-7)


def stepped(a, b, c, threshold):
    return a * b + jnp.where(3 * a - b > threshold, 10.0, 0.0) + c


@settings(max_examples=8)
@given(st.floats(0.1, 1.9))
def test_a_jump_is_shared_as_a_steep_ramp_would_be(threshold):
    start = {"a": 0, "b": 0, "c": 0, "threshold": threshold}
    assert parts(stepped, start, {"a": 1, "b": 1, "c": 2}) == pytest.approx([15.5, -4.5, 2], abs=1e-5)


def test_a_jump_at_the_very_start_is_shared_by_those_that_cause_it():
    def function(a, b, c):
        return jnp.where((a > 0) | (b > 0), 6.0, 0.0) + c

    assert parts(function, {"a": 0, "b": 0, "c": 0}, {"a": 1, "b": 5, "c": 1}) == pytest.approx([3, 3, 1], abs=1e-7)


def test_a_limit_that_comes_in_shares_what_it_does_together_with_a_shock():
    found = parts(lambda a, cap: a * jnp.minimum(3.0, cap), {"a": 1, "cap": np.inf}, {"a": 2, "cap": 1})
    assert found == pytest.approx([(3 + 1) / 2, -(2 + 4) / 2])


def test_a_series_is_one_shock_unless_it_is_grouped_otherwise():
    scenarios = {"wet": {"rain": [1, 2, 3], "sun": 5}}
    model = agjax.from_function(
        lambda p: {"y": p["rain"].sum() + p["sun"]},
        {"rain": [0, 0, 0], "sun": 0},
        periods=[1, 2, 3],
        scenarios=scenarios,
    )
    assert agjax.decompose(model)["contribution"].tolist() == pytest.approx([6, 5])
    grouped = agjax.decompose(model, groups=["rain.2:3"])
    assert grouped["parameter"].tolist() == ["rain", "rain.2:3", "sun"]
    assert grouped["contribution"].tolist() == pytest.approx([1, 5, 5])
    with pytest.raises(agjax.InputError, match="two groups"):
        agjax.decompose(model, groups=["rain", "r*"])


def test_a_path_with_no_solution_on_the_way_is_an_error_and_so_is_having_no_shock():
    model = agjax.from_function(
        lambda p: {"y": jnp.sqrt(p["a"] * p["b"] - 0.5)}, {"a": -1, "b": -1}, scenarios={"flip": {"a": 1, "b": 2}}
    )
    with pytest.raises(agjax.SolveError, match="of its shocks made, there is no solution"):
        agjax.decompose(model)
    with pytest.raises(agjax.InputError, match="no shock in base"):
        agjax.decompose(model, scenario="base")


def assert_adds_up_to_the_run(model, of):
    found = agjax.decompose(model, of)
    keys = ["scenario", "variable", "period"]
    sums = found.groupby(keys, sort=False)["contribution"].sum()
    ran = agjax.run(model, list(found["scenario"].unique()), of).set_index(keys)
    is_a_level = found["variable"].str.startswith("water_price")  # the CGE's other headline results are changes
    levels = found.assign(level=found["baseline"] * is_a_level).groupby(keys, sort=False)["level"].first()
    np.testing.assert_allclose(sums + levels, ran.get("change", ran["value"])[sums.index], rtol=1e-6, atol=1e-6)
    gross = found["contribution"].abs().groupby([found["scenario"], found["unit"]]).transform("max")
    assert (found["unexplained"] <= (6e-2 if model.is_slow else 1e-6) * gross + 1e-9).all()


@pytest.mark.filterwarnings("ignore::agjax.AgjaxWarning")
@pytest.mark.parametrize(
    "study", ["wa-grains", "nz-pastoral", "south-africa-grains", slow("beef-fmd"), slow("murray-darling-small")]
)
def test_a_studys_contributions_add_up_to_its_results(study):
    model = agjax.load(study, {"supply_shift.milling_inputs": -0.02} if study == "wa-grains" else {})
    assert_adds_up_to_the_run(model, model.legend.headline)


@pytest.mark.filterwarnings("ignore::agjax.AgjaxWarning")
def test_a_chain_with_a_tax_a_quota_and_research():
    mixed = {"supply_shift.cattle": -0.05, "tax.beef": 0.02, "max_quantity.cattle": 0.004}
    assert_adds_up_to_the_run(agjax.load(starters()["edm"], scenarios={"mixed": mixed}), "*")


def test_yearly_values_are_part_of_the_shock_that_they_qualify():
    """The shifts are on the two sides of one market, so each year's gain is shared by their sizes in that year."""
    market = {"value": 1000, "supply_elasticity": 1.0, "demand_elasticity": -0.5}
    fading = {"supply_shift.milk": -0.03, "yearly.supply_shift.milk.2026": -0.01, "demand_shift.milk": 0.01}
    terms = {"years": [2025, 2026], "cost": [1]}
    model = agjax.build("edm", markets={"milk": market}, scenarios={"fading": fading}, appraisal=terms)
    found = agjax.decompose(model, "benefit.total")
    assert found["parameter"].tolist() == ["supply_shift.milk", "demand_shift.milk"] * 2
    np.testing.assert_allclose(found["contribution"] / found["change"], [0.75, 0.25, 0.5, 0.5], rtol=1e-8)
