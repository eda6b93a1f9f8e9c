"""Commands that look for mistakes in a model and its tables."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import typer

import agjax
from agjax.cli import options, parsing
from agjax.cli.messages import note
from agjax.cli.output import Output
from agjax.core.errors import Finding, InputError, SolveError

if TYPE_CHECKING:
    import pandas as pd

    from agjax.core.model import Model
    from agjax.core.params import Params


def check(model: options.ModelName, scenario: options.Scenario = None, settings: options.Set = None) -> None:
    """Check a model's accounts, signs, curvature and distributions, and that every scenario solves.

    It also shows what was read from each table and sheet, and what was left out.
    """
    loaded = parsing.open_model(model, settings)
    from agjax.analysis.frames import place

    scenarios = loaded.pick_scenarios(parsing.names(scenario))
    scenarios_by_finding = _check_scenarios(loaded, scenarios)
    for finding, affected in scenarios_by_finding.items():
        where = model if len(affected) == len(scenarios) else place(loaded, ", ".join(affected))
        prefix = "Warning: " if finding.level == "warning" else ""
        note(f"{prefix}{where}: {finding.message}")
    _exit_if_faulty(scenarios_by_finding)

    sizes = f"{loaded.params.layout.size:,} parameters, {loaded.results.size:,} results"
    print(f"{model}: OK. {sizes}; scenarios that solve: {', '.join(scenarios)}.")
    for line in filter(None, (loaded.info.notice, *loaded.legend.basis)):
        print(line)
    for reading in loaded.info.readings:
        print(f"\n{reading.name}: {reading.summary}")
        for detail in reading.details:
            print(f"  {detail}")


def accounts(
    model: options.ModelName, form: options.Format = None, out: options.Out = None, force: options.Force = False
) -> None:
    """A CGE's tables before and after any balancing, or a herd's costs before and after calibration."""
    loaded = parsing.open_model(model, None)
    Output(loaded, out, form=form, force=force).write(agjax.accounts(loaded), _largest_first)


def _largest_first(cells: "pd.DataFrame") -> "pd.DataFrame":
    """The cells that moved most, and then the largest."""
    filled = cells[cells["saved"] != 0]
    return filled.sort_values(["change", "saved"], key=abs, ascending=False)


def _check_scenarios(model: "Model", scenarios: "Mapping[str, Params]") -> dict[Finding, list[str]]:
    """Each finding, with the scenarios that it is true of. A mistake in a distribution is raised at once."""
    from agjax.analysis.priors.prior import build_prior, has_distributions

    scenarios_by_finding: dict[Finding, list[str]] = {}
    for scenario, params in scenarios.items():
        for finding in _findings(model, scenario, params):
            scenarios_by_finding.setdefault(finding, []).append(scenario)
        if has_distributions(model) or model.info.correlations:
            build_prior(model, scenario)
    return scenarios_by_finding


def _findings(model: "Model", scenario: str, params: "Params") -> list[Finding]:
    """All that is wrong or doubtful in one scenario. It is solved only if nothing is already known to be wrong."""
    from agjax.core.scenarios import scenario_caveats

    findings = list(model.check(params))
    findings += [Finding("warning", caveat) for caveat in scenario_caveats(model, scenario, params)]
    if any(finding.level != "warning" for finding in findings):
        return findings
    try:
        result = model.solve(params).require()
    except SolveError as error:
        return [*findings, Finding("failed", str(error))]
    return findings + [Finding("warning", message) for message in result.warnings()]


def _exit_if_faulty(findings: Iterable[Finding]) -> None:
    """Exit as for no solution if failed solves are the only faults, and as for bad input if there are others."""
    faults = {finding.level for finding in findings} - {"warning"}
    if faults == {"failed"}:
        raise typer.Exit(SolveError.exit_code)
    if faults:
        raise typer.Exit(InputError.exit_code)
