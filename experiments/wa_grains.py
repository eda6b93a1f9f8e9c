"""Li, Kingwell, Griffith and Malcolm (2019): Tables 8 and 9 beside ours, then what the paper left for later."""

import pandas as pd

import agjax
from agjax.io.studies import studies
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


def main() -> None:
    given = arguments(__doc__)
    model, draws = agjax.load("wa-grains"), 2**11 if given.quick else 2**17
    published_tables(model)
    stochastic_sensitivity(model, draws)


if __name__ == "__main__":
    main()
