"""How a policy's effects are spread across an economy."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from agjax.core.family import Illustration, Plotter
from agjax.models.cge.model import CgeModel

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_BARS = 30


def regions(model: CgeModel, plotter: Plotter, measure: str, scenario: str | Sequence[str] | None) -> "Figure":
    """A result in the last year for each region or, with one region, each industry's output."""
    region_names = model.closure.economy.data.regions
    patterns = [f"{measure}.{region}" for region in region_names] if len(region_names) > 1 else ["output.*"]
    last_year = model.legend.periods[-1] if model.legend.periods else ""

    frame = plotter.run(model, scenario, patterns)
    frame = frame[frame["period"] == last_year]
    size = frame["value"].abs().groupby(frame["variable"]).max()
    frame = frame[frame["variable"].isin(size.nlargest(_MOST_BARS).index)]

    # A result is named KEY.LABEL. The key is the title, and each label names a bar.
    key, _, _ = frame["variable"].iloc[0].partition(".")
    labels = [plotter.part_label(name.partition(".")[-1]) for name in frame["variable"]]
    title = f"{plotter.label(key)} in {last_year}" if last_year else plotter.label(key)
    unit = frame["unit"].iloc[0]
    if unit == "%":
        unit = "% change from the baseline"
    return plotter.bars(frame.assign(variable=labels), unit=unit, title=title)


def illustration(model: CgeModel, scenarios: list[str], plotter: Plotter) -> Illustration:
    """The picture for a report."""
    return Illustration("Across the economy", regions(model, plotter, measure="gdp", scenario=scenarios))
