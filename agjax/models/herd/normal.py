"""The Newton system of a herd's path, as a banded matrix.

A cohort touches only the dates of its own life and its calves' entry, so once plans and demands are
eliminated, the balances of one date meet those of at most `ages + lag` later ones. Grouping that many dates
into a block makes the matrix block-tridiagonal, and the work linear in the horizon.
"""

from collections.abc import Callable
from typing import Protocol

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from agjax.core.arrays import Array
from agjax.models.herd.calendar import Activities, Calendar
from agjax.solvers.linear.banded import BlockCholesky


class Coefficients(Protocol):
    """The parts of a `Programme` that its Newton system is made from."""

    calendar: Calendar
    discount: Float[Array, ""]
    meat: Float[Array, "date zone type age"]
    calves: Float[Array, "date zone age"]
    access: Float[Array, "period route"]
    pooled: Float[Array, "period zone"]


def _cohort_band(
    programme: Coefficients, plans: Float[Array, "date zone type age"], moves: Float[Array, "date zone move"]
) -> Float[Array, "date offset zone row row"]:
    """How a date's balances meet those `offset` dates on, through plans."""
    c, i = programme.calendar, programme.calendar.industry
    ages, lag, types = i.ages, i.lag, len(i.types)
    rows = np.eye(types + len(i.products))
    own, meat, birth = rows[:types], rows[types + i.product_of], i.sex @ rows[:types]

    def at(values: Array, first: int) -> Array:
        """Place (dates, zones, ..., n) at offsets from `first` on, with the offsets second."""
        padding = [(0, 0)] * (values.ndim - 1) + [(first, ages + lag - first - values.shape[-1])]
        return jnp.moveaxis(jnp.pad(values, padding), -1, 1)

    # Each breeder on a plan calves at every age up to its last, so sums over plans are running sums.
    calving = programme.calves * (plans[:, :, i.breeder] @ np.tril(np.ones((ages, ages))))
    killing = plans * programme.meat
    later = np.arange(ages)[:, None] + np.arange(ages)  # (offset, age)
    both = jnp.stack([calving, killing[:, :, i.breeder]], 2)
    ahead = jnp.pad(both, [(0, 0)] * 3 + [(0, ages)])[..., later]
    pairs = c.by_date(ahead * programme.calves[:, :, None, None]).sum(-1)  # by the date of the mating
    born = jnp.pad(pairs, [(lag, 0)] + [(0, 0)] * 3)[: c.dates]
    # A cow killed within `lag` periods of a mating gives her meat before that calf enters.
    soon = [jnp.pad(pairs[:, :, 1, k], [(k, 0), (0, 0)])[: c.dates] for k in range(min(lag, ages - 1), -1, -1)]
    sold = meat[i.breeder]

    def outer(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return (a[..., :, None] * b[..., None, :]).reshape(-1, len(rows), len(rows))

    terms: list[tuple[Array, np.ndarray]] = [
        (at(plans.sum(-1)[..., None], 0), outer(own, own)),
        (at(moves[..., None], 0), outer(i.moves @ own, i.moves @ own)),
        (at(c.by_date(killing * programme.meat).sum(-1)[..., None], 0), outer(meat, meat)),
        (at(killing, 0), -outer(own, meat)),
        (at(killing[..., :1], 0), -outer(meat, own)),
        (at(calving[:, :, None], lag), -outer(own[i.breeder], birth)),
        (at(born[:, :, :1], 0), outer(birth, birth)),
        (at(born[:, :, 1:, lag:], 0), outer(birth, sold)),
        (at(jnp.stack(soon, -1)[:, :, None], lag + 1 - len(soon)), outer(sold, birth)),
    ]
    weights, patterns = zip(*terms, strict=True)
    return jnp.tensordot(jnp.concatenate(weights, -1), np.concatenate(patterns), 1)


def factorise_path(programme: Coefficients, d: Activities) -> Callable[[Array], Array]:
    """Factorise A D B' for a path, given the diagonal of D. In present values it is symmetric."""
    c, i = programme.calendar, programme.calendar.industry
    _, origin, destination, pool = c.incidence
    zones, types, products = len(i.zones), len(i.types), len(i.products)
    width, span = types + products, i.ages + i.lag - 1
    blocks, size = -(-(c.dates - c.first) // span), span * zones * width
    spare = c.first + blocks * span - c.dates
    growth = programme.discount ** -(np.arange(c.dates + spare) - c.dates / 2)  # centred, to stay in range
    now = c.horizon(growth)[:, None]
    band = _cohort_band(
        programme, d.plans * growth[: c.dates, None, None, None], d.moves * growth[: c.dates, None, None]
    )

    # Within a period, eliminating the demand balances links the zones that sell in the same market.
    origin, shipments = origin.reshape(len(origin), -1), d.shipments * programme.access * now
    pivot = d.purchases * now + shipments @ destination
    link = jnp.einsum("tr,rm,rd->tmd", shipments, origin, destination)
    local = (d.waste.reshape(c.periods, -1) * now + shipments @ origin)[:, :, None] * np.eye(zones * products)
    local = (local - jnp.einsum("tmd,tnd->tmn", link, link / pivot[:, None])).reshape(
        -1, zones, products, zones, products
    )
    pooling = d.pooling * (programme.pooled * now)[..., None]
    local += jnp.einsum("tzk,kp,kq,zy->tzpyq", pooling, pool, pool, np.eye(zones))
    local = jnp.pad(local, [(0, blocks * span - c.periods), (0, 0), (types, 0), (0, 0), (types, 0)])

    past, band = band[: c.first], jnp.pad(band[c.first :], [(0, spare)] + [(0, 0)] * 4)
    same_date = (local + band[:, 0, :, :, None] * np.eye(zones)[:, None, :, None]).reshape(
        -1, zones * width, zones * width
    )
    same_date += np.eye(zones * width) * (1e-9 * growth[c.first :, None, None] + 1e-13 * same_date)

    def laid_out(band: Array, offset: np.ndarray) -> Array:
        """Dense blocks from (blocks, dates, offsets, ...), for pairs of dates that are `offset` apart."""
        picked = band[:, np.arange(len(offset))[:, None], np.clip(offset, 0, span)]
        picked = picked * ((offset > 0) & (offset <= span))[:, :, None, None, None]
        dense = picked.transpose(0, 1, 3, 4, 2, 5)[:, :, :, :, :, None] * np.eye(zones)[:, None, None, :, None]
        return dense.reshape(len(band), -1, size)

    # Cohorts that entered before the first period meet only later dates, so they are eliminated at once.
    apart, band = np.arange(span) - np.arange(span)[:, None], band.reshape(blocks, span, *band.shape[1:])
    own = jnp.diagonal(past[:, 0], 0, 2, 3)[..., :types].ravel() * (1 + 1e-13) + 1e-9 * growth[0]
    inherited = laid_out(past[None, ..., :types, :], apart[: c.first] + c.first)[0]
    on_date = same_date.reshape(blocks, span, zones * width, 1, -1) * np.eye(span)[:, None, :, None]
    diagonal = laid_out(band, apart) + on_date.reshape(blocks, size, size)
    factors = BlockCholesky.of(diagonal, laid_out(band, apart + span), (inherited.T / own) @ inherited)

    def solve(rhs: Float[Array, " balance"]) -> Float[Array, " balance"]:
        entrants, meat, demand = jnp.split(rhs, np.cumsum([c.dates * zones * types, c.periods * zones * products]))
        demand = demand.reshape(c.periods, -1)
        meat = meat.reshape(c.periods, -1) + (link * (demand / pivot)[:, None]).sum(-1)
        old, entrants = entrants[: len(own)], entrants[len(own) :].reshape(-1, zones, types)
        meat = jnp.pad(meat.reshape(-1, zones, products), [(0, i.lag), (0, 0), (0, 0)])
        rows = jnp.pad(jnp.concatenate([entrants, meat], -1), [(0, spare), (0, 0), (0, 0)])
        x = factors.solve(rows.reshape(blocks, size).at[0].add(-(old / own) @ inherited))
        old, x = (old - inherited @ x[0]) / own, x.reshape(rows.shape)
        at_works = x[: c.periods, :, types:].reshape(c.periods, -1)
        in_markets = (demand + (link * at_works[..., None]).sum(1)) / pivot
        entrants = jnp.concatenate([old.reshape(-1, zones, types), x[..., :types]]) * growth[:, None, None]
        return jnp.concatenate([entrants[: c.dates].ravel(), (at_works * now).ravel(), (in_markets * now).ravel()])

    return solve
