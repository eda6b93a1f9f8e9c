"""Putting in order the rows of a table that is held in parts, side by side. NaN comes last.

Each thread joins a band of rows that fits its cache, and works on that.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeAlias

import numpy as np
from jaxtyping import Float, Int

from agjax.core.cores import CORES

Parts: TypeAlias = Sequence[Float[np.ndarray, "row _width"]]

_VALUES_IN_A_BAND = 2**17


def _width(parts: Parts) -> int:
    return sum(part.shape[1] for part in parts)


def _by_bands(work: Callable[[slice], None], parts: Parts) -> None:
    height = max(1, _VALUES_IN_A_BAND // _width(parts))
    bands = [slice(top, top + height) for top in range(0, len(parts[0]), height)]
    with ThreadPoolExecutor(CORES) as pool:
        list(pool.map(work, bands))


def sorted_rows(parts: Parts) -> Float[np.ndarray, "row place"]:
    """The whole table, with each row sorted."""
    whole = np.empty((len(parts[0]), _width(parts)))

    def sort(band: slice) -> None:
        np.concatenate([part[band] for part in parts], axis=1, out=whole[band])
        whole[band].sort(axis=1)

    _by_bands(sort, parts)
    return whole


def values_of_rank(
    parts: Parts, ranks: Int[np.ndarray, "wanted row"], count: Int[np.ndarray, " row"]
) -> Float[np.ndarray, "wanted row"]:
    """Each row's values of some ranks, from zero, among the `count` that are not NaN. Like counts have like ranks."""
    found = np.full(ranks.shape, np.nan)

    def select(band: slice) -> None:
        values = np.concatenate([part[band] for part in parts], axis=1)
        if (count[band] == values.shape[1]).all():
            wanted = ranks[:, band.start].tolist()
            by_rank = _selected(values, sorted(set(wanted)), first=0)
            found[:, band] = [by_rank[rank] for rank in wanted]
        else:
            values.sort(axis=1)
            found[:, band] = np.take_along_axis(values, ranks[:, band].T, axis=1).T

    _by_bands(select, parts)
    return found


def _selected(
    values: Float[np.ndarray, "row place"], ranks: list[int], first: int
) -> dict[int, Float[np.ndarray, " row"]]:
    """The values of some rising ranks, among those from the `first` on. This takes half the time of sorting.

    The rows are split in place at the middle one of the ranks, and the others are sought on each side of it.
    """
    if not ranks:
        return {}
    if ranks[-1] == first + values.shape[1] - 1:
        return {ranks[-1]: values.max(axis=1)} | _selected(values, ranks[:-1], first)
    middle = len(ranks) // 2
    place = ranks[middle] - first
    values.partition(place, axis=1)
    lower = _selected(values[:, :place], ranks[:middle], first)
    higher = _selected(values[:, place + 1 :], ranks[middle + 1 :], first + place + 1)
    return lower | {ranks[middle]: values[:, place]} | higher
