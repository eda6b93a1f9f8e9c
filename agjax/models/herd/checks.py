"""Warnings about a herd's parameters, which are worked out on the host."""

from collections.abc import Sequence

import numpy as np

from agjax.core.errors import listing
from agjax.core.names import key_of
from agjax.core.overrides import Override
from agjax.core.params import Params
from agjax.core.result import Result
from agjax.models.herd.costs import Adjustment, largest_moves
from agjax.models.herd.industry import Industry
from agjax.models.herd.shocks import ABSENT, EXPECTED, actual_shocks, counted_from_zero, expected_shocks

_PRICE_TOLERANCE = 0.02
_LARGE_ADJUSTMENT = 0.25  # of a cost, as a share


def _mean_steady_price(result: Result, product: str) -> float:
    """Over the zones and the seasons, weighted by what each sells."""
    prices = []
    weights = []
    for name in result.layout.select("steady_sales.*").labels:
        _, zone, _, sold, *season = name.split(".")
        if sold == product:
            prices.append(float(result[".".join(["steady_price", zone, product, *season])]))
            weights.append(float(result[name]) + 1e-12)
    return float(np.average(prices, weights=weights)) if prices else 0.0


def prices_not_observed(industry: Industry, in_base: Result) -> list[str]:
    warnings = []
    for product, observed in zip(industry.products, industry.observed_price, strict=True):
        price = _mean_steady_price(in_base, product)
        if abs(price / observed - 1) > _PRICE_TOLERANCE:
            warnings.append(
                f"products.{product}: the steady-state price is {price:.4g}, not the observed {observed:g}. Set "
                "calibrate_costs = true, and check that the quantities sold fit the weights, yields and slaughter ages."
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
    """A cull leaves the unborn alone unless it is told not to, which is seldom what is meant."""
    if industry.animals.lag == 1 or "cull_unborn" in params.arrays:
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
