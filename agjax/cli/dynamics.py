"""Commands for models that run over time."""

from pathlib import Path
from typing import Annotated

import typer

import agjax
from agjax.cli import options, parsing
from agjax.cli.messages import note
from agjax.cli.output import Output
from agjax.files.destinations import check_picture_destination
from agjax.reporting import charts, summaries

OneScenario = Annotated[str, typer.Option(metavar="NAME")]


def multipliers(
    model: options.ModelName,
    wrt: Annotated[list[str], typer.Option(metavar="NAMES", help="The series that change.")],
    of: options.Of = None,
    period: Annotated[
        str | None, typer.Option(metavar="WHEN", help="When the change starts. Default: at once.")
    ] = None,
    scenario: options.Scenario = None,
    settings: options.Set = None,
    form: options.Format = None,
    out: options.Out = None,
    plot: options.Plot = None,
    force: options.Force = False,
) -> None:
    """Impact, interim and cumulative multipliers, and dynamic elasticities."""
    loaded = parsing.open_model(model, settings)
    output = Output(loaded, out, form=form, plot=plot, force=force)
    frame = agjax.multipliers(
        loaded,
        of=parsing.names(of) or loaded.legend.headline,
        wrt=parsing.names(wrt) or [],
        period=period,
        scenario=parsing.names(scenario),
    )
    output.write(frame, summaries.few_periods, charts.multipliers)


def eigenvalues(
    model: options.ModelName,
    period: Annotated[str | None, typer.Option(metavar="WHEN", help="Where to linearise. Default: the first.")] = None,
    scenario: OneScenario = "base",
    settings: options.Set = None,
    form: options.Format = None,
    out: options.Out = None,
    plot: options.Plot = None,
    force: options.Force = False,
) -> None:
    """The roots of the linearised system. A modulus above one is unstable."""
    loaded = parsing.open_model(model, settings)
    output = Output(loaded, out, form=form, plot=plot, force=force)
    output.write(agjax.eigenvalues(loaded, scenario=scenario, period=period), charts=charts.moduli)


def validate(
    model: options.ModelName,
    of: options.Of = None,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Also plot both, as .png, .svg or .pdf.")] = None,
    scenario: OneScenario = "base",
    settings: options.Set = None,
    form: options.Format = None,
    out: options.Out = None,
    force: options.Force = False,
) -> None:
    """Compare a simulation with the data: MAPE, Theil's U and correlation."""
    loaded = parsing.open_model(model, settings)
    output = Output(loaded, out, form=form, force=force)
    if plot:
        check_picture_destination(plot, loaded.info.inputs, force)
    variables = parsing.names(of) or "*"
    output.write(agjax.validate(loaded, scenario=scenario, of=variables), charts=charts.errors)
    if plot:
        from agjax.reporting.plots import canvas

        figure = agjax.plot.validation(loaded, scenario=scenario, of=variables)
        canvas.save(figure, plot)
        note(f"Wrote {plot} (the plot).")
