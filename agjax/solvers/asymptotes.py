"""Telling a root from a point far out on an asymptote.

p / (1 + p) - 1 has no root, but is within any tolerance of zero once p is large enough. The mark of such a point is
that some unknowns are far beyond their start, that their size no longer matters, and yet that it does at the size of
the start. Prices with no numeraire pass, since their size never matters.
"""

import jax
import jax.numpy as jnp

from agjax.core.arrays import Array, Truth
from agjax.solvers.newton import TINY, Vector
from agjax.solvers.rounding import term_sizes
from agjax.solvers.scales import Problem

_FAR = 1e4  # times the start, or times one if that is zero
_STILL_SOLVED = 1e-8  # a residual, as a share of its equation's terms


def has_run_off(problem: Problem, x0: Vector, x: Vector) -> Truth:
    growth = jnp.abs(x) / jnp.where(x0 == 0, 1.0, jnp.abs(x0))
    is_far = growth > _FAR
    is_inside = (x > problem.bounds.lower) & (x < problem.bounds.upper)
    allowed = _STILL_SOLVED * term_sizes(problem.f, x) + TINY

    def is_solved(factor: Array) -> Truth:
        """With the far unknowns scaled by this factor."""
        moved = jnp.clip(jnp.where(is_far, factor * x, x), *problem.bounds)
        return jnp.all((jnp.abs(problem.f(moved)) <= allowed) | ~is_inside)

    back_to_start = 1 / jnp.maximum(growth.max(), 1.0)
    if_doubled, if_halved, near_start = jax.lax.map(is_solved, jnp.array([2.0, 0.5, back_to_start]))
    return is_far.any() & if_doubled & if_halved & ~near_start
