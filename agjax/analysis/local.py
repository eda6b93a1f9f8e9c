"""What derivatives say about uncertainty: delta-method intervals, tornado rankings and screening."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd

from agjax.analysis.derivatives import value_and_jacobian
from agjax.analysis.frames import Scenarios, checked_solve, gather, labelled, place, select_results
from agjax.analysis.priors import Copula, Prior, PriorLike, build_prior, independent_prior
from agjax.analysis.runner import draw_parameters, prepare, solve_in_chunks
from agjax.analysis.sampling import Design
from agjax.core.errors import SolveError, warn
from agjax.core.limits import within
from agjax.core.model import Model
from agjax.core.names import Patterns, Selection
from agjax.core.params import Params
from agjax.core.static import Array

_Z = 1.959963984540054  # the normal score of 97.5%
_at_scores = jax.jit(Copula.at_scores)


class _Spread(NamedTuple):
    mean: np.ndarray
    covariance: np.ndarray
    ends: np.ndarray  # 2.5% and 97.5% points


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
        factor = np.concatenate(prior.wiring.factors)[prior.wiring.order]
        covariance = (centred * weight) @ centred.T * (factor[:, None] == factor)
        if (linked := np.isin(factor, prior.wiring.correlated)).any():
            sd = np.sqrt(np.diag(covariance))[linked]
            covariance[np.ix_(linked, linked)] = np.nan_to_num(np.corrcoef(_prior_draws(prior)[linked])) * np.outer(
                sd, sd
            )
    return _Spread(mean, covariance, np.sort(values[:, -2:], axis=1))


def _prior_draws(prior: Prior) -> np.ndarray:
    return np.asarray(draw_parameters(prior, Design("sobol", 0, 2**14, prior.dimension).uniforms(0, 2**14)))


def _linearise(model: Model, scenario: str, prior: Prior, of: Selection) -> tuple[_Spread, np.ndarray, np.ndarray]:
    spread = _spread(prior)
    centre = model.scenario(scenario).put(prior.selection, spread.mean)
    checked_solve(model, scenario, centre, derivatives=True)
    value, slopes = value_and_jacobian(model.bare(), centre, of, prior.selection)
    return spread, np.asarray(value), np.asarray(slopes)


def delta_method(
    model: Model, of: Patterns | None = None, *, scenario: Scenarios = None, prior: PriorLike = None
) -> pd.DataFrame:
    """Standard deviations and 95% intervals from one Jacobian at the prior's mean. Exact only if linear."""
    results, frames = select_results(model, of), []
    for name in model.pick_scenarios(scenario):
        spread, value, slopes = _linearise(model, name, build_prior(model, name, prior), results)
        sd = np.sqrt(np.maximum(((slopes @ spread.covariance) * slopes).sum(1), 0))
        interval = {"q025": value - _Z * sd, "q975": value + _Z * sd}
        frames.append(labelled(name, results, value=value, sd=sd, **interval, unit=results.column("unit")))
    return gather(model, frames)


def tornado(
    model: Model, of: Patterns, *, scenario: Scenarios = None, prior: PriorLike = None, exact: bool = False
) -> pd.DataFrame:
    """Rank parameters by how far a result moves as each goes from its 2.5% to its 97.5% point.

    The others stay at their means. The ends come from one Jacobian or, if `exact`, from two solves each;
    an end that does not solve is NaN, with a warning.
    """
    results, frames = select_results(model, of), []
    for name in model.pick_scenarios(scenario):
        built = build_prior(model, name, prior)
        (mean, _, ends), value, slopes = _linearise(model, name, built, results)
        if exact:
            points = np.hstack([np.where(np.eye(len(mean), dtype=bool), end, mean).T for end in ends.T])
            solved = solve_in_chunks(prepare(model, name, built), points, results)[0]
            low, high = np.split(solved, 2, axis=1)
            if lost := np.isnan(solved).all(0).sum():
                warn(f"{place(model, name)}: {lost} of the tornado's ends failed or broke a condition, and are blank.")
        else:
            with np.errstate(invalid="ignore"):
                low, high = (value[:, None] + slopes * np.nan_to_num(end - mean) for end in ends.T)
        swing = np.abs(high - low)
        rank = np.argsort(np.argsort(-np.nan_to_num(swing, nan=np.inf), axis=1, kind="stable"), axis=1) + 1
        columns = {"low": ends[:, 0], "high": ends[:, 1], "at_low": low, "at_high": high, "at_mean": value[:, None]}
        frame = labelled(name, results, built.selection.labels, rank=rank, swing=swing, **columns, derivative=slopes)
        order = np.argsort(rank, axis=1) + len(mean) * np.arange(len(results))[:, None]
        frames.append(frame.iloc[order.ravel()].reset_index(drop=True))
    return gather(model, frames)


@jax.jit(static_argnames="of")
def _score_gradients(model: Model, params: Params, prior: Copula, scores: Array, of: Selection) -> tuple[Array, Array]:
    def results(z: Array) -> tuple[Array, Array]:
        result = model.solve(params.put(prior.selection, prior.from_normal(z[:, None])[:, 0]))
        values = result.take(of)
        return values, jnp.where(result.valid, values, jnp.nan)

    differentiate = jax.jacrev if len(of) < prior.dimension else jax.jacfwd
    return jax.lax.map(differentiate(results, has_aux=True), scores)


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
        slopes, values = map(np.asarray, _score_gradients(model.bare(), params, built, scores, results))
        good = np.isfinite(values).all(1) & np.isfinite(slopes).all((1, 2))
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
