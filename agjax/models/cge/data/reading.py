"""Reading an economy's tables, in whichever form the file names, into a database."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from agjax.core.errors import InputError, listing, located, warn
from agjax.core.family import ModelFile
from agjax.core.names import pick
from agjax.core.static import Static
from agjax.models.cge.data import input_output
from agjax.models.cge.data.aggregation import aggregated, read_mapping
from agjax.models.cge.data.database import Database
from agjax.models.cge.data.matrix import Matrix, Spelling, grouped_matrices, one_matrix
from agjax.models.cge.data.sam import from_sam
from agjax.models.cge.data.settling import settle
from agjax.models.cge.spec import CgeSpec

_KEYS = ("sam", "io_table", "use", "trade", "supply", "value_added")
_MOVES_SHOWN = 3
_UNMOVED = 1e-9  # a smaller share of a cell is not reported


class Saved(NamedTuple):
    """A matrix as it is used, after any balancing, and its values as they were saved."""

    key: str  # in the model file
    group: str  # its region or commodity, if the table has two columns of names
    matrix: Matrix
    values: Float[np.ndarray, "_row _column"]


@dataclass(frozen=True, eq=False, repr=False)
class Tables(Static):
    """All that were read."""

    saved: Sequence[Saved]


@dataclass
class _Reader:
    """Reads the tables that the file names, and keeps each as it was saved."""

    spec: CgeSpec
    file: ModelFile
    spell: Spelling
    saved: list[Saved] = field(default_factory=list)

    def one(self, key: str) -> Matrix:
        with located(key):
            table = self.file.accounts(getattr(self.spec, key), list(self.spell.known))
            matrix = one_matrix(table, self.spell, self.spec.blank_is_zero)
        self.saved.append(Saved(key, "", matrix, matrix.values.copy()))
        return matrix

    def grouped(self, key: str) -> dict[str, Matrix]:
        with located(key):
            table = self.file.table(getattr(self.spec, key), list(self.spell.known))
            matrices = grouped_matrices(table, self.spell, self.spec.blank_is_zero)
        self.saved += [Saved(key, group, matrix, matrix.values.copy()) for group, matrix in matrices.items()]
        return matrices


def _as_read(spec: CgeSpec, read: _Reader) -> Database:
    match [key for key in _KEYS if getattr(spec, key) is not None]:
        case ["sam"]:
            return from_sam(read.one("sam"), spec)
        case ["io_table"]:
            return input_output.from_io_table(read.one("io_table"), spec)
        case ["use", "trade"]:
            return input_output.from_regions(read.grouped("use"), read.grouped("trade"), spec)
        case ["use", "supply"]:
            return input_output.from_supply_and_use(read.one("supply"), read.one("use"), spec)
        case ["use", "value_added"]:
            return input_output.from_sources(read.grouped("use"), read.one("value_added"), None, spec)
        case ["use", "supply", "value_added"]:
            return input_output.from_sources(read.grouped("use"), read.one("value_added"), read.one("supply"), spec)
        case _:
            raise InputError(
                'name the tables: sam = "FILE", or io_table = "FILE", or use with one of supply, value_added and trade.'
            )


def _report_moves(tables: list[Saved]) -> None:
    """Say how many cells balancing moved, and which moved most."""
    moves = []
    for _, group, matrix, saved in tables:
        change = np.abs(matrix.values - saved)
        for row, column in np.argwhere(change > _UNMOVED * np.abs(saved)):
            cell = " ".join(filter(None, (group, f"{matrix.columns[column]} to {matrix.rows[row]}")))
            text = f"{cell}, from {saved[row, column]:,.6g} to {matrix.values[row, column]:,.6g}"
            moves.append((change[row, column], change[row, column] / abs(saved[row, column]), text))
    if not moves:
        return
    share = sum(amount for amount, _, _ in moves) / sum(np.abs(table.values).sum() for table in tables)
    largest = [text for _, _, text in sorted(moves, reverse=True)[:_MOVES_SHOWN]]
    _, _, most_for_its_size = max(moves, key=lambda move: move[1])
    warn(
        f"balancing moved {len(moves):,} cells, by {100 * share:.2g}% of all payments. Most: {'; '.join(largest)}. "
        f"Most for its size: {most_for_its_size}. agjax accounts lists every cell.",
        place=tables[0].matrix.name,
    )


def read_database(spec: CgeSpec, file: ModelFile) -> tuple[Database, Tables]:
    """The database, and the tables behind it."""
    listed = [name for _, names in spec.accounts for name in names]
    written = [*spec.makes.values(), *spec.makes, *spec.belongs_to.values(), *spec.belongs_to, *listed]
    read = _Reader(spec, file, Spelling(written))
    data = _as_read(spec, read)
    accounts = list(dict.fromkeys(name for table in read.saved for name in (table.group, *table.matrix.accounts)))
    if spec.makes and spec.trade is None and (spec.value_added is None or spec.supply is not None):
        warn("makes: these tables say what each industry makes, so [makes] is not used. Remove it.")
    with located("belongs_to"):
        owned = pick("account", [*spec.accounts.exports, *spec.accounts.factor_taxes], accounts)
        pick("account of exports or of a factor tax", spec.belongs_to, owned)
    _report_moves(read.saved)
    source = listing(dict.fromkeys(table.matrix.name for table in read.saved)).replace(", ", " and ")

    if spec.import_use is not None:
        if spec.sam is None and (spec.supply is None or spec.value_added is not None):
            raise InputError("import_use: it goes with a sam, or with supply and use tables. Remove it.")
        input_output.add_import_use(data, read.one("import_use"), spec.accounts)
    if spec.aggregate is not None:
        with located("aggregate"):
            data = aggregated(data, read_mapping(spec.aggregate, list(filter(None, accounts)), file))
    settle(data, source)
    return data, Tables(read.saved)
