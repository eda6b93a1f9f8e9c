"""Every price in a chain, who trades at it, and the wedges that join one price to another.

A plain market has one price. A tax, a quota or a border gives its two sides a price each, with a wedge between them.
Market power is a wedge too, between a market's price and the marginal revenue or outlay that a sector acts on.
So one equation and one measure of welfare serve for them all.

An importer with a table of flows blends its sources as a sector does its inputs. Such blends follow the chain's own
sectors, flows and pairs.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from agjax.core.errors import InputError
from agjax.core.static import Static
from agjax.models.edm.chain import BUYS, SELLS, ValuedChain
from agjax.models.edm.features import Features
from agjax.models.edm.mentions import Mentions
from agjax.models.edm.spec import EdmSpec


class Kind(StrEnum):
    """What a wedge lies between. Wedges are numbered in this order."""

    MARKET = "market"  # a market's own sellers, and those to whom they sell
    CONSUMPTION = "consumption"  # a traded good, and a market's own buyers
    IMPORT = "import"  # a world market, and a part of it that imports
    EXPORT = "export"  # a part that exports, and the world market
    ROUTE = "route"  # an exporter and an importer
    POWER = "power"  # a market, and a sector with power in it
    CURVE = "curve"  # a market, and a curve that pivots or stops at zero


class Wedge(NamedTuple):
    kind: Kind
    label: str  # in its parameters' names
    seller: int  # a price
    buyer: int  # likewise
    market: str  # which gets any revenue and rent
    tax_key: str = ""

    @property
    def tax_name(self) -> str:
        return f"{self.tax_key}.{self.label}"


class Flow(NamedTuple):
    sector: int
    sign: int
    price: int


@dataclass(frozen=True, eq=False, repr=False)
class Network(Static):
    prices: Sequence[str]  # each in words, for messages
    sectors: Sequence[str]  # likewise
    wedges: Sequence[Wedge]
    flows: Sequence[Flow]
    pairs: Int[np.ndarray, "pair 2"]  # of flows
    curve_price: Int[np.ndarray, " curve"]
    curve_sign: Float[np.ndarray, " curve"]
    cross: Int[np.ndarray, "link 2"]  # a curve that responds, and the curve whose price moves
    sellers_price: Int[np.ndarray, " market"]
    buyers_price: Int[np.ndarray, " market"]
    world_price: Int[np.ndarray, " world_market"]

    def rows(self, *kinds: Kind) -> Int[np.ndarray, " _chosen"]:
        """The numbers of the wedges of some kinds."""
        return np.array([number for number, wedge in enumerate(self.wedges) if wedge.kind in kinds], int)

    def of_kind(self, *kinds: Kind) -> list[Wedge]:
        return [wedge for wedge in self.wedges if wedge.kind in kinds]

    @cached_property
    def taxed(self) -> Int[np.ndarray, " named_wedge"]:
        """The wedges that can hold a tax."""
        return self.rows(Kind.MARKET, Kind.CONSUMPTION, Kind.IMPORT, Kind.EXPORT, Kind.ROUTE)

    @cached_property
    def wedge_seller(self) -> Int[np.ndarray, " wedge"]:
        return np.array([wedge.seller for wedge in self.wedges], int)

    @cached_property
    def wedge_buyer(self) -> Int[np.ndarray, " wedge"]:
        return np.array([wedge.buyer for wedge in self.wedges], int)

    @cached_property
    def flow_price(self) -> Int[np.ndarray, " flow"]:
        return np.array([flow.price for flow in self.flows], int)

    @cached_property
    def flow_sector(self) -> Int[np.ndarray, " flow"]:
        return np.array([flow.sector for flow in self.flows], int)

    @cached_property
    def flow_sign(self) -> Float[np.ndarray, " flow"]:
        return np.array([flow.sign for flow in self.flows], float)

    @cached_property
    def flow_side(self) -> Int[np.ndarray, " flow"]:
        """A number for each sector's inputs and then, after all of those, for each sector's outputs."""
        return self.flow_sector + len(self.sectors) * (self.flow_sign == SELLS)

    @cached_property
    def directed_pairs(self) -> Int[np.ndarray, "3 directed_pair"]:
        """Every pair both ways round: the flow that responds, the flow whose price moves, and the pair."""
        first, second = self.pairs.T
        return np.array([[*first, *second], [*second, *first], [*range(len(first))] * 2], int)

    @property
    def unknowns(self) -> list[str]:
        """In words, and in the order of the linear system."""
        quantities = [f'the quantity of "{wedge.label}"' for wedge in self.wedges]
        return [*self.prices, *self.sectors, *quantities]


class _Wiring:
    """A network in the making. Each market starts with one price, at which all of its traders meet."""

    def __init__(self, chain: ValuedChain) -> None:
        self.chain = chain
        self.prices = [f'the price of "{name}"' for name in chain.markets]
        self.sectors = [f'the activity of "{name}"' for name in chain.sectors]
        self.sellers_price = dict(chain.market_number)
        self.buyers_price = dict(chain.market_number)
        self.world_price: list[int] = []
        self.wedges: list[Wedge] = []
        self.blend_flows: list[Flow] = []
        self.blend_pairs: list[tuple[int, int]] = []

    def new_price(self, label: str) -> int:
        self.prices.append(f'the price of "{label}"')
        return len(self.prices) - 1

    def join_world_markets(self, spec: EdmSpec, mentions: Mentions) -> None:
        for name, world in self.chain.trade.world_markets.items():
            world_price = self.new_price(name)
            self.world_price.append(world_price)
            for member in world.members:
                own_price = self.chain.market_number[member]
                if _exports(self.chain, spec, mentions, member):
                    self.wedges.append(Wedge(Kind.EXPORT, member, own_price, world_price, member, "export_tax"))
                else:
                    self.wedges.append(Wedge(Kind.IMPORT, member, world_price, own_price, member, "tariff"))

    def join_routes(self) -> None:
        """Flows into the blends come first, in the routes' order, and then one out of each."""
        trade = self.chain.trade
        blend = {importer: len(self.sectors) + number for number, importer in enumerate(trade.armington)}
        self.sectors += [f'the consumption of "{importer}"' for importer in blend]
        sources: dict[str, list[int]] = {importer: [] for importer in blend}
        for route in trade.routes:
            landed = self.new_price(route.label)
            exported = self.chain.market_number[route.exporter]
            self.wedges.append(Wedge(Kind.ROUTE, route.label, exported, landed, route.importer, "tariff"))
            sources[route.importer].append(len(self.chain.flow_keys) + len(self.blend_flows))
            self.blend_flows.append(Flow(blend[route.importer], BUYS, landed))
        for importer, sector in blend.items():
            if trade.routes_from(importer):
                self.buyers_price[importer] = self.new_price(importer)
            self.blend_flows.append(Flow(sector, SELLS, self.buyers_price[importer]))
            self.blend_pairs += combinations(sources[importer], 2)

    def part_sellers(self, market: str) -> None:
        sold_at = self.sellers_price[market]
        self.sellers_price[market] = self.new_price(market)
        self.wedges.append(Wedge(Kind.MARKET, market, self.sellers_price[market], sold_at, market, "tax"))

    def part_buyers(self, market: str) -> None:
        bought_at = self.buyers_price[market]
        self.buyers_price[market] = self.new_price(market)
        wedge = Wedge(Kind.CONSUMPTION, market, bought_at, self.buyers_price[market], market, "consumption_tax")
        self.wedges.append(wedge)

    def price_met(self, market: str, sign: float) -> int:
        return self.sellers_price[market] if sign == SELLS else self.buyers_price[market]

    def part_trader(self, kind: Kind, market: str, sign: float) -> int:
        """Give one trader a price of its own."""
        own = self.new_price(market)
        met = self.price_met(market, sign)
        seller, buyer = (own, met) if sign == SELLS else (met, own)
        self.wedges.append(Wedge(kind, market, seller, buyer, market))
        return own


def _exports(chain: ValuedChain, spec: EdmSpec, mentions: Mentions, market: str) -> bool:
    """Whether a part of a world market is an exporter. Its border has an export tax if so, and a tariff if not."""
    made, used = (chain.accounts.values.get((total, market), 0.0) for total in ("production", "consumption"))
    has_tariff, has_export_tax = (
        getattr(spec.markets[market], key) is not None or mentions.spells_out(f"{key}.{market}")
        for key in ("tariff", "export_tax")
    )
    exports = has_export_tax if np.isclose(made, used, rtol=1e-9, atol=0) else made > used
    if exports and has_tariff:
        raise InputError(f"markets.{market}: it exports, so it has no tariff. Use export_tax, negative for a subsidy.")
    if not exports and has_export_tax:
        raise InputError(f"markets.{market}: it imports, so it has no export_tax. Use tariff, negative for a subsidy.")
    return exports


def parted_curves(features: Features) -> Int[np.ndarray, " parted_curve"]:
    """The curves that have a wedge of their own."""
    return np.array(sorted({*features.pivoted, *features.stopping}), int)


def build_network(chain: ValuedChain, features: Features, spec: EdmSpec, mentions: Mentions) -> Network:
    wiring = _Wiring(chain)
    wiring.join_world_markets(spec, mentions)
    wiring.join_routes()
    for market in features.wedged:
        wiring.part_sellers(market)
    for market in features.consumption_taxed:
        wiring.part_buyers(market)

    flows = [
        Flow(int(sector), int(sign), wiring.price_met(chain.markets[market], sign))
        for sector, sign, market in zip(chain.flow_sector, chain.flow_sign, chain.flow_market, strict=True)
    ]
    for power in features.powers:
        flows[power.flow] = flows[power.flow]._replace(price=wiring.part_trader(Kind.POWER, power.market, power.sign))
    curves = [(chain.markets[market], sign) for market, sign in zip(chain.curve_market, chain.curve_sign, strict=True)]
    curve_price = np.array([wiring.price_met(*curve) for curve in curves], int)
    for curve in parted_curves(features):
        curve_price[curve] = wiring.part_trader(Kind.CURVE, *curves[curve])

    stated = [(link.responds, link.moves) for link in features.cross]
    mirrored = [(link.moves, link.responds) for link in features.cross if link.is_mirrored]
    return Network(
        prices=wiring.prices,
        sectors=wiring.sectors,
        wedges=sorted(wiring.wedges, key=lambda wedge: list(Kind).index(wedge.kind)),
        flows=flows + wiring.blend_flows,
        pairs=np.concatenate([chain.pairs, np.array(wiring.blend_pairs, int).reshape(-1, 2)]),
        curve_price=curve_price,
        curve_sign=chain.curve_sign,
        cross=np.array(stated + mirrored, int).reshape(-1, 2),
        sellers_price=np.array(list(wiring.sellers_price.values()), int),
        buyers_price=np.array(list(wiring.buyers_price.values()), int),
        world_price=np.array(wiring.world_price, int),
    )
