"""Which of a scenario's changes are shocks, and the world without them."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from agjax.analysis.frames import select_parameters
from agjax.analysis.run import baseline_model
from agjax.core.errors import InputError
from agjax.core.layout import Selection
from agjax.core.model import Model
from agjax.core.names import key_of
from agjax.core.params import Params
from agjax.core.scenarios import describe_both_worlds, differing


def without_shocks(model: Model, scenario: str) -> Params:
    """What a scenario's effects are measured from. What describes both worlds keeps the scenario's value."""
    if baseline := model.legend.baseline:
        return baseline_model(model, scenario, baseline).scenario(baseline)
    params = model.scenario(scenario)
    everything = params.layout.select("*")
    stays = describe_both_worlds(model, params) | _has_key(everything, model._terms_of_shocks)
    return params.put(everything, np.where(stays, params.take(everything), model.params.take(everything)))


def _has_key(chosen: Selection, keys: tuple[str, ...]) -> Bool[np.ndarray, " chosen"]:
    return np.array([key_of(name) in keys for name in chosen.column("variable")], bool)


class Shocks(NamedTuple):
    """The values that differ between a scenario and the world without its shocks, and the shock that each is in."""

    names: list[str]
    chosen: Selection
    owner: Int[np.ndarray, " changed"]
    start: Float[np.ndarray, " changed"]
    end: Float[np.ndarray, " changed"]
    is_switch: Bool[np.ndarray, " changed"]  # whether it has no values between those two

    @property
    def step(self) -> Float[np.ndarray, " changed"]:
        """The whole of each change that can be made gradually."""
        return np.where(self.is_switch, 0.0, self.end) - np.where(self.is_switch, 0.0, self.start)

    @property
    def gradual(self) -> list[int]:
        """The shocks with such a change."""
        return np.unique(self.owner[~self.is_switch]).tolist()

    @property
    def sudden(self) -> list[int]:
        """The shocks with a switch."""
        return np.unique(self.owner[self.is_switch]).tolist()

    def values(
        self, shares: Float[np.ndarray, " shock"], switched: Bool[np.ndarray, " shock"]
    ) -> Float[np.ndarray, " changed"]:
        """With some share of each shock made, and some of their switches thrown."""
        is_done = np.where(self.is_switch, switched[self.owner], shares[self.owner] == 1)
        return np.where(is_done, self.end, self.start + shares[self.owner] * self.step)


def shocks_of(model: Model, scenario: str, groups: list[str]) -> Shocks:
    """A shock is all the changes under one name, or all that one of the `groups` matches.

    A twin is part of the same shock as its original, and starts from the original's value.
    """
    before, after = without_shocks(model, scenario), model.scenario(scenario)
    chosen = before.layout.select("*").part(np.flatnonzero(differing(before, after)))
    names_of_originals = np.array([name.removeprefix(model._twins) for name in chosen.column("variable")], object)
    shock_names = names_of_originals.copy()
    is_grouped = np.zeros(len(chosen), bool)
    for pattern in groups:
        is_member = np.isin(chosen.index, select_parameters(model, pattern).index)
        if (twice := is_member & is_grouped).any():
            raise InputError(f'{chosen.column("label")[twice][0]} is in two groups. Narrow "{pattern}".')
        shock_names[is_member] = pattern
        is_grouped |= is_member
    numbers = {name: number for number, name in enumerate(dict.fromkeys(shock_names))}
    everything = before.layout.select("*")
    start, end = (np.asarray(params.take(everything))[chosen.index] for params in (before, after))
    for place in np.flatnonzero(np.isnan(start) & (chosen.column("variable") != names_of_originals)):
        original = names_of_originals[place]
        start[place] = (
            before[original, chosen.column("period")[place]] if before.periods(original) else before[original]
        )
    return Shocks(
        names=list(numbers),
        chosen=chosen,
        owner=np.array([numbers[name] for name in shock_names], int),
        start=start,
        end=end,
        is_switch=~np.isfinite(start) | ~np.isfinite(end) | _has_key(chosen, model._switches),
    )
