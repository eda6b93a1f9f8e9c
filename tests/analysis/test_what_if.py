"""Sweeps, switching values and comparisons, against closed forms and against edited files."""

import math
import re

import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import agjax
from agjax.analysis.what_if.crossing import Kind, nearest_crossing
from agjax.files.studies import starters

RESEARCH = {"research": {"supply_shift.milk": -0.02}}


def milk(scenarios=RESEARCH, **changes):
    market = {"value": 1000, "supply_elasticity": 1.0, "demand_elasticity": -0.5} | changes
    return agjax.build("edm", markets={"milk": market}, scenarios=scenarios)


def buyers_gain(shift, supply, demand):
    """Alston, Norton and Pardey's closed economy."""
    fall = -shift * supply / (supply - demand)
    return 1000 * fall * (1 - demand * fall / 2)


def test_a_grid_matches_the_closed_form():
    vary = {"supply_elasticity.milk": [0.2, 1, 3], "supply_shift.milk": [-0.03, -0.01]}
    found = agjax.sweep(milk(), vary, "consumer_surplus.milk")
    assert list(found.columns[:6]) == ["scenario", "variable", "period", "value", *vary] and len(found) == 6
    expected = buyers_gain(found["supply_shift.milk"], found["supply_elasticity.milk"], -0.5)
    np.testing.assert_allclose(found["value"], expected, rtol=1e-10)


@pytest.mark.filterwarnings("ignore::agjax.AgjaxWarning")
@pytest.mark.parametrize("change", [0.1, 0.0, {"add": 0.05}, {"percent": -50}])
def test_a_swept_tax_in_force_is_that_of_an_edited_file(change):
    scenarios = {"reform": {"tax.milk": change}}
    found = agjax.sweep(milk(scenarios, tax=0.2), {"tax.milk": [0.15, 0.3]}, "surplus.total")
    edited = [agjax.run(milk(scenarios, tax=tax), of="surplus.total")["value"][0] for tax in (0.15, 0.3)]
    np.testing.assert_allclose(found["value"], edited, rtol=1e-10)


@pytest.mark.filterwarnings("ignore::agjax.AgjaxWarning")
@pytest.mark.parametrize("kind", ["herd", "equations", "regimes", "cge"])
def test_each_family_sweeps_as_it_runs_and_finds_the_value_again(kind):
    model = agjax.load(starters()[kind])
    scenario = "drought"
    scalars = [name for name in model.params.layout.scalars if model.params[name]]
    name = {"herd": "demand_elasticity.*", "cge": "elasticity.armington.food"}.get(kind, scalars[0])
    name = model.params.layout.select(name).labels[0]
    start = float(model.params[name])
    runs = [agjax.run(model.rebased({name: start * factor}), scenario) for factor in (1.0, 1.05)]
    moved = (runs[1]["value"] - runs[0]["value"]).abs().idxmax()
    label = model.results.select("*").labels[moved]
    found = agjax.sweep(model, {name: [start, start * 1.05]}, label, scenario=scenario)
    np.testing.assert_allclose(found["value"], [run["value"][moved] for run in runs], rtol=1e-8)
    switching = agjax.breakeven(model, label, name, equals=found["value"][1], scenario=scenario)
    assert switching["value"][0] == pytest.approx(start * 1.05, rel=1e-5)


def test_a_shock_is_swept_only_where_it_is_set_unless_the_user_says():
    model = milk(RESEARCH | {"promotion": {"demand_shift.milk": 0.01}})
    vary = {"supply_shift.milk": [-0.01, -0.02]}
    with pytest.warns(agjax.AgjaxWarning, match="promotion: supply_shift.milk is a shock that this scenario does not"):
        assert agjax.sweep(model, vary, "surplus.total", scenario="promotion")["value"].nunique() == 1
    assert agjax.sweep(model, vary, "surplus.total", scenario="promotion", applies="scenario")["value"].nunique() == 2
    unclaimed = agjax.sweep(milk(), {"demand_shift.milk": [0.02]}, "price.milk")
    assert unclaimed["value"][0] == pytest.approx(100 * (-0.02 + 0.5 * 0.02) / 1.5)


def test_a_sweep_against_a_baseline_moves_both_worlds_with_a_level_and_one_with_a_shock():
    scenarios = {"dry": {"rain": {"percent": -50}, "ban": 1}}
    model = agjax.from_function(
        lambda p: {"crop": p["rain"] ** 2 - p["ban"]},
        {"rain": 2, "ban": 0},
        scenarios=scenarios,
        roles={"ban": "shock"},
    )
    found = agjax.sweep(model, {"rain": [4], "ban": [3]}, against="base")
    assert found[["value", "baseline", "change"]].to_numpy().tolist() == [[1, 16, -15]]


def test_points_with_no_answer_are_blank_and_said():
    model = agjax.from_function(lambda p: {"root": jnp.sqrt(p["value"])}, {"value": 1.0})
    with pytest.warns(agjax.AgjaxWarning, match="1 of 2 points have no valid answer.*value = -1"):
        found = agjax.sweep(model, {"value": [-1, 4]})
    np.testing.assert_array_equal(found[["value", "parameter.value"]], [[np.nan, -1], [2, 4]])
    with pytest.raises(agjax.SolveError, match="no point of the sweep"):
        agjax.sweep(model, {"value": [-1]})


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({}, "one parameter or two"),
        ({"supply_elasticity.milk": []}, "give a list of numbers"),
        ({"supply_elasticity.milk": [-1, 1]}, "must be zero or positive"),
        ({"supply_elasticity.*": [1], "supply_elasticity.milk": [2]}, "name the same parameter"),
        ({"demand_elasticity.milk": [-1]}, "both set for the run and varied"),
    ],
)
def test_a_sweep_that_cannot_be_meant_is_refused(vary, message):
    with pytest.raises(agjax.InputError, match=message):
        agjax.sweep(milk().with_options(overrides={"demand_elasticity.milk": -0.4}), vary)


def test_a_projects_switching_values_are_those_of_its_own_ratio_and_rate():
    terms = {"years": [2025, 2034], "cost": [30, 15], "lag": 2, "success": 0.8, "ceiling": 0.9}
    market = {"value": 1000, "supply_elasticity": 1.0, "demand_elasticity": -0.5}
    model = agjax.build("edm", markets={"milk": market}, scenarios=RESEARCH, appraisal=terms)
    result = model.solve(model.scenario("research"))
    ratio = float(result["bcr.total"])
    vary = ["appraisal.success", "appraisal.cost", "appraisal.discount_rate", "appraisal.half_life"]
    found = agjax.breakeven(model, "bcr.total", vary, equals=1)
    np.testing.assert_allclose(found["value"], [0.8 / ratio, 30 * ratio, result["irr.total"] / 100, np.nan], rtol=1e-8)
    assert "for period 2025" in found["note"][1] and "does not move the result" in found["note"][3]


def test_no_switching_value_is_said_with_what_was_tried():
    found = agjax.breakeven(milk(), "consumer_surplus.milk", "supply_elasticity.milk", equals=50).iloc[0]
    nearest = buyers_gain(-0.02, 1025, -0.5)
    assert math.isnan(found["value"])
    assert found["note"] == f"none: from 0 to 1025 the result gets no nearer than {nearest:.4g}"
    with pytest.raises(agjax.InputError, match="for one result"):
        agjax.breakeven(milk(), "*", "supply_elasticity.milk")


def test_a_value_that_a_scenario_overwrites_is_sought_in_that_scenario():
    model = milk({"research": {"supply_shift.milk": -0.02, "supply_elasticity.milk": 2.0}})
    found = agjax.breakeven(model, "consumer_surplus.milk", "supply_elasticity.milk", buyers_gain(-0.02, 3, -0.5))
    assert found[["start", "value"]].to_numpy()[0] == pytest.approx([2, 3])


@settings(max_examples=200)
@given(*[st.floats(-20, 20).map(lambda x: round(x, 1))] * 3)
def test_a_crossing_is_found_wherever_a_parabola_has_one(first, second, start):
    found = nearest_crossing(lambda x: (x - first) * (x - second), start, -math.inf, math.inf)
    if first != second:
        assert found.kind == Kind.ROOT
        assert abs(found.place - start) == pytest.approx(min(abs(first - start), abs(second - start)), abs=1e-6)


@pytest.mark.parametrize(
    ("function", "kind", "place"),
    [
        (lambda x: 1.0 if x < 3 else -1.0, Kind.JUMP, 3),
        (lambda x: math.sqrt(x - 0.3) - 0.1 if x > 0.3 else math.nan, Kind.ROOT, 0.31),
        (lambda x: max(1.08 - x, 0.0), Kind.ROOT, 1.08),
        (lambda x: max(1.08 - x, 0.0) + min(1.1 - x, 0.0), Kind.ROOT, 1.08),
        (lambda x: (x - 7) ** 2 + 1, Kind.NONE, 7),
    ],
)
def test_jumps_edges_and_near_misses(function, kind, place):
    found = nearest_crossing(function, 1.0, -math.inf, math.inf)
    assert (found.kind, found.place) == (kind, pytest.approx(place, abs=1e-4))


def test_a_comparison_matches_the_closed_form_and_names_what_one_model_lacks():
    other = milk(RESEARCH | {"tax": {"tax.milk": 0.1}}, supply_elasticity=3.0)
    with pytest.warns(agjax.AgjaxWarning) as caught:
        found = agjax.compare(milk(), other).set_index("variable")
    first, second = buyers_gain(-0.02, 1, -0.5), buyers_gain(-0.02, 3, -0.5)
    row = found.loc["consumer_surplus.milk"]
    assert [row["first"], row["second"], row["difference"]] == pytest.approx([first, second, second - first])
    assert math.isnan(found["first"]["revenue.milk"]) and found["second"]["revenue.milk"] == 0
    said = " ".join(str(warning.message) for warning in caught)
    assert "only the second model has the scenario tax" in said and "the first model has no result" in said


def test_results_in_different_units_are_not_subtracted():
    keys = {"markets": {"milk": {"value": 1, "supply_elasticity": 1, "demand_elasticity": -1}}, "scenarios": RESEARCH}
    with pytest.warns(agjax.AgjaxWarning, match="different units"):
        found = agjax.compare(
            *(agjax.build("edm", unit=unit, **keys) for unit in ("$m", "$bn")), ["surplus.total", "price.*"]
        )
    np.testing.assert_array_equal(found["difference"], [np.nan, 0])
    with pytest.raises(agjax.InputError, match="share no scenario"):
        agjax.compare(milk(), milk({"other": {}}))


@pytest.mark.parametrize("role", ["shock", "level"])
def test_a_series_is_swept_only_in_the_periods_that_a_scenario_sets(role):
    scenarios = {"early": {"levy.1": 5}, "none": {}}
    model = agjax.from_function(
        lambda p: {"paid": p["levy"].sum()}, {"levy": [0, 0]}, periods=[1, 2], scenarios=scenarios, roles={"levy": role}
    )
    with pytest.warns(agjax.AgjaxWarning, match="none: levy is a shock that this scenario does not set"):
        assert agjax.sweep(model, {"levy": [7]})["value"].tolist() == [7, 0]
    assert agjax.breakeven(model, "paid", ["levy", "levy.2"], 9, scenario="early")["value"].tolist() == [9, 4]


def test_a_swept_tariff_of_a_cge_is_that_of_an_edited_file():
    model = agjax.load(starters()["cge"])
    found = agjax.sweep(model, {"tariff.food": [0.3]}, "welfare", scenario="free_trade")
    edited = agjax.run(model.rebased({"tariff.food": 0.3}), "free_trade", "welfare")
    assert found["value"][0] == pytest.approx(edited["value"][0], rel=1e-8)


@pytest.mark.parametrize(
    ("scenarios", "values", "message"),
    [(RESEARCH, [0.1, 30], "at tax.milk = 30: .*For 30% write 0.3"), ({"cut": {"tax.milk": 0.1}}, [0.2], "baseline")],
)
def test_a_sweep_says_what_may_not_be_meant(scenarios, values, message):
    with pytest.warns(agjax.AgjaxWarning) as caught:
        agjax.sweep(milk(scenarios, tax=0.2), {"tax.milk": values}, "surplus.total")
    assert any(re.search(message, str(warning.message)) for warning in caught)
