"""The bordered Newton solver, against scipy's dense root finder and a dense Jacobian."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.optimize import root

from agjax.solvers.linear.bordered import Preconditioner, Split, solve_bordered

BLOCKS = 4
BLOCK_SIZE = 3
IN_BLOCKS = BLOCKS * BLOCK_SIZE
BORDER = 19
SIZE = IN_BLOCKS + BORDER


def split(flat):
    return Split(blocks=flat[:IN_BLOCKS].reshape(BLOCKS, BLOCK_SIZE), border=flat[IN_BLOCKS:])


def flatten(parts):
    return jnp.concatenate([parts.blocks.ravel(), parts.border])


def random_system(seed):
    """An unsymmetric matrix whose blocks meet only through the border, and a target."""
    rng = np.random.default_rng(seed)
    allowed = np.ones((SIZE, SIZE))
    allowed[:IN_BLOCKS, :IN_BLOCKS] = np.kron(np.eye(BLOCKS), np.ones((BLOCK_SIZE, BLOCK_SIZE)))
    return np.eye(SIZE) + 0.1 * allowed * rng.normal(size=(SIZE, SIZE)), rng.normal(size=SIZE)


def residuals(args, x):
    """M x + exp(x) = target. The finding is x * target."""
    matrix, target = args
    return split(matrix @ flatten(x) + jnp.exp(flatten(x)) - target), flatten(x) * target


def dense_root(matrix, target):
    """The root, and the Jacobian there."""
    found = root(lambda x: matrix @ x + np.exp(x) - target, np.zeros(SIZE), tol=1e-12)
    assert np.abs(found.fun).max() < 1e-10
    return found.x, matrix + np.diag(np.exp(found.x))


START = split(np.zeros(SIZE))
NO_AID = Preconditioner.none(START)
solve = jax.jit(partial(solve_bordered, residuals))


def value(matrix, target):
    solution, finding, _ = solve_bordered(residuals, (matrix, target), START, NO_AID)
    return jnp.concatenate([flatten(solution.value), finding])


@pytest.mark.parametrize("seed", range(3))
def test_the_root_matches_a_dense_one(seed):
    matrix, target = random_system(seed)
    solution, finding, _ = solve((matrix, target), START, NO_AID)
    assert solution.ok
    np.testing.assert_allclose(flatten(solution.value), dense_root(matrix, target)[0], atol=1e-9)
    np.testing.assert_allclose(finding, flatten(solution.value) * target)


def test_the_preconditioner_is_the_inverse_schur_complement_and_is_kept_while_it_helps():
    matrix, target = random_system(0)
    first, _, aid = solve((matrix, target), START, NO_AID)
    inverse_at_start = np.linalg.inv(matrix + np.eye(SIZE))
    np.testing.assert_allclose(aid.inverse, inverse_at_start[IN_BLOCKS:, IN_BLOCKS:], atol=1e-12)

    second, _, kept = solve((matrix, 1.1 * target), first.value, aid)
    assert second.ok
    np.testing.assert_array_equal(kept.inverse, aid.inverse)


@pytest.mark.parametrize("derivative", [jax.jacfwd, jax.jacrev])
def test_derivatives_are_the_dense_inverse_and_are_nan_where_there_is_no_root(derivative):
    matrix, target = random_system(0)
    slopes = jax.jit(derivative(value, argnums=1))
    x, jacobian = dense_root(matrix, target)
    of_x = np.linalg.inv(jacobian)
    of_finding = target[:, None] * of_x + np.diag(x)
    np.testing.assert_allclose(slopes(matrix, target), np.vstack([of_x, of_finding]), atol=1e-8)
    assert np.isnan(slopes(0 * matrix, -np.ones(SIZE))).all()


@pytest.mark.parametrize("blocks", [0, 1])
def test_second_derivatives_of_a_finding(blocks):
    """exp(x) = a, so the finding a x is a log(a), whose second derivative is 1 / a."""
    start = Split(jnp.zeros((blocks, 1)), jnp.zeros(1))

    def equations(a, x):
        return Split(x.blocks - x.border, jnp.exp(x.border) - a), a * x.border[0]

    def finding(a):
        return solve_bordered(equations, a, start, Preconditioner.none(start))[1]

    assert jax.jit(jax.hessian(finding))(2.0) == pytest.approx(0.5)


def test_an_equation_with_no_root_is_named():
    matrix = np.eye(SIZE)
    target = np.ones(SIZE)
    hopeless = IN_BLOCKS + 2
    matrix[hopeless] = 0
    target[hopeless] = -1  # which exp(x) never reaches
    solution, finding, _ = solve((matrix, target), START, NO_AID)
    assert not solution.ok
    assert solution.worst == hopeless
    assert np.isnan(flatten(solution.value)).all() and np.isnan(finding).all()
