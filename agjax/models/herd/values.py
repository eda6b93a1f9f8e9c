"""What an animal is worth as each period opens: the paper's conditions 8 and 10, solved backwards along each life."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from agjax.core.arrays import Array
from agjax.models.herd.activities import Balances
from agjax.models.herd.calendar import Calendar
from agjax.models.herd.conditions import Conditions
from agjax.models.herd.lives import at_conception, carried_to_term, upkeep
from agjax.models.herd.observed import Scales
from agjax.models.herd.programme import Programme, earnings

CANNOT_BE_KEPT = -1e300  # the value next period of an animal that must leave in this one


class _Age(NamedTuple):
    """One age of each cohort, for an animal that opens it."""

    gain: Float[Array, "... zone type"]  # what it earns in the period, less its upkeep
    surviving: Float[Array, "... zone type"]
    on_leaving: Float[Array, "... zone type"]  # what it fetches at the end of the period


def _gain(calendar: Calendar, given: Conditions, price: Balances) -> Float[Array, "period zone type age"]:
    young = given.fecundity * calendar.horizon(carried_to_term(calendar, given))
    earned = earnings(calendar, price, young=young, birth_share=given.birth_share, yields=given.yields)
    return given.spared * earned - upkeep(given)


def _on_leaving(calendar: Calendar, given: Conditions, price: Balances) -> Float[Array, "period zone type age"]:
    """Its carcass less any rent on capacity or, if that rent is high enough, the cost of destroying it."""
    meat_price = price.products @ calendar.industry.animals.meat_of.T
    at_the_works = meat_price[..., None] * given.weight - price.capacity.sum(axis=1)[..., None, None]
    return jnp.maximum(at_the_works, -given.control.disposal_cost) - given.slaughter_cost


def animal_values(
    calendar: Calendar, given: Conditions, price: Balances, after_the_end: Float[Array, "date zone type"]
) -> Float[Array, "period zone type age"]:
    """value = gain + surviving * max(on leaving, discount * value next period), in the user's units.

    Args:
        calendar: That of the path or the cycle.
        given: Its conditions.
        price: Its prices, in the user's units.
        after_the_end: What each cohort's animals are worth after the last period, or CANNOT_BE_KEPT.
    """
    exists = calendar.industry.animals.exists
    by_period = _Age(
        gain=_gain(calendar, given, price), surviving=given.surviving, on_leaving=_on_leaving(calendar, given, price)
    )
    by_age = _Age(*(jnp.moveaxis(calendar.by_cohort(part), -1, 0) for part in by_period))

    def a_period_earlier(later: Array, step: tuple[_Age, Array, Array]) -> tuple[Array, Array]:
        age, is_inside, can_reach = step
        value = age.gain + age.surviving * jnp.maximum(age.on_leaving, given.discount * later)
        if_kept = jnp.where(is_inside[:, None, None], value, later)
        return jnp.where(can_reach | ~is_inside[:, None, None], if_kept, CANNOT_BE_KEPT), value

    _, values = jax.lax.scan(a_period_earlier, after_the_end, (by_age, calendar.is_inside.T, exists.T), reverse=True)
    return calendar.by_period(jnp.moveaxis(values, 0, -1))


def values_after_the_end(
    programme: Programme, scales: Scales, price: Balances, for_the_end: Float[Array, "date zone type"]
) -> Float[Array, "date zone type"]:
    """An animal that is owed at the end is worth whatever makes keeping it break even. Any other cannot be kept.

    `price` is in the programme's units, and the answer in the user's.
    """
    calendar = programme.calendar
    gains = at_conception(calendar, programme.discount, programme.earnings(price) - programme.lives.upkeep)
    shortfall = price.entrants - calendar.by_cohort(gains).sum(axis=-1)
    periods_to_end = np.minimum(calendar.periods - calendar.conceived_in, calendar.past + 1)
    is_owed = for_the_end > 0
    remaining = jnp.where(is_owed, programme.lives.remaining, 1.0)
    value = shortfall / (remaining * programme.discount ** periods_to_end[:, None, None])
    return jnp.where(is_owed, value * scales.per_head, CANNOT_BE_KEPT)
