"""The base year as the parameters describe it: its values, and the wedges in force.

Buyers' values include any tax in force. So when the base holds other taxes or values than the markets state, whether
from [parameters], a draw or a fit, the accounts are settled again as they would be in a file that stated them.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from agjax.core.arrays import Array
from agjax.models.edm import power
from agjax.models.edm.chain import BUYS, SELLS
from agjax.models.edm.constants import UNIT_PRICE
from agjax.models.edm.economy import IN_BASE, TAXES, Columns, Economy
from agjax.models.edm.equations import Charges
from agjax.models.edm.network import Kind, parted_curves
from agjax.models.edm.rebalancing import Resettled
from agjax.solvers.linear.rows import add_rows, put_rows, stack, take_rows


class BaseYear(NamedTuple):
    """Values are in money, and net of any profit that the file's include."""

    accounts: Resettled
    curve_value: Float[Array, " curve #draw"]
    traded_value: Float[Array, " own_flow #draw"]  # of the chain's own flows, at their markets' prices
    flow_value: Float[Array, " _flow #draw"]  # at the prices that the sectors act on
    in_force: Charges
    wedge_size: Float[Array, " wedge #draw"]  # the value of a unit of its quantity, at its sellers' price
    wedge_quantity: Float[Array, " wedge #draw"]  # one, except for net trade, which may be nothing
    markup: Float[Array, " power #draw"]  # or markdown, as a share of the market's price


def with_base_taxes(columns: dict[str, Array], base_columns: Columns) -> dict[str, Array]:
    """A scenario's parameters, and beside them the base's taxes."""
    return columns | {IN_BASE + key: base_columns[key] for key in (*TAXES, "unit_tax") if key in base_columns}


def taxes(economy: Economy, columns: Columns, world: str = "") -> Charges:
    """The taxes of the scenario or, if `world` is IN_BASE, of the base."""
    nothing = economy.by_wedge(columns)
    unit_tax = nothing
    if economy.has("unit_tax"):
        shares = columns[f"{world}unit_tax"] / columns[UNIT_PRICE]
        unit_tax = put_rows(nothing, economy.rows["unit_tax"], shares)
    tax = economy.by_wedge(columns, *(world + key for key in TAXES))
    return Charges(tax=tax, unit_tax=unit_tax, rent=nothing, slope=nothing)


def turnover(
    economy: Economy, sign: int, curves: Float[Array, " curve #draw"], flows: Float[Array, " own_flow #draw"]
) -> Float[Array, " market #draw"]:
    """Amounts for curves and for the chain's own flows, added up over each market's sellers or its buyers."""
    chain = economy.chain
    its_curves = np.flatnonzero(chain.curve_sign == sign)
    its_flows = np.flatnonzero(chain.flow_sign == sign)
    markets = np.concatenate([chain.curve_market[its_curves], chain.flow_market[its_flows]])
    return add_rows(stack([take_rows(curves, its_curves), take_rows(flows, its_flows)]), markets, len(chain.markets))


def base_year(economy: Economy, columns: Columns, long_run: Float[Array, " curve #draw"]) -> BaseYear:
    """`long_run` are the curves' elasticities, from which any markups follow."""
    chain = economy.chain
    network = economy.network
    resettling = economy.resettling
    in_force = taxes(economy, columns, IN_BASE)._replace(rent=economy.by_wedge(columns, "quota_rent"))
    accounts = resettling.resettled(columns, (in_force.ratio - 1)[network.taxed])
    curve_value = take_rows(accounts.values, resettling.entries(chain.curve_keys))
    traded_value = take_rows(accounts.values, resettling.entries(chain.flow_keys))
    acted_on = traded_value

    markup: Array = np.zeros((0, 1))
    if powers := economy.features.powers:
        flows = np.array([held.flow for held in powers])
        sign = np.array([held.sign for held in powers], float)[:, None]
        markup = power.markup(economy, columns, columns["power"], long_run, in_force=in_force, charges=in_force)
        profit = markup * traded_value[flows]
        curve_value = curve_value - add_rows(profit, np.array([held.profit_curve for held in powers]), len(curve_value))
        traded_value = traded_value - add_rows(profit, np.array([held.profit_flow for held in powers]), len(acted_on))
        acted_on = traded_value - add_rows(sign * profit, flows, len(acted_on))
        slopes = power.wedge_slope(economy, markup, base_markup=markup)
        in_force = in_force._replace(slope=put_rows(in_force.slope, network.rows(Kind.POWER), slopes))

    nothing = economy.by_wedge(columns)
    base = BaseYear(accounts, curve_value, traded_value, acted_on, in_force, nothing, nothing + 1, markup)
    return _with_wedges(economy, base) if network.wedges else base


def _with_wedges(economy: Economy, base: BaseYear) -> BaseYear:
    """Add the sizes of the wedges, and the flows of importers' blends."""
    chain = economy.chain
    network = economy.network
    ratio = base.in_force.ratio

    def markets_of(*kinds: Kind) -> np.ndarray:
        return chain.numbers([wedge.market for wedge in network.of_kind(*kinds)])

    def ratio_by_market(kind: Kind) -> Array:
        return put_rows(np.ones((len(chain.markets), 1)), markets_of(kind), ratio[network.rows(kind)])

    sold = turnover(economy, SELLS, base.curve_value, base.traded_value)
    bought = turnover(economy, BUYS, base.curve_value, base.traded_value)
    made = sold * ratio_by_market(Kind.MARKET)  # at the price at which a market trades
    used = bought / ratio_by_market(Kind.CONSUMPTION)
    routes = economy.resettling.entries([("value", route.exporter, route.importer) for route in chain.trade.routes])
    exported = base.accounts.values[routes]

    powers = economy.features.powers
    powered = np.array([held.flow for held in powers], int)
    sells = np.array([held.sign == SELLS for held in powers], float).reshape(-1, 1)
    sizes = {
        Kind.MARKET: sold[markets_of(Kind.MARKET)],
        Kind.CONSUMPTION: used[markets_of(Kind.CONSUMPTION)],
        Kind.IMPORT: (made + used)[markets_of(Kind.IMPORT)] / ratio[network.rows(Kind.IMPORT)],
        Kind.EXPORT: (made + used)[markets_of(Kind.EXPORT)],
        Kind.ROUTE: exported,
        Kind.POWER: base.traded_value[powered] * (1 - sells * base.markup),
        Kind.CURVE: base.curve_value[parted_curves(economy.features)],
    }
    quantity = base.wedge_quantity
    for kind, net_trade in ((Kind.IMPORT, used - made), (Kind.EXPORT, made - used)):
        members = markets_of(kind)
        quantity = put_rows(quantity, network.rows(kind), net_trade[members] / (made + used)[members])

    landed = exported * ratio[network.rows(Kind.ROUTE)]
    blended = used[chain.numbers(list(chain.trade.armington))]
    return base._replace(
        flow_value=stack([base.flow_value, landed, blended]),
        wedge_size=stack([sizes[kind] for kind in Kind]),
        wedge_quantity=quantity,
    )
