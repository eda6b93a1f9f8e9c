"""Forward-looking herds."""

from pathlib import Path

from agjax.core.family import Family, ModelFile
from agjax.models.herd.build import build_herd
from agjax.models.herd.model import HerdModel
from agjax.models.herd.picture import illustration
from agjax.models.herd.spec import HerdSpec


def _build(spec: HerdSpec, file: ModelFile) -> HerdModel:
    return build_herd(spec, file.mentioned)


def _welfare(model: HerdModel) -> list[str]:
    return [name for name in model.legend.headline if name.startswith("welfare.")]


FAMILY = Family(
    kind="herd",
    spec=HerdSpec,
    build=_build,
    starter=Path(__file__).with_name("starter.toml"),
    picture=illustration,
    welfare=_welfare,
)
