"""Solving a scenario with other values for some parameters, as if the model file had been edited to hold them."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from agjax.analysis.frames import place
from agjax.analysis.run import baseline_model, checked_solve
from agjax.core.editing import with_values
from agjax.core.errors import SolveError, listing, warn
from agjax.core.layout import Selection
from agjax.core.model import Model
from agjax.core.reach import UNSAID, Mask, Reach, Reaches, Rule, Values
from agjax.core.slips import slips_of_unit


def reach_of_varied(rule: Rule, scenario: str, among: Sequence[str], applies: str) -> Reaches:
    """Of the parameters that one name stands for. A value is a base value, and a shock is varied where it is set.

    So that what was asked for moves something, a value is the scenario's own in two more cases: if it is a shock of
    which no scenario sets any part, and if the scenarios that it is `among` all overwrite the base's.
    """
    if applies != UNSAID:
        return np.full(len(rule.chosen), Reach.BASE if applies == "base" else Reach.SCENARIO)
    is_overwritten = np.all([_is_overwritten(rule, name) for name in among], axis=0)
    as_level = np.where(is_overwritten, Reach.SCENARIO, Reach.BASE)
    is_shock = rule.declared_shock | rule.new_level
    is_here = rule.sets_something(scenario) | (not rule.set_by_any[is_shock].any())
    as_shock = np.where(is_here, Reach.SCENARIO, Reach.NOTHING)
    is_a_series_of_shocks = is_shock.any() and len(set(rule.chosen.column("variable"))) == 1 and not rule.base.any()
    return np.where(is_shock | is_a_series_of_shocks, as_shock, as_level)


def _is_overwritten(rule: Rule, scenario: str) -> Mask:
    """Whether a scenario gives its own level, and takes no notice of the base's."""
    return rule.sets_level(scenario) & ~rule.read_from_base_in(scenario)


class Point(NamedTuple):
    """The outcome of one set of values. The results are NaN if it has a `fault`."""

    values: Float[np.ndarray, " result"]
    baseline: Float[np.ndarray, " result"]  # zero if there is no scenario to set them against
    fault: str  # why there is no valid answer, or nothing
    caveats: list[str]

    @property
    def change(self) -> Float[np.ndarray, " result"]:
        return self.values - self.baseline


class _World:
    """One scenario, in which the chosen parameters can be given other values."""

    def __init__(self, rule: Rule, scenario: str, reach: Reaches) -> None:
        self._model = rule.model
        self._params = rule.model.scenario(scenario)
        self._placement = rule.placement(scenario, reach)

    def at(self, values: Values, of: Selection) -> Point:
        held, params = self._model.holding(self._params, self._placement.moved, self._placement.values(values))
        result = held.solve(params)
        nothing = np.full(len(of), np.nan)
        try:
            result.require()
        except SolveError as error:
            return Point(nothing, nothing, fault=str(error).rstrip("."), caveats=[])
        if not result.valid:
            broken = [flag.message for flag in held.legend.all_flags if flag.rejects and result.raised(flag)]
            return Point(nothing, nothing, fault=broken[0], caveats=[])
        return Point(np.asarray(result.take(of)), np.zeros(len(of)), fault="", caveats=result.warnings())


class Varied:
    """A scenario's results as a function of some parameters. Threads may share it."""

    def __init__(
        self,
        model: Model,
        scenario: str,
        names: Mapping[str, Selection],
        *,
        among: Sequence[str],
        against: str | None,
        applies: str,
    ) -> None:
        """`names` has the parameters that each varied name stands for. `among` are the scenarios that are varied."""
        chosen = Selection(model.params.layout, np.concatenate([each.index for each in names.values()]))
        self.rule = Rule(model, chosen)
        self.scenario = scenario
        self._applies = applies
        self._name_of = np.repeat(list(names), list(map(len, names.values())))
        reaches = [reach_of_varied(Rule(model, each), scenario, among, applies) for each in names.values()]
        self.reach = np.concatenate(reaches)
        self._world = _World(self.rule, scenario, self.reach)
        self._baseline = None
        if against:
            rule = Rule(baseline_model(model, scenario, against), chosen)
            self._baseline = _World(rule, against, np.where(self.reach == Reach.SCENARIO, Reach.NOTHING, self.reach))

    @property
    def start(self) -> Values:
        """The values that the file holds."""
        return np.where(self.reach == Reach.SCENARIO, self.rule.value(self.scenario), self.rule.base)

    def at(self, values: Values, of: Selection) -> Point:
        point = self._world.at(values, of)
        if self._baseline is None or point.fault:
            return point
        baseline = self._baseline.at(values, of)
        if baseline.fault:
            return baseline._replace(fault=f"in the baseline, {baseline.fault}")
        return point._replace(baseline=baseline.values)

    @property
    def pinned(self) -> list[str]:
        """The parameters that cannot vary, since they are set for the run."""
        return list(dict.fromkeys(self.rule.chosen.column("variable")[self.rule.set_for_run.slope == 0]))

    def doubts(self, values: Values) -> list[str]:
        """What a run would say of a file that held these values, and does not say of this one."""
        edited = with_values(self.rule.model, self.rule.chosen, {self.scenario: self.reach}, values)
        return [doubt for doubt in _doubts(edited, self.scenario) if doubt not in self._doubts_as_stated]

    @cached_property
    def _doubts_as_stated(self) -> list[str]:
        return _doubts(self.rule.model, self.scenario)

    def warn_of_unmoved(self) -> None:
        """Say if a name that was to be varied does nothing here, or only part of it does."""
        is_held = (self.reach == Reach.BASE) & _is_overwritten(self.rule, self.scenario)
        for name in dict.fromkeys(self._name_of):
            is_named = self._name_of == name
            if (self.reach[is_named] == Reach.NOTHING).all():
                self._warn(f"{name} is a shock that this scenario does not set, so it is not varied here.")
            elif is_held[is_named].any():
                held = listing(self.rule.chosen.column("label")[is_held & is_named], 3)
                self._warn(f"{held} is given its own value by this scenario, so it is not varied here.")

    def warn_of_baseline(self) -> None:
        """Say if a value moves the baseline, where the size of a policy may have been meant."""
        rule = self.rule
        has_own_level = rule.sets_level(self.scenario) & (rule.value(self.scenario) != 0)
        may_be_a_policy = has_own_level | (rule.chosen.column("policy_run_only") & ~rule.sets_level(self.scenario))
        moves_baseline = (self.reach == Reach.BASE) & rule.read_from_base_in(self.scenario)
        if self._applies == UNSAID and (is_unclear := may_be_a_policy & moves_baseline).any():
            names = listing(dict.fromkeys(self._name_of[is_unclear]))
            self._warn(f"{names} is varied in the baseline, and the scenario's own change stays as it is.")

    def _warn(self, message: str) -> None:
        remedy = 'To vary it in the scenario, say applies = "scenario" (--applies scenario).'
        warn(f"{message} {remedy}", place(self.rule.model, self.scenario))


def _doubts(model: Model, scenario: str) -> list[str]:
    params = model.scenario(scenario)
    findings = [finding.message for finding in model.check(params) if finding.level == "warning"]
    return findings + slips_of_unit(model, scenario)


def pass_on_caveats(model: Model, scenario: str) -> None:
    """Check a scenario as a run would. It need not solve as it stands, since other values are about to be tried."""
    with suppress(SolveError):
        checked_solve(model, scenario, model.scenario(scenario))
