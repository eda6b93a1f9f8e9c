"""Calibration: choose parameters so that results come close to targets."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from agjax.analysis.frames import checked_solve, gather, select_parameters
from agjax.analysis.optimisers import METHODS, Box, minimise
from agjax.analysis.targets import Misfit, Problem, Targets, pose
from agjax.core.errors import InputError, SolveError, choose, listing, located, warn
from agjax.core.model import Model
from agjax.core.names import Patterns
from agjax.core.tabular import Tabular


@dataclass(frozen=True, repr=False)
class Calibration(Tabular):
    """The outcome of `calibrate`.

    `summary` has a row for each parameter and `fit` one for each target. `model` is the fitted model,
    `loss` its sum of squared scaled errors, and `starts` the loss reached from each starting point.
    """

    fit: pd.DataFrame
    model: Model
    loss: float
    converged: bool
    steps: int
    unidentified: tuple[str, ...]
    starts: tuple[float, ...]


def _loss(misfit: Misfit, x: np.ndarray) -> float:
    return float(np.nan_to_num(np.sum(misfit.errors(x) ** 2), nan=np.inf, posinf=np.inf))


def _search(
    misfit: Misfit, box: Box, starts: list[np.ndarray], method: str, steps: int
) -> list[tuple[float, np.ndarray, int]]:
    ends = [minimise(misfit, box, x, method, steps) if np.isfinite(_loss(misfit, x)) else (x, 0) for x in starts]
    return [(_loss(misfit, x), x, count) for x, count in ends]


@dataclass
class _Verdict:
    converged: bool
    at_bound: np.ndarray
    unidentified: np.ndarray
    se: np.ndarray


def _judge(misfit: Misfit, box: Box, x: np.ndarray, targets: Targets) -> _Verdict:
    """Convergence, identification and standard errors, from the Jacobian and whatever the optimiser."""
    r, slopes = misfit.errors(x), misfit.slopes(x)
    if not np.isfinite(slopes).all():
        return _Verdict(False, np.zeros(len(x), bool), np.zeros(len(x), bool), np.full(len(x), np.nan))
    reach, norms = np.linalg.norm(targets.value / targets.scale) + np.linalg.norm(r), np.linalg.norm(slopes, axis=0)
    inert = norms * np.maximum(box.size, np.abs(x)) <= 1e-11 * reach
    unit = np.where(inert, 0.0, slopes / np.where(inert, 1.0, norms))
    push, near = -slopes.T @ r, 1e-3 * np.minimum(box.size, box.upper - box.lower)
    at_bound = ((x - box.lower < near) & (push < 0)) | ((box.upper - x < near) & (push > 0))

    _, strength, directions = np.linalg.svd(unit, full_matrices=len(r) < len(x))
    rank = int(np.sum(strength > 1e-6))
    unidentified = (np.abs(directions[rank:]) > 1e-3).any(0)
    variance = 1.0 if targets.known else r @ r / (len(r) - rank) if len(r) > rank else np.nan
    with np.errstate(all="ignore"):
        se = np.sqrt(variance * ((directions[:rank] / strength[:rank, None]) ** 2).sum(0)) / norms

    # Converged if a Gauss-Newton step in the parameters that are free to move would gain next to nothing.
    movable = unit[:, ~at_bound]
    gain = np.linalg.norm(movable @ np.linalg.lstsq(movable, r, rcond=1e-6)[0]) if movable.size else 0.0
    converged = bool(gain <= 3e-3 * np.linalg.norm(r) + 1e-7 * reach)
    return _Verdict(converged, at_bound, unidentified, np.where(unidentified | at_bound, np.nan, se))


def fit_table(problem: Problem, fitted: Model, derivatives: bool = True) -> pd.DataFrame:
    targets = problem.targets
    solved = {n: checked_solve(fitted, n, fitted.scenario(n), derivatives).take(targets.of) for n in problem.scenarios}
    values = np.array([solved[name][i] for i, name in enumerate(targets.scenarios)])
    labels = {"scenario": targets.scenarios, **{key: targets.of.column(key) for key in ("variable", "period")}}
    return pd.DataFrame({**labels, "target": targets.value, "fitted": values, "error": values - targets.value})


def calibrate(
    model: Model,
    targets: Targets,
    free: Patterns,
    *,
    method: str = "least-squares",
    bounds: Mapping[str, tuple[float, float]] | None = None,
    starts: int = 1,
    seed: int = 0,
    steps: int | None = None,
    anneal: Sequence[float] = (),
) -> Calibration:
    choose("method", method, METHODS)
    steps = METHODS[method] if steps is None else steps
    if steps < 1:
        raise InputError(f"steps must be at least 1, not {steps}.")
    chosen = select_parameters(model, free)
    with located(model.info.origin):
        if len(anneal):
            if "smoothing" not in model.params or "smoothing" in chosen.labels or not min(anneal) > 0:
                raise InputError('annealing needs widths above zero, and a parameter "smoothing" that is not free.')
            model = model.with_options(overrides={"smoothing": 0.0})
        problem = pose(model, targets, chosen)
        box = Box.around(chosen, problem.start, bounds)
    points = box.scatter(problem.start, starts, seed)
    misfit, relaxed = problem.misfit(), None
    for width in anneal:
        relaxed = dataclasses.replace(problem, model=model.with_options(overrides={"smoothing": width})).misfit()
        points = [x for _, x, _ in _search(relaxed, box, points, method, steps)]
    found = _search(misfit, box, points, method, steps)
    loss, x, count = min(found, key=lambda end: end[0])
    if not np.isfinite(loss):
        fit_table(problem, problem.at(points[0]))
        raise SolveError("the model breaks its conditions at every starting point. Set other starting values.")

    verdict, labels = _judge(misfit, box, x, targets), np.array(chosen.labels)
    if relaxed and not verdict.converged:  # a hard fit may end against a jump, where no slope is zero
        verdict = _judge(relaxed, box, points[[end[0] for end in found].index(loss)], targets)
    fitted = problem.at(x)
    fit = fit_table(problem, fitted)
    if not verdict.converged:
        warn(
            f"the calibration did not converge in {count} steps (loss {loss:.6g}), so these values are not a best fit. "
            "Try more steps, more starts, another method, or bounds."
        )
    if verdict.unidentified.any():
        warn(
            f"the targets cannot identify {listing(labels[verdict.unidentified])}: other values would fit as well. "
            "Fix some of them, or add targets."
        )
    if verdict.at_bound.any():
        warn(f"{listing(labels[verdict.at_bound])} stopped at a bound, and so has no standard error.")
    columns = {"start": problem.start, "value": x, "se": verdict.se if verdict.converged else np.nan}
    summary = pd.DataFrame(
        {"parameter": labels, **columns, "identified": ~verdict.unidentified, "converged": verdict.converged}
    )
    return Calibration(
        gather(model, [summary]),
        fit,
        fitted,
        loss,
        verdict.converged,
        count,
        tuple(labels[verdict.unidentified].tolist()),
        tuple(end[0] for end in found),
    )
