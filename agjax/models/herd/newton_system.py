"""The Newton system of a herd's path: A D B' p = r, for prices p.

A says what each activity supplies to each balance, B' what it is worth at the balances' prices, and D is a diagonal of
weights that the solver gives. docs/herd_theory.md derives the four steps, which are these.

1. Discounting is split evenly between the two sides, which makes the matrix symmetric.
2. Each demand's balance is eliminated, which links the zones that sell to it.
3. The plans of a cohort add up to one product of two vectors for each pair of dates in its life.
4. No cohort lasts longer than a *span* of dates. So the matrix is block-tridiagonal in blocks of that many dates,
   and the work of its Cholesky factor is linear in the horizon.

A *row* is one of a zone's balances at a date: an entrant of each type, then each product, and then any capacity.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from agjax.core.arrays import Array
from agjax.models.herd.activities import Activities, Balances, Kept, blank_balances, pack, unpack
from agjax.models.herd.calendar import Calendar
from agjax.models.herd.conditions import Trade
from agjax.models.herd.lives import Lives
from agjax.solvers.linear.banded import BlockCholesky

RIDGE = 1e-9  # added to the diagonal, so that a balance that nothing touches leaves the matrix regular
_RELATIVE_RIDGE = 1e-13  # likewise, as a share of the diagonal, to outweigh rounding


class _Rows(NamedTuple):
    """For each kind of balance, a matrix that puts it in its rows."""

    entrants: Float[np.ndarray, "type row"]
    products: Float[np.ndarray, "product row"]
    capacity: Float[np.ndarray, "limit row"]

    @classmethod
    def of(cls, calendar: Calendar) -> "_Rows":
        blank = blank_balances(calendar)
        counts = [blank.entrants.shape[-1], blank.products.shape[-1], blank.capacity.shape[1]]
        return cls(*np.split(np.eye(sum(counts)), np.cumsum(counts)[:-1]))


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


class _Flows(NamedTuple):
    """What one animal supplies to each row, with half of its discounting (step 1)."""

    entry: Float[np.ndarray, "type row"]  # at its conception
    kept: Float[Array, "period zone type age row"]  # u, at each age that it reaches
    slaughtered: Float[Array, "period zone type age row"]  # v, at the age at which it goes to slaughter

    @classmethod
    def of(cls, calendar: Calendar, discount: Float[Array, ""], lives: Lives) -> "_Flows":
        animals = calendar.industry.animals
        rows = _Rows.of(calendar)
        newborn = animals.is_breeder[:, None, None] * (lives.birth_share @ rows.entrants)
        kept = lives.young[:, :, None, :, None] * newborn
        if animals.is_from_live.any():
            kept += lives.yields @ rows.products
        carcass = (animals.meat_of @ rows.products)[:, None]
        slaughtered = lives.meat[..., None] * carcass - lives.leaving[..., None] * rows.capacity.sum(axis=0)
        half_discount = discount ** (calendar.stage[:, None] / 2)
        return cls(entry=-rows.entrants, kept=kept * half_discount, slaughtered=slaughtered * half_discount)


def _in_blocks(calendar: Calendar, by_date: Float[Array, " date *rest"]) -> Float[Array, "block day *rest"]:
    """Dates in blocks of a span, with zeros after the last. The first block is the past."""
    span = calendar.past
    other_axes = [(0, 0)] * (by_date.ndim - 1)
    padded = jnp.pad(by_date, [(0, -calendar.dates % span), *other_axes])
    return padded.reshape(-1, span, *by_date.shape[1:])


def _by_cohort_in_blocks(
    calendar: Calendar,
    at_conception: Float[Array, "date zone type row"],
    at_each_age: Float[Array, "period zone type age row"],
) -> Float[Array, "block zone day row cohort type"]:
    """A vector for each day of a block and each cohort: those conceived in the block before, and then its own."""
    span = calendar.past
    while_unborn = jnp.zeros_like(at_conception)
    before_entry = [at_conception] + [while_unborn] * (calendar.industry.animals.lag - 1)
    after_entry = calendar.dated(at_each_age)
    by_stage = jnp.concatenate([jnp.stack(before_entry, axis=3), after_entry, while_unborn[:, :, :, None]], axis=3)

    day = np.arange(span)[:, None]
    stage = day + span - np.arange(2 * span)
    stage_or_zeros = np.where((stage >= 0) & (stage <= span), stage, span + 1)
    stage_third = jnp.moveaxis(_in_blocks(calendar, by_stage), 4, 2)
    return jnp.einsum("bdczsr->bzdrcs", stage_third[:, day, stage_or_zeros])


class _PlanTerms(NamedTuple):
    """The plans' part of the matrix. It links no zone to another."""

    within: Float[Array, "block zone day row day row"]  # right only where the second day is not before the first
    to_next: Float[Array, "block zone day row day row"]
    same_date: Float[Array, "date zone row row"]  # what `within` lacks where the two days are one


def _plan_terms(calendar: Calendar, flows: _Flows, weights: Activities) -> _PlanTerms:
    """Between a cohort's ages j < k, its plans add up to u(j) w(k)', where w = T u + D v.

    D(k) is the weight of slaughter at age k, and T(k) that of all the plans that reach it. Where j = k there is also
    D v (u + v)'.
    """
    span = calendar.past
    kept = Kept.of(calendar, weights)
    weighted_slaughter = weights.plans[..., None] * flows.slaughtered
    weighted_entry = kept.started[..., None] * flows.entry

    earlier = _by_cohort_in_blocks(calendar, jnp.broadcast_to(flows.entry, weighted_entry.shape), flows.kept)
    later = _by_cohort_in_blocks(calendar, weighted_entry, kept.reaching[..., None] * flows.kept + weighted_slaughter)
    over_cohorts = "bzdrcs,bzeqcs->bzdreq"
    own_cohorts = earlier[:-1, ..., span:, :]
    the_same_in_next = later[1:, ..., :span, :]
    at_slaughter = jnp.einsum("tzsar,tzsaq->tzrq", weighted_slaughter, flows.kept + flows.slaughtered)
    return _PlanTerms(
        within=jnp.einsum(over_cohorts, earlier, later),
        to_next=jnp.pad(jnp.einsum(over_cohorts, own_cohorts, the_same_in_next), [(0, 1)] + [(0, 0)] * 5),
        same_date=calendar.dated(at_slaughter),
    )


# Step 4: the blocks. Within one, the order is by zone, then day, and then row.


def _zones_on_diagonal(terms: Float[Array, "block zone day row day row"]) -> Float[Array, "block line line"]:
    blocks, zones, days, rows = terms.shape[:4]
    by_zone = terms.reshape(blocks, zones, days * rows, 1, days * rows)
    return (by_zone * np.eye(zones)[:, None, :, None]).reshape(blocks, zones * days * rows, -1)


def _days_on_diagonal(terms: Float[Array, "block day zone row zone row"]) -> Float[Array, "block line line"]:
    blocks, days, zones, rows = terms.shape[:4]
    by_day = terms.swapaxes(1, 2)[:, :, :, :, :, None] * np.eye(days)[:, None, None, :, None]
    return by_day.reshape(blocks, zones * days * rows, -1)


def _with_ridge(matrices: Float[Array, "*batch line line"]) -> Float[Array, "*batch line line"]:
    return matrices + np.eye(matrices.shape[-1]) * (RIDGE + _RELATIVE_RIDGE * matrices)


class _Factors(NamedTuple):
    """The past has only entrants, and its dates do not meet each other. So it is eliminated first, date by date."""

    past_inverse: Float[Array, "zone day type type"]
    past_to_next: Float[Array, "zone day type next_line"]  # to the same zone's days and rows
    later: BlockCholesky

    @classmethod
    def of(cls, calendar: Calendar, plans: _PlanTerms, same_date: Float[Array, "date zone row zone row"]) -> "_Factors":
        types = len(calendar.industry.animals.types)
        by_day = _in_blocks(calendar, same_date)
        in_past = jnp.einsum("zdrdq->zdrq", plans.within[0]) + jnp.einsum("dzrzq->zdrq", by_day[0])
        past_inverse = jnp.linalg.inv(_with_ridge(in_past[..., :types, :types]))
        past_to_next = plans.to_next[0, :, :, :types].reshape(*past_inverse.shape[:3], -1)
        taken = jnp.einsum("zdsm,zdsn->zmn", past_to_next, past_inverse @ past_to_next)

        diagonal = _zones_on_diagonal(plans.within[1:]) + _days_on_diagonal(by_day[1:])
        taken = _zones_on_diagonal(taken.reshape(plans.within[:1].shape))[0]
        later = BlockCholesky.of(_with_ridge(diagonal), _zones_on_diagonal(plans.to_next[1:]), taken)
        return cls(past_inverse=past_inverse, past_to_next=past_to_next, later=later)

    def solve(self, rhs: Float[Array, "block zone day row"]) -> Float[Array, "block zone day row"]:
        blocks, zones, _, rows = rhs.shape
        types = self.past_inverse.shape[-1]

        def over_past(vector: Array) -> Array:
            return (self.past_inverse * vector[:, :, None]).sum(axis=-1)

        of_past = rhs[0, ..., :types]
        passed_on = (self.past_to_next * over_past(of_past)[..., None]).sum(axis=(1, 2))
        later = self.later.solve(jnp.reshape(rhs[1:], (blocks - 1, -1)).at[0].add(-passed_on.ravel()))
        past = over_past(of_past - (self.past_to_next * later[0].reshape(zones, 1, 1, -1)).sum(axis=-1))
        in_all_rows = jnp.pad(past, [(0, 0), (0, 0), (0, rows - types)])
        return jnp.concatenate([in_all_rows[None], later.reshape(rhs[1:].shape)])


def _solve_by_date(
    calendar: Calendar, discount: Float[Array, ""], factors: _Factors, rhs: Float[Array, "date zone row"]
) -> Float[Array, "date zone row"]:
    """Step 1: the matrix is H^-1 M H, where M is the symmetric one and H holds each date's half discount."""
    from_middle = np.arange(calendar.dates) - calendar.dates / 2  # which keeps a long horizon's factors in range
    half_discount = (discount ** (from_middle / 2))[:, None, None]
    in_blocks = _in_blocks(calendar, rhs * half_discount).swapaxes(1, 2)
    by_date = factors.solve(in_blocks).swapaxes(1, 2).reshape(-1, *rhs.shape[1:])[: calendar.dates]
    return by_date / half_discount


def factorise_path(
    calendar: Calendar, discount: Float[Array, ""], lives: Lives, trade: Trade, weights: Activities
) -> Callable[[Array], Array]:
    """A function that solves A D B' p = r, where D holds the `weights`."""
    rows = _Rows.of(calendar)
    blank = blank_balances(calendar)
    demands = _Demands.of(calendar, trade, weights)
    plans = _plan_terms(calendar, _Flows.of(calendar, discount, lives), weights)
    own_zone = _within_zones(calendar, trade, demands, weights) + plans.same_date
    is_own_zone = np.eye(len(calendar.industry.zones))[:, None, :, None]
    factors = _Factors.of(calendar, plans, own_zone[:, :, :, None] * is_own_zone + _between_zones(calendar, demands))

    def solve(vector: Array) -> Array:
        rhs = unpack(vector, blank)
        of_products = rhs.products + demands.passed_to_products(rhs.demand)
        of_periods = of_products @ rows.products + rhs.capacity.swapaxes(1, 2) @ rows.capacity
        by_date = _solve_by_date(calendar, discount, factors, rhs.entrants @ rows.entrants + calendar.dated(of_periods))
        by_period = calendar.horizon(by_date)
        products = by_period @ rows.products.T
        prices = Balances(
            entrants=by_date @ rows.entrants.T,
            products=products,
            capacity=(by_period @ rows.capacity.T).swapaxes(1, 2),
            demand=demands.prices(rhs.demand, products),
        )
        return pack(prices, blank)

    return solve
