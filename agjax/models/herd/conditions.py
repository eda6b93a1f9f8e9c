"""Parameters laid out by period, zone, type and age: what producers and buyers face in each period."""

from dataclasses import dataclass
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float, Int

from agjax.core.arrays import Array
from agjax.models.herd.industry import Industry
from agjax.models.herd.markets import Sales
from agjax.models.herd.observed import Observed, Scales
from agjax.models.herd.shocks import ABSENT, CLOSED, Parameters, Shocks


class Trade(NamedTuple):
    """The markets. A demand curve, price = intercept - slope * quantity, is that of a market of its usual size."""

    intercept: Float[Array, "_period demand"]
    slope: Float[Array, " demand"]
    size: Float[Array, "_period demand"]  # the buyers who are there, as a share of the usual number
    transport: Float[Array, " route"]  # money for a unit
    open: Float[Array, "_period route"]  # the share of the period for which a route reaches those buyers
    pooled: Float[Array, "_period zone"]  # the share of the period for which meats sell as one
    import_intercept: Float[Array, "_period inflow"]  # imports cost intercept + slope * quantity
    import_slope: Float[Array, " inflow"]


class Control(NamedTuple):
    """What is done about a disease, and who pays."""

    cull: Float[Array, "_period zone type age"]  # the share destroyed as the period opens
    takes_unborn: Float[Array, ""]  # the share of culled breeders' unborn young that is lost with them
    disposal_cost: Float[Array, ""]  # to producers, for each animal culled or destroyed
    compensation: Float[Array, "_period zone type age"]  # from the government, for each animal culled
    fixed_cost: Float[Array, "_period zone"]  # to the government
    cost_per_head: Float[Array, "_period zone"]  # likewise, for each animal that is left
    cost_per_cull: Float[Array, ""]  # likewise, for each animal culled


class Conditions(NamedTuple):
    """In the user's units. The periods of a steady state are its seasons, so two of these may differ in length."""

    scales: Scales  # which turn them into the programme's
    discount: Float[Array, ""]  # the factor for one period
    weight: Float[Array, "type age"]  # meat from one animal
    yields: Float[Array, "_period zone type age product"]  # from one live animal
    fecundity: Float[Array, "_period zone age"]  # young conceived by one breeder
    birth_share: Float[Array, " type"]  # the share of them that falls to each type, before any are moved
    female_limit: Bool[Array, ""]  # whether breeders can come only from the female share of births
    mortality: Float[Array, "type age"]  # the share that dies in the course of a period
    extra_deaths: Float[Array, "_period zone type 1"]  # the share that disease kills as the period opens
    feed: Float[Array, "_period zone type age"]  # money a head for the period
    slaughter_cost: Float[Array, "zone type 1"]  # money a head
    capacity: Float[Array, "_period zone"]  # the most animals that can be slaughtered, or infinity
    control: Control
    trade: Trade

    @property
    def spared(self) -> Float[Array, "_period zone type age"]:
        """Of the animals that open a period, the share that is left to eat, breed and yield."""
        return (1 - self.control.cull) * (1 - self.extra_deaths)

    @property
    def surviving(self) -> Float[Array, "_period zone type age"]:
        """Of the animals that open a period, the share that is there at its end, to be slaughtered or kept."""
        return self.spared * (1 - self.mortality)


@dataclass(frozen=True)
class _Reader:
    """Reads parameters into arrays with the periods first. One that the model lacks has no effect."""

    industry: Industry
    parameters: Parameters
    shocks: Shocks
    season: Int[Array, " period"]

    def __getitem__(self, key: str) -> Array:
        return self.parameters[key]

    def number(self, key: str) -> Float[Array, ""]:
        return jnp.asarray(self.parameters[key][0] if key in self.parameters else 0.0)

    def shock(self, key: str, *shape: int) -> Array:
        """A shock in each period, with its names laid out in the given shape."""
        by_period = (len(self.season), *shape)
        if key not in self.shocks:
            return np.full(by_period, ABSENT.get(key, 0.0))
        return self.shocks[key].T.reshape(by_period)

    def seasonal(self, key: str, count: int = 1) -> Float[Array, "period factor"]:
        """The factors for each period's season, of which there are `count`."""
        if not self.industry.seasons or key not in self.parameters:
            return np.ones((len(self.season), count))
        return jnp.reshape(self.parameters[key], (count, -1)).T[self.season]

    def by_age(self, key: str) -> Float[Array, "type age"]:
        return self.parameters[key][self.industry.animals.age_row]


def _feed(read: _Reader) -> Float[Array, "period zone type age"]:
    usual = read.by_age("feed") * read["feed_scale"][:, None]
    shift = read.shock("feed_shift", len(read.industry.zones))
    factor = read.seasonal("season_feed") * read["zone_feed"] * (1 + shift)
    return factor[:, :, None, None] * usual


def _fecundity(read: _Reader) -> Float[Array, "period zone age"]:
    """The file gives young a year, and this is for one period."""
    industry = read.industry
    rows = industry.animals.age_row[industry.animals.breeder]
    usual = read["fecundity"][rows - rows[0]] / industry.per_year
    shift = read.shock("fecundity_shift", len(industry.zones))
    factor = read.seasonal("season_fecundity") * read["zone_fecundity"] * (1 + shift)
    return factor[:, :, None] * usual


def _yields(read: _Reader) -> Float[Array, "period zone type age product"]:
    industry = read.industry
    is_from_live = industry.animals.is_from_live
    live_count = int(is_from_live.sum())
    stated = read.parameters.get("yields", np.zeros(0))
    usual = jnp.append(stated, 0.0)[industry.animals.yield_row]
    shift = read.shock("yield_shift", len(industry.zones), live_count)
    factor = read.seasonal("season_yield", live_count)[:, None] * (1 + shift)
    by_product = factor @ np.eye(len(industry.products))[is_from_live]
    return by_product[:, :, None, None] * usual


def _cull(read: _Reader) -> Float[Array, "period zone type age"]:
    """Each kind of cull takes its share of what the others leave."""
    animals = read.industry.animals
    zone_count = len(read.industry.zones)
    of_zone = read.shock("cull", zone_count, 1, 1)
    of_type = read.shock("cull_type", zone_count, len(animals.types), 1)
    of_age = read.shock("cull_age", zone_count, len(animals.age_labels))[:, :, animals.age_row]
    return 1 - (1 - of_zone) * (1 - of_type) * (1 - of_age)


def _control(read: _Reader, usual_value: Float[Array, "period zone type age"] | float) -> Control:
    zone_count = len(read.industry.zones)
    cull = _cull(read)
    per_head = jnp.reshape(read.parameters.get("compensation", 0.0), (-1, 1))
    of_value = read.number("compensation_share") * jnp.maximum(usual_value, 0.0)
    return Control(
        cull=cull,
        takes_unborn=read.number("cull_unborn"),
        disposal_cost=read.number("disposal_cost"),
        compensation=jnp.broadcast_to(per_head + of_value, cull.shape),
        fixed_cost=read.shock("control_cost", zone_count),
        cost_per_head=read.shock("control_cost_per_head", zone_count),
        cost_per_cull=read.number("control_cost_per_cull"),
    )


def _left_open(closed: Float[Array, "period closure"], shuts: Bool[np.ndarray, "closure thing"]) -> Array:
    """The share of each period for which no closure shuts each thing. Closures overlap as if at random."""
    return jnp.prod(1 - closed[:, :, None] * shuts, axis=1)


def _import_supply(read: _Reader, sales: Sales) -> tuple[Float[Array, "period inflow"], Float[Array, " inflow"]]:
    """The intercepts and slopes of lines through the observed points. With no observed quantity, a line is flat."""
    markets = read.industry.markets
    inflows = markets.inflows
    if not markets.import_curves:
        return np.zeros((len(read.season), 0)), np.zeros(0)
    price = read["import_price"][inflows.curve]
    shift = read.shock("import_shift", len(markets.import_curves))[:, inflows.curve]

    sloping_curves = np.unique(inflows.curve[inflows.is_sloping])
    rise = (inflows.curve[:, None] == sloping_curves) @ (1 / read["import_elasticity"])  # from none to the observed
    slope = price * rise / jnp.where(inflows.is_sloping, sales.imports, 1.0)
    return price * (1 - rise + shift), slope


def _trade(read: _Reader, sales: Sales) -> Trade:
    """Demand is a line through the observed point, with the given elasticity there (the paper's condition 6)."""
    markets = read.industry.markets
    demands = markets.demands
    routes = markets.routes
    market_count = len(markets.names)
    elasticity = read["demand_elasticity"][demands.curve]
    shift = read.shock("demand_shift", market_count)[:, demands.market]

    closed = read.shock(CLOSED, len(markets.closures.names))
    in_season = read.seasonal("season_demand") * read.seasonal("season_market", market_count)
    market_size = in_season * read.shock("access", market_count)
    zone_access = read.shock("zone_access", len(read.industry.zones), market_count)
    import_intercept, import_slope = _import_supply(read, sales)
    return Trade(
        intercept=sales.price * (1 - 1 / elasticity + shift),
        slope=-sales.price / (elasticity * sales.quantity),
        size=market_size[:, demands.market] * _left_open(closed, markets.closures.shuts_demand),
        transport=read["transport"][routes.market] * routes.pays_transport,
        open=zone_access[:, routes.zone, routes.market] * _left_open(closed, markets.closures.shuts_route),
        pooled=1 - _left_open(closed, markets.closures.pools),
        import_intercept=import_intercept,
        import_slope=import_slope,
    )


def conditions(
    industry: Industry,
    observed: Observed,
    parameters: Parameters,
    shocks: Shocks,
    season: Int[Array, " period"],
    usual_value: Float[Array, "period zone type age"] | float = 0.0,
) -> Conditions:
    """The conditions in some periods.

    Args:
        industry: The model's structure.
        observed: The numbers of its file that are not parameters.
        parameters: Its other numbers. The shocks among them are not read.
        shocks: Those of the periods. A steady state has none.
        season: Each period's season, counting from zero.
        usual_value: What an animal is worth in the steady state, of which compensation may be a share.
    """
    read = _Reader(industry, parameters, shocks, season)
    zone_count = len(industry.zones)
    slaughter_cost = read["zone_slaughter_cost"][:, None] * read["slaughter_cost"]
    return Conditions(
        scales=observed.scales,
        discount=1 / (1 + read.number("discount_rate")),
        weight=read.by_age("weight"),
        yields=_yields(read),
        fecundity=_fecundity(read),
        birth_share=observed.birth_share,
        female_limit=read.number("female_limit") >= 0.5,
        mortality=read.by_age("mortality"),
        extra_deaths=read.shock("extra_deaths", zone_count, len(industry.animals.types), 1),
        feed=_feed(read),
        slaughter_cost=slaughter_cost[:, :, None],
        capacity=read.shock("slaughter_capacity", zone_count),
        control=_control(read, usual_value),
        trade=_trade(read, observed.sales),
    )
