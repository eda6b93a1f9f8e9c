"""What makes the answer what it is: each shock's part in it, and the values at which a project would not pay."""

import warnings

import numpy as np

from agjax.analysis.decomposition.decompose import decompose
from agjax.analysis.decomposition.shocks import shocks_of
from agjax.analysis.what_if.breakeven import breakeven
from agjax.core.errors import AgjaxWarning, SolveError, warn
from agjax.core.reach import Rule
from agjax.reporting import amounts
from agjax.reporting.cells import TextTable
from agjax.reporting.pages.gains import Bar, Bars, bars_of
from agjax.reporting.pages.parts import table, with_aside
from agjax.reporting.subject import NEGLIGIBLE, Subject

_TERMS_OF_A_PROJECT = ("success", "ceiling", "lag", "cost", "discount_rate")
_MOST_SHOCKS_TRIED = 3


def contributions(subject: Subject, scenario: str) -> tuple[str, Bars] | None:
    """The label of the first result that several shocks move, and their parts. A slow model is left to `decompose`."""
    model = subject.model
    if model.is_slow or len(shocks_of(model, scenario, []).names) < 2:
        return None
    candidates = ["npv.total"] if subject.is_a_project else [subject.gains.total] if subject.gains else subject.featured
    moved = subject.largest_first(subject.asked[:1] or candidates, [scenario])
    if not moved:
        return None
    try:
        found = decompose(model, [subject.effect(scenario, name).label for name in moved], scenario=scenario)
    except SolveError as error:
        warn(f"its shocks' contributions are left out: {error}", f"scenario {scenario}")
        return None
    by_result = (rows for _, rows in found.groupby("variable", sort=False))
    parts = next((rows for rows in by_result if (rows["contribution"].abs() > NEGLIGIBLE).sum() > 1), None)
    if parts is None:
        return None
    unit = parts["unit"].iloc[0]
    bars = [
        Bar(
            subject.wording.parameter(row.parameter),
            amounts.amount(row.contribution, unit, signed=True),
            row.contribution,
        )
        for row in parts.itertuples()
    ]
    first = parts.iloc[0]
    total = Bar("Total", amounts.amount(first["change"], unit, signed=True), first["change"], is_total=True)
    return subject.wording.result(first["variable"], first["period"]), bars_of([*bars, total], unit)


def switching_values(subject: Subject, scenario: str) -> TextTable:
    """For a project's main terms and its shocks, the values at which it would just break even."""
    model = subject.model
    shocks = shocks_of(model, scenario, []).names[:_MOST_SHOCKS_TRIED]
    names = [*shocks, *(f"appraisal.{term}" for term in _TERMS_OF_A_PROJECT)]
    free = [name for name in names if not Rule(model, model.params.layout.select(name)).set_for_run.touched.any()]
    if not free:
        return table([], [])
    with warnings.catch_warnings(action="ignore", category=AgjaxWarning):  # they concern values far from the model's
        found = breakeven(model, "npv.total", free, scenario=scenario)
    rows = [
        [
            with_aside(subject.wording.parameter(row.parameter), row.note if np.isfinite(row.value) else ""),
            amounts.number(row.start),
            amounts.number(row.value),
        ]
        for row in found.itertuples()
    ]
    return table(["", "As assumed", "To break even"], rows)
