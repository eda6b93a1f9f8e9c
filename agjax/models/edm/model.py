"""The equilibrium displacement model."""

from collections import Counter
from collections.abc import Mapping
from typing import ClassVar, NamedTuple, Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float

from agjax.core.arrays import Array, without_derivatives
from agjax.core.compiling.program import program
from agjax.core.errors import Finding, listing
from agjax.core.gains import Gains
from agjax.core.layout import Selection
from agjax.core.legend import Flag, Outcome, Outcomes, if_ever
from agjax.core.model import Model
from agjax.core.params import Params
from agjax.core.worlds import Moved
from agjax.models.edm import caveats
from agjax.models.edm.appraisal.adoption import terms_beyond_the_years
from agjax.models.edm.appraisal.project import Appraisal
from agjax.models.edm.base_year import with_base_taxes
from agjax.models.edm.caveats import PATH_LOST, SINGULAR, SINGULAR_CHAIN, SINGULAR_YEAR, UNSETTLED, Evidence
from agjax.models.edm.chain import ValuedChain
from agjax.models.edm.economy import Columns, Economy
from agjax.models.edm.exact import exact_answer
from agjax.models.edm.holds import Regime
from agjax.models.edm.labels import LABELS
from agjax.models.edm.linear import Answer, Step, linear_answer, system_in_force
from agjax.models.edm.mentions import YEARLY
from agjax.models.edm.results import Results
from agjax.models.edm.setting import Setting, Year, read_setting
from agjax.models.edm.system import Changes, Solver
from agjax.solvers.linear.elimination import Plan, plan_elimination
from agjax.solvers.linear.pattern import Pattern
from agjax.solvers.linear.rows import stack, take_rows
from agjax.solvers.linear.sparse import Linear, solve_columns, solve_each

EXACT = "exact."
LINEARISATION_ERROR = "linearisation_error."

_FEW_PAIRS = 256  # of routes; each doubling beyond this halves a chunk of draws


class _Worked(NamedTuple):
    """A scenario, worked through as far as the model goes. The draws are on the last axis."""

    arrays: dict[str, Array]
    step: Step
    passed: dict[str, Bool[Array, "#draw"]]  # whether each way of failing was avoided, in the order that they arise
    flags: dict[Flag, Bool[Array, "#draw"]]

    @property
    def ok(self) -> Bool[Array, "#draw"]:
        return jnp.all(stack([passed[None] for passed in self.passed.values()]), 0)

    def also_raising(self, flags: dict[Flag, Array]) -> "_Worked":
        return self._replace(flags=self.flags | {flag: self.flags.get(flag, False) | flags[flag] for flag in flags})


class EdmModel(Model):
    """A value chain. Its linear answer comes first, with any appraisal, and then any exact one."""

    naming: Results = eqx.field(static=True)
    appraisal: Appraisal | None = eqx.field(static=True)
    exact_steps: int = eqx.field(static=True)  # or zero
    constants: dict[str, Array]
    _chain: ValuedChain | None = eqx.field(static=True)  # a bare model has none
    plan: Plan | None = None

    _kind: ClassVar[str] = "edm"
    _twins: ClassVar[str] = f"{YEARLY}."
    _chances: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "appraisal.success": ("npv", "bcr", "irr", "benefit", "present_value")
    }

    @property
    def economy(self) -> Economy:
        return self.naming.economy

    @property
    def chain(self) -> ValuedChain:
        """The chain with the file's own values, for the host."""
        assert self._chain is not None, "a bare model can only be solved"
        return self._chain

    def bare(self) -> Self:
        return super().bare().replace(_chain=None)

    @property
    def _chunk(self) -> int:  # type: ignore[override]
        """Few enough draws that the elimination's work array stays in cache."""
        draws = 128 if self.appraisal else 2048
        pairs_of_routes = len(self.economy.network.pairs) - len(self.economy.chain.pairs)
        return max(1, draws >> (pairs_of_routes // _FEW_PAIRS).bit_length())

    def _evidence(self, setting: Setting, changes: Changes, regime: Regime, bends: bool = False) -> Evidence:
        return Evidence(self.economy, *without_derivatives((setting, changes)), regime, bends)

    def _linear(self, answer: Answer, columns: Columns, raised: dict[Flag, Array] | None = None) -> _Worked:
        """`raised` are the answer's own caveats, if they are known already."""
        setting, step, gains = answer
        arrays = self.naming.arrays(setting, step.changes, step.regime, gains)
        seen = self._evidence(setting, step.changes, step.regime)
        flags: dict[Flag, Array] = {caveats.SEVERAL_RATES: np.zeros(1, bool)}
        flags |= raised or caveats.raised_by(seen)
        flags |= caveats.raised_by_sectors(seen)
        if not self.exact_steps:
            flags[caveats.LARGE_SHOCK] = caveats.is_large(seen, without_derivatives(arrays))
        passed = {SINGULAR_CHAIN: step.solved.ok, UNSETTLED: step.is_settled}
        return _Worked(arrays | self.naming.base_values(setting.base, columns), step, passed, flags)

    def _with_exact(self, worked: _Worked, columns: Columns, solve: Solver) -> _Worked:
        bends = self.economy.bends
        setting = read_setting(self.economy, columns, Year(), bends)
        exact = exact_answer(self.economy, setting, worked.step.regime, self.exact_steps, solve)
        in_levels = exact.changes._replace(activity=jnp.expm1(exact.changes.activity))
        arrays = dict(worked.arrays)
        for key, array in self.naming.arrays(setting, in_levels, exact.regime, exact.gains).items():
            arrays[EXACT + key] = array
            arrays[LINEARISATION_ERROR + key] = arrays[key] - array
        flags = caveats.raised_by(self._evidence(setting, exact.changes, exact.regime, bends))
        flags[caveats.LINEAR_IS_OUT] = caveats.is_linear_out(arrays["surplus"], arrays[f"{EXACT}surplus"])
        is_settled = worked.passed[UNSETTLED] & (exact.is_settled | ~exact.is_followed)
        passed = worked.passed | {UNSETTLED: is_settled, PATH_LOST: exact.is_followed}
        return worked._replace(arrays=arrays, passed=passed).also_raising(flags)

    def _appraised(self, appraisal: Appraisal, columns: Columns, draws: int, solve: Solver) -> _Worked:
        arrays, cases, has_several_rates = appraisal.evaluate(columns, draws, solve)

        def in_any(raised: Array, chosen: np.ndarray) -> Array:
            return jnp.any(appraisal.by_case(raised, draws) & chosen[:, None], 0)

        is_reported = appraisal.cases.levy == 0
        seen = self._evidence(cases.setting, cases.step.changes, cases.step.regime)
        flags = {flag: in_any(raised, is_reported) for flag, raised in caveats.raised_by(seen).items()}
        flags[caveats.LARGE_YEAR] = in_any(caveats.is_large_year(seen), is_reported & (appraisal.cases.year >= 0))
        flags[caveats.SEVERAL_RATES] = has_several_rates
        worked = self._linear(appraisal.in_full(cases, draws), columns, flags)
        passed = worked.passed | {SINGULAR_YEAR: jnp.all(appraisal.by_case(cases.ok, draws), 0)}
        return worked._replace(arrays=worked.arrays | arrays, passed=passed)

    def _worked(self, columns: Columns, draws: int, solve: Solver) -> _Worked:
        if self.appraisal:
            worked = self._appraised(self.appraisal, columns, draws, solve)
        else:
            worked = self._linear(linear_answer(self.economy, columns, Year(), solve), columns)
        return self._with_exact(worked, columns, solve) if self.exact_steps else worked

    def _solve(self, params: Params) -> Outcome:
        worked = self._worked(_one_column(self, params), 1, solve_each)
        solved = worked.step.solved
        assert isinstance(solved, Linear)
        codes = [self.legend.failure(name, solved.worst if name == SINGULAR_CHAIN else 0) for name in worked.passed]
        return Outcome(
            worked.arrays,
            ok=worked.ok[0],
            residual=solved.residual[0],
            failure=jnp.select([~passed for passed in worked.passed.values()], codes)[0],
            flags={flag: if_ever(raised) for flag, raised in worked.flags.items()},
        )

    def _matrix(self, params: Params) -> tuple[Pattern, Float[np.ndarray, " entry"]]:
        pattern, entries = _assembled(self.bare(), params)
        return pattern.value, np.asarray(entries)

    def tuned(self, params: Params) -> Self:
        return self.bare().replace(plan=plan_elimination(*self._matrix(params)))

    def _batch(self, params: Params, moved: Moved, of: Selection, draws: Array) -> Outcomes:
        if (plan := self.plan) is None:
            return super()._batch(params, moved, of, draws)
        count = draws.shape[1]
        in_scenario, in_base = moved.split(draws)
        columns = with_base_taxes(params.columns(moved.scenario, in_scenario), self.params.columns(moved.base, in_base))
        columns |= self.constants
        worked = self._worked(columns, count, lambda pattern, *rest: solve_columns(pattern, plan, *rest))
        total = worked.arrays["surplus"][-1]
        ok = jnp.broadcast_to(worked.ok & jnp.isfinite(total), count)
        by_block = [take_rows(worked.arrays[block.key].reshape(block.size, -1), rows) for block, _, rows in of.by_block]
        return Outcomes(jnp.where(ok, take_rows(stack(by_block), of.order_of_blocks), jnp.nan), ok, worked.flags)

    @property
    def _labels(self) -> Mapping[str, str]:  # type: ignore[override]
        """The surplus in a market with one curve is that of its sellers or of its buyers."""
        sides = Counter(market for _, market in self.chain.curve_keys)
        return LABELS | {
            f"surplus.{market}": LABELS["producer_surplus.*" if side == "supply" else "consumer_surplus.*"]
            for side, market in self.chain.curve_keys
            if sides[market] == 1
        }

    def _gains(self) -> Gains:
        """By region where there are regions, and otherwise by group or market. They are exact if the model is."""
        ledger = self.naming.ledger
        groups = [name for name in ledger.named("surplus") if name.removeprefix("surplus.") not in self.chain.markets]
        parties = ledger.partition(ledger.named("welfare") or groups)
        prefix = EXACT if self.exact_steps else ""
        return Gains(
            total=f"{prefix}surplus.total",
            parties=[prefix + name for name in parties],
            basis="in a year, if the research worked and everyone adopted it" if self.appraisal else "",
            better=prefix,
        )

    def _check(self, params: Params) -> list[Finding]:
        result = self.solve(params)
        findings = [
            Finding("invalid", f"{flag.message}.") for flag in self.legend.flags if flag.rejects and result.raised(flag)
        ]
        findings += [Finding("warning", message) for message in terms_beyond_the_years(params)]
        if not result.ok:
            pattern, entries = self._matrix(params)
            findings += self._singularity(np.asarray(pattern.dense(entries))) if np.isfinite(entries).all() else []
        return findings

    def _singularity(self, matrix: Float[np.ndarray, "unknown unknown"]) -> list[Finding]:
        """Name what the null space moves."""
        _, strength, directions = np.linalg.svd(matrix)
        null_space = directions[strength < 1e-10 * max(strength[0], 1.0)]
        if not len(null_space):
            return []
        markets = self.economy.chain.markets
        unknowns = self.economy.network.unknowns
        with_no_equation = [name for name, row in zip(markets, matrix, strict=False) if not row.any()]
        free = [f'the price and quantity of "{name}"' for name in with_no_equation]
        free = free or [unknowns[place] for place in np.flatnonzero(np.abs(null_space).max(0) > 1e-6)]
        rank = f" (The rank is {len(matrix) - len(null_space)} of {len(matrix)}.)"
        return [Finding("unsolvable", SINGULAR.format(listing(dict.fromkeys(free))) + rank)]


class _Held(eqx.Module):
    """Carries a pattern out of compiled code."""

    value: Pattern = eqx.field(static=True)


def _one_column(model: EdmModel, params: Params) -> dict[str, Array]:
    arrays = with_base_taxes(params.arrays, model.params.arrays)
    return {key: array[..., None] for key, array in arrays.items()} | without_derivatives(model.constants)


@program()
def _assembled(model: EdmModel, params: Params) -> tuple[_Held, Array]:
    setting = read_setting(model.economy, _one_column(model, params), Year())
    system = system_in_force(model.economy, setting, solve_each)
    return _Held(system.pattern), system.entries[:, 0]
