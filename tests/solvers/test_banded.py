"""Block-tridiagonal Cholesky factors, against dense solves."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.linalg import block_diag

from agjax.solvers.linear.banded import BlockCholesky, inverse_factors

SIZE = 3
WRITTEN_OUT_AND_LOOPED = [1, 4, 6]


def random_system(count):
    """Diagonal blocks, upper blocks, and a right-hand side."""
    rng = np.random.default_rng(count)
    roots = rng.normal(size=(count, SIZE, SIZE))
    diagonal = roots @ roots.transpose(0, 2, 1) + 8 * np.eye(SIZE)
    upper = rng.normal(size=(count, SIZE, SIZE))
    return diagonal, upper, rng.normal(size=(count, SIZE))


def banded_solve(diagonal, upper, rhs):
    return BlockCholesky.of(jnp.triu(diagonal), upper).solve(rhs)


def dense_matrix(diagonal, upper):
    above = np.pad(block_diag(*upper), [(0, 0), (SIZE, 0)])[:, :-SIZE]
    return block_diag(*diagonal) + above + above.T


@pytest.mark.parametrize("count", WRITTEN_OUT_AND_LOOPED)
def test_a_solve_and_its_derivative_match_dense_ones(count):
    diagonal, upper, rhs = random_system(count)

    def with_links_scaled(scale):
        return banded_solve(diagonal, scale * upper, rhs).ravel()

    matrix = dense_matrix(diagonal, upper)
    x = np.linalg.solve(matrix, rhs.ravel())
    slope = -np.linalg.solve(matrix, dense_matrix(0 * diagonal, upper) @ x)
    np.testing.assert_allclose(jax.jit(with_links_scaled)(1.0), x, atol=1e-13)
    for derivative in (jax.jacfwd, jax.jacrev):
        np.testing.assert_allclose(jax.jit(derivative(with_links_scaled))(1.0), slope, atol=1e-13)


@pytest.mark.parametrize("count", WRITTEN_OUT_AND_LOOPED)
def test_a_matrix_that_is_not_positive_definite_gives_nan(count):
    diagonal, upper, rhs = random_system(count)
    diagonal[-1] *= -1
    assert np.isnan(jax.jit(banded_solve)(diagonal, upper, rhs)).all()


def test_the_inverse_factors_of_many_small_matrices_match_numpys():
    matrices, _, _ = random_system(5)
    found = jax.jit(inverse_factors)(np.moveaxis(matrices, 0, -1))
    np.testing.assert_allclose(np.moveaxis(found, -1, 0), np.linalg.inv(np.linalg.cholesky(matrices)), atol=1e-14)
