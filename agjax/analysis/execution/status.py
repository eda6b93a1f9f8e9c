"""A line on the terminal that says what is happening, whenever nothing has been written for a while.

It is rubbed out before anything else is written, so it never mixes with results or warnings.
"""

import shutil
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from functools import cache
from typing import Any, TextIO, cast

from agjax.analysis.execution.progress import UNDER_WAY, Task

_SILENCE = 1.5  # seconds before the line appears
_TICK = 0.25  # seconds
_BAR_WIDTH = 10
_LONGEST_IN_SECONDS = 120
_JAX_COMPILES = "/jax/core/compile/"  # how the names of its events for tracing, lowering and compiling start


def _duration(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < _LONGEST_IN_SECONDS else f"{seconds / 60:.0f} min"


def _described(tasks: Sequence[Task]) -> str:
    """Each task within the one before, and how far the last has got."""
    if not tasks:
        return "Working"
    last = tasks[-1]
    heading = " > ".join(each.label for each in tasks)
    if last.total is not None and last.total > 1:
        bar = ("#" * (_BAR_WIDTH * last.done // last.total)).ljust(_BAR_WIDTH, "-")
        heading += f" [{bar}] {last.done:,} of {last.total:,}"
    left = last.seconds_left()
    parts = [heading, last.remark(), "" if left is None or left < 1 else f"about {_duration(left)} left"]
    return ", ".join(filter(None, parts))


def under_way() -> str:
    """What is being done, and how far it has got."""
    return _described(list(UNDER_WAY))


class Status:
    """The line that shows, on `terminal`, what is under way."""

    def __init__(self, terminal: TextIO) -> None:
        self._terminal = terminal
        self._lock = threading.RLock()
        self._started = self._last_output = time.monotonic()
        self._compilations = 0  # under way, as one may be traced within another
        self._width_shown = 0
        self._has_ended = False

    def tick(self) -> None:
        with self._lock:
            now = time.monotonic()
            if now - self._last_output >= _SILENCE and not self._has_ended:
                line = self._line(elapsed=now - self._started)
                self._draw("\r" + line.ljust(self._width_shown))
                self._width_shown = len(line)

    def _line(self, elapsed: float) -> str:
        """A line that wrapped could not be rubbed out, so a long one loses its start."""
        compiling = ", compiling" if self._compilations else ""
        line = f"{under_way()}{compiling}... {_duration(elapsed)}"
        printable = "".join(letter if letter.isprintable() else " " for letter in line)
        return printable[-max(shutil.get_terminal_size().columns - 1, 1) :]

    def end(self) -> None:
        with self.making_way():
            self._has_ended = True

    @contextmanager
    def making_way(self) -> Iterator[None]:
        """For other output."""
        with self._lock:
            if self._width_shown:
                self._draw("\r" + " " * self._width_shown + "\r")
            self._width_shown = 0
            yield
            self._last_output = time.monotonic()

    def _draw(self, text: str) -> None:
        self._terminal.write(text)
        self._terminal.flush()

    def count_compilation(self, event: str, step: int) -> None:
        if event.startswith(_JAX_COMPILES):
            with self._lock:
                self._compilations = max(self._compilations + step, 0)


class _Stream:
    """Stands in for stdout or stderr."""

    def __init__(self, stream: TextIO, status: Status) -> None:
        self._stream = stream
        self._status = status

    def write(self, text: str) -> int:
        with self._status.making_way():
            written = self._stream.write(text)
            self._stream.flush()
        return written

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


_shown: list[Status] = []  # the one that is on the terminal, if any is


def end_status() -> None:
    """For a command that goes on to wait, and not to work."""
    for status in _shown:
        status.end()


def _is_watched(stream: TextIO) -> bool:
    """Whether it is a terminal or a notebook."""
    return stream.isatty() or type(stream).__module__.startswith("ipykernel")


@contextmanager
def on_the_terminal(show: bool = True) -> Iterator[None]:
    """Show the line while the block runs, if anyone can see stderr."""
    if not show or _shown or not _is_watched(sys.stderr):
        yield
        return
    if "jax" in sys.modules:
        listen_to_jax()
    status = Status(sys.stderr)
    has_ended = threading.Event()

    def keep_ticking() -> None:
        while not has_ended.wait(_TICK):
            status.tick()

    threading.Thread(target=keep_ticking, daemon=True).start()
    _shown.append(status)
    out, err = (cast(TextIO, _Stream(stream, status)) for stream in (sys.stdout, sys.stderr))
    try:
        with redirect_stdout(out), redirect_stderr(err):
            yield
    finally:
        _shown.remove(status)
        status.end()
        has_ended.set()


@cache
def listen_to_jax() -> None:
    """From now on, the line also says when JAX is compiling."""
    from jax import monitoring

    def count(event: str, step: int) -> None:
        for status in _shown:
            status.count_compilation(event, step)

    monitoring.register_scalar_listener(lambda event, value, **details: count(event, +1))
    monitoring.register_event_duration_secs_listener(lambda event, duration_secs, **details: count(event, -1))
