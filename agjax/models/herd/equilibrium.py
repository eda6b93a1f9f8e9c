"""The steady state, and the perfect-foresight path that starts and ends at it."""

import dataclasses
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float, Int

from agjax.core.arrays import Array
from agjax.models.herd.calendar import Balances, Calendar, pack, unpack
from agjax.models.herd.conditions import Conditions
from agjax.models.herd.industry import Industry
from agjax.models.herd.programme import Programme, build_programme, up_to
from agjax.solvers.interior import solve_linear_complementarity
from agjax.solvers.solution import Solution


class Path(NamedTuple):
    """In the user's units. A steady state's periods are its seasons, so paths may differ in length."""

    herd: Float[Array, "_period zone type age"]  # animals, as each period opens
    slaughter: Float[Array, "_period zone type age"]  # animals
    shipments: Float[Array, "_period route"]  # meat
    price: Float[Array, "_period zone product"]  # money for a unit of meat, to producers
    rate_while_open: Float[Array, "_period route"]  # of shipments, for a whole period
    dumped: Float[Array, "_period zone product"]  # meat


def _read(
    programme: Programme, given: Conditions, solution: Solution, fixed: Float[Array, "date zone type age"] | float = 0.0
) -> tuple[Path, Balances]:
    c, i = programme.calendar, programme.calendar.industry
    y, p = jnp.split(solution.value, [len(programme.cost)])
    activities = unpack(y, c.activities)
    prices = unpack(-p * i.price_scale, c.balances)
    plans = (activities.plans + fixed) * i.head_scale
    herd = c.horizon(c.by_date(programme.survival * (plans @ up_to(i.ages).T)))
    leaving = c.horizon(c.by_date(programme.survival * plans))
    slaughter = leaving * (1 - given.cull[:, :, None, None]) * (1 - given.mortality)
    rate = activities.shipments * i.meat_scale
    return Path(herd, slaughter, given.access * rate, prices.meat, rate, activities.waste * i.meat_scale), prices


def steady_state(industry: Industry, given: Conditions) -> tuple[Path, Solution]:
    """The equilibrium that repeats every year."""
    programme = build_programme(Calendar(industry, cyclic=True), given)
    solution = solve_linear_complementarity(programme)
    return _read(programme, given, solution)[0], solution


def _anchored(
    programme: Programme, steady: Path, season: Int[Array, " date"]
) -> tuple[Programme, Float[Array, "date zone type age"]]:
    """Start from the steady herd and its unborn calves, and end with both. Returns the plans that this fixes.

    `season` is that of every date.
    """
    c, i = programme.calendar, programme.calendar.industry
    stock = jnp.where(steady.herd > 1e-9 * i.head_scale, steady.herd / i.head_scale, 0.0)
    entering, date = stock[season, :, :, 0], np.arange(c.dates) - c.first

    inherited = date <= 0
    opening = jnp.moveaxis(stock[season[c.first]], -1, 0)[np.clip(-date, 0, i.ages - 1)] * inherited[:, None, None]
    due = entering.sum(-1, keepdims=True) * i.sex * ((date > 0) & (date < i.lag))[:, None, None]
    closing: Array = stock[season[c.first + c.periods]] * (c.period_at == c.periods)[:, None, None] / programme.survival
    owed: Array = (entering * (date > c.periods)[:, None, None])[..., None] * (np.arange(i.ages) == 0)
    fixed = closing + owed

    live = unpack(programme.live, c.activities)
    exists = (opening > 0) | ~inherited[:, None, None]
    live = live._replace(plans=live.plans & exists[..., None], moves=live.moves & ~inherited[:, None, None])
    rhs = pack((opening + due, 0.0, 0.0), c.balances) - programme.use(pack((fixed, *[0.0] * 5), c.activities))
    return dataclasses.replace(programme, rhs=rhs, live=pack(live, c.activities)), fixed


def _herd_path(industry: Industry, given: Conditions, planned: Path) -> Float[Array, "period zone type age"]:
    """The herd, period by period: survivors not slaughtered grow a period older (conditions 4 and 5)."""

    def step(older: Array, period: tuple[Array, ...]) -> tuple[Array, Array]:
        entrants, cull, slaughter = period
        herd = jnp.concatenate([entrants[..., None], older], -1)
        return (herd * (1 - cull[:, None, None]) * (1 - given.mortality) - slaughter)[..., :-1], herd

    herd = jax.lax.scan(step, planned.herd[0, ..., 1:], (planned.herd[..., 0], given.cull, planned.slaughter))[1]
    return jnp.where(herd < 1e-12 * industry.head_scale, 0.0, herd)


def _animal_values(
    industry: Industry,
    given: Conditions,
    price: Float[Array, "period zone product"],
    calf: Float[Array, "period zone"],
    final: Float[Array, "zone type age"],
) -> Float[Array, "period zone type age"]:
    """What an animal is worth as each period opens: kept or killed, whichever is better (conditions 8 and 10)."""
    breeds = (np.arange(len(industry.types)) == industry.breeder)[:, None]

    def step(ahead: Array, period: tuple[Array, ...]) -> tuple[Array, Array]:
        price, calf, feed, fecundity, cull = period
        killed = price[:, industry.product_of, None] * given.weight - given.slaughter_cost[..., None]
        kept = jnp.where(industry.alive, given.discount * ahead, -jnp.inf)
        kept = jnp.concatenate([kept[..., 1:], jnp.full_like(kept[..., :1], -jnp.inf)], -1)
        calves: Array = given.discount**industry.lag * (fecundity * calf[:, None])[:, None] * breeds
        value: Array = (1 - given.mortality) * jnp.maximum(killed, kept) - feed + calves
        value = (1 - cull[:, None, None]) * value - cull[:, None, None] * given.disposal_cost
        return value, value

    return jax.lax.scan(step, final, (price, calf, given.feed, given.fecundity, given.cull), reverse=True)[1]


def transition(
    industry: Industry, given: Conditions, steady: Path, season: Int[Array, " date"]
) -> tuple[Path, Float[Array, "period zone type age"], Solution]:
    """The path under `given` conditions, and the values of animals along it."""
    c = Calendar(industry, cyclic=False)
    programme, fixed = _anchored(build_programme(c, given), steady, season)
    solution = solve_linear_complementarity(programme)
    path, prices = _read(programme, given, solution, fixed)

    # An animal owed at the end is worth whatever makes keeping it break even; one not owed cannot be kept.
    margin = unpack(programme.cost - programme.worth(solution.value[len(programme.cost) :]), c.activities).plans
    implied = margin * industry.price_scale * industry.weight_scale / programme.survival
    implied = jnp.where(fixed > 0, implied / given.discount ** np.arange(industry.ages), -1e300)
    calf = (prices.entrants @ industry.sex)[c.first + industry.lag :] * industry.weight_scale
    values = _animal_values(industry, given, path.price, calf, c.by_date(implied)[c.first + c.periods])
    return path._replace(herd=_herd_path(industry, given, path)), values, solution
