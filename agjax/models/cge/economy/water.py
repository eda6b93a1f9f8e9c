"""Water: supply, trade within groups, caps on trade, and buyback. Volumes are in the basin's own unit."""

from collections.abc import Mapping
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float

from agjax.core.arrays import Array, Scalar
from agjax.models.cge.ces import share_of
from agjax.models.cge.data.basin import Basin
from agjax.models.cge.data.calibration import Economy
from agjax.models.cge.economy.variables import Unknowns, WaterGiven
from agjax.solvers.semismooth import box_residual

_NO_CAP = 1e3  # as a share of use
_FREE = 1e-9  # a price below this ratio to the base year's is that of a glut


class WaterMarket(NamedTuple):
    """`regional` and `group` are the markets' residuals."""

    use: Float[Array, "region industry"]
    rain: Float[Array, " region"]
    allocated: Float[Array, " region"]
    bought_back: Float[Array, " region"]
    traded: Float[Array, " region"]  # net purchases from other regions
    unused: Float[Array, " region"]
    price: Float[Array, " region"]  # money for a unit of water
    group_price: Float[Array, " group"]  # likewise
    cost: Float[Array, " region"]  # of the buyback, in money
    income: Float[Array, " region"]  # money to households, beyond what the region's industries pay for water
    regional: Float[Array, " region"]
    group: Float[Array, " group"]


def rain_on_crops(
    economy: Economy, basin: Basin, given: WaterGiven, land_volume: Float[Array, "region industry"]
) -> Float[Array, " region"]:
    """Rain for each hectare times the land that is irrigated (TERM-H2O, 24), or else that of the base year's land."""
    rain = given.base.rain * given.rainfall
    if not basin.loses_rain:
        return rain
    land = economy.payments[basin.land] * basin.is_used
    return rain * (share_of(land, land.sum(1, keepdims=True)) * jnp.exp(land_volume)).sum(1)


def bought_back(basin: Basin, given: WaterGiven, allocated: Float[Array, " region"]) -> Float[Array, " region"]:
    """The same share of each region's entitlements in a group, which yield the year's allocation."""
    return allocated * ((given.buyback / (basin.member @ given.base.entitlement)) @ basin.member)


def shortfall(use: Float[Array, "region industry"], supply: Float[Array, " region"]) -> Float[Array, " region"]:
    """What a region must buy from others, or can sell if it is negative (TERM-H2O, 26 and 29)."""
    return use.sum(1) - supply


class _Trading(NamedTuple):
    """Who may trade, and how much."""

    groups: Bool[Array, " group"]
    regions: Bool[Array, " region"]
    is_uncapped: Bool[Array, " region"]
    most_sold: Float[Array, " region"]
    size: Float[Array, " region"]  # the base year's use, which scales the residuals


def _trading(basin: Basin, given: WaterGiven, use: Float[Array, "region industry"]) -> _Trading:
    has_a_seller = basin.member @ (given.trade_cap > 0) > 0
    groups = (given.water_trade >= 0.5) & (basin.member.sum(1) > 1) & has_a_seller
    regions = groups @ basin.member > 0
    return _Trading(
        groups=groups,
        regions=regions,
        is_uncapped=regions & (given.trade_cap >= _NO_CAP),
        most_sold=jnp.where(regions, jnp.minimum(given.trade_cap, _NO_CAP) * use.sum(1), 0.0),
        size=jnp.where(basin.member.any(0), given.base.volume.sum(1), 1.0),
    )


def regional_price_condition(
    basin: Basin, trading: _Trading, unknowns: Unknowns, short: Float[Array, " region"]
) -> Float[Array, " region"]:
    """A region's price is its group's, unless the cap on its sales binds (TERM-H2O, 27 and 37).

    A region that cannot trade has a cap of zero and no ceiling (30 and 31). Water that is left over is free.
    """
    group_price = unknowns.group_water_price @ basin.member
    ceiling = jnp.where(trading.regions, group_price, np.inf)
    capped = box_residual(unknowns.water_price, -(short + trading.most_sold) / trading.size, 0.0, ceiling)
    return jnp.where(trading.is_uncapped, unknowns.water_price - group_price, capped)


def trade_wanted(
    trading: _Trading, price: Float[Array, " region"], short: Float[Array, " region"]
) -> Float[Array, " region"]:
    """Net purchases, which are the shortfall unless a region has water left even at its cap."""
    has_water_left = (price < _FREE) & (short < -trading.most_sold)
    return jnp.where(trading.regions, jnp.where(has_water_left, -trading.most_sold, short), 0.0)


def group_balance(
    basin: Basin, trading: _Trading, unknowns: Unknowns, wanted: Float[Array, " region"]
) -> Float[Array, " group"]:
    """Trade within a group sums to zero, or its water is free (TERM-H2O, 28).

    The price of a group that does not trade is only the mean of its regions' prices.
    """
    group_size = basin.member @ trading.size
    cleared = box_residual(unknowns.group_water_price, -(basin.member @ wanted) / group_size, 0.0, np.inf)
    mean_price = basin.member @ (trading.size * unknowns.water_price) / group_size
    return jnp.where(trading.groups, cleared, unknowns.group_water_price - mean_price)


def trade_done(
    basin: Basin, trading: _Trading, group_price: Float[Array, " group"], wanted: Float[Array, " region"]
) -> Float[Array, " region"]:
    """In a glut, each seller places the same share of its offer, so that sales equal purchases."""
    offers = jnp.maximum(-wanted, 0.0)
    offered = basin.member @ offers
    bought = basin.member @ jnp.maximum(wanted, 0.0)
    is_glut = trading.groups & (group_price < _FREE) & (offered > bought)
    unsold = jnp.where(is_glut, 1 - bought / jnp.where(is_glut, offered, 1.0), 0.0)
    return wanted + offers * (unsold @ basin.member)


def buyback_proceeds(
    economy: Economy, basin: Basin, given: WaterGiven, cost: Float[Array, " region"]
) -> Float[Array, " region"]:
    """A share stays with the sellers. Regions outside the group share the rest as they do factor income."""
    leaked = (1 - given.proceeds) * (basin.member @ cost)
    outside = (1 - basin.member) * economy.endowment.sum(1)
    return cost * (given.proceeds @ basin.member) + leaked @ share_of(outside, outside.sum(1, keepdims=True))


def clear_water_markets(
    economy: Economy,
    basin: Basin,
    given: WaterGiven,
    unknowns: Unknowns,
    demand: Mapping[str, Float[Array, "region industry"]],
    numeraire: Scalar,
) -> WaterMarket:
    use = given.base.volume * jnp.exp(demand[basin.factor])
    rain = rain_on_crops(economy, basin, given, demand[basin.land])
    allocated = given.base.entitlement * given.allocation
    withdrawn = bought_back(basin, given, allocated)
    short = shortfall(use, supply=allocated - withdrawn + rain)

    trading = _trading(basin, given, use)
    wanted = trade_wanted(trading, unknowns.water_price, short)
    traded = trade_done(basin, trading, unknowns.group_water_price, wanted)
    price = given.base.price * numeraire * unknowns.water_price
    group_price = given.base.price * numeraire * unknowns.group_water_price
    cost = price * withdrawn
    return WaterMarket(
        use=use,
        rain=rain,
        allocated=allocated,
        bought_back=withdrawn,
        traded=traded,
        unused=traded - short,
        price=price,
        group_price=group_price,
        cost=cost,
        income=buyback_proceeds(economy, basin, given, cost) - (group_price @ basin.member) * traded,
        regional=regional_price_condition(basin, trading, unknowns, short),
        group=group_balance(basin, trading, unknowns, wanted),
    )
