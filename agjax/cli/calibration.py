"""The command that learns parameters from targets: by finding the best fit, or by sampling their posterior."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import agjax
from agjax.cli import options, parsing
from agjax.cli.messages import note
from agjax.cli.output import Output, save_model
from agjax.core.errors import InputError, SolveError
from agjax.files.destinations import check_model_destination, refuse_shared
from agjax.reporting import charts
from agjax.reporting.terminal import render

if TYPE_CHECKING:
    from agjax.analysis.fitting.calibration import Calibration
    from agjax.analysis.fitting.posterior import Posterior
    from agjax.analysis.fitting.targets import Targets


@dataclass(frozen=True)
class _Request:
    """What a fit and a posterior have in common."""

    model_name: str  # as the user typed it
    model: "agjax.Model"
    targets: "Targets"
    free: list[str] | None
    seed: int
    applies: str | None
    summary_output: Output
    results_output: Output | None


def calibrate(
    model: options.ModelName,
    targets: Annotated[Path, typer.Option(metavar="FILE", help="Columns: scenario, variable, period, value, [sd].")],
    free: Annotated[list[str] | None, typer.Option(metavar="NAMES", help="The parameters to fit.")] = None,
    method: Annotated[str, typer.Option(metavar="least-squares|lbfgs|adam")] = "least-squares",
    bound: Annotated[list[str] | None, typer.Option(metavar="NAME=LOW:HIGH", help="Bounds; repeatable.")] = None,
    starts: options.Starts = 1,
    steps: Annotated[int | None, typer.Option(metavar="N", help="The most steps to take.")] = None,
    anneal: Annotated[
        list[str] | None, typer.Option(metavar="WIDTHS", help="Falling widths of smoothing, as 30,10,3.")
    ] = None,
    posterior: Annotated[bool, typer.Option("--posterior", help="Sample with NUTS, from the model's priors.")] = False,
    draws: Annotated[int, typer.Option(metavar="N", help="Posterior draws in each chain.")] = 1000,
    warmup: Annotated[int, typer.Option(metavar="N", help="Warm-up steps in each chain.")] = 500,
    chains: Annotated[int, typer.Option(metavar="N")] = 2,
    seed: options.Seed = 0,
    results: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the fit, or the results' posterior.")
    ] = None,
    save: options.Save = None,
    applies: options.Applies = None,
    scenario: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Use only these scenarios' targets.")
    ] = None,
    settings: options.Set = None,
    form: options.Format = None,
    out: options.Out = None,
    plot: options.Plot = None,
    force: options.Force = False,
) -> None:
    """Fit parameters to targets, or sample their posterior."""
    loaded = parsing.open_model(model, settings, needing=parsing.names(free))
    from agjax.analysis.fitting.observations import read_targets

    summary_output = Output(loaded, out, form=form, plot=plot, force=force, other_inputs=[targets])
    results_output = Output(loaded, results, force=force, other_inputs=[targets]) if results else None
    if save:
        check_model_destination(save, [*loaded.info.inputs, targets], force)
    refuse_shared({"--out": out, "--results": results, "--save": save})
    request = _Request(
        model_name=model,
        model=loaded,
        targets=read_targets(loaded, targets).only(parsing.names(scenario)),
        free=parsing.names(free),
        seed=seed,
        applies=applies,
        summary_output=summary_output,
        results_output=results_output,
    )

    if posterior and (bound or anneal):
        raise InputError("--bound and --anneal do not apply to --posterior. Put any bounds in the priors.")
    if posterior:
        fitted = _sample_posterior(request, draws=draws, warmup=warmup, chains=chains)
    else:
        fitted = _find_best_fit(request, method=method, bound=bound, starts=starts, steps=steps, anneal=anneal)
    if save:
        save_model(fitted, save, force)


def _find_best_fit(
    request: _Request, *, method: str, bound: list[str] | None, starts: int, steps: int | None, anneal: list[str] | None
) -> "agjax.Model":
    """Fit the parameters, write their table and each target's error, and return the fitted model."""
    if request.free is None:
        raise InputError(
            f"--free is missing. Name the parameters to fit; `agjax list {request.model_name}` shows them."
        )
    calibration = agjax.calibrate(
        request.model,
        request.targets,
        request.free,
        method=method,
        bounds=parsing.ranges(bound, "--bound"),
        starts=starts,
        seed=request.seed,
        steps=steps,
        anneal=[parsing.number(width, "--anneal") for width in parsing.names(anneal) or []],
        applies=request.applies,
    )
    _require_convergence(calibration, request.model_name)
    mean_square_error = (calibration.fit["error"] ** 2).mean()
    note(f"Converged in {calibration.steps} steps; root mean square error {mean_square_error**0.5:.4g}.")
    request.summary_output.write(calibration.summary, charts=charts.moves)
    if request.results_output:
        request.results_output.write(calibration.fit, charts=charts.fit)
    return calibration.model


def _sample_posterior(request: _Request, *, draws: int, warmup: int, chains: int) -> "agjax.Model":
    """Sample the parameters, write their posterior and that of the results, and return the model at their mean."""
    posterior = agjax.posterior(
        request.model,
        request.targets,
        request.free,
        draws=draws,
        warmup=warmup,
        chains=chains,
        seed=request.seed,
        applies=request.applies,
    )
    _require_convergence(posterior, request.model_name)
    request.summary_output.write(posterior.summary, charts=charts.moves)
    if request.results_output:
        request.results_output.write(posterior.results().summary, charts=charts.intervals)
    return posterior.model


def _require_convergence(outcome: "Calibration | Posterior", model_name: str) -> None:
    """Stop, showing how far the search or the chains got, before an unfinished answer can be written."""
    if not outcome.converged:
        table = render(outcome.summary)
        raise SolveError(f"{model_name}: no fit was found, and nothing was written. It stopped at:\n{table}")
