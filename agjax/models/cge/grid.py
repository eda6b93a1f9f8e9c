"""Dense arrays of which only some entries have names."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float
from numpy.typing import ArrayLike

from agjax.core.arrays import Array
from agjax.core.layout import Block
from agjax.core.names import dotted

Axes: TypeAlias = tuple[Sequence[str], ...]  # the labels along each axis


@dataclass(frozen=True)
class Grid:
    """A dense array of which only the `present` entries have names, and so rows in a block."""

    key: str
    axes: Axes = ()
    present: ArrayLike = True
    unit: str = ""

    @cached_property
    def mask(self) -> Bool[np.ndarray, "*grid"]:
        return np.broadcast_to(self.present, tuple(map(len, self.axes)))

    @property
    def size(self) -> int:
        """The number of rows."""
        return int(self.mask.sum())

    @property
    def labels(self) -> list[str]:
        """Each row's, without the key."""
        if not self.size:
            return []
        return np.array(dotted(*self.axes), object)[self.mask.ravel()].tolist()

    def block(self, periods: Sequence[str], **options: Any) -> Block:
        return Block(self.key, tuple(dotted([self.key], self.labels)), tuple(periods), self.unit, **options)

    def rows(self, dense: Float[Array, "..."]) -> Float[Array, " row"]:
        flat = jnp.broadcast_to(dense, self.mask.shape).ravel()
        return flat if self.mask.all() else flat[np.flatnonzero(self.mask)]

    def dense(self, rows: Float[Array, " row"], absent: Array | float) -> Float[Array, "*grid"]:
        if self.mask.all():
            return rows.reshape(self.mask.shape)
        if not self.mask.any():
            return jnp.broadcast_to(absent, self.mask.shape)
        row_of_entry = np.maximum(np.cumsum(self.mask) - 1, 0)
        return jnp.where(self.mask, rows[row_of_entry].reshape(self.mask.shape), absent)
