"""The numbers of a herd's file that are not parameters. A compiled solve takes them as arguments, so any may change."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from agjax.core.arrays import Array, Scalar
from agjax.models.herd.animals import Animals, birth_shares
from agjax.models.herd.markets import Markets, Sales
from agjax.models.herd.spec import HerdSpec


class Scales(NamedTuple):
    """The programme's units, in the user's. They make a zone's sales in a period, and every price, about one."""

    price: Float[Array, " product"]  # all meats share the dearest one's, since they can be pooled
    quantity: Float[Array, " product"]
    per_head: Scalar  # about what an animal earns
    head: Scalar


class Observed(NamedTuple):
    price: Float[Array, " product"]  # to producers
    birth_share: Float[Array, " type"]  # the share of births that falls to each type, before any are moved
    sales: Sales
    scales: Scales


def _earnings_per_head(spec: HerdSpec, meat_price: float) -> float:
    earnings = []
    for animal in spec.types.values():
        from_live = sum(max(amounts, default=0) * spec.products[name].price for name, amounts in animal.yields.items())
        earnings.append(max(animal.weight) * meat_price + from_live)
    return float(np.mean(earnings))


def observe(spec: HerdSpec, animals: Animals, markets: Markets, sales: Sales, zone_count: int) -> Observed:
    price = np.array([product.price for product in spec.products.values()], float)
    dearest_meat = price[animals.is_meat].max()
    price_unit = np.where(animals.is_meat, dearest_meat, price)
    money = sales.quantity @ price_unit[markets.demands.product] / zone_count
    per_head = np.float64(_earnings_per_head(spec, dearest_meat))
    return Observed(
        price=price,
        birth_share=birth_shares(animals, spec.female_share),
        sales=sales,
        scales=Scales(price=price_unit, quantity=money / price_unit, per_head=per_head, head=money / per_head),
    )
