"""What it would be worth to learn each uncertain parameter before deciding.

The decision is to go ahead if a result's mean is above a threshold c. Knowing a parameter x first, one would go ahead
only if the mean given x were. The gain is the expected value of partial perfect information:

    E[max(E[y | x] - c, 0)] - max(E[y] - c, 0)

E[y | x] is fitted to one set of draws by a regression spline. See Strong, Oakley and Brennan (2014), "Estimating
multiparameter partial expected value of perfect information from a probabilistic sensitivity analysis sample".
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Float
from scipy.linalg import solveh_banded
from scipy.special import fdtrc

from agjax.analysis.frames import Scenarios, gather, labelled, select_results
from agjax.analysis.priors.prior import Prior, PriorLike, build_prior, draw_rows
from agjax.analysis.priors.sampling import Design
from agjax.analysis.uncertainty.failure import UNDRAWN_FAILURE
from agjax.analysis.uncertainty.montecarlo import Uncertainty, uncertainty
from agjax.core.errors import InputError, without_warning
from agjax.core.layout import Selection
from agjax.core.model import Model
from agjax.core.names import Patterns
from agjax.core.rounding import ROUNDING

FEWEST_DRAWS = 32
_DRAWS_IN_A_PIECE = 16  # of a spline, at the least
_BY_CHANCE = 0.01  # a fit is taken to be noise unless it is less likely than this, among all the parameters'


class _Worth(NamedTuple):
    """Of learning one parameter. The fields are columns of the table."""

    value: float = 0.0
    p_changes_decision: float = 0.0
    variance_share: float = 0.0


def value_of_information(
    model: Model,
    of: Patterns,
    draws: int = 8192,
    seed: int = 0,
    *,
    threshold: float = 0.0,
    scenario: Scenarios = None,
    against: str | None = None,
    prior: PriorLike = None,
    applies: str | None = None,
) -> pd.DataFrame:
    """Rank the uncertain parameters by what it would be worth to learn each before deciding whether to go ahead.

    Parameters that share a draw are learnt together, and one that is correlated with others tells of them too.

    Args:
        model: The model to solve.
        of: The results' names or patterns. A net present value gives a worth in money.
        draws: How many times to draw the parameters.
        seed: The same seed gives the same draws.
        threshold: One goes ahead if the result's mean is above this.
        scenario: A scenario's name, or several. By default, all.
        against: A scenario to compare each with. The decision is then between the two.
        prior: As for `uncertainty`.
        applies: As for `uncertainty`.

    Returns:
        A table with a row for each scenario, result, period and `parameter`, in order of `rank`. `value` is the gain to
        be expected from learning it, in the result's `unit`. `p_changes_decision` is the chance that it would reverse
        the decision, and `variance_share` the share of the result's variance that it would remove. That share ranks
        the parameters that have no value, as none does if the decision is safe.

    Example:
        >>> model = agjax.from_function(lambda p: {"margin": p["price"] - p["cost"]}, {"price": 300.0, "cost": 250.0})
        >>> prior = {"price": "Uniform(200, 400)", "cost": "Uniform(240, 260)"}
        >>> agjax.value_of_information(model, "margin", prior=prior)[["parameter", "value"]].round()
          parameter  value
        0     price    6.0
        1      cost    0.0
    """
    if draws < FEWEST_DRAWS or not math.isfinite(threshold):
        raise InputError(f"the value of information needs at least {FEWEST_DRAWS} draws, and a finite threshold.")
    sampling = "random" if callable(prior) else "sobol"
    with without_warning(UNDRAWN_FAILURE):  # a decision turns on the mean, which drawing failure would not change
        outcome = uncertainty(
            model,
            draws,
            seed,
            of=of,
            scenario=scenario,
            against=against,
            prior=prior,
            sampling=sampling,
            keep_samples=True,
            applies=applies,
        )
    results = select_results(model, of)
    frames = []
    for name in model.pick_scenarios(scenario):
        its_prior = build_prior(model, name, prior, applies)
        design = Design(sampling, seed=seed, draws=draws, dimension=its_prior.dimension)
        frames.append(worth_of_learning(outcome, name, its_prior, design, results, threshold))
    return gather(model, frames)


def worth_of_learning(
    outcome: Uncertainty, scenario: str, prior: Prior, design: Design, of: Selection, threshold: float
) -> pd.DataFrame:
    """One scenario's table, from a run that had this prior and design and that kept its samples."""
    assert outcome.samples is not None
    samples = outcome.samples[outcome.samples["scenario"] == scenario]
    rows = np.asarray(draw_rows(prior.law, design.uniforms(0, design.draws)))
    varies = np.isfinite(rows).all(axis=1) & (rows != rows[:, :1]).any(axis=1)
    factors = rows[(prior.reads_factor * (1 + varies[:, None])).argmax(axis=0)]  # each one's first row that varies
    results = samples[of.labels].to_numpy().T
    worth = np.array([[_worth(x, y, threshold, len(factors)) for x in factors] for y in results])
    value, p_changes_decision, variance_share = np.moveaxis(worth, -1, 0)
    best_first = np.lexsort((-variance_share, -value), axis=1)
    frame = labelled(
        scenario,
        of,
        prior.factor_names,
        rank=np.argsort(best_first, axis=1) + 1,
        value=value,
        p_changes_decision=p_changes_decision,
        variance_share=variance_share,
        unit=of.column("unit")[:, None],
    )
    order = len(factors) * np.arange(len(of))[:, None] + best_first
    return frame.iloc[order.ravel()].reset_index(drop=True)


def _worth(x: Float[np.ndarray, " draw"], y: Float[np.ndarray, " draw"], threshold: float, rivals: int) -> _Worth:
    """`rivals` counts the parameters that are tried."""
    x, y = x[np.isfinite(y)], y[np.isfinite(y)]
    if len(y) < FEWEST_DRAWS:
        return _Worth(math.nan, math.nan, math.nan)
    if not np.isfinite(x).all() or not np.ptp(x) or np.ptp(y) <= ROUNDING * np.abs(y).max():
        return _Worth()
    expected, terms = min(_splines(x, y), key=lambda fit: _schwarz(y - fit.values, fit.terms))
    left = np.sum((y - expected) ** 2) / (len(y) - terms)
    explained = np.sum((expected - y.mean()) ** 2) / (terms - 1)
    if left > 0 and fdtrc(terms - 1, len(y) - terms, explained / left) > _BY_CHANCE / rivals:
        return _Worth()
    side = -1.0 if y.mean() > threshold else 1.0
    regret = np.maximum(side * (expected - threshold), 0.0)
    of_knowing_all = np.maximum(side * (y - threshold), 0.0).mean()
    value = min(regret.mean(), of_knowing_all)
    return _Worth(value, np.mean(regret > 0) if value else 0.0, variance_share=max(1 - left / y.var(ddof=1), 0.0))


class _Fit(NamedTuple):
    values: Float[np.ndarray, " draw"]
    terms: int


def _schwarz(errors: Float[np.ndarray, " draw"], terms: int) -> float:
    """The Bayesian information criterion, which is least for a fit that is close but not needlessly supple."""
    return len(errors) * math.log(errors @ errors + np.finfo(float).tiny) + terms * math.log(len(errors))


def _splines(x: Float[np.ndarray, " draw"], y: Float[np.ndarray, " draw"]) -> Iterator[_Fit]:
    """Least-squares fits of one straight line, and then of twice as many each time, joined at quantiles of x."""
    ordered = np.sort(x)
    for doubling in range(int(math.log2(len(x) / _DRAWS_IN_A_PIECE)) + 1):
        knots = np.unique(ordered[np.linspace(0, len(x) - 1, 2**doubling + 1).astype(int)])
        yield _Fit(_through(knots, x, y), terms=len(knots))


def _through(
    knots: Float[np.ndarray, " knot"], x: Float[np.ndarray, " draw"], y: Float[np.ndarray, " draw"]
) -> Float[np.ndarray, " draw"]:
    """Each draw leans on the knots on its two sides, so the normal equations are tridiagonal."""
    left = np.minimum(np.searchsorted(knots, x, side="right") - 1, len(knots) - 2)
    on_right = (x - knots[left]) / np.diff(knots)[left]
    on_left = 1 - on_right

    def by_knot(of_left: np.ndarray, of_right: np.ndarray) -> np.ndarray:
        return np.bincount(left, of_left, len(knots)) + np.bincount(left + 1, of_right, len(knots))

    bands = np.array([by_knot(np.zeros(len(x)), on_left * on_right), by_knot(on_left**2, on_right**2)])
    heights = solveh_banded(bands, by_knot(on_left * y, on_right * y))
    return on_left * heights[left] + on_right * heights[left + 1]
