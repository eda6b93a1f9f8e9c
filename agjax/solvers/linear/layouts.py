"""How a Jacobian's entries are held: as a whole matrix, or as a list of the cells that may be non-zero.

Both layouts have the same methods, so a solver is written once. For example, diag(r) A is
`layout.by_row(r) * entries`, and A x is `layout.row_sums(entries * layout.by_column(x))`.
"""

from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
from jax.scipy.linalg import solve_triangular
from jaxtyping import Float, Shaped

from agjax.core.arrays import Array, Scalar
from agjax.solvers.linear.colouring import colour, value_and_entries
from agjax.solvers.linear.dense import solve_singular
from agjax.solvers.linear.dependence import jacobian_pattern
from agjax.solvers.linear.pattern import Pattern
from agjax.solvers.linear.superlu import SuperLU
from agjax.solvers.newton import Function, Vector, value_and_jacobian
from agjax.solvers.solution import select

Cells: TypeAlias = Float[Array, "..."]  # a number for each cell of a layout
_ByUnknown: TypeAlias = Shaped[Array, " unknown"]
_Spread: TypeAlias = Shaped[Array, "..."]  # broadcasts against the cells

_MOST_FILLED = 0.2  # the share of its cells above which a Jacobian is held whole
_NEARLY_ZERO = 1e-7


class Dense:
    """The entries are a square matrix."""

    def linearise(self, f: Function, x: Vector) -> tuple[Vector, Cells]:
        """f(x) and its Jacobian."""
        return value_and_jacobian(f, x)

    def by_row(self, values: _ByUnknown) -> _Spread:
        return values[:, None]

    def by_column(self, values: _ByUnknown) -> _Spread:
        return values[None, :]

    def diagonal(self, values: Vector) -> Cells:
        return jnp.diag(values)

    def row_sums(self, cells: Cells) -> Vector:
        return cells.sum(axis=1)

    def column_sums(self, cells: Cells) -> Vector:
        return cells.sum(axis=0)

    def row_maxima(self, cells: Cells) -> Vector:
        return cells.max(axis=1)

    def column_maxima(self, cells: Cells) -> Vector:
        return cells.max(axis=0)

    def solve(self, matrix: Cells, rhs: Vector) -> Vector:
        """A^-1 b."""
        return jnp.linalg.solve(matrix, rhs)

    def solve_damped(self, matrix: Cells, rhs: Vector, damping: Scalar) -> Vector:
        """The x that minimises |A x - b|^2 + mu^2 |x|^2, from a QR factorisation of A stacked on mu I."""
        count = len(rhs)
        orthogonal, triangle = jnp.linalg.qr(jnp.vstack([matrix, damping * jnp.eye(count)]))
        return solve_triangular(triangle, rhs @ orthogonal[:count])

    def solve_singular(self, matrix: Cells, rhs: Vector) -> Vector:
        """The least-norm solution of A x = b, with derivatives in both."""
        return solve_singular(matrix, rhs)

    def nullity(self, matrix: Cells) -> Scalar:
        """How many singular values are nearly zero, for a matrix that has been balanced."""
        return (jnp.linalg.svdvals(matrix) < _NEARLY_ZERO).sum(dtype=float)


class Sparse:
    """The entries are a vector, in the order of a `Pattern` that includes the diagonal."""

    def __init__(self, f: Function, pattern: Pattern) -> None:
        self._pattern = pattern
        self._colouring = colour(f, pattern)
        self._superlu = SuperLU(pattern)

    def linearise(self, f: Function, x: Vector) -> tuple[Vector, Cells]:
        """f(x) and its Jacobian, for any `f` whose non-zero cells are within the pattern."""
        return value_and_entries(f, x, self._colouring)

    def by_row(self, values: _ByUnknown) -> _Spread:
        return jnp.asarray(values)[self._pattern.rows]

    def by_column(self, values: _ByUnknown) -> _Spread:
        return jnp.asarray(values)[self._pattern.cols]

    def diagonal(self, values: Vector) -> Cells:
        return jnp.where(self._pattern.rows == self._pattern.cols, self.by_row(values), 0.0)

    def row_sums(self, cells: Cells) -> Vector:
        return jax.ops.segment_sum(cells, self._pattern.rows, self._pattern.size)

    def column_sums(self, cells: Cells) -> Vector:
        return jax.ops.segment_sum(cells, self._pattern.cols, self._pattern.size)

    def row_maxima(self, cells: Cells) -> Vector:
        return jax.ops.segment_max(cells, self._pattern.rows, self._pattern.size)

    def column_maxima(self, cells: Cells) -> Vector:
        return jax.ops.segment_max(cells, self._pattern.cols, self._pattern.size)

    def solve(self, matrix: Cells, rhs: Vector) -> Vector:
        """A^-1 b."""
        return self._superlu.solve(matrix, rhs)

    def solve_damped(self, matrix: Cells, rhs: Vector, damping: Scalar) -> Vector:
        """The x that minimises |A x - b|^2 + mu^2 |x|^2."""
        return self._superlu.solve_damped(matrix, rhs, damping)

    def solve_singular(self, matrix: Cells, rhs: Vector) -> Vector:
        """The least-norm solution of A x = b, with derivatives in both, for a matrix that has been balanced."""
        entries = jax.lax.stop_gradient(matrix)
        return jax.lax.custom_linear_solve(
            lambda x: self.row_sums(matrix * self.by_column(x)),
            rhs,
            solve=lambda _, b: self._superlu.solve_singular(entries, b, transposed=False),
            transpose_solve=lambda _, b: self._superlu.solve_singular(entries, b, transposed=True),
        )

    def nullity(self, matrix: Cells) -> Scalar:
        """About how many singular values are nearly zero, for a matrix that has been balanced."""
        return self._superlu.nullity(matrix, _NEARLY_ZERO)


Layout: TypeAlias = Dense | Sparse


def positive_or_one(sizes: Vector) -> Vector:
    """Sizes that can be divided by."""
    return jnp.where(sizes > 0, sizes, 1.0)


class _Scaling(NamedTuple):
    """The diagonals of R and C in R A C."""

    rows: Vector
    columns: Vector

    def applied(self, layout: Layout, matrix: Cells) -> Cells:
        return layout.by_row(self.rows) * matrix * layout.by_column(self.columns)


def _balanced(layout: Layout, matrix: Cells, units: Vector) -> _Scaling:
    """Starting from these units of the unknowns, make the largest entry of each row, and then of each column, one."""
    sizes = jnp.abs(matrix) * layout.by_column(units)
    rows = 1 / positive_or_one(layout.row_maxima(sizes))
    return _Scaling(rows=rows, columns=units / positive_or_one(layout.column_maxima(layout.by_row(rows) * sizes)))


def solve_least_norm(layout: Layout, matrix: Cells, rhs: Vector, *, units: Vector) -> Vector:
    """x = C (R A C)^+ R b, where + marks the pseudo-inverse.

    Poor scaling makes a regular matrix look singular, and the pseudo-inverse would drop a real effect. So the `units`
    of the unknowns are passed over if the matrix has a higher rank without them.
    """
    plain = jax.lax.stop_gradient(matrix)
    with_units = _balanced(layout, plain, units)
    without_units = _balanced(layout, plain, jnp.ones_like(units))
    lost_rank = layout.nullity(with_units.applied(layout, plain)) - layout.nullity(without_units.applied(layout, plain))
    scaling = select(jnp.round(lost_rank) > 0, without_units, with_units)
    return scaling.columns * layout.solve_singular(scaling.applied(layout, matrix), scaling.rows * rhs)


def layout_for(f: Function, size: int) -> Layout:
    """The sparse layout if the Jacobian of `f` is mostly zeros, and otherwise the dense one."""
    pattern = jacobian_pattern(f, size)
    if pattern is None or len(pattern.rows) > _MOST_FILLED * size**2:
        return Dense()
    return Sparse(f, pattern)
