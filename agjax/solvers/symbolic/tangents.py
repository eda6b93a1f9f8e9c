"""Exact derivatives of a solved system, by the implicit function theorem.

In each period a block's residuals are r(x, u) = 0, where x holds its own unknowns and u all else that it reads. So

    J dx = b - (dr/du) du,    with    J = dr/dx,

where b is zero unless a second derivative is being taken. One program goes through the periods and blocks in order,
and gives every dx. Another is its transpose, and goes back through them. Neither iterates.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from jaxtyping import Int

from agjax.core.collector import collector_paused
from agjax.solvers.symbolic.blocks import Block, Unknown
from agjax.solvers.symbolic.elimination import Factors, factorise
from agjax.solvers.symbolic.program import Program
from agjax.solvers.symbolic.slopes import slopes
from agjax.solvers.symbolic.sweep import FIXED, Source, Sweep, finish_program, start_program
from agjax.solvers.symbolic.system import Read, System
from agjax.solvers.symbolic.terms import Term, Value, times, total


class Entries(NamedTuple):
    """The whole Jacobian of the residuals. `system` works out its entries from the point."""

    system: System
    rows: Int[np.ndarray, " entry"]  # the residual's place in its period
    columns: Int[np.ndarray, "period entry"]  # the place in the point, or FIXED


@dataclass(frozen=True, eq=False)
class Tangents:
    """A system's derivatives at a point, which is the given numbers followed by each period's unknowns.

    The memory of each sweep starts with the point, and then a vector of changes that is laid out like it.
    """

    system: System

    @property
    def size(self) -> int:
        """The length of a point."""
        return self.system.given_count + self._rows.size

    @cached_property
    def _rows(self) -> Int[np.ndarray, "period unknown"]:
        return self.system.rows(len(self.system.unknowns))

    @cached_property
    def _sources(self) -> dict[Term, Source]:
        """Where every symbol is in the point."""
        own = {symbol: Source(self._rows[:, place]) for symbol, place in self.system.places.items()}
        return self.system.sources(len(self.system.unknowns)) | own

    @cached_property
    def _moving(self) -> dict[Term, Int[np.ndarray, " period"]]:
        """The places of the symbols that can move, with FIXED for any period in which they cannot."""
        constants = self.system.constants
        places = np.array([source.places for source in self._sources.values()])
        places[(places >= constants.start) & (places < constants.stop)] = FIXED
        can_move = (places != FIXED).any(axis=1)
        return {symbol: row for symbol, row, moves in zip(self._sources, places, can_move, strict=True) if moves}

    @cached_property
    def jacobian(self) -> dict[Unknown, dict[Term, Value]]:
        """The slope of each residual in each symbol that can move."""
        return {unknown: slopes(unknown.residual, self._moving) for unknown in self.system.unknowns}

    def _factors(self, program: Program, block: Block) -> Factors:
        return factorise(block.jacobian, block.chain_places, program.solve_dense)

    def _from_outside(self, block: Block, unknown: Unknown) -> list[tuple[Term, Value]]:
        """A residual's row of dr/du."""
        return [(symbol, slope) for symbol, slope in self.jacobian[unknown].items() if symbol not in block.places]

    def _start(self) -> tuple[Program, dict[Term, Source], dict[Term, Value]]:
        """An empty program, what it may read, and the symbol for each symbol's place among the changes."""
        sources = dict(self._sources)
        changes: dict[Term, Value] = {}
        for symbol, places in self._moving.items():
            change = changes[symbol] = self.system.graph.symbol()
            sources[change] = Source(np.where(places == FIXED, FIXED, self.size + places), fixed=0.0)
        return start_program(self.system.graph, sources), sources, changes

    @cached_property
    @collector_paused()
    def forward(self) -> Sweep:
        """From the changes in the given numbers, and b in place of each unknown's change, to those changes."""
        program, sources, changes = self._start()

        def rhs(block: Block, unknown: Unknown) -> Value:
            effects = [-times(slope, changes[symbol]) for symbol, slope in self._from_outside(block, unknown)]
            return total([changes[unknown.symbol], *effects])

        for block in self.system.blocks:
            solution = self._factors(program, block).solve([rhs(block, unknown) for unknown in block.unknowns])
            changes.update(zip(block.places, solution, strict=True))
        outputs = [changes[symbol] for symbol in self.system.places]
        return finish_program(
            program, sources, memory_size=2 * self.size, outputs=outputs, writes=self.size + self._rows
        )

    @cached_property
    @collector_paused()
    def backward(self) -> Sweep:
        """The transpose of `forward`. From a weight on each change, it gives the weights on the given numbers' changes
        in their place, and those on b after the end."""
        program, sources, weights = self._start()
        weights = {symbol: weights[symbol] for symbol in self.system.places}
        on_residuals: dict[Term, Value] = {}
        for block in reversed(self.system.blocks):
            solution = self._factors(program, block).solve_transposed([weights.pop(symbol) for symbol in block.places])
            for unknown, weight in zip(block.unknowns, solution, strict=True):
                on_residuals[unknown.symbol] = weight
                for symbol, slope in self._from_outside(block, unknown):
                    weights[symbol] = total([weights.get(symbol, 0.0), -times(slope, weight)])

        discarded = 2 * self.size + self._rows.size  # the place for the weight on a fixed number
        read_from = np.array([self._moving[symbol] for symbol in weights], int).reshape(-1, len(self._rows)).T
        for_residuals = 2 * self.size + self._rows - self.system.given_count
        return finish_program(
            program,
            sources,
            memory_size=discarded + 1,
            outputs=[*(on_residuals[symbol] for symbol in self.system.places), *weights.values()],
            writes=np.hstack([for_residuals, np.where(read_from == FIXED, discarded, self.size + read_from)]),
            backwards=True,
        )

    @cached_property
    @collector_paused()
    def entries(self) -> Entries:
        """The Jacobian as a system of its own, so that it has derivatives in turn."""
        system = self.system
        cells = {
            system.graph.symbol(): (row, symbol, slope)
            for row, unknown in enumerate(system.unknowns)
            for symbol, slope in self.jacobian[unknown].items()
        }
        of_entries = System(
            graph=system.graph,
            equations=[Unknown(entry, rule=slope) for entry, (_, _, slope) in cells.items()],
            reads={symbol: Read(source) for symbol, source in self._sources.items()},
            given_count=self.size,
            period_count=system.period_count,
            constants=system.constants,
        )
        rows, symbols, _ = zip(*(cells[entry] for entry in of_entries.places), strict=True)
        return Entries(of_entries, np.array(rows), np.array([self._moving[symbol] for symbol in symbols]).T)
