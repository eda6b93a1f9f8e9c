"""Two models' results, side by side."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from agjax.analysis.frames import Scenarios, percent_change, select_results, with_words
from agjax.analysis.run import run
from agjax.core.errors import InputError, UnknownName, listing, warn
from agjax.core.model import Model
from agjax.core.names import Patterns

_KEYS = ["scenario", "variable", "period"]
_ORDINALS = ("first", "second")


def compare(
    first: Model,
    second: Model,
    of: Patterns | None = None,
    *,
    scenario: Scenarios = None,
    against: str | None = None,
) -> pd.DataFrame:
    """Solve the scenarios that two models share, and set their results side by side.

    A warning names any scenario or result that only one of them has.

    Args:
        first: A model.
        second: Another, such as a later version of it.
        of: The results' names or patterns. By default, all.
        scenario: A scenario's name, or several. By default, all that both have.
        against: A scenario to compare each with. Each model's figure is then its change from that.

    Returns:
        A table of `scenario`, `variable`, `period`, `first`, `second`, and their `difference`, which is the second less
        the first. `percent_difference` and `unit` follow. A result that one model lacks is NaN there.

    Example:
        >>> model = agjax.from_function(lambda p: {"revenue": 2 * p["price"]}, {"price": 300.0})
        >>> agjax.compare(model, model.rebased({"price": 330}))[["variable", "first", "second", "difference"]]
          variable  first  second  difference
        0  revenue  600.0   660.0        60.0
    """
    models = (first, second)
    scenarios = _shared_scenarios(models) if scenario is None else scenario
    tables = [
        _figures(model, scenarios, patterns, against).rename(columns={"value": ordinal, "unit": f"{ordinal}_unit"})
        for model, ordinal, patterns in zip(models, _ORDINALS, _patterns_of_each(models, of), strict=True)
    ]
    rows = pd.concat([table[_KEYS] for table in tables]).drop_duplicates()
    rows = pd.concat([its_rows for _, its_rows in rows.groupby("scenario", sort=False)])
    both = rows.merge(tables[0], how="left", on=_KEYS).merge(tables[1], how="left", on=_KEYS)
    _check_overlap(models, both)

    difference = (both["second"] - both["first"]).where(~_differ_in_unit(both))
    table = both[[*_KEYS, *_ORDINALS]].assign(
        difference=difference,
        percent_difference=percent_change(difference, both["first"]),
        unit=both["first_unit"].fillna(both["second_unit"]).where(~_differ_in_unit(both), ""),
    )
    if notice := " ".join(dict.fromkeys(filter(None, (model.info.notice for model in models)))):
        table = table.assign(notice=notice)
    return with_words(first if first.info.labels else second, table)


def _called(models: Sequence[Model], number: int) -> str:
    return models[number].info.origin or f"the {_ORDINALS[number]} model"


def _shared_scenarios(models: Sequence[Model]) -> list[str]:
    first, second = (model.scenarios for model in models)
    shared = [name for name in first if name in second]
    if not shared:
        raise InputError(
            f"the models share no scenario: {_called(models, 0)} has {listing(first)}, and {_called(models, 1)} has "
            f"{listing(second)}. Give two of them the same name, or ask for the scenario base."
        )
    for number, model in enumerate(models):
        if own := [name for name in model.scenarios if name not in shared]:
            warn(f"only {_called(models, number)} has the scenario {listing(own)}, which is left out.")
    return shared


def _patterns_of_each(models: Sequence[Model], of: Patterns | None) -> list[list[str]]:
    """The patterns that match something in each model. One that matches nothing in either is an error."""
    patterns = ["*"] if of is None else [of] if isinstance(of, str) else list(of)
    matched: list[list[str]] = [[], []]
    for pattern in patterns:
        for model, its_patterns in zip(models, matched, strict=True):
            with suppress(UnknownName):
                model.results.select(pattern)
                its_patterns.append(pattern)
        if not any(pattern in its_patterns for its_patterns in matched):
            select_results(models[0], pattern)
    return [its_patterns or patterns for its_patterns in matched]


def _figures(model: Model, scenarios: Scenarios, of: list[str], against: str | None) -> pd.DataFrame:
    table = run(model, scenarios, of, against=against)
    return table.assign(value=table["change" if against else "value"])[[*_KEYS, "value", "unit"]]


def _differ_in_unit(both: pd.DataFrame) -> pd.Series:
    """A result with no stated unit may be in any."""
    units = both[["first_unit", "second_unit"]].fillna("")
    return (units != "").all(axis=1) & (units["first_unit"] != units["second_unit"])


def _check_overlap(models: Sequence[Model], both: pd.DataFrame) -> None:
    lacks = [both[f"{ordinal}_unit"].isna() for ordinal in _ORDINALS]
    if (lacks[0] | lacks[1]).all():
        raise InputError("the models have no result of the same name and period, so there is nothing to compare.")
    labels = pd.Series(np.where(both["period"] == "", both["variable"], both["variable"] + "." + both["period"]))
    for number, is_lacking in enumerate(lacks):
        if is_lacking.any():
            warn(f"{_called(models, number)} has no result {listing(labels[is_lacking].unique())}, so it is blank.")
    if (unlike := both[_differ_in_unit(both)]).size:
        first = unlike.iloc[0]
        warn(
            f"{listing(unlike['variable'].unique())} is in different units, such as {first['first_unit']} and "
            f"{first['second_unit']}, so no difference is given."
        )
