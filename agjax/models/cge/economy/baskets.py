"""What each class of buyer buys: goods, mixed by CES; then those and direct imports, mixed by CES; then a tax."""

from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax.lax import stop_gradient
from jaxtyping import Float

from agjax.core.arrays import Array, Scalar
from agjax.models.cge import ces
from agjax.models.cge.ces import share_of
from agjax.models.cge.data.calibration import Economy
from agjax.models.cge.economy.taxes import markup
from agjax.models.cge.economy.trade import Prices
from agjax.models.cge.economy.variables import Given
from agjax.models.cge.fusion import computed_once


class Basket(NamedTuple):
    """One class of buyers, at this year's prices. `goods` and `direct_imports` are base-year quantities."""

    goods: Float[Array, "region _good _buyer"]
    direct_imports: Float[np.ndarray, "region _buyer"]
    goods_prices: Float[Array, "region _good _buyer"]
    import_price: Float[Array, ""]
    among_goods: Scalar  # an elasticity of substitution
    with_imports: Scalar  # likewise
    goods_index: Float[Array, "region _buyer"]
    untaxed_index: Float[Array, "region _buyer"]  # of the goods and the direct imports
    price: Float[Array, "region _buyer"]  # with product tax


class Purchases(NamedTuple):
    """Quantities."""

    goods: Float[Array, "region _good _buyer"]  # summed over buyers who face the same prices
    direct_imports: Float[Array, " region"]


def prices_for(economy: Economy, prices: Prices, buyers: slice) -> Float[Array, "region commodity #buyer"]:
    return prices.purchase[..., buyers] if economy.data.has_imports_by_user else prices.purchase


def over_goods(
    weights: Float[Array, "region good buyer"], values: Float[Array, "region good #buyer"]
) -> Float[Array, "region buyer"]:
    """Each buyer's weighted sum. Values that all buyers share make it a product of matrices."""
    if values.shape[2] == 1:
        return jnp.einsum("rgb,rg->rb", weights, values[..., 0])
    return (weights * values).sum(1)


def over_buyers(
    quantities: Float[Array, " region #good buyer"], prices: Float[Array, " region #good #buyer"]
) -> Float[Array, " region #good #buyer"]:
    """Quantities summed over the buyers who face the same prices."""
    return quantities.sum(2, keepdims=True) if prices.shape[2] == 1 else quantities


def price_basket(
    economy: Economy,
    given: Given,
    prices: Prices,
    buyers: slice,
    elasticity: Scalar,
    goods: Float[Array, "region good buyer"],
    goods_prices: Float[Array, "region good #buyer"],
) -> Basket:
    """`goods` must add up to what the buyers spent on goods in the base year."""
    purchases = economy.purchases[:, buyers]
    direct_imports = economy.data.direct_imports[:, buyers]
    shares = goods * share_of(1.0, purchases - direct_imports)[:, None]
    in_use = share_of(economy.absorbed, economy.absorbed.sum(1, keepdims=True))
    centre = stop_gradient((in_use * prices.purchase[..., 0]).sum(1, keepdims=True))
    gaps = goods_prices - centre[..., None]
    goods_index = centre + ces.index(lambda values: over_goods(shares, values), gaps, elasticity)

    imported = share_of(direct_imports, purchases)
    with_imports = given.elasticity.direct_imports
    untaxed_index = ces.nest([1 - imported, imported], [goods_index, prices.direct_imports], with_imports)
    tax = markup(given.product_tax[:, buyers], economy.product_tax[:, buyers], purchases)
    return Basket(
        goods=goods,
        direct_imports=direct_imports,
        goods_prices=goods_prices,
        import_price=prices.direct_imports,
        among_goods=elasticity,
        with_imports=with_imports,
        goods_index=goods_index,
        untaxed_index=untaxed_index,
        price=untaxed_index + tax,
    )


def market_basket(economy: Economy, given: Given, prices: Prices, buyers: slice, elasticity: Scalar) -> Basket:
    """The basket of buyers who get all their goods in the market."""
    goods_prices = prices_for(economy, prices, buyers)
    return price_basket(economy, given, prices, buyers, elasticity, economy.use[..., buyers], goods_prices)


def fill_basket(basket: Basket, volume: Float[Array, "region buyer"]) -> Purchases:
    """At each level, Q_input = Q0 * volume * (P_input / P_index)^-e. `volume` is a ratio to the base year."""
    direct_imports: Array = np.zeros(len(volume))
    if basket.direct_imports.any():
        import_volume = volume * jnp.exp(-basket.with_imports * (basket.import_price - basket.untaxed_index))
        direct_imports = (basket.direct_imports * import_volume).sum(1)
        volume = volume * jnp.exp(-basket.with_imports * (basket.goods_index - basket.untaxed_index))
    pull = volume * jnp.exp(basket.among_goods * basket.goods_index)
    if basket.goods_prices.shape[2] == 1:
        pulled: Array = jnp.einsum("rgb,rb->rg", basket.goods, pull)[..., None]
    else:
        pulled = basket.goods * pull[:, None]
    return Purchases(pulled * jnp.exp(-basket.among_goods * basket.goods_prices), direct_imports)


def all_purchases(economy: Economy, in_order_of_users: Sequence[Purchases]) -> Purchases:
    goods = [purchases.goods for purchases in in_order_of_users]
    together = jnp.concatenate(goods, 2) if economy.data.has_imports_by_user else sum(goods[1:], goods[0])
    return Purchases(
        goods=computed_once(together),
        direct_imports=jnp.asarray(sum(purchases.direct_imports for purchases in in_order_of_users)),
    )
