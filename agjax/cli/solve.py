"""Commands that solve a model's scenarios, for a table or for a report."""

from pathlib import Path
from typing import Annotated

import typer

import agjax
from agjax.cli import options, parsing
from agjax.cli.messages import note
from agjax.cli.output import Output
from agjax.core.errors import InputError
from agjax.reporting import summaries
from agjax.reporting.workbook import charts


def run(
    model: options.ModelName,
    scenario: options.Scenario = None,
    settings: options.Set = None,
    of: options.Of = None,
    against: options.Against = None,
    exact: Annotated[
        bool, typer.Option("--exact", help="For an EDM: add the exact solution of a large shock.")
    ] = False,
    form: options.Format = None,
    out: options.Out = None,
    force: options.Force = False,
) -> None:
    """Solve a model's scenarios."""
    keys = {"exact": True} if exact else {}  # other kinds of model have no such key
    loaded = parsing.open_model(model, settings, None, **keys)
    output = Output(loaded, out, form=form, force=force)
    if output.form == "har" and (against or loaded.legend.baseline):
        raise InputError(f"{out}: a HAR file cannot hold changes from a baseline. End the name with .csv or .xlsx.")
    default_results = loaded.legend.headline if output.is_for_reading else None
    results = parsing.names(of) or default_results
    frame = agjax.run(loaded, scenario=parsing.names(scenario), of=results, against=against)
    output.write(frame, summaries.side_by_side, charts.scenarios, headline_only=not parsing.names(of))


def report(
    model: options.ModelName,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The .html page to write.")] = Path("report.html"),
    of: Annotated[list[str] | None, typer.Option(metavar="NAMES", help="The results to feature.")] = None,
    draws: Annotated[int | None, typer.Option(metavar="N", help="0 for none. Default: as many as are quick.")] = None,
    seed: options.Seed = 0,
    applies: options.Applies = None,
    scenario: options.Scenario = None,
    settings: options.Set = None,
    force: options.Force = False,
) -> None:
    """Write one self-contained page: assumptions, results, who gains, uncertainty and diagnostics."""
    loaded = parsing.open_model(model, settings)
    agjax.report(
        loaded,
        out,
        of=parsing.names(of),
        scenario=parsing.names(scenario),
        draws=draws,
        seed=seed,
        overwrite=force,
        applies=applies,
    )
    note(f"Wrote {out}.")
