"""Dense matrices that may be singular."""

import math
from collections.abc import Callable
from typing import TypeAlias

import jax
import jax.numpy as jnp
from jaxtyping import Float

from agjax.core.arrays import Array

Square: TypeAlias = Float[Array, "unknown unknown"]
Vector: TypeAlias = Float[Array, " unknown"]

_RANK_TOLERANCE = 1e-11  # singular values below this share of the largest count as zero
_RIDGE = 1e-14  # keeps an inverse finite
_COLUMNS_AT_ONCE = 48

# OpenBLAS starts threads for a matrix of 100 rows or more. They spin on after it, and hold up XLA's own threads for
# longer than an inverse of up to 200 rows takes without it.
_BY_EXCHANGES = range(100, 201)


def matrix_of(linear: Callable[[Array], Array], size: int, most_columns: int = _COLUMNS_AT_ONCE) -> Square:
    """A linear function's matrix. Its columns are found in batches of one width, which are compiled once."""
    batches = math.ceil(size / most_columns)
    width = math.ceil(size / batches)

    def column(place: Array) -> Array:
        return linear((jnp.arange(size) == place).astype(float))

    return jax.lax.map(column, jnp.arange(batches * width), batch_size=width)[:size].T


def _inverse_by_exchanges(matrix: Square) -> Square:
    """Gauss-Jordan elimination in place. Each step swaps an unknown of y = A x for the y that depends on it most."""
    places = jnp.arange(len(matrix))

    def exchange(state: tuple[Array, Array], column: Array) -> tuple[tuple[Array, Array], Array]:
        table, is_used = state
        pivot_column = table[:, column]
        row = jnp.argmax(jnp.where(is_used, -1.0, jnp.abs(pivot_column)))
        pivot_row = jnp.where(places == column, 1.0, -table[row]) / pivot_column[row]
        substituted = jnp.where(places == column, 0.0, table) + jnp.outer(pivot_column, pivot_row)
        is_pivot = places == row
        return (jnp.where(is_pivot[:, None], pivot_row, substituted), is_used | is_pivot), row

    start: tuple[Array, Array] = (matrix, places < 0)
    (table, _), rows = jax.lax.scan(exchange, start, places)
    return table[rows][:, jnp.argsort(rows)]


def inverse_of(matrix: Square) -> Square:
    """It is huge, and not infinite, if the matrix is singular."""
    invert = _inverse_by_exchanges if len(matrix) in _BY_EXCHANGES else jnp.linalg.inv
    return invert(matrix + _RIDGE * jnp.eye(len(matrix)))


def inverses_of(matrices: Float[Array, "matrix unknown unknown"]) -> Float[Array, "matrix unknown unknown"]:
    """Many small ones, side by side. LAPACK would take them in turn, or else could deadlock."""
    return jax.vmap(_inverse_by_exchanges)(matrices)


def solve_singular(matrix: Square, rhs: Vector) -> Vector:
    """The least-norm solution of A x = b, after scaling so that the rank does not depend on units.

        x = C (R A C)^+ R b

    The diagonal R, and then C, make the largest entry of each row and column one, and + marks the pseudo-inverse.
    """

    def reciprocal(sizes: Array) -> Array:
        return jax.lax.stop_gradient(1 / jnp.where(sizes > 0, sizes, 1.0))

    row_scales = reciprocal(jnp.abs(matrix).max(axis=1))
    scaled_rows = row_scales[:, None] * matrix
    column_scales = reciprocal(jnp.abs(scaled_rows).max(axis=0))
    pseudo_inverse = jnp.linalg.pinv(scaled_rows * column_scales, rtol=_RANK_TOLERANCE)
    return column_scales * (pseudo_inverse @ (row_scales * rhs))
