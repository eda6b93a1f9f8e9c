"""Running a program in each period in turn, on a memory that holds its inputs and gathers its outputs."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float, Int

from agjax.core.arrays import Array
from agjax.solvers.solution import Tree
from agjax.solvers.symbolic import machine
from agjax.solvers.symbolic.program import Program
from agjax.solvers.symbolic.tape import Tape, record
from agjax.solvers.symbolic.terms import Graph, Term, Value

FIXED = -1  # in place of a place in memory

# XLA turns the machine's loop into one native function only while an instruction touches little memory. Beyond
# that each instruction has a fixed cost, which takes many lanes to repay.
_FEW_LANES = 8
_MANY_LANES = (1024, 512, 256)
_MOST_VALUES_IN_MANY_LANES = 2**24  # 130 MB

_State: TypeAlias = tuple[jax.Array, jax.Array]  # the memory and the work array


class Source(NamedTuple):
    """Where a symbol's value comes from in each period: a place in memory or, if that is FIXED, a fixed number."""

    places: Int[np.ndarray, " period"]
    fixed: Float[np.ndarray, " period"] | float = np.nan

    def fixed_in(self, period: int) -> float:
        return float(self.fixed[period] if isinstance(self.fixed, np.ndarray) else self.fixed)

    @property
    def is_steady(self) -> bool:
        """Whether it is the same place in every period."""
        return len(self.places) > 1 and self.places[0] != FIXED and bool((self.places == self.places[0]).all())


@dataclass(frozen=True, eq=False)
class Sweep:
    """A tape, with the places that it reads and writes. The `fixed` numbers are put at the end of the memory."""

    tape: Tape
    fixed: Float[np.ndarray, " fixed"]
    steady_reads: Int[np.ndarray, " steady"]
    varying_reads: Int[np.ndarray, "period varying"]
    writes: Int[np.ndarray, "period output"]
    backwards: bool  # if so, outputs are added to their places; if not, they replace one run of places

    def lanes_for(self, count: int, memory_size: int) -> int:
        """How many members of a batch to run side by side."""
        room = _MOST_VALUES_IN_MANY_LANES // (memory_size + self.tape.slot_count)
        return next((lanes for lanes in _MANY_LANES if lanes <= min(count, room)), min(count, _FEW_LANES))

    def __call__(self, memory: Float[Array, "place lane"]) -> Float[jax.Array, "place lane"]:
        """The memory after the last period."""
        tape = self.tape
        size, lanes = memory.shape

        def spread(numbers: np.ndarray) -> jax.Array:
            return jnp.broadcast_to(numbers[:, None], (len(numbers), lanes))

        def one_period(state: _State, period: Sequence[Array]) -> tuple[_State, None]:
            memory, work = state
            first_segment, reads, writes = period
            work = jax.lax.dynamic_update_slice_in_dim(work, _rows(memory, reads), len(known), axis=0)
            work = machine.run(tape, work, first_segment)
            outputs = _rows(work, tape.outputs)
            if self.backwards:
                return (memory.at[writes].add(outputs, mode="promise_in_bounds"), work), None
            return (jax.lax.dynamic_update_slice_in_dim(memory, outputs, writes, axis=0), work), None

        memory = jnp.concatenate([memory, spread(self.fixed)])
        known = jnp.concatenate([spread(tape.numbers), _rows(memory, self.steady_reads)])
        work = jnp.pad(known, [(0, tape.slot_count - len(known)), (0, 0)])
        first_segments = np.ones(len(self.writes), np.int32)
        first_segments[-1 if self.backwards else 0] = 0
        periods = (first_segments, self.varying_reads, self.writes if self.backwards else self.writes[:, 0])
        (memory, _), _ = jax.lax.scan(one_period, (memory, work), periods, reverse=self.backwards)
        return memory[:size]


def _rows(table: jax.Array, places: Array) -> jax.Array:
    return table.at[places].get(mode="promise_in_bounds", wrap_negative_indices=False)


def start_program(graph: Graph, sources: Mapping[Term, Source]) -> Program:
    """An empty program that may read these symbols."""
    return Program(graph, steady={symbol for symbol, source in sources.items() if source.is_steady}, varying=sources)


def finish_program(
    program: Program,
    sources: Mapping[Term, Source],
    *,
    memory_size: int,
    outputs: Sequence[Value],
    writes: Int[np.ndarray, "period output"],
    backwards: bool = False,
) -> Sweep:
    """The sweep that puts a program's outputs in their places."""
    tape = record(program, outputs)
    shape = (len(program.varying_reads), len(writes))
    places = np.empty(shape, np.int32)
    numbers = np.empty(shape)
    for row, symbol in enumerate(program.varying_reads):
        places[row], numbers[row] = sources[symbol]
    is_fixed = places == FIXED
    fixed, which = np.unique(numbers[is_fixed], return_inverse=True)
    places[is_fixed] = memory_size + which
    steady = np.array([sources[symbol].places[0] for symbol in program.steady_reads], np.int32)
    return Sweep(tape, fixed, steady, np.ascontiguousarray(places.T), writes.astype(np.int32), backwards)


def in_groups(
    function: Callable[[Float[Array, "row lane"]], Tree], columns: Float[Array, "row member"], lanes: int
) -> Tree:
    """Apply a function to a few columns at a time. Each array that it returns has lanes on its last axis."""
    count = columns.shape[1]
    if count == lanes:
        return function(columns)
    groups = math.ceil(count / lanes)
    filled = jnp.pad(columns, [(0, 0), (0, groups * lanes - count)], mode="edge")
    traced_once = jax.jit(function)

    def one_group(number: Array, results: Tree) -> Tree:
        start = number * lanes
        parts = traced_once(jax.lax.dynamic_slice_in_dim(filled, start, lanes, axis=1))
        return jax.tree.map(
            lambda whole, part: jax.lax.dynamic_update_slice_in_dim(whole, part, start, -1), results, parts
        )

    shapes = jax.eval_shape(traced_once, filled[:, :lanes])
    empty = jax.tree.map(lambda part: jnp.zeros((*part.shape[:-1], groups * lanes), part.dtype), shapes)
    return jax.tree.map(lambda whole: whole[..., :count], jax.lax.fori_loop(0, groups, one_group, empty))
