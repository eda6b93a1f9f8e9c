"""The Newton system of a herd's path: A D B' p = r, for prices p.

A says what each activity supplies to each balance, B' what it is worth at the balances' prices, and D is a diagonal of
weights that the solver gives. docs/herd_theory.md derives the five steps, which are these.

1. Discounting is split evenly between the two sides, which makes the matrix symmetric.
2. Each demand's balance is eliminated, which links the zones that sell to it.
3. The plans of a cohort add up to one product of two vectors for each pair of dates in its life.
4. Meat and capacity meet no other date's, so they are eliminated date by date.
5. No cohort lasts longer than a *span* of dates. So what is left is block-tridiagonal in blocks of that many dates,
   and the work of its Cholesky factor is linear in the horizon.

A *row* is one of a zone's balances at a date. The *living* rows come first, and are those that an animal supplies
while it is kept: an entrant of each type, and each product of live animals. The *slaughter* rows are the other meats,
and any capacity. The first block of dates is the past, and each later one's *window* is the block before and itself.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float

from agjax.core.arrays import Array
from agjax.models.herd.activities import Activities, Balances, Kept, blank_activities, blank_balances, pack, unpack
from agjax.models.herd.arranging import each_rearranged, rearranged
from agjax.models.herd.calendar import Calendar
from agjax.models.herd.conditions import Trade
from agjax.models.herd.lives import Lives
from agjax.solvers.linear.banded import BlockCholesky, inverse_factors

RIDGE = 1e-9  # added to the diagonal, so that a balance that nothing touches leaves the matrix regular
_RELATIVE_RIDGE = 1e-13  # likewise, as a share of the diagonal, to outweigh rounding


class _Rows(NamedTuple):
    """For each kind of balance, a matrix that puts it in its rows."""

    entrants: Float[np.ndarray, "type row"]
    products: Float[np.ndarray, "product row"]
    capacity: Float[np.ndarray, "limit row"]
    living: int  # how many of the rows are

    @classmethod
    def of(cls, calendar: Calendar) -> "_Rows":
        animals = calendar.industry.animals
        types = len(animals.types)
        limits = blank_balances(calendar).capacity.shape[1]
        is_living = np.concatenate([np.ones(types, bool), animals.is_from_live, np.zeros(limits, bool)])
        in_rows = np.eye(len(is_living))[:, np.argsort(~is_living, kind="stable")]
        entrants, products, capacity = np.split(in_rows, [types, len(in_rows) - limits])
        return cls(entrants=entrants, products=products, capacity=capacity, living=int(is_living.sum()))


# Step 2: the markets.


class _Demands(NamedTuple):
    """The demands' rows of the system, pivot * p(demand) - link' p(products) = r(demand)."""

    pivot: Float[Array, "period demand"]
    link: Float[Array, "period zone product demand"]
    size: Float[Array, "period demand"]

    @classmethod
    def of(cls, calendar: Calendar, trade: Trade, weights: Activities) -> "_Demands":
        markets = calendar.industry.markets
        shipments = weights.shipments * trade.open
        pivot = weights.purchases + shipments @ markets.route_to_demand + weights.imports @ markets.inflow_to_demand
        ends = calendar.industry.route_from[..., None] * markets.route_to_demand[:, None, None]
        return cls(pivot=pivot, link=jnp.tensordot(shipments, ends, 1), size=trade.size)

    def taken_from_products(self) -> Float[Array, "period zone product zone product"]:
        """L diag(size / pivot) L', which eliminating the demands takes from the products' part of the matrix."""
        return jnp.einsum("tzpd,td,tyqd->tzpyq", self.link, self.size / self.pivot, self.link)

    def passed_to_products(self, rhs: Float[Array, "period demand"]) -> Float[Array, "period zone product"]:
        """What it adds to their right-hand side."""
        return (self.link * (self.size * rhs / self.pivot)[:, None, None]).sum(axis=-1)

    def prices(
        self, rhs: Float[Array, "period demand"], of_products: Float[Array, "period zone product"]
    ) -> Float[Array, "period demand"]:
        """The demands' prices, once the products' are known."""
        return (rhs + (self.link * of_products[..., None]).sum(axis=(1, 2))) / self.pivot


def _outer_sum(weights: Float[Array, "*batch activity"], columns: Float[np.ndarray, "activity row"]) -> Array:
    """The sum over activities of weight * column column'."""
    return jnp.tensordot(weights, columns[:, :, None] * columns[:, None], 1)


def _within_zones(
    calendar: Calendar, trade: Trade, demands: _Demands, weights: Activities
) -> Float[Array, "date zone row row"]:
    """The terms of the activities that touch one zone at one date: all but plans."""
    industry = calendar.industry
    rows = _Rows.of(calendar)
    shipments = (demands.link * demands.size[:, None, None]).sum(axis=-1)
    disposals = _outer_sum(weights.waste + shipments, rows.products)
    pooling = _outer_sum(weights.pooling * trade.pooled[..., None], industry.pooling @ rows.products)
    spare = _outer_sum(weights.spare.swapaxes(1, 2), rows.capacity)
    moves = _outer_sum(weights.moves, industry.animals.moves @ rows.entrants)
    surplus = _outer_sum(weights.surplus, rows.entrants)
    return calendar.dated(disposals + pooling + spare) + moves + surplus


def _between_zones(calendar: Calendar, demands: _Demands) -> Float[Array, "date zone row zone row"]:
    rows = _Rows.of(calendar)
    in_rows = demands._replace(link=jnp.einsum("tzpd,pr->tzrd", demands.link, rows.products))
    return -calendar.dated(in_rows.taken_from_products())


# Step 3: the plans.


def _in_blocks(calendar: Calendar, by_date: np.ndarray) -> np.ndarray:
    """From (date, ...) to (block, ..., day), in blocks of a span, with zeros after the last date."""
    span = calendar.past
    other_axes = [(0, 0)] * (by_date.ndim - 1)
    padded = np.pad(by_date, [(0, -calendar.dates % span), *other_axes])
    return np.moveaxis(padded.reshape(-1, span, *by_date.shape[1:]), 1, -1)


def _from_blocks(calendar: Calendar, in_blocks: np.ndarray) -> np.ndarray:
    """The reverse."""
    return np.moveaxis(in_blocks, -1, 1).reshape(-1, *in_blocks.shape[1:-1])[: calendar.dates]


def _by_cohort(calendar: Calendar, by_age: np.ndarray, *, first_stage: int, days: slice) -> np.ndarray:
    """From (date, zone, type, stage, row) to (window, zone, row, day, cohort and type), for some days of each window.

    The cohorts are those that are conceived in the window. The dates given may start after the first.
    """
    span = calendar.past
    padding = [(calendar.dates - len(by_age), 0), (0, 0), (0, 0), (first_stage, 1), (0, 0)]
    blocks = _in_blocks(calendar, np.pad(by_age, padding))
    windows = np.concatenate([blocks[:-1], blocks[1:]], axis=-1)
    day = np.arange(2 * span)[days, None]
    stage = day - np.arange(2 * span)
    stage_or_zeros = np.where((stage >= 0) & (stage <= span), stage, span + 1)
    picked = np.einsum("bzsard->bzrdas", windows)[:, :, :, day, stage_or_zeros]
    return picked.reshape(*picked.shape[:4], -1)


class _Flows(NamedTuple):
    """What one animal supplies to each row, with half of its discounting (step 1)."""

    entry: Float[np.ndarray, "type row"]  # at its conception
    kept: Float[Array, "period zone type age row"]  # u, at each age that it reaches
    slaughtered: Float[Array, "period zone type age row"]  # v, at the age at which it goes to slaughter
    in_window: Float[Array, "window zone living window_day cohort"]  # u, for the cohorts conceived in each window

    @classmethod
    def of(cls, calendar: Calendar, discount: Float[Array, ""], lives: Lives) -> "_Flows":
        animals = calendar.industry.animals
        rows = _Rows.of(calendar)
        half_discount = discount ** (calendar.stage[:, None] / 2)
        newborn = animals.is_breeder[:, None, None] * (lives.birth_share @ rows.entrants)
        kept = lives.young[:, :, None, :, None] * newborn
        if animals.is_from_live.any():
            kept += lives.yields @ rows.products
        kept *= half_discount
        carcass = (animals.meat_of @ rows.products)[:, None]
        slaughtered = lives.meat[..., None] * carcass - lives.leaving[..., None] * rows.capacity.sum(axis=0)

        entries = np.broadcast_to(-rows.entrants, (calendar.dates, len(calendar.industry.zones), *rows.entrants.shape))
        before_entry = np.pad(entries[:, :, :, None], [(0, 0)] * 3 + [(0, animals.lag - 1), (0, 0)])
        by_stage = jnp.concatenate([before_entry, calendar.dated(kept)], axis=3)[..., : rows.living]
        return cls(
            entry=-rows.entrants,
            kept=kept,
            slaughtered=slaughtered * half_discount,
            in_window=rearranged(by_stage, partial(_by_cohort, calendar, first_stage=0, days=slice(None))),
        )


class _PlanTerms(NamedTuple):
    """The plans' part of the matrix. It links no zone to another."""

    across_dates: Float[Array, "window zone living window_day row day"]  # right only where `day` is the later date
    same_date: Float[Array, "date zone row row"]


def _plan_terms(calendar: Calendar, flows: _Flows, weights: Activities) -> _PlanTerms:
    """Between a cohort's ages j < k, its plans add up to u(j) w(k)', where w = T u + D v.

    D(k) is the weight of slaughter at age k, and T(k) that of all the plans that reach it. Where j = k there is also
    D v (u + v)'.
    """
    kept = Kept.of(calendar, weights)
    weighted_slaughter = weights.plans[..., None] * flows.slaughtered
    weighted = kept.reaching[..., None] * flows.kept + weighted_slaughter
    lag = calendar.industry.animals.lag
    own_days = partial(_by_cohort, calendar, first_stage=lag, days=slice(calendar.past, None))
    later = rearranged(weighted, lambda array: np.moveaxis(own_days(array), -1, 2))

    over_animals = "tzsar,tzsaq->tzrq"
    while_kept = jnp.einsum(over_animals, flows.kept, weighted)
    at_slaughter = jnp.einsum(over_animals, weighted_slaughter, flows.kept + flows.slaughtered)
    return _PlanTerms(
        across_dates=jnp.einsum("bzrdc,bzcqe->bzrdqe", flows.in_window, later),
        same_date=_outer_sum(kept.started, flows.entry) + calendar.dated(while_kept + at_slaughter),
    )


# Step 4: the slaughter rows. Within a block, the order of the lines is by zone, then row, and then day.


class _Slaughter(NamedTuple):
    """The slaughter rows' own matrix is L L' at each date, and C links them to the living rows of their window.

    Eliminating them takes V V' from the living rows' part of the matrix.
    """

    inverse: Float[Array, "unknown zone slaughter window day"]  # L^-1
    to_earlier: Float[Array, "window line unknowns"]  # V = C L^-T, for the lines of the block before
    to_own: Float[Array, "window line unknowns"]  # and for those of their own

    @classmethod
    def of(
        cls,
        own: Float[Array, "window zone row zone row day"],
        *,
        to_earlier: Float[Array, "window zone living day row day"],
        to_own: Float[Array, "window zone living day row day"],
    ) -> "_Slaughter":
        windows, zones, living, _, rows, days = to_own.shape
        unknowns = zones * rows
        by_date = jnp.moveaxis(own, 0, -2).reshape(unknowns, unknowns, windows, days)
        inverse = inverse_factors(by_date).reshape(unknowns, zones, rows, windows, days)
        by_row = jnp.einsum("kzqbe->qbzke", inverse)[:, :, :, None, None]

        def scaled(part: Array) -> Array:
            total = jnp.zeros((windows, zones, living, days, unknowns, days))
            for row in range(rows):  # they are too few to be worth a matrix product
                total += part[:, :, :, :, row, None] * by_row[row]
            return total.reshape(windows, zones * living * days, unknowns * days)

        return cls(inverse=inverse, to_earlier=scaled(to_earlier), to_own=scaled(to_own))

    def halfway(self, rhs: Float[Array, "window zone slaughter day"]) -> Float[Array, "window unknowns"]:
        """h = L^-1 r."""
        by_unknown = (self.inverse * jnp.moveaxis(rhs, 0, 2)).sum(axis=(1, 2))
        return by_unknown.swapaxes(0, 1).reshape(len(rhs), self.to_own.shape[-1])

    def taken_from_rhs(self, halfway: Float[Array, "window unknowns"]) -> Float[Array, "block line"]:
        """V h."""
        return _over_windows(earlier=jnp.matvec(self.to_earlier, halfway), own=jnp.matvec(self.to_own, halfway))

    def prices(
        self, halfway: Float[Array, "window unknowns"], of_living: Float[Array, "block line"]
    ) -> Float[Array, "window zone slaughter day"]:
        """L^-T (h - V'p), once the living rows' prices p are known."""
        unknowns, _, _, windows, days = self.inverse.shape
        left = halfway - jnp.vecmat(of_living[:-1], self.to_earlier) - jnp.vecmat(of_living[1:], self.to_own)
        by_unknown = left.reshape(windows, unknowns, days).swapaxes(0, 1)
        return jnp.moveaxis((self.inverse * by_unknown[:, None, None]).sum(axis=0), 2, 0)


def _products(left: Float[Array, "window line inner"], right: Float[Array, "window line inner"]) -> Array:
    return jnp.einsum("bik,bjk->bij", left, right)


def _over_windows(
    *, earlier: Float[Array, " window *rest"], own: Float[Array, " window *rest"]
) -> Float[Array, " block *rest"]:
    """What each block has from the next window and from its own."""
    other_axes = [(0, 0)] * (own.ndim - 1)
    return jnp.pad(earlier, [(0, 1), *other_axes]) + jnp.pad(own, [(1, 0), *other_axes])


# Step 5: the blocks of living rows.


def _zones_on_diagonal(terms: np.ndarray) -> np.ndarray:
    """From (zone, row, day, row, day) to (line, line)."""
    zones, rows, days = terms.shape[:3]
    by_zone = terms.reshape(zones, rows * days, 1, rows * days)
    return (by_zone * np.eye(zones, dtype=bool)[:, None, :, None]).reshape(zones * rows * days, -1)


def _from_block_before(across_dates: np.ndarray) -> np.ndarray:
    """A window's terms between the living rows of its two blocks."""
    _, living, _, _, days = across_dates.shape
    return _zones_on_diagonal(across_dates[:, :, :days, :living])


def _within_block(across_dates: np.ndarray) -> np.ndarray:
    """Those between different days of its own block."""
    _, living, _, _, days = across_dates.shape
    one_way = _zones_on_diagonal(across_dates[:, :, days:, :living] * _is_later(days))
    return one_way + one_way.T


def _is_later(days: int) -> Bool[np.ndarray, "day 1 day"]:
    """Whether the second day is after the first."""
    return np.arange(days)[:, None, None] < np.arange(days)


def _days_on_diagonal(living: int, same_date: np.ndarray) -> np.ndarray:
    """From (zone, row, zone, row, day) to (line, line), for the living rows."""
    zones, _, _, _, days = same_date.shape
    by_day = same_date[:, :living, :, :living].reshape(zones * living, 1, zones * living, days)
    return (by_day * np.eye(days, dtype=bool)[:, None]).reshape(zones * living * days, -1)


def _with_ridge(terms: Float[Array, "block zone row zone row day"]) -> Float[Array, "block zone row zone row day"]:
    _, zones, rows = terms.shape[:3]
    on_diagonal = np.eye(zones * rows).reshape(zones, rows, zones, rows, 1)
    return terms + on_diagonal * (RIDGE + _RELATIVE_RIDGE * terms)


class _Factors(NamedTuple):
    slaughter: _Slaughter
    living: BlockCholesky

    @classmethod
    def of(
        cls,
        calendar: Calendar,
        *,
        across_dates: Float[Array, "window zone living window_day row day"],
        within_zones: Float[Array, "date zone row row"],
        between_zones: Float[Array, "date zone row zone row"],
    ) -> "_Factors":
        """The link between zones joins each product only to itself, so it joins no living row to a slaughter row."""
        span = calendar.past
        living = across_dates.shape[2]
        is_own_zone = np.eye(len(calendar.industry.zones))[:, None, :, None]
        by_date = within_zones[:, :, :, None] * is_own_zone + between_zones
        same_date = _with_ridge(rearranged(by_date, partial(_in_blocks, calendar)))

        on_the_day = rearranged(within_zones, lambda terms: _in_blocks(calendar, terms)[1:, :, :living, None, living:])
        on_own_days = on_the_day * np.eye(span)[:, None]
        slaughter = _Slaughter.of(
            same_date[1:, :, living:, :, living:],
            to_earlier=across_dates[:, :, :, :span, living:],
            to_own=jnp.where(_is_later(span), across_dates[:, :, :, span:, living:], on_own_days),
        )

        own = each_rearranged(across_dates, _within_block) - _products(slaughter.to_own, slaughter.to_own)
        earlier = -_products(slaughter.to_earlier, slaughter.to_earlier)
        diagonal = each_rearranged(same_date, partial(_days_on_diagonal, living))
        diagonal += _over_windows(earlier=earlier, own=own)
        upper = each_rearranged(across_dates, _from_block_before) - _products(slaughter.to_earlier, slaughter.to_own)
        return cls(slaughter=slaughter, living=BlockCholesky.of(diagonal, jnp.pad(upper, [(0, 1), (0, 0), (0, 0)])))

    def solve(self, rhs: Float[Array, "block zone row day"]) -> Float[Array, "block zone row day"]:
        """The past has no slaughter, so its prices there are zero."""
        blocks, zones, rows, days = rhs.shape
        living = rows - self.slaughter.inverse.shape[2]
        halfway = self.slaughter.halfway(rhs[1:, :, living:])
        of_living = self.living.solve(rhs[:, :, :living].reshape(blocks, -1) - self.slaughter.taken_from_rhs(halfway))
        of_slaughter = jnp.pad(self.slaughter.prices(halfway, of_living), [(1, 0)] + [(0, 0)] * 3)
        return jnp.concatenate([of_living.reshape(blocks, zones, living, days), of_slaughter], axis=2)


def _solve_by_date(
    calendar: Calendar, half_discount: Float[Array, "date 1 1"], factors: _Factors, rhs: Float[Array, "date zone row"]
) -> Float[Array, "date zone row"]:
    """Step 1: the matrix is H^-1 M H, where M is the symmetric one and H holds each date's half discount."""
    in_blocks = factors.solve(rearranged(rhs * half_discount, partial(_in_blocks, calendar)))
    by_date = rearranged(in_blocks, partial(_from_blocks, calendar))
    return by_date / half_discount


def path_factoriser(
    calendar: Calendar, discount: Float[Array, ""], lives: Lives, trade: Trade
) -> Callable[[Array], Callable[[Array], Array]]:
    """A function from the weights in D to a function that solves A D B' p = r."""
    rows = _Rows.of(calendar)
    blank = blank_balances(calendar)
    flows = _Flows.of(calendar, discount, lives)
    from_middle = np.arange(calendar.dates) - calendar.dates / 2  # which keeps a long horizon's factors in range
    half_discount = discount ** (from_middle[:, None, None] / 2)

    def solve(demands: _Demands, factors: _Factors, vector: Array) -> Array:
        rhs = unpack(vector, blank)
        of_products = rhs.products + demands.passed_to_products(rhs.demand)
        of_periods = of_products @ rows.products + rhs.capacity.swapaxes(1, 2) @ rows.capacity
        of_dates = rhs.entrants @ rows.entrants + calendar.dated(of_periods)
        by_date = _solve_by_date(calendar, half_discount, factors, of_dates)
        by_period = calendar.horizon(by_date)
        products = by_period @ rows.products.T
        prices = Balances(
            entrants=by_date @ rows.entrants.T,
            products=products,
            capacity=(by_period @ rows.capacity.T).swapaxes(1, 2),
            demand=demands.prices(rhs.demand, products),
        )
        return pack(prices, blank)

    def factorise(vector: Array) -> Callable[[Array], Array]:
        weights = unpack(vector, blank_activities(calendar))
        demands = _Demands.of(calendar, trade, weights)
        plans = _plan_terms(calendar, flows, weights)
        factors = _Factors.of(
            calendar,
            across_dates=plans.across_dates,
            within_zones=_within_zones(calendar, trade, demands, weights) + plans.same_date,
            between_zones=_between_zones(calendar, demands),
        )
        return partial(solve, demands, factors)

    return factorise
