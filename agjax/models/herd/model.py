"""The forward-looking herd model."""

import dataclasses
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import ClassVar, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Int

from agjax.core.arrays import Array
from agjax.core.compiling.effort import Effort
from agjax.core.errors import Finding
from agjax.core.gains import Gains
from agjax.core.legend import NEVER, Legend, Outcome
from agjax.core.model import Model, Slopes
from agjax.core.overrides import Override
from agjax.core.params import Params
from agjax.core.result import Result
from agjax.core.static import fingerprint
from agjax.core.tables import AdjustedTable
from agjax.models.herd import checks
from agjax.models.herd.activities import Activities, Balances, blank_activities, blank_balances, pack
from agjax.models.herd.calendar import Calendar
from agjax.models.herd.caveats import NO_STEADY_STATE, raised_flags
from agjax.models.herd.conditions import conditions
from agjax.models.herd.costs import Adjustment, as_tables
from agjax.models.herd.equilibrium import Steady, foreseen_path, steady_state, surprised_path
from agjax.models.herd.industry import Industry
from agjax.models.herd.kinks import kink_warnings
from agjax.models.herd.labels import LABELS
from agjax.models.herd.observed import Observed
from agjax.models.herd.parameters import CHOICES
from agjax.models.herd.results import results
from agjax.models.herd.shocks import Parameters, actual_shocks, counted_from_zero, expected_shocks
from agjax.models.herd.welfare import parties


class HerdModel(Model):
    """The steady state is the scenario's own or, with `rederive = 0`, the base's."""

    industry: Industry = eqx.field(static=True)
    observed: Observed
    adjustments: tuple[Adjustment, ...] = eqx.field(static=True)  # that calibrate_costs made

    _kind: ClassVar[str] = "herd"
    _labels: ClassVar[Mapping[str, str]] = LABELS
    _chunk: ClassVar[int] = 8
    _most_halvings: ClassVar[int] = 100
    _twins: ClassVar[str] = "expected."
    _terms_of_shocks: ClassVar[tuple[str, ...]] = ("closure_start", *CHOICES)
    _lockstep: ClassVar[int] = 1
    _effort_in_python: ClassVar[Effort | None] = Effort.SOME  # more would double the first call, for no speed
    _directions: ClassVar[int] = 32
    _to_make_a_surprise: ClassVar[str] = ", or set rederive = 0 to make the change a surprise in period 1"

    def compares_with_base(self, params: Params) -> bool:
        return not params["rederive"] >= 0.5

    def bare(self) -> Self:
        """Also without the account of what calibration moved, whose numbers would make each model compile anew."""
        legend = dataclasses.replace(self.legend, basis=()) if self.legend.basis else self.legend
        return super().bare().replace(legend=legend, adjustments=())

    def _of_steady_state(self, own: Parameters) -> Parameters:
        """The parameters that the steady state is worked out from."""
        is_rederived = own["rederive"][0] >= 0.5
        return {key: jnp.where(is_rederived, own[key], self.params.arrays[key]) for key in own}

    def _solve(self, params: Params) -> Outcome:
        industry = self.industry
        observed = self.observed
        own = params.arrays
        usual = conditions(industry, observed, self._of_steady_state(own), shocks={}, season=np.arange(industry.cycle))
        steady_path, settled = steady_state(industry, usual)
        steady = Steady(steady_path, first_season=counted_from_zero(own["first_season"]))

        season = steady.season(np.arange(industry.periods))
        usual_value = steady_path.value[season] if "compensation_share" in own else 0.0
        given = conditions(industry, observed, own, actual_shocks(own, industry.periods), season, usual_value)
        if "news_period" in own:
            news = jnp.clip(counted_from_zero(own["news_period"]), 0, industry.periods - 1)
            expected = conditions(
                industry, observed, own, expected_shocks(own, industry.periods, news), season, usual_value
            )
            path, solved = surprised_path(industry, expected=expected, actual=given, steady=steady, news=news)
        else:
            path, solved = foreseen_path(industry, given, steady)

        periods, failures = _places(Calendar(industry, cyclic=False), self.legend)
        return Outcome(
            results(industry, usual=usual, steady=steady, given=given, path=path),
            ok=settled.ok & solved.ok,
            residual=jnp.where(settled.ok, solved.residual, settled.residual),
            failure=jnp.where(settled.ok, failures[solved.worst], self.legend.failure(NO_STEADY_STATE)),
            period=jnp.where(settled.ok, periods[solved.worst], NEVER),
            flags=raised_flags(industry, observed, own, steady, path),
            iterations=solved.steps,
        )

    def _gains(self) -> Gains:
        return Gains("welfare.net", [f"welfare.{party}" for party in parties(self.industry)], basis="in present value")

    def _check(self, params: Params) -> list[Finding]:
        in_base = _solved_base(_SameBase(self))
        warnings = [
            *checks.prices_not_observed(self.industry, self.observed.price, in_base, bool(self.adjustments)),
            *checks.costs_moved_far(self.adjustments),
            *checks.capacity_beyond_the_herd(self.industry, params, in_base),
            *checks.misplaced_closures(self.industry, params, self.params),
            *checks.idle_news(self.industry, params),
            *checks.shocks_cut_by_news(params),
        ]
        return [Finding("warning", message) for message in warnings]

    def _override_caveats(self, overrides: Sequence[Override]) -> list[str]:
        warnings = checks.ages_taken_for_periods(overrides) + checks.closures_with_no_start(overrides, self.params)
        if not self._says_of_unborn(overrides):
            warnings += checks.born_to_culled_mothers(self.industry, self.params.overridden(overrides))
        return warnings

    def _says_of_unborn(self, overrides: Sequence[Override]) -> bool:
        """Whether `cull_unborn` is set for a scenario. If it is mentioned and no scenario sets it, the base does."""
        if any("cull_unborn" in override.chosen.labels for override in overrides):
            return True
        is_set_by_another = any("cull_unborn" in scenario for scenario in self.info.scenarios.values())
        return "cull_unborn" in self.params and not is_set_by_another

    def _derivative_caveats(self, params: Params, asked: Slopes) -> list[str]:
        return kink_warnings(self.solve, params, asked)

    def _adjusted_tables(self) -> list[AdjustedTable]:
        return as_tables(self.adjustments)


class _SameBase:
    """A model as a key, which equals any other whose base has the same solution."""

    def __init__(self, model: HerdModel) -> None:
        self.model = model
        numbers, structure = jax.tree.flatten(model.bare())
        self._key = (structure, fingerprint(numbers))

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _SameBase) and self._key == other._key


@lru_cache(maxsize=1)
def _solved_base(base: _SameBase) -> Result:
    """The check of each scenario looks at the same base, so it is solved once. It is in NumPy."""
    return jax.device_get(base.model.solve(base.model.params))


def _places(calendar: Calendar, legend: Legend) -> tuple[Int[Array, " condition"], Int[Array, " condition"]]:
    """The period of each of the solver's conditions, and the code of its failure. A cohort's is that of its entry."""
    blanks = [*blank_activities(calendar), *blank_balances(calendar)]
    entry = np.clip(calendar.period_at[:, 0], 0, calendar.periods - 1)
    periods = []
    for blank in blanks:
        period = entry if len(blank) == calendar.dates else np.arange(calendar.periods)
        periods.append(np.expand_dims(period, tuple(range(1, blank.ndim))))
    failures = [legend.failure(name) for name in (*Activities._fields, *Balances._fields)]
    return pack(periods, blanks), pack(failures, blanks)
