"""A scenario's shocks, period by period, and what producers expect of them before the news comes."""

from collections.abc import Mapping
from typing import TypeAlias

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from agjax.core.arrays import Array, Count

Parameters: TypeAlias = Mapping[str, Array]  # by key. An optional one is there only if the model mentions it.
Shocks: TypeAlias = dict[str, Array]  # by key, each with a row for each name and a column for each period

EXPECTED = "expected"  # before a shock's name, for what producers expect of it until the news
CLOSURE_KEYS = ("closure", "closure_start")
CLOSED = "closed"  # the key of the share of each period for which each closure is in force

# Each shock that has a value in every period, and its value when there is no shock.
ABSENT = {
    "cull": 0.0,
    "feed_shift": 0.0,
    "demand_shift": 0.0,
    "access": 1.0,
    "zone_access": 1.0,
    "import_shift": 0.0,
    "cull_type": 0.0,
    "cull_age": 0.0,
    "extra_deaths": 0.0,
    "fecundity_shift": 0.0,
    "yield_shift": 0.0,
    "slaughter_capacity": np.inf,
    "control_cost": 0.0,
    "control_cost_per_head": 0.0,
}


def counted_from_zero(choice: Float[Array, " 1"]) -> Count:
    """A parameter that names a period or a season, rounded and counted from zero."""
    return jnp.round(choice[0]).astype(int) - 1


def _ramp(x: Float[Array, "*batch"]) -> Float[Array, "*batch"]:
    """Clip to [0, 1], with the slope from the right: lengthening a whole closure reaches the next period."""
    return jnp.where(x < 0, 0.0, jnp.where(x >= 1, 1.0, x))


def closed_share(
    start: Float[Array, " closure"], length: Float[Array, " closure"], periods: int
) -> Float[Array, "closure period"]:
    """The share of each period that lies between a closure's start and its end. The first period starts at 1."""
    until_start = start[:, None] - np.arange(1, periods + 1)
    return _ramp(until_start + length[:, None]) - _ramp(until_start)


def actual_shocks(parameters: Parameters, periods: int) -> Shocks:
    shocks = {key: parameters[key] for key in ABSENT if key in parameters}
    shocks[CLOSED] = closed_share(parameters["closure_start"], parameters["closure"], periods)
    return shocks


def _as_stated(parameters: Parameters, key: str, otherwise: Array | float) -> Array:
    """What the user says that producers expect of a parameter. NaN stands for saying nothing."""
    stated = parameters.get(f"{EXPECTED}.{key}", np.nan)
    return jnp.where(jnp.isnan(stated), otherwise, stated)


def _expected_closures(parameters: Parameters, periods: int, news: Count) -> Float[Array, "closure period"]:
    """A closure that is expected to start before the news is expected to run its course. Others are not foreseen."""
    start = _as_stated(parameters, "closure_start", parameters["closure_start"])
    is_dated = ~jnp.isnan(parameters.get(f"{EXPECTED}.closure_start", np.nan))
    is_foreseen = (start < news + 1) | is_dated
    length = _as_stated(parameters, "closure", jnp.where(is_foreseen, parameters["closure"], 0.0))
    return closed_share(start, length, periods)


def expected_shocks(parameters: Parameters, periods: int, news: Count) -> Shocks:
    """The shocks that producers plan for until the period of the `news`, which counts from zero.

    They know all that happens before then. From then on they expect no shock but the rest of any closure that has
    begun, unless the parameters say what they expect.
    """
    actual = actual_shocks(parameters, periods)
    expected = {CLOSED: _expected_closures(parameters, periods, news)}
    for key, absent in ABSENT.items():
        if key in actual:
            expected[key] = _as_stated(parameters, key, otherwise=absent)
    is_known = (np.arange(periods) < news) | (news == 0)
    return {key: jnp.where(is_known, actual[key], expected[key]) for key in actual}
