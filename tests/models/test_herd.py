import jax
import numpy as np
import pytest

import agjax
from agjax.files.studies import document, starters
from benchmarks.peers.herd import HerdProgramme

SHEEP = {key: value for key, value in document(starters()["herd"]).items() if key != "format"}


@pytest.fixture(scope="module")
def sheep():
    return agjax.load(starters()["herd"])


def test_calibrated_costs_give_the_observed_steady_state(sheep):
    result = sheep.solve()
    np.testing.assert_allclose(result["steady_price.*"], [6.0, 3.5], rtol=2e-3)
    np.testing.assert_allclose(result["steady_sales.*"], [150, 30, 250, 101.7], rtol=5e-3)
    assert result["cohort.all.ewe.5"][0] > 0 == result["cohort.all.ewe.6"][0] == result["cohort.all.lamb.2"][0]
    assert "not the observed" in agjax.build(**{**SHEEP, "calibrate_costs": False}).check()[0].message


@pytest.mark.parametrize("seed", range(6))
def test_random_shocks_agree_with_clarabel(sheep, seed):
    rng = np.random.default_rng(seed)
    shocks = {
        "closure.ban": rng.integers(0, 3),
        "closure_start.ban": rng.integers(1, 4),
        "cull.all.2": rng.uniform(0, 0.3),
        "disposal_cost": 20,
        "feed_shift.all.1:3": rng.uniform(0, 0.4, 3),
        "demand_shift.home.3:5": rng.uniform(-0.3, 0.3, 3),
        "demand_elasticity.*": -rng.uniform(0.5, 4, 4),
        "rederive": 0,
    }
    params = sheep.params.set(shocks)
    programme, ours = HerdProgramme(SHEEP, params, sheep.solve()), sheep.solve(params)
    theirs = programme.surplus(programme.solve(1e-10))[:, 0]
    np.testing.assert_allclose([ours["level.producer"], ours["level.consumer"]], theirs, rtol=1e-6)


def test_a_changed_parameter_rederives_the_steady_state_unless_told_not_to(sheep):
    dearer = sheep.params.set({"feed_scale.lamb": 1.02})
    settled, surprised = sheep.solve(dearer), sheep.solve(dearer.set({"rederive": 0}))
    assert (
        abs(settled["welfare.net"]) < 1e-6 and settled["steady_price.all.lamb"] > sheep.solve()["steady_price.all.lamb"]
    )
    assert surprised["welfare.net"] < -10 and surprised["steady_herd.all.ewe"] == sheep.solve()["steady_herd.all.ewe"]


def test_a_closure_for_part_of_a_period_is_continuous(sheep):
    losses = [sheep.solve(sheep.params.set({"closure.ban": c}))["welfare.net"] for c in (0.9999, 1, 1.0001, 1.5, 2)]
    assert (np.diff(losses) < 0).all() and losses[0] - losses[2] < 1e-3 * abs(losses[1])


def test_a_herd_that_cannot_recover_in_time_is_a_failure(sheep):
    with pytest.raises(agjax.SolveError, match="in period .* add periods"):
        sheep.solve(sheep.params.set({"cull.all": 0.8})).to_frame()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seasons": ["a", "b"]}, "one for each period"),
        ({"closures": {"ban": {"markets": ["exprt"]}}}, 'closures.ban: there is no market "exprt"'),
        (
            {"types": {**SHEEP["types"], "lamb": {**SHEEP["types"]["lamb"], "feed": [1, 2]}}},
            "has 2 ages but weight has 3",
        ),
        ({"types": {"ewe": SHEEP["types"]["ewe"]}}, "at least one other"),
        ({"periods": 10**8}, "too many"),
    ],
)
def test_mistakes(change, message):
    with pytest.raises(agjax.InputError, match=message):
        agjax.build(**{**SHEEP, **change})


@pytest.mark.parametrize(
    ("keys", "factor"), [({}, "zone_fecundity.all"), ({"seasons": ["year"]}, "season_fecundity.year")]
)
def test_a_factor_on_fecundity_is_a_change_at_every_age(sheep, keys, factor):
    model = agjax.build(**SHEEP | keys) if keys else sheep
    by_factor = model.solve(model.params.set({factor: 1.05}))["steady_price.*"]
    by_age = model.solve(model.params.set({"fecundity.*": {"percent": 5}}))["steady_price.*"]
    np.testing.assert_allclose(by_factor, by_age, rtol=1e-9)
    assert by_factor[0] < 0.99 * model.solve()["steady_price.*"][0]


def test_the_derivative_in_a_closures_start_is_that_of_a_later_one(sheep):
    """A later start opens a market that was shut, which is worth something however little is sold there."""

    def net(start):
        return sheep.solve(sheep.params.set({"closure.ban": 1, "closure_start.ban": start}))["welfare.net"]

    slope = float(jax.jvp(net, (3.0,), (1.0,))[1])
    assert slope > 0 and slope == pytest.approx(float(net(3.0001) - net(3.0)) / 1e-4, rel=2e-3)


def test_consumers_who_are_shut_out_for_half_a_year_gain_half_a_years_surplus():
    """While the market is open they buy at twice the year's rate, along their usual demand curves."""
    model = agjax.build(**SHEEP | {"closures": {"ban": {"markets": ["home"]}}})
    result = model.solve(model.params.set({"closure.ban": 0.5}))
    rates = 2 * np.array([result[f"sales.all.home.{product}"][0] for product in ("lamb", "mutton")])
    slopes = np.array([6.0 / 150, 3.5 / 30]) / 0.8
    assert float(result["level_year1.consumer"]) == pytest.approx(0.5 * (slopes @ rates**2 / 2) / 1.06, rel=1e-8)


def test_meat_that_nobody_buys_is_a_result(sheep):
    result = sheep.solve(sheep.params.set({"closure.ban": 1, "demand_shift.home.1": -1, "feed_shift.all.2": 5}))
    cohorts = np.array([result[f"cohort.all.lamb.{age}"] for age in (1, 2, 3)])
    killed = 0.97 * cohorts[:, 0] - np.append(cohorts[1:, 1], 0)
    sold = result["sales.all.home.lamb"][0] + result["sales.all.export.lamb"][0]
    assert result["dumped.all.lamb"][0] > 1 and abs(result["price.all.lamb"][0]) < 1e-8
    assert float(result["dumped.all.lamb"][0] + sold) == pytest.approx(killed @ [20, 26, 28])
    assert np.abs(sheep.solve()["dumped.*"]).max() < 1e-8
