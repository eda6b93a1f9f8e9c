"""Switching values: how far one parameter must move for a result to reach a threshold."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from agjax.analysis.execution.progress import task
from agjax.analysis.execution.side_by_side import each
from agjax.analysis.frames import Scenarios, gather, place, select_parameters, select_results
from agjax.analysis.run import checked_solve
from agjax.analysis.what_if.crossing import Crossing, Kind, nearest_crossing
from agjax.analysis.what_if.varying import Point, Varied
from agjax.core.errors import InputError, listing, located, warn
from agjax.core.layout import Selection
from agjax.core.model import Model
from agjax.core.names import Patterns
from agjax.core.overrides import by_precedence
from agjax.core.reach import Reach, Values, read_applies
from agjax.core.rounding import ROUNDING


class _Row(NamedTuple):
    start: float
    value: float
    note: str


def breakeven(
    model: Model,
    of: str,
    vary: Patterns,
    equals: float = 0.0,
    *,
    scenario: Scenarios = None,
    against: str | None = None,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    applies: str | None = None,
) -> pd.DataFrame:
    """Find the value of each parameter, with the others as they are, at which a result equals a threshold.

    The value given is the one nearest to the start. The search covers the parameter's whole range, or about a thousand
    times its size each way, and ends where the model stops solving. Values are placed as they are by `sweep`.

    Args:
        model: The model to solve.
        of: One result, with its period if it has periods.
        vary: The parameters' names or patterns. The periods of a series move together, in proportion.
        equals: The threshold.
        scenario: A scenario's name, or several. By default, all.
        against: A scenario to compare each with. It is then the change from that which equals the threshold.
        bounds: The lowest and highest values to try, by name or pattern.
        applies: As for `sweep`.

    Returns:
        A table of `scenario`, `parameter`, its `start`, its switching `value`, the `percent_change` in its size, and
        a `note`. Where there is no such value it is NaN, and the note says what was tried.

    Example:
        >>> model = agjax.from_function(lambda p: {"margin": 2 * p["price"] - p["cost"]}, {"price": 300, "cost": 450})
        >>> agjax.breakeven(model, "margin", ["price", "cost"])[["parameter", "start", "value"]]
          parameter  start  value
        0     price  300.0  225.0
        1      cost  450.0  600.0
    """
    result = _one_result(model, of)
    if not math.isfinite(equals):
        raise InputError(f"the threshold is {equals}. Give a finite number.")
    parts = _by_name(model, vary)
    ranges = _ranges(model, parts, bounds or {})
    meaning = read_applies(applies)

    frames = []
    for name, params in model.pick_scenarios(scenario).items():
        checked_solve(model, name, params)
        questions = {
            parameter: _Question(
                Varied(model, name, {parameter: its_values}, among=[name], against=against, applies=meaning),
                result,
                equals,
                *ranges[parameter],
            )
            for parameter, its_values in parts.items()
        }
        frames.append(_answers(model, name, questions))
    return gather(model, frames)


def _one_result(model: Model, of: str) -> Selection:
    result = select_results(model, of)
    if len(result) != 1:
        with located(model.info.origin):
            raise InputError(f"a switching value is for one result. Choose one of: {listing(result.labels)}.")
    return result


def _by_name(model: Model, vary: Patterns) -> dict[str, Selection]:
    """The values under each name that a pattern matches. Some periods of a series go by their own label."""
    parts = {}
    for pattern in [vary] if isinstance(vary, str) else list(vary) or [""]:
        chosen = select_parameters(model, pattern)
        names = chosen.column("variable")
        for name in dict.fromkeys(names):
            part = chosen.part(np.flatnonzero(names == name))
            span = ":".join(dict.fromkeys(part.column("period")[[0, -1]]))
            parts[name if len(part) == len(select_parameters(model, name)) else f"{name}.{span}"] = part
    return parts


def _ranges(
    model: Model, parts: Mapping[str, Selection], bounds: Mapping[str, tuple[float, float]]
) -> dict[str, tuple[float, float]]:
    """The range to search for each parameter: what its meaning allows, within any bounds that were given."""
    stated = dict.fromkeys(parts, (-math.inf, math.inf))
    for pattern, (low, high) in by_precedence(bounds):
        bounded = select_parameters(model, pattern).index
        matched = [name for name, part in parts.items() if np.isin(part.index, bounded).any()]
        if not matched:
            raise InputError(f'"{pattern}" has bounds, but is not varied. Vary it, or leave out its bounds.')
        stated |= dict.fromkeys(matched, (low, high))
    ranges = {}
    for name, part in parts.items():
        low = max(stated[name][0], part.column("lower").max())
        high = min(stated[name][1], part.column("upper").min())
        if not low < high:
            raise InputError(f'the bounds for "{name}" leave no values that it can take. Give the lower one first.')
        ranges[name] = (float(low), float(high))
    return ranges


class _Question:
    """The search for one parameter's switching value. A series is known by its largest value."""

    def __init__(self, varied: Varied, result: Selection, threshold: float, low: float, high: float) -> None:
        self.varied = varied
        self._result = result
        self._threshold = threshold
        self._low = low
        self._high = high
        sizes = np.abs(varied.start)
        self._leading = int(np.where(np.isfinite(sizes), sizes, -1.0).argmax())
        self._start = float(varied.start[self._leading])

    def _values(self, value: float) -> Values:
        if self._start == 0 or not math.isfinite(self._start):
            return np.full(len(self.varied.start), value)
        is_set = np.isfinite(self.varied.start)
        return np.where(is_set, np.where(is_set, self.varied.start, 0.0) / self._start * value, self.varied.start)

    def _point(self, value: float) -> Point:
        return self.varied.at(self._values(value), self._result)

    def _gap(self, value: float) -> float:
        reached = float(self._point(value).change[0])
        gap = reached - self._threshold
        if not math.isfinite(gap):
            return math.nan
        return 0.0 if abs(gap) <= ROUNDING * abs(self._threshold) else gap

    def _origin(self) -> float:
        """Where the search starts, which is NaN if there is no number to start from."""
        nearest = (
            (self._low + self._high) / 2 if math.isnan(self._start) else min(max(self._start, self._low), self._high)
        )
        return nearest if math.isfinite(nearest) else math.nan

    def answer(self) -> _Row:
        origin = self._origin()
        if (self.varied.reach == Reach.NOTHING).all():
            return self._none("this scenario does not set it")
        if self.varied.pinned:
            return self._none("it is set for the run")
        if math.isnan(origin):
            return self._none("it has no finite value to start from, so give bounds for it")
        if origin != self._start and self._gap(origin) == 0:
            return self._none(f"the result is at the threshold already, at {origin:.4g}")
        if math.isnan(self._gap(origin)):
            return self._none(f"the result has no value at {origin:.4g}, so no search was made")
        crossing = nearest_crossing(self._gap, origin, self._low, self._high)
        if crossing.kind == Kind.NONE:
            return self._none(self._what_was_tried(crossing))
        notes = []
        if crossing.kind == Kind.JUMP:
            notes.append("the result jumps past the threshold here, and never equals it")
        if len(np.unique(self.varied.start[self.varied.reach != Reach.NOTHING])) > 1:
            period = self.varied.rule.chosen.column("period")[self._leading]
            notes.append(f"this is for period {period}, and other periods move in proportion")
        return _Row(self._start, crossing.place, "; ".join(notes))

    def caveats(self, value: float) -> list[str]:
        """Those of a run at a switching value, if there is one."""
        return [] if math.isnan(value) else self._point(value).caveats + self.varied.doubts(self._values(value))

    def _none(self, reason: str) -> _Row:
        return _Row(self._start, math.nan, f"none: {reason}")

    def _what_was_tried(self, crossing: Crossing) -> str:
        span = f"from {crossing.low:.6g} to {crossing.high:.6g}"
        nearest, *at_ends = (self._gap(value) for value in (crossing.place, crossing.low, crossing.high))
        if np.allclose(at_ends, nearest, rtol=1e-9, atol=0.0):
            return f"{span} it does not move the result"
        return f"{span} the result gets no nearer than {nearest + self._threshold:.4g}"


def _answers(model: Model, scenario: str, questions: Mapping[str, _Question]) -> pd.DataFrame:
    for question in questions.values():
        question.varied.warn_of_baseline()
    with task(f"Searching {scenario}", len(questions)) as progress:
        rows = list(progress.counting(each(model, _Question.answer, list(questions.values()))))
    for (parameter, question), row in zip(questions.items(), rows, strict=True):
        for caveat in question.caveats(row.value):
            warn(f"at {parameter} = {row.value:.4g}: {caveat}", place(model, scenario))
    start = np.array([row.start for row in rows])
    value = np.array([row.value for row in rows])
    has_size = np.isfinite(start) & (start != 0)
    size = np.where(has_size, start, np.nan)
    return pd.DataFrame(
        {
            "scenario": scenario,
            "parameter": list(questions),
            "start": start,
            "value": value + 0.0,
            "percent_change": 100 * (value / size - 1),
            "note": [row.note for row in rows],
        }
    )
