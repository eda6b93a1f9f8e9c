"""Labelled arrays as a HAR file."""

import itertools
import re
import struct
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from agjax.core.atomic import replacing
from agjax.files.har.header import (
    DESCRIPTION_WIDTH,
    FULL_NAMES,
    LABEL_WIDTH,
    MOST_AXES,
    NAME_WIDTH,
    PADDING,
    Axis,
    Header,
)

_NOT_IN_A_LABEL = re.compile(r"[^A-Za-z0-9_]")
_MOST_BYTES = 30_000  # of text or numbers in one record, which is about what GEMPACK itself writes


def short_labels(labels: Iterable[str], width: int = LABEL_WIDTH) -> list[str]:
    """Labels that GEMPACK accepts: short, starting with a letter, and distinct whatever their letter case."""
    taken: dict[str, str] = {}
    unused_endings: dict[str, Iterator[str]] = defaultdict(lambda: itertools.chain([""], map(str, itertools.count(2))))
    for label in labels:
        plain = _NOT_IN_A_LABEL.sub("_", label)
        plain = plain if plain[:1].isalpha() else f"x{plain}"
        endings = unused_endings[plain[:width].upper()]
        candidates = (plain[: width - len(ending)] + ending for ending in endings)
        short = next(candidate for candidate in candidates if candidate.upper() not in taken)
        taken[short.upper()] = short
    return list(taken.values())


def _words(*numbers: int) -> bytes:
    return struct.pack(f"<{len(numbers)}i", *numbers)


def _text(text: str, width: int) -> bytes:
    return text.encode()[:width].ljust(width)


def _opening(kind: str, description: str, shape: Sequence[int]) -> bytes:
    return kind.encode() + b"FULL" + _text(description, DESCRIPTION_WIDTH) + _words(len(shape), *shape)


def _list_of_texts(texts: Sequence[str], width: int) -> Iterator[bytes]:
    each = max(_MOST_BYTES // width, 1)
    parts = [texts[start : start + each] for start in range(0, len(texts), each)]
    for number, part in enumerate(parts):
        yield _words(len(parts) - number, len(texts), len(part)) + b"".join(_text(text, width) for text in part)


def _text_header(description: str, texts: Sequence[str]) -> Iterator[bytes]:
    width = max(LABEL_WIDTH, *(len(text.encode()) for text in texts))
    yield _opening("1C", description, (len(texts), width))
    yield from _list_of_texts(texts, width)


def _numeric_header(header: Header, set_names: Sequence[str]) -> Iterator[bytes]:
    rank = len(header.axes)
    shape = header.values.shape + (1,) * (MOST_AXES - rank)
    yield _opening("RE", header.description, shape)

    sets = dict(zip(set_names, header.axes, strict=True))
    (coefficient,) = short_labels([header.name])
    yield b"".join(
        [
            _words(len(sets), 1, rank),
            _text(coefficient, LABEL_WIDTH),
            _words(1),
            *(_text(name, LABEL_WIDTH) for name in set_names),
            b"k" * rank,  # each axis has labels
            _words(*[0] * (rank + 1)),
        ]
    )
    for axis in sets.values():
        yield from _list_of_texts(short_labels(axis.labels), LABEL_WIDTH)
    yield from _numbers(header.values.reshape(shape))


def _numbers(values: np.ndarray) -> Iterator[bytes]:
    """An array in parts. Each takes the leading axes whole, a run of the next, and one index of each other."""
    room = _MOST_BYTES // 4
    runs = []
    for size in values.shape:
        step = max(min(room, size), 1)
        runs.append([slice(start, min(start + step, size)) for start in range(0, size, step)])
        room //= size
    parts = [part[::-1] for part in itertools.product(*reversed(runs))]
    left = itertools.count(2 * len(parts) + 1, -1)  # each record says how many are left, itself included
    yield _words(next(left), values.ndim, *values.shape)
    for part in parts:
        yield _words(next(left), *(end for run in part for end in (run.start + 1, run.stop)))
        yield _words(next(left)) + values[part].astype("<f4").tobytes(order="F")


def write_har(path: Path, headers: Sequence[Header], about: Sequence[str] = ()) -> None:
    """Write arrays in single precision, which is all that the format has, and then any lines `about` them."""

    def key(axis: Axis) -> tuple[str, ...]:
        return tuple(axis.labels)

    sets = {key(axis): axis for header in reversed(headers) for axis in header.axes}
    set_names = dict(zip(sets, short_labels(axis.name for axis in sets.values()), strict=True))
    named = [
        (header.name, _numeric_header(header, [set_names[key(axis)] for axis in header.axes])) for header in headers
    ]
    for labels, name in set_names.items():
        if short_labels(labels) != list(labels):
            named.append(("N", _text_header(FULL_NAMES + name, labels)))
    if about:
        named.append(("INFO", _text_header("Where these numbers came from", about)))

    records = []
    names = short_labels((name.upper() for name, _ in named), NAME_WIDTH)
    for name, (_, body) in zip(names, named, strict=True):
        records += [_text(name, NAME_WIDTH), *(PADDING + record for record in body)]
    with replacing(path) as draft:
        draft.write_bytes(b"".join(_words(len(record)) + record + _words(len(record)) for record in records))
