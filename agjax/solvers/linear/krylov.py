"""GMRES with a dense preconditioner, written so that the operator is compiled once.

To solve A x = b, given a rough inverse M of A, Arnoldi's process builds orthonormal vectors V, starting from
b / |b|, such that

    A M V_k = V_(k+1) H

for a Hessenberg matrix H. After k iterations the answer is x = M V_k y, where y minimises | |b| e_1 - H y |.
Givens rotations, whose product is Q, keep Q H = R triangular. So y solves R y = |b| Q e_1 in its first k rows, and
entry k of Q e_1 is the relative residual, which is known without forming x. There are no restarts.

The same loop can first survey A, a column at a time, to make M exact again.

See Saad and Schultz (1986), "GMRES: a generalized minimal residual algorithm for solving nonsymmetric linear systems",
and for preconditioning on the right, Saad (2003), Iterative Methods for Sparse Linear Systems, chapter 9.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
from jax.scipy.linalg import solve_triangular
from jaxtyping import Float

from agjax.core.arrays import Array, Count, Scalar, Truth
from agjax.solvers.linear.dense import Square, inverse_of

Vector: TypeAlias = Float[Array, " unknown"]

_FINDING_RHS = -1  # the iteration count during the first pass


class Image(NamedTuple):
    """What an operator gives for x and a multiple m."""

    residual: Vector  # A x - m b
    by_product: Float[Array, "..."]  # whatever else it worked out on the way


Operator: TypeAlias = Callable[[Array, Scalar], Image]


class KrylovSolution(NamedTuple):
    """The answer, whether or not it met the tolerance."""

    x: Vector
    by_product: Float[Array, "..."]  # the operator's, at x
    relative_residual: Scalar  # |A x - b| / |b|, as measured at x
    iterations: Count


class _State(NamedTuple):
    iteration: Count
    basis: Float[jax.Array, "vector unknown"]  # V, with a vector in each row
    triangle: Float[jax.Array, "column column"]  # R, with a column in each row; the identity where not yet filled
    rotation: Float[jax.Array, "vector vector"]  # Q
    rhs_norm: Scalar
    # The operator's latest input, and what it gave. After the last pass they belong to the answer.
    x: Vector
    by_product: Float[Array, "..."]
    residual_norm: Scalar
    done: Truth


def _best_combination(state: _State, filled: Count) -> Vector:
    """V y, where R y = |b| Q e_1 in the rows that are filled."""
    is_filled = jnp.arange(len(state.triangle)) < filled
    target = jnp.where(is_filled, state.rotation[:-1, 0], 0.0)
    weights = state.rhs_norm * solve_triangular(state.triangle, target, lower=True, trans="T")
    return weights @ state.basis[:-1]


def _orthogonalise(vector: Vector, basis: Float[Array, "vector unknown"]) -> tuple[Vector, Float[jax.Array, " vector"]]:
    """The part of a vector outside the basis, and its coordinates within it.

    Gram-Schmidt done twice is as stable as the modified form, and needs no inner loop.
    """
    coordinates = jnp.zeros(len(basis))
    for _ in range(2):
        overlap = basis @ vector
        vector = vector - overlap @ basis
        coordinates = coordinates + overlap
    return vector, coordinates


def _with_column(state: _State, column: Float[Array, " vector"], *, place: Count, first: Truth) -> _State:
    """Add a column of H to R, with a rotation that clears its entry below the diagonal. The first pass adds none."""
    rotated = state.rotation @ column
    radius = jnp.hypot(rotated[place], rotated[place + 1])
    cosine = jnp.where(first, 1.0, rotated[place] / radius)
    sine = jnp.where(first, 0.0, rotated[place + 1] / radius)
    cleared = jnp.where(first, state.triangle[place], rotated.at[place].set(radius)[:-1])

    this_row = state.rotation[place]
    next_row = state.rotation[place + 1]
    rotation = state.rotation.at[place].set(cosine * this_row + sine * next_row)
    rotation = rotation.at[place + 1].set(cosine * next_row - sine * this_row)
    return state._replace(triangle=state.triangle.at[place].set(cleared), rotation=rotation)


class _Request(NamedTuple):
    """What the operator is to be applied to."""

    x: Vector
    multiple: Scalar


def _next_request(inverse: Square, tolerance: Scalar, state: _State) -> _Request:
    """Zero in the first pass, the answer in the last, and otherwise M v."""
    first = state.iteration == _FINDING_RHS
    place = jnp.maximum(state.iteration, 0)
    has_room = place < len(state.triangle)
    unsolved = (jnp.abs(state.rotation[place, 0]) > tolerance) & (state.rhs_norm > 0)
    last = ~first & ~(has_room & unsolved)
    x = inverse @ jnp.where(last, _best_combination(state, place), state.basis[place])
    return _Request(x, multiple=jnp.asarray(first | last, float))


def _with_image(state: _State, request: _Request, image: Image) -> _State:
    """Extend the basis with what the operator gave."""
    first = state.iteration == _FINDING_RHS
    place = jnp.maximum(state.iteration, 0)
    candidate = jnp.where(first, -image.residual, image.residual)
    vector, coordinates = _orthogonalise(candidate, state.basis)
    length = jnp.linalg.norm(vector)
    extended = _with_column(state, coordinates.at[place + 1].set(length), place=place, first=first)
    iteration = state.iteration + 1
    return extended._replace(
        iteration=iteration,
        basis=state.basis.at[iteration].set(vector / jnp.where(length > 0, length, 1.0)),
        rhs_norm=jnp.where(first, length, state.rhs_norm),
        x=request.x,
        by_product=image.by_product,
        residual_norm=jnp.linalg.norm(image.residual),
        done=jnp.logical_not(first) & (request.multiple == 1),
    )


def _start(size: int, by_product_like: Float[Array, "..."], max_iterations: int) -> _State:
    columns = min(max_iterations, size)
    return _State(
        iteration=_FINDING_RHS,
        basis=jnp.zeros((columns + 1, size)),
        triangle=jnp.eye(columns),
        rotation=jnp.eye(columns + 1),
        rhs_norm=0.0,
        x=jnp.zeros(size),
        by_product=jnp.zeros_like(by_product_like),
        residual_norm=0.0,
        done=False,
    )


def _solution(end: _State) -> KrylovSolution:
    return KrylovSolution(
        x=end.x,
        by_product=end.by_product,
        relative_residual=end.residual_norm / jnp.where(end.rhs_norm > 0, end.rhs_norm, 1.0),
        iterations=end.iteration - 1,  # the last pass only checks
    )


def gmres(
    operator: Operator,
    inverse: Float[Array, "unknown unknown"],
    *,
    by_product_like: Float[Array, "..."],
    tolerance: Scalar,
    max_iterations: int,
) -> KrylovSolution:
    """Solve A x = b. The first pass of the loop finds b and the last checks x, so the operator appears in it once.

    Args:
        operator: Gives A x - m b for a vector x and a multiple m, with a by-product.
        inverse: M, roughly the inverse of A.
        by_product_like: An array shaped like the by-product.
        tolerance: The residual sought, relative to |b|.
        max_iterations: The most vectors to combine.
    """

    def advance(state: _State) -> _State:
        request = _next_request(inverse, tolerance, state)
        return _with_image(state, request, operator(*request))

    start = _start(len(inverse), by_product_like, max_iterations)
    return _solution(jax.lax.while_loop(lambda state: jnp.logical_not(state.done), advance, start))


class _Stage(NamedTuple):
    """A survey of A, or else a search by GMRES."""

    is_survey: Truth
    matrix: Square  # M, whose rows a survey replaces with the columns of A
    passes: Count
    state: _State


def _survey_or_search(operator: Operator, tolerance: Scalar, stage: _Stage) -> _Stage:
    """Apply the operator once."""
    size = len(stage.matrix)
    request = jax.lax.cond(
        stage.is_survey,
        lambda: _Request((jnp.arange(size) == stage.passes).astype(float), multiple=jnp.zeros(())),
        lambda: _next_request(stage.matrix, tolerance, stage.state),
    )
    image = operator(*request)
    row = jnp.where(stage.is_survey, image.residual, stage.matrix[stage.passes])
    state = _with_image(stage.state, request, image)
    return stage._replace(
        matrix=jnp.asarray(stage.matrix).at[stage.passes].set(row),
        passes=stage.passes + 1,
        state=state._replace(done=jnp.where(stage.is_survey, stage.passes + 1 == size, state.done)),
    )


def renewing_gmres(
    operator: Operator,
    inverse: Square,
    *,
    renews: Truth,
    by_product_like: Float[Array, "..."],
    tolerance: Scalar,
    max_iterations: int,
) -> tuple[KrylovSolution, Square]:
    """As `gmres`, with the inverse that it used. If it `renews`, that is first worked out afresh.

    The survey and the search are two rounds of one loop, so the operator still appears once.
    """
    start = _start(len(inverse), by_product_like, max_iterations)

    def one_round(last: _Stage) -> _Stage:
        first = last._replace(passes=0, state=start)
        advance = partial(_survey_or_search, operator, tolerance)
        end = jax.lax.while_loop(lambda stage: jnp.logical_not(stage.state.done), advance, first)
        matrix = jax.lax.cond(end.is_survey, lambda rows: inverse_of(rows.T), lambda same: same, end.matrix)
        return _Stage(False, matrix, end.passes, end.state._replace(done=jnp.logical_not(end.is_survey)))

    end = jax.lax.while_loop(
        lambda stage: jnp.logical_not(stage.state.done), one_round, _Stage(renews, inverse, 0, start)
    )
    return _solution(end.state), end.matrix
