"""The South African grains model by hand, with scipy.optimize.root called for each year."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.optimize import root


def simulate(p: Mapping[str, Any], history: Mapping[str, float], rain: np.ndarray) -> tuple[np.ndarray, int]:
    """White and yellow maize prices for each year's summer rainfall, and the function evaluations used."""

    def fit(equation: int, *terms: float) -> float:
        return p[f"c{equation}_0"] + sum(p[f"c{equation}_{i}"] * term for i, term in enumerate(terms, 1))

    last, prices, calls = dict(history), [], 0
    wheat, low, high = fit(43, p["RWIMR"], 1), np.array([p["RWMEXA"], -np.inf]), np.array([p["RWMIMR"], p["RYMIMD"]])
    middle = np.array([p["RWMIMR"] + p["RWMEXA"], p["RYMIMD"] + p["RYMEXA"]]) / 2

    def balance(x: np.ndarray) -> tuple[float, float, float, float, float]:
        """Net exports of white and yellow maize, white maize use, and the two stocks."""
        white, yellow = x
        feed = (p["MFDISA"], yellow, white, wheat, p["RSGPPSA"])
        white_use = fit(18, white, wheat, p["RPCGDP"]) * p["POP"] + fit(21, *feed) + p["WMSCSA"]
        yellow_use = fit(19, yellow, 1) * p["POP"] + fit(22, *feed) + p["YMSCSA"]
        white_stock = fit(27, last["WMENDSA"], white_use - last["WMENDSA"], 1 / white) / (1 - p["c27_2"])
        yellow_stock = fit(28, last["YMENDSA"], yellow_crop, yellow, 1)
        white_trade = last["WMENDSA"] + white_crop - white_use - white_stock
        return (
            white_trade,
            last["YMENDSA"] + yellow_crop - yellow_use - yellow_stock,
            white_use,
            white_stock,
            yellow_stock,
        )

    def surplus(x: np.ndarray) -> np.ndarray:
        white, yellow, use = balance(x)[:3]
        return np.array([white - fit(30, white_crop / use, x[0] / middle[0]), yellow - fit(37, x[1] / middle[1])])

    def closed(x: np.ndarray) -> np.ndarray:
        exporting = x[0] - fit(33, balance(x)[0], p["RWMEXA"]) if regime[0] < 0 else 0.0
        return np.choose(regime + 1, [exporting, surplus(x), x - [fit(32, high[0]), fit(39, high[1])]])

    for mm in rain:
        area, yellow_share = fit(1, last["G6REGMW"], p["RASAD"], p["RFUEL"], 1), fit(2, last["YMRGMSA"])
        white_share = 1 - yellow_share - fit(4, last["WRGMSA"]) - fit(5, last["WRGMSA"], p["RMUAPSA"], 1) - p["OTHERSH"]
        white_crop = area * white_share * fit(10, mm, p["TREND"])
        yellow_crop = area * yellow_share * fit(12, mm, np.log(p["TREND"]))
        first = root(lambda x: x - np.clip(x - surplus(x) / 4, low, high), middle)
        z = first.x - surplus(first.x) / 4
        regime = (z > high).astype(int) - (z < low)
        second = root(closed, first.x) if regime.any() else first
        calls += first.nfev + second.nfev * regime.any()
        w, y, h = second.x[0] / 592.55174, second.x[1] / 568.62509, wheat / 928.90192
        last = dict(zip(("WMENDSA", "YMENDSA"), balance(second.x)[3:], strict=True))
        last["G6REGMW"] = history["G6REGMW"] * (0.428 * w + 0.243 * y + 0.206 * h + 0.123)
        last["YMRGMSA"] = history["YMRGMSA"] * y * 0.757 / (0.428 * w + 0.206 * h + 0.123)
        last["WRGMSA"] = history["WRGMSA"] * h * 0.794 / (0.428 * w + 0.243 * y + 0.123)
        prices.append(second.x)
    return np.array(prices).T, calls
