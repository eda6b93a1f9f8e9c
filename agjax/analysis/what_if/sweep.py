"""Results over a range of one parameter, or a grid of two."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Float
from numpy.typing import ArrayLike

from agjax.analysis.execution.progress import task
from agjax.analysis.execution.side_by_side import each
from agjax.analysis.frames import Scenarios, gather, place, select_parameters, select_results, without_negative_zero
from agjax.analysis.what_if.varying import Point, Varied, pass_on_caveats
from agjax.core.errors import InputError, SolveError, listing, located, warn
from agjax.core.layout import Selection
from agjax.core.limits import within
from agjax.core.model import Model
from agjax.core.names import Patterns
from agjax.core.reach import Reach, read_applies

_MOST_AXES = 2
_OWN_COLUMNS = ("scenario", "variable", "period", "value", "unit", "baseline", "change", "notice", "label")
_VALUES_PER_ROW = 10  # roughly, in the memory that the table takes


class _Axis(NamedTuple):
    """Values to try, each of which is given to all of the chosen parameters."""

    name: str
    chosen: Selection
    values: Float[np.ndarray, " _value"]


def swept_column(name: str) -> str:
    """The column that holds a varied parameter."""
    return f"parameter.{name}" if name in _OWN_COLUMNS else name


def sweep(
    model: Model,
    vary: Mapping[str, ArrayLike],
    of: Patterns | None = None,
    *,
    scenario: Scenarios = None,
    against: str | None = None,
    applies: str | None = None,
) -> pd.DataFrame:
    """Solve for each of some values of one parameter, or for each pair of values of two.

    Each answer is the one that `run` would give if the file held those values. A shock is varied in the scenarios that
    set it. A point with no valid solution is NaN, and a warning says why.

    Args:
        model: The model to solve.
        vary: The values to try, for one name or two. All that a pattern or a series names take the same value.
        of: The results' names or patterns. By default, all.
        scenario: A scenario's name, or several. By default, all.
        against: A scenario to compare each with, at the same values.
        applies: "base" or "scenario", to say which world a value belongs to.

    Returns:
        A table of `scenario`, `variable`, `period` and `value`, a column for each name varied, and `unit`. With a
        scenario to set them against, `baseline` and `change` follow.

    Example:
        >>> model = agjax.from_function(lambda p: {"margin": 2 * p["price"] - 450}, {"price": 300.0})
        >>> agjax.sweep(model, {"price": [200, 250]})[["price", "variable", "value"]]
           price variable  value
        0  200.0   margin  -50.0
        1  250.0   margin   50.0
    """
    results = select_results(model, of)
    names = list(model.pick_scenarios(scenario))
    with located(model.info.origin):
        axes = _read_axes(model, vary)
    count = int(np.prod([len(axis.values) for axis in axes]))
    within("points in a sweep", count, "Try fewer values.")
    within("values kept in memory", _VALUES_PER_ROW * count * len(results) * len(names), "Name fewer results.")
    grid = np.array(list(product(*(axis.values for axis in axes))))
    chosen = {axis.name: axis.chosen for axis in axes}
    by_parameter = np.repeat(grid, [len(axis.chosen) for axis in axes], axis=1)

    frames = []
    for name in names:
        varied = Varied(model, name, chosen, among=names, against=against, applies=read_applies(applies))
        if varied.pinned:
            with located(model.info.origin):
                raise InputError(f"{listing(varied.pinned)} is both set for the run and varied. Leave it out of --set.")
        pass_on_caveats(model, name)
        _warn_of_values(varied, axes, grid, by_parameter)
        points = _solve_each(varied, by_parameter, results)
        _report_faults(place(model, name), axes, grid, points)
        frames.append(_table(name, results, axes, grid, points, has_baseline=bool(against)))
    return gather(model, frames)


def _read_axes(model: Model, vary: Mapping[str, ArrayLike]) -> list[_Axis]:
    if not isinstance(vary, Mapping) or not 1 <= len(vary) <= _MOST_AXES:
        raise InputError("a sweep varies one parameter or two. Give each name with its values.")
    axes = [_read_axis(model, name, values) for name, values in vary.items()]
    first, *others = axes
    for other in others:
        if np.isin(first.chosen.index, other.chosen.index).any():
            raise InputError(f'"{first.name}" and "{other.name}" name the same parameter. Vary it once.')
    return axes


def _read_axis(model: Model, name: str, stated: ArrayLike) -> _Axis:
    chosen = select_parameters(model, name)
    try:
        values = np.atleast_1d(np.asarray(stated, float))
    except (TypeError, ValueError):
        values = np.array([np.nan])
    if values.ndim > 1 or not values.size or np.isnan(values).any():
        raise InputError(f'"{name}": give a list of numbers to try.')
    for end in (values.min(), values.max()):
        if out_of_range := model.params.put(chosen, np.full(len(chosen), end)).check():
            raise InputError(out_of_range[0].message)
    return _Axis(name, chosen, values)


def _named(axes: Sequence[_Axis], point: Float[np.ndarray, " axis"]) -> str:
    return " and ".join(f"{axis.name} = {value:g}" for axis, value in zip(axes, point, strict=True))


def _warn_of_values(
    varied: Varied,
    axes: Sequence[_Axis],
    grid: Float[np.ndarray, "point axis"],
    by_parameter: Float[np.ndarray, "point chosen"],
) -> None:
    """Of what may not be meant. The first and last points get the checks that a run would make."""
    where = place(varied.rule.model, varied.scenario)
    varied.warn_of_unmoved()
    varied.warn_of_baseline()
    for axis in axes:
        is_moved = np.isin(varied.rule.chosen.index, axis.chosen.index) & (varied.reach != Reach.NOTHING)
        if axis.name in axis.chosen.layout.rows and len(np.unique(varied.start[is_moved])) > 1:
            warn(
                f"{axis.name} differs from period to period, but each value is given to all of its periods. "
                f"To vary only some, name them, as in {axis.chosen.labels[0]}.",
                where,
            )
    doubts = {doubt: end for end in (0, len(grid) - 1) for doubt in varied.doubts(by_parameter[end])}
    for doubt, end in doubts.items():
        warn(f"at {_named(axes, grid[end])}: {doubt}", where)


def _solve_each(varied: Varied, by_parameter: Float[np.ndarray, "point chosen"], of: Selection) -> list[Point]:
    model = varied.rule.model
    with task(f"Sweeping {varied.scenario}", len(by_parameter)) as progress, model.expecting(len(by_parameter)):
        return list(progress.counting(each(model, lambda values: varied.at(values, of), by_parameter)))


def _report_faults(
    where: str, axes: Sequence[_Axis], grid: Float[np.ndarray, "point axis"], points: Sequence[Point]
) -> None:
    """Warn of the points that failed or raised caveats, and fail if none is left."""

    failed = [number for number, point in enumerate(points) if point.fault]
    if failed:
        reason = f"At {_named(axes, grid[failed[0]])}: {points[failed[0]].fault}."
        if len(failed) == len(points):
            raise SolveError(f"{where}: no point of the sweep has a valid answer. {reason}")
        warn(f"{len(failed):,} of {len(points):,} points have no valid answer, and are blank. {reason}", where)
    for caveat, count in Counter(caveat for point in points for caveat in point.caveats).items():
        first = next(number for number, point in enumerate(points) if caveat in point.caveats)
        warn(f"at {count:,} of {len(points):,} points, such as {_named(axes, grid[first])}: {caveat}", where)


def _table(
    scenario: str,
    of: Selection,
    axes: Sequence[_Axis],
    grid: Float[np.ndarray, "point axis"],
    points: Sequence[Point],
    has_baseline: bool,
) -> pd.DataFrame:
    """Each result's rows lie together, in the order of the points."""

    def by_result(rows: list[np.ndarray]) -> np.ndarray:
        return without_negative_zero(np.array(rows).T.ravel())

    table = {
        "scenario": scenario,
        "variable": np.repeat(of.column("variable"), len(points)),
        "period": np.repeat(of.column("period"), len(points)),
        "value": by_result([point.values for point in points]),
        **{swept_column(axis.name): np.tile(values, len(of)) for axis, values in zip(axes, grid.T, strict=True)},
        "unit": np.repeat(of.column("unit"), len(points)),
    }
    if has_baseline:
        table["baseline"] = by_result([point.baseline for point in points])
        table["change"] = by_result([point.change for point in points])
    return pd.DataFrame(table)
