"""Named results: an economy's state set against a reference state.

The reference is the baseline in the same year for a policy run, and the year before for the baseline. So one
function gives both the deviations that are reported and the growth rates that a forecast fixes.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float
from numpy.typing import ArrayLike

from agjax.core.arrays import Array, Scalar
from agjax.models.cge.ces import share_of
from agjax.models.cge.data.basin import Basin
from agjax.models.cge.data.calibration import Economy
from agjax.models.cge.economy.state import Flows, State
from agjax.models.cge.economy.water import WaterMarket
from agjax.models.cge.exogenous import institution_labels
from agjax.models.cge.grid import Axes, Grid

POINTS = "% points"
_FINAL_USES = ("consumption", "government", "investment")


class Comparison(NamedTuple):
    now: State
    old: State
    real_gdp: Float[Array, " place"]  # as a ratio to the old


@dataclass(frozen=True)
class Measure:
    grid: Grid
    value: Callable[[Comparison], Array]

    def rows(self, comparison: Comparison) -> Float[Array, " row"]:
        return self.grid.rows(self.value(comparison))


def _ratio(new: Float[Array, "*batch"], old: Float[Array, "*batch"]) -> Float[Array, "*batch"]:
    return jnp.where(old == 0, 1.0, new / jnp.where(old == 0, 1.0, old))


def _percent(ratio: Float[Array, "*batch"]) -> Float[Array, "*batch"]:
    return 100 * (ratio - 1)


def _change(key: str, level: Callable[[State], Array], axes: Axes = (), present: ArrayLike = True) -> Measure:
    """The change in a level, in per cent."""
    return Measure(Grid(key, axes, present, "%"), lambda both: _percent(_ratio(level(both.now), level(both.old))))


def _volume_index(places: np.ndarray, now: Flows, old: Flows) -> Float[Array, " place"]:
    """Laspeyres': the new quantities over the old, both at the old prices."""
    return _ratio(places @ Flows(now.quantity, old.price).value, places @ old.value)


def _price_index(places: np.ndarray, now: Flows, old: Flows) -> Float[Array, " place"]:
    """Laspeyres': the new prices over the old, both for the old quantities."""
    return _ratio(places @ Flows(old.quantity, now.price).value, places @ old.value)


def _consumer_prices(economy: Economy, both: Comparison) -> Float[Array, " place"]:
    return _price_index(economy.by_place, both.now.expenditure.consumption, both.old.expenditure.consumption)


def _gdp(economy: Economy, state: State) -> Float[Array, " place"]:
    return economy.by_place @ state.expenditure.gdp.value


def equivalent_variation(both: Comparison) -> Float[Array, "region household"]:
    """The change in utility, at the old price of utility and the base year's general level of prices."""
    now = both.now.expenditure.baskets
    old = both.old.expenditure.baskets
    return (now.quantity - old.quantity) * old.price / both.old.cpi


def _spending_and_welfare(economy: Economy) -> list[Measure]:
    data = economy.data
    places = (list(economy.places),)
    by_place = economy.by_place
    has_several = len(data.households) > 1
    goods = np.concatenate([economy.use[..., economy.users.households], economy.own_produce], 1)
    shares = share_of(goods, goods.sum(1, keepdims=True))
    utils = np.prod(shares**shares, 1)  # makes utility the Cobb-Douglas product of quantities

    def volume(use: str) -> Measure:
        def change(both: Comparison) -> Array:
            now, old = (getattr(state.expenditure, use) for state in (both.now, both.old))
            return _percent(_volume_index(by_place, now, old))

        return Measure(Grid(use, places, unit="%"), change)

    return [
        Measure(Grid("gdp", places, unit="%"), lambda both: _percent(both.real_gdp)),
        *map(volume, _FINAL_USES),
        Measure(Grid("welfare", places, unit=economy.unit), lambda both: by_place @ equivalent_variation(both).sum(1)),
        Measure(
            Grid("household_welfare", (*places, data.households), has_several, economy.unit),
            lambda both: by_place @ equivalent_variation(both),
        ),
        Measure(
            Grid("utility", (data.regions, data.households if has_several else [""])),
            lambda both: both.now.expenditure.baskets.quantity * utils,
        ),
        Measure(
            Grid("real_gdp_change", places, unit=economy.unit),
            lambda both: (both.real_gdp - 1) * _gdp(economy, both.old) / both.old.cpi,
        ),
        Measure(Grid("cpi", places, unit="%"), lambda both: _percent(_consumer_prices(economy, both))),
    ]


def _production(economy: Economy) -> list[Measure]:
    data = economy.data
    places = list(economy.places)
    sectors = list(economy.sectors)
    by_place = economy.by_place
    by_sector = np.array(list(economy.sectors.values()))

    def by_place_and_sector(by_industry: Array) -> Array:
        return jnp.einsum("pr,sj,rjf->psf", by_place, by_sector, by_industry)

    def output(both: Comparison) -> Array:
        now, old = (by_place @ (state.output * both.old.output_price) @ by_sector.T for state in (both.now, both.old))
        return _percent(_ratio(now, old))

    def rent(both: Comparison) -> Array:
        now, old = (by_place @ (both.old.hired * state.rent).sum(1) for state in (both.now, both.old))
        return _ratio(now, old)

    is_hired = by_place @ data.factor.sum(2) > 0
    factors = (places, data.factors)
    is_wide = np.arange(len(places)) >= len(data.regions) * (len(data.regions) > 1)  # a group, or the nation
    is_used = np.einsum("pr,sj,rfj->psf", by_place, by_sector, data.factor, optimize=True) > 0
    return [
        Measure(Grid("output", (places, sectors), by_place @ economy.output @ by_sector.T > 0, "%"), output),
        _change("price", lambda state: state.price, (data.regions, data.commodities), economy.made > 0),
        _change("employment", lambda state: by_place @ state.hired.sum(1), factors, is_hired),
        Measure(Grid("factor_price", factors, is_hired, "%"), lambda both: _percent(rent(both))),
        Measure(
            Grid("real_factor_price", factors, is_hired, "%"),
            lambda both: _percent(rent(both) / _consumer_prices(economy, both)[:, None]),
        ),
        _change(
            "factor_use",
            lambda state: by_place_and_sector(state.hired),
            (places, sectors, data.factors),
            is_wide[:, None, None] & is_used,
        ),
    ]


def _national_accounts(economy: Economy) -> list[Measure]:
    data = economy.data
    places = (list(economy.places),)

    def money(key: str, value: Callable[[Comparison], Array], axes: Axes = (), present: bool = True) -> Measure:
        return Measure(Grid(key, axes, present, economy.unit), value)

    return [
        _change("exports", lambda state: state.exports, (data.commodities,), data.exports.any(0)),
        _change("imports", lambda state: state.imports, (data.commodities,), data.imports.any(0)),
        _change("unclassified_imports", lambda state: state.direct_imports, present=data.direct_imports.any()),
        _change("exchange_rate", lambda state: state.exchange_rate),
        _change("revenue", lambda state: state.revenue),
        money("trade_balance", lambda both: both.now.trade_balance - both.old.trade_balance),
        money("foreign_liabilities", lambda both: both.now.debt - both.old.debt, present=bool(economy.years)),
        money("gdp_expenditure", lambda both: _gdp(economy, both.now), places),
        money("gdp_income", lambda both: economy.by_place @ both.now.gdp_income, places),
        money("baseline_gdp", lambda both: _gdp(economy, both.old), places),
        money("walras", lambda both: both.now.walras),
    ]


def _market(state: State) -> WaterMarket:
    assert state.water is not None, "only an economy with water has these results"
    return state.water


def _water(economy: Economy, basin: Basin) -> list[Measure]:
    data = economy.data
    places = list(economy.places)
    by_place = economy.by_place
    shared = [group for group in basin.groups if group not in data.regions]
    has_market = np.append(basin.member.any(0), np.ones(len(shared), bool))

    def price(key: str, run: str) -> Measure:
        def prices(both: Comparison) -> Array:
            market = _market(getattr(both, run))
            return jnp.concatenate([market.price, market.group_price[: len(shared)]])

        return Measure(Grid(key, ([*data.regions, *shared],), has_market, f"{economy.unit} per {basin.unit}"), prices)

    def total(key: str, field: str, run: str = "now", unit: str = basin.unit) -> Measure:
        def by_region(both: Comparison) -> Array:
            return getattr(_market(getattr(both, run)), field).reshape(len(data.regions), -1).sum(1)

        grid = Grid(key, (places,), by_place @ basin.is_used.sum(1) > 0, unit)
        return Measure(grid, lambda both: by_place @ by_region(both))

    return [
        price("water_price", "now"),
        price("baseline_water_price", "old"),
        total("water_use", "use"),
        total("baseline_water_use", "use", "old"),
        Measure(
            Grid("water_use_change", (places, data.industries), by_place @ basin.is_used > 0, basin.unit),
            lambda both: by_place @ (_market(both.now).use - _market(both.old).use),
        ),
        *(total(f"water_{field}", field) for field in ("rain", "allocated", "traded", "unused")),
        total("baseline_water_traded", "traded", "old"),
        total("buyback_volume", "bought_back"),
        total("buyback_cost", "cost", unit=economy.unit),
    ]


def _incomes_and_shares(economy: Economy) -> list[Measure]:
    data = economy.data

    def shares_of_gdp(state: State) -> Array:
        values = [economy.by_place @ getattr(state.expenditure, use).value for use in _FINAL_USES]
        return 100 * jnp.stack(values, 1) / _gdp(economy, state)[:, None]

    return [
        _change("buyer_price", lambda state: state.buyer_price, (data.regions, data.commodities), economy.absorbed > 0),
        _change("income", lambda state: state.income, (data.regions, institution_labels(economy))),
        Measure(Grid("transfers_paid", unit=economy.unit), lambda both: both.now.transfers),
        Measure(
            Grid("share_of_gdp", (list(economy.places), _FINAL_USES), unit=POINTS),
            lambda both: shares_of_gdp(both.now) - shares_of_gdp(both.old),
        ),
    ]


def measures(economy: Economy) -> list[Measure]:
    return [
        *_spending_and_welfare(economy),
        *_production(economy),
        *_national_accounts(economy),
        *(_water(economy, economy.water) if economy.water else []),
        *_incomes_and_shares(economy),
    ]


def present_value(real: Float[Array, "*series year"], rate: Scalar) -> Float[Array, "*series"] | float:
    """Equation 38 of the TERM-H2O paper: the years modelled, then the last one repeated for ever.

    `real` is in money, and `rate` is a fraction a year. The first year is not discounted.
    """
    discount = (1 + rate) ** -np.arange(real.shape[-1] + 1.0)
    return real @ discount[:-1] + real[..., -1] * discount[-1] / rate
