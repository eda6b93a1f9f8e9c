"""Each market's price between its parities."""

from collections.abc import Sequence
from itertools import product
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from jaxtyping import Float, Int

from agjax.core.family import Illustration, Plotter
from agjax.models.regimes.model import RegimesModel

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_MARKETS = 4  # that fit side by side
_ROW_HEIGHT = 2.1  # inches
_MOST_TICKS = 4
_BAND_GREY = "#e9edf0"


class _Mark(NamedTuple):
    """How a period in one regime is marked."""

    code: int  # the value of the result regime.MARKET
    legend: str
    shape: str  # one of matplotlib's markers
    colour_number: int


_MARKS = (
    _Mark(code=1, legend="import regime", shape="^", colour_number=3),
    _Mark(code=0, legend="near-autarky", shape="o", colour_number=0),
    _Mark(code=-1, legend="export regime", shape="v", colour_number=2),
)


class _MarketPath(NamedTuple):
    """One market in one scenario. A parity is None if the market never trades in that direction."""

    price: Float[np.ndarray, " period"]
    regime: Float[np.ndarray, " period"]
    export_parity: Float[np.ndarray, " period"] | None
    import_parity: Float[np.ndarray, " period"] | None


def parity_band(model: RegimesModel, plotter: Plotter, scenario: str | Sequence[str] | None) -> "Figure":
    """Each market's price against its parities, marked by regime, with a row for each scenario."""
    price_name_by_market = model.prices_by_market()
    markets = list(price_name_by_market)[:_MOST_MARKETS]
    frame = plotter.run(model, scenario)
    cases = list(product(frame["scenario"].unique(), markets))
    figure, panels = plotter.panels(len(cases), columns=len(markets), height=_ROW_HEIGHT, sharey="col")

    entries: dict[str, Artist] = {}
    for axes, (scenario_name, market) in zip(panels, cases, strict=True):
        price_name = price_name_by_market[market]
        unit = model.results.select(price_name).column("unit")[0]
        title = f"{plotter.scenario_label(scenario_name)}: {plotter.part_label(market)}"
        places = plotter.over_time(axes, model.legend.periods, title=title, unit=unit)
        axes.locator_params(axis="x", nbins=_MOST_TICKS)
        path = _market_path(frame[frame["scenario"] == scenario_name], market=market, price_name=price_name)
        entries |= _draw_parities(axes, plotter, places, path)
        entries |= _draw_price(axes, plotter, places, path)
    plotter.legend(figure, entries)
    return figure


def _market_path(rows: "pd.DataFrame", market: str, price_name: str) -> _MarketPath:
    """Pick one market's results from a scenario's rows."""
    series = {name: part["value"].to_numpy() for name, part in rows.groupby("variable")}
    return _MarketPath(
        price=series[price_name],
        regime=series[f"regime.{market}"],
        export_parity=series.get(f"export_parity.{market}"),
        import_parity=series.get(f"import_parity.{market}"),
    )


def _draw_parities(
    axes: "Axes", plotter: Plotter, places: Int[np.ndarray, " period"], path: _MarketPath
) -> "dict[str, Artist]":
    """Draw a dashed line for each parity, and shade the band if there are two. Return the legend's entry."""
    entries: dict[str, Artist] = {}
    for parity in (path.export_parity, path.import_parity):
        if parity is not None:
            (entries["parity"],) = axes.plot(places, parity, "--", color=plotter.grey, linewidth=0.9)
    if path.export_parity is not None and path.import_parity is not None:
        axes.fill_between(places, path.export_parity, path.import_parity, color=_BAND_GREY)
    return entries


def _draw_price(
    axes: "Axes", plotter: Plotter, places: Int[np.ndarray, " period"], path: _MarketPath
) -> "dict[str, Artist]":
    """Draw the price, with a mark for the regime in each period. Return the legend's entries."""
    axes.plot(places, path.price, color="black", linewidth=1)
    entries: dict[str, Artist] = {}
    for mark in _MARKS:
        holds = path.regime == mark.code
        colour = plotter.colour(mark.colour_number)
        (entries[mark.legend],) = axes.plot(places[holds], path.price[holds], mark.shape, color=colour, markersize=5)
    return entries


def illustration(model: RegimesModel, scenarios: list[str], plotter: Plotter) -> Illustration:
    """The picture for a report."""
    return Illustration("Prices, parities and regimes", parity_band(model, plotter, scenarios))
