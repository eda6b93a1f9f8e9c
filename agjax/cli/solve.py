"""Commands that solve a model's scenarios, for a table, a report or a page."""

from pathlib import Path
from typing import Annotated

import typer

import agjax
from agjax.analysis.execution.status import end_status
from agjax.cli import options, parsing
from agjax.cli.messages import current_invocation, note
from agjax.cli.output import Output
from agjax.core.errors import InputError, listing
from agjax.reporting import charts, summaries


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
    plot: options.Plot = None,
    force: options.Force = False,
) -> None:
    """Solve a model's scenarios."""
    keys = {"exact": True} if exact else {}  # other kinds of model have no such key
    loaded = parsing.open_model(model, settings, None, **keys)
    output = Output(loaded, out, form=form, plot=plot, force=force)
    if output.form == "har" and (against or loaded.legend.baseline):
        raise InputError(f"{out}: a HAR file cannot hold changes from a baseline. End the name with .csv or .xlsx.")
    named = parsing.names(of)
    if named or not output.is_for_reading:
        frame = agjax.run(loaded, scenario=parsing.names(scenario), of=named, against=against)
        output.write(frame, summaries.side_by_side, charts.scenarios, headline_only=not named)
        return
    from agjax.reporting.responding import responding

    candidates = None if against or loaded.legend.baseline else loaded.legend.headline
    rows, still = responding(loaded, agjax.run(loaded, parsing.names(scenario), of=candidates, against=against))
    remarks = [f"No scenario moves {listing(still)}."] if still else []
    output.write(rows, summaries.side_by_side, charts.scenarios, remarks=remarks)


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
    """Write one self-contained page: the answer, who gains, how sure that is, and what it depends on."""
    loaded = parsing.open_model(model, settings)
    from agjax.reporting.pages.doubt import Sampling, quick_draws
    from agjax.reporting.report import write_report
    from agjax.reporting.subject import Subject

    subject = Subject(loaded, parsing.names(scenario), parsing.names(of))
    sampling = Sampling(quick_draws(loaded) if draws is None else draws, seed, applies)
    write_report(subject, out, sampling, overwrite=force, earlier=list(current_invocation().raised))
    note(f"Wrote {out}.")


def explore(
    model: options.ModelName,
    port: Annotated[int, typer.Option(metavar="N", help="Where to listen. Default: any free port.")] = 0,
    browser: Annotated[bool, typer.Option(help="Whether to open the page.")] = True,
    settings: options.Set = None,
) -> None:
    """Try a model in the browser, with sliders. The page is served to this computer alone."""
    loaded = parsing.open_model(model, settings)
    from agjax.reporting.explorer.server import Server
    from agjax.reporting.pages.parts import Caveats

    server = Server(loaded, port, Caveats(current_invocation().raised))
    print(
        f"The page is at {server.address}\nLeave this window open while you use it. Press Ctrl-C to stop.", flush=True
    )
    end_status()
    server.run(browser)
