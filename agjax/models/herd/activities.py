"""The activities and balances of a herd's programme, and how each set is laid out in one vector.

An axis called `limit` has length one in a model that can limit slaughter. In any other it has length zero, and those
arrays are empty.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike
from jaxtyping import Float, Shaped

from agjax.core.arrays import Array
from agjax.models.herd.calendar import Calendar, from_each_age_on


class Activities(NamedTuple):
    """Something for each activity: its level, its cost, or whether it can run.

    Trade is at its rate in a market of the usual size that is open all period. So it has a level, and a derivative in
    opening the market, even while that is shut.
    """

    plans: Shaped[Array, "period zone type age"]  # animals that are kept until they go to slaughter then, at that age
    destruction: Shaped[Array, "period limit zone type age"]  # likewise, but they are destroyed on the farm
    moves: Shaped[Array, "date zone move"]  # newborns moved between types, by their date of conception
    surplus: Shaped[Array, "date zone type"]  # young that are due after the last period, beyond those that are owed
    spare: Shaped[Array, "period limit zone"]  # capacity for slaughter that is not used
    shipments: Shaped[Array, "period route"]
    imports: Shaped[Array, "period inflow"]
    waste: Shaped[Array, "period zone product"]  # thrown away
    pooling: Shaped[Array, "period zone later_meat"]  # each later meat sold as the first, or the reverse
    purchases: Shaped[Array, "period demand"]


class Balances(NamedTuple):
    """Something for each balance: its supply less its use, or its price."""

    entrants: Shaped[Array, "date zone type"]  # by their date of conception
    products: Shaped[Array, "period zone product"]  # as they leave the farm or the works
    capacity: Shaped[Array, "period limit zone"]  # for slaughter
    demand: Shaped[Array, "period demand"]  # a product in its market


Record = TypeVar("Record", Activities, Balances)


class Kept(NamedTuple):
    """Sums over the plans of each cohort, whether they end in slaughter or in destruction."""

    started: Float[Array, "date zone type"]  # all of them
    reaching: Float[Array, "period zone type age"]  # those that last to this age or beyond

    @classmethod
    def of(cls, calendar: Calendar, activities: Activities) -> "Kept":
        leaving = calendar.by_cohort(activities.plans + activities.destruction.sum(axis=1))
        return cls(started=leaving.sum(axis=-1), reaching=calendar.by_period(from_each_age_on(leaving)))


def _blank(*shape: int) -> np.ndarray:
    """Zeros that take no memory, to stand for a shape."""
    return np.broadcast_to(0.0, shape)


def blank_activities(calendar: Calendar) -> Activities:
    industry = calendar.industry
    animals = industry.animals
    markets = industry.markets
    periods = calendar.periods
    zones = len(industry.zones)
    limits = int(industry.limits_slaughter and not calendar.cyclic)
    return Activities(
        plans=_blank(periods, zones, len(animals.types), animals.ages),
        destruction=_blank(periods, limits, zones, len(animals.types), animals.ages),
        moves=_blank(calendar.dates, zones, len(animals.moves)),
        surplus=_blank(calendar.dates, zones, len(animals.types)),
        spare=_blank(periods, limits, zones),
        shipments=_blank(periods, len(markets.routes.zone)),
        imports=_blank(periods, len(markets.inflows.demand)),
        waste=_blank(periods, zones, len(industry.products)),
        pooling=_blank(periods, zones, len(industry.pooling)),
        purchases=_blank(periods, len(markets.demands.zone)),
    )


def blank_balances(calendar: Calendar) -> Balances:
    activities = blank_activities(calendar)
    return Balances(
        entrants=activities.surplus,
        products=activities.waste,
        capacity=activities.spare,
        demand=activities.purchases,
    )


def pack(parts: Sequence[ArrayLike], like: Sequence[Array]) -> Shaped[Array, " element"]:
    """One vector of all the parts, each spread to the shape of its counterpart in `like`."""
    spread = [jnp.broadcast_to(part, blank.shape) for part, blank in zip(parts, like, strict=True)]
    return jnp.concatenate([part.ravel() for part in spread if part.size])


def pack_named(like: Record, otherwise: ArrayLike, **parts: ArrayLike) -> Shaped[Array, " element"]:
    """One vector of the parts that are named, with one value for all the rest."""
    unknown = parts.keys() - set(like._fields)
    if unknown:
        raise KeyError(f"there are no parts called {unknown}")
    return pack([parts.get(name, otherwise) for name in like._fields], like)


def unpack(vector: Shaped[Array, " element"], like: Record) -> Record:
    """The reverse of `pack`."""
    ends = np.cumsum([blank.size for blank in like])
    pieces = [vector[end - blank.size : end].reshape(blank.shape) for end, blank in zip(ends, like, strict=True)]
    return type(like)(*pieces)
