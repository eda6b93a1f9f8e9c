"""Known problems, restated with each unknown and each equation in its own power of ten."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from agjax import AgjaxWarning, solve_complementarity
from agjax.solvers.rounding import term_sizes

FREIGHT = 0.09 * np.array([[2.5, 1.7, 1.8], [2.5, 1.8, 1.4]])


def powers_of_ten(seed, shape):
    """The first member keeps the problem's own units."""
    powers = 10.0 ** np.random.default_rng(seed).integers(-15, 16, shape)
    powers[0] = 1.0
    return powers


def solve_in_units(f, x0, args, unknown_units, equation_units, **options):
    """The start and the answer are in the problem's own units."""

    def restated(x, args):
        return equation_units * f(x / unknown_units, args)

    found = solve_complementarity(restated, x0 * unknown_units, args, **options)
    return found._replace(value=found.value / unknown_units)


def mathiesen(unknowns, _):
    activity, good, labour, land = unknowns
    income = 5 * labour + 3 * land
    excess_supplies = [activity - 0.9 * income / good, 5 - activity - 0.1 * income / labour, 3 - activity]
    return jnp.array([labour + land - good, *excess_supplies])


def test_mathiesens_economy_with_no_numeraire():
    starts = 10.0 ** np.random.default_rng(0).uniform(-1, 1, (30, 4))
    starts[:2] = [[1, 1, 1, 1], [0.1, 1e-12, 1e-12, 1e-12]]
    solve = jax.jit(jax.vmap(lambda x0, *units: solve_in_units(mathiesen, x0, None, *units)))
    activity, good, labour, land = solve(starts, *(powers_of_ten(seed, (30, 4)) for seed in (1, 2))).value.T
    np.testing.assert_allclose(np.column_stack([activity, good / labour, land / labour]), [[3, 6, 5]] * 30, rtol=1e-9)


def transport(unknowns, demand):
    flows, rents, prices = unknowns[:6].reshape(2, 3), unknowns[6:8], unknowns[8:]
    losses = rents[:, None] + FREIGHT - prices
    return jnp.concatenate([losses.ravel(), np.array([350, 600]) - flows.sum(1), flows.sum(0) - demand])


@pytest.mark.real_size
def test_transport_costs_and_their_slopes_in_any_units():
    def cost(demand, x0, *units):
        return solve_in_units(transport, x0, demand, *units).value[:6] @ FREIGHT.ravel()

    units = [powers_of_ten(seed, (20, 11)) for seed in (3, 4)]
    solve = jax.jit(jax.vmap(jax.value_and_grad(cost), in_axes=(None, None, 0, 0)))
    costs, slopes = solve(np.array([325.0, 300, 275]), np.zeros(11), *units)
    np.testing.assert_allclose(costs, 153.675, rtol=1e-9)
    np.testing.assert_allclose(slopes, [[0.225, 0.153, 0.126]] * 20, rtol=1e-8)

    # With no spare supply, prices may all rise together, until freight is lost in their rounding.
    high_prices = np.concatenate([np.ones(6), np.full(5, 1e13)])
    np.testing.assert_allclose(solve(np.array([325.0, 350, 275]), high_prices, *units)[0], 161.325, rtol=1e-6)

    too_much_demand = np.array([326.0, 350, 275])
    assert np.isnan(solve(too_much_demand, high_prices, *units)[0]).all()


@pytest.mark.real_size
def test_roots_at_zero_are_found_and_false_ones_refused():
    def f(x, has_root):
        cancelling = 0.1 * 3 * jnp.exp(x[0]) - 0.3
        fading = jnp.exp(-x[2]) - has_root * np.exp(-2.0)  # underflows to zero far out
        return jnp.array([cancelling, x[1] ** 3, fading])

    def solve(x0, has_root, *units):
        return solve_in_units(f, x0, has_root, *units, lower=-jnp.inf)

    units = [powers_of_ten(seed, (10, 3)) for seed in (5, 6)]
    solve_all = jax.jit(jax.vmap(solve, in_axes=(None, None, 0, 0)))
    np.testing.assert_allclose(solve_all(np.ones(3), 1.0, *units).value, [[0, 0, 2]] * 10, atol=1e-10)
    assert not solve_all(np.array([0.0, 0.0, 1e4]), 0.0, *units).ok.any()


def test_term_sizes_see_through_cancellation():
    def f(x):
        return jnp.array([5 * (jnp.exp(x[0]) - 1), x[1] - x[2], np.array([0, 1.0, -1.0]) @ x, x[0]])

    np.testing.assert_allclose(
        jax.jit(lambda x: term_sizes(lambda x: f(x[:3]), x))(np.array([0, 7.0, 7, 0])), [5, 14, 14, 0]
    )


def test_a_point_far_out_on_an_asymptote_is_no_root():
    """Income that nobody pays for breaks Walras' law, so that excess demand only tends to zero as prices rise."""

    def excess_supply(prices, leak):
        return 1 - 0.5 * (prices.sum() + leak) / prices

    found = jax.jit(jax.vmap(lambda leak: solve_complementarity(excess_supply, jnp.array([1.0, 3.0]), leak)))(
        np.array([0.0, 1.0])
    )
    assert found.ok.tolist() == [True, False] and float(found.value[0, 0] / found.value[0, 1]) == pytest.approx(1)


def test_a_transposed_function_warns():
    with pytest.warns(AgjaxWarning, match="not transposed"):
        jax.eval_shape(lambda x0: solve_complementarity(lambda x, _: x.T, x0), np.ones((2, 3)))
