"""Trade: where buyers get each commodity, and where producers sell it.

An axis `#user` has one column for all users, unless the tables give each its own share of imports.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax.lax import stop_gradient
from jaxtyping import Float

from agjax.core.arrays import Array
from agjax.models.cge import ces
from agjax.models.cge.ces import ratio_to, share_of
from agjax.models.cge.data.calibration import Economy
from agjax.models.cge.economy.margins import delivered_price
from agjax.models.cge.economy.taxes import markup
from agjax.models.cge.economy.variables import Given, Unknowns


class Prices(NamedTuple):
    """From the producer or the border to the buyer."""

    producer: Float[Array, "region commodity"]
    origins: Float[Array, "region commodity"]  # of the mix of regions' goods that a region buys
    border: Float[Array, " commodity"]  # of imports, in home currency
    direct_imports: Float[Array, ""]  # likewise
    home: Float[Array, "region commodity"]  # `origins`, with margins
    imported: Float[Array, "region commodity"]  # `border`, with tariff and margins
    mixed: Float[Array, "region commodity #user"]  # of `home` and `imported`
    purchase: Float[Array, "region commodity #user"]  # with sales tax


def producer_price(economy: Economy, given: Given, unknowns: Unknowns) -> Float[Array, "region commodity"]:
    """The most that a unit of output can earn along the frontier between home and abroad: a CET index (LHR)."""
    if not economy.transforms:
        return unknowns.home_price
    abroad = share_of(economy.data.exports, economy.marketed)
    prices = [unknowns.home_price, unknowns.export_price]
    return ces.nest([1 - abroad, abroad], prices, -given.elasticity.transformation)


def price_of_origins(
    economy: Economy, given: Given, home_price: Float[Array, "region commodity"]
) -> Float[Array, "region commodity"]:
    """A CES index of the regions that each region buys from."""
    trade = economy.data.trade
    if len(economy.data.regions) == 1:
        return home_price
    centre = stop_gradient((share_of(economy.home_sales, economy.home_sales.sum(0)) * home_price).sum(0))
    gaps = jnp.where(economy.home_sales > 0, home_price - centre, 0.0)
    shares = share_of(trade, trade.sum(1, keepdims=True))
    return centre + ces.index(lambda values: jnp.einsum("oc,cod->dc", values, shares), gaps, given.elasticity.regions)


def prices_of_commodities(economy: Economy, given: Given, unknowns: Unknowns) -> Prices:
    """Home goods and imports are mixed by CES, after tariffs and margins and before sales tax (Armington, 1969)."""
    data = economy.data
    world = unknowns.exchange_rate + jnp.log(given.import_price)
    border = world[:-1]
    duty_paid = border + markup(given.tariff, data.tariff, data.imports)
    origins = price_of_origins(economy, given, unknowns.home_price)
    home = delivered_price(origins, economy.home_purchases, data.home_margin, unknowns.margin_price, given.margin)
    imported = delivered_price(
        duty_paid, data.imports + data.tariff, data.import_margin, unknowns.margin_price, given.margin
    )
    shares = [1 - economy.import_share, economy.import_share]
    mixed = ces.nest(shares, [home[..., None], imported[..., None]], given.elasticity.armington[:, None])
    return Prices(
        producer=producer_price(economy, given, unknowns),
        origins=origins,
        border=border,
        direct_imports=world[-1],
        home=home,
        imported=imported,
        mixed=mixed,
        purchase=mixed + markup(given.sales_tax, data.sales_tax, economy.absorbed)[..., None],
    )


class Sourcing(NamedTuple):
    """Where a region's purchases come from."""

    home_volume: Float[Array, "region commodity"]  # a ratio to the base year
    import_volume: Float[Array, "region commodity"]  # likewise
    sales: Float[Array, "region commodity"]  # the quantity that each region sells at home, to all regions
    untaxed_value: Float[Array, "region commodity"]  # of its purchases, before sales tax


def sales_by_origin(
    economy: Economy,
    given: Given,
    prices: Prices,
    home_price: Float[Array, "region commodity"],
    home_volume: Float[Array, "region commodity"],
) -> Float[Array, "region commodity"]:
    """Q_origin = sum over destinations of Q0 * volume * (P_origin / P_origins)^-e."""
    if len(economy.data.regions) == 1:
        return economy.home_sales * home_volume
    elasticity = given.elasticity.regions
    pull = home_volume * jnp.exp(elasticity * prices.origins)
    return jnp.exp(-elasticity * home_price) * jnp.einsum("dc,cod->oc", pull, economy.data.trade)


def source_purchases(
    economy: Economy,
    given: Given,
    prices: Prices,
    home_price: Float[Array, "region commodity"],
    purchases: Float[Array, "region commodity #user"],
) -> Sourcing:
    """Split quantities bought between home and abroad: Q_source = share * Q * (P_source / P_mixed)^-e."""
    untaxed = purchases * share_of(economy.absorbed, economy.absorbed + economy.data.sales_tax)[..., None]
    elasticity = given.elasticity.armington[:, None]

    def quantity(share: np.ndarray, price: Array) -> Array:
        return (share * untaxed * jnp.exp(-elasticity * (price[..., None] - prices.mixed))).sum(2)

    home_volume = ratio_to(quantity(1 - economy.import_share, prices.home), economy.delivered_home_goods)
    import_volume = ratio_to(quantity(economy.import_share, prices.imported), economy.delivered_imports)
    return Sourcing(
        home_volume=home_volume,
        import_volume=import_volume,
        sales=sales_by_origin(economy, given, prices, home_price, home_volume),
        untaxed_value=(untaxed * jnp.exp(prices.mixed)).sum(2),
    )


class Exports(NamedTuple):
    """Exports, and the residuals of the markets for output."""

    volume: Float[Array, "region commodity"]  # a ratio to the base year
    price: Float[Array, "region commodity"]  # to producers
    border_price: Float[Array, "region commodity"]  # with tax and margins, in home currency
    excess_at_home: Float[Array, "region commodity"]
    unsold_abroad: Float[Array, "region commodity"]


def export_price_at_border(
    economy: Economy, given: Given, unknowns: Unknowns, price: Float[Array, "region commodity"]
) -> Float[Array, "region commodity"]:
    """The producer's price, with export tax and then margins."""
    data = economy.data
    taxed = price + markup(given.export_tax, data.export_tax, data.exports)
    base_value = data.exports + data.export_tax
    return delivered_price(taxed, base_value, data.export_margin, unknowns.margin_price, given.margin)


def excess_demand_for_output(
    economy: Economy,
    marketed: Float[Array, "region commodity"],
    own_produce: Float[Array, "region commodity"],
    made: Float[Array, "region commodity"],
) -> Float[Array, "region commodity"]:
    """log((the quantity marketed + what households keep) / the quantity made)."""
    return jnp.log(ratio_to(marketed + own_produce, economy.made)) - made


def sell_output(
    economy: Economy,
    given: Given,
    unknowns: Unknowns,
    prices: Prices,
    sales: Float[Array, "region commodity"],
    own_produce: Float[Array, "region commodity"],
) -> Exports:
    """The world buys X = X0 * shift * (P_border / P_world)^e.

    Where exports and home sales are one good, that settles exports. Otherwise producers supply each outlet with
    Q = Q0 * marketed volume * (P_outlet / P_producer)^t, and the export price settles what the world buys.
    """
    price = unknowns.export_price if economy.transforms else unknowns.home_price
    border_price = export_price_at_border(economy, given, unknowns, price)
    above_world_price = border_price - unknowns.exchange_rate - jnp.log(given.export_price)
    if not economy.transforms:
        volume = given.export_demand * jnp.exp(given.elasticity.export_demand * above_world_price)
        excess = excess_demand_for_output(economy, sales + economy.data.exports * volume, own_produce, unknowns.made)
        return Exports(volume, price, border_price, excess_at_home=excess, unsold_abroad=jnp.zeros_like(excess))

    ease = given.elasticity.transformation
    marketed_volume = unknowns.made
    if economy.data.own_produce.any():
        marketed_volume = jnp.log(ratio_to(economy.made * jnp.exp(unknowns.made) - own_produce, economy.marketed))
    supplied = marketed_volume + ease * (price - prices.producer)
    volume_for_sales = ratio_to(sales, economy.home_sales) * jnp.exp(-ease * (unknowns.home_price - prices.producer))
    return Exports(
        volume=jnp.exp(supplied),
        price=price,
        border_price=border_price,
        excess_at_home=excess_demand_for_output(
            economy, economy.marketed * volume_for_sales, own_produce, unknowns.made
        ),
        unsold_abroad=above_world_price - (supplied - jnp.log(given.export_demand)) / given.elasticity.export_demand,
    )
