"""Finding out whether a herd's derivatives hold on both sides.

Results are smooth only while the same activities run. Where one is just about to start or stop, they have a kink.
Since that depends on the results and the parameters asked for, we look: a small step each way must have equal and
opposite effects.
"""

from collections.abc import Callable

import numpy as np
from jaxtyping import Bool, Float

from agjax.core.errors import listing
from agjax.core.layout import Selection
from agjax.core.model import Slopes
from agjax.core.names import key_of
from agjax.core.params import Params
from agjax.core.result import Result
from agjax.models.herd.parameters import CHOICES

_STEP = 1e-5  # as a share of a parameter, or of one if that is zero
_UNEQUAL = 3e-3  # the share by which the two effects must differ
_NOISE = 1e-10  # as a share of the largest result of the same kind


def _closures_at_edges(params: Params, wrt: Selection) -> list[str]:
    """The lengths and starts that would move an end of a closure across the edge of a period."""
    names = []
    for name in wrt.labels:
        key, _, closure = name.partition(".")
        if key in ("closure", "closure_start"):
            start = float(params[f"closure_start.{closure}"])
            end = start + float(params[f"closure.{closure}"])
            if end.is_integer() or (key == "closure_start" and start.is_integer()):
                names.append(name)
    return names


def _is_in_force(params: Params, name: str) -> bool:
    return bool(params[f"closure.{name.partition('.')[2]}"] > 0)


def _noise(result: Result, of: Selection) -> Float[np.ndarray, " result"]:
    """A change in welfare is the difference of two levels, and has their rounding."""
    largest = {key: float(np.abs(array).max()) for key, array in result.arrays.items()}
    return _NOISE * np.array([largest[key_of(name).replace("welfare", "level")] for name in of.labels])


def _has_kink(solve: Callable[[Params], Result], params: Params, here: Result, asked: Slopes) -> bool:
    """Whether a step in all the parameters at once has effects of different sizes either way, or no solution."""
    values = np.asarray(params.take(asked.wrt))
    uneven = np.random.default_rng(0).uniform(0.5, 1.0, len(values))  # so that two parameters do not cancel
    step = _STEP * uneven * np.where(values == 0, 1.0, np.abs(values))
    middle = np.asarray(here.take(asked.of))
    rise = np.asarray(solve(params.put(asked.wrt, values + step)).take(asked.of)) - middle
    fall = middle - np.asarray(solve(params.put(asked.wrt, values - step)).take(asked.of))
    allowed = _UNEQUAL * np.maximum(np.abs(rise), np.abs(fall)) + _noise(here, asked.of)
    return not np.all(np.abs(rise - fall) <= allowed)


def _kinds_with_kinks(
    solve: Callable[[Params], Result], params: Params, asked: Slopes, is_skipped: Bool[np.ndarray, " parameter"]
) -> list[str]:
    """Each kind of parameter is tried as a whole. One that has a kink is named, as a pattern if it has several."""
    here = solve(params)
    keys = np.array([key_of(name) for name in asked.wrt.labels])
    can_move = np.isfinite(params.take(asked.wrt)) & ~np.isin(keys, CHOICES) & ~is_skipped
    names = []
    for key in dict.fromkeys(keys[can_move]):
        kind = asked.wrt.part(np.flatnonzero(can_move & (keys == key)))
        if _has_kink(solve, params, here, asked._replace(wrt=kind)):
            names.append(kind.labels[0] if len(kind) == 1 else f"one or more of {key}.*")
    return names


def kink_warnings(solve: Callable[[Params], Result], params: Params, asked: Slopes) -> list[str]:
    warnings = []
    at_edges = _closures_at_edges(params, asked.wrt)
    if in_force := [name for name in at_edges if _is_in_force(params, name)]:
        warnings.append(
            f"results have a kink in {listing(in_force)}, since the closure starts or ends just as a period does. "
            "The derivatives are those of a longer or a later closure, and do not hold for a shorter or an earlier one."
        )
    if found := _kinds_with_kinks(solve, params, asked, is_skipped=np.isin(asked.wrt.labels, at_edges)):
        warnings.append(
            f"results have a kink in {listing(found, most=len(found))}: a small rise and a small fall have effects of "
            "different sizes, so those derivatives are not reliable. Compare two runs instead."
        )
    return warnings
