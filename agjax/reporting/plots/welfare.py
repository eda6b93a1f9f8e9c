"""The chart of who gains and who loses."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from agjax.analysis.frames import Scenarios
from agjax.analysis.run import run
from agjax.core.function import FunctionModel
from agjax.core.model import Model
from agjax.core.names import Patterns
from agjax.reporting.plots.results import bars
from agjax.reporting.subject import NEGLIGIBLE, family_of
from agjax.reporting.wording import Wording

_MOST_RESULTS = 25


def gains(model: Model, of: Patterns | None = None, scenario: Scenarios = None) -> Figure:
    """Plot who gains and who loses.

    A model whose runs are set against a baseline, as systems of equations are, shows the per cent change from it.
    One made of a function shows the change from its base, unless its results there are zero. A result with periods is
    averaged over them.

    Args:
        model: Any model.
        of: Names or patterns of results, of which the 25 largest are shown. By default they are the family's
            measures of welfare, such as each group's surplus, or else the model's headline results.
        scenario: One scenario, several, or by default all. Those in which nothing moves are left out.

    Returns:
        A figure with a bar for each result and scenario.

    Example:
        >>> agjax.plot.gains(agjax.load("wa-grains")).savefig("gains.png")
    """
    if of is None:
        its_family = family_of(model)
        of = its_family.welfare(model) if its_family else model.legend.headline
    frame = run(model, scenario, of)
    is_relative = "percent_change" in frame
    if is_relative:
        frame = frame.assign(value=frame["percent_change"])
    unit = "% change from the baseline, mean over periods" if is_relative else ", ".join(frame["unit"].unique())
    if isinstance(model, FunctionModel) and _gives_levels(model, of):
        frame = run(model, scenario, of, against="base")
        frame = frame.assign(value=frame["change"])
        unit = "change from the base"
    frame = _without_idle_scenarios(frame)
    return bars(Wording.of(model), _largest_results(frame).fillna({"value": 0.0}), unit)


def _gives_levels(model: Model, of: Patterns) -> bool:
    """Gains are zero in the base, so results that are not must be levels."""
    in_base = model.solve(model.params).take(model.results.select(of))
    return bool((np.abs(in_base) > NEGLIGIBLE).any())


def _without_idle_scenarios(frame: pd.DataFrame) -> pd.DataFrame:
    """The rows of the scenarios in which some value is not zero, or every row if there are no such scenarios."""
    largest_in_scenario = frame["value"].abs().groupby(frame["scenario"]).transform("max")
    moves = largest_in_scenario > NEGLIGIBLE
    return frame[moves] if moves.any() else frame


def _largest_results(frame: pd.DataFrame) -> pd.DataFrame:
    """The rows of the results that are largest in size, in the order in which they came."""
    size = frame["value"].abs().groupby(frame["variable"]).max()
    return frame[frame["variable"].isin(size.nlargest(_MOST_RESULTS).index)]
