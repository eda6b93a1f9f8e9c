"""Newton's method for many small blocks of equations that meet only through a border of shared unknowns.

A block's equations may depend on its own unknowns and on the border, but not on another block's. So a Newton step,
u in the blocks and v on the border, solves

    A u + B v = r
    C u + D v = s

where A is block-diagonal. The blocks are eliminated exactly, as u = A^-1 (r - B v), which leaves

    S v = s - C A^-1 r,    where S = D - C A^-1 B is the Schur complement.

GMRES solves this from products with S, preconditioned with an inverse of S that the caller keeps from one solve to
the next. It is asked for little accuracy far from the root and for more near it, which makes this an inexact Newton
method: see Dembo, Eisenstat and Steihaug (1982), "Inexact Newton methods".

A system with no blocks is taken to be small. Broyden's method solves it, and its derivatives come from a dense solve.
"""

from collections.abc import Callable
from functools import partial
from typing import Generic, NamedTuple, TypeAlias, TypeVar

import jax
import jax.numpy as jnp
from jaxtyping import Float, Int

from agjax.core.arrays import Array, Count, Scalar, Truth
from agjax.solvers.broyden import broyden, trusted_length
from agjax.solvers.continuation import follow
from agjax.solvers.linear.dense import inverse_of, matrix_of
from agjax.solvers.linear.krylov import Image, Operator, gmres
from agjax.solvers.newton import LENIENCE
from agjax.solvers.solution import Progress, Solution, finish, report, select

_TOLERANCE = 1e-12
_MOST_STEPS = 40
_BACKTRACK = 0.4  # the share of a refused step that is tried next
_SHORTEST_STEP = 1e-7

_MOST_ITERATIONS = 80  # of GMRES, in one linear solve
_RENEW_AFTER = 25  # a preconditioner that needed more iterations than this is worked out afresh
_COLUMNS_AT_ONCE = 16  # of the Schur complement, when it is

# Residuals of GMRES, relative to its right-hand side.
_LOOSEST_SOLVE = 1e-2
_TIGHTEST_SOLVE = 1e-7
_TOLERANCE_SHARE = 0.01  # a Newton step need not aim below this share of the tolerance
_DERIVATIVE_SOUGHT = 1e-10
_DERIVATIVE_ACCEPTED = 1e-7


class Split(NamedTuple):
    """Unknowns or residuals. A caller that stacks several has further axes in front."""

    blocks: Float[Array, "... block block_unknown"]
    border: Float[Array, "... border_unknown"]


class Preconditioner(NamedTuple):
    """An inverse of the Schur complement at some earlier point, and the GMRES iterations that it last needed."""

    inverse: Float[Array, "... border_unknown border_unknown"]
    effort: Int[Array, "..."] | Count

    @classmethod
    def none(cls, x: Split) -> "Preconditioner":
        """A stand-in for unknowns shaped like x, which the first Newton step will replace."""
        return cls(inverse=jnp.eye(len(x.border)), effort=jnp.asarray(_MOST_ITERATIONS))


Arguments = TypeVar("Arguments")
Equations: TypeAlias = Callable[[Split], Split]
Inverse: TypeAlias = Float[Array, "border_unknown border_unknown"]


class Fallback(NamedTuple, Generic[Arguments]):
    """A way to the problem from one that is already solved. It is taken in strides if one search fails."""

    solution: Split
    arguments: Callable[[Scalar], Arguments]  # at a share of the way, from zero to one


def _eliminate_blocks(linear: Equations, rhs: Split) -> Operator:
    """The system that is left on the border.

    For a step v and a multiple m of the right-hand side, it gives the border's residual C u + D v - m s. Its
    by-product is the blocks' own step, u = A^-1 (m r - B v).
    """
    zero = jax.tree.map(jnp.zeros_like, rhs)

    def column_of_each_block(unit: Array) -> Array:
        """Blocks do not meet, so one directional derivative gives the same column of all of them."""
        return linear(Split(blocks=zero.blocks + unit, border=zero.border)).blocks

    block_size = rhs.blocks.shape[1]
    matrices = jax.vmap(column_of_each_block, out_axes=2)(jnp.eye(block_size))
    inverses = jax.lax.map(jnp.linalg.inv, matrices)  # in turn: see analysis/execution/lapack.py

    def on_border(border: Array, multiple: Scalar) -> Image:
        unmet = multiple * rhs.blocks - linear(Split(blocks=zero.blocks, border=border)).blocks
        blocks = jnp.einsum("bij,bj->bi", inverses, unmet)
        residual = linear(Split(blocks=blocks, border=border)).border - multiple * rhs.border
        return Image(residual=residual, by_product=blocks)

    return on_border


def _invert_schur(on_border: Operator, size: int) -> Inverse:
    """The inverse of the Schur complement."""
    return inverse_of(matrix_of(lambda border: on_border(border, 0.0).residual, size, _COLUMNS_AT_ONCE))


class _Step(NamedTuple):
    """The step to try next, and the preconditioner as finding it left it."""

    direction: Split
    length: Scalar
    aid: Preconditioner


class _State(NamedTuple):
    x: Split  # the last point accepted
    errors: Float[Array, " equation"]
    pending: _Step
    steps: Count


def _forcing_term(largest_error: Scalar) -> Scalar:
    """The accuracy to ask of GMRES. Matching it to the error keeps Newton's convergence quadratic."""
    enough_to_finish = _TOLERANCE_SHARE * _TOLERANCE / largest_error
    return jnp.clip(jnp.maximum(largest_error, enough_to_finish), _TIGHTEST_SOLVE, _LOOSEST_SOLVE)


def _advance(f: Equations, state: _State) -> _State:
    """Try a point. If the sum of squared residuals falls, take it and a new direction; otherwise shorten the step."""
    pending = state.pending
    x = jax.tree.map(lambda level, change: level + pending.length * change, state.x, pending.direction)
    residual, linear = jax.linearize(f, x)
    errors = jnp.abs(jnp.concatenate([residual.blocks.ravel(), residual.border]))
    accept = jnp.isfinite(errors).all() & (errors @ errors < state.errors @ state.errors)
    stale = pending.aid.effort > _RENEW_AFTER

    def newton_step() -> _Step:
        on_border = _eliminate_blocks(linear, jax.tree.map(jnp.negative, residual))
        inverse = jax.lax.cond(stale, lambda: _invert_schur(on_border, len(x.border)), lambda: pending.aid.inverse)
        accuracy = _forcing_term(errors.max())
        found = gmres(on_border, inverse, by_product_like=x.blocks, tolerance=accuracy, max_iterations=_MOST_ITERATIONS)
        direction = Split(blocks=found.by_product, border=found.x)
        aid = Preconditioner(inverse=inverse, effort=found.iterations)
        length = jnp.minimum(*map(trusted_length, direction, x))
        return _Step(direction=direction, length=length, aid=aid)

    def shorter_step() -> _Step:
        """At the start there is no step to shorten, and a length of zero ends the search."""
        return pending._replace(length=jnp.where(state.steps > 0, _BACKTRACK * pending.length, 0.0))

    # A stale preconditioner is renewed even at the root, since derivatives and the next solve will use it.
    worth_a_step = stale | (errors.max() > _TOLERANCE)
    following = jax.lax.cond(accept & worth_a_step, newton_step, shorter_step)
    return _State(
        x=select(accept, x, state.x),
        errors=jnp.where(accept, errors, state.errors),
        pending=following,
        steps=state.steps + 1,
    )


def _iterate(f: Equations, x0: Split, aid: Preconditioner) -> tuple[Split, Progress, Preconditioner]:
    """Newton's method and its line search, as one flat loop with one evaluation of `f` in it."""

    def going(state: _State) -> Truth:
        unsolved = state.errors.max() > _TOLERANCE
        return unsolved & (state.steps < _MOST_STEPS) & (state.pending.length > _SHORTEST_STEP)

    start = _State(
        x=x0,
        errors=jnp.full(x0.blocks.size + x0.border.size, jnp.inf),
        pending=_Step(direction=jax.tree.map(jnp.zeros_like, x0), length=1.0, aid=aid),
        steps=0,
    )
    end = jax.lax.while_loop(going, partial(_advance, f), start)
    moves_tried = end.steps - 1  # the first pass only evaluates the start
    return end.x, report(end.errors, moves_tried), end.pending.aid


def _search(f: Equations, x0: Split, aid: Preconditioner, verifies: Truth) -> tuple[Split, Progress, Preconditioner]:
    if x0.blocks.size:
        return _iterate(f, x0, aid)
    border, progress, inverse, is_stale = broyden(
        lambda border: f(Split(x0.blocks, border)).border,
        x0.border,
        aid.inverse,
        tolerance=_TOLERANCE,
        is_stale=aid.effort > _RENEW_AFTER,
        verifies=verifies,
    )
    return Split(x0.blocks, border), progress, Preconditioner(inverse, jnp.where(is_stale, _MOST_ITERATIONS, 0))


def _solve_tangent(inverse: Inverse, linear: Equations, rhs: Split) -> Split:
    """Solve a linear system closely enough for a derivative, or else give NaN."""
    found = gmres(
        _eliminate_blocks(linear, rhs),
        inverse,
        by_product_like=rhs.blocks,
        tolerance=_DERIVATIVE_SOUGHT,
        max_iterations=_MOST_ITERATIONS,
    )
    ok = found.relative_residual < _DERIVATIVE_ACCEPTED
    return Split(blocks=jnp.where(ok, found.by_product, jnp.nan), border=jnp.where(ok, found.x, jnp.nan))


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _with_derivatives(f: Callable[[Arguments, Split], Split], args: Arguments, x: Split, inverse: Inverse) -> Split:
    """The root x, with the derivatives that keep f at zero."""
    return x


@_with_derivatives.defjvp
def _implicit_derivative(
    f: Callable[[Arguments, Split], Split],
    primals: tuple[Arguments, Split, Inverse],
    tangents: tuple[Arguments, object, object],
) -> tuple[Split, Split]:
    """The implicit function theorem: (df/dx) dx = -(df/da) da, for a change da in the arguments."""
    args, root, inverse = primals
    change_in_args, _, _ = tangents
    x = _with_derivatives(f, args, root, inverse)  # called again, so that higher derivatives follow the same rule
    _, disturbance = jax.jvp(lambda args: f(args, x), (args,), (change_in_args,))
    _, linear = jax.linearize(partial(f, args), x)
    if not x.blocks.size:
        jacobian = matrix_of(lambda border: linear(Split(x.blocks, border)).border, len(x.border))
        return x, Split(jnp.zeros_like(x.blocks), -jnp.linalg.solve(jacobian, disturbance.border))
    change_in_x = jax.lax.custom_linear_solve(
        linear,
        jax.tree.map(jnp.negative, disturbance),
        solve=partial(_solve_tangent, inverse),
        transpose_solve=partial(_solve_tangent, inverse.T),
    )
    return x, change_in_x


def solve_bordered(
    f: Callable[[Arguments, Split], Split],
    args: Arguments,
    x0: Split,
    aid: Preconditioner,
    fallback: Fallback[Arguments] | None = None,
    verifies: Truth = True,
) -> tuple[Solution[Split], Preconditioner]:
    """Solve f(args, x) = 0, with implicit derivatives in `args`.

    Args:
        f: Gives residuals shaped like the unknowns. They should be of order one.
        args: A pytree that holds everything to be differentiated.
        x0: The start.
        aid: The preconditioner from the last solve, or `Preconditioner.none(x0)`.
        fallback: For continuation. Its arguments must end at `args`, and carry no derivatives.
        verifies: If false, a small system that starts at its root need not get an inverse to show if it is singular.

    Returns:
        The solution, and the preconditioner to pass to the next solve. It is renewed when it stops helping.
    """
    fixed_args, x0, aid = jax.lax.stop_gradient((args, x0, aid))
    tolerance = LENIENCE * _TOLERANCE
    if fallback is None:
        root, progress, aid = _search(partial(f, fixed_args), x0, aid, verifies)
    else:

        def search(share: Scalar, start: Split, aid: Preconditioner) -> tuple[Split, Progress, Preconditioner]:
            end, progress, aid = _search(partial(f, fallback.arguments(share)), start, aid, verifies)
            effort = jnp.where(progress.residual <= tolerance, aid.effort, _MOST_ITERATIONS)
            return end, progress, aid._replace(effort=effort)

        solved = jax.lax.stop_gradient(fallback.solution)
        root, progress, aid = follow(search, solved=solved, guess=x0, aid=aid, tolerance=tolerance)
    value = _with_derivatives(f, args, root, aid.inverse)
    return finish(value, progress, tolerance), aid
