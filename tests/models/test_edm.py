import jax
import numpy as np
import pytest

import agjax
from agjax.core.worlds import Moved
from tests.support import central_differences, random_chain

INF = float("inf")


@pytest.fixture(scope="module")
def muth():
    markets = {
        "a": {"value": 30, "supply_elasticity": 1},
        "b": {"value": 70, "supply_elasticity": 1},
        "out": {"demand_elasticity": -1},
    }
    sectors = {"firm": {"inputs": ["a", "b"], "outputs": ["out"], "substitution": 1}}
    return agjax.build("edm", markets=markets, sectors=sectors)


def muth_params(model, ea, eb, sigma, eta, **shifts):
    values = {"supply_elasticity.a": ea, "supply_elasticity.b": eb, "substitution.firm.b.a": sigma}
    return model.params.set({**values, "demand_elasticity.out": -eta, **shifts})


@pytest.mark.parametrize(
    "elasticities",
    [(0.8, 5, 0.4, 0.7), (0.8, 5, 0, 0.7), (0, 2, 0.5, 3), (0.5, INF, 0.5, 3), (0.5, 2, 0.3, INF), (0, INF, 0, 1)],
)
def test_the_closed_forms_of_the_muth_model(muth, elasticities):
    """Muth (1964), as in Alston, Norton and Pardey (1995, section 4.3); infinity is taken as a limit."""
    ea, eb, sigma, eta = (min(value, 1e13) for value in elasticities)
    sa, sb, t, n = 0.3, 0.7, -0.01, 0.02
    d = sigma * (eta + sa * ea + sb * eb) + eta * (sb * ea + sa * eb) + ea * eb
    price = (eta * (sigma + sb * ea + sa * eb) * n + sa * ea * (sigma + eb) * t) / d
    quantity = eta * ((ea * eb + sigma * (sa * ea + sb * eb)) * n - sa * ea * (sigma + eb) * t) / d
    wage_a = (eta * (sigma + eb) * n + ea * (sa * sigma + sb * eta + eb) * t) / d
    wage_b = (eta * (sigma + ea) * n + sa * (sigma - eta) * ea * t) / d
    result = muth.solve(muth_params(muth, *elasticities, supply_shift={"a": t}, demand_shift={"out": n}))
    found = [result[name] / 100 for name in ("price.out", "quantity.out", "price.a", "price.b", "quantity.b")]
    np.testing.assert_allclose(found, [price, quantity, wage_a, wage_b, eb * wage_b], atol=1e-12)
    assert result["surplus.a"] == pytest.approx(30 * (wage_a - t) * (1 + ea * (wage_a - t) / 2), abs=1e-10)


def test_a_price_taker_has_finite_derivatives(muth):
    params = muth_params(muth, 0.5, INF, 0.5, 3, supply_shift={"a": -0.01})
    for mode in ("forward", "reverse"):
        assert np.isfinite(agjax.jacobian(muth, "*", "*", params, mode=mode)).all()


@pytest.mark.parametrize(("elasticities", "named"), [((0, 0, 0, 1), 'price of "a"'), ((INF, INF, 1, INF), "activity")])
def test_a_singular_chain_fails_even_without_a_shock(muth, elasticities, named):
    params = muth_params(muth, *elasticities)
    assert not muth.solve(params).ok
    (finding,) = muth.check(params)
    assert finding.level == "unsolvable" and named in finding.message


def test_one_market_and_no_sector():
    model = agjax.build("edm", markets={"x": {"value": 100, "supply_elasticity": 2, "demand_elasticity": -0.5}})
    result = model.solve(model.params.set({"supply_shift.x": -0.1}))
    np.testing.assert_allclose([result["price.x"], result["quantity.x"]], [-8, 4])
    np.testing.assert_allclose([result["producer_surplus.x"], result["consumer_surplus.x"]], [2.04, 8.16])
    both = model.params.set({"supply_elasticity.x": INF, "demand_elasticity.x": -INF})
    assert "price and quantity" in model.check(both)[0].message


def unreduced_prices(description, shift):
    """The chain's prices by root finding on its equations as they stand, flow by flow."""
    markets, sectors = description["markets"], description["sectors"]

    def excess(z):
        p, profit = dict(zip(markets, z, strict=False)), []
        gap = dict.fromkeys(markets, 0.0)
        for y, sector in zip(z[len(markets) :], sectors.values(), strict=True):
            profit.append(0.0)
            for side, key, sign in (("inputs", "substitution", -1), ("outputs", "transformation", 1)):
                for i, value in sector[side].items():
                    others = {j: v / sum(sector[side].values()) for j, v in sector[side].items() if j != i}
                    x = y + sum(s * sector[key][".".join(sorted((i, j)))] * (p[j] - p[i]) for j, s in others.items())
                    gap[i] += sign * value * x
                    profit[-1] += sign * value * p[i]
        for name, market in markets.items():
            for curve, side, sign in (("supply", "outputs", 1), ("demand", "inputs", -1)):
                rest = market["value"] - sum(sector[side].get(name, 0) for sector in sectors.values())
                moved = p[name] - shift.get(f"{curve}_shift.{name}", 0)
                gap[name] += sign * rest * market.get(f"{curve}_elasticity", 0) * moved
        return np.array([*gap.values(), *profit])

    n = len(markets) + len(sectors)
    origin = excess(np.zeros(n))
    return np.linalg.solve(np.column_stack([excess(e) - origin for e in np.eye(n)]), -origin)[: len(markets)]


@pytest.mark.parametrize("seed", range(4))
def test_random_chains(seed):
    description = random_chain(seed)
    model = agjax.build("edm", **description)
    shifts = model.params.layout.select("*_shift.*")
    shock = dict(zip(shifts.labels, np.random.default_rng(seed).normal(0, 0.01, len(shifts)), strict=True))
    params = model.params.set(shock)
    np.testing.assert_allclose(model.solve(params)["price.*"], 100 * unreduced_prices(description, shock), atol=1e-10)
    differences = central_differences(model, params, "*", "*", 1e-4)
    np.testing.assert_allclose(agjax.jacobian(model, "*", "*", params), differences, rtol=1e-5, atol=1e-6)

    # To first order, total surplus is the shifted curve's value times the shift.
    chain = model.chain
    first_order = agjax.jacobian(model, "surplus.total", "*_shift.*")[0]
    np.testing.assert_allclose(first_order, -chain.curve_sign * chain.curve_value, rtol=1e-10)

    # The planned path against the pivoted one, with zeros and infinities that upset its pivots.
    wrt, of = params.layout.select("*"), model.results.select("*")
    rng = np.random.default_rng(seed)
    draws = params.take(wrt)[:, None] * rng.lognormal(0, 1, (len(wrt), 64))
    draws[:, 32:] *= rng.random((len(wrt), 32)) > 0.3
    draws[0, ::5] = INF
    solve = jax.jit(lambda m: m.batch(params, Moved.in_scenario(wrt), of, draws))
    fast, pivoted = solve(model.tuned(params)), solve(model.bare())
    assert model.tuned(params).plan is not None and fast.ok[:32].all() and (fast.ok == pivoted.ok).all()
    np.testing.assert_allclose(fast.values, pivoted.values, rtol=1e-9, atol=1e-9)


def test_concavity_agrees_with_eigenvalues():
    shares = np.array([0.1, 0.2, 0.3, 0.4])
    markets = {f"x{i}": {"value": share, "supply_elasticity": 5} for i, share in enumerate(shares)}
    sectors = {"firm": {"inputs": list(markets), "outputs": ["out"], "substitution": 1}}
    model = agjax.build("edm", markets={**markets, "out": {"demand_elasticity": -1}}, sectors=sectors)
    draws = np.random.default_rng(0).uniform(-0.5, 1, (300, 6))
    allen = np.zeros((300, 4, 4))
    allen[:, *np.triu_indices(4, 1)] = draws
    hessian = (allen + allen.transpose(0, 2, 1)) * np.outer(shares, shares)
    concave = np.linalg.eigvalsh(hessian - hessian.sum(2)[:, :, None] * np.eye(4)).max(1) < 1e-12
    valid = jax.vmap(lambda x: model.solve(model.params.set({"substitution.*": x})).valid)(draws)
    assert 50 < concave.sum() < 250 and (valid == concave).all()
    assert "not concave" in model.check(model.params.set({"substitution.*": draws[~concave][0]}))[0].message
