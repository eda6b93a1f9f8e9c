import numpy as np
import pytest
from scipy.optimize import brentq, fsolve

import agjax
from tests.support import central_differences, random_chain, slow

INF = float("inf")
pytestmark = pytest.mark.filterwarnings("ignore:.*linear (answer|surplus)")


@pytest.fixture(scope="module")
def market():
    """Supply Q = 2P and demand Q = 45 - 2.5P, which meet at P = 10 and Q = 20."""
    milk = {"price": 10, "quantity": 20, "supply_elasticity": 1, "demand_elasticity": -1.25, "tax": 0}
    return agjax.build("edm", markets={"milk": milk}, exact=True, curves="linear")


@pytest.mark.parametrize(
    ("policy", "seller", "buyer", "party"),
    [
        ({"unit_tax.milk": 1.8}, 9, 10.8, "revenue"),
        ({"tax.milk": 0.2}, 9, 10.8, "revenue"),
        ({"unit_tax.milk": -1.8}, 11, 9.2, "revenue"),
        ({"fixed_quantity.milk": -0.1}, 9, 10.8, "rent"),
        ({"fixed_price.milk": 0.1}, 11, 9.2, "rent"),
    ],
)
def test_incidence_and_deadweight_loss(market, policy, seller, buyer, party):
    result, quantity = market.solve(market.params.set(policy)), 2 * seller
    expected = {
        "price.milk": 10 * seller - 100,
        "buyer_price.milk": 10 * buyer - 100,
        "producer_surplus.milk": seller**2 - 100,
        "consumer_surplus.milk": (10 - buyer) * (20 + quantity) / 2,
        f"{party}.milk": (buyer - seller) * quantity,
        "surplus.total": -(buyer - seller) * (20 - quantity) / 2,
    }
    for prefix in ("", "exact."):
        assert {name: float(result[prefix + name]) for name in expected} == pytest.approx(expected, abs=1e-8)


def test_removing_an_existing_tax_recovers_its_deadweight_loss():
    taxed = {"price": 9, "quantity": 18, "unit_tax": 1.8, "supply_elasticity": 1, "demand_elasticity": -1.5}
    model = agjax.build("edm", markets={"milk": taxed})
    result = model.solve(model.params.set({"unit_tax.milk": 0}))
    np.testing.assert_allclose([result["revenue.milk"], result["surplus.total"]], [-32.4, 1.8])


def test_a_quota_that_would_not_bind_warns(market):
    assert "would not bind" in market.solve(market.params.set({"fixed_quantity.milk": 0.05})).warnings()[0]


@pytest.mark.parametrize(("xi", "theta"), [(1, 0), (0, 1), (0.3, 0.5)])
def test_linear_monopoly_and_monopsony(xi, theta):
    """Alston, Sexton and Zhang (1997): demand P = 100 - Q, farm supply W = a + Q / 2, processing cost 10."""

    def equilibrium(a):
        q = (90 - a) / (1 + xi + (1 + theta) / 2)
        return np.array([q, q**2 / 2, q**2 / 4, (100 - q - a - q / 2 - 10) * q])

    q = equilibrium(20)[0]
    p, w = 100 - q, 20 + q / 2
    markets = {
        "farm": {"value": w * q, "supply_elasticity": 2 * w / q},
        "margin": {"supply_elasticity": INF},
        "food": {"value": p * q, "demand_elasticity": -p / q},
    }
    firm = {"inputs": ["farm", "margin"], "outputs": ["food"], "substitution": 0}
    firm |= {"selling_power": {"food": xi}, "buying_power": {"farm": theta}}
    model = agjax.build("edm", markets=markets, sectors={"firm": firm}, groups={"processors": ["profit.*"]})
    r = model.solve(model.params.set({"supply_shift.farm": -4 / w}))
    found = [r["quantity.food"] * q / 100, r["surplus.food"], r["surplus.farm"], r["surplus.processors"]]
    np.testing.assert_allclose(found, equilibrium(16) - equilibrium(20))
    assert r.valid and not model.solve(model.params.set({"selling_power.*": 1, "demand_elasticity.*": -0.5})).valid


def test_cross_price_surplus_is_the_change_in_quadratic_utility():
    markets = {
        "beef": {"value": 200, "supply_elasticity": 1, "demand_elasticity": -1, "cross_demand": {"pork": 0.2}},
        "pork": {"value": 100, "supply_elasticity": 2, "demand_elasticity": -0.8},
    }
    model, demand, supply = agjax.build("edm", markets=markets), np.array([[-200, 40], [40, -80]]), np.diag([200, 200])
    price = np.linalg.solve(supply - demand, supply @ [-0.1, 0])
    result = model.solve(model.params.set({"supply_shift.beef": -0.1}))
    np.testing.assert_allclose(result["price.*"], 100 * price)
    assert result["consumer_surplus.total"] == pytest.approx(-price @ [200, 100] - price @ demand @ price / 2)
    assert not model.solve(model.params.set({"cross_demand.beef.pork": 0.7})).valid
    rounded = agjax.build("edm", markets=markets | {"pork": markets["pork"] | {"cross_demand": {"beef": 0.41}}})
    assert rounded.params.names == model.params.names


@pytest.fixture(scope="module")
def ces_chain():
    markets = {
        "a": {"value": 40, "supply_elasticity": 0.8},
        "b": {"value": 60, "supply_elasticity": 3},
        "out": {"demand_elasticity": -1.5},
    }
    sectors = {"firm": {"inputs": ["a", "b"], "outputs": ["out"], "substitution": 0.5}}
    return agjax.build("edm", markets=markets, sectors=sectors, exact=True, parameters={"productivity.firm": 0})


@pytest.mark.parametrize("shock", [(-0.3, 0, 0), (0, 0.3, 0), (0.3, 0.1, 0.3)])
def test_a_ces_chain_under_a_30_per_cent_shock(ces_chain, shock):
    shift, saving, neutral = shock
    efficiency = np.array([1 + saving, 1]) * (1 + neutral)

    def cost(w):
        return (np.sqrt(w / efficiency) @ [0.4, 0.6]) ** 2

    def excess(w):
        return cost(w) ** -1.5 * (w / efficiency / cost(w)) ** -0.5 / efficiency - (w - [shift, 0]) ** [0.8, 3]

    w = fsolve(excess, np.ones(2), xtol=1e-13)
    r = ces_chain.solve(
        ces_chain.params.set(
            dict(zip(("supply_shift.a", "input_saving.firm.a", "productivity.firm"), shock, strict=True))
        )
    )
    np.testing.assert_allclose(r["exact.price.*"], 100 * (np.append(w, cost(w)) - 1), atol=1e-6)
    np.testing.assert_allclose(
        [r["exact.surplus.a"], r["exact.surplus.out"]],
        [40 * ((w[0] - shift) ** 1.8 - 1) / 1.8, 200 * (cost(w) ** -0.5 - 1)],
        atol=1e-6,
    )
    assert r["linearisation_error.price.out"] == pytest.approx(float(r["price.out"] - r["exact.price.out"]))


def test_large_shocks_warn_and_impossible_ones_fail(beef, ces_chain):
    assert "may be well out" in beef.solve(beef.params.set({"supply_shift.cattle": -0.3})).warnings()[0]
    with pytest.raises(agjax.SolveError, match="exact path"):
        ces_chain.solve(ces_chain.params.set({"supply_shift.a": -5, "substitution.*": 0})).require()


@pytest.mark.parametrize("seed", [0, slow(1)])
def test_random_chains_with_every_feature(seed):
    description, rng = random_chain(seed, 3), np.random.default_rng(seed)
    plain = agjax.build("edm", **description)
    description["sectors"]["s1"] |= {"buying_power": {"factor1": 0.0}, "profit_from": "labour"}
    description["markets"]["factor0"]["cross_supply"] = {"factor2": 0.0}
    groups = {"state": ["revenue.*"], "holders": ["rent.*"], "firms": ["profit.*"], "people": ["*"]}
    model = agjax.build(
        "edm", **description, groups=groups, exact=True, parameters={"tax.good*": 0, "productivity.*": 0}
    )
    shifts = {name: rng.normal(0, 0.02) for name in plain.params.layout.select("*_shift.*").labels}
    off, before = model.solve(model.params.set(shifts)), plain.solve(plain.params.set(shifts))
    np.testing.assert_allclose([off[name] for name in before.names], [before[name] for name in before.names], atol=1e-9)

    on = {
        "tax.good00": 0.05,
        "fixed_quantity.good20": -0.1,
        "buying_power.*": 0.1,
        "cross_supply.*": -0.1,
        "input_saving.s0.labour": 0.04,
    }
    params = model.params.set(shifts | on)
    r = model.solve(params).require()
    for prefix in ("", "exact."):
        assert sum(r[f"{prefix}surplus.{group}"] for group in groups) == pytest.approx(
            float(r[f"{prefix}surplus.total"])
        )
    # To first order, a tax moves money between parties, and technical change saves its share of the input's cost.
    first_order = agjax.jacobian(
        model, "exact.surplus.total", ["tax.good00", "input_saving.s0.labour"], mode="forward"
    )[0]
    np.testing.assert_allclose(first_order, [0, description["sectors"]["s0"]["inputs"]["labour"]], atol=1e-8)
    wrt = list(on)
    np.testing.assert_allclose(
        agjax.jacobian(model, "*surplus.total", wrt, params),
        central_differences(model, params, "*surplus.total", wrt, 1e-4),
        atol=1e-5,
    )


@pytest.fixture(scope="module")
def project():
    """Demand is fixed and supply is flat, so a 1% saving gains buyers exactly 10 a year."""
    markets = {"wool": {"value": 1000, "supply_elasticity": INF, "demand_elasticity": 0}}
    appraisal = {"years": [2025, 2044], "cost": [20], "lag": 1, "levy": "wool", "levy_share": 0.5}
    appraisal |= {"short_run": {"demand_elasticity.wool": 0}, "half_life": 2}
    return agjax.build("edm", markets=markets, appraisal=appraisal, parameters={"supply_shift.wool": -0.01})


def test_a_cash_flow_with_a_known_rate_of_return(project):
    # 20 now for 11 in each of the next two years returns the root of 20 r^2 + 29 r - 2 = 0.
    r = project.solve(project.params.set({"supply_shift.wool": -0.011, "appraisal.plateau_years": 1}))
    worth = 11 / 1.05 + 11 / 1.05**2
    np.testing.assert_allclose(
        [r["npv.total"], r["bcr.total"], r["irr.total"]], [worth - 20, worth / 20, 2.5 * (np.sqrt(1001) - 29)]
    )
    nothing = project.solve(project.params.set({"appraisal.success": 0}))
    assert nothing.ok and np.isnan(nothing["irr.total"]) and nothing["npv.total"] == -20


def test_adoption_lengthening_elasticities_and_the_levys_incidence(project):
    terms = {"lag": 2, "adoption_years": 4, "ceiling": 0.8, "plateau_years": 2, "disadoption_years": 2, "success": 0.5}
    params = project.params.set({"appraisal": terms, "supply_elasticity.wool": 1, "demand_elasticity.wool": -3})
    r, adoption = project.solve(params), np.pad([0, 0, 0.2, 0.4, 0.6, 0.8, 0.8, 0.8, 0.4], (0, 11))
    eta = 3 * (1 - 0.5 ** (np.maximum(np.arange(20) - 2, 0) / 2))
    quantity = 0.01 * adoption * eta / (1 + eta)
    growers, cost = 0.5 * 1000 * quantity * (1 + quantity / 2), np.eye(20)[0] * 20 * 0.5 * 3 / 4
    np.testing.assert_allclose(
        [r["adoption"], r["benefit.payers"], r["cost.payers"]], [adoption, growers, cost], atol=1e-9
    )
    assert r["irr.payers"] == pytest.approx(
        100 * brentq(lambda i: (growers - cost) @ (1 + i) ** -np.arange(20.0), -0.5, 1)
    )

    of, wrt = (
        ["npv.*", "bcr.*", "irr.*"],
        ["*_elasticity.wool", "appraisal.cost.2025", "appraisal.success", "appraisal.half_life"],
    )
    params = params.set({"short_run.*": -0.5})
    np.testing.assert_allclose(
        agjax.jacobian(project, of, wrt, params),
        central_differences(project, params, of, wrt, 1e-4),
        rtol=1e-5,
        atol=1e-7,
    )
    prior = {"appraisal.lag": "Uniform(1, 3)", "supply_elasticity.wool": "Uniform(0.5, 2)"}
    with pytest.warns(agjax.AgjaxWarning, match="risk that the research fails"):
        drawn = agjax.uncertainty(project.rebased(params), 8, of=of, prior=prior, keep_samples=True).samples.iloc[3]
    assert drawn["irr.payers"] == pytest.approx(
        float(project.solve(params.set(dict(drawn[list(prior)])))["irr.payers"])
    )
