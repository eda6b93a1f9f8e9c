"""The shapes of the tables that analyses return."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from agjax.core.errors import located
from agjax.core.labels import LABEL_COLUMNS, Labels, Words
from agjax.core.layout import Selection
from agjax.core.model import Model
from agjax.core.names import Patterns

Scenarios: TypeAlias = str | Sequence[str] | None  # one, several, or (given None) all


def select_results(model: Model, of: Patterns | None) -> Selection:
    """The results that some patterns match, or (given None) all."""
    with located(model.info.origin):
        return model.results.select("*" if of is None else of)


def select_parameters(model: Model, names: Patterns) -> Selection:
    """The parameters that some patterns match."""
    with located(model.info.origin):
        return model.params.layout.select(names)


def labelled(
    scenario: str, of: Selection, parameters: Sequence[str] | None = None, /, **columns: ArrayLike
) -> pd.DataFrame:
    """A row for each result, or for each result and parameter, with `columns` broadcast to fit."""
    rows_per_result = 1 if parameters is None else len(parameters)
    table: dict[str, ArrayLike] = {
        "scenario": scenario,
        "variable": np.repeat(of.column("variable"), rows_per_result),
        "period": np.repeat(of.column("period"), rows_per_result),
    }
    shape = [len(of)]
    if parameters is not None:
        table["parameter"] = np.tile(np.array(parameters, object), len(of))
        shape.append(len(parameters))
    for name, values in columns.items():
        table[name] = np.broadcast_to(values, shape).ravel()
    return pd.DataFrame(table)


def gather(model: Model, frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Join the scenarios' tables. A model's notice and labels become columns, so that they travel with the numbers."""
    frame = frames[0] if len(frames) == 1 else pd.concat(frames, ignore_index=True)
    return with_words(model, frame.assign(notice=model.info.notice) if model.info.notice else frame)


def labels_of(model: Model) -> Labels:
    return Labels(model.info.labels, model._labels, model.params.layout.ignores_case)


def periods_of(model: Model) -> set[str]:
    """Every period that a parameter has."""
    return {period for block in model.params.layout.blocks for period in block.periods}


def with_words(model: Model, frame: pd.DataFrame) -> pd.DataFrame:
    """A table with the labels of its results, parameters and scenarios, where the model's file gives any."""
    if not model.info.labels or not {"variable", "parameter"} & set(frame.columns) or "draw" in frame:
        return frame
    labels = labels_of(model)
    lookups: dict[str, Callable[[str], Words]] = {
        "variable": labels.of,
        "parameter": partial(labels.of_parameter, periods=periods_of(model)),
        "scenario": labels.of_scenario,
    }
    words = {
        LABEL_COLUMNS[column]: frame[column].map({name: lookup(name).label for name in frame[column].unique()})
        for column, lookup in lookups.items()
        if column in frame
    }
    return frame.assign(**words)


def percent_change(change: ArrayLike, baseline: ArrayLike) -> np.ndarray:
    """In per cent of the baseline's size, and NaN where that is zero."""
    size = np.abs(np.asarray(baseline))
    with np.errstate(all="ignore"):
        return np.where(size != 0, 100 * np.asarray(change) / size, np.nan)


def place(model: Model, scenario: str) -> str:
    """Where a message about a scenario says that it comes from."""
    return f"{model.info.origin}: scenario {scenario}" if model.info.origin else f"scenario {scenario}"


def without_negative_zero(values: ArrayLike) -> np.ndarray:
    """The same numbers with 0 for -0, which a table would show with its sign."""
    return np.asarray(values) + 0.0
