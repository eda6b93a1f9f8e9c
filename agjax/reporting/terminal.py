"""Tables for the terminal, within 100 columns. This module imports nothing heavy, because `agjax --help` loads it.

A table that would be wider gives up room step by step, until it fits. Its notes go below it. The names that rows share
become headings over them. Headers wrap, labels go under their names, and long names fold. In the end its columns of
numbers are dealt among several tables.
"""

import textwrap
from collections.abc import Iterator, Sequence
from itertools import groupby, zip_longest
from typing import TYPE_CHECKING, NamedTuple

from agjax.core.labels import LABEL_COLUMNS
from agjax.reporting.cells import TextColumn, text_table

if TYPE_CHECKING:
    import pandas as pd

WIDTH = 100
MOST_ROWS = 60

_GAP = "  "
_RULE = "\N{BOX DRAWINGS LIGHT HORIZONTAL}"
_NARROWEST_NAME = 32
_NARROWEST_TEXT = 8
# The columns that may become a heading, from the most to the fewest.
_HEADINGS = (
    ("scenario", "variable", "label", "period", "unit"),
    ("scenario", "variable", "label", "unit"),
    ("scenario",),
    ("variable", "label", "period", "unit"),
)


def render(frame: "pd.DataFrame", most_rows: int = MOST_ROWS) -> str:
    """A table in aligned columns. Nothing in it is cut short."""
    shown = text_table(frame, most_rows)
    table = _Table(shown.columns, headings=[""] * len(shown.rows), notes=[])
    for give_up_room in (_notes_below, _shared_names_above, _headers_wrapped, _labels_under_names):
        if not _fits([_width(column) for column in table.columns]):
            table = give_up_room(table)
    blocks = [list(_lines(columns, table.headings)) for columns in _dealt(table.columns)]
    blocks += [[line for note in table.notes for line in wrapped(note)]] if table.notes else []
    lines = [line for block in blocks for line in ("", *block)][1:]
    if shown.rows_left_out:
        lines.append(f"... and {shown.rows_left_out:,} more rows.")
    return "".join(f"{line.rstrip()}\n" for line in lines)


def wrapped(prose: str) -> list[str]:
    return textwrap.wrap(prose, WIDTH, break_on_hyphens=False)


class _Table(NamedTuple):
    columns: list[TextColumn]  # whose cells and headers may have several lines
    headings: list[str]  # for each row
    notes: list[str]

    def named(self, *headers: str) -> list[TextColumn]:
        return [column for column in self.columns if column.header in headers]

    def without(self, *headers: str) -> "_Table":
        return self._replace(columns=[column for column in self.columns if column.header not in headers])

    def joined(self, *headers: str) -> list[str]:
        """Each row's cells in some columns, as one text."""
        return [
            ", ".join(filter(None, (column.cells[row] for column in self.named(*headers))))
            for row in range(len(self.headings))
        ]


def _notes_below(table: _Table) -> _Table:
    about = zip(table.joined("scenario", "parameter"), table.joined("note"), strict=True)
    return table.without("note")._replace(notes=[f"{row}: {note}." for row, note in about if note])


def _shared_names_above(table: _Table) -> _Table:
    """As many as leave two rows under each heading, on average."""
    for headers in _HEADINGS:
        headings = table.joined(*headers)
        if len(list(groupby(headings))) <= max(len(headings) / 2, 1):
            return table.without(*headers)._replace(headings=headings)
    return table


def _headers_wrapped(table: _Table) -> _Table:
    return table._replace(
        columns=[column._replace(header=column.header.strip().replace(" ", "\n")) for column in table.columns]
    )


def _labels_under_names(table: _Table) -> _Table:
    for of_names, of_labels in LABEL_COLUMNS.items():
        if (names := table.named(of_names)) and (labels := table.named(of_labels)):
            cells = [
                f"{name}\n{_GAP}{label}".rstrip() for name, label in zip(names[0].cells, labels[0].cells, strict=True)
            ]
            columns = [column._replace(cells=cells) if column is names[0] else column for column in table.columns]
            table = table._replace(columns=columns).without(of_labels)
    return table


def _length(line: str) -> int:
    """In the terminal's columns, of which some letters take two."""
    from rich.cells import cell_len

    return cell_len(line)


def _width(column: TextColumn) -> int:
    return max(_length(line) for text in (column.header, *column.cells) for line in text.split("\n"))


def _fits(widths: Sequence[int]) -> bool:
    return sum(widths) + len(_GAP) * (len(widths) - 1) <= WIDTH


def _least_width(column: TextColumn) -> int:
    return min(_width(column), _NARROWEST_NAME)


def _dealt(columns: list[TextColumn]) -> list[list[TextColumn]]:
    """As few tables as will fit, each with all the columns of text."""
    of_text = [place for place, column in enumerate(columns) if not column.is_numeric]
    hands: list[list[int]] = [[]]
    for place in (place for place, column in enumerate(columns) if column.is_numeric):
        if hands[-1] and not _fits([_least_width(columns[each]) for each in (*of_text, *hands[-1], place)]):
            hands.append([])
        hands[-1].append(place)
    return [[columns[place] for place in sorted([*of_text, *hand])] for hand in hands]


def _fitted_widths(columns: list[TextColumn]) -> list[int]:
    """The widest column gives way first. No number is ever folded."""
    widths = [_width(column) for column in columns]
    floors = [_least_width(column) if column.is_numeric else _NARROWEST_TEXT for column in columns]
    while not _fits(widths) and (loose := [place for place, floor in enumerate(floors) if widths[place] > floor]):
        widths[max(loose, key=widths.__getitem__)] -= 1
    return widths


def _lines(columns: list[TextColumn], headings: Sequence[str]) -> Iterator[str]:
    widths = _fitted_widths(columns)

    def row(texts: Sequence[str]) -> Iterator[str]:
        folded = [_folded(text, width) for text, width in zip(texts, widths, strict=True)]
        for parts in zip_longest(*folded, fillvalue=""):
            yield _GAP.join(map(_padded, parts, widths, columns))

    yield from row([column.header for column in columns])
    yield _RULE * (sum(widths) + len(_GAP) * (len(widths) - 1))
    for number, heading in enumerate(headings):
        if heading and (not number or heading != headings[number - 1]):
            yield from [""] * bool(number) + wrapped(f"{heading}:")
        yield from row([column.cells[number] for column in columns])


def _folded(text: str, width: int) -> list[str]:
    lines = []
    for line in text.split("\n"):
        letters = max(width * len(line) // max(_length(line), 1), len(_GAP) + 1)
        lines += textwrap.wrap(line, letters, subsequent_indent=_GAP) if _length(line) > width else [line]
    return lines


def _padded(text: str, width: int, column: TextColumn) -> str:
    room = " " * (width - _length(text))
    return room + text if column.is_numeric else text + room
