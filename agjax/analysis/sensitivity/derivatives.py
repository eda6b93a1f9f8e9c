"""Exact derivatives and elasticities of any results in any parameters."""

import math
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Float, Int

from agjax.analysis.execution.progress import task
from agjax.analysis.frames import (
    Scenarios,
    gather,
    labelled,
    place,
    select_parameters,
    select_results,
    without_negative_zero,
)
from agjax.analysis.run import checked_solve
from agjax.core.arrays import Array, Truth, is_traced
from agjax.core.compiling.program import program
from agjax.core.errors import InputError, choose, listing, warn
from agjax.core.layout import Selection
from agjax.core.limits import within
from agjax.core.model import Model, Slopes
from agjax.core.names import Patterns
from agjax.core.params import Params
from agjax.core.reach import Reach, Rule, read_applies
from agjax.core.worlds import Moved, Placement

_MODES = ("auto", "forward", "reverse")
_SMALLEST_RESULT = 1e-12  # that has an elasticity; anything less may be a rounded zero
_VALUES_PER_ROW = 10  # roughly, in the memory that a table of sensitivities takes


class Linearisation(NamedTuple):
    """Results at a point, and their derivatives there."""

    values: Float[Array, " result"]
    slopes: Float[Array, "result parameter"]
    valid: Truth  # whether the model solved and met its conditions


@program(static=3)
def _linearise(model: Model, params: Params, of: Selection, wrt: Moved, forward: bool) -> Linearisation:
    def results(moved: Float[Array, " parameter"]) -> tuple[Float[Array, " result"], Truth]:
        held, changed = model.holding(params, wrt, moved)
        result = held.solve(changed)
        return result.take(of), result.valid

    return linearised(results, wrt.take(model.params, params), forward=forward, at_once=model._directions)


def linearised(
    results: Callable[[Array], tuple[Array, Truth]], point: Float[Array, " parameter"], *, forward: bool, at_once: int
) -> Linearisation:
    """A function that gives results and their validity, a column at a time if `forward`, and otherwise by rows."""
    if forward:
        values, push_forward, valid = jax.linearize(results, point, has_aux=True)
        columns = _on_unit_vectors(push_forward, count=len(point), at_once=at_once)
        return Linearisation(values, columns.T, valid)
    values, pull_back, valid = jax.vjp(results, point, has_aux=True)
    rows = _on_unit_vectors(lambda weights: pull_back(weights)[0], count=len(values), at_once=at_once)
    return Linearisation(values, rows, valid)


def _on_unit_vectors(linear: Callable[[Array], Array], *, count: int, at_once: int) -> Float[Array, "input output"]:
    """A linear map's value on each of `count` unit vectors. The last batch is filled out, so that all compile once."""

    def on_unit_vector(place: Int[Array, ""]) -> Float[Array, " output"]:
        return linear((jnp.arange(count) == place) * 1.0)

    width = min(count, at_once)
    places = jnp.arange(math.ceil(count / width) * width)
    return jax.lax.map(on_unit_vector, places, batch_size=width)[:count]


def linearise(model: Model, params: Params, of: Selection, wrt: Moved, mode: str = "auto") -> Linearisation:
    """One solve, then one linear pass for each parameter (forward) or for each result (reverse).

    Every analysis that needs a Jacobian gets it here, so they share one compilation.
    """
    forward = mode == "forward" or (mode == "auto" and len(wrt) <= len(of))
    with model.expecting(len(wrt) if forward else len(of)):
        found = _linearise(model.bare(), params, of, wrt, forward)
    if is_traced(found):
        return found
    return Linearisation._make(np.asarray(part) for part in found)


def linearise_at(
    model: Model,
    params: Params,
    of: Selection,
    placement: Placement,
    given: Float[np.ndarray, " parameter"],
    mode: str = "auto",
) -> Linearisation:
    """The results with some given values placed in the two worlds, and their derivatives in those values."""
    held, changed = model.holding(params, placement.moved, placement.values(given))
    found = linearise(held, changed, of, placement.moved, mode)
    return found._replace(slopes=placement.chain(np.asarray(found.slopes), given))


def _slopes_in_scenario(
    model: Model, params: Params, *, of: Selection, wrt: Selection, mode: str
) -> Float[Array, "result parameter"]:
    """Derivatives in a scenario's values, with the base world held still."""
    return linearise(model, params, of, Moved.in_scenario(wrt), mode).slopes


def _slopes_in_base(
    model: Model, scenario: str, *, of: Selection, wrt: Selection, mode: str
) -> Float[Array, "result parameter"]:
    """Derivatives in the file's own values, with the scenario applied on top."""
    rule = Rule(model, wrt)
    placement = rule.placement(scenario, np.full(len(wrt), Reach.BASE))
    return linearise_at(model, model.scenario(scenario), of, placement, rule.base, mode).slopes


def _scenario_of(model: Model, params: Params) -> str:
    """The scenario that has these parameters."""
    everything = params.layout.select("*")
    if not is_traced(params, model):
        for name in ("base", *model.scenarios):
            if np.array_equal(model.scenario(name).take(everything), params.take(everything), equal_nan=True):
                return name
    raise InputError(
        'with applies="base", params must be model.scenario(NAME) as it stands, outside jit and grad. '
        "Otherwise differentiate through model.rebased(values)."
    )


def jacobian(
    model: Model,
    of: Patterns,
    wrt: Patterns,
    params: Params | None = None,
    *,
    mode: str = "auto",
    applies: str | None = None,
) -> Float[Array, "result parameter"]:
    """The matrix of exact derivatives of some results in some parameters.

    Args:
        model: The model to differentiate.
        of: The results' names or patterns.
        wrt: The parameters' names or patterns.
        params: The point at which to differentiate, such as `model.scenario(NAME)`. By default, the base.
        mode: "forward", "reverse" or "auto", which takes whichever needs fewer passes.
        applies: As for `sensitivity`. With "base", `params` must be a scenario's as they stand.

    Returns:
        A row for each result and a column for each parameter, in the order named. It is NaN if the solve fails.

    Example:
        >>> model = agjax.from_function(lambda p: {"revenue": p["price"] * p["yield"]}, {"price": 300.0, "yield": 2.0})
        >>> agjax.jacobian(model, "revenue", ["price", "yield"]).tolist()
        [[2.0, 300.0]]
    """
    choose("mode", mode, _MODES)
    results = select_results(model, of)
    parameters = select_parameters(model, wrt)
    within("values kept in memory", len(results) * len(parameters), "Name fewer results or parameters.")
    if params is None:
        params = model.scenario("base")
    if read_applies(applies) == "base":
        return _slopes_in_base(model, _scenario_of(model, params), of=results, wrt=parameters, mode=mode)
    return _slopes_in_scenario(model, params, of=results, wrt=parameters, mode=mode)


def sensitivity(
    model: Model,
    of: Patterns,
    wrt: Patterns = "*",
    *,
    scenario: Scenarios = None,
    mode: str = "auto",
    applies: str | None = None,
) -> pd.DataFrame:
    """A table of exact derivatives and elasticities.

    Args:
        model: The model to differentiate.
        of: The results' names or patterns.
        wrt: The parameters' names or patterns. By default, all.
        scenario: A scenario's name, or several. By default, all.
        mode: "forward", "reverse" or "auto", which takes whichever needs fewer passes.
        applies: By default a parameter changes in the scenario, as it would under `--set`. With "base" it changes
            in the file, and so in both worlds.

    Returns:
        A table of `scenario`, `variable`, `period`, `parameter`, `derivative` and `elasticity`. An elasticity is
        NaN where the result is zero.

    Example:
        >>> model = agjax.from_function(lambda p: {"output": p["land"] ** 0.5}, {"land": 4.0})
        >>> agjax.sensitivity(model, "output")[["parameter", "derivative", "elasticity"]]
          parameter  derivative  elasticity
        0      land        0.25         0.5
    """
    choose("mode", mode, _MODES)
    in_base = read_applies(applies) == "base"
    results = select_results(model, of)
    parameters = select_parameters(model, wrt)
    rows = len(results) * len(parameters)
    within("values kept in memory", _VALUES_PER_ROW * rows, "Name fewer results or parameters.")

    frames = []
    for name, params in model.pick_scenarios(scenario).items():
        values = checked_solve(model, name, params, Slopes(of=results, wrt=parameters)).take(results)
        with task(f"Differentiating {name}"):
            if in_base:
                slopes = _slopes_in_base(model, name, of=results, wrt=parameters, mode=mode)
            else:
                slopes = _slopes_in_scenario(model, params, of=results, wrt=parameters, mode=mode)
        point = (model.params if in_base else params).take(parameters)
        _warn_of_undefined(place(model, name), parameters, slopes, values)
        frame = labelled(
            name,
            results,
            parameters.labels,
            derivative=without_negative_zero(slopes),
            elasticity=without_negative_zero(_elasticities(slopes, point=point, values=values)),
        )
        frames.append(frame)
    return gather(model, frames)


def _elasticities(
    slopes: Float[Array, "result parameter"], *, point: Float[Array, " parameter"], values: Float[Array, " result"]
) -> Float[np.ndarray, "result parameter"]:
    """(dy / dx) * x / y, for results y and parameters x. It is zero in an infinite parameter."""
    finite_point = np.where(np.isinf(point), 0.0, point)
    by_row = values[:, None]
    with np.errstate(all="ignore"):
        return np.where(np.abs(by_row) > _SMALLEST_RESULT, slopes * finite_point / by_row, np.nan)


def _warn_of_undefined(
    where: str, parameters: Selection, slopes: Float[Array, "result parameter"], values: Float[Array, " result"]
) -> None:
    """Warn of parameters in which a result that has a value has no derivative."""
    undefined = (~np.isfinite(slopes) & np.isfinite(values)[:, None]).any(axis=0)
    if undefined.any():
        warn(f"{where}: there is no finite derivative in {listing(parameters.column('label')[undefined])}.")
