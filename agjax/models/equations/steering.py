"""Choosing the paths of some series, the instruments, so that some variables hit their targets."""

from collections.abc import Callable, Mapping

import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float

from agjax.core.arrays import Array
from agjax.core.legend import Legend
from agjax.core.params import Params
from agjax.models.equations.caveats import NO_FAILURE, TARGET_MISSED
from agjax.models.equations.dynamics import Constants, Simulator, Trace
from agjax.models.equations.language.expressions import Name
from agjax.solvers.newton import newton
from agjax.solvers.solution import Solution


def missed(variable: str, instrument: Name) -> str:
    return (
        f"no path of {instrument.name} makes {variable} hit its target. Check that it moves {variable}; "
        f'if it does so with a lag, write "{instrument.name}(-1)".'
    )


def miss(
    path: Float[Array, " period"], target: Float[Array, " period"], change: Float[Array, " period"], lag: int
) -> Float[Array, " period"]:
    """What must be zero in each period t in which an instrument is chosen.

    It is path(t + lag) - target(t + lag) where there is such a target. Elsewhere it is the instrument's change from
    its own value.
    """
    later_target = jnp.pad(target[lag:], (0, lag), constant_values=np.nan)
    return jnp.where(jnp.isnan(later_target), change, jnp.roll(path, -lag) - later_target)


def _is_missed(target: Float[Array, " period"], number: int, lag: int, found: Solution) -> Bool[Array, " period"]:
    """Where a target is too early for its instrument to reach, or is the furthest out in a search that failed."""
    step = np.arange(len(target))
    is_furthest = ~found.ok & (found.worst == number * len(target) + step - lag)
    return ~jnp.isnan(target) & ((step < lag) | is_furthest)


def steer(
    simulator: Simulator,
    targets: Mapping[str, Name],
    params: Params,
    base: Params,
    constants: Constants,
    legend: Legend,
) -> tuple[Trace, Params]:
    """The simulation that hits the targets, and its parameters. All periods are solved for together."""
    instruments = params.layout.select([instrument.name for instrument in targets.values()])
    own_paths = params.take(instruments)

    def simulate(paths: Array) -> Trace:
        return simulator.simulate(params.put(instruments, paths), base, constants, legend)

    found = newton(_misses(simulate, simulator, targets, params, own_paths), own_paths)
    chosen = jnp.where(found.ok, found.value, own_paths)
    trace = simulate(chosen)
    failure = trace.failure
    has_solved = (failure == NO_FAILURE).all()
    for number, (variable, instrument) in enumerate(targets.items()):
        is_missed = _is_missed(params[f"target.{variable}"], number, instrument.lag, found)
        failure = jnp.where(has_solved & is_missed, legend.failure(TARGET_MISSED, number), failure)
    failure = jnp.where(~found.ok & (failure == NO_FAILURE).all(), legend.failure(TARGET_MISSED), failure)
    return trace._replace(failure=failure), params.put(instruments, chosen)


def _misses(
    simulate: Callable[[Array], Trace],
    simulator: Simulator,
    targets: Mapping[str, Name],
    params: Params,
    own_paths: Float[Array, " choice"],
) -> Callable[[Array], Array]:
    """Every `miss`, as a function of the instruments' paths laid end to end."""

    def misses(paths: Array) -> Array:
        trace = simulate(paths)
        values = trace.values * jnp.where(trace.failure == NO_FAILURE, 1.0, np.nan)[:, None]
        changes = (paths - own_paths).reshape(len(targets), -1)
        rows = [
            miss(values[:, simulator.results[variable]], params[f"target.{variable}"], change, instrument.lag)
            for (variable, instrument), change in zip(targets.items(), changes, strict=True)
        ]
        return jnp.concatenate(rows)

    return misses
