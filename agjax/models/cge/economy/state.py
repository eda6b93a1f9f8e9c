"""A solved economy, as the results see it."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Float

from agjax.core.arrays import Array
from agjax.models.cge.economy.water import WaterMarket


class Flows(NamedTuple):
    """Quantities in base-year money, and their prices as ratios to the base year."""

    quantity: Float[Array, "... region _item"]
    price: Float[Array, "... region _item"]

    @property
    def value(self) -> Float[Array, "... region"]:
        return (self.quantity * self.price).sum(-1)

    @classmethod
    def at(cls, quantity: Array, log_price: Array) -> "Flows":
        return cls(quantity, jnp.broadcast_to(jnp.exp(log_price), quantity.shape))

    @classmethod
    def joined(cls, *parts: "Flows") -> "Flows":
        quantities, prices = zip(*parts, strict=True)
        return cls(jnp.concatenate(quantities, -1), jnp.concatenate(prices, -1))


class Expenditure(NamedTuple):
    """The parts of each region's GDP."""

    baskets: Flows  # what each household consumes beyond subsistence
    subsistence: Flows  # for each household, or for none
    government: Flows
    investment: Flows
    inventories: Flows
    net_exports: Flows  # with other regions too; imports are negative quantities

    @property
    def consumption(self) -> Flows:
        return Flows.joined(self.baskets, self.subsistence)

    @property
    def gdp(self) -> Flows:
        return Flows.joined(*self)


class State(NamedTuple):
    """One year of one run. Quantities are in base-year money, and prices are ratios to the base year."""

    expenditure: Expenditure
    gdp_income: Float[Array, " region"]
    output: Float[Array, "region industry"]
    output_price: Float[Array, "region industry"]
    price: Float[Array, "region commodity"]  # to producers
    buyer_price: Float[Array, "region commodity"]
    hired: Float[Array, "region industry factor"]
    rent: Float[Array, "region industry factor"]
    exports: Float[Array, " commodity"]
    imports: Float[Array, " commodity"]
    direct_imports: Float[Array, ""]
    cpi: Float[Array, ""]
    exchange_rate: Float[Array, ""]  # home currency for one unit of foreign
    trade_balance: Float[Array, ""]  # foreign currency
    building: Float[Array, "region industry"]  # investment, as a ratio to the base year
    debt: Float[Array, ""]  # at the year's end, in foreign currency
    income: Float[Array, "region institution"]
    revenue: Float[Array, ""]  # the government's
    transfers: Float[Array, ""]  # from the government
    walras: Float[Array, ""]  # the residual of the condition that is left out, in money
    water: WaterMarket | None
