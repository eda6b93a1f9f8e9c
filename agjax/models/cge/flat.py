"""A record of many arrays, held as one. A loop then carries, stacks and differentiates it in a few operations."""

import math
from typing import Generic

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.tree_util import PyTreeDef
from jaxtyping import Float

from agjax.core.arrays import Array
from agjax.core.labelled import Node
from agjax.solvers.solution import Tree


class Flat(Node, Generic[Tree]):
    """One record, or a stack of them."""

    values: Float[Array, "*stack value"]
    structure: PyTreeDef = eqx.field(static=True)
    shapes: tuple[tuple[int, ...], ...] = eqx.field(static=True)

    @classmethod
    def of(cls, record: Tree) -> "Flat[Tree]":
        arrays, structure = jax.tree.flatten(record)
        return cls(jnp.concatenate([jnp.ravel(array) for array in arrays]), structure, tuple(map(jnp.shape, arrays)))

    def __getitem__(self, place: int | slice | tuple[int | slice, ...]) -> "Flat[Tree]":
        """A part of the stack."""
        return Flat(self.values[place], self.structure, self.shapes)

    def record(self) -> Tree:
        """Each of its arrays has the stack's axes in front."""
        stack = self.values.shape[:-1]
        parts = jnp.split(self.values, np.cumsum([math.prod(shape) for shape in self.shapes[:-1]]), axis=-1)
        return self.structure.unflatten(
            part.reshape(stack + shape) for part, shape in zip(parts, self.shapes, strict=True)
        )
