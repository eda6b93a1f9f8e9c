"""The joint distribution of a model's uncertain parameters, as a map from uniform numbers to draws."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np

from agjax.analysis.distributions import Marginal, is_relative, marginal
from agjax.analysis.overlay import overlay
from agjax.analysis.quantiles import Closed, Tabled, quantile_function
from agjax.analysis.scores import normal_scores
from agjax.core.errors import InputError, listing, located, warn
from agjax.core.limits import within
from agjax.core.model import Model
from agjax.core.names import Selection, flatten
from agjax.core.static import Array, Static

PriorLike = Mapping[str, Any] | Callable[[], Any] | Any | None


@dataclass(frozen=True, eq=False, repr=False)
class Wiring(Static):
    """Parameter `order[i]` of the groups laid end to end is the i-th selected; group g reads `factors[g]`."""

    factor_names: Sequence[str]
    factors: Sequence[np.ndarray]
    order: np.ndarray
    correlated: np.ndarray

    @property
    def factor(self) -> np.ndarray:
        """The factor that each parameter reads."""
        return np.concatenate(self.factors)[self.order]


class Prior(eqx.Module):
    """`draw` takes uniforms of shape (factors, draws) and returns values of the `selection`."""

    selection: Selection = eqx.field(static=True)

    @property
    def dimension(self) -> int:
        raise NotImplementedError

    def draw(self, u: Array) -> Array:
        raise NotImplementedError


class Copula(Prior):
    """Marginal distributions, joined by a Gaussian copula. A shared draw is one factor for many parameters."""

    wiring: Wiring = eqx.field(static=True)
    groups: tuple[Closed | Tabled, ...]
    offset: Array
    scale: Array
    cholesky: Array

    @property
    def dimension(self) -> int:
        return len(self.wiring.factor_names)

    def _place(self, standard: list[Array]) -> Array:
        return self.offset[:, None] + self.scale[:, None] * jnp.concatenate(standard)[self.wiring.order]

    def draw(self, u: Array) -> Array:
        if len(self.wiring.correlated):
            return self.from_normal(normal_scores(u))
        return self._place([g.from_uniform(u[f]) for g, f in zip(self.groups, self.wiring.factors, strict=True)])

    def families(self) -> np.ndarray:
        """The name of each factor's family of distributions."""
        names = np.empty(self.dimension, object)
        for group, factors in zip(self.groups, self.wiring.factors, strict=True):
            names[factors] = group.family
        return names

    def discrete(self) -> np.ndarray:
        return np.isin(self.families(), ["DiscreteUniform", "Bernoulli"])

    def from_normal(self, z: Array) -> Array:
        """Draws from independent standard normal scores. Differentiable, for the continuous families."""
        if len(linked := self.wiring.correlated):
            z = jnp.asarray(z).at[linked].set(self.cholesky @ z[linked])
        return self.at_scores(z)

    def at_scores(self, z: Array) -> Array:
        """Each parameter's own quantile at these normal scores, with no regard to correlations."""
        return self._place([g.from_normal(z[f]) for g, f in zip(self.groups, self.wiring.factors, strict=True)])


@dataclass(frozen=True)
class _Entry:
    pattern: str
    distribution: Any
    shared: bool


def _entries(model: Model, stated: Mapping[str, Any]) -> dict[int, _Entry]:
    """The entry that governs each uncertain parameter: of those that match it, the one that matches fewest."""
    entries = []
    for pattern, value in flatten(stated, ["distribution"]).items():
        options = value if isinstance(value, Mapping) else {"distribution": value}
        if options.keys() - {"distribution", "shared"} or not isinstance(options.get("shared", False), bool):
            raise InputError(f'"{pattern}": write {{ distribution = "...", shared = true }}, with no other keys.')
        with located(f'"{pattern}"'):
            if not is_relative(options["distribution"]):
                marginal(options["distribution"], 0.0)
        entries.append(_Entry(pattern, options["distribution"], options.get("shared", False)))
    select = model.params.layout.select
    entries.sort(key=lambda entry: -len(select(entry.pattern)))
    return dict(sorted({int(i): entry for entry in entries for i in select(entry.pattern).index}.items()))


def warn_of_held(scenario: str, held: list[str]) -> None:
    if held:
        warn(
            f"scenario {scenario}: {listing(held)} is held, not drawn, so that the scenarios and any values you set "
            'keep their meaning. To draw around it, write its distribution in terms of "base".'
        )


def _marginals(model: Model, scenario: str, chosen: Selection, entries: list[_Entry]) -> list[Marginal]:
    distributions = {entry.pattern: entry.distribution for entry in entries}
    read = cache(lambda pattern, base: marginal(distributions[pattern], base))
    moved = cache(lambda pattern, slope, offset: read(pattern, 0.0).times(slope).plus(offset))
    relative = {pattern: is_relative(distribution) for pattern, distribution in distributions.items()}
    values, (offsets, slopes) = model.scenario(scenario).take(chosen), overlay(model, scenario, chosen)
    found, held = [], []
    for entry, label, value, offset, slope in zip(entries, chosen.labels, values, offsets, slopes, strict=True):
        with located(f'"{label}"'):
            if relative[entry.pattern]:
                found.append(read(entry.pattern, value))
            else:
                found.append(moved(entry.pattern, slope, offset))
                held += [f"{label} = {value:g}"] if slope == 0 else []
    warn_of_held(scenario, held)
    return found


def _cholesky(
    model: Model, chosen: Selection, factor: np.ndarray, sign: np.ndarray, whole: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The correlated factors and their Cholesky factor. `sign` is -1 where a parameter falls as its factor rises."""
    place = {int(i): k for k, i in enumerate(chosen.index)}
    cells: dict[tuple[int, int], float] = {}
    for *patterns, value in model.info.correlations:
        if not -1 < value < 1:
            raise InputError(f"{value:g} is not between -1 and 1. To move parameters as one, use shared = true.")
        ends = [[place[i] for i in chosen.layout.select(str(p)).index.tolist() if i in place] for p in patterns]
        pairs = [(a, b) for a in ends[0] for b in ends[1] if factor[a] != factor[b]]
        if whole and not pairs:
            raise InputError(f'"{patterns[0]}" and "{patterns[1]}" must each have a distribution of its own.')
        for a, b in pairs:
            cells[factor[a], factor[b]] = cells[factor[b], factor[a]] = value * sign[a] * sign[b]
    linked = np.array(sorted({a for a, _ in cells}), int)
    matrix = np.eye(len(linked))
    for cell, value in cells.items():
        matrix[tuple(np.searchsorted(linked, cell))] = value
    try:
        return linked, np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        raise InputError(
            "these cannot all hold at once (their matrix is not positive definite). "
            "Weaken them, or add the ones that they imply."
        ) from None


def build_copula(model: Model, scenario: str, stated: Mapping[str, Any], only: Selection | None = None) -> Copula:
    """The prior from a dict of distributions: for all that they name, or for `only` some of them."""
    with located("uncertainty"):
        governing = _entries(model, stated)
        if only is not None:
            if bare := [label for label, i in zip(only.labels, only.index, strict=True) if i not in governing]:
                raise InputError(f"there is no distribution for {listing(bare)}. Each free parameter needs a prior.")
            governing = {int(i): governing[i] for i in only.index}
        if not governing:
            raise InputError('no parameter has a distribution. Add an [uncertainty] table: "NAME" = "Uniform(1, 2)".')
        within("uncertain parameters", len(governing), "Use shared draws, or narrower patterns.")
        chosen, entries = Selection(model.params.layout, np.array(list(governing))), list(governing.values())
        marginals = _marginals(model, scenario, chosen, entries)
    owners = [entry.pattern if entry.shared else label for entry, label in zip(entries, chosen.labels, strict=True)]
    names = {name: i for i, name in enumerate(dict.fromkeys(owners))}
    factor = np.array([names[owner] for owner in owners])
    offset, scale = np.array([(m.offset, m.scale) for m in marginals], float).T
    with located("correlations"):
        linked, cholesky = _cholesky(model, chosen, factor, np.where(scale < 0, -1.0, 1.0), only is None)
    alike: dict[tuple[str, int], list[int]] = {}
    for i, m in enumerate(marginals):
        alike.setdefault((m.family, id(m.shape[0]) if m.family == "numpyro" else 0), []).append(i)
    groups = [quantile_function(family, [marginals[i].shape for i in rows]) for (family, _), rows in alike.items()]
    order = np.argsort(np.concatenate(list(alike.values())))
    wiring = Wiring(tuple(names), tuple(factor[rows] for rows in alike.values()), order, linked)
    return Copula(chosen, wiring, tuple(groups), offset, scale, cholesky)


def build_prior(model: Model, scenario: str, prior: PriorLike = None) -> Prior:
    """The prior in one scenario, from the model's own distributions, a dict of them, a numpyro model or draws."""
    with located(model.info.origin):
        if prior is None or isinstance(prior, Mapping):
            return build_copula(model, scenario, model.info.uncertainty if prior is None else prior)
        from agjax.analysis.joint import joint_prior

        return joint_prior(model, scenario, prior)


def independent_prior(model: Model, scenario: str, prior: PriorLike, method: str) -> Copula:
    """The prior, for a method whose meaning rests on independent factors."""
    built = build_prior(model, scenario, prior)
    if not isinstance(built, Copula) or len(built.wiring.correlated):
        with located(model.info.origin):
            raise InputError(
                f"{method} needs independent distributions, one for each name or shared group. "
                "Remove the correlations, or express them as shared draws."
            )
    return built
