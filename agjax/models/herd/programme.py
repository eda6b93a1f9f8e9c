"""The competitive equilibrium of a herd, as a linear complementarity problem.

An animal's whole life is one decision, so the activities are *plans*: "keep an animal of this type until it goes to
slaughter at this age, in this period". A plan uses one entrant, pays for feed, and gives young, wool or milk, and then
meat. That removes the cohorts' balances (conditions 4 and 5 of Cao, Klijn and Gleeson, 2003), and with them the
redundant constraints of empty cohorts. Four balances are left in each period and zone:

    entrants:  plans started = births, after moving newborns between types     (conditions 1 to 3)
    products:  what is sent to markets or thrown away = what is produced       (condition 7)
    capacity:  animals slaughtered, and any capacity to spare = capacity
    demand:    what is bought = what is received, imports included             (condition 6)

An activity runs only if it breaks even at the balances' prices (conditions 8 to 11), which are in current values.
A steady state is the same problem on a cycle of seasons. docs/herd_theory.md sets it all out.
"""

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Bool, Float

from agjax.core.arrays import Array
from agjax.core.labelled import Node
from agjax.models.herd.activities import Activities, Balances, Kept, blank_activities, blank_balances, pack, unpack
from agjax.models.herd.calendar import Calendar
from agjax.models.herd.conditions import Trade
from agjax.models.herd.cycle import cycle_algebra
from agjax.models.herd.lives import Lives, at_conception, so_far_in_life
from agjax.models.herd.newton_system import path_factoriser
from agjax.solvers.interior import Algebra


def earnings(
    calendar: Calendar,
    price: Balances,
    *,
    young: Float[Array, "period zone age"],
    birth_share: Float[Array, " type"],
    yields: Float[Array, "period zone type age product"],
) -> Float[Array, "period zone type age"]:
    """The last terms of condition 10: what an animal earns by the young that it conceives, and by its yields."""
    animals = calendar.industry.animals
    newborn = calendar.horizon(price.entrants) @ birth_share
    from_young = (young * newborn[..., None])[:, :, None] * animals.is_breeder[:, None]
    if not animals.is_from_live.any():
        return from_young
    return from_young + (yields * price.products[:, :, None, None]).sum(axis=-1)


class Programme(Node):
    """In the units of `Scales`. See `agjax.solvers.interior` for what the solver asks of it."""

    calendar: Calendar = eqx.field(static=True)
    discount: Float[Array, ""]  # the factor for one period
    lives: Lives
    trade: Trade  # of which only the shares are read here
    cost: Float[Array, " activity"]
    curvature: Float[Array, " activity"]
    rhs: Float[Array, " balance"]
    live: Bool[Array, " activity"]
    free: Bool[Array, " activity"]

    def activities(self, vector: Array) -> Activities:
        return unpack(vector, blank_activities(self.calendar))

    def balances(self, vector: Array) -> Balances:
        return unpack(vector, blank_balances(self.calendar))

    # What the activities supply to each balance, less what they use of it.

    @jax.jit
    def supply(self, levels: Float[Array, " activity"]) -> Float[Array, " balance"]:
        activities = self.activities(levels)
        kept = Kept.of(self.calendar, activities)
        started = kept.started + activities.surplus
        balances = Balances(
            entrants=self.entrants_left(kept.reaching, started=started, moves=activities.moves),
            products=self.output(kept.reaching, activities.plans) - self.disposals(activities),
            capacity=-self.head_slaughtered(activities.plans)[:, None] - activities.spare,
            demand=self.deliveries(activities) - activities.purchases,
        )
        return pack(balances, blank_balances(self.calendar))

    def entrants_left(
        self,
        kept: Float[Array, "period zone type age"],
        started: Float[Array, "date zone type"],
        moves: Float[Array, "date zone move"],
    ) -> Float[Array, "date zone type"]:
        """Conditions 1 to 3: each type's share of the births, and the newborns moved to it, less the plans started."""
        animals = self.calendar.industry.animals
        births = (self.lives.young * kept[:, :, animals.breeder]).sum(axis=-1)
        return self.calendar.dated(births)[..., None] * self.lives.birth_share + moves @ animals.moves - started

    def output(
        self, kept: Float[Array, "period zone type age"], plans: Float[Array, "period zone type age"]
    ) -> Float[Array, "period zone product"]:
        """The right of condition 7: meat from the animals that go to slaughter, and the yields of all that are kept."""
        animals = self.calendar.industry.animals
        meat = (self.lives.meat * plans).sum(axis=-1) @ animals.meat_of
        if not animals.is_from_live.any():
            return meat
        return meat + (self.lives.yields * kept[..., None]).sum(axis=(2, 3))

    def disposals(self, activities: Activities) -> Float[Array, "period zone product"]:
        """The left of condition 7: what is shipped, thrown away, or sold as another meat."""
        industry = self.calendar.industry
        shipped = self.trade.size[:, industry.markets.routes.demand] * self.trade.open * activities.shipments
        pooled_in = (self.trade.pooled[..., None] * activities.pooling) @ industry.pooling
        return jnp.tensordot(shipped, industry.route_from, 1) + activities.waste - pooled_in

    def head_slaughtered(self, plans: Float[Array, "period zone type age"]) -> Float[Array, "period zone"]:
        return (self.lives.leaving * plans).sum(axis=(2, 3))

    def deliveries(self, activities: Activities) -> Float[Array, "period demand"]:
        """The sum over zones in condition 6, and imports."""
        markets = self.calendar.industry.markets
        from_zones = (self.trade.open * activities.shipments) @ markets.route_to_demand
        return from_zones + activities.imports @ markets.inflow_to_demand

    # What a unit of each activity is worth at the balances' prices, before its costs.

    @jax.jit
    def worth(self, prices: Float[Array, " balance"]) -> Float[Array, " activity"]:
        industry = self.calendar.industry
        price = self.balances(prices)
        kept = self.worth_of_keeping(price)
        activities = Activities(
            plans=kept + self.worth_of_slaughter(price),
            destruction=kept[:, None],
            moves=self.worth_of_moves(price),
            surplus=-price.entrants,
            spare=-price.capacity,
            shipments=self.worth_of_shipments(price),
            imports=price.demand[:, industry.markets.inflows.demand],
            waste=-price.products,
            pooling=price.products @ industry.pooling.T,
            purchases=-price.demand,
        )
        return pack(activities, blank_activities(self.calendar))

    def earnings(self, price: Balances) -> Float[Array, "period zone type age"]:
        """For each animal of a cohort, allowing for those that have died."""
        lives = self.lives
        return earnings(self.calendar, price, young=lives.young, birth_share=lives.birth_share, yields=lives.yields)

    def worth_of_keeping(self, price: Balances) -> Float[Array, "period zone type age"]:
        """Condition 10 summed over a life: all that an animal earns up to each age, less the entrant's price."""
        earned = so_far_in_life(self.calendar, at_conception(self.calendar, self.discount, self.earnings(price)))
        return earned - self.calendar.at_every_age(price.entrants)

    def worth_of_slaughter(self, price: Balances) -> Float[Array, "period zone type age"]:
        """Condition 8: the carcass, less any rent on the capacity that it takes up."""
        meat_price = price.products @ self.calendar.industry.animals.meat_of.T
        rent = price.capacity.sum(axis=1)
        proceeds = self.lives.meat * meat_price[..., None] - self.lives.leaving * rent[..., None, None]
        return at_conception(self.calendar, self.discount, proceeds)

    def worth_of_moves(self, price: Balances) -> Float[Array, "date zone move"]:
        """Condition 9: a newborn's price as the type that it joins, less its price as the one that it leaves."""
        return price.entrants @ self.calendar.industry.animals.moves.T

    def worth_of_shipments(self, price: Balances) -> Float[Array, "period route"]:
        """Condition 11: a product's price in a market, less its price in the zone that it comes from."""
        routes = self.calendar.industry.markets.routes
        return price.demand[:, routes.demand] - price.products[:, routes.zone, routes.product]

    def algebra(self) -> Algebra:
        """A cycle has few balances, so its matrices are written out. A path's Newton system is banded."""
        if self.calendar.cyclic:
            return cycle_algebra(self.supply, self.worth, activities=len(self.cost), balances=len(self.rhs))
        factorise = path_factoriser(self.calendar, self.discount, self.lives, self.trade)
        return Algebra(supply=self.supply, worth=self.worth, factorise=factorise)
