"""What one animal gives and costs over its life.

A cohort's animals are counted as they enter, or as the plan starts if they are older. Everything here is for one such
animal, so it allows for the chance that the animal has died by then.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float

from agjax.core.arrays import Array
from agjax.models.herd.calendar import Calendar, up_to_each_age
from agjax.models.herd.conditions import Conditions


class Lives(NamedTuple):
    """In the programme's units, and zero in periods that are not being planned."""

    # If it is kept to this age.
    alive: Float[Array, "period zone type age"]  # the chance that it opens the period
    young: Float[Array, "period zone age"]  # that a breeder conceives, and that will live to enter
    birth_share: Float[Array, " type"]  # of those young
    yields: Float[Array, "period zone type age product"]
    upkeep: Float[Array, "period zone type age"]
    # If it also leaves at this age.
    leaving: Float[Array, "period zone type age"]  # the chance that it is there to be slaughtered
    meat: Float[Array, "period zone type age"]
    # If it is kept beyond the horizon.
    remaining: Float[Array, "date zone type"]  # the chance that it is alive then


def survival(
    calendar: Calendar, surviving: Float[Array, "period zone type age"]
) -> tuple[Float[Array, "period zone type age"], Float[Array, "date zone type"]]:
    """The chance of opening each period, S(t + 1, a + 1) = S(t, a) * surviving(t, a), and of outliving the horizon."""
    by_cohort = calendar.by_cohort(surviving, outside=1.0)
    closing = jnp.cumprod(by_cohort, axis=-1)
    opening = jnp.concatenate([jnp.ones_like(closing[..., :1]), closing[..., :-1]], axis=-1)
    return calendar.by_period(opening), closing[..., -1]


def carried_to_term(calendar: Calendar, given: Conditions) -> Float[Array, "date zone age"]:
    """Of the young that breeders of each age conceive at each date, the share that lives to enter.

    They are lost at the rate at which disease and culls take their mothers' cohort, in each period between the mating
    and their entry. Slaughter and ordinary deaths take none, as in the paper's conditions 1 and 2.
    """
    animals = calendar.industry.animals
    if calendar.cyclic:  # a steady state has no culls and no disease
        return np.ones(given.fecundity.shape)
    culled = given.control.takes_unborn * given.control.cull
    safe = ((1 - culled) * (1 - given.extra_deaths))[:, :, animals.breeder]

    periods_on = np.arange(1, animals.lag)[:, None, None]
    period = calendar.conceived_in[:, None] + periods_on
    age = np.minimum(np.arange(animals.ages) + periods_on, animals.ages - 1)
    is_inside = (period >= 0) & (period < calendar.periods)
    safe_then = safe[np.clip(period, 0, calendar.periods - 1), :, age]  # with the zones last
    return jnp.where(is_inside[..., None], safe_then, 1.0).prod(axis=0).swapaxes(1, 2)


def upkeep(given: Conditions) -> Float[Array, "period zone type age"]:
    """What an animal that opens a period costs: feed if it is spared, and disposal less compensation if culled."""
    control = given.control
    return given.spared * given.feed + control.cull * (control.disposal_cost - control.compensation)


def build_lives(calendar: Calendar, given: Conditions, is_planned: Bool[Array, " period"]) -> Lives:
    industry = calendar.industry
    scales = given.scales
    is_counted = is_planned[:, None, None, None]
    alive, remaining = survival(calendar, jnp.where(is_counted, given.surviving, 1.0))
    alive = alive * is_counted
    spared = alive * given.spared
    leaving = alive * given.surviving

    carried = calendar.horizon(carried_to_term(calendar, given))
    per_head = scales.head / scales.quantity  # turns a quantity for each animal into the programme's units
    return Lives(
        alive=alive,
        young=spared[:, :, industry.animals.breeder] * given.fecundity * carried,
        birth_share=given.birth_share,
        yields=spared[..., None] * given.yields * per_head,
        upkeep=alive * upkeep(given) / scales.per_head,
        leaving=leaving,
        meat=leaving * given.weight * (industry.animals.meat_of @ per_head)[:, None],
        remaining=remaining,
    )


def at_conception(
    calendar: Calendar, discount: Float[Array, ""], amounts: Float[Array, "period zone type age"]
) -> Float[Array, "period zone type age"]:
    """Amounts of money, discounted to the date at which their cohort was conceived."""
    return amounts * discount**calendar.stage


def so_far_in_life(
    calendar: Calendar, amounts: Float[Array, "period zone type age"]
) -> Float[Array, "period zone type age"]:
    """The sum of a cohort's amounts in this period and all earlier ones."""
    return calendar.by_period(up_to_each_age(calendar.by_cohort(amounts)))
