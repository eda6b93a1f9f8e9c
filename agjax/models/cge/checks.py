"""Parameters that cannot be solved, shocks that do nothing, and overrides that do other than they seem to."""

from collections.abc import Iterator, Sequence

import numpy as np

from agjax.core.errors import Finding, listing
from agjax.core.layout import Selection
from agjax.core.names import key_of
from agjax.core.overrides import Override
from agjax.core.params import Params
from agjax.models.cge.closure import Closure
from agjax.models.cge.data.calibration import Economy
from agjax.models.cge.exogenous import FROM_ABROAD

_SAVING = ("saving_rate", "saving_shift", "saving_scale")
_FOREIGN = ("foreign_saving", "payments_abroad", *FROM_ABROAD)


def _shocked(base: Params, params: Params) -> list[str]:
    """The names of the parameters that a scenario changes."""
    everything = params.layout.select("*")
    return list(dict.fromkeys(everything.column("variable")[params.take(everything) != base.take(everything)]))


def _errors(closure: Closure, params: Params, shocked: list[str]) -> Iterator[str]:
    economy = closure.economy
    if not economy.transforms and np.isinf(params.arrays["elasticity.export_demand"]).any():
        yield "an export demand elasticity is infinite. Set elasticities.transformation too, or make it finite."
    if economy.has_joint_products and (params["elasticity.industries"] + params["elasticity.products.*"] == 0).any():
        yield "with joint products, elasticity.industries and elasticity.products cannot both be zero. Raise one."
    if ignored := [name for name in closure.free.labels[: closure.swaps] if name in shocked]:
        yield f"{listing(ignored)} is freed by a swap, so a shock to it would do nothing. Remove one or the other."
    if economy.is_closed and (foreign := [name for name in shocked if key_of(name) in _FOREIGN]):
        yield f"an economy with no trade cannot spend foreign currency. Remove the shock to {listing(foreign)}."


def _export_demand_at_world_prices(economy: Economy, params: Params) -> list[str]:
    names = [f"export_demand.{commodity}" for commodity in economy.data.commodities if economy.transforms]
    moved = [name for name in names if name in params and np.any(params[name] != 1)]
    return [name for name in moved if np.isinf(params[f"elasticity.{name}"])]


def _with_nothing_to_scale(economy: Economy, params: Params, shocked: list[str]) -> list[str]:
    """Multiples and shares of flows that the economy does not have."""
    data = economy.data
    incomes = economy.incomes
    fixed_abroad = (
        incomes.factor_fixed_abroad,
        incomes.dividend_fixed_abroad,
        data.sent_abroad,
        data.government_abroad,
    )
    gains_revenue = any("tax" in key or key in ("tariff", "aid") for key in map(key_of, shocked))
    is_there = {
        "tax_scale": params.arrays["direct_tax"].any(),
        "saving_scale": np.abs(params.arrays["saving_rate"]).max() > 1e-12,
        "government_saving": incomes.has_revenue or gains_revenue,
        "inventories": data.use[..., economy.users.inventories].any(),
        "private_transfers": data.private_transfers.any(),
        "payments_abroad": any(flows.any() for flows in fixed_abroad),
    }
    return [name for name in shocked if not is_there.get(name, True)]


def _idle_shocks(economy: Economy, params: Params, shocked: list[str]) -> Iterator[str]:
    if at_world_prices := _export_demand_at_world_prices(economy, params):
        yield (
            f"{listing(at_world_prices)} has no effect, since the world buys any amount at its own price. "
            "Shock export_price instead, or give elasticities.export_demand a finite value."
        )
    if idle := _with_nothing_to_scale(economy, params, shocked):
        yield f"{listing(idle)} has no effect, since what it multiplies is zero in this economy."
    if not economy.invests and (undone := [name for name in shocked if key_of(name) in _SAVING]):
        yield f"the tables have no investment, so households' saving adjusts and undoes the shock to {listing(undone)}."
    if not economy.government_buys and "transfer" in map(key_of, shocked):
        yield "the government buys nothing, so households pay for a change in transfers through a smaller rebate."


def findings(closure: Closure, base: Params, params: Params) -> list[Finding]:
    shocked = _shocked(base, params)
    errors = [Finding("error", message) for message in _errors(closure, params, shocked)]
    return errors + [Finding("warning", message) for message in _idle_shocks(closure.economy, params, shocked)]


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
