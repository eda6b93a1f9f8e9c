"""Warnings about a herd's parameters, which are worked out on the host."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from agjax.core.arrays import Array
from agjax.core.errors import listing
from agjax.core.names import dotted, key_of
from agjax.core.overrides import Override
from agjax.core.params import Params
from agjax.core.result import Result
from agjax.models.herd.costs import Adjustment, largest_moves
from agjax.models.herd.industry import Industry
from agjax.models.herd.shocks import ABSENT, EXPECTED, actual_shocks, counted_from_zero, expected_shocks

_PRICE_TOLERANCE = 0.02
_SEASONAL_SWING = 0.2  # in a price, as a share
_A_TRACE = 1e-9  # of a product, in any unit
_MANY_HERDS = 10
_LARGE_ADJUSTMENT = 0.25  # of a cost, as a share


class _Sold(NamedTuple):
    """One product in the steady state, by season."""

    quantity: Float[np.ndarray, " season"]
    price: Float[np.ndarray, " season"]  # the mean over the zones, weighted by what each sells

    @classmethod
    def of(cls, industry: Industry, result: Result, product: str) -> "_Sold":
        prices = np.zeros((len(industry.zones), industry.cycle))
        quantities = np.zeros_like(prices)
        curves = [curve for curve in industry.markets.curves if curve.partition(".")[2] == product]
        for row, zone in enumerate(industry.zones):
            for column, season in enumerate(industry.seasons or [""]):
                (price,) = dotted([f"steady_price.{zone}.{product}"], [season])
                sales = dotted([f"steady_sales.{zone}"], curves, [season])
                prices[row, column] = result[price]
                quantities[row, column] = sum(result[name] for name in sales if name in result)
        return cls(quantity=quantities.sum(axis=0), price=np.average(prices, axis=0, weights=quantities + _A_TRACE))


def _seasonal_cause(industry: Industry, product: str, sold: _Sold, observed: float) -> str:
    """Why seasons may keep a product from its observed price."""
    remedy = "Nothing is stored, so give its markets the seasons in which it is produced."
    for season, quantity, price in zip(industry.seasons, sold.quantity, sold.price, strict=True):
        if quantity < _A_TRACE and price > 0:
            return f"Its markets are open in {season}, when there is no {product} to sell. {remedy}"
    if np.ptp(sold.price) > _SEASONAL_SWING * observed:
        return f"It runs from {sold.price.min():.4g} to {sold.price.max():.4g} over the seasons. {remedy}"
    return "calibrate_costs reads the keys mating and seasons, but no factor under [parameters]."


def prices_not_observed(
    industry: Industry, prices: Float[Array, " product"], in_base: Result, is_calibrated: bool
) -> list[str]:
    check = "Check" if is_calibrated else "Set calibrate_costs = true, and check"
    warnings = []
    for product, observed in zip(industry.products, np.asarray(prices), strict=True):
        sold = _Sold.of(industry, in_base, product)
        price = np.average(sold.price, weights=sold.quantity + _A_TRACE)
        if abs(price / observed - 1) > _PRICE_TOLERANCE:
            message = (
                f"products.{product}: the steady-state price is {price:.4g}, not the observed {observed:g}. "
                f"{check} that the quantities sold fit the weights, yields and slaughter ages."
            )
            warnings.append(
                f"{message} {_seasonal_cause(industry, product, sold, observed)}" if industry.seasons else message
            )
    return warnings


def costs_moved_far(adjustments: tuple[Adjustment, ...]) -> list[str]:
    moves = largest_moves(adjustments, least=_LARGE_ADJUSTMENT)
    if not moves:
        return []
    return [
        f"calibrate_costs moved some costs by over {_LARGE_ADJUSTMENT:.0%}: {moves}. "
        "Look for a cost or a product that is missing, and check the prices and the slaughter ages."
    ]


def born_to_culled_mothers(industry: Industry, params: Params) -> list[str]:
    """For a scenario that says nothing of the unborn. A cull then leaves them alone, which is seldom what is meant."""
    if industry.animals.lag == 1 or ("cull_unborn" in params and params["cull_unborn"] > 0):
        return []
    breeder = industry.animals.types[industry.animals.breeder]
    of_zones = [name for name in params.names if key_of(name) == "cull"]
    of_breeders = [
        name for name in params.names if key_of(name) in ("cull_type", "cull_age") and name.split(".")[2] == breeder
    ]
    if not any(np.any(params[name]) for name in of_zones + of_breeders):
        return []
    return [
        "the young that culled breeders had conceived are still born. "
        "Set cull_unborn = 1 for the cull to take them too, or cull_unborn = 0 to say that it does not."
    ]


def idle_news(industry: Industry, params: Params) -> list[str]:
    """News in which nothing is new, or expectations that no news ever corrects."""
    values = params.arrays
    if "news_period" not in values:
        return []
    news = int(counted_from_zero(values["news_period"]))
    if news <= 0:
        stated = [name for name in params.names if key_of(name) == EXPECTED and not np.isnan(params[name]).all()]
        remedy = "Set news_period to the period in which producers learn the truth."
        return [f"{listing(stated)} has no effect, since the news comes in period 1. {remedy}"] if stated else []

    actual = actual_shocks(values, industry.periods)
    expected = expected_shocks(values, industry.periods, news)
    if any(np.any(actual[key] != expected[key]) for key in actual):
        return []
    return [
        f"nothing is unforeseen in period {news + 1}, the news_period. Producers know of every shock that comes "
        "before then, and of any other change, from period 1. Start a shock then or later, or say what is expected."
    ]


def shocks_cut_by_news(params: Params) -> list[str]:
    """A shock that runs through the news may be one long event that was foreseen, or two of which one was not."""
    values = params.arrays
    news = int(counted_from_zero(values["news_period"])) if "news_period" in values else 0
    names = []
    for name in params.names:
        if key_of(name) in ABSENT and 0 < news < len(params[name]):
            runs_through = np.all(params[name][news - 1 : news + 1] != ABSENT[key_of(name)])
            is_stated = f"{EXPECTED}.{name}" in params and not np.isnan(params[f"{EXPECTED}.{name}"]).all()
            if runs_through and not is_stated:
                names.append(name)
    if not names:
        return []
    return [
        f"{listing(names)} is under way when the news comes in period {news + 1}, and producers are taken to expect it "
        f'to stop then. Say what they expect from then on, under "{EXPECTED}.{names[0]}".'
    ]


def misplaced_closures(industry: Industry, params: Params, base: Params) -> list[str]:
    """Closures that have no effect, or that start just before the news and were likely meant as part of it."""
    news = float(params["news_period"]) if "news_period" in params else 1.0
    warnings = []
    for name in industry.markets.closures.names:
        length = float(params[f"closure.{name}"])
        start = float(params[f"closure_start.{name}"])
        if not length and start != base[f"closure_start.{name}"]:
            warnings.append(f"closure_start.{name} has no effect, since the closure has no length. Set closure.{name}.")
        elif length and start >= industry.periods + 1:
            warnings.append(f"closure_start.{name} is {start:g}, which is after the last period. It has no effect.")
        elif length and news - 1 < start < news:
            warnings.append(
                f"closure_start.{name} is {start:g}, just before the news_period, so it is foreseen from period 1."
            )
    return warnings


def closures_with_no_start(overrides: Sequence[Override], base: Params) -> list[str]:
    """A scenario that dates its news, but leaves a closure to start in period 1."""
    named = {label for override in overrides for label in override.chosen.labels}
    in_scenario = base.overridden(overrides)
    if "news_period" not in base or in_scenario["news_period"] <= 1:
        return []
    warnings = []
    for name in named & set(base.names):
        key, _, closure = name.partition(".")
        start = f"closure_start.{closure}"
        is_dated = start in named or f"{EXPECTED}.{name}" in named
        if key == "closure" and in_scenario[name] > 0 and base[start] == 1 and not is_dated:
            warnings.append(f"{name} starts in period 1, before the news_period. Set {start} to say when it starts.")
    return sorted(warnings)


def capacity_beyond_the_herd(industry: Industry, params: Params, in_base: Result) -> list[str]:
    """A limit that is many times the whole herd is likely in other units."""
    if not industry.limits_slaughter:
        return []
    capacity = np.asarray(params.arrays["slaughter_capacity"])
    herd = np.sum(in_base["steady_herd.*"]) / industry.cycle
    too_large = capacity[np.isfinite(capacity) & (capacity > _MANY_HERDS * herd)]
    if not len(too_large):
        return []
    return [f"a slaughter_capacity of {too_large[0]:g} can never bind, with a herd of {herd:.4g}. Check its units."]


def ages_taken_for_periods(overrides: Sequence[Override]) -> list[str]:
    """`cull_age.ZONE.TYPE.3` is an age in every period, where the other culls' last number is a period."""
    warnings = []
    for override in overrides:
        is_by_age = key_of(override.pattern) == "cull_age"
        names_no_period = override.pattern.count(".") <= 3 and not override.pattern.endswith("*")
        if is_by_age and names_no_period and override.pattern.rpartition(".")[2].isdigit() and np.any(override.amount):
            warnings.append(
                f'"{override.pattern}" ends in an age, so it culls in every period. Add the period, or .* for all.'
            )
    return warnings
