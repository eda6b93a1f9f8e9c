"""Dixon, Rimmer and Wittwer (2010): Tables 2 to 4 and A1 beside ours, then flexible environmental water.

Nothing here was fitted to the paper's outcomes, but two choices were made after seeing them: see docs/studies.md. The
database is a reconstruction, so expect the directions to agree more closely than the sizes.
"""

import numpy as np
import pandas as pd

import agjax
from agjax.files.studies import document, studies
from experiments.common import arguments, show
from experiments.murray_darling_data import BASIN

# Model-transcribed. Table 2's columns 2, 4, 5 and 7, in the order of BASIN and then for the whole basin.
TABLE_2 = {
    "envelope GDP": [-0.4, -4.8, -0.2, -5.5, -3.6, -2.0, -4.1, -0.3, -0.2, -2.6, -0.7, -0.7, -4.1, -1.7],
    "irrigated output": [-29.0, -12.1, -24.2, -6.7, -3.5, -9.5, -6.2, -15.5, -7.8, -8.7, -13.3, -12.4, -4.6, -11.8],
    "water per output": [
        -36.0,
        -20.3,
        -30.0,
        -10.3,
        -10.3,
        -21.0,
        -15.3,
        -23.9,
        -14.5,
        -15.5,
        -22.9,
        -16.9,
        -15.5,
        -15.9,
    ],
    "GDP": [-0.07, -0.76, -0.09, -1.67, -0.56, -0.37, -0.62, -0.10, -0.06, -0.55, -0.18, -0.23, -0.42, -0.33],
}
TABLE_3 = pd.DataFrame(
    {
        "volume": [187.5, 375, 562.5, 750, 937.5, 1125, 1312.5, 1500, 1500, 1500],
        "price": [0.088, 0.101, 0.096, 0.086, 0.101, 0.117, 0.133, 0.146, 0.147, 0.152],
        "average": [0.085, 0.094, 0.085, 0.069, 0.076, 0.084, 0.090, 0.094, 0.092, 0.092],
        "deflator": [1.00, 1.02, 1.05, 1.07, 1.09, 1.13, 1.16, 1.18, 1.22, 1.25],
        "cost": [16.5, 37.8, 54.1, 64.7, 94.9, 131.8, 174.6, 220.0, 220.6, 227.3],
        "GDP": [-15.9, -35.1, -47.6, -51.4, -71.2, -93.7, -117.8, -141.2, -138.0, -138.3],
        "GDP %": [-0.0015, -0.0030, -0.0038, -0.0038, -0.0049, -0.0060, -0.0071, -0.0084, -0.0081, -0.0077],
        "NPV cost": [16, 35, 47, 52, 71, 91, 112, 132, 122, 117],
        "NPV GDP": [-16, -33, -40, -41, -54, -65, -76, -85, -87, -71],
    },
    range(2009, 2019),
)
# Table 4: droughts a decade (its column "Two" is three), and the present values of cost and of GDP.
TABLE_4 = {0: (3039, -1881), 1: (3164, -1941), 3: (3414, -2062), 6: (3788, -2243)}
TABLE_A1 = {
    "pasture": -21,
    "rice": -69,
    "cereals": 21,
    "grapes and fruit": 6,
    "vegetables": -6,
    "other": -6,
    "all": -29,
}
CROPS = {"pasture": ["dairy", "livestock"], "grapes and fruit": ["grapes", "fruit"], "other": ["other_crops"]}


def beside(paper: object, ours: object) -> pd.DataFrame:
    return (
        pd.concat({"paper": pd.DataFrame(paper), "ours": pd.DataFrame(ours)}, axis=1)
        .astype(float)
        .swaplevel(axis=1)[list(paper)]
    )


def table_3_arithmetic() -> pd.DataFrame:
    """Rows 4, 5, 12 and 13 from rows 1 to 3 and 8."""
    t = TABLE_3
    flows = pd.DataFrame({"cost": t["volume"] * t["price"], "GDP": -t["volume"] * t["average"]})
    return flows.join(flows.div(t["deflator"] * 1.05 ** np.arange(10), axis=0).add_prefix("NPV "))


def table_4_arithmetic() -> pd.DataFrame:
    """Equation 38, with 2019 a mix of a normal year and a drought, at the deflator 1.29."""
    normal, drought = 1500 * np.array([0.156, -0.092]), 1050 * np.array([0.348, -0.192])
    modelled = table_3_arithmetic()[["NPV cost", "NPV GDP"]].sum().to_numpy()
    later = {n: (normal + (drought - normal) * n / 10) / 1.29 / 1.05**10 / 0.05 for n in TABLE_4}
    return pd.DataFrame({n: modelled + value for n, value in later.items()}, ["cost", "GDP"]).T


def table_2(r: agjax.Result) -> None:
    places = [*BASIN.index, "southern_basin"]
    whole = pd.DataFrame(
        {"irrigated": 6.5, "available": -25.8, "used": -25.8, "traded": 0, "revenue": 0.54}, ["southern_basin"]
    )
    printed = pd.concat([BASIN, whole])

    def ours(name: str) -> pd.Series:
        return pd.Series({place: float(r[name.format(place), 2018]) for place in places})

    used, output = 100 * (ours("water_use.{}") / ours("baseline_water_use.{}") - 1), ours("output.{}.irrigated")
    found = {
        "envelope GDP": printed["available"] * printed["irrigated"] / 100,
        "water used": used,
        "irrigated output": output,
        "water per output": 100 * ((100 + used) / (100 + output) - 1),
        "GDP": ours("gdp.{}"),
        "GL sold": ours("baseline_water_traded.{}") - ours("water_traded.{}"),
    }
    paper = pd.DataFrame(TABLE_2, places).assign(**{"water used": printed["used"], "GL sold": printed["traded"]})[
        list(found)
    ]
    show(
        "Table 2: per cent from the baseline in 2018. The ratio of water used to GL sold set each region's water",
        beside(paper, found),
    )


def tables_3_and_4(model: agjax.Model, r: agjax.Result) -> None:
    sums = table_3_arithmetic()
    show(
        "Table 3's arithmetic, $m. Its -40 for 2011 and -87 for 2017 do not follow from their columns",
        beside(TABLE_3[list(sums)], sums),
        1,
    )
    show(
        "Table 4's arithmetic: present values by droughts a decade, $m",
        beside(pd.DataFrame(TABLE_4, ["cost", "GDP"]).T, table_4_arithmetic()),
        0,
    )
    names = {
        "volume": "buyback_volume.national",
        "price": "water_price.southern_basin",
        "cost": "buyback_cost.national",
        "GDP %": "gdp.national",
    }
    ours = pd.DataFrame({key: np.array(r[name]) for key, name in names.items()}, TABLE_3.index)
    show(
        "Table 3 from our model. Volumes follow allocations, as the paper's text says",
        beside(TABLE_3[list(names)], ours),
        4,
    )
    print(
        f"Present values with no later drought, $m: cost {r['npv.buyback_cost.national']:,.0f} (paper 3,039), "
        f"GDP {r['npv.real_gdp_change.national']:,.0f} (-1,881)."
    )


def findings(model: agjax.Model, r: agjax.Result) -> None:
    water = {
        name.split(".")[-1]: float(r[name, 2018])
        for name in r.names
        if name.startswith("water_use_change.southern_basin.")
    }
    base = pd.Series(model._water.volume[: len(BASIN)].sum(0), model.closure.economy.data.industries)
    table = pd.DataFrame({"GL": water}).assign(**{"% of base-year use": lambda t: 100 * t["GL"] / base[t.index]})
    show("Who gives up water in 2018", table.sort_values("GL"), 1)
    moved = {
        f: float(r[f"factor_use.southern_basin.dry.{f}", 2018])
        for f in ("irrigable_land", "operator", "farm_capital", "labour")
    }
    show("Dry-land farming's use of factors in 2018, % from the baseline", pd.Series(moved))
    rows = {}
    for name, printed in (
        ("buyback", (-0.33, -1.67, 1.0)),
        ("no_trade", (-0.34, np.nan, np.nan)),
        ("no_proceeds", (-0.39, -2.0, -1.5)),
    ):
        solved = model.solve(model.scenario(name)).require()
        keys = ("gdp.southern_basin", "gdp.central_murray", "consumption.central_murray")
        rows[name] = {
            (key, who): x
            for key, value in zip(keys, printed, strict=True)
            for who, x in (("paper", value), ("ours", float(solved[key, 2018])))
        }
    show("The variants in 2018, % from the baseline; the back of the envelope gives -1.7", pd.DataFrame(rows).T)


def rain(model: agjax.Model) -> None:
    """The study keeps the rain on land that leaves irrigation. The paper's equation 24 loses it."""
    water = document(studies()["murray-darling"])["water"] | {"rain_on_idle_land": "lost"}
    columns = {}
    for choice, variant in (("kept", model), ("lost", agjax.load("murray-darling", water=water))):
        result = variant.solve(variant.scenario("buyback")).require()
        names = ["gdp.southern_basin", "water_price.southern_basin", "output.southern_basin.irrigated"]
        used = result["water_use.southern_basin", 2018] / result["baseline_water_use.southern_basin", 2018]
        columns[choice] = {name: float(result[name, 2018]) for name in names} | {"water use": 100 * float(used - 1)}
    show(f"The treatment of rain, in 2018. {rain.__doc__}", pd.DataFrame(columns), 3)


def trade_cap(model: agjax.Model) -> None:
    r = model.solve(model.scenario("buyback").set({"trade_cap.*": 0.04})).require()
    rows = {
        p: {
            "price": r[f"water_price.{p}", 2018],
            "sales, % of use": -100 * r[f"water_traded.{p}", 2018] / r[f"water_use.{p}", 2018],
        }
        for p in BASIN.index
    }
    show(
        f"Sales capped at 4% of use, 2018. The basin's price is {r['water_price.southern_basin', 2018]:.3f}",
        pd.DataFrame(rows).T.astype(float),
        3,
    )


def drought(model: agjax.Model) -> None:
    """Assumed: allocations and rain fall 29%, as total use did, and dry farms everywhere need twice the land."""
    r = model.solve(
        model.params.set({"allocation.*.2013": 0.71, "rainfall.*.2013": 0.71, "drought.*.2013": 2})
    ).require()
    ours = {"all": 100 * float(r["water_use.southern_basin", 2013] / r["baseline_water_use.southern_basin", 2013] - 1)}
    for crop in list(TABLE_A1)[:-1]:
        names = [f"southern_basin.{name}_irrigated" for name in CROPS.get(crop, [crop])]
        change = np.array([r[f"water_use_change.{name}", 2013] for name in names])
        baseline = 100 * change / [r[f"factor_use.{name}.water", 2013] for name in names]
        ours[crop] = 100 * change.sum() / baseline.sum()
    show(
        f"Table A1: per cent change in water use in the 2002-03 drought. {drought.__doc__}",
        pd.DataFrame({"paper": TABLE_A1, "ours": ours}).astype(float),
        0,
    )


def flexible_holdings() -> None:
    """On the small model, over the baseline's three dry years and seven normal ones."""
    model = agjax.load("murray-darling-small")
    model = model.with_options(scenarios={"flat": {"buyback.southern_basin": 1000}})
    flat, volume, loss = (
        model.solve(model.scenario("flat")),
        "buyback_volume.southern_basin",
        "real_gdp_change.national",
    )
    choice = {"buyback.southern_basin": (0, 2000)}
    best = agjax.optimise(
        model, loss, choice, budget=float(flat[volume].sum()), cost=volume, spend_all=True, scenario="flat"
    )
    chosen = model.solve(best.params)
    columns = {
        "allocation": model.params["allocation.nsw_basin"],
        "GL, fixed share": flat[volume],
        "GL, chosen": chosen[volume],
    }
    show(
        f"Environmental water at the same mean volume. {flexible_holdings.__doc__}",
        pd.DataFrame({k: np.array(v) for k, v in columns.items()}, TABLE_3.index),
    )
    print(
        "National GDP lost over the ten years: "
        f"${-flat[loss].sum():,.0f}m with a fixed share, ${-best.objective:,.0f}m as chosen."
    )


def main() -> None:
    given, model = arguments(__doc__), agjax.load("murray-darling")
    print(model.info.notice)
    result = model.solve(model.scenario("buyback")).require()
    table_2(result)
    tables_3_and_4(model, result)
    findings(model, result)
    trade_cap(model)
    drought(model)
    agjax.plot.regions(model, scenario="buyback").savefig(given.out / "murray_darling_regions.png", dpi=130)
    if not given.quick:
        rain(model)
        flexible_holdings()
    print(f"\n{model.info.notice}")


if __name__ == "__main__":
    main()
