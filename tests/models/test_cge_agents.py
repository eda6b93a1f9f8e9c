"""The agents' equations, against the same model in levels, direct optimisation and closed forms."""

import jax
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import agjax
from agjax.files.studies import starters
from agjax.models.cge import packing
from agjax.models.cge.economy import baskets, factors, firms, trade, water
from agjax.models.cge.economy.state import Flows
from agjax.models.cge.real_gdp import chained_index, points_on_the_way
from tests.models import cge_in_levels
from tests.models.cge_checks import assert_derivatives, assert_identities

SHOCKS = {
    "import_price.fuel": 1.4,
    "export_price.grain": 0.85,
    "tariff.flour": 0.0,
    "export_tax.grain": 0.2,
    "sales_tax.trade": 0.1,
    "margin.grain": 0.6,
    "factor_use_tax.mill.capital": 0.2,
    "factor_productivity.farm.labour": 1.3,
    "factor_tax.labour": 0.05,
    "transfer.rural": 15.0,
    "remittance.rural": 2.0,
    "factor_income_from_abroad.labour": 9.0,
    "direct_tax.firms": 0.25,
    "aid": 1.0,
}


def everything(**keys):
    keys = {"elasticities": cge_in_levels.ELASTICITIES, "scenarios": {"all": SHOCKS}} | keys
    return agjax.build("cge", sam=cge_in_levels.sam(), accounts=cge_in_levels.ROLES, numeraire="cpi", **keys)


@pytest.fixture(scope="module")
def economy():
    return everything()


def test_every_feature_at_once_matches_the_model_in_levels(economy):
    assert economy.solve().iterations == 0
    rng = np.random.default_rng(0)
    mixes = [{name: value for name, value in SHOCKS.items() if rng.random() < 0.5} for _ in range(8)]
    for shocks in (SHOCKS, *mixes):
        result = assert_identities(economy, economy.params.set(shocks))
        right = cge_in_levels.solve(shocks)
        assert {name: float(result[name]) for name in right} == pytest.approx(right, abs=1e-7)


def test_a_tax_on_a_households_purchases_spares_its_own_produce(economy):
    for shocks in ({"product_tax.rural": 0.2}, {"margin.*": 0.0, "product_tax.*": 0.05}):
        assert_identities(economy, economy.params.set(shocks))
    result = economy.solve(economy.params.set({"product_tax.rural": 0.2}))
    right = cge_in_levels.solve({"product_tax.rural": 0.2})
    assert {name: float(result[name]) for name in right} == pytest.approx(right, abs=1e-7)


@pytest.mark.parametrize(
    ("shocks", "message"),
    [({"transfer.rural": 120}, "budget runs out"), ({"saving_shift": -0.45}, "saving runs out")],
)
def test_a_shock_that_cannot_be_paid_for_says_what_runs_out(economy, shocks, message):
    with pytest.raises(agjax.SolveError, match=message):
        economy.solve(economy.params.set(shocks)).require()


def test_a_household_below_subsistence_is_not_an_answer(economy):
    result = economy.solve(economy.params.set({"direct_tax.rural": 0.6}))
    assert not result.valid and "cannot afford its subsistence" in result.warnings()[0]


@pytest.mark.real_size
def test_an_economy_twice_the_size_has_the_same_prices():
    sums = ["factor_supply.*", "transfer.*", "remittance.*", "factor_income_from_abroad.*", "aid", "foreign_saving"]
    doubled = {name: {"percent": 100} for name in (*sums, "inventories", "private_transfers", "payments_abroad")}
    model = everything(elasticities={"transformation": 2}, scenarios={"twice": doubled})
    result = assert_identities(model, model.scenario("twice"))
    np.testing.assert_allclose([result["output.*"], 100 + result["price.*"]], 100, atol=1e-7)
    assert float(result["gdp"]) == pytest.approx(100, abs=1e-3)


@pytest.mark.real_size
@pytest.mark.parametrize("most_without_blocks", [0, 400])
def test_joint_products_with_sluggish_factors_and_their_derivatives(monkeypatch, most_without_blocks):
    """Both solvers. Capital that is nearly mobile gives nearly the answer in levels."""
    monkeypatch.setattr(packing, "_MOST_WITHOUT_BLOCKS", most_without_blocks)
    model = everything(factors={"capital": {"mobility": 1}}, unit=f"${most_without_blocks}")
    assert model.closure.packing.has_blocks == (most_without_blocks == 0)
    params = model.scenario("all")
    result = assert_identities(model, params.set({"elasticity.mobility.capital": 1e3}))
    right = cge_in_levels.solve(SHOCKS)
    assert {name: float(result[name]) for name in right} == pytest.approx(right, abs=0.05)
    wrt = ["elasticity.frisch.rural", "elasticity.income.grain.rural", "elasticity.products.farm", "margin.grain"]
    assert_derivatives(model, params, ["gdp", "household_welfare.*", "output.*"], wrt, jax.jacrev)


@pytest.fixture(scope="module")
def basin():
    """The small study's economy, its exogenous variables in the base year, and its unknowns there."""
    model = agjax.load("murray-darling-small")
    closure = model.closure
    x = closure.base_year()
    given = closure._given(model._behaviour(model.params), jax.numpy.asarray(closure.base_values), x)
    return closure.economy, given, closure.packing.unpack(x)


@pytest.mark.parametrize("industry", ["rice_irrigated", "livestock_dry"])
def test_a_farms_demands_minimise_its_cost(basin, industry):
    """The paper's problems 1, 7 and 11 as it states them: quantities, and CES production functions."""
    economy, given, unknowns = basin
    place = (0, economy.data.industries.index(industry))
    rng = np.random.default_rng(1)
    rents = {name: np.full(economy.output.shape, rng.uniform(-0.1, 0.1)) for name in economy.data.factors}
    given = given._replace(water=given.water._replace(drought=np.full(3, 1.2)))
    prices = trade.prices_of_commodities(economy, given, unknowns)
    basket = baskets.market_basket(economy, given, prices, economy.users.industries, 0.0)
    costs = firms.minimise_costs(economy, given, rents, basket)
    ours = firms.hire_inputs(economy, given, costs, basket, np.zeros(economy.output.shape)).volumes

    value = {name: values[place] for name, values in economy.value.items() if values[place] > 0}
    chosen = [name for name in value if name not in economy.nests and name != "water"]

    def volumes(logs):
        found = dict(zip(chosen, np.exp(logs), strict=True))
        found["water"] = found["irrigated_land"] = found["irrigable_land"]  # in fixed proportions
        for nest in (nest for nest in economy.nests if nest in value and nest not in found):
            power = 1 - 1 / float(given.elasticity.nests[nest][place[1]])
            inputs = [name for name in economy.nests[nest] if name in value]
            found[nest] = sum(value[name] / value[nest] * found[name] ** power for name in inputs) ** (1 / power)
            found[nest] /= 1.2 if nest == "effective_land" and "water" not in value else 1.0
        return found

    def unit_cost(logs):
        found = volumes(logs)
        paid = [value.get(name, 0) * found[name] * np.exp(rents[name][place]) for name in rents if name in found]
        return (sum(paid) + value.get("feed", 0) * found.get("feed", 0)) / value["value_added"] / found["value_added"]

    best = minimize(unit_cost, np.zeros(len(chosen)), method="BFGS", jac="3-point", options={"gtol": 1e-11})
    right = best.x - np.log(volumes(best.x)["value_added"])
    np.testing.assert_allclose([ours[name][place] for name in chosen], right, atol=1e-5)
    assert float(costs.nests["value_added"][place]) == pytest.approx(np.log(best.fun), abs=1e-9)
    if "water" in value:
        assert float(ours["water"][place]) == pytest.approx(float(ours["irrigable_land"][place]))


def test_a_sluggish_factor_goes_where_it_earns_most(basin):
    """The paper's problem 17. Demands that equal its answer clear the markets, and others do not."""
    economy, given, unknowns = basin
    base = economy.payments["operator"][0]
    shares = base[base > 0] / base.sum()
    rents = np.random.default_rng(2).uniform(-0.3, 0.3, len(shares))

    def frontier(logs):
        return (shares @ np.exp(logs) ** 1.5) ** (1 / 1.5)  # a mobility of 2

    best = minimize(lambda logs: -shares @ np.exp(rents + logs) / frontier(logs), 0 * rents, jac="3-point", tol=1e-11)
    own_rents, demand = np.zeros((2, *economy.output.shape))
    own_rents[0, base > 0] = rents
    demand[0, base > 0] = best.x - np.log(frontier(best.x))
    index = np.zeros(economy.endowment.shape)
    index[0, economy.factors.index("operator")] = np.log(-best.fun)
    unknowns = unknowns._replace(factor_price=index, rents=unknowns.rents | {"operator": own_rents})
    for excess in (0.0, 0.1):
        demands = dict.fromkeys(economy.factors, 0 * demand) | {"operator": demand + excess}
        markets = factors.clear_factor_markets(economy, given, unknowns, demands, np.zeros(3), 1 + 0 * demand)
        np.testing.assert_allclose(markets.by_industry["operator"][0, base > 0], excess, atol=1e-5)
        np.testing.assert_allclose(markets.regional, 0, atol=1e-9)


@pytest.mark.parametrize(("choice", "share_left"), [("lost", 0.8), ("kept", 1.0)])
def test_rain_on_land_that_leaves_irrigation(basin, choice, share_left):
    _, given, _ = basin
    stated = {"factor": "water", "land": "irrigable_land", "price": 0.03, "rain_share": {"*": 0.25}}
    keys = {"water": stated | {"rain_on_idle_land": choice}, "forecasts": [], "scenarios": {}}
    model = agjax.load("murray-darling-small", **keys)
    economy, stated_water = model.closure.economy, given.water._replace(base=model._water)
    rain = water.rain_on_crops(economy, economy.water, stated_water, np.full(economy.output.shape, np.log(0.8)))
    np.testing.assert_allclose(rain, share_left * 0.25 * economy.payments["water"].sum(1) / 0.03)


@pytest.mark.parametrize(("steps", "error"), [(1, 0.1), (2, 1e-2), (4, 1e-5), (8, 1e-12)])
def test_the_chained_index_of_a_ces_buyer_is_its_utility(steps, error):
    points = points_on_the_way(steps)
    shares = np.array([0.3, 0.7])
    price = np.exp(np.outer(points, [np.log(3), 0.0]))
    index = 1 / (shares / price).sum(1, keepdims=True)  # an elasticity of 2
    quantity = shares * 1.2 ** points[:, None] * (price / index) ** -2.0
    found = chained_index(Flows(quantity[:, None], price[:, None]), points, np.ones((1, 1)))
    assert float(found[0]) == pytest.approx(1.2, abs=error)


@pytest.fixture(scope="module")
def starter():
    return agjax.load(starters()["cge"])


def test_real_gdp_is_chained_however_far_world_prices_move(starter):
    """The right values are Fisher's index chained in 400 steps, with government spending held all the way."""
    results = [starter.solve(starter.params.set({"import_price.*": price})) for price in (1.5, 2, 3, 10)]
    np.testing.assert_allclose([result["gdp"] for result in results], [-0.834, -1.270, -1.714, -2.340], atol=0.003)
    assert not any(result.warnings() for result in results)
    assert "roughly chained" in starter.solve(starter.params.set({"import_price.*": 30})).warnings()[0]


@pytest.mark.parametrize("mobility", [100, 1000])
def test_nearly_mobile_capital_solves(starter, mobility):
    results = [starter.solve(starter.scenario("drought").set({"elasticity.mobility.*": m})) for m in (30, mobility)]
    assert float(results[1].require()["welfare"]) == pytest.approx(float(results[0]["welfare"]), rel=0.01)


def test_a_shock_to_demand_at_fixed_world_prices_warns(starter):
    model = starter.with_options(scenarios={"boom": {"export_demand.food": 1.2}})
    with pytest.warns(agjax.AgjaxWarning, match="export_demand.food has no effect"):
        agjax.run(model)
    assert agjax.run(model.rebased({"elasticity.export_demand.food": -4}), of="exports.food")["value"].item() > 1


def test_one_transformation_elasticity_gives_the_others_their_default():
    params = agjax.load(starters()["cge"], elasticities={"transformation": {"food": 5}}).params
    assert params["elasticity.transformation.*"].tolist() == [2, 5, 2]


@pytest.mark.real_size
def test_one_step_is_fishers_index_and_warns_where_that_is_rough():
    model = agjax.load(starters()["cge"], chain_steps=1)
    result = model.solve(model.params.set({"import_price.*": 3}))
    assert float(result["gdp"]) == pytest.approx(2.99, abs=0.005) and "roughly chained" in result.warnings()[0]
    assert not model.solve(model.scenario("drought")).warnings()


@pytest.mark.real_size
def test_a_swap_fixes_the_chained_real_gdp():
    model = agjax.load(starters()["cge"], swaps=[{"free": "technology", "fix": "gdp"}])
    result = model.solve(model.params.set({"import_price.*": 3, "fix.gdp": 1.5})).require()
    assert float(result["gdp"]) == pytest.approx(1.5, abs=1e-8) and result["solved.technology"] > 1.02


def textbook(payments, **roles):
    names = list(dict.fromkeys([*payments, *(name for paid in payments.values() for name in paid)]))
    sam = pd.DataFrame(payments, index=names, columns=names, dtype=float).fillna(0.0)
    roles = {"factors": ["labour", "capital"], "households": ["people"], **roles}
    return agjax.build("cge", sam=sam, accounts=roles, numeraire="cpi")


def test_a_closed_economy_with_no_government_or_saving_has_its_closed_form():
    """All is Cobb-Douglas, so 10% more labour raises each output by 1.1 to the power of labour's share."""
    industries = {"a": {"labour": 30, "capital": 70}, "b": {"labour": 120, "capital": 80}}
    model = textbook(
        industries | {"labour": {"people": 150}, "capital": {"people": 150}, "people": {"a": 100, "b": 200}}
    )
    result = assert_identities(model, model.params.set({"factor_supply.labour": 1.1}))
    np.testing.assert_allclose(result["output.*"], 100 * (1.1 ** np.array([0.3, 0.6]) - 1))
    assert float(result["gdp"]) == pytest.approx(100 * (1.1**0.5 - 1), abs=1e-8)
    taxed = assert_identities(model, model.params.set({"sales_tax.*": 0.25}))
    assert (float(taxed["transfers_paid"]), float(taxed["welfare"])) == pytest.approx((60, 0), abs=1e-8)
    assert "undoes the shock to saving_shift" in model.check(model.params.set({"saving_shift": 0.1}))[0].message
    assert "cannot spend foreign currency" in model.check(model.params.set({"foreign_saving": 5}))[0].message
    assert "has no effect" in model.check(model.params.set({"government_saving": 0.5}))[0].message


@pytest.mark.real_size
@pytest.mark.parametrize("has_rebate", [False, True])
def test_an_open_economy_without_investment_or_without_government_spending(has_rebate):
    payments = {
        "a": {"labour": 30, "capital": 70},
        "b": {"labour": 70, "capital": 30, "duty": 10, "world": 40},
        **dict.fromkeys(("labour", "capital"), {"people": 100}),
        "duty": {"state": 10},
        "world": {"a": 40},
        "people": {"a": 60, "b": 140},
        "state": {"b": 10},
    }
    roles = {"government": ["state"], "foreign": ["world"], "tariffs": ["duty"]}
    if has_rebate:
        payments |= {"people": {"a": 60, "b": 130, "saving": 20}, "state": {"people": 10}, "saving": {"b": 20}}
        roles["investment"] = ["saving"]
    model = textbook(payments, **roles)
    result = assert_identities(model, model.params.set({"tariff.*": 0 if has_rebate else 0.1}))
    assert abs(result["transfers_paid"]) < 1e-8
    assert has_rebate or float(result["government"]) < -40


@pytest.mark.parametrize("groups", [[], [["a", "b", "c", "d"]], [["a", "b"], ["c", "d"]]], ids=len)
def test_each_group_has_one_price_and_its_trade_sums_to_zero(groups):
    """Four regions with the same demand, 100 / P. So a group's price is its demand at a price of one over its water."""
    regions = ["a", "b", "c", "d"]
    costs = {"farm": [0, 100, 100], "people": [200, 0, 0]}
    use = pd.concat({name: pd.DataFrame(costs, index=["farm", "land", "water"]) for name in regions})
    sales = pd.concat({"farm": pd.DataFrame(200 * np.eye(4), regions, regions)})
    stated = {"factor": "water", "land": "land", "price": 1, "groups": {f"g{n}": own for n, own in enumerate(groups)}}
    roles = {"factors": ["land", "water"], "households": ["people"]}
    model = agjax.build("cge", use=use, trade=sales, accounts=roles, water=stated, numeraire="cpi")
    closure, x = model.closure, model.closure.base_year()
    economy = closure.economy
    given = closure._given(model._behaviour(model.params), jax.numpy.asarray(closure.base_values), x)
    allocation = np.array([0.5, 1.0, 0.8, 1.3])
    member = economy.water.member
    group_price = member.sum(1) / (member @ allocation)
    for error in (1.0, 1.1):
        price = error * group_price @ member
        unknowns = closure.packing.unpack(x)._replace(water_price=price, group_water_price=error * group_price)
        demand = dict.fromkeys(("water", "land"), -np.log(price)[:, None])
        market = water.clear_water_markets(
            economy, economy.water, given.water._replace(allocation=allocation), unknowns, demand, 1.0
        )
        assert (max(np.abs(market.regional).max(), np.abs(market.group).max()) < 1e-12) == (error == 1)
        if error == 1:
            np.testing.assert_allclose(market.traded, 100 * (1 / price - allocation), atol=1e-12)
