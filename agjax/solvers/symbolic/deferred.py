"""A sweep as one JAX primitive, whose tape is written only if it is to be run.

JAX traces a linear solve, its transpose and its matrix, though a first derivative runs only one of the three.
"""

import threading
from collections.abc import Callable, Sequence
from typing import TypeAlias

import jax
import jax.numpy as jnp
from jax.extend.core import Primitive
from jax.interpreters import batching, mlir
from jaxtyping import Float

from agjax.core.arrays import Array
from agjax.solvers.symbolic.sweep import Sweep, in_groups

Writer: TypeAlias = Callable[[], Sweep]

_WRITING = threading.Lock()  # since a system's programs all add to one graph
_SWEEP = Primitive("sweep")


def swept(write: Writer, memory: Float[Array, " place"]) -> Float[jax.Array, " place"]:
    """One memory after a sweep. Under `vmap` the members become lanes. It has no derivative of its own."""
    return _SWEEP.bind(jnp.asarray(memory), write=write)


def _run(memories: Float[jax.Array, "*member place"], *, write: Writer) -> Float[jax.Array, "*member place"]:
    with _WRITING:
        sweep = write()
    rows = memories.reshape(-1, memories.shape[-1])
    return jnp.transpose(in_groups(sweep, rows.T, sweep.lanes_for(*rows.shape))).reshape(memories.shape)


def _with_more_members(operands: Sequence[jax.Array], axes: Sequence[int], *, write: Writer) -> tuple[jax.Array, int]:
    return _SWEEP.bind(jnp.moveaxis(operands[0], axes[0], 0), write=write), 0


_SWEEP.def_impl(_run)
_SWEEP.def_abstract_eval(lambda memories, *, write: memories)
batching.primitive_batchers[_SWEEP] = _with_more_members
mlir.register_lowering(_SWEEP, mlir.lower_fun(_run, multiple_results=False))
