"""The tables that a model or a command refers to, and a record of every file read."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple

from agjax.core.errors import InputError, listing, located, suggest
from agjax.core.spec import Spec
from agjax.core.tables import TableReference, header_key
from agjax.files.har.reading import header_grid, is_har, read_header
from agjax.files.tables.accounts import accounts_table
from agjax.files.tables.delimited import text_grid
from agjax.files.tables.frames import frame_table
from agjax.files.tables.grids import Grid, within_range
from agjax.files.tables.table import Table
from agjax.files.tables.xls import OLD_OFFICE_SIGNATURE, old_workbook_grids
from agjax.files.tables.xlsx import is_workbook, workbook_grids
from agjax.files.text import checksum, decode, read_bytes


class TableFile(Spec):
    """The long way to name a table."""

    file: str
    sheet: str | None = None
    header: str | None = None  # of a HAR file
    range: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None


class _Cells(NamedTuple):
    """A grid, with its name for messages and what lay between its cells."""

    name: str
    grid: Grid
    delimiter: str = ""


@dataclass
class Source:
    """A model file as a family's builder sees it. This is what `agjax.core.family.ModelFile` describes.

    Attributes:
        folder: What the paths of tables are relative to.
        inputs: The SHA-256 of each file read so far, by its full path.
        text: The model file itself.
        mentioned: Every name or pattern that is overridden or drawn.
        parameters: The file's table [parameters].
    """

    folder: Path = Path()
    inputs: dict[str, str] = field(default_factory=dict)
    text: str = ""
    mentioned: list[str] = field(default_factory=list)
    parameters: dict[str, Any] = field(default_factory=dict)

    def line_of(self, passage: str) -> int:
        """The line of the model file on which a passage starts, or 1 if it is not found there."""
        start = max(self.text.find(passage), 0)
        return self.text.count("\n", 0, start) + 1

    def table(self, reference: TableReference, expected: Iterable[str] = ()) -> Table:
        """Read a path, a `{ file, sheet, ... }` table, or a DataFrame."""
        if _is_frame(reference):
            return frame_table(reference)
        given = _table_file(reference)
        name, grid, delimiter = self._cells(given)
        return Table.find(name, grid, expected, delimiter=delimiter, decimal=given.decimal)

    def accounts(self, reference: TableReference, expected: Iterable[str] = ()) -> Table:
        """Read a table of accounts, as a column of names, a column of descriptions, and then numbers."""
        if _is_frame(reference):
            plain = frame_table(reference)
            return accounts_table(plain.name, [list(plain.header), *plain.rows], expected, delimiter="", decimal=None)
        given = _table_file(reference)
        name, grid, delimiter = self._cells(given)
        return accounts_table(name, grid, expected, delimiter, given.decimal)

    def _cells(self, given: TableFile) -> _Cells:
        path = self.folder / with_forward_slashes(given.file)
        with located(given.file):
            raw = read_bytes(path, "bytes in a table")
            self.inputs[str(path.resolve())] = checksum(raw)
            cells = _cells_in(raw, given)
            return cells._replace(grid=within_range(cells.grid, given.range)) if given.range else cells


def _is_frame(reference: object) -> bool:
    """Whether it is a DataFrame, without importing pandas."""
    return hasattr(reference, "to_numpy")


def _cells_in(raw: bytes, given: TableFile) -> _Cells:
    """A file is known by its first bytes, whatever its name."""
    if is_har(raw):
        header = read_header(raw, given.header or given.sheet)
        return _Cells(f"{given.file}: header {header.name}", header_grid(header))
    if given.header is not None:
        raise InputError('it is not a HAR file, so it has no "header". For a part of it, give a sheet or a range.')
    if raw.startswith(OLD_OFFICE_SIGNATURE):
        grids = old_workbook_grids(raw)
    elif is_workbook(raw):
        grids = workbook_grids(raw)
    else:
        return _Cells(given.file, *text_grid(decode(raw, given.file, given.encoding)))
    sheet = _pick_sheet(grids, given.sheet)
    return _Cells(f"{given.file}: sheet {sheet}", grids[sheet])


def read_table(reference: TableReference, expected: Iterable[str] = ()) -> Table:
    """Read a table that belongs to no model file."""
    return Source().table(reference, expected)


def with_forward_slashes(path: str) -> str:
    """A path that works everywhere, even if it was written on Windows."""
    return path.replace("\\", "/")


def _table_file(reference: object) -> TableFile:
    """A reference to a file, in its long form."""
    if isinstance(reference, dict):
        return TableFile.parse(reference)
    if isinstance(reference, str | os.PathLike):
        return TableFile.parse({"file": os.fspath(reference)})
    raise InputError(f"expected the name of a CSV or xlsx file in quotes, not {reference!r:.40}.")


def _pick_sheet(grids: dict[str, Grid], wanted: str | None) -> str:
    """The name of the wanted sheet or, if none is named, of the only one that is not empty."""
    used = [name for name, grid in grids.items() if any(cell != "" for row in grid for cell in row)]
    found = [name for name in used if wanted is None or header_key(name) == header_key(wanted)]
    if len(found) == 1:
        return found[0]
    if wanted is not None:
        raise InputError(f'it has no sheet "{wanted}". {suggest(wanted, used)}')
    if not found:
        raise InputError("it is empty. It needs a row of headers, then the data.")
    raise InputError(f'it has several sheets ({listing(used)}). Name one: {{ file = "...", sheet = "{found[0]}" }}.')
