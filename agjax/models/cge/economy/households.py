"""Households: their incomes, and what they buy or keep from their own produce.

Under a linear expenditure system (Stone, 1954), a household first buys its subsistence quantities, and spends the
rest on its basket. Otherwise it has no subsistence quantities.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from agjax.core.arrays import Array, Scalar
from agjax.models.cge.ces import share_of
from agjax.models.cge.data.calibration import Economy
from agjax.models.cge.economy.baskets import (
    Basket,
    Purchases,
    fill_basket,
    over_buyers,
    over_goods,
    price_basket,
    prices_for,
)
from agjax.models.cge.economy.taxes import markup
from agjax.models.cge.economy.trade import Prices
from agjax.models.cge.economy.variables import Given


def spending_shares(economy: Economy, axis: int | None = None) -> Float[np.ndarray, "region household"]:
    """Each household's share of base-year consumption, in the nation or, along axis 1, in its region."""
    spending = economy.spending[:, economy.users.households]
    return share_of(spending, spending.sum(axis, keepdims=True))


class Subsistence(NamedTuple):
    """What households buy whatever their incomes."""

    share: Float[Array, " household"]  # of base-year spending
    goods: Float[Array, "region good household"]  # quantities
    cost: Float[Array, "region household"]  # as a ratio to base-year spending


class Needs(NamedTuple):
    """The prices that households face. Their goods are the commodities, and then any own produce."""

    basket: Basket
    subsistence: Subsistence | None
    cost_of_living: Float[Array, "region household"]  # of the base year's utility


def _goods(economy: Economy, given: Given, prices: Prices) -> tuple[np.ndarray, Array]:
    """Base-year quantities and this year's prices. Own produce bears no margin or tax (LHR)."""
    households = economy.users.households
    goods = economy.use[..., households]
    goods_prices = prices_for(economy, prices, households)
    if not economy.data.own_produce.any():
        return goods, goods_prices
    tax = markup(given.product_tax[:, households], economy.product_tax[:, households], economy.purchases[:, households])
    own_prices = prices.producer[..., None] - tax[:, None]  # the basket's price adds the tax again
    goods_prices = jnp.broadcast_to(goods_prices, own_prices.shape)
    return np.concatenate([goods, economy.own_produce], 1), jnp.concatenate([goods_prices, own_prices], 1)


def marginal_basket(
    goods: Float[np.ndarray, "region good household"], income_elasticity: Float[Array, "commodity household"]
) -> Float[Array, "region good household"]:
    """Goods weighted by their income elasticities, which are scaled so that their mean is one, as Engel's law needs."""
    weighted = goods * jnp.tile(income_elasticity, (goods.shape[1] // len(income_elasticity), 1))
    total = goods.sum(1, keepdims=True)
    return weighted * total / jnp.where(total == 0, 1.0, weighted.sum(1, keepdims=True))


def subsistence_needs(
    economy: Economy, given: Given, goods: Float[np.ndarray, "region good household"], basket: Basket
) -> Subsistence:
    """Subsistence = Q0 (1 + income elasticity / Frisch parameter), whose cost is 1 + 1 / Frisch of base spending."""
    share = 1 + 1 / given.elasticity.frisch
    quantities = goods + basket.goods / given.elasticity.frisch
    goods_cost = over_goods(quantities, jnp.exp(basket.goods_prices))
    imports_cost = share * basket.direct_imports * jnp.exp(basket.import_price)
    tax = jnp.exp(basket.price - basket.untaxed_index)
    cost = (goods_cost + imports_cost) * tax * share_of(1.0, economy.purchases[:, economy.users.households])
    return Subsistence(share, quantities, cost)


def price_needs(economy: Economy, given: Given, prices: Prices) -> Needs:
    households = economy.users.households
    goods, goods_prices = _goods(economy, given, prices)
    elasticity = given.elasticity.households
    if not economy.has_subsistence:
        basket = price_basket(economy, given, prices, households, elasticity, goods, goods_prices)
        return Needs(basket, subsistence=None, cost_of_living=basket.price)
    marginal = marginal_basket(goods, given.elasticity.income.reshape(len(economy.data.commodities), -1))
    basket = price_basket(economy, given, prices, households, elasticity, marginal, goods_prices)
    subsistence = subsistence_needs(economy, given, goods, basket)
    cost_of_living = jnp.log(subsistence.cost + (1 - subsistence.share) * jnp.exp(basket.price))
    return Needs(basket, subsistence, cost_of_living)


def consumer_prices(economy: Economy, needs: Needs, axis: int | None = None) -> Float[Array, "..."]:
    """The geometric mean of households' costs of living, in the nation or, along axis 1, in each region."""
    return (spending_shares(economy, axis) * needs.cost_of_living).sum(axis)


class Budgets(NamedTuple):
    """Where households' income goes."""

    direct_tax: Float[Array, "region household"]
    saving: Float[Array, "region household"]
    consumption: Float[Array, "region household"]


def divide_income(
    economy: Economy, given: Given, income: Float[Array, "region household"], further_saving: Scalar
) -> Budgets:
    """Tax is a share of income, and saving a share of what is left. Each rate is scale * own rate + shift (LHR)."""
    households = slice(len(economy.data.households))
    tax_rate = given.tax_scale * given.direct_tax[:, households] + given.tax_shift
    saving_rate = given.saving_scale * given.saving_rate[:, households] + given.saving_shift + further_saving
    direct_tax = tax_rate * income
    disposable = income - direct_tax
    consumption = jnp.where(spending_shares(economy) > 0, (1 - saving_rate) * disposable, 0.0)
    return Budgets(direct_tax, saving=disposable - consumption, consumption=consumption)


class Consumption(NamedTuple):
    """Quantities."""

    basket: Float[Array, "region household"]  # beyond subsistence; its utility, in base-year money
    purchases: Purchases
    own_produce: Float[Array, "region commodity household"]


def consume(economy: Economy, needs: Needs, spending: Float[Array, "region household"]) -> Consumption:
    """Q = subsistence + the basket that the rest of spending buys."""
    base_spending = economy.spending[:, economy.users.households]
    basket = needs.basket
    subsistence = needs.subsistence
    discretionary = spending - base_spending * subsistence.cost if subsistence else spending
    quantity = discretionary * jnp.exp(-basket.price)
    goods, direct_imports = fill_basket(basket, quantity * share_of(1.0, base_spending))
    if subsistence:
        goods = goods + over_buyers(subsistence.goods, basket.goods_prices)
        direct_imports = direct_imports + (subsistence.share * basket.direct_imports).sum(1)
    if not economy.data.own_produce.any():
        return Consumption(quantity, Purchases(goods, direct_imports), economy.data.own_produce)
    bought, kept = jnp.split(goods, 2, axis=1)
    if not economy.data.has_imports_by_user:
        bought = bought.sum(2, keepdims=True)
    own_produce = kept * (1 + economy.product_tax_rate[:, None, economy.users.households])
    return Consumption(quantity, Purchases(bought, direct_imports), own_produce)
