"""The tables that a model or a command refers to, and a record of every file read."""

import io
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from agjax.core.errors import InputError, located
from agjax.core.tables import Reading, TableReference, header_key
from agjax.files.extracting import read_extract
from agjax.files.paths import with_forward_slashes
from agjax.files.tables.accounts import accounts_table
from agjax.files.tables.extract import Extract
from agjax.files.tables.frames import frame_extract
from agjax.files.tables.outline import find_header, header_texts
from agjax.files.tables.readings import close, without_repeats
from agjax.files.tables.reference import table_file
from agjax.files.tables.series import series_table
from agjax.files.tables.table import Table
from agjax.files.text import opened, stream_checksum


@dataclass
class Source:
    """A model file as a family's builder sees it. This is what `agjax.core.family.ModelFile` describes.

    Attributes:
        folder: What the paths of tables are relative to.
        inputs: The SHA-256 of each file read so far, by its full path.
        text: The model file itself.
        mentioned: Every name or pattern that is overridden or drawn.
        parameters: The file's table [parameters].
        readings: How the model's own workbook was read, if it is one.
        may_read_files: Whether it may refer to tables at all.
    """

    folder: Path = Path()
    inputs: dict[str, str] = field(default_factory=dict)
    text: str = ""
    mentioned: list[str] = field(default_factory=list)
    parameters: dict[str, Any] = field(default_factory=dict)
    readings: list[Reading] = field(default_factory=list)
    may_read_files: bool = True
    _tables: list[Table] = field(default_factory=list)

    def line_of(self, passage: str) -> int:
        """The line of the model file on which a passage starts, or 1 if it is not found there."""
        start = max(self.text.find(passage), 0)
        return self.text.count("\n", 0, start) + 1

    def table(self, reference: TableReference, expected: Iterable[str] = ()) -> Table:
        """Read a path, a `{ file, sheet, ... }` table, or a DataFrame."""
        extract = self.extract(reference)
        extract.given.refuse_keys_for_series()
        return self._kept(Table.find(extract, expected))

    def series(self, reference: TableReference, expected: Iterable[str] = (), sets: Collection[str] = ()) -> Table:
        """Read series in any layout, as a row for each period and a column for each series."""
        return self._kept(series_table(self.extract(reference), list(expected), sets))

    def accounts(self, reference: TableReference, expected: Iterable[str] = ()) -> Table:
        """Read a table of accounts, as a column of names, a column of descriptions, and then numbers."""
        extract = self.extract(reference)
        extract.given.refuse_keys_for_series()
        return self._kept(accounts_table(extract, expected))

    def extract(self, reference: TableReference) -> Extract:
        """The rows that a reference picks out."""
        if hasattr(reference, "to_numpy"):  # a DataFrame, known without importing pandas
            return frame_extract(reference)
        given = table_file(reference)
        if not self.may_read_files:
            raise InputError(
                f'it refers to the file "{given.file}", and an uploaded model may read no other file. '
                "Start agjax explore with this model instead."
            )
        path = self.folder / with_forward_slashes(given.file)
        with located(given.file), opened(path, "bytes in a filtered table") as file:
            seekable = file if file.seekable() else io.BytesIO(file.read())  # as a pipe is not
            self.inputs[str(path.resolve())] = stream_checksum(seekable)
            seekable.seek(0)
            return read_extract(seekable, given)

    def _kept(self, table: Table) -> Table:
        self._tables.append(table)
        return table

    def close(self) -> tuple[Reading, ...]:
        """Once the model is built, report what it has left unread, and say how each table was read."""
        return (*self.readings, *map(close, without_repeats(self._tables)))


@contextmanager
def read_table(reference: TableReference, headers: Collection[str], series: Collection[str]) -> Iterator[Table]:
    """Read a table that belongs to no model file. This is `agjax.core.tables.open_table`."""
    extract = Source().extract(reference)
    given = extract.given
    header = find_header(extract, [*headers, *series])
    has_a_header = not set(headers).isdisjoint(map(header_key, header_texts(header)))
    if series and (given.series or given.value or not has_a_header):
        table = series_table(extract, series, sets=())
    else:
        given.refuse_keys_for_series()
        table = Table.under(extract, header, [*headers], names=series)
    yield table
    close(table, can_ignore=False)
