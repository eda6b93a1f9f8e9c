"""The contract: a model is a pure function from named parameters to named results."""

import dataclasses
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any, ClassVar, NamedTuple, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float

from agjax.core.arrays import Array
from agjax.core.compiling.effort import Effort, long_run
from agjax.core.compiling.program import program
from agjax.core.errors import Finding, InputError, choose, located
from agjax.core.gains import Gains
from agjax.core.info import Info, read_correlation
from agjax.core.labelled import Node
from agjax.core.layout import Layout, Selection
from agjax.core.legend import NEVER, OUT_OF_RANGE, Flag, Legend, Outcome, Outcomes, if_ever
from agjax.core.overrides import Override, flat_overrides, read_overrides
from agjax.core.params import Params
from agjax.core.result import Result
from agjax.core.snapshot import Snapshot
from agjax.core.tables import AdjustedTable
from agjax.core.voiding import void_unless
from agjax.core.worlds import Moved

_NO_INFO = Info()
_RESULTS_OF_A_LARGE_MODEL = 20_000
_CHUNKS_IN_A_LONG_RUN = 16  # in every family, about as many as repay the optimiser


class Batch(NamedTuple):
    """Many solves. `flags` has a row for each of the legend's `all_flags`."""

    values: Float[Array, "result draw"]
    ok: Bool[Array, " draw"]
    flags: Bool[Array, "flag draw"]


class Slopes(NamedTuple):
    """The derivatives that an analysis will take: those of some results in some parameters."""

    of: Selection
    wrt: Selection


class Model(Node):
    """A pure function from named parameters to named results. Get one from `load`, `build` or `from_function`.

    Attributes:
        params: The base world's parameters.
        scenarios: The scenarios' names.
        kind: The family's name.

    Example:
        >>> model = agjax.load("wa-grains")
        >>> model.kind, model.scenarios
        ('edm', ('farm_cost', 'wheat_promotion'))
    """

    params: Params
    legend: Legend = eqx.field(static=True)
    info: Info = eqx.field(static=True)

    # What a family supplies. It must write `_solve`, and may refine the rest.

    _kind: ClassVar[str] = "function"
    _chunk: ClassVar[int] = 4096  # draws for each call, by default
    _lockstep: ClassVar[int] = 256  # draws solved side by side; 1 where iteration counts or memory differ widely
    _directions: ClassVar[int] = 128  # rows or columns of a Jacobian worked out side by side
    _effort_in_python: ClassVar[Effort | None] = None  # outside a long run; None leaves it to JAX
    _to_make_a_surprise: ClassVar[str] = ""  # ends the advice for a scenario that holds no shock
    _saves_lists_by_period: ClassVar[bool] = False  # whether a saved list names its periods, so that it stays there
    _switches: ClassVar[tuple[str, ...]] = ()  # the keys of parameters that are on or off, with nothing between
    _terms_of_shocks: ClassVar[tuple[str, ...]] = ()  # those of levels that only say when or how a shock comes
    _most_halvings: ClassVar[int] = 600  # of the path of a decomposition; each costs ten derivatives
    _twins: ClassVar[str] = ""  # starts the names of parameters that, where they are set, stand in for others
    _chances: ClassVar[Mapping[str, tuple[str, ...]]] = {}  # of success, each with the keys of the results it scales
    _labels: ClassVar[Mapping[str, str]] = {}  # by name or pattern, for what a file does not label
    smoothing_parameter: ClassVar[str] = "smoothing"  # the width over which switches blend, if the model has one

    def _solve(self, params: Params) -> Outcome:
        """Solve the scenario's world, `params`.

        Whatever a family derives from the base world, it derives here: from `self.params`, and only from the blocks
        that it marks `read_from_base`.
        """
        raise NotImplementedError

    def _batch(self, params: Params, moved: Moved, of: Selection, draws: Float[Array, "moved draw"]) -> Outcomes:
        """Solve many draws. By default this maps `_solve` over them."""

        def one(values: Array) -> tuple[Array, Array, dict[Flag, Array]]:
            result = _solve(*self.holding(params, moved, values))
            flags = {flag: result.raised(flag) for flag in self.legend.flags}
            return result.take(of), result.ok, flags

        width = min(self._lockstep, draws.shape[1])
        values, ok, flags = jax.lax.map(one, draws.T, batch_size=width if width > 1 else None)
        return Outcomes(values.T, ok, flags)

    def _check(self, params: Params) -> list[Finding]:
        """What is wrong or doubtful, in the family's own terms."""
        return []

    def _override_caveats(self, overrides: Sequence[Override]) -> list[str]:
        """Warnings for overrides that mean something unexpected in this family."""
        return []

    def _python_functions(self) -> list[Snapshot]:
        """Any code of the user's own that the model runs."""
        return []

    def _refusal(self) -> str | None:
        """Why no parameters could be solved, in a model that has other uses. It may still be estimated and saved."""
        return None

    def _derivative_caveats(self, params: Params, asked: Slopes) -> list[str]:
        """Warnings that concern only some derivatives, and are too slow to be raised as flags."""
        return []

    def _adjusted_tables(self) -> list[AdjustedTable]:
        """Any of the user's numbers that the family balances or calibrates as it reads them."""
        return []

    def _gains(self) -> Gains | None:
        """None if the results are levels, and no measure of anyone's gain."""
        return None

    def _keys_to_save(self) -> dict[str, Any]:
        """Keys that a saved file must state, since their defaults would move if the user edited other keys."""
        return {}

    @property
    def _one_off_effort(self) -> Effort:
        """A large model would lose more by running unoptimised than it saved in compiling."""
        return Effort.SOME if self.results.size > _RESULTS_OF_A_LARGE_MODEL else Effort.LEAST

    def compares_with_base(self, params: Params) -> bool:
        """False only if a switch in `params` is known to keep the solve from reading the base world."""
        return True

    def tuned(self, params: Params) -> Self:
        """This model, prepared on the host for many solves near `params`."""
        return self.bare()

    # What users call.

    @property
    def kind(self) -> str:
        """The family's name, or "function" for a model made of one."""
        return self.info.kind or self._kind

    @property
    def scenarios(self) -> tuple[str, ...]:
        """The scenarios' names, or just "base" if there are none."""
        return tuple(self.info.scenarios) or ("base",)

    def scenario(self, name: str = "base") -> Params:
        """A scenario's parameters: the base, then its overrides, then any values set for the run.

        Args:
            name: One of `scenarios`, or "base".

        Returns:
            Parameters for `solve`.

        Example:
            >>> params = agjax.load("wa-grains").scenario("farm_cost")
            >>> float(params["supply_shift.farm_variable_inputs"])
            -0.01
        """
        overrides = self.overrides(name)
        with located(self.info.origin):
            with located(f"scenarios.{name}"):
                params = self.params.overridden(overrides)
            return params.set(self.info.pinned)

    def solve(self, params: Params | None = None) -> Result:
        """Solve one scenario. Works under `jit`, `vmap`, `grad` and `hessian`, and never warns or raises over numbers.

        Args:
            params: The scenario's parameters; by default, those of the scenario "base".

        Returns:
            The results, which are all NaN unless their `ok` is true.

        Example:
            >>> model = agjax.from_function(lambda p: {"revenue": 2 * p["price"]}, {"price": 300.0})
            >>> float(model.solve(model.params.set({"price": 350}))["revenue"])
            700.0
        """
        if params is None:
            params = self.scenario("base")
        self._require_own(params, "solve")
        self.require_solvable()
        result = _solve(self.bare(), params)
        if self.info.notice:
            return dataclasses.replace(result, notice=self.info.notice)
        return result

    def check(self, params: Params | None = None) -> list[Finding]:
        """Find everything that is wrong or doubtful, in the model's own terms.

        Args:
            params: The scenario's parameters; by default, those of the scenario "base".

        Returns:
            Findings, each with a `level` and a `message`. The list is empty if all is well.

        Example:
            >>> model = agjax.from_function(lambda p: {"y": p["share"]}, {"share": 1.5}, bounds={"share": (0, 1)})
            >>> model.check()[0].message
            'share is 1.5 but must be at most 1. Correct the value.'
        """
        if params is None:
            params = self.scenario("base")
        if refusal := self._refusal():
            return [Finding("error", refusal)]
        out_of_range = params.check() or self.params.check(as_base=True)
        return out_of_range + self._check(params)

    def with_options(
        self,
        *,
        scenarios: Mapping[str, Mapping[str, Any]] | None = None,
        uncertainty: Mapping[str, Any] | None = None,
        correlations: Sequence[tuple[str, str, float] | Mapping[str, Any]] | None = None,
        overrides: Mapping[str, Any] | None = None,
    ) -> Self:
        """Copy the model, with other scenarios, distributions or values for the run.

        Args:
            scenarios: Each scenario's overrides, by its name. They replace all of the model's own.
            uncertainty: Distributions by name or pattern, in place of the table [uncertainty].
            correlations: Each `(name, name, value)`, or a dict as in a file. They replace the model's own.
            overrides: Values set on top of every scenario, as `--set` does. They join any already set, and
                replace those of the same name.

        Returns:
            The copy. It shares this model's compiled code.

        Example:
            >>> model = agjax.from_function(lambda p: {"revenue": 2 * p["price"]}, {"price": 300.0})
            >>> model = model.with_options(scenarios={"slump": {"price": {"percent": -10}}})
            >>> float(model.scenario("slump")["price"])
            270.0
        """
        changes: dict[str, Any] = {}
        if scenarios is not None:
            changes["scenarios"] = {name: flat_overrides(values) for name, values in scenarios.items()}
        if uncertainty is not None:
            changes["uncertainty"] = uncertainty
        if correlations is not None:
            changes["correlations"] = tuple(map(read_correlation, correlations))
        if overrides is not None:
            changes["pinned"] = {**self.info.pinned, **flat_overrides(overrides)}
        model = self.with_info(**changes)
        model.pick_scenarios(None)  # so that a wrong name is found now
        return model

    def rebased(self, params: Params | Mapping[str, Any]) -> Self:
        """This model as if its file held other base values. Works under `jit`, `vmap` and `grad`.

        Args:
            params: The new base: all the parameters, or a dict of overrides as `Params.set` takes.

        Returns:
            A model whose scenarios apply on top of that base, and are measured from it.

        Example:
            >>> scenarios = {"rise": {"price": {"add": 50}}}
            >>> model = agjax.from_function(lambda p: {"y": p["price"]}, {"price": 300.0}, scenarios=scenarios)
            >>> float(model.rebased({"price": 200}).scenario("rise")["price"])
            250.0
        """
        base = self.params.set(params) if isinstance(params, Mapping) else params
        self._require_own(base, "rebased")
        return self.replace(params=base)

    def __repr__(self) -> str:
        title = f' "{self.info.title}"' if self.info.title else ""
        return f"<{self.kind} model{title}: {self.params.layout.size} parameters, {self.results.size} results>"

    # What analyses call.

    @property
    def results(self) -> Layout:
        """The names and periods of the results."""
        return self.legend.results

    def overrides(self, scenario: str) -> list[Override]:
        """What one scenario changes."""
        with located(self.info.origin):
            choose("scenario", scenario, dict.fromkeys([*self.scenarios, "base"]))
            with located(f"scenarios.{scenario}"):
                return read_overrides(self.params.layout, self.info.scenarios.get(scenario, {}), uncertain=True)

    def pick_scenarios(self, names: str | Sequence[str] | None) -> dict[str, Params]:
        """The parameters of one scenario, of several, or (given None) of all."""
        if isinstance(names, str):
            names = [names]
        return {name: self.scenario(name) for name in names or self.scenarios}

    def expecting(self, solves: int) -> AbstractContextManager[None]:
        """A block with about this many solves, or passes of a derivative. They decide how hard it is optimised."""
        return long_run(solves > _CHUNKS_IN_A_LONG_RUN * self._chunk)

    @property
    def is_slow(self) -> bool:
        """Whether one solve is work enough for a thread of its own."""
        return self._lockstep == 1

    def replace(self, **fields: Any) -> Self:
        """A copy with some fields changed."""
        model = object.__new__(type(self))  # equinox would hold on to a copy.copy for ever, as if half made
        vars(model).update(vars(self) | fields)
        return model

    def with_info(self, **changes: Any) -> Self:
        """A copy with some fields of its `info` changed."""
        return self.replace(info=dataclasses.replace(self.info, **changes))

    def bare(self) -> Self:
        """The mathematics alone, so that a new title or scenario never recompiles."""
        return self.replace(info=_NO_INFO)

    def smoothed(self, width: float) -> Self:
        """This model with its switches blended over a width; zero makes them hard."""
        return self.with_options(overrides={self.smoothing_parameter: width})

    def holding(self, params: Params, moved: Moved, values: Float[Array, " moved"]) -> tuple[Self, Params]:
        """This model and a scenario's parameters, with other values for what is `moved` in the two worlds."""
        base, params = moved.put(self.params, params, values)
        return self.replace(params=base), params

    def batch(self, params: Params, moved: Moved, of: Selection, draws: Float[Array, "moved draw"]) -> Batch:
        """Solve once for each column of `draws`, which holds values of what is `moved`."""
        values, ok, flags = self._batch(params, moved, of, draws)
        lower = moved.column("lower")
        upper = moved.column("upper")
        any_in_range = np.clip(0.0, lower, upper)
        undrawn_is_outside = _is_out_of_range(*self.holding(params, moved, any_in_range))
        drawn_is_outside = ((draws < lower[:, None]) | (draws > upper[:, None])).any(0)
        return Batch(values, ok, self.legend.in_order({OUT_OF_RANGE: undrawn_is_outside | drawn_is_outside, **flags}))

    def require_solvable(self) -> None:
        if refusal := self._refusal():
            with located(self.info.origin):
                raise InputError(refusal)

    def _require_own(self, params: Params, method: str) -> None:
        if not isinstance(params, Params):
            raise InputError(f"{method}() takes parameters from model.params or model.scenario(), changed with .set().")
        if params.layout != self.params.layout:
            raise InputError("these parameters belong to another model. Start from this model's params or scenario().")


def _is_out_of_range(model: Model, params: Params) -> Bool[Array, ""]:
    return params.out_of_range() | model.params.out_of_range(as_base=True)


@program()
def _solve(model: Model, params: Params) -> Result:
    """A family's outcome as a result. One that is not finite, where it must be, is a failure too."""
    outcome = model._solve(params)
    blocks = model.results.blocks
    arrays: dict[str, Array] = {
        block.key: jnp.asarray(outcome.arrays[block.key], float).reshape(block.shape) for block in blocks
    }
    is_finite = jnp.concatenate([jnp.isfinite(arrays[block.key]).ravel() | block.optional for block in blocks])
    ok = is_finite.all() & outcome.ok
    from_base = [model.params.arrays[block.key] for block in params.layout.blocks if block.read_from_base]
    flags = {OUT_OF_RANGE: if_ever(_is_out_of_range(model, params)), **outcome.flags}
    return Result(
        arrays=void_unless(ok, arrays, [*params.arrays.values(), *from_base]),
        layout=model.results,
        ok=ok,
        residual=jax.lax.stop_gradient(jnp.asarray(outcome.residual, float)),
        iterations=jnp.asarray(outcome.iterations),
        _failure=jnp.where(outcome.ok, Result.not_finite(jnp.argmin(is_finite)), outcome.failure),
        _period=jnp.where(outcome.ok, NEVER, outcome.period),
        _flags=model.legend.in_order(flags),
        _legend=model.legend,
    )
