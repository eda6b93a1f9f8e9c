"""One year's general equilibrium: all that follows from the few `Unknowns` in closed form, and what must balance."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from agjax.core.arrays import Array
from agjax.models.cge.ces import ratio_to, share_of
from agjax.models.cge.data.calibration import Economy
from agjax.models.cge.economy import (
    baskets,
    factors,
    households,
    margins,
)
from agjax.models.cge.economy.circuit import (
    AllPrices,
    Demand,
    Production,
    distribute,
    produce,
    set_prices,
    spend,
)
from agjax.models.cge.economy.national import (
    Balances,
    all_indirect_taxes,
    foreign_trade,
    gdp_by_expenditure,
    national_balances,
)
from agjax.models.cge.economy.state import State
from agjax.models.cge.economy.variables import Given, Stocks, Unknowns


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
    prices: AllPrices,
    production: Production,
    demand: Demand,
    balances: Balances,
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


def _buyer_price(economy: Economy, prices: AllPrices) -> Float[Array, "region commodity"]:
    """The mean over users, weighted by their purchases in the base year."""
    price = jnp.exp(prices.commodities.purchase)
    if not economy.data.has_imports_by_user:
        return price[..., 0]
    weights = np.abs(economy.data.use)
    return ratio_to((weights * price).sum(2), weights.sum(2))


def evaluate(economy: Economy, given: Given, stocks: Stocks, unknowns: Unknowns) -> tuple[Unknowns, State]:
    """Each unknown's residual, and the state of the economy that the results draw on."""
    prices = set_prices(economy, given, unknowns)
    production = produce(economy, given, unknowns, prices)
    incomes = distribute(economy, given, stocks, unknowns, prices, production)
    demand = spend(economy, given, stocks, unknowns, prices, production, incomes)
    abroad = foreign_trade(economy, prices, demand)
    expenditure = gdp_by_expenditure(economy, given, unknowns, prices, demand, abroad)
    taxes = all_indirect_taxes(economy, given, prices, production, incomes, demand, expenditure)
    balances = national_balances(economy, given, prices, incomes, expenditure, abroad, taxes.sum(), production.water)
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
