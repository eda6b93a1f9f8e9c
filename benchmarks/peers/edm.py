"""The displacement model in the paper's own form: a price and a quantity for each market, and an input and
an output index for each sector. For wa-grains that is 84 equations. Each market has one seller and one buyer.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np


class Displacement:
    def __init__(self, model: Any) -> None:
        self.chain = model.chain
        self.place = {label: i for i, label in enumerate(model.params.layout.select("*").labels)}
        self.n = len(self.chain.markets)
        self.size = 2 * self.n + 2 * len(self.chain.sectors)

    def terms(self, x: Any) -> Iterator[tuple[int, int, Any]]:
        """Row, column and coefficient; the last column is the right-hand side. `x[i]` is parameter i."""
        c, n, row = self.chain, self.n, 0
        for market, sign in zip(c.curve_market, c.curve_sign, strict=True):
            elasticity, shift = self._curve(x, market, sign)
            yield from ((row, n + market, 1.0), (row, market, -elasticity), (row, self.size, -elasticity * shift))
            row += 1
        for side in c.sides:
            s, flows = c.sectors.index(side.sector), range(*side.flows)
            index, balance = 2 * n + 2 * s + side.is_input, self.size - 2 * s - 1
            yield balance, index, 1.0 if side.is_input else -1.0
            for f in flows:
                m = c.flow_market[f]
                yield from ((row, n + m, 1.0), (row, index, -1.0), (balance - 1, m, c.flow_sign[f] * c.flow_share[f]))
                own = 0.0
                for g in (g for g in flows if g != f):
                    pair = ".".join(c.markets[c.flow_market[k]] for k in sorted((f, g)))
                    cross = c.flow_share[g] * x[self.place[f"{side.elasticity}.{side.sector}.{pair}"]]
                    own = own + cross
                    yield row, c.flow_market[g], -cross
                yield row, m, own
                row += 1

    def _curve(self, x: Any, market: int, sign: float) -> list[Any]:
        side = "supply" if sign > 0 else "demand"
        return [x[self.place[f"{side}_{what}.{self.chain.markets[market]}"]] for what in ("elasticity", "shift")]

    def outputs(self, x: Any, z: Any) -> list[Any]:
        """Prices and quantities in per cent, each curve's surplus, and the total."""
        c, gains = self.chain, []
        for m, sign, value in zip(c.curve_market, c.curve_sign, c.curve_value, strict=True):
            gains.append(sign * value * (z[m] - self._curve(x, m, sign)[1]) * (1 + z[self.n + m] / 2))
        return [*(100 * z[i] for i in range(2 * self.n)), *gains, sum(gains)]

    @property
    def names(self) -> list[str]:
        c = self.chain
        changes = [f"{what}.{market}" for what in ("price", "quantity") for market in c.markets]
        return [*changes, *(f"surplus.{c.markets[m]}" for m in c.curve_market), "surplus.total"]

    def numpy(self, draws: np.ndarray, chunk: int = 512) -> np.ndarray:
        """Assemble and solve rows of parameters, vectorised over a chunk at a time."""
        answers, system = [], np.zeros((min(chunk, len(draws)), self.size, self.size + 1))
        for start in range(0, len(draws), chunk):
            x = draws[start : start + chunk].T
            part = system[: x.shape[1]]
            for row, column, value in self.terms(x):
                part[:, row, column] = value
            z = np.linalg.solve(part[..., :-1], part[..., -1:])[..., 0]
            answers.append(np.stack(self.outputs(x, z.T), 1))
        return np.concatenate(answers)

    def casadi(self, solver: str = "qr") -> Any:
        """The same as a CasADi function, with a sparse factorisation."""
        import casadi

        x, system = casadi.SX.sym("x", len(self.place)), casadi.SX(self.size, self.size + 1)
        for row, column, value in self.terms(x):
            system[int(row), int(column)] = value
        z, given = casadi.SX.sym("z", self.size), casadi.MX.sym("x", len(self.place))
        assemble = casadi.Function("assemble", [x], [system[:, :-1], casadi.densify(system[:, -1])])
        report = casadi.Function("report", [x, z], [casadi.vertcat(*self.outputs(x, z))])
        return casadi.Function("edm", [given], [report(given, casadi.solve(*assemble(given), solver))])
