"""Exact derivatives and elasticities of any results in any parameters."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd

from agjax.analysis.frames import (
    Scenarios,
    checked_solve,
    gather,
    labelled,
    place,
    select_parameters,
    select_results,
)
from agjax.core.errors import choose, listing, warn
from agjax.core.labelled import is_traced
from agjax.core.limits import within
from agjax.core.model import Model
from agjax.core.names import Patterns, Selection
from agjax.core.params import Params
from agjax.core.static import Array


class Linearisation(NamedTuple):
    values: Array
    slopes: Array
    valid: Array


@jax.jit(static_argnames=("of", "wrt", "forward"))
def _linearise(model: Model, params: Params, of: Selection, wrt: Selection, forward: bool) -> Linearisation:
    def results(x: Array) -> tuple[Array, Array]:
        result = model.solve(params.put(wrt, x))
        return result.take(of), result.valid

    if forward:
        values, push, valid = jax.linearize(results, params.take(wrt), has_aux=True)
    else:
        values, pull, valid = jax.vjp(results, params.take(wrt), has_aux=True)

        def push(direction: Array) -> Array:
            return pull(direction)[0]

    count = len(wrt) if forward else len(of)
    width = min(count, model._directions)
    padded = jnp.arange(-(-count // width) * width)  # whole batches compile once
    rows = jax.lax.map(lambda i: push((jnp.arange(count) == i) * 1.0), padded, batch_size=width)[:count]
    return Linearisation(values, rows.T if forward else rows, valid)


def linearise(model: Model, params: Params, of: Selection, wrt: Selection, mode: str = "auto") -> Linearisation:
    """One solve, then one linear pass for each parameter (forward) or for each result (reverse).

    Every analysis that needs a Jacobian gets it here, so they share one compilation.
    """
    found = _linearise(model.bare(), params, of, wrt, len(wrt) <= len(of) if mode == "auto" else mode == "forward")
    return found if is_traced(found) else Linearisation(*map(np.asarray, found))


def jacobian(model: Model, of: Patterns, wrt: Patterns, params: Params | None = None, *, mode: str = "auto") -> Array:
    """The matrix of derivatives, results by parameters, in the order named. It is NaN if the solve fails.

    `mode` is "forward", "reverse" or "auto", which takes whichever needs fewer passes.
    """
    choose("mode", mode, ("auto", "forward", "reverse"))
    results, parameters = select_results(model, of), select_parameters(model, wrt)
    within("values kept in memory", len(results) * len(parameters), "Name fewer results or parameters.")
    params = model.scenario("base") if params is None else params
    return linearise(model, params, results, parameters, mode).slopes


def sensitivity(
    model: Model, of: Patterns, wrt: Patterns = "*", *, scenario: Scenarios = None, mode: str = "auto"
) -> pd.DataFrame:
    """A table of derivatives and elasticities. An elasticity is NaN where the result is zero."""
    results, parameters = select_results(model, of), select_parameters(model, wrt)
    within("values kept in memory", 10 * len(results) * len(parameters), "Name fewer results or parameters.")
    frames = []
    for name, params in model.pick_scenarios(scenario).items():
        y = checked_solve(model, name, params, derivatives=True).take(results)[:, None]
        slopes = np.asarray(jacobian(model, of, wrt, params, mode=mode)) + 0.0
        x = params.take(parameters)
        if (undefined := (~np.isfinite(slopes) & np.isfinite(y)).any(0)).any():
            names = listing(parameters.column("label")[undefined])
            warn(f"{place(model, name)}: there is no finite derivative in {names}.")
        with np.errstate(all="ignore"):
            elasticity = np.where(np.abs(y) > 1e-12, slopes * np.where(np.isinf(x), 0.0, x) / y, np.nan) + 0.0
        frames.append(labelled(name, results, parameters.labels, derivative=slopes, elasticity=elasticity))
    return gather(model, frames)
