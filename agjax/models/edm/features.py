"""What a chain may have beyond competition and parallel shifts, in so far as that changes its structure."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from agjax.core.errors import InputError, choose, located
from agjax.core.static import Static
from agjax.models.edm.chain import BUYS, SELLS, ValuedChain
from agjax.models.edm.mentions import Mentions
from agjax.models.edm.spec import EdmSpec, Sector

SIDES = {"supply": SELLS, "demand": BUYS}
SYMMETRY = 0.05  # published cross-price elasticities are rounded

_MAKES_A_WEDGE = ("tax", "unit_tax", "quota_rent", "fixed_price", "fixed_quantity", "min_price", "max_quantity")


class Cross(NamedTuple):
    """A cross-price elasticity that the file states."""

    name: str
    value: float
    responds: int  # a curve
    moves: int  # the curve whose price it responds to
    is_mirrored: bool  # whether the reverse follows from it by symmetry


class Power(NamedTuple):
    """A sector's market power over one of its flows."""

    sector: str
    market: str
    sign: int
    flow: int
    faced_curve: int | None  # or None, if the file gives the elasticity that the sector perceives
    profit_flow: int  # the input whose stated value includes the profit
    profit_curve: int  # that input's supply curve

    @property
    def key(self) -> str:
        return "selling_power" if self.sign == SELLS else "buying_power"

    @property
    def label(self) -> str:
        return f"{self.sector}.{self.market}"


class Spillover(NamedTuple):
    """Research on one supply curve, of which another gets a share."""

    receiver: str
    source: str
    share: float


@dataclass(frozen=True, eq=False, repr=False)
class Features(Static):
    cross: Sequence[Cross]
    wedged: Sequence[str]  # markets whose sellers may get more or less than is paid for what they sell
    consumption_taxed: Sequence[str]
    powers: Sequence[Power]
    spillovers: Sequence[Spillover]
    pivoted: Sequence[int]  # curves
    stopping: Sequence[int]  # curves whose quantity stops at zero
    is_technical: bool

    def without_numbers(self) -> "Features":
        """With NaN for the values that have become parameters."""
        return replace(
            self,
            cross=[link._replace(value=np.nan) for link in self.cross],
            spillovers=[spillover._replace(share=np.nan) for spillover in self.spillovers],
        )


def _cross(chain: ValuedChain, spec: EdmSpec, mentions: Mentions) -> list[Cross]:
    """Symmetry makes value times elasticity the same both ways. A pair that plainly breaks it is kept as given.

    So is one that could come to break it, through a change in base values or in its second elasticity.
    """
    has_set_values = mentions.has_key("value", "production", "consumption")
    links: dict[tuple[int, int], Cross] = {}
    for side, sign in SIDES.items():
        for name, market in spec.markets.items():
            for other, value in getattr(market, f"cross_{side}").items():
                with located(f"markets.{name}.cross_{side}"):
                    choose(f"other market with a {side} curve", other, [m for m in chain.curves(sign) if m != name])
                    if chain.curve(name, sign) is None:
                        raise InputError(f"it needs a {side}_elasticity of its own too.")
                responds, moves = chain.curve_numbers([name, other], sign).tolist()
                reverse = links.get((moves, responds))
                if reverse and spec.symmetric:
                    implied = reverse.value * chain.curve_value[moves] / chain.curve_value[responds]
                    can_part = has_set_values or mentions.spells_out(f"cross_{side}.{name}.{other}")
                    if abs(value - implied) <= SYMMETRY * max(abs(value), abs(implied)) and not can_part:
                        continue
                    links[moves, responds] = reverse._replace(is_mirrored=False)
                is_mirrored = spec.symmetric and not reverse
                links[responds, moves] = Cross(f"cross_{side}.{name}.{other}", value, responds, moves, is_mirrored)
    return list(links.values())


def _wedged(chain: ValuedChain, spec: EdmSpec, mentions: Mentions) -> list[str]:
    with_sellers = [name for name, sales in zip(chain.markets, chain.turnover(SELLS), strict=True) if sales]
    wanted = set(mentions.labels(_MAKES_A_WEDGE, with_sellers))
    wanted |= {name for name in mentions.labels("price_transmission", chain.markets) if name not in chain.trade.good}
    for name, market in spec.markets.items():
        is_passed_on = market.price_transmission is not None and name not in chain.trade.good
        is_levied = spec.appraisal is not None and spec.appraisal.levy == name
        if is_passed_on or is_levied or (market.tax, market.unit_tax, market.quota_rent) != (None, None, None):
            wanted.add(name)
        if name in wanted and name not in with_sellers:
            raise InputError(
                f"markets.{name}: a tax, levy or quota falls on a market's own sellers, and it has none. "
                "Use consumption_tax or a tariff."
            )
        if mentions.spells_out(f"unit_tax.{name}") and not market.price:
            remedy = "Use tax, a share of the price." if name in chain.trade.good else "Add it."
            raise InputError(f"markets.{name}: a unit_tax needs the market's price. {remedy}")
    return [name for name in chain.markets if name in wanted]


def _consumption_taxed(chain: ValuedChain, spec: EdmSpec, mentions: Mentions) -> list[str]:
    purchases = dict(zip(chain.markets, chain.turnover(BUYS), strict=True))
    stated = [name for name, market in spec.markets.items() if market.consumption_tax is not None]
    for name in stated:
        if not purchases[name]:
            raise InputError(f"markets.{name}: it has no buyers to pay a consumption_tax. Remove it.")
    mentioned = mentions.labels("consumption_tax", [name for name in chain.trade.good if purchases[name]])
    return [name for name in chain.markets if name in stated + mentioned]


def _flow(chain: ValuedChain, sector: str, market: str, sign: int) -> int:
    side = "outputs" if sign == SELLS else "inputs"
    members = [key[2] for key in chain.flow_keys if key[:2] == (side, sector)]
    return chain.flow_keys.index((side, sector, choose(side.removesuffix("s"), market, members)))


def _profit_source(chain: ValuedChain, spec: EdmSpec, sector: Sector) -> str:
    """The input whose stated value includes a sector's profit."""
    spare = [
        name
        for name in sector.inputs
        if name in chain.curves(SELLS) and name not in sector.buying_power and name not in chain.trade.good
    ]
    source = sector.profit_from or (spare[0] if len(spare) == 1 else "")
    if source not in spare or f"tax.{source}" in chain.accounts.in_force:
        raise InputError(
            "say which input's value includes the profit, with profit_from. "
            "It must have a supply curve, and no tax, trade or buying power."
        )
    return source


def _powers(chain: ValuedChain, spec: EdmSpec, name: str) -> list[Power]:
    sector = spec.sectors[name]
    for market in sector.perceived_elasticity:
        choose("market in which it has power", market, [*sector.selling_power, *sector.buying_power])
    if not sector.selling_power and not sector.buying_power:
        return []
    source = _profit_source(chain, spec, sector)
    profit_flow = _flow(chain, name, source, BUYS)
    profit_curve = int(chain.curve_numbers([source], SELLS)[0])
    powers = []
    for conjectures, sign in ((sector.selling_power, SELLS), (sector.buying_power, BUYS)):
        for market in conjectures:
            flow = _flow(chain, name, market, sign)
            faced = None if market in sector.perceived_elasticity else chain.curve(market, -sign)
            if market not in sector.perceived_elasticity and (faced is None or market in chain.trade.good):
                raise InputError(
                    f'"{market}" has no one curve for it to face. Add perceived_elasticity = {{ {market} = 1.5 }}.'
                )
            powers.append(Power(name, market, sign, flow, faced, profit_flow, profit_curve))
    return powers


def _spillovers(chain: ValuedChain, spec: EdmSpec) -> list[Spillover]:
    spillovers = []
    for name, market in spec.markets.items():
        for source, share in market.spillover.items():
            with located(f"markets.{name}.spillover"):
                if market.supply_elasticity is None:
                    raise InputError("a spillover shifts a supply curve. Give the market a supply_elasticity.")
                choose("other market with a supply curve", source, [m for m in chain.curves(SELLS) if m != name])
            spillovers.append(Spillover(name, source, share))
    return spillovers


def _pivoted(chain: ValuedChain, mentions: Mentions, spillovers: Sequence[Spillover]) -> list[int]:
    supplies = mentions.labels("pivotal_supply_shift", chain.curves(SELLS))
    receivers = [spillover.receiver for spillover in spillovers if spillover.source in supplies]
    demands = mentions.labels("pivotal_demand_shift", chain.curves(BUYS))
    curves = np.concatenate([chain.curve_numbers(supplies + receivers, SELLS), chain.curve_numbers(demands, BUYS)])
    return np.unique(curves).tolist()


def _stopping(chain: ValuedChain, spec: EdmSpec) -> list[int]:
    for name, market in spec.markets.items():
        if market.stops_at_zero and market.supply_elasticity is None and market.demand_elasticity is None:
            raise InputError(f"markets.{name}: stops_at_zero is for a curve, and it has none. Remove it.")
    return [curve for curve, (_, market) in enumerate(chain.curve_keys) if spec.markets[market].stops_at_zero]


def build_features(chain: ValuedChain, spec: EdmSpec, mentions: Mentions) -> Features:
    powers = []
    for name in spec.sectors:
        with located(f"sectors.{name}"):
            powers += _powers(chain, spec, name)
    spillovers = _spillovers(chain, spec)
    return Features(
        cross=_cross(chain, spec, mentions),
        wedged=_wedged(chain, spec, mentions),
        consumption_taxed=_consumption_taxed(chain, spec, mentions),
        powers=powers,
        spillovers=spillovers,
        pivoted=_pivoted(chain, mentions, spillovers),
        stopping=_stopping(chain, spec),
        is_technical=mentions.has_key("input_saving", "productivity"),
    )
