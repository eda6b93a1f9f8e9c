"""What a reader sees for each name, and the colour of each scenario."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Self

import pandas as pd

from agjax.analysis.frames import labels_of, periods_of
from agjax.core.labels import LABEL_COLUMNS, OF_A_SCENARIO, Labels, Words
from agjax.core.model import Model
from agjax.reporting.colours import GREY, colour


class Wording:
    """A name that nothing labels is shown as it is."""

    def __init__(self, labels: Labels, scenarios: Sequence[str], periods: set[str]) -> None:
        self._labels = labels
        self._periods = periods
        self._of_scenarios = _distinct(scenarios, self._own_label)
        shocked = [name for name in scenarios if name != "base"]
        self._colours = {name: colour(number) for number, name in enumerate(shocked)}

    @classmethod
    def of(cls, model: Model) -> Self:
        """Scenarios that change something get the first colours, since others are seldom drawn."""
        scenarios = sorted(model.scenarios, key=lambda name: not model.info.scenarios.get(name))
        return cls(labels_of(model), scenarios, periods_of(model))

    @classmethod
    def in_table(cls, frame: pd.DataFrame) -> Self:
        """From the labels that travel with a table."""
        words: dict[str, Words] = {}
        for column, of_labels in LABEL_COLUMNS.items():
            if of_labels in frame:
                prefix = OF_A_SCENARIO * (column == "scenario")
                pairs = frame[[column, of_labels]].drop_duplicates().to_numpy()
                words |= {prefix + name: Words(label) for name, label in pairs}
        return cls(Labels(words), list(frame["scenario"].unique()) if "scenario" in frame else [], set())

    def result(self, name: str, period: str = "") -> str:
        label = self._labels.of(name).label or name
        return f"{label}, {period}" if period else label

    def party(self, name: str) -> str:
        """Who it is that a gain goes to: the part of its label after any colon."""
        return self.result(name).rpartition(": ")[2]

    def parameter(self, name: str) -> str:
        stem, bracket, remark = name.partition(" (the ")  # as in the name of a scenario's own draw
        return (self._labels.of_parameter(stem, self._periods).label or stem) + bracket + remark

    def scenario(self, name: str) -> str:
        return self._of_scenarios.get(name) or self._own_label(name)

    def _own_label(self, scenario: str) -> str:
        return self._labels.of_scenario(scenario).label or scenario

    def description(self, name: str) -> str:
        """Of a result or a parameter."""
        return self._labels.of_parameter(name, self._periods).description

    def scenario_description(self, name: str) -> str:
        return self._labels.of_scenario(name).description

    def colour(self, scenario: str) -> str:
        return self._colours.get(scenario, GREY if self._colours else colour(0))

    def colours_by_label(self) -> dict[str, str]:
        return {self.scenario(name): self.colour(name) for name in (*self._colours, "base")}

    def worded(self, frame: pd.DataFrame) -> pd.DataFrame:
        """A table with labels in place of its names."""
        lookups = {"variable": self.result, "parameter": self.parameter, "scenario": self.scenario}
        lookups["against"] = self.scenario
        present = {column: lookup for column, lookup in lookups.items() if column in frame}
        words = {column: _distinct(frame[column].unique(), lookup) for column, lookup in present.items()}
        return frame.assign(**{column: frame[column].map(labels) for column, labels in words.items()})


def _distinct(names: Sequence[str], lookup: Callable[[str], str]) -> Mapping[str, str]:
    """Each name's label, with the name beside it if another has the same."""
    labels = {name: lookup(name) for name in names}
    uses = Counter(labels.values())
    return {name: label if uses[label] == 1 else f"{label} ({name})" for name, label in labels.items()}
