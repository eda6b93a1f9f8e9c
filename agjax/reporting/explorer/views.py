"""What each of the page's tabs shows. Each gives the contents of its template, and a way to draw its chart."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from agjax.analysis.execution.progress import task
from agjax.analysis.execution.side_by_side import each
from agjax.analysis.priors.prior import has_distributions
from agjax.core.errors import choose, warn
from agjax.reporting import amounts
from agjax.reporting.cells import format_cell
from agjax.reporting.charts import Chart
from agjax.reporting.explorer.exhibit import Setting
from agjax.reporting.explorer.sliders import edited, leading_figure
from agjax.reporting.pages.doubt import Doubt, Sampling, chance_of_failure, is_in_doubt, quick_draws
from agjax.reporting.pages.gains import the_answer, who_gains
from agjax.reporting.plots import families
from agjax.reporting.plots.charts import chart_figure
from agjax.reporting.plots.project import cash_flows_and_adoption
from agjax.reporting.plots.results import paths_of_changes
from agjax.reporting.plots.uncertainty import tornadoes
from agjax.reporting.plots.welfare import gains

_MOST_ROWS = 40
_MOST_DRAWS = 4096
_POINTS = 21  # of a sweep
_POINTS_IF_SLOW = 6


class View(NamedTuple):
    contents: dict[str, Any]
    draw: Callable[[], Figure] | None = None
    shows_chart: bool = True  # on the page, and not just as a download


class Row(NamedTuple):
    """A result, as `agjax run` prints it."""

    name: str
    label: str
    unit: str
    value: str
    pinned: str
    difference: str


def _rows(setting: Setting, pinned: Setting | None) -> list[Row]:
    """One with periods is shown in that in which the stated scenario moves it most."""
    subject = setting.subject
    labels = [setting.stated.effect(setting.scenario, name).label for name in subject.headline[:_MOST_ROWS]]
    now = subject.table(setting.scenario, labels)
    before = pinned.subject.table(pinned.scenario, labels)["value"] if pinned else now["value"] * np.nan
    return [
        Row(
            name=label,
            label=subject.wording.result(row.variable, row.period),
            unit=row.unit,
            value=format_cell(row.value),
            pinned=format_cell(earlier),
            difference=amounts.number(row.value - earlier, signed=True) if np.isfinite(row.value - earlier) else "",
        )
        for label, row, earlier in zip(labels, now.itertuples(), before, strict=True)
    ]


def _who_gains(setting: Setting, request: Mapping[str, Any]) -> View:
    subject, scenario = setting.subject, setting.scenario
    pinned = Setting(setting.exhibit, request["pinned"]) if isinstance(request.get("pinned"), Mapping) else None
    failure = chance_of_failure(subject.model, scenario) if subject.is_a_project else 0.0
    contents = {
        "answer": the_answer(subject, scenario),
        "failure": amounts.chance(failure) if failure else "",
        "chart": who_gains(subject, scenario) if subject.moving else None,
        "rows": _rows(setting, pinned),
        "pinned": pinned
        and f"{subject.wording.scenario(pinned.scenario)}, with {pinned.in_words or 'the stated values'}",
    }
    return View(contents, partial(gains, subject.model, scenario=scenario), shows_chart=False)


def _picture(setting: Setting, request: Mapping[str, Any]) -> View:
    """A project's cash flows, the results over time, or else the family's own picture."""
    subject, scenario = setting.subject, setting.scenario
    if subject.is_a_project:
        return View({}, partial(cash_flows_and_adoption, subject, scenario))
    if subject.paths:
        return View({}, partial(paths_of_changes, subject, subject.paths, [scenario]))
    illustration = families.illustration(subject, [scenario])
    if illustration is None:
        return View({})
    return View({}, lambda: (families.illustration(subject, [scenario]) or illustration).figure)


def _doubt_of(setting: Setting) -> Doubt | None:
    model = setting.subject.model
    if not is_in_doubt(model, [setting.scenario]):
        return None
    return Doubt(setting.subject, [setting.scenario], Sampling(min(quick_draws(model), _MOST_DRAWS)))


def _how_sure(setting: Setting, request: Mapping[str, Any]) -> View:
    doubt = _doubt_of(setting)
    if doubt is None:
        return View({"doubt": None})
    contents = {
        "doubt": doubt,
        "has_ranges": has_distributions(setting.subject.model),
        "sentences": [*doubt.sentences(setting.scenario), doubt.worth_learning(setting.scenario)],
        "intervals": doubt.intervals(setting.scenario),
    }
    return View(contents, doubt.histograms if doubt.has_histograms else None)


def _what_matters(setting: Setting, request: Mapping[str, Any]) -> View:
    doubt = _doubt_of(setting)
    swings = doubt.swings(setting.scenario, doubt.candidates(setting.scenario)[0]) if doubt else pd.DataFrame()
    return View({"doubt": doubt}, None if swings.empty else partial(tornadoes, swings, setting.subject.wording))


def _sweep(setting: Setting, request: Mapping[str, Any]) -> View:
    """The leading result along the whole of one slider, with the others where they are."""
    if not setting.sliders:
        return View({"swept": None, "sliders": []})
    key = request.get("swept")
    slider = setting.sliders[key if isinstance(key, str) and key in setting.sliders else next(iter(setting.sliders))]
    stated, scenario = setting.stated, setting.scenario
    model = setting.exhibit.model
    points = np.linspace(slider.low, slider.high, _POINTS_IF_SLOW if model.is_slow else _POINTS).tolist()

    def figure_at(value: float) -> float:
        return leading_figure(stated, edited(model, scenario, setting.values | {slider: value}), scenario)

    with task("Sweeping", len(points)) as progress:
        figures = list(progress.counting(each(model, figure_at, points)))
    if blank := int(np.isnan(figures).sum()):
        warn(f"{blank} of the {len(points)} points have no valid answer, and are left out.")
    effect = stated.effect(scenario, stated.featured[0])
    unit = model.results.select(effect.name).column("unit")[0]
    chart = Chart(
        kind="lines",
        title=stated.wording.result(effect.name, effect.when),
        axis=unit if stated.gains or not stated.moving else f"change from the baseline {unit}",
        values=pd.DataFrame({stated.wording.scenario(scenario): figures}, index=points),
        along=f"{slider.label} ({slider.unit})" if slider.unit else slider.label,
    )
    draw = partial(chart_figure, [chart], stated.wording.colours_by_label(), setting.to_hand_on.info.notice)
    return View({"swept": slider, "sliders": list(setting.sliders.values())}, draw)


_VIEWS = {"gains": _who_gains, "picture": _picture, "sureness": _how_sure, "tornado": _what_matters, "sweep": _sweep}


def view_of(setting: Setting, request: Mapping[str, Any]) -> tuple[str, View]:
    """The tab that a request names."""
    name = choose("tab", str(request.get("view")), _VIEWS)
    return name, _VIEWS[name](setting, request)
