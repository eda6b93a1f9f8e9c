"""Each shock's contribution to a scenario's results."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from agjax.analysis.decomposition.integral import contributions
from agjax.analysis.decomposition.path import Path
from agjax.analysis.decomposition.shocks import Shocks, shocks_of
from agjax.analysis.execution.progress import task
from agjax.analysis.frames import Scenarios, gather, labelled, place, select_results, without_negative_zero
from agjax.analysis.run import checked_solve
from agjax.core.errors import InputError, listing, located, warn
from agjax.core.layout import Selection
from agjax.core.limits import within
from agjax.core.model import Model
from agjax.core.names import Patterns

_NOTABLE = 0.01  # the share of a result's contributions that may go unexplained without a warning
_VALUES_PER_ROW = 100  # roughly, in the memory that the pieces of a path take


def decompose(
    model: Model, of: Patterns | None = None, *, scenario: Scenarios = None, groups: Sequence[str] = ()
) -> pd.DataFrame:
    """Share the change in each result among a scenario's shocks, so that the shares add up to it.

    All the shocks are made together, little by little, and each is credited with the result's slope in it along the
    way. These are GEMPACK's subtotals.

    Args:
        model: The model to solve.
        of: The results' names or patterns. By default, all.
        scenario: A scenario's name, or several. By default, all that have shocks.
        groups: Patterns, each of whose parameters count as one shock. Otherwise a shock is one name, in all periods.

    Returns:
        A table of `scenario`, `variable`, `period`, `parameter` and its `contribution`. The contributions add up to
        `change`, which is the scenario's result less its `baseline`, the result with no shocks. `unexplained` is how
        much of that the slopes missed, and was shared out in proportion. `unit` follows.

    Example:
        >>> model = agjax.from_function(
        ...     lambda p: {"revenue": p["price"] * p["harvest"]},
        ...     {"price": 300.0, "harvest": 2.0},
        ...     scenarios={"drought": {"price": 400, "harvest": 1}},
        ... )
        >>> agjax.decompose(model)[["parameter", "contribution", "change"]].round(6)
          parameter  contribution  change
        0     price         150.0  -200.0
        1   harvest        -350.0  -200.0
    """
    results = select_results(model, of)
    patterns = [groups] if isinstance(groups, str) else list(groups)
    with located(model.info.origin):
        shocks = {name: shocks_of(model, name, patterns) for name in model.pick_scenarios(scenario)}
        idle = [name for name, its_shocks in shocks.items() if not its_shocks.names]
        if len(idle) == len(shocks):
            raise InputError(f"there is no shock in {listing(idle)}. Name a scenario that has some.")
    for name in idle:
        if scenario is not None or model.info.scenarios.get(name):
            warn("it has no shock, and so no rows.", place(model, name))
    return gather(model, [_table(model, name, shocks[name], results) for name in shocks if name not in idle])


def _table(model: Model, scenario: str, shocks: Shocks, of: Selection) -> pd.DataFrame:
    within("values kept in memory", _VALUES_PER_ROW * len(of) * len(shocks.names), "Name fewer results, or use groups.")
    params = model.scenario(scenario)
    after = np.asarray(checked_solve(model, scenario, params).take(of))
    path = Path(model, params, shocks, of)
    where = place(model, scenario)
    with located(where), task(f"Decomposing {scenario}"):
        before = path.results(path.everywhere(0.0), np.zeros(len(shocks.names), bool))
        found = contributions(path, before, after)

    labels = of.column("label")
    if (is_blank := np.isnan(found.parts).any(axis=1) & ~np.isnan(after)).any():
        warn(f"{listing(labels[is_blank])} has no value on part of the way, so its contributions are blank.", where)
    if (is_rough := found.unexplained > _NOTABLE * found.scale).any():
        worst = (found.unexplained / found.scale).max()
        warn(
            f"the slopes miss up to {worst:.0%} of the contributions to {listing(labels[is_rough], 3)}, which change "
            "in many small steps. That part is shared out in proportion, and is in the column unexplained.",
            where,
        )
    return labelled(
        scenario,
        of,
        shocks.names,
        contribution=without_negative_zero(found.parts),
        change=without_negative_zero(after - before)[:, None],
        baseline=without_negative_zero(before)[:, None],
        unexplained=found.unexplained[:, None],
        unit=of.column("unit")[:, None],
    )
