"""A solved programme as herds, flows and prices in the user's units."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Float

from agjax.core.arrays import Array
from agjax.models.herd.activities import Activities, Balances, Kept
from agjax.models.herd.conditions import Conditions, Trade
from agjax.models.herd.industry import Industry
from agjax.models.herd.programme import Programme
from agjax.models.herd.values import animal_values, values_after_the_end

_ABOVE_EVERY_BID = 1e-7  # in the programme's units, by which a price must pass the best bid to be no sale's price


class Path(NamedTuple):
    """A steady state's periods are its seasons, so two paths may differ in length."""

    herd: Float[Array, "_period zone type age"]  # as each period opens
    conceived: Float[Array, "_period zone age"]  # young, by their mothers' age
    slaughter: Float[Array, "_period zone type age"]
    destroyed: Float[Array, "_period zone type age"]  # on the farm, for want of capacity
    value: Float[Array, "_period zone type age"]  # of an animal, as the period opens
    output: Float[Array, "_period zone product"]
    dumped: Float[Array, "_period zone product"]
    price: Float[Array, "_period zone product"]  # to producers
    rent: Float[Array, "_period zone"]  # on capacity, for each animal slaughtered
    rate: Float[Array, "_period route"]  # of shipment, were the market of its usual size and open all period
    shipments: Float[Array, "_period route"]
    import_rate: Float[Array, "_period inflow"]  # were the market of its usual size
    imports: Float[Array, "_period inflow"]


def _best_bid(industry: Industry, trade: Trade, price: Balances) -> Float[Array, "period zone product"]:
    """The most that any buyer within reach would pay a zone for one more unit, or zero."""
    routes = industry.markets.routes
    is_open = trade.size[:, routes.demand] * trade.open > 0
    bids = jnp.where(is_open, price.demand[:, routes.demand] - trade.transport, 0.0)
    best = jnp.maximum((bids[:, :, None, None] * industry.route_from).max(axis=1), 0.0)
    is_meat = industry.animals.is_meat
    for_any_meat = (best * is_meat).max(axis=-1, keepdims=True)
    return jnp.where((trade.pooled[..., None] > 0) & is_meat, for_any_meat, best)


def _in_users_units(industry: Industry, given: Conditions, price: Balances) -> Balances:
    """Where a zone has none of a product, any price above the best bid clears its market. We give that bid."""
    scales = given.scales
    converted = Balances(
        entrants=price.entrants * scales.per_head,
        products=price.products * scales.price,
        capacity=price.capacity * scales.per_head,
        demand=price.demand * scales.price[industry.markets.demands.product],
    )
    bid = _best_bid(industry, given.trade, converted)
    has_no_sale = converted.products > bid + _ABOVE_EVERY_BID * scales.price
    return converted._replace(products=jnp.where(has_no_sale, bid, converted.products))


def _works_filled_first(programme: Programme, activities: Activities) -> Activities:
    """Destroying an animal can tie with slaughtering it and dumping the meat. We then fill the works first."""
    if not activities.destruction.size:
        return activities
    destruction = activities.destruction[:, 0]
    destroyed = programme.head_slaughtered(destruction)
    room = jnp.clip(activities.spare[:, 0], 0.0, destroyed)
    taken_back = destruction * (room / jnp.where(destroyed > 0, destroyed, 1.0))[..., None, None]
    return activities._replace(
        plans=activities.plans + taken_back,
        destruction=(destruction - taken_back)[:, None],
        waste=activities.waste + programme.output(jnp.zeros_like(taken_back), taken_back),
    )


def read_path(
    programme: Programme,
    given: Conditions,
    solution: Float[Array, " unknown"],
    for_the_end: Float[Array, "date zone type"],
) -> Path:
    """`for_the_end` holds the animals of each cohort that are kept beyond the horizon, in the programme's units."""
    calendar = programme.calendar
    industry = calendar.industry
    markets = industry.markets
    scales = given.scales
    levels, multipliers = jnp.split(solution, [len(programme.cost)])
    activities = _works_filled_first(programme, programme.activities(levels))
    own_price = programme.balances(multipliers)
    price = _in_users_units(industry, given, own_price)

    destruction = activities.destruction.sum(axis=1)
    kept = Kept.of(calendar, activities).reaching + calendar.at_every_age(for_the_end)
    herd = programme.lives.alive * kept * scales.head

    unit = scales.quantity[markets.demands.product]
    rate = activities.shipments * unit[markets.routes.demand]
    import_rate = activities.imports * unit[markets.inflows.demand]
    return Path(
        herd=herd,
        conceived=(herd * given.spared)[:, :, industry.animals.breeder] * given.fecundity,
        slaughter=programme.lives.leaving * activities.plans * scales.head,
        destroyed=programme.lives.leaving * destruction * scales.head,
        value=animal_values(calendar, given, price, values_after_the_end(programme, scales, own_price, for_the_end)),
        output=programme.output(kept, activities.plans) * scales.quantity,
        dumped=activities.waste * scales.quantity,
        price=price.products,
        rent=price.capacity.sum(axis=1),
        rate=rate,
        shipments=rate * given.trade.open * given.trade.size[:, markets.routes.demand],
        import_rate=import_rate,
        imports=import_rate * given.trade.size[:, markets.inflows.demand],
    )
