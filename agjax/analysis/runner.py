"""Running chunks of draws in order, on every core."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from agjax.analysis.priors import Prior
from agjax.core.errors import InputError
from agjax.core.model import Model
from agjax.core.names import Selection
from agjax.core.params import Params
from agjax.core.static import Array


@jax.jit
def draw_parameters(prior: Prior, uniforms: Array) -> Array:
    """Draws (parameters, draws) from rows of a design."""
    return prior.draw(jnp.clip(uniforms.T, 2.0**-54, 1 - 2.0**-53))


@jax.jit(static_argnames=("wrt", "of"))
def solve_draws(model: Model, params: Params, draws: Array, wrt: Selection, of: Selection) -> tuple[Array, Array]:
    """Results (NaN for a rejected draw), and for each draw whether it failed and which flags it raised."""
    values, ok, flags = model.batch(params, wrt, of, draws)
    rejected = (flags & model.legend.rejecting[:, None]).any(0)
    # A draw that breaks a condition is counted under that, whether or not it also failed.
    events = jnp.concatenate([(~ok & ~rejected)[None], flags & (ok | model.legend.rejecting[:, None])])
    return jnp.where(rejected, jnp.nan, values), events


def event_names(model: Model) -> list[str]:
    """What each row of `solve_draws`'s events means."""
    flags = (flag.message.replace("{period}", "some period") for flag in model.legend.all_flags)
    return ["the model did not solve", *flags]


def chunk_size(model: Model, draws: int, rows: int, asked: int | None) -> int:
    """Draws for each call: the model's own choice, cut to the run's length and to about 30 MB."""
    if asked is not None and asked < 1:
        raise InputError(f"the chunk size must be at least 1, not {asked}.")
    roomy = 2 ** int(np.log2(max(1, 2**22 // max(rows, model.params.layout.size, model.results.size))))
    return min(asked or min(model._chunk, roomy), 2 ** int(np.ceil(np.log2(draws))))


def padded(rows: np.ndarray, count: int) -> np.ndarray:
    """Repeat the last row, so that a short final chunk reuses the compiled code."""
    return rows if len(rows) == count else np.pad(rows, ((0, count - len(rows)), (0, 0)), mode="edge")


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_order(task: Callable[..., Any], jobs: Iterable[tuple]) -> Iterator[Any]:
    """`task(*job)` for each job, a few at a time on threads: JAX and NumPy both release the interpreter."""
    workers = min(_cores(), 16)
    pool = ThreadPoolExecutor(workers)
    try:
        running: deque[Future] = deque()
        for job in jobs:
            running.append(pool.submit(task, *job))
            if len(running) > 2 * workers:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def progress_bar(label: str, total: int, show: bool) -> Iterator[Callable[[int], None]]:
    """A function that takes the number done. The bar goes to stderr, and only if that is a terminal."""
    if not show:
        yield lambda done: None
        return
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not (console.is_terminal or console.is_jupyter)) as bar:
        task = bar.add_task(label, total=total)
        yield lambda done: bar.update(task, completed=done)
