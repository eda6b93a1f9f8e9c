"""Broyden's method and continuation, through the solver that uses them."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.optimize import root

from agjax.solvers.linear.bordered import Fallback, Preconditioner, Split, solve_bordered
from agjax.solvers.linear.dense import inverse_of


def without_blocks(border):
    return Split(jnp.zeros((0, 1)), jnp.asarray(border, float))


def test_broyden_finds_scipys_root_and_its_derivatives():
    rng = np.random.default_rng(0)
    matrix, target = rng.normal(size=(60, 60)) / 10 + np.eye(60), rng.normal(size=60)

    def solved(target):
        start = without_blocks(np.zeros(60))
        residuals = lambda target, x: (without_blocks(matrix @ x.border + jnp.sinh(x.border) - target), ())  # noqa: E731
        return solve_bordered(residuals, target, start, Preconditioner.none(start))[0].value.border

    right = root(lambda x: matrix @ x + np.sinh(x) - target, np.zeros(60), tol=1e-13).x
    np.testing.assert_allclose(solved(target), right, atol=1e-10)
    np.testing.assert_allclose(jax.jacrev(solved)(target), np.linalg.inv(matrix + np.diag(np.cosh(right))), atol=1e-10)


@pytest.mark.parametrize("blocks", [0, 1])
def test_continuation_reaches_a_root_that_one_search_cannot_and_stops_where_there_is_none(blocks):
    """log(1 + x - a) = 0 has no value at the start, once a is above one. Past a = 20 it has none anywhere."""
    start = Split(jnp.zeros((blocks, 1)), jnp.zeros(1))

    def residuals(a, x):
        return Split(x.blocks, jnp.log1p(x.border - a) + 0 * jnp.sqrt(20 - a)), ()

    def solve(a, fallback):
        return solve_bordered(residuals, a, start, Preconditioner.none(start), fallback)[0]

    followed = jax.jit(lambda a: solve(a, Fallback(start, lambda share: share * a)))
    assert not solve(10.0, None).ok
    assert followed(10.0).ok and followed(10.0).value.border == pytest.approx(10)
    assert not followed(25.0).ok and np.isnan(followed(25.0).value.border).all()


@pytest.mark.parametrize("size", [40, 130])
def test_an_inverse_is_numpys_and_is_huge_if_there_is_none(size):
    matrix = np.random.default_rng(size).normal(size=(size, size)) * (1 - np.eye(size))
    np.testing.assert_allclose(inverse_of(matrix), np.linalg.inv(matrix), atol=1e-9)
    matrix[-1] = matrix[0]
    assert 1e9 < np.abs(inverse_of(matrix)).max() < np.inf
