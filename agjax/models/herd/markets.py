"""Who buys a herd's products, the routes by which they get there, and what can shut those routes.

A *demand* is one product in one zone's share of a market. Its buyers are the zone's own people if the market is
domestic, and otherwise the foreign buyers of that zone's product. A *route* runs from a zone to a demand.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from agjax.core.arrays import Array
from agjax.core.errors import InputError, choose, located
from agjax.core.names import pick
from agjax.core.spec import number
from agjax.core.static import Static
from agjax.models.herd.spec import HerdSpec, Imports, Market

_IMPORT_FORMS = "Give the quantity and the elasticity of its supply, or only a price at which any amount is offered."


class Demands(NamedTuple):
    market: Int[np.ndarray, " demand"]
    zone: Int[np.ndarray, " demand"]
    product: Int[np.ndarray, " demand"]
    curve: Int[np.ndarray, " demand"]  # its place among `Markets.curves`


class Routes(NamedTuple):
    zone: Int[np.ndarray, " route"]  # that sells
    demand: Int[np.ndarray, " route"]
    market: Int[np.ndarray, " route"]
    product: Int[np.ndarray, " route"]
    pays_transport: Bool[np.ndarray, " route"]


class Inflows(NamedTuple):
    """The imports into each demand that has any."""

    demand: Int[np.ndarray, " inflow"]
    curve: Int[np.ndarray, " inflow"]  # its place among `Markets.import_curves`
    is_sloping: Bool[np.ndarray, " inflow"]  # false where any amount is offered at one price


class Sales(NamedTuple):
    """What is observed in a period."""

    quantity: Float[Array, " demand"]  # with any imports
    price: Float[Array, " demand"]  # paid by buyers
    imports: Float[Array, " inflow"]  # zero where any amount is offered at one price


class Closures(NamedTuple):
    """What each closure shuts. Where it leaves a demand with no seller at all, it shuts that and not its routes."""

    names: Sequence[str]
    shuts_demand: Bool[np.ndarray, "closure demand"]
    shuts_route: Bool[np.ndarray, "closure route"]
    pools: Bool[np.ndarray, "closure zone"]  # whose meats sell as one meanwhile


@dataclass(frozen=True, eq=False, repr=False)
class Markets(Static):
    names: Sequence[str]
    is_domestic: Bool[np.ndarray, " market"]
    curves: Sequence[str]  # MARKET.PRODUCT
    import_curves: Sequence[str]  # likewise
    demands: Demands
    routes: Routes
    inflows: Inflows
    closures: Closures

    @property
    def route_to_demand(self) -> Float[np.ndarray, "route demand"]:
        """One where a route ends, and otherwise zero."""
        return np.eye(len(self.demands.zone))[self.routes.demand]

    @property
    def inflow_to_demand(self) -> Float[np.ndarray, "inflow demand"]:
        return np.eye(len(self.demands.zone))[self.inflows.demand]


def _quantity_by_zone(given: Any, product: str, shares: Mapping[str, float]) -> dict[str, float]:
    """A market's quantity of one product, which is given either by zone or in all."""
    if isinstance(given, dict):
        by_zone = {choose("zone", zone, shares): number(amount) for zone, amount in given.items()}
    else:
        by_zone = {zone: number(given) * share for zone, share in shares.items()}
    if min(by_zone.values(), default=0) < 0 or not any(by_zone.values()):
        raise InputError(f'"{product}" must be above zero. If none is sold here, leave it out.')
    return {zone: amount for zone, amount in by_zone.items() if amount}


def _demands(spec: HerdSpec, shares: Mapping[str, float]) -> tuple[list[str], Demands, Float[np.ndarray, " demand"]]:
    """The names of the demand curves, each zone's part of each, and what that buys."""
    bought: list[float] = []
    curves: list[str] = []
    columns: dict[str, list[int]] = {field: [] for field in Demands._fields}
    for market_number, (name, market) in enumerate(spec.markets.items()):
        if market.elasticity >= 0:
            raise InputError(f"markets.{name}.elasticity: {market.elasticity:g} must be negative. Check its sign.")
        for product, given in market.quantity.items():
            with located(f"markets.{name}.quantity"):
                choose("product", product, spec.products)
                by_zone = _quantity_by_zone(given, product, shares)
            for zone, quantity in by_zone.items():
                columns["market"].append(market_number)
                columns["zone"].append(list(shares).index(zone))
                columns["product"].append(list(spec.products).index(product))
                columns["curve"].append(len(curves))
                bought.append(quantity)
            curves.append(f"{name}.{product}")
    if not curves:
        raise InputError("markets: nothing is sold. Add a market with a quantity.")
    return curves, Demands(**{field: np.array(column) for field, column in columns.items()}), np.array(bought, float)


def _buyers_prices(spec: HerdSpec, demands: Demands) -> Float[np.ndarray, " demand"]:
    """Foreign buyers pay for transport too."""
    to_producers = np.array([product.price for product in spec.products.values()], float)
    transport = np.array([0.0 if market.domestic else market.transport for market in spec.markets.values()])
    return to_producers[demands.product] + transport[demands.market]


def _routes(demands: Demands, is_domestic: Bool[np.ndarray, " market"], zone_count: int) -> Routes:
    """Any zone can sell to a domestic demand. Only its own zone can sell to a foreign one."""
    is_at_home = is_domestic[demands.market]
    is_own_zone = demands.zone[:, None] == np.arange(zone_count)
    demand, zone = np.nonzero(is_at_home[:, None] | is_own_zone)
    return Routes(
        zone=zone,
        demand=demand,
        market=demands.market[demand],
        product=demands.product[demand],
        pays_transport=~(is_at_home[demand] & is_own_zone[demand, zone]),
    )


def _check_imports(market: Market, product: str, imports: Imports, bought: float) -> None:
    if not market.domestic:
        raise InputError("only a domestic market can import. Add domestic = true, or move the imports to one.")
    is_observed = imports.quantity is not None and imports.elasticity is not None and imports.price is None
    is_on_offer = imports.quantity is None and imports.elasticity is None and imports.price is not None
    if not is_observed and not is_on_offer:
        raise InputError(_IMPORT_FORMS)
    if (imports.quantity or 0.0) > bought * (1 + 1e-9):
        raise InputError(
            f"{imports.quantity:g} is more than the {bought:g} of {product} that this market buys. "
            "The market's quantity is all that is bought there, imports included."
        )


def _inflows(
    spec: HerdSpec, curves: Sequence[str], demands: Demands, demanded: Float[np.ndarray, " demand"]
) -> tuple[list[str], Inflows, Float[np.ndarray, " inflow"]]:
    """The names of the import curves, each zone's part of each, and its imports, in proportion to what it buys."""
    import_curves: list[str] = []
    demand: list[int] = []
    curve: list[int] = []
    quantity: list[float] = []
    for name, market in spec.markets.items():
        for product, imports in market.imports.items():
            with located(f"markets.{name}.imports"):
                choose("product of this market", product, market.quantity)
            supplied = np.flatnonzero(demands.curve == curves.index(f"{name}.{product}"))
            bought = demanded[supplied]
            with located(f"markets.{name}.imports.{product}"):
                _check_imports(market, product, imports, bought.sum())
            demand.extend(supplied)
            curve.extend([len(import_curves)] * len(supplied))
            quantity.extend((imports.quantity or 0.0) * bought / bought.sum())
            import_curves.append(f"{name}.{product}")
    imported = np.array(quantity, float)
    inflows = Inflows(demand=np.array(demand, int), curve=np.array(curve, int), is_sloping=imported > 0)
    return import_curves, inflows, imported


def _names_of_demands(spec: HerdSpec, zones: Sequence[str], demands: Demands) -> list[tuple[str, ...]]:
    """What a closure may call each demand: MARKET, or for a domestic one MARKET.ZONE too."""
    markets = list(spec.markets)
    names: list[tuple[str, ...]] = []
    for market, zone in zip(demands.market, demands.zone, strict=True):
        name = markets[market]
        names.append((name, f"{name}.{zones[zone]}") if spec.markets[name].domestic else (name,))
    return names


def _closures(spec: HerdSpec, zones: Sequence[str], demands: Demands, routes: Routes, inflows: Inflows) -> Closures:
    names_of_demands = _names_of_demands(spec, zones, demands)
    known = dict.fromkeys(name for names in names_of_demands for name in names)
    shuts_demand = np.zeros((len(spec.closures), len(demands.zone)), bool)
    shuts_route = np.zeros((len(spec.closures), len(routes.zone)), bool)
    pools = np.zeros((len(spec.closures), len(zones)), bool)
    for row, (name, closure) in enumerate(spec.closures.items()):
        with located(f"closures.{name}"):
            is_seller = np.isin(zones, pick("zone", closure.zones, zones))
            is_banned = np.isin(list(spec.products), pick("product", closure.products, spec.products))
            markets = set(pick("market", closure.markets, known))
        is_named = np.array([not markets.isdisjoint(names) for names in names_of_demands])
        is_shut = is_seller[routes.zone] & is_named[routes.demand] & is_banned[routes.product]
        if is_named.any() and not (is_named & is_banned[demands.product]).any():
            raise InputError(f"closures.{name}: those markets buy none of those products. Check the two lists.")
        still_supplied = [*routes.demand[~is_shut], *inflows.demand]
        shuts_demand[row] = ~np.isin(np.arange(len(demands.zone)), still_supplied)
        shuts_route[row] = is_shut & ~shuts_demand[row, routes.demand]
        pools[row] = is_seller & closure.pool
    return Closures(names=tuple(spec.closures), shuts_demand=shuts_demand, shuts_route=shuts_route, pools=pools)


def build_markets(spec: HerdSpec, shares: Mapping[str, float]) -> tuple[Markets, Sales]:
    """`shares` holds each zone's share of a market, for the quantities that are not given by zone."""
    is_domestic = np.array([market.domestic for market in spec.markets.values()])
    curves, demands, bought = _demands(spec, shares)
    routes = _routes(demands, is_domestic, zone_count=len(shares))
    import_curves, inflows, imported = _inflows(spec, curves, demands, bought)
    markets = Markets(
        names=tuple(spec.markets),
        is_domestic=is_domestic,
        curves=tuple(curves),
        import_curves=tuple(import_curves),
        demands=demands,
        routes=routes,
        inflows=inflows,
        closures=_closures(spec, list(shares), demands, routes, inflows),
    )
    return markets, Sales(quantity=bought, price=_buyers_prices(spec, demands), imports=imported)
