"""What a model needs of the thing that simulates it, whether that is written equations or a Python step."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from jaxtyping import Bool, Float, Int

from agjax.core.arrays import Array
from agjax.core.legend import Flag, Legend
from agjax.core.params import Params
from agjax.core.static import Static
from agjax.models.equations.data import Data
from agjax.models.equations.language.expressions import Name

Constants: TypeAlias = Float[Array, " constant"]  # the numbers in a model's equations and data that are no parameters


class Trace(NamedTuple):
    """A simulation, period by period."""

    values: Float[Array, "period unknown *lane"]  # each in its own unit; `Dynamics.results` says which is which
    flags: dict[Flag, Bool[Array, " period *lane"]]
    failure: Int[Array, " period *lane"]  # a code from the legend, or NO_FAILURE
    residual: Float[Array, " period *lane"]
    iterations: Float[Array, " period *lane"]
    given: Float[Array, "..."]  # all else that was read, in the form in which the dynamics keeps it


class Links(NamedTuple):
    """The slopes of the residuals in the unknowns, with their lags and leads. Equation i determines unknown i."""

    names: Sequence[str]  # of the unknowns
    equation: Int[np.ndarray, " link"]
    unknown: Int[np.ndarray, " link"]
    lag: Int[np.ndarray, " link"]
    slope: Float[np.ndarray, " link *period"]


@dataclass(frozen=True, eq=False, repr=False)
class Simulator(Static):
    """A way from parameters to paths, for compiled code."""

    results: Mapping[str, int]  # as in `Dynamics`

    def simulate(self, params: Params, base: Params, constants: Constants, legend: Legend) -> Trace:
        raise NotImplementedError


@dataclass(frozen=True, eq=False, repr=False)
class Dynamics(Static):
    """A system with all of its data, for the host."""

    data: Data
    variables: Sequence[str]  # those that are endogenous
    shifts: Sequence[Name]  # the lags and leads of those that are read

    @property
    def lags(self) -> list[Name]:
        return [read for read in self.shifts if read.lag > 0]

    @property
    def looks_ahead(self) -> bool:
        return any(read.lag < 0 for read in self.shifts)

    @property
    def results(self) -> Mapping[str, int]:
        """The variables, and then anything else that is reported, each with its place among the unknowns."""
        return {name: place for place, name in enumerate(self.variables)}

    @property
    def flags(self) -> Sequence[Flag]:
        return ()

    @property
    def failures(self) -> Mapping[str, Sequence[str]]:
        """For the legend."""
        raise NotImplementedError

    def simulator(self) -> tuple[Simulator, Constants]:
        """What compiled code depends on, and the numbers that it must be given."""
        raise NotImplementedError

    def links(self, trace: Trace, steps: int | slice) -> Links:
        """The system, linearised along a path in one or more periods. Its lags are the simulated ones."""
        raise NotImplementedError

    def explain(self, trace: Trace, step: int, failed: int) -> str | None:
        """The operation and the number that are at fault in a period in which an unknown failed, if there are such."""
        return None
