"""Adding up the chunks of a Monte Carlo run, in rounds between which the quantiles' brackets narrow.

A saved chunk holds only the values inside its round's brackets, so the rounds' lengths are part of the format.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from agjax.analysis.execution.events import possible_events, with_newer_flags
from agjax.analysis.execution.executors import Executor
from agjax.analysis.uncertainty.chunks import ChunkOutcome, MonteCarloJob
from agjax.analysis.uncertainty.tally import Tally

_GROWTH = 4  # each round brings the draws done to this many times as many

# A run within both of these is one round, since sorting it whole is quicker.
_SHORT_RUN_VALUES = 2**24
_SHORT_RUN_DRAWS = 2**15

# The first round of a longer run keeps every value, and aims at this many within a range of draws.
_FIRST_ROUND_VALUES = 2**21
_FIRST_ROUND_FEWEST_DRAWS = 512
_FIRST_ROUND_MOST_DRAWS = 4096


class Totals(NamedTuple):
    """The outcomes of all the chunks, taken together."""

    tallies: list[Tally]  # for each scenario
    events: Int[np.ndarray, "scenario event"]
    contests: Int[np.ndarray, "2 scenario scenario result"]
    samples: list[Float[np.ndarray, "scenario row _draw"]]  # for each chunk, if they are kept
    passes: Int[np.ndarray, "scenario threshold result"]


def run_in_rounds(job: MonteCarloJob, executor: Executor, report: Callable[[int], None]) -> Totals:
    """Work out every chunk and add it in. `report` is told how many draws are done."""
    draws = job.design.draws
    scenarios = len(job.solvers)
    results = len(job.solvers[0].of)
    legend = job.solvers[0].case.model.legend
    first_round = _first_round(draws=draws, rows=results * scenarios)

    tallies = [Tally.empty(job.risks.levels, results) for _ in range(scenarios)]
    events = np.zeros((scenarios, len(possible_events(legend))), np.int64)
    contests = np.zeros((2, scenarios, scenarios, results), np.int64)
    passes = np.zeros((scenarios, len(job.risks.thresholds), results), np.int64)
    samples = []
    done = 0
    while done < draws:
        brackets = [tally.narrow() if done else None for tally in tallies]
        stop = min(draws, max(_GROWTH * done, first_round))
        for saved in executor.in_order(range(done, stop, job.chunk), brackets):
            outcome = ChunkOutcome.from_saved(saved, scenarios)
            for tally, part in zip(tallies, outcome.parts, strict=True):
                tally.add(part)
            events += with_newer_flags(legend, outcome.events)
            contests += outcome.contests
            if outcome.passes is not None:
                passes += outcome.passes
            if job.keep_samples:
                samples.append(outcome.samples)
            done = min(draws, done + job.chunk)
            report(done)
    return Totals(tallies, events=events, contests=contests, samples=samples, passes=passes)


def _first_round(*, draws: int, rows: int) -> int:
    """The draws in the first round, when each gives `rows` values."""
    if rows * draws <= _SHORT_RUN_VALUES and draws <= _SHORT_RUN_DRAWS:
        return draws
    return int(np.clip(_FIRST_ROUND_VALUES // rows, _FIRST_ROUND_FEWEST_DRAWS, _FIRST_ROUND_MOST_DRAWS))
