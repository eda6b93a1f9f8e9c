"""Run the benchmarks, each in a fresh process.

python -m benchmarks [PATTERN ...] [--device cpu|gpu] [--busy] [--json FILE]
"""

import argparse
import fnmatch
import importlib
import json
import os
import platform
import subprocess
import sys
import warnings
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from agjax import AgjaxWarning
from benchmarks.harness import Case, LeftOutError, Measurement, PeerTimes, measure

FAMILIES = (
    "edm",
    "herd",
    "complementarity",
    "equations",
    "systems",
    "regimes",
    "cge",
    "tables",
    "startup",
    "explorer",
    "libraries",
)


def cases() -> dict[str, Callable[[], Case]]:
    modules = {family: importlib.import_module(f"benchmarks.{family}") for family in FAMILIES}
    return {f"{family}.{name}": make for family, module in modules.items() for name, make in module.CASES.items()}


def seconds(value: float) -> str:
    return f"{value:.3g} s" if value >= 1 else f"{value * 1e3:.3g} ms" if value >= 1e-3 else f"{value * 1e6:.3g} µs"


def comparison(name: str, peer: PeerTimes, ours: Measurement) -> str:
    if peer.is_unit:
        multiples = f"cold is **{ours.cold / peer.warm:.3g} times** and warm {ours.warm / peer.warm:.3g} times"
        return f"{multiples} {name} ({seconds(peer.warm)})"
    cold = f"cold {seconds(peer.cold)}, **{peer.cold / ours.cold:.3g}×**"
    warm = f"warm {seconds(peer.warm)}, **{peer.warm / ours.warm:.3g}×**"
    return f"{name}: {cold}, {warm}"


def row(name: str, ours: Measurement) -> str:
    fastest_first = sorted(ours.peers, key=lambda peer: ours.peers[peer].warm)
    cells = [
        name,
        f"{ours.what} ({ours.remark})" if ours.remark else ours.what,
        seconds(ours.cold),
        seconds(ours.warm),
        "" if ours.busy is None else f"{ours.busy / ours.warm:.1f}",
        f"{ours.peak_mb:,.0f} MB",
        f"{ours.cores:.1f}",
        "; ".join(comparison(peer, ours.peers[peer], ours) for peer in fastest_first),
    ]
    return "| " + " | ".join(cells) + " |"


def measured_here(name: str, busy: bool) -> dict[str, Any]:
    """One case's figures, or why it is left out."""
    warnings.simplefilter("ignore", AgjaxWarning)  # the studies' caveats
    try:
        case = cases()[name]()
    except LeftOutError as reason:
        return {"left_out": str(reason)}
    return asdict(measure(case, busy))


def measured_apart(name: str, device: str, busy: bool) -> dict[str, Any]:
    """The same, from a fresh process."""
    command = [sys.executable, "-X", "utf8", "-m", "benchmarks", "--device", device, "--one", name]
    child = subprocess.run([*command, "--busy"] if busy else command, stdout=subprocess.PIPE)
    return {"failed": True} if child.returncode else json.loads(child.stdout.splitlines()[-1])


def row_of(name: str, figures: dict[str, Any]) -> str:
    if "failed" in figures:
        return f"| {name} | FAILED |"
    if "left_out" in figures:
        return f"| {name} | left out: {figures['left_out']} |"
    peers = {peer: PeerTimes(**times) for peer, times in figures["peers"].items()}
    return row(name, Measurement(**figures | {"peers": peers}))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("patterns", nargs="*", default=["*"], help="cases to run, such as 'edm.*'")
    parser.add_argument("--device", choices=["cpu", "gpu"], default="cpu")
    parser.add_argument("--busy", action="store_true", help="also time each case beside two busy processes")
    parser.add_argument("--json", type=Path, metavar="FILE", help="also write every figure here, in seconds")
    parser.add_argument("--one", help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.device == "cpu":
        os.environ["JAX_PLATFORMS"] = "cpu"
    import jax

    if given.one:
        print(json.dumps(measured_here(given.one, given.busy)))
        return
    os.environ["XLA_PYTHON_CLIENT_PREALLOCATE"] = "false"
    if jax.default_backend() != given.device:
        parser.exit(2, "JAX finds no GPU on this machine. Install a GPU build of JAX, or use --device cpu.\n")
    chosen = [name for name in cases() if any(fnmatch.fnmatch(name, pattern) for pattern in given.patterns)]
    if not chosen:
        parser.exit(2, f"No case matches. Choose from: {', '.join(cases())}\n")
    machine = f"{jax.devices()[0].device_kind}, {os.cpu_count()} cores, {platform.machine()}, JAX {jax.__version__}"
    print(f"{machine}\n")
    print(
        "| case | work | cold | warm | when busy | peak | cores busy | peers' times, and their ratios to ours |\n"
        + "| --- " * 8
        + "|"
    )
    results = {}
    for name in chosen:
        results[name] = measured_apart(name, given.device, given.busy)
        print(row_of(name, results[name]), flush=True)
        if given.json:  # after each case, so that a long run that is cut short is not lost
            record = {"device": given.device, "machine": machine, "cases": results}
            given.json.write_text(json.dumps(record, indent=2), encoding="utf-8")
    sys.exit(any("failed" in figures for figures in results.values()))


main()
