"""The dates of a herd's programme, and how its activities and balances are laid out over them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeVar

import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike
from jaxtyping import Bool, Float, Int, Shaped

from agjax.core.arrays import Array
from agjax.core.static import Static
from agjax.models.herd.industry import Industry


class Activities(NamedTuple):
    """Something for each activity: its level in the programme's units, its margin, or whether it can run."""

    plans: Shaped[Array, "date zone type age"]  # animals that enter at a date, to be slaughtered at an age
    moves: Shaped[Array, "date zone move"]  # newborns moved between types
    shipments: Shaped[Array, "period route"]  # meat, at the rate for a whole period that holds while the route is open
    waste: Shaped[Array, "period zone product"]  # meat thrown away
    pooling: Shaped[Array, "period zone later_product"]  # meat of each later product sold as the first, or the reverse
    purchases: Shaped[Array, "period demand"]  # meat


class Balances(NamedTuple):
    """Something for each balance: its total in the programme's units, or its price."""

    entrants: Float[Array, "date zone type"]  # animals
    meat: Float[Array, "period zone product"]  # at the works
    demand: Float[Array, "period demand"]  # meat in its market


Record = TypeVar("Record", Activities, Balances)


def pack(parts: Sequence[ArrayLike], like: Sequence[Array]) -> Shaped[Array, " element"]:
    """One vector of all the parts, each spread to the shape of its counterpart in `like`."""
    spread = [jnp.broadcast_to(part, blank.shape) for part, blank in zip(parts, like, strict=True)]
    return jnp.concatenate([part.ravel() for part in spread])


def unpack(vector: Shaped[Array, " element"], like: Record) -> Record:
    """The reverse of `pack`."""
    pieces = jnp.split(vector, np.cumsum([blank.size for blank in like])[:-1])
    return type(like)(*(piece.reshape(blank.shape) for piece, blank in zip(pieces, like, strict=True)))


def _blank(*shape: int) -> np.ndarray:
    """Zeros that take no memory, to stand for a shape."""
    return np.broadcast_to(0.0, shape)


@dataclass(frozen=True, eq=False, repr=False)
class Calendar(Static):
    """Dates. A path runs from the oldest living animal's entry to the last calf's; a cycle wraps round."""

    industry: Industry
    cyclic: bool

    @property
    def first(self) -> int:
        """The date of the first period."""
        return 0 if self.cyclic else self.industry.ages - 1

    @property
    def periods(self) -> int:
        return max(1, len(self.industry.seasons)) if self.cyclic else self.industry.periods

    @property
    def dates(self) -> int:
        return self.first + self.periods + (0 if self.cyclic else self.industry.lag)

    @cached_property
    def period_at(self) -> Int[np.ndarray, "date age"]:
        """The period, counting from zero, in which a cohort reaches each age."""
        period = np.arange(self.dates)[:, None] + np.arange(self.industry.ages) - self.first
        return period % self.periods if self.cyclic else period

    @property
    def inside(self) -> Bool[np.ndarray, "date age"]:
        return (self.period_at >= 0) & (self.period_at < self.periods)

    def by_cohort(self, values: Float[Array, " date *rest"], later: int = 0) -> Float[Array, "date *rest age"]:
        """From what stands at each date to what a cohort meets at each age, or `later` periods after."""
        date = self.period_at + self.first + later
        return jnp.moveaxis(values[date % self.dates if self.cyclic else np.minimum(date, self.dates - 1)], 1, -1)

    def by_date(self, values: Float[Array, "date *rest age"], later: int = 0) -> Float[Array, "date *rest age"]:
        """From cohorts by age to what stands at each date, by age, `later` periods after."""
        ages = np.arange(self.industry.ages)
        cohort = np.arange(self.dates)[:, None] - ages - later
        picked = jnp.moveaxis(jnp.moveaxis(values, -1, 1)[cohort % self.dates, ages], 1, -1)
        return picked if self.cyclic else picked * np.expand_dims(cohort >= 0, tuple(range(1, values.ndim - 1)))

    def along_life(self, values: Float[Array, "period *rest age"]) -> Float[Array, "date *rest age"]:
        """From periods by age to cohorts by age, with zeros outside the horizon."""
        picked = jnp.moveaxis(values, -1, 1)[
            np.clip(self.period_at, 0, self.periods - 1), np.arange(self.industry.ages)
        ]
        return jnp.moveaxis(picked, 1, -1) * np.expand_dims(self.inside, tuple(range(1, values.ndim - 1)))

    def dated(self, values: Float[Array, " period *rest"]) -> Float[Array, " date *rest"]:
        """From periods to dates, with zeros outside the horizon."""
        return jnp.pad(values, [(self.first, self.dates - self.first - self.periods)] + [(0, 0)] * (values.ndim - 1))

    def horizon(self, values: Shaped[Array, " date *rest"]) -> Shaped[Array, " period *rest"]:
        return values[self.first : self.first + self.periods]

    @cached_property
    def activities(self) -> Activities:
        """Blank activities, for `pack` and `unpack` to take their shapes from."""
        industry = self.industry
        zones, types, products = len(industry.zones), len(industry.types), len(industry.products)
        return Activities(
            plans=_blank(self.dates, zones, types, industry.ages),
            moves=_blank(self.dates, zones, types - 1),
            shipments=_blank(self.periods, len(industry.route_zone)),
            waste=_blank(self.periods, zones, products),
            pooling=_blank(self.periods, zones, products - 1),
            purchases=_blank(self.periods, len(industry.demand["zone"])),
        )

    @cached_property
    def balances(self) -> Balances:
        """Blank balances, likewise."""
        blank = self.activities
        return Balances(entrants=blank.plans[..., 0], meat=blank.waste, demand=blank.purchases)

    @cached_property
    def incidence(
        self,
    ) -> tuple[
        Float[np.ndarray, "type product"],
        Float[np.ndarray, "route zone product"],
        Float[np.ndarray, "route demand"],
        Float[np.ndarray, "later_product product"],
    ]:
        """Types to products, routes to (zone, product), routes to demands, and pooling to products."""
        i, products = self.industry, np.eye(len(self.industry.products))
        origin = np.eye(len(i.zones))[i.route_zone, :, None] * products[i.demand["product"][i.route_demand], None]
        return products[i.product_of], origin, np.eye(len(i.demand["zone"]))[i.route_demand], products[1:] - products[0]
