"""Following cohorts through time.

Most arrays here are laid out by period and age, with zones and types between. A *cohort* is the animals that were
conceived at one date, so it runs along a diagonal of such an array: one period later, it is one age older.
"""

from dataclasses import dataclass
from functools import cached_property

import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float, Int, Shaped

from agjax.core.arrays import Array, Count
from agjax.core.static import Static
from agjax.models.herd.arranging import rearranged
from agjax.models.herd.industry import Industry


def _pick(
    values: Int[np.ndarray, "_time zone type age"], rows: Int[np.ndarray, "time age"]
) -> Int[np.ndarray, "time zone type age"]:
    """For each age, the values in that age's own `rows`."""
    return np.take_along_axis(values, rows[:, None, None], axis=0)


@dataclass(frozen=True, eq=False, repr=False)
class Calendar(Static):
    """A path's dates start at the conception of its oldest animals, before its first period. A cycle's wrap round."""

    industry: Industry
    cyclic: bool

    @property
    def periods(self) -> int:
        return self.industry.cycle if self.cyclic else self.industry.periods

    @property
    def stage(self) -> Int[np.ndarray, " age"]:
        """The periods from conception to each age."""
        animals = self.industry.animals
        return animals.lag + np.arange(animals.ages)

    @property
    def past(self) -> int:
        """The dates before the first period."""
        return 0 if self.cyclic else int(self.stage[-1])

    @property
    def dates(self) -> int:
        return self.past + self.periods

    @property
    def conceived_in(self) -> Int[np.ndarray, " date"]:
        """Each date as a period, counting from zero, so that the past is negative."""
        return np.arange(self.dates) - self.past

    @cached_property
    def period_at(self) -> Int[np.ndarray, "date age"]:
        """The period in which each cohort reaches each age."""
        period = self.conceived_in[:, None] + self.stage
        return period % self.periods if self.cyclic else period

    @property
    def is_inside(self) -> Bool[np.ndarray, "date age"]:
        """Whether that period is within the horizon."""
        return (self.period_at >= 0) & (self.period_at < self.periods)

    @cached_property
    def cohort_at(self) -> Int[np.ndarray, "period age"]:
        """The cohort that has each age in each period."""
        return (np.arange(self.periods)[:, None] + self.past - self.stage) % self.dates

    def by_cohort(
        self, values: Float[Array, "period zone type age"], outside: float = 0.0
    ) -> Float[Array, "date zone type age"]:
        """What each cohort meets at each age, with the value `outside` beyond the horizon."""
        rows = np.clip(self.period_at, 0, self.periods - 1)
        is_inside = self.is_inside[:, None, None]
        picked = rearranged(values, lambda array: _pick(array, rows) * is_inside)
        return jnp.where(is_inside, picked, outside) if outside else picked

    def by_period(self, values: Shaped[Array, "date zone type age"]) -> Shaped[Array, "period zone type age"]:
        """The reverse of `by_cohort`."""
        return rearranged(values, lambda array: _pick(array, self.cohort_at))

    def at_every_age(self, values: Shaped[Array, "date zone type"]) -> Shaped[Array, "period zone type age"]:
        """Each cohort's one value, wherever that cohort stands."""
        return rearranged(values, lambda array: np.moveaxis(array[self.cohort_at], 1, -1))

    def cohorts_in(self, herd: Float[Array, "zone type age"], period: Count) -> Float[Array, "date zone type"]:
        """Each cohort's animals in the herd of one period."""
        return jnp.einsum("da,zsa->dzs", 1.0 * (self.period_at == period), herd)

    def dated(self, values: Float[Array, " period *rest"]) -> Float[Array, " date *rest"]:
        """From periods to dates, with zeros in the past."""
        other_axes = [(0, 0)] * (values.ndim - 1)
        return jnp.pad(values, [(self.past, 0), *other_axes])

    def horizon(self, values: Shaped[Array, " date *rest"]) -> Shaped[Array, " period *rest"]:
        """From dates to periods."""
        return values[self.past :]


# Running sums over ages. On a CPU, a product with a triangle of ones is quicker than `cumsum`.


def up_to_each_age(values: Float[Array, "*rest age"]) -> Float[Array, "*rest age"]:
    """The sum over this age and all younger ones."""
    ages = values.shape[-1]
    return values @ np.triu(np.ones((ages, ages)))


def from_each_age_on(values: Float[Array, "*rest age"]) -> Float[Array, "*rest age"]:
    """The sum over this age and all older ones."""
    ages = values.shape[-1]
    return values @ np.tril(np.ones((ages, ages)))
