"""A system of equations as a JAX function of its given numbers, with derivatives of any order in both modes."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
from jaxtyping import Float

from agjax.core.arrays import Array
from agjax.solvers.symbolic.deferred import swept
from agjax.solvers.symbolic.sweep import FIXED
from agjax.solvers.symbolic.system import Status, System
from agjax.solvers.symbolic.tangents import Tangents

Point: TypeAlias = Float[Array, " place"]  # the given numbers and then each period's unknowns, or changes in them


class Paths(NamedTuple):
    """A solved system. After a block has failed, the `values` mean nothing."""

    values: Float[Array, "period unknown *lane"]  # in the order of `System.unknowns`
    status: Status[Float[Array, " period *lane"]]
    signals: Float[Array, "period signal *lane"]


@dataclass(frozen=True, eq=False)
class Simulation:
    """Solves a system. Each of its programs is written when it is first needed."""

    system: System

    @cached_property
    def tangents(self) -> Tangents:
        return Tangents(self.system)

    @cached_property
    def _of_entries(self) -> "Simulation":
        return Simulation(self.tangents.entries.system)

    def __call__(self, given: Float[Array, " given"]) -> Paths:
        """Solve once. Works under `jit`, `vmap` and `grad`."""
        return _solve(self, given)

    def lanes_for(self, count: int) -> int:
        """How many members of a batch to give to `side_by_side` at a time."""
        system = self.system
        return system.solver.lanes_for(count, system.given_count + system.period_count * system.row_width)

    def side_by_side(self, given: Float[Array, "given lane"]) -> Paths:
        """Solve for each column. This has no derivatives."""
        return self._paths(self.system.solver(self._memory(given)))

    def _memory(self, given: Float[Array, " given *lane"]) -> Float[Array, " place *lane"]:
        rows = jnp.zeros((self.system.period_count * self.system.row_width, *given.shape[1:]))
        return jnp.concatenate([given, rows])

    def _paths(self, memory: Float[Array, " place *lane"]) -> Paths:
        system = self.system
        rows = memory[system.given_count :].reshape(system.period_count, system.row_width, *memory.shape[1:])
        unknowns = len(system.equations)
        status: Status[Array] = Status._make(rows[:, unknowns + place] for place in range(len(Status._fields)))
        return Paths(values=rows[:, :unknowns], status=status, signals=rows[:, unknowns + len(status) :])

    def _times_jacobian(self, point: Point, change: Point) -> Point:
        """The changes in the given numbers as they are, and then the changes in the residuals."""
        _, rows, columns = self.tangents.entries
        slopes = self._of_entries(point).values
        effects = jnp.where(columns == FIXED, 0.0, slopes) * change[columns]
        in_residuals = jax.ops.segment_sum(effects.T, rows, len(self.system.equations)).T
        return jnp.concatenate([change[: self.system.given_count], in_residuals.ravel()])

    def _forward(self, point: Point, rhs: Point) -> Point:
        return swept(lambda: self.tangents.forward, jnp.concatenate([point, rhs]))[len(point) :]

    def _backward(self, point: Point, weights: Point) -> Point:
        size = len(point)
        given = self.system.given_count
        memory = swept(lambda: self.tangents.backward, jnp.concatenate([point, weights, jnp.zeros(size - given + 1)]))
        return jnp.concatenate([memory[size : size + given], memory[2 * size : -1]])


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _solve(simulation: Simulation, given: Float[Array, " given"]) -> Paths:
    return simulation._paths(swept(lambda: simulation.system.solver, simulation._memory(given)))


@_solve.defjvp
def _solve_with_changes(simulation: Simulation, primals: tuple[Array], tangents: tuple[Array]) -> tuple[Paths, Paths]:
    """The changes solve one linear system over all periods. JAX uses its matrix only for a higher derivative."""
    (given,) = primals
    (change_in_given,) = tangents
    paths = _solve(simulation, given)
    point = jnp.concatenate([given, paths.values.ravel()])
    change = jax.lax.custom_linear_solve(
        partial(simulation._times_jacobian, point),
        jnp.pad(change_in_given, (0, paths.values.size)),
        solve=lambda _, rhs: simulation._forward(point, rhs),
        transpose_solve=lambda _, weights: simulation._backward(point, weights),
    )
    unchanged = jax.tree.map(jnp.zeros_like, paths)
    return paths, unchanged._replace(values=change[len(given) :].reshape(paths.values.shape))
