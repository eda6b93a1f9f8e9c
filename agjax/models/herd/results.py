"""Named results of a herd model: paths, steady states and welfare."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from agjax.core.arrays import Array
from agjax.core.layout import Block, Layout
from agjax.core.names import dotted
from agjax.core.rounding import without_rounding
from agjax.models.herd.conditions import Conditions
from agjax.models.herd.equilibrium import Path
from agjax.models.herd.industry import Industry, age_labels
from agjax.models.herd.spec import Units

ACCOUNTS = ("producer", "consumer", "net", "revenue", "cost", "transport")


def _outlets(industry: Industry) -> tuple[list[str], Float[np.ndarray, "route outlet"]]:
    """ZONE.MARKET.PRODUCT for what each zone sells, and the routes that add up to each."""
    demand = {key: industry.demand[key][industry.route_demand] for key in ("market", "product")}
    routes = [
        f"{industry.zones[z]}.{industry.markets[m]}.{industry.products[p]}"
        for z, m, p in zip(industry.route_zone, demand["market"], demand["product"], strict=True)
    ]
    names = list(dict.fromkeys(routes))
    return names, 1.0 * (np.array(routes)[:, None] == np.array(names))


def layout(industry: Industry, units: Units) -> Layout:
    i, periods = industry, industry.period_labels
    stock, prices, ages = dotted(i.zones, i.types), dotted(i.zones, i.products), dotted(i.zones, age_labels(i))
    accounts, sales, seasons = dotted(ACCOUNTS, ["", *i.zones]), _outlets(i)[0], i.seasons or [""]
    blocks = [
        *(Block.of(key, accounts, unit=units.money) for key in ("welfare", "welfare_year1", "level", "level_year1")),
        *(Block.of(key, stock, periods, unit=units.animals) for key in ("herd", "entrants", "slaughter", "deaths")),
        Block.of("price", prices, periods, unit=units.price),
        Block.of("sales", sales, periods, unit=units.quantity),
        Block.of("steady_herd", dotted(stock, seasons), unit=units.animals),
        Block.of("steady_price", dotted(prices, seasons), unit=units.price),
        Block.of("steady_sales", dotted(sales, seasons), unit=units.quantity),
        Block.of("cohort", ages, periods, unit=units.animals),
        Block.of("animal_value", ages, periods, unit=units.per_head),
        Block.of("dumped", prices, periods, unit=units.quantity),
    ]
    return Layout("result", tuple(blocks))


def accounts(industry: Industry, given: Conditions, path: Path) -> Float[Array, "period account zone"]:
    """The `ACCOUNTS`, in money and undiscounted. Consumers are the domestic ones."""
    i, zones, cull = industry, np.eye(len(industry.zones)), given.cull[:, :, None, None]
    received = path.price[:, i.route_zone, i.demand["product"][i.route_demand]]
    transport: Array = (path.shipments * given.transport) @ zones[i.route_zone]
    revenue: Array = (path.shipments * received) @ zones[i.route_zone] + transport
    cost = (
        path.herd * ((1 - cull) * given.feed + cull * given.disposal_cost)
        + path.slaughter * given.slaughter_cost[..., None]
    )
    to_demand = np.eye(len(i.demand["zone"]))[i.route_demand]
    bought: Array = path.shipments @ to_demand
    # Buyers who are served for a share a of the period gain slope q^2 / (2 a). This is what that adds to q^2.
    crowding: Array = (1 - given.access) * path.shipments * path.rate_while_open
    surplus = given.slope * (bought**2 + crowding @ to_demand) / 2
    consumer = (surplus * i.domestic[i.demand["market"]]) @ zones[i.demand["zone"]]
    producer = revenue - cost.sum((2, 3)) - transport * i.count_transport
    return jnp.stack([producer, consumer, producer + consumer, revenue, cost.sum((2, 3)), transport], 1)


def results(
    industry: Industry,
    given: Conditions,
    path: Path,
    values: Float[Array, "period zone type age"],
    steady: Path,
    baseline: Float[Array, "period account zone"],
) -> dict[str, Array]:
    """`baseline` holds the steady state's accounts in each period."""
    i, outlets = industry, _outlets(industry)[1]
    rows = np.eye(sum(i.listed))[i.age_row]  # the last listed age stands for all older ones
    types, ages = np.nonzero(np.arange(i.ages) < np.array(i.listed)[:, None])
    over_time: dict[str, Array] = {
        "herd": path.herd.sum(-1),
        "entrants": path.herd[..., 0],
        "slaughter": path.slaughter.sum(-1),
        "deaths": (path.herd * (1 - (1 - given.cull[:, :, None, None]) * (1 - given.mortality))).sum(-1),
        "price": path.price,
        "sales": path.shipments @ outlets,
        "steady_herd": steady.herd.sum(-1),
        "steady_price": steady.price,
        "steady_sales": steady.shipments @ outlets,
        "cohort": jnp.tensordot(path.herd, rows, 2),
        "animal_value": values[:, :, types, ages],
        "dumped": path.dumped,
    }
    arrays: dict[str, Array] = {key: jnp.moveaxis(array, 0, -1) for key, array in over_time.items()}
    level, discount = accounts(i, given, path), given.discount ** np.arange(1, i.periods + 1)
    for suffix, weights in (("", discount), ("_year1", discount * (np.arange(i.periods) < i.per_year))):
        for key, flows in (("level", level), ("welfare", level - baseline)):
            by_zone = jnp.tensordot(weights, flows, 1)
            arrays[key + suffix] = jnp.concatenate([by_zone.sum(1, keepdims=True), by_zone], 1)
        largest_account = jnp.abs(arrays[f"level{suffix}"]).max()
        arrays[f"welfare{suffix}"] = without_rounding(arrays[f"welfare{suffix}"], largest_account)
    return arrays
