"""Large sparse systems, solved on the host by SciPy's SuperLU and called from compiled code.

The unknowns are put in order once, by minimum degree on the pattern of A + A', and pivots then keep to the diagonal
unless it is very small. SuperLU's default order allows for any pivots. On a network of trade it fills in a hundred
times as many cells.

Nothing here has a derivative. A system that is singular, or not finite, gives NaN.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import TypeAlias

import jax
import numpy as np
from jaxtyping import Float, Int
from scipy import sparse
from scipy.sparse import linalg

from agjax.core.arrays import Array, Scalar
from agjax.solvers.linear.dense import Vector
from agjax.solvers.linear.pattern import Pattern

Entries: TypeAlias = Float[Array, " entry"]
_Solve: TypeAlias = Callable[[np.ndarray], np.ndarray]  # from a right-hand side to a solution

_PIVOT_THRESHOLD = 1e-3  # the least share of its column's largest entry that a diagonal pivot may be

# For a matrix that may be singular, and whose rows and columns have a largest entry of about one.
_DAMPINGS = (1e-5, 1e-11)  # singular values well below the one in use count as zero
_REFINEMENTS = 12
_EXACT = 1e-14  # a residual this small beside the right-hand side needs no more refinement
_CONSISTENT = 1e-12  # one this small shows that the system has a solution
_ROUNDING = 1e-15  # the residual that rounding leaves, as a share of the solution
_SETTLED = 1e-5  # the largest share of a least-squares solution that its last refinement may be


def _fill_reducing_order(pattern: Pattern) -> Int[np.ndarray, " unknown"]:
    """The new position of each unknown. SciPy gives it only with a factorisation, so we factorise a stand-in."""
    dominant_diagonal = np.where(pattern.rows == pattern.cols, float(pattern.size), 1.0)
    stand_in = sparse.csc_array((dominant_diagonal, (pattern.rows, pattern.cols)))
    return linalg.splu(stand_in, permc_spec="MMD_AT_PLUS_A", options={"SymmetricMode": True}).perm_c


def _factors(matrix: sparse.csc_array) -> linalg.SuperLU | None:
    if not np.isfinite(matrix.data).all():
        return None
    try:
        return linalg.splu(matrix, permc_spec="NATURAL", diag_pivot_thresh=_PIVOT_THRESHOLD, relax=1, panel_size=1)
    except RuntimeError:  # a pivot is exactly zero
        return None


def _solver(matrix: sparse.csc_array) -> _Solve:
    factors = _factors(matrix)
    return partial(np.full_like, fill_value=np.nan) if factors is None else factors.solve


def _augmented(matrix: sparse.csc_array, damping: float) -> sparse.csc_array:
    """The system whose x minimises |A x - b|^2 + mu^2 |x|^2. It avoids A'A, which would fill in and lose digits.

        A x + mu y = b,    A'y - mu x = 0

    Each y is placed after its x, so that the order of the unknowns still serves.
    """
    cells = matrix.tocoo()
    of_x = 2 * np.arange(matrix.shape[0])
    of_y = of_x + 1
    mu = np.full(len(of_x), damping)
    rows = np.concatenate([of_x[cells.row], of_x, of_y[cells.col], of_y])
    cols = np.concatenate([of_x[cells.col], of_y, of_y[cells.row], of_x])
    return sparse.csc_array((np.concatenate([cells.data, mu, cells.data, -mu]), (rows, cols)))


def _damped(matrix: sparse.csc_array, damping: float) -> _Solve:
    solve = _solver(_augmented(matrix, damping))
    return lambda rhs: solve(np.column_stack([rhs, np.zeros_like(rhs)]).ravel())[::2]


def _nullity(matrix: sparse.csc_array, threshold: float) -> float:
    """About how many singular values s are below the threshold.

    The augmented system's determinant is the product of s^2 + mu^2. So doubling mu multiplies it by four for each s
    that is well below mu, and by one for each that is well above.
    """

    def log_determinant(damping: float) -> float:
        factors = _factors(_augmented(matrix, damping))
        return np.nan if factors is None else np.log(np.abs(factors.U.diagonal())).sum()

    return (log_determinant(2 * threshold) - log_determinant(threshold)) / np.log(4)


def _least_norm(matrix: sparse.csc_array) -> _Solve:
    """x = A^+ b, as the limit of damped solves that each take up the residual of the last (iterated Tikhonov).

    A residual that remains is due either to a singular value below the damping, which less damping then resolves, or
    to a system with no solution. That has its least-squares answer, or NaN if the refinements do not settle.
    """
    damped = cache(partial(_damped, matrix))

    def refined(rhs: np.ndarray, damping: float) -> tuple[np.ndarray, bool]:
        """The last x, and whether it has stopped changing."""
        x = np.zeros_like(rhs)
        for _ in range(_REFINEMENTS):
            change = damped(damping)(rhs - matrix @ x)
            x = x + change
            if leaves_at_most(_EXACT, x, rhs):
                break
        return x, np.abs(change).max() <= _SETTLED * np.abs(x).max()

    def leaves_at_most(share: float, x: np.ndarray, rhs: np.ndarray) -> bool:
        return np.abs(rhs - matrix @ x).max() <= share * np.abs(rhs).max() + _ROUNDING * np.abs(x).max()

    def solve(rhs: np.ndarray) -> np.ndarray:
        x, has_settled = refined(rhs, _DAMPINGS[0])
        if leaves_at_most(_CONSISTENT, x, rhs):
            return x
        finer, _ = refined(rhs, _DAMPINGS[1])
        if leaves_at_most(_CONSISTENT, finer, rhs):
            return finer
        return x if has_settled else np.full_like(x, np.nan)

    return solve


class SuperLU:
    """Solves with matrices of one pattern.

    Under `vmap`, members that share a matrix share its factors. A right-hand side of zeros costs nothing, which is
    how a member that is only waiting for the others avoids a factorisation.
    """

    def __init__(self, pattern: Pattern) -> None:
        self._position = _fill_reducing_order(pattern)
        self._order = np.argsort(self._position)
        rows = self._position[pattern.rows]
        cols = self._position[pattern.cols]
        self._entry_numbers = sparse.csc_array((np.arange(len(rows)), (rows, cols)))

    def solve(self, entries: Entries, rhs: Vector) -> Vector:
        """A^-1 b."""
        return self._on_host(_solver, entries, rhs)

    def solve_damped(self, entries: Entries, rhs: Vector, damping: Scalar) -> Vector:
        """The x that minimises |A x - b|^2 + mu^2 |x|^2."""
        return self._on_host(partial(_damped, damping=1.0), entries / damping, rhs / damping)

    def solve_singular(self, entries: Entries, rhs: Vector, *, transposed: bool) -> Vector:
        """A^+ b, or the same for A', where + marks the pseudo-inverse."""
        return self._on_host(lambda matrix: _least_norm(matrix.T.tocsc() if transposed else matrix), entries, rhs)

    def nullity(self, entries: Entries, threshold: float) -> Scalar:
        """About how many singular values are below the threshold."""

        def count(entries: Array) -> np.ndarray:
            return np.asarray(_nullity(self._matrix(np.asarray(entries)), threshold))

        return jax.pure_callback(count, jax.ShapeDtypeStruct((), float), entries, vmap_method="sequential")

    def _matrix(self, entries: Entries) -> sparse.csc_array:
        """The matrix in its new order, without the cells that happen to be zero."""
        numbers = self._entry_numbers
        matrix = sparse.csc_array((entries[numbers.data], numbers.indices, numbers.indptr), copy=True)
        matrix.eliminate_zeros()
        return matrix

    def _on_host(self, prepare: Callable[[sparse.csc_array], _Solve], entries: Entries, rhs: Vector) -> Vector:
        def solve_each(all_entries: Array, all_rhs: Array) -> np.ndarray:
            """Each `vmap` adds a leading axis, which has length one for an input that it does not vary."""
            all_entries = np.asarray(all_entries)
            members = np.broadcast_shapes(all_entries.shape[:-1], all_rhs.shape[:-1])
            all_rhs = np.broadcast_to(np.asarray(all_rhs), (*members, len(self._order)))
            matrices = all_entries.reshape(-1, all_entries.shape[-1])
            matrix_of_member = np.broadcast_to(np.arange(len(matrices)).reshape(all_entries.shape[:-1]), members)
            solutions = np.zeros(all_rhs.shape)
            has_work = (all_rhs != 0).any(axis=-1)
            for number in np.unique(matrix_of_member[has_work]):
                solve = prepare(self._matrix(matrices[number]))
                for member in map(tuple, np.argwhere(has_work & (matrix_of_member == number))):
                    with np.errstate(all="ignore"):  # NaN is how a failure is reported
                        solutions[member] = solve(all_rhs[member][self._order])[self._position]
            return solutions

        like_rhs = jax.ShapeDtypeStruct(rhs.shape, float)
        return jax.pure_callback(solve_each, like_rhs, entries, rhs, vmap_method="expand_dims")
