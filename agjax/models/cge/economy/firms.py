"""Firms: costs from the bottom of the nests up, and then demands from the top down."""

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from agjax.core.arrays import Array
from agjax.models.cge import ces
from agjax.models.cge.ces import share_of
from agjax.models.cge.data.calibration import Economy
from agjax.models.cge.data.nests import ROOT
from agjax.models.cge.economy.baskets import Basket, Purchases, fill_basket, over_buyers
from agjax.models.cge.economy.taxes import markup
from agjax.models.cge.economy.variables import Given
from agjax.models.cge.fusion import computed_once

ByInput: TypeAlias = Mapping[str, Float[Array, " region #industry"]]  # for some nests, factors and feeds


def requirements(economy: Economy, given: Given) -> ByInput:
    """How much more of an input it takes to do the same job: technical change, and the weather (TERM-H2O, 8)."""
    needs: dict[str, Array] = {ROOT: -jnp.log(given.technology)[:, None]}

    def add(name: str, need: Array) -> None:
        needs[name] = needs[name] + need if name in needs else need

    if "factor_productivity" in economy.mentioned:
        for place, name in enumerate(economy.data.factors):
            add(name, -jnp.log(given.factor_productivity[..., place]))
    if (basin := economy.water) and given.water:
        add(basin.factor, -(jnp.log(given.water.water_efficiency) @ basin.member)[:, None])
        if basin.weather_nest:
            add(basin.weather_nest, jnp.log(given.water.drought)[:, None] * ~basin.is_used)
    return needs


def input_prices(economy: Economy, given: Given, rents: ByInput, basket: Basket) -> ByInput:
    """Firms pay each factor's rent and any tax on its use, and buy feeds as they do other goods."""
    data = economy.data
    prices = dict(rents)
    if economy.taxes_factor_use:
        for place, name in enumerate(data.factors):
            tax = markup(given.factor_use_tax[..., place], data.factor_use_tax[:, place], data.factor[:, place])
            prices[name] = prices[name] + tax
    return prices | {name: basket.goods_prices[:, commodity] for name, commodity in economy.feeds.items()}


class Costs(NamedTuple):
    """The prices at each level of production."""

    needs: ByInput
    effective: ByInput  # of enough of each input to do what one unit did in the base year
    nests: ByInput  # each nest's index of its inputs' effective prices
    inputs: Float[Array, "region industry"]  # of value added and intermediates together
    unit_cost: Float[Array, "region industry"]
    price: Float[Array, "region industry"]  # with production tax


def nest_price(economy: Economy, given: Given, nest: str, effective: ByInput) -> Float[Array, "region industry"]:
    """P = (sum of s (A P_input)^(1 - e))^(1 / (1 - e)), for base-year shares s (TERM-H2O, 3, 5, 15 and 16)."""
    inputs = economy.nests[nest]
    shares = [share_of(economy.value[name], economy.value[nest]) for name in inputs]
    return ces.nest(shares, [effective[name] for name in inputs], given.elasticity.nests[nest])


def loss_rates(economy: Economy) -> Float[np.ndarray, "region factor industry"]:
    """Negative payments to factors, as shares of costs."""
    return share_of(economy.data.losses, economy.net_cost[:, None])


def price_with_tax(
    economy: Economy, given: Given, unit_cost: Float[Array, "region industry"]
) -> Float[Array, "region industry"]:
    """P = unit cost * (1 + tax rate + loss rate), which leaves no profit."""
    rate = given.production_tax + loss_rates(economy).sum(1)
    return unit_cost + markup(rate, economy.production_tax + economy.data.losses.sum(1), economy.net_cost)


def minimise_costs(economy: Economy, given: Given, rents: ByInput, basket: Basket) -> Costs:
    """Value added and the basket of intermediates are mixed by CES, and productivity scales the whole."""
    needs = requirements(economy, given)
    prices = input_prices(economy, given, rents, basket)
    effective = {name: price + needs.get(name, 0.0) for name, price in prices.items()}
    nests = {}
    for nest in economy.nests:
        nests[nest] = nest_price(economy, given, nest, effective)
        effective[nest] = nests[nest] + needs.get(nest, 0.0)
    added = share_of(economy.value[ROOT], economy.net_cost)
    inputs = ces.nest([added, 1 - added], [effective[ROOT], basket.price], given.elasticity.output)
    unit_cost = inputs - jnp.log(given.productivity)
    return Costs(needs, effective, nests, inputs, unit_cost, price=price_with_tax(economy, given, unit_cost))


def input_demand(
    nest_volume: Float[Array, "region industry"],
    need: Float[Array, " region #industry"] | float,
    relative_price: Float[Array, "region industry"],
    elasticity: Float[Array, " industry"],
) -> Float[Array, "region industry"]:
    """x = x_nest + a - e (p + a - p_nest), which is exact in logarithms (TERM-H2O, 4, 9, 13 and 25)."""
    return nest_volume + need - elasticity * relative_price


class Demands(NamedTuple):
    """What firms buy."""

    volumes: dict[str, Float[Array, "region industry"]]  # of each nest, factor and feed
    intermediates: Float[Array, "region industry"]  # a volume


def hire_inputs(
    economy: Economy, given: Given, costs: Costs, basket: Basket, activity: Float[Array, "region industry"]
) -> Demands:
    def demand(name: str, nest_volume: Array, index: Array, elasticity: Array) -> Array:
        wanted = input_demand(nest_volume, costs.needs.get(name, 0.0), costs.effective[name] - index, elasticity)
        return computed_once(jnp.where(economy.value[name] > 0, wanted, 0.0))

    all_inputs = activity - jnp.log(given.productivity)
    volumes = {ROOT: demand(ROOT, all_inputs, costs.inputs, given.elasticity.output)}
    for nest, inputs in reversed(list(economy.nests.items())):
        for name in inputs:
            volumes[name] = demand(name, volumes[nest], costs.nests[nest], given.elasticity.nests[nest])
    return Demands(volumes, input_demand(all_inputs, 0.0, basket.price - costs.inputs, given.elasticity.output))


def buy_intermediates(economy: Economy, basket: Basket, demands: Demands) -> Purchases:
    """The basket, and then any feeds."""
    purchases = fill_basket(basket, jnp.exp(demands.intermediates))
    goods = purchases.goods
    for name, commodity in economy.feeds.items():
        fed = economy.value[name] * jnp.exp(demands.volumes[name])
        is_the_feed = np.arange(len(economy.data.commodities))[:, None] == commodity
        goods = goods + is_the_feed * over_buyers(fed[:, None], basket.goods_prices)
    return purchases._replace(goods=goods)
