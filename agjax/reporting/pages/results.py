"""The tables of a report's results, each narrow enough for a phone."""

from collections.abc import Sequence

from agjax.reporting import amounts
from agjax.reporting.cells import TextTable
from agjax.reporting.pages.parts import table, with_aside
from agjax.reporting.subject import NEGLIGIBLE, Effect, Subject

_SCENARIOS_ACROSS = 3
_MOST_RESULTS = 60


def _label(subject: Subject, name: str, unit: str) -> str:
    wording = subject.wording
    return with_aside(wording.result(name), ". ".join(filter(None, [unit, wording.description(name)])))


def single_figures(subject: Subject, scenarios: Sequence[str]) -> list[TextTable]:
    """The results with no periods, a few scenarios at a time. Those that are zero throughout are left out."""
    names = [name for name in subject.headline if not subject.model.results.select(name).column("period")[0]]
    if not names:
        return []
    shown = [*scenarios, "base"] if subject.moving and not subject.gains else scenarios
    frame = subject.table(list(dict.fromkeys(shown)), names)
    values = frame.pivot(index="variable", columns="scenario", values="value").loc[names, frame["scenario"].unique()]
    is_telling = values.abs().max(axis=1) > NEGLIGIBLE
    values = values[is_telling] if is_telling.any() else values
    units = dict(zip(frame["variable"], frame["unit"], strict=True))
    tables = []
    for first in range(0, len(values.columns), _SCENARIOS_ACROSS):
        part = values.iloc[:, first : first + _SCENARIOS_ACROSS]
        rows = [[_label(subject, name, units[name]), *map(amounts.number, row)] for name, row in part.iterrows()]
        tables.append(table(["Result", *map(subject.wording.scenario, part.columns)], rows))
    return tables


def _measure(subject: Subject, scenario: str, effect: Effect) -> str:
    """A change in per cent is given with the baseline of its largest."""
    if not effect.is_relative:
        return effect.unit
    row = subject.table(scenario, effect.label).iloc[0]
    return f"%, of {amounts.amount(subject.baseline(scenario, effect.label)[0], row['unit'])} in {effect.when}"


def over_time(subject: Subject, scenario: str) -> TextTable:
    """One scenario's paths: their largest changes and their last or, if it changes nothing, their levels."""
    names = [name for name in subject.headline if subject.model.results.select(name).column("period")[0]]
    names = names[:_MOST_RESULTS]
    if not names:
        return table([], [])
    if scenario not in subject.moving:
        paths = [rows for _, rows in subject.table(scenario, names).groupby("variable", sort=False)]
        rows = [
            [
                _label(subject, path["variable"].iloc[0], path["unit"].iloc[0]),
                *map(amounts.number, path["value"].iloc[[0, -1]]),
            ]
            for path in paths
        ]
        return table(["Result", "At first", "At the end"], rows)
    rows = [
        [
            _label(subject, effect.name, _measure(subject, scenario, effect)),
            amounts.number(effect.largest, signed=True),
            effect.when,
            amounts.number(effect.amounts[-1], signed=True),
        ]
        for effect in (subject.effect(scenario, name) for name in names)
        if effect.size > NEGLIGIBLE
    ]
    return table(["Change from the baseline", "Largest", "In", "At the end"], rows)
