"""Named results of a herd model: paths, steady states and welfare."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from agjax.core.arrays import Array
from agjax.core.layout import Block, Layout
from agjax.core.names import dotted
from agjax.core.rounding import without_rounding
from agjax.models.herd.calendar import Calendar
from agjax.models.herd.conditions import Conditions
from agjax.models.herd.equilibrium import Steady, conceived_at_each_date
from agjax.models.herd.industry import Industry
from agjax.models.herd.lives import carried_to_term
from agjax.models.herd.path import Path
from agjax.models.herd.spec import HerdSpec
from agjax.models.herd.welfare import account_names, accounts


def _flow_labels(industry: Industry, zones: Iterable[int], demands: Iterable[int]) -> list[str]:
    """ZONE.MARKET.PRODUCT for each of some flows into demands."""
    curves = [industry.markets.curves[industry.markets.demands.curve[demand]] for demand in demands]
    return [f"{industry.zones[zone]}.{curve}" for zone, curve in zip(zones, curves, strict=True)]


def _outlets(industry: Industry) -> tuple[list[str], Float[np.ndarray, "route outlet"]]:
    """The label of what each zone sells in each market, and the routes that add up to each."""
    routes = industry.markets.routes
    of_routes = _flow_labels(industry, routes.zone, routes.demand)
    labels = list(dict.fromkeys(of_routes))
    return labels, 1.0 * (np.array(of_routes)[:, None] == np.array(labels))


def _product_blocks(industry: Industry, spec: HerdSpec) -> dict[str, Block]:
    """The results whose labels end in a product, each in that product's units."""
    markets = industry.markets
    products = dotted(industry.zones, industry.products)
    sales, _ = _outlets(industry)
    imports = _flow_labels(industry, markets.demands.zone[markets.inflows.demand], markets.inflows.demand)

    def units(labels: Sequence[str], kind: str) -> list[str]:
        own = [getattr(spec.products[label.rpartition(".")[2]].units, kind) for label in labels]
        return [getattr(spec.units, kind) if unit is None else unit for unit in own]

    blocks = {}
    for key, labels, kind in [
        ("price", products, "price"),
        ("sales", sales, "quantity"),
        ("imports", imports, "quantity"),
        ("output", products, "quantity"),
        ("dumped", products, "quantity"),
    ]:
        blocks[key] = Block.of(key, labels, industry.period_labels, unit=units(labels, kind))
        in_each_season = np.repeat(units(labels, kind), industry.cycle).tolist()
        blocks[f"steady_{key}"] = Block.of(
            f"steady_{key}", dotted(labels, industry.seasons or [""]), unit=in_each_season
        )
    return blocks


def layout(industry: Industry, spec: HerdSpec) -> Layout:
    units = spec.units
    periods = industry.period_labels
    stock = dotted(industry.zones, industry.animals.types)
    ages = dotted(industry.zones, industry.animals.age_labels)
    in_accounts = dotted(account_names(industry), ["", *industry.zones])
    of_products = _product_blocks(industry, spec)

    def of_animals(key: str, labels: Sequence[str] = stock) -> Block:
        return Block.of(key, labels, periods, unit=units.animals)

    blocks = [
        Block.of(key, in_accounts, unit=units.money) for key in ("welfare", "welfare_year1", "level", "level_year1")
    ]
    blocks += [
        of_animals("herd"),
        of_animals("entrants"),
        of_animals("slaughter"),
        of_animals("deaths"),
        of_products["price"],
        of_products["sales"],
        Block.of("steady_herd", dotted(stock, industry.seasons or [""]), unit=units.animals),
        of_products["steady_price"],
        of_products["steady_sales"],
        of_animals("cohort", ages),
        Block.of("animal_value", ages, periods, unit=units.per_head),
        replace(of_products["dumped"], is_new=True),
        of_products["output"],
        of_animals("culled"),
        of_animals("unborn_lost", industry.zones),
    ]
    if industry.limits_slaughter:
        blocks.append(of_animals("destroyed"))
    if industry.markets.import_curves:
        blocks += [of_products["imports"], of_products["steady_imports"]]
    return Layout("result", tuple(blocks))


def _unborn_lost(industry: Industry, given: Conditions, steady: Steady, path: Path) -> Float[Array, "period zone"]:
    """The young that were lost with their mothers, in the period in which they would have entered."""
    calendar = Calendar(industry, cyclic=False)
    lost = conceived_at_each_date(calendar, steady, path) * (1 - carried_to_term(calendar, given))
    return lost.sum(axis=-1)[calendar.cohort_at[:, 0]]


def _over_time(industry: Industry, given: Conditions, steady: Steady, path: Path) -> dict[str, Array]:
    """The results that have periods or seasons, with those first."""
    animals = industry.animals
    _, outlets = _outlets(industry)
    to_listed_age = np.eye(len(animals.age_labels))[animals.age_row]  # the last listed age stands for all older ones
    types, ages = np.nonzero(np.arange(animals.ages) < np.array(animals.listed_ages)[:, None])
    deaths = path.herd * (1 - given.surviving) + path.destroyed
    return {
        "herd": path.herd.sum(axis=-1),
        "entrants": path.herd[..., 0],
        "slaughter": path.slaughter.sum(axis=-1),
        "deaths": deaths.sum(axis=-1),
        "culled": (path.herd * given.control.cull).sum(axis=-1),
        "destroyed": path.destroyed.sum(axis=-1),
        "unborn_lost": _unborn_lost(industry, given, steady, path),
        "cohort": jnp.tensordot(path.herd, to_listed_age, 2),
        "animal_value": path.value[:, :, types, ages],
        "price": path.price,
        "output": path.output,
        "dumped": path.dumped,
        "sales": path.shipments @ outlets,
        "imports": path.imports,
        "steady_herd": steady.path.herd.sum(axis=-1),
        "steady_price": steady.path.price,
        "steady_sales": steady.path.shipments @ outlets,
        "steady_imports": steady.path.imports,
    }


def present_value(
    flows: Float[Array, "period account zone"], discount: Float[Array, ""]
) -> Float[Array, "account total_then_zone"]:
    """The sum of discount^t * flow(t), from t = 1, for all zones together and then for each."""
    by_zone = jnp.tensordot(discount ** np.arange(1, len(flows) + 1), flows, 1)
    return jnp.concatenate([by_zone.sum(axis=1, keepdims=True), by_zone], axis=1)


def results(
    industry: Industry, *, usual: Conditions, steady: Steady, given: Conditions, path: Path
) -> dict[str, Array]:
    """Every result, by key, from the steady state under the `usual` conditions and the path under those `given`."""
    over_time = _over_time(industry, given, steady, path)
    arrays: dict[str, Array] = {key: jnp.moveaxis(array, 0, -1) for key, array in over_time.items()}

    level = accounts(industry, given, path)
    baseline = accounts(industry, usual, steady.path)[steady.season(np.arange(industry.periods))]
    for suffix, periods in (("", industry.periods), ("_year1", industry.per_year)):
        whole = present_value(level[:periods], given.discount)
        change = present_value((level - baseline)[:periods], given.discount)
        arrays[f"level{suffix}"] = whole
        arrays[f"welfare{suffix}"] = without_rounding(change, jnp.abs(whole).max())
    return arrays
