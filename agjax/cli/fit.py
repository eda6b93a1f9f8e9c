"""Commands that choose parameters: to reach a goal, or to fit a model's equations to its data."""

from typing import Annotated

import typer

import agjax
from agjax.cli import options, parsing
from agjax.cli.output import Output, save_model
from agjax.core.errors import SolveError
from agjax.files.destinations import check_model_destination
from agjax.reporting import charts
from agjax.reporting.terminal import render


def optimise(
    model: options.ModelName,
    of: Annotated[list[str], typer.Option(metavar="NAMES", help="The result to maximise; several are summed.")],
    choose: Annotated[list[str], typer.Option(metavar="NAME=LOW:HIGH", help="What to choose; repeatable.")],
    minimise: Annotated[bool, typer.Option("--minimise", help="Make the result as small as possible.")] = False,
    budget: Annotated[float | None, typer.Option(metavar="X", help="The most that may be spent.")] = None,
    cost: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=X|RESULT", help="Unit costs, or the result that measures spending. Default: sizes."),
    ] = None,
    spend_all: Annotated[bool, typer.Option("--spend-all", help="Spend exactly the budget.")] = False,
    starts: options.Starts = 1,
    seed: options.Seed = 0,
    applies: options.Applies = None,
    scenario: Annotated[str, typer.Option(metavar="NAME", help="The scenario to start from.")] = "base",
    settings: options.Set = None,
    form: options.Format = None,
    out: options.Out = None,
    plot: options.Plot = None,
    force: options.Force = False,
) -> None:
    """Choose parameters to maximise a result, within bounds and a budget."""
    ranges = parsing.ranges(choose, "--choose")
    loaded = parsing.open_model(model, settings, needing=ranges)
    output = Output(loaded, out, form=form, plot=plot, force=force)
    best = agjax.optimise(
        loaded,
        objective=parsing.names(of) or [],
        choose=ranges,
        minimise=minimise,
        budget=budget,
        cost=_costs(cost),
        spend_all=spend_all,
        scenario=scenario,
        starts=starts,
        seed=seed,
        applies=applies,
    )
    if not best.converged:
        raise SolveError(f"{model}: no optimum was found. The search stopped at:\n{render(best.summary)}")
    table = best.summary.assign(objective=best.objective)
    if budget is not None:
        table = table.assign(spent=best.spent, shadow_price=best.shadow_price)
    output.write(table, charts=charts.moves)


def _costs(given: list[str] | None) -> dict[str, float] | str | None:
    """The uses of --cost: the name of one result that measures spending, or a unit cost for each choice."""
    if not given:
        return None
    first, *others = given
    if first and "=" not in first and not others:
        return first
    return {name: parsing.number(text, "--cost") for name, text in parsing.assignments(given, "--cost")}


def estimate(
    model: options.ModelName,
    method: Annotated[
        str | None, typer.Option(metavar="ols|2sls|sur|3sls", help="Default: as in [estimation], or ols.")
    ] = None,
    sample: Annotated[str | None, typer.Option(metavar="FIRST:LAST", help="Default: the model's periods.")] = None,
    fixed: Annotated[
        list[str] | None, typer.Option(metavar="NAMES", help="Coefficients to hold; --set does too.")
    ] = None,
    residuals: Annotated[
        str | None, typer.Option(metavar="independent|correlated|resampled", help="How the saved model draws them.")
    ] = None,
    save: options.Save = None,
    settings: options.Set = None,
    form: options.Format = None,
    out: options.Out = None,
    plot: options.Plot = None,
    force: options.Force = False,
) -> None:
    """Estimate a model's equations on its data, by OLS, 2SLS, SUR or 3SLS."""
    loaded = parsing.open_model(model, settings)
    output = Output(loaded, out, form=form, plot=plot, force=force)
    if save:
        check_model_destination(save, loaded.info.inputs, force)
    fit = agjax.estimate(
        loaded, method=method, sample=_first_and_last(sample), fixed=parsing.names(fixed) or (), residuals=residuals
    )
    output.write(fit.summary, charts=charts.t_statistics)
    if save:
        save_model(fit.model, save, force)


def _first_and_last(sample: str | None) -> tuple[str, str] | None:
    """The two periods of --sample FIRST:LAST, if it was given."""
    if not sample:
        return None
    first, _, last = sample.partition(":")
    return first, last
