"""Targets, and a model's misfit to them as a function of its free parameters."""

import dataclasses
from dataclasses import dataclass

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from agjax.analysis.overlay import overlay, sets, shocks
from agjax.core.errors import InputError, choose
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


class Misfit(eqx.Module):
    """Scaled errors for given values of the free parameters: NaN where a scenario fails or is invalid."""

    model: Model
    params: tuple[Params, ...]
    offset: Array
    slope: Array
    value: Array
    scale: Array
    owner: Array  # each target's scenario
    free: Selection = eqx.field(static=True)
    of: Selection = eqx.field(static=True)

    def __call__(self, x: Array) -> Array:
        def solve(case: tuple[Params, Array, Array]) -> Array:
            params, offset, slope = case
            result = self.model.solve(params.put(self.free, offset + slope * x))
            return result.take(self.of) * jnp.where(result.valid, 1.0, jnp.nan)

        stacked = jax.tree.map(lambda *leaves: jnp.stack(leaves), *self.params)
        fitted = jax.lax.map(solve, (stacked, self.offset, self.slope))
        return (fitted[self.owner, np.arange(len(self.of))] - self.value) / self.scale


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
