"""Stamping out, vaccination and zoning against foot-and-mouth disease in Victoria, on beef-fmd.

Every figure of the outbreak is assumed. They show how to compare strategies, and are no estimate for Australia.
Producers know each drawn length of closure from the start.
"""

from typing import Any

import agjax
from experiments.common import arguments, show

# Victoria cannot sell to the FMD-free markets or to the rest of Australia. The rest loses only those markets.
CLOSURES = {
    "victoria": {"zones": ["victoria"], "markets": ["fmd_free", "domestic.rest"], "pool": True},
    "rest": {"zones": ["rest"], "markets": ["fmd_free"], "pool": True},
}
IN_EVERY_STRATEGY = {
    "female_limit": 1,
    "cull_unborn": 1,
    "compensation_share": 1,  # the government pays a culled animal's usual value
    "control_cost_per_cull": 150,  # A$, and to destroy and bury it
}


def closure(shortest: float, likeliest: float, longest: float) -> dict[str, Any]:
    """A length in half-years."""
    return {"level": likeliest, "distribution": f"PERT({shortest}, {likeliest}, {longest})", "shared": True}


STRATEGIES = {
    # Infected herds are culled. The epidemic may drag on, but markets reopen soon after it ends.
    "stamping_out": {
        "cull.victoria.1": 0.05,
        "control_cost.victoria.1": 200,  # A$m
        "closure.*": closure(1, 2, 4.5),
    },
    # Vaccine ends the epidemic sooner and with fewer culls, but markets wait longer while vaccinated animals live.
    "vaccination": {
        "cull.victoria.1": 0.015,
        "control_cost.victoria.1": 120,
        "control_cost_per_head.victoria.1": 10,  # A$
        "closure.*": closure(1.75, 2.5, 3.25),
    },
    # Stamping out, with the rest of Australia accepted as free once surveillance has shown it to be.
    "zoning": {
        "cull.victoria.1": 0.05,
        "control_cost.victoria.1": 200,
        "control_cost.rest.1": 100,
        "closure.victoria": closure(1, 2, 4.5),
        "closure.rest": closure(0.5, 1, 2),
    },
}
PARTIES = ["welfare.net", "welfare.producer", "welfare.consumer", "welfare.government"]


def strategies() -> agjax.Model:
    """The study's own uncertain elasticities are kept."""
    study = agjax.load("beef-fmd")
    elasticities = {name: law for name, law in study.info.uncertainty.items() if name.startswith("demand_elasticity")}
    return agjax.load(
        "beef-fmd", closures=CLOSURES, parameters=IN_EVERY_STRATEGY, scenarios=STRATEGIES, uncertainty=elasticities
    )


def main() -> None:
    given = arguments(__doc__)
    model = strategies()
    likeliest = agjax.run(model, of=[*PARTIES, "welfare.net.*"])
    by_party = likeliest.pivot_table("value", "variable", "scenario", sort=False)
    show("At the likeliest lengths of closure, A$m over 30 years", by_party, 0)

    draws = 16 if given.quick else 256
    drawn = agjax.uncertainty(model, draws, of="welfare.net", sampling="sobol", keep_samples=True)
    columns = ["mean", "q025", "q975", *(f"p_beats_{name}" for name in STRATEGIES), "rejected"]
    show(
        f"Net welfare with uncertain closures and demand, A$m ({draws} draws)",
        drawn.summary.set_index("scenario")[columns],
    )
    agjax.plot.distribution(drawn).savefig(given.out / "fmd_control.png", dpi=130)
    agjax.plot.herd(model, zone="victoria").savefig(given.out / "fmd_control_victoria.png", dpi=130)


if __name__ == "__main__":
    main()
