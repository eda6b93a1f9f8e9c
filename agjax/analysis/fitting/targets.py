"""Targets, and a model's misfit to them as a function of its free parameters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float, Int

from agjax.analysis.execution.side_by_side import each
from agjax.analysis.sensitivity.derivatives import linearise_at
from agjax.core.arrays import Array, library_for
from agjax.core.cores import CORES
from agjax.core.editing import with_overrides_written_in, with_values
from agjax.core.errors import InputError, choose, listing, warn
from agjax.core.labelled import Node
from agjax.core.layout import Selection
from agjax.core.model import Model
from agjax.core.params import Params
from agjax.core.reach import Meanings, Reach, Reaches, Rule, reaches_base
from agjax.core.worlds import Placement

_ERRORS_KEPT = 64
_SLOPES_KEPT = 4


@dataclass(frozen=True)
class Targets:
    """One entry for each observation. `scale` divides its error; `known` says that it is a true standard deviation."""

    scenarios: tuple[str, ...]
    of: Selection
    value: Float[np.ndarray, " target"]
    scale: Float[np.ndarray, " target"]
    known: bool

    @property
    def observed(self) -> list[str]:
        """The scenarios that have targets."""
        return list(dict.fromkeys(self.scenarios))

    def only(self, scenarios: list[str] | None) -> "Targets":
        """Those of some scenarios, or (given None) of all."""
        for name in scenarios or []:
            choose("target for the scenario", name, self.observed)
        kept = np.flatnonzero(np.isin(self.scenarios, scenarios or self.scenarios))
        return Targets(
            scenarios=tuple(self.scenarios[i] for i in kept),
            of=self.of.part(kept),
            value=self.value[kept],
            scale=self.scale[kept],
            known=self.known,
        )


class Misfit(Node):
    """Scaled errors for given values of the free parameters: NaN where a scenario fails or is invalid.

    Calling it traces one JAX function, for optax and numpyro. `HostMisfit` gives the same outside JAX.
    """

    model: Model
    params: tuple[Params, ...]  # by scenario
    placements: tuple[Placement, ...]  # likewise
    value: Float[Array, " target"]
    scale: Float[Array, " target"]
    owner: Int[Array, " target"]  # each target's scenario
    of: Selection = eqx.field(static=True)

    def _cases(self, x: Array) -> list[tuple[Params, Array]]:
        """Each scenario's parameters, and the values that `x` gives to what it moves in the two worlds."""
        return [(params, placement.values(x)) for params, placement in zip(self.params, self.placements, strict=True)]

    def _fitted(self, case: tuple[Params, Array]) -> Array:
        params, values = case
        model, params = self.model.holding(params, self.placements[0].moved, values)
        result = model.solve(params)
        return result.take(self.of) * library_for(result.ok).where(result.valid, 1.0, np.nan)

    def _own(self, by_scenario: Array) -> Array:
        return by_scenario[self.owner, np.arange(len(self.of))]

    def __call__(self, x: Float[Array, " free"]) -> Float[Array, " target"]:
        stacked = jax.tree.map(lambda *leaves: jnp.stack(leaves), *self._cases(x))
        return (self._own(jax.lax.map(self._fitted, stacked)) - self.value) / self.scale


def loss_of(errors: Float[np.ndarray, " target"]) -> float:
    """The sum of their squares, which is infinite if any is NaN."""
    with np.errstate(over="ignore"):
        return float(np.nan_to_num(np.sum(errors**2), nan=np.inf, posinf=np.inf))


class HostMisfit:
    """A misfit and its slopes, from the model's ordinary compiled solve.

    A search, the test of its answer and the standard errors all ask about the same points, so the last few are kept.
    """

    def __init__(self, traced: Misfit) -> None:
        self.traced = traced
        self._losses: list[float] = []  # at every point tried
        self._errors_at = lru_cache(maxsize=_ERRORS_KEPT)(self._errors)
        self._slopes_at = lru_cache(maxsize=_SLOPES_KEPT)(self._slopes)

    def errors(self, x: Float[np.ndarray, " free"]) -> Float[np.ndarray, " target"]:
        return self._errors_at(tuple(x)).copy()

    def slopes(self, x: Float[np.ndarray, " free"]) -> Float[np.ndarray, "target free"]:
        return self._slopes_at(tuple(x)).copy()

    def errors_before_slopes(self, x: Float[np.ndarray, " free"]) -> Float[np.ndarray, " target"]:
        """The errors, where the slopes will probably be wanted next. A slow model finds both at once."""
        if self.traced.model.is_slow and CORES > 1:
            list(each(self.traced.model, lambda find: find(x), [self.errors, self.slopes]))
        return self.errors(x)

    def errors_at_each(self, points: Sequence[Float[np.ndarray, " free"]]) -> list[Float[np.ndarray, " target"]]:
        return list(each(self.traced.model, self.errors, points))

    def so_far(self) -> str:
        """How a search is going, for someone who is waiting."""
        return f"{len(self._losses):,} tried, lowest loss {min(self._losses):.4g}" if self._losses else ""

    def _errors(self, x: tuple[float, ...]) -> Float[np.ndarray, " target"]:
        misfit = self.traced
        fitted = misfit._own(np.array([misfit._fitted(case) for case in misfit._cases(np.array(x))]))
        errors = np.asarray((fitted - misfit.value) / misfit.scale)
        self._losses.append(loss_of(errors))
        return errors

    def _slopes(self, x: tuple[float, ...]) -> Float[np.ndarray, "target free"]:
        misfit = self.traced
        by_scenario = [
            linearise_at(misfit.model, params, misfit.of, placement, np.array(x)).slopes
            for params, placement in zip(misfit.params, misfit.placements, strict=True)
        ]
        return np.asarray(misfit._own(np.array(by_scenario)) / misfit.scale[:, None])


@dataclass(frozen=True)
class Problem:
    """A model with some parameters set free, and what each one's value `reaches` in each scenario."""

    model: Model
    targets: Targets
    free: Selection
    start: Float[np.ndarray, " free"]
    reaches: Mapping[str, Reaches]

    @cached_property
    def misfit(self) -> HostMisfit:
        observed = self.targets.observed
        rule = Rule(self.model, self.free)
        moves_base = reaches_base(self.reaches)
        traced = Misfit(
            model=self.model.bare(),
            params=tuple(self.model.scenario(name) for name in observed),
            placements=tuple(rule.placement(name, self.reaches[name], moves_base) for name in observed),
            value=self.targets.value,
            scale=self.targets.scale,
            owner=np.array([observed.index(name) for name in self.targets.scenarios]),
            of=self.targets.of,
        )
        return HostMisfit(traced)

    def at(self, x: np.ndarray) -> Model:
        """The model with the free parameters at `x`."""
        return with_values(self.model, self.free, self.reaches, x)


def pose(model: Model, targets: Targets, free: Selection, applies: Meanings) -> Problem:
    """The problem of fitting `free`. Values set for the run are written in, or are starts if they are free."""
    observed = targets.observed
    plain = with_overrides_written_in(model, leaving=free, also=observed)
    rule = Rule(plain, free)
    reaches = rule.reach_of_fit(observed, applies)
    start = rule.base.copy()
    for i in range(len(free)):
        if own := [name for name in observed if reaches[name][i] == Reach.SCENARIO]:
            rule.require_one_size(own, i, 'Fit it to one scenario at a time, or in the base with applies = "base".')
            start[i] = rule.value(own[0])[i]
    _report_unobserved(free, np.all([reaches[name] == Reach.NOTHING for name in observed], axis=0))
    for name in observed:
        rule.warn_of_policy_run(name, reaches[name], "fitted")
    return Problem(plain, targets, free, Rule(model, free).set_for_run.applied_to(start), reaches)


def _report_unobserved(free: Selection, unobserved: np.ndarray) -> None:
    if not unobserved.any():
        return
    fact = f"{listing(free.column('label')[unobserved])} is a shock that the targets' scenarios do not set"
    remedy = 'To look for it in those scenarios, say applies = "scenario" (--applies scenario).'
    if unobserved.all():
        raise InputError(f"{fact}, so there is nothing to fit. {remedy}")
    warn(f"{fact}, so the fitted model leaves it as it is. {remedy}")
