"""Solving a slow model several times at once, one solve to a core."""

from collections.abc import Callable, Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from agjax.core.cores import CORES
from agjax.core.model import Model

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_MOST_THREADS = 4  # each may hold a large model's working memory


def each(model: Model, function: Callable[[Item], Outcome], items: Collection[Item]) -> Iterator[Outcome]:
    """The outcomes of a function that solves the model, in order. It may run on any thread, and so must not warn."""
    if not model.is_slow or len(items) < 2:
        yield from map(function, items)
        return
    pool = ThreadPoolExecutor(min(CORES, _MOST_THREADS))
    try:
        yield from pool.map(function, items)
    finally:
        pool.shutdown(cancel_futures=True)
