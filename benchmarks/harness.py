"""Timing one case: check that the answers agree, then time agjax and each peer in turn."""

import os
import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

_BUSY_PROCESSES = 2
_SPIN = """
import os
parent = os.getppid()
print(flush=True)
while os.getppid() == parent:
    sum(range(100_000))
"""


class LeftOutError(Exception):
    """Raised when a case is made, if this machine lacks something that it needs."""


@dataclass
class Peer:
    """`scale` is the number of calls that would do the work of one call of ours.

    Its answer, after `read`, must match ours after `pick`. A tolerance of None marks a yardstick that
    answers another question, such as one solve beside a gradient.

    Its cold time is that of its first call, so it should set itself up there. `import_seconds` is added, for a
    package that several peers share and only the first would pay for. With `is_unit`, our times are shown as
    multiples of its usual time.
    """

    run: Callable[[], Any]
    tolerance: float | None = 1e-8
    scale: float = 1.0
    read: Callable[[Any], Any] = lambda answer: answer
    pick: Callable[[Any], Any] = lambda answer: answer
    import_seconds: float = 0.0
    is_unit: bool = False


@dataclass
class Case:
    """`peers` is a function, so that their imports and memory are not counted as ours.

    `forget`, if given, makes our next call a cold one. The cold time is then a median, like the others.
    """

    what: str
    ours: Callable[[], Any]
    peers: Callable[[], dict[str, Peer]] = dict
    remark: Callable[[Any], str] = lambda answer: ""
    rounds: int = 5
    forget: Callable[[], None] | None = None


@dataclass
class PeerTimes:
    """Seconds for the whole of our work, scaled up if the peer did only part of it."""

    cold: float
    warm: float
    is_unit: bool


@dataclass
class Measurement:
    what: str
    cold: float
    warm: float
    peak_mb: float
    cores: float
    remark: str
    peers: dict[str, PeerTimes] = field(default_factory=dict)
    busy: float | None = None  # warm, beside other processes


def _timed(function: Callable[[], Any], at_least: float = 0.0) -> tuple[float, Any]:
    import jax

    calls, start = 0, time.perf_counter()
    while not calls or time.perf_counter() - start < at_least:
        answer = jax.block_until_ready(function())
        calls += 1
    return (time.perf_counter() - start) / calls, answer


def _busy_seconds() -> float:
    """Processor time used by this process and its finished children."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def _peak_mb() -> float:
    """The most memory held by this process or by any one of its children."""
    peak = max(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return peak / (1e6 if sys.platform == "darwin" else 1e3)


def _gap(ours: Any, theirs: Any) -> float:
    """The largest difference, as a share of their largest value."""
    ours = np.asarray(ours, float)
    theirs = np.asarray(theirs, float)
    return np.abs(ours - theirs).max() / max(np.abs(theirs).max(), 1e-300)


@contextmanager
def _busy_machine() -> Iterator[None]:
    """Other processes, which each keep a core busy."""
    others = [subprocess.Popen([sys.executable, "-c", _SPIN], stdout=subprocess.PIPE) for _ in range(_BUSY_PROCESSES)]
    try:
        for other in others:
            other.stdout.readline()
        yield
    finally:
        for other in others:
            other.kill()
            other.communicate()


def _warm_when_busy(case: Case) -> float:
    """The median of up to three rounds."""
    times: list[float] = []
    with _busy_machine():
        while len(times) < 3 and sum(times) < 3:
            times.append(_timed(case.ours, 0.5)[0])
    return statistics.median(times)


def measure(case: Case, busy: bool = False) -> Measurement:
    first_call, answer = _timed(case.ours)
    cold = [first_call]
    wall_before = time.perf_counter()
    busy_before = _busy_seconds()
    warm = [_timed(case.ours, 0.2)[0]]
    cores = (_busy_seconds() - busy_before) / (time.perf_counter() - wall_before)
    peak_mb = _peak_mb()

    peers = case.peers()
    first_calls = {}
    for name, peer in peers.items():
        first_calls[name], theirs = _timed(peer.run)
        if peer.tolerance is not None:
            gap = _gap(peer.pick(answer), peer.read(theirs))
            if not gap <= peer.tolerance:
                raise SystemExit(f"{case.what}: agjax and {name} differ by {gap:.3g}, so nothing was timed.")

    later_calls: dict[str, list[float]] = {name: [] for name in peers}
    for _ in range(case.rounds):  # in turn, so that both sides meet the same background load
        if case.forget:
            case.forget()
            cold.append(_timed(case.ours)[0])
        warm.append(_timed(case.ours, 0.2)[0])
        for name, peer in peers.items():
            if sum(later_calls[name]) < 10:
                later_calls[name].append(_timed(peer.run, 0.2)[0])

    peer_times = {}
    for name, peer in peers.items():
        usual = statistics.median(later_calls[name])
        set_up = peer.import_seconds + max(first_calls[name] - usual, 0.0)  # paid once, so never scaled
        work = usual * peer.scale
        peer_times[name] = PeerTimes(cold=set_up + work, warm=work, is_unit=peer.is_unit)
    return Measurement(
        what=case.what,
        cold=statistics.median(cold),
        warm=statistics.median(warm),
        peak_mb=peak_mb,
        cores=cores,
        remark=case.remark(answer),
        peers=peer_times,
        busy=_warm_when_busy(case) if busy else None,
    )
