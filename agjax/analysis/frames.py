"""The shapes of the tables that analyses return."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from agjax.core.errors import AgjaxError, InputError, SolveError, located, warn
from agjax.core.model import Model
from agjax.core.names import Patterns, Selection
from agjax.core.params import Params
from agjax.core.result import Result

Scenarios = str | Sequence[str] | None


@dataclass(frozen=True, repr=False)
class Tabular:
    """The outcome of an analysis, which shows itself as its `summary` table."""

    summary: pd.DataFrame

    def to_frame(self) -> pd.DataFrame:
        return self.summary

    def __repr__(self) -> str:
        return repr(self.summary)

    def _repr_html_(self) -> str:
        return self.summary._repr_html_()


def select_results(model: Model, of: Patterns | None) -> Selection:
    with located(model.info.origin):
        return model.results.select("*" if of is None else of)


def select_parameters(model: Model, names: Patterns) -> Selection:
    with located(model.info.origin):
        return model.params.layout.select(names)


def labelled(scenario: str, of: Selection, parameters: Sequence[str] | None = None, **columns: Any) -> pd.DataFrame:
    """A row for each result, or for each result and parameter, with `columns` broadcast to fit."""
    shape = (len(of),) if parameters is None else (len(of), len(parameters))
    table: dict[str, Any] = {"scenario": scenario}
    table.update({key: np.repeat(of.column(key), np.prod(shape[1:], dtype=int)) for key in ("variable", "period")})
    if parameters is not None:
        table["parameter"] = np.tile(np.array(parameters, object), len(of))
    table.update({key: np.broadcast_to(values, shape).ravel() for key, values in columns.items()})
    return pd.DataFrame(table)


def gather(model: Model, frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Join the scenarios' tables. A model's notice becomes a column, so that it travels with the numbers."""
    frame = frames[0] if len(frames) == 1 else pd.concat(frames, ignore_index=True)
    return frame.assign(notice=model.info.notice) if model.info.notice else frame


def place(model: Model, scenario: str) -> str:
    return f"{model.info.origin}: scenario {scenario}" if model.info.origin else f"scenario {scenario}"


def checked_solve(model: Model, scenario: str, params: Params, derivatives: bool = False) -> Result:
    """Solve, raising the most telling error if that fails, and passing on every caveat."""
    with located(place(model, scenario)):
        findings = model.check(params)
        errors: dict[str, type[AgjaxError]] = {"error": InputError, "unsolvable": SolveError}
        for level, error in errors.items():
            if messages := [finding.message for finding in findings if finding.level == level]:
                raise error("\n".join(messages[:10]))
        result = model.solve(params).require()
    found = [finding.message for finding in findings]
    for message in found + [m for m in result.warnings(derivatives) if not any(f.startswith(m) for f in found)]:
        warn(f"{place(model, scenario)}: {message}")
    return result


def run(model: Model, scenario: Scenarios = None, of: Patterns | None = None) -> pd.DataFrame:
    """Check and solve scenarios (by default all): a table of scenario, variable, period, value and unit."""
    chosen = select_results(model, of)
    frames = [
        labelled(name, chosen, value=checked_solve(model, name, params).take(chosen) + 0.0, unit=chosen.column("unit"))
        for name, params in model.pick_scenarios(scenario).items()
    ]
    return gather(model, frames)
