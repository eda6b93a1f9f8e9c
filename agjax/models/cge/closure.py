"""The system that is solved in each run: the economy's own equations, and one more for each swap.

A swap frees an exogenous variable and fixes a result. A policy swap applies in the policy run, and holds its
result at the baseline. A forecast applies in the baseline; the policy run then inherits the values found.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float

from agjax.core.arrays import Array, Scalar
from agjax.core.layout import Selection
from agjax.core.names import key_of
from agjax.core.static import Static
from agjax.models.cge.data.basin import BaseWater
from agjax.models.cge.data.calibration import Economy
from agjax.models.cge.economy.equilibrium import evaluate
from agjax.models.cge.economy.state import State
from agjax.models.cge.economy.variables import Elasticities, Given, Stocks, Unknowns, WaterGiven
from agjax.models.cge.exogenous import Exogenous, exogenous
from agjax.models.cge.flat import Flat
from agjax.models.cge.packing import Packing
from agjax.models.cge.real_gdp import chained_index, fisher_index, points_on_the_way
from agjax.models.cge.results import POINTS, Comparison, Measure, measures
from agjax.solvers.linear.bordered import Split
from agjax.solvers.solution import select


class Behaviour(NamedTuple):
    """What holds in every run."""

    elasticity: Elasticities
    interest_rate: Scalar
    water: BaseWater | None


class Conditions(NamedTuple):
    """What differs from run to run. Where a swap applies its result is `wanted`, and elsewhere its variable `usual`."""

    exogenous: Float[Array, " exogenous"]
    stocks: Stocks
    wanted: Float[Array, " swap"]
    usual: Float[Array, " swap"]


class Problem(NamedTuple):
    """All that one run's residuals depend on."""

    behaviour: Behaviour
    conditions: Conditions
    applies: Bool[Array, " swap"]
    way: Flat[State]  # at each point from the baseline to the policy; one not yet solved holds last year's baseline
    is_last: Bool[Array, ""]  # whether this run is the last of those points
    is_base_year: Bool[Array, ""]  # whose unknowns are known, so that only its state is wanted


@dataclass(frozen=True, eq=False, repr=False)
class Closure(Static):
    """Swap i frees `free[i]` and fixes `fixed[i]`. Policy swaps come first, then forecasts."""

    economy: Economy
    free: Selection  # among the exogenous variables
    fixed: Selection  # among the results
    swaps: int
    chain_steps: int
    free_scale: Float[np.ndarray, " swap"]  # the size of one unit of each freed unknown

    @cached_property
    def exogenous(self) -> list[Exogenous]:
        return exogenous(self.economy)

    @cached_property
    def measures(self) -> dict[str, Measure]:
        return {measure.grid.key: measure for measure in measures(self.economy)}

    @cached_property
    def packing(self) -> Packing:
        return Packing(self.economy)

    @cached_property
    def points(self) -> Float[np.ndarray, " point"]:
        """The shares of the shock at which each year is solved. The first is the baseline."""
        return points_on_the_way(self.chain_steps)

    @property
    def base_values(self) -> Float[np.ndarray, " exogenous"]:
        return np.concatenate([variable.rows for variable in self.exogenous])

    @property
    def is_forecast(self) -> Bool[np.ndarray, " swap"]:
        return np.arange(len(self.free)) >= self.swaps

    @cached_property
    def is_positive(self) -> Bool[np.ndarray, " exogenous"]:
        """Which variables are indices that are never zero or negative. The rest are rates or amounts."""
        columns = self.free.layout.columns
        return (columns["unit"] == "index") & (columns["lower"] > 0)

    @property
    def is_index(self) -> Bool[np.ndarray, " swap"]:
        return self.is_positive[self.free.index]

    def inherited(
        self, found: Float[Array, " swap"], own: Float[Array, " swap"], usual: Float[Array, " swap"]
    ) -> Float[Array, " swap"]:
        """The policy run's values of what the baseline's forecasts `found`, given the scenario's `own` values.

        An index keeps the scenario's ratio to the file's `usual` value, and anything else its difference.
        """
        ratio = own / jnp.where(self.is_index & (usual != 0), usual, 1.0)
        return jnp.where(self.is_index, found * ratio, found + own - usual)

    def _fixed_scale(self, water: BaseWater | None) -> Float[Array, " swap"]:
        """The size of each fixed result, which makes its residual of order one."""
        economy = self.economy
        units = self.fixed.column("unit")
        scale: Array = np.where(np.isin(units, ["%", POINTS]), 100.0, economy.incomes.gdp)
        if water and (basin := economy.water):
            scale = jnp.where(units == basin.unit, water.volume.sum(), scale)
            scale = jnp.where(units == f"{economy.unit} per {basin.unit}", water.price, scale)
        return scale

    def equations(self) -> list[str]:
        """What each residual means."""
        return self.packing.equations() + [f"the target for {name}" for name in self.fixed.labels]

    def base_year(self) -> Split:
        start = self.packing.base_year()
        freed = self.base_values[self.free.index] / self.free_scale
        return start._replace(border=np.concatenate([start.border, freed]))

    def freed(self, x: Split) -> Float[Array, "*stack swap"]:
        """The freed variables, each in its own unit."""
        return x.border[..., x.border.shape[-1] - len(self.free) :] * self.free_scale

    def measured(self, now: State, old: State, real_gdp: Float[Array, " place"] | None = None) -> Float[Array, " swap"]:
        """The fixed results. Unless real GDP is given, it is Fisher's index."""
        if real_gdp is None:
            real_gdp = fisher_index(now.expenditure.gdp, old.expenditure.gdp, self.economy.by_place)
        comparison = Comparison(now, old, real_gdp)
        values = jnp.zeros(len(self.fixed))
        for block, here, there in self.fixed.by_block:
            values = values.at[here].set(self.measures[block.key].rows(comparison)[there])
        return values

    def _given(self, behaviour: Behaviour, values: Float[Array, " exogenous"], x: Split) -> Given:
        parts = jnp.split(values, self.free.layout.starts[1:-1])
        rows = {each.grid.key: part for each, part in zip(self.exogenous, parts, strict=True)}
        for block, here, there in self.free.by_block:
            rows[block.key] = rows[block.key].at[there].set(self.freed(x)[here])
        dense = {each.grid.key: each.grid.dense(rows[each.grid.key], each.base) for each in self.exogenous}
        water = None
        if behaviour.water:
            variables = {key: dense.pop(key) for key in WaterGiven._fields if key != "base"}
            water = WaterGiven(**variables, base=behaviour.water)
        return Given(**dense, interest_rate=behaviour.interest_rate, elasticity=behaviour.elasticity, water=water)

    @jax.jit(static_argnums=0, inline=True)
    def state(
        self, behaviour: Behaviour, values: Float[Array, " exogenous"], stocks: Stocks, x: Split
    ) -> tuple[Unknowns, State]:
        """The economy's residuals and its state, for some values of the exogenous variables."""
        return evaluate(self.economy, self._given(behaviour, values, x), stocks, self.packing.unpack(x))

    def _real_gdp(self, problem: Problem, state: State, reference: State) -> Float[Array, " place"] | None:
        """A policy swap that fixes real GDP must fix the chained index, since that is what is reported."""
        if not {"gdp", "real_gdp_change"} & set(map(key_of, self.fixed.labels[: self.swaps])):
            return None
        places = self.economy.by_place
        now = state.expenditure.gdp
        way = jax.tree.map(lambda earlier, last: earlier.at[-1].set(last), problem.way.record().expenditure.gdp, now)
        in_one_step = fisher_index(now, reference.expenditure.gdp, places)
        return jnp.where(problem.is_last, chained_index(way, self.points, places), in_one_step)

    @jax.jit(static_argnums=0)
    def residuals(self, problem: Problem, x: Split) -> tuple[Split, Flat[State]]:
        """One run's residuals, and the state of its economy."""
        conditions = problem.conditions
        reference = problem.way[0].record()
        residuals, state = self.state(problem.behaviour, conditions.exogenous, conditions.stocks, x)
        measured = self.measured(state, reference, self._real_gdp(problem, state, reference))
        off_target = (measured - conditions.wanted) / self._fixed_scale(problem.behaviour.water)
        unusual = (self.freed(x) - conditions.usual) / self.free_scale
        packed = self.packing.pack(residuals, x, jnp.where(problem.applies, off_target, unusual))
        from_base_year = jax.tree.map(jnp.subtract, x, self.base_year())
        return select(problem.is_base_year, from_base_year, packed), Flat.of(state)
