"""Who gains what in each period, in money and undiscounted. Foreigners are not counted."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from agjax.core.arrays import Array
from agjax.models.herd.conditions import Conditions
from agjax.models.herd.industry import Industry
from agjax.models.herd.path import Path


def parties(industry: Industry) -> list[str]:
    """Those whose gains add up to `net`."""
    return (
        ["producer", "consumer"] + ["government"] * industry.has_government + ["processor"] * industry.limits_slaughter
    )


def account_names(industry: Industry) -> list[str]:
    usual = ["producer", "consumer", "net", "revenue", "cost", "transport"]
    of_government = ["government", "compensation", "control"] * industry.has_government
    return usual + of_government + ["processor"] * industry.limits_slaughter


def _by_seller(industry: Industry, amounts: Float[Array, "period route"]) -> Float[Array, "period zone"]:
    return amounts @ np.eye(len(industry.zones))[industry.markets.routes.zone]


def _over_animals(amounts: Float[Array, "period zone type age"]) -> Float[Array, "period zone"]:
    return amounts.sum(axis=(2, 3))


def revenue(industry: Industry, given: Conditions, path: Path) -> Float[Array, "period zone"]:
    """What buyers pay for a zone's products: the producers' price, and transport."""
    routes = industry.markets.routes
    delivered_price = path.price[:, routes.zone, routes.product] + given.trade.transport
    return _by_seller(industry, path.shipments * delivered_price)


def production_cost(given: Conditions, path: Path) -> Float[Array, "period zone"]:
    """Feed, killing, and the disposal of animals that are culled or destroyed."""
    feed = path.herd * given.spared * given.feed
    killing = (path.slaughter + path.destroyed) * given.slaughter_cost
    disposal = (path.herd * given.control.cull + path.destroyed) * given.control.disposal_cost
    return _over_animals(feed + killing + disposal)


def consumer_surplus(industry: Industry, given: Conditions, path: Path) -> Float[Array, "period zone"]:
    """The triangle under each domestic demand curve: slope * Q^2 / (2 * size), for the quantity Q that is bought.

    A route that is open for a share a of the period, and ships at the rate r, crowds its sales into that time. That
    adds slope * size * a * (1 - a) * r^2 / 2.
    """
    markets = industry.markets
    trade = given.trade
    bought = (trade.open * path.rate) @ markets.route_to_demand + path.import_rate @ markets.inflow_to_demand
    crowding = (trade.open * (1 - trade.open) * path.rate**2) @ markets.route_to_demand
    surplus = trade.slope * trade.size * (bought**2 + crowding) / 2
    is_domestic = markets.is_domestic[markets.demands.market]
    return (surplus * is_domestic) @ np.eye(len(industry.zones))[markets.demands.zone]


def control_cost(given: Conditions, path: Path) -> Float[Array, "period zone"]:
    """What the government spends on the disease, beside compensation."""
    control = given.control
    on_animals_left = control.cost_per_head * _over_animals(path.herd * given.spared)
    on_culls = control.cost_per_cull * _over_animals(path.herd * control.cull)
    return control.fixed_cost + on_animals_left + on_culls


def accounts(industry: Industry, given: Conditions, path: Path) -> Float[Array, "period account zone"]:
    """The accounts, in the order of `account_names`. Compensation and the works' rent only pass between parties."""
    transport = _by_seller(industry, path.shipments * given.trade.transport)
    compensation = _over_animals(path.herd * given.control.cull * given.control.compensation)
    rent = path.rent * _over_animals(path.slaughter)
    found = {
        "revenue": revenue(industry, given, path),
        "cost": production_cost(given, path),
        "transport": transport,
        "compensation": compensation,
        "control": control_cost(given, path),
        "consumer": consumer_surplus(industry, given, path),
        "processor": rent,
    }
    margin = found["revenue"] - found["cost"] - transport * industry.count_transport
    found["producer"] = margin + compensation - rent
    found["government"] = -compensation - found["control"]
    found["net"] = jnp.stack([found[party] for party in parties(industry)]).sum(axis=0)
    return jnp.stack([found[name] for name in account_names(industry)], axis=1)
