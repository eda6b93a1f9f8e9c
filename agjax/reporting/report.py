"""One self-contained HTML page about a model: what was assumed, what came out, and how sure that is.

This module gathers the contents. The words and the layout are in `report.html`.
"""

import base64
import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import jax
import jinja2
import pandas as pd
from matplotlib.figure import Figure

from agjax._version import VERSION
from agjax.analysis.execution.progress import task
from agjax.analysis.execution.status import on_the_terminal
from agjax.analysis.frames import Scenarios, select_results
from agjax.analysis.priors.prior import has_distributions
from agjax.analysis.run import run
from agjax.analysis.uncertainty.montecarlo import uncertainty
from agjax.analysis.uncertainty.tornado import tornado
from agjax.core.errors import AgjaxWarning
from agjax.core.model import Model
from agjax.core.names import Patterns
from agjax.core.params import Params
from agjax.files.destinations import refuse_input, refuse_other_types
from agjax.files.text import write_text
from agjax.reporting import assumptions, plots
from agjax.reporting.cells import TextTable, text_table
from agjax.reporting.plots import families
from agjax.reporting.plots.canvas import svg
from agjax.reporting.plots.results import NEGLIGIBLE
from agjax.reporting.plots.uncertainty import sample_name
from agjax.reporting.summaries import intervals, side_by_side

_MOST_ROWS = 400
_MOST_SCENARIOS_DRAWN = 5
_MOST_TORNADOES = 2
_MOST_FEATURED = 4
_MOST_DEFAULT_DRAWS = 10_000
_MOST_DEFAULT_CHUNKS = 16  # a family's chunk is smaller the slower it is to solve


class _Sampling(NamedTuple):
    """How the page's uncertainty is sampled. The fields are arguments of `report`."""

    draws: int
    seed: int
    applies: str | None


class _FamilySection(NamedTuple):
    """The family's own picture."""

    title: str
    image: str


class _UncertaintySection(NamedTuple):
    """How sure the featured results are, and what the first of them depends on."""

    against: str | None  # the scenario from which changes are measured, if any
    intervals: TextTable
    distribution: str
    fan: str | None  # only for results with periods
    tornado: str


class _Contents(NamedTuple):
    """The page's tables and pictures, in order. A picture is a data address, from `_image`."""

    gains: str
    results: TextTable
    family: _FamilySection | None
    uncertainty: _UncertaintySection | None
    scenarios: TextTable
    sources: TextTable
    parameters: TextTable
    distributions: TextTable
    diagnostics: TextTable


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
    """Write one page of who gains, results, uncertainty, assumptions and diagnostics.

    The page needs no network and no other file. Every warning that agjax raises on the way is printed on it.

    Args:
        model: The model to report on.
        path: The HTML file to write. An ending that means another type, such as .pdf, is refused.
        of: Names or patterns of the results to feature, of which the first four are shown with their uncertainty.
            By default they are the model's headline results.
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
        >>> "Who gains" in Path("farm.html").read_text(encoding="utf-8")
        True
    """
    remedy = "End the name with .html. A browser can print the page as a PDF."
    refuse_other_types(Path(path), (".html", ".htm"), written="a web page", remedy=remedy)
    refuse_input(Path(path), model.info.inputs, overwrite)
    if draws is None:
        draws = min(_MOST_DEFAULT_DRAWS, _MOST_DEFAULT_CHUNKS * model._chunk)
    sampling = _Sampling(draws=draws, seed=seed, applies=applies)

    with on_the_terminal(progress), task("Making the report"), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AgjaxWarning)
        contents = _contents(model, of, scenario, sampling)
    distinct = {str(record.message): record.message for record in caught}
    raised = list(distinct.values())
    for warning in raised:
        warnings.warn(warning, stacklevel=2)

    loader = jinja2.PackageLoader("agjax.reporting", ".")
    templates = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True)
    page = templates.get_template("report.html").render(
        info=model.info,
        basis=model.legend.basis,
        contents=contents,
        caveats=_places_by_caveat(raised, model.info.origin),
        draws=draws,
        facts=_facts_for_repeating(model, sampling if contents.uncertainty else None),
    )
    write_text(Path(path), page)


def _contents(model: Model, of: Patterns | None, scenario: Scenarios, sampling: _Sampling) -> _Contents:
    """Run every analysis that the page shows."""
    scenarios = model.pick_scenarios(scenario)
    featured = _featured_results(model, of)
    tabulated = list(model.legend.headline)
    if of:
        tabulated = featured + tabulated
    results = run(model, list(scenarios), tabulated)
    featured_rows = results[results["variable"].isin(featured)]
    pictured = (_scenarios_that_move(featured_rows) or list(scenarios))[:_MOST_SCENARIOS_DRAWN]

    family_section = _family_section(model, pictured)
    uncertainty_section = None
    if sampling.draws and has_distributions(model):
        pictured_rows = featured_rows[featured_rows["scenario"].isin(pictured)]
        uncertainty_section = _uncertainty_section(model, featured, pictured_rows, sampling)

    return _Contents(
        gains=_image(plots.gains(model, scenario=pictured)),
        results=_table(side_by_side(results)),
        family=family_section,
        uncertainty=uncertainty_section,
        scenarios=_table(assumptions.scenario_table(model, scenarios)),
        sources=_table(assumptions.source_table(model)),
        parameters=_table(assumptions.parameter_table(model)),
        distributions=_table(assumptions.distribution_table(model)),
        diagnostics=_table(_diagnostics(model, scenarios)),
    )


def _featured_results(model: Model, of: Patterns | None) -> list[str]:
    """The first few results asked for, or else the first few of the headline that the family finds telling."""
    selection = select_results(model, of or model.legend.headline)
    names = list(dict.fromkeys(selection.column("variable")))
    if not of:
        names = families.telling_results(model, names) or names
    return names[:_MOST_FEATURED]


def _scenarios_that_move(rows: pd.DataFrame) -> list[str]:
    """The scenarios with a change from the baseline or, if there is no baseline, with a result that is not zero."""
    column = "change" if "change" in rows else "value"
    largest = rows[column].abs().groupby(rows["scenario"], sort=False).max()
    return list(largest.index[largest > NEGLIGIBLE])


@task("The model's picture")
def _family_section(model: Model, scenarios: list[str]) -> _FamilySection | None:
    """The family's own picture, if it has one."""
    illustration = families.illustration(model, scenarios)
    if illustration is None:
        return None
    return _FamilySection(title=illustration.title, image=_image(illustration.figure))


def _uncertainty_section(
    model: Model, featured: list[str], rows: pd.DataFrame, sampling: _Sampling
) -> _UncertaintySection:
    """Draw the featured results. `rows` holds their point estimates, in the scenarios to draw."""
    scenarios = list(rows["scenario"].unique())
    has_changes = "change" in rows and rows["change"].any()
    against = model.legend.baseline if has_changes else None
    peaks = _peaks(rows, column="change" if against else "value")

    outcome = uncertainty(
        model,
        draws=sampling.draws,
        seed=sampling.seed,
        of=featured,
        scenario=scenarios,
        against=against,
        keep_samples=True,
        applies=sampling.applies,
    )
    swings = tornado(
        model,
        featured,
        scenario=scenarios[:_MOST_TORNADOES],
        against=against,
        exact=True,
        applies=sampling.applies,
    )
    is_leading_result = swings["variable"] == featured[0]
    is_at_peak = swings["period"] == peaks["period"].iloc[0]
    at_peaks = [sample_name(peak.variable, peak.period) for peak in peaks.itertuples()]
    has_periods = (outcome.summary["period"] != "").any()

    return _UncertaintySection(
        against=against,
        intervals=_table(intervals(outcome.summary)),
        distribution=_image(plots.distribution(outcome, at_peaks)),
        fan=_image(plots.fan(outcome)) if has_periods else None,
        tornado=_image(plots.tornado(swings[is_leading_result & is_at_peak])),
    )


def _peaks(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """For each result, the row in which `column` is largest in size, over all scenarios and periods."""
    size = rows[column].abs().fillna(0)
    return rows.loc[size.groupby(rows["variable"], sort=False).idxmax()]


@task("Diagnostics")
def _diagnostics(model: Model, scenarios: Mapping[str, Params]) -> pd.DataFrame:
    """How well each scenario solved."""
    rows = []
    for scenario, params in scenarios.items():
        result = model.solve(params)
        row = {
            "scenario": scenario,
            "solved and valid": "yes" if result.valid else "NO",
            "largest scaled residual": f"{float(result.residual):.1e}",
            "iterations": int(result.iterations),
        }
        rows.append(row)
    return pd.DataFrame(rows)


def _places_by_caveat(raised: Sequence[Warning | str], origin: str) -> dict[str, list[str]]:
    """The text of each of agjax's own warnings, with the places that raised it. The page names the file elsewhere."""
    caveats: dict[str, list[str]] = {}
    for warning in raised:
        if not isinstance(warning, AgjaxWarning):
            continue
        places = caveats.setdefault(warning.text, [])
        place = warning.place.removeprefix(f"{origin}: ")
        if place and place not in places:
            places.append(place)
    return caveats


def _facts_for_repeating(model: Model, sampling: _Sampling | None) -> list[tuple[str, str]]:
    """Labels and values of all that the same page needs. `sampling` is None if no draws were made."""
    facts = [
        ("agjax", VERSION),
        ("JAX", jax.__version__),
        ("model", Path(model.info.origin).name or "built in Python"),
    ]
    if sampling is not None:
        facts.append(("seed", str(sampling.seed)))
        facts.append(("draws", f"{sampling.draws:,}"))
        if sampling.applies:
            facts.append(("distributions apply to the", sampling.applies))
    for path, digest in model.info.inputs.items():
        facts.append((f"SHA-256 of {Path(path).name}", digest))
    return facts


def _table(frame: pd.DataFrame) -> TextTable:
    """A table as the page shows it."""
    return text_table(frame, _MOST_ROWS)


@task("Charts")
def _image(figure: Figure) -> str:
    """A figure as a data address, which holds the picture itself."""
    return "data:image/svg+xml;base64," + base64.b64encode(svg(figure)).decode()
