import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pandas as pd
import pytest
from scipy import stats

import agjax

X = np.arange(8.0)
Y = 1 + 0.5 * X + np.random.default_rng(0).normal(0, 0.3, 8)
LINE = agjax.from_function(
    lambda p: {"y": p["a"] + p["b"] * p["c"] * X, "next": p["a"] + 8 * p["b"]},
    {"a": 0.0, "b": 1.0, "c": 1.0, "idle": 1.0},
)
POINTS = pd.DataFrame({"variable": "y", "period": range(8), "value": Y})
PLANTED = {
    "supply_elasticity.cattle": 1.7,
    "demand_elasticity.beef": -0.25,
    "substitution.processing.cattle.services": 0.6,
}


@pytest.mark.parametrize("method", ["least-squares", "lbfgs", "adam"])
def test_planted_elasticities_are_recovered_from_two_scenarios(beef, method):
    targets = agjax.run(beef.with_options(overrides=PLANTED), of=["price.*", "quantity.*"])
    fit = agjax.calibrate(beef, targets, list(PLANTED), method=method)
    assert fit.converged and not fit.unidentified
    np.testing.assert_allclose(fit.summary["value"], list(PLANTED.values()), rtol=1e-4)
    assert fit.model.scenario("research")["supply_elasticity.cattle"] == pytest.approx(1.7, rel=1e-4)


def test_a_shock_is_fitted_in_the_scenario_that_sets_it(beef):
    targets = agjax.run(beef, of="price.*")
    targets.loc[targets["scenario"] == "research", "value"] *= 3
    fitted = agjax.calibrate(beef, targets, "supply_shift.cattle").model
    shifts = [fitted.scenario(name)["supply_shift.cattle"] for name in ("base", "research", "promotion")]
    np.testing.assert_allclose(shifts, [0, -0.03, 0], atol=1e-9)


def test_standard_errors_and_weights_match_regression():
    fit, line = agjax.calibrate(LINE, POINTS, ["a", "b"]), stats.linregress(X, Y)
    expected = [[line.intercept, line.intercept_stderr], [line.slope, line.stderr]]
    np.testing.assert_allclose(fit.summary[["value", "se"]], expected, rtol=1e-6)
    values, covariance = np.polyfit(X, Y, 1, w=1 / (1 + X), cov="unscaled")
    fit = agjax.calibrate(LINE, POINTS.assign(sd=1 + X), ["b", "a"])
    np.testing.assert_allclose(fit.summary[["value", "se"]].T, [values, np.sqrt(np.diag(covariance))], rtol=1e-6)
    fit = agjax.calibrate(LINE, POINTS.assign(weight=(1 + X) ** -2), ["b", "a"])
    np.testing.assert_allclose(fit.summary["value"], values, rtol=1e-6)


def test_unidentified_parameters_are_named():
    with pytest.warns(agjax.AgjaxWarning, match="cannot identify b, c, idle"):
        fit = agjax.calibrate(LINE, POINTS, "*")
    assert list(fit.summary["se"].isna()) == [False, True, True, True]


@pytest.mark.parametrize("method", ["least-squares", "lbfgs"])
def test_bounds_are_kept(method):
    with pytest.warns(agjax.AgjaxWarning, match="b stopped at a bound"):
        fit = agjax.calibrate(LINE, POINTS, ["a", "b"], bounds={"b": (0.8, 2)}, method=method)
    assert fit.converged
    np.testing.assert_allclose(fit.summary["value"], [np.mean(Y - 0.8 * X), 0.8], rtol=1e-4)


def test_it_says_when_it_did_not_converge():
    with pytest.warns(agjax.AgjaxWarning, match="did not converge"):
        assert not agjax.calibrate(LINE, POINTS, ["a", "b"], method="adam", steps=3).converged


def test_several_starts_escape_a_local_minimum():
    wave = agjax.from_function(lambda p: {"y": jnp.sin(p["w"] * X)}, {"w": 0.3})
    fit = agjax.calibrate(wave, POINTS.assign(value=np.sin(2.2 * X)), "w", bounds={"w": (0, 3)}, starts=12)
    assert fit.starts[0] > 1 and fit.summary["value"][0] == pytest.approx(2.2)


def normal_prior():
    numpyro.sample("a", dist.Normal(0, 0.5))
    numpyro.sample("b", dist.Normal(0, 0.5))


@pytest.mark.parametrize("prior", [{"a": "Normal(0, 0.5)", "b": "Normal(0, 0.5)"}, normal_prior])
def test_nuts_matches_the_conjugate_posterior(prior):
    design = np.column_stack([np.ones(8), X])
    covariance = np.linalg.inv(design.T @ design / 0.09 + np.eye(2) / 0.25)
    mean, sd, ahead = covariance @ design.T @ Y / 0.09, np.sqrt(np.diag(covariance)), np.array([1, 8])
    found = agjax.posterior(LINE, POINTS.assign(sd=0.3), prior=prior, draws=2000)
    assert found.converged and not found.divergences and (found.summary["ess"] > 1000).all()
    assert (np.abs(found.summary["value"] - mean) < 0.1 * sd).all()
    np.testing.assert_allclose(found.summary["se"], sd, rtol=0.06)
    carried = found.results("next").summary.iloc[0]
    assert carried["mean"] == pytest.approx(found.summary["value"] @ ahead)
    assert carried["sd"] == pytest.approx(np.sqrt(ahead @ covariance @ ahead), rel=0.06)


@pytest.mark.parametrize(
    ("function", "message"), [(jnp.log, "no solution"), (lambda x: jnp.sqrt(0 * x), "gradient in x")]
)
def test_the_start_is_checked_before_sampling(function, message):
    model = agjax.from_function(lambda p: {"y": function(p["x"])}, {"x": 1.0}, uncertainty={"x": "Normal(-3, 1)"})
    with pytest.raises(agjax.SolveError, match=message):
        agjax.posterior(model, pd.DataFrame({"variable": ["y"], "value": 1.0, "sd": 1.0}))


def test_a_budget_is_split_as_the_lagrangian_says():
    def returns(p):
        return {"gain": 3 * jnp.log(1 + p["x.a"]) + jnp.log(1 + p["x.b"]), "bill": p["x.a"] + 2 * p["x.b"]}

    model = agjax.from_function(returns, {"x.a": 0.0, "x.b": 0.0})
    for cost in ({"x.a": 1, "x.b": 2}, "bill"):
        best = agjax.optimise(model, "gain", {"x.*": (0, 50)}, budget=17, cost=cost)
        np.testing.assert_allclose([*best.summary["value"], best.shadow_price], [14, 1.5, 0.2], rtol=1e-4)
        assert best.converged and best.spent == pytest.approx(17)
    slack = agjax.optimise(model, "gain", {"x.*": (0, 1)}, budget=17)
    assert list(slack.summary["value"]) == pytest.approx([1, 1]) and slack.shadow_price == 0
    with pytest.raises(agjax.SolveError, match="within both"):
        agjax.optimise(model, "gain", {"x.*": (1, 2)}, budget=1)
