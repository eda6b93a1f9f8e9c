"""A HAR file's arrays, and one of them as a grid."""

import itertools
import math
import struct
from collections.abc import Iterator

import numpy as np
from jaxtyping import Float

from agjax.core.errors import InputError, listing, suggest
from agjax.files.har.header import DESCRIPTION_WIDTH, FULL_NAMES, LABEL_WIDTH, NAME_WIDTH, Axis, Header
from agjax.files.tables.grids import Cell, Grid, refuse_too_many_cells

_SIGNATURE = struct.pack("<i", NAME_WIDTH)
_LAHEY_SIGNATURE = b"\xfd"  # of an older form of record, which we do not read
_WORD = 4  # bytes in a number, and in the padding that starts a record
_NUMERIC_KINDS = ("RE", "RL", "2R", "2I")
_HAS_LABELS = "k"  # the status of an axis whose elements are listed


def is_har(raw: bytes) -> bool:
    """Whether a file starts with the record of a header's name."""
    if raw.startswith(_LAHEY_SIGNATURE + b"\x10"):
        raise InputError("this HAR file is in Lahey's old form. Open it in ViewHAR and save it again.")
    return raw.startswith(_SIGNATURE) and raw[8:12] == _SIGNATURE


def _records(raw: bytes) -> Iterator[bytes]:
    start = 0
    while start < len(raw):
        (length,) = struct.unpack_from("<i", raw, start)
        end = start + _WORD + length
        if length < _WORD or raw[end : end + _WORD] != raw[start : start + _WORD]:
            raise ValueError("a record is cut short")
        yield raw[start + _WORD : end]
        start = end + _WORD


def _words(record: bytes, count: int, start: int = 0) -> tuple[int, ...]:
    return struct.unpack_from(f"<{count}i", record, start)


def _texts(raw: bytes, width: int) -> list[str]:
    """Pieces of text of one width. Full names are in UTF-8, and GEMPACK's own text is in Latin-1."""
    texts = []
    for start in range(0, len(raw), width):
        piece = raw[start : start + width]
        try:
            texts.append(piece.decode().strip())
        except UnicodeDecodeError:
            texts.append(piece.decode("latin-1").strip())
    return texts


class _Stored:
    """A header's records, without their padding. Its numbers are read only if they are wanted."""

    def __init__(self, name: str, records: list[bytes]) -> None:
        first, *self.records = records
        self.name = name
        self.kind = first[:2].decode("latin-1")
        self.is_sparse = first[2:6] == b"SPSE"
        (self.description,) = _texts(first[6 : 6 + DESCRIPTION_WIDTH], DESCRIPTION_WIDTH)
        (rank,) = _words(first, 1, 6 + DESCRIPTION_WIDTH)
        self.shape = _words(first, rank, 6 + DESCRIPTION_WIDTH + _WORD)

    def texts(self) -> list[str]:
        return _list_of_texts(iter(self.records), width=self.shape[1])

    def header(self) -> Header:
        refuse_too_many_cells(math.prod(self.shape))
        records = iter(self.records)
        axes = _named_axes(records, self.shape) if self.kind == "RE" else _numbered_axes(self.shape)
        if self.kind in ("2R", "2I"):
            values = _matrix(records, self.shape, "<f4" if self.kind == "2R" else "<i4")
        elif self.is_sparse:
            values = _sparse_array(records, self.shape)
        else:
            values = _full_array(records, self.shape)
        if np.isnan(values).any():
            raise ValueError("some numbers are missing")
        return Header(self.name, self.description, axes, values.reshape([len(axis.labels) for axis in axes]))


def _list_of_texts(records: Iterator[bytes], width: int) -> list[str]:
    """Each record says how many records are left, itself included, and then gives two counts and its texts."""
    texts = []
    for record in records:
        texts += _texts(record[3 * _WORD :], width)
        if _words(record, 1) == (1,):
            break
    return texts


def _numbers(count: int) -> list[str]:
    return [str(number + 1) for number in range(count)]


def _numbered_axes(shape: tuple[int, ...]) -> list[Axis]:
    return [Axis(f"axis{place + 1}", _numbers(size)) for place, size in enumerate(shape) if size > 1]


def _named_axes(records: Iterator[bytes], shape: tuple[int, ...]) -> list[Axis]:
    """One record names the sets. The elements of each distinct set follow it."""
    record = next(records)
    _, _, rank = _words(record, 3)
    start = 4 * _WORD + LABEL_WIDTH  # after the name of the coefficient
    end = start + rank * LABEL_WIDTH
    statuses = record[end : end + rank].decode("latin-1")
    labels: dict[str, list[str]] = {}
    axes = []
    for name, status, size in zip(_texts(record[start:end], LABEL_WIDTH), statuses, shape, strict=False):
        if status == _HAS_LABELS and name not in labels:
            labels[name] = _list_of_texts(records, LABEL_WIDTH)
        axes.append(Axis(name, labels[name] if status == _HAS_LABELS else _numbers(size)))
    return axes or _numbered_axes(shape)


def _fill(values: np.ndarray, bounds: tuple[int, ...], raw: bytes, number: str) -> None:
    """Fill the part of an array that lies between a first and a last index, from one, on each axis."""
    part = values[tuple(slice(first - 1, last) for first, last in zip(bounds[::2], bounds[1::2], strict=True))]
    part[...] = np.frombuffer(raw, number).reshape(part.shape, order="F")


def _matrix(records: Iterator[bytes], shape: tuple[int, ...], number: str) -> Float[np.ndarray, "*axis"]:
    values = np.full(shape, np.nan)
    for record in records:
        _fill(values, _words(record, 4, 3 * _WORD), record[7 * _WORD :], number)
    return values


def _full_array(records: Iterator[bytes], shape: tuple[int, ...]) -> Float[np.ndarray, "*axis"]:
    """After a record of its shape, each part has a record of its bounds and one of its numbers."""
    values = np.full(shape, np.nan)
    next(records)
    for bounds in records:
        _fill(values, _words(bounds, 2 * len(shape), _WORD), next(records)[_WORD:], "<f4")
    return values


def _sparse_array(records: Iterator[bytes], shape: tuple[int, ...]) -> Float[np.ndarray, "*axis"]:
    """After a record of counts, each record has the places of some numbers, from one, and then the numbers."""
    values = np.zeros(math.prod(shape))
    (unread,) = _words(next(records), 1)
    for record in records:
        _, _, count = _words(record, 3)
        places = np.frombuffer(record, "<i4", count, 3 * _WORD)
        values[places - 1] = np.frombuffer(record, "<f4", count, (3 + count) * _WORD)
        unread -= count
    if unread:
        raise ValueError("some numbers are missing")
    return values.reshape(shape, order="F")


def _stored_headers(raw: bytes) -> list[_Stored]:
    named: list[tuple[str, list[bytes]]] = []
    for record in _records(raw):
        if len(record) == NAME_WIDTH:
            named.append((record.decode("latin-1").strip(), []))
        else:
            named[-1][1].append(record[_WORD:])
    return [_Stored(name, records) for name, records in named]


def _pick(headers: list[_Stored], wanted: str | None) -> _Stored:
    """The array of this name or, if none is named, the only one."""
    arrays = {header.name.upper(): header for header in headers if header.kind in _NUMERIC_KINDS}
    if wanted is not None and wanted.strip().upper() not in arrays:
        raise InputError(f'it has no array of numbers "{wanted}". {suggest(wanted, arrays)}')
    if wanted is None and len(arrays) != 1:
        raise InputError(
            f"it has {len(arrays)} arrays of numbers ({listing(arrays)}). "
            f'Name one: {{ file = "...", header = "{next(iter(arrays), "NAME")}" }}.'
        )
    return arrays[wanted.strip().upper()] if wanted else next(iter(arrays.values()))


def read_header(raw: bytes, wanted: str | None) -> Header:
    """One array, with any labels that were shortened for GEMPACK made whole again."""
    try:
        headers = _stored_headers(raw)
        header = _pick(headers, wanted).header()
        full_names = {
            other.description.removeprefix(FULL_NAMES): other.texts()
            for other in headers
            if other.description.startswith(FULL_NAMES)
        }
    except InputError:
        raise
    except (ValueError, IndexError, StopIteration, struct.error):
        raise InputError("this HAR file is damaged or cut short. Save it again from ViewHAR.") from None
    axes = []
    for axis in header.axes:
        whole = full_names.get(axis.name, ())
        axes.append(Axis(axis.name, whole) if len(whole) == len(axis.labels) else axis)
    return header._replace(axes=axes)


def header_grid(header: Header) -> Grid:
    """The last axis runs across, and each other axis is a column of labels. A lone axis runs down."""
    if len(header.axes) > 1:
        *down, across = header.axes
    else:
        down = list(header.axes)
        across = Axis("", [header.name])
    shortest = header.values.astype(np.float32).astype(str).astype(float)  # so that 0.1 is not 0.10000000149
    rows = shortest.reshape(-1, len(across.labels)).tolist()
    top: list[Cell] = [*(axis.name for axis in down), *across.labels]
    labels = itertools.product(*(axis.labels for axis in down))
    return [top, *([*names, *row] for names, row in zip(labels, rows, strict=True))]
