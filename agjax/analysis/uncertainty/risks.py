"""What is asked of a run's draws beyond their moments: quantiles, and the chances of passing thresholds."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from jaxtyping import Bool, Float, Int

from agjax.analysis.frames import select_results
from agjax.analysis.uncertainty.tally import count_rows
from agjax.core.errors import InputError
from agjax.core.layout import Selection
from agjax.core.model import Model
from agjax.core.rounding import ROUNDING

# One number or several for every result, or those for each name or pattern.
Thresholds: TypeAlias = float | Iterable[float] | Mapping[str, float | Iterable[float]]

USUAL_LEVELS = (0.025, 0.5, 0.975)
_SIGNS = {"above": 1.0, "below": -1.0}


def quantile_column(level: float) -> str:
    """q05 for 0.05, q50 for 0.5 and q975 for 0.975."""
    return "q" + np.format_float_positional(level, precision=12, trim="-").removeprefix("0.").ljust(2, "0")


def threshold_column(side: str, value: float) -> str:
    """Such as p_above_1."""
    return f"p_{side}_{value + 0.0:.12g}"


class Threshold(NamedTuple):
    side: str  # "above" or "below"
    value: float
    is_asked: Bool[np.ndarray, " result"]

    def passes(self, values: Float[np.ndarray, "result draw"]) -> Int[np.ndarray, " result"]:
        """The draws that pass it by more than rounding."""
        return count_rows(_SIGNS[self.side] * (values - self.value) > ROUNDING * abs(self.value))


class Risks(NamedTuple):
    levels: tuple[float, ...] = USUAL_LEVELS  # which always come first
    thresholds: tuple[Threshold, ...] = ()

    def for_a_checkpoint(self, draws_failure: bool) -> list[object] | None:
        """None if nothing unusual is asked."""
        if self.levels == USUAL_LEVELS and not self.thresholds and not draws_failure:
            return None
        return [self.levels, [threshold_column(each.side, each.value) for each in self.thresholds], draws_failure]


def read_risks(
    model: Model, of: Selection, quantiles: Iterable[float], *, above: Thresholds, below: Thresholds
) -> Risks:
    levels = _numbers(quantiles, "quantile")
    for level in levels:
        if not 0 < level < 1:
            meant = f" For {level:g}%, write {level / 100:g}." if 1 < level < 100 else ""
            raise InputError(f"a quantile must be above 0 and below 1, and not {level:g}.{meant}")
    by_column = {quantile_column(level): level for level in reversed([*USUAL_LEVELS, *levels])}
    thresholds = (*_thresholds(model, of, "above", above), *_thresholds(model, of, "below", below))
    return Risks((*USUAL_LEVELS, *sorted(set(by_column.values()) - set(USUAL_LEVELS))), thresholds)


def _numbers(stated: Any, what: str) -> list[float]:
    try:
        numbers = [float(number) for number in (stated if isinstance(stated, Iterable) else [stated])]
    except (TypeError, ValueError):
        numbers = [math.nan]
    if isinstance(stated, str) or not all(map(math.isfinite, numbers)):
        raise InputError(f"{stated!r:.60} is no {what}. Give a finite number, or a list of them.")
    return numbers


def _thresholds(model: Model, of: Selection, side: str, stated: Thresholds) -> list[Threshold]:
    asked: dict[float, np.ndarray] = {}
    for pattern, values in (stated if isinstance(stated, Mapping) else {"*": stated}).items():
        is_named = np.isin(of.index, select_results(model, pattern).index)
        if not is_named.any():
            raise InputError(f'"{pattern}" has a threshold, but is not among the results asked for. Add it to them.')
        for value in _numbers(values, "threshold"):
            asked[value] = asked.get(value, False) | is_named
    return [Threshold(side, value, is_asked) for value, is_asked in asked.items()]
