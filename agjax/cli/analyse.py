"""Commands for derivatives and uncertainty."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

import agjax
from agjax.cli import options, parsing
from agjax.cli.messages import note
from agjax.cli.output import Output
from agjax.core.errors import InputError, warn
from agjax.files.destinations import refuse_shared
from agjax.reporting import charts, summaries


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
    plot: options.Plot = None,
    force: options.Force = False,
) -> None:
    """Exact derivatives and elasticities of results in parameters."""
    loaded = parsing.open_model(model, settings, needing=parsing.names(wrt))
    output = Output(loaded, out, form=form, plot=plot, force=force)
    frame = agjax.sensitivity(
        loaded,
        of=parsing.named_or_leading(loaded, of),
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
    quantiles: Annotated[
        list[str] | None, typer.Option(metavar="LEVELS", help="More quantiles, such as 0.05,0.95 or 5%,95%.")
    ] = None,
    above: Annotated[
        list[str] | None, typer.Option(metavar="[NAME=]X", help="The chance of a result above X; repeatable.")
    ] = None,
    below: Annotated[list[str] | None, typer.Option(metavar="[NAME=]X", help="The same, for below.")] = None,
    draw_failure: Annotated[
        bool, typer.Option("--draw-failure", help="Draw whether an appraisal's research works or fails.")
    ] = False,
    chunk: options.Chunk = None,
    scheduler: options.Scheduler = None,
    checkpoint: options.Checkpoint = None,
    applies: options.Applies = None,
    scenario: options.Scenario = None,
    settings: options.Set = None,
    form: options.Format = None,
    out: options.Out = None,
    plot: options.Plot = None,
    force: options.Force = False,
) -> None:
    """The distribution of results, drawing parameters from the model's [uncertainty] table."""
    loaded = parsing.open_model(model, settings)
    output = Output(loaded, out, form=form, plot=plot, force=force)
    samples_output = Output(loaded, samples, force=force)
    refuse_shared({"--out": out, "--samples": samples, "--plot": plot, "--checkpoint": checkpoint})
    headline_is_enough = output.is_for_reading and not samples
    default_results = loaded.legend.headline if headline_is_enough else None
    named = parsing.names(of)
    results = named or default_results

    if delta:
        if samples or against:
            raise InputError("--delta makes no draws, so it cannot go with --samples or --against. Leave one out.")
        if quantiles or above or below or draw_failure:
            raise InputError("--delta makes no draws, so it gives no other quantile and no chance. Leave it out.")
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
        quantiles=[parsing.number(level, "--quantiles") for level in parsing.names(quantiles) or []],
        above=_thresholds(above, "--above", loaded, results, percent),
        below=_thresholds(below, "--below", loaded, results, percent),
        draw_failure=draw_failure,
    )
    output.write(outcome.summary, summaries.intervals, charts.intervals, headline_only=not named)
    if outcome.samples is not None:
        samples_output.write(outcome.samples)
    _mention(checkpoint)


def _thresholds(
    given: list[str] | None, option: str, model: "agjax.Model", of: Sequence[str] | None, percent: bool
) -> dict[str, list[float]]:
    """The uses of --above or --below, by the pattern of results that each is for."""
    found: dict[str, list[float]] = {}
    for written in given or []:
        pattern, _, text = (part.strip() for part in written.rpartition("="))
        results = [pattern] if pattern else list(of or ["*"])
        found.setdefault(pattern or "*", []).append(parsing.threshold(text, option, model, results, percent))
    return found


def learn(
    model: options.ModelName,
    of: options.Of = None,
    above: Annotated[str, typer.Option(metavar="X", help="One goes ahead if the result's mean is above this.")] = "0",
    draws: options.Draws = 8192,
    seed: options.Seed = 0,
    against: options.Against = None,
    applies: options.Applies = None,
    scenario: options.Scenario = None,
    settings: options.Set = None,
    form: options.Format = None,
    out: options.Out = None,
    plot: options.Plot = None,
    force: options.Force = False,
) -> None:
    """Which uncertain parameter it would be worth most to learn, before deciding."""
    loaded = parsing.open_model(model, settings)
    output = Output(loaded, out, form=form, plot=plot, force=force)
    results = parsing.named_or_leading(loaded, of)
    frame = agjax.value_of_information(
        loaded,
        of=results,
        draws=draws,
        seed=seed,
        threshold=parsing.threshold(above, "--above", loaded, results),
        scenario=parsing.names(scenario),
        against=against,
        applies=applies,
    )
    safe = "No one parameter would reverse the decision, so they are ranked by their shares of the variance."
    output.write(frame, summaries.top_worth, charts.worth, remarks=[] if frame["value"].max() > 0 else [safe])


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
    plot: options.Plot = None,
    force: options.Force = False,
) -> None:
    """Sobol indices: each uncertain parameter's share of a result's variance."""
    loaded = parsing.open_model(model, settings)
    output = Output(loaded, out, form=form, plot=plot, force=force)
    refuse_shared({"--out": out, "--checkpoint": checkpoint})
    frame = agjax.sobol(
        loaded,
        of=parsing.named_or_leading(loaded, of),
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
    plot: options.Plot = None,
    force: options.Force = False,
) -> None:
    """Rank uncertain parameters by how far each moves a result across its 95% range."""
    loaded = parsing.open_model(model, settings)
    output = Output(loaded, out, form=form, plot=plot, force=force)
    frame = agjax.tornado(
        loaded,
        of=parsing.named_or_leading(loaded, of),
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
    plot: options.Plot = None,
    force: options.Force = False,
) -> None:
    """Bound each total Sobol index from gradients, to find the parameters that do not matter."""
    loaded = parsing.open_model(model, settings)
    output = Output(loaded, out, form=form, plot=plot, force=force)
    frame = agjax.screen(
        loaded,
        of=parsing.named_or_leading(loaded, of),
        draws=draws,
        seed=seed,
        scenario=parsing.names(scenario),
        applies=applies,
    )
    output.write(frame, summaries.top_bounds, charts.bounds)
