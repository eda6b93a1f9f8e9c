"""A model's uncertain parameters in one scenario: their joint distribution, and where its draws go."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import equinox as eqx
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Bool, Float, Int

from agjax.analysis.priors.copula import Copula, Law, Row, build_copula
from agjax.analysis.priors.drawing import joint_doubt, rows_and_placement, stated_doubt
from agjax.analysis.priors.marginals import Marginal
from agjax.analysis.priors.sampling import Design
from agjax.analysis.priors.stated import QUARTILES, governing_entries, uncertain_sizes
from agjax.core.arrays import Array
from agjax.core.compiling.program import Program, program
from agjax.core.errors import InputError, located
from agjax.core.layout import Selection
from agjax.core.limits import within
from agjax.core.model import Model
from agjax.core.reach import Rule, reaches_base, read_applies
from agjax.core.worlds import NO_ROW, Moved, Placement

# Distributions by name, a numpyro model, a table of draws, or None for the model's own.
PriorLike: TypeAlias = "Mapping[str, Any] | Callable[[], object] | pd.DataFrame | FittedDraws | None"

NO_DISTRIBUTIONS = 'no parameter has a distribution. Add an [uncertainty] table: "NAME" = "Uniform(1, 2)".'


class Prior(eqx.Module):
    """`law` draws rows of numbers, and `placement` makes of them the parameters of the two worlds."""

    law: Law
    placement: Placement
    parameter_of_row: Int[Array, " row"]  # its place in `moved.scenario`
    # The rows that decide whether a chance of success comes off. Each is uniform, and is placed nowhere.
    trials: tuple[int, ...] = eqx.field(static=True, default=())

    @property
    def dimension(self) -> int:
        return self.law.dimension

    @property
    def moved(self) -> Moved:
        return self.placement.moved

    @property
    def factor_names(self) -> Sequence[str]:
        """A prior that draws its parameters together has no factors, so each parameter stands as one."""
        return self.law.wiring.factor_names if isinstance(self.law, Copula) else self.moved.scenario.labels

    @property
    def reads_factor(self) -> Bool[np.ndarray, "row factor"]:
        """Which factor each row moves with."""
        factor = self.law.wiring.factor if isinstance(self.law, Copula) else np.arange(len(self.parameter_of_row))
        return factor[:, None] == np.arange(factor.max() + 1)

    @property
    def first_parameters(self) -> Int[np.ndarray, " factor"]:
        """The place in `moved.scenario` of each factor's first parameter."""
        return np.asarray(self.parameter_of_row)[self.reads_factor.argmax(axis=0)]


@dataclass(frozen=True)
class FittedDraws:
    """Draws from a posterior. They go where the fit put its values, and not where the file's own draws would."""

    chosen: Selection
    table: Float[np.ndarray, "chosen draw"]
    reaches: Mapping[str, np.ndarray]


@program()
def _draw(law: Law, uniforms: Float[Array, "factor draw"]) -> Float[Array, "row draw"]:
    return law.draw(jnp.clip(uniforms, 2.0**-54, 1 - 2.0**-53))


def draw_rows(law: Law, uniforms: Float[Array, "draw factor"]) -> Float[Array, "row draw"]:
    """Draws from rows of a design, which are kept away from 0 and 1."""
    return _draw(law, uniforms.T)  # turned on the way in, which is three times as quick as within the program


_placed = Program(Placement.values)


def draw_parameters(prior: Prior, uniforms: Float[Array, "draw factor"]) -> Float[Array, "moved draw"]:
    """Values of the parameters in the two worlds, from rows of a design.

    Drawing and placing are compiled apart. Fused, a draw can round one way in each world, which would be a shock.
    """
    rows = draw_rows(prior.law, uniforms)
    values = rows if prior.placement.is_identity(len(rows)) else _placed(prior.placement, rows)
    if prior.trials:
        trials = list(prior.trials)
        chances = np.asarray(prior.parameter_of_row)[trials]
        values = np.array(values)
        is_a_chance = (values[chances] >= 0) & (values[chances] <= 1)  # any other is left to be rejected
        values[chances] = np.where(is_a_chance, np.asarray(rows)[trials] < values[chances], values[chances])
    return values


def chances_of_success(model: Model) -> list[str]:
    """The names of the parameters that are such chances."""
    return [name for name in model._chances if name in model.params]


def typical_rows(law: Law, draws: int) -> Float[np.ndarray, "row draw"]:
    """Quasi-random draws, for a law's moments and quantiles."""
    return np.asarray(draw_rows(law, Design("sobol", 0, draws, law.dimension).uniforms(0, draws)))


def has_distributions(model: Model) -> bool:
    """Whether the model's file makes anything uncertain."""
    return bool(model.info.uncertainty) or any(uncertain_sizes(model, name) for name in model.scenarios)


def build_prior(
    model: Model, scenario: str, prior: PriorLike = None, applies: str | None = None, draw_failure: bool = False
) -> Prior:
    """The prior in one scenario, from the model's own distributions, a dict of them, a numpyro model or draws.

    With `draw_failure`, each chance of success becomes one or zero on each draw.
    """
    meaning = read_applies(applies)
    chances = chances_of_success(model) if draw_failure else []
    with located(model.info.origin):
        if draw_failure and not chances:
            raise InputError("there is no failure to draw, as only an [appraisal] has a chance of success.")
        if prior is None or isinstance(prior, Mapping):
            return _stated_prior(model, scenario, prior, meaning, chances)
        if chances:
            raise InputError(f"with a prior of this kind, draw {chances[0]} as 1 or 0 in the prior itself.")
        return _joint_prior(model, scenario, prior, meaning)


def _stated_prior(
    model: Model, scenario: str, stated: Mapping[str, Any] | None, applies: str, chances: list[str]
) -> Prior:
    """Distributions that are given replace all of the model's own, those inside its scenarios too."""
    layout = model.params.layout
    sizes = {name: uncertain_sizes(model, name) for name in model.scenarios} if stated is None else {}
    with located("uncertainty"):
        entries = governing_entries(layout, model.info.uncertainty if stated is None else stated, applies)
        tried = {name: int(layout.select(name).index[0]) for name in chances}
        index = list(dict.fromkeys([*entries, *(i for own in sizes.values() for i in own), *tried.values()]))
        if not index:
            raise InputError(NO_DISTRIBUTIONS)
        within("uncertain parameters", len(index), "Use shared draws, or narrower patterns.")
        chosen = Selection(layout, np.array(index))
        doubt = stated_doubt(Rule(model, chosen), scenario, entries, sizes)
        doubt.report([entries[i].pattern if i in entries else "" for i in index])
    rows, placement = rows_and_placement(doubt, entries, sizes)
    trials = tuple(range(len(rows), len(rows) + len(tried)))
    rows += [Row(Marginal("Uniform"), f"{name} (the outcome)", NO_ROW) for name in tried]
    copula = build_copula(rows, chosen, model.info.correlations)
    places = [row.parameter for row in rows[: len(rows) - len(tried)]] + [index.index(i) for i in tried.values()]
    return Prior(copula, placement, np.array(places), trials)


def _joint_prior(model: Model, scenario: str, prior: Any, applies: str) -> Prior:
    from agjax.analysis.priors.joint import Empirical, joint_law  # which imports numpyro

    if isinstance(prior, FittedDraws):
        moves_base = reaches_base(prior.reaches)
        placement = Rule(model, prior.chosen).placement(scenario, prior.reaches[scenario], moves_base)
        return Prior(Empirical(prior.table), placement, np.arange(len(prior.chosen)))
    chosen, law = joint_law(model.params.layout, prior)
    rule = Rule(model, chosen)
    doubt = joint_doubt(rule, scenario, applies, lambda: np.quantile(typical_rows(law, 1024), QUARTILES, axis=1).T)
    doubt.report(chosen.labels)
    return Prior(law, rule.placement(scenario, doubt.reach, doubt.moves_base), np.arange(len(chosen)))


def independent_factors(model: Model, prior: Prior, method: str) -> Copula:
    """The prior's copula, for a method whose meaning rests on independent factors."""
    if not isinstance(prior.law, Copula) or len(prior.law.wiring.correlated):
        with located(model.info.origin):
            raise InputError(
                f"{method} needs independent distributions, one for each name or shared group. "
                "Remove the correlations, or express them as shared draws."
            )
    return prior.law
