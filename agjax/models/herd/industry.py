"""The fixed structure of a herd model."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from jaxtyping import Float

from agjax.core.errors import InputError
from agjax.core.limits import within
from agjax.core.static import Static
from agjax.models.herd.animals import Animals, build_animals, check_types, followed_ages
from agjax.models.herd.markets import Markets, build_markets
from agjax.models.herd.observed import Observed, observe
from agjax.models.herd.spec import HerdSpec

# Parameters by which a government pays. A model that mentions any of them has an account for it.
PUBLIC_SPENDING = (
    "compensation",
    "compensation_share",
    "control_cost",
    "control_cost_per_head",
    "control_cost_per_cull",
)


@dataclass(frozen=True, eq=False, repr=False)
class Industry(Static):
    periods: int
    per_year: int
    seasons: Sequence[str]
    zones: Sequence[str]
    products: Sequence[str]
    animals: Animals
    markets: Markets
    count_transport: bool
    mentioned: Sequence[str]  # the keys of the optional parameters that the file or the user names

    @property
    def period_labels(self) -> tuple[str, ...]:
        return tuple(str(period) for period in range(1, self.periods + 1))

    @property
    def cycle(self) -> int:
        """The periods after which a steady state repeats."""
        return max(1, len(self.seasons))

    @property
    def limits_slaughter(self) -> bool:
        return "slaughter_capacity" in self.mentioned

    @property
    def has_government(self) -> bool:
        return any(key in self.mentioned for key in PUBLIC_SPENDING)

    @property
    def route_from(self) -> Float[np.ndarray, "route zone product"]:
        """One for the zone and the product that a route starts from, and otherwise zero."""
        routes = self.markets.routes
        starts = np.zeros((len(routes.zone), len(self.zones), len(self.products)))
        starts[np.arange(len(starts)), routes.zone, routes.product] = 1.0
        return starts

    @property
    def pooling(self) -> Float[np.ndarray, "later_meat product"]:
        """The change in each product when a unit of a later meat is sold as the first."""
        first, *later = np.flatnonzero(self.animals.is_meat)
        one = np.eye(len(self.products))
        return one[first] - one[later]


def _check_time(spec: HerdSpec) -> None:
    for key in ("periods_per_year", "birth_lag"):
        if getattr(spec, key) < 1:
            raise InputError(f"{key}: it must be at least 1.")
    if spec.periods < max(spec.periods_per_year, spec.birth_lag) + 1:
        raise InputError(
            f"periods: {spec.periods} is too few. Allow enough for the herd to return to its steady state."
        )
    if spec.seasons and not len(spec.seasons) == len(set(spec.seasons)) == spec.periods_per_year:
        raise InputError(f"seasons: give {spec.periods_per_year} different names, one for each period of the year.")


def build_industry(spec: HerdSpec, mentioned: Collection[str]) -> tuple[Industry, Observed]:
    """The structure, and apart from it the numbers that were read with it."""
    _check_time(spec)
    check_types(spec)
    sizes = {name: zone.share for name, zone in spec.zones.items()} or {"all": 1.0}
    shares = {name: size / sum(sizes.values()) for name, size in sizes.items()}
    ages = followed_ages(spec)
    work = ages * len(spec.types) * len(shares) ** 2 * (spec.periods + ages)
    within("herd cohorts times zones times periods", work, "Use a longer time step, or fewer zones.")

    animals = build_animals(spec)
    markets, sales = build_markets(spec, shares)
    industry = Industry(
        periods=spec.periods,
        per_year=spec.periods_per_year,
        seasons=tuple(spec.seasons),
        zones=tuple(shares),
        products=tuple(spec.products),
        animals=animals,
        markets=markets,
        count_transport=spec.count_transport,
        mentioned=tuple(sorted(mentioned)),
    )
    return industry, observe(spec, animals, markets, sales, len(shares))
