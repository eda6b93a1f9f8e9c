"""The herd model as one quadratic programme for Clarabel, written from the paper's conditions 1 to 7.

It has a variable for every cohort, with an open oldest age group, and maximises discounted world surplus.
From agjax it takes only the parameters and the steady herd at which the path starts and ends.
"""

from collections import defaultdict
from itertools import product
from typing import Any

import clarabel
import numpy as np
from scipy import sparse


class HerdProgramme:
    def __init__(self, document: dict, params: Any, unshocked: Any) -> None:
        self.d, self.p = document, {name: np.asarray(params[name]) for name in params.names}
        shares = {name: zone["share"] for name, zone in document.get("zones", {"all": {"share": 1}}).items()}
        self.zones = {name: share / sum(shares.values()) for name, share in shares.items()}
        self.periods, self.beta = range(1, document["periods"] + 1), 1 / (1 + self.p["discount_rate"])
        self.column: dict[tuple, int] = defaultdict(lambda: len(self.column))
        self.cost, self.curvature = defaultdict(float), defaultdict(float)
        self.equal, self.at_most, self.routes = [], [], []
        for zone in self.zones:
            self._animals(zone, unshocked)
        self._markets()
        self._assemble()

    def _season(self, key: str, t: int) -> float:
        names = self.d.get("seasons")
        return self.p[f"season_{key}.{names[(t + int(self.p['first_season']) - 2) % len(names)]}"] if names else 1.0

    def _animals(self, z: str, unshocked: Any) -> None:
        p, types, last, lag = self.p, self.d["types"], self.periods[-1], self.d["birth_lag"]
        cycle = len(self.d.get("seasons", [0]))
        breeder = next(s for s in types if "fecundity" in types[s])

        def steady(s: str, a: int, t: int) -> float:
            return float(unshocked[f"cohort.{z}.{s}.{a}"][(t - 1) % cycle])

        for s, animal in types.items():
            ages = range(1, len(animal["weight"]) + 1)
            for a, t in product(ages, (1, last + 1)):
                self.equal.append(({("x", z, s, a, t): 1}, steady(s, a, t)))
            for t in self.periods:
                spared, arriving = 1 - p[f"cull.{z}"][t - 1], defaultdict(dict)
                for a in ages:
                    x, killed, alive = ("x", z, s, a, t), ("sl", z, s, a, t), spared * (1 - p[f"mortality.{s}.{a}"])
                    feed = p[f"feed.{s}.{a}"] * self._season("feed", t) * (1 + p[f"feed_shift.{z}"][t - 1])
                    self.cost[x] = self.beta**t * (
                        spared * feed * p[f"zone_feed.{z}"] + (1 - spared) * p["disposal_cost"]
                    )
                    self.cost[killed] = self.beta**t * p[f"slaughter_cost.{s}"]
                    self.at_most.append(({killed: -1}, 0))
                    sold = a == ages[-1] and animal.get("oldest") == "sold"
                    (self.equal if sold else self.at_most).append(({killed: 1, x: -alive}, 0))
                    if not sold:
                        arriving[min(a + 1, ages[-1])] |= {x: alive, killed: -1}
                self.equal += [({**terms, ("x", z, s, a, t + 1): -1}, 0) for a, terms in arriving.items()]
        for t in range(2, last + lag + 1):
            entrants, mated = {("x", z, s, 1, t): 1.0 for s in types}, t - lag
            usual = sum(steady(s, 1, t) for s in types)
            if mated < 1:
                self.equal.append((entrants, usual))
            else:
                rate = self._season("fecundity", mated) * (1 - p[f"cull.{z}"][mated - 1]) / self.d["periods_per_year"]
                ages = range(1, len(types[breeder]["weight"]) + 1)
                births = {("x", z, breeder, a, mated): rate * p[f"fecundity.{breeder}.{a}"] for a in ages}
                self.equal.append(({**births, **dict.fromkeys(entrants, -1)}, 0) if t <= last else (births, usual))
            if t <= last and p["female_limit"]:
                females = self.d.get("female_share", 0.5)
                self.at_most.append(({key: (key[2] == breeder) - females for key in entrants}, 0))

    def _closures(self, zone: str, t: int) -> list[dict]:
        return [
            closure
            for name, closure in self.d.get("closures", {}).items()
            if zone in closure.get("zones", [zone])
            and 0 <= t - self.p[f"closure_start.{name}"] < self.p[f"closure.{name}"]
        ]

    def _markets(self) -> None:
        for t in self.periods:
            sent: dict[tuple, dict] = defaultdict(dict)
            for (name, market), (home, share) in product(self.d["markets"].items(), self.zones.items()):
                domestic = market.get("domestic", False)
                for meat, quantity in market["quantity"].items():
                    price = self.d["products"][meat]["price"] + market.get("transport", 0) * (not domestic)
                    e, bought = self.p[f"demand_elasticity.{name}.{meat}"], ("v", name, home, meat, t)
                    self.cost[bought] = -(self.beta**t) * price * (1 - 1 / e + self.p[f"demand_shift.{name}"][t - 1])
                    self.curvature[bought] = (
                        -(self.beta**t) * price / (e * quantity * share * self._season("demand", t))
                    )
                    received = {bought: -1}
                    for z in self.zones if domestic else [home]:
                        if not any({name, f"{name}.{home}"} & set(c["markets"]) for c in self._closures(z, t)):
                            q = ("q", z, *bought[1:])
                            received[q] = sent[z, meat][q] = 1
                            self.cost[q] = self.beta**t * self.p[f"transport.{name}"] * (not domestic or z != home)
                            self.at_most.append(({q: -1}, 0))
                            self.routes.append((q, bought))
                    self.equal.append((received, 0))
            for z in self.zones:
                for s, animal in self.d["types"].items():
                    for a in range(1, len(animal["weight"]) + 1):
                        sent[z, animal["product"]]["sl", z, s, a, t] = -self.p[f"weight.{s}.{a}"]
                rows = [sent[z, meat] for meat in self.d["products"]]
                if any(closure.get("pool") for closure in self._closures(z, t)):
                    rows = [{key: value for row in rows for key, value in row.items()}]
                self.at_most += [(row, 0) for row in rows]

    def _assemble(self) -> None:
        rows = self.equal + self.at_most
        entries = [
            (float(v), i, self.column[key]) for i, (terms, _) in enumerate(rows) for key, v in terms.items() if v
        ]
        values, row, column = zip(*entries, strict=True)
        self.a, self.b = sparse.csc_matrix((values, (row, column))), np.array([rhs for _, rhs in rows], float)
        self.q = np.array([self.cost[key] for key in self.column], float)
        self.h = sparse.diags(np.array([self.curvature[key] for key in self.column], float), format="csc")

    def solve(self, tolerance: float = 1e-8) -> np.ndarray:
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
        cones = [clarabel.ZeroConeT(len(self.equal)), clarabel.NonnegativeConeT(len(self.at_most))]
        solution = clarabel.DefaultSolver(self.h, self.q, self.a, self.b, cones, settings).solve()
        if "Solved" not in str(solution.status):
            raise RuntimeError(f"Clarabel stopped with {solution.status}")
        return np.array(solution.x)

    def surplus(self, solution: np.ndarray) -> np.ndarray:
        """Producers' and domestic consumers' surplus in present value, by zone."""
        x = dict(zip(self.column, solution, strict=True))
        producer, consumer = dict.fromkeys(self.zones, 0.0), dict.fromkeys(self.zones, 0.0)
        for key, amount in x.items():
            if key[0] in ("x", "sl") or (key[0] == "q" and self.d.get("count_transport", True)):
                producer[key[1]] -= self.cost[key] * amount
            elif key[0] == "v" and self.d["markets"][key[1]].get("domestic"):
                consumer[key[2]] += self.curvature[key] * amount**2 / 2
        for q, v in self.routes:
            producer[q[1]] -= (self.cost[v] + self.curvature[v] * x[v]) * x[q]
        return np.array([list(producer.values()), list(consumer.values())])
