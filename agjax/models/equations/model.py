"""A system of equations as a Model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float, Int

from agjax.core.arrays import Array, without_derivatives
from agjax.core.compiling.program import program
from agjax.core.errors import Finding, InputError, listing
from agjax.core.info import Info
from agjax.core.layout import Selection
from agjax.core.legend import NEVER, Flag, Legend, Outcome, Outcomes, first_true
from agjax.core.model import Model, Slopes
from agjax.core.params import Params
from agjax.core.snapshot import Snapshot
from agjax.core.static import Static
from agjax.core.worlds import Moved
from agjax.models.equations.caveats import NO_FAILURE, NO_VALUE, NOT_CONVERGED, negative
from agjax.models.equations.data import Data
from agjax.models.equations.dynamics import Constants, Dynamics, Simulator, Trace
from agjax.models.equations.estimation.plan import Plan
from agjax.models.equations.foresight import Horizon
from agjax.models.equations.language.expressions import Name
from agjax.models.equations.parameters import CHECK_STABILITY, STATIC, TRACK, crossed_bounds
from agjax.models.equations.projections import not_hit
from agjax.models.equations.roots import instability
from agjax.models.equations.simulator import WrittenSimulator
from agjax.models.equations.steering import steer
from agjax.models.equations.step import StepSimulator
from agjax.models.equations.tracking import not_reproduced
from agjax.solvers.symbolic.sweep import in_groups

_BELOW_ZERO = -1e-9  # a variable is negative beyond this


@dataclass(frozen=True, eq=False, repr=False)
class Setup(Static):
    """All that is fixed about a system. It holds the data, so it is for the host alone."""

    dynamics: Dynamics
    coefficients: Sequence[str]
    unset: Sequence[str]  # coefficients that are zero only because the file gives them no value
    targets: Mapping[str, Name]  # for each variable, the series, perhaps lagged, that is chosen to steer it
    nonnegative: Sequence[str]
    estimation: Plan
    observations: Data  # for estimation
    gap: str | None  # a blank in the data that stops a simulation
    warnings: Sequence[str]  # of doubtful input
    counts_from_origin: bool  # whether a trend, a list or a history would move with the first period


@dataclass(frozen=True, eq=False, repr=False)
class Outline(Static):
    """As much of a `Setup` as compiled code depends on."""

    simulator: Simulator
    variable_count: int
    targets: Mapping[str, Name]
    nonnegative: Sequence[str]
    gap: str | None


def _is_on(params: Params, switch: str) -> bool:
    return switch in params and not params[switch] < 0.5


def _checks_stability(params: Params) -> bool:
    return CHECK_STABILITY not in params or _is_on(params, CHECK_STABILITY)


class EquationsModel(Model):
    outline: Outline = eqx.field(static=True)
    constants: Constants
    _setup: Setup | None = eqx.field(static=True)  # a bare model has none

    _kind: ClassVar[str] = "equations"
    _chunk: ClassVar[int] = 1024
    _directions: ClassVar[int] = 256
    _saves_lists_by_period: ClassVar[bool] = True

    @classmethod
    def of(cls, params: Params, legend: Legend, setup: Setup) -> Self:
        simulator, constants = setup.dynamics.simulator()
        outline = Outline(simulator, len(setup.dynamics.variables), setup.targets, setup.nonnegative, setup.gap)
        return cls(params, legend, Info(), outline, constants, setup)

    @property
    def setup(self) -> Setup:
        assert self._setup is not None, "a bare model can only be solved"
        return self._setup

    def bare(self) -> Self:
        return super().bare().replace(_setup=None)

    def _python_functions(self) -> list[Snapshot]:
        simulator = self.outline.simulator
        return [simulator.dynamics.step.function] if isinstance(simulator, StepSimulator) else []

    def _refusal(self) -> str | None:
        return self.outline.gap

    def _keys_to_save(self) -> dict[str, Any]:
        if not self.setup.counts_from_origin:
            return {}
        data = self.setup.dynamics.data
        origin = data.period(data.origin)
        return {"origin": origin.ordinal if origin.frequency == "Y" else str(origin)}

    def compares_with_base(self, params: Params) -> bool:
        return _is_on(params, TRACK) or bool(self.setup.dynamics.data.projections)

    def trace(self, params: Params) -> tuple[Trace, Params]:
        """The simulation, and its parameters once any instruments have been chosen."""
        simulator = self.outline.simulator
        constants = without_derivatives(self.constants)
        if self.outline.targets:
            return steer(simulator, self.outline.targets, params, self.params, constants, self.legend)
        return simulator.simulate(params, self.params, constants, self.legend), params

    def _raised(self, trace: Trace) -> dict[Flag, Bool[Array, " period *lane"]]:
        """Whether each flag was raised, by period."""
        place_of = self.outline.simulator.results
        below_zero = {
            negative(name): trace.values[:, place_of[name]] < _BELOW_ZERO for name in self.outline.nonnegative
        }
        return trace.flags | below_zero

    @property
    def _result_places(self) -> Int[np.ndarray, " result"]:
        return np.array(list(self.outline.simulator.results.values()))

    def _solve(self, params: Params) -> Outcome:
        trace, chosen = self.trace(params)
        paths = trace.values.T[self._result_places]
        if self.outline.targets:
            instruments = jnp.stack([chosen[instrument.name] for instrument in self.outline.targets.values()])
            count = self.outline.variable_count
            paths = jnp.concatenate([paths[:count], instruments, paths[count:]])
        period = first_true(trace.failure != NO_FAILURE)
        return Outcome(
            arrays={self.results.blocks[0].key: paths},
            ok=period == NEVER,
            residual=jnp.where(period == NEVER, trace.residual.max(), trace.residual[period]),
            failure=trace.failure[period],
            period=period,
            flags={flag: first_true(raised) for flag, raised in self._raised(trace).items()},
            iterations=trace.iterations.sum().astype(int),
        )

    def _batch(self, params: Params, moved: Moved, of: Selection, draws: Array) -> Outcomes:
        """The draws stay on the last axis throughout, where each operation is one loop over neighbouring numbers."""
        simulator = self.outline.simulator
        if self.outline.targets or not isinstance(simulator, WrittenSimulator) or len(simulator.adjustments):
            return super()._batch(params, moved, of, draws)
        undrawn = simulator.given(params, self.params)
        row_of = np.full(len(undrawn), -1)
        row_of[np.concatenate([moved.scenario.index, params.layout.size + moved.base.index])] = np.arange(len(moved))
        result, period = np.divmod(of.index, len(self.legend.periods))

        def solve_group(drawn: Float[Array, "moved lane"]) -> Outcomes:
            given = jnp.where(row_of[:, None] < 0, undrawn[:, None], drawn[np.maximum(row_of, 0)])
            paths = simulator.side_by_side(given, self.constants)
            ok = simulator.is_solved(paths)
            raised = self._raised(simulator.trace_of(paths, given, self.legend))
            values = jnp.where(ok, paths.values[period, self._result_places[result]], jnp.nan)
            return Outcomes(values, ok, {flag: jnp.any(by_period, axis=0) for flag, by_period in raised.items()})

        return in_groups(solve_group, draws, simulator.skeleton.simulation.lanes_for(draws.shape[1]))

    def traced(self, params: Params) -> Trace:
        """A scenario's simulation, in NumPy."""
        return jax.device_get(_trace(self.bare(), params))

    def _check(self, params: Params) -> list[Finding]:
        findings = [Finding("warning", message) for message in self.setup.warnings] + self._unset(params)
        errors = crossed_bounds(params) + (self._lacking_for_static() if _is_on(params, STATIC) else [])
        if errors:
            return findings + errors
        result = self.solve(params)
        if not result.ok:
            return findings + self._explain_failure(params, int(result._period))
        if _is_on(params, TRACK):
            findings += self._check_tracking()
        if self.setup.dynamics.data.projections and (in_base := self._paths(self.params)):
            findings += not_hit(self.setup.dynamics.data, in_base)
        if self.setup.dynamics.shifts and _checks_stability(params):
            findings += self._check_stability(params)
        return findings

    def _unset(self, params: Params) -> list[Finding]:
        zero = [name for name in self.setup.unset if params[name] == 0]
        message = f"{listing(zero)} has no value, and is taken as zero. Estimate the model, or give it in [parameters]."
        return [Finding("warning", message)] if zero else []

    def _check_stability(self, params: Params) -> list[Finding]:
        """A system that looks ahead is judged in its last period, where it is nearest to a steady state."""
        dynamics = self.setup.dynamics
        trace = self.traced(params)
        if not dynamics.looks_ahead:
            return instability(dynamics.links(trace, 0), self.legend.periods[0])
        links = dynamics.links(trace, slice(None))
        at_the_end = instability(links._replace(slope=links.slope[:, -1]), self.legend.periods[-1])
        in_base = self.traced(self.params)
        base_paths = in_base.values if (in_base.failure == NO_FAILURE).all() else trace.values
        return at_the_end + Horizon(links, np.asarray(trace.values), dynamics.data).too_short(np.asarray(base_paths))

    def _derivative_caveats(self, params: Params, asked: Slopes) -> list[str]:
        dynamics = self.setup.dynamics
        if not dynamics.looks_ahead or not _checks_stability(params):
            return []
        trace = self.traced(params)
        return Horizon(
            dynamics.links(trace, slice(None)), np.asarray(trace.values), dynamics.data
        ).too_short_for_derivatives()

    def _lacking_for_static(self) -> list[Finding]:
        data = self.setup.dynamics.data
        for read in self.setup.dynamics.lags:
            is_lacking = np.isnan(data.during(read.name, read.lag))
            if is_lacking.any():
                when = data.period(data.first + int(np.argmax(is_lacking)) - read.lag)
                remedy = "Add it to the data, or shorten periods."
                return [Finding("error", f"a static simulation needs the actual {read.name} in {when}. {remedy}")]
        return []

    def _paths(self, params: Params) -> dict[str, Float[np.ndarray, " period"]]:
        """Each variable's path, or none if there is no solution."""
        result = jax.device_get(self.solve(params))
        return {name: result[name] for name in self.setup.dynamics.variables} if result.ok else {}

    def _check_tracking(self) -> list[Finding]:
        """Add-factors are meant to move the base from the data, so they are left out."""
        no_add_factors = {"add_factor": np.zeros_like(self.params.arrays["add_factor"])}
        tracked = Params(self.params.arrays | no_add_factors, self.params.layout).set({TRACK: 1})
        paths = self.replace(params=tracked)._paths(tracked)
        return not_reproduced(self.setup.dynamics.data, paths) if paths else []

    def _explain_failure(self, params: Params, step: int) -> list[Finding]:
        if step == NEVER:
            return []
        trace = self.traced(params)
        kind, member = self.legend.kind_of_failure(int(trace.failure[step]))
        if kind not in (NO_VALUE, NOT_CONVERGED):
            return []
        reason = self.setup.dynamics.explain(trace, step, failed=member)
        return [Finding("failed", f"no solution in period {self.legend.periods[step]}: {reason}")] if reason else []


@program()
def _trace(model: EquationsModel, params: Params) -> Trace:
    return model.trace(params)[0]


def require_equations(model: Model, what: str) -> EquationsModel:
    if not isinstance(model, EquationsModel):
        raise InputError(
            f'{model.info.origin}: {what} needs a model of kind "equations" or "regimes", not "{model.kind}".'
        )
    return model
