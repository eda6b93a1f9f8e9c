"""Li, Kingwell, Griffith and Malcolm (2019): Tables 8 and 9 beside ours, then what the paper left for later."""

import jax.numpy as jnp
import pandas as pd

import agjax
from agjax.files.studies import document, studies
from experiments.common import arguments, show

GROUPS = [f"surplus.{group}" for group in ("farm", "storage", "processors", "*_consumers", "total")]


def published_tables(model: agjax.Model) -> None:
    paper = pd.read_csv(studies()["wa-grains"].with_name("published.csv")).rename(columns={"published": "paper"})
    both = paper.merge(agjax.run(model).rename(columns={"value": "ours"}))
    surplus = both["variable"].str.startswith("surplus")
    for title, rows in (("Table 8: changes, %", both[~surplus]), ("Table 9: surplus, $m", both[surplus])):
        table = rows.pivot_table(["paper", "ours"], "variable", "scenario", sort=False).swaplevel(axis=1)
        show(title, table.sort_index(axis=1), 3)
        print(f"Largest gap over {len(rows)} cells: {(rows['ours'] - rows['paper']).abs().max():.3f}")


def stochastic_sensitivity(model: agjax.Model, draws: int) -> None:
    found = agjax.uncertainty(model, draws, of=GROUPS, sampling="sobol").summary.set_index(["scenario", "variable"])
    columns = ["mean", "sd", "q025", "q975", "p_positive", "p_beats_farm_cost", "rejected"]
    show(f"Surplus when all 64 elasticities are uncertain, $m ({draws:,} draws; assumed ranges)", found[columns])
    indices = agjax.sobol(model, "surplus.farm", draws // 32).sort_values("total", ascending=False)
    top = (
        indices.groupby("scenario")
        .head(5)
        .set_index(["scenario", "parameter"])
        .sort_index(level=0, sort_remaining=False)
    )
    show(
        "Shares of the variance of the farm's gain (Sobol indices)", top[["first", "total", "total_low", "total_high"]]
    )


def market_power() -> None:
    """Storage sectors buy grain with a conjectural elasticity, facing an assumed farm supply elasticity of 3."""
    study = document(studies()["wa-grains"])
    for crop in ("wheat", "barley", "canola", "lupins"):
        power = {"buying_power": {f"{crop}_farm": 0.0}, "perceived_elasticity": {f"{crop}_farm": 3.0}}
        study["sectors"][f"{crop}_storage"] |= power
    model = agjax.build(**study | {"groups": study["groups"] | {"storage_profit": ["profit.*"]}})
    rows = {}
    for conjecture in (0.0, 0.1, 0.3):
        frame = agjax.run(
            model.with_options(overrides={"buying_power.*": conjecture}), of=[*GROUPS, "surplus.storage_profit"]
        )
        rows[f"conjecture {conjecture}"] = frame.set_index(["scenario", "variable"])["value"]
    show("Surplus when storage has buying power, $m", pd.DataFrame(rows))


def shifters(model: agjax.Model) -> dict[str, float]:
    """Each shifter, and the direction in which research or promotion moves it."""
    return {name: -1.0 if name.startswith("supply") else 1.0 for name in model.params.layout.select("*_shift.*").labels}


def ranking(model: agjax.Model, draws: int) -> None:
    each = model.with_options(scenarios={name: {name: 0.01 * sign} for name, sign in shifters(model).items()})
    found = agjax.uncertainty(each, draws, of="surplus.farm", sampling="sobol", keep_samples=True)
    gains = found.samples.pivot(index="draw", columns="scenario", values="surplus.farm")
    table = found.summary.set_index("scenario")[["mean", "q025", "q975", "p_positive"]]
    table["p_first"] = (gains.rank(axis=1, ascending=False) == 1).mean()
    show("All 21 shifters by the farm's gain from a 1% shift, $m a year", table.sort_values("mean", ascending=False), 3)


def budget_split(model: agjax.Model, budget: float = 20.0) -> None:
    """Assumed: spending s ($m) on a market worth V shifts its curve by 3% x (1 - exp(-s / (0.1 x sqrt V)))."""
    chain, signs = model.chain, shifters(model)
    scale = dict(zip(signs, 0.1 * chain.curve_value**0.5, strict=True))

    def gain(spend: dict) -> dict:
        shifts = {name: -sign * 0.03 * jnp.expm1(-spend[name] / scale[name]) for name, sign in signs.items()}
        return {"farm": model.solve(model.params.set(shifts))["surplus.farm"]}

    research = agjax.from_function(gain, dict.fromkeys(signs, budget / len(signs)))
    best = agjax.optimise(research, "farm", {"*": (0, budget)}, budget=budget)
    table = (
        best.summary.query("value > 1e-6")
        .set_index("parameter")[["value", "marginal"]]
        .rename(columns={"value": "spend"})
    )
    show(
        f"The split of ${budget:g}m that gains the farm most. {budget_split.__doc__}",
        table.sort_values("spend", ascending=False),
    )
    print(f"The farm gains ${best.objective:.1f}m a year, against ${research.solve()['farm']:.1f}m from an even split.")


def main() -> None:
    given = arguments(__doc__)
    model, draws = agjax.load("wa-grains"), 2**11 if given.quick else 2**17
    published_tables(model)
    stochastic_sensitivity(model, draws)
    market_power()
    ranking(model, draws // 16)
    budget_split(model)


if __name__ == "__main__":
    main()
