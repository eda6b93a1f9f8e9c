"""Water in the base year."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from agjax.core.arrays import Array, Scalar
from agjax.core.errors import InputError, choose
from agjax.core.names import pick
from agjax.core.proportions import SHARE
from agjax.models.cge.data.database import Database
from agjax.models.cge.data.nests import each_alone, memberships
from agjax.models.cge.spec import Water


@dataclass(frozen=True)
class Basin:
    """Every region that uses water belongs to one trading group, if only its own."""

    factor: str
    land: str
    weather_nest: str | None
    is_used: Bool[np.ndarray, "region industry"]
    loses_rain: bool  # whether rain on land that leaves irrigation is lost to irrigators
    groups: Sequence[str]
    member: Float[np.ndarray, "group region"]  # one or zero
    unit: str


class BaseWater(NamedTuple):
    """The basin's numbers, in its unit. They are arguments of a solve, so changing one does not recompile it."""

    price: Scalar  # money for one unit
    volume: Float[Array, "region industry"]  # water used
    rain: Float[Array, " region"]  # the part of that which falls on irrigated land

    @property
    def entitlement(self) -> Float[Array, " region"]:
        return self.volume.sum(1) - self.rain


def _rain_shares(water: Water, regions: Sequence[str]) -> Float[np.ndarray, " region"]:
    shares = np.zeros(len(regions))
    for pattern, share in water.rain_share.items():
        shares[np.isin(regions, pick("region", [pattern], regions))] = share
    if shares.max() >= 1:
        remedy = SHARE.remedy(shares.max())
        raise InputError(f"rain_share must be below 1, as a share of the water that irrigators use. {remedy}")
    return shares


def _trading_groups(water: Water, regions: Sequence[str], is_wet: np.ndarray) -> dict[str, np.ndarray]:
    stated = memberships("groups", "region", water.groups, regions)
    groups = {name: member * is_wet for name, member in stated.items()}
    times_grouped = sum(groups.values(), np.zeros(len(regions)))
    if times_grouped.max() > 1 or not all(member.any() for member in groups.values()):
        raise InputError("groups: each needs a region that uses water, and a region can be in only one.")
    is_alone = is_wet & (times_grouped == 0)
    return groups | {name: member for name, member in each_alone(regions).items() if member @ is_alone}


def build_basin(water: Water, data: Database, nests: Mapping[str, list[str]]) -> Basin:
    def payments(factor: str) -> Float[np.ndarray, "region industry"]:
        return data.factor[:, data.factors.index(choose("factor", factor, data.factors))]

    is_used = payments(water.factor) > 0
    lacks_land = is_used & (payments(water.land) == 0)
    if water.weather_nest is not None:
        choose("nest or factor", water.weather_nest, [name for inputs in nests.values() for name in inputs])
    if not is_used.any() or lacks_land.any() or water.land == water.factor:
        raise InputError(f"some industry must use {water.factor}, and each that does must also use {water.land}.")
    groups = _trading_groups(water, data.regions, is_wet=is_used.sum(1) > 0)
    return Basin(
        factor=water.factor,
        land=water.land,
        weather_nest=water.weather_nest,
        is_used=is_used,
        loses_rain=water.rain_on_idle_land == "lost",
        groups=tuple(groups),
        member=np.array(list(groups.values())),
        unit=water.unit,
    )


def base_water(water: Water, data: Database) -> BaseWater:
    volume = data.factor[:, data.factors.index(water.factor)] / water.price
    return BaseWater(np.asarray(water.price, float), volume, rain=_rain_shares(water, data.regions) * volume.sum(1))
