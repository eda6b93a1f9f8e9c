"""Keeping XLA from working out a shared value again for each of its users.

XLA copies cheap arithmetic into every kernel that needs its result. Down a chain of nests the copies multiply, and they
are slow both to compile and to run. But it never copies a division, so a value that is divided by one is stored.

This is a primitive, so that it stays in the same place in derivatives of either mode, and so that under `vmap` the
divisor has the value's whole shape. XLA would turn a division by anything smaller into a product.
"""

import jax
import jax.numpy as jnp
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir
from jaxtyping import Float

from agjax.core.arrays import Array


def computed_once(value: Float[Array, "*shape"]) -> Float[Array, "*shape"]:
    """Exactly the same value."""
    return _COMPUTED_ONCE.bind(value)


def _divided_by_one(value: Array) -> Array:
    """The barrier hides the divisor from XLA's simplifier. Alone it would not do, as it is removed before fusion."""
    return value / jax.lax.optimization_barrier(jnp.ones_like(value))


_COMPUTED_ONCE = Primitive("computed_once")
_COMPUTED_ONCE.def_impl(jnp.asarray)
_COMPUTED_ONCE.def_abstract_eval(lambda value: value)
ad.deflinear2(_COMPUTED_ONCE, lambda cotangent, _: [computed_once(cotangent)])
batching.defvectorized(_COMPUTED_ONCE)
mlir.register_lowering(_COMPUTED_ONCE, mlir.lower_fun(_divided_by_one, multiple_results=False))
