"""One self-contained page about a model: the answer, who gains, how sure that is, and what it depends on.

This module gathers the contents from `pages`. The words around them and the layout are in `templates/report.html`.
"""

import os
import warnings
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import jax
import pandas as pd

from agjax._version import VERSION
from agjax.analysis.execution.progress import task
from agjax.analysis.execution.side_by_side import each
from agjax.analysis.execution.status import on_the_terminal
from agjax.analysis.frames import Scenarios
from agjax.analysis.priors.prior import has_distributions
from agjax.analysis.uncertainty.summaries import INCLUDED
from agjax.core.model import Model
from agjax.core.names import Patterns
from agjax.files.destinations import refuse_input, refuse_other_types
from agjax.files.text import write_text
from agjax.reporting import amounts
from agjax.reporting.pages import assumptions, causes, results
from agjax.reporting.pages.doubt import Doubt, Sampling, chance_of_failure, is_in_doubt, quick_draws
from agjax.reporting.pages.gains import on_one_scale, the_answer, who_gains
from agjax.reporting.pages.parts import Caveats, Heading, Image, render
from agjax.reporting.plots import families
from agjax.reporting.plots.project import cash_flows_and_adoption
from agjax.reporting.plots.results import paths_of_changes
from agjax.reporting.plots.uncertainty import tornadoes
from agjax.reporting.subject import Subject

_MOST_SCENARIOS_DRAWN = 5
_MOST_TORNADOES = 2


def report(
    model: Model,
    path: str | os.PathLike[str],
    *,
    of: Patterns | None = None,
    scenario: Scenarios = None,
    draws: int | None = None,
    seed: int = 0,
    overwrite: bool = False,
    progress: bool = False,
    applies: str | None = None,
) -> None:
    """Write one page that gives the answer, who gains, how sure that is, and what it depends on.

    The page needs no network and no other file. A project's failure is drawn as an event.
    Every warning that agjax raises on the way is printed on it.

    Args:
        model: The model to report on.
        path: The HTML file to write. An ending that means another type, such as .pdf, is refused.
        of: Names or patterns of the results to feature, of which the first four are shown with their uncertainty.
            By default they are the largest gains or changes, or a project's returns.
        scenario: One scenario, several, or by default all. Pictures show the first five in which something moves.
        draws: How many draws to make of the model's distributions. By default, as many as it solves quickly, up to
            10,000. With 0, uncertainty is left out.
        seed: The same seed gives the same draws.
        overwrite: Whether `path` may be one of the model's own input files. Any other file is replaced regardless.
        progress: Whether to show what is being done, and how far it has got.
        applies: "base" or "scenario", as for `uncertainty`.

    Returns:
        Nothing. The page is in the file.

    Example:
        >>> from pathlib import Path
        >>> model = agjax.from_function(lambda p: {"revenue": 2 * p["price"]}, {"price": 300.0})
        >>> agjax.report(model, "farm.html")
        >>> "The answer" in Path("farm.html").read_text(encoding="utf-8")
        True
    """
    sampling = Sampling(quick_draws(model) if draws is None else draws, seed, applies)
    with on_the_terminal(progress):
        write_report(Subject(model, scenario, of), Path(path), sampling, overwrite=overwrite, earlier=[])


def write_report(
    subject: Subject, path: Path, sampling: Sampling, *, overwrite: bool, earlier: Sequence[Warning]
) -> None:
    """The page also gives any `earlier` warnings, such as those from loading the model."""
    remedy = "End the name with .html. A browser can print the page as a PDF."
    refuse_other_types(path, (".html", ".htm"), written="a web page", remedy=remedy)
    refuse_input(path, subject.model.info.inputs, overwrite)
    caveats = Caveats(earlier)
    page = report_page(subject, sampling, caveats)
    for warning in caveats.raised:
        if warning not in earlier:
            warnings.warn(warning, stacklevel=3)
    write_text(path, page)


def report_page(subject: Subject, sampling: Sampling, caveats: Caveats) -> str:
    """The page's text. Its warnings go into `caveats`."""
    with task("Making the report"), caveats.gathering():
        contents = _contents(subject, sampling)
    listed = caveats.listed(subject)
    of_draws = [caveat for caveat in listed if caveat.endswith(INCLUDED)]
    others = [caveat for caveat in listed if caveat not in of_draws]
    return render("report.html", caveats=others, caveats_of_draws=of_draws, **contents)


def _contents(subject: Subject, sampling: Sampling) -> dict[str, Any]:
    """Run every analysis that the page shows."""
    model = subject.model
    told = subject.moving or subject.scenarios
    pictured = told[:_MOST_SCENARIOS_DRAWN]
    has_doubt = is_in_doubt(model, pictured)
    doubt = Doubt(subject, pictured, sampling) if sampling.draws and has_doubt else None
    bars = on_one_scale({name: who_gains(subject, name) for name in subject.moving})
    return {
        "info": model.info,
        "overruled": assumptions.set_for_the_run(subject),
        "basis": model.legend.basis,
        "gains": subject.gains,
        "is_a_project": subject.is_a_project,
        "scenarios": [
            _scenario(subject, name, doubt if name in pictured else None) | {"bars": bars.get(name)} for name in told
        ],
        "idle": [
            {"heading": Heading.of(subject, name), "changes": assumptions.scenario_table(subject, name)}
            for name in subject.scenarios
            if name not in told and (name != "base" or model.info.scenarios.get(name))
        ],
        "pictured": len(pictured),
        "has_doubt": has_doubt,
        "doubt": _doubt(doubt) if doubt else None,
        "has_changes": bool(subject.moving),
        "paths": _paths(subject, pictured),
        "illustration": _illustration(subject, pictured),
        "figures": results.single_figures(subject, told),
        "sources": assumptions.source_table(subject),
        "parameters": assumptions.parameter_table(subject),
        "distributions": assumptions.distribution_table(subject),
        "facts": [_how_it_solved(subject), *_facts_for_repeating(model, sampling if doubt else None)],
    }


def _scenario(subject: Subject, name: str, doubt: Doubt | None) -> dict[str, Any]:
    """All that the page says of one scenario."""
    moves = name in subject.moving
    is_a_project = subject.is_a_project and moves
    failure = chance_of_failure(subject.model, name) if is_a_project else 0.0
    cash_flows = partial(cash_flows_and_adoption, subject, name)
    return {
        "heading": Heading.of(subject, name),
        "answer": the_answer(subject, name),
        "failure": amounts.chance(failure) if failure else "",
        "sureness": doubt.sentences(name) if doubt else [],
        "intervals": doubt.intervals(name) if doubt else None,
        "worth_learning": doubt.worth_learning(name) if doubt else "",
        "contributions": causes.contributions(subject, name) if moves else None,
        "switching_values": causes.switching_values(subject, name) if is_a_project else None,
        "cash_flows": Image.of("Cash flows and adoption, by year", cash_flows) if is_a_project else None,
        "over_time": results.over_time(subject, name),
        "changes": assumptions.scenario_table(subject, name),
    }


def _doubt(doubt: Doubt) -> dict[str, Any]:
    swings = pd.concat([doubt.swings(name, doubt.leading(name)) for name in doubt.scenarios[:_MOST_TORNADOES]])
    tornado = partial(tornadoes, swings, doubt.subject.wording)
    return {
        "draws": doubt.sampling.draws,
        "has_ranges": has_distributions(doubt.subject.model),
        "is_of_changes": bool(doubt.against),
        "histograms": Image.of("Histograms of the draws", doubt.histograms) if doubt.has_histograms else None,
        "fans": Image.of("Medians and 95% bands over time", doubt.fans) if doubt.has_fans else None,
        "tornado": None if swings.empty else Image.of("How far each uncertain value moves the result", tornado),
    }


def _paths(subject: Subject, scenarios: Sequence[str]) -> Image | None:
    """The headline results over time, if any has periods."""
    if not subject.paths:
        return None
    return Image.of("The results over time", partial(paths_of_changes, subject, subject.paths, scenarios))


@task("The model's picture")
def _illustration(subject: Subject, scenarios: list[str]) -> Image | None:
    """The family's own picture, if it has one. Its description is its title."""
    illustration = families.illustration(subject, scenarios)
    if illustration is None:
        return None
    return Image.of(illustration.title, lambda: (families.illustration(subject, scenarios) or illustration).figure)


@task("Diagnostics")
def _how_it_solved(subject: Subject) -> tuple[str, str]:
    model = subject.model
    solved = dict(
        zip(subject.scenarios, each(model, model.solve, list(map(model.scenario, subject.scenarios))), strict=True)
    )
    residual = max(float(result.residual) for result in solved.values())
    invalid = [subject.wording.scenario(name) for name, result in solved.items() if not result.valid]
    verdict = f"NOT VALID: {'; '.join(invalid)}" if invalid else "Every scenario solved, and is valid"
    return "solver", f"{verdict}. The largest scaled residual is {residual:.1e}."


def _facts_for_repeating(model: Model, sampling: Sampling | None) -> list[tuple[str, str]]:
    """Labels and values of all that the same page needs. `sampling` is None if no draws were made."""
    facts = [
        ("agjax", VERSION),
        ("JAX", jax.__version__),
        ("model", Path(model.info.origin).name or "built in Python"),
    ]
    facts += [(f"set for this run: {name}", str(value)) for name, value in model.info.pinned.items()]
    if sampling is not None:
        facts.append(("seed", str(sampling.seed)))
        facts.append(("draws", f"{sampling.draws:,}"))
        if sampling.applies:
            facts.append(("distributions apply to the", sampling.applies))
    for path, digest in model.info.inputs.items():
        facts.append((f"SHA-256 of {Path(path).name}", digest))
    return facts
