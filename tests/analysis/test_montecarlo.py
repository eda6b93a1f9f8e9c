import warnings

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import agjax
from agjax.analysis.priors.sampling import Design
from agjax.analysis.uncertainty.risks import USUAL_LEVELS as LEVELS
from agjax.analysis.uncertainty.tally import Tally, summarise

LINEAR = agjax.from_function(
    lambda p: {"y": p["shift"] + 2 * p["a"] - p["weight"] * p["b"]},
    {"a": 0.0, "b": 0.0, "shift": 0.0, "weight": 1.0},
    scenarios={"one": {"shift": 1.0}, "two": {"weight": 2.0}},
    uncertainty={"a": "Normal(0, 1)", "b": "Normal(0, 1)"},
)


def test_a_linear_model_has_its_known_distribution():
    one = agjax.uncertainty(LINEAR, 100_000, 1).summary.iloc[0]
    law = stats.norm(1, np.sqrt(5))
    assert abs(one["mean"] - 1) < 4 * one["mc_error"] and one["sd"] == pytest.approx(law.std(), rel=0.01)
    np.testing.assert_allclose(one[["q025", "q50", "q975"]].astype(float), law.ppf(LEVELS), atol=0.05)
    assert one["p_positive"] == pytest.approx(law.sf(0), abs=0.005)
    assert one["p_beats_two"] == pytest.approx(stats.norm.cdf(1), abs=0.005)  # only on common draws


@pytest.mark.parametrize("sampling", ["random", "lhs", "sobol"])
def test_one_seed_gives_one_answer_whatever_the_chunk(sampling):
    first, second, other = (
        agjax.uncertainty(LINEAR, 10_001, seed, sampling=sampling, chunk=chunk).summary
        for seed, chunk in ((5, 333), (5, 4096), (6, 4096))
    )
    pd.testing.assert_frame_equal(first, second, rtol=1e-12, atol=1e-14)
    assert not np.allclose(first["q975"], other["q975"], rtol=1e-9)


@pytest.mark.parametrize("sampling", ["lhs", "sobol"])
def test_stratified_designs_fill_every_stratum(sampling):
    design = Design(sampling, 0, 256, 3)
    later, earlier = design.uniforms(100, 156), design.uniforms(0, 100)
    assert (np.arange(256) == np.sort((np.vstack([earlier, later]) * 256).astype(int), axis=0).T).all()


@pytest.mark.parametrize("seed", range(4))
def test_streamed_statistics_equal_numpys_with_ties_and_gaps(seed):
    rng, n = np.random.default_rng(seed), 64_000
    z = rng.normal(size=n)
    rows = [z + 1e6, np.zeros(n), np.round(z), np.maximum(z, 0), np.where(z > -2, np.nan, z), rng.standard_cauchy(n)]
    values, tally, done = np.array([*rows, np.where(np.arange(n) < 1000, np.nan, z)]), Tally.empty(LEVELS, 7), 0
    for stop in (1000, 4000, 16_000, n):
        brackets = tally.narrow() if done else None
        for start in range(done, stop, 500):
            tally.add(summarise(values[:, start : start + 500], brackets, len(LEVELS)))
        done = stop
    np.testing.assert_allclose(tally.quantiles(), np.nanquantile(values, LEVELS, axis=1), rtol=1e-13, atol=1e-15)
    np.testing.assert_allclose([tally.mean, tally.sd], [np.nanmean(values, 1), np.nanstd(values, 1, ddof=1)], rtol=1e-8)
    assert (tally.positive == (values > 0).sum(1)).all() and np.isfinite(tally.kept[0]).sum() < n / 8


def test_failed_draws_are_counted_and_reported():
    model = agjax.from_function(lambda p: {"y": jnp.log(p["x"])}, {"x": 1.0})
    with pytest.warns(agjax.AgjaxWarning, match="were rejected.*did not solve"):
        found = agjax.uncertainty(model, 1000, prior={"x": "Uniform(-1, 3)"}, keep_samples=True)
    failed = (found.samples["x"] < 0).sum()
    assert found.summary["rejected"][0] == found.events["draws"][0] == found.samples["rejected"].sum() == failed > 200
    assert found.summary["mean"][0] == pytest.approx(found.samples["y"].mean())
    with pytest.raises(agjax.SolveError, match="all 1,000 draws were rejected"), pytest.warns(match="centres on"):
        agjax.uncertainty(model, 1000, prior={"x": "Uniform(-2, -1)"})


def test_draws_that_break_curvature_or_signs_are_rejected(grains):
    prior = {
        "substitution.stockfeed.wheat_feed.barley_feed": "Uniform(-3, 1)",
        "demand_elasticity.flour": "Normal(-1, 1)",
    }
    with pytest.warns(agjax.AgjaxWarning):
        found = agjax.uncertainty(grains, 500, of="surplus.total", scenario="farm_cost", prior=prior, keep_samples=True)
    assert ["wrong sign" in found.events["reason"][0], "not concave" in found.events["reason"][1]] == [True, True]
    for _, row in found.samples.head(30).iterrows():
        result = grains.solve(grains.scenario("farm_cost").set({name: row[name] for name in prior}))
        assert row["rejected"] != result.valid
        assert row["rejected"] or row["surplus.total"] == pytest.approx(float(result["surplus.total"]), abs=1e-9)


def test_rounding_between_scenarios_is_no_gain():
    model = agjax.from_function(
        lambda p: {"y": (p["x"] + p["k"]) - p["k"]},
        {"x": 1.0, "k": 0.0},
        scenarios={"same": {"k": 7.3}},
        uncertainty={"x": "Uniform(1, 2)"},
    )
    assert agjax.uncertainty(model, 64, scenario="same", against="base").summary["p_positive"].item() == 0
    contest = agjax.uncertainty(model, 64, scenario=["same", "base"]).summary
    assert contest["p_beats_base"][0] == contest["p_beats_same"][1] == 0


def test_a_per_cent_change_is_of_the_size_of_each_draws_baseline():
    model = agjax.from_function(
        lambda p: {"y": -p["x"]},
        {"x": 1.0},
        scenarios={"more": {"x": {"percent": 25}}},
        uncertainty={"x": "Uniform(1, 2)"},
    )
    found = agjax.uncertainty(model, 8, against="base", percent=True).summary.iloc[0]
    assert [found["mean"], found["sd"], found["unit"]] == [pytest.approx(-25), pytest.approx(0, abs=1e-12), "%"]


@given(st.integers(1, 300), st.integers(1, 100), st.sampled_from([0.0, 0.3, 1.0]), st.sampled_from([0, 1, 9]))
def test_a_short_runs_quantiles_are_numpys(draws, chunk, gaps, decimals):
    """Rounding makes ties."""
    rng = np.random.default_rng(draws)
    values = rng.normal(size=(3, draws)).round(decimals)
    values[1, rng.random(draws) < gaps] = np.nan
    tally = Tally.empty(LEVELS, 3)
    for start in range(0, draws, chunk):
        tally.add(summarise(values[:, start : start + chunk], None, len(LEVELS)))
    with warnings.catch_warnings(action="ignore"):
        np.testing.assert_allclose(tally.quantiles(), np.nanquantile(values, LEVELS, axis=1), atol=1e-14)


@pytest.mark.parametrize("analysis", [agjax.uncertainty, agjax.sobol])
def test_draws_come_with_the_warnings_of_a_runs_check(analysis):
    keys = {"periods": [1, 3], "equations": "y = 1.5 * y(-1) + a", "parameters": {"a": 1.0}, "history": {"y": 1}}
    model = agjax.build("equations", uncertainty={"a": "Uniform(0, 2)"}, **keys)
    with pytest.warns(agjax.AgjaxWarning, match="unstable"):
        analysis(model, of="y", draws=256)
