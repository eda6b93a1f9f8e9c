"""Benchmarks of `solve_complementarity`, on the spatial price equilibrium of Takayama and Judge (1971).

One good is shipped between n regions. The unknowns are n^2 flows, n supply prices and n demand prices.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

import agjax
from benchmarks.harness import Case, Peer

BASE_PRICE = 200.0
SUPPLY_ELASTICITY = 0.5
DEMAND_ELASTICITY = -0.4
FREIGHT_RATE = 40.0  # for the width of the map


class Markets(NamedTuple):
    """Each region's supply and demand at the base price, and the freight from each region to each."""

    supply: Any
    demand: Any
    freight: Any


class Trade(NamedTuple):
    """The unknowns, or the condition that is paired with each."""

    flows: Any
    supply_prices: Any
    demand_prices: Any

    @classmethod
    def of(cls, unknowns: Any, regions: int) -> "Trade":
        flows, supply_prices, demand_prices = jnp.split(unknowns, [regions**2, regions**2 + regions])
        return cls(flows.reshape(regions, regions), supply_prices, demand_prices)

    def flat(self) -> Any:
        return jnp.concatenate([self.flows.ravel(), self.supply_prices, self.demand_prices])


def random_markets(regions: int, seed: int = 0, dimensions: int = 2) -> Markets:
    """In one dimension the regions are along a road, so many routes tie and the flows are not unique."""
    rng = np.random.default_rng(seed)
    places = rng.uniform(size=(regions, dimensions))
    supply, demand = rng.uniform(100, 2000, (2, regions))
    distances = np.linalg.norm(places[:, None] - places[None, :], axis=-1)
    return Markets(supply=supply, demand=demand, freight=FREIGHT_RATE * distances)


def no_trade(regions: int) -> np.ndarray:
    return np.concatenate([np.zeros(regions**2), np.full(2 * regions, BASE_PRICE)])


def conditions(unknowns: Any, markets: Markets) -> Any:
    """The loss on each route, and the excess supply at each origin and destination. The curves are straight."""
    trade = Trade.of(unknowns, len(markets.supply))
    supplied = markets.supply * (1 + SUPPLY_ELASTICITY * (trade.supply_prices / BASE_PRICE - 1))
    demanded = markets.demand * (1 + DEMAND_ELASTICITY * (trade.demand_prices / BASE_PRICE - 1))
    return Trade(
        flows=trade.supply_prices[:, None] + markets.freight - trade.demand_prices[None, :],
        supply_prices=supplied - trade.flows.sum(axis=1),
        demand_prices=trade.flows.sum(axis=0) - demanded,
    ).flat()


def clarabel_prices(markets: Markets, tolerance: float = 1e-10) -> Callable[[], np.ndarray]:
    """A function that finds the supply and demand prices by maximising surplus. The matrices are built beforehand.

    The variables are the flows and each curve's quantity q, at which its price is a + b q.
    """
    import clarabel
    from scipy import sparse

    regions = len(markets.supply)
    routes = regions**2
    elasticities = np.repeat([SUPPLY_ELASTICITY, DEMAND_ELASTICITY], regions)
    slopes = BASE_PRICE / (elasticities * np.concatenate([markets.supply, markets.demand]))
    intercepts = BASE_PRICE * (1 - 1 / elasticities)
    signs = np.sign(elasticities)  # the area under supply is a cost, and that under demand a benefit

    curvature = sparse.diags(np.concatenate([np.zeros(routes), signs * slopes]), format="csc")
    costs = np.concatenate([markets.freight.ravel(), signs * intercepts])
    each, total = sparse.eye(regions), np.ones((1, regions))
    shipped = sparse.vstack([sparse.kron(each, total), sparse.kron(total, each)])
    constraints = sparse.bmat([[shipped, -sparse.eye(2 * regions)], [-sparse.eye(routes), None]], format="csc")
    cones = [clarabel.ZeroConeT(2 * regions), clarabel.NonnegativeConeT(routes)]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance

    def solve() -> np.ndarray:
        solver = clarabel.DefaultSolver(curvature, costs, constraints, np.zeros(constraints.shape[0]), cones, settings)
        return intercepts + slopes * np.array(solver.solve().x[routes:])

    return solve


def spatial(regions: int) -> Case:
    markets = random_markets(regions)
    solve = jax.jit(lambda markets: agjax.solve_complementarity(conditions, no_trade(regions), markets))

    def peers() -> dict[str, Peer]:
        at_its_defaults = clarabel_prices(markets, tolerance=1e-8)
        return {"Clarabel": Peer(at_its_defaults, 1e-4, pick=lambda found: found.value[regions**2 :])}

    what = f"trade between {regions} regions, {len(no_trade(regions)):,} unknowns"
    return Case(what, lambda: solve(markets), peers, lambda found: f"{found.steps} steps")


CASES = {f"spatial_{regions}": partial(spatial, regions) for regions in (20, 30, 60)}
