"""Commands for derivatives and uncertainty."""

from pathlib import Path
from typing import Annotated

import typer

import agjax
from agjax.cli import options, parsing
from agjax.cli.messages import note
from agjax.cli.output import Output
from agjax.core.errors import InputError, warn
from agjax.files.destinations import refuse_shared
from agjax.reporting import summaries
from agjax.reporting.workbook import charts


def _named_or_leading(model: "agjax.Model", of: list[str] | None) -> list[str]:
    """The results asked for, or else the model's leading one."""
    return parsing.names(of) or list(model.legend.headline[:1])


def _mention(checkpoint: Path | None) -> None:
    """Say that a finished run has left a checkpoint, if it has."""
    if checkpoint:
        note(f"The checkpoint is in {checkpoint}.")


def sensitivity(
    model: options.ModelName,
    of: options.Of = None,
    wrt: Annotated[list[str] | None, typer.Option(metavar="NAMES", help="Parameters. Default: all.")] = None,
    mode: Annotated[str, typer.Option(metavar="auto|forward|reverse", help="Auto takes the cheaper.")] = "auto",
    applies: options.Applies = None,
    scenario: options.Scenario = None,
    settings: options.Set = None,
    form: options.Format = None,
    out: options.Out = None,
    force: options.Force = False,
) -> None:
    """Exact derivatives and elasticities of results in parameters."""
    loaded = parsing.open_model(model, settings, needing=parsing.names(wrt))
    output = Output(loaded, out, form=form, force=force)
    frame = agjax.sensitivity(
        loaded,
        of=_named_or_leading(loaded, of),
        wrt=parsing.names(wrt) or "*",
        scenario=parsing.names(scenario),
        mode=mode,
        applies=applies,
    )
    output.write(frame, summaries.top_sensitivities, charts.elasticities)


def uncertainty(
    model: options.ModelName,
    draws: options.Draws = 10_000,
    seed: options.Seed = 0,
    of: options.Of = None,
    against: options.Against = None,
    percent: Annotated[bool, typer.Option("--percent", help="Give those changes in per cent.")] = False,
    sampling: Annotated[str, typer.Option(metavar="random|lhs|sobol", help="How draws are spread.")] = "random",
    delta: Annotated[bool, typer.Option("--delta", help="Approximate from one Jacobian, with no draws.")] = False,
    samples: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write every draw to this file.")] = None,
    chunk: options.Chunk = None,
    scheduler: options.Scheduler = None,
    checkpoint: options.Checkpoint = None,
    applies: options.Applies = None,
    scenario: options.Scenario = None,
    settings: options.Set = None,
    form: options.Format = None,
    out: options.Out = None,
    force: options.Force = False,
) -> None:
    """The distribution of results, drawing parameters from the model's [uncertainty] table."""
    loaded = parsing.open_model(model, settings)
    output = Output(loaded, out, form=form, force=force)
    samples_output = Output(loaded, samples, force=force)
    refuse_shared({"--out": out, "--samples": samples, "--checkpoint": checkpoint})
    headline_is_enough = output.is_for_reading and not samples
    default_results = loaded.legend.headline if headline_is_enough else None
    named = parsing.names(of)
    results = named or default_results

    if delta:
        if samples or against:
            raise InputError("--delta makes no draws, so it cannot go with --samples or --against. Leave one out.")
        if checkpoint:
            warn("--delta makes no draws, so nothing is saved there.", str(checkpoint))
        frame = agjax.delta_method(loaded, of=results, scenario=parsing.names(scenario), applies=applies)
        output.write(frame, summaries.few_periods, charts.intervals, headline_only=not named)
        return

    samples_output.require_room(draws * len(loaded.pick_scenarios(parsing.names(scenario))))
    outcome = agjax.uncertainty(
        loaded,
        draws=draws,
        seed=seed,
        of=results,
        scenario=parsing.names(scenario),
        against=against,
        percent=percent,
        sampling=sampling,
        chunk=chunk,
        keep_samples=samples is not None,
        scheduler=scheduler,
        checkpoint=checkpoint,
        applies=applies,
    )
    output.write(outcome.summary, summaries.intervals, charts.intervals, headline_only=not named)
    if outcome.samples is not None:
        samples_output.write(outcome.samples)
    _mention(checkpoint)


def sobol(
    model: options.ModelName,
    of: options.Of = None,
    draws: Annotated[int, typer.Option(metavar="N", help="Rows of the design; best a power of 2.")] = 1024,
    seed: options.Seed = 0,
    max_rejected: Annotated[float, typer.Option(metavar="SHARE", help="The share of rows that may fail.")] = 0.05,
    chunk: options.Chunk = None,
    scheduler: options.Scheduler = None,
    checkpoint: options.Checkpoint = None,
    applies: options.Applies = None,
    scenario: options.Scenario = None,
    settings: options.Set = None,
    form: options.Format = None,
    out: options.Out = None,
    force: options.Force = False,
) -> None:
    """Sobol indices: each uncertain parameter's share of a result's variance."""
    loaded = parsing.open_model(model, settings)
    output = Output(loaded, out, form=form, force=force)
    refuse_shared({"--out": out, "--checkpoint": checkpoint})
    frame = agjax.sobol(
        loaded,
        of=_named_or_leading(loaded, of),
        draws=draws,
        seed=seed,
        scenario=parsing.names(scenario),
        max_rejected=max_rejected,
        chunk=chunk,
        scheduler=scheduler,
        checkpoint=checkpoint,
        applies=applies,
    )
    output.write(frame, summaries.top_indices, charts.indices)
    _mention(checkpoint)


def tornado(
    model: options.ModelName,
    of: options.Of = None,
    against: options.Against = None,
    exact: Annotated[bool, typer.Option("--exact", help="Solve at each end, and do not use the Jacobian.")] = False,
    applies: options.Applies = None,
    scenario: options.Scenario = None,
    settings: options.Set = None,
    form: options.Format = None,
    out: options.Out = None,
    force: options.Force = False,
) -> None:
    """Rank uncertain parameters by how far each moves a result across its 95% range."""
    loaded = parsing.open_model(model, settings)
    output = Output(loaded, out, form=form, force=force)
    frame = agjax.tornado(
        loaded,
        of=_named_or_leading(loaded, of),
        scenario=parsing.names(scenario),
        against=against,
        exact=exact,
        applies=applies,
    )
    output.write(frame, summaries.top_swings, charts.swings)


def screen(
    model: options.ModelName,
    of: options.Of = None,
    draws: options.Draws = 256,
    seed: options.Seed = 0,
    applies: options.Applies = None,
    scenario: options.Scenario = None,
    settings: options.Set = None,
    form: options.Format = None,
    out: options.Out = None,
    force: options.Force = False,
) -> None:
    """Bound each total Sobol index from gradients, to find the parameters that do not matter."""
    loaded = parsing.open_model(model, settings)
    output = Output(loaded, out, form=form, force=force)
    frame = agjax.screen(
        loaded,
        of=_named_or_leading(loaded, of),
        draws=draws,
        seed=seed,
        scenario=parsing.names(scenario),
        applies=applies,
    )
    output.write(frame, summaries.top_bounds, charts.bounds)
