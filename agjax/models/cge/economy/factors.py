"""Factors: their markets, and who gets what they earn."""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from agjax.core.arrays import Array, Scalar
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
    supply: Float[Array, " region"], relative_rent: Float[Array, "region industry"], mobility: Scalar
) -> Float[Array, "region industry"]:
    """z = z_total + t (rent - the index of rents), which earns the most along a CET frontier (TERM-H2O, 17 to 19)."""
    return supply[:, None] + mobility * relative_rent


class FactorMarkets(NamedTuple):
    """Residuals."""

    by_industry: dict[str, Float[Array, "region industry"]]  # for each sluggish factor, the excess demand
    regional: Float[Array, "region market_factor"]  # the excess demand, or the error in the index of rents


def _mean(weights: Float[Array, "region industry"], values: Float[Array, "region industry"], is_absent: Array) -> Array:
    return (weights * values).sum(1) / (weights.sum(1) + is_absent)


def clear_factor_markets(
    economy: Economy,
    given: Given,
    unknowns: Unknowns,
    demand: Mapping[str, Float[Array, "region industry"]],
    cpi: Float[Array, " region"],
    capital: Float[Array, "region industry"],
) -> FactorMarkets:
    """Demand equals supply (TERM-H2O, 20 to 23). `capital` is each industry's stock, as a ratio to the base year."""
    supply = regional_supply(economy, given, unknowns.factor_price, cpi)
    by_industry = {}
    regional = []
    for place, name in enumerate(economy.factors):
        base = economy.payments[name]
        stock = capital if name in economy.capital else np.ones(1)
        held = base * stock
        is_absent = economy.endowment[:, place] == 0
        if name in economy.sluggish:
            mobility = given.elasticity.mobility[name]
            relative_rent = jnp.where(base > 0, unknowns.rents[name] - unknowns.factor_price[:, place, None], 0.0)
            offered = jnp.log(stock) + supply_to_industries(supply[:, place], relative_rent, mobility)
            by_industry[name] = demand[name] - offered
            regional.append(ces.index(partial(_mean, held, is_absent=is_absent), relative_rent, -mobility))
        else:
            hired = _mean(held, jnp.exp(demand[name]) / stock, is_absent) + is_absent
            regional.append(jnp.log(hired) - supply[:, place])
    return FactorMarkets(by_industry, jnp.stack(regional, 1))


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
