"""Means, variances and exact quantiles of a stream of draws, in memory that grows as its square root.

Draws arrive in random order, so those seen so far bracket each final quantile. Only values inside a
bracket are kept and the rest are counted (Munro and Paterson, 1980). Brackets narrow between rounds.
Each row is one result, and NaN marks a draw that does not count.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from jaxtyping import Bool, Float, Int

from agjax.analysis.uncertainty.ranking import sorted_rows, values_of_rank
from agjax.core.errors import SolveError

# The half-width of a bracket is so many standard errors of a rank, and a few ranks more.
_SIGMAS = 6.5  # a miss has odds of about 1e-10
_SPARE_RANKS = 10
_SHORT_BUFFER = 256  # values

# The values that `below` counts, along its first axis.
_UNDER_LOW = 0  # < low
_UP_TO_LOW = 1  # <= low
_UP_TO_HIGH = 2  # <= high

Below: TypeAlias = Int[np.ndarray, "3 level row"]
ByLevelAndRow: TypeAlias = Float[np.ndarray, "level row"]
Ranks: TypeAlias = Int[np.ndarray, "level row"]  # numbers of values, or places among them from zero


class Brackets(NamedTuple):
    """The range in which each quantile will lie."""

    low: ByLevelAndRow
    high: ByLevelAndRow


class Part(NamedTuple):
    """What one chunk adds to a tally. Checkpoints save these arrays under the names of their fields."""

    draws: Int[np.ndarray, " row"]  # that count
    mean: Float[np.ndarray, " row"]
    squares: Float[np.ndarray, " row"]  # the sum of squared deviations from the mean
    positive: Int[np.ndarray, " row"]
    below: Below
    kept: Float[np.ndarray, "..."]  # the values inside a bracket, row after row; with no brackets, all by row and draw
    kept_count: Int[np.ndarray, " row"]


def count_rows(mask: Bool[np.ndarray, "row draw"]) -> Int[np.ndarray, " row"]:
    """True entries in each row; packing the bits first is several times faster than summing."""
    return np.bitwise_count(np.packbits(mask, axis=-1)).sum(axis=-1, dtype=np.int64)


@contextmanager
def _without_buffering() -> Iterator[None]:
    """NumPy would copy a column out to the length of its buffer, which triples the time to compare rows with it."""
    with np.errstate():  # which puts the buffer's size back afterwards
        np.setbufsize(_SHORT_BUFFER)
        yield


@_without_buffering()
def summarise(values: Float[np.ndarray, "row draw"], brackets: Brackets | None, levels: int) -> Part:
    """Summarise a chunk's values. In the first round there are no brackets, and every value is kept."""
    count, mean, squares = _moments(values)
    below = _none_below(levels, len(values))
    if brackets is None:
        below[_UP_TO_HIGH] = count
        kept = values
        kept_count = count
    else:
        inside = np.zeros(values.shape, bool)
        for level in range(levels):
            low = brackets.low[level, :, None]
            high = brackets.high[level, :, None]
            up_to_low = values <= low
            below[_UNDER_LOW, level] = count_rows(values < low)
            below[_UP_TO_LOW, level] = count_rows(up_to_low)
            below[_UP_TO_HIGH, level] = count_rows(values <= high)
            inside |= (values < high) > up_to_low  # "and not", in one pass
        kept = values.ravel()[np.flatnonzero(inside)]
        kept_count = count_rows(inside)
    positive = count_rows(values > 0)
    return Part(
        draws=count, mean=mean, squares=squares, positive=positive, below=below, kept=kept, kept_count=kept_count
    )


class _Moments(NamedTuple):
    draws: Int[np.ndarray, " row"]
    mean: Float[np.ndarray, " row"]
    squares: Float[np.ndarray, " row"]


def _moments(values: Float[np.ndarray, "row draw"]) -> _Moments:
    """Each row's count, mean and sum of squared deviations. Gaps are looked for only if a total shows one."""
    rows, draws = values.shape
    count = np.full(rows, draws)
    total = values.sum(axis=1)
    has_gaps = np.isnan(total).any()
    if has_gaps:
        gaps = np.isnan(values)
        count = draws - count_rows(gaps)
        total = np.where(gaps, 0.0, values).sum(axis=1)
    mean = total / np.maximum(count, 1)
    deviations = values - mean[:, None]
    if has_gaps:
        deviations[gaps] = 0.0
    return _Moments(count, mean, squares=np.vecdot(deviations, deviations))


def _none_below(levels: int, rows: int) -> Below:
    return np.zeros((3, levels, rows), np.int64)


@dataclass
class Tally:
    """The parts so far, taken together."""

    levels: Float[np.ndarray, " level"]  # of the quantiles
    count: Int[np.ndarray, " row"]
    mean: Float[np.ndarray, " row"]
    squares: Float[np.ndarray, " row"]
    positive: Int[np.ndarray, " row"]
    below: Below
    brackets: Brackets
    kept: Float[np.ndarray, "row place"]  # sorted rows, padded with NaN
    pending: list[Part] = field(default_factory=list)  # whose values are not yet among those kept
    has_narrowed: bool = False

    @classmethod
    def empty(cls, levels: Sequence[float], rows: int) -> "Tally":
        """A tally of no draws, whose brackets hold everything."""
        unbounded = np.full((len(levels), rows), np.inf)
        return cls(
            levels=np.array(levels),
            count=np.zeros(rows, np.int64),
            mean=np.zeros(rows),
            squares=np.zeros(rows),
            positive=np.zeros(rows, np.int64),
            below=_none_below(len(levels), rows),
            brackets=Brackets(low=-unbounded, high=unbounded),
            kept=np.full((rows, 1), np.nan),
        )

    def add(self, part: Part) -> None:
        """Take in a chunk.

        If n draws are joined by m whose mean is d higher, the mean moves by d * m / (n + m). Their sums of
        squares S and T become S + T + d^2 * n * m / (n + m).
        """
        count = self.count + part.draws
        step = part.mean - self.mean
        weight = part.draws / np.maximum(count, 1)
        self.squares = self.squares + part.squares + step**2 * self.count * weight
        self.mean = self.mean + step * weight
        self.count = count
        self.positive = self.positive + part.positive
        self.below = self.below + part.below
        self.pending.append(part)

    @property
    def sd(self) -> Float[np.ndarray, " row"]:
        """The sample standard deviation, which is NaN with fewer than two draws."""
        return np.sqrt(self.squares / np.where(self.count > 1, self.count - 1, np.nan))

    def narrow(self) -> Brackets:
        """Tighten the brackets around what has been seen, drop what falls outside, and return them.

        Among n draws, the rank of the true quantile at level p has mean n * p and variance n * p * (1 - p).
        """
        self._settle()
        levels = self.levels[:, None]
        middle = levels * self.count
        margin = _SIGMAS * np.sqrt(middle * (1 - levels)) + _SPARE_RANKS
        narrower = Brackets(
            low=self._at(np.floor(middle - margin).astype(int)),
            high=self._at(np.ceil(middle + margin).astype(int)),
        )
        self.below = self._count_below(narrower)
        self.brackets = narrower
        self.has_narrowed = True
        self._drop_outside_brackets()
        return narrower

    def quantiles(self) -> ByLevelAndRow:
        """The same numbers as `numpy.nanquantile` on all the draws."""
        rank = self.levels[:, None] * (self.count - 1)
        rank_before = np.floor(rank).astype(int)
        before, after = self._neighbours(rank_before, np.ceil(rank).astype(int))
        with np.errstate(invalid="ignore"):
            between = before + (after - before) * (rank - rank_before)
        return np.where(self.count > 0, between, np.nan)

    def _neighbours(self, rank_before: Ranks, rank_after: Ranks) -> list[ByLevelAndRow]:
        """The values on each side of each quantile. A run of one round still has every value, and needs no sort."""
        if self.pending and not self.has_narrowed:
            ranks = np.concatenate([rank_before, rank_after])
            return np.split(values_of_rank([part.kept for part in self.pending], ranks, self.count), 2)
        self._settle()
        is_outside = (rank_before < self.below[_UNDER_LOW]) | (rank_after >= self.below[_UP_TO_HIGH])
        if (is_outside & (self.count > 0)).any():
            raise SolveError("a quantile fell outside the range that the early draws implied. Use another seed.")
        return [self._at(rank_before), self._at(rank_after)]

    def _settle(self) -> None:
        """Sort the pending values in with those kept."""
        if self.pending:
            self.kept = sorted_rows([self.kept, *map(_kept_by_row, self.pending)])
            self.pending = []

    def _kept_below(self, limits: ByLevelAndRow, side: Literal["left", "right"]) -> Ranks:
        """How many kept values are under each limit ("left"), or up to and including it ("right")."""
        found = [row.searchsorted(its_limits, side) for row, its_limits in zip(self.kept, limits.T, strict=True)]
        return np.array(found).T

    def _dropped_below(self) -> Ranks:
        """How many values up to each bracket's low end were only counted. Another bracket may have kept some."""
        return self.below[_UP_TO_LOW] - self._kept_below(self.brackets.low, "right")

    def _at(self, rank: Ranks) -> ByLevelAndRow:
        """The values of given rank, or the bracket's nearer end for a rank outside it."""
        place = np.clip(rank - self._dropped_below(), 0, self.kept.shape[1] - 1)
        values = np.take_along_axis(self.kept, place.T, axis=1).T
        return np.where(rank < self.below[_UP_TO_LOW], self.brackets.low, np.fmin(values, self.brackets.high))

    def _count_below(self, narrower: Brackets) -> Below:
        """`below` for brackets within the present ones. Values on a present end were not kept, but were counted."""
        dropped = self._dropped_below()

        def under(limit: ByLevelAndRow) -> Ranks:
            if_inside = dropped + self._kept_below(limit, "left")
            return np.where(limit == self.brackets.low, self.below[_UNDER_LOW], if_inside)

        def up_to(limit: ByLevelAndRow) -> Ranks:
            if_inside = dropped + self._kept_below(limit, "right")
            return np.where(limit == self.brackets.high, self.below[_UP_TO_HIGH], if_inside)

        below = np.empty_like(self.below)
        below[_UNDER_LOW] = under(narrower.low)
        below[_UP_TO_LOW] = up_to(narrower.low)
        below[_UP_TO_HIGH] = up_to(narrower.high)
        return below

    def _drop_outside_brackets(self) -> None:
        inside = np.zeros(self.kept.shape, bool)
        for low, high in zip(self.brackets.low, self.brackets.high, strict=True):
            inside |= (self.kept > low[:, None]) & (self.kept < high[:, None])
        self.kept = _padded(self.kept[inside], count_rows(inside))


def _kept_by_row(part: Part) -> Float[np.ndarray, "row place"]:
    return part.kept if part.kept.ndim == 2 else _padded(part.kept, part.kept_count)


def _padded(flat: Float[np.ndarray, " value"], counts: Int[np.ndarray, " row"]) -> Float[np.ndarray, "row place"]:
    """Rows of these lengths, from their values laid end to end. Every row ends in at least one NaN."""
    dense = np.full((len(counts), counts.max() + 1), np.nan)
    is_filled = np.arange(dense.shape[1]) < counts[:, None]
    dense[is_filled] = flat
    return dense
