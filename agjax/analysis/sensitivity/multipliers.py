"""Dynamic multipliers and elasticities, for any model whose parameters and results have periods."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Int

from agjax.analysis.frames import Scenarios, gather, labelled, select_parameters, select_results, without_negative_zero
from agjax.analysis.run import checked_solve
from agjax.analysis.sensitivity.derivatives import jacobian
from agjax.core.errors import InputError, choose, located
from agjax.core.layout import Selection
from agjax.core.model import Model, Slopes
from agjax.core.names import Patterns

_NO_LAG = -1  # for a result whose period is not one of the series'


class _Timing(NamedTuple):
    """When a change starts, and how long after it each result comes."""

    first_period: str
    lag: Int[np.ndarray, " result"]  # in periods; negative for a result that does not follow the change


def multipliers(
    model: Model, of: Patterns, wrt: Patterns, *, period: str | int | None = None, scenario: Scenarios = None
) -> pd.DataFrame:
    """Responses over time to a change in a series, by exact derivatives.

    For a result y in period t, and a series x that changes in period s:

        interim = dy(t) / dx(s)
        cumulative = sum over r >= s of dy(t) / dx(r)
        elasticity = sum over r >= s of (dy(t) / dx(r)) * x(r) / y(t)

    Args:
        model: A model whose parameters and results have periods.
        of: The results' names or patterns.
        wrt: The series' names or patterns. Parameters without periods are passed over.
        period: The period in which the change starts. By default, the first.
        scenario: A scenario's name, or several. By default, all.

    Returns:
        A table with a row for each scenario, series, result and period from the change on, which is `lag` periods
        after it. `interim` is the response to one more unit in the first period alone, and at lag 0 it is the impact
        multiplier. `cumulative` is the response to one more unit from then on. `elasticity` is the per cent
        response to 1% more from then on.

    Example:
        >>> model = agjax.from_function(
        ...     lambda p: {"stock": p["harvest"].cumsum()}, {"harvest": [5.0, 5.0]}, periods=[2025, 2026]
        ... )
        >>> agjax.multipliers(model, "stock", "harvest")[["period", "lag", "interim", "cumulative"]]
          period  lag  interim  cumulative
        0   2025    0      1.0         1.0
        1   2026    1      1.0         2.0
    """
    results = select_results(model, of)
    parameters = select_parameters(model, wrt)
    with located(model.info.origin):
        series = _series_among(parameters)
        timing = _timing(list(model.params.periods(series[0])), period, results)
    from_then_on = [f"{name}.{timing.first_period}:" for name in series]

    frames = []
    for name, params in model.pick_scenarios(scenario).items():
        values = checked_solve(model, name, params, Slopes(of=results, wrt=parameters)).take(results)[:, None]
        levels = params.take(params.layout.select(from_then_on)).reshape(len(series), -1)  # (series, period)
        slopes = without_negative_zero(jacobian(model, of, from_then_on, params))
        slopes = slopes.reshape(len(results), *levels.shape)  # (result, series, period)
        with np.errstate(all="ignore"):
            elasticity = np.where(values != 0, (slopes * levels).sum(axis=2) / values, np.nan)
        frame = labelled(
            name,
            results,
            series,
            lag=timing.lag[:, None],
            interim=slopes[:, :, 0],
            cumulative=slopes.sum(axis=2),
            elasticity=elasticity,
        )
        frames.append(frame.query("lag >= 0").reset_index(drop=True))
    return gather(model, frames)


def _series_among(parameters: Selection) -> list[str]:
    """The names of the parameters that have periods."""
    has_period = parameters.column("period") != ""
    series = list(dict.fromkeys(parameters.column("variable")[has_period]))
    if not series:
        raise InputError("multipliers need a parameter that has periods. For any other, use sensitivity.")
    return series


def _timing(periods: list[str], asked: str | int | None, results: Selection) -> _Timing:
    """The timing of a change that starts in the period `asked` for, which some result must follow."""
    first_period = periods[0] if asked is None else choose("period", str(asked), periods)
    start = periods.index(first_period)
    lag_of = {period: place - start for place, period in enumerate(periods)}
    lag = np.array([lag_of.get(period, _NO_LAG) for period in results.column("period")])
    if not (lag >= 0).any():
        raise InputError(f"none of these results has a period from {first_period} on. Name one that does.")
    return _Timing(first_period, lag)
