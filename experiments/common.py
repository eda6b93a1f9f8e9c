"""What the experiments share: their arguments, and printing."""

import argparse
from pathlib import Path

import pandas as pd


def arguments(description: str | None, **positional: str) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    for name, meaning in positional.items():
        parser.add_argument(name, type=Path, help=meaning)
    parser.add_argument("--out", type=Path, default=Path("output"), help="folder for the plots")
    parser.add_argument("--quick", action="store_true", help="fewer draws and smaller models")
    given = parser.parse_args()
    given.out.mkdir(parents=True, exist_ok=True)
    return given


def show(title: str, table: pd.DataFrame | pd.Series, digits: int = 2) -> None:
    print(f"\n{title}\n{'-' * min(len(title), 100)}")
    print(table.to_string(float_format=lambda x: f"{round(x, digits) + 0.0:,.{digits}f}", na_rep=""), flush=True)
