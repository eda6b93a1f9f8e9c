"""Seeded random herds and outbreaks, which mix every feature. All their numbers are made up.

`python -m benchmarks.random_herds [COUNT]` solves 1,000 of them, and gives the reason for each that fails.

A *shape* fixes what must be compiled: the calendar, the types, the zones and the markets. A *case* then draws the
biology, the costs, the demand and an outbreak, as parameters.
"""

import argparse
from typing import Any, NamedTuple

import numpy as np

import agjax
from agjax.models.herd.parameters import OPTIONAL


class Shape(NamedTuple):
    periods: int
    per_year: int
    lag: int
    breeder_ages: int
    zones: int
    has_wethers: bool = False  # a third type
    has_seasons: bool = False


SHAPES = [
    Shape(periods=24, per_year=2, lag=2, breeder_ages=8, zones=2, has_seasons=True),
    Shape(periods=25, per_year=1, lag=1, breeder_ages=6, zones=1, has_wethers=True),
    Shape(periods=60, per_year=4, lag=3, breeder_ages=16, zones=2, has_seasons=True),
    Shape(periods=30, per_year=1, lag=2, breeder_ages=8, zones=3, has_wethers=True),
    Shape(periods=40, per_year=2, lag=1, breeder_ages=10, zones=1),
]


def _types(shape: Shape) -> dict[str, Any]:
    """Sheep, more or less. Feed and wool are for one period."""
    step = 1 / shape.per_year

    def animal(product: str, ages: int, weight: float, feed: float, wool: float) -> dict[str, Any]:
        years = step * np.arange(1, ages + 1)
        return {
            "product": product,
            "weight": (weight * (1 - np.exp(-1.5 * years))).tolist(),
            "feed": (feed * step * (1 + 0.08 * years**1.5)).tolist(),
            "yields": {"wool": (wool * step * np.minimum(years, 1)).tolist()},
            "mortality": 0.04 * step,
            "slaughter_cost": 12,
            "oldest": "sold",
        }

    types = {
        "lamb": animal("lamb", 2 * shape.per_year + 1, weight=28, feed=55, wool=1.0),
        "ewe": animal("mutton", shape.breeder_ages, weight=25, feed=95, wool=4.0),
    }
    types["ewe"]["fecundity"] = [1.5 * (age >= shape.per_year) for age in range(shape.breeder_ages)]
    if shape.has_wethers:
        types["wether"] = animal("mutton", shape.breeder_ages - 2, weight=30, feed=70, wool=6.0)
    return types


def description(shape: Shape) -> dict[str, Any]:
    """A model file's keys. Each optional parameter is mentioned, at a value that does nothing."""
    zones = ["north", "south", "west"][: shape.zones]
    imports = {"lamb": {"quantity": 15, "elasticity": 3}, "mutton": {"price": 4.0}}
    nothing = {f"{key}.*": 0.0 for key in OPTIONAL}
    for key in ("cull_unborn", "compensation_share", "control_cost_per_cull"):
        nothing[key] = nothing.pop(f"{key}.*")
    del nothing["news_period.*"], nothing["expected.*"]
    nothing |= {"zone_access.*": 1.0, "slaughter_capacity.*": np.inf, "news_period": 1}
    file = {
        "kind": "herd",
        "periods": shape.periods,
        "periods_per_year": shape.per_year,
        "discount_rate": 0.06 / shape.per_year,
        "birth_lag": shape.lag,
        "types": _types(shape),
        "products": {"lamb": {"price": 6.0}, "mutton": {"price": 3.5}, "wool": {"price": 12.0}},
        "zones": {name: {"share": number + 1} for number, name in enumerate(zones)},
        "markets": {
            "home": {
                "domestic": True,
                "quantity": {"lamb": 150, "mutton": 30},
                "elasticity": -0.8,
                "transport": 0.2,
                "imports": imports,
            },
            "export": {"quantity": {"lamb": 200, "mutton": 100}, "elasticity": -3, "transport": 0.4},
            "mills": {"quantity": {"wool": 110}, "elasticity": -1.5, "transport": 0.3},
        },
        "closures": {
            "ban": {"markets": ["export"], "pool": True},
            "standstill": {"markets": ["export", "home"], "zones": ["north"], "products": ["lamb"]},
        },
        "parameters": nothing,
    }
    if shape.has_seasons:
        file["seasons"] = [f"s{number + 1}" for number in range(shape.per_year)]
        file["products"]["wool"]["seasons"] = np.linspace(0.7, 1.3, shape.per_year).tolist()
        file["markets"]["mills"]["seasons"] = np.linspace(0.8, 1.2, shape.per_year).tolist()
    return file


def random_herd(model: agjax.Model, rng: np.random.Generator) -> agjax.Params:
    """Parameters with no shock. Each is scaled by a factor of its own."""
    spreads = {
        "weight.*": 0.05,
        "feed.*": 0.1,
        "mortality.*": 0.5,
        "fecundity.*": 0.15,
        "yields.*": 0.1,
        "slaughter_cost.*": 0.5,
        "feed_scale.*": 0.2,
        "zone_feed.*": 0.05,
        "zone_fecundity.*": 0.03,
        "zone_slaughter_cost.*": 0.2,
        "demand_elasticity.*": 0.5,
        "transport.*": 0.5,
        "discount_rate": 0.5,
        "import_price.*": 0.2,
        "import_elasticity.*": 0.5,
    }
    seasons = [name for name in model.params.names if name.startswith("season_feed.")]
    if seasons:
        spreads |= {"season_*": 0.15}
    values = {"first_season": rng.integers(1, len(seasons) + 1) if seasons else 1}
    for pattern, spread in spreads.items():
        usual = np.asarray(model.params[pattern])
        values[pattern] = usual * rng.uniform(1 - spread, 1 + spread, usual.shape)
    return model.params.set(values)


def random_outbreak(model: agjax.Model, herd: agjax.Params, rng: np.random.Generator, start: int) -> dict[str, Any]:
    """Shocks from the period `start` on. Each kind is there about half the time. Closures are for whole periods."""
    length = int(rng.integers(1, 4))
    spell = f"{start}:{start + length - 1}"
    recovery = f"{start}:{start + length + 1}"
    usual_slaughter = np.sum(model.solve(herd)["slaughter.north.*.1"])

    def shares(most: float) -> np.ndarray:
        return rng.uniform(0, most, length)

    kinds: list[dict[str, Any]] = [
        {"closure.ban": rng.integers(1, 4), "closure_start.ban": start},
        {"closure.standstill": rng.integers(1, 3), "closure_start.standstill": start + rng.integers(0, 2)},
        {f"access.export.{recovery}": np.linspace(0, 1, length + 3)[:-1]},
        {f"access.home.{spell}": 1 - shares(0.5)},
        {f"zone_access.north.mills.{spell}": shares(1.0)},
        {f"cull.north.{spell}": shares(0.15)},
        {f"cull_type.north.lamb.{start}": rng.choice([1.0, rng.uniform()])},
        {f"cull_age.north.ewe.{rng.integers(1, 5)}.{spell}": shares(0.6)},
        {"cull_unborn": rng.choice([1.0, rng.uniform()])},
        {f"extra_deaths.north.ewe.{spell}": shares(0.1), f"extra_deaths.north.lamb.{spell}": shares(0.3)},
        {f"fecundity_shift.north.{spell}": -shares(0.5)},
        {f"yield_shift.north.wool.{spell}": -shares(0.5)},
        {f"feed_shift.north.{spell}": shares(0.6)},
        {f"demand_shift.home.{spell}": -shares(0.4)},
        {f"import_shift.home.lamb.{spell}": shares(1.0) - 0.3},
        {f"slaughter_capacity.north.{spell}": shares(1.2) * usual_slaughter},
        {"disposal_cost": rng.uniform(0, 30)},
        {"compensation.ewe": rng.uniform(0, 100), "compensation_share": rng.uniform()},
        {f"control_cost.north.{spell}": shares(50), f"control_cost_per_head.north.{spell}": shares(5)},
        {"control_cost_per_cull": rng.uniform(0, 20)},
    ]
    return {name: value for kind in kinds if rng.random() < 0.5 for name, value in kind.items()}


class Case(NamedTuple):
    herd: agjax.Params  # with no shock
    params: agjax.Params  # with the outbreak
    news: int  # the period in which producers learn of it


def random_case(model: agjax.Model, seed: int) -> Case:
    """An outbreak in one of the first four periods, which half the time nobody foresees."""
    rng = np.random.default_rng(seed)
    herd = random_herd(model, rng)
    start = int(rng.integers(1, 5))
    news = start if rng.random() < 0.5 else 1
    return Case(herd, herd.set(random_outbreak(model, herd, rng, start) | {"news_period": news}), news)


def survey(shape: Shape, seeds: range) -> int:
    """Solve a shape's cases, print what happened, and return the number that failed."""
    model = agjax.build(**description(shape))
    steps = []
    for seed in seeds:
        try:
            result = model.solve(random_case(model, seed).params).require()
        except agjax.SolveError as error:
            print(f"  seed {seed}: {error}")
        else:
            steps.append(int(result.iterations))
    print(f"{shape}: {len(steps)} of {len(seeds)} solved, in a median of {np.median(steps):g} steps", flush=True)
    return len(seeds) - len(steps)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int, nargs="?", default=1000)
    count = parser.parse_args().count
    failed = sum(survey(shape, range(first, count, len(SHAPES))) for first, shape in enumerate(SHAPES))
    print(f"{failed} of {count} failed")


if __name__ == "__main__":
    main()
