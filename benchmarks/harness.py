"""Timing one case: check that the answers agree, then time agjax and each peer in turn."""

import resource
import statistics
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass
class Peer:
    """`scale` is the number of calls that would do the work of one call of ours.

    Its answer, after `read`, must match ours after `pick`. A tolerance of None marks a yardstick that
    answers another question, such as one solve beside a gradient.
    """

    run: Callable[[], Any]
    tolerance: float | None = 1e-8
    scale: float = 1.0
    read: Callable[[Any], Any] = lambda answer: answer
    pick: Callable[[Any], Any] = lambda answer: answer


@dataclass
class Case:
    """`peers` is a function, so that their imports and memory are not counted as ours."""

    what: str
    ours: Callable[[], Any]
    peers: Callable[[], dict[str, Peer]] = dict
    remark: Callable[[Any], str] = lambda answer: ""
    rounds: int = 5


@dataclass
class Measurement:
    what: str
    cold: float
    warm: float
    peak_mb: float
    cores: float
    remark: str
    peers: dict[str, float] = field(default_factory=dict)


def _timed(function: Callable[[], Any], at_least: float = 0.0) -> tuple[float, Any]:
    import jax

    calls, start = 0, time.perf_counter()
    while not calls or time.perf_counter() - start < at_least:
        answer = jax.block_until_ready(function())
        calls += 1
    return (time.perf_counter() - start) / calls, answer


def measure(case: Case) -> Measurement:
    cold, answer = _timed(case.ours)
    wall, busy = time.perf_counter(), time.process_time()
    ours = [_timed(case.ours, 0.2)[0]]
    cores = (time.process_time() - busy) / (time.perf_counter() - wall)
    peak = max(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    peak /= 1e6 if sys.platform == "darwin" else 1e3
    peers, times = case.peers(), {}
    for name, peer in peers.items():
        seconds, theirs = _timed(peer.run)
        times[name] = [seconds] if seconds > 5 and peer.tolerance is not None else []  # our own solve has just compiled
        if peer.tolerance is not None:
            a, b = np.asarray(peer.pick(answer), float), np.asarray(peer.read(theirs), float)
            gap = np.abs(a - b).max() / max(np.abs(b).max(), 1e-300)
            if not gap <= peer.tolerance:
                raise SystemExit(f"{case.what}: agjax and {name} differ by {gap:.3g}, so nothing was timed.")
    for _ in range(case.rounds):  # in turn, so that both sides meet the same background load
        ours.append(_timed(case.ours, 0.2)[0])
        for name, peer in peers.items():
            if sum(times[name]) < 10:
                times[name].append(_timed(peer.run, 0.2)[0])
    medians = {name: statistics.median(times[name]) * peer.scale for name, peer in peers.items()}
    return Measurement(case.what, cold, statistics.median(ours), peak, cores, case.remark(answer), medians)
