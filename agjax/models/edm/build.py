"""From a description of a value chain to an EdmModel."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from agjax.core.arrays import Array
from agjax.core.errors import InputError, located
from agjax.core.family import ModelFile
from agjax.core.info import Info
from agjax.core.layout import Block, Layout
from agjax.core.legend import Legend
from agjax.core.limits import within
from agjax.core.names import check_label, key_of
from agjax.core.params import Params
from agjax.core.slips import explained_by
from agjax.models.edm import caveats
from agjax.models.edm.accounts import Accounts, Key, settle
from agjax.models.edm.appraisal.project import Appraisal, build_appraisal
from agjax.models.edm.chain import ValuedChain, build_chain
from agjax.models.edm.constants import GIVING_WAY, STATED, UNIT_PRICE, WORTH
from agjax.models.edm.economy import Economy
from agjax.models.edm.features import Features, build_features
from agjax.models.edm.ledger import build_ledger
from agjax.models.edm.mentions import DORMANT, YEARLY, Mentions
from agjax.models.edm.model import EXACT, LINEARISATION_ERROR, EdmModel
from agjax.models.edm.network import build_network
from agjax.models.edm.parameters import (
    Entry,
    OptionalParameters,
    base_parameters,
    doubts_about_taxes,
    money_per_unit,
    trusting_tables,
)
from agjax.models.edm.rebalancing import Rebalancing
from agjax.models.edm.results import Results
from agjax.models.edm.spec import EdmSpec
from agjax.models.edm.trade import Trade, read_trade
from agjax.models.edm.welfare import parties_of

_FEW_MARKETS = 12  # whose prices and quantities fit in a summary


def _check_names(spec: EdmSpec) -> None:
    within("markets", len(spec.markets), "Merge small markets.")
    for table in ("markets", "groups"):
        with located(table):
            for name in getattr(spec, table):
                check_label(name, reserved=["total"])


def _accounts(spec: EdmSpec, trade: Trade, mentions: Mentions) -> tuple[Accounts, list[Key]]:
    """The accounts, and the values in them that are parameters.

    A pattern picks among the values that the file states. A remainder that is named in full counts as stated.
    """
    accounts = settle(spec, trade)
    totals = [key for key in accounts.values if key[0] in ("value", "production", "consumption")]
    remainders = {key for key, _ in accounts.remainders}
    named = [key for key in totals if key in remainders and mentions.spells_out(".".join(key))]
    if named:
        accounts = settle(spec, trade, also_stated={key: accounts.values[key] for key in named})
    stated = [key for key in totals if key not in remainders or key in named]
    settable = [key for key in stated if mentions.has(".".join(key))]
    return accounts, settable or [key for key in stated if mentions.has_key(key[0])]


class _Built(NamedTuple):
    economy: Economy
    chain: ValuedChain
    constants: dict[str, Array]
    entries: list[Entry]


def _constants(spec: EdmSpec, chain: ValuedChain, features: Features, rebalancing: Rebalancing) -> dict[str, Array]:
    prices = (spec.markets[name].price for name in features.wedged)
    constants = {
        STATED: rebalancing.stated,
        WORTH: np.array([money_per_unit(chain, key) for key in rebalancing.entry]),
        GIVING_WAY: rebalancing.giving_way,
        UNIT_PRICE: np.array([price for price in prices if price]),
    }
    return {key: values.astype(float).reshape(-1, 1) for key, values in constants.items() if values.size}


def _economy(spec: EdmSpec, trade: Trade, mentions: Mentions) -> _Built:
    accounts, settable = _accounts(spec, trade, mentions)
    chain = build_chain(spec, trade, accounts)
    features = build_features(chain, spec, mentions)
    network = build_network(chain, features, spec, mentions)
    if len(network.taxed) or mentions.has_key("selling_power_change", "buying_power_change"):
        # A deadweight loss can be smaller than the money that a gap from rounding would lose.
        chain = replace(chain, accounts=Rebalancing(accounts).exactly_balanced())
    optional = OptionalParameters(chain, features, network, spec, mentions)
    optional.add_values(settable)
    rebalancing = Rebalancing(chain.accounts, settable, [network.wedges[row].tax_name for row in network.taxed])
    economy = Economy(
        chain=chain.without_numbers(),
        features=features.without_numbers(),
        network=network,
        resettling=rebalancing.resettling(),
        rows=optional.rows,
        bends=spec.curves != "linear",
    )
    entries = base_parameters(chain, spec) + optional.entries
    return _Built(economy, chain, _constants(spec, chain, features, rebalancing), entries)


def _refuse_misplaced_years(spec: EdmSpec, layout: Layout, mentions: Mentions) -> None:
    """Years belong to an appraisal, and a shock has them only under its yearly name."""
    if spec.appraisal is None:
        for name, market in spec.markets.items():
            if (market.supply_growth, market.demand_growth) != (None, None):
                raise InputError(f"markets.{name}: growth is for the years of an [appraisal]. Add one, or remove it.")
        if mentions.yearly:
            raise InputError(f'"{YEARLY}.{mentions.yearly[0]}" is for the years of an [appraisal]. Add one.')
        return
    for pattern in mentions.patterns:
        name, _, span = pattern.rpartition(".")
        is_by_year = span == "*" or span.replace(":", "").isdigit()
        if is_by_year and name in layout.rows and pattern not in layout.rows:
            meant = name if span == "*" else pattern
            raise InputError(f'"{name}" is one number. For its values in single years, write "{YEARLY}.{meant}".')


def _with_twins(blocks: Sequence[Block]) -> list[Block]:
    twins = [
        replace(block, key=prefix + block.key, names=tuple(prefix + name for name in block.names))
        for prefix in (EXACT, LINEARISATION_ERROR)
        for block in blocks
    ]
    return [*blocks, *twins]


def _likely_to_profit(spec: EdmSpec, economy: Economy, mentions: Mentions) -> set[str]:
    """The profits of sectors with market power, or that sell where both a price and a quantity may be held."""

    def is_held_twice(market: str) -> bool:
        has_floor = any(mentions.has(f"{key}.{market}") for key in ("min_price", "fixed_price"))
        has_quota = any(mentions.has(f"{key}.{market}") for key in ("max_quantity", "fixed_quantity", "quota_rent"))
        return has_floor and (has_quota or spec.markets[market].quota_rent is not None)

    sectors = {power.sector for power in economy.features.powers}
    sectors |= {name for name, sector in spec.sectors.items() if any(map(is_held_twice, sector.outputs))}
    return {f"profit.{name}" for name in sectors}


def _headline(spec: EdmSpec, results: Results, appraisal: Appraisal | None, mentions: Mentions) -> list[str]:
    groups = [f"surplus.{group}" for group in spec.groups]
    regions = results.ledger.named("welfare")
    gainers = ["surplus.total", *(regions + groups or ["surplus.*"])]
    profiting = _likely_to_profit(spec, results.economy, mentions)
    others = [name for name in parties_of(results.economy).names if key_of(name) != "profit" or name in profiting]
    if spec.trade:
        others = ["producer_surplus.*", "consumer_surplus.*", *(name for name in others if key_of(name) != "rent")]
        others += ["rent.*"] * results.economy.has("max_trade", "fixed_price", "price_transmission")
    unsaid = [name for name in results.ledger.partition(regions or groups) if "surplus" in key_of(name)]
    headline = [*gainers, *unsaid, *others]
    if spec.exact:
        headline += [prefix + name for prefix in (EXACT, LINEARISATION_ERROR) for name in gainers]
    if appraisal:
        headline = ["npv.total", "npv.*", "bcr.*", "irr.*", *(["present_value.*"] if regions else []), *headline]
    if len(spec.markets) <= _FEW_MARKETS:
        headline += ["price.*", "quantity.*"]
    return headline


def build_edm(spec: EdmSpec, file: ModelFile) -> EdmModel:
    _check_names(spec)
    mentions = Mentions(file.mentioned)
    trade, scenarios = read_trade(spec, file)
    with explained_by(lambda: doubts_about_taxes(spec)):
        economy, chain, constants, entries = _economy(spec, trade, mentions)
    layout = Params.build(entries, DORMANT).layout
    _refuse_misplaced_years(spec, layout, mentions)

    results = Results(economy, build_ledger(economy, spec))
    blocks = (_with_twins(results.blocks) if spec.exact else results.blocks) + results.base_blocks
    appraisal = None
    if spec.appraisal:
        with located("appraisal"):
            appraisal, terms = build_appraisal(economy, spec, spec.appraisal, results.ledger, layout, mentions)
        entries += terms
        blocks += appraisal.blocks

    legend = Legend(
        Layout("result", tuple(blocks)),
        failures=caveats.failures(economy.network.unknowns),
        flags=tuple(caveats.flags(economy, is_exact=spec.exact, is_appraised=appraisal is not None)),
        headline=tuple(_headline(spec, results, appraisal, mentions)),
    )
    exact_steps = max(1, spec.exact_steps) if spec.exact else 0
    params = trusting_tables(Params.build(entries, DORMANT), trade, scenarios)
    return EdmModel(params, legend, Info(scenarios=scenarios), results, appraisal, exact_steps, constants, chain)
