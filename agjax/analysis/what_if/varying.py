"""Solving a scenario with other values for some parameters, as if the model file had been edited to hold them."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from agjax.analysis.frames import place
from agjax.analysis.run import baseline_model, checked_solve
from agjax.core.errors import InputError, SolveError, listing, located, warn
from agjax.core.layout import Selection
from agjax.core.model import Model
from agjax.core.reach import UNSAID, Mask, Reach, Reaches, Rule, Values


def reach_of_varied(rule: Rule, scenario: str, among: Sequence[str], applies: str) -> Reaches:
    """A varied value is a base value, and a shock is varied in the scenarios that set it.

    So that a value which was asked for moves something, it is the scenario's own in two more cases: if it is a shock
    that no scenario sets, and if the scenarios that it is `among` all overwrite the base's.
    """
    reach = rule.default_reach(np.full(len(rule.chosen), applies))
    if applies == "scenario":
        return reach
    if applies == UNSAID:
        is_overwritten = np.all([_is_overwritten(rule, name) for name in among], axis=0)
        is_policy_level = (reach == Reach.POLICY_RUN) & rule.sets_level(scenario)
        reach = np.where((is_overwritten | is_policy_level) & rule.sets_level(scenario), Reach.SCENARIO, reach)
    is_shock = (rule.declared_shock | rule.new_level) & (applies == UNSAID)
    is_here = rule.sets_something(scenario) | (~rule.set_by_any & (scenario in among))
    return np.where(is_shock, np.where(is_here, Reach.SCENARIO, Reach.NOTHING), reach)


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
        self, model: Model, scenario: str, chosen: Selection, *, among: Sequence[str], against: str | None, applies: str
    ) -> None:
        """`among` are the scenarios that are varied together."""
        self.rule = Rule(model, chosen)
        self.scenario = scenario
        self._applies = applies
        self._refuse_pinned()
        self.reach = reach_of_varied(self.rule, scenario, among, applies)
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

    def _refuse_pinned(self) -> None:
        is_pinned = self.rule.set_for_run.slope == 0
        if is_pinned.any():
            names = listing(dict.fromkeys(self.rule.chosen.column("variable")[is_pinned]))
            with located(self.rule.model.info.origin):
                raise InputError(f"{names} is both set for the run and varied. Leave it out of --set.")

    def warn_of_unmoved(self) -> None:
        """Say where the values do not do what may have been meant."""
        rule = self.rule
        is_held = np.isin(self.reach, [Reach.BASE, Reach.POLICY_RUN]) & _is_overwritten(rule, self.scenario)
        reasons = {
            "is a shock that this scenario does not set": self.reach == Reach.NOTHING,
            "is given its own value by this scenario": is_held,
        }
        for reason, is_unmoved in reasons.items():
            if is_unmoved.any():
                names = listing(dict.fromkeys(rule.chosen.column("variable")[is_unmoved]))
                remedy = 'To vary it all the same, say applies = "scenario" (--applies scenario).'
                warn(f"{names} {reason}, so it is not varied here. {remedy}", place(rule.model, self.scenario))
        rule.warn_of_policy_run(self.scenario, self.reach, "varied")


def pass_on_caveats(model: Model, scenario: str) -> None:
    """Check a scenario as a run would. It need not solve as it stands, since other values are about to be tried."""
    with suppress(SolveError):
        checked_solve(model, scenario, model.scenario(scenario))
