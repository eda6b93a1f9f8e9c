"""Simulating written equations in compiled code, which is given their numbers and knows only their skeleton."""

from collections.abc import Sequence
from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float, Int

from agjax.core.arrays import Array, library_for
from agjax.core.legend import Flag, Legend
from agjax.core.params import Params
from agjax.models.equations.caveats import NO_FAILURE, NO_VALUE, NOT_CONVERGED, UNDETERMINED
from agjax.models.equations.dynamics import Constants, Simulator, Trace
from agjax.solvers.solution import select
from agjax.solvers.symbolic.simulation import Paths
from agjax.solvers.symbolic.skeleton import Skeleton
from agjax.solvers.symbolic.system import SOLVED


@dataclass(frozen=True, eq=False, repr=False)
class WrittenSimulator(Simulator):
    skeleton: Skeleton
    flags: Sequence[Flag]  # one for each of its signals
    adjustments: Int[np.ndarray, " projection"]  # the places of the unknowns that are chosen to hit projections

    def given(self, params: Params, base: Params) -> Float[Array, " given"]:
        """The parameters that the system is given. The base's blocks that tracking reads come first in the layout."""
        blocks = params.layout.blocks
        arrays = [params.arrays[block.key] for block in blocks]
        arrays += [base.arrays[block.key] for block in blocks if block.read_from_base]
        return library_for(arrays).concatenate([array.ravel() for array in arrays])

    def simulate(self, params: Params, base: Params, constants: Constants, legend: Legend) -> Trace:
        def solve(given: Array) -> Trace:
            return self.trace_of(self.skeleton.simulation(jnp.concatenate([given, constants])), given, legend)

        if not len(self.adjustments):
            return solve(self.given(params, base))
        count = len(legend.periods)
        none_carried = jnp.zeros(count * len(self.adjustments))
        in_base = solve(jnp.concatenate([self.given(base, base), jnp.ones(count), none_carried]))
        carried = in_base.values[:, self.adjustments].T.ravel()
        in_scenario = solve(jnp.concatenate([self.given(params, base), jnp.zeros(count), carried]))
        return select((in_base.failure == NO_FAILURE).all(), in_scenario, in_base)

    def side_by_side(self, given: Float[Array, "given lane"], constants: Constants) -> Paths:
        """Solve for each column, in a model without projections. This has no derivatives."""
        in_each_lane = jnp.broadcast_to(constants[:, None], (len(constants), given.shape[1]))
        return self.skeleton.simulation.side_by_side(jnp.concatenate([given, in_each_lane]))

    def _lacks_value(self, paths: Paths) -> Bool[Array, "period unknown *lane"]:
        return self.skeleton.simulation.system.lacks_value(paths.values)

    def is_solved(self, paths: Paths) -> Bool[Array, "*lane"]:
        """Whether no period failed. This is quicker than finding why one did."""
        return (paths.status.failed[-1] == SOLVED) & ~self._lacks_value(paths).any(axis=(0, 1))

    def trace_of(self, paths: Paths, given: Float[Array, " given *lane"], legend: Legend) -> Trace:
        """A period's failure is that of its first unknown to have no value, or to be in a block that failed."""
        status = paths.status
        lacks_value = self._lacks_value(paths)
        first_lacking = lacks_value.argmax(axis=1)
        failed = status.failed.astype(int)
        of_block = jnp.where(
            status.is_undetermined != 0, legend.failure(UNDETERMINED, failed), legend.failure(NOT_CONVERGED, failed)
        )
        value_is_first = lacks_value.any(axis=1) & ((failed == SOLVED) | (first_lacking < failed))
        return Trace(
            values=paths.values,
            flags={flag: paths.signals[:, number] == 1 for number, flag in enumerate(self.flags)},
            failure=jnp.select(
                [value_is_first, failed != SOLVED], [legend.failure(NO_VALUE, first_lacking), of_block], NO_FAILURE
            ),
            residual=status.error,
            iterations=status.steps,
            given=given,
        )
