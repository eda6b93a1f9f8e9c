"""The nearest point at which a function of one number crosses zero, found without derivatives.

The search steps outwards on both sides of a start, each step twice as long as the last. A change of sign is then
narrowed by Brent's method. The function may jump, and is NaN where it has no value.
"""

import math
from collections.abc import Callable, Iterator
from enum import Enum, auto
from functools import cache
from itertools import zip_longest
from typing import NamedTuple

from scipy.optimize import brentq, minimize_scalar

_DOUBLINGS = range(-4, 11)  # the steps, as powers of two times the size of the start
_DOUBLINGS_FROM_ZERO = range(-10, 31)  # which gives no clue to the size
_HALVINGS_TO_AN_EDGE = 12  # of the way to a point where the function has no value
_PRECISION = 1e-12  # of a root, as a share of the bracket that held it
_JUMP = 1e-4  # a function that is still this share of its rise from zero has jumped across it
_A_HAIR = 1e-6  # as a share of a step
_ROUNDING = 1e-9


class Kind(Enum):
    ROOT = auto()
    JUMP = auto()
    NONE = auto()


class Crossing(NamedTuple):
    """Where the function crosses zero or, if it does not, where it comes nearest."""

    kind: Kind
    place: float
    low: float  # the range in which the function was found to have values
    high: float


class _NoValueError(Exception):
    """The function is NaN within a bracket."""


def nearest_crossing(function: Callable[[float], float], start: float, low: float, high: float) -> Crossing:
    """The crossing nearest to `start`, from `low` to `high`. The function must have a value at the start."""
    search = _Search(cache(function), start)
    if search.function(start) == 0:
        return Crossing(Kind.ROOT, start, start, start)
    pairs = zip_longest(search.towards(low), search.towards(high))
    passed = next((pair for pair in pairs if any(pair)), ())
    if found := [crossing for crossing in (*passed, *search.in_dips()) if crossing]:
        return min(found, key=lambda crossing: abs(crossing.place - start))
    return search.outcome(Kind.NONE, min(search.tried, key=search.distance))


class _Search:
    def __init__(self, function: Callable[[float], float], start: float) -> None:
        self.function = function
        self.start = start
        self.tried = [start]  # the points at which it has a value

    def distance(self, point: float) -> float:
        """How far the function is from zero. It is negative once the function has crossed."""
        return math.copysign(1.0, self.function(self.start)) * self.function(point)

    def outcome(self, kind: Kind, place: float) -> Crossing:
        return Crossing(kind, place, min(self.tried), max(self.tried))

    def towards(self, limit: float) -> Iterator[Crossing | None]:
        """For each step towards a limit, the crossing that it has passed, if any."""
        last = self.start
        for point in self._steps(limit):
            is_past_an_edge = math.isnan(self.function(point))
            if is_past_an_edge:
                point = self._near_the_edge(inside=last, outside=point)
            self.tried.append(point)
            yield self._between(last, point) if self.distance(point) <= 0 else None
            if is_past_an_edge:
                return
            last = point

    def _steps(self, limit: float) -> Iterator[float]:
        """The last is the limit itself, if that is finite."""
        room = abs(limit - self.start)
        for doubling in _DOUBLINGS if self.start else _DOUBLINGS_FROM_ZERO:
            step = (abs(self.start) or 1.0) * 2.0**doubling
            if step >= room:
                break
            yield self.start + math.copysign(step, limit - self.start)
        if 0 < room < math.inf:
            yield limit

    def _near_the_edge(self, *, inside: float, outside: float) -> float:
        """A point with a value, next to where the values end, or else the first one found that has crossed."""
        for _ in range(_HALVINGS_TO_AN_EDGE):
            middle = (inside + outside) / 2
            if math.isnan(self.function(middle)):
                outside = middle
            else:
                inside = middle
                if self.distance(inside) <= 0:
                    break
        return inside

    def _between(self, near: float, far: float) -> Crossing:
        """The function has crossed at `far`, and not at `near`."""

        def checked(point: float) -> float:
            if math.isnan(self.function(point)):
                raise _NoValueError(point)
            return self.function(point)

        try:
            place = brentq(checked, near, far, xtol=_PRECISION * abs(far - near), maxiter=200)
        except _NoValueError as gap:
            return self.outcome(Kind.JUMP, gap.args[0])
        place = self._first_reached(near, place)
        rise = abs(self.function(far) - self.function(near))
        is_far = abs(self.function(place)) > _JUMP * rise
        return self.outcome(Kind.JUMP if is_far else Kind.ROOT, place)

    def _first_reached(self, near: float, root: float) -> float:
        """A root, unless the function has got to zero sooner, as it has if it stays there. That is found by halving."""

        def is_reached(point: float) -> bool:
            return self.distance(point) <= _ROUNDING * self.distance(near)

        short, reached = near, root + _A_HAIR * (near - root)
        if not is_reached(reached):
            return root
        while (
            abs(reached - short) > _PRECISION * abs(root - near)
            and short != (middle := (short + reached) / 2) != reached
        ):
            short, reached = (short, middle) if is_reached(middle) else (middle, reached)
        return reached

    def in_dips(self) -> Iterator[Crossing | None]:
        """The function may cross and come back between two steps. So look closely wherever it came nearer to zero."""
        points = sorted(set(self.tried))
        for trio in zip(points, points[1:], points[2:], strict=False):
            before, at, after = map(self.distance, trio)
            if 0 < at <= min(before, after) and max(before, after) > (1 + _ROUNDING) * at:
                yield self._in_dip(trio)

    def _in_dip(self, points: tuple[float, float, float]) -> Crossing | None:
        first, _, last = points
        options = {"xatol": _A_HAIR * (last - first)}
        lowest = minimize_scalar(self.distance, bounds=(first, last), method="bounded", options=options).x
        if math.isnan(self.function(lowest)):
            return None
        self.tried.append(lowest)
        if self.distance(lowest) > 0:
            return None
        on_the_starts_side = [point for point in points if (point - lowest) * (self.start - lowest) > 0]
        return self._between(min(on_the_starts_side, key=lambda point: abs(point - lowest)), lowest)
