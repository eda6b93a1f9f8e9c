"""The herd model as one quadratic programme for Clarabel, written from the paper's conditions 1 to 7 and the manual.

It has a variable for every cohort, with an open oldest age group, and maximises discounted world surplus.
From agjax it takes only the parameters and the steady state at which the path starts and ends.
A closure must be for whole periods. Periods and ages count from one.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import clarabel
import numpy as np
from scipy import sparse

Terms = dict[tuple, float]  # a coefficient for each of some variables


class Demand(NamedTuple):
    """One zone's buyers of a product in one market and period."""

    market: str
    home: str
    good: str
    period: int


class Solved(NamedTuple):
    """Each variable's value, and each named constraint's price in current value."""

    amounts: dict[tuple, float]
    prices: dict[tuple, float]
    objective: float


class HerdProgramme:
    """Variables are ("herd" or "slaughter" or "destroy", zone, type, age, period), ("buy" or "import", demand), and
    ("ship", zone, demand).
    """

    def __init__(self, document: dict, params: Any, unshocked: Any, start: int = 1, earlier: Solved | None = None):
        """With a later `start`, the plan takes the herd and the unborn from an `earlier` one."""
        self.file = document
        self.values = {name: np.asarray(params[name]) for name in params.names}
        self.unshocked = unshocked
        self.start = start
        self.earlier = earlier
        self.last = document["periods"]
        self.periods = range(start, self.last + 1)
        self.beta = 1 / (1 + self.values["discount_rate"])
        shares = {name: zone["share"] for name, zone in document.get("zones", {"all": {"share": 1}}).items()}
        self.zones = {name: share / sum(shares.values()) for name, share in shares.items()}
        self.types = document["types"]
        self.breeder = next(name for name, animal in self.types.items() if "fecundity" in animal)

        self.cost: Terms = defaultdict(float)
        self.curvature: Terms = defaultdict(float)
        self.equal: list[tuple[Terms, float, tuple]] = []
        self.at_most: list[tuple[Terms, float, tuple]] = []
        self.sent: dict[tuple, Terms] = defaultdict(dict)  # by zone, product and period
        for zone in self.zones:
            self._cohorts(zone)
            self._births(zone)
        for demand in self._demands():
            self._buyers(demand)
        for zone, period in product(self.zones, self.periods):
            self._products(zone, period)
            self._works(zone, period)
        self._assemble()

    # The parameters.

    def _shock(self, name: str, period: int, absent: float = 0.0) -> float:
        return self.values[name][period - 1] if name in self.values and 1 <= period <= self.last else absent

    def _season(self, key: str, period: int) -> float:
        names = self.file.get("seasons", [""])
        season = names[(period + int(self.values["first_season"]) - 2) % len(names)]
        return self.values.get(f"season_{key}.{season}", 1.0)

    def _ages(self, animal: str) -> range:
        return range(1, len(self.types[animal]["weight"]) + 1)

    def _cull(self, zone: str, animal: str, age: int, period: int) -> float:
        names = (f"cull.{zone}", f"cull_type.{zone}.{animal}", f"cull_age.{zone}.{animal}.{age}")
        return 1 - np.prod([1 - self._shock(name, period) for name in names])

    def _spared(self, zone: str, animal: str, age: int, period: int) -> float:
        healthy = 1 - self._shock(f"extra_deaths.{zone}.{animal}", period)
        return (1 - self._cull(zone, animal, age, period)) * healthy

    def _steady(self, result: str, zone: str, animal: str, age: int, period: int) -> float:
        cycle = len(self.file.get("seasons", [""]))
        return float(self.unshocked[f"{result}.{zone}.{animal}.{age}"][(period - 1) % cycle])

    def _compensation(self, zone: str, animal: str, age: int, period: int) -> float:
        share = self.values.get("compensation_share", 0.0)
        of_value = share * max(self._steady("animal_value", zone, animal, age, period), 0.0) if share else 0.0
        return self.values.get(f"compensation.{animal}", 0.0) + of_value

    def _upkeep(self, zone: str, animal: str, age: int, period: int) -> float:
        values = self.values
        feed = values[f"feed.{animal}.{age}"] * values[f"feed_scale.{animal}"] * values[f"zone_feed.{zone}"]
        feed *= self._season("feed", period) * (1 + self._shock(f"feed_shift.{zone}", period))
        net_disposal = values["disposal_cost"] - self._compensation(zone, animal, age, period)
        return self._spared(zone, animal, age, period) * feed + self._cull(zone, animal, age, period) * net_disposal

    def _capacity(self, zone: str, period: int) -> float:
        return self._shock(f"slaughter_capacity.{zone}", period, np.inf)

    # The animals.

    def _known_herd(self, zone: str, animal: str, age: int, period: int) -> float:
        if self.earlier is not None and period >= 1:
            return self.earlier.amounts["herd", zone, animal, age, period]
        return self._steady("cohort", zone, animal, age, period)

    def _cohorts(self, zone: str) -> None:
        """Conditions 4 and 5, with the first herd and the last one given."""
        for animal, description in self.types.items():
            ages = self._ages(animal)
            killing = self.values[f"slaughter_cost.{animal}"] * self.values[f"zone_slaughter_cost.{zone}"]
            for age in ages:
                first = self._known_herd(zone, animal, age, self.start)
                self.equal.append(({("herd", zone, animal, age, self.start): 1}, first, ()))
                final = self._steady("cohort", zone, animal, age, self.last + 1)
                self.equal.append(({("herd", zone, animal, age, self.last + 1): 1}, final, ()))
            for period in self.periods:
                arriving: dict[int, Terms] = defaultdict(dict)
                for age in ages:
                    place = (zone, animal, age, period)
                    self.cost["herd", *place] = self.beta**period * self._upkeep(*place)
                    exits = {"slaughter": killing}
                    if np.isfinite(self._capacity(zone, period)):
                        exits["destroy"] = killing + self.values["disposal_cost"]
                    staying = {("herd", *place): self._spared(*place) * (1 - self.values[f"mortality.{animal}.{age}"])}
                    for exit, cost in exits.items():
                        self.cost[exit, *place] = self.beta**period * cost
                        self.at_most.append(({(exit, *place): -1}, 0, ()))
                        staying[exit, *place] = -1
                    if age == ages[-1] and description.get("oldest") == "sold":
                        self.equal.append((staying, 0, ()))
                    else:
                        self.at_most.append(({key: -share for key, share in staying.items()}, 0, ()))
                        arriving[min(age + 1, ages[-1])] |= staying
                for age, terms in arriving.items():
                    self.equal.append(({**terms, ("herd", zone, animal, age, period + 1): -1}, 0, ()))

    def _young(self, zone: str, age: int, mated: int) -> float:
        """Those that will enter, for each breeder that opens the period of the mating."""
        values = self.values
        young = values[f"fecundity.{self.breeder}.{age}"] * values[f"zone_fecundity.{zone}"]
        young *= self._season("fecundity", mated) * (1 + self._shock(f"fecundity_shift.{zone}", mated))
        young *= self._spared(zone, self.breeder, age, mated) / self.file["periods_per_year"]
        for later in range(1, self.file["birth_lag"]):
            culled = self._cull(zone, self.breeder, min(age + later, self._ages(self.breeder)[-1]), mated + later)
            young *= 1 - values.get("cull_unborn", 0.0) * culled
            young *= 1 - self._shock(f"extra_deaths.{zone}.{self.breeder}", mated + later)
        return young

    def _births(self, zone: str) -> None:
        """Conditions 1 to 3. The young that are due after the last period must be those of the steady state."""
        lag = self.file["birth_lag"]
        for period in range(self.start + 1, self.last + lag + 1):
            mated = period - lag
            entrants = {("herd", zone, animal, 1, period): 1.0 for animal in self.types}
            usual = sum(self._steady("cohort", zone, animal, 1, period) for animal in self.types)
            births = {
                ("herd", zone, self.breeder, age, mated): self._young(zone, age, mated)
                for age in self._ages(self.breeder)
            }
            if mated < self.start:
                due = sum(rate * self._known_herd(*key[1:]) for key, rate in births.items())
                self.equal.append((entrants, due, ()))
            elif period <= self.last:
                self.equal.append((births | dict.fromkeys(entrants, -1), 0, ()))
            else:
                self.equal.append((births, usual, ()))
            if period <= self.last and self.values["female_limit"]:
                females = self.file.get("female_share", 0.5)
                self.at_most.append(({key: (key[2] == self.breeder) - females for key in entrants}, 0, ()))

    # The markets.

    def _demands(self) -> Iterator[Demand]:
        for (name, market), home, period in product(self.file["markets"].items(), self.zones, self.periods):
            yield from (Demand(name, home, good, period) for good in market["quantity"])

    def _closures(self, zone: str, period: int) -> list[dict]:
        return [
            closure
            for name, closure in self.file.get("closures", {}).items()
            if zone in closure.get("zones", [zone])
            and 0 <= period - self.values[f"closure_start.{name}"] < self.values[f"closure.{name}"]
        ]

    def _is_shut(self, zone: str, demand: Demand) -> bool:
        names = {demand.market, f"{demand.market}.{demand.home}"}
        is_closed = any(
            names & set(closure["markets"]) and demand.good in closure.get("products", [demand.good])
            for closure in self._closures(zone, demand.period)
        )
        return is_closed or self._shock(f"zone_access.{zone}.{demand.market}", demand.period, 1.0) == 0

    def _size(self, demand: Demand) -> float:
        """The buyers who are there, as a share of those observed in all zones."""
        size = self.zones[demand.home] * self._shock(f"access.{demand.market}", demand.period, 1.0)
        size *= self._season("demand", demand.period) * self._season(f"market.{demand.market}", demand.period)
        if not self.file["markets"][demand.market].get("domestic"):
            size *= self._shock(f"zone_access.{demand.home}.{demand.market}", demand.period, 1.0)
        return size

    def _buyers(self, demand: Demand) -> None:
        """Condition 6, as the area under a demand curve."""
        market = self.file["markets"][demand.market]
        is_domestic = market.get("domestic", False)
        weight = self.beta**demand.period
        if self._size(demand) == 0:
            return
        price = self.file["products"][demand.good]["price"] + market.get("transport", 0) * (not is_domestic)
        elasticity = self.values[f"demand_elasticity.{demand.market}.{demand.good}"]
        shift = self._shock(f"demand_shift.{demand.market}", demand.period)
        self.cost["buy", demand] = -weight * price * (1 - 1 / elasticity + shift)
        quantity = market["quantity"][demand.good] * self._size(demand)
        self.curvature["buy", demand] = -weight * price / (elasticity * quantity)

        received: Terms = {("buy", demand): -1}
        for zone in self.zones if is_domestic else [demand.home]:
            if not self._is_shut(zone, demand):
                shipped = ("ship", zone, demand)
                received[shipped] = self.sent[zone, demand.good, demand.period][shipped] = 1
                is_hauled = not is_domestic or zone != demand.home
                self.cost[shipped] = weight * self.values[f"transport.{demand.market}"] * is_hauled
                self.at_most.append(({shipped: -1}, 0, ()))
        if demand.good in market.get("imports", {}):
            self._imports(demand, market["imports"][demand.good].get("quantity"))
            received["import", demand] = 1
        self.equal.append((received, 0, ()))

    def _imports(self, demand: Demand, observed: float | None) -> None:
        """The area under their supply curve."""
        curve = f"{demand.market}.{demand.good}"
        price = self.beta**demand.period * self.values[f"import_price.{curve}"]
        self.cost["import", demand] = price * (1 + self._shock(f"import_shift.{curve}", demand.period))
        if observed:
            elasticity = self.values[f"import_elasticity.{curve}"]
            self.cost["import", demand] -= price / elasticity
            self.curvature["import", demand] = price / (elasticity * observed * self.zones[demand.home])
        self.at_most.append(({("import", demand): -1}, 0, ()))

    def _products(self, zone: str, period: int) -> None:
        """Condition 7, with what live animals yield."""
        rows = {good: self.sent[zone, good, period] for good in self.file["products"]}
        for animal, description in self.types.items():
            for age in self._ages(animal):
                place = (zone, animal, age, period)
                rows[description["product"]]["slaughter", *place] = -self.values[f"weight.{animal}.{age}"]
                for good in description.get("yields", {}):
                    amount = self.values[f"yields.{animal}.{good}.{age}"] * self._season(f"yield.{good}", period)
                    amount *= 1 + self._shock(f"yield_shift.{zone}.{good}", period)
                    rows[good]["herd", *place] = -amount * self._spared(*place)
        if any(closure.get("pool") for closure in self._closures(zone, period)):
            meats = {description["product"] for description in self.types.values()}
            rows["pooled"] = {key: share for meat in meats for key, share in rows.pop(meat).items()}
        self.at_most += [(row, 0, ()) for row in rows.values()]

    def _works(self, zone: str, period: int) -> None:
        capacity = self._capacity(zone, period)
        if np.isfinite(capacity):
            killed = [("slaughter", zone, animal, age, period) for animal in self.types for age in self._ages(animal)]
            self.at_most.append((dict.fromkeys(killed, 1.0), capacity, ("rent", zone, period)))

    # Solving.

    def _assemble(self) -> None:
        self.rows = self.equal + self.at_most
        self.variables = list(dict.fromkeys(key for terms, _, _ in self.rows for key in terms))
        column = {key: place for place, key in enumerate(self.variables)}
        entries = [
            (float(value), row, column[key])
            for row, (terms, _, _) in enumerate(self.rows)
            for key, value in terms.items()
            if value
        ]
        values, rows, columns = zip(*entries, strict=True)
        self.matrix = sparse.csc_matrix((values, (rows, columns)), shape=(len(self.rows), len(column)))
        self.limits = np.array([limit for _, limit, _ in self.rows], float)
        self.linear = np.array([self.cost[key] for key in self.variables], float)
        self.quadratic = sparse.diags(np.array([self.curvature[key] for key in self.variables], float), format="csc")

    def solve(self, tolerance: float = 1e-8) -> Any:
        """Clarabel's own solution, for `read`."""
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
        cones = [clarabel.ZeroConeT(len(self.equal)), clarabel.NonnegativeConeT(len(self.at_most))]
        solution = clarabel.DefaultSolver(
            self.quadratic, self.linear, self.matrix, self.limits, cones, settings
        ).solve()
        if "Solved" not in str(solution.status):
            raise RuntimeError(f"Clarabel stopped with {solution.status}")
        return solution

    def read(self, solution: Any) -> Solved:
        """The solution by name, after any earlier one's periods."""
        amounts = dict(zip(self.variables, solution.x, strict=True))
        names = [name for _, _, name in self.rows]
        prices = {name: dual / self.beta ** name[-1] for name, dual in zip(names, solution.z, strict=True) if name}
        return Solved(amounts, prices, solution.obj_val)

    # Welfare.

    def _spending(self, zone: str, animal: str, age: int, period: int) -> float:
        """The government's, for each animal that opens a period."""
        place = (zone, animal, age, period)
        per_cull = self._compensation(*place) + self.values.get("control_cost_per_cull", 0.0)
        per_head = self._shock(f"control_cost_per_head.{zone}", period)
        return self._cull(*place) * per_cull + self._spared(*place) * per_head

    def gains(self, solved: Solved, until: float = np.inf) -> dict[str, np.ndarray]:
        """Each party's surplus in present value, by zone, over the periods before `until`."""
        gains: dict[tuple, float] = defaultdict(float)
        for key, amount in solved.amounts.items():
            period = key[-1].period if isinstance(key[-1], Demand) else key[-1]
            if period >= min(until, self.last + 1):
                continue
            if key[0] in ("herd", "slaughter", "destroy"):
                gains["producer", key[1]] -= self.cost[key] * amount
            if key[0] == "herd":
                gains["government", key[1]] -= self.beta**period * self._spending(*key[1:]) * amount
            elif key[0] == "slaughter":
                rent = self.beta**period * solved.prices.get(("rent", key[1], period), 0.0) * amount
                gains["processor", key[1]] += rent
                gains["producer", key[1]] -= rent
            elif key[0] == "ship":
                bought = ("buy", key[2])
                paid = -self.cost[bought] - self.curvature[bought] * solved.amounts[bought]
                gains["producer", key[1]] += (paid - self.cost[key] * self.file.get("count_transport", True)) * amount
            elif key[0] == "buy" and self.file["markets"][key[1].market].get("domestic"):
                gains["consumer", key[1].home] += self.curvature[key] * amount**2 / 2
        for zone, period in product(self.zones, self.periods):
            if period < until:
                gains["government", zone] -= self.beta**period * self._shock(f"control_cost.{zone}", period)
        parties = ("producer", "consumer", "government", "processor")
        return {party: np.array([gains[party, zone] for zone in self.zones]) for party in parties}

    def surplus(self, solution: Any) -> np.ndarray:
        """Producers' and domestic consumers' surplus in present value, by zone."""
        gains = self.gains(self.read(solution))
        return np.array([gains["producer"], gains["consumer"]])
