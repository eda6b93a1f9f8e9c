"""Stochastic sensitivity analysis: the distribution of results when parameters are uncertain."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import pandas as pd

from agjax.analysis.execution.checkpoints import RISKS, Folder, require_usable
from agjax.analysis.execution.cluster import Scheduler
from agjax.analysis.execution.executors import open_executor
from agjax.analysis.execution.identity import Request, open_checkpoint, resumable_results
from agjax.analysis.execution.progress import task
from agjax.analysis.execution.runner import Case, ChunkSolver, chunk_size, prepare
from agjax.analysis.execution.status import on_the_terminal
from agjax.analysis.frames import Scenarios, gather, select_results
from agjax.analysis.priors.prior import PriorLike, build_prior
from agjax.analysis.priors.sampling import Design
from agjax.analysis.run import baseline_model, warn_of_findings
from agjax.analysis.uncertainty.chunks import MonteCarloJob
from agjax.analysis.uncertainty.failure import warn_of_undrawn_failure
from agjax.analysis.uncertainty.risks import Thresholds, read_risks
from agjax.analysis.uncertainty.rounds import Totals, run_in_rounds
from agjax.analysis.uncertainty.summaries import report_events, samples_table, summary_tables
from agjax.core.errors import InputError
from agjax.core.limits import within
from agjax.core.model import Model
from agjax.core.names import Patterns
from agjax.core.tabular import Tabular

_COPIES_OF_SAMPLES = 3  # that are in memory at once, while their table is made


@dataclass(frozen=True, repr=False)
class Uncertainty(Tabular):
    """The outcome of `uncertainty`.

    Attributes:
        summary: A row for each scenario, result and period. It has the `mean`, the standard deviation `sd`, the
            quantiles `q025`, `q50` and `q975`, the share of draws above zero `p_positive`, the numbers of `draws`
            used and `rejected`, the mean's standard error `mc_error`, and the `unit`. With several scenarios,
            `p_beats_NAME` is the share of draws on which the result exceeds that in scenario NAME. Any
            thresholds and further quantiles follow.
        events: A row for each `scenario` and each `reason` for which draws were rejected or raised a caveat, with
            the number of `draws`, and whether they were `rejected`.
        samples: None unless they were asked for. A row for each `scenario` and `draw`, with whether it was
            `rejected`, its parameters, its results, and as `base.NAME` any parameter drawn in the base world.

    Example:
        >>> model = agjax.from_function(lambda p: {"margin": p["price"] - 250}, {"price": 300.0})
        >>> found = agjax.uncertainty(model, 100, prior={"price": "Uniform(200, 400)"}, keep_samples=True)
        >>> list(found.samples.columns)
        ['scenario', 'draw', 'rejected', 'price', 'margin']
    """

    events: pd.DataFrame
    samples: pd.DataFrame | None = None


def uncertainty(
    model: Model,
    draws: int = 10_000,
    seed: int = 0,
    *,
    of: Patterns | None = None,
    scenario: Scenarios = None,
    against: str | None = None,
    percent: bool = False,
    prior: PriorLike = None,
    sampling: str = "random",
    chunk: int | None = None,
    keep_samples: bool = False,
    progress: bool = False,
    scheduler: Scheduler = None,
    checkpoint: Folder | None = None,
    applies: str | None = None,
    quantiles: Iterable[float] = (),
    above: Thresholds = (),
    below: Thresholds = (),
    draw_failure: bool = False,
) -> Uncertainty:
    """Draw the uncertain parameters, solve every scenario on the same draws, and summarise the results.

    Draws that fail or break the model's conditions are left out of the statistics, counted, and reported in a
    warning. None of `chunk`, `scheduler` and `checkpoint` changes the answer by more than rounding.

    Args:
        model: The model to solve.
        draws: How many times to draw the parameters.
        seed: The same seed gives the same draws.
        of: The results' names or patterns. By default, all.
        scenario: A scenario's name, or several. By default, all.
        against: A scenario to compare each with. What is summarised is then the change from it on each draw.
        percent: Whether that change is in per cent of the size of the draw's own baseline.
        prior: What replaces the model's own distributions: a dict of names and distributions, a numpyro model,
            or a DataFrame of draws.
        sampling: "random", "lhs" for a Latin hypercube, or "sobol" for a scrambled Sobol sequence.
        chunk: How many draws to solve in one call. By default it suits the model.
        keep_samples: Whether to return every draw, as `samples`.
        progress: Whether to show a progress bar.
        scheduler: A Dask scheduler's address, or a client. By default, this machine's cores are used.
        checkpoint: A folder in which finished chunks are saved. The same call resumes from it.
        applies: "base" or "scenario", to say which is meant by every distribution that does not say so itself.
            By default a drawn value is a base value, and a shock is drawn only in the scenarios that set it.
        quantiles: Any more to give, such as 0.05 for a column `q05`.
        above: Thresholds, for the chance of being above each: 1 gives a column `p_above_1`. A dict gives them by the
            results' names or patterns, as in {"bcr.*": 1}.
        below: The same, for the chance of being below.
        draw_failure: Whether a project's research succeeds or fails on each draw, with its chance of success. Otherwise
            every draw's benefits are scaled by that chance, as they are in `run`.

    Returns:
        An `Uncertainty`, which shows itself as its `summary` table.

    Example:
        >>> model = agjax.from_function(lambda p: {"margin": p["price"] - 250}, {"price": 300.0})
        >>> found = agjax.uncertainty(model, 1000, prior={"price": "Uniform(200, 400)"}, sampling="lhs")
        >>> found.summary[["variable", "mean", "p_positive"]].round(2)
          variable  mean  p_positive
        0   margin  50.0        0.75
    """
    require_usable(checkpoint)
    results = resumable_results(checkpoint, select_results(model, of))
    names = list(model.pick_scenarios(scenario))
    rows = len(results) * len(names)
    within("results times scenarios in one analysis", rows, "Name the results that you need.")

    risks = read_risks(model, results, quantiles, above=above, below=below)
    priors = [build_prior(model, name, prior, applies, draw_failure) for name in names]
    if not draw_failure:
        warn_of_undrawn_failure(model, dict(zip(names, priors, strict=True)), results)
    design = Design(sampling, seed=seed, draws=draws, dimension=priors[0].dimension)
    if sampling != "random" and callable(prior):
        raise InputError('a numpyro model draws its own random numbers. Use sampling="random" with it.')
    if keep_samples:
        sampled = draws * (rows + len(names) * len(priors[0].moved))
        within("values kept in memory", _COPIES_OF_SAMPLES * sampled, "Keep fewer draws, or name fewer results.")
    settings = {
        "scenarios": names,
        "baseline": [against, percent],
        "keeping of samples": keep_samples,
        RISKS: risks.for_a_checkpoint(draw_failure),
    }
    request = Request(model, design, prior, applies, settings)

    cases = [prepare(model, name, its_prior) for name, its_prior in zip(names, priors, strict=True)]
    for name in names:
        warn_of_findings(model, name)
    if percent and not against:
        raise InputError("per cent changes need a scenario to set them against. Name one, such as base.")
    baseline_cases = _baseline_cases(request, names, against, draw_failure) if against else {}

    size = chunk_size(model, draws=draws, rows=rows, asked=chunk)
    solvers = [ChunkSolver(case, results, size) for case in cases]
    baseline_solvers = {is_itself: ChunkSolver(case, results, size) for is_itself, case in baseline_cases.items()}
    baselines = [baseline_solvers[name == against] for name in names] if against else []
    job = MonteCarloJob(
        design, solvers=solvers, baselines=baselines, percent=percent, keep_samples=keep_samples, risks=risks
    )

    solves = draws * (len(solvers) + len(baseline_solvers))
    with on_the_terminal(progress), task("Drawing", draws) as drawing, model.expecting(solves):
        saved = open_checkpoint(checkpoint, request, solvers)
        with open_executor(job, scheduler, saved) as executor:
            totals = run_in_rounds(job, executor, drawing.report)
    return _tabulate(model, names, against, job, totals)


def _baseline_cases(request: Request, scenarios: Sequence[str], against: str, draw_failure: bool) -> dict[bool, Case]:
    """The baselines needed, by whether the scenario that is set against one is the baseline's own.

    There are two at most, since all other scenarios share one. See `baseline_model`.
    """
    cases = {}
    for name in scenarios:
        is_itself = name == against
        if is_itself not in cases:
            reference = baseline_model(request.model, name, against)
            prior = build_prior(reference, against, request.prior, request.applies, draw_failure)
            cases[is_itself] = prepare(reference, against, prior)
    return cases


def _tabulate(
    model: Model, scenarios: Sequence[str], against: str | None, job: MonteCarloJob, totals: Totals
) -> Uncertainty:
    """The tables of a finished run, with its warnings."""
    solver = job.solvers[0]
    events = report_events(model, scenarios, totals.events, job.design.draws)
    frames = summary_tables(model, scenarios, solver.of, totals, job.risks, job.design.draws)
    if job.percent:
        frames = [frame.assign(unit="%") for frame in frames]
    if against:
        frames = [frame.assign(against=against) for frame in frames]
    samples = None
    if job.keep_samples:
        samples = gather(model, [samples_table(scenarios, solver.case.prior.moved, solver.of, totals)])
    return Uncertainty(summary=gather(model, frames), events=events, samples=samples)
