"""Econometric systems of equations."""

from pathlib import Path

from agjax.core.family import Family, ModelFile
from agjax.models.equations.build import build_equations
from agjax.models.equations.model import EquationsModel
from agjax.models.equations.reading import read_context
from agjax.models.equations.spec import EquationsSpec


def _build(spec: EquationsSpec, file: ModelFile) -> EquationsModel:
    return build_equations(spec, read_context(spec, file))


FAMILY = Family(
    kind="equations",
    spec=EquationsSpec,
    build=_build,
    starter=Path(__file__).with_name("starter.toml"),
)
