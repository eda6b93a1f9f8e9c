"""The engine for equations held as data, against NumPy, scipy and JAX's own derivatives."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import fsolve
from scipy.sparse.csgraph import connected_components

from agjax.solvers.symbolic import operations, terms
from agjax.solvers.symbolic.blocks import Unknown
from agjax.solvers.symbolic.elimination import factorise
from agjax.solvers.symbolic.ordering import _component_labels, arrange
from agjax.solvers.symbolic.simulation import Simulation
from agjax.solvers.symbolic.slopes import gross_slopes, slopes
from agjax.solvers.symbolic.sweep import FIXED, Source
from agjax.solvers.symbolic.system import SOLVED, Read, System
from agjax.solvers.symbolic.terms import Graph, evaluate

SEEDS = st.integers(0, 10**6)
OPERATIONS = [each for each in vars(operations).values() if isinstance(each, operations.Operation)]


@pytest.mark.parametrize("operation", [each for each in OPERATIONS if each is not operations.COPY], ids=repr)
@pytest.mark.parametrize("point", [(0.7, 1.9, 0.4), (2.3, -0.6, 1.1)])
def test_each_operations_slopes_match_differences(operation, point):
    graph = Graph()
    symbols = [graph.symbol() for _ in range(operation.operands)]
    found = slopes(terms.apply(operation, *symbols), symbols)
    x = np.array(point[: len(symbols)])
    exact = evaluate([found.get(symbol, 0.0) for symbol in symbols], dict(zip(symbols, x, strict=True)))
    moves = 1e-6 * np.eye(len(x))
    differences = [(operation.value(np, *(x + move)) - operation.value(np, *(x - move))) / 2e-6 for move in moves]
    np.testing.assert_allclose(exact, differences, atol=1e-7)


def test_gross_slopes_do_not_cancel():
    x = Graph().symbol()
    formula = 0.3 * x + 0.7 * x - x
    assert slopes(formula, {x})[x] == pytest.approx(0, abs=1e-15)
    assert gross_slopes(formula, {x})[x] == pytest.approx(2)


def numpy_solver(calls):
    def solve(entries, rhs):
        matrix = np.zeros((len(rhs), len(rhs)))
        for cell, entry in entries.items():
            matrix[cell] = entry
        calls.append(len(rhs))
        return np.linalg.solve(matrix, rhs).tolist()

    return solve


def assert_solves(matrix, unit=(), dense_calls=None):
    """Numbers are values too, so the elimination can be checked without a machine."""
    rows = [{int(column): float(row[column]) for column in np.flatnonzero(row)} for row in matrix]
    factors = factorise(rows, unit, None if dense_calls is None else numpy_solver(dense_calls))
    x = np.random.default_rng(0).normal(size=len(matrix))
    np.testing.assert_allclose(factors.solve((matrix @ x).tolist()), x, atol=1e-7)
    weights = 1 / np.abs(matrix).max(axis=1)
    np.testing.assert_allclose(factors.solve_transposed((matrix.T @ (weights * x)).tolist()) / weights, x, atol=1e-7)
    return factors


@settings(max_examples=30)
@given(SEEDS, st.integers(1, 12), st.booleans())
def test_elimination_matches_numpy_with_zero_diagonals_and_unlike_units(seed, size, with_chain):
    rng = np.random.default_rng(seed)
    matrix = rng.normal(size=(size, size)) * (rng.random((size, size)) < 0.3) + 4 * np.eye(size)[rng.permutation(size)]
    matrix *= 10.0 ** rng.integers(-8, 8, size=(size, 1))
    chain = 3 * with_chain
    whole = np.block(
        [
            [matrix, matrix @ rng.normal(size=(size, chain)) / 10],
            [rng.normal(size=(chain, size)) / 10, np.eye(chain) + np.tril(rng.normal(size=(chain, chain)), -1)],
        ]
    )
    assert_solves(whole, unit=range(size, size + chain))


def test_a_full_matrix_is_left_to_a_dense_solve():
    calls = []
    matrix = np.random.default_rng(0).normal(size=(60, 60))
    matrix[:20] = np.eye(60)[:20] + np.eye(60, k=30)[:20]
    assert_solves(matrix, unit=range(20), dense_calls=calls)
    assert calls == [40, 40]


def test_a_total_that_every_row_reads_costs_no_fill():
    size = 400
    matrix = 2 * np.eye(size)
    matrix[0, 1:] = 1 / size
    matrix[1:, 0] = 0.5
    calls = []
    assert len(assert_solves(matrix, dense_calls=calls).steps) < 6 * size and not calls


@pytest.mark.parametrize("matrix", [[{0: 1.0, 1: 2.0}, {0: 2.0, 1: 4.0}], [{0: 1.0}, {0: 2.0}]])
def test_a_singular_matrix_has_no_finite_solution(matrix):
    assert not np.isfinite(factorise(matrix, ()).solve([1.0, 1.0])).all()


@given(SEEDS, st.integers(1, 40))
def test_every_variable_comes_after_those_that_it_needs_unless_they_are_torn(seed, size):
    rng = np.random.default_rng(seed)
    needs = [set(rng.integers(size, size=rng.integers(4)).tolist()) for _ in range(size)]
    known = set()
    for torn, chain in arrange(needs, implicit={0}):
        known |= set(torn)
        for variable in chain:
            assert variable != 0 and needs[variable] <= known
            known.add(variable)
        assert all(needs[variable] <= known for variable in torn)
    assert known == set(range(size))


PERIODS = 3


class Tangle:
    """A random system with lags, implicit equations and several blocks, as terms and as a function of arrays."""

    def __init__(self, seed, size, links):
        rng = np.random.default_rng(seed)
        self.size = size
        self.others = rng.integers(size, size=(size, links))
        self.weights = rng.uniform(-0.5, 0.5, size=(size, links)) / links
        self.is_implicit = rng.random(size) < 0.3
        graph = Graph()
        now, before = ([graph.symbol() for _ in range(size)] for _ in range(2))
        scale, rain = graph.symbol(), graph.symbol()
        reads = {scale: Read(Source(np.zeros(PERIODS, int))), rain: Read(Source(1 + np.arange(PERIODS)))}
        history = Source(np.full(PERIODS, FIXED), 1.0)
        reads |= {lag: Read(history, unknown, 1) for lag, unknown in zip(before, now, strict=True)}
        unknowns = [
            Unknown(now[i], rule, is_implicit=bool(self.is_implicit[i]), guesses=[before[i]])
            for i, rule in enumerate(self.rules(terms, now, before, scale, rain))
        ]
        system = System(graph, unknowns, reads, given_count=1 + PERIODS, period_count=PERIODS)
        self.simulation = Simulation(system)
        self.order = np.array([system.places[symbol] for symbol in now])

    def rules(self, library, now, before, scale, rain):
        for i in range(self.size):
            pairs = zip(self.weights[i].tolist(), self.others[i], strict=True)
            linked = sum(weight * library.log(now[other]) for weight, other in pairs)
            formula = scale * library.exp(linked) + 0.3 * library.sqrt(before[i - 1] * rain)
            yield now[i] * now[i] - formula if self.is_implicit[i] else formula

    def residuals(self, library, now, before, scale, rain):
        rules = library.array(list(self.rules(library, now, before, scale, rain)))
        return library.where(self.is_implicit, rules, now - rules)

    def ours(self, given):
        return self.simulation(given).values[:, self.order]

    def by_scipy(self, given):
        path = [np.ones(self.size)]
        for rain in given[1:]:
            last = path[-1]
            path.append(fsolve(lambda x, b=last, r=rain: self.residuals(np, x, b, given[0], r), last, xtol=1e-12))
        return np.array(path[1:])


GIVEN = np.array([1.2, 0.8, 1.1, 1.5])


def differences(function, at, step=1e-5):
    return np.stack([(function(at + move) - function(at - move)) / (2 * step) for move in step * np.eye(len(at))], -1)


@pytest.mark.parametrize(("seed", "size", "links"), [(0, 12, 1), (1, 25, 3), (2, 60, 25)])
def test_a_random_system_and_its_derivatives_match_scipy(seed, size, links):
    tangle = Tangle(seed, size, links)
    assert (tangle.simulation.system.solver.tape.dense is not None) == (links > 20)
    values, forward, reverse = jax.jit(
        lambda given: (tangle.ours(given), jax.jacfwd(tangle.ours)(given), jax.jacrev(tangle.ours)(given))
    )(GIVEN)
    np.testing.assert_allclose(values, tangle.by_scipy(GIVEN), rtol=1e-9)
    np.testing.assert_allclose(forward, differences(tangle.by_scipy, GIVEN), atol=1e-6)
    np.testing.assert_allclose(reverse, forward, atol=1e-12)


def test_second_derivatives_in_both_orders_match_differences():
    tangle = Tangle(3, 8, 2)
    gradient = jax.jit(jax.grad(lambda given: jnp.sum(tangle.ours(given)[-1] ** 2)))
    for second in (jax.jacfwd, jax.jacrev):
        np.testing.assert_allclose(jax.jit(second(gradient))(GIVEN), differences(gradient, GIVEN), atol=1e-7)


@pytest.mark.parametrize(("shape", "links"), [((2, 5), 2), ((1, 300), 2), ((1, 3), 25)])
def test_a_member_that_fails_leaves_its_batch_as_it_would_be_alone(shape, links):
    tangle = Tangle(4, 40 if links > 20 else 10, links)
    given = GIVEN * np.random.default_rng(0).uniform(0.5, 2, (*shape, len(GIVEN)))
    given[0, 1, 0] = -50
    together = jax.jit(jax.vmap(jax.vmap(tangle.simulation)))(given)
    alone = jax.jit(tangle.simulation)
    assert together.status.failed[0, 1, -1] != SOLVED
    assert (together.status.failed[..., -1] != SOLVED).sum() == 1
    for member in [(0, 0), (0, 2), (-1, -1)]:
        np.testing.assert_allclose(together.values[member], alone(given[member]).values, rtol=1e-13)
        np.testing.assert_array_equal(together.status.steps[member], alone(given[member]).status.steps)


def test_the_compiled_program_does_not_grow_with_the_system():
    def operations_traced(size):
        return len(jax.jit(Tangle(5, size, 1).simulation).lower(GIVEN).as_text().splitlines())

    assert operations_traced(300) < 1.1 * operations_traced(30)


def test_components_are_those_that_scipy_finds():
    rng = np.random.default_rng(0)
    for size in rng.integers(1, 40, 200):
        links = rng.random((size, size)) < rng.uniform(0.5, 3) / size
        expected = connected_components(links, connection="strong")[1].tolist()
        assert _component_labels([np.flatnonzero(row).tolist() for row in links]) == expected
