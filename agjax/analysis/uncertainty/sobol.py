"""Sobol indices: the share of a result's variance that each uncertain factor accounts for.

The design and the estimators are in `saltelli.py`.
"""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Float, Int

from agjax.analysis.execution.checkpoints import Folder, require_usable
from agjax.analysis.execution.cluster import Scheduler
from agjax.analysis.execution.events import possible_events, with_newer_flags
from agjax.analysis.execution.executors import Executor, open_executor
from agjax.analysis.execution.identity import Request, open_checkpoint, resumable_results
from agjax.analysis.execution.progress import task
from agjax.analysis.execution.runner import Case, ChunkSolver, chunk_size, prepare
from agjax.analysis.execution.status import on_the_terminal
from agjax.analysis.frames import Scenarios, gather, labelled, place, select_results
from agjax.analysis.priors.copula import Wiring
from agjax.analysis.priors.prior import PriorLike, build_prior, draw_parameters, independent_factors
from agjax.analysis.priors.sampling import Design
from agjax.analysis.run import warn_of_findings
from agjax.analysis.uncertainty.saltelli import (
    BLOCKS,
    ChunkSums,
    Indices,
    SobolJob,
    Terms,
    indices,
    jackknife_margins,
    points_per_row,
)
from agjax.core.errors import SolveError, listing, warn
from agjax.core.layout import Selection
from agjax.core.limits import within
from agjax.core.model import Model
from agjax.core.names import Patterns

_SLACK = 0.05  # by which sampling error may take an index past what is possible, without a warning
_FEWEST_ROWS = 2  # from which a variance can be had
_CALLS_PER_CHUNK = 4  # of the solver, roughly; it fixes the rows in a saved chunk
_VALUES_PER_INDEX = 20 * BLOCKS  # roughly, in the sums and the jackknife


def sobol(
    model: Model,
    of: Patterns,
    draws: int = 1024,
    seed: int = 0,
    *,
    scenario: Scenarios = None,
    prior: PriorLike = None,
    max_rejected: float = 0.05,
    chunk: int | None = None,
    progress: bool = False,
    scheduler: Scheduler = None,
    checkpoint: Folder | None = None,
    applies: str | None = None,
) -> pd.DataFrame:
    """First-order and total Sobol indices with 95% intervals, from `draws * (factors + 2)` solves.

    A factor is an uncertain parameter, or a group that shares a draw. Factors must be independent. A row of the
    design with any rejected solve is dropped whole, with a warning. A warning also says if too few draws have made
    any index impossible.

    Args:
        model: The model to solve.
        of: The results' names or patterns.
        draws: The rows of the design. A power of two is best.
        seed: The same seed gives the same design.
        scenario: A scenario's name, or several. By default, all.
        prior: A dict of names and distributions, to replace the model's own.
        max_rejected: The share of rows that may be dropped. Past it the indices would describe some other
            distribution, and `SolveError` is raised instead.
        chunk: How many points to solve in one call. By default it suits the model.
        progress: Whether to show a progress bar.
        scheduler: A Dask scheduler's address, or a client. By default, this machine's cores are used.
        checkpoint: A folder in which finished chunks are saved. The same call resumes from it.
        applies: As for `uncertainty`.

    Returns:
        A table with a row for each scenario, result, period and factor (`parameter`). `first` is the share of
        variance due to the factor alone, and `total` includes its interactions. Their intervals are `first_low` to
        `first_high` and `total_low` to `total_high`. `draws` and `rejected` count the rows used and dropped.
        Indices are NaN for a result that does not vary.

    Example:
        >>> model = agjax.from_function(lambda p: {"margin": p["price"] - p["cost"]}, {"price": 300.0, "cost": 250.0})
        >>> prior = {"price": "Normal(base, 20)", "cost": "Normal(base, 10)"}
        >>> agjax.sobol(model, "margin", prior=prior)[["parameter", "first", "total"]].round(1)
          parameter  first  total
        0     price    0.8    0.8
        1      cost    0.2    0.2
    """
    first_folder = Path(checkpoint, "0") if checkpoint else None
    require_usable(first_folder)
    results = resumable_results(first_folder, select_results(model, of))
    frames = []
    for number, name in enumerate(model.pick_scenarios(scenario)):
        its_prior = build_prior(model, name, prior, applies)
        wiring = independent_factors(model, its_prior, "a Sobol analysis").wiring
        case = prepare(model, name, its_prior)
        warn_of_findings(model, name)
        design = Design("sobol", seed=seed, draws=draws, dimension=2 * its_prior.dimension)
        folder = Path(checkpoint, str(number)) if checkpoint else checkpoint
        request = Request(model, design, prior, applies, settings={"scenario": name})

        solves = draws * points_per_row(its_prior.dimension)
        with on_the_terminal(progress), task(f"Sobol, {name}", draws) as rows, model.expecting(solves):
            job = _job(model, case, results, design, wiring, chunk)
            saved = open_checkpoint(folder, request, [job.solver])
            with open_executor(job, scheduler, saved) as executor:
                totals = _add_up(job, executor, rows.report)

        _report_events(model, name, totals, draws=draws, max_rejected=max_rejected)
        frames.append(_table(model, name, job, totals, wiring.factor_names))
    return gather(model, frames)


def _job(model: Model, case: Case, of: Selection, design: Design, wiring: Wiring, chunk: int | None) -> SobolJob:
    """The task for one scenario, if it is within the limits."""
    factors = case.prior.dimension
    solves = design.draws * points_per_row(factors)
    within("draws", solves, "Use fewer draws, or screen out factors first.")
    within("values kept in memory", _VALUES_PER_INDEX * len(of) * factors, "Name fewer results.")
    solver = ChunkSolver(case, of, chunk_size(model, draws=solves, rows=len(of), asked=chunk))
    medians = draw_parameters(case.prior, np.full((1, factors), 0.5))
    centre = np.nan_to_num(solver.solve(medians).values[:, 0])
    rows = max(1, _CALLS_PER_CHUNK * solver.chunk // points_per_row(factors))
    return SobolJob(solver, design, rows=min(design.draws, rows), centre=centre, factor=wiring.factor)


class _Totals(NamedTuple):
    """The outcomes of all the chunks, taken together."""

    sums: Float[np.ndarray, "block term result factor"]
    events: Int[np.ndarray, " event"]

    @property
    def rows_by_block(self) -> Float[np.ndarray, "block result"]:
        """How many of the design's rows counted, which is the same for every factor."""
        return Terms._make(self.sums.swapaxes(0, 1)).rows[:, :, 0]

    @property
    def rows_used(self) -> Int[np.ndarray, " result"]:
        return self.rows_by_block.sum(axis=0).astype(int)


def _add_up(job: SobolJob, executor: Executor, report: Callable[[int], None]) -> _Totals:
    """Work out every chunk and add it in. `report` is told how many rows are done."""
    case = job.solver.case
    legend = case.model.legend
    sums = np.zeros((BLOCKS, len(Terms._fields), len(job.solver.of), case.prior.dimension))
    events = np.zeros(len(possible_events(legend)), int)
    done = 0
    for saved in executor.in_order(range(0, job.design.draws, job.rows)):
        chunk = ChunkSums._make(saved[name] for name in ChunkSums._fields)
        sums[chunk.blocks] += chunk.sums
        events += with_newer_flags(legend, chunk.events)
        done += job.rows
        report(done)
    return _Totals(sums, events)


def _report_events(model: Model, scenario: str, totals: _Totals, *, draws: int, max_rejected: float) -> None:
    """Warn of dropped rows or else of caveats, and fail if too many rows were dropped."""
    where = place(model, scenario)
    counted = zip(possible_events(model.legend), totals.events, strict=True)
    reasons = "; ".join(f"{event.reason} ({count:,} solves)" for event, count in counted if count)
    used = totals.rows_used.min()
    dropped = draws - used
    message = f"{where}: {dropped:,} of {draws:,} rows of the design were rejected: {reasons}."
    if dropped > max_rejected * draws or used < _FEWEST_ROWS:
        raise SolveError(f"{message} The indices would be biased. Narrow the distributions to where the model holds.")
    if dropped:
        warn(f"{message} The indices describe only the region where the model holds, and may be biased.")
    elif reasons:
        warn(f"{where}: some solves raised a caveat: {reasons}.")


def _table(model: Model, scenario: str, job: SobolJob, totals: _Totals, factors: Sequence[str]) -> pd.DataFrame:
    """One scenario's indices and their intervals. A block in which no row counted has no part in the jackknife."""
    sums = totals.sums[totals.rows_by_block.any(axis=1)]
    with np.errstate(invalid="ignore", divide="ignore"):
        estimate = indices(sums.sum(axis=0), job.centre)
        margin = jackknife_margins(sums, job.centre)
    _warn_of_impossible(place(model, scenario), job.solver.of, estimate, job.design.draws)
    used = totals.rows_used[:, None]
    return labelled(
        scenario,
        job.solver.of,
        factors,
        first=estimate.first,
        total=estimate.total,
        first_low=estimate.first - margin.first,
        first_high=estimate.first + margin.first,
        total_low=estimate.total - margin.total,
        total_high=estimate.total + margin.total,
        draws=used,
        rejected=job.design.draws - used,
    )


def _warn_of_impossible(where: str, of: Selection, estimate: Indices, draws: int) -> None:
    """True indices have 0 <= first <= total <= 1. The first-order ones add up to 1 at most, and the totals at least."""
    first, total = estimate
    out_of_order = (first < -_SLACK) | (first > total + _SLACK) | (total > 1 + _SLACK)
    explain_too_much = first.sum(axis=1) > 1 + 2 * _SLACK
    explain_too_little = total.sum(axis=1) < 1 - 2 * _SLACK
    impossible = out_of_order.any(axis=1) | explain_too_much | explain_too_little
    if impossible.any():
        warn(
            f"with {draws:,} draws, sampling error makes the indices of {listing(of.column('label')[impossible])} "
            "impossible: true ones lie between 0 and 1, with first below total. Use at least four times as many draws.",
            where,
        )
