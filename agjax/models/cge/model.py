"""The CGE model: a baseline and a policy run, side by side, year by year."""

from collections.abc import Mapping, Sequence
from typing import ClassVar, Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Int

from agjax.core.arrays import Array, Count
from agjax.core.compiling.effort import Effort
from agjax.core.errors import Finding
from agjax.core.gains import Gains
from agjax.core.layout import Selection
from agjax.core.legend import NEVER, Flag, Outcome, first_true
from agjax.core.model import Model
from agjax.core.names import dotted, key_of
from agjax.core.overrides import Override
from agjax.core.params import Params
from agjax.core.rounding import without_rounding
from agjax.core.tables import AdjustedTable
from agjax.models.cge import caveats
from agjax.models.cge.checks import findings, misread_overrides
from agjax.models.cge.closure import Behaviour, Closure
from agjax.models.cge.data.basin import BaseWater
from agjax.models.cge.data.reading import Tables
from agjax.models.cge.labels import LABELS
from agjax.models.cge.parameters import elasticities_in
from agjax.models.cge.results import POINTS, present_value
from agjax.models.cge.simulation import Report, Years, simulate

_SINGULAR = 1e9  # an entry of the inverse Jacobian that is larger than this
_OUT_OF_RANGE = 1e-9
_WALRAS = 1e-7  # as a share of GDP

# Real GDP's distance from the rougher index, as a ratio. The error goes as the square of that: here, 0.003 points.
_ROUGH_GDP = 0.025


class CgeModel(Model):
    """The baseline takes its exogenous variables from the base, and the policy run from the scenario."""

    closure: Closure = eqx.field(static=True)
    growing: Selection = eqx.field(static=True)  # the parameters that follow a path of growth in the baseline
    tables: Tables = eqx.field(static=True)
    _water: BaseWater | None

    _kind: ClassVar[str] = "cge"
    _labels: ClassVar[Mapping[str, str]] = LABELS
    _most_halvings: ClassVar[int] = 12
    _switches: ClassVar[tuple[str, ...]] = ("water_trade",)
    _chunk: ClassVar[int] = 4
    _effort_in_python: ClassVar[Effort | None] = Effort.SOME  # more would double the memory, for little speed
    _lockstep: ClassVar[int] = 1
    _directions: ClassVar[int] = 16

    def _override_caveats(self, overrides: Sequence[Override]) -> list[str]:
        return misread_overrides(self.closure, self.growing, overrides)

    def _adjusted_tables(self) -> list[AdjustedTable]:
        return [
            AdjustedTable(key, group, matrix.rows, matrix.columns, saved=saved, used=matrix.values)
            for key, group, matrix, saved in self.tables.saved
        ]

    def _gains(self) -> Gains:
        """Present values if there are years. The parties are regions or, in one region, its households."""
        economy = self.closure.economy
        key, basis = (
            ("npv.welfare", "to households, in present value") if economy.years else ("welfare", "to households")
        )
        if len(economy.data.regions) > 1:
            return Gains(f"{key}.{list(economy.places)[-1]}", dotted([key], economy.data.regions), basis)
        households = (
            [] if economy.years else [name for name in self.results.names if key_of(name) == "household_welfare"]
        )
        return Gains(key, households, basis)

    def _check(self, params: Params) -> list[Finding]:
        return findings(self.closure, self.params, params)

    def bare(self) -> Self:
        return super().bare().replace(growing=self.growing.part(np.zeros(0, int)))

    def _behaviour(self, params: Params) -> Behaviour:
        economy = self.closure.economy
        interest_rate = params.arrays["interest_rate"][0] if economy.years else 0.0
        return Behaviour(elasticities_in(economy, params.arrays), interest_rate, self._water)

    def _solve(self, params: Params) -> Outcome:
        years = simulate(self.closure, self._behaviour(params), self.params, params)
        reports = years.reports
        failures = self._failures(reports).ravel()
        first = first_true(failures >= 0)
        return Outcome(
            self._results(params, years),
            ok=first < 0,
            residual=jnp.where(first < 0, reports.residual.max(), reports.residual.ravel()[first]),
            failure=failures[first],
            period=first // len(self.closure.points) if self.closure.economy.years else NEVER,
            flags=self._flags(years),
            iterations=reports.steps.sum(),
        )

    def _results(self, params: Params, years: Years) -> dict[str, Array]:
        economy = self.closure.economy
        sizes = {"%": 100.0, POINTS: 100.0, economy.unit: economy.incomes.gdp}
        arrays: dict[str, Array] = {"solved": years.reports.freed[:, -1].T}
        for key, by_year in years.results.items():
            size = 0.0 if key == "walras" else sizes.get(self.closure.measures[key].grid.unit, 0.0)
            arrays[key] = without_rounding(by_year.T, size)
        if economy.years:
            cpi = years.reports.cpi
            real = [arrays["real_gdp_change"], arrays["welfare"]]
            if economy.water:
                real.append(arrays["buyback_cost"] / cpi[:, -1])
            arrays["npv"] = present_value(jnp.concatenate(real), params.arrays["discount_rate"][0]) * cpi[0, 0]
        return arrays

    def _failures(self, reports: Report) -> Int[Array, "year point"]:
        """Each run's code from the legend, or -1. A singular system is blamed on a swap if one is loose enough."""
        is_baseline = np.arange(len(self.closure.points)) == 0

        def code(name: str, member: Array | int = 0) -> Array:
            in_baseline = self.legend.failure(caveats.in_baseline(name), member)
            return jnp.where(is_baseline, in_baseline, self.legend.failure(name, member))

        swaps = len(self.closure.free)
        of_swaps = reports.looseness[..., reports.looseness.shape[-1] - swaps :]
        loosest = jnp.pad(of_swaps, [(0, 0), (0, 0), (0, 1)], constant_values=_SINGULAR / 1e3).argmax(-1)
        singular = jnp.where(loosest < swaps, code(caveats.SINGULAR_SWAP, loosest), code(caveats.SINGULAR_EQUATIONS))
        unmet = jnp.where(reports.ok, -1, code(caveats.UNMET_EQUATION, reports.worst))
        unmet = jnp.where(reports.government < 0, code(caveats.NO_BUDGET), unmet)
        unmet = jnp.where(reports.investment < 0, code(caveats.NO_SAVING), unmet)
        # A system that has solved part of the shock is not at fault, however it looks where a search gave up.
        is_untried = np.arange(len(self.closure.points)) <= 1
        return jnp.where((reports.looseness.max(-1) > _SINGULAR) & (is_untried | reports.ok), singular, unmet)

    def _flags(self, years: Years) -> dict[Flag, Array | Count]:
        reports = years.reports
        free = self.closure.free
        too_low = reports.freed < free.column("lower") - _OUT_OF_RANGE
        too_high = reports.freed > free.column("upper") + _OUT_OF_RANGE
        has_subsistence = self.closure.economy.has_subsistence
        is_short = reports.least_basket < 0
        not_positive = (is_short & (not has_subsistence)) | (reports.gdp_income <= 0).any(2)
        not_cleared = jnp.abs(reports.walras) > _WALRAS * reports.gdp_income.sum(2)
        is_rough = jnp.abs(years.real_gdp - years.rougher_gdp) > _ROUGH_GDP
        ends = np.array([0, -1])  # the baseline and the policy
        return {
            caveats.FREED_OUT_OF_RANGE: first_true((too_low | too_high)[:, ends].any((1, 2))),
            caveats.NOT_POSITIVE: first_true(jnp.any(not_positive[:, ends], 1)),
            caveats.WALRAS_BROKEN: first_true(not_cleared.any(1)),
            caveats.ROUGH_GDP: first_true(is_rough.any(1)),
            caveats.BELOW_SUBSISTENCE: first_true(jnp.any(is_short[:, ends], 1) & has_subsistence),
        }
