"""Where the chunks of a long run are worked out: on threads or a Dask cluster, with or without a checkpoint.

A chunk's outcome depends only on its arguments, and outcomes are handed back in order. So the answer is the
same on one core or many machines, after a lost worker, and after a restart.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import NamedTuple

from agjax.analysis.execution.checkpoints import Arrays, Checkpoint
from agjax.analysis.execution.cluster import Cluster, Scheduler, Task
from agjax.core.cores import CORES

_MOST_THREADS = 16
_QUEUED_PER_WORKER = 3  # chunks: enough to keep it busy, and few enough to keep memory small


class Threads:
    """Threads suffice, since JAX and NumPy both release the interpreter."""

    def __init__(self, task: Task, stack: ExitStack) -> None:
        self.workers = min(_MOST_THREADS, CORES + 1)  # a spare one fills the waits for the interpreter
        self._task = task
        self._pool = ThreadPoolExecutor(self.workers)
        stack.callback(self._pool.shutdown, cancel_futures=True)

    def submit(self, *arguments: object) -> Future[Arrays]:
        """Begin a chunk."""
        return self._pool.submit(self._task, *arguments)

    def result(self, pending: Future[Arrays]) -> Arrays:
        """Wait for a chunk."""
        return pending.result()


class _Chunk(NamedTuple):
    """A chunk that has been begun."""

    start: int
    outcome: Arrays | Future[Arrays]  # as it was saved, or else the promise of it


@dataclass(frozen=True)
class Executor:
    """Works out the chunks of one task, except those that a checkpoint already holds."""

    pool: Threads | Cluster
    checkpoint: Checkpoint | None

    def in_order(self, starts: Iterable[int], *shared: object) -> Iterator[Arrays]:
        """The outcome of `task(start, *shared)` for each chunk's first draw, with a few under way at a time."""
        begun: deque[_Chunk] = deque()
        for start in starts:
            begun.append(self._begin(start, *shared))
            if len(begun) > _QUEUED_PER_WORKER * self.pool.workers:
                yield self._finish(begun.popleft())
        while begun:
            yield self._finish(begun.popleft())

    def _begin(self, start: int, *shared: object) -> _Chunk:
        """Load a chunk, or else submit it. The first to be loaded is also worked out again, as a check."""
        saved = self.checkpoint.load(start) if self.checkpoint else None
        if self.checkpoint is None or saved is None:
            return _Chunk(start, self.pool.submit(start, *shared))
        if not self.checkpoint.is_verified:
            fresh = self.pool.result(self.pool.submit(start, *shared))
            self.checkpoint.verify(saved=saved, fresh=fresh)
        return _Chunk(start, saved)

    def _finish(self, chunk: _Chunk) -> Arrays:
        """Wait for a chunk, and save it if it is new."""
        if isinstance(chunk.outcome, dict):
            return chunk.outcome
        outcome = self.pool.result(chunk.outcome)
        if self.checkpoint:
            self.checkpoint.save(chunk.start, outcome)
        return outcome


@contextmanager
def open_executor(task: Task, scheduler: Scheduler, checkpoint: Checkpoint | None) -> Iterator[Executor]:
    """An executor on this machine's threads or, given a scheduler, on its cluster."""
    with ExitStack() as stack:
        pool = Threads(task, stack) if scheduler is None else Cluster(task, scheduler, stack)
        yield Executor(pool, checkpoint)
