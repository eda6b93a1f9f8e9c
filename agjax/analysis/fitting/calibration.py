"""Calibration: choose parameters so that results come close to targets."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Float

from agjax.analysis.execution.progress import task
from agjax.analysis.execution.status import on_the_terminal
from agjax.analysis.fitting.box import Among, Box, Point
from agjax.analysis.fitting.finishing import Ending, FitPoint, finish
from agjax.analysis.fitting.linear_fit import LinearFit, unidentified
from agjax.analysis.fitting.methods import METHODS, minimise
from agjax.analysis.fitting.observations import read_targets
from agjax.analysis.fitting.targets import HostMisfit, Problem, Targets, loss_of, pose
from agjax.analysis.frames import gather, select_parameters
from agjax.analysis.run import checked_solve
from agjax.core.errors import InputError, SolveError, choose, listing, located, warn
from agjax.core.layout import Selection
from agjax.core.model import Model, Slopes
from agjax.core.names import Patterns
from agjax.core.reach import read_applies
from agjax.core.tables import TableReference
from agjax.core.tabular import Tabular

_FINISHING_STEPS = 100  # kept back from the method, of all that may be taken
_TOO_FEW_TO_SHARE = 20
_WORLDS = 2  # that a free parameter may move
_WORRYING_RATIO = 2.0  # of the errors to the targets' sd
_WORRYING_CHANCE = 1e-3  # of errors so large


@dataclass(frozen=True, repr=False)
class Calibration(Tabular):
    """The outcome of `calibrate`.

    Attributes:
        summary: For each parameter, its start, value and standard error, and whether it is identified.
        fit: For each target, its value, the fitted value and the error.
        model: The fitted model.
        loss: The sum of squared errors, each divided by its scale.
        converged: Whether the test for a best fit passed.
        steps: Those taken from the best start.
        unidentified: The parameters that the targets cannot identify.
        starts: The loss reached from each starting point.
    """

    fit: pd.DataFrame
    model: Model
    loss: float
    converged: bool
    steps: int
    unidentified: tuple[str, ...]
    starts: tuple[float, ...]


def _search(misfit: HostMisfit, box: Box, start: Point, method: str, steps: int) -> Ending:
    """The method's search, and then the steps that finish it and test its answer."""
    first_errors = misfit.errors(start)
    if not np.isfinite(loss_of(first_errors)):
        return Ending(start, 0, False, False, np.zeros(len(start), bool))
    kept_back = 0 if steps < _TOO_FEW_TO_SHARE else min(_FINISHING_STEPS, steps // 2)
    x, taken = minimise(misfit, box, start, method, steps - kept_back)
    if not np.isfinite(loss_of(misfit.errors(x))):
        x = start
    ending = finish(misfit, box, x, steps - taken, first_errors)
    return ending._replace(steps=taken + ending.steps)


def _search_from_each(
    label: str, misfit: HostMisfit, box: Box, starts: list[Point], method: str, steps: int
) -> list[Ending]:
    with task(label, len(starts), remark=misfit.so_far) as progress:
        return list(progress.counting(_search(misfit, box, start, method, steps) for start in starts))


class _Precision(NamedTuple):
    at_bound: Among
    unidentified: Among
    se: np.ndarray


def _precision(point: FitPoint, sd_is_known: bool) -> _Precision:
    """Identification and standard errors, from the Jacobian. Parameters at a bound are taken as given."""
    none = np.zeros(len(point.x), bool)
    if not np.isfinite(point.slopes).all():
        return _Precision(none, none, np.full(len(none), np.nan))
    fit, at_bound = point.fit_within_bounds([point.slopes])
    loose = unidentified(point.slopes, point.size)
    freedom = len(point.errors) - fit.rank
    estimated_variance = loss_of(point.errors) / freedom if freedom > 0 else np.nan
    se = np.sqrt(fit.variances() * (1.0 if sd_is_known else estimated_variance))
    return _Precision(at_bound, loose, np.where(loose | at_bound, np.nan, se))


def warn_of_misfit(errors: Float[np.ndarray, " target"], parameters: int) -> None:
    """Standard errors that rest on the targets' sd are too small if the scaled errors fail a chi-square test."""
    from scipy.special import chdtrc

    freedom = max(len(errors) - parameters, 1)
    ratio = np.sqrt(loss_of(errors) / freedom)
    if ratio > _WORRYING_RATIO and chdtrc(freedom, loss_of(errors)) < _WORRYING_CHANCE:
        warn(
            f"the errors are {ratio:.3g} times as large as the targets' sd allows, so the standard errors are too "
            "small by about that factor. Check the sd column and the model, or leave sd out."
        )


def fit_table(problem: Problem, x: Float[np.ndarray, " free"]) -> pd.DataFrame:
    """Each target beside the model's value at `x`. It raises or passes on whatever a run of the model would."""
    targets = problem.targets
    fitted = problem.at(x)
    slopes = Slopes(of=targets.of, wrt=problem.free)
    solved = {
        name: checked_solve(fitted, name, fitted.scenario(name), slopes).take(targets.of) for name in targets.observed
    }
    values = np.array([solved[name][i] for i, name in enumerate(targets.scenarios)])
    return pd.DataFrame(
        {
            "scenario": targets.scenarios,
            "variable": targets.of.column("variable"),
            "period": targets.of.column("period"),
            "target": targets.value,
            "fitted": values,
            "error": values - targets.value,
        }
    )


def _with_hard_switches(model: Model, free: Selection, widths: Sequence[float]) -> Model:
    name = model.smoothing_parameter
    if name not in model.params or name in free.labels or not min(widths) > 0:
        raise InputError(f'annealing needs widths above zero, and a parameter "{name}" that is not free.')
    return model.smoothed(0.0)


def _searches(
    problem: Problem, box: Box, starts: list[np.ndarray], method: str, steps: int, anneal: Sequence[float]
) -> list[Ending]:
    """Where the search from each start ends, after any fits with the switches smoothed."""
    relaxed: list[Ending] = []
    for width in anneal:
        smoothed = dataclasses.replace(problem, model=problem.model.smoothed(width))
        relaxed = _search_from_each(f"Fitting at width {width:g}", smoothed.misfit, box, starts, method, steps)
        starts = [ending.x for ending in relaxed]
    endings = _search_from_each("Fitting", problem.misfit, box, starts, method, steps)
    # A hard fit may end against a jump, where no slope is zero. It passes if nothing around it is better.
    for i, soft in enumerate(relaxed):
        if soft.converged and endings[i].is_unbeaten:
            endings[i] = endings[i]._replace(converged=True)
    return endings


def _warn_of_doubts(labels: np.ndarray, best: Ending, loss: float, precision: _Precision) -> None:
    if not best.converged:
        warn(
            f"the calibration did not converge in {best.steps} steps (loss {loss:.6g}), so these values are not a "
            "best fit. Try more steps, more starts, another method, or bounds."
        )
    if precision.unidentified.any():
        warn(
            f"the targets cannot identify {listing(labels[precision.unidentified])}: other values would fit as well. "
            "Fix some of them, or add targets."
        )
    if (found_afar := best.left_plateau & ~precision.unidentified).any():
        warn(
            f"the targets cannot identify {listing(labels[found_afar])} near its start, so the search jumped to where "
            "they can. Other jumps might fit better: try more starts."
        )
    if precision.at_bound.any():
        warn(f"{listing(labels[precision.at_bound])} stopped at a bound, and so has no standard error.")


def calibrate(
    model: Model,
    targets: "TableReference | Targets",
    free: Patterns,
    *,
    method: str = "least-squares",
    bounds: Mapping[str, tuple[float, float]] | None = None,
    starts: int = 1,
    seed: int = 0,
    steps: int | None = None,
    anneal: Sequence[float] = (),
    applies: str | None = None,
    progress: bool = False,
) -> Calibration:
    """Fit parameters to targets by weighted least squares. The best fit is local.

    Args:
        model: The model.
        targets: A file or a DataFrame of scenario, variable, period and value, and optionally sd or weight. A table
            of series by period serves too.
        free: The parameters to fit, by name or pattern.
        method: "least-squares" (a trust region on the exact Jacobian), "lbfgs" or "adam".
        bounds: The lowest and highest values, by name or pattern. Any range that the model gives a parameter, such as
            the sign of an EDM's elasticity, holds in any case.
        starts: The number of starting points. The best outcome is kept.
        seed: For the starting points after the first.
        steps: The most steps from each start; by default 200, 1,000 or 5,000, by method.
        anneal: Falling widths over which to blend a model's switches. Each fit starts from the last, and the final
            one, which is the one reported, has hard switches.
        applies: "base" or "scenario", to say where fitted values belong. By default each is a base value, unless the
            targets' scenario sets it.
        progress: Whether to show how the search is going.

    Returns:
        The fit. Warnings say if it did not converge, or if the targets cannot identify some parameters.

    Example:
        >>> import pandas as pd
        >>> model = agjax.from_function(lambda p: {"demand": 100 * 2 ** p["elasticity"]}, {"elasticity": -0.5})
        >>> fit = agjax.calibrate(model, pd.DataFrame({"variable": ["demand"], "value": [25.0]}), "elasticity")
        >>> fit.converged, round(float(fit.model.params["elasticity"]), 6)
        (True, -2.0)
    """
    targets = read_targets(model, targets)
    choose("method", method, METHODS)
    steps = METHODS[method] if steps is None else steps
    if steps < 1:
        raise InputError(f"steps must be at least 1, not {steps}.")
    chosen = select_parameters(model, free)
    meaning = np.full(len(chosen), read_applies(applies))
    with located(model.info.origin):
        if len(anneal):
            model = _with_hard_switches(model, chosen, anneal)
        problem = pose(model, targets, chosen, meaning)
        box = Box.around(chosen, problem.start, bounds)
    points = box.scatter(problem.start, starts, seed)
    passes = _WORLDS * len(chosen) * len(points)  # no fewer than in one Jacobian, so all threads compile alike
    with on_the_terminal(progress), model.expecting(passes):
        endings = _searches(problem, box, points, method, steps, anneal)
    misfit = problem.misfit
    losses = [loss_of(misfit.errors(ending.x)) for ending in endings]
    if not np.isfinite(min(losses)):
        fit_table(problem, points[0])
        raise SolveError("the model breaks its conditions at every starting point. Set other starting values.")
    as_good = [i for i, loss in enumerate(losses) if loss <= min(losses) * (1 + 1e-12)]
    winner = max(as_good, key=lambda i: endings[i].converged)
    best = endings[winner]
    loss = losses[winner]

    point = FitPoint(misfit, box, best.x)
    precision = _precision(point, targets.known)
    fitted = problem.at(best.x)
    fit = fit_table(problem, best.x)
    labels = chosen.column("label")
    _warn_of_doubts(labels, best, loss, precision)
    if targets.known and best.converged:
        unbounded = LinearFit([point.slopes], point.size, np.ones(len(chosen), bool))  # a bound has its own warning
        rest = point.errors + point.slopes @ unbounded.step(point.errors) if precision.at_bound.any() else point.errors
        warn_of_misfit(rest, unbounded.rank)
    summary = pd.DataFrame(
        {
            "parameter": chosen.labels,
            "start": problem.start,
            "value": best.x,
            "se": precision.se if best.converged else np.nan,
            "identified": ~precision.unidentified,
            "converged": best.converged,
        }
    )
    return Calibration(
        summary=gather(model, [summary]),
        fit=fit,
        model=fitted,
        loss=loss,
        converged=best.converged,
        steps=best.steps,
        unidentified=tuple(labels[precision.unidentified].tolist()),
        starts=tuple(losses),
    )
