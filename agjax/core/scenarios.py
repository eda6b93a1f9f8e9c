"""Signs that a scenario does not say what its author meant."""

from collections.abc import Iterable, Sequence

import numpy as np
from jaxtyping import Bool

from agjax.core.errors import listing
from agjax.core.model import Model
from agjax.core.overrides import Override, effect_of, read_overrides
from agjax.core.params import Params
from agjax.core.reach import is_absent
from agjax.core.roles import Role
from agjax.core.slips import slips_of_unit


def scenario_caveats(model: Model, scenario: str, params: Params) -> list[str]:
    """Warnings about how a scenario, solved at `params`, and any values set for the run are written."""
    overrides = [*model.overrides(scenario), *read_overrides(params.layout, model.info.pinned)]
    return [
        *slips_of_unit(model, scenario),
        *_holds_no_shock(model, scenario, params),
        *_percentages_of_nothing(model, scenario),
        *_changes_to_infinity(model, overrides),
        *_overwritten(model.overrides(scenario)),
        *model._override_caveats(overrides),
    ]


def _percentages_of_nothing(model: Model, scenario: str) -> list[str]:
    """A percentage scales what is there. "A 1% cost cut" is a shift of -0.01, and not 1% less than no shift."""

    def scales_nothing(override: Override, worlds: Iterable[Params]) -> bool:
        is_percentage = override.how == "percent" and override.amount.any()
        return bool(is_percentage) and not any(params.take(override.chosen).any() for params in worlds)

    idle = [override for override in model.overrides(scenario) if scales_nothing(override, [model.params])]
    for override in read_overrides(model.params.layout, model.info.pinned):
        if scales_nothing(override, (model.params.overridden(model.overrides(name)) for name in model.scenarios)):
            idle.append(override)
    return [
        f'"{override.pattern}" is zero, so a percentage of it changes nothing. '
        f"Give its level, such as {override.amount[0] / 100:g} if it is a fraction."
        for override in idle
    ]


def _changes_to_infinity(model: Model, overrides: Sequence[Override]) -> list[str]:
    """A limit that is not set is infinite, and stays so when it is scaled or added to."""
    if all(override.how == "level" for override in overrides):
        return []
    params = model.params
    warnings = []
    for override in overrides:
        if override.how != "level" and np.isinf(params.take(override.chosen)).all():
            warnings.append(f'"{override.pattern}" is infinite, so a change to it does nothing. Give its level.')
        params = params.overridden([override])
    return warnings


def _overwritten(overrides: Sequence[Override]) -> list[str]:
    """Runs of periods apply in the order written, so a wide one can undo a narrow one before it."""
    warnings = []
    runs = [override for override in overrides if ":" in override.pattern]
    for place, override in enumerate(runs):
        for later in runs[place + 1 :]:
            if later.how == "level" and np.isin(override.chosen.index, later.chosen.index).all():
                warnings.append(
                    f'"{override.pattern}" has no effect, since "{later.pattern}" comes later and covers it. '
                    "Put the narrower one last."
                )
    return warnings


def differing(first: Params, second: Params) -> Bool[np.ndarray, " parameter"]:
    """Which of all the values differ. Two that are unset are alike."""
    everything = first.layout.select("*")
    return ~np.isclose(first.take(everything), second.take(everything), rtol=0.0, atol=0.0, equal_nan=True)


def describe_both_worlds(model: Model, params: Params) -> Bool[np.ndarray, " parameter"]:
    """Which of all the values would not be a shock, if the scenario with these parameters changed them."""
    everything = params.layout.select("*")
    is_surprise = everything.column("read_from_base") & model.compares_with_base(params)
    return (everything.column("role") == Role.BOTH) & ~is_surprise


def _holds_no_shock(model: Model, scenario: str, params: Params) -> list[str]:
    """A scenario that changes only what describes both worlds compares a world with itself."""
    if not model.info.scenarios.get(scenario) or _is_baseline_for_another(model, scenario):
        return []
    everything = params.layout.select("*")
    changed = differing(params, model.params)
    in_both = describe_both_worlds(model, params)
    shock_in_force = (everything.column("role") == Role.SHOCK) & ~is_absent(everything, params.take(everything))
    own = changed & effect_of(model.overrides(scenario), everything).touched
    if not own.any() or (changed & ~in_both).any() or shock_in_force.any():
        return []
    names = listing(dict.fromkeys(everything.column("variable")[own]))
    return [
        f"it changes only {names}, which describes both worlds, so there is no shock and no effect to measure. "
        f"Add a shock to it{model._to_make_a_surprise}."
    ]


def _is_baseline_for_another(model: Model, scenario: str) -> bool:
    """Whether another scenario says the same and more, so that this one is there to set it against."""
    own = model.info.scenarios[scenario]
    return any(
        len(other) > len(own) and all(name in other and repr(other[name]) == repr(own[name]) for name in own)
        for other in model.info.scenarios.values()
    )
