"""Equilibrium displacement models of value chains."""

from pathlib import Path

from agjax.core.family import Family
from agjax.models.edm.build import build_edm
from agjax.models.edm.model import EdmModel
from agjax.models.edm.picture import illustration
from agjax.models.edm.spec import EdmSpec


def _welfare(model: EdmModel) -> list[str]:
    gains = model._gains()
    return [gains.total, *gains.parties]


def _is_telling(name: str) -> bool:
    """The total hardly depends on the elasticities."""
    return not name.endswith("surplus.total")


FAMILY = Family(
    kind="edm",
    spec=EdmSpec,
    build=build_edm,
    starter=Path(__file__).with_name("starter.toml"),
    picture=illustration,
    welfare=_welfare,
    is_telling=_is_telling,
)
