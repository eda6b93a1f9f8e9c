"""Who trades with whom: world markets, and flows between pairs of markets."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from agjax.core.errors import InputError, choose, located, warn
from agjax.core.family import ModelFile
from agjax.core.limits import within
from agjax.core.names import check_label, pick
from agjax.core.static import Static
from agjax.core.tables import Table
from agjax.models.edm.spec import EdmSpec, Market, TradeSpec

_FLOW_COLUMNS = ("exporter", "importer", "value")

# The keys of a market that suit only some ways of trading.
_ONLY_AT_HOME = ("value", "price", "quantity", "unit_tax", "transmission_to")
_ONLY_IN_A_WORLD_MARKET = ("production", "consumption", "tariff", "export_tax")


class Route(NamedTuple):
    """Sales from one market to another, or to itself."""

    exporter: str
    importer: str
    value: float  # money, at the exporter's price
    tariff: float  # as a share of that price

    @property
    def label(self) -> str:
        return f"{self.exporter}.{self.importer}"


class WorldMarket(NamedTuple):
    """Markets for one good, with one world price."""

    members: Sequence[str]
    price: float  # what turns their production and consumption into money


@dataclass(frozen=True, eq=False, repr=False)
class Trade(Static):
    world_markets: Mapping[str, WorldMarket]
    routes: Sequence[Route]
    armington: Mapping[str, float]  # for each market that routes lead to, its elasticity of substitution among them
    good: Mapping[str, str]  # for each market that trades, the name of its table under [trade]

    @cached_property
    def pooled(self) -> list[str]:
        """The markets that are part of a world market."""
        return [member for world in self.world_markets.values() for member in world.members]

    def without_numbers(self) -> "Trade":
        """Who trades with whom, with NaN for every amount."""
        return Trade(
            world_markets={name: world._replace(price=math.nan) for name, world in self.world_markets.items()},
            routes=tuple(route._replace(value=math.nan, tariff=math.nan) for route in self.routes),
            armington=dict.fromkeys(self.armington, math.nan),
            good=self.good,
        )

    def routes_from(self, market: str) -> list[Route]:
        return [route for route in self.routes if route.exporter == market]

    def routes_to(self, market: str) -> list[Route]:
        return [route for route in self.routes if route.importer == market]


Scenarios = dict[str, dict[str, float]]


def read_trade(spec: EdmSpec, file: ModelFile) -> tuple[Trade, Scenarios]:
    """The trade, and the scenarios that columns of tariffs make."""
    world_markets = {}
    routes: list[Route] = []
    armington: dict[str, float] = {}
    good: dict[str, str] = {}
    scenarios: Scenarios = {}
    for name, stated in spec.trade.items():
        with located(f"trade.{name}"):
            if check_label(name, reserved=["total"]) in spec.markets:
                raise InputError("a market has that name too. Rename one of them.")
            if stated.flows is None:
                world_markets[name] = _world_market(stated, spec)
                members = world_markets[name].members
            else:
                its_routes = _routes(stated, spec, file, scenarios)
                armington |= _armington(its_routes, stated, spec)
                members = [market for route in its_routes for market in (route.exporter, route.importer)]
                routes += its_routes
            for member in members:
                if good.setdefault(member, name) != name:
                    raise InputError(f'"{member}" is in trade.{good[member]} too. A market can be in only one.')
    within("flows of trade", len(routes), "Merge small regions.")
    trade = Trade(world_markets, tuple(routes), armington, good)
    for name, market in spec.markets.items():
        with located(f"markets.{name}"):
            _refuse_unsuitable_keys(name, market, trade)
    return trade, scenarios


def _world_market(stated: TradeSpec, spec: EdmSpec) -> WorldMarket:
    for key in ("armington", "tariff", "scenarios", "tariffs_as"):
        if key in stated.model_fields_set:
            raise InputError(f'"{key}" belongs with a table of flows. Add flows = "FILE", or remove it.')
    if not stated.markets:
        raise InputError('list the markets that share a world price, markets = ["a", "b"], or give flows = "FILE".')
    return WorldMarket(tuple(pick("market", stated.markets, spec.markets)), stated.price or 1.0)


def _routes(stated: TradeSpec, spec: EdmSpec, file: ModelFile, scenarios: Scenarios) -> list[Route]:
    """A route for each row that has a value. Any new tariffs are added to `scenarios`."""
    if stated.price is not None:
        raise InputError('"price" belongs to a world market. Give the flows as values, and remove it.')
    table = file.table(stated.flows, _FLOW_COLUMNS)
    exporter, importer, value = map(table.column, _FLOW_COLUMNS)
    in_force = table.column(stated.tariff) if stated.tariff else table.optional("tariff")
    changed = {scenario: table.column(header) for scenario, header in stated.scenarios.items()}
    markets = _markets_by_name(stated, spec)
    table.drop_totals(markets)

    routes: dict[str, Route] = {}
    for row in range(len(table)):
        route = Route(
            exporter=_market_at(table, row, exporter, markets),
            importer=_market_at(table, row, importer, markets),
            value=table.required(row, value),
            tariff=0.0 if in_force is None else _tariff_at(table, row, in_force, stated),
        )
        if route.value < 0:
            raise InputError(f"{table.at(row, value)}: a flow cannot be negative. Correct it.")
        if routes.setdefault(route.label, route) is not route:
            raise InputError(f"{table.at(row, exporter)}: {route.label} has a row already. Add the two together.")
        for scenario, column in changed.items():
            tariff = _tariff_at(table, row, column, stated)
            overrides = scenarios.setdefault(scenario, {})
            if route.value and tariff != route.tariff:
                overrides[f"tariff.{route.label}"] = tariff
    traded = [route for route in routes.values() if route.value]
    if not traded:
        raise InputError(f"{table.name}: it has no flows. Give a row for each exporter and importer.")
    if stated.tariffs_as is None and any(route.tariff for route in traded):
        _warn_of_unlikely_rates(traded, table, is_headed_per_cent=_holds_bare_percentages(table, in_force))
    return traded


def _markets_by_name(stated: TradeSpec, spec: EdmSpec) -> dict[str, str]:
    """The markets that a table may name: by their own names, or by regions that have just one of them."""
    members = pick("market", stated.markets or ["*"], spec.markets)
    regions = [spec.markets[member].region for member in members]
    by_region = {
        region: member for region, member in zip(regions, members, strict=True) if region and regions.count(region) == 1
    }
    return by_region | {member: member for member in members}


def _market_at(table: Table, row: int, column: int, markets: Mapping[str, str]) -> str:
    with located(table.at(row, column)):
        return markets[choose("market", table.text(row, column), markets)]


def _tariff_at(table: Table, row: int, column: int, stated: TradeSpec) -> float:
    """A cell's tariff, as a share of the exporter's price."""
    number = table.required(row, column, percent_points=stated.tariffs_as == "per_cent")
    rate = {"rates": number, "per_cent": number / 100, "powers": number - 1}[stated.tariffs_as or "rates"]
    if rate <= -1:
        raise InputError(f"{table.at(row, column)}: the subsidy is the whole price or more. Check tariffs_as.")
    return rate


def _holds_bare_percentages(table: Table, column: int | None) -> bool:
    """Whether a column has a per cent sign in its header, and none in its cells."""
    if column is None or "%" not in table.header[column]:
        return False
    return not any(table.is_percentage(row, column) for row in range(len(table)))


def _warn_of_unlikely_rates(routes: Sequence[Route], table: Table, is_headed_per_cent: bool) -> None:
    rates = sorted(route.tariff for route in routes if route.tariff)
    middle = rates[len(rates) // 2]
    if middle >= 1 or is_headed_per_cent:
        warn(
            f"a tariff of {middle:g} is read as {middle:.0%}. "
            'Say what the numbers are, with tariffs_as = "per_cent", "powers" or "rates".',
            table.name,
        )


def _armington(routes: Sequence[Route], stated: TradeSpec, spec: EdmSpec) -> dict[str, float]:
    """Each importer's elasticity of substitution among its sources."""
    elasticities = {}
    for importer in dict.fromkeys(route.importer for route in routes):
        given = (spec.markets[importer].armington, stated.armington, math.nan)
        elasticities[importer] = next(value for value in given if value is not None)
        if math.isnan(elasticities[importer]):
            raise InputError(f'say how readily "{importer}" switches between sources, as in armington = 5.')
    return elasticities


def _refuse_unsuitable_keys(name: str, market: Market, trade: Trade) -> None:
    """A key that could have no effect on this market is a mistake."""
    for key in Market.model_fields:
        if key not in market.model_fields_set:
            continue
        if name in trade.good and key in _ONLY_AT_HOME:
            source = "production and consumption" if name in trade.pooled else "flows"
            raise InputError(
                f'it is part of trade.{trade.good[name]}, so its values come from its {source}, and "{key}" does not '
                "apply. Remove it."
            )
        if name not in trade.pooled and key in _ONLY_IN_A_WORLD_MARKET:
            raise InputError(f'"{key}" is for a part of a world market. List it under [trade.NAME] markets.')
        is_for_buyers = key == "armington" or (key == "consumption_tax" and name not in trade.pooled)
        if is_for_buyers and name not in trade.armington:
            raise InputError(f'"{key}" is for a market that buys through trade. Add it to one, or remove the key.')
        if name in trade.good and name not in trade.pooled and key == "price_transmission":
            raise InputError('"price_transmission" does not apply to a table of flows. Remove it.')
    if market.transmission_to and market.price_transmission is None:
        raise InputError('"transmission_to" needs a price_transmission. Add it.')
