"""Simulating a step that the user has written in Python."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from agjax.core.arrays import Array
from agjax.core.errors import InputError
from agjax.core.legend import Legend
from agjax.core.params import Params
from agjax.core.snapshot import Snapshot
from agjax.models.equations.caveats import NO_FAILURE, NO_VALUE, no_value
from agjax.models.equations.dynamics import Constants, Dynamics, Links, Simulator, Trace
from agjax.models.equations.language.expressions import Name
from agjax.models.equations.parameters import STATIC


class Values:
    """What a Python step reads: `v["x"]` is a parameter or this period's series, and `v["x", -1]` a lag."""

    def __init__(self, look: Callable[[Name], Array]) -> None:
        self._look = look

    def __getitem__(self, key: str | tuple[str, int]) -> Array:
        name, offset = key if isinstance(key, tuple) else (key, 0)
        if offset > 0:
            raise InputError(f'the step reads a lead of "{name}". Write a lag as v["{name}", -1].')
        return self._look(Name(name, -offset))


class Step(NamedTuple):
    """A user's step, as a function from a vector of what it `reads` to a vector of its `variables`."""

    function: Snapshot
    reads: Sequence[Name]
    variables: Sequence[str]


def read_step(step: Callable[[Values], Any]) -> Step:
    """Find what a step reads and returns, by tracing it."""
    reads: dict[Name, int] = {}  # each one's place
    variables: list[str] = []

    def survey(one: Array) -> None:
        def note(read: Name) -> Array:
            reads.setdefault(read, len(reads))
            return one

        returned = step(Values(note))
        if not isinstance(returned, Mapping) or not returned or any(np.shape(value) for value in returned.values()):
            raise InputError("step: it must return a dict of names and single numbers.")
        variables.extend(returned)

    jax.eval_shape(survey, 1.0)
    for read in reads:
        if read.name in variables and not read.lag:
            raise InputError(
                f'step: it reads "{read.name}" in the period that it returns it. Use a local variable, or a lag.'
            )

    def on_vectors(given: Float[Array, " read"]) -> Float[Array, " variable"]:
        returned = step(Values(lambda read: given[reads[read]]))
        return jnp.array([returned[name] for name in variables], float)

    return Step(Snapshot(on_vectors, np.ones(len(reads))), tuple(reads), tuple(variables))


@dataclass(frozen=True, eq=False, repr=False)
class StepDynamics(Dynamics):
    """`lax.scan` over a user's step. The state has a row for each lag, latest first, and a column for each variable."""

    step: Step

    @property
    def failures(self) -> Mapping[str, Sequence[str]]:
        return {NO_VALUE: [no_value(f"{variable} (the step)") for variable in self.variables]}

    def _given(self, params: Params) -> Float[jax.Array, "period read"]:
        """What the step reads in each period, with the actual values of the endogenous variables."""

        def path(read: Name) -> Array:
            actual = self.data.during(read.name, read.lag)
            if read.name not in params:
                return actual
            values = jnp.broadcast_to(params[read.name], self.data.count)
            has_periods = np.ndim(params[read.name]) > 0
            return jnp.concatenate([actual[: read.lag], values])[: self.data.count] if has_periods else values

        return jnp.array([path(read) for read in self.step.reads]).reshape(-1, self.data.count).T

    def _first_state(self) -> Float[np.ndarray, "lag variable"]:
        depth = max((read.lag for read in self.lags), default=1)
        return np.array([[self.data.during(name, lag)[0] for name in self.variables] for lag in range(1, depth + 1)])

    def _with_lags(self, given: Array, state: Float[Array, "lag variable"]) -> Float[jax.Array, " read"]:
        places = np.array([self.step.reads.index(read) for read in self.lags], int)
        rows = np.array([read.lag - 1 for read in self.lags], int)
        columns = np.array([self.variables.index(read.name) for read in self.lags], int)
        return jnp.asarray(given).at[places].set(state[rows, columns])

    def simulator(self) -> tuple[Simulator, Constants]:
        return StepSimulator(self.results, self), np.zeros(0)

    def simulate(self, params: Params, legend: Legend) -> Trace:
        is_static = params[STATIC] >= 0.5 if STATIC in params else False

        def advance(state: jax.Array, given: jax.Array) -> tuple[jax.Array, jax.Array]:
            values = self.step.function(jnp.where(is_static, given, self._with_lags(given, state)))
            return jnp.concatenate([values[None], state[:-1]]), values

        reads = self._given(params)
        _, values = jax.lax.scan(advance, jnp.asarray(self._first_state()), reads)
        has_value = jnp.isfinite(values)
        failure = jnp.where(has_value.all(axis=1), NO_FAILURE, legend.failure(NO_VALUE, has_value.argmin(axis=1)))
        zeros = jnp.zeros(self.data.count)
        return Trace(values, flags={}, failure=failure, residual=zeros, iterations=zeros, given=reads)

    def links(self, trace: Trace, steps: int | slice) -> Links:
        """Each residual is a variable less what the step returns for it."""
        assert isinstance(steps, int), "only leads need every period, and a step has none"
        state = np.concatenate([trace.values[:steps][::-1], self._first_state()])
        reads = self._with_lags(trace.given[steps], state)
        slopes = np.asarray(jax.jacfwd(self.step.function)(reads))
        links = [(row, row, 0, 1.0) for row in range(len(self.variables))]
        for read in self.lags:
            column = slopes[:, self.step.reads.index(read)]
            links += [(row, self.variables.index(read.name), read.lag, -slope) for row, slope in enumerate(column)]
        return Links(self.variables, *map(np.array, zip(*links, strict=True)))


@dataclass(frozen=True, eq=False, repr=False)
class StepSimulator(Simulator):
    """No two models share a Python function's compiled code, so its data can stay in it."""

    dynamics: StepDynamics

    def simulate(self, params: Params, base: Params, constants: Constants, legend: Legend) -> Trace:
        return self.dynamics.simulate(params, legend)
