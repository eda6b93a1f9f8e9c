"""The agents in turn: prices give costs and factor demands, which give incomes, which give the demand for goods."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from agjax.core.arrays import Array
from agjax.models.cge.data.calibration import Economy
from agjax.models.cge.economy import (
    baskets,
    enterprises,
    factors,
    firms,
    government,
    households,
    investment,
    products,
    trade,
)
from agjax.models.cge.economy.variables import Given, Stocks, Unknowns
from agjax.models.cge.economy.water import WaterMarket, clear_water_markets
from agjax.models.cge.fusion import computed_once


class AllPrices(NamedTuple):
    commodities: trade.Prices
    intermediates: baskets.Basket
    needs: households.Needs
    government: baskets.Basket
    investment: baskets.Basket
    rents: firms.ByInput
    log_cpi: Float[Array, ""]
    cpi: Float[Array, ""]  # a ratio to the base year
    exchange_rate: Float[Array, ""]  # likewise


def set_prices(economy: Economy, given: Given, unknowns: Unknowns) -> AllPrices:
    users = economy.users
    elasticity = given.elasticity
    commodities = trade.prices_of_commodities(economy, given, unknowns)
    needs = households.price_needs(economy, given, commodities)
    log_cpi = households.consumer_prices(economy, needs)
    return AllPrices(
        commodities=commodities,
        intermediates=baskets.market_basket(economy, given, commodities, users.industries, elasticity.intermediates),
        needs=needs,
        government=baskets.market_basket(economy, given, commodities, users.government, elasticity.government),
        investment=baskets.market_basket(economy, given, commodities, users.investment, elasticity.investment),
        rents=factors.factor_rents(economy, given, unknowns),
        log_cpi=log_cpi,
        cpi=jnp.exp(log_cpi),
        exchange_rate=jnp.exp(unknowns.exchange_rate),
    )


class Production(NamedTuple):
    costs: firms.Costs
    output: products.Output
    demands: firms.Demands
    water: WaterMarket | None
    hired: Float[Array, "region industry factor"]  # quantities
    rent: Float[Array, "region industry factor"]  # ratios to the base year
    cost_value: Float[Array, "region industry"]  # before production tax
    earned: Float[Array, "region factor"]  # less any losses


def produce(economy: Economy, given: Given, unknowns: Unknowns, prices: AllPrices) -> Production:
    costs = firms.minimise_costs(economy, given, prices.rents, prices.intermediates)
    output = products.make_products(economy, given, unknowns, costs.price, prices.commodities.producer)
    demands = firms.hire_inputs(economy, given, costs, prices.intermediates, output.activity)
    water = None
    if economy.water and given.water:
        water = clear_water_markets(economy, economy.water, given.water, unknowns, demands.volumes, given.numeraire)

    names = economy.data.factors
    volumes = jnp.stack([demands.volumes[name] for name in names], 2)
    hired = economy.data.factor.transpose(0, 2, 1) * jnp.exp(volumes)
    rent = jnp.exp(jnp.stack([jnp.broadcast_to(prices.rents[name], economy.output.shape) for name in names], 2))
    cost_value = economy.net_cost * jnp.exp(costs.unit_cost + output.activity)
    earned: Array = (hired * rent).sum(1)
    if economy.data.losses.any():
        earned = earned + (firms.loss_rates(economy) * cost_value[:, None]).sum(2)
    return Production(costs, output, demands, water, hired, rent, cost_value, earned)


class Distribution(NamedTuple):
    factors: factors.FactorIncomes
    payouts: enterprises.Payouts
    budgets: households.Budgets
    by_institution: Float[Array, "region institution"]
    transfers: Float[Array, ""]  # from the government
    net_from_abroad: Float[Array, ""]  # to households and enterprises, before their dividends


def distribute(
    economy: Economy, given: Given, stocks: Stocks, unknowns: Unknowns, prices: AllPrices, production: Production
) -> Distribution:
    """Households also pay the interest on new foreign debt, and get the proceeds of trade in water."""
    data = economy.data
    from_factors = factors.share_factor_income(economy, given, production.earned, prices.exchange_rate)
    transfers = government.transfers(economy, given, unknowns, prices.cpi)
    remittances = prices.exchange_rate * given.remittance
    private_transfers = given.private_transfers * data.private_transfers * prices.cpi
    received = from_factors.institutions + transfers + private_transfers + remittances
    enterprise_income = received[:, len(data.households) :]
    payouts = enterprises.pay_out(economy, given, enterprise_income, prices.exchange_rate)

    interest = given.interest_rate * stocks.debt * households.spending_shares(economy)
    sent_abroad = prices.exchange_rate * (given.payments_abroad * data.sent_abroad + interest)
    household_income = received[:, : len(data.households)] + payouts.households - sent_abroad
    if production.water:
        household_income += production.water.income[:, None] * households.spending_shares(economy, axis=1)
    return Distribution(
        factors=from_factors,
        payouts=payouts,
        budgets=households.divide_income(
            economy, given, computed_once(household_income), investment.further_saving(economy, unknowns)
        ),
        by_institution=jnp.concatenate([household_income, enterprise_income], 1),
        transfers=transfers.sum(),
        net_from_abroad=remittances.sum() - sent_abroad.sum(),
    )


class Demand(NamedTuple):
    consumption: households.Consumption
    government_volume: Float[Array, "region 1"]
    investment: investment.Investment
    direct_imports: Float[Array, " region"]
    sourcing: trade.Sourcing
    exports: trade.Exports


def spend(
    economy: Economy,
    given: Given,
    stocks: Stocks,
    unknowns: Unknowns,
    prices: AllPrices,
    production: Production,
    incomes: Distribution,
) -> Demand:
    consumption = households.consume(economy, prices.needs, incomes.budgets.consumption)
    government_volume = government.government_volume(economy, unknowns)
    invested = investment.invest(economy, given, unknowns, stocks.capital, prices.rents, prices.investment.price)
    by_user = [
        firms.buy_intermediates(economy, prices.intermediates, production.demands),
        consumption.purchases,
        baskets.fill_basket(prices.government, government_volume),
        baskets.fill_basket(prices.investment, invested.volume),
        investment.buy_inventories(economy, given),
    ]
    if economy.data.margins:
        services = economy.use[..., economy.users.margins] * unknowns.margin_volume[:, None]
        their_prices = baskets.prices_for(economy, prices.commodities, economy.users.margins)
        by_user.append(baskets.Purchases(baskets.over_buyers(services, their_prices), np.zeros(len(services))))
    purchases = baskets.all_purchases(economy, by_user)
    sourcing = trade.source_purchases(economy, given, prices.commodities, unknowns.home_price, purchases.goods)
    own_produce = consumption.own_produce.sum(2)
    exports = trade.sell_output(economy, given, unknowns, prices.commodities, sourcing.sales, own_produce)
    return Demand(consumption, government_volume, invested, purchases.direct_imports, sourcing, exports)
