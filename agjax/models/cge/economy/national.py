"""The national accounts: GDP, and the balances of the budget, of saving and of payments."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Float

from agjax.core.arrays import Array
from agjax.models.cge.data.calibration import Economy
from agjax.models.cge.economy import (
    baskets,
    government,
)
from agjax.models.cge.economy.circuit import (
    AllPrices,
    Demand,
    Distribution,
    Production,
)
from agjax.models.cge.economy.state import Expenditure, Flows
from agjax.models.cge.economy.variables import Given, Unknowns
from agjax.models.cge.economy.water import WaterMarket


class ForeignTrade(NamedTuple):
    """At the border, in home currency."""

    exports: Flows
    imports: Flows
    direct_imports: Flows


def foreign_trade(economy: Economy, prices: AllPrices, demand: Demand) -> ForeignTrade:
    return ForeignTrade(
        exports=Flows.at(economy.exports_at_border * demand.exports.volume, demand.exports.border_price),
        imports=Flows.at(economy.data.imports * demand.sourcing.import_volume, prices.commodities.border),
        direct_imports=Flows.at(demand.direct_imports[:, None], prices.commodities.direct_imports),
    )


def gdp_by_expenditure(
    economy: Economy, given: Given, unknowns: Unknowns, prices: AllPrices, demand: Demand, abroad: ForeignTrade
) -> Expenditure:
    """Consumption + government + investment + inventories + sales elsewhere - purchases from elsewhere."""
    users = economy.users
    commodities = prices.commodities
    consumed = economy.spending[:, users.households]
    subsistence = Flows(consumed[:, :0], consumed[:, :0])
    if needs := prices.needs.subsistence:
        # Its quantity never changes, and may be zero. So a quantity of one, at a price that is its whole cost, serves.
        subsistence = Flows(jnp.ones_like(consumed), consumed * needs.cost)

    stock_prices = baskets.prices_for(economy, commodities, users.inventories)
    inventories = Flows.joined(
        Flows.at(economy.use[..., users.inventories.start], stock_prices[..., 0]),
        Flows.at(economy.data.direct_imports[:, users.inventories], commodities.direct_imports),
        Flows.at(economy.product_tax[:, users.inventories], prices.log_cpi),
    )
    bought = [abroad.imports, abroad.direct_imports]
    sold = [abroad.exports]
    if len(economy.data.regions) > 1:
        bought.append(Flows.at(economy.home_purchases * demand.sourcing.home_volume, commodities.origins))
        sold.append(Flows.at(demand.sourcing.sales, unknowns.home_price))
    return Expenditure(
        baskets=Flows.at(demand.consumption.basket, prices.needs.basket.price),
        subsistence=subsistence,
        government=Flows.at(economy.spending[:, users.government] * demand.government_volume, prices.government.price),
        investment=Flows.at(economy.spending[:, users.investment] * demand.investment.volume, prices.investment.price),
        inventories=inventories._replace(quantity=given.inventories * inventories.quantity),
        net_exports=Flows.joined(*sold, *(Flows(-flows.quantity, flows.price) for flows in bought)),
    )


def all_indirect_taxes(
    economy: Economy,
    given: Given,
    prices: AllPrices,
    production: Production,
    incomes: Distribution,
    demand: Demand,
    expenditure: Expenditure,
) -> Float[Array, " region"]:
    """The product tax on inventories keeps its real value."""
    users = economy.users
    volume = production.demands.intermediates
    by_firms = economy.spending[:, users.industries] * jnp.exp(volume + prices.intermediates.price)
    by_households = incomes.budgets.consumption
    if economy.data.own_produce.any():
        own_value = demand.consumption.own_produce * jnp.exp(prices.commodities.producer)[..., None]
        by_households = by_households - own_value.sum(1)
    outlays = [by_firms, by_households, expenditure.government.value, expenditure.investment.value]
    return (
        government.taxes_on_production(economy, given, production.cost_value, production.hired * production.rent)
        + government.taxes_on_trade(economy, given, prices.commodities, demand.sourcing, demand.exports)
        + government.taxes_on_buyers(given, jnp.column_stack(outlays))
        + given.inventories * economy.product_tax[:, users.inventories].sum(1) * prices.cpi
    )


class Balances(NamedTuple):
    """The nation's accounts, in money. The last three are zero in equilibrium."""

    revenue: Float[Array, ""]
    trade: Float[Array, ""]
    budget: Float[Array, ""]
    saving: Float[Array, ""]  # less investment
    payments: Float[Array, ""]


def national_balances(
    economy: Economy,
    given: Given,
    prices: AllPrices,
    incomes: Distribution,
    expenditure: Expenditure,
    abroad: ForeignTrade,
    indirect_taxes: Float[Array, ""],
    water: WaterMarket | None,
) -> Balances:
    aid = prices.exchange_rate * (given.aid - given.payments_abroad * economy.data.government_abroad)
    from_incomes = incomes.budgets.direct_tax.sum() + incomes.payouts.government + incomes.factors.government
    revenue = indirect_taxes + from_incomes + aid
    public_saving = government.government_saving(economy, given, revenue, prices.cpi)
    public_spending = expenditure.government.value.sum() + incomes.transfers + (water.cost.sum() if water else 0.0)

    private_saving = incomes.budgets.saving.sum() + incomes.payouts.saved + incomes.factors.saved
    foreign_saving = prices.exchange_rate * given.foreign_saving
    invested = (expenditure.investment.value + expenditure.inventories.value).sum()

    trade_balance = (abroad.exports.value - abroad.imports.value - abroad.direct_imports.value).sum()
    income_from_abroad = incomes.factors.net_from_abroad + incomes.net_from_abroad - incomes.payouts.abroad + aid
    return Balances(
        revenue=revenue,
        trade=trade_balance,
        budget=revenue - public_saving - public_spending,
        saving=private_saving + public_saving + foreign_saving - invested,
        payments=trade_balance + income_from_abroad + foreign_saving,
    )
