"""The New Zealand pastoral model by hand in NumPy, vectorised over paths."""

from collections.abc import Mapping
from typing import Any

import numpy as np

HERDS = ("KE", "KHGT", "KOS", "KD", "KDH", "KBBC", "KBH", "KBC", "KOB")


def simulate(p: Mapping[str, Any], history: Mapping[str, Any], years: int = 22) -> dict[str, np.ndarray]:
    """`p` holds each coefficient (a number, or one for each path), each series, and residuals by year and path.

    Prices, weather and policy are constant, as in the study's baseline, so their lags are themselves.
    """
    pw, pl, pm, ppb, pmb, pd, vpw, vpb, vpd = (
        p[k] for k in ("PW", "PL", "PM", "PPB", "PMB", "PD", "VPW", "VPB", "VPD")
    )
    ws, wb, wd, govt = (p[k] for k in ("WS", "WB", "WD", "GOVT"))
    rows = [{k: np.ravel(v)[-min(lag, np.size(v))] for k, v in history.items()} for lag in (2, 1)]

    def fit(name: str, *terms: Any) -> Any:
        total = p.get(f"{name}_0", 0.0) + (p[f"add_factor.{name}"][t] if f"add_factor.{name}" in p else 0.0)
        for i, term in enumerate(terms, 1):
            total = total + p[f"{name}_{i}"] * term
        return total

    for t in range(years):
        older, old, year = rows[-2], rows[-1], 1968 + t
        ke, khgt, kos, kd, kdh, kbbc, kbh, kbc, kob = (old[name] for name in HERDS)
        gil, gil2, gib, gim = old["GIL"], older["GIL"], old["GIB"], old["GIM"]
        d = {
            "KE": fit("KE", ke, khgt, pw / ppb, pl / ppb, vpw, gil2, ws, govt),
            "KHGT": fit("KHGT", ke, khgt, pw, pw / ppb, gib, ws, govt),
            "KOS": fit("KOS", ke, kos, pw, pm, vpw, gil, ws, govt),
            "KD": fit("KD", kd, kdh, pd, pw, vpd, gil, wd),
            "KDH": fit("KDH", kd, kdh, pd, ppb, vpd / vpb, gib, wd, govt),
            "KBBC": fit("KBBC", kbbc, kbh, ppb / pl, ppb / pl, vpb, gil, wb),
            "KBH": fit("KBH", kbh, kbc, ppb / pl, pw, vpb / vpw, govt),
            "KBC": fit("KBC", kbbc, kbc, ppb, ppb / pl, gil, gib, govt),
            "KOB": fit("KOB", kbbc, kob, ppb / pl, pl, ppb, wb),
        }
        x = {name: old[name] + d[name] for name in HERDS}
        x["QW"] = fit("QW", ke + khgt, kos, pw / pl, pw / pm, gil2, gim, ws)
        x["QM"] = fit("QM", d["KE"], ke, kos, pm, pw, ws)
        x["QL"] = fit("QL", ke, pl, pw, gil2, ws)
        x["QMLK"] = fit("QMLK", x["KD"], x["KDH"], pd, gil2, gim, wd, year)
        x["QPB"] = fit("QPB", d["KBH"], kbh + kob, ppb, ppb / pw, gil2, wb)
        x["QMB"] = fit("QMB", d["KBBC"] + d["KOB"], kbbc + kob, kd, pm / ppb, gil, wb)
        x["SUSB"] = (
            x["KE"] + 0.7 * (x["KHGT"] + x["KOS"]) + 6 * x["KBBC"] + 4.5 * x["KBH"] + 3.5 * x["KBC"] + 5 * x["KOB"]
        )
        x["SUD"] = 7.5 * x["KD"] + 4 * x["KDH"]
        x["GYW"], x["GYSM"] = fit("GYW", pw, x["QW"]), fit("GYSM", pm, pl, x["QM"], x["QL"])
        x["GYB"], x["SBGYO"] = fit("GYB", ppb, pmb, x["QPB"], x["QMB"]), fit("SBGYO", year, ppb, pw)
        x["SBGYTO"] = x["SBGYO"] + p["WRISB"] + p["IEASB"]
        x["GYSB"] = x["GYW"] + x["GYSM"] + x["GYB"] + x["SBGYTO"]
        x["GYD"] = fit("GYD", pd, pd, x["QMLK"], pmb, year)
        x["SBE"], x["DE"] = fit("SBE", x["GYSB"], x["SUSB"]), fit("DE", x["GYD"], x["SUD"], old["CSKB"])
        x["SBNY"], x["DNY"] = x["GYSB"] - x["SBE"], x["GYD"] - x["DE"]
        x["GIL"] = gil + fit("GIL", (1 - p["DELTA_L"]) * (old["CSKL"] - older["CSKL"]), 0, 0, x["GYSB"] - old["GYSB"])
        x["GIB"] = fit("GIB", d["KE"], d["KD"], p["TAXB"], (1 - p["DELTA_B"]) * old["CSKB"], x["GYD"], govt)
        x["GIM"] = fit("GIM", p["TAXM"], d["KBBC"], (1 - p["DELTA_M"]) * old["CSKM"], x["GYSB"], x["GYD"], govt)
        for kind in "LBM":
            x[f"RI{kind}"] = p[f"DELTA_{kind}"] * old[f"CSK{kind}"]
            x[f"NI{kind}"] = x[f"GI{kind}"] - x[f"RI{kind}"]
            x[f"CSK{kind}"] = old[f"CSK{kind}"] + x[f"NI{kind}"]
        rows.append(x)
    return {name: np.array(np.broadcast_arrays(*(row[name] for row in rows[2:]))) for name in rows[-1]}
