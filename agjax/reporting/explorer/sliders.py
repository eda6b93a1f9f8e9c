"""The values that a reader can move: a scenario's shocks, and the parameters that matter most to its result."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Literal, NamedTuple

import numpy as np

from agjax.analysis.decomposition.shocks import without_shocks
from agjax.analysis.execution.progress import task
from agjax.analysis.execution.side_by_side import each
from agjax.analysis.priors.stated import governing_entries
from agjax.core.layout import Selection
from agjax.core.model import Model
from agjax.core.names import key_of
from agjax.core.overrides import CHANGES
from agjax.core.reach import Rule
from agjax.core.roles import Role
from agjax.reporting.subject import Subject

_MOST_OF_SHOCKS = 5
_MOST_OF_PARAMETERS = 6
_MOST_TRIED = 400  # parameters, of a quick model
_MOST_TRIED_IF_SLOW = 8
_LARGE = 5_000  # results, from which a model counts as slow

_REACH = 0.5  # of a parameter's slider each way, as a share of its value
_NUDGE = 0.1  # of that reach, to see how much the parameter matters
_STEPS = 100  # roughly, along a slider
_MATTERS = 1e-6  # as a share of the largest effect


class Slider(NamedTuple):
    """Moving it is like editing one number in the model file. A list of numbers moves in per cent of what is stated."""

    world: Literal["base", "scenario"]
    name: str  # of a parameter, or of a scenario's entry
    label: str
    start: float
    low: float
    high: float
    unit: str = ""
    scales_a_list: bool = False
    least_step: float = 0.0

    @property
    def key(self) -> str:
        return f"{self.world}:{self.name}"

    @property
    def step(self) -> float:
        return max(10.0 ** math.floor(math.log10((self.high - self.low) / _STEPS)), self.least_step)


def edited(model: Model, scenario: str, values: Mapping[Slider, float]) -> Model:
    """The model as if its file held these values."""
    entries = dict(model.info.scenarios.get(scenario, {}))
    in_base: dict[str, Any] = {}
    for slider, value in values.items():
        if slider.world == "base":
            in_base[slider.name] = {"percent": value - 100} if slider.scales_a_list else value
        else:
            how, amount = _change_in(entries[slider.name])
            amount = (np.asarray(amount) * value / 100).tolist() if slider.scales_a_list else value
            entry = entries[slider.name]
            entries[slider.name] = {**entry, how: amount} if isinstance(entry, Mapping) else amount
    model = model.rebased(in_base)
    return model.with_info(scenarios={**model.info.scenarios, scenario: entries}) if entries else model


def _change_in(entry: Any) -> tuple[str, Any]:
    """Whether a scenario's entry is a level, an addition or a percentage, and its amount."""
    if not isinstance(entry, Mapping):
        return "level", entry
    return next((how, entry[how]) for how in CHANGES if how in entry)


def _of_a_list(world: Literal["base", "scenario"], name: str, label: str, reach: float) -> Slider:
    return Slider(world, name, label, 100.0, 100 * (1 - reach), 100 * (1 + reach), "% of stated", scales_a_list=True)


def _within(slider: Slider, chosen: Selection) -> Slider:
    """Cut to the values that its parameters can take."""
    low, high = float(chosen.column("lower").max()), float(chosen.column("upper").min())
    return slider._replace(low=max(slider.low, low), high=min(slider.high, high), unit=chosen.column("unit")[0])


def _of_shocks(subject: Subject, scenario: str) -> Iterator[Slider]:
    """Each runs from no shock to twice the stated one."""
    model = subject.model
    for name, entry in model.info.scenarios.get(scenario, {}).items():
        how, amount = _change_in(entry)
        label = subject.wording.parameter(name)
        chosen = model.params.layout.select(name)
        if not np.isfinite(amount).all():
            continue
        if np.ndim(amount):
            yield _of_a_list("scenario", name, label, reach=_REACH)
            continue
        none = float(np.nan_to_num(model.params.take(chosen)[0], posinf=0.0, neginf=0.0)) if how == "level" else 0.0
        reach = abs(amount - none) or _REACH * (abs(amount) or 1.0)
        slider = Slider("scenario", name, label, float(amount), amount - reach, amount + reach)
        if key_of(name) in (*model._switches, *model._terms_of_shocks):
            slider = slider._replace(least_step=1.0)
        yield _within(slider, chosen) if how == "level" else slider._replace(unit="%" if how == "percent" else "added")


def _of_parameters(subject: Subject) -> Iterator[Slider]:
    """Those with distributions come first, as they are known to be in doubt."""
    model = subject.model
    layout = model.params.layout
    doubted = layout.columns["variable"][list(governing_entries(layout, model.info.uncertainty, ""))]
    for name in dict.fromkeys([*doubted, *layout.names]):
        chosen = layout.select(name)
        values = np.asarray(model.params.take(chosen))
        is_a_choice = key_of(name) in (*model._switches, *model._terms_of_shocks)
        if is_a_choice or chosen.column("role")[0] == Role.SHOCK or not np.isfinite(values).all() or not values.any():
            continue
        label = subject.wording.parameter(name)
        if len(values) > 1:
            yield _of_a_list("base", name, label, reach=_REACH)
        else:
            value = float(values[0])
            reach = _REACH * abs(value)
            yield _within(Slider("base", name, label, value, value - reach, value + reach), chosen)


def _tried(subject: Subject) -> list[Slider]:
    model = subject.model
    most = _MOST_TRIED_IF_SLOW if model.is_slow or model.results.size > _LARGE else _MOST_TRIED
    return [slider for slider, _ in zip(_with_room(_of_parameters(subject)), range(most), strict=False)]


def _with_room(sliders: Iterable[Slider]) -> Iterator[Slider]:
    return (slider for slider in sliders if slider.low < slider.high)


def _is_overruled(model: Model, slider: Slider) -> bool:
    """By a value that is set for the run."""
    return bool((Rule(model, model.params.layout.select(slider.name)).set_for_run.slope == 0).all())


def leading_figure(subject: Subject, model: Model, scenario: str) -> float:
    """The subject's leading result in an edited model: its change, if results are levels. NaN if it does not solve."""
    label = subject.effect(scenario, subject.featured[0]).label
    solved = model.solve(model.scenario(scenario))
    figure = float(solved[label]) if solved.valid else math.nan
    if subject.gains or not subject.moving:
        return figure
    return figure - float(model.solve(without_shocks(model, scenario))[label])


def sliders_for(subject: Subject, scenario: str) -> list[Slider]:
    """A parameter matters by how far the leading result moves when it is nudged."""
    model = subject.model
    at_start = leading_figure(subject, model, scenario)

    def effect(slider: Slider) -> float:
        far_end = max(slider.low, slider.high, key=lambda end: abs(end - slider.start))
        nudged = edited(model, scenario, {slider: slider.start + _NUDGE * (far_end - slider.start)})
        return float(np.nan_to_num(abs(leading_figure(subject, nudged, scenario) - at_start)))

    tried = _tried(subject)
    with task("Finding what matters most", len(tried)) as progress:
        effects = dict(zip(tried, progress.counting(each(model, effect, tried)), strict=True))
    least = _MATTERS * max(effects.values(), default=0.0)
    ranked = sorted((slider for slider in tried if effects[slider] > least), key=lambda slider: -effects[slider])
    of_shocks = [slider for slider in _with_room(_of_shocks(subject, scenario)) if not _is_overruled(model, slider)]
    return [*of_shocks[:_MOST_OF_SHOCKS], *ranked[:_MOST_OF_PARAMETERS]]
