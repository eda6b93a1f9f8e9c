"""Figures in one style, made without pyplot so that no global state changes and no screen is needed."""

import io
import math
import textwrap
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from jaxtyping import Int
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import ArrayLike

from agjax.core.atomic import replacing
from agjax.reporting.colours import GREY, GRID_GREY
from agjax.reporting.colours import colour as colour

# Font sizes and widths of lines, in points.
SMALL_FONT = 8
_LABEL_FONT = 9
_TITLE_FONT = 10
LINE_WIDTH = 1.4
RULE_WIDTH = 0.8

# Sizes of a figure, in inches.
_FIGURE_WIDTH = 9
NARROW_WIDTH = 3.9  # for a phone
_ROOM_FOR_LEGEND = 0.5

_DOTS_PER_INCH = 150

MOST_TICKS = 6
_MOST_LEGEND_COLUMNS = 5
_MOST_LINES_IN_A_LABEL = 4
_LEGEND_LINE_HEIGHT = 0.2  # inches
_LEGEND_ROOM = 110  # characters across

_IS_NARROW = ContextVar("is_narrow", default=False)


@contextmanager
def narrow() -> Iterator[None]:
    """Figures made in this block suit a phone: their panels are in one column, and their words wrap sooner."""
    token = _IS_NARROW.set(True)
    try:
        yield
    finally:
        _IS_NARROW.reset(token)


def is_narrow() -> bool:
    return _IS_NARROW.get()


def room(in_a_wide_figure: int) -> int:
    """A number of characters or of ticks."""
    return round(in_a_wide_figure * NARROW_WIDTH / _FIGURE_WIDTH) if is_narrow() else in_a_wide_figure


class Picture(Figure):
    """A figure that a notebook can show, although pyplot does not know of it."""

    def _repr_png_(self) -> bytes:
        return png(self)


def text(label: object, width: int = 0) -> str:
    """A user's text as a label, wrapped at any `width` in characters. A dollar sign does not start a formula."""
    characters = [character if character.isprintable() or character == "\n" else " " for character in str(label)]
    plain = "".join(characters)
    if width:
        plain = textwrap.fill(plain, width, max_lines=_MOST_LINES_IN_A_LABEL, placeholder="...")
    return plain.replace("$", r"\$")


def panels(
    count: int, columns: int = 2, height: float = 2.7, *, notice: str = "", **options: Any
) -> tuple[Figure, list[Axes]]:
    """An empty figure and its panels, row by row.

    Args:
        count: The number of panels.
        columns: The most panels in a row.
        height: The height of a row, in inches.
        notice: Small print for the foot of the figure.
        **options: Passed to matplotlib's `Figure.subplots`.
    """
    columns = 1 if is_narrow() else min(columns, count)
    if is_narrow():
        options.pop("sharey", None)
    rows = math.ceil(count / columns)
    figure = Picture(
        figsize=(NARROW_WIDTH if is_narrow() else _FIGURE_WIDTH, rows * height + _ROOM_FOR_LEGEND), layout="constrained"
    )
    grid = list(figure.subplots(rows, columns, squeeze=False, **options).ravel())
    for spare in grid[count:]:
        spare.remove()
    for axes in grid[:count]:
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(labelsize=_LABEL_FONT)
        axes.set_axisbelow(True)
    if notice:
        figure.supxlabel(text(notice, width=room(130)), fontsize=SMALL_FONT, color=GREY)
    return figure, grid[:count]


def label(axes: Axes, title: str = "", x: str = "", y: str = "") -> None:
    """Give a panel its title, and labels for its x and y axes."""
    has_long_ticks = is_narrow() and max((len(tick.get_text()) for tick in axes.get_yticklabels()), default=0) > 10
    axes.set_title(text(title, width=24 if has_long_ticks else _title_room(axes)), fontsize=_TITLE_FONT, loc="left")
    axes.set_xlabel(text(x, width=28 if has_long_ticks else 44), fontsize=_LABEL_FONT)
    axes.set_ylabel(text(y, width=28), fontsize=_LABEL_FONT)


def _title_room(axes: Axes) -> int:
    """In characters."""
    grid = axes.get_gridspec()
    return 40 if is_narrow() else min(96 // (grid.ncols if grid else 1), 66)


def plain_grid(axes: Axes) -> None:
    """Faint lines across, at numbers that are written in full."""
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.grid(axis="y", color=GRID_GREY)


def line(axes: Axes, places: ArrayLike, values: ArrayLike, ink: str, **style: Any) -> Artist:
    (drawn,) = axes.plot(places, values, color=ink, linewidth=LINE_WIDTH, **style)
    return drawn


def rule_at_zero(axes: Axes) -> None:
    """A line across at zero, if that is within the panel."""
    low, high = axes.get_ylim()
    if low < 0 < high:
        axes.axhline(0, color=GREY, linewidth=RULE_WIDTH)


def over_time(axes: Axes, periods: Sequence[str], title: str, unit: str) -> Int[np.ndarray, " period"]:
    """Label a panel with periods, and return their places on it."""

    def period_at(place: float, _tick_number: int) -> str:
        return text(periods[int(place)]) if 0 <= place < len(periods) else ""

    axes.xaxis.set_major_locator(MaxNLocator(MOST_TICKS, integer=True))
    axes.xaxis.set_major_formatter(FuncFormatter(period_at))
    plain_grid(axes)
    are_dates = all(period[:4].isdigit() and len(period) >= 4 for period in map(str, periods))
    label(axes, title=title, x="" if are_dates else "period", y=unit)
    return np.arange(len(periods))


def legend(figure: Figure, entries: Mapping[str, Artist]) -> None:
    """Add a key above the panels, unless there is only one thing to name."""
    if len(entries) <= 1:
        return
    labels = [text(name, width=46) for name in entries]
    longest = max(len(part) for each in labels for part in each.splitlines() or [""])
    columns = int(np.clip(room(_LEGEND_ROOM) // (longest + 6), 1, min(len(entries), _MOST_LEGEND_COLUMNS)))
    further_rows = math.ceil(len(entries) / columns) - 1
    figure.set_figheight(figure.get_figheight() + _LEGEND_LINE_HEIGHT * further_rows)
    figure.legend(
        list(entries.values()),
        labels,
        loc="outside upper center",
        ncols=columns,
        frameon=False,
        fontsize=_LABEL_FONT,
    )


def svg(figure: Figure) -> bytes:
    """A figure as SVG, with the same bytes every time.

    Text stays text, so a browser can draw any script in its own fonts, and a glyph that ours lack does not matter.
    """
    buffer = io.BytesIO()
    no_metadata = dict.fromkeys(("Date", "Creator", "Format", "Type"))
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "agjax"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph")
        figure.savefig(buffer, format="svg", metadata=no_metadata)
    return buffer.getvalue()


def png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=_DOTS_PER_INCH)
    return buffer.getvalue()


def save(figure: Figure, path: Path) -> None:
    """Write a figure in the format that the path's ending names."""
    with replacing(path) as draft:
        if path.suffix.lower() == ".svg":
            draft.write_bytes(svg(figure))
        else:
            figure.savefig(draft, dpi=_DOTS_PER_INCH)
