"""What derivatives say about uncertainty: delta-method intervals, tornado rankings and screening."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd

from agjax.analysis.derivatives import linearise
from agjax.analysis.frames import Scenarios, baseline_model, checked_solve, gather, labelled, place, select_results
from agjax.analysis.priors import Copula, Prior, PriorLike, build_prior, independent_prior
from agjax.analysis.runner import draw_parameters, prepare, solve_in_chunks
from agjax.analysis.sampling import Design
from agjax.core.errors import SolveError, warn
from agjax.core.limits import within
from agjax.core.model import Model
from agjax.core.names import Patterns, Selection
from agjax.core.params import Params
from agjax.core.result import Result
from agjax.core.static import Array

_Z = 1.959963984540054  # the normal score of 97.5%
_at_scores = jax.jit(Copula.at_scores)


class _Spread(NamedTuple):
    mean: np.ndarray
    covariance: np.ndarray
    ends: np.ndarray  # values at the 2.5% and 97.5% points of their factors


def _spread(prior: Prior) -> _Spread:
    """A prior's moments: by quadrature for each marginal, and from quasi-random draws for any dependence."""
    count = len(prior.selection)
    within("values kept in memory", 4 * count * max(count, 2**14), "Use fewer uncertain parameters.")
    with np.errstate(invalid="ignore"):
        if not isinstance(prior, Copula):
            draws = _prior_draws(prior)
            return _Spread(draws.mean(1), np.atleast_2d(np.cov(draws)), np.quantile(draws, [0.025, 0.975], axis=1).T)
        z = np.append(np.linspace(-8, 8, 4000), [-_Z, _Z])
        values = np.asarray(_at_scores(prior, np.tile(z, (prior.dimension, 1))))
        weight = np.exp(-(z[:-2] ** 2) / 2) / np.exp(-(z[:-2] ** 2) / 2).sum()
        mean = np.where(prior.scale == 0, prior.offset, values[:, :-2] @ weight)
        centred = np.nan_to_num(values[:, :-2] - mean[:, None])
        factor = prior.wiring.factor
        covariance = (centred * weight) @ centred.T * (factor[:, None] == factor)
        if (linked := np.isin(factor, prior.wiring.correlated)).any():
            sd = np.sqrt(np.diag(covariance))[linked]
            covariance[np.ix_(linked, linked)] = np.nan_to_num(np.corrcoef(_prior_draws(prior)[linked])) * np.outer(
                sd, sd
            )
    return _Spread(mean, covariance, values[:, -2:])


def _prior_draws(prior: Prior) -> np.ndarray:
    return np.asarray(draw_parameters(prior, Design("sobol", 0, 2**14, prior.dimension).uniforms(0, 2**14)))


def _centre(model: Model, scenario: str, prior: Prior, derivatives: bool) -> tuple[_Spread, Params, Result]:
    spread = _spread(prior)
    centre = model.scenario(scenario).put(prior.selection, spread.mean)
    return spread, centre, checked_solve(model, scenario, centre, derivatives)


def delta_method(
    model: Model, of: Patterns | None = None, *, scenario: Scenarios = None, prior: PriorLike = None
) -> pd.DataFrame:
    """Standard deviations and 95% intervals from one Jacobian at the prior's mean. Exact only if linear."""
    results, frames = select_results(model, of), []
    for name in model.pick_scenarios(scenario):
        built = build_prior(model, name, prior)
        spread, centre, _ = _centre(model, name, built, derivatives=True)
        value, slopes, _ = linearise(model, centre, results, built.selection)
        sd = np.sqrt(np.maximum(((slopes @ spread.covariance) * slopes).sum(1), 0))
        interval = {"q025": value - _Z * sd, "q975": value + _Z * sd}
        frames.append(labelled(name, results, value=value, sd=sd, **interval, unit=results.column("unit")))
    return gather(model, frames)


def _swings(model: Model, scenario: str, prior: Prior, of: Selection, exact: bool) -> tuple[np.ndarray, np.ndarray]:
    """Results (3, results, factors) at the centre and with each factor at each end, and the parameters' ends."""
    (mean, _, ends), centre, result = _centre(model, scenario, prior, derivatives=not exact)
    factor = prior.wiring.factor if isinstance(prior, Copula) else np.arange(len(mean))
    moved, value = factor[:, None] == np.arange(factor.max() + 1), result.take(of)[:, None]
    if exact:
        points = np.hstack([np.where(moved, end[:, None], mean[:, None]) for end in ends.T])
        solved = solve_in_chunks(prepare(model, scenario, prior), points, of)[0]
        if lost := np.isnan(solved).all(0).sum():
            warn(f"{lost} of the tornado's ends failed or broke a condition, and are blank.", place(model, scenario))
        low, high = np.split(solved, 2, axis=1)
    else:
        slopes = linearise(model, centre, of, prior.selection).slopes
        with np.errstate(invalid="ignore"):
            low, high = (value + (slopes * np.nan_to_num(end - mean)) @ moved for end in ends.T)
    return np.stack(np.broadcast_arrays(value, low, high)), ends[moved.argmax(0)]


def tornado(
    model: Model,
    of: Patterns,
    *,
    scenario: Scenarios = None,
    against: str | None = None,
    prior: PriorLike = None,
    exact: bool = False,
) -> pd.DataFrame:
    """Rank parameters by how far a result moves as each goes from its 2.5% to its 97.5% point.

    The others stay at their means, whatever their correlations. Those that share a draw move together, and
    `low` and `high` are then the first one's. The ends come from one Jacobian or, if `exact`, from two
    solves each. With a scenario to set it `against`, the result is the change from that.
    """
    results, frames = select_results(model, of), []
    for name in model.pick_scenarios(scenario):
        built = build_prior(model, name, prior)
        values, ends = _swings(model, name, built, results, exact)
        if against:
            reference = baseline_model(model, name, against)
            values = values - _swings(reference, against, build_prior(reference, against, prior), results, exact)[0]
        low, high = np.where(ends[:, 0] > ends[:, 1], values[:0:-1], values[1:])
        swing = np.abs(high - low)
        rank = np.argsort(np.argsort(-np.nan_to_num(swing, nan=np.inf), axis=1, kind="stable"), axis=1) + 1
        columns = {"low": ends.min(1), "high": ends.max(1), "at_low": low, "at_high": high, "at_mean": values[0]}
        names = built.wiring.factor_names if isinstance(built, Copula) else built.selection.labels
        frame = labelled(name, results, names, rank=rank, swing=swing, **columns, unit=results.column("unit")[:, None])
        order = np.argsort(rank, axis=1) + len(names) * np.arange(len(results))[:, None]
        frames.append(frame.iloc[order.ravel()].reset_index(drop=True))
    return gather(model, frames)


@jax.jit
def _draws_and_slopes(prior: Copula, scores: Array) -> tuple[Array, Array]:
    """Each parameter's draws, and their derivatives in its own factor's normal score."""
    return jax.jvp(prior.at_scores, (scores,), (jnp.ones_like(scores),))


def screen(
    model: Model, of: Patterns, draws: int = 256, seed: int = 0, *, scenario: Scenarios = None, prior: PriorLike = None
) -> pd.DataFrame:
    """Derivative-based screening: an estimated upper bound on each factor's total Sobol index.

    The bound is the mean squared derivative over the prior, times its Poincaré constant, over the result's
    variance (Sobol and Kucherenko, 2009). A factor with a small bound can be fixed. It does not hold
    across a jump, and is NaN for a discrete factor.
    """
    from scipy import stats

    results, frames = select_results(model, of), []
    for name, params in model.pick_scenarios(scenario).items():
        built = independent_prior(model, name, prior, "screening")
        design = Design("sobol", seed, draws, built.dimension)
        within("values kept in memory", 3 * draws * len(results) * built.dimension, "Use fewer draws or results.")
        scores = stats.norm.ppf(design.uniforms(0, draws))
        drawn, stretched = map(np.asarray, _draws_and_slopes(built, scores.T))
        at_draws = [linearise(model, params.put(built.selection, x), results, built.selection) for x in drawn.T]
        values, slopes, valid = map(np.array, zip(*at_draws, strict=True))
        slopes = (slopes * stretched.T[:, None]) @ np.eye(built.dimension)[built.wiring.factor]
        good = valid & np.isfinite(slopes).all((1, 2))
        if good.sum() < 2:
            raise SolveError(f"{place(model, name)}: the draws failed or broke a condition. Check the distributions.")
        if not good.all():
            warn(f"{place(model, name)}: {np.sum(~good)} of {draws} draws were rejected; the bounds describe the rest.")
        # A uniform factor has the tighter constant 1 / pi^2 on its own scale.
        stretch = np.where(built.families() == "Uniform", 1 / (np.pi * stats.norm.pdf(scores)), 1.0)
        with np.errstate(invalid="ignore", divide="ignore"):
            bound = ((slopes * stretch[:, None])[good] ** 2).mean(0) / values[good].var(0)[:, None]
        bound = np.where(built.discrete(), np.nan, bound)
        frames.append(
            labelled(name, results, built.wiring.factor_names, bound=bound, draws=good.sum(), rejected=np.sum(~good))
        )
    return gather(model, frames)
