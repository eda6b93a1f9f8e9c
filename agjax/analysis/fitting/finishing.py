"""Taking a fit the rest of the way, and testing that it is a best fit, whichever method brought it near.

A point passes if the Gauss-Newton step from it is negligible, for every parameter or for every target, each
against its own size; and if no point tried around it fits better. No test is on the total loss, in which a large
target would hide a small one.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from agjax.analysis.fitting.box import Among, Box, Point
from agjax.analysis.fitting.linear_fit import LinearFit, without_rounding_slopes
from agjax.analysis.fitting.probes import far_points, near_points
from agjax.analysis.fitting.targets import HostMisfit

AT_BOUND = 1e-9  # the share of its size within which a parameter is at a bound
_ACROSS_A_KINK = 1e-6  # the share by which to move, to read the slopes on its other side
_SHORTEST_STEP = 1e-7
_LONGEST_RETRY = 1e3  # in parameters' sizes
_CORRECTIONS = 4
_ROUNDING_OF_A_SOLVE = 1e-9  # as a share of a result


class _Tolerance(NamedTuple):
    """A step is negligible if below a share of each parameter, or if it moves each result by less than these."""

    of_parameter: float
    of_target: float
    of_error: float


_STRICT = _Tolerance(of_parameter=1e-8, of_target=1e-13, of_error=1e-8)
_LOOSE = _Tolerance(of_parameter=1e-5, of_target=1e-9, of_error=1e-4)  # once no step can, or may, be taken


class Ending(NamedTuple):
    x: Point
    steps: int
    converged: bool
    is_unbeaten: bool  # whether no point tried around it fits better
    left_plateau: Among  # the parameters that were found far from where the targets did not depend on them


@dataclass(frozen=True)
class FitPoint:
    """The misfit at `x`, and what can be done from there."""

    misfit: HostMisfit
    box: Box
    x: Point

    @cached_property
    def errors(self) -> np.ndarray:
        return self.misfit.errors(self.x)

    @cached_property
    def targets(self) -> np.ndarray:
        return np.abs(self.misfit.traced.value / self.misfit.traced.scale)

    @cached_property
    def size(self) -> Point:
        return np.maximum(np.abs(self.x), self.box.size)

    @cached_property
    def slopes(self) -> np.ndarray:
        """On a bound where they are not finite, as a square root's are at zero, those just inside it."""
        found = self.slopes_at(self.x)
        if np.isfinite(found).all():
            return found
        at_lower, at_upper = self.box.touches(self.x, AT_BOUND)
        return self.slopes_at(self.x + AT_BOUND * self.box.size_at(self.x) * (1.0 * at_lower - at_upper))

    def slopes_at(self, x: Point) -> np.ndarray:
        return without_rounding_slopes(self.misfit.slopes(x), self.targets + np.abs(self.errors), self.size)

    def fit_within_bounds(self, sides: list[np.ndarray]) -> tuple[LinearFit, Among]:
        """The linear fit, and the parameters that it holds at a bound because it would push them through."""
        at_lower, at_upper = self.box.touches(self.x, AT_BOUND)

        def fit_holding(held: Among) -> tuple[LinearFit, Among]:
            fit = LinearFit(sides, self.size, ~held)
            step = fit.step(self.errors)
            return fit, (at_lower & (step < 0)) | (at_upper & (step > 0))

        held = np.zeros(len(self.x), bool)
        fit, pushed_out = fit_holding(held)
        while pushed_out.any():
            held[np.argmax(pushed_out)] = True
            fit, pushed_out = fit_holding(held)
        for released in np.flatnonzero(held):  # one that was held early may want to come in, now that others are
            fewer = held & (np.arange(len(held)) != released)
            freer, pushed_out = fit_holding(fewer)
            if not pushed_out.any():
                fit, held = freer, fewer
        return fit, held

    def is_negligible(self, step: Point, tolerance: _Tolerance) -> bool:
        is_small = np.abs(step) <= tolerance.of_parameter * np.abs(self.x)
        effect = np.abs(self.slopes @ np.where(is_small, 0.0, step))
        return bool((effect <= tolerance.of_target * self.targets + tolerance.of_error * np.abs(self.errors)).all())

    def gain(self, errors: Float[np.ndarray, " target"], rounding: float) -> float:
        """How much lower the loss is with these errors, less what rounding could account for.

        It is summed target by target, so that one that has not moved cancels exactly, however large it is.
        """
        with np.errstate(all="ignore"):
            change = self.errors - errors
            doubt = rounding * (self.targets + np.abs(self.errors)) * np.abs(self.errors) * (change != 0)
            return float(np.nan_to_num(np.sum(change * (self.errors + errors) - doubt), nan=-np.inf))


def finish(misfit: HostMisfit, box: Box, x: Point, steps: int, first_errors: Float[np.ndarray, " target"]) -> Ending:
    """Improve on `x` for at most `steps` steps. `first_errors` are those at the start of the whole search."""
    left_plateau = np.zeros(len(x), bool)
    for taken in range(steps + 1):
        point = FitPoint(misfit, box, x)
        is_level, better = _follow_slopes(point, first_errors, _STRICT if taken < steps else _LOOSE)
        if better is None:
            better, is_far = _look_around(point, is_level, first_errors)
            if better is None:
                return Ending(x, taken, is_level, True, left_plateau)
            left_plateau |= is_far & (better != x) & (taken < steps)
        if taken < steps:
            x = better
    return Ending(x, steps, False, False, left_plateau)


def _follow_slopes(
    point: FitPoint, first_errors: Float[np.ndarray, " target"], tolerance: _Tolerance
) -> tuple[bool, Point | None]:
    """Whether the slopes show no way down, or else any better point that they lead to."""
    if not np.isfinite(point.slopes).all():
        return False, None
    sides = [point.slopes]
    for _ in range(len(point.x) + 2):
        fit, _ = point.fit_within_bounds(sides)
        step = fit.step(point.errors)
        if not np.isfinite(step).all():
            break
        if point.is_negligible(step, tolerance) or _has_reached_zero(point, step, first_errors):
            return True, None
        if (better := _search_along(point, fit, step)) is not None:
            return False, better
        if point.is_negligible(step, _LOOSE) or _is_lost_in_rounding(point, step):
            return True, None
        beyond = point.x + step * _ACROSS_A_KINK / point.box.share_moved(point.x, step)
        sides.append(point.slopes_at(point.box.clip(beyond)))
        if not np.isfinite(sides[-1]).all():
            break
    return False, None


def _has_reached_zero(point: FitPoint, step: Point, first_errors: Float[np.ndarray, " target"]) -> bool:
    """A target of zero has no size, nor has a parameter that meets it at zero. Both are set against the start."""
    has_settled = np.abs(step) <= _STRICT.of_parameter * point.box.size_at(point.x)
    return bool(has_settled.all()) and _fits_exactly(point, first_errors)


def _fits_exactly(point: FitPoint, first_errors: Float[np.ndarray, " target"]) -> bool:
    size = np.where(point.targets > 0, point.targets, np.abs(first_errors))
    return bool((np.abs(point.errors) <= 1e-12 * size).all())


def _leaves_only_rounding(point: FitPoint) -> bool:
    """Whether every error is tiny beside its target, or beside the parameters' effects on it. No point could gain."""
    size = np.maximum(point.targets, np.abs(point.slopes) @ np.abs(point.x))
    return bool((np.abs(point.errors) <= _ROUNDING_OF_A_SOLVE * size).all())


def _is_lost_in_rounding(point: FitPoint, step: Point) -> bool:
    """Whether a step that gained nothing was too small, or promised too little, for a gain to show."""
    is_small = np.abs(step) <= _LOOSE.of_parameter * np.maximum(np.abs(point.x), np.minimum(point.box.size, 1.0))
    return bool(is_small.all() or np.linalg.norm(point.slopes @ step) <= 1e-6 * np.linalg.norm(point.errors))


def _search_along(point: FitPoint, fit: LinearFit, step: Point) -> Point | None:
    """A better point along the step: shortened until it gains, or doubled for as long as it gains more."""
    longest = point.box.longest_step(point.x, step)
    length = min(1.0, longest)
    if (better := _try_step(point, fit, length * step)) is not None:
        while 2 * length <= longest and length < 2**20:
            length *= 2
            further = FitPoint(point.misfit, point.box, point.x + length * step)
            if better.gain(further.errors, rounding=1e-14) <= 0:
                break
            better = further
        return better.x
    length = min(length, _LONGEST_RETRY / np.max(np.abs(step) / point.size))
    while point.box.share_moved(point.x, length / 4 * step) >= _SHORTEST_STEP:
        length /= 4
        if (better := _try_step(point, fit, length * step)) is not None:
            return better.x
    return None


def _try_step(point: FitPoint, fit: LinearFit, step: Point) -> FitPoint | None:
    """The step, if it gains. If not, it is bent back towards the errors that it promised.

    A large target confines the search to a narrow curved valley, which a straight step soon leaves.
    """
    promised = point.errors + point.slopes @ step
    x, last_move = point.x + step, np.linalg.norm(step / point.size)
    for _ in range(_CORRECTIONS + 1):
        trial = FitPoint(point.misfit, point.box, point.box.clip(x))
        if point.gain(trial.errors, rounding=1e-14) > 0:
            return trial
        with np.errstate(all="ignore"):
            correction = fit.step(trial.errors - promised) if np.isfinite(trial.errors).all() else step
            move = np.linalg.norm(correction / point.size)
        if not 0 < move < last_move / 2:
            break
        x, last_move = trial.x + correction, move
    return None


def _look_around(
    point: FitPoint, is_level: bool, first_errors: Float[np.ndarray, " target"]
) -> tuple[Point | None, bool]:
    """The best of some other points, if any fits better, and whether it lies beyond a plateau."""
    if is_level and (_fits_exactly(point, first_errors) or _leaves_only_rounding(point)):
        return None, False

    def best_of(points: list[np.ndarray]) -> Point | None:
        gains = [point.gain(errors, rounding=_ROUNDING_OF_A_SOLVE) for errors in point.misfit.errors_at_each(points)]
        return points[int(np.argmax(gains))] if max(gains, default=0.0) > 0 else None

    if (near := best_of(list(near_points(point.box, point.x)))) is not None:
        return near, False
    flat = np.count_nonzero(point.slopes, axis=0) == 0
    far = best_of(list(far_points(point.box, point.x, flat)))
    return far, far is not None and not point.misfit.slopes(point.x)[:, far != point.x].any()
