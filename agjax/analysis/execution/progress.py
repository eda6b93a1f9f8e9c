"""What is under way, and how far it has got. Analyses say so here, and `status` shows it to anyone who is watching."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

Part = TypeVar("Part")

_LEAST_EVIDENCE = 2.0  # seconds of work, from which to estimate the rest


class _Mark(NamedTuple):
    time: float
    done: int


@dataclass(eq=False)
class Task:
    """Some work, of `total` like parts if that is known."""

    label: str
    total: int | None = None
    remark: Callable[[], str] = str  # any more to say, asked for only when it is shown
    done: int = 0
    _first: _Mark | None = None
    _latest: _Mark | None = None

    def report(self, done: int) -> None:
        """Say how many parts are done."""
        self.done = min(done, self.total or done)
        self._latest = _Mark(time.monotonic(), self.done)
        self._first = self._first or self._latest

    def counting(self, parts: Iterable[Part]) -> Iterator[Part]:
        """Each of the parts, reporting it as done when it arrives."""
        for part in parts:
            self.report(self.done + 1)
            yield part

    def seconds_left(self) -> float | None:
        """At the pace since the first report, which leaves out the wait for the compiler."""
        first, latest = self._first, self._latest
        if self.total is None or first is None or latest is None or latest.done <= first.done:
            return None
        seconds = latest.time - first.time
        if seconds < _LEAST_EVIDENCE:
            return None
        return seconds * (self.total - latest.done) / (latest.done - first.done)


UNDER_WAY: list[Task] = []  # each is part of the one before


@contextmanager
def task(label: str, total: int | None = None, remark: Callable[[], str] = str) -> Iterator[Task]:
    """The work of a block. Also a decorator."""
    begun = Task(label, total, remark)
    UNDER_WAY.append(begun)
    try:
        yield begun
    finally:
        UNDER_WAY.remove(begun)
