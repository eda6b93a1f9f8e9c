"""Targets, and a model's misfit to them as a function of its free parameters."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from agjax.analysis.derivatives import linearise
from agjax.analysis.overlay import overlay, sets, shocks
from agjax.core.errors import InputError, choose
from agjax.core.labelled import Node, is_traced
from agjax.core.model import Model
from agjax.core.names import Selection
from agjax.core.params import Params
from agjax.core.static import Array


@dataclass(frozen=True)
class Targets:
    """One entry for each observation. `scale` divides its error; `known` says that it is a true standard deviation."""

    scenarios: tuple[str, ...]
    of: Selection
    value: np.ndarray
    scale: np.ndarray
    known: bool

    def only(self, scenarios: list[str] | None) -> "Targets":
        for name in scenarios or []:
            choose("target for the scenario", name, dict.fromkeys(self.scenarios))
        keep = np.isin(self.scenarios, scenarios or self.scenarios)
        of = Selection(self.of.layout, self.of.index[keep])
        return Targets(
            tuple(np.array(self.scenarios)[keep].tolist()), of, self.value[keep], self.scale[keep], self.known
        )


class Misfit(Node):
    """Scaled errors for given values of the free parameters: NaN where a scenario fails or is invalid.

    Calling it traces one JAX function, for optax and numpyro. `errors` and `slopes` give the same on the
    host, from the model's ordinary compiled solve.
    """

    model: Model
    params: tuple[Params, ...]
    offset: Array
    slope: Array
    value: Array
    scale: Array
    owner: Array  # each target's scenario
    free: Selection = eqx.field(static=True)
    of: Selection = eqx.field(static=True)

    def _cases(self, x: Array) -> list[Params]:
        return [
            params.put(self.free, a + b * x) for params, a, b in zip(self.params, self.offset, self.slope, strict=True)
        ]

    def _fitted(self, params: Params) -> Array:
        result = self.model.solve(params)
        xp: Any = jnp if is_traced(result.ok) else np
        return result.take(self.of) * xp.where(result.valid, 1.0, np.nan)

    def _own(self, by_scenario: Array) -> Array:
        return by_scenario[self.owner, np.arange(len(self.of))]

    def __call__(self, x: Array) -> Array:
        stacked = jax.tree.map(lambda *leaves: jnp.stack(leaves), *self._cases(x))
        return (self._own(jax.lax.map(self._fitted, stacked)) - self.value) / self.scale

    def errors(self, x: np.ndarray) -> np.ndarray:
        return (self._own(np.array([self._fitted(params) for params in self._cases(x)])) - self.value) / self.scale

    def slopes(self, x: np.ndarray) -> np.ndarray:
        found = np.array([linearise(self.model, params, self.of, self.free).slopes for params in self._cases(x)])
        return self._own(found * self.slope[:, None]) / self.scale[:, None]


@dataclass(frozen=True)
class Problem:
    """A model with some parameters set free. `in_scenarios` marks those whose value lives in the scenarios."""

    model: Model
    targets: Targets
    free: Selection
    start: np.ndarray
    in_scenarios: np.ndarray

    @property
    def scenarios(self) -> list[str]:
        return list(dict.fromkeys(self.targets.scenarios))

    def misfit(self) -> Misfit:
        names, targets = self.scenarios, self.targets
        unpinned = self.model.replace(info=dataclasses.replace(self.model.info, pinned={}))
        offset, slope = np.stack([overlay(unpinned, name, self.free, self.in_scenarios) for name in names], 1)
        params = tuple(self.model.scenario(name) for name in names)
        owner = np.array([names.index(name) for name in targets.scenarios])
        return Misfit(
            self.model.bare(), params, offset, slope, targets.value, targets.scale, owner, self.free, targets.of
        )

    def at(self, x: np.ndarray) -> Model:
        """The model with the free parameters at `x`, and any values set for the run folded in."""
        model, labels = self.model, np.array(self.free.labels)
        base = model.scenario("base")
        base = base.put(self.free, np.where(self.in_scenarios, base.take(self.free), x))
        scenarios = {}
        everything = base.layout.select("*")
        for name, overrides in model.info.scenarios.items():
            own = self.in_scenarios & sets(model, name, self.free) & (name in self.scenarios)
            overrides = {**overrides, **dict(zip(labels[own].tolist(), x[own].tolist(), strict=True))}
            wanted, got = model.scenario(name).take(everything), base.set(overrides).take(everything)
            differs = np.setdiff1d(np.flatnonzero(wanted != got), self.free.index)
            scenarios[name] = {**overrides, **{everything.labels[i]: float(wanted[i]) for i in differs}}
        return model.replace(params=base, info=dataclasses.replace(model.info, scenarios=scenarios, pinned={}))


def pose(model: Model, targets: Targets, free: Selection) -> Problem:
    names = list(dict.fromkeys(targets.scenarios))
    set_by = np.array([sets(model, name, free) for name in names])
    in_scenarios = shocks(model, free, names) | set_by.all(0)
    values = np.array([model.scenario(name).take(free) for name in names])
    own = values[set_by.argmax(0), np.arange(len(free))]
    for i in np.flatnonzero(in_scenarios & (set_by & (values != own)).any(0)):
        raise InputError(f"the targets' scenarios set {free.labels[i]} to different values. Fit it to one at a time.")
    start = np.where(in_scenarios, own, model.scenario("base").take(free))
    return Problem(model, targets, free, start, in_scenarios)
