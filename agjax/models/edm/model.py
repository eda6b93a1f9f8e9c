"""The equilibrium displacement model."""

from typing import ClassVar, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from agjax.core.errors import Finding, listing
from agjax.core.model import Batch, Info, Model
from agjax.core.names import Block, Layout, Selection
from agjax.core.params import Params
from agjax.core.result import Flag, Legend, Outcome
from agjax.core.static import Array
from agjax.models.edm import curvature
from agjax.models.edm.chain import base_params, build_chain
from agjax.models.edm.spec import EdmSpec
from agjax.models.edm.system import Inputs, System, stack
from agjax.models.edm.welfare import Ledger, build_ledger, producer_surplus
from agjax.solvers.sparse import Plan, plan_elimination, solve_columns, solve_pivoted

_SINGULAR = (
    "the equations are singular, so nothing pins down {}. This happens when too many elasticities are 0 or inf, "
    "as with fixed proportions between two fixed supplies. Make one of them finite and non-zero."
)


class EdmModel(Model):
    system: System = eqx.field(static=True)
    ledger: Ledger = eqx.field(static=True)
    plan: Plan | None = None

    kind: ClassVar[str] = "edm"
    _chunk: ClassVar[int] = 2048  # the work array then stays in cache

    def _results(self, given: Inputs, solution: Array) -> tuple[dict[str, Array], Array]:
        chain = self.system.chain
        change = self.system.changes(given, solution)
        value = (chain.curve_sign * chain.curve_value)[:, None]
        gains = producer_surplus(value, change.price[chain.curve_market], change.curve, given.shift)
        arrays = {
            "price": 100 * change.price,
            "quantity": 100 * change.quantity,
            "activity": 100 * change.activity,
            "surplus": self.ledger.add_up(gains),
        }
        impossible = (jnp.minimum(change.price, change.quantity) < -1).any(0, keepdims=True)
        return arrays, stack([curvature.broken(chain, given.pair), impossible])

    def _solve(self, params: Params) -> Outcome:
        given = _inputs(params)
        entries, rhs = self.system.assemble(given)
        solved = solve_pivoted(self.system.pattern, entries[:, 0], rhs[:, 0])
        arrays, flags = self._results(given, solved.value[:, None])
        return Outcome(arrays, solved.ok, solved.residual, solved.worst, flags=jnp.where(flags[:, 0], 0, -1))

    def tuned(self, params: Params) -> Self:
        entries = np.asarray(_entries(self.system, params))
        return self.bare().replace(plan=plan_elimination(self.system.pattern, entries))

    def _batch(self, params: Params, wrt: Selection, of: Selection, draws: Array) -> Batch:
        if self.plan is None:
            return super()._batch(params, wrt, of, draws)
        given = Inputs.read(params.columns(wrt, draws))
        solution, ok = solve_columns(self.system.pattern, self.plan, *self.system.assemble(given))
        arrays, flags = self._results(given, solution)
        count = draws.shape[1]
        ok = jnp.broadcast_to(ok & jnp.isfinite(arrays["surplus"][-1]), count)
        values = stack([arrays[block.key] for block in self.results.blocks])[of.index]
        return Batch(jnp.where(ok, values, jnp.nan), ok, jnp.broadcast_to(flags, (len(flags), count)))

    def _check(self, params: Params) -> list[Finding]:
        chain = self.system.chain
        result = self.solve(params)
        findings = [
            Finding("invalid", f"{curvature.describe(side)}. Bring the odd pairs closer to zero.")
            for side, flag in zip(curvature.tested_sides(chain), np.asarray(result._flags)[1:], strict=False)
            if flag >= 0
        ]
        if not result.ok:
            matrix = np.asarray(self.system.pattern.dense(_entries(self.system, params)))
            findings += _singularity(self.system, matrix) if np.isfinite(matrix).all() else []
        return findings


def _inputs(params: Params) -> Inputs:
    return Inputs.read({key: array[:, None] for key, array in params.arrays.items()})


@jax.jit(static_argnums=0)
def _entries(system: System, params: Params) -> Array:
    return system.assemble(_inputs(params))[0][:, 0]


def _unknowns(system: System) -> list[str]:
    chain = system.chain
    return [f'the price of "{m}"' for m in chain.markets] + [f'the activity of "{s}"' for s in chain.sectors]


def _singularity(system: System, matrix: np.ndarray) -> list[Finding]:
    """Name what the null space moves."""
    _, strength, directions = np.linalg.svd(matrix)
    null = directions[strength < 1e-10 * max(strength[0], 1.0)]
    if not len(null):
        return []
    names = _unknowns(system)
    empty = np.flatnonzero(~matrix[: len(system.chain.markets)].any(1)).tolist()
    free = [f'the price and quantity of "{system.chain.markets[m]}"' for m in empty]
    free = free or [names[i] for i in np.flatnonzero(np.abs(null).max(0) > 1e-6)]
    rank = f" (The rank is {len(matrix) - len(null)} of {len(matrix)}.)"
    return [Finding("unsolvable", _SINGULAR.format(listing(free)) + rank)]


def build_edm(spec: EdmSpec) -> EdmModel:
    chain = build_chain(spec)
    system, ledger = System(chain), build_ledger(chain)
    changes = (("price", chain.markets), ("quantity", chain.markets), ("activity", chain.sectors))
    blocks = (*(Block.of(key, labels, unit="%") for key, labels in changes), ledger.block)
    flags = [Flag(curvature.describe(side), rejects=True) for side in curvature.tested_sides(chain)]
    flags.append(Flag("a price or a quantity falls by more than 100%: the shock is too large for a linear model"))
    gainers = [f"surplus.{group}" for group in chain.groups] or ["surplus.*"]
    legend = Legend(
        results=Layout("result", blocks),
        failures=tuple(_SINGULAR.format(unknown) for unknown in _unknowns(system)),
        flags=tuple(flags),
        headline=("surplus.total", *gainers, *(["price.*", "quantity.*"] if len(chain.markets) <= 12 else [])),
    )
    return EdmModel(base_params(chain, spec), legend, Info(), system, ledger)
