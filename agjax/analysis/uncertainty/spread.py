"""A prior's mean, covariance and 95% ranges, from which the delta method and the tornado start."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from agjax.analysis.priors.copula import Copula, Law
from agjax.analysis.priors.prior import Prior, typical_rows
from agjax.analysis.run import checked_solve
from agjax.core.compiling.program import Program
from agjax.core.layout import Selection
from agjax.core.limits import within
from agjax.core.model import Model, Slopes
from agjax.core.result import Result

SCORE_OF_975 = 1.959963984540054  # the normal score of 97.5%

_MOMENT_DRAWS = 2**14
_COPIES_IN_MEMORY = 4  # roughly, of the draws or of the covariance

# Quadrature is on an even grid of normal scores.
_GRID_REACH = 8
_GRID_POINTS = 4000
_FAR_TAIL = 7  # a variance with over a hundredth of itself beyond this score is infinite, or out of the grid's reach

_at_scores = Program(Copula.at_scores)


class Spread(NamedTuple):
    """The moments of a law's rows, and their values at the ends of their factors' 95% ranges."""

    mean: Float[np.ndarray, " row"]
    covariance: Float[np.ndarray, "row row"]
    ends: Float[np.ndarray, "2 row"]  # at the 2.5% point, and at the 97.5% point
    is_heavy: Bool[np.ndarray, " row"]  # whether its tails are known to be too heavy for a variance


def spread_of(prior: Prior) -> Spread:
    """By quadrature for each marginal, and from quasi-random draws for any dependence."""
    rows = len(prior.parameter_of_row)
    values = _COPIES_IN_MEMORY * rows * max(rows, _MOMENT_DRAWS)
    within("values kept in memory", values, "Use fewer uncertain parameters.")
    with np.errstate(invalid="ignore"):
        if isinstance(prior.law, Copula):
            return _spread_of_copula(prior.law)
        return _spread_of_draws(prior.law)


def _spread_of_draws(law: Law) -> Spread:
    draws = typical_rows(law, _MOMENT_DRAWS)
    return Spread(
        mean=draws.mean(axis=1),
        covariance=np.atleast_2d(np.cov(draws)),
        ends=np.quantile(draws, [0.025, 0.975], axis=1),
        is_heavy=np.zeros(len(draws), bool),
    )


def _spread_of_copula(copula: Copula) -> Spread:
    """Moments as sums over a grid of scores, weighted by the normal density.

    That gives the covariance of rows that read the same factor. Other rows are independent, unless their factors
    are correlated, and then their correlation is that of the draws.
    """
    grid = np.linspace(-_GRID_REACH, _GRID_REACH, _GRID_POINTS)
    weight = np.exp(-(grid**2) / 2)
    weight /= weight.sum()
    scores = np.append(grid, [-SCORE_OF_975, SCORE_OF_975])
    values = np.asarray(_at_scores(copula, np.tile(scores, (copula.dimension, 1))))
    on_grid, at_ends = np.split(values, [len(grid)], axis=1)

    mean = np.where(copula.scale == 0, copula.offset, on_grid @ weight)
    deviations = np.nan_to_num(on_grid - mean[:, None])
    factor = copula.wiring.factor
    share_a_factor = factor[:, None] == factor
    covariance = (deviations * weight) @ deviations.T * share_a_factor
    is_heavy = deviations**2 @ (weight * (np.abs(grid) > _FAR_TAIL)) > np.diag(covariance) / 100

    correlated = np.isin(factor, copula.wiring.correlated)
    if correlated.any():
        sd = np.sqrt(np.diag(covariance))[correlated]
        correlation = np.nan_to_num(np.corrcoef(typical_rows(copula, _MOMENT_DRAWS)[correlated]))
        covariance[np.ix_(correlated, correlated)] = correlation * np.outer(sd, sd)
    return Spread(mean, covariance, ends=at_ends.T, is_heavy=is_heavy)


def solve_at_mean(model: Model, scenario: str, prior: Prior, spread: Spread, *, slopes_of: Selection | None) -> Result:
    """`checked_solve`, with the uncertain parameters at their means. `slopes_of` holds any results to be linearised."""
    held, params = model.holding(model.scenario(scenario), prior.moved, prior.placement.values(spread.mean))
    slopes = None if slopes_of is None else Slopes(of=slopes_of, wrt=prior.moved.scenario)
    return checked_solve(held, scenario, params, slopes)
