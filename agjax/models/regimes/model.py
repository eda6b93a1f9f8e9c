"""Regime-switching markets as a Model."""

from collections.abc import Mapping
from typing import ClassVar

from agjax.models.equations.model import EquationsModel
from agjax.models.equations.simulation import WrittenDynamics
from agjax.models.regimes.labels import LABELS
from agjax.models.regimes.stages import Markets


class RegimesModel(EquationsModel):
    """A system of equations in which some blocks are markets. `stages` writes those as ordinary equations."""

    _kind: ClassVar[str] = "regimes"
    _labels: ClassVar[Mapping[str, str]] = LABELS

    def prices_by_market(self) -> dict[str, str]:
        dynamics = self.setup.dynamics
        assert isinstance(dynamics, WrittenDynamics) and isinstance(dynamics.closures, Markets)
        return {market.name: price for price, market in dynamics.closures.by_price.items()}
