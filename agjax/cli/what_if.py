"""Commands for the questions that follow a run: what if, how far, why, and what differs."""

import re
from functools import partial
from typing import Annotated

import typer

import agjax
from agjax.cli import options, parsing
from agjax.cli.output import Output
from agjax.core.errors import InputError
from agjax.core.limits import within
from agjax.reporting import charts, summaries

_USUAL_POINTS = 11
_RANGE = "NAME=LOW:HIGH:COUNT"


def sweep(
    model: options.ModelName,
    vary: Annotated[
        list[str], typer.Option(metavar=_RANGE, help="Evenly spaced values, or NAME=1,2,5. Once, or twice for a grid.")
    ],
    of: options.Of = None,
    against: options.Against = None,
    applies: options.Applies = None,
    scenario: options.Scenario = None,
    settings: options.Set = None,
    form: options.Format = None,
    out: options.Out = None,
    plot: options.Plot = None,
    force: options.Force = False,
) -> None:
    """Results over a range of one parameter, or a grid of two."""
    axes = _axes(vary)
    loaded = parsing.open_model(model, settings, needing=axes)
    output = Output(loaded, out, form=form, plot=plot, force=force)
    frame = agjax.sweep(
        loaded,
        vary=axes,
        of=parsing.named_or_leading(loaded, of),
        scenario=parsing.names(scenario),
        against=against,
        applies=applies,
    )
    remarks = [f"The columns are for values of {name}." for name in list(axes)[1:]]
    output.write(frame, summaries.swept, charts.sweeps, remarks=remarks)


def _axes(given: list[str]) -> dict[str, list[float]]:
    axes = {}
    for name, text in parsing.assignments(given, "--vary", form=_RANGE):
        if name in axes:
            raise InputError(f"--vary {name}: it is given twice. Vary it once.")
        option = f"--vary {name}"
        axes[name] = _even(text, option) if ":" in text else [parsing.number(part, option) for part in text.split(",")]
    return axes


def _even(text: str, option: str) -> list[float]:
    """The values of LOW:HIGH:COUNT, rounded so that a tenth of 3 is 0.3."""
    parts = re.fullmatch(r"([^:]+):([^:]+)(?::(\d{1,12}))?", text)
    count = int(parts[3] or _USUAL_POINTS) if parts else 0
    if not parts or count < 2:
        raise InputError(f"{option}={text}: write it as {_RANGE}, with a whole COUNT of 2 or more.")
    within("points in a sweep", count, "Try fewer values.")
    low, high = (parsing.number(end, option) for end in parts.groups()[:2])
    if not abs(high - low) < float("inf"):
        raise InputError(f"{option}={text}: a range needs finite ends. To try inf, list the values, as in 1,10,inf.")
    values = [low + (high - low) * step / (count - 1) for step in range(count)]
    return [0.0 if abs(value) < 1e-14 * abs(high - low) else float(f"{value:.14g}") for value in values]


def breakeven(
    model: options.ModelName,
    of: Annotated[str, typer.Option(metavar="NAME", help="One result, with its period if it has periods.")],
    vary: Annotated[list[str], typer.Option(metavar="NAMES", help="The parameters to try, one at a time.")],
    equals: Annotated[str, typer.Option(metavar="X", help="The threshold.")] = "0",
    bound: Annotated[list[str] | None, typer.Option(metavar="NAME=LOW:HIGH", help="Where to look; repeatable.")] = None,
    against: options.Against = None,
    applies: options.Applies = None,
    scenario: options.Scenario = None,
    settings: options.Set = None,
    form: options.Format = None,
    out: options.Out = None,
    plot: options.Plot = None,
    force: options.Force = False,
) -> None:
    """Switching values: the value of each parameter at which a result equals a threshold."""
    parameters = parsing.names(vary) or []
    loaded = parsing.open_model(model, settings, needing=parameters)
    output = Output(loaded, out, form=form, plot=plot, force=force)
    frame = agjax.breakeven(
        loaded,
        of=of,
        vary=parameters,
        equals=parsing.threshold(equals, "--equals", loaded, [of]),
        scenario=parsing.names(scenario),
        against=against,
        bounds=parsing.ranges(bound, "--bound"),
        applies=applies,
    )
    output.write(frame, charts=partial(charts.switching_values, goal=f"{of} = {equals}"))


def decompose(
    model: options.ModelName,
    of: options.Of = None,
    group: Annotated[
        list[str] | None, typer.Option(metavar="PATTERNS", help="Count all that a pattern matches as one shock.")
    ] = None,
    scenario: options.Scenario = None,
    settings: options.Set = None,
    form: options.Format = None,
    out: options.Out = None,
    plot: options.Plot = None,
    force: options.Force = False,
) -> None:
    """Each shock's contribution to a scenario's results. They add up exactly."""
    loaded = parsing.open_model(model, settings)
    output = Output(loaded, out, form=form, plot=plot, force=force)
    frame = agjax.decompose(
        loaded,
        of=parsing.named_or_leading(loaded, of),
        scenario=parsing.names(scenario),
        groups=parsing.names(group) or (),
    )
    output.write(frame, summaries.contributions, charts.contributions)


def compare(
    first: options.ModelName,
    second: options.ModelName,
    of: options.Of = None,
    against: options.Against = None,
    scenario: options.Scenario = None,
    settings: options.Set = None,
    form: options.Format = None,
    out: options.Out = None,
    plot: options.Plot = None,
    force: options.Force = False,
) -> None:
    """Two models' results side by side. The difference is the second less the first."""
    one, other = (parsing.open_model(name, settings) for name in (first, second))
    notice = " ".join(dict.fromkeys(filter(None, [one.info.notice, other.info.notice])))
    title = f"First: {first}. Second: {second}."
    both = one.with_info(title=title, notice=notice, inputs={**one.info.inputs, **other.info.inputs})
    output = Output(both, out, form=form, plot=plot, force=force)
    headlines = [*one.legend.headline, *other.legend.headline] if output.is_for_reading else None
    named = parsing.names(of)
    frame = agjax.compare(one, other, of=named or headlines, scenario=parsing.names(scenario), against=against)
    comparison = partial(charts.comparison, names=(first, second), against=against)
    output.write(frame, summaries.few_periods, comparison, headline_only=not named)
