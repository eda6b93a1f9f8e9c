"""The competitive equilibrium of a herd as a linear complementarity problem.

An animal's whole life is one decision, so the activities are *plans*: "enter in period b as this type, and
go to slaughter at age a". A plan uses one entrant, pays for feed, and yields calves and then meat at known
later dates. That removes the cohort balances (conditions 4 and 5 of Cao, Klijn and Gleeson, 2003), and with
them the redundant constraints of empty cohorts. What is left in each period and zone is

    entrants:  plans started = births, after moving newborns between types     (conditions 1 to 3)
    meat:      meat sent to markets, or thrown away = meat produced            (condition 7)
    demand:    quantity bought = meat received                                 (condition 6)

and an activity runs only if it breaks even (conditions 8 to 11). Prices are in current values.
A steady state is the same problem on a cycle of seasons.
"""

from collections.abc import Callable

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float

from agjax.core.arrays import Array
from agjax.core.labelled import Node
from agjax.models.herd.calendar import Calendar, pack, unpack
from agjax.models.herd.conditions import Conditions
from agjax.models.herd.normal import factorise_path


def up_to(ages: int) -> Float[np.ndarray, "age age"]:
    """`x @ up_to` sums over this and younger ages; its transpose, over this and older ones."""
    return np.triu(np.ones((ages, ages)))


class Programme(Node):
    """In units that make a zone's output and the dearest price one. See `agjax.solvers.interior`."""

    calendar: Calendar = eqx.field(static=True)
    discount: Float[Array, ""]  # the factor for one period
    survival: Float[Array, "date zone type age"]  # of a cohort's animals, the share that would open each age
    meat: Float[Array, "date zone type age"]  # for each animal on a plan
    calves: Float[Array, "date zone age"]  # for each breeder that entered, if kept to that age
    access: Float[Array, "period route"]  # the share of the period for which a route is open
    pooled: Float[Array, "period zone"]  # the share of the period for which products sell as one
    cost: Float[Array, " activity"]
    curvature: Float[Array, " activity"]
    rhs: Float[Array, " balance"]
    live: Bool[Array, " activity"]
    free: Bool[Array, " activity"]

    def use(self, y: Float[Array, " activity"]) -> Float[Array, " balance"]:
        c, i = self.calendar, self.calendar.industry
        product, origin, destination, pool = c.incidence
        a = unpack(y, c.activities)
        births = c.by_date(self.calves * (a.plans[:, :, i.breeder] @ up_to(i.ages).T), i.lag).sum(-1)
        entrants = a.plans.sum(-1) + a.moves @ i.moves - births[..., None] * i.sex
        produced = c.horizon(c.by_date(self.meat * a.plans).sum(-1)) @ product
        shipped = self.access * a.shipments
        meat = jnp.tensordot(shipped, origin, 1) + a.waste + (self.pooled[..., None] * a.pooling) @ pool - produced
        return pack((entrants, meat, a.purchases - shipped @ destination), c.balances)

    def worth(self, p: Float[Array, " balance"]) -> Float[Array, " activity"]:
        """The multipliers are minus the prices of an entrant, of meat at the works, and of meat in its market."""
        c, i = self.calendar, self.calendar.industry
        product, origin, destination, pool = c.incidence
        b = unpack(p, c.balances)
        wait = self.discount ** np.arange(i.ages)
        calves = (self.calves * c.by_cohort(b.entrants @ i.sex, i.lag) * wait * self.discount**i.lag) @ up_to(i.ages)
        plans: Array = b.entrants[..., None] - self.meat * wait * c.by_cohort(c.dated(b.meat @ product.T))
        plans -= calves[:, :, None] * (np.arange(len(i.types)) == i.breeder)[:, None]
        shipments = jnp.einsum("tzp,rzp->tr", b.meat, origin) - b.demand @ destination.T
        return pack((plans, b.entrants @ i.moves.T, shipments, b.meat, b.meat @ pool.T, b.demand), c.activities)

    def factorise(self, d: Float[Array, " activity"]) -> Callable[[Array], Array]:
        if not self.calendar.cyclic:
            return factorise_path(self, unpack(d, self.calendar.activities))
        matrix = jax.vmap(lambda p: self.use(d * self.worth(p)), out_axes=1)(jnp.eye(len(self.rhs)))
        factors = jax.scipy.linalg.lu_factor(matrix + jnp.diag(1e-9 + 1e-14 * jnp.abs(jnp.diag(matrix))))
        return lambda rhs: jax.scipy.linalg.lu_solve(factors, rhs)


def build_programme(calendar: Calendar, given: Conditions) -> Programme:
    """The programme with nothing inherited and nothing owed at the end, which is all that a cycle needs."""
    c, i = calendar, calendar.industry
    cull = given.cull[:, :, None, None] * jnp.ones(given.feed.shape[1:])
    lost, spared = c.along_life(1 - (1 - cull) * (1 - given.mortality)), 1 - c.along_life(cull)
    survival = jnp.exp(jnp.log1p(-lost) @ (up_to(i.ages) - np.eye(i.ages)))
    killed = survival * (1 - lost) * c.inside[:, None, None]
    wait = given.discount ** np.arange(i.ages)
    upkeep = survival * c.along_life((1 - cull) * given.feed + cull * given.disposal_cost)
    plans: Array = (upkeep * wait) @ up_to(i.ages) + killed * wait * given.slaughter_cost[:, :, None]

    # A route open for part of a period meets that part of its demand. Its activity is the rate of shipment while it is
    # open, which is defined even when it is shut, so that there is a derivative in opening it. Pooling for part of a
    # period is an interpolation: meat changes product at a rising cost, from free when pooled to not at all when not.
    slope = given.slope * i.meat_scale / i.price_scale
    narrowing = slope[:, i.route_demand] * (1 - given.access)
    money = i.price_scale
    return Programme(
        calendar=c,
        discount=given.discount,
        survival=survival,
        meat=killed * given.weight / i.weight_scale,
        calves=(survival * spared)[:, :, i.breeder] * c.along_life(given.fecundity),
        access=given.access,
        pooled=given.pooled,
        cost=pack((plans / i.weight_scale, 0.0, given.transport, 0.0, 0.0, -given.intercept), c.activities) / money,
        curvature=pack((0.0, 0.0, narrowing, 0.0, 1 - given.pooled[..., None], slope), c.activities),
        rhs=pack((0.0, 0.0, 0.0), c.balances),
        live=pack((c.inside[:, None, None] & i.alive, True, True, True, True, True), c.activities),
        free=pack((False, ~given.female_limit & (i.moves[:, i.breeder] != 0), False, False, True, True), c.activities),
    )
