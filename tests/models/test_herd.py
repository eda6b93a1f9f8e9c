import jax
import numpy as np
import pytest

import agjax
from agjax.core.scenarios import scenario_caveats
from agjax.files.studies import document, further_starters, starters
from agjax.models.herd.calendar import Calendar
from agjax.models.herd.checks import costs_moved_far
from agjax.models.herd.conditions import conditions
from agjax.models.herd.shocks import actual_shocks
from agjax.models.herd.statement import Ends, programme_of_path
from benchmarks.peers.herd import HerdProgramme
from benchmarks.random_herds import Shape, description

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


def test_a_checkpoint_from_before_the_newer_results_goes_on_without_them(sheep, tmp_path):
    options = {"draws": 8, "scenario": "ban", "checkpoint": tmp_path}
    saved = agjax.uncertainty(sheep, of=["welfare.net"], **options).summary
    with pytest.warns(agjax.AgjaxWarning, match="saved before the model had dumped.all.lamb"):
        resumed = agjax.uncertainty(sheep, of=["welfare.net", "dumped.*"], **options).summary
    assert resumed.equals(saved)
    with pytest.raises(agjax.InputError, match="results asked for"):
        agjax.uncertainty(sheep, of=["welfare.net", "price.*"], **options)


@pytest.mark.parametrize("has_slaughter_rows", [True, False])
def test_the_newton_system_is_that_of_the_programme(has_slaughter_rows):
    """The banded factors against the matrix that the programme's own functions give, column by column."""
    file = description(Shape(periods=7, per_year=1, lag=2, breeder_ages=3, zones=2))
    file["types"]["ewe"]["yields"]["mutton"] = 0.5  # so that pooling and capacity join the two kinds of row
    changes = {"access.*.2": 0.4, "closure.*": 1.5, "cull.north.2": 0.3}
    if has_slaughter_rows:
        changes["slaughter_capacity.*.3"] = 5
    else:
        file["types"]["lamb"]["yields"]["lamb"] = 0.5
        del file["parameters"]["slaughter_capacity.*"]
    model = agjax.build(**file)
    industry = model.industry
    values = model.params.set(changes).arrays
    calendar = Calendar(industry, cyclic=False)
    rng = np.random.default_rng(0)

    @jax.jit
    def there_and_back():
        given = conditions(industry, model.observed, values, actual_shocks(values, 7), np.zeros(7, int))
        per_cohort = np.ones((calendar.dates, 2, 2))
        ends = Ends(start=0, herd=np.ones((2, 2, 3)), conceived=np.ones((calendar.dates, 2, 3)), owed=per_cohort)
        programme = programme_of_path(calendar, given, ends)
        weights = rng.uniform(0.5, 2, len(programme.cost))
        prices = rng.normal(size=len(programme.rhs))
        rhs = programme.supply(weights * programme.worth(prices))
        return prices, programme.algebra().factorise(weights)(rhs)

    prices, found = there_and_back()
    np.testing.assert_allclose(found, prices, atol=1e-6)


@pytest.mark.parametrize("name", further_starters())
def test_a_starters_steady_state_is_what_it_observes(name, cli):
    assert cli("new", name).code == 0
    checked = cli("check", f"{name}.toml")
    assert checked.code == 0 and not checked.err and "calibrate_costs moved feed." in checked.out
    file = document(further_starters()[name])
    result = agjax.load(f"{name}.toml").solve()
    for product, observed in file["products"].items():
        assert float(result[f"steady_price.all.{product}"]) == pytest.approx(observed["price"], rel=1e-3)


def test_costs_are_calibrated_for_a_flock_that_lambs_and_is_shorn_once_a_year():
    """The quantities are those of one ewe entering each spring, worked out by hand."""
    born = 1.2 + 1.2 * 0.9**2  # to ewes in the autumns of ages 4 and 6, for each that reaches age 4
    lambs = 0.9**3 * born - 1
    meat = 0.9**2 * 20 * lambs + 0.9**6 * 24
    wool = 4 * (1 + 0.9**2 + 0.9**4)
    ewe = {"weight": [10, 18, 20, 22, 24, 24], "fecundity": [0, 0, 1.2, 1.2, 1.2, 1.2], "yields": {"wool": 2}}
    common = {"product": "meat", "feed": 40, "mortality": 0.1, "oldest": "sold"}
    file = {
        "kind": "herd",
        "periods": 20,
        "periods_per_year": 2,
        "seasons": ["spring", "autumn"],
        "discount_rate": 0.03,
        "birth_lag": 1,
        "female_share": 0.7,
        "calibrate_costs": True,
        "types": {
            "lamb": common | {"weight": [10, 20, 22], "slaughter_age": 2},
            "ewe": common | ewe | {"slaughter_age": 6, "mating": [0, 2]},
        },
        "products": {"meat": {"price": 6}, "wool": {"price": 12, "seasons": [2, 0]}},
        "markets": {
            "meat": {"quantity": {"meat": meat / 2}, "elasticity": -1, "seasons": [0, 2]},
            "mills": {"quantity": {"wool": wool / 2}, "elasticity": -1, "seasons": [2, 0]},
        },
    }
    model = agjax.build(**file)
    result = model.solve()
    np.testing.assert_allclose(
        [result["steady_price.all.meat.autumn"], result["steady_price.all.wool.spring"]], [6, 12]
    )
    assert float(result["cohort.all.ewe.1", 1]) == pytest.approx(1)
    all_year = model.rebased({"season_market.mills.*": 1})
    assert any("open in autumn, when there is no wool" in finding.message for finding in all_year.check())


def test_each_product_has_its_own_units():
    results = agjax.load(further_starters()["dairy-herd"]).results
    names = ["price.all.milk.1", "steady_imports.all.home.milk", "sales.all.home.beef.1"]
    assert list(results.select(names).column("unit")) == ["$/litre", "ML", "kt"]


def test_a_large_adjustment_to_costs_is_reported():
    """Without its milk a dairy cow cannot pay for her feed."""
    file = document(further_starters()["dairy-herd"])
    file["types"]["cow"]["yields"]["milk"] = 500
    model = agjax.build(**{key: value for key, value in file.items() if key != "format"})
    costs = agjax.accounts(model).set_index(["table", "row", "column"])
    assert len(costs) == 6 + 16 + 2 and costs.loc[("feed", "cow", "5"), "saved"] == 1400
    assert costs.loc[("feed", "cow", "5"), "value"] == model.params["feed.cow.5"] < 700
    (warning,) = costs_moved_far(model.adjustments)
    assert "moved some costs by over 25%: feed.cow." in warning and "calibrate_costs moved" in model.legend.basis[0]


def test_a_cull_of_pregnant_breeders_says_what_becomes_of_the_unborn():
    def warnings(cull, **keys):
        scenarios = {"cull": cull} | keys.pop("scenarios", {})
        model = agjax.build(**SHEEP | {"birth_lag": 2, "scenarios": scenarios} | keys)
        return scenario_caveats(model, "cull", model.scenario("cull"))

    ewes = {"cull_type.all.ewe.1": 0.5}
    assert "Set cull_unborn = 1" in warnings(ewes)[0]
    assert warnings(ewes, scenarios={"other": {"cull_unborn": 1}})
    assert not warnings({"cull_type.all.lamb.1": 0.5}) and not warnings(ewes | {"cull_unborn": 0})
    assert not warnings(ewes, parameters={"cull_unborn": 0})


def with_market(name, **keys):
    return {"markets": SHEEP["markets"] | {name: SHEEP["markets"][name] | keys}}


def with_ewe(**keys):
    return {"types": SHEEP["types"] | {"ewe": SHEEP["types"]["ewe"] | keys}}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (with_ewe(yields={"wol": 4}), 'types.ewe.yields: there is no product "wol"'),
        (with_ewe(yields={"lamb": [1, 2]}), "types.ewe.yields.lamb: it has 2 ages but weight has 7"),
        ({"products": SHEEP["products"] | {"wool": {"price": 9}}}, "products.wool: no type yields it"),
        ({"products": SHEEP["products"] | {"lamb": {"price": 6, "seasons": [1]}}}, "none yields lamb"),
        (with_market("home", seasons=[1, 2]), "markets.home.seasons: the model has 0 seasons"),
        (with_ewe(mating=[0, 2]), "types.ewe.mating: the model has 0 seasons"),
        (with_ewe(mortality=4), "mortality.ewe.1 is 4 but must be at most 0.99"),
        (with_market("export", imports={"lamb": {"price": 7}}), "only a domestic market can import"),
        (with_market("home", imports={"lamb": {"quantity": 7}}), "Give the quantity and the elasticity"),
        (with_market("home", imports={"lamb": {"quantity": 700, "elasticity": 2}}), "imports included"),
        (with_market("home", imports={"beef": {"price": 7}}), 'no product of this market "beef"'),
        ({"closures": {"ban": {"markets": ["export"], "products": ["wool"]}}}, 'there is no product "wool"'),
    ],
)
def test_mistakes_in_products_and_imports(change, message):
    with pytest.raises(agjax.InputError, match=message):
        agjax.build(**SHEEP | change)
