"""Choosing the results of a short summary: the model's headline, less what no scenario moves."""

from typing import NamedTuple

import pandas as pd

from agjax.core.model import Model
from agjax.reporting.cells import ROUNDING_NOISE

_FEWEST = 3  # if fewer of the headline respond, others that do are added


class Responding(NamedTuple):
    rows: pd.DataFrame
    still: list[str]  # the headline results that are left out


def headline_rows(model: Model, frame: pd.DataFrame) -> pd.DataFrame:
    """Each scenario's headline results, in the headline's order."""
    headline = model.results.select(model.legend.headline)
    results = pd.DataFrame({column: headline.column(column) for column in ("variable", "period")})
    wanted = frame[["scenario"]].drop_duplicates().merge(results, how="cross")
    featured = wanted.merge(frame, on=["scenario", "variable", "period"])[frame.columns]
    return featured if len(featured) else frame


def responding(model: Model, frame: pd.DataFrame) -> Responding:
    """From the table of a run. If nothing responds at all, the headline is kept whole."""
    headline = headline_rows(model, frame)
    is_still = frame["change" if "change" in frame else "value"].abs() <= ROUNDING_NOISE
    moved = set(frame["variable"][~is_still])
    names = list(headline["variable"].unique())
    kept = [name for name in names if name in moved]
    others = []
    if "change" in frame and len(kept) < min(_FEWEST, len(names)):
        sizes = frame["percent_change"].abs().groupby(frame["variable"], sort=False).max()
        others = list(sizes[sizes.index.isin(moved - set(names))].nlargest(_FEWEST - len(kept)).index)
    if not kept and not others:
        return Responding(headline, [])
    rows = pd.concat([headline[headline["variable"].isin(kept)], frame[frame["variable"].isin(others)]])
    return Responding(rows, [name for name in names if name not in moved])
