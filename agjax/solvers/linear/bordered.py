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

The equations may give findings beside their residuals. Those at the root are handed back, with their derivatives, so
that a caller need not compile the equations again to learn them.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

import jax
import jax.numpy as jnp
from jax.custom_derivatives import SymbolicZero
from jax.scipy.linalg import lu_factor, lu_solve
from jaxtyping import Float, Int

from agjax.core.arrays import Array, Count, Scalar, Truth
from agjax.solvers.broyden import broyden, no_findings, trusted_length
from agjax.solvers.continuation import follow
from agjax.solvers.linear.dense import inverses_of, matrix_of
from agjax.solvers.linear.krylov import Image, Operator, gmres, renewing_gmres
from agjax.solvers.newton import LENIENCE
from agjax.solvers.solution import Progress, Solution, finish, report, select

_TOLERANCE = 1e-12
_MOST_STEPS = 40
_BACKTRACK = 0.4  # the share of a refused step that is tried next
_SHORTEST_STEP = 1e-7

_MOST_ITERATIONS = 80  # of GMRES, in one linear solve
_RENEW_AFTER = 25  # a preconditioner that needed more iterations than this is worked out afresh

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
Findings = TypeVar("Findings")
Root: TypeAlias = tuple[Split, Any]  # with the findings there
Equations: TypeAlias = Callable[[Split], tuple[Split, Any]]
Linear: TypeAlias = Callable[[Split], Split]
BlockInverses: TypeAlias = Float[Array, "block block_unknown block_unknown"]
Inverse: TypeAlias = Float[Array, "border_unknown border_unknown"]


class Fallback(NamedTuple, Generic[Arguments]):
    """A way to the problem from one that is already solved. It is taken in strides if one search fails."""

    solution: Split
    arguments: Callable[[Scalar], Arguments]  # at a share of the way, from zero to one


def _invert_blocks(linear: Linear, like: Split) -> BlockInverses:
    """A^-1."""
    zero = jax.tree.map(jnp.zeros_like, like)

    def column_of_each_block(unit: Array) -> Array:
        """Blocks do not meet, so one directional derivative gives the same column of all of them."""
        return linear(Split(blocks=zero.blocks + unit, border=zero.border)).blocks

    block_size = like.blocks.shape[1]
    return inverses_of(jax.lax.map(column_of_each_block, jnp.eye(block_size)).transpose(1, 2, 0))


def _eliminate_blocks(linear: Linear, inverses: BlockInverses, rhs: Split) -> Operator:
    """The system that is left on the border.

    For a step v and a multiple m of the right-hand side, it gives the border's residual C u + D v - m s. Its
    by-product is the blocks' own step, u = A^-1 (m r - B v).
    """

    def on_border(border: Array, multiple: Scalar) -> Image:
        unmet = multiple * rhs.blocks - linear(Split(blocks=jnp.zeros_like(rhs.blocks), border=border)).blocks
        blocks = jnp.einsum("bij,bj->bi", inverses, unmet)
        residual = linear(Split(blocks=blocks, border=border)).border - multiple * rhs.border
        return Image(residual=residual, by_product=blocks)

    return on_border


class _Step(NamedTuple):
    """The step to try next, and the preconditioner as finding it left it."""

    direction: Split
    length: Scalar
    aid: Preconditioner


class _State(NamedTuple):
    x: Split  # the last point accepted
    findings: Any
    errors: Float[Array, " equation"]
    pending: _Step
    steps: Count


def _forcing_term(largest_error: Scalar) -> Scalar:
    """The accuracy to ask of GMRES. Matching it to the error keeps Newton's convergence quadratic."""
    enough_to_finish = _TOLERANCE_SHARE * _TOLERANCE / largest_error
    return jnp.clip(jnp.maximum(largest_error, enough_to_finish), _TIGHTEST_SOLVE, _LOOSEST_SOLVE)


def _advance(f: Equations, verifies: Truth, state: _State) -> _State:
    """Try a point. If the sum of squared residuals falls, take it and a new direction; otherwise shorten the step."""
    pending = state.pending
    x = jax.tree.map(lambda level, change: level + pending.length * change, state.x, pending.direction)
    residual, linear, findings = jax.linearize(f, x, has_aux=True)
    errors = jnp.abs(jnp.concatenate([residual.blocks.ravel(), residual.border]))
    accept = jnp.isfinite(errors).all() & (errors @ errors < state.errors @ state.errors)
    stale = pending.aid.effort > _RENEW_AFTER

    def newton_step() -> _Step:
        on_border = _eliminate_blocks(linear, _invert_blocks(linear, x), jax.tree.map(jnp.negative, residual))
        found, inverse = renewing_gmres(
            on_border,
            pending.aid.inverse,
            renews=stale,
            by_product_like=x.blocks,
            tolerance=_forcing_term(errors.max()),
            max_iterations=_MOST_ITERATIONS,
        )
        direction = Split(blocks=found.by_product, border=found.x)
        aid = Preconditioner(inverse=inverse, effort=found.iterations)
        length = jnp.minimum(*map(trusted_length, direction, x))
        return _Step(direction=direction, length=length, aid=aid)

    def shorter_step() -> _Step:
        """At the start there is no step to shorten, and a length of zero ends the search."""
        return pending._replace(length=jnp.where(state.steps > 0, _BACKTRACK * pending.length, 0.0))

    # A stale preconditioner is renewed even at the root, since derivatives and the next solve will use it.
    worth_a_step = (stale & verifies) | (errors.max() > _TOLERANCE)
    following = jax.lax.cond(accept & worth_a_step, newton_step, shorter_step)
    return _State(
        x=select(accept, x, state.x),
        findings=select(accept, findings, state.findings),
        errors=jnp.where(accept, errors, state.errors),
        pending=following,
        steps=state.steps + 1,
    )


def _iterate(f: Equations, x0: Split, aid: Preconditioner, verifies: Truth) -> tuple[Root, Progress, Preconditioner]:
    """Newton's method and its line search, as one flat loop with one evaluation of `f` in it."""

    def going(state: _State) -> Truth:
        unsolved = state.errors.max() > _TOLERANCE
        return unsolved & (state.steps < _MOST_STEPS) & (state.pending.length > _SHORTEST_STEP)

    start = _State(
        x=x0,
        findings=no_findings(f, x0),
        errors=jnp.full(x0.blocks.size + x0.border.size, jnp.inf),
        pending=_Step(direction=jax.tree.map(jnp.zeros_like, x0), length=1.0, aid=aid),
        steps=0,
    )
    end = jax.lax.while_loop(going, partial(_advance, f, verifies), start)
    moves_tried = end.steps - 1  # the first pass only evaluates the start
    return (end.x, end.findings), report(end.errors, moves_tried), end.pending.aid


def _search(f: Equations, x0: Split, aid: Preconditioner, verifies: Truth) -> tuple[Root, Progress, Preconditioner]:
    if x0.blocks.size:
        return _iterate(f, x0, aid, verifies)

    def on_border(border: Array) -> tuple[Array, Any]:
        residuals, findings = f(Split(x0.blocks, border))
        return residuals.border, findings

    (border, findings), progress, inverse, is_stale = broyden(
        on_border,
        x0.border,
        aid.inverse,
        tolerance=_TOLERANCE,
        is_stale=aid.effort > _RENEW_AFTER,
        verifies=verifies,
    )
    aid = Preconditioner(inverse, jnp.where(is_stale, _MOST_ITERATIONS, 0))
    return (Split(x0.blocks, border), findings), progress, aid


def _solve_tangent(inverses: BlockInverses, inverse: Inverse, linear: Linear, rhs: Split) -> Split:
    """Solve a linear system closely enough for a derivative, or else give NaN."""
    found = gmres(
        _eliminate_blocks(linear, inverses, rhs),
        inverse,
        by_product_like=rhs.blocks,
        tolerance=_DERIVATIVE_SOUGHT,
        max_iterations=_MOST_ITERATIONS,
    )
    ok = found.relative_residual < _DERIVATIVE_ACCEPTED
    return Split(blocks=jnp.where(ok, found.by_product, jnp.nan), border=jnp.where(ok, found.x, jnp.nan))


def _solve_small_tangent(factors: tuple[Array, Array], _: Linear, rhs: Split, transposed: bool = False) -> Split:
    return Split(rhs.blocks, lu_solve(factors, rhs.border, trans=int(transposed)))


def _tangent_solver(linear: Linear, x: Split, inverse: Inverse) -> Linear:
    """The inverse of a linear function of unknowns like x. It can be transposed and differentiated."""
    if x.blocks.size:
        inverses = jax.lax.stop_gradient(_invert_blocks(linear, x))
        solve = partial(_solve_tangent, inverses, inverse)
        transpose_solve = partial(_solve_tangent, inverses.mT, inverse.T)
    else:
        jacobian = matrix_of(lambda border: linear(Split(x.blocks, border)).border, len(x.border))
        factors = lu_factor(jax.lax.stop_gradient(jacobian))
        solve = partial(_solve_small_tangent, factors)
        transpose_solve = partial(_solve_small_tangent, factors, transposed=True)
    return partial(jax.lax.custom_linear_solve, linear, solve=solve, transpose_solve=transpose_solve)


def _change_in_root(
    f: Callable[[Arguments, Split], Root], args: Arguments, x: Split, inverse: Inverse, change_in_args: Arguments
) -> Root:
    """The implicit function theorem: (df/dx) dx = -(df/da) da, for a change da in the arguments.

    The derivative of f is needed along (da, 0) to find dx, and then along (da, dx) for the findings. These are two
    passes of a loop, so that it is compiled once. An argument that does not change has None in `change_in_args`.
    """
    leaves = jax.tree.leaves(args)
    structure: Any = jax.tree.structure(args)  # whose methods JAX does not declare
    changes = {
        place: change for place, change in enumerate(structure.flatten_up_to(change_in_args)) if change is not None
    }

    def with_moved(moved: dict[int, Array], x: Split) -> Root:
        return f(structure.unflatten(moved.get(place, leaf) for place, leaf in enumerate(leaves)), x)

    (_, findings), linear = jax.linearize(with_moved, {place: leaves[place] for place in changes}, x)
    zero, no_changes = jax.tree.map(jnp.zeros_like, (x, changes))
    _, in_x = jax.linearize(lambda change: linear(no_changes, change)[0], zero)  # which drops the terms in da
    solve = _tangent_solver(in_x, x, inverse)

    def one_pass(change: Root, is_first: Truth) -> tuple[Root, None]:
        change_in_x, _ = change
        disturbance, change_in_findings = linear(changes, change_in_x)
        # It starts at zero. Adding it makes every part linear, as JAX demands of a solve that is to be transposed.
        disturbance = jax.tree.map(jnp.add, disturbance, change_in_x)
        # The second pass solves for zero, which is quick. So it does in reverse, given a zero on each side.
        correction = select(is_first, solve(select(is_first, disturbance, zero)), zero)
        return (jax.tree.map(jnp.subtract, change_in_x, correction), change_in_findings), None

    return jax.lax.scan(one_pass, jax.tree.map(jnp.zeros_like, (x, findings)), jnp.array([True, False]))[0]


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _with_derivatives(f: Callable[[Arguments, Split], Root], args: Arguments, root: Root, inverse: Inverse) -> Root:
    """The root, with the derivatives that keep f at zero."""
    return root


def _implicit_derivative(
    f: Callable[[Arguments, Split], Root],
    primals: tuple[Arguments, Root, Inverse],
    tangents: tuple[Arguments, object, object],
) -> tuple[Root, Root]:
    """The equations are linearised where the derivative is used, so that a caller's loops keep none of their terms."""
    args, _, inverse = primals
    x, findings = _with_derivatives(f, *primals)  # called again, so that higher derivatives follow the same rule
    change_in_args = jax.tree.map(lambda change: None if isinstance(change, SymbolicZero) else change, tangents[0])
    change_in_root = jax.checkpoint(partial(_change_in_root, f), prevent_cse=False)
    return (x, findings), change_in_root(args, x, inverse, change_in_args)


_with_derivatives.defjvp(_implicit_derivative, symbolic_zeros=True)


def solve_bordered(
    f: Callable[[Arguments, Split], tuple[Split, Findings]],
    args: Arguments,
    x0: Split,
    aid: Preconditioner,
    fallback: Fallback[Arguments] | None = None,
    verifies: Truth = True,
) -> tuple[Solution[Split], Findings, Preconditioner]:
    """Solve f(args, x) = 0, with implicit derivatives in `args`.

    Args:
        f: Gives residuals shaped like the unknowns, which should be of order one, and any findings.
        args: A pytree that holds everything to be differentiated.
        x0: The start.
        aid: The preconditioner from the last solve, or `Preconditioner.none(x0)`.
        fallback: For continuation. Its arguments must end at `args`, and carry no derivatives.
        verifies: If false, a system that starts at its root need not get an inverse. That would show if it is singular,
            and one with blocks needs it for derivatives.

    Returns:
        The solution, the findings there, and the preconditioner for the next solve, which is renewed when it stops
        helping. Like the solution, the findings are NaN after a failure.
    """
    fixed_args, x0, aid = jax.lax.stop_gradient((args, x0, aid))
    tolerance = LENIENCE * _TOLERANCE
    if fallback is None:
        root, progress, aid = _search(partial(f, fixed_args), x0, aid, verifies)
    else:

        def search(share: Scalar, start: Split, aid: Preconditioner) -> tuple[Root, Progress, Preconditioner]:
            end, progress, aid = _search(partial(f, fallback.arguments(share)), start, aid, verifies)
            effort = jnp.where(progress.residual <= tolerance, aid.effort, _MOST_ITERATIONS)
            return end, progress, aid._replace(effort=effort)

        solved = jax.lax.stop_gradient(fallback.solution)
        findings = no_findings(partial(f, fixed_args), x0)
        root, progress, aid = follow(search, solved=solved, guess=x0, findings=findings, aid=aid, tolerance=tolerance)
    solution: Solution[Any] = finish(_with_derivatives(f, args, root, aid.inverse), progress, tolerance)
    x, findings = solution.value
    return solution._replace(value=x), findings, aid
