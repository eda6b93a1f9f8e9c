"""Parameters that cannot be solved, shocks that do nothing, and overrides that do other than they seem to."""

from collections.abc import Iterator, Sequence

import numpy as np

from agjax.core.errors import Finding, listing
from agjax.core.layout import Selection
from agjax.core.names import key_of
from agjax.core.overrides import Override
from agjax.core.params import Params
from agjax.models.cge.closure import Closure

_SAVING = ("saving_shift", "saving_scale")


def _errors(closure: Closure, base: Params, params: Params) -> Iterator[str]:
    economy = closure.economy
    if not economy.transforms and np.isinf(params.arrays["elasticity.export_demand"]).any():
        yield "an export demand elasticity is infinite. Set elasticities.transformation too, or make it finite."
    if economy.has_joint_products and (params["elasticity.industries"] + params["elasticity.products.*"] == 0).any():
        yield "with joint products, elasticity.industries and elasticity.products cannot both be zero. Raise one."
    swapped = closure.free.labels[: closure.swaps]
    if ignored := [name for name in swapped if np.any(params[name] != base[name])]:
        yield f"{listing(ignored)} is freed by a swap, so a shock to it would do nothing. Remove one or the other."


def _idle_shocks(closure: Closure, base: Params, params: Params) -> Iterator[str]:
    economy = closure.economy

    def is_shocked(name: str) -> bool:
        return name in params and bool(np.any(params[name] != base[name]))

    at_world_prices = [
        name
        for commodity in economy.data.commodities
        if (name := f"export_demand.{commodity}") in params
        and np.isinf(params[f"elasticity.{name}"])
        and np.any(params[name] != 1)
    ]
    if at_world_prices and economy.transforms:
        yield (
            f"{listing(at_world_prices)} has no effect, since the world buys any amount at its own price. "
            "Shock export_price instead, or give elasticities.export_demand a finite value."
        )
    if not economy.invests and (undone := list(filter(is_shocked, _SAVING))):
        yield f"the tables have no investment, so households' saving adjusts and undoes the shock to {listing(undone)}."
    transfers = [name for name in params.names if key_of(name) == "transfer"]
    if not economy.government_buys and any(map(is_shocked, transfers)):
        yield "the government buys nothing, so households pay for a change in transfers through a smaller rebate."


def findings(closure: Closure, base: Params, params: Params) -> list[Finding]:
    errors = [Finding("error", message) for message in _errors(closure, base, params)]
    return errors + [Finding("warning", message) for message in _idle_shocks(closure, base, params)]


def misread_overrides(closure: Closure, growing: Selection, overrides: Sequence[Override]) -> list[str]:
    """A warning for each override that cuts across a path of growth, or across what a forecast finds."""
    freed = closure.free.column("label")
    found_indices = freed[closure.is_forecast & closure.is_index]
    found_rates = freed[closure.is_forecast & ~closure.is_index]
    caveats = []
    for override in overrides:
        names = override.chosen.column("variable")
        is_one_level = override.how == "level" and (override.amount == override.amount[0]).all()
        if override.how != "percent" and np.isin(names, found_indices).any():
            caveats.append(
                f'"{override.pattern}" is found by a forecast, so its value is read as a multiple of the baseline\'s: '
                "1.1 is 10% above it. To say so, write { percent = 10 }."
            )
        elif override.how != "add" and np.isin(names, found_rates).any():
            caveats.append(
                f'"{override.pattern}" is found by a forecast, so its change from the base year\'s value is added to '
                "the baseline's. To say so, write { add = ... }."
            )
        elif is_one_level and np.isin(override.chosen.index, growing.index).any():
            caveats.append(
                f'"{override.pattern}" grows in the baseline, and the level {override.amount[0]:g} replaces that path. '
                "For a change from the baseline, write { percent = ... }; for a path, give a level for each year."
            )
    return caveats
