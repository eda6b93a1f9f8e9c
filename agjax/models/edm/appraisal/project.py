"""Investment appraisal: from one year's surplus to the return on a research project.

Each year is a case for the linear model to solve. Where anything but the research moves the markets, each year is
solved without the research too. Further cases give the incidence of a levy, and the last is the scenario itself, so
that the model is compiled only once.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float, Int

from agjax.core.arrays import Array, Tree
from agjax.core.errors import InputError, choose
from agjax.core.layout import Block, Layout
from agjax.core.periods import period_range
from agjax.core.proportions import RATE, SHARE
from agjax.core.static import Static
from agjax.models.edm.appraisal import adoption, returns
from agjax.models.edm.appraisal.adoption import Adopters, adopted, build_adopters
from agjax.models.edm.appraisal.years import Changing, build_changing
from agjax.models.edm.chain import BUYS, SELLS
from agjax.models.edm.constants import STATED
from agjax.models.edm.economy import Columns, Economy
from agjax.models.edm.ledger import Ledger, party_names
from agjax.models.edm.linear import Answer, linear_answer
from agjax.models.edm.mentions import Mentions
from agjax.models.edm.network import Kind
from agjax.models.edm.parameters import Entry
from agjax.models.edm.setting import Year, curve_elasticities
from agjax.models.edm.shocks import HORIZONTAL, Adoption
from agjax.models.edm.spec import AppraisalSpec, EdmSpec
from agjax.models.edm.system import Solver
from agjax.solvers.linear.rows import take_rows

_BOUNDS = {
    "discount_rate": (-0.99, np.inf),
    **{term: bounds for term, bounds in adoption.BOUNDS.items() if term in AppraisalSpec.model_fields},
    "success": (0, 1),
    "levy_share": (0, 1),
    "half_life": (1e-6, np.inf),
}
_PROPORTIONS = {"discount_rate": RATE, "success": SHARE, "levy_share": SHARE, **adoption.PROPORTIONS}
_PROBE = 1e-3  # gains are quadratic in a levy, so a central difference of any size gives its incidence
_LONG_RUN = -1  # in place of a year


class Cases(NamedTuple):
    """The years with the research, then any without it, then any for the levy, and then the scenario in full."""

    year: Int[np.ndarray, " case"]
    has_research: Float[np.ndarray, " case"]
    levy: Float[np.ndarray, " case"]  # as a share of the base price


class Appraised(NamedTuple):
    arrays: dict[str, Array]
    cases: Answer  # with a column for each case and draw
    has_several_rates: Bool[Array, " _draw"]


@dataclass(frozen=True, eq=False, repr=False)
class Appraisal(Static):
    economy: Economy
    years: Sequence[str]
    adopters: Adopters
    changing: Changing
    judged: Ledger  # the total, and any payers
    regions: Ledger
    levied: int | None  # a wedge
    moves_without_research: bool
    incidence_varies: bool  # from year to year, through growth or values for single years

    @property
    def blocks(self) -> list[Block]:
        unit = self.economy.chain.unit
        who = list(self.judged.lines)
        names = ("adoption", *(f"adoption.{label}" for label in self.adopters.labels))
        blocks = [
            Block.of("npv", who, unit=unit),
            Block.of("bcr", who, optional=True),
            Block.of("irr", who, unit="%", optional=True),
            *(Block.of(key, who, self.years, unit=unit) for key in ("benefit", "cost")),
            Block("adoption", names, self.years, unit="share"),
            Block.of("present_value", self.regions.lines, unit=unit),
        ]
        return [block for block in blocks if block.names]

    @cached_property
    def cases(self) -> Cases:
        years = range(len(self.years))
        cases = [(year, 1.0, 0.0) for year in years]
        if self.moves_without_research:
            cases += [(year, 0.0, 0.0) for year in years]
        if self.levied is not None:
            levy_years = years if self.incidence_varies else [_LONG_RUN]
            cases += [(year, 0.0, levy) for levy in (_PROBE, -_PROBE) for year in levy_years]
        cases.append((_LONG_RUN, 1.0, 0.0))
        return Cases(*map(np.array, zip(*cases, strict=True)))

    def by_case(self, array: Array, draws: int) -> Array:
        """From a column for each case and draw, or one for all, to an axis for each."""
        count = len(self.cases.year)
        return jnp.broadcast_to(array, (*array.shape[:-1], count * draws)).reshape(*array.shape[:-1], count, draws)

    def _as_columns(self, array: Float[Array, " _row #case #draw"], draws: int) -> Array:
        """The reverse of `by_case`."""
        if array.shape[1:] == (1, 1):
            return array[:, 0]
        count = len(self.cases.year)
        return jnp.broadcast_to(array, (len(array), count, draws)).reshape(len(array), count * draws)

    def _adoption(self, timing: adoption.Timing, draws: int) -> Adoption:
        def shares(later_by: Array | float, adopter: np.ndarray) -> Array:
            years = self.cases.year[None, :, None] - later_by
            is_long_run = (self.cases.year == _LONG_RUN)[:, None]
            by_adopter = jnp.where(is_long_run, 1.0, adopted(timing, self.adopters.is_logistic, years))
            columns = self._as_columns(by_adopter * self.cases.has_research[:, None], draws)
            return columns[adopter] if self.adopters.labels else columns

        return Adoption(
            by_curve=shares(0.0, self.adopters.of_curve),
            of_spillovers=shares(timing.spillover_delay[:, None], self.adopters.of_curve),
            by_input=shares(0.0, self.adopters.of_input),
        )

    def _year(self, columns: Columns, timing: adoption.Timing, draws: int) -> Year:
        """Growth is split into the curves' average, which only scales the gains, and each one's departure from it."""
        year = Year(self._adoption(timing, draws))
        if self.economy.features.powers or self.economy.has(*HORIZONTAL):
            year = year._replace(long_run=self._as_columns(curve_elasticities(columns)[:, None], draws))
        if self.levied is not None:
            is_levied = np.arange(len(self.economy.network.wedges)) == self.levied
            year = year._replace(levy=self._as_columns(np.outer(is_levied, self.cases.levy)[:, :, None], draws))
        if (sizes := self.changing.sizes(self.economy, columns, self.cases.year)) is not None:
            by_curve = self._as_columns(sizes, draws)
            value = take_rows(columns[STATED], self.economy.resettling.entries(self.economy.chain.curve_keys))
            common = jnp.average(by_curve, axis=0, weights=value[:, 0], keepdims=True)
            year = year._replace(common_growth=common, growth=by_curve / common)
        return year

    def _benefits(self, ledger: Ledger, gains: Array, success: Array, draws: int) -> Float[Array, "line year draw"]:
        """The expected gain from the research in each year."""
        by_case = self.by_case(ledger.add_up(gains), draws)
        count = len(self.years)
        without_research = by_case[:, count : 2 * count] if self.moves_without_research else 0.0
        return success * (by_case[:, :count] - without_research)

    def _share_borne(self, answer: Answer, draws: int) -> Float[Array, "_payers _year _draw"]:
        """What the payers lose for each unit of money that a small levy raises."""
        if self.levied is None:
            return np.ones((len(self.judged.lines) - 1, 1, 1))
        with_levy = np.flatnonzero(self.cases.levy > 0)
        with_subsidy = np.flatnonzero(self.cases.levy < 0)
        gains = self.by_case(self.judged.add_up(answer.gains), draws)[1:]
        quantity = 1 + answer.step.changes.wedge[self.levied]
        sales = self.by_case(answer.setting.base.wedge_size[self.levied] * quantity, draws)
        raised = _PROBE * (sales[with_levy] + sales[with_subsidy])
        return (gains[:, with_subsidy] - gains[:, with_levy]) / raised

    def in_full(self, cases: Tree, draws: int) -> Tree:
        """Arrays with a column for each case and draw, cut down to the last case."""

        def last(leaf: Any) -> Any:
            is_by_case = isinstance(leaf, jax.Array | np.ndarray) and leaf.shape[-1:] > (1,)
            return leaf[..., -draws:] if is_by_case else leaf

        return jax.tree.map(last, cases)

    def evaluate(self, columns: Columns, draws: int, solve: Solver) -> Appraised:
        terms: Mapping[str, Array] = dict(zip(_BOUNDS, columns["appraisal"], strict=True))
        timing = self.adopters.timing(columns, terms)
        years_in_use = jnp.maximum(self.cases.year[:, None] - terms["lag"], 0)
        has_short_run = (self.cases.year != _LONG_RUN) & (self.cases.levy == 0)
        gap_left = has_short_run[:, None] * 0.5 ** (years_in_use / terms["half_life"])
        cases = self.changing.cases(columns, self.cases.year, gap_left)
        year = self._year(columns, timing, draws)
        answer = linear_answer(self.economy, {key: self._as_columns(cases[key], draws) for key in cases}, year, solve)

        gains = answer.gains * year.common_growth
        benefit = self._benefits(self.judged, gains, terms["success"], draws)
        whole_cost = columns["appraisal.cost"]
        payers_cost = whole_cost * terms["levy_share"] * self._share_borne(answer, draws)
        cost = jnp.concatenate([jnp.broadcast_to(whole_cost, (1, *payers_cost.shape[1:])), payers_cost])
        worth = returns.present_value(benefit, terms["discount_rate"])
        outlay = returns.present_value(cost, terms["discount_rate"])
        arrays = {
            "npv": worth - outlay,
            "bcr": jnp.where(outlay > 0, worth / jnp.where(outlay > 0, outlay, 1.0), jnp.nan),
            "irr": 100 * returns.internal_rate(jnp.moveaxis(benefit - cost, 1, 0)),
            "benefit": benefit,
            "cost": cost,
            "adoption": adopted(timing, self.adopters.is_logistic, np.arange(len(self.years))[None, :, None] * 1.0),
        }
        if self.regions.lines:
            of_regions = self._benefits(self.regions, gains, terms["success"], draws)
            arrays["present_value"] = returns.present_value(of_regions, terms["discount_rate"])
        return Appraised(arrays, answer, returns.changes_sign_twice(benefit - cost))


def _sellers(economy: Economy, market: str) -> list[int]:
    """The parties who sell in a market: its supply curve or, if it has none, all who supply its sectors."""
    chain = economy.chain
    if (curve := chain.curve(market, SELLS)) is not None:
        return [curve]
    markets = {chain.market_number[market]}
    sectors: set[int] = set()
    while (
        makers := set(chain.flow_sector[np.isin(chain.flow_market, [*markets]) & (chain.flow_sign == SELLS)]) - sectors
    ):
        sectors |= makers
        markets |= set(chain.flow_market[np.isin(chain.flow_sector, [*makers]) & (chain.flow_sign == BUYS)])
    upstream = {f"producer_surplus.{chain.markets[market]}" for market in markets}
    upstream |= {f"profit.{chain.sectors[sector]}" for sector in sectors}
    return [party for party, name in enumerate(party_names(economy)) if name in upstream]


def _judged(economy: Economy, appraisal: AppraisalSpec, ledger: Ledger) -> Ledger:
    lines = {"total": ledger.lines["surplus.total"]}
    if appraisal.payers is not None:
        named = {name.removeprefix("surplus."): line for name, line in ledger.lines.items() if name != "surplus.total"}
        lines["payers"] = named[choose("group or market with a surplus", appraisal.payers, named)]
    elif appraisal.levy is not None:
        lines["payers"] = _sellers(economy, appraisal.levy)
    return Ledger(lines)


def build_appraisal(
    economy: Economy, spec: EdmSpec, appraisal: AppraisalSpec, ledger: Ledger, layout: Layout, mentions: Mentions
) -> tuple[Appraisal, list[Entry]]:
    """`layout` holds the chain's own parameters."""
    years = tuple(map(str, period_range(*appraisal.years)))
    if len(appraisal.cost) > len(years):
        raise InputError(f"cost has {len(appraisal.cost)} entries for {len(years)} years. Lengthen years.")
    levied = None
    if appraisal.levy is not None:
        choose("market", appraisal.levy, economy.chain.markets)
        levied = [wedge.label for wedge in economy.network.of_kind(Kind.MARKET)].index(appraisal.levy)
    changing, of_years = build_changing(economy, spec, appraisal, years, layout, mentions)
    adopters, of_adopters = build_adopters(economy, spec, appraisal, mentions)

    lower, upper = np.array(list(_BOUNDS.values())).T
    terms = Block.of("appraisal", _BOUNDS, lower=lower, upper=upper, proportion=tuple(map(_PROPORTIONS.get, _BOUNDS)))
    cost = np.pad(appraisal.cost, (0, len(years) - len(appraisal.cost)))
    entries: list[Entry] = [
        (terms, [getattr(appraisal, key) for key in _BOUNDS]),
        (Block("appraisal.cost", ("appraisal.cost",), years, lower=0.0), cost),
    ]
    built = Appraisal(
        economy=economy,
        years=years,
        adopters=adopters,
        changing=changing,
        judged=_judged(economy, appraisal, ledger),
        regions=Ledger({name.removeprefix("welfare."): ledger.lines[name] for name in ledger.named("welfare")}),
        levied=levied,
        moves_without_research=economy.has_policy or economy.has("income_growth") or bool(len(changing.own_growth)),
        incidence_varies=any(block.key != "short_run" for block, _ in of_years),
    )
    return built, entries + of_years + of_adopters
