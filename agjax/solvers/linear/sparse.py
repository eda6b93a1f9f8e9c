"""Small sparse linear systems A x = b, one at a time or many at once with the draws on the last axis.

`solve_pivoted` is the reference: a dense LAPACK solve. `solve_planned` replays one fixed elimination
order for every draw. The order is data and not code, so compile time does not grow with the system.
It does not pivot, so it checks each draw and says which to solve again.
"""

from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
from jaxtyping import Bool, Float, Int, UInt

from agjax.core.arrays import Array
from agjax.solvers.linear.elimination import SMALLEST_PIVOT, Plan, Update
from agjax.solvers.linear.pattern import Pattern
from agjax.solvers.linear.rows import add_rows, take_rows

Entries: TypeAlias = Float[Array, " entry #draw"]
RightHandSides: TypeAlias = Float[Array, " row #draw"]

_SINGULAR = 1e11  # growth of a probe vector beyond which rounding error could swamp the answer
_PIVOTED_RESIDUAL = 1e-8  # the largest relative residual of a solution
_PLANNED_RESIDUAL = 1e-13  # stricter, since a draw that misses it is only solved again


class Linear(NamedTuple):
    """The solution of one system, or with a last axis of draws, of several."""

    value: Float[Array, "row ..."]
    ok: Bool[Array, "..."]
    residual: Float[Array, "..."]  # the largest, relative to the size of x and b
    worst: Int[Array, "..."]  # the unknown that a singular system leaves most free


class Checked(NamedTuple):
    """A solution for each draw, and whether it can be trusted."""

    value: Float[jax.Array, "row draw"]
    ok: Bool[jax.Array, " draw"]


def solve_pivoted(pattern: Pattern, entries: Float[Array, " entry"], rhs: Float[Array, " row"]) -> Linear:
    """Solve one system by LU factors with partial pivoting.

    A second right-hand side, the pattern's probe, exposes a singular matrix even where `rhs` is zero.
    Unless the solve is `ok`, its value and derivatives are zero, so that a caller who does without it meets no NaN.
    """
    fixed_entries, fixed_rhs = jax.lax.stop_gradient((entries, rhs))
    matrix = pattern.dense(fixed_entries)
    fixed_x, probe_response = jnp.linalg.solve(matrix, jnp.stack([fixed_rhs, pattern.probe], axis=1)).T

    residual = pattern.residuals(fixed_entries[:, None], fixed_rhs[:, None], fixed_x[:, None]).max()
    growth = jnp.abs(probe_response)
    ok = (residual < _PIVOTED_RESIDUAL) & (growth.max() < _SINGULAR)

    def times_matrix(x: Array) -> Array:
        terms = entries * take_rows(x, pattern.cols)
        return add_rows(terms[:, None], pattern.rows, pattern.size)[:, 0]

    # The derivative dx = A^-1 (db - dA x) then costs a sparse product and a pair of triangular solves, and dA is
    # never made dense.
    x = jax.lax.custom_linear_solve(
        times_matrix,
        rhs,
        solve=lambda _, target: jnp.where(ok, jnp.linalg.solve(matrix, target), 0.0),
        transpose_solve=lambda _, target: jnp.where(ok, jnp.linalg.solve(matrix.T, target), 0.0),
    )
    return Linear(value=x, ok=ok, residual=residual, worst=jnp.argmax(jnp.nan_to_num(growth, nan=0.0)))


def _spread(columns: Array, draws: int) -> Array:
    """A column for each draw, where there may be one for all."""
    return jnp.broadcast_to(columns, (len(columns), draws))


def solve_each(pattern: Pattern, entries: Entries, rhs: RightHandSides) -> Linear:
    """`solve_pivoted` for every draw."""
    draws = max(entries.shape[1], rhs.shape[1])
    if draws == 1:
        solved = solve_pivoted(pattern, entries[:, 0], rhs[:, 0])
        return jax.tree.map(lambda part: part[..., None], solved)

    systems = (_spread(entries, draws).T, _spread(rhs, draws).T)
    # In turn, and not under vmap: see core/compiling/lapack.py.
    solved = jax.lax.map(lambda system: solve_pivoted(pattern, *system), systems)
    return jax.tree.map(jnp.transpose, solved)


class _Replay(NamedTuple):
    """The work array, and a row that is still to be written to it."""

    work: Float[jax.Array, "slot draw"]
    row: Float[jax.Array, "1 draw"]
    slot: UInt[Array, ""]

    def written(self) -> Float[jax.Array, "slot draw"]:
        return jax.lax.dynamic_update_slice_in_dim(self.work, self.row, self.slot, axis=0)


def _replay_step(before: _Replay, slots: Array) -> tuple[_Replay, None]:
    """Carry out one `Update` for all draws. The next step writes its row, or XLA would first copy each operand."""
    update = Update._make(slots[place] for place in range(len(Update._fields)))
    work = before.written()

    def read(slot: Array | int) -> jax.Array:
        return jax.lax.dynamic_slice_in_dim(work, slot, 1)

    updated = read(update.target) - read(update.left) * read(update.right) / read(update.pivot)
    return _Replay(work, updated, jnp.asarray(update.target)), None


def solve_planned(pattern: Pattern, plan: Plan, entries: Entries, rhs: RightHandSides) -> Checked:
    """Solve for every draw by the plan. A draw is `ok` if its pivots are not small and its residuals are."""
    draws = max(entries.shape[1], rhs.shape[1])
    work = jnp.concatenate([_spread(entries, draws), _spread(rhs, draws), _spread(plan.fill[:, None], draws)])
    start = _Replay(work, row=work[:1], slot=jnp.zeros((), plan.steps.dtype))
    work = jax.lax.scan(_replay_step, start, plan.steps)[0].written()
    pivots = work[plan.pivots]
    x = work[plan.solution] / pivots
    accurate = pattern.residuals(entries, rhs, x) < _PLANNED_RESIDUAL
    stable = jnp.abs(pivots) > SMALLEST_PIVOT
    return Checked(value=x, ok=jnp.all(accurate & stable, axis=0))


class _Retries(NamedTuple):
    solved: Checked
    settled: Bool[jax.Array, " draw"]  # trusted at first, or since solved again


def solve_columns(pattern: Pattern, plan: Plan, entries: Entries, rhs: RightHandSides) -> Checked:
    """The planned solve, then the pivoted one for just those draws that it could not vouch for."""

    def retry(state: _Retries) -> _Retries:
        draw = jnp.argmin(state.settled)
        # Clipping reads the only column, where there is one for all draws.
        own_entries = jnp.take(entries, draw, axis=1, mode="clip")
        own_rhs = jnp.take(rhs, draw, axis=1, mode="clip")
        again = solve_pivoted(pattern, own_entries, own_rhs)
        solved = Checked(
            value=state.solved.value.at[:, draw].set(again.value),
            ok=state.solved.ok.at[draw].set(again.ok),
        )
        return _Retries(solved=solved, settled=state.settled.at[draw].set(True))

    planned = solve_planned(pattern, plan, entries, rhs)
    start = _Retries(solved=planned, settled=planned.ok)
    return jax.lax.while_loop(lambda state: ~state.settled.all(), retry, start).solved
