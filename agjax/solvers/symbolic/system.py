"""A system of equations over time, and the program that solves it.

Its memory is one vector: the given numbers, and then each period's row of unknowns. Everything that an equation
reads, whether a coefficient, a series or an earlier value, is a place in that vector or a fixed number.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float, Int

from agjax.core.arrays import Array
from agjax.core.collector import collector_paused
from agjax.solvers.symbolic.attempts import solve_block
from agjax.solvers.symbolic.blocks import Block, Unknown
from agjax.solvers.symbolic.ordering import arrange
from agjax.solvers.symbolic.program import Program
from agjax.solvers.symbolic.sweep import FIXED, Source, Sweep, finish_program, start_program
from agjax.solvers.symbolic.terms import (
    Graph,
    Term,
    Value,
    all_of,
    equal,
    first_finite,
    maximum,
    negation,
    symbols_in,
    where,
)

Item = TypeVar("Item")
Arrangement: TypeAlias = Sequence[tuple[Sequence[int], Sequence[int]]]

SOLVED = -1.0  # in place of the unknown whose block failed


class Read(NamedTuple):
    """What a symbol stands for in each period.

    It comes from `source`, whose places are among the given numbers. But if an `unknown` is named, it is that unknown's
    value `lag` periods earlier, wherever that is one of the system's periods. A negative lag is a lead. After the last
    period an unknown that `stays` keeps its last value.
    """

    source: Source
    unknown: Term | None = None
    lag: int = 0
    stays: bool = False


class Status(NamedTuple, Generic[Item]):
    """How a period's solve went. Once a block has failed, no later one is searched and the failure is repeated."""

    failed: Item  # the place of an unknown of that block, or SOLVED
    is_undetermined: Item  # whether it had a root, but one that its equations do not pin down
    error: Item  # the largest residual, as a share of its equation's size
    steps: Item


@dataclass(frozen=True, eq=False)
class System:
    """Equations for some unknowns in each of several periods.

    Attributes:
        graph: The terms' own.
        equations: The unknowns, in any order.
        reads: The meaning of every other symbol.
        given_count: How many numbers it is given.
        period_count: How many periods there are.
        signals: Other values to report in each period, which have no derivatives.
        constants: The places of any given numbers in which no derivative is taken.
        arrangement: Each block's torn unknowns and its chain, by their numbers, if these are known already.
    """

    graph: Graph
    equations: Sequence[Unknown]
    reads: Mapping[Term, Read]
    given_count: int
    period_count: int
    signals: Sequence[Value] = ()
    constants: range = range(0)
    arrangement: Arrangement | None = None

    @cached_property
    def blocks(self) -> list[Block]:
        return [
            Block([self.equations[number] for number in torn], [self.equations[number] for number in chain])
            for torn, chain in self.arrangement or self._arranged()
        ]

    def _arranged(self) -> Arrangement:
        number_of = {unknown.symbol: number for number, unknown in enumerate(self.equations)}

        def needs(unknown: Unknown) -> set[int]:
            return {number_of[symbol] for symbol in symbols_in(unknown.rule, *unknown.guesses) if symbol in number_of}

        implicit = {number for number, unknown in enumerate(self.equations) if unknown.is_implicit}
        preferred = {number for number, unknown in enumerate(self.equations) if unknown.is_torn}
        return arrange([needs(unknown) for unknown in self.equations], implicit, preferred)

    @cached_property
    def unknowns(self) -> list[Unknown]:
        """In the order of solution, which is that of a period's row."""
        return [unknown for block in self.blocks for unknown in block.unknowns]

    @cached_property
    def places(self) -> dict[Term, int]:
        """Each unknown's place in a period's row."""
        return {unknown.symbol: place for place, unknown in enumerate(self.unknowns)}

    def lacks_value(self, values: Float[Array, "period unknown *lane"]) -> Bool[Array, "period unknown *lane"]:
        """Where an unknown that needs a value has none."""
        is_needed = np.array([unknown.needs_value for unknown in self.unknowns])
        return np.expand_dims(is_needed, tuple(range(1, values.ndim - 1))) & ~jnp.isfinite(values)

    def rows(self, width: int) -> Int[np.ndarray, "period width"]:
        """The places in memory of each period's row."""
        return self.given_count + np.arange(self.period_count * width).reshape(-1, width)

    @cached_property
    def read_by_rules(self) -> set[Term]:
        return set(symbols_in(*(unknown.rule for unknown in self.equations)))

    def sources(self, width: int, looks_ahead: bool = True) -> dict[Term, Source]:
        """Where each read is in a memory whose rows are this wide. Unless it `looks_ahead`, a lead is its source."""
        starts = self.rows(width)[:, 0]

        def source_of(read: Read) -> Source:
            if read.unknown is None or (read.lag < 0 and not looks_ahead):
                return read.source
            periods = np.arange(self.period_count) - read.lag
            is_inside = (periods >= 0) & (read.stays | (periods < self.period_count))
            places = starts.take(periods, mode="clip") + self.places[read.unknown]
            return read.source._replace(places=np.where(is_inside, places, read.source.places))

        return {symbol: source_of(read) for symbol, read in self.reads.items()}

    @property
    def row_width(self) -> int:
        """While it is solved, a row holds the unknowns, the `Status` and the signals."""
        return len(self.equations) + len(Status._fields) + len(self.signals)

    @cached_property
    @collector_paused()
    def solver(self) -> Sweep:
        """The sweep that fills in every period's row in turn."""
        rows = self.rows(self.row_width)
        sources = self.sources(self.row_width, looks_ahead=False)

        def last_period(place: int, at_first: float) -> Term:
            symbol = self.graph.symbol()
            sources[symbol] = Source(np.concatenate([[FIXED], rows[:-1, place]]), at_first)
            return symbol

        where_is: Status[int] = Status._make(range(len(self.equations), len(self.equations) + len(Status._fields)))
        status: Status[Value] = Status(
            failed=last_period(where_is.failed, SOLVED),
            is_undetermined=last_period(where_is.is_undetermined, 0.0),
            error=0.0,
            steps=0.0,
        )
        program = start_program(self.graph, sources)
        for block in self.blocks:
            status = self._solve(program, block, status)
        outputs = [*self.places, *status, *self.signals]
        return finish_program(program, sources, memory_size=rows[-1, -1] + 1, outputs=outputs, writes=rows)

    def _solve(self, program: Program, block: Block, status: Status[Value]) -> Status[Value]:
        """Write the solution of one block, and bring the status up to date."""
        if not block.torn:
            for unknown in block.chain:
                program.define(unknown.symbol, unknown.rule)
            return status
        is_wanted = equal(status.failed, SOLVED)
        verdict = solve_block(program, block, is_wanted)
        fails = all_of(is_wanted, negation(all_of(verdict.converged, verdict.determines)))
        status = Status(
            failed=where(fails, float(self.places[block.torn[0].symbol]) + verdict.worst, status.failed),
            is_undetermined=where(fails, verdict.converged, status.is_undetermined),
            error=maximum(status.error, first_finite(verdict.error, np.inf)),
            steps=status.steps + verdict.steps,
        )
        for value in status:
            program.register(value)  # now, so that the block's own values need not be kept
        return status

    def values_in(self, periods: int | slice, point: Float[np.ndarray, " place"]) -> dict[Term, Any]:
        """Every symbol's value in one or more periods, from the given numbers followed by each period's unknowns."""
        width = len(self.equations)
        values = dict(zip(self.places, point[self.rows(width)[periods]].T, strict=True))
        for symbol, (places, fixed) in self.sources(width).items():
            values[symbol] = np.where(places == FIXED, fixed, point[places])[periods]
        return values
