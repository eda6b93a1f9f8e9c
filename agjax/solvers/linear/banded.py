"""Cholesky factors of block-tridiagonal matrices, block by block: time and memory are linear in their number.

The matrix is symmetric and positive definite, with blocks D_k on its diagonal and U_k to their right. Its factors
L_k and links W_k are

    L_k L_k' = D_k - W_(k-1)' W_(k-1),    W_k = L_k^-1 U_k.

A solve for the right-hand side b is then one sweep forward and one back:

    h_k = L_k^-1 (b_k - W_(k-1)' h_(k-1)),    x_k = L_k'^-1 (h_k - W_k x_(k+1)).

See Golub and Van Loan (2013), Matrix Computations, section 4.5.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.linalg import solve_triangular
from jaxtyping import Float

from agjax.core.arrays import Array, Count

Blocks: TypeAlias = Array | tuple[Array, ...]  # stacked on the first axis, or kept apart if they are few
Square: TypeAlias = Float[Array, "row row"]
Part: TypeAlias = Float[Array, " row"]

_WRITTEN_OUT = 4  # a loop copies each block in and out, which for a few blocks costs as much as the algebra


def _sweep(
    step: Callable[..., tuple[Array, tuple[Array, ...]]], carry: Array, *inputs: Blocks, reverse: bool = False
) -> tuple[Blocks, ...]:
    """The outputs of `lax.scan`, where `step` takes the carry and one block of each input.

    A short sweep is written out, and gives each output as a tuple of blocks.
    """
    count = len(inputs[0])
    if count > _WRITTEN_OUT:
        _, stacked = jax.lax.scan(lambda carry, blocks: step(carry, *blocks), carry, inputs, reverse=reverse)
        return stacked

    blocks_at = list(zip(*inputs, strict=True))
    places = reversed(range(count)) if reverse else range(count)
    outputs_at = {}
    for place in places:
        carry, outputs_at[place] = step(carry, *blocks_at[place])
    in_order = [outputs_at[place] for place in range(count)]
    return tuple(zip(*in_order, strict=True))


def _factorise_block(taken: Square, diagonal: Square, upper: Square) -> tuple[Square, tuple[Square, Square]]:
    """What this block takes from the next, W'W, and then its own L and W."""
    factor = jax.lax.linalg.cholesky(jnp.transpose(diagonal - taken), symmetrize_input=False)
    link = solve_triangular(factor, upper, lower=True)
    return link.T @ link, (factor, link)


def _substitute_forward(taken: Part, factor: Square, link: Square, rhs: Part) -> tuple[Part, tuple[Part]]:
    """What this block takes from the next right-hand side, W'h, and then its own h."""
    halfway = solve_triangular(factor, rhs - taken, lower=True)
    return halfway @ link, (halfway,)


def _substitute_back(later: Part, factor: Square, link: Square, halfway: Part) -> tuple[Part, tuple[Part]]:
    """This block's x, given that of the `later` one."""
    x = solve_triangular(factor, halfway - link @ later, lower=True, trans="T")
    return x, (x,)


def inverse_factors(matrices: Float[Array, "row row *batch"]) -> Float[Array, "row row *batch"]:
    """L^-1 for each of many small matrices L L', by elimination on [L L' | I].

    LAPACK would need a call for each, and its calls on stacks of matrices can deadlock beside other threads.
    """
    size = len(matrices)
    if not size:
        return matrices
    for_each = tuple(range(2, matrices.ndim))
    rows = np.expand_dims(np.arange(size), (1, *for_each))

    def eliminate(pivot: Count, both: jax.Array) -> jax.Array:
        row = both[pivot]
        scaled = row / jnp.sqrt(row[pivot])
        multiples = jnp.where(rows > pivot, scaled[:size, None], 0.0)
        return jnp.where(rows == pivot, scaled, both - multiples * scaled)

    identity = jnp.broadcast_to(np.expand_dims(np.eye(size), for_each), matrices.shape)
    return jax.lax.fori_loop(0, size, eliminate, jnp.concatenate([matrices, identity], axis=1))[:, size:]


class BlockCholesky(NamedTuple):
    """For each block, its lower factor L and its link W to the next."""

    factors: Blocks
    links: Blocks

    @classmethod
    def of(cls, diagonal: Float[Array, "block row row"], upper: Float[Array, "block row row"]) -> "BlockCholesky":
        """Factorise. The factors hold NaN if the matrix is not positive definite.

        Args:
            diagonal: The blocks D, of which only the upper triangles are read.
            upper: The blocks U. The last has no effect, so long as it is finite.
        """
        zero = jnp.zeros(diagonal.shape[1:])
        factors, links = _sweep(_factorise_block, zero, diagonal, upper)
        if isinstance(links, tuple):
            links = (*links[:-1], zero)  # so that the last link is never worked out
        return cls(factors=factors, links=links)

    def solve(self, rhs: Float[Array, "block row"]) -> Float[jax.Array, "block row"]:
        """Solve for one right-hand side."""
        zero = jnp.zeros(rhs.shape[1])
        (halfway,) = _sweep(_substitute_forward, zero, self.factors, self.links, rhs)
        (x,) = _sweep(_substitute_back, zero, self.factors, self.links, halfway, reverse=True)
        return jnp.asarray(x)
