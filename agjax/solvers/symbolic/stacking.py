"""Systems that read their own later values, solved for all periods at once.

Every period's equations are written out as one system with a single period. Its Jacobian is banded, and the ordinary
blocks, search and sparse elimination do the rest. This is the stacked-time method of Laffargue (1990) and Juillard
(1996). The search starts from a simulation in which each lead is simply its first guess.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float, Int

from agjax.core.arrays import Array
from agjax.core.collector import collector_paused
from agjax.solvers.symbolic.simulation import Paths, Simulation
from agjax.solvers.symbolic.sweep import FIXED, Source
from agjax.solvers.symbolic.system import SOLVED, Read, Status, System
from agjax.solvers.symbolic.terms import Term, Value, substitute


class _Stacking:
    """A system, written out for every period. It is given the same numbers, and then a start for every unknown."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.width = len(system.unknowns)
        self.symbols = [system.graph.symbol() for _ in range(system.period_count * self.width)]
        self.sources = system.sources(self.width)
        self._given: dict[int, Term] = {}
        self._shifted = {symbol: read for symbol, read in system.reads.items() if read.unknown is not None}

    def given(self, place: int) -> Term:
        if place not in self._given:
            self._given[place] = self.system.graph.symbol()
        return self._given[place]

    def _value(self, source: Source, period: int) -> Value:
        place = int(source.places[period])
        if place == FIXED:
            return source.fixed_in(period)
        given_count = self.system.given_count
        return self.given(place) if place < given_count else self.symbols[place - given_count]

    def _meanings(self, period: int) -> dict[Term, Value]:
        """What each of the system's symbols stands for in one period."""
        meanings: dict[Term, Value] = dict(zip(self.system.places, self.symbols[period * self.width :], strict=False))
        return meanings | {symbol: self._value(source, period) for symbol, source in self.sources.items()}

    def _fallbacks(self, period: int, meanings: dict[Term, Value]) -> list[list[Value]]:
        """Each unknown's own guesses, with history for its lags, and then what its leads were first taken to be."""
        unknowns = self.system.unknowns
        at_start = meanings | dict.fromkeys(self.system.places, np.nan)
        at_start |= {symbol: self._value(read.source, 0) for symbol, read in self._shifted.items()}
        flat = iter(substitute([guess for unknown in unknowns for guess in unknown.guesses], at_start))
        expected = {read.unknown: self._value(read.source, period) for read in self._shifted.values() if read.lag < 0}
        return [[*(next(flat) for _ in each.guesses), expected.get(each.symbol, np.nan)] for each in unknowns]

    def stacked(self) -> System:
        """Every unknown that links periods is torn, since a chain through them would magnify a saddle path's errors."""
        system = self.system
        links_periods = {read.unknown for symbol, read in self._shifted.items() if symbol in system.read_by_rules}
        unknowns = []
        signals: list[Value] = []
        for period in range(system.period_count):
            meanings = self._meanings(period)
            values = substitute([*(unknown.rule for unknown in system.unknowns), *system.signals], meanings)
            signals += values[self.width :]
            for place, (unknown, fallbacks) in enumerate(
                zip(system.unknowns, self._fallbacks(period, meanings), strict=True)
            ):
                number = period * self.width + place
                guesses = [self.given(system.given_count + number), *fallbacks]
                is_torn = unknown.is_torn or unknown.symbol in links_periods
                unknowns.append(
                    replace(unknown, symbol=self.symbols[number], rule=values[place], guesses=guesses, is_torn=is_torn)
                )
        reads = {symbol: Read(Source(np.array([place]))) for place, symbol in self._given.items()}
        given_count = system.given_count + len(unknowns)
        return System(
            system.graph, unknowns, reads, given_count, period_count=1, signals=signals, constants=system.constants
        )


@dataclass(frozen=True, eq=False)
class Foresight:
    """Solves a system that has leads. It is used as a `Simulation` is."""

    system: System

    @cached_property
    def _myopic(self) -> Simulation:
        return Simulation(self.system)

    @cached_property
    @collector_paused()
    def _stacked(self) -> tuple[Simulation, Int[np.ndarray, "period unknown"]]:
        """The stacked system, and the place in it of each period's unknowns."""
        stacking = _Stacking(self.system)
        stacked = stacking.stacked()
        places = np.array([stacked.places[symbol] for symbol in stacking.symbols])
        return Simulation(stacked), places.reshape(self.system.period_count, -1)

    def __call__(self, given: Float[Array, " given"]) -> Paths:
        start = self._myopic(jax.lax.stop_gradient(given))
        return self._by_period(self._stacked[0](_with_start(given, start)))

    def lanes_for(self, count: int) -> int:
        return self._stacked[0].lanes_for(count)

    def side_by_side(self, given: Float[Array, "given lane"]) -> Paths:
        return self._by_period(self._stacked[0].side_by_side(_with_start(given, self._myopic.side_by_side(given))))

    def _by_period(self, solved: Paths) -> Paths:
        """The stacked solution, laid out as the system's own. A block's failure is put in its worst equation's period.

        A failure spreads to earlier periods too, so only the first in the order of solution is left to be seen.
        """
        simulation, places = self._stacked
        count, width = places.shape
        lanes = solved.values.shape[2:]
        lacks_value = simulation.system.lacks_value(solved.values)[0]
        first_lacking = lacks_value.argmax(axis=0)
        failed = solved.status.failed[0].astype(int)
        value_is_first = lacks_value.any(axis=0) & ((failed == SOLVED) | (first_lacking < failed))
        is_cause = value_is_first & (_down_rows(places.size, lanes) == first_lacking)
        values = jnp.where(lacks_value & ~is_cause, 0.0, solved.values[0])

        failed_period, failed_unknown = jnp.divmod(jnp.asarray(np.argsort(places.ravel()))[failed], width)
        period = _down_rows(count, lanes)
        has_failed = (failed != SOLVED) & ~value_is_first & (period >= failed_period)
        status: Status[Array] = Status._make(jnp.broadcast_to(part, (count, *lanes)) for part in solved.status)
        return Paths(
            values=values[places],
            status=status._replace(
                failed=jnp.where(has_failed, failed_unknown, SOLVED), steps=status.steps * (period == 0)
            ),
            signals=solved.signals.reshape(count, len(self.system.signals), *lanes),
        )


def _down_rows(count: int, lanes: tuple[int, ...]) -> Int[np.ndarray, " row *_one"]:
    """0, 1, 2 and so on, shaped to meet an array that has these lanes."""
    return np.arange(count).reshape(count, *[1] * len(lanes))


def _with_start(given: Float[Array, " given *lane"], start: Paths) -> Float[Array, " _stacked *lane"]:
    values = jnp.where(start.status.failed[:, None] == SOLVED, start.values, np.nan)
    return jnp.concatenate([given, values.reshape(-1, *given.shape[1:])])
