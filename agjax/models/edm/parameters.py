"""The named parameters of a value chain."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from agjax.core.errors import InputError, listing, located, suggest
from agjax.core.layout import Block
from agjax.core.names import pick
from agjax.core.params import Params
from agjax.core.proportions import CHANGE, PASS_THROUGH, SHARE, SHIFT, TARIFF, TAX
from agjax.core.roles import Role
from agjax.core.slips import trusting
from agjax.models.edm.accounts import Key
from agjax.models.edm.chain import BUYS, SELLS, Chain, ValuedChain
from agjax.models.edm.features import SIDES, Features
from agjax.models.edm.mentions import Mentions
from agjax.models.edm.network import Kind, Network
from agjax.models.edm.spec import EdmSpec
from agjax.models.edm.trade import Trade

Entry = tuple[Block, Any]  # a block and its values

_SHIFT: dict[str, Any] = {"unit": "fraction of price", "role": Role.SHOCK, "proportion": SHIFT}
_FRACTION: dict[str, Any] = {"unit": "fraction", "role": Role.SHOCK, "lower": -0.99, "proportion": SHIFT}
_HOLD: dict[str, Any] = {
    "unit": "proportional change",
    "role": Role.SHOCK,
    "lower": -1.0,
    "absent": np.nan,
    "proportion": CHANGE,
}
_IN_FORCE: dict[str, Any] = {"role": Role.LEVEL, "read_from_base": True}
_TAX: dict[str, Any] = {"unit": "share of the seller's price", "lower": -0.999, "proportion": TAX, **_IN_FORCE}
_TARIFF: dict[str, Any] = _TAX | {"unit": "share of the import price", "proportion": TARIFF}


def _pair_values(given: Mapping[str, float], members: list[str]) -> list[float]:
    """An elasticity for every pair, from a default, patterns such as "a.*", and exact pairs in either order."""
    exact: dict[frozenset[str], float] = {}
    loose: dict[frozenset[str], float] = {}
    for key, value in given.items():
        if key == "default":
            continue
        parts = key.split(".")
        if len(parts) != 2 or parts[0] == parts[1] != "*":
            raise InputError(
                f'"{key}" is not a pair of two markets. {suggest(key, ["default", ".".join(members[:2])])}'
            )
        first, second = (pick("market on this side", [part], members) for part in parts)
        for pair in (frozenset((a, b)) for a in first for b in second):
            if "*" in key:
                loose[pair] = value
            elif exact.setdefault(pair, value) != value:
                raise InputError(f'"{key}" is given in both orders, with different values. Keep one.')
    found = {
        f"{a}.{b}": exact.get(frozenset((a, b)), loose.get(frozenset((a, b)), given.get("default")))
        for a, b in combinations(members, 2)
    }
    if missing := [pair for pair, value in found.items() if value is None]:
        raise InputError(f"there is no value for {listing(missing)}. Give one, or a default (0 for fixed proportions).")
    return [value for value in found.values() if value is not None]


def _pair_block(chain: Chain, spec: EdmSpec, key: str) -> tuple[Block, list[float]]:
    names, aliases, values, lower = [], {}, [], []
    for side in (side for side in chain.sides if side.elasticity == key):
        members = chain.members(side)
        with located(f"sectors.{side.sector}.{key}"):
            values += _pair_values(getattr(spec.sectors[side.sector], key), members)
        for a, b in combinations(members, 2):
            names.append(f"{key}.{side.sector}.{a}.{b}")
            aliases[f"{key}.{side.sector}.{b}.{a}"] = names[-1]
            # Among three or more inputs a pair may be complements; concavity is then the test.
            lower.append(0.0 if side.is_input and side.size == 2 else -np.inf)
    upper = np.inf if key == "substitution" else 0.0
    return Block(key, tuple(names), lower=np.array(lower), upper=upper, aliases=aliases), values


def base_parameters(chain: Chain, spec: EdmSpec) -> list[Entry]:
    """Those that every chain has."""
    sold = chain.curves(SELLS)
    bought = chain.curves(BUYS)
    return [
        (Block.of("supply_elasticity", sold, lower=0.0), [spec.markets[m].supply_elasticity for m in sold]),
        (Block.of("demand_elasticity", bought, upper=0.0), [spec.markets[m].demand_elasticity for m in bought]),
        _pair_block(chain, spec, "substitution"),
        _pair_block(chain, spec, "transformation"),
        (Block.of("supply_shift", sold, **_SHIFT), 0.0),
        (Block.of("demand_shift", bought, **_SHIFT), 0.0),
    ]


class OptionalParameters:
    """Those that a chain has only if it uses them, and the rows of curves, wedges or flows that they describe."""

    def __init__(
        self, chain: ValuedChain, features: Features, network: Network, spec: EdmSpec, mentions: Mentions
    ) -> None:
        self.entries: list[Entry] = []
        self.rows: dict[str, np.ndarray] = {}
        self._chain = chain
        self._features = features
        self._network = network
        self._spec = spec
        self._mentions = mentions
        self._add_cross_prices()
        self._add_market_policies()
        self._add_market_power()
        self._add_technical_change()
        self._add_limits()
        self._add_trade()
        self._add_transmission()
        self._add_shifts()
        self._add_income()

    def _add(self, block: Block, values: Any, rows: Iterable[int] | None = None) -> None:
        if block.names:
            self.entries.append((block, values))
            self.rows[block.key] = np.array(list(range(len(block.names)) if rows is None else rows), int)

    def _add_by_wedge(self, key: str, values: Mapping[str, float], kinds: Sequence[Kind], **options: Any) -> None:
        """`values` are by the wedges' labels."""
        row = {self._network.wedges[row].label: row for row in self._network.rows(*kinds)}
        self._add(Block.of(key, values, **options), list(values.values()), [row[label] for label in values])

    def _stated(self, key: str, markets: Iterable[str], default: float = 0.0) -> dict[str, float]:
        """What the file gives under a key for each of these markets."""
        values = {name: getattr(self._spec.markets[name], key) for name in markets}
        return {name: default if value is None else value for name, value in values.items()}

    def _stated_or_mentioned(self, key: str, markets: Sequence[str]) -> list[str]:
        mentioned = self._mentions.labels(key, markets)
        return [name for name in markets if name in mentioned or getattr(self._spec.markets[name], key) is not None]

    def _add_cross_prices(self) -> None:
        links = self._features.cross
        self._add(Block("cross", tuple(link.name for link in links)), [link.value for link in links])

    def _add_market_policies(self) -> None:
        wedged = self._features.wedged
        priced = [name for name in wedged if self._spec.markets[name].price]
        self._add_by_wedge("tax", self._stated("tax", wedged), [Kind.MARKET], **_TAX)
        self._add_by_wedge("unit_tax", self._stated("unit_tax", priced), [Kind.MARKET], unit="as price", **_IN_FORCE)
        for key in ("fixed_price", "fixed_quantity"):
            self._add_by_wedge(key, dict.fromkeys(wedged, np.nan), [Kind.MARKET], **_HOLD)

    def _add_market_power(self) -> None:
        powers = self._features.powers
        sectors = self._spec.sectors
        names = tuple(f"{power.key}.{power.label}" for power in powers)
        conjectures = [getattr(sectors[power.sector], power.key)[power.market] for power in powers]
        self._add(Block("power", names, lower=0.0, upper=1.0, proportion=SHARE), conjectures)

        perceiving = {row: power for row, power in enumerate(powers) if power.faced_curve is None}
        labels = list(dict.fromkeys(power.label for power in perceiving.values()))
        if len(labels) < len(perceiving):
            raise InputError("sectors: one perceived_elasticity cannot serve for selling and buying. Split the market.")
        elasticities = [abs(sectors[power.sector].perceived_elasticity[power.market]) for power in perceiving.values()]
        self._add(Block.of("perceived_elasticity", labels, lower=0.0), elasticities, perceiving)

        for key in ("selling_power", "buying_power"):
            row = {power.label: row for row, power in enumerate(powers) if power.key == key}
            if self._mentions.has_key(f"{key}_change") and not row:
                raise InputError(f"{key}_change needs a {key} to change. Give the sector one, which may be 0.")
            changed = self._mentions.labels(f"{key}_change", row)
            block = Block.of(f"{key}_change", changed, lower=-1.0, upper=1.0, role=Role.SHOCK, proportion=SHARE)
            self._add(block, 0.0, [row[label] for label in changed])

    def _add_technical_change(self) -> None:
        if self._features.is_technical:
            inputs = [f"{sector}.{market}" for side, sector, market in self._chain.flow_keys if side == "inputs"]
            self._add(Block.of("input_saving", inputs, **_FRACTION), 0.0)
            self._add(Block.of("productivity", self._chain.sectors, **_FRACTION), 0.0)

    def _add_limits(self) -> None:
        wedged = self._features.wedged
        rationed = self._stated_or_mentioned("quota_rent", wedged)
        rents = self._stated("quota_rent", rationed)
        self._add_by_wedge("quota_rent", rents, [Kind.MARKET], lower=0.0, unit=_TAX["unit"], proportion=TARIFF)
        limited = rationed + self._mentions.labels(("min_price", "max_quantity"), wedged)
        floors = {name: np.nan for name in wedged if name in limited}
        self._add_by_wedge("min_price", floors, [Kind.MARKET], **_HOLD)
        self._add_by_wedge("max_quantity", floors | dict.fromkeys(rationed, 0.0), [Kind.MARKET], **_HOLD)

    def _add_trade(self) -> None:
        trade = self._chain.trade
        importers, exporters = (
            [wedge.label for wedge in self._network.of_kind(kind)] for kind in (Kind.IMPORT, Kind.EXPORT)
        )
        tariffs = self._stated("tariff", importers) | {route.label: route.tariff for route in trade.routes}
        self._add_by_wedge("tariff", tariffs, [Kind.IMPORT, Kind.ROUTE], **_TARIFF)
        self._add_by_wedge("export_tax", self._stated("export_tax", exporters), [Kind.EXPORT], **_TAX)
        at_the_shop = self._stated("consumption_tax", self._features.consumption_taxed)
        self._add_by_wedge("consumption_tax", at_the_shop, [Kind.CONSUMPTION], **_TAX)
        capped = dict.fromkeys(self._mentions.labels("max_trade", [*tariffs, *exporters]), np.nan)
        self._add_by_wedge("max_trade", capped, [Kind.IMPORT, Kind.EXPORT, Kind.ROUTE], **_HOLD)
        self._add(Block.of("armington", trade.armington, lower=0.0), list(trade.armington.values()))

    def _add_transmission(self) -> None:
        """A part of a world market follows the world's price. In any other market one side follows the other."""
        trade = self._chain.trade
        row = {
            wedge.label: row
            for row, wedge in enumerate(self._network.wedges)
            if wedge.kind in (Kind.IMPORT, Kind.EXPORT) or (wedge.kind == Kind.MARKET and wedge.label not in trade.good)
        }
        elasticities = self._stated("price_transmission", self._stated_or_mentioned("price_transmission", [*row]), 1.0)
        rows = [row[name] for name in elasticities]
        block = Block.of("price_transmission", elasticities, lower=0.0, proportion=PASS_THROUGH)
        self._add(block, list(elasticities.values()), rows)
        to_sellers = [
            row[name]
            for name in elasticities
            if self._network.wedges[row[name]].kind == Kind.EXPORT
            or self._spec.markets[name].transmission_to == "sellers"
        ]
        if to_sellers:
            self.rows["transmission_to_sellers"] = np.array(to_sellers, int)

    def _add_by_curve(self, key: str, sign: int, **options: Any) -> None:
        markets = self._mentions.labels(key, self._chain.curves(sign))
        self._add(Block.of(key, markets, **options), 0.0, self._chain.curve_numbers(markets, sign))

    def _add_shifts(self) -> None:
        for side, sign in SIDES.items():
            self._add_by_curve(f"horizontal_{side}_shift", sign, **_FRACTION | {"unit": "fraction of quantity"})
            self._add_by_curve(f"pivotal_{side}_shift", sign, **_SHIFT)
        self._add_by_curve("yield_gain", SELLS, **_FRACTION)
        self._add_by_curve("cost_change", SELLS, **_FRACTION)
        spillovers = self._features.spillovers
        labels = [f"{spillover.receiver}.{spillover.source}" for spillover in spillovers]
        block = Block.of("spillover", labels, unit="share", proportion=SHARE)
        self._add(block, [spillover.share for spillover in spillovers])

    def _add_income(self) -> None:
        markets = [name for name, market in self._spec.markets.items() if market.income_elasticity is not None]
        for name, market in self._spec.markets.items():
            if name in markets and market.demand_elasticity is None:
                raise InputError(f"markets.{name}: an income_elasticity needs a demand_elasticity. Add it.")
            if name not in markets and self._mentions.spells_out(f"income_growth.{name}"):
                raise InputError(f"markets.{name}: income_growth needs its income_elasticity. Add it.")
        if self._mentions.has_key("income_growth") and not markets:
            raise InputError("markets: income_growth needs an income_elasticity. Give one to each market that has it.")
        curves = self._chain.curve_numbers(markets, BUYS)
        elasticities = list(self._stated("income_elasticity", markets).values())
        self._add(Block.of("income_elasticity", markets), elasticities, curves)
        self._add(Block.of("income_growth", markets, **_FRACTION), 0.0, curves)

    def add_values(self, keys: Sequence[Key]) -> None:
        """Base values that are parameters. A market's production and consumption are in the file's own unit."""
        values = [self._chain.accounts.values[key] / money_per_unit(self._chain, key) for key in keys]
        self._add(Block("value", tuple(".".join(key) for key in keys), lower=0.0), values)


def doubts_about_taxes(spec: EdmSpec) -> list[str]:
    """The markets' taxes that look like percentages. Buyers' values include them, so they can upset the accounts."""
    kinds = {"tax": TAX, "export_tax": TAX, "consumption_tax": TAX, "tariff": TARIFF, "quota_rent": TARIFF}
    return [
        kind.doubt(f"{key}.{name}", rate)
        for name, market in spec.markets.items()
        for key, kind in kinds.items()
        if (rate := getattr(market, key) or 0.0) >= kind.high
    ]


def trusting_tables(params: Params, trade: Trade, scenarios: Mapping[str, Mapping[str, float]]) -> Params:
    """A table of flows may hold a few very high tariffs. Its unit is checked as a whole, when it is read."""
    in_force = {f"tariff.{route.label}": route.tariff for route in trade.routes}
    for tariffs in (in_force, *scenarios.values()):
        if high := {name: rate for name, rate in tariffs.items() if TARIFF.is_unusual(rate)}:
            params = trusting(params, params.layout.select(list(high)), np.array(list(high.values())))
    return params


def money_per_unit(chain: ValuedChain, key: Key) -> float:
    """What one unit of an entry in the accounts is worth, as the file states it."""
    if key[0] in ("production", "consumption"):
        return chain.trade.world_markets[chain.trade.good[key[1]]].price
    return 1.0
