"""What one year's equations are given, and what they are solved for."""

from collections.abc import Mapping
from typing import NamedTuple

from jaxtyping import Float

from agjax.core.arrays import Array, Scalar
from agjax.models.cge.data.basin import BaseWater


class Elasticities(NamedTuple):
    """Each is the parameter `elasticity.NAME`. One that the economy has no use for is empty."""

    output: Float[Array, " industry"]
    nests: Mapping[str, Float[Array, " industry"]]
    intermediates: Scalar
    households: Scalar
    government: Scalar
    investment: Scalar
    direct_imports: Scalar
    industries: Scalar
    armington: Float[Array, " commodity"]
    regions: Float[Array, " _commodity"]
    transformation: Float[Array, " _commodity"]
    export_demand: Float[Array, " commodity"]
    mobility: Mapping[str, Scalar]  # by sluggish factor
    migration: Float[Array, " _market_factor"]
    returns: Scalar
    products: Float[Array, " _industry"]
    income: Float[Array, " _commodity_and_household"]
    frisch: Float[Array, " _household"]


class WaterGiven(NamedTuple):
    """Indices unless their comments say otherwise."""

    allocation: Float[Array, " region"]
    rainfall: Float[Array, " region"]
    drought: Float[Array, " region"]
    water_efficiency: Float[Array, " group"]
    buyback: Float[Array, " group"]  # a volume of entitlements
    proceeds: Float[Array, " group"]  # the share of the buyback's payments that stays in the group
    water_trade: Float[Array, " group"]  # one or zero
    trade_cap: Float[Array, " region"]  # as a share of the region's use
    base: BaseWater


class Given(NamedTuple):
    """The exogenous variables, in levels, under their parameters' names."""

    # Indices, which are one in the base year.
    productivity: Float[Array, "region industry"]
    technology: Float[Array, " region"]
    factor_productivity: Float[Array, "region industry factor"]
    factor_supply: Float[Array, "region market_factor"]
    import_price: Float[Array, " import"]  # each commodity's, and then that of direct imports
    export_price: Float[Array, " commodity"]
    export_demand: Float[Array, " commodity"]
    margin: Float[Array, " commodity"]
    numeraire: Scalar
    tax_scale: Scalar
    saving_scale: Scalar
    inventories: Scalar
    private_transfers: Scalar
    payments_abroad: Scalar

    # Rates.
    tariff: Float[Array, "region commodity"]
    sales_tax: Float[Array, "region commodity"]
    export_tax: Float[Array, "region commodity"]
    production_tax: Float[Array, "region industry"]
    product_tax: Float[Array, "region every_buyer"]
    factor_tax: Float[Array, "region factor"]
    factor_use_tax: Float[Array, "region industry factor"]
    direct_tax: Float[Array, "region institution"]
    saving_rate: Float[Array, "region institution"]
    tax_shift: Scalar
    saving_shift: Scalar
    government_saving: Scalar
    interest_rate: Scalar

    # Sums of money.
    transfer: Float[Array, "region institution"]  # at the base year's consumer prices
    remittance: Float[Array, "region institution"]  # this and the rest are in foreign currency
    factor_income_from_abroad: Float[Array, "region factor"]
    aid: Scalar
    foreign_saving: Scalar

    elasticity: Elasticities
    water: WaterGiven | None


class Stocks(NamedTuple):
    """What one year hands to the next: in one run, or in a stack of runs."""

    capital: Float[Array, "*stack region industry"]  # as a ratio to the base year
    debt: Float[Array, "*stack"]  # foreign liabilities run up since the base year, in foreign currency


class Unknowns(NamedTuple):
    """The unknowns, or the residuals of their equations, which are named beside them.

    Those that can reach zero are not logarithms. Margins' volumes are ratios to the base year, and so are water's
    prices, in units of the numeraire. Government and investment are proportional changes in volume.
    """

    made: Float[Array, "region commodity"]  # zero profit in making the commodity
    activity: Float[Array, "region industry"]  # zero profit in the industry, where any has several products
    rents: dict[str, Float[Array, "region industry"]]  # by sluggish factor: each industry's demand equals its supply
    home_price: Float[Array, "region commodity"]  # the commodity's market at home
    export_price: Float[Array, "region commodity"]  # export demand, where exports and home sales are different goods
    factor_price: Float[Array, "region market_factor"]  # the factor's regional market
    margin_price: Float[Array, "region margin"]  # it equals the cost of the services
    margin_volume: Float[Array, "region margin"]  # it equals what the goods need
    water_price: Float[Array, " region"]  # the region's water market
    group_water_price: Float[Array, " group"]  # trade in water within the group
    government: Float[Array, ""]  # the budget; a rebate, as a share of GDP, if the government buys nothing
    investment: Float[Array, ""]  # saving equals investment; a shift in saving rates, if there is no investment
    exchange_rate: Float[Array, ""]  # the numeraire
