"""The matrices of a steady state's programme, written out. Its steps are then a few products, and quick to compile."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np

from agjax.core.arrays import Array
from agjax.models.herd.newton_system import RIDGE
from agjax.solvers.interior import Algebra

_RELATIVE_RIDGE = 1e-14


def cycle_algebra(
    supply: Callable[[Array], Array], worth: Callable[[Array], Array], *, activities: int, balances: int
) -> Algebra:
    """A and B, each built a row at a time from the function that applies it."""
    each_balance = np.eye(balances)
    (supplies,) = jax.vmap(jax.linear_transpose(supply, np.zeros(activities)))(each_balance)
    discounted_supplies = jax.vmap(worth)(each_balance)

    def factorise(weights: Array) -> Callable[[Array], Array]:
        matrix = jnp.inner(supplies * weights, discounted_supplies)
        factors = jax.scipy.linalg.lu_factor(matrix + each_balance * (RIDGE + _RELATIVE_RIDGE * jnp.abs(matrix)))
        return lambda rhs: jax.scipy.linalg.lu_solve(factors, rhs)

    return Algebra(
        supply=lambda levels: supplies @ levels, worth=lambda prices: prices @ discounted_supplies, factorise=factorise
    )
