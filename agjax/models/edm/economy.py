"""A chain's structure, with none of its numbers, and how its optional parameters are read."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from jaxtyping import Bool, Float, Int

from agjax.core.arrays import Array
from agjax.core.static import Static
from agjax.models.edm.chain import Chain
from agjax.models.edm.features import Features
from agjax.models.edm.network import Kind, Network, parted_curves
from agjax.models.edm.rebalancing import Resettling
from agjax.solvers.linear.rows import put_rows

Columns: TypeAlias = Mapping[str, Array]  # the parameters by block, and the constants, with the draws on the last axis

IN_BASE = "base."  # before the key of a block, for its values in the base world
TAXES = ("tax", "consumption_tax", "tariff", "export_tax")  # each a share of the sellers' price
HOLDS = ("fixed_price", "min_price", "fixed_quantity", "max_quantity", "max_trade")
POWER_CHANGES = ("selling_power_change", "buying_power_change")


@dataclass(frozen=True, eq=False, repr=False)
class Economy(Static):
    chain: Chain
    features: Features
    network: Network
    resettling: Resettling
    # For each block of optional parameters that is built in, the curves, wedges or the like that its rows describe.
    rows: Mapping[str, Int[np.ndarray, " _row"]]
    bends: bool  # whether curves keep their elasticity on the exact path, and not their slope

    def has(self, *keys: str) -> bool:
        return any(key in self.rows for key in keys)

    def spread(self, columns: Columns, size: int, *keys: str, fill: float = 0.0) -> Float[Array, " _row #draw"]:
        """The values of some blocks in their places among `size` rows."""
        spread: Array = np.full((size, 1), fill)
        for key in keys:
            if (rows := self.rows.get(key.removeprefix(IN_BASE))) is not None:
                spread = put_rows(spread, rows, columns[key])
        return spread

    def by_curve(self, columns: Columns, *keys: str) -> Float[Array, " curve #draw"]:
        return self.spread(columns, len(self.chain.curve_keys), *keys)

    def by_wedge(self, columns: Columns, *keys: str, fill: float = 0.0) -> Float[Array, " wedge #draw"]:
        return self.spread(columns, len(self.network.wedges), *keys, fill=fill)

    def wedges_with(self, *keys: str) -> Bool[np.ndarray, "wedge 1"]:
        """Whether each wedge has a parameter in any of these blocks."""
        rows = [row for key in keys for row in self.rows.get(key, [])]
        return np.isin(np.arange(len(self.network.wedges)), rows)[:, None]

    @cached_property
    def stops_at_zero(self) -> Bool[np.ndarray, "wedge 1"]:
        rows = self.network.rows(Kind.CURVE)[np.isin(parted_curves(self.features), self.features.stopping)]
        return np.isin(np.arange(len(self.network.wedges)), rows)[:, None]

    @cached_property
    def is_bounded(self) -> Bool[np.ndarray, "wedge 1"]:
        """Whether each wedge has a limit that binds only when it is reached."""
        return self.wedges_with("min_price", "max_quantity", "max_trade") | self.stops_at_zero

    @property
    def has_policy(self) -> bool:
        """Whether a scenario can change a wedge."""
        return self.has(*TAXES, *POWER_CHANGES)
