"""Written equations, as a system for the engine in `agjax.solvers.symbolic`."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from agjax.core.collector import collector_paused
from agjax.core.errors import listing
from agjax.core.layout import Layout
from agjax.core.legend import Flag
from agjax.core.static import Static, fingerprint
from agjax.models.equations import projections
from agjax.models.equations.assembly import Assembled, Assembly
from agjax.models.equations.caveats import (
    NO_VALUE,
    NOT_CONVERGED,
    UNDETERMINED,
    not_converged,
    undetermined,
)
from agjax.models.equations.diagnosis import first_fault
from agjax.models.equations.dynamics import Constants, Dynamics, Links, Simulator, Trace
from agjax.models.equations.equation import Group, Written
from agjax.models.equations.parameters import STATIC, TRACK
from agjax.models.equations.scenario import Scenario
from agjax.models.equations.simulator import WrittenSimulator
from agjax.models.equations.tracking import History
from agjax.solvers.symbolic.skeleton import take_numbers_out
from agjax.solvers.symbolic.slopes import slopes
from agjax.solvers.symbolic.terms import Term, Value, evaluate


@dataclass(frozen=True, eq=False, repr=False)
class Closures(Static):
    """Another family's way to determine some variables. As it stands, it determines none."""

    @property
    def variables(self) -> Collection[str]:
        return ()

    def add(self, group: Group, scenario: Scenario, history: History | None) -> None:
        """Add to the scenario all the equations of a block that has some of these variables."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False, repr=False)
class WrittenDynamics(Dynamics):
    """Equations, in the blocks in which they are solved."""

    written: Sequence[Written]
    groups: Sequence[Group]
    closures: Closures
    adjusted: Mapping[str, str]  # for each projected variable, the one whose equation is adjusted
    layout: Layout  # of the parameters

    @cached_property
    def digest(self) -> str:
        """Expressions go in as text, which is far quicker than going through their trees."""
        equations = repr((self.written, self.groups))
        return fingerprint([self.data, self.variables, equations, self.closures, self.adjusted, self.layout])

    def __getstate__(self) -> dict[str, Any]:
        """Another process assembles the system afresh, since its terms are too deeply linked to send."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def _from_base(self) -> list[str]:
        """The blocks of the base's parameters that tracking reads. They come first in the layout."""
        return [block.key for block in self.layout.blocks if block.read_from_base]

    @cached_property
    @collector_paused()
    def assembled(self) -> Assembled:
        assembly = Assembly(self.data, self.layout, base_count=int(self.layout.starts[len(self._from_base)]))
        scenario = Scenario(assembly, self.variables)
        assembly.results.update(scenario.symbols)
        if self.adjusted:
            projections.add_to(scenario, self.adjusted)
        history = self._tracked_history(scenario) if TRACK in self.layout.rows else None
        for group in self.groups:
            if any(equation.variable in self.closures.variables for equation in group.torn):
                self.closures.add(group, scenario, history)
            else:
                for equation in group.equations:
                    scenario.add(equation)
        return assembly.finish()

    def _tracked_history(self, scenario: Scenario) -> History:
        equations = [equation for group in self.groups for equation in group.equations if not equation.is_adjustment]
        variables = [equation.variable for equation in equations]
        ordinary = [equation for equation in equations if equation.variable not in self.closures.variables]
        history = History(scenario.assembly, ordinary, variables, is_tracked=scenario.is_on(TRACK))
        for equation in self.written:
            scenario.tracking_residuals[f"add_factor.{equation.variable}"] = history.residual(equation)
        return history

    @cached_property
    def results(self) -> Mapping[str, int]:
        return {name: self.assembled.system.places[symbol] for name, symbol in self.assembled.results.items()}

    @property
    def flags(self) -> Sequence[Flag]:
        return self.assembled.flags

    @property
    def failures(self) -> Mapping[str, Sequence[str]]:
        """Each kind has a message for each unknown."""
        messages: dict[str, list[str]] = {NO_VALUE: [], NOT_CONVERGED: [], UNDETERMINED: []}
        for block in self.assembled.system.blocks:
            labels = [self.assembled.labels[symbol] for symbol in block.places]
            members = listing(label.variable for label in labels)
            subjects = listing(label.subject for label in labels)
            messages[NO_VALUE] += [label.if_no_value or "" for label in labels]
            messages[NOT_CONVERGED] += [not_converged(members, label.subject) for label in labels]
            messages[UNDETERMINED] += [undetermined(subjects, label.variable) for label in labels]
        return messages

    def simulator(self) -> tuple[Simulator, Constants]:
        skeleton, constants = take_numbers_out(self.assembled.system, self.looks_ahead)
        adjustments = np.array([self.results[projections.adjustment(name)] for name in self.adjusted.values()], int)
        return WrittenSimulator(self.results, skeleton, self.flags, adjustments), constants

    def _values_in(self, trace: Trace, steps: int | slice) -> dict[Term, Any]:
        return self.assembled.system.values_in(steps, np.concatenate([trace.given, trace.values.ravel()]))

    @cached_property
    def _link_terms(self) -> list[tuple[int, int, int, Value]]:
        """The fields of `Links`, with each slope as a term."""
        system = self.assembled.system
        unknown_and_lag = {symbol: (place, 0) for symbol, place in system.places.items()}
        for symbol, read in system.reads.items():
            if read.unknown is not None:
                unknown_and_lag[symbol] = (system.places[read.unknown], read.lag)
        return [
            (row, *unknown_and_lag[symbol], slope)
            for row, unknown in enumerate(system.unknowns)
            for symbol, slope in slopes(unknown.residual, unknown_and_lag).items()
        ]

    @collector_paused()
    def links(self, trace: Trace, steps: int | slice) -> Links:
        if STATIC in self.layout.rows:
            given = np.array(trace.given)
            given[self.layout.select(STATIC).index] = 0.0
            trace = trace._replace(given=given)
        equation, unknown, lag, terms = zip(*self._link_terms, strict=True)
        shape = np.shape(trace.failure[steps])
        slope = np.array([np.broadcast_to(each, shape) for each in evaluate(terms, self._values_in(trace, steps))])
        name_of = {symbol: name for name, symbol in self.assembled.results.items()}
        names = [name_of.get(symbol, "") for symbol in self.assembled.system.places]
        return Links(names, np.array(equation), np.array(unknown), np.array(lag), slope)

    def explain(self, trace: Trace, step: int, failed: int) -> str | None:
        """With leads, a period's first guess rests on other periods that failed with it, and so says nothing."""
        if self.looks_ahead and np.isfinite(trace.values[step, failed]):
            return None
        return first_fault(self.assembled, self._values_in(trace, step), failed)
