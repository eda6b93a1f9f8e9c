"""A diagram of a value chain, in which goods flow from left to right.

The nodes of its graph are numbered: the markets, then the sectors, then each good that is traded.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from jaxtyping import Float, Int

from agjax.core.family import Illustration, Plotter
from agjax.models.edm.chain import BUYS, SELLS, ValuedChain
from agjax.models.edm.model import EXACT, EdmModel

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_MARKETS = 80  # that a page can show
_SWEEPS = 7  # across the columns, to uncross the flows
_POINTS_ON_A_CURVE = 30
_LETTERS_IN_AN_INCH = 12
_LABEL_WIDTH = 17  # characters
_LEAST_PRICE_CHANGE = 0.005  # per cent; any less is printed as 0.00

# Sizes, in inches.
_ROOM_FOR_TITLE = 0.6
_ROW_HEIGHT = 0.62
_COLUMN_WIDTH = 1.35

# Widths of a flow's line, in points.
_THINNEST_FLOW = 0.6
_EXTRA_FOR_LARGEST_MARKET = 9

_FLOW_GREY = "#b9c4cd"
_PRICE_STILL_GREY = "#f3f4f5"
_PRICE_RISE_BLUE = "#d5e6f1"
_PRICE_FALL_ORANGE = "#fbe3cb"


class _Flow(NamedTuple):
    """Goods that go from one node to another: from a market into a sector, or from a sector into a market."""

    start: int
    end: int
    value: float


class _Places(NamedTuple):
    """Where the nodes go. Columns are one unit apart, and so are the nodes in the fullest column."""

    column: Int[np.ndarray, " node"]
    depth: Float[np.ndarray, " node"]  # down from the top
    column_count: int
    row_count: int


class _Box(NamedTuple):
    """How a node looks."""

    words: str
    ink: str
    fill: str
    outline: str  # one of matplotlib's box styles


def value_chain(model: EdmModel, plotter: Plotter, scenario: str | None) -> "Figure":
    """Markets and sectors joined by their flows, with the price changes of a scenario, or else of the first."""
    chain = model.chain
    scenario = scenario or model.scenarios[0]
    price_change = plotter.run(model, scenario, f"{EXACT * bool(model.exact_steps)}price.*")["value"].to_numpy()
    flows = _flows(chain) + _net_trade(chain)
    boxes = _market_boxes(chain, price_change, plotter) + _sector_boxes(chain, plotter)
    places = _place_nodes(len(boxes), flows)

    figure, (axes,) = plotter.panels(1, height=_ROOM_FOR_TITLE + _ROW_HEIGHT * places.row_count)
    figure.set_figwidth(max(figure.get_figwidth(), _COLUMN_WIDTH * places.column_count))
    _draw_flows(axes, flows, places, largest_market=_market_values(chain).max())
    _draw_boxes(axes, boxes, places, edge_colour=plotter.grey)
    axes.set_xlim(-0.5, places.column_count - 0.5)
    axes.set_ylim(bottom=places.row_count, top=0)
    axes.axis("off")
    title = f"{plotter.scenario_label(scenario)}: each market's base value ({chain.unit or 'money'}) and price change"
    title += "; sectors and trade are dark, and net trade is drawn" if chain.trade.good else "; sectors are dark"
    axes.set_title(
        plotter.text(title, width=round(_LETTERS_IN_AN_INCH * figure.get_figwidth())), fontsize=10, loc="left"
    )
    return figure


def illustration(model: EdmModel, scenarios: list[str], plotter: Plotter) -> Illustration | None:
    """The picture for a report, unless the chain is too large to read."""
    if len(model.chain.markets) > _MOST_MARKETS:
        return None
    return Illustration("The value chain", value_chain(model, plotter, scenarios[0]))


def _flows(chain: ValuedChain) -> list[_Flow]:
    """The chain's flows, each in the direction that the goods go."""
    flows = []
    for number, value in enumerate(chain.flow_value):
        market = int(chain.flow_market[number])
        sector = len(chain.markets) + int(chain.flow_sector[number])
        sector_sells = chain.flow_sign[number] > 0
        if sector_sells:
            flows.append(_Flow(start=sector, end=market, value=value))
        else:
            flows.append(_Flow(start=market, end=sector, value=value))
    return flows


def _goods(chain: ValuedChain) -> list[str]:
    return list(dict.fromkeys(chain.trade.good.values()))


def _net_trade(chain: ValuedChain) -> list[_Flow]:
    """A flow from each net exporter to the node of its good, and from there to each net importer."""
    values = chain.accounts.values
    flows = []
    for market, good in chain.trade.good.items():
        exports = values.get(("production", market), 0.0) + sum(
            route.value for route in chain.trade.routes_from(market)
        )
        imports = values.get(("consumption", market), 0.0) + sum(route.value for route in chain.trade.routes_to(market))
        own_node = chain.market_number[market]
        good_node = len(chain.markets) + len(chain.sectors) + _goods(chain).index(good)
        start, end = (own_node, good_node) if exports > imports else (good_node, own_node)
        flows.append(_Flow(start=start, end=end, value=abs(exports - imports)))
    return flows


def _market_values(chain: ValuedChain) -> Float[np.ndarray, " market"]:
    """What each market's sellers get or, if it has none, what its buyers pay."""
    sales = chain.turnover(SELLS)
    return np.where(sales > 0, sales, chain.turnover(BUYS))


def _place_nodes(node_count: int, flows: list[_Flow]) -> _Places:
    """Put each node in a column, and spread each column's nodes evenly down the page.

    Sweeping back and forth, each column is sorted by the mean depth of its nodes' neighbours. This barycentre
    rule uncrosses most of the flows.
    """
    column = _columns(node_count, flows)
    nodes_by_column = [np.flatnonzero(column == number) for number in range(column.max() + 1)]
    row_count = max(len(nodes) for nodes in nodes_by_column)
    neighbours = [_neighbours(node, flows) for node in range(node_count)]
    depth = np.zeros(node_count)
    for sweep in range(_SWEEPS):
        from_the_right = sweep % 2 == 0
        for nodes in reversed(nodes_by_column) if from_the_right else nodes_by_column:
            top_first = sorted(nodes, key=lambda node: depth[neighbours[node]].mean())
            for row, node in enumerate(top_first):
                depth[node] = (row + 0.5) * row_count / len(nodes)
    return _Places(column, depth, column_count=len(nodes_by_column), row_count=row_count)


def _neighbours(node: int, flows: list[_Flow]) -> list[int]:
    """The far end of each flow that touches a node. A node with no flows is its own neighbour, and so stays put."""
    found = []
    for flow in flows:
        if flow.start == node:
            found.append(flow.end)
        elif flow.end == node:
            found.append(flow.start)
    return found or [node]


def _columns(node_count: int, flows: list[_Flow]) -> Int[np.ndarray, " node"]:
    """Each node's column: to the right of all that feed it or, if nothing does, just left of its first user."""
    forward = _upstream_first(node_count, flows)
    column = np.zeros(node_count, int)
    for flow in forward:
        column[flow.end] = max(column[flow.end], column[flow.start] + 1)
    sources = {flow.start for flow in forward} - {flow.end for flow in forward}
    for source in sources:
        first_use = min(column[flow.end] for flow in forward if flow.start == source)
        column[source] = first_use - 1
    return column


def _upstream_first(node_count: int, flows: list[_Flow]) -> list[_Flow]:
    """The flows, less any that would close a loop, with each after all those that lead to it."""
    reaches = np.eye(node_count, dtype=bool)  # whether goods can go from the row's node to the column's
    kept = []
    for flow in flows:
        closes_a_loop = reaches[flow.end, flow.start]
        if not closes_a_loop:
            is_upstream = reaches[:, flow.start]
            reaches[is_upstream] |= reaches[flow.end]
            kept.append(flow)
    nodes_reached = reaches.sum(axis=1)  # a node reaches more than any node that it feeds
    return sorted(kept, key=lambda flow: nodes_reached[flow.start], reverse=True)


def _market_boxes(chain: ValuedChain, price_change: Float[np.ndarray, " price"], plotter: Plotter) -> list[_Box]:
    """A light, rounded box for each market, with its base value and its price change in per cent."""
    boxes = []
    for market, value, change in zip(chain.markets, _market_values(chain), price_change, strict=False):
        words = f"{_label(market, plotter)}\n{value:,.0f} | {change:+.2f}%"
        boxes.append(_Box(words=words, ink="black", fill=_market_fill(change), outline="round,pad=0.3"))
    return boxes


def _sector_boxes(chain: ValuedChain, plotter: Plotter) -> list[_Box]:
    """A dark, square box for each sector, and for each good that is traded."""
    return [
        _Box(words=_label(sector, plotter), ink="white", fill=plotter.grey, outline="square,pad=0.4")
        for sector in (*chain.sectors, *_goods(chain))
    ]


def _label(name: str, plotter: Plotter) -> str:
    """A name in words, wrapped to fit a box."""
    return plotter.text(plotter.part_label(name), width=_LABEL_WIDTH)


def _market_fill(price_change: float) -> str:
    """The colour that shows which way a price moves."""
    if abs(price_change) < _LEAST_PRICE_CHANGE:
        return _PRICE_STILL_GREY
    return _PRICE_RISE_BLUE if price_change > 0 else _PRICE_FALL_ORANGE


def _draw_flows(axes: "Axes", flows: list[_Flow], places: _Places, largest_market: float) -> None:
    """Draw each flow as an S-shaped curve, whose width grows with the square root of its value."""
    share_of_descent = (1 - np.cos(np.linspace(0, np.pi, _POINTS_ON_A_CURVE))) / 2
    for flow in flows:
        across = np.linspace(places.column[flow.start], places.column[flow.end], _POINTS_ON_A_CURVE)
        descent = places.depth[flow.end] - places.depth[flow.start]
        down = places.depth[flow.start] + descent * share_of_descent
        width = _THINNEST_FLOW + _EXTRA_FOR_LARGEST_MARKET * np.sqrt(flow.value / largest_market)
        axes.plot(across, down, color=_FLOW_GREY, linewidth=width, alpha=0.7)


def _draw_boxes(axes: "Axes", boxes: list[_Box], places: _Places, edge_colour: str) -> None:
    """Draw each node's box at its place."""
    for node, box in enumerate(boxes):
        axes.text(
            places.column[node],
            places.depth[node],
            box.words,
            horizontalalignment="center",
            verticalalignment="center",
            fontsize=8.5,
            color=box.ink,
            bbox={"boxstyle": box.outline, "facecolor": box.fill, "edgecolor": edge_colour, "linewidth": 0.5},
        )
