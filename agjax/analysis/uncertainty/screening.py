"""Screening out the uncertain factors that hardly matter, by bounds from derivatives."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Bool, Float

from agjax.analysis.execution.progress import task
from agjax.analysis.execution.side_by_side import each
from agjax.analysis.frames import Scenarios, gather, labelled, place, select_results
from agjax.analysis.priors.copula import Copula
from agjax.analysis.priors.prior import PriorLike, build_prior, independent_factors
from agjax.analysis.priors.sampling import Design
from agjax.analysis.sensitivity.derivatives import linearise_at
from agjax.core.arrays import Array
from agjax.core.compiling.program import program
from agjax.core.errors import SolveError, warn
from agjax.core.layout import Selection
from agjax.core.limits import within
from agjax.core.model import Model
from agjax.core.names import Patterns
from agjax.core.params import Params
from agjax.core.scenarios import scenario_caveats
from agjax.core.worlds import Placement

_COPIES_OF_SLOPES = 3  # that are in memory at once
_FEWEST_DRAWS = 2  # from which a variance can be had


class _Gradients(NamedTuple):
    """Results on some draws, and their derivatives in each factor's normal score."""

    values: Float[np.ndarray, "draw result"]
    slopes: Float[np.ndarray, "draw result factor"]
    is_usable: Bool[np.ndarray, " draw"]  # whether the solve was valid, and every derivative finite


def screen(
    model: Model,
    of: Patterns,
    draws: int = 256,
    seed: int = 0,
    *,
    scenario: Scenarios = None,
    prior: PriorLike = None,
    applies: str | None = None,
) -> pd.DataFrame:
    """Derivative-based screening: an estimated upper bound on each factor's total Sobol index.

    The bound is the mean squared derivative over the prior, times its Poincaré constant, over the result's
    variance (Sobol and Kucherenko, 2009). A factor with a small bound can be fixed. It does not hold
    across a jump. Factors must be independent.

    Args:
        model: The model to differentiate.
        of: The results' names or patterns.
        draws: The number of points at which to differentiate. A power of two is best.
        seed: The same seed gives the same points.
        scenario: A scenario's name, or several. By default, all.
        prior: A dict of names and distributions, to replace the model's own.
        applies: As for `uncertainty`.

    Returns:
        A table with a row for each scenario, result, period and factor (`parameter`): its `bound`, which is NaN
        for a discrete factor, and the numbers of `draws` used and `rejected`.

    Example:
        >>> model = agjax.from_function(lambda p: {"margin": p["price"] - p["cost"]}, {"price": 300.0, "cost": 250.0})
        >>> prior = {"price": "Normal(base, 20)", "cost": "Normal(base, 10)"}
        >>> agjax.screen(model, "margin", prior=prior)[["parameter", "bound"]].round(1)
          parameter  bound
        0     price    0.8
        1      cost    0.2
    """
    from scipy import stats

    results = select_results(model, of)
    frames = []
    for name, params in model.pick_scenarios(scenario).items():
        its_prior = build_prior(model, name, prior, applies)
        copula = independent_factors(model, its_prior, "screening")
        for caveat in scenario_caveats(model, name, params):
            warn(caveat, place(model, name))
        design = Design("sobol", seed=seed, draws=draws, dimension=copula.dimension)
        slopes = draws * len(results) * copula.dimension
        within("values kept in memory", _COPIES_OF_SLOPES * slopes, "Use fewer draws or results.")

        scores = stats.norm.ppf(design.uniforms(0, draws))
        gradients = _gradients(model, params, results, copula, its_prior.placement, scores)
        used = gradients.is_usable.sum()
        rejected = design.draws - used
        if used < _FEWEST_DRAWS:
            raise SolveError(f"{place(model, name)}: the draws failed or broke a condition. Check the distributions.")
        if rejected:
            warn(f"{place(model, name)}: {rejected} of {draws} draws were rejected; the bounds describe the rest.")
        bound = _bounds(copula, scores, gradients)
        frames.append(labelled(name, results, copula.wiring.factor_names, bound=bound, draws=used, rejected=rejected))
    return gather(model, frames)


@program()
def _draws_and_slopes(
    copula: Copula, scores: Float[Array, "factor draw"]
) -> tuple[Float[Array, "row draw"], Float[Array, "row draw"]]:
    """Each row's draws, and their derivatives in its own factor's normal score."""
    return jax.jvp(copula.at_scores, (scores,), (jnp.ones_like(scores),))


def _gradients(
    model: Model,
    params: Params,
    of: Selection,
    copula: Copula,
    placement: Placement,
    scores: Float[np.ndarray, "draw factor"],
) -> _Gradients:
    """By the chain rule: from a factor's score to each of the rows that read it, and from those to the results."""
    drawn, row_per_score = map(np.asarray, _draws_and_slopes(copula, scores.T))
    with task("Differentiating", len(scores)) as progress, model.expecting(len(scores) * min(len(of), len(drawn))):
        at_draws = list(progress.counting(each(model, partial(linearise_at, model, params, of, placement), drawn.T)))
    result_per_row = np.array([found.slopes for found in at_draws])  # (draw, result, row)
    reads_factor = np.eye(copula.dimension)[copula.wiring.factor]  # (row, factor)
    slopes = (result_per_row * row_per_score.T[:, None]) @ reads_factor
    is_valid = np.array([found.valid for found in at_draws])
    return _Gradients(
        values=np.array([found.values for found in at_draws]),
        slopes=slopes,
        is_usable=is_valid & np.isfinite(slopes).all(axis=(1, 2)),
    )


def _bounds(
    copula: Copula, scores: Float[np.ndarray, "draw factor"], gradients: _Gradients
) -> Float[np.ndarray, "result factor"]:
    """C * mean((dy / dx)^2) / var(y), for a result y and a factor x with Poincaré constant C.

    In general x is the normal score z, for which C = 1. A uniform factor has the tighter C = 1 / pi^2 on its own
    scale of 0 to 1, on which dy / dx is dy / dz over the normal density at z.
    """
    from scipy import stats

    rescaling = np.where(copula.families() == "Uniform", 1 / (np.pi * stats.norm.pdf(scores)), 1.0)
    with np.errstate(invalid="ignore", divide="ignore"):
        slopes = (gradients.slopes * rescaling[:, None])[gradients.is_usable]
        variance = gradients.values[gradients.is_usable].var(axis=0)
        bound = (slopes**2).mean(axis=0) / variance[:, None]
    return np.where(copula.discrete(), np.nan, bound)
