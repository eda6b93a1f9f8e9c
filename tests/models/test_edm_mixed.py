"""Seeded random chains with every feature at once, against an independent nonlinear model."""

import functools

import jax
import numpy as np
import pytest

import agjax
from agjax.core.worlds import Moved
from tests.models.edm_in_levels import InLevels, RandomEconomy
from tests.support import central_differences, slow

QUICK = [(0, True, "constant_elasticity"), (1, False, "linear")]
MORE = [(seed, seed % 3 > 0, ("linear", "constant_elasticity")[seed % 2]) for seed in range(2, 6)]
CASES = [*QUICK, *(slow(*case) for case in MORE)]


@functools.cache
def built(seed, in_force, curves):
    economy = RandomEconomy(seed, in_force, curves)
    research, policy = economy.shocks()
    groups = {"people": ["*"], "state": ["revenue.*"], "holders": ["rent.*"], "firms": ["profit.*"]}
    scenarios = {"mixed": economy.scenario(research | policy, 0.05)}
    model = agjax.build("edm", **economy.description, groups=groups, scenarios=scenarios, exact=True, exact_steps=12)
    return economy, research, policy, model


def gains_in(result, expected, prefix=""):
    """The results under the names that the model in levels gives. A market with no wedge has no revenue or rent."""

    def gain(name):
        for candidate in (name, name.replace("producer_", "").replace("consumer_", "")):
            if prefix + candidate in result.names:
                return float(result[prefix + candidate])
        return 0.0

    return {name: gain(name) for name in expected}


@pytest.mark.parametrize(("seed", "in_force", "curves"), CASES)
def test_the_exact_answer_is_the_model_in_levels(seed, in_force, curves):
    economy, research, policy, model = built(seed, in_force, curves)
    shock = economy.scenario(research | policy, 0.08)
    result = model.solve(model.params.set(shock)).require()
    prices, gains = InLevels(economy, shock).results()
    assert {name: float(result[f"exact.{name}"]) for name in prices} == pytest.approx(prices, abs=1e-5)
    linked = {name for _, name, _ in economy.cross}  # their split depends on the path, and the two paths differ
    for name, gain in gains_in(result, gains, "exact.").items():
        assert gain == pytest.approx(gains[name], abs=1e-3 if name.partition("_surplus.")[2] in linked else 1e-5), name
    for prefix in ("", "exact."):
        groups = [result[f"{prefix}surplus.{group}"] for group in ("people", "state", "holders", "firms")]
        total = float(result[f"{prefix}surplus.total"])
        assert (sum(groups), result[f"{prefix}welfare.*"].sum()) == pytest.approx((total, total))


@pytest.mark.parametrize(("seed", "in_force", "curves"), CASES)
def test_each_linear_gain_approaches_the_model_in_levels_in_relative_terms(seed, in_force, curves):
    """With no wedge in force, the total under policy alone is a deadweight loss, and of the second order."""
    economy, research, policy, model = built(seed, in_force, curves)
    for changes in (research | policy, policy):
        errors = []
        for size in (1e-3, 1e-4):
            shock = economy.scenario(changes, size)
            _, gains = InLevels(economy, shock).results()
            gains = {name: gain for name, gain in gains.items() if abs(gain) > 1e-5 * size or name == "surplus.total"}
            found = gains_in(model.solve(model.params.set(shock)).require(), gains)
            errors.append(max(abs(found[name] / gain - 1) for name, gain in gains.items()))
        assert errors[1] < 0.02 and errors[1] < errors[0] / 5
    assert in_force or -1e4 * size**2 < gains["surplus.total"] < 0


@pytest.mark.parametrize(("seed", "in_force", "curves"), CASES[:1] + CASES[2:4])
def test_derivatives_and_batches_of_a_mixed_chain(seed, in_force, curves):
    economy, research, policy, exact_model = built(seed, in_force, curves)
    scenarios = dict(exact_model.info.scenarios)
    model = agjax.build("edm", **economy.description, scenarios=scenarios, parameters={"value.labour": 300})
    params = model.scenario("mixed")
    of, wrt = ["welfare.*", "price.*"], [*research, *policy, "*_elasticity.*", "value.labour", "armington.*"]
    differences = central_differences(model, params, of, wrt, 1e-6)
    np.testing.assert_allclose(
        agjax.jacobian(model, of, wrt, params, mode="reverse"), differences, rtol=1e-4, atol=1e-5
    )

    # Draws in which different floors and quotas bind, by the planned elimination and one at a time.
    drawn, results = params.layout.select([*research, *policy]), model.results.select("*")
    draws = params.take(drawn)[:, None] + np.random.default_rng(seed).normal(0, 0.03, (len(drawn), 24))
    batch = jax.jit(lambda tuned: tuned.batch(params, Moved.in_scenario(drawn), results, draws))(model.tuned(params))
    singly = np.array([model.solve(params.put(drawn, column)).take(results) for column in draws.T]).T
    assert batch.ok.all()
    np.testing.assert_allclose(batch.values, singly, atol=1e-8)
