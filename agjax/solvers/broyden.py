"""Broyden's method for a few hundred equations, with an inverse Jacobian that is kept from one solve to the next.

A step is -H f(x). When it has moved x by s and f by y, the inverse H is corrected so that H y = s:

    H <- H + (s - H y) (s' H) / (s' H y)

so a step costs one evaluation of f. When a step does not help, H is worked out afresh, and only then are steps
shortened. See Broyden (1965), "A class of methods for solving nonlinear simultaneous equations".
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
from jaxtyping import Float

from agjax.core.arrays import Array, Count, Scalar, Truth
from agjax.solvers.linear.dense import Square, Vector, inverse_of, matrix_of
from agjax.solvers.solution import Progress, report, select

Function: TypeAlias = Callable[[Array], tuple[Array, Any]]  # gives residuals, and findings on the way

_MOST_STEPS = 150
_MOST_RENEWALS = 25
_GOOD_STEP = 0.9  # a step that leaves more than this share of the residuals' length calls for a new inverse
_BACKTRACK = 0.4  # the share of a refused step that is tried next
_SHORTEST_STEP = 1e-4
_LEAST_COSINE = 1e-2  # between s and H y, for a correction to be made


def trusted_length(step: Float[Array, "..."], x: Float[Array, "..."]) -> Scalar:
    """The largest share of a step, up to one, that moves no unknown by more than 1 + |x| / 2."""
    return 1 / jnp.max(jnp.abs(step) / (1 + jnp.abs(x) / 2), initial=1.0)


def no_findings(f: Callable[[Any], tuple[Any, Any]], x: Any) -> Any:
    """Zeros, shaped like what f gives beside its residuals."""
    return jax.tree.map(jnp.zeros_like, jax.eval_shape(f, x)[1])


class _State(NamedTuple):
    x: Vector  # the last point accepted
    residual: Vector
    findings: Any
    inverse: Square
    is_exact: Truth  # whether the inverse was worked out at x
    step: Vector
    length: Scalar
    steps: Count
    renewals: Count


def _corrected(inverse: Square, moved: Vector, change: Vector) -> Square:
    predicted = inverse @ change
    agreement = moved @ predicted
    is_safe = agreement > _LEAST_COSINE * jnp.linalg.norm(moved) * jnp.linalg.norm(predicted)
    return inverse + jnp.outer(
        jnp.where(is_safe, (moved - predicted) / agreement, 0.0), jnp.where(is_safe, moved @ inverse, 0.0)
    )


def _advance(f: Function, tolerance: float, is_stale: Truth, verifies: Truth, state: _State) -> _State:
    """Try a point, and take it if the residuals are shorter. The first pass only evaluates the start."""
    is_first = state.steps == 0
    trial = state.x + state.length * state.step
    found, findings = f(trial)
    shrinkage = jnp.linalg.norm(found) / jnp.linalg.norm(state.residual)
    is_taken = jnp.isfinite(found).all() & (is_first | (shrinkage < 1))
    x, residual, findings = select(is_taken, (trial, found, findings), (state.x, state.residual, state.findings))

    is_unsolved = jnp.abs(residual).max() > tolerance
    backtracks = ~is_taken & (state.is_exact | is_first)
    was_poor = ~is_taken | (shrinkage > _GOOD_STEP)
    renews = ~backtracks & jnp.where(is_first, is_stale & (is_unsolved | verifies), was_poor & is_unsolved)

    def renewed() -> Square:
        return inverse_of(matrix_of(jax.linearize(lambda x: f(x)[0], x)[1], len(x)))

    def corrected() -> Square:
        return _corrected(state.inverse, x - state.x, residual - state.residual)

    inverse = jax.lax.cond(renews, renewed, corrected)
    step = -inverse @ residual
    return _State(
        x=x,
        residual=residual,
        findings=findings,
        inverse=inverse,
        is_exact=renews | backtracks,
        step=step,
        length=jnp.where(backtracks, _BACKTRACK * state.length * ~is_first, trusted_length(step, x)),
        steps=state.steps + 1,
        renewals=state.renewals + renews,
    )


def broyden(
    f: Function, x0: Vector, inverse: Square, *, tolerance: float, is_stale: Truth, verifies: Truth
) -> tuple[tuple[Vector, Any], Progress, Square, Truth]:
    """Search for a root, with no derivatives.

    Args:
        f: Gives residuals of order one, and findings: a record of whatever else is wanted at the root.
        x0: The start.
        inverse: Roughly that of the Jacobian, from an earlier solve.
        tolerance: The largest residual sought.
        is_stale: Whether that inverse must be worked out afresh before it is used.
        verifies: Whether a stale one is worked out even if x0 is a root, so that a singular system shows.

    Returns:
        The last point with its findings, the progress, the inverse, and whether that is still stale.
    """

    def going(state: _State) -> Truth:
        is_unsolved = jnp.abs(state.residual).max() > tolerance
        has_time = (state.steps < _MOST_STEPS) & (state.renewals <= _MOST_RENEWALS)
        return is_unsolved & has_time & (state.length > _SHORTEST_STEP)

    start = _State(
        x=x0,
        residual=jnp.full_like(x0, jnp.inf),
        findings=no_findings(f, x0),
        inverse=inverse,
        is_exact=False,
        step=jnp.zeros_like(x0),
        length=1.0,
        steps=0,
        renewals=0,
    )
    end = jax.lax.while_loop(going, partial(_advance, f, tolerance, is_stale, verifies), start)
    return (
        (end.x, end.findings),
        report(jnp.abs(end.residual), end.steps - 1),
        end.inverse,
        is_stale & (end.renewals == 0),
    )
