"""How a drawn or fitted value of a parameter reaches each scenario.

The value replaces the base, and the scenario's own overrides then apply: a level is kept, and an addition
or a percentage goes on top. A shock (zero in the base, and set by some scenario) is the reverse: the value
replaces the scenario's level, and scenarios that do not set it stay without it.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from agjax.core.model import Model
from agjax.core.names import Selection


def _line(model: Model, chosen: Selection, overrides: Mapping[str, Any]) -> tuple[np.ndarray, np.ndarray]:
    at_zero, at_one = (model.params.put(chosen, np.full(len(chosen), x)).set(overrides).take(chosen) for x in (0, 1))
    with np.errstate(invalid="ignore"):
        return at_zero, np.nan_to_num(np.round(at_one - at_zero, 12))


def sets(model: Model, scenario: str, chosen: Selection) -> np.ndarray:
    """Which of the chosen parameters this scenario sets to a level."""
    return _line(model, chosen, model.info.scenarios.get(scenario, {}))[1] == 0


def shocks(model: Model, chosen: Selection, among: Iterable[str]) -> np.ndarray:
    return (model.params.take(chosen) == 0) & np.any([sets(model, name, chosen) for name in among], axis=0)


def overlay(
    model: Model, scenario: str, chosen: Selection, shock: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """`offset` and `slope` such that a value x becomes `offset + slope * x` in this scenario."""
    shock = shocks(model, chosen, model.scenarios) if shock is None else shock
    offset, slope = _line(model, chosen, model.info.scenarios.get(scenario, {}))
    offset, slope = np.where(shock & (slope == 0), 0.0, offset), np.where(shock, slope == 0, slope)
    last_offset, last_slope = _line(model, chosen, model.info.pinned)
    return last_offset + last_slope * np.where(last_slope == 0, 0.0, offset), last_slope * slope
