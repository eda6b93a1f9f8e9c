"""Sharing a sudden change among the shocks that bring it about. No derivative shows one."""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import permutations
from typing import NamedTuple

import numpy as np

from agjax.analysis.decomposition.path import Parts, Path, Results, Switched
from agjax.core.errors import SolveError

_MOST_IN_EVERY_ORDER = 6  # shocks
_ORDERS_OF_MORE = 16

_NUDGE = 1e-5  # the share of one shock that is made early, to see how far that brings a jump forward
_FARTHEST = 64  # nudges by which it can
_HALVINGS = 28
_SHARES_ADD_UP = 1e-2


class Span(NamedTuple):
    """A stretch of the path, from one share of the shocks to another, with the results at its ends."""

    start: float
    end: float
    before: Results
    after: Results
    switched: Switched

    @property
    def change(self) -> Results:
        return self.after - self.before


def shapley(results_with: Callable[[Switched], Results], players: Sequence[int], shocks: int) -> Parts:
    """What each player adds on coming in, averaged over the orders in which they could (Shapley, 1953)."""

    @cache
    def results(present: frozenset[int]) -> Results:
        return results_with(np.isin(np.arange(shocks), list(present)))

    orders = _orders(players)
    parts = np.zeros((len(results(frozenset())), shocks))
    for order in orders:
        for place, player in enumerate(order):
            parts[:, player] += results(frozenset(order[: place + 1])) - results(frozenset(order[:place]))
    return parts / len(orders)


def _orders(players: Sequence[int]) -> list[Sequence[int]]:
    """All of them or, for many players, a fixed sample with the reverse of each."""
    if len(players) <= _MOST_IN_EVERY_ORDER:
        return list(permutations(players))
    generator = np.random.default_rng(0)
    sample = [generator.permutation(players).tolist() for _ in range(_ORDERS_OF_MORE)]
    return sample + [order[::-1] for order in sample]


def parts_of_jump(path: Path, jump: Span, telling: int) -> Parts:
    """Each shock's part in a jump, of which the result numbered `telling` is a sure sign.

    A jump comes where some function g of the shocks passes a threshold. If it were a steep ramp, the integral of the
    slopes would share it in proportion to each shock's part in the rise of g. That part is how far the jump comes
    forward when the shock is nudged. A jump with no such g, as at the very start, is shared by Shapley's rule.
    """
    shocks = path.shocks
    shares = path.everywhere(0.0)
    reach = _FARTHEST * _NUDGE
    if reach < jump.start < 1 - reach - _NUDGE:
        shares[shocks.gradual] = [_advance(path, jump, telling, shock) for shock in shocks.gradual]
    if abs(shares.sum() - 1) < _SHARES_ADD_UP:
        return np.outer(jump.change, shares / shares.sum())

    def results_with(is_across: Switched) -> Results:
        return path.results(np.where(is_across, jump.end, jump.start), jump.switched)

    return shapley(results_with, shocks.gradual, len(shocks.names))


def _advance(path: Path, jump: Span, telling: int, shock: int) -> float:
    """How many nudges earlier the jump comes when one shock is a nudge ahead. NaN if it cannot be found."""

    def has_jumped(share: float) -> bool:
        shares = path.everywhere(share)
        shares[shock] += _NUDGE
        value = path.results(shares, jump.switched)[telling]
        return abs(value - jump.after[telling]) < abs(value - jump.before[telling])

    early, late = jump.start - _FARTHEST * _NUDGE, jump.start + _FARTHEST * _NUDGE
    try:
        if has_jumped(early) or not has_jumped(late):
            return np.nan
        for _ in range(_HALVINGS):
            middle = (early + late) / 2
            early, late = (early, middle) if has_jumped(middle) else (middle, late)
    except SolveError:
        return np.nan
    advance = (jump.start - (early + late) / 2) / _NUDGE
    return advance if abs(advance) > _FARTHEST * 2.0 ** (2 - _HALVINGS) else 0.0
