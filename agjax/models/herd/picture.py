"""The paths of a herd and its prices."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from agjax.core.family import Illustration, Plotter
from agjax.models.herd.model import HerdModel

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _largest_zone(model: HerdModel) -> str:
    """The zone with the largest sales, over all its products and markets."""
    industry = model.industry
    demands = industry.markets.demands
    sales = model.observed.sales.quantity / model.observed.scales.quantity[demands.product]
    return industry.zones[int(np.bincount(demands.zone, weights=sales).argmax())]


def herds_and_prices(
    model: HerdModel, plotter: Plotter, scenario: str | Sequence[str] | None, zone: str | None, changes: bool = False
) -> "Figure":
    """Herds and producers' prices in one zone, which is the largest if none is named."""
    zone = zone or _largest_zone(model)
    return plotter.paths(model, [f"herd.{zone}.*", f"price.{zone}.*"], scenario, changes=changes)


def illustration(model: HerdModel, scenarios: list[str], plotter: Plotter) -> Illustration:
    """The picture for a report."""
    return Illustration(
        "Herds and prices",
        herds_and_prices(model, plotter, scenarios, zone=None, changes=True),
    )
