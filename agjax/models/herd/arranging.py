"""Moving an array's elements about in one operation, however many steps it takes to say where they go."""

from collections.abc import Callable
from typing import TypeAlias

import jax
import numpy as np

from agjax.core.arrays import Array

Arrangement: TypeAlias = Callable[[np.ndarray], np.ndarray]

_ONE_AT_A_TIME = jax.lax.GatherDimensionNumbers(offset_dims=(), collapsed_slice_dims=(0,), start_index_map=(0,))


def rearranged(values: Array, arrange: Arrangement) -> jax.Array:
    """`arrange(values)`, for a NumPy function that only moves elements, copies them, or puts zeros among them.

    It is run once, on the elements' numbers. What is traced is one gather. XLA would otherwise work out at every call
    where each element comes from, with a division for each axis of each reshape.
    """
    numbers = np.arange(1, values.size + 1, dtype=np.int32).reshape(values.shape)
    places = arrange(numbers).astype(np.int32)[..., None]
    after_a_zero = jax.lax.concatenate([np.zeros(1, values.dtype), values.ravel()], 0)
    return jax.lax.gather(after_a_zero, places, _ONE_AT_A_TIME, slice_sizes=(1,), mode="promise_in_bounds")


def each_rearranged(values: Array, arrange: Arrangement) -> jax.Array:
    """The same for each member along the first axis. They share one table of places."""
    return jax.vmap(lambda member: rearranged(member, arrange))(values)
