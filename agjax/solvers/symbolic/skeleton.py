"""A system without its numbers, so that systems which differ only in those share compiled code.

Each number in a formula, a guess or a fixed source becomes a constant: one more given number, in which no derivative
is taken. What is left is held as flat tables, which are quick to digest and can be sent to another process.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from agjax.core.collector import collector_paused
from agjax.core.static import Static
from agjax.solvers.symbolic.blocks import Unknown
from agjax.solvers.symbolic.operations import BY_NAME
from agjax.solvers.symbolic.simulation import Simulation
from agjax.solvers.symbolic.stacking import Foresight
from agjax.solvers.symbolic.sweep import FIXED, Source
from agjax.solvers.symbolic.system import Read, System
from agjax.solvers.symbolic.terms import Graph, Term, Value, parts_of

# These stay in a formula, since they make tests and let terms drop out. A value is known by its code: these come
# first, then the terms, and the formulas' constants count back from -1.
_KEPT = (np.nan, 0.0, 1.0, -1.0, np.inf, -np.inf)
_CODE_OF_KEPT = {value: code for code, value in enumerate(_KEPT)}
_NOTHING = 0  # the code for NaN, which also stands for no unknown


class _Unknowns(NamedTuple):
    """The fields of each `Unknown`, with codes for values."""

    symbol_and_rule: Int[np.ndarray, "unknown 2"]
    switches: Bool[np.ndarray, "unknown 3"]  # is_implicit, is_torn and needs_value
    guess_counts: Int[np.ndarray, " unknown"]
    guesses: Int[np.ndarray, " guess"]


class _Reads(NamedTuple):
    """The fields of each `Read`, likewise."""

    terms: Int[np.ndarray, "read 4"]  # the symbol, the unknown, the lag, and whether it stays
    places: Int[np.ndarray, "read period"]
    fixed: Float[np.ndarray, "read period"]  # a test's zeros and ones, and otherwise NaN


@dataclass(frozen=True, eq=False, repr=False)
class Skeleton(Static):
    """A system that is given the same numbers as the one that it came from, and then the `constant_count` others."""

    operations: str  # each term's, with commas between; a symbol has none
    operands: Int[np.ndarray, " operand"]
    unknowns: _Unknowns
    reads: _Reads
    signals: Int[np.ndarray, " signal"]
    order: Int[np.ndarray, " unknown"]  # of solution
    block_sizes: Int[np.ndarray, "block 2"]  # how many are torn, and how many are in the chain
    given_count: int
    in_formulas: int  # how many of the constants; the rest are in sources
    constant_count: int
    looks_ahead: bool

    def __getstate__(self) -> dict[str, Any]:
        """Terms are too deeply linked to send."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def simulation(self) -> Simulation | Foresight:
        return (Foresight if self.looks_ahead else Simulation)(self._system())

    @collector_paused()
    def _system(self) -> System:
        graph = Graph()
        period_count = self.reads.places.shape[1]
        constants = [graph.symbol() for _ in range(self.in_formulas)]
        values = self._values(graph, constants)
        reads = {
            symbol: Read(Source(np.full(period_count, place)))
            for place, symbol in enumerate(constants, start=self.given_count)
        }
        for (symbol, unknown, lag, stays), places, fixed in zip(
            self.reads.terms.tolist(), *self.reads[1:], strict=True
        ):
            shifted = None if unknown == _NOTHING else values[unknown]
            reads[values[symbol]] = Read(Source(places, fixed), shifted, lag, bool(stays))
        order = iter(self.order.tolist())
        return System(
            graph=graph,
            equations=self._equations(values),
            reads=reads,
            given_count=self.given_count + self.constant_count,
            period_count=period_count,
            signals=[values[code] for code in self.signals],
            constants=range(self.given_count, self.given_count + self.constant_count),
            arrangement=[
                ([next(order) for _ in range(torn)], [next(order) for _ in range(chain)])
                for torn, chain in self.block_sizes
            ],
        )

    def _values(self, graph: Graph, constants: Sequence[Term]) -> list[Any]:
        """Every value, by its code."""
        names = self.operations.split(",")
        values: list[Any] = [*_KEPT, *[None] * len(names), *reversed(constants)]
        operands = iter(self.operands.tolist())
        for code, name in enumerate(names, start=len(_KEPT)):
            if name:
                operation = BY_NAME[name]
                values[code] = graph.term(operation, tuple([values[next(operands)] for _ in range(operation.operands)]))
            else:
                values[code] = graph.symbol()
        return values

    def _equations(self, values: Sequence[Any]) -> list[Unknown]:
        guesses = iter(self.unknowns.guesses.tolist())
        rows = zip(*(table.tolist() for table in self.unknowns[:3]), strict=True)
        return [
            Unknown(
                values[symbol],
                values[rule],
                is_implicit=is_implicit,
                guesses=[values[next(guesses)] for _ in range(guess_count)],
                is_torn=is_torn,
                needs_value=needs_value,
            )
            for (symbol, rule), (is_implicit, is_torn, needs_value), guess_count in rows
        ]


class _Codes:
    """The codes of some terms. Each use of a number is a constant of its own, so equal ones may come to differ."""

    def __init__(self, terms: Sequence[Term]) -> None:
        self.of_term = {term: code for code, term in enumerate(terms, start=len(_KEPT))}
        self.constants: list[float] = []

    def __call__(self, value: Value) -> int:
        if isinstance(value, Term):
            return self.of_term[value]
        if value != value:
            return _NOTHING
        if value in _CODE_OF_KEPT:
            return _CODE_OF_KEPT[value]
        self.constants.append(value)
        return -len(self.constants)

    def table(self, values: Sequence[Value]) -> Int[np.ndarray, " value"]:
        return np.array([self(value) for value in values], int)


def _with_useful_guesses(system: System, looks_ahead: bool) -> Sequence[Unknown]:
    """Only a torn unknown is searched for. Any may be torn once the periods are stacked."""
    if looks_ahead:
        return system.equations
    torn = {unknown for block in system.blocks for unknown in block.torn}
    return [unknown if unknown in torn else replace(unknown, guesses=()) for unknown in system.equations]


def _unknowns(equations: Sequence[Unknown], codes: _Codes) -> _Unknowns:
    return _Unknowns(
        symbol_and_rule=np.array([(codes(each.symbol), codes(each.rule)) for each in equations]),
        switches=np.array([(each.is_implicit, each.is_torn, each.needs_value) for each in equations], bool),
        guess_counts=np.array([len(each.guesses) for each in equations]),
        guesses=codes.table([guess for each in equations for guess in each.guesses]),
    )


def _reads(system: System, codes: _Codes, first_place: int) -> tuple[_Reads, Float[np.ndarray, " constant"]]:
    """The reads that are used, and the constants to which they now point, from `first_place` on."""
    used = {symbol: read for symbol, read in system.reads.items() if symbol in codes.of_term}
    terms = np.empty((len(used), 4), int)
    places = np.empty((len(used), system.period_count), int)
    fixed = np.empty(places.shape)
    for row, (symbol, read) in enumerate(used.items()):
        terms[row] = codes(symbol), _NOTHING if read.unknown is None else codes(read.unknown), read.lag, read.stays
        places[row], fixed[row] = read.source

    _, unknown, lag, _ = terms.T[:, :, None]
    is_simulated = (lag > 0) & (np.arange(system.period_count) >= lag)
    fixed[(places != FIXED) | is_simulated] = np.nan
    is_test = (unknown == _NOTHING) & ((fixed == 0) | (fixed == 1)).all(axis=1, keepdims=True)
    is_constant = ~np.isnan(fixed) & ~is_test
    places[is_constant] = first_place + np.arange(is_constant.sum())
    return _Reads(terms, places, np.where(is_test, fixed, np.nan)), fixed[is_constant]


@collector_paused()
def take_numbers_out(system: System, looks_ahead: bool) -> tuple[Skeleton, Float[np.ndarray, " constant"]]:
    """A system's skeleton, and its constants. The unknowns keep their places."""
    equations = _with_useful_guesses(system, looks_ahead)
    formulas = [value for each in equations for value in (each.symbol, each.rule, *each.guesses)]
    leads = [symbol for symbol, read in system.reads.items() if read.lag < 0]  # a stacked search may start from any
    terms = parts_of([*formulas, *system.signals, *leads])
    codes = _Codes(terms)
    operands = codes.table([operand for term in terms for operand in term.operands])
    unknowns = _unknowns(equations, codes)
    signals = codes.table(system.signals)
    reads, in_sources = _reads(system, codes, first_place=system.given_count + len(codes.constants))
    number_of = {unknown: number for number, unknown in enumerate(system.equations)}
    skeleton = Skeleton(
        operations=",".join([term.operation.name if term.operation else "" for term in terms]),
        operands=operands,
        unknowns=unknowns,
        reads=reads,
        signals=signals,
        order=np.array([number_of[unknown] for unknown in system.unknowns]),
        block_sizes=np.array([(len(block.torn), len(block.chain)) for block in system.blocks]),
        given_count=system.given_count,
        in_formulas=len(codes.constants),
        constant_count=len(codes.constants) + len(in_sources),
        looks_ahead=looks_ahead,
    )
    return skeleton, np.concatenate([codes.constants, in_sources])
