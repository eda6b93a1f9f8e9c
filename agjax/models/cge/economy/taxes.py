"""Taxes that are a rate of a value."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from agjax.core.arrays import Array
from agjax.models.cge.ces import share_of


def markup(
    rate: Float[Array, "*payer"], base_tax: Float[np.ndarray, "*payer"], base_value: Float[np.ndarray, "*payer"]
) -> Float[Array, "*payer"]:
    """What a change in a tax adds to a price: log((1 + t) / (1 + t0))."""
    return jnp.log1p(rate) - np.log1p(share_of(base_tax, base_value))


def tax_within(value: Float[Array, "*payer"], rate: Float[Array, "*payer"]) -> Float[Array, "*payer"]:
    """The tax in a value that includes it: V t / (1 + t)."""
    return value * rate / (1 + rate)
