"""From a file's swaps and forecasts to a closure, and a closure in words."""

from collections.abc import Sequence

import numpy as np
from jaxtyping import Float, Int

from agjax.core.errors import InputError, listing, located
from agjax.core.layout import Block, Layout, Selection
from agjax.core.names import key_of
from agjax.core.roles import Role
from agjax.models.cge.closure import Closure
from agjax.models.cge.data.basin import BaseWater
from agjax.models.cge.data.calibration import Economy
from agjax.models.cge.exogenous import FROM_ABROAD, exogenous
from agjax.models.cge.parameters import Entry
from agjax.models.cge.results import measures
from agjax.models.cge.spec import CgeSpec, Forecast, Swap

_MOST_CHAIN_STEPS = 32
_SUMS_OF_MONEY = ("foreign_saving", "transfer", *FROM_ABROAD)


def _side(key: str, pattern: str, own: Layout, other: Layout, mistake: str) -> Int[np.ndarray, " chosen"]:
    with located(key):
        if pattern not in own.rows and pattern in other.rows:
            raise InputError(f'"{pattern}" is already {mistake}. A swap frees a parameter and fixes a result.')
        return own.select(pattern).index


def _pairs(swap: Swap, economy: Economy, variables: Layout, results: Layout) -> list[tuple[int, int]]:
    """Each variable that is freed, with the result that is fixed."""
    freed = Selection(variables, _side("free", swap.free, variables, results, "endogenous"))
    held = Selection(results, _side("fix", swap.fix, results, variables, "exogenous"))
    if "*" in swap.fix and len(held) > len(freed):  # a pattern need not mean groups and the nation too
        groups = set(economy.places) - set(economy.data.regions)
        held = held.part(np.flatnonzero([groups.isdisjoint(name.split(".")[1:2]) for name in held.labels]))
    if len(freed) != len(held):
        raise InputError(
            f"it frees {len(freed)} ({listing(freed.labels, 4)}) but fixes {len(held)} ({listing(held.labels, 4)}). "
            "Free as many variables as you fix."
        )
    return list(zip(freed.index.tolist(), held.index.tolist(), strict=True))


def _path(forecast: Forecast, years: Sequence[str]) -> Float[np.ndarray, "*year"]:
    value = np.array(forecast.value)
    if value.shape not in ((), (len(years),)):
        raise InputError(f"value has {value.size} entries for {len(years)} years. Give one, or one for each.")
    return np.broadcast_to(value, len(years) or ())


def _refuse_repeats(labels: list[str], verb: str) -> None:
    if twice := [label for label in dict.fromkeys(labels) if labels.count(label) > 1]:
        raise InputError(f"swaps: {listing(twice)} is {verb} twice. Use each variable in one swap or forecast.")


def _free_scale(economy: Economy, water: BaseWater | None, free: Selection) -> Float[np.ndarray, " swap"]:
    """GDP for a sum of money, and all water for a volume."""
    sizes = dict.fromkeys(_SUMS_OF_MONEY, economy.incomes.gdp)
    if water:
        sizes["buyback"] = float(water.volume.sum())
    return np.array([sizes.get(key_of(name), 1.0) for name in free.labels], float)


def build_closure(economy: Economy, water: BaseWater | None, spec: CgeSpec) -> tuple[Closure, list[Entry]]:
    """The closure, and the parameters that hold its targets."""
    if not 1 <= spec.chain_steps <= _MOST_CHAIN_STEPS:
        raise InputError(f"chain_steps: {spec.chain_steps} is out of range. Give 1 to {_MOST_CHAIN_STEPS}.")
    blocks = [variable.grid.block((), lower=variable.lower, upper=variable.upper) for variable in exogenous(economy)]
    variables = Layout("exogenous variable", tuple(blocks))
    results = Layout("result", tuple(measure.grid.block(()) for measure in measures(economy)))
    pairs = []
    for number, swap in enumerate(spec.swaps, 1):
        with located(f"swaps.item {number}"):
            pairs += _pairs(swap, economy, variables, results)
    swaps = len(pairs)
    paths = []
    for number, forecast in enumerate(spec.forecasts, 1):
        with located(f"forecasts.item {number}"):
            own = _pairs(forecast, economy, variables, results)
            paths += [_path(forecast, economy.years)] * len(own)
        pairs += own

    freed, held = np.array(pairs, int).reshape(-1, 2).T
    free = Selection(variables, freed)
    closure = Closure(
        economy, free, Selection(results, held), swaps, spec.chain_steps, _free_scale(economy, water, free)
    )
    labels = closure.fixed.labels
    _refuse_repeats(closure.free.labels, "freed")
    _refuse_repeats(labels[:swaps], "fixed")
    _refuse_repeats(labels[swaps:], "forecast")
    units = closure.fixed.column("unit").tolist()
    targets = Block.of("fix", labels[:swaps], economy.years, unit=units[:swaps], role=Role.SHOCK, in_per_cent=True)
    forecasts = Block.of("forecast", labels[swaps:], economy.years, unit=units[swaps:], in_per_cent=True)
    return closure, [(targets, 0.0), (forecasts, np.reshape(paths, forecasts.shape))]


def in_words(economy: Economy, spec: CgeSpec) -> list[str]:
    """The numeraire and the closure, as they are printed with the results."""
    numeraires = {"cpi": "consumer prices", "exchange_rate": "the exchange rate"}
    numeraire = numeraires.get(economy.numeraire, f"the price of {economy.numeraire}")
    balancing = [
        "government spending" if economy.government_buys else "a rebate to households",
        "investment" if economy.invests else "households' saving",
        *([] if economy.is_closed else ["the exchange rate"]),
    ]
    fixed = "tax and saving rates" + (
        " and factor supplies" if economy.is_closed else ", factor supplies and foreign saving"
    )
    adjusting = f"{', '.join(balancing[:-1])} and {balancing[-1]}"
    closure = f"Closure: {fixed} are fixed, and {adjusting} adjust"
    if spec.swaps:
        closure += ", except that " + ", and ".join(f"{swap.free} moves to hold {swap.fix}" for swap in spec.swaps)
    sentences = [f"Numeraire: {numeraire}.", f"{closure}."]
    if economy.data.factor_to_abroad.any() or economy.data.dividends_abroad.any():
        how = "fixed in foreign currency" if economy.fixes_abroad else "a fixed share"
        sentences.append(f"Income paid to owners abroad is {how}.")
    return sentences
