"""The entries of a sparse Jacobian, from a few directional derivatives.

Columns that share no row take one colour, and one derivative along the sum of their unit vectors gives them all. See
Curtis, Powell and Reid (1974), "On the estimation of sparse Jacobian matrices". A row with k entries forces k
colours, so the longest rows, such as a world total, are left out. Each of those takes one reverse derivative.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float, Int

from agjax.core.arrays import Array
from agjax.solvers.linear.pattern import Pattern

_REVERSE_COST = 4  # in colours. It is set high, since reverse mode is also more to compile


class Colouring(NamedTuple):
    """Which derivatives to take, and where each entry is found in them."""

    colours: Int[np.ndarray, " unknown"]
    long_rows: Int[np.ndarray, " long"]
    places: Int[np.ndarray, " entry"]  # among the forward derivatives and then the reverse ones, flattened


def _long_rows(pattern: Pattern) -> Int[np.ndarray, " long"]:
    """The k longest rows, for the k that minimises their cost plus the length of the next longest."""
    lengths = np.bincount(pattern.rows, minlength=pattern.size)
    longest_first = np.argsort(-lengths, kind="stable")
    costs = _REVERSE_COST * np.arange(pattern.size) + lengths[longest_first]
    return longest_first[: costs.argmin()]


def _greedy_colours(size: int, rows: Int[np.ndarray, " cell"], cols: Int[np.ndarray, " cell"]) -> list[int]:
    """Give each column in turn the first colour that none of its rows has. A row's colours are the bits of a number."""
    ends = np.cumsum(np.bincount(cols, minlength=size))
    in_row = [0] * size
    colours = []
    for own_rows in np.split(rows[np.argsort(cols, kind="stable")], ends[:-1]):
        taken = 0
        for row in own_rows.tolist():
            taken |= in_row[row]
        first_free = ~taken & (taken + 1)
        for row in own_rows.tolist():
            in_row[row] |= first_free
        colours.append(first_free.bit_length() - 1)
    return colours


def _has_reverse_mode(f: Callable[[Array], Array], size: int) -> bool:
    """A `while_loop`, for one, has forward derivatives only."""
    try:
        jax.eval_shape(lambda x: jax.vjp(f, x)[1](x), jax.ShapeDtypeStruct((size,), float))
    except (ValueError, NotImplementedError):
        return False
    return True


def colour(f: Callable[[Array], Array], pattern: Pattern) -> Colouring:
    """Plan the derivatives that give the Jacobian of `f`."""
    long_rows = np.sort(_long_rows(pattern))
    if len(long_rows) and not _has_reverse_mode(f, pattern.size):
        long_rows = long_rows[:0]
    is_long = np.isin(pattern.rows, long_rows)
    colours = np.array(_greedy_colours(pattern.size, pattern.rows[~is_long], pattern.cols[~is_long]))
    forward_places = colours[pattern.cols] * pattern.size + pattern.rows
    reverse_places = (colours.max() + 1 + np.searchsorted(long_rows, pattern.rows)) * pattern.size + pattern.cols
    return Colouring(colours=colours, long_rows=long_rows, places=np.where(is_long, reverse_places, forward_places))


def value_and_entries(
    f: Callable[[Array], Array], x: Float[Array, " unknown"], colouring: Colouring
) -> tuple[Float[Array, " unknown"], Float[Array, " entry"]]:
    """f(x), and its Jacobian's entries in the order of the pattern."""
    directions = (jnp.arange(colouring.colours.max() + 1)[:, None] == colouring.colours).astype(float)
    value, slopes = jax.vmap(lambda direction: jax.jvp(f, (x,), (direction,)), out_axes=(None, 0))(directions)
    if len(colouring.long_rows):
        _, pull_back = jax.vjp(f, x)
        (gradients,) = jax.vmap(pull_back)(jax.nn.one_hot(colouring.long_rows, len(x), dtype=float))
        slopes = jnp.concatenate([slopes, gradients])
    return value, slopes.ravel()[colouring.places]
