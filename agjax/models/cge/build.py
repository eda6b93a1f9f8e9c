"""From a description of an economy and its tables to a CgeModel."""

from collections.abc import Sequence

import numpy as np

from agjax.core.errors import InputError, located
from agjax.core.family import ModelFile
from agjax.core.info import Info
from agjax.core.layout import Block, Layout, Selection
from agjax.core.legend import Legend
from agjax.core.names import dotted, flatten, key_of
from agjax.core.periods import period_range
from agjax.models.cge.caveats import FLAGS, failures
from agjax.models.cge.closure import Closure
from agjax.models.cge.data.basin import base_water
from agjax.models.cge.data.calibration import Economy, build_economy
from agjax.models.cge.data.reading import read_database
from agjax.models.cge.exogenous import OPTIONAL
from agjax.models.cge.model import CgeModel
from agjax.models.cge.parameters import base_params, growth_rates
from agjax.models.cge.spec import CgeSpec
from agjax.models.cge.swaps import build_closure, in_words

_MOST_INDUSTRIES_IN_A_SUMMARY = 12


def _mentioned(spec: CgeSpec, file: ModelFile) -> list[str]:
    """The keys of the optional parameters that anything names."""
    freed = [swap.free for swap in (*spec.swaps, *spec.forecasts)]
    growing = flatten(spec.dynamics.growth) if spec.dynamics else {}
    keys = set(map(key_of, [*file.mentioned, *freed, *growing]))
    return [key for key in OPTIONAL if key in keys]


def _refuse_impossible(economy: Economy) -> None:
    if economy.is_closed and economy.numeraire == "exchange_rate":
        raise InputError("numeraire: an economy with no trade has no exchange rate. Choose cpi or a factor.")
    if economy.numeraire in economy.factors and not economy.payments[economy.numeraire].any():
        raise InputError(f"numeraire: no industry hires {economy.numeraire}. Choose another.")
    if economy.capital and not economy.invests:
        raise InputError("dynamics: capital cannot grow, since the tables have no investment. List its account.")
    if not economy.spending[:, economy.users.households].any():
        raise InputError("accounts.households: they buy nothing. Check which accounts are listed there.")


def _results(closure: Closure) -> Layout:
    economy = closure.economy
    blocks = {key: measure.grid.block(economy.years) for key, measure in closure.measures.items()}
    units = closure.free.column("unit").tolist()
    blocks["solved"] = Block.of("solved", closure.free.labels, economy.years, unit=units)
    if economy.years:
        valued = [blocks[key] for key in ("real_gdp_change", "welfare", "buyback_cost") if key in blocks]
        blocks["npv"] = Block.of("npv", [name for block in valued for name in block.names], unit=economy.unit)
    return Layout("result", tuple(blocks.values()))


def _headline(economy: Economy, results: Layout) -> Sequence[str]:
    data = economy.data
    wide = list(economy.places)[len(data.regions) :] or list(economy.places)
    names = dotted(["gdp", "consumption", "welfare"], wide)
    if economy.water:
        names += dotted(["water_price"], economy.water.groups[:1])
    if len(data.regions) == 1:
        groups = list(economy.sectors)[len(data.industries) :]
        names += dotted(["output"], wide[-1:], groups or data.industries[:_MOST_INDUSTRIES_IN_A_SUMMARY])
    return tuple(name for name in names if name in results.rows)


def build_cge(spec: CgeSpec, file: ModelFile) -> CgeModel:
    data, tables = read_database(spec, file)
    with located("dynamics.years"):
        years = tuple(map(str, period_range(*spec.dynamics.years))) if spec.dynamics else ()
    economy = build_economy(spec, data, years, _mentioned(spec, file))
    _refuse_impossible(economy)
    with located("water"):
        water = base_water(spec.water, data) if spec.water else None
    closure, targets = build_closure(economy, water, spec)
    results = _results(closure)
    legend = Legend(
        results=results,
        failures=failures(closure),
        flags=FLAGS,
        periods=years,
        headline=_headline(economy, results),
        basis=(*in_words(economy, spec), *data.notes),
    )
    params = base_params(economy, spec, targets, file)
    growing = [place for rate in growth_rates(params.layout, spec) for place in rate.chosen.index[rate.amount != 0]]
    return CgeModel(params, legend, Info(), closure, Selection(params.layout, np.array(growing, int)), tables, water)
