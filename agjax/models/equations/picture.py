"""The paths of a system's variables against the data."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from agjax.core.family import Plotter
from agjax.models.equations.model import EquationsModel

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PANELS_IN_TWO_COLUMNS = 8


def actual_and_simulated(model: EquationsModel, plotter: Plotter, scenario: str, variables: Sequence[str]) -> "Figure":
    """A panel for each variable, with dots for its data and a line for its simulation."""
    result = model.solve(model.scenario(scenario))
    data = model.setup.dynamics.data
    columns = 2 if len(variables) <= _MOST_PANELS_IN_TWO_COLUMNS else 3
    figure, panels = plotter.panels(len(variables), columns=columns)
    for axes, variable in zip(panels, variables, strict=True):
        unit = model.results.select(variable).column("unit")[0]
        places = plotter.over_time(axes, model.legend.periods, title=plotter.label(variable), unit=unit)
        (actual,) = axes.plot(places, data.observed(variable), "o", color=plotter.grey, markersize=3.5)
        (simulated,) = axes.plot(places, result[variable], color=plotter.colour(0))
    plotter.legend(figure, {"actual": actual, "simulated": simulated})
    return figure
