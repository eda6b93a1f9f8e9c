"""From a herd's conditions to its programme: each activity's cost, what is given at the start, and what is owed."""

import dataclasses
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float

from agjax.core.arrays import Array, Count
from agjax.models.herd.activities import blank_activities, blank_balances, pack_named
from agjax.models.herd.calendar import Calendar
from agjax.models.herd.conditions import Conditions
from agjax.models.herd.lives import Lives, at_conception, build_lives, carried_to_term, so_far_in_life
from agjax.models.herd.programme import Programme

NO_ANIMALS = 1e-9  # in the programme's units, a cohort smaller than this is empty
_NO_LIMIT = 1e4  # likewise, a capacity for slaughter above this could never be used, and would swamp the tolerance
_LEAST_SURVIVAL = 1e-9  # keeps a cohort that is wiped out from dividing by zero. If any of it is owed, the solve fails.


class Ends(NamedTuple):
    """What a path starts from and must end with, in the user's animals."""

    start: Count  # the first period that is planned, counting from zero
    herd: Float[Array, "zone type age"]  # as that period opens
    conceived: Float[Array, "date zone age"]  # young, by their mothers' age. Only dates before the start are read.
    owed: Float[Array, "date zone type"]  # of each cohort, after the last period or else as it enters


def _costs(calendar: Calendar, given: Conditions, lives: Lives) -> Float[Array, " activity"]:
    """Each activity's cost at a level of zero. That of a purchase is minus what buyers would pay for the first unit."""
    markets = calendar.industry.markets
    scales = given.scales

    def discounted(amounts: Array) -> Array:
        return at_conception(calendar, given.discount, amounts)

    upkeep = so_far_in_life(calendar, discounted(lives.upkeep))
    plans = upkeep + discounted(lives.leaving * given.slaughter_cost / scales.per_head)
    disposal = discounted(lives.leaving * given.control.disposal_cost / scales.per_head)
    price_unit = scales.price[markets.demands.product]
    return pack_named(
        blank_activities(calendar),
        otherwise=0.0,
        plans=plans,
        destruction=(plans + disposal)[:, None],
        shipments=given.trade.transport / price_unit[markets.routes.demand],
        imports=given.trade.import_intercept / price_unit[markets.inflows.demand],
        purchases=-given.trade.intercept / price_unit,
    )


def _curvatures(calendar: Calendar, given: Conditions) -> Float[Array, " activity"]:
    """How fast each activity's cost rises with its level.

    A route that is open for part of a period must sell all that it carries in that time, and so moves down its demand
    curve faster. Pooling for part of a period is an interpolation: meat changes product at a rising cost, from free
    when pooled to not at all when not.
    """
    markets = calendar.industry.markets
    scales = given.scales
    trade = given.trade
    slope_unit = (scales.price / scales.quantity)[markets.demands.product]
    slope = trade.slope / slope_unit
    imported = markets.inflows.demand
    return pack_named(
        blank_activities(calendar),
        otherwise=0.0,
        shipments=slope[markets.routes.demand] * (1 - trade.open),
        imports=trade.import_slope / slope_unit[imported] * trade.size[:, imported],
        pooling=1 - trade.pooled[..., None],
        purchases=slope,
    )


def _is_limited(given: Conditions) -> Bool[Array, "period 1 zone"]:
    return jnp.asarray(given.capacity / given.scales.head < _NO_LIMIT)[:, None]


def _free(calendar: Calendar, given: Conditions) -> Bool[Array, " activity"]:
    """The activities that may be negative. Spare capacity may be where there is no limit, so that its rent is zero."""
    animals = calendar.industry.animals
    is_of_females = animals.moves[:, animals.breeder] != 0
    return pack_named(
        blank_activities(calendar),
        otherwise=False,
        moves=is_of_females & ~given.female_limit,
        spare=~_is_limited(given),
        pooling=True,
        purchases=True,
    )


def _programme(calendar: Calendar, given: Conditions, is_planned: Bool[Array, " period"]) -> Programme:
    """The programme with nothing given at the start and nothing owed at the end."""
    lives = build_lives(calendar, given, is_planned)
    exists = calendar.industry.animals.exists
    return Programme(
        calendar=calendar,
        discount=given.discount,
        lives=lives,
        trade=given.trade,
        cost=_costs(calendar, given, lives),
        curvature=_curvatures(calendar, given),
        rhs=pack_named(blank_balances(calendar), otherwise=0.0),
        live=pack_named(blank_activities(calendar), otherwise=True, plans=exists, surplus=False),
        free=_free(calendar, given),
    )


def programme_of_cycle(calendar: Calendar, given: Conditions) -> Programme:
    return _programme(calendar, given, np.ones(calendar.periods, bool))


def _has_entered(calendar: Calendar, ends: Ends) -> Bool[Array, "date 1 1"]:
    """Whether a cohort is already in the herd at the start, with its types chosen."""
    return jnp.asarray(calendar.period_at[:, 0] <= ends.start)[:, None, None]


def _inherited(calendar: Calendar, given: Conditions, ends: Ends) -> Float[Array, "date zone type"]:
    """The animals of each cohort that are in the herd at the start."""
    herd = ends.herd / given.scales.head
    return calendar.cohorts_in(jnp.where(herd > NO_ANIMALS, herd, 0.0), ends.start)


def _due(calendar: Calendar, given: Conditions, ends: Ends) -> Float[Array, "date zone type"]:
    """The young that were conceived before the start, and that will live to enter after it."""
    births = (ends.conceived * carried_to_term(calendar, given)).sum(axis=-1) / given.scales.head
    is_unborn = (calendar.conceived_in < ends.start)[:, None, None] & ~_has_entered(calendar, ends)
    return jnp.where(is_unborn, births[..., None] * given.birth_share, 0.0)


def kept_to_the_end(programme: Programme, given: Conditions, ends: Ends) -> Float[Array, "date zone type"]:
    """The animals of each cohort that must be kept for as many as are owed to survive. No plan covers them."""
    owed = ends.owed / given.scales.head
    return jnp.where(owed > NO_ANIMALS, owed, 0.0) / jnp.maximum(programme.lives.remaining, _LEAST_SURVIVAL)


def _supplied_anyway(programme: Programme, given: Conditions, ends: Ends) -> Float[Array, " balance"]:
    """What each balance has when no activity runs."""
    calendar = programme.calendar
    blank = blank_activities(calendar)
    for_the_end = kept_to_the_end(programme, given, ends)
    kept = calendar.at_every_age(for_the_end)
    newborns = programme.entrants_left(kept, started=for_the_end, moves=blank.moves)
    capacity = given.capacity[:, None] / given.scales.head
    return pack_named(
        blank_balances(calendar),
        otherwise=0.0,
        entrants=_inherited(calendar, given, ends) + _due(calendar, given, ends) + newborns,
        products=programme.output(kept, blank.plans),
        capacity=jnp.where(_is_limited(given), capacity, 0.0),
    )


def _live(calendar: Calendar, given: Conditions, ends: Ends) -> Bool[Array, " activity"]:
    """The activities that exist. There are no plans for an empty cohort, and no trade before the start."""
    is_planned = jnp.arange(calendar.periods) >= ends.start
    has_entered = _has_entered(calendar, ends)
    has_animals = calendar.at_every_age(~has_entered | (_inherited(calendar, given, ends) > 0))
    can_plan = has_animals & calendar.industry.animals.exists & is_planned[:, None, None, None]
    return pack_named(
        blank_activities(calendar),
        otherwise=True,
        plans=can_plan,
        destruction=can_plan[:, None] & _is_limited(given)[..., None, None],
        moves=~has_entered,
        surplus=~calendar.is_inside[:, :1, None] & ~has_entered,
        shipments=is_planned[:, None],
        imports=is_planned[:, None],
        waste=is_planned[:, None, None],
        pooling=is_planned[:, None, None],
    )


def programme_of_path(calendar: Calendar, given: Conditions, ends: Ends) -> Programme:
    programme = _programme(calendar, given, jnp.arange(calendar.periods) >= ends.start)
    return dataclasses.replace(
        programme, rhs=-_supplied_anyway(programme, given, ends), live=_live(calendar, given, ends)
    )
