"""Factors: their markets, and who gets what they earn."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float, Int

from agjax.core.arrays import Array
from agjax.models.cge import ces
from agjax.models.cge.data.calibration import Economy
from agjax.models.cge.economy.variables import Given, Unknowns

_LEAST_WATER_PRICE = 1e-14  # keeps the logarithm finite in a glut


def factor_rents(economy: Economy, given: Given, unknowns: Unknowns) -> dict[str, Float[Array, " region #industry"]]:
    """What a unit of each factor earns: one price in a region, or each industry's own if the factor is sluggish."""
    rents = {name: unknowns.factor_price[:, place, None] for place, name in enumerate(economy.factors)}
    if economy.water:
        water_price = jnp.maximum(unknowns.water_price, _LEAST_WATER_PRICE) * given.numeraire
        rents[economy.water.factor] = jnp.log(water_price)[:, None]
    return rents | unknowns.rents


def regional_supply(
    economy: Economy, given: Given, price: Float[Array, "region market_factor"], cpi: Float[Array, " region"]
) -> Float[Array, "region market_factor"]:
    """S = endowment * (P / cpi)^m, scaled so that each factor's national total is kept."""
    supply = jnp.log(given.factor_supply)
    if len(economy.data.regions) == 1:
        return supply
    pull = given.elasticity.migration * (price - cpi[:, None])
    weights = economy.endowment * given.factor_supply
    total = weights.sum(0) + (economy.endowment.sum(0) == 0)
    return supply + pull - jnp.log1p((weights * jnp.expm1(pull)).sum(0) / total)


def supply_to_industries(
    supply: Float[Array, "sluggish region"],
    relative_rent: Float[Array, "sluggish region industry"],
    mobility: Float[Array, " sluggish"],
) -> Float[Array, "sluggish region industry"]:
    """z = z_total + t (rent - the index of rents), which earns the most along a CET frontier (TERM-H2O, 17 to 19)."""
    return supply[..., None] + mobility[:, None, None] * relative_rent


class FactorMarkets(NamedTuple):
    """Residuals."""

    by_industry: dict[str, Float[Array, "region industry"]]  # for each sluggish factor, the excess demand
    regional: Float[Array, "region market_factor"]  # the excess demand, or the error in the index of rents


class _Holdings(NamedTuple):
    """Some factors, stacked so that their markets are cleared together."""

    places: Int[np.ndarray, " factor"]  # along the axis `market_factor`
    base: Float[np.ndarray, "factor region industry"]
    stock: Float[Array, "factor region industry"]  # as a ratio to the base year
    demand: Float[Array, "factor region industry"]

    def mean(self, values: Float[Array, "factor region industry"]) -> Float[Array, "factor region"]:
        """Weighted by what each industry holds, and zero where there is none."""
        held = self.base * self.stock
        return (held * values).sum(2) / (held.sum(2) + self.is_absent)

    @property
    def is_absent(self) -> Bool[np.ndarray, "factor region"]:
        return self.base.sum(2) == 0


def _holdings(
    economy: Economy,
    names: Sequence[str],
    demand: Mapping[str, Float[Array, "region industry"]],
    capital: Float[Array, "region industry"],
) -> _Holdings:
    is_capital = np.isin(names, economy.capital)
    return _Holdings(
        places=np.array([economy.factors.index(name) for name in names]),
        base=np.stack([economy.payments[name] for name in names]),
        stock=jnp.where(is_capital[:, None, None], capital, 1.0),
        demand=jnp.stack([demand[name] for name in names]),
    )


def clear_factor_markets(
    economy: Economy,
    given: Given,
    unknowns: Unknowns,
    demand: Mapping[str, Float[Array, "region industry"]],
    cpi: Float[Array, " region"],
    capital: Float[Array, "region industry"],
) -> FactorMarkets:
    """Demand equals supply (TERM-H2O, 20 to 23). `capital` is each industry's stock, as a ratio to the base year."""
    supply = regional_supply(economy, given, unknowns.factor_price, cpi).T
    by_industry = {}
    regional: dict[str, Array] = {}
    if names := economy.sluggish:
        held = _holdings(economy, names, demand, capital)
        mobility = jnp.stack([given.elasticity.mobility[name] for name in names])
        rents = jnp.stack([unknowns.rents[name] for name in names])
        relative_rent = jnp.where(held.base > 0, rents - unknowns.factor_price.T[held.places, :, None], 0.0)
        offered = jnp.log(held.stock) + supply_to_industries(supply[held.places], relative_rent, mobility)
        by_industry = dict(zip(names, held.demand - offered, strict=True))
        error = ces.index(lambda values: held.mean(values)[..., None], relative_rent, -mobility[:, None, None])
        regional |= zip(names, error[..., 0], strict=True)
    if names := [name for name in economy.factors if name not in economy.sluggish]:
        held = _holdings(economy, names, demand, capital)
        hired = held.mean(jnp.exp(held.demand) / held.stock) + held.is_absent
        regional |= zip(names, jnp.log(hired) - supply[held.places], strict=True)
    return FactorMarkets(by_industry, jnp.stack([regional[name] for name in economy.factors], 1))


class FactorIncomes(NamedTuple):
    """Where factors' income goes."""

    institutions: Float[Array, "region institution"]
    government: Float[Array, ""]  # with the tax on that income
    saved: Float[Array, ""]
    net_from_abroad: Float[Array, ""]


def share_factor_income(
    economy: Economy, given: Given, earned: Float[Array, "region factor"], exchange_rate: Float[Array, ""]
) -> FactorIncomes:
    """Income from home and abroad pays its tax and any fixed sum abroad. Its owners share the rest (LHR)."""
    base = economy.incomes
    from_abroad = exchange_rate * given.factor_income_from_abroad
    income = earned + from_abroad
    tax = given.factor_tax * income
    fixed_abroad = exchange_rate * given.payments_abroad * base.factor_fixed_abroad
    shared = income - tax - fixed_abroad
    return FactorIncomes(
        institutions=(base.ownership * shared[:, None]).sum(2),
        government=(tax + base.factor_share_of_government * shared).sum(),
        saved=(base.factor_share_saved * shared).sum(),
        net_from_abroad=(from_abroad - fixed_abroad - base.factor_share_abroad * shared).sum(),
    )
