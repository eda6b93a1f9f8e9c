"""Regional general equilibrium, with water and years."""

from pathlib import Path

from agjax.core.family import Family
from agjax.models.cge.build import build_cge
from agjax.models.cge.draft import draft
from agjax.models.cge.model import CgeModel
from agjax.models.cge.picture import illustration
from agjax.models.cge.spec import CgeSpec


def _welfare(model: CgeModel) -> list[str]:
    """Present values if there are years; otherwise each household's in one region, or each region's in several."""
    names = model.results.names
    if model.legend.periods:
        key = "npv.welfare"
    elif "welfare" in names:
        key = "household_welfare"
    else:
        key = "welfare"
    return [name for name in names if name.startswith(key)] or ["welfare"]


FAMILY = Family(
    kind="cge",
    spec=CgeSpec,
    build=build_cge,
    starter=Path(__file__).with_name("starter.toml"),
    picture=illustration,
    welfare=_welfare,
    draft=draft,
)
