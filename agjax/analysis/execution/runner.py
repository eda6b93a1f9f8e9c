"""Solving chunks of draws, on every local device."""

from contextlib import AbstractContextManager
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh, PartitionSpec
from jaxtyping import Bool, Float

from agjax.analysis.execution.events import Events
from agjax.analysis.frames import place
from agjax.analysis.priors.prior import Prior
from agjax.core.arrays import Array
from agjax.core.compiling.program import program
from agjax.core.errors import InputError, warn
from agjax.core.layout import Selection
from agjax.core.model import Batch, Model
from agjax.core.params import Params
from agjax.core.scenarios import scenario_caveats
from agjax.core.worlds import Moved

_VALUES_IN_A_CHUNK = 2**22  # in its largest array: about 30 MB


class Case(NamedTuple):
    """One scenario, ready for many draws."""

    model: Model
    params: Params
    prior: Prior


def prepare(model: Model, scenario: str, prior: Prior) -> Case:
    """Check the parameters that are not drawn, pass on the scenario's caveats, and tune the model for it."""
    model.require_solvable()
    params = model.scenario(scenario)
    moved = prior.moved
    in_range = np.clip(moved.take(model.params, params), moved.column("lower"), moved.column("upper"))
    undrawn_base, undrawn = moved.put(model.params, params, in_range)
    errors = undrawn.check() or undrawn_base.check(as_base=True)
    if errors:
        raise InputError(f"{place(model, scenario)}: {errors[0].message}")
    for caveat in scenario_caveats(model, scenario, params):
        warn(caveat, place(model, scenario))
    return Case(model.tuned(params), params, prior)


class Solved(NamedTuple):
    """The outcome of some draws."""

    values: Float[Array, "result draw"]  # NaN for a rejected draw
    events: Bool[Array, "event draw"]  # as in `events.possible_events`


class ChunkSolver:
    """Solves one case for some results, `chunk` draws at a time. Threads may share it."""

    def __init__(self, case: Case, of: Selection, chunk: int) -> None:
        self.case = case
        self.of = of
        self.chunk = chunk
        self._turn: AbstractContextManager | None = None  # the guard against deadlock, found at the first chunk

    def __reduce__(self) -> tuple[type, tuple[Case, Selection, int]]:
        """A guard belongs to one process, so a worker that is sent this finds its own."""
        return ChunkSolver, (self.case, self.of, self.chunk)

    def solve_chunk(self, draws: Float[Array, "moved draw"]) -> Solved:
        """Solve exactly `chunk` draws."""
        case = self.case
        arguments = (case.model, case.params, draws, case.prior.moved, self.of)
        if self._turn is None:
            self._turn = _solve_draws.turn(*arguments)
        with self._turn:
            return jax.block_until_ready(_solve_draws(*arguments))

    def solve(self, draws: Float[Array, "moved draw"]) -> Solved:
        """Solve any number of draws."""
        count = draws.shape[1]
        pieces = []
        for start in range(0, count, self.chunk):
            by_draw = np.asarray(draws)[:, start : start + self.chunk].T
            pieces.append(self.solve_chunk(padded(by_draw, self.chunk).T))
        values = np.concatenate([np.asarray(piece.values) for piece in pieces], axis=1)
        events = np.concatenate([np.asarray(piece.events) for piece in pieces], axis=1)
        return Solved(values[:, :count], events[:, :count])


@program(static=2)
def _solve_draws(
    model: Model, params: Params, draws: Float[Array, "moved draw"], moved: Moved, of: Selection
) -> Solved:
    """Solve, and say what befell each draw.

    A draw that breaks a condition is counted under that, whether or not it also failed. Any other flag counts
    only on a draw that solved.
    """
    batch = _batch_on_all_devices(model, params, draws, moved, of)
    rejecting = model.legend.rejecting[:, None]
    breaks_a_condition = (batch.flags & rejecting).any(axis=0)
    events = Events(failed=~batch.ok & ~breaks_a_condition, flags=batch.flags & (batch.ok | rejecting))
    return Solved(jnp.where(breaks_a_condition, jnp.nan, batch.values), events.stacked())


def _batch_on_all_devices(
    model: Model, params: Params, draws: Float[Array, "moved draw"], moved: Moved, of: Selection
) -> Batch:
    """`model.batch`. Draws are independent, so each device takes its share of the columns."""
    devices = jax.local_devices()
    if len(devices) == 1:
        return model.batch(params, moved, of, draws)

    def solve_share(model: Model, params: Params, share: Float[Array, "moved share"]) -> Batch:
        return model.batch(params, moved, of, share)

    whole = PartitionSpec()
    by_column = PartitionSpec(None, "draws")
    solve_shares = jax.shard_map(
        solve_share,
        mesh=Mesh(np.array(devices), "draws"),
        in_specs=(whole, whole, by_column),
        out_specs=Batch(values=by_column, ok=PartitionSpec("draws"), flags=by_column),  # type: ignore[arg-type]
        check_vma=False,
    )
    count = draws.shape[1]
    spare = -count % len(devices)
    batch = solve_shares(model, params, jnp.pad(draws, [(0, 0), (0, spare)], mode="edge"))
    return Batch(batch.values[:, :count], batch.ok[:count], batch.flags[:, :count])


def chunk_size(model: Model, *, draws: int, rows: int, asked: int | None = None) -> int:
    """Draws for each call: the model's own choice, cut to the run's length and to about 30 MB.

    Args:
        model: The model to be solved.
        draws: How many solves there are in all.
        rows: How many values are kept from each.
        asked: A user's choice, which replaces the model's and is cut only to the run's length.
    """
    if asked is not None and asked < 1:
        raise InputError(f"the chunk size must be at least 1, not {asked}.")
    values_per_draw = max(rows, model.params.layout.size, model.results.size)
    room = max(1, _VALUES_IN_A_CHUNK // values_per_draw)
    fits_memory = 2 ** int(np.log2(room))
    covers_run = 2 ** int(np.ceil(np.log2(draws)))
    return min(asked or min(model._chunk, fits_memory), covers_run)


def padded(rows: Float[np.ndarray, "draw column"], count: int) -> Float[np.ndarray, "chunk column"]:
    """Repeat the last row, so that a short final chunk reuses the compiled code."""
    if len(rows) == count:
        return rows
    return np.pad(rows, ((0, count - len(rows)), (0, 0)), mode="edge")
