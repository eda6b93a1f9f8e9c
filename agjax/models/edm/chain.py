"""The structure of a value chain as index arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
from jaxtyping import Bool, Float, Int

from agjax.core.errors import InputError
from agjax.core.limits import within
from agjax.core.static import Static
from agjax.models.edm.accounts import Accounts, Key
from agjax.models.edm.spec import EdmSpec
from agjax.models.edm.trade import Trade

SELLS = 1
BUYS = -1


@dataclass(frozen=True)
class Side:
    """The inputs or the outputs of one sector: a run of flows, and a run of the pairs among them."""

    sector: str
    is_input: bool
    flows: tuple[int, int]
    pairs: tuple[int, int]

    @property
    def size(self) -> int:
        return self.flows[1] - self.flows[0]

    @property
    def elasticity(self) -> str:
        return "substitution" if self.is_input else "transformation"


@dataclass(frozen=True, eq=False, repr=False)
class Chain(Static):
    """Markets, the curves at the chain's edges, and the flows between markets and sectors.

    Supply curves come before demand curves, and input flows before output flows. A `sign` is SELLS or BUYS.
    """

    unit: str  # of money
    markets: Sequence[str]
    sectors: Sequence[str]
    curve_keys: Sequence[Key]
    flow_keys: Sequence[Key]
    sides: Sequence[Side]
    trade: Trade

    @cached_property
    def market_number(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.markets)}

    def numbers(self, markets: Sequence[str]) -> Int[np.ndarray, " _chosen"]:
        return np.array([self.market_number[name] for name in markets], int)

    @cached_property
    def curve_market(self) -> Int[np.ndarray, " curve"]:
        return self.numbers([market for _, market in self.curve_keys])

    @cached_property
    def curve_sign(self) -> Float[np.ndarray, " curve"]:
        return np.array([SELLS if side == "supply" else BUYS for side, _ in self.curve_keys], float)

    @cached_property
    def flow_market(self) -> Int[np.ndarray, " own_flow"]:
        return self.numbers([market for _, _, market in self.flow_keys])

    @cached_property
    def flow_sector(self) -> Int[np.ndarray, " own_flow"]:
        number = {name: number for number, name in enumerate(self.sectors)}
        return np.array([number[sector] for _, sector, _ in self.flow_keys], int)

    @cached_property
    def flow_sign(self) -> Float[np.ndarray, " own_flow"]:
        return np.array([SELLS if side == "outputs" else BUYS for side, _, _ in self.flow_keys], float)

    @cached_property
    def flow_side(self) -> Int[np.ndarray, " own_flow"]:
        return np.repeat(np.arange(len(self.sides)), np.array([side.size for side in self.sides], int))

    @cached_property
    def pairs(self) -> Int[np.ndarray, "own_pair 2"]:
        """The two flows of every pair, substitution first."""
        found = [pair for side in self.sides for pair in combinations(range(*side.flows), 2)]
        return np.array(found, int).reshape(-1, 2)

    def has_side(self, sign: int) -> Bool[np.ndarray, " market"]:
        """Whether each market has sellers, or buyers."""
        markets = [*self.curve_market[self.curve_sign == sign], *self.flow_market[self.flow_sign == sign]]
        return np.isin(np.arange(len(self.markets)), markets)

    def curves(self, sign: int) -> list[str]:
        """The markets with a supply curve, or with a demand curve."""
        return [self.markets[market] for market in self.curve_market[self.curve_sign == sign]]

    @cached_property
    def _curve_number(self) -> dict[Key, int]:
        return {key: number for number, key in enumerate(self.curve_keys)}

    def curve(self, market: str, sign: int) -> int | None:
        """The number of a market's supply or demand curve, if it has one."""
        return self._curve_number.get(("supply" if sign == SELLS else "demand", market))

    def curve_numbers(self, markets: Sequence[str], sign: int) -> Int[np.ndarray, " _chosen"]:
        return np.array([self.curve(market, sign) for market in markets], int)

    def members(self, side: Side) -> list[str]:
        return [market for _, _, market in self.flow_keys[slice(*side.flows)]]


@dataclass(frozen=True, eq=False, repr=False)
class ValuedChain(Chain):
    """A chain with the file's own values, in money. A buyer's includes any tax in force."""

    accounts: Accounts

    @cached_property
    def curve_value(self) -> Float[np.ndarray, " curve"]:
        return np.array([self.accounts.values[key] for key in self.curve_keys])

    @cached_property
    def flow_value(self) -> Float[np.ndarray, " own_flow"]:
        return np.array([self.accounts.values[key] for key in self.flow_keys], float)

    @cached_property
    def flow_share(self) -> Float[np.ndarray, " own_flow"]:
        """Cost shares of inputs and revenue shares of outputs."""
        return self.flow_value / np.bincount(self.flow_side, self.flow_value)[self.flow_side]

    def turnover(self, sign: int) -> Float[np.ndarray, " market"]:
        """What each market's sellers get, or its buyers pay."""
        markets = np.concatenate([self.curve_market, self.flow_market])
        values = np.concatenate([self.curve_value, self.flow_value])
        is_on_side = np.concatenate([self.curve_sign, self.flow_sign]) == sign
        return np.bincount(markets, values * is_on_side, minlength=len(self.markets))

    def without_numbers(self) -> Chain:
        trade = self.trade.without_numbers()
        return Chain(self.unit, self.markets, self.sectors, self.curve_keys, self.flow_keys, self.sides, trade)


def build_chain(spec: EdmSpec, trade: Trade, accounts: Accounts) -> ValuedChain:
    curves = [(side, market) for side in ("supply", "demand") for market in spec.markets]
    curves = [key for key in curves if key in accounts.values]
    if {side for side, _ in curves} != {"supply", "demand"}:
        raise InputError("markets: a chain needs at least one supply_elasticity and one demand_elasticity.")
    flows: list[Key] = []
    sides = []
    pair_count = 0
    for key in ("inputs", "outputs"):
        for name, sector in spec.sectors.items():
            size = len(getattr(sector, key))
            its_pairs = (pair_count, pair_count + size * (size - 1) // 2)
            sides.append(Side(name, is_input=key == "inputs", flows=(len(flows), len(flows) + size), pairs=its_pairs))
            flows += [(key, name, market) for market in getattr(sector, key)]
            pair_count = its_pairs[1]
    within("pairs of inputs or outputs", pair_count, "Split the largest sectors, or merge their small inputs.")
    return ValuedChain(
        spec.unit, tuple(spec.markets), tuple(spec.sectors), curves, flows, tuple(sides), trade, accounts
    )
