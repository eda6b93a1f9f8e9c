"""One year's general equilibrium: the agents in turn, and what must then balance.

Prices give costs and factor demands, which give incomes, which give the demand for goods. So everything follows
from the few `Unknowns` in closed form.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from agjax.core.arrays import Array
from agjax.models.cge.ces import ratio_to, share_of
from agjax.models.cge.data.calibration import Economy
from agjax.models.cge.economy import (
    baskets,
    enterprises,
    factors,
    firms,
    government,
    households,
    investment,
    margins,
    products,
    trade,
)
from agjax.models.cge.economy.state import Expenditure, Flows, State
from agjax.models.cge.economy.variables import Given, Stocks, Unknowns
from agjax.models.cge.economy.water import WaterMarket, clear_water_markets


class _Prices(NamedTuple):
    commodities: trade.Prices
    intermediates: baskets.Basket
    needs: households.Needs
    government: baskets.Basket
    investment: baskets.Basket
    rents: firms.ByInput
    log_cpi: Float[Array, ""]
    cpi: Float[Array, ""]  # a ratio to the base year
    exchange_rate: Float[Array, ""]  # likewise


def _prices(economy: Economy, given: Given, unknowns: Unknowns) -> _Prices:
    users = economy.users
    elasticity = given.elasticity
    commodities = trade.prices_of_commodities(economy, given, unknowns)
    needs = households.price_needs(economy, given, commodities)
    log_cpi = households.consumer_prices(economy, needs)
    return _Prices(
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


class _Production(NamedTuple):
    costs: firms.Costs
    output: products.Output
    demands: firms.Demands
    water: WaterMarket | None
    hired: Float[Array, "region industry factor"]  # quantities
    rent: Float[Array, "region industry factor"]  # ratios to the base year
    cost_value: Float[Array, "region industry"]  # before production tax
    earned: Float[Array, "region factor"]  # less any losses


def _production(economy: Economy, given: Given, unknowns: Unknowns, prices: _Prices) -> _Production:
    costs = firms.minimise_costs(economy, given, prices.rents, prices.intermediates)
    output = products.make_products(economy, given, unknowns, costs.price, prices.commodities.producer)
    demands = firms.hire_inputs(economy, given, costs, prices.intermediates, output.activity)
    water = None
    if economy.water and given.water:
        water = clear_water_markets(economy, economy.water, given.water, unknowns, demands.volumes, given.numeraire)

    names = economy.data.factors
    hired = [economy.payments[name] * jnp.exp(demands.volumes[name]) for name in names]
    rent = [jnp.broadcast_to(jnp.exp(prices.rents[name]), economy.output.shape) for name in names]
    cost_value = economy.net_cost * jnp.exp(costs.unit_cost + output.activity)
    earned: Array = jnp.stack([(quantity * price).sum(1) for quantity, price in zip(hired, rent, strict=True)], 1)
    if economy.data.losses.any():
        earned = earned + (firms.loss_rates(economy) * cost_value[:, None]).sum(2)
    return _Production(costs, output, demands, water, jnp.stack(hired, 2), jnp.stack(rent, 2), cost_value, earned)


class _Incomes(NamedTuple):
    factors: factors.FactorIncomes
    payouts: enterprises.Payouts
    budgets: households.Budgets
    by_institution: Float[Array, "region institution"]
    transfers: Float[Array, ""]  # from the government
    net_from_abroad: Float[Array, ""]  # to households and enterprises, before their dividends


def _incomes(
    economy: Economy, given: Given, stocks: Stocks, unknowns: Unknowns, prices: _Prices, production: _Production
) -> _Incomes:
    """Households also pay the interest on new foreign debt, and get the proceeds of trade in water."""
    data = economy.data
    from_factors = factors.share_factor_income(economy, given, production.earned, prices.exchange_rate)
    transfers = government.transfers(economy, given, unknowns, prices.cpi)
    remittances = prices.exchange_rate * given.remittance
    received = from_factors.institutions + transfers + data.private_transfers * prices.cpi + remittances
    enterprise_income = received[:, len(data.households) :]
    payouts = enterprises.pay_out(economy, given, enterprise_income, prices.exchange_rate)

    interest = given.interest_rate * stocks.debt * households.spending_shares(economy)
    sent_abroad = prices.exchange_rate * (data.sent_abroad + interest)
    household_income = received[:, : len(data.households)] + payouts.households - sent_abroad
    if production.water:
        household_income += production.water.income[:, None] * households.spending_shares(economy, axis=1)
    return _Incomes(
        factors=from_factors,
        payouts=payouts,
        budgets=households.divide_income(
            economy, given, household_income, investment.further_saving(economy, unknowns)
        ),
        by_institution=jnp.concatenate([household_income, enterprise_income], 1),
        transfers=transfers.sum(),
        net_from_abroad=remittances.sum() - sent_abroad.sum(),
    )


class _Demand(NamedTuple):
    consumption: households.Consumption
    government_volume: Float[Array, "region 1"]
    investment: investment.Investment
    direct_imports: Float[Array, " region"]
    sourcing: trade.Sourcing
    exports: trade.Exports


def _demand(
    economy: Economy,
    given: Given,
    stocks: Stocks,
    unknowns: Unknowns,
    prices: _Prices,
    production: _Production,
    incomes: _Incomes,
) -> _Demand:
    consumption = households.consume(economy, prices.needs, incomes.budgets.consumption)
    government_volume = government.government_volume(economy, unknowns)
    invested = investment.invest(economy, given, unknowns, stocks.capital, prices.rents, prices.investment.price)
    by_user = [
        firms.buy_intermediates(economy, prices.intermediates, production.demands),
        consumption.purchases,
        baskets.fill_basket(prices.government, government_volume),
        baskets.fill_basket(prices.investment, invested.volume),
        investment.buy_inventories(economy),
    ]
    if economy.data.margins:
        services = economy.use[..., economy.users.margins] * jnp.exp(unknowns.margin_volume)[:, None]
        their_prices = baskets.prices_for(economy, prices.commodities, economy.users.margins)
        by_user.append(baskets.Purchases(baskets.over_buyers(services, their_prices), np.zeros(len(services))))
    purchases = baskets.all_purchases(economy, by_user)
    sourcing = trade.source_purchases(economy, given, prices.commodities, unknowns.home_price, purchases.goods)
    exports = trade.sell_output(economy, given, unknowns, prices.commodities, sourcing.sales, consumption.own_produce)
    return _Demand(consumption, government_volume, invested, purchases.direct_imports, sourcing, exports)


class _Trade(NamedTuple):
    """At the border, in home currency."""

    exports: Flows
    imports: Flows
    direct_imports: Flows


def _foreign_trade(economy: Economy, prices: _Prices, demand: _Demand) -> _Trade:
    return _Trade(
        exports=Flows.at(economy.exports_at_border * demand.exports.volume, demand.exports.border_price),
        imports=Flows.at(economy.data.imports * demand.sourcing.import_volume, prices.commodities.border),
        direct_imports=Flows.at(demand.direct_imports[:, None], prices.commodities.direct_imports),
    )


def _expenditure(economy: Economy, unknowns: Unknowns, prices: _Prices, demand: _Demand, abroad: _Trade) -> Expenditure:
    """GDP = consumption + government + investment + inventories + sales elsewhere - purchases from elsewhere."""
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
        inventories=inventories,
        net_exports=Flows.joined(*sold, *(Flows(-flows.quantity, flows.price) for flows in bought)),
    )


def _indirect_taxes(
    economy: Economy,
    given: Given,
    prices: _Prices,
    production: _Production,
    incomes: _Incomes,
    demand: _Demand,
    expenditure: Expenditure,
) -> Float[Array, " region"]:
    """The product tax on inventories keeps its real value."""
    users = economy.users
    volume = production.demands.intermediates
    by_firms = economy.spending[:, users.industries] * jnp.exp(volume + prices.intermediates.price)
    outlays = [by_firms, incomes.budgets.consumption, expenditure.government.value, expenditure.investment.value]
    return (
        government.taxes_on_production(economy, given, production.cost_value, production.hired * production.rent)
        + government.taxes_on_trade(economy, given, prices.commodities, demand.sourcing, demand.exports)
        + government.taxes_on_buyers(given, jnp.column_stack(outlays))
        + economy.product_tax[:, users.inventories].sum(1) * prices.cpi
    )


class _Balances(NamedTuple):
    """The nation's accounts, in money. The last three are zero in equilibrium."""

    revenue: Float[Array, ""]
    trade: Float[Array, ""]
    budget: Float[Array, ""]
    saving: Float[Array, ""]  # less investment
    payments: Float[Array, ""]


def _balances(
    economy: Economy,
    given: Given,
    prices: _Prices,
    incomes: _Incomes,
    expenditure: Expenditure,
    abroad: _Trade,
    indirect_taxes: Float[Array, ""],
    water: WaterMarket | None,
) -> _Balances:
    aid = prices.exchange_rate * (given.aid - economy.data.government_abroad)
    from_incomes = incomes.budgets.direct_tax.sum() + incomes.payouts.government + incomes.factors.government
    revenue = indirect_taxes + from_incomes + aid
    public_saving = government.government_saving(economy, given, revenue, prices.cpi)
    public_spending = expenditure.government.value.sum() + incomes.transfers + (water.cost.sum() if water else 0.0)

    private_saving = incomes.budgets.saving.sum() + incomes.payouts.saved + incomes.factors.saved
    foreign_saving = prices.exchange_rate * given.foreign_saving
    invested = (expenditure.investment.value + expenditure.inventories.value).sum()

    trade_balance = (abroad.exports.value - abroad.imports.value - abroad.direct_imports.value).sum()
    income_from_abroad = incomes.factors.net_from_abroad + incomes.net_from_abroad - incomes.payouts.abroad + aid
    return _Balances(
        revenue=revenue,
        trade=trade_balance,
        budget=revenue - public_saving - public_spending,
        saving=private_saving + public_saving + foreign_saving - invested,
        payments=trade_balance + income_from_abroad + foreign_saving,
    )


def numeraire_price(economy: Economy, unknowns: Unknowns, log_cpi: Float[Array, ""]) -> Float[Array, ""]:
    """Consumer prices, the exchange rate, or the geometric mean of a factor's regional prices."""
    if economy.numeraire == "cpi":
        return log_cpi
    if economy.numeraire == "exchange_rate":
        return unknowns.exchange_rate
    place = economy.factors.index(economy.numeraire)
    endowment = economy.endowment[:, place]
    return share_of(endowment, endowment.sum()) @ unknowns.factor_price[:, place]


def _residuals(
    economy: Economy,
    given: Given,
    stocks: Stocks,
    unknowns: Unknowns,
    prices: _Prices,
    production: _Production,
    demand: _Demand,
    balances: _Balances,
) -> Unknowns:
    """By Walras' law one condition follows from the rest: the balance of payments or, with no trade, saving."""
    regional_cpi = households.consumer_prices(economy, prices.needs, axis=1)
    volumes = production.demands.volumes
    factor_markets = factors.clear_factor_markets(economy, given, unknowns, volumes, regional_cpi, stocks.capital)
    price_of_services = baskets.prices_for(economy, prices.commodities, economy.users.margins)
    excess_margins = margins.excess_demand(
        economy,
        given.margin,
        home_volume=demand.sourcing.home_volume,
        import_volume=demand.sourcing.import_volume,
        export_volume=demand.exports.volume,
        supplied=unknowns.margin_volume,
    )
    water = production.water
    size = economy.incomes.gdp * given.numeraire
    return Unknowns(
        made=production.output.commodity_loss,
        activity=production.output.industry_loss,
        rents=factor_markets.by_industry,
        home_price=demand.exports.excess_at_home,
        export_price=demand.exports.unsold_abroad,
        factor_price=factor_markets.regional,
        margin_price=margins.excess_cost(economy, price_of_services, unknowns.margin_price),
        margin_volume=excess_margins,
        water_price=water.regional if water else unknowns.water_price,
        group_water_price=water.group if water else unknowns.group_water_price,
        government=balances.budget / size,
        investment=unknowns.exchange_rate - prices.log_cpi if economy.is_closed else balances.saving / size,
        exchange_rate=numeraire_price(economy, unknowns, prices.log_cpi) - jnp.log(given.numeraire),
    )


def _buyer_price(economy: Economy, prices: _Prices) -> Float[Array, "region commodity"]:
    """The mean over users, weighted by their purchases in the base year."""
    price = jnp.exp(prices.commodities.purchase)
    if not economy.data.has_imports_by_user:
        return price[..., 0]
    weights = np.abs(economy.data.use)
    return ratio_to((weights * price).sum(2), weights.sum(2))


def evaluate(economy: Economy, given: Given, stocks: Stocks, unknowns: Unknowns) -> tuple[Unknowns, State]:
    """Each unknown's residual, and the state of the economy that the results draw on."""
    prices = _prices(economy, given, unknowns)
    production = _production(economy, given, unknowns, prices)
    incomes = _incomes(economy, given, stocks, unknowns, prices, production)
    demand = _demand(economy, given, stocks, unknowns, prices, production, incomes)
    abroad = _foreign_trade(economy, prices, demand)
    expenditure = _expenditure(economy, unknowns, prices, demand, abroad)
    taxes = _indirect_taxes(economy, given, prices, production, incomes, demand, expenditure)
    balances = _balances(economy, given, prices, incomes, expenditure, abroad, taxes.sum(), production.water)
    state = State(
        expenditure=expenditure,
        gdp_income=production.earned.sum(1) + taxes,
        output=economy.output * jnp.exp(production.output.activity),
        output_price=jnp.exp(production.costs.price),
        price=jnp.exp(prices.commodities.producer),
        buyer_price=_buyer_price(economy, prices),
        hired=production.hired,
        rent=production.rent,
        exports=(economy.data.exports * demand.exports.volume).sum(0),
        imports=abroad.imports.quantity.sum(0),
        direct_imports=demand.direct_imports.sum(),
        cpi=prices.cpi,
        exchange_rate=prices.exchange_rate,
        trade_balance=balances.trade / prices.exchange_rate,
        building=demand.investment.building,
        debt=stocks.debt + given.foreign_saving,
        income=incomes.by_institution,
        revenue=balances.revenue,
        transfers=incomes.transfers,
        walras=balances.saving if economy.is_closed else balances.payments,
        water=production.water,
    )
    return _residuals(economy, given, stocks, unknowns, prices, production, demand, balances), state
