"""Investment, inventories, and the growth of capital."""

from collections.abc import Mapping
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from agjax.core.arrays import Array, Scalar
from agjax.models.cge.ces import share_of
from agjax.models.cge.data.calibration import Economy
from agjax.models.cge.economy.baskets import Purchases
from agjax.models.cge.economy.variables import Given, Unknowns


class Investment(NamedTuple):
    """Ratios to the base year."""

    building: Float[Array, "region industry"]
    volume: Float[Array, "region 1"]


def invest(
    economy: Economy,
    given: Given,
    unknowns: Unknowns,
    capital: Float[Array, "region industry"],
    rents: Mapping[str, Float[Array, " region #industry"]],
    price: Float[Array, "region 1"],
) -> Investment:
    """I = national scale * capital * (rent / the price of new capital)^e, so it goes where returns are high."""
    scale = 1 + unknowns.investment if economy.invests else 1.0
    if not economy.capital:
        return Investment(building=scale * jnp.ones_like(capital), volume=scale * jnp.ones_like(price))
    base_rents = np.sum([economy.payments[name] for name in economy.capital], 0)
    rent = sum(share_of(economy.payments[name], base_rents) * rents[name] for name in economy.capital)
    building = scale * capital * jnp.exp(given.elasticity.returns * (rent - price))
    regional = (share_of(base_rents, base_rents.sum(1, keepdims=True)) * building).sum(1, keepdims=True)
    return Investment(building, volume=jnp.where(base_rents.any(1, keepdims=True), regional, scale))


def further_saving(economy: Economy, unknowns: Unknowns) -> Scalar:
    """With no investment to follow saving, households' rates of saving shift until the nation saves no more."""
    return 0.0 if economy.invests else unknowns.investment


def buy_inventories(economy: Economy, given: Given) -> Purchases:
    """Their change is a fixed quantity (LHR)."""
    inventories = economy.users.inventories
    direct_imports = economy.data.direct_imports[:, inventories].sum(1)
    return Purchases(given.inventories * economy.use[..., inventories], given.inventories * direct_imports)


def next_capital(
    capital: Float[Array, "*stack region industry"],
    building: Float[Array, "*stack region industry"],
    depreciation: Scalar,
    growth: Scalar,
) -> Float[Array, "*stack region industry"]:
    """K' = (1 - d) K + (d + g) I, as ratios: base-year investment is taken to make capital grow at the rate g."""
    return (1 - depreciation) * capital + (depreciation + growth) * building
