import jax
import jax.numpy as jnp
import numpy as np
import pytest

from agjax import solve_complementarity
from agjax.solvers.linear.colouring import colour, value_and_entries
from agjax.solvers.linear.dependence import jacobian_pattern
from agjax.solvers.linear.pattern import Pattern
from agjax.solvers.linear.superlu import SuperLU
from benchmarks.complementarity import (
    BASE_PRICE,
    Markets,
    Trade,
    clarabel_prices,
    conditions,
    no_trade,
    random_markets,
)

SIZE = 12
PLACES = np.array([3, 3, 0, 11, 7, 20, 1, 1, 5, 2, 9, 4])  # some repeat, and one is out of range
BAND = np.eye(4, k=1) - 2 * np.eye(4)


@jax.custom_jvp
def with_its_own_slopes(x):
    return x


with_its_own_slopes.defjvps(lambda change, *_: change[::-1])

KNOWN_OPERATIONS = {
    "moves": lambda x: jnp.pad(x.reshape(3, 4).T[::-1].ravel()[1:], (1, 0)) + jnp.tile(x[:4], 3),
    "sums": lambda x: jnp.concatenate([x.reshape(3, 4).sum(0), jax.lax.cumsum(x[:8] ** 2, reverse=True)]),
    "gather": lambda x: x.at[PLACES].get(mode="fill", fill_value=5.0),
    "scatter": lambda x: x.at[PLACES].add(x**2).at[2:4].add(x[8:10]),
    "products": lambda x: (x.reshape(3, 4) @ BAND + (BAND @ x.reshape(4, 3)).T).ravel(),
    "batched product": lambda x: jnp.einsum("bi,bj->bij", x[:4].reshape(2, 2), x[4:10].reshape(2, 3)).ravel(),
    "mask": lambda x: (np.eye(SIZE, k=2) * x).sum(1),
    "where": lambda x: jnp.where(x > 0, jnp.roll(x, 1), jnp.roll(x, -2)),
    "custom rule": with_its_own_slopes,
}


def cells_of(pattern):
    cells = np.zeros((pattern.size, pattern.size), bool)
    cells[pattern.rows, pattern.cols] = True
    return cells


def cells_seen(f):
    points = np.random.default_rng(0).normal(size=(40, SIZE))
    return (np.asarray(jax.jit(jax.vmap(jax.jacfwd(f)))(points)) != 0).any(0) | np.eye(SIZE, dtype=bool)


@pytest.mark.parametrize("name", KNOWN_OPERATIONS)
def test_the_pattern_of_known_operations_is_exact(name):
    f = KNOWN_OPERATIONS[name]
    np.testing.assert_array_equal(cells_of(jacobian_pattern(f, SIZE)), cells_seen(f))


@pytest.mark.parametrize(
    "f",
    [
        lambda x, a: jnp.sort(x),
        lambda x, a: jax.lax.scan(lambda total, part: (total + part, total), 0.0, x[::-1])[1],
        lambda x, a: a @ x,
        lambda x, a: x[a.argmax(1)],
        lambda x, a: x.at[a.argmax(1)].add(x),
    ],
)
def test_what_is_unknown_or_traced_counts_as_dense(f):
    found = []
    jax.make_jaxpr(lambda a: found.append(jacobian_pattern(lambda x: f(x, a), SIZE)))(np.eye(SIZE))
    assert cells_of(found[0]).all()


def test_a_long_row_does_not_add_colours():
    def f(x):
        return jnp.append(x[:-1] * x[1:], (x**2).sum())

    x = np.linspace(1, 2, 30)
    pattern = jacobian_pattern(f, len(x))
    colouring = colour(f, pattern)
    assert colouring.colours.max() == 1
    found = jax.jit(lambda x: pattern.dense(value_and_entries(f, x, colouring)[1]))(x)
    np.testing.assert_allclose(found, np.vstack([(np.diag(np.roll(x, -1)) + np.diag(x[:-1], 1))[:-1], 2 * x]))


@pytest.mark.parametrize("smallest", [0.5, 1e-9, 0.0])
def test_sparse_least_norm_solutions_are_the_pseudo_inverses(smallest):
    rng = np.random.default_rng(0)
    left, right = np.linalg.qr(rng.normal(size=(2, 6, 6))).Q
    matrix = left * [1, 1, 0.5, 0.1, 0.1, smallest] @ right
    rhs = rng.normal(size=6)
    superlu = SuperLU(Pattern.of(6, *np.nonzero(matrix))[0])
    for transposed, inverse in enumerate(np.linalg.pinv([matrix, matrix.T], rtol=1e-11)):
        found = superlu.solve_singular(matrix.ravel(), rhs, transposed=transposed)
        np.testing.assert_allclose(found, inverse @ rhs, rtol=1e-5)
    assert round(float(superlu.nullity(matrix.ravel(), 1e-7))) == (smallest < 1e-7)


def stacked(members):
    return jax.tree.map(lambda *parts: np.stack(parts), *members)


@pytest.mark.parametrize("regions", [20, pytest.param(60, marks=pytest.mark.real_size)])
def test_spatial_prices_and_their_derivatives(regions):
    """The members are a map, the same in wild units, a road on which flows are not unique, and one that fails."""
    rng = np.random.default_rng(0)
    plane, road = random_markets(regions, seed=1), random_markets(regions, seed=2, dimensions=1)
    members = [plane, plane, road, plane._replace(supply=np.full(regions, np.nan))]
    units = np.ones((len(members), 2, len(no_trade(regions))))
    units[1] = 10.0 ** rng.integers(-12, 13, units[1].shape)
    shifts = rng.normal(size=(2, regions))
    weights = rng.normal(size=2 * regions)

    def prices(shock, markets, units):
        def restated(x, markets):
            return units[1] * conditions(x / units[0], markets)

        shocked = Markets(*(level * (1 + shock * shift) for level, shift in zip(markets, [*shifts, 1], strict=True)))
        found = solve_complementarity(restated, no_trade(regions) * units[0], shocked, max_steps=60)
        return (found.value / units[0])[regions**2 :]

    def with_derivatives(shock, markets, units):
        value, linear = jax.linearize(lambda shock: prices(shock, markets, units), shock)
        return value, linear(1.0), jax.linear_transpose(linear, shock)(weights)[0]

    solve = jax.jit(jax.vmap(with_derivatives, in_axes=(None, 0, 0)))
    value, forward, reverse = solve(0.0, stacked(members), units)
    assert all(np.isnan(part[-1]).all() for part in (value, forward, reverse))
    np.testing.assert_allclose(value[:-1], [clarabel_prices(markets)() for markets in members[:-1]], rtol=1e-6)

    solvable = stacked([*members[:-1], plane])
    differences = (solve(1e-6, solvable, units)[0] - solve(-1e-6, solvable, units)[0])[:-1] / 2e-6
    np.testing.assert_allclose(forward[:-1], differences, atol=1e-4)
    np.testing.assert_allclose(reverse[:-1], differences @ weights, atol=1e-3)


@pytest.mark.real_size
def test_curved_markets_with_tariffs_and_quotas():
    """Each equilibrium is chosen first, and the markets are then fitted to it."""
    regions = 60

    def planted(seed):
        rng = np.random.default_rng(seed)
        supply_prices = rng.uniform(150, 200, regions)
        demand_prices = rng.uniform(270, 300, regions)
        shape = (regions, regions)
        kind = np.where(np.eye(regions), "open", rng.choice(["idle", "open", "full"], shape, p=[0.85, 0.05, 0.1]))
        flows = rng.uniform(10, 500, shape) * (kind != "idle")
        losses = rng.uniform(0.1, 10, shape) * np.select([kind == "idle", kind == "full"], [1, -1])
        tariffs = rng.uniform(0, 0.3, shape)
        freight = (demand_prices + losses) / (1 + tariffs) - supply_prices[:, None]
        supply = flows.sum(1) / (supply_prices / BASE_PRICE) ** 0.7
        demand = flows.sum(0) / (demand_prices / BASE_PRICE) ** -1.2
        quotas = np.where(kind == "full", flows, np.inf)
        return np.concatenate([supply_prices, demand_prices]), (Markets(supply, demand, freight), tariffs, quotas)

    def prices(loosening, markets, tariffs, quotas):
        def f(unknowns, _):
            trade = Trade.of(unknowns, regions)
            return Trade(
                flows=(trade.supply_prices[:, None] + markets.freight) * (1 + tariffs) - trade.demand_prices,
                supply_prices=markets.supply * (trade.supply_prices / BASE_PRICE) ** 0.7 - trade.flows.sum(1),
                demand_prices=trade.flows.sum(0) - markets.demand * (trade.demand_prices / BASE_PRICE) ** -1.2,
            ).flat()

        upper = Trade(quotas + loosening, *np.full((2, regions), np.inf)).flat()
        return solve_complementarity(f, no_trade(regions), upper=upper).value[regions**2 :]

    solve = jax.jit(lambda loosening, world: jax.jvp(lambda by: prices(by, *world), (loosening,), (1.0,)))
    for seed in range(2):
        known, world = planted(seed)
        found, slopes = solve(0.0, world)
        np.testing.assert_allclose(found, known, rtol=1e-9)
        np.testing.assert_allclose(slopes, (solve(1e-3, world)[0] - solve(-1e-3, world)[0]) / 2e-3, atol=1e-6)
