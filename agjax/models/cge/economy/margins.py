"""Trade and transport margins: fixed amounts of services for each unit of a good that is delivered (LHR)."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from agjax.core.arrays import Array
from agjax.models.cge.ces import ratio_to, share_of
from agjax.models.cge.data.calibration import Economy


def delivered_price(
    price: Float[Array, "region commodity"],
    base_value: Float[np.ndarray, "region commodity"],
    base_margins: Float[np.ndarray, "region commodity margin"],
    margin_price: Float[Array, "region margin"],
    need: Float[Array, " commodity"],
) -> Float[Array, "region commodity"]:
    """A price with its margins: P_delivered = s P + need * sum over margins of s_m P_m, for base-year shares s."""
    if not base_margins.any():
        return price
    shares = share_of(base_margins, (base_value + base_margins.sum(2))[..., None])
    services = need * (shares * jnp.exp(margin_price)[:, None]).sum(2)
    return jnp.log((1 - shares.sum(2)) * jnp.exp(price) + services)


def excess_cost(
    economy: Economy, purchase_price: Float[Array, "region commodity #margin"], price: Float[Array, "region margin"]
) -> Float[Array, "region margin"]:
    """The cost of a margin's services, in fixed proportions, over its price, less one."""
    inputs = economy.use[..., economy.users.margins]
    cost = (inputs * jnp.exp(purchase_price - price[:, None])).sum(1)
    return ratio_to(cost, inputs.sum(1)) - 1


def excess_demand(
    economy: Economy,
    need: Float[Array, " commodity"],
    *,
    home_volume: Float[Array, "region commodity"],
    import_volume: Float[Array, "region commodity"],
    export_volume: Float[Array, "region commodity"],
    supplied: Float[Array, "region margin"],
) -> Float[Array, "region margin"]:
    """The margins that goods need, less those supplied. All the volumes here are ratios to the base year."""
    data = economy.data
    on_home_goods = data.home_margin * home_volume[..., None]
    on_imports = data.import_margin * import_volume[..., None]
    on_exports = data.export_margin * export_volume[..., None]
    needed = (need[:, None] * (on_home_goods + on_imports + on_exports)).sum(1)
    return ratio_to(needed, economy.purchases[:, economy.users.margins]) - supplied
