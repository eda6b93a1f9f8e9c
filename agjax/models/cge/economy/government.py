"""The government: its taxes, transfers and budget. There is one for the nation."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from agjax.core.arrays import Array, Scalar
from agjax.models.cge.data.calibration import Economy
from agjax.models.cge.economy.households import spending_shares
from agjax.models.cge.economy.taxes import tax_within
from agjax.models.cge.economy.trade import Exports, Prices, Sourcing
from agjax.models.cge.economy.variables import Given, Unknowns


def government_volume(economy: Economy, unknowns: Unknowns) -> Float[Array, "region 1"]:
    """Its purchases, as a ratio to the base year, which is the same in every region."""
    volume = 1 + unknowns.government if economy.government_buys else 1.0
    return volume * jnp.ones((len(economy.data.regions), 1))


def rebate_shares(economy: Economy) -> Float[np.ndarray, "region institution"]:
    """Households share a rebate as they do the base year's transfers or, if there were none, its consumption."""
    transfers = np.maximum(economy.data.transfers[:, : len(economy.data.households)], 0.0)
    shares = transfers / transfers.sum() if transfers.any() else spending_shares(economy)
    return np.pad(shares, [(0, 0), (0, len(economy.data.enterprises))])


def transfers(
    economy: Economy, given: Given, unknowns: Unknowns, cpi: Float[Array, ""]
) -> Float[Array, "region institution"]:
    """They keep their real value (LHR). A government that buys nothing closes its budget with a lump-sum rebate."""
    if economy.government_buys:
        return given.transfer * cpi
    return (given.transfer + unknowns.government * economy.incomes.gdp * rebate_shares(economy)) * cpi


def taxes_on_trade(
    economy: Economy, given: Given, prices: Prices, sourcing: Sourcing, exports: Exports
) -> Float[Array, " region"]:
    """Tariffs on the value at the border, export taxes on the producer's, and sales taxes on the delivered value."""
    tariffs = given.tariff * economy.data.imports * sourcing.import_volume * jnp.exp(prices.border)
    export_taxes = given.export_tax * economy.data.exports * exports.volume * jnp.exp(exports.price)
    return (tariffs + export_taxes + given.sales_tax * sourcing.untaxed_value).sum(1)


def taxes_on_buyers(given: Given, outlays: Float[Array, "region every_buyer"]) -> Float[Array, " region"]:
    """Each buyer's product tax, from what it spends with that tax."""
    return tax_within(outlays, given.product_tax).sum(1)


def taxes_on_production(
    economy: Economy,
    given: Given,
    costs: Float[Array, "region industry"],
    factor_pay: Float[Array, "region industry factor"],
) -> Float[Array, " region"]:
    """On costs, and on each factor's pay."""
    on_costs = (given.production_tax * costs).sum(1)
    return on_costs + (given.factor_use_tax * factor_pay).sum((1, 2)) if economy.taxes_factor_use else on_costs


def government_saving(economy: Economy, given: Given, revenue: Scalar, cpi: Float[Array, ""]) -> Float[Array, ""]:
    """A share of revenue."""
    return given.government_saving * revenue - economy.incomes.deficit_without_revenue * cpi
