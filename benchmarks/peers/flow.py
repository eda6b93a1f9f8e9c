"""The generated regional model in ModelFlow, normalised for its Gauss-Seidel solver."""

import contextlib
import sys
import tempfile
from collections.abc import Callable

import numpy as np
import pandas as pd


def regional(regions: int, periods: int) -> Callable[[], np.ndarray]:
    """A function that simulates the model and returns the first region's prices. Numba compiles it here."""
    from modelclass import model

    lines = []
    for r in range(regions):
        neighbour = f"price{(r + 1) % regions}(-1)"
        lines += [
            f"area{r} = exp(0.5 * log(area{r}(-1)) + a * log(price{r}(-1)))",
            f"output{r} = area{r} * rain ** {0.2 + r / 400}",
            f"stock{r} = 0.3 * stock{r}(-1) + 0.1 / price{r}",
            f"use{r} = output{r} + stock{r}(-1) - stock{r}",
            f"price{r} = exp((log(use{r}) - 0.1 * log({neighbour})) / b)",
        ]
    system = model("\n".join(f"frml <> {line} $" for line in lines))
    start = {name: 0.14 if name.startswith("STOCK") else 1.0 for name in system.allvar}
    data = pd.DataFrame(start | {"RAIN": 1.1, "A": 0.2, "B": -0.6}, index=range(periods + 1))
    options = {"solver": "sim", "silent": True, "ljit": True, "alfa": 1.0, "relconv": 1e-10, "absconv": 1e-10}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):  # it writes the code that it generates
        sys.path.append(folder)
        system(data, 1, periods, **options)
    return lambda: system(data, 1, periods, **options)["PRICE0"].to_numpy()[1:]
