"""From a description of an industry to a HerdModel."""

from collections.abc import Sequence

from agjax.core.info import Info
from agjax.core.legend import Legend
from agjax.core.slips import doubts_about, explained_by
from agjax.models.herd import results
from agjax.models.herd.caveats import FAILURES, FLAGS
from agjax.models.herd.costs import Adjustment, calibrate_costs, largest_moves
from agjax.models.herd.industry import Industry, build_industry
from agjax.models.herd.model import HerdModel
from agjax.models.herd.parameters import base_params, optional_keys
from agjax.models.herd.spec import HerdSpec
from agjax.models.herd.welfare import parties


def _headline(industry: Industry) -> tuple[str, ...]:
    accounts = ["net", *parties(industry)]
    overall = [f"{span}.{account}" for span in ("welfare", "welfare_year1") for account in accounts]
    by_zone = ["welfare.net.*"] if len(industry.zones) > 1 else []
    return (*overall, *by_zone)


def _basis(adjustments: tuple[Adjustment, ...]) -> tuple[str, ...]:
    moves = largest_moves(adjustments)
    return (f"calibrate_costs moved {moves}. agjax accounts lists every cost.",) if moves else ()


def build_herd(spec: HerdSpec, mentioned: Sequence[str]) -> HerdModel:
    """`mentioned` holds every name or pattern that is overridden or drawn."""
    industry, observed = build_industry(spec, optional_keys(mentioned))
    params = base_params(industry, spec)
    with explained_by(lambda: doubts_about(params)):
        adjustments = calibrate_costs(industry, observed, spec, params) if spec.calibrate_costs else ()
    legend = Legend(
        results=results.layout(industry, spec),
        failures=FAILURES,
        flags=FLAGS,
        periods=industry.period_labels,
        headline=_headline(industry),
        basis=_basis(adjustments),
    )
    calibrated = params.set({adjustment.name: adjustment.used for adjustment in adjustments})
    return HerdModel(calibrated, legend, Info(), industry, observed, adjustments)
