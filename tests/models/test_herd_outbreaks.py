"""Random herds and outbreaks that mix every feature, against Clarabel, the animals' accounts and finite differences."""

import jax
import numpy as np
import pytest

import agjax
from agjax.core.model import Slopes
from agjax.core.names import key_of
from agjax.models.herd.parameters import CHOICES
from benchmarks.peers.herd import HerdProgramme
from benchmarks.random_herds import SHAPES, description, random_case

PARTIES = ("producer", "consumer", "government", "processor")
EXPECTATIONS = {"expected.closure.*": 1, "expected.closure_start.*": 1, "expected.feed_shift.*": 0}  # to build them in

EVERYTHING = {
    "closure.ban": 2,
    "closure_start.ban": 2,
    "access.export.4:5": [0.3, 0.7],
    "access.home.3": 0.8,
    "zone_access.north.mills.2:3": [0.2, 0.6],
    "cull.north.2": 0.05,
    "cull_type.north.lamb.2": 0.3,
    "cull_age.north.ewe.5.2:3": 0.4,
    "cull_unborn": 0.9,
    "extra_deaths.south.ewe.3": 0.05,
    "fecundity_shift.north.2:3": -0.2,
    "yield_shift.north.wool.2": -0.3,
    "feed_shift.south.1:3": 0.2,
    "demand_shift.home.2": -0.1,
    "import_shift.home.lamb.2:4": 0.1,
    "slaughter_capacity.south.2:3": 1.5,
    "disposal_cost": 10,
    "compensation.*": 20,
    "compensation_share": 0.5,
    "control_cost.north.2": 30,
    "control_cost_per_head.north.2:3": 2,
    "control_cost_per_cull": 8,
    "news_period": 2,
}


class Flock:
    def __init__(self, shape):
        self.file = description(shape)
        self.model = agjax.build(**self.file, scenarios={"expectations": EXPECTATIONS})
        self.herd = random_case(self.model, 1).herd

    def solve(self, changes):
        return self.model.solve(self.herd.set(changes)).require()

    def clarabels_gains(self, herd, params, expected, news):
        """A plan for what is `expected`, and from the news on a plan for what happens."""
        steady = self.model.solve(herd)
        first = HerdProgramme(self.file, expected if news > 1 else params, steady)
        planned = first.read(first.solve(1e-11))
        if news == 1:
            return first.gains(planned)
        second = HerdProgramme(self.file, params, steady, start=news, earlier=planned)
        before, after = first.gains(planned, until=news), second.gains(second.read(second.solve(1e-11)))
        return {party: before[party] + after[party] for party in PARTIES}


@pytest.fixture(scope="module")
def flock():
    return Flock(SHAPES[0])


def assert_same_gains(result, gains):
    size = float(result["level.consumer"])
    for party in PARTIES:
        np.testing.assert_allclose(result[f"level.{party}.*"], gains[party], rtol=1e-6, atol=1e-7 * size, err_msg=party)
    np.testing.assert_allclose(result["level.net.*"], sum(gains.values()), rtol=1e-6)


def assert_random_case_agrees(flock, seed):
    case = random_case(flock.model, seed)
    gains = flock.clarabels_gains(case.herd, case.params, expected=case.herd, news=case.news)
    assert_same_gains(flock.model.solve(case.params), gains)


@pytest.mark.parametrize("seed", range(6))
def test_a_random_outbreak_agrees_with_clarabel(flock, seed):
    assert_random_case_agrees(flock, seed)


@pytest.mark.real_size
def test_three_types_in_three_zones_agree_with_clarabel():
    flock = Flock(SHAPES[3])
    for seed in range(3):
        assert_random_case_agrees(flock, seed)


def test_every_feature_at_once_agrees_with_clarabel(flock):
    """Only the first period's dearer feed is foreseen."""
    result = flock.solve(EVERYTHING)
    expected = flock.herd.set({"feed_shift.south.1": 0.2})
    assert_same_gains(result, flock.clarabels_gains(flock.herd, flock.herd.set(EVERYTHING), expected, news=2))
    assert result["welfare.processor"] > 1 and result["welfare.government"] < -100
    assert result["imports.*.lamb"].sum() > 0 and result["unborn_lost.*"].sum() > 0


def test_what_is_expected_can_be_stated(flock):
    """A ban of one period turns out to last three, and a drought that was forecast never comes."""
    actual = {"closure.ban": 3, "news_period": 2}
    beliefs = {"closure.ban": 1, "feed_shift.north.3": 0.5, "closure.standstill": 1, "closure_start.standstill": 4}
    result = flock.solve(actual | {f"expected.{name}": value for name, value in beliefs.items()})
    gains = flock.clarabels_gains(flock.herd, flock.herd.set(actual), flock.herd.set(beliefs), news=2)
    assert_same_gains(result, gains)


def test_nothing_moves_before_an_unforeseen_outbreak(flock):
    outbreak = {"closure.ban": 2, "closure_start.ban": 5, "cull.north.5": 0.1}
    usual, foreseen, unforeseen = (flock.solve(changes) for changes in ({}, outbreak, outbreak | {"news_period": 5}))
    np.testing.assert_allclose(unforeseen["price.*.1:4"], usual["price.*.1:4"], rtol=1e-9)
    assert np.abs(foreseen["price.*.1:4"] / usual["price.*.1:4"] - 1).max() > 0.01


@pytest.mark.parametrize("seed", range(20))
def test_every_animal_and_every_kilo_is_accounted_for(flock, seed):
    params = random_case(flock.model, seed).params if seed else flock.herd.set(EVERYTHING)
    result = flock.model.solve(params).require()

    def by_zone(name):
        return np.asarray(result[name]).reshape(2, -1, 24)

    herd, entrants, slaughter, deaths = map(by_zone, ("herd.*", "entrants.*", "slaughter.*", "deaths.*"))
    np.testing.assert_allclose(herd[..., 1:], (herd - slaughter - deaths)[..., :-1] + entrants[..., 1:], atol=1e-8)
    assert (by_zone("culled.*") + by_zone("destroyed.*") <= deaths + 1e-9).all()
    assert (slaughter.sum(1) <= by_zone_of(params, "slaughter_capacity.*")[:, 0] + 1e-8).all()
    assert min(np.min(result[name]) for name in ("cohort.*", "slaughter.*", "sales.*", "dumped.*", "price.*")) > -1e-8

    spared = (1 - by_zone_of(params, "cull.*")) * (1 - by_zone_of(params, "cull_type.*.ewe"))
    spared = spared * (1 - by_zone_of(params, "cull_age.*.ewe.*")) * (1 - by_zone_of(params, "extra_deaths.*.ewe"))
    season = np.roll(params["season_fecundity.*"], 1 - int(params["first_season"]))[np.arange(24) % 2]
    factor = season * (1 + by_zone_of(params, "fecundity_shift.*")[:, 0]) * params["zone_fecundity.*"][:, None]
    conceived = factor * np.einsum("zat,a->zt", by_zone("cohort.*.ewe.*") * spared, params["fecundity.*"]) / 2
    np.testing.assert_allclose((entrants.sum(1) + by_zone("unborn_lost.*")[:, 0])[:, 2:], conceived[:, :-2], atol=1e-8)

    for zone in ("north", "south"):
        made, sold, dumped = (result[f"{key}.{zone}.*"].reshape(-1, 24).sum(0) for key in ("output", "sales", "dumped"))
        np.testing.assert_allclose(made, sold + dumped)
    assert float(result["welfare.net"]) == pytest.approx(sum(float(result[f"welfare.{party}"]) for party in PARTIES))


def by_zone_of(params, name):
    return np.asarray(params[name]).reshape(2, -1, 24)


def test_a_cull_can_take_the_unborn(flock):
    """Lambs enter two periods after the mating, so those of period 2 were conceived before the cull."""
    usual = flock.solve({})["entrants.north.*.2"].sum()
    for share in (0, 1):
        result = flock.solve({"cull_type.north.ewe.1": 0.6, "cull_unborn": share})
        assert float(result["entrants.north.*.2"].sum()) == pytest.approx(float(usual) * (1 - 0.6 * share))
        assert float(result["unborn_lost.north", 2]) == pytest.approx(float(usual) * 0.6 * share)


def test_a_limit_that_does_not_bind_changes_nothing(flock):
    glut = {"access.*.1:8": 0}
    free = flock.solve(glut)
    assert free["dumped.*.mutton"].sum() > 1
    for limit in (100, 1e12):
        limited = flock.solve(glut | {"slaughter_capacity.*": limit})
        for name in ("welfare.*", "slaughter.*", "destroyed.*", "dumped.*"):
            np.testing.assert_allclose(limited[name], free[name], atol=1e-5, err_msg=name)


def test_animals_that_must_go_are_destroyed_when_the_works_are_shut(flock):
    result = flock.solve({"slaughter_capacity.north.1:8": 0})
    assert np.abs(result["slaughter.north.*.1:8"]).max() < 1e-9 and result["destroyed.north.ewe.1:8"].sum() > 1
    assert abs(result["welfare.processor"]) < 1e-6


def test_with_none_to_sell_the_price_is_the_best_bid(flock):
    """All the wool is shorn in one season. In the other, the mills would pay their demand curve's intercept."""
    result = flock.solve({"season_yield.wool.*": [2, 0]})
    intercept = 12.3 * (1 - 1 / flock.herd["demand_elasticity.mills.wool"])
    assert float(result["steady_price.north.wool.s2"]) == pytest.approx(intercept - flock.herd["transport.mills"])
    assert abs(result["steady_sales.north.mills.wool.s2"]) < 1e-9


def test_more_young_than_are_owed_at_the_end_is_no_failure(flock):
    """No ewes go to slaughter just before they are shorn, so the matings of that season cannot be cut."""
    seasonal = {"season_yield.wool.*": [2, 0]}
    result = flock.solve(seasonal | {"fecundity_shift.*.23:24": 0.01})
    assert abs(result["welfare.net"]) < 20


def test_a_market_that_is_partly_open_to_each_zone_is_partly_open(flock):
    whole = flock.solve({"access.export.1": 0.6})
    by_zones = flock.solve({"zone_access.*.export.1": 0.6})
    np.testing.assert_allclose(by_zones["welfare.*"], whole["welfare.*"], rtol=1e-7, atol=1e-6)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"news_period": 4, "feed_shift.north.1:3": 0.1}, "nothing is unforeseen in period 4"),
        ({"news_period": 4, "feed_shift.north.1:6": 0.1}, "feed_shift.north is under way when the news comes"),
        ({"expected.closure.ban": 1, "closure.ban": 2}, "expected.closure.ban has no effect"),
        ({"news_period": 4, "cull.north.4": 0.1, "closure.ban": 1}, "closure.ban starts in period 1, before"),
        ({"news_period": 4, "closure.ban": 1, "closure_start.ban": 3.5}, "so it is foreseen from period 1"),
        ({"closure.ban": 1, "closure_start.ban": 60}, "after the last period"),
        ({"closure_start.ban": 3}, "the closure has no length"),
        ({"slaughter_capacity.north.3": 300_000}, "can never bind"),
        ({"slaughter_capacity.north.3": {"percent": -50}}, "is infinite, so a change to it does nothing"),
        ({"access.export.2:3": 0, "access.export.2:5": 0.5}, '"access.export.2:3" has no effect'),
        ({"cull_age.north.ewe.3": 0.01}, "ends in an age, so it culls in every period"),
    ],
)
def test_a_scenario_that_is_likely_a_slip_warns(flock, changes, message):
    with pytest.warns(agjax.AgjaxWarning) as caught:
        agjax.run(flock.model.with_options(scenarios={"slip": changes}), of="welfare.net")
    assert any(message in str(warning.message) for warning in caught)


def kinks(flock, changes, of, wrt):
    asked = Slopes(flock.model.results.select(of), flock.model.params.layout.select(wrt))
    return " ".join(flock.model._derivative_caveats(flock.herd.set(changes), asked))


def test_a_kink_warns_and_a_smooth_point_does_not(flock):
    assert not kinks(flock, EVERYTHING, "welfare.*", ["feed.*", "cull.*.2", "access.*.4", "demand_elasticity.*"])
    assert "kink in closure.ban, since" in kinks(flock, {"closure.ban": 2}, "welfare.net", "closure.*")
    assert not kinks(flock, {"closure.ban": 1.5}, "welfare.net", "closure.*")

    just_enough = float(flock.solve({})["slaughter.north.*.3"].sum())
    at_limit = {"slaughter_capacity.north.3": just_enough}
    assert "kink in slaughter_capacity.north.3:" in kinks(flock, at_limit, "welfare.processor", "slaughter_capacity.*")
    assert "season_fecundity" in kinks(flock, {"season_fecundity.*": [2, 0]}, "welfare.*", "season_fecundity.s2")


@pytest.mark.real_size
@pytest.mark.parametrize("rederive", [0, 1])
def test_the_derivative_in_every_kind_of_parameter_matches_differences(flock, rederive):
    """Each step is one-sided, into the parameter's range and towards a longer or later closure, and of second order."""
    model = flock.model.rebased(flock.herd)
    beliefs = {"expected.closure.ban": 0.5, "expected.closure_start.ban": 3.25, "expected.feed_shift.north.3": 0.1}
    params = flock.herd.set(EVERYTHING | beliefs | {"closure.standstill": 0.5, "rederive": rederive})
    of = model.results.select(["level.*", "welfare.*", "price.*.1:6", "herd.*.1:6", "animal_value.*.ewe.4.2"])
    everything = params.layout.select("*")
    x = np.asarray(params.take(everything))
    keys = np.array([key_of(name) for name in everything.labels])
    is_early = np.isin(everything.column("period"), ["", "1", "2", "3", "4", "5"])
    size = np.where(np.isfinite(x), np.where(x == 0, 1.0, np.abs(x)), 0.0)
    inwards = np.where(x >= everything.column("upper"), -1.0, 1.0)
    steps = np.random.default_rng(0).uniform(0.5, 1, len(x)) * size * inwards * is_early
    zeros = params.put(everything, np.zeros(len(x)))

    def at(values):
        return np.asarray(model.solve(params.put(everything, values)).take(of))

    here = at(x)
    is_tried = everything.column("read_from_base") if rederive else np.ones(len(x), bool)  # only those depend on it
    for key in dict.fromkeys(keys[is_tried & ~np.isin(keys, CHOICES)]):
        step = steps * (keys == key)
        exact = np.asarray(slopes(model.bare(), params, zeros.put(everything, step), of))
        differences = (4 * at(x + 1e-6 * step) - at(x + 2e-6 * step) - 3 * here) / 2e-6
        assert np.abs(differences).max() > 1e-3, key
        np.testing.assert_allclose(exact, differences, atol=1e-4 * np.abs(differences).max() + 1e-3, err_msg=key)


@jax.jit(static_argnames="of")
def slopes(model, params, tangent, of):
    return jax.jvp(lambda moved: model.solve(moved).take(of), (params,), (tangent,))[1]


def test_animals_are_priced_as_the_paper_says(flock):
    """Conditions 8 to 11, from the results alone, in a drought."""
    params = flock.herd.set({"feed_shift.north.2:3": 0.5, "closure.standstill": 1})
    result = flock.model.solve(params)
    discount = 1 / (1 + params["discount_rate"])
    season = (np.arange(20) + int(params["first_season"]) - 1) % 2

    def value(animal, age, later=0):
        return result[f"animal_value.north.{animal}.{age}"][later : 20 + later]

    killed = result["price.north.mutton"][:20] * params["weight.ewe.4"]
    killed -= params["slaughter_cost.ewe"] * params["zone_slaughter_cost.north"]
    feed = params["feed.ewe.4"] * params["feed_scale.ewe"] * params["zone_feed.north"]
    feed *= params["season_feed.*"][season] * (1 + params["feed_shift.north"][:20])
    wool = params["yields.ewe.wool.4"] * params["season_yield.wool.*"][season] * result["price.north.wool"][:20]
    young = params["fecundity.ewe.4"] / 2 * params["zone_fecundity.north"] * params["season_fecundity.*"][season]
    female = np.maximum(value("ewe", 1, later=2), value("lamb", 1, later=2))
    newborn = discount**2 * (female + value("lamb", 1, later=2)) / 2
    best = np.maximum(killed, discount * value("ewe", 5, later=1))
    np.testing.assert_allclose(value("ewe", 4), (1 - params["mortality.ewe.4"]) * best - feed + wool + young * newborn)

    quantity = 200 / 3 * params["season_demand.*"][season] * params["season_market.export.*"][season]
    paid = 6.4 * (1 + (result["sales.north.export.lamb"][:20] / quantity - 1) / params["demand_elasticity.export.lamb"])
    is_sold = result["sales.north.export.lamb"][:20] > 0
    assert not is_sold[0] and is_sold.sum() > 15
    np.testing.assert_allclose((paid - params["transport.export"])[is_sold], result["price.north.lamb"][:20][is_sold])
