"""Checking and solving scenarios."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd
from jaxtyping import Float

from agjax.analysis.execution.progress import task
from agjax.analysis.execution.side_by_side import each
from agjax.analysis.frames import (
    Scenarios,
    gather,
    labelled,
    percent_change,
    place,
    select_results,
    without_negative_zero,
)
from agjax.core.arrays import Array
from agjax.core.errors import AgjaxError, Finding, InputError, SolveError, located, warn
from agjax.core.layout import Selection
from agjax.core.model import Model, Slopes
from agjax.core.names import Patterns
from agjax.core.params import Params
from agjax.core.result import Result
from agjax.core.scenarios import scenario_caveats
from agjax.core.slips import explained_by, slips_of_unit

# The levels of finding that stop a run, the most telling first.
_ERRORS: dict[str, type[AgjaxError]] = {"error": InputError, "unsolvable": SolveError, "failed": SolveError}
_MOST_FINDINGS = 10  # in one error


def run(
    model: Model, scenario: Scenarios = None, of: Patterns | None = None, *, against: str | None = None
) -> pd.DataFrame:
    """Check and solve scenarios, and tabulate their results.

    Args:
        model: The model to solve.
        scenario: A scenario's name, or several. By default, all.
        of: The results' names or patterns. By default, all.
        against: A scenario to compare each with. For equations and regimes it is "base" by default.

    Returns:
        A table of `scenario`, `variable`, `period`, `value` and `unit`. With a scenario to set them against,
        `baseline`, `change` and `percent_change` follow. The last is in per cent of the baseline's size, and is
        NaN where the baseline is zero.

    Example:
        >>> model = agjax.from_function(
        ...     lambda p: {"revenue": 2 * p["price"]}, {"price": 300.0}, scenarios={"boom": {"price": 330.0}}
        ... )
        >>> agjax.run(model, against="base")[["scenario", "variable", "value", "percent_change"]]
          scenario variable  value  percent_change
        0     boom  revenue  660.0            10.0
    """
    results = select_results(model, of)
    against = against or model.legend.baseline
    scenarios = model.pick_scenarios(scenario)
    with task("Solving", len(scenarios)) as progress:
        examined = each(model, lambda name: _examined(model, name, scenarios[name]), scenarios)
        values = [solved.with_warnings().take(results) for solved in progress.counting(examined)]

    baselines = {}  # by whether the scenario is the baseline itself, since all others share one
    frames = []
    for name, value in zip(scenarios, map(without_negative_zero, values), strict=True):
        frame = labelled(name, results, value=value, unit=results.column("unit"))
        if against:
            if (name == against) not in baselines:
                baselines[name == against] = _baseline_values(model, results, scenario=name, against=against)
            baseline = baselines[name == against]
            change = value - baseline
            frame = frame.assign(baseline=baseline, change=change, percent_change=percent_change(change, baseline))
        frames.append(frame)
    return gather(model, frames)


def _baseline_values(model: Model, of: Selection, *, scenario: str, against: str) -> Float[Array, " result"]:
    """The results that a scenario is set against.

    A scenario that is set against itself may solve only with the values set for the run. Its baseline is then NaN.
    """
    reference = baseline_model(model, scenario, against)
    with located(place(model, against)):
        solved = reference.solve(reference.scenario(against))
        if scenario != against:
            solved.require()
        return solved.take(of)


def baseline_model(model: Model, scenario: str, against: str) -> Model:
    """Values set for the run apply to the baseline too, unless they are all that tells the two apart."""
    if scenario != against:
        return model
    return model.replace(info=dataclasses.replace(model.info, pinned={}))


class _Examined(NamedTuple):
    """A scenario that solved, with the caveats that are still to be passed on."""

    result: Result
    caveats: list[str]
    where: str

    def with_warnings(self) -> Result:
        for message in self.caveats:
            warn(message, self.where)
        return self.result


def checked_solve(model: Model, scenario: str, params: Params, slopes: Slopes | None = None) -> Result:
    """Solve, raising the most telling error if that fails, and passing on every caveat.

    If some `slopes` will be taken, that includes the caveats that concern only them.
    """
    with task(f"Solving {scenario}"):
        return _examined(model, scenario, params, slopes).with_warnings()


def warn_of_findings(model: Model, scenario: str) -> None:
    """Pass on the warnings that a run's check would give, for an analysis that solves only at drawn values."""
    with task(f"Checking {scenario}"), located(place(model, scenario)):
        findings = model.check(model.scenario(scenario))
    for finding in findings:
        if finding.level == "warning":
            warn(finding.message, place(model, scenario))


def _examined(model: Model, scenario: str, params: Params, slopes: Slopes | None = None) -> _Examined:
    where = place(model, scenario)
    with located(where), explained_by(lambda: slips_of_unit(model, scenario)):
        findings = model.check(params)
        _raise_most_telling(findings)
        result = model.solve(params).require()
    explained = [finding.message for finding in findings] + scenario_caveats(model, scenario, params)
    if slopes is not None:
        explained += model._derivative_caveats(params, slopes)
    # A finding may repeat a flag's message with more detail, and then it alone is given.
    raised = result.warnings(derivatives=slopes is not None)
    flagged = [flag for flag in raised if not any(text.startswith(flag) for text in explained)]
    return _Examined(result, caveats=explained + flagged, where=where)


def _raise_most_telling(findings: Sequence[Finding]) -> None:
    """Raise an error for the gravest findings, if any of them stops a run."""
    for level, error in _ERRORS.items():
        messages = [finding.message for finding in findings if finding.level == level]
        if messages:
            raise error("\n".join(messages[:_MOST_FINDINGS]))
