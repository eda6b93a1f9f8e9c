"""The named results of a displacement."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from jaxtyping import Float, Int

from agjax.core.arrays import Array
from agjax.core.layout import Block
from agjax.core.rounding import rounded_off
from agjax.core.static import Static
from agjax.models.edm import holds
from agjax.models.edm.base_year import BaseYear, turnover
from agjax.models.edm.chain import BUYS, SELLS
from agjax.models.edm.constants import WORTH
from agjax.models.edm.economy import Columns, Economy
from agjax.models.edm.holds import Regime
from agjax.models.edm.ledger import Ledger
from agjax.models.edm.network import Kind
from agjax.models.edm.setting import Setting
from agjax.models.edm.system import Changes
from agjax.solvers.linear.rows import add_rows, put_rows, stack, take_rows

BASE_VALUES = "base"  # the block that shows the accounts, where any of their values is a parameter


@dataclass(frozen=True, eq=False, repr=False)
class Results(Static):
    economy: Economy
    ledger: Ledger

    @cached_property
    def _with_buyers_price(self) -> list[str]:
        features = self.economy.features
        apart = {*features.wedged, *features.consumption_taxed, *self.economy.chain.trade.armington}
        return [name for name in self._with_buyers if name in apart]

    @cached_property
    def _with_buyers(self) -> list[str]:
        chain = self.economy.chain
        return [name for name, is_bought in zip(chain.markets, chain.has_side(BUYS), strict=True) if is_bought]

    @cached_property
    def _trading(self) -> list[str]:
        return [name for name in self.economy.chain.markets if name in self.economy.chain.trade.good]

    @cached_property
    def _consuming(self) -> list[str]:
        return [name for name in self._with_buyers if name in self.economy.chain.trade.good]

    def _beside_sectors(self, sign: int) -> list[str]:
        """The markets whose curve trades only what sectors do not, so that its quantity is not the market's."""
        chain = self.economy.chain
        shared = set(chain.flow_market[chain.flow_sign == sign].tolist())
        return [name for name in chain.curves(sign) if chain.market_number[name] in shared]

    @cached_property
    def _totals(self) -> list[tuple[str, ...]]:
        return [key for key in self.economy.resettling.entry if key[0] in ("value", "production", "consumption")]

    @property
    def blocks(self) -> list[Block]:
        """Those that have an exact twin, in a model that has one."""
        chain = self.economy.chain
        markets = [*chain.markets, *chain.trade.world_markets]
        in_per_cent = {
            "price": markets,
            "buyer_price": self._with_buyers_price,
            "quantity": markets,
            "quantity_supplied": self._beside_sectors(SELLS),
            "quantity_demanded": self._beside_sectors(BUYS),
            "consumption": self._consuming,
            "trade": [route.label for route in chain.trade.routes],
            "activity": chain.sectors,
        }
        blocks = [Block.of(key, labels, unit="%") for key, labels in in_per_cent.items()]
        blocks.append(Block.of("net_exports", self._trading, unit=chain.unit))
        blocks.append(Block("surplus", tuple(self.ledger.lines), unit=chain.unit))
        return [block for block in blocks if block.names]

    @property
    def base_blocks(self) -> list[Block]:
        return [Block.of(BASE_VALUES, map(".".join, self._totals))] if self.economy.resettling.settable else []

    def base_values(self, base: BaseYear, columns: Columns) -> dict[str, Array]:
        if not self.base_blocks:
            return {}
        totals = self.economy.resettling.entries(self._totals)
        return {BASE_VALUES: take_rows(base.accounts.values / columns[WORTH], totals)}

    def _prices(self, setting: Setting, changes: Changes, regime: Regime) -> Float[Array, " _row #draw"]:
        network = self.economy.network
        price = changes.price
        if len(wedges := network.rows(Kind.MARKET)):
            received = holds.price_received(setting.holds, price[network.wedge_seller], regime)
            price = put_rows(price, network.wedge_seller[wedges], received[wedges])
        return take_rows(price, np.concatenate([network.sellers_price, network.world_price]))

    def _side_of_markets(self, sign: int, base: BaseYear, changes: Changes) -> Float[Array, " market #draw"]:
        """The change in what each market's sellers sell, or its buyers buy. It is zero if there are none."""
        economy = self.economy
        chain = economy.chain
        has_none = ~chain.has_side(sign)[:, None]
        total = turnover(economy, sign, base.curve_value, base.traded_value) + has_none
        curves = base.curve_value / total[chain.curve_market] * changes.curve
        flows = base.traded_value / total[chain.flow_market] * changes.flow[: len(chain.flow_keys)]
        return turnover(economy, sign, curves, flows)

    def _world_production(self, base: BaseYear, production: Array) -> Float[Array, " world_market #draw"]:
        chain = self.economy.chain
        resettling = self.economy.resettling
        producers = [name for name in chain.trade.pooled if ("production", name) in resettling.entry]
        world = np.array([list(chain.trade.world_markets).index(chain.trade.good[name]) for name in producers], int)
        value = base.accounts.values[resettling.entries([("production", name) for name in producers])]
        count = len(chain.trade.world_markets)
        return add_rows(value * production[chain.numbers(producers)], world, count) / add_rows(value, world, count)

    def _net_exports(self, base: BaseYear, changes: Changes) -> Float[Array, " _row #draw"]:
        """The change in volume, valued at the base prices at which markets trade with each other."""
        network = self.economy.network
        leaving = base.wedge_size * changes.wedge
        imports, exports, routes = (network.rows(kind) for kind in (Kind.IMPORT, Kind.EXPORT, Kind.ROUTE))

        def places(rows: Int[np.ndarray, " _chosen"]) -> list[int]:
            return [self._trading.index(network.wedges[row].market) for row in rows]

        exporters = [self._trading.index(route.exporter) for route in self.economy.chain.trade.routes]
        volumes = [-leaving[imports], (leaving * base.in_force.ratio)[exports], -leaving[routes], leaving[routes]]
        markets = np.array(places(imports) + places(exports) + places(routes) + exporters, int)
        return add_rows(stack(volumes), markets, len(self._trading))

    def _of_trade(self, base: BaseYear, changes: Changes, sold: Array) -> dict[str, Array]:
        """A market with no sellers of its own shows its consumption as its quantity."""
        chain = self.economy.chain
        bought = self._side_of_markets(BUYS, base, changes)
        only_buying = np.flatnonzero(~chain.has_side(SELLS))
        quantity = stack([put_rows(sold, only_buying, bought[only_buying]), self._world_production(base, sold)])
        return {
            "quantity": 100 * quantity,
            "consumption": 100 * bought[chain.numbers(self._consuming)],
            "trade": 100 * changes.wedge[self.economy.network.rows(Kind.ROUTE)],
            "net_exports": self._net_exports(base, changes),
        }

    def arrays(self, setting: Setting, changes: Changes, regime: Regime, gains: Array) -> dict[str, Array]:
        """The values of `blocks`."""
        chain = self.economy.chain
        if self.economy.network.wedges:
            changes = changes._replace(price=rounded_off(changes.price))
        sold = self._side_of_markets(SELLS, setting.base, changes)
        arrays = {
            "price": 100 * self._prices(setting, changes, regime),
            "quantity": 100 * sold,
            "activity": 100 * changes.activity[: len(chain.sectors)],
            "surplus": self.ledger.add_up(gains),
        }
        if markets := self._with_buyers_price:
            arrays["buyer_price"] = 100 * changes.price[self.economy.network.buyers_price[chain.numbers(markets)]]
        for key, sign in (("quantity_supplied", SELLS), ("quantity_demanded", BUYS)):
            if markets := self._beside_sectors(sign):
                arrays[key] = 100 * changes.curve[chain.curve_numbers(markets, sign)]
        if self._trading:
            arrays |= self._of_trade(setting.base, changes, sold)
        return {block.key: arrays[block.key] for block in self.blocks}
