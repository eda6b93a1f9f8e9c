"""The lines of the welfare account: sums of the parties' gains by market, group and region."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from jaxtyping import Float, Int

from agjax.core.arrays import Array
from agjax.core.errors import InputError, suggest
from agjax.core.names import key_of, matching
from agjax.core.static import Static
from agjax.models.edm.chain import SELLS, Chain
from agjax.models.edm.economy import Economy
from agjax.models.edm.spec import EdmSpec
from agjax.models.edm.welfare import parties_of
from agjax.solvers.linear.rows import add_rows, take_rows

NO_REGION = "unplaced"  # for the parties with no region, in a chain where others have one


@dataclass(frozen=True, eq=False, repr=False)
class Ledger(Static):
    """Named sums of the parties' gains."""

    lines: Mapping[str, Sequence[int]]  # the parties in each

    def add_up(self, gains: Float[Array, " party #draw"]) -> Float[Array, " line #draw"]:
        parties: Int[np.ndarray, " entry"] = np.concatenate([np.array(line, int) for line in self.lines.values()])
        lines = np.repeat(np.arange(len(self.lines)), [len(line) for line in self.lines.values()])
        return add_rows(take_rows(gains, parties), lines, len(self.lines))

    def named(self, key: str) -> list[str]:
        return [name for name in self.lines if key_of(name) == key]

    def partition(self, preferred: Sequence[str]) -> list[str]:
        """Lines that count each party once: as many of those preferred as do not overlap, and then single parties."""
        left = set(self.lines["surplus.total"])
        some = [name for name in preferred if len(self.lines[name]) < len(left)]
        singles = [name for name, line in self.lines.items() if len(line) == 1 and not name.endswith(".total")]
        chosen = set()
        for name in (*sorted(some, key=lambda name: len(self.lines[name])), *singles):
            if left.issuperset(self.lines[name]):
                left -= set(self.lines[name])
                chosen.add(name)
        return [name for name in dict.fromkeys([*preferred, *singles]) if name in chosen]


def party_names(economy: Economy) -> list[str]:
    roles = {"supply": "producer_surplus", "demand": "consumer_surplus"}
    return [f"{roles[side]}.{market}" for side, market in economy.chain.curve_keys] + parties_of(economy).names


def market_regions(chain: Chain, spec: EdmSpec) -> dict[str, str | None]:
    """A market that trades is a region of its own, unless it names one."""
    return {
        name: market.region or (name if name in chain.trade.good else None) for name, market in spec.markets.items()
    }


def sector_regions(economy: Economy, spec: EdmSpec) -> dict[str, str | None]:
    """A sector is where it says, or else in the one region that its inputs come from."""
    of_market = market_regions(economy.chain, spec)
    regions = {}
    for name, sector in spec.sectors.items():
        of_inputs = {of_market[market] for market in sector.inputs} - {None}
        regions[name] = sector.region or (of_inputs.pop() if len(of_inputs) == 1 else None)
    return regions


def _by_region(economy: Economy, spec: EdmSpec, names: Sequence[str]) -> dict[str, list[int]]:
    of_market = market_regions(economy.chain, spec)
    of_sector = sector_regions(economy, spec)
    regions = dict.fromkeys(filter(None, [*of_market.values(), *of_sector.values()]))
    if reserved := regions.keys() & {NO_REGION, "total"}:
        raise InputError(f'"{reserved.pop()}" is reserved for a result. Give the region another name.')
    if not regions:
        return {}
    lines: dict[str, list[int]] = {f"welfare.{region}": [] for region in regions}
    for party, name in enumerate(names):
        role, _, owner = name.partition(".")
        region = (of_sector if role == "profit" else of_market)[owner]
        lines.setdefault(f"welfare.{region or NO_REGION}", []).append(party)
    return lines


def _members(chain: Chain, group: str, pattern: str, known: Mapping[str, Sequence[int]]) -> list[int]:
    found = matching(pattern, (name for name in known if ("." in name) == ("." in pattern)))
    if found:
        return [party for name in found for party in known[name]]
    if pattern in chain.markets:
        raise InputError(
            f'groups.{group}: "{pattern}" is traded only between sectors, so no surplus arises in it. '
            "List the markets that supply those sectors' inputs."
        )
    raise InputError(f'groups.{group}: "{pattern}" matches no market with a surplus. {suggest(pattern, known)}')


def build_ledger(economy: Economy, spec: EdmSpec) -> Ledger:
    """The last line is the total."""
    chain = economy.chain
    names = party_names(economy)
    curve_count = len(chain.curve_keys)
    by_market: dict[str, list[int]] = {}
    for curve in np.argsort(chain.curve_market, kind="stable").tolist():
        by_market.setdefault(chain.markets[chain.curve_market[curve]], []).append(curve)
    by_party = {name: [party] for party, name in enumerate(names)}
    by_region = _by_region(economy, spec, names)

    lines = {f"surplus.{market}": curves for market, curves in by_market.items()}
    for group, patterns in spec.groups.items():
        if group in chain.markets:
            raise InputError(f"groups.{group}: a market has that name too. Rename the group.")
        known = by_market | by_party | by_region
        lines[f"surplus.{group}"] = sorted({party for one in patterns for party in _members(chain, group, one, known)})
    for market, curves in by_market.items():
        if len(curves) > 1 or market in chain.trade.good:
            lines |= {names[curve]: [curve] for curve in curves}
    lines |= {name: by_party[name] for name in names[curve_count:]}
    lines |= by_region
    lines["producer_surplus.total"] = np.flatnonzero(chain.curve_sign == SELLS).tolist()
    lines["consumer_surplus.total"] = np.flatnonzero(chain.curve_sign != SELLS).tolist()
    lines["surplus.total"] = list(range(len(names)))
    return Ledger(lines)
