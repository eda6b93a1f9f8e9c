"""What industries make. Those that make one commodity, such as irrigated and dry cereals, are close substitutes."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax.lax import stop_gradient
from jaxtyping import Float

from agjax.core.arrays import Array
from agjax.models.cge import ces
from agjax.models.cge.ces import share_of
from agjax.models.cge.data.calibration import Economy
from agjax.models.cge.economy.variables import Given, Unknowns
from agjax.models.cge.fusion import computed_once


class Output(NamedTuple):
    """Each industry's volume, and the residuals that are zero where nobody makes a profit or a loss."""

    activity: Float[Array, "region industry"]
    commodity_loss: Float[Array, "region commodity"]
    industry_loss: Float[Array, "region industry"]


def single_products(
    economy: Economy,
    given: Given,
    unknowns: Unknowns,
    cost: Float[Array, "region industry"],
    price: Float[Array, "region commodity"],
) -> Output:
    """Each industry makes one commodity, and sells Z = X (cost / commodity's cost)^-e of it (LHR)."""
    product = economy.main_product
    together = np.eye(len(economy.data.commodities))[product]
    shares = share_of(economy.output, economy.made[:, product])

    def average(values: Array) -> Array:
        return (shares * values) @ together

    activity = unknowns.made[:, product]
    commodity_cost = average(cost)
    if len(set(product)) < len(product):
        centre = stop_gradient(commodity_cost)
        gaps = jnp.where(shares > 0, cost - centre[:, product], 0.0)
        spread = ces.index(average, gaps, given.elasticity.industries)
        commodity_cost = centre + spread
        activity = activity - given.elasticity.industries * (gaps - spread[:, product])
    return Output(computed_once(activity), commodity_loss=commodity_cost - price, industry_loss=jnp.zeros_like(cost))


def joint_products(
    economy: Economy,
    given: Given,
    unknowns: Unknowns,
    cost: Float[Array, "region industry"],
    price: Float[Array, "region commodity"],
) -> Output:
    """An industry offers z + t (p - p_industry) of a product, and buyers want x - e (p - p_commodity) of it.

    The price p at which those are equal is a weighted mean. The industry's price must then be the CET index of its
    products' prices, and the commodity's the CES index of its makers'. With t = 0, yields are fixed, as in LHR.
    """
    make = economy.data.make
    supply = given.elasticity.products[:, None]
    demand = given.elasticity.industries
    scarcity = unknowns.made[:, None, :] - unknowns.activity[..., None]
    product_price = (demand * price[:, None, :] + supply * cost[..., None] + scarcity) / (demand + supply)

    above_cost = jnp.where(make > 0, product_price - cost[..., None], 0.0)
    above_price = jnp.where(make > 0, product_price - price[:, None, :], 0.0)
    revenue_shares = share_of(make, economy.output[..., None])
    market_shares = share_of(make, economy.made[:, None, :])
    profit = ces.index(lambda values: (revenue_shares * values).sum(2, keepdims=True), above_cost, -supply)
    loss = ces.index(lambda values: (market_shares * values).sum(1), above_price, demand)
    return Output(unknowns.activity, commodity_loss=loss, industry_loss=-profit[..., 0])


def make_products(
    economy: Economy,
    given: Given,
    unknowns: Unknowns,
    cost: Float[Array, "region industry"],
    price: Float[Array, "region commodity"],
) -> Output:
    """`cost` is each industry's, with its tax, and `price` is each commodity's to producers."""
    make = joint_products if economy.has_joint_products else single_products
    return make(economy, given, unknowns, cost, price)
