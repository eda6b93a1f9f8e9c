"""The one JAX function that carries out any tape, so that there is never more to compile.

The work array has a row for each slot, and a column, or lane, for each member of a batch. An instruction reads up
to three rows and writes one. Dynare's bytecode and CasADi's virtual machine work in the same way.
"""

from collections.abc import Callable
from typing import TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from agjax.core.arrays import Array
from agjax.solvers.symbolic.operations import Operation
from agjax.solvers.symbolic.tape import NO_DENSE_SOLVE, DenseSolves, Segment, Tape

Work: TypeAlias = Float[jax.Array, "slot lane"]


def _row(table: Array, place: Array) -> jax.Array:
    return jax.lax.dynamic_index_in_dim(table, place, keepdims=False, allow_negative_indices=False)


def _on_slots(operation: Operation) -> Callable[[Work, Array], Array]:
    """An operation, as a function of the work array and its operands' slots."""

    def value(work: Work, slots: Array) -> Array:
        operands = [_row(work, slots[place]) for place in range(operation.operands)]
        return jnp.asarray(operation.value(jnp, *operands), float)

    return value


def _run_instructions(tape: Tape, work: Work, start: Array, stop: Array) -> Work:
    if not tape.operations:
        return work
    branches = [_on_slots(operation) for operation in tape.operations]

    def carry_out(place: Array, work: Work) -> Work:
        instruction = _row(tape.instructions, place)
        value = jax.lax.switch(instruction[0].astype(np.int32), branches, work, instruction[2:])
        return jax.lax.dynamic_update_index_in_dim(work, value, instruction[1], axis=0)

    return jax.lax.fori_loop(start, stop, carry_out, work)


def _solve_dense(dense: DenseSolves, number: Array, work: Work) -> Float[jax.Array, "row lane"]:
    """The solution of one dense system in each lane. It is factorised once if all lanes have the same matrix."""
    rows, columns = _row(dense.cells, number).T
    is_used = jnp.arange(len(dense.vector_slots)) < _row(dense.sizes, number)
    entries = jnp.where(rows[:, None] < len(is_used), work[dense.entry_slots], 0.0)
    rhs = jnp.where(is_used[:, None], work[dense.vector_slots], 0.0)

    def solve(its_entries: Array, its_rhs: Array) -> Array:
        padding = jnp.diag(jnp.where(is_used, 0.0, 1.0))
        return jnp.linalg.solve(padding.at[rows, columns].set(its_entries, mode="drop"), its_rhs)

    def together() -> Array:
        return solve(entries[:, 0], rhs)

    def in_turn() -> Array:  # and not under vmap: see core/compiling/lapack.py
        return jax.lax.map(lambda lane: solve(*lane), (entries.T, rhs.T)).T

    if work.shape[1] == 1:
        return jnp.asarray(together())
    return jax.lax.cond((entries == entries[:, :1]).all(), together, in_turn)


def run(tape: Tape, work: Work, first_segment: Array) -> Work:
    """Carry out segments, from the one given until the last has ended."""

    def run_segment(state: tuple[jax.Array, Work]) -> tuple[jax.Array, Work]:
        number, work = state
        segment = Segment._make(_row(tape.segments, number))
        work = _run_instructions(tape, work, jnp.asarray(segment.start), jnp.asarray(segment.stop))
        if (dense := tape.dense) is not None:
            solution = jax.lax.cond(
                segment.dense_solve == NO_DENSE_SOLVE,
                lambda: work[dense.vector_slots],
                lambda: _solve_dense(dense, jnp.asarray(segment.dense_solve), work),
            )
            work = work.at[dense.vector_slots].set(solution)
        holds = (_row(work, jnp.asarray(segment.test)) != 0).any()
        return jnp.where(holds, segment.if_true, segment.if_false), work

    start = (jnp.asarray(first_segment, np.int32), work)
    return jax.lax.while_loop(lambda state: state[0] < len(tape.segments), run_segment, start)[1]
