"""One chunk of a Monte Carlo run: every scenario solved on the same draws, and boiled down to what is tallied."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from agjax.analysis.execution.checkpoints import Arrays
from agjax.analysis.execution.events import is_rejected
from agjax.analysis.execution.runner import Case, ChunkSolver, padded
from agjax.analysis.priors.prior import draw_parameters
from agjax.analysis.priors.sampling import Design
from agjax.analysis.uncertainty.risks import Risks
from agjax.analysis.uncertainty.tally import Brackets, Part, count_rows, summarise
from agjax.core.rounding import ROUNDING

# What `contests` counts, along its first axis.
WINS = 0  # draws on which a scenario's result exceeds its rival's
MEETINGS = 1  # draws on which both have a value


class ChunkOutcome(NamedTuple):
    """What a chunk adds to a run. The keys and arrays that it is saved as are a released format."""

    parts: list[Part]  # for each scenario
    events: Int[np.ndarray, "scenario event"]
    contests: Int[np.ndarray, "2 scenario scenario result"]
    samples: Float[np.ndarray, "..."]  # (scenario, row, draw) as from `_sample_rows`, or empty if none are kept
    passes: Int[np.ndarray, "scenario threshold result"] | None  # if there are thresholds

    def to_saved(self) -> Arrays:
        """The arrays of a part are saved under its fields' names and its scenario's number, as in "mean0"."""
        saved = {}
        for number, part in enumerate(self.parts):
            for name, array in part._asdict().items():
                saved[f"{name}{number}"] = array
        if self.passes is not None:
            saved["passes"] = self.passes
        return saved | {"events": self.events, "contests": self.contests, "samples": self.samples}

    @classmethod
    def from_saved(cls, saved: Arrays, scenarios: int) -> "ChunkOutcome":
        """The reverse of `to_saved`."""
        parts = [Part._make(saved[f"{name}{number}"] for name in Part._fields) for number in range(scenarios)]
        return cls(parts, saved["events"], saved["contests"], samples=saved["samples"], passes=saved.get("passes"))


class _Draws(NamedTuple):
    """One case on a chunk's draws."""

    parameters: Float[np.ndarray, "_moved draw"]
    values: Float[np.ndarray, "result draw"]
    events: Bool[np.ndarray, "event draw"]


@dataclass(frozen=True)
class MonteCarloJob:
    """The task that works out any chunk of a run."""

    design: Design
    solvers: Sequence[ChunkSolver]  # for each scenario
    baselines: Sequence[ChunkSolver]  # what each is set against, or empty; several may share one
    percent: bool  # whether changes from a baseline are in per cent
    keep_samples: bool
    risks: Risks

    @property
    def chunk(self) -> int:
        """The draws in every chunk but the last."""
        return self.solvers[0].chunk

    def __call__(self, start: int, brackets: Sequence[Brackets | None]) -> Arrays:
        """The outcome of the chunk that begins at draw `start`, given each scenario's brackets."""
        count = min(self.chunk, self.design.draws - start)
        uniforms = padded(self.design.uniforms(start, count), self.chunk)
        scenarios = self._solve_scenarios(uniforms, count)
        values = [draws.values for draws in scenarios]
        parts = [summarise(*its_own, levels=len(self.risks.levels)) for its_own in zip(values, brackets, strict=True)]
        passes = [[threshold.passes(its_values) for threshold in self.risks.thresholds] for its_values in values]
        samples = []
        if self.keep_samples:
            samples = [_sample_rows(solver.case, draws) for solver, draws in zip(self.solvers, scenarios, strict=True)]
        outcome = ChunkOutcome(
            parts,
            events=np.array([count_rows(draws.events) for draws in scenarios]),
            contests=_contests(values, parts),
            samples=np.array(samples),
            passes=np.array(passes) if self.risks.thresholds else None,
        )
        return outcome.to_saved()

    def _solve_scenarios(self, uniforms: Float[np.ndarray, "chunk factor"], count: int) -> list[_Draws]:
        """Each scenario's results, or their changes from its baseline. A baseline that is shared is solved once."""
        if not self.baselines:
            return [_draw_and_solve(solver, uniforms, count) for solver in self.solvers]
        solved = {baseline: _draw_and_solve(baseline, uniforms, count) for baseline in dict.fromkeys(self.baselines)}
        return [
            _change(_draw_and_solve(solver, uniforms, count), baseline=solved[baseline], percent=self.percent)
            for solver, baseline in zip(self.solvers, self.baselines, strict=True)
        ]


def _draw_and_solve(solver: ChunkSolver, uniforms: Float[np.ndarray, "chunk factor"], count: int) -> _Draws:
    """Solve a whole chunk, and keep the first `count` draws. The rest are padding."""
    parameters = draw_parameters(solver.case.prior, uniforms)
    solved = solver.solve_chunk(parameters)
    return _Draws(
        parameters=np.asarray(parameters)[:, :count],
        values=np.asarray(solved.values)[:, :count],
        events=np.asarray(solved.events)[:, :count],
    )


def _change(scenario: _Draws, *, baseline: _Draws, percent: bool) -> _Draws:
    """The change from the baseline on each draw, with the events of both. Rounding must not count as a gain."""
    size = np.abs(baseline.values)
    change = scenario.values - baseline.values
    change[np.abs(change) <= ROUNDING * size] = 0.0
    if percent:
        change /= np.where(size == 0, np.nan, size / 100)
    return _Draws(scenario.parameters, values=change, events=scenario.events | baseline.events)


def _contests(
    values: Sequence[Float[np.ndarray, "result draw"]], parts: Sequence[Part]
) -> Int[np.ndarray, "2 scenario scenario result"]:
    """For each scenario and each rival, its wins by more than rounding, and their meetings."""
    scenarios = len(values)
    results, draws = values[0].shape
    contests = np.zeros((2, scenarios, scenarios, results), np.int64)
    if scenarios == 1:
        return contests
    to_beat = [its_values + ROUNDING * np.abs(its_values) for its_values in values]
    is_complete = [part.draws.min() == draws for part in parts]
    for scenario, rival in permutations(range(scenarios), 2):
        contests[WINS, scenario, rival] = count_rows(values[scenario] > to_beat[rival])
        if is_complete[scenario] and is_complete[rival]:
            contests[MEETINGS, scenario, rival] = draws
        else:
            contests[MEETINGS, scenario, rival] = count_rows(~np.isnan(values[scenario] + values[rival]))
    return contests


def _sample_rows(case: Case, draws: _Draws) -> Float[np.ndarray, "row draw"]:
    """Whether each draw was rejected; then its parameters in the scenario, its results, and those in the base."""
    in_scenario, in_base = case.prior.moved.split(draws.parameters)
    return np.vstack([is_rejected(case.model.legend, draws.events), in_scenario, draws.values, in_base])
