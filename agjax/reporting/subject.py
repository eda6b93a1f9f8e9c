"""A model with its scenarios solved once, and the choice of what is worth showing of them."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from agjax.analysis.decomposition.shocks import without_shocks
from agjax.analysis.frames import Scenarios, percent_change, select_results
from agjax.analysis.run import run
from agjax.core.family import Family
from agjax.core.gains import Gains
from agjax.core.model import Model
from agjax.core.names import Patterns, key_of
from agjax.files.families import family
from agjax.reporting.wording import Wording

NEGLIGIBLE = 1e-6  # a change no larger than this, in its unit or in per cent, counts as none
_MOST_FEATURED = 4
_MOST_PATHS = 8
_MOST_RELATIVE = 2  # a change of more than this many baselines is not put in per cent

_OF_A_PROJECT = ("bcr.total", "npv.total", "bcr.payers")
_BY_YEAR_OF_A_PROJECT = ("benefit", "cost", "adoption")


def family_of(model: Model) -> Family | None:
    """A model made directly by `from_function` has none."""
    return family(model.info.kind) if model.info.kind else None


class Effect(NamedTuple):
    """What a scenario does to one result, in each period."""

    name: str
    periods: list[str]  # one empty label, for a result that has none
    amounts: np.ndarray
    unit: str
    is_relative: bool  # whether the amounts are in per cent of a baseline

    @property
    def _peak(self) -> int:
        return int(np.nan_to_num(np.abs(self.amounts)).argmax())

    @property
    def largest(self) -> float:
        return float(self.amounts[self._peak])

    @property
    def when(self) -> str:
        """The period of the largest."""
        return self.periods[self._peak]

    @property
    def size(self) -> float:
        return float(np.nan_to_num(abs(self.largest)))

    @property
    def label(self) -> str:
        """That of the result in that period."""
        return f"{self.name}.{self.when}" if self.when else self.name


class Subject:
    """What a page or a figure is about."""

    def __init__(self, model: Model, scenario: Scenarios = None, of: Patterns | None = None) -> None:
        """`of` names the results to feature."""
        self.model = model
        self.wording = Wording.of(model)
        self.scenarios = list(model.pick_scenarios(scenario))
        self.asked = self.names(of) if of else []
        self._tables: dict[str, pd.DataFrame] = {}
        self._unshocked: dict[str, np.ndarray] = {}

    def names(self, of: Patterns) -> list[str]:
        """The results that some patterns match."""
        return list(dict.fromkeys(select_results(self.model, of).column("variable")))

    def table(self, scenario: Scenarios, of: Patterns | None = None) -> pd.DataFrame:
        """What `run` gives."""
        names = list(self.model.pick_scenarios(scenario))
        rows = select_results(self.model, of).index
        return pd.concat([self._solved(name).iloc[rows] for name in names], ignore_index=True)

    def _solved(self, scenario: str) -> pd.DataFrame:
        if scenario not in self._tables:
            unsolved = [name for name in dict.fromkeys([*self.scenarios, scenario]) if name not in self._tables]
            plain = self.model.with_info(labels={})  # which would be looked up for every result
            self._tables |= dict(list(run(plain, unsolved).groupby("scenario", sort=False)))
        return self._tables[scenario]

    @cached_property
    def gains(self) -> Gains | None:
        """None if the results are levels, to be set against those of a baseline."""
        return self.model._gains()

    @property
    def is_a_project(self) -> bool:
        return self.gains is not None and "npv.total" in self.model.results.rows

    def effects(self, scenarios: Sequence[str], name: str) -> dict[str, Effect]:
        """All in one unit: per cent of the baseline, unless one is negative, small, or itself in per cent."""
        chosen = select_results(self.model, name)
        periods, unit = list(chosen.column("period")), chosen.column("unit")[0]
        values = np.array([self._solved(each)["value"].to_numpy()[chosen.index] for each in scenarios])
        baselines = np.array([self.baseline(each, name) for each in scenarios])
        changes = values - baselines
        is_far_from_zero = (baselines > np.maximum(NEGLIGIBLE, np.abs(changes) / _MOST_RELATIVE)).all()
        is_relative = bool(is_far_from_zero) and not unit.startswith("%")
        if is_relative:
            changes, unit = percent_change(changes, baselines), "%"
        elif unit == "%" and (np.abs(baselines) > NEGLIGIBLE).any():
            unit = "% points"
        return {
            each: Effect(name, periods, row, unit, is_relative) for each, row in zip(scenarios, changes, strict=True)
        }

    def effect(self, scenario: str, name: str) -> Effect:
        return self.effects([scenario], name)[scenario]

    def peak(self, scenarios: Sequence[str], name: str) -> Effect:
        """That of the scenario which moves a result most."""
        return max(self.effects(scenarios, name).values(), key=lambda effect: effect.size)

    def baseline(self, scenario: str, name: str) -> np.ndarray:
        """Zero for gains, which are changes already."""
        index = select_results(self.model, name).index
        if "baseline" in (solved := self._solved(scenario)):
            return solved["baseline"].to_numpy()[index]
        if self.gains and not self.is_a_path(name):
            return np.zeros(len(index))
        if scenario not in self._unshocked:
            solved = self.model.solve(without_shocks(self.model, scenario))
            self._unshocked[scenario] = np.asarray(solved.take(self.model.results.select("*")))
        return self._unshocked[scenario][index]

    def is_a_path(self, name: str) -> bool:
        """Whether a result has periods, other than a project's own years."""
        has_periods = bool(self.model.results.select(name).column("period")[0])
        return has_periods and not (self.is_a_project and key_of(name) in _BY_YEAR_OF_A_PROJECT)

    @cached_property
    def headline(self) -> list[str]:
        """The results asked for and then the model's own choice, without any that cannot be averaged or compared."""
        its_family = family_of(self.model)
        names = self.names(self.model.legend.headline)
        if its_family and not self.gains:
            names = list(filter(its_family.is_telling, names)) or names
        if self.gains and (better := self.gains.better):
            known = self.model.results.rows
            improved = [better + name if better + name in known else name for name in names]
            names = [
                name for name in improved if name.startswith(better) or better + name.partition(".")[2] not in known
            ]
        return list(dict.fromkeys([*self.asked, *names]))

    @property
    def paths(self) -> list[str]:
        """The first of those that have periods."""
        return list(filter(self.is_a_path, self.headline))[:_MOST_PATHS]

    def _moves(self, scenario: str, names: Sequence[str]) -> bool:
        return any(self.effect(scenario, name).size > NEGLIGIBLE for name in names)

    @cached_property
    def moving(self) -> list[str]:
        """The scenarios in which something happens."""
        signs = [self.gains.total, *self.gains.parties] if self.gains else self.headline
        of_a_project = ["npv.total", "benefit.total"] if self.is_a_project else []
        return [name for name in self.scenarios if self._moves(name, [*of_a_project, *signs, *self.asked])]

    def largest_first(self, names: Sequence[str], scenarios: Sequence[str]) -> list[str]:
        """Those of some results that move, by their largest effect. Amounts come after percentages."""
        effects = {name: self.peak(scenarios, name) for name in names}
        moved = [name for name in names if effects[name].size > NEGLIGIBLE]
        return sorted(moved, key=lambda name: (not effects[name].is_relative, -effects[name].size))

    @cached_property
    def featured(self) -> list[str]:
        """The few results whose uncertainty is shown, led by the one that a decision would turn on."""
        if self.asked or not self.moving:
            return (self.asked or self.headline)[:_MOST_FEATURED]
        if self.is_a_project:
            return [name for name in _OF_A_PROJECT if name in self.model.results.rows]
        if not self.gains:
            return self.largest_first(self.headline, self.moving)[:_MOST_FEATURED]
        names = [self.gains.total, *self.largest_first(self.gains.parties, self.moving)]
        its_family = family_of(self.model)
        telling = list(filter(its_family.is_telling, names)) if its_family else names
        return (telling or names)[:_MOST_FEATURED]


def threshold_of(name: str) -> float:
    """What a result must pass to be good news."""
    return 1.0 if key_of(name) == "bcr" else 0.0
