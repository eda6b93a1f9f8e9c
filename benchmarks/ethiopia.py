"""IFPRI's standard model of Ethiopia, beside pystdcge. It needs `../shared/outside/nexus`, from the checkout."""

import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import agjax
from benchmarks.harness import Case, LeftOutError, Peer

FOLDER = Path(__file__).resolve().parents[2] / "shared" / "outside" / "nexus"
FUEL = {"pwm_scale": {"cchem": 1.3}}  # the scenario "fuel", as pystdcge writes it
ELASTICITIES = {"value_added": "sigma_va", "armington": "sigma_q", "transformation": "omega_t"}
AGREEMENT = 1e-3  # the two treat what households send abroad a little differently


def _load() -> agjax.Model:
    if not FOLDER.exists():
        raise LeftOutError(f"Ethiopia's matrix is absent. Put it and ethiopia.toml in {FOLDER}")
    return agjax.load(FOLDER / "ethiopia.toml")


class _Pystdcge:
    """Its elasticities enter its calibration, so each draw needs a new one."""

    def __init__(self) -> None:
        start = time.perf_counter()
        from pystdcge.cge import CGE, SAM

        self.import_seconds = time.perf_counter() - start
        self.calibrate = CGE
        self.sam = SAM.load(FOLDER / "IFPRI_SAM_ETH_2022_SAM.csv")
        self.sam.table["dstk"] = 0.0  # it needs an account of inventories
        self.sam.table.loc["dstk"] = 0.0

    def model(self, elasticities: dict[str, Any] | None = None) -> Any:
        return self.calibrate(self.sam, elasticities, closure="savings", margins="split", home="separate")

    @staticmethod
    def outputs(model: Any, start: np.ndarray | None = None) -> np.ndarray:
        solution = model.solve(FUEL, x_start=start)
        assert solution.ok
        return 100 * (solution["QA"] / model.QA0 - 1)


def solve() -> Case:
    """Both are calibrated already. Ours also solves three points on the way, for real GDP."""
    model = _load()
    params = model.scenario("fuel")

    def peers() -> dict[str, Peer]:
        other = _Pystdcge()
        calibrated = other.model()
        peer = Peer(
            lambda: other.outputs(calibrated),
            AGREEMENT,
            pick=lambda result: result["output.*"],
            import_seconds=other.import_seconds,
        )
        return {"pystdcge": peer}

    return Case("Ethiopia, 42 industries and 10 households: dearer fuel", lambda: model.solve(params), peers)


def draws(count: int = 100, peer_count: int = 10) -> Case:
    """pystdcge gets our first draws, and starts each from its solution at the central values."""
    model = _load()
    prior = {f"elasticity.{name}.*": "base * Uniform(0.6, 1.2)" for name in ELASTICITIES}

    def ours() -> pd.DataFrame:
        return agjax.uncertainty(model, count, of="output.*", scenario="fuel", prior=prior, keep_samples=True).samples

    def peers() -> dict[str, Peer]:
        other = _Pystdcge()
        start = other.model().solve(FUEL).x
        drawn = [
            {
                theirs: {name.rpartition(".")[2]: value for name, value in draw.filter(like=f".{kind}.").items()}
                for kind, theirs in ELASTICITIES.items()
            }
            for _, draw in ours()[:peer_count].iterrows()
        ]
        calibrated = [other.model(elasticities) for elasticities in drawn]

        def peer(run: Any) -> Peer:
            return Peer(
                run,
                AGREEMENT,
                scale=count / peer_count,
                pick=lambda samples: samples.filter(regex=r"^output\.")[:peer_count],
                import_seconds=other.import_seconds,
            )

        return {
            "pystdcge": peer(lambda: [other.outputs(other.model(elasticities), start) for elasticities in drawn]),
            "its solves alone": peer(lambda: [other.outputs(each, start) for each in calibrated]),
        }

    return Case(f"{count} draws of its 126 elasticities", ours, peers, rounds=3)
