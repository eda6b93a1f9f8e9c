"""Risk as a board means it: thresholds, quantiles, failure as an event, and what is worth learning."""

import json

import numpy as np
import pytest
from scipy import stats

import agjax

MARKET = {"milk": {"value": 1000, "supply_elasticity": 1.0, "demand_elasticity": -0.5}}
TERMS = {"years": [2025, 2034], "cost": [30, 15], "lag": 2, "success": 0.7}


@pytest.fixture(scope="module")
def margin():
    priors = {"price": "Normal(base, 4)", "cost": "Normal(base, 3)", "idle": "Uniform(0, 2)"}
    params = {"price": 302.0, "cost": 300.0, "idle": 1.0}
    return agjax.from_function(
        lambda p: {"margin": p["price"] - p["cost"], "cost": p["cost"]}, params, uncertainty=priors
    )


def project(**keys):
    keys = {"scenarios": {"research": {"supply_shift.milk": -0.02}}} | keys
    return agjax.build("edm", markets=MARKET, appraisal=TERMS, **keys)


@pytest.mark.parametrize("draws", [4000, 70_000], ids=["one round", "several rounds"])
def test_quantiles_and_chances_are_those_of_the_draws(margin, draws):
    asked = {"quantiles": [0.001, 0.1, 0.49, 0.5], "above": {"margin": [1, -2.5]}, "below": 299}
    found = agjax.uncertainty(margin, draws, keep_samples=True, **asked)
    values, row = found.samples["margin"], found.summary.iloc[0]
    assert row[["q001", "q10", "q49", "q50"]].tolist() == pytest.approx(
        np.quantile(values, asked["quantiles"]), rel=1e-12
    )
    assert row[["p_above_1", "p_above_-2.5"]].tolist() == [(values > 1).mean(), (values > -2.5).mean()]
    assert row["p_above_1"] == pytest.approx(stats.norm(2, 5).sf(1), abs=0.02)
    of_cost = found.summary.iloc[1]
    assert np.isnan(of_cost["p_above_1"]) and of_cost["p_below_299"] == pytest.approx(stats.norm.cdf(-1 / 3), abs=0.02)


@pytest.mark.parametrize(
    ("asked", "message"),
    [({"quantiles": [95]}, "write 0.95"), ({"above": "x"}, "no threshold"), ({"above": {"cost": 1}}, "not among")],
)
def test_a_question_that_cannot_be_meant_is_refused(margin, asked, message):
    with pytest.raises(agjax.InputError, match=message):
        agjax.uncertainty(margin, 16, of="margin", **asked)


def test_a_checkpoint_keeps_its_questions_and_an_older_one_had_none(margin, tmp_path):
    first = agjax.uncertainty(margin, 512, chunk=128, above=1, checkpoint=tmp_path / "new").summary
    assert agjax.uncertainty(margin, 512, chunk=128, above=1, checkpoint=tmp_path / "new").summary.equals(first)
    agjax.uncertainty(margin, 512, chunk=128, checkpoint=tmp_path / "old")
    manifest = json.loads((tmp_path / "old/run.json").read_text())
    del manifest["inputs"]["quantiles, thresholds or drawing of failure"]
    (tmp_path / "old/run.json").write_text(json.dumps(manifest))
    for folder in ("new", "old"):
        with pytest.raises(agjax.InputError, match="thresholds"):
            agjax.uncertainty(margin, 512, chunk=128, above=2, checkpoint=tmp_path / folder)


def test_failure_is_an_event_whose_mean_is_the_runs_value():
    model = project()
    expected = agjax.run(model, of="bcr.total")["value"][0]
    found = agjax.uncertainty(model, 1000, of="bcr.total", draw_failure=True, sampling="lhs", above=1).summary.iloc[0]
    assert found[["mean", "q025", "q975", "p_above_1"]].tolist() == pytest.approx([expected, 0, expected / 0.7, 0.7])


def test_an_uncertain_chance_and_a_scenarios_own_are_drawn_on_the_same_luck():
    shock = {"supply_shift.milk": -0.02}
    scenarios = {"research": shock, "safer": shock | {"appraisal.success": {"add": 0.1}}}
    model = project(scenarios=scenarios, uncertainty={"appraisal.success": "Uniform(0.4, 0.8)"})
    found = agjax.uncertainty(model, 4096, of="bcr.total", draw_failure=True, sampling="sobol", keep_samples=True)
    assert found.summary["p_positive"].tolist() == pytest.approx([0.6, 0.7], abs=0.005)
    works = found.samples.pivot(index="draw", columns="scenario", values="appraisal.success")
    assert (works["safer"] >= works["research"]).all()


def test_a_chance_of_failure_that_is_not_drawn_is_said(margin):
    model = project(uncertainty={"supply_elasticity.milk": "Uniform(0.5, 1.5)"})
    with pytest.warns(agjax.AgjaxWarning, match="leave out the risk that the research fails"):
        agjax.uncertainty(model, 1000, of="bcr.total")
    agjax.uncertainty(model, 1000, of="bcr.total", prior={"appraisal.success": "Bernoulli(0.7)"})
    with pytest.raises(agjax.InputError, match="no failure to draw"):
        agjax.uncertainty(margin, 16, draw_failure=True)


def normal_worth(mean, sd):
    """sd L(mean / sd), where L is the unit normal loss integral."""
    return sd * (stats.norm.pdf(mean / sd) - abs(mean) / sd * stats.norm.sf(abs(mean) / sd))


@pytest.mark.parametrize("threshold", [0, 5])
def test_the_value_of_information_matches_the_normal_loss_integral(margin, threshold):
    found = agjax.value_of_information(margin, "margin", 20_000, threshold=threshold)
    assert found["parameter"].tolist() == ["price", "cost", "idle"]
    gap = 2 - threshold
    np.testing.assert_allclose(found["value"], [normal_worth(gap, 4), normal_worth(gap, 3), 0], atol=0.025)
    np.testing.assert_allclose(found["variance_share"], [0.64, 0.36, 0], atol=0.02)
    assert found["p_changes_decision"][0] == pytest.approx(stats.norm.sf(abs(gap) / 4), abs=0.02)


def test_a_correlated_value_tells_of_the_other_and_a_safe_decision_is_ranked_by_variance(margin):
    linked = margin.with_options(correlations=[("price", "cost", 0.75)])  # the cost then says nothing of the margin
    found = agjax.value_of_information(linked, "margin", 20_000, threshold=-100).set_index("parameter")
    assert (found["value"] == 0).all() and found["rank"]["price"] == 1
    assert found["variance_share"][["price", "cost"]].tolist() == pytest.approx([1.75**2 / 7, 0], abs=0.02)


def test_the_worth_of_a_value_that_acts_as_a_step():
    model = agjax.from_function(lambda p: {"y": 110.0 * (p["x"] > 0.05) - 100}, {"x": 0.5})
    found = agjax.value_of_information(model, "y", prior={"x": "Uniform(0, 1)"}).iloc[0]
    assert found[["value", "p_changes_decision", "variance_share"]].tolist() == pytest.approx([5, 0.05, 1], rel=0.04)
