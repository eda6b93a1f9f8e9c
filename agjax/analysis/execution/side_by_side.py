"""Solving a slow model several times at once, one solve to a core."""

from collections.abc import Callable, Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from typing import TypeVar

from agjax.analysis.execution.progress import task
from agjax.core.cores import CORES
from agjax.core.model import Model

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_MOST_THREADS = 4  # each may hold a large model's working memory


def each(model: Model, function: Callable[[Item], Outcome], items: Collection[Item], label: str) -> Iterator[Outcome]:
    """The outcomes of a function that solves the model, in order. It may run on any thread, and so must not warn."""
    with task(label, len(items)) as progress, ExitStack() as stack:
        outcomes: Iterator[Outcome] = map(function, items)
        if model.is_slow and len(items) > 1:
            pool = ThreadPoolExecutor(min(CORES, _MOST_THREADS))
            stack.callback(pool.shutdown, cancel_futures=True)
            outcomes = pool.map(function, items)
        for done, outcome in enumerate(outcomes, start=1):
            progress.report(done)
            yield outcome
