"""Running the chains of a numpyro kernel side by side, a stretch at a time, so that their progress can be shown."""

import math
import threading
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float
from numpyro.infer import NUTS

from agjax.analysis.execution.progress import task
from agjax.core.arrays import Array
from agjax.core.compiling import lapack
from agjax.core.cores import CORES

_MOST_STEPS_IN_A_STRETCH = 25


class Steps(NamedTuple):
    """Where some steps led."""

    values: Float[Array, "*step free"]
    diverged: Bool[Array, "*step"]


def run_chains(kernel: NUTS, site: str, *, chains: int, warmup: int, draws: int, seed: int, is_slow: bool) -> Steps:
    """One site's values, by chain and draw. The keys are those that numpyro's own `MCMC` would use."""
    stretch = 1 if is_slow else _MOST_STEPS_IN_A_STRETCH
    stretches = math.ceil((warmup + draws) / stretch)

    def step(state: Any, _: None) -> tuple[Any, Steps]:
        state = kernel.sample(state, (), {})
        return state, Steps(kernel.postprocess_fn((), {})(state.z)[site], state.diverging)

    begin = jax.jit(lambda key: _strongly_typed(kernel.init(key, warmup)))
    key = jax.random.key(seed)
    starts = [begin(its_key) for its_key in (jax.random.split(key, chains) if chains > 1 else [key])]
    traced = jax.jit(lambda state: jax.lax.scan(step, state, length=stretch)).trace(starts[0])
    turn = lapack.turn(lapack.stacks_matrices(traced.jaxpr.jaxpr))
    walked: list[list[Steps]] = [[] for _ in starts]
    is_abandoned = threading.Event()  # as after Ctrl-C

    with task("Sampling", chains * (warmup + draws)) as progress, ThreadPoolExecutor(CORES) as pool:
        advance = traced.lower().compile()

        def walk(state: Any, so_far: list[Steps]) -> None:
            while len(so_far) < stretches and not is_abandoned.is_set():
                with turn:
                    state, steps = jax.block_until_ready(advance(state))
                so_far.append(steps)
                progress.report(stretch * sum(map(len, walked)))

        try:
            list(pool.map(walk, starts, walked))
        finally:
            is_abandoned.set()
    by_chain = [jax.tree.map(lambda *parts: np.concatenate(parts)[warmup:][:draws], *chain) for chain in walked]
    return jax.tree.map(lambda *parts: np.stack(parts), *by_chain)


def _strongly_typed(state: Any) -> Any:
    """Python's numbers as arrays of a fixed type, so that the state after a stretch is like the one before."""
    return jax.tree.map(lambda leaf: jnp.asarray(leaf, jnp.result_type(leaf)), state)
