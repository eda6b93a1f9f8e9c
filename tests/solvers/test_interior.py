"""The interior-point solver, against a trial of every active set with dense solves."""

import itertools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from agjax.solvers.interior import Algebra, solve_linear_complementarity

ACTIVITIES = 8
BALANCES = 3
FREE = 0  # the activity that may be negative
DEAD = 1  # the one that does not exist, although it would pay


class DenseProblem(NamedTuple):
    uses: np.ndarray  # A
    discounted_uses: np.ndarray  # B
    cost: np.ndarray
    curvature: np.ndarray
    rhs: np.ndarray
    live: np.ndarray
    free: np.ndarray

    def supply(self, activities):
        return self.uses @ activities

    def worth(self, prices):
        return prices @ self.discounted_uses

    def factorise(self, weights):
        matrix = (self.uses * weights) @ self.discounted_uses.T + 1e-9 * jnp.eye(BALANCES)
        return lambda rhs: jnp.linalg.solve(matrix, rhs)

    def algebra(self):
        return Algebra(self.supply, self.worth, self.factorise)


def random_problem(seed):
    """A feasible problem in which half of the activities are linear, and B differs a little from A."""
    rng = np.random.default_rng(seed)
    place = np.arange(ACTIVITIES)
    uses = rng.normal(size=(BALANCES, ACTIVITIES))
    live = place != DEAD
    return DenseProblem(
        uses=uses,
        discounted_uses=uses * rng.uniform(0.95, 1.0, uses.shape),
        cost=np.where(live, rng.uniform(0.1, 1.0, ACTIVITIES), -5.0),
        curvature=rng.uniform(0.5, 2.0, ACTIVITIES) * (place % 2 == 0),
        rhs=uses @ (rng.uniform(0.0, 1.0, ACTIVITIES) * live),
        live=live,
        free=place == FREE,
    )


def by_enumeration(problem):
    """The y and p of the one active set that meets every condition."""
    bounded = problem.live & ~problem.free
    solutions = []
    for choice in itertools.product([False, True], repeat=bounded.sum()):
        running = problem.free.copy()
        running[bounded] = choice
        break_even = np.hstack([np.diag(problem.curvature), -problem.discounted_uses.T])
        stay_idle = np.eye(ACTIVITIES, ACTIVITIES + BALANCES)
        balance = np.hstack([problem.uses, np.zeros((BALANCES, BALANCES))])
        matrix = np.vstack([np.where(running[:, None], break_even, stay_idle), balance])
        if np.linalg.matrix_rank(matrix) < len(matrix):
            continue
        x = np.linalg.solve(matrix, np.concatenate([-problem.cost * running, problem.rhs]))
        margins = problem.cost + break_even @ x
        if np.minimum(x[:ACTIVITIES], margins)[bounded].min() > -1e-10:
            solutions.append(x)
    (only,) = solutions
    return only


solve = jax.jit(solve_linear_complementarity)


@pytest.mark.parametrize("seed", range(10))
def test_the_answer_is_that_of_the_right_active_set(seed):
    problem = random_problem(seed)
    expected = by_enumeration(problem)
    found = solve(problem)
    assert found.ok
    np.testing.assert_allclose(found.value, expected, atol=1e-9)
    idle = np.abs(expected) < 1e-12
    assert idle[DEAD]
    assert not found.value[idle].any()


@pytest.mark.parametrize("derivative", [jax.jacfwd, jax.jacrev])
def test_derivatives_match_differences_of_the_dense_answer(derivative):
    problem = random_problem(0)
    fields = ["uses", "discounted_uses", "cost", "curvature", "rhs"]

    def scaled(scales):
        return problem._replace(**{field: scales[i] * getattr(problem, field) for i, field in enumerate(fields)})

    ones = np.ones(len(fields))
    slopes = jax.jit(derivative(lambda scales: solve(scaled(scales)).value))(ones)
    width = 1e-5
    for slope, step in zip(slopes.T, width * np.eye(len(fields)), strict=True):
        difference = by_enumeration(scaled(ones + step)) - by_enumeration(scaled(ones - step))
        np.testing.assert_allclose(slope, difference / (2 * width), atol=1e-7)


def test_twin_activities_share_what_one_would_do():
    problem = random_problem(0)
    expected = by_enumeration(problem)
    twin = next(i for i in range(ACTIVITIES) if expected[i] > 1e-6 and problem.curvature[i] == 0)
    source = np.where(np.arange(ACTIVITIES) == DEAD, twin, np.arange(ACTIVITIES))
    doubled = problem._replace(
        uses=problem.uses[:, source],
        discounted_uses=problem.discounted_uses[:, source],
        cost=problem.cost[source],
        live=problem.live[source],
    )
    found = solve(doubled)
    assert found.value[twin] + found.value[DEAD] == pytest.approx(expected[twin])
    np.testing.assert_allclose(found.value[ACTIVITIES:], expected[ACTIVITIES:], atol=1e-9)


def test_an_infeasible_problem_fails_alone_with_nan_derivatives():
    """No activities that use positive amounts can add up to a negative one."""
    problem = random_problem(0)
    uses = np.abs(problem.uses)
    problem = problem._replace(uses=uses, discounted_uses=uses, free=np.zeros(ACTIVITIES, bool))

    def value(sign):
        found = solve(problem._replace(rhs=sign * uses @ problem.live))
        return found.value, found

    slopes, found = jax.jit(jax.vmap(jax.jacfwd(value, has_aux=True)))(jnp.array([-1.0, 1.0]))
    assert list(found.ok) == [False, True]
    assert np.isnan([found.value[0], slopes[0]]).all()
    assert np.isfinite([found.value[1], slopes[1]]).all()
