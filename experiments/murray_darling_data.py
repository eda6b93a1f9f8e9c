"""Rebuild the murray-darling study's tables and model files: python -m experiments.murray_darling_data

The TERM database is not public. This is a reconstruction from the figures in Dixon, Rimmer and Wittwer
(2010), model-transcribed. Each figure below is marked printed, derived or assumed. Table 2's columns 3
and 8 are outcomes of the paper's model; only their ratio is used, to recover each region's water.

Two choices were made after seeing the paper's results: that crops differ in value added for each megalitre, and that no
rain is lost when land leaves irrigation. No figure was fitted to those results.
"""

import argparse
from pathlib import Path
from string import Template

import numpy as np
import pandas as pd

from agjax.files.studies import studies

# Printed. Table 1: per cent of GDP from dry farming, irrigation, food, other industry and services.
# Table 2: per cent changes in water available (1) and used (3), GL traded (8), and buyback revenue as a
# per cent of consumption (9). Assumed: rough map coordinates, and the pull of rice, dairy and horticulture.
BASIN = pd.DataFrame(
    [
        ("wagga", 7.7, 1.8, 4.8, 8.4, 77.3, -23.2, -54.6, 105, 0.23, 147.4, 35.1, 1.0, 0.3, 0.3),
        ("lower_murrumbidgee", 7.7, 16.8, 15.6, 4.7, 55.2, -28.8, -29.9, 13, 2.26, 146.0, 34.3, 1.0, 0.1, 1.0),
        ("albury", 5.6, 1.1, 3.9, 14.9, 74.5, -21.5, -46.9, 27, 0.10, 146.9, 36.0, 0.5, 0.5, 0.3),
        ("central_murray", 2.0, 21.8, 7.0, 7.2, 62.0, -25.3, -16.3, -123, 3.64, 145.0, 35.5, 1.0, 0.6, 0.2),
        ("murray_darling", 6.8, 13.8, 8.0, 7.1, 64.3, -26.4, -13.4, -9, 0.62, 142.2, 34.0, 0.0, 0.1, 20.0),
        ("west_mallee", 12.1, 8.6, 9.3, 6.1, 64.0, -23.5, -28.5, 21, 0.81, 142.2, 34.5, 0.0, 0.1, 20.0),
        ("east_mallee", 12.8, 15.9, 5.2, 5.7, 60.4, -25.9, -20.6, -20, 0.87, 143.5, 35.4, 0.0, 1.0, 4.0),
        ("bendigo", 3.3, 1.5, 4.9, 14.1, 76.2, -21.8, -35.7, 24, 0.09, 144.3, 36.7, 0.0, 2.0, 0.3),
        ("south_loddon", 1.2, 0.8, 3.2, 12.5, 82.3, -22.8, -21.2, 0, 0.02, 144.5, 37.3, 0.0, 1.0, 2.0),
        ("shepparton", 6.2, 9.9, 9.8, 8.5, 65.6, -26.2, -22.9, -31, 0.76, 145.4, 36.4, 0.0, 4.0, 1.0),
        ("south_goulburn", 6.5, 3.2, 4.0, 12.3, 73.9, -23.2, -33.1, 23, 0.21, 145.5, 37.0, 0.0, 2.0, 1.0),
        ("ovens_murray", 3.5, 2.9, 7.2, 11.9, 74.4, -24.5, -27.2, 6, 0.17, 146.6, 36.4, 0.0, 2.0, 1.0),
        ("murray_lands", 6.9, 14.7, 12.5, 5.7, 60.2, -28.2, -19.4, -35, 0.59, 140.3, 34.6, 0.0, 1.0, 15.0),
    ],
    columns=[
        "region",
        "dry",
        "irrigated",
        "food",
        "other",
        "services",
        "available",
        "used",
        "traded",
        "revenue",
        "east",
        "south",
        "rice",
        "dairy",
        "fruit",
    ],
).set_index("region")
KINDS = ["dry", "irrigated", "food", "other", "services"]
NATIONAL_SHARES = [2.0, 1.1, 1.9, 19.6, 75.5]  # printed, Table 1
NATIONAL_GDP = 1_060_000 / 1.043  # derived: Table 3's rows 5 and 6 for 2009, less a year's growth
BASIN_CONSUMPTION = 227.3 / 0.0054  # derived: Table 3's row 4 over Table 2's column 9, in 2018
TO_BASE_YEAR = 1.25 * 1.036**10  # printed: the deflator, and the growth of real consumption
WATER_PRICE = 0.03  # printed, $m per GL
CONSUMPTION_SHARE, SOLD_SHARE = 0.57, 0.32  # assumed: of GDP; and of each entitlement, so rain is 10% or more

# Assumed: the rest of Australia's shares of the remaining GDP, its irrigation, and coordinates.
REST = pd.DataFrame(
    [
        ("rest_of_nsw", 0.315, 0.20, 151.0, 33.5),
        ("rest_of_victoria", 0.215, 0.15, 145.0, 37.9),
        ("queensland", 0.200, 0.37, 152.5, 26.0),
        ("rest_of_sa", 0.060, 0.10, 138.6, 34.9),
        ("western_australia", 0.150, 0.10, 116.0, 32.0),
        ("rest_of_australia", 0.060, 0.08, 142.0, 39.0),
    ],
    columns=["region", "gdp", "irrigation", "east", "south"],
).set_index("region")
REGIONS = [*BASIN.index, *REST.index]

# Printed, Table A1 for 2005-06, GL. Assumed: the splits of pasture and of grapes and fruit, and that the
# southern basin grows no cotton or sugar.
CROP_WATER = {"cereals": 782, "rice": 1252, "dairy": 1400, "livestock": 1171, "cotton": 0, "grapes": 515}
CROP_WATER |= {"vegetables": 152, "fruit": 413, "sugar": 0, "other_crops": 460}
# Section V prints water's share of value added: 50% for rice, 10% for cotton and 20% for other crops. The
# last cannot hold along with Table 1 and the basin's water, which imply about 5%; Table 1 is kept.
WATER_SHARES = {"rice": 0.5, "cotton": 0.1}
# The gross value of irrigated production ($m) and its water (GL), for Australia in 2004-05, from the Australian Bureau
# of Statistics' Water Account, Australia (4610.0), model-transcribed. The values were read in a second-hand copy of its
# table. The volumes for dairy, cotton, sugar, rice and the whole are printed in its media release. Those for
# vegetables, fruit and grapes are recalled, and have not been checked against the publication.
VALUE_AND_WATER = {"dairy": (1632, 2276), "cotton": (908, 1822), "sugar": (477, 1269), "rice": (102, 631)}
VALUE_AND_WATER |= {"vegetables": (1761, 455), "fruit": (1777, 648), "grapes": (1314, 717)}
ALL_VALUE_AND_WATER = (9076, 12191)
REST_WATER_SHARE = 0.025  # assumed
REST_IRRIGATED = {"cereals": 4, "dairy": 17, "livestock": 9, "cotton": 6, "grapes": 9, "vegetables": 23, "fruit": 17}
REST_IRRIGATED |= {"sugar": 5, "other_crops": 10}  # assumed shares, as are all those from here on
DRY = {"cereals": 30, "dairy": 7, "livestock": 52, "cotton": 0.5, "fruit": 2, "sugar": 2, "other_crops": 6.5}
NORTHERN = {"cotton": ["rest_of_nsw", "queensland"], "sugar": ["queensland", "rest_of_nsw"]}

# Kind, share of the kind's value added, value added over output, labour's share, export share of output,
# import share of use, and the fractions of final use that are government and investment.
NON_FARM = pd.DataFrame(
    [
        ("meat", "food", 20, 0.22, 0.70, 0.35, 0.03, 0, 0),
        ("dairy_products", "food", 10, 0.20, 0.60, 0.25, 0.06, 0, 0),
        ("milling", "food", 8, 0.25, 0.55, 0.20, 0.08, 0, 0),
        ("preserves", "food", 8, 0.28, 0.60, 0.15, 0.25, 0, 0),
        ("wine", "food", 10, 0.33, 0.45, 0.45, 0.06, 0, 0),
        ("other_food", "food", 44, 0.33, 0.55, 0.12, 0.15, 0, 0),
        ("forestry_fishing", "other", 2, 0.50, 0.45, 0.15, 0.05, 0, 0),
        ("mining", "other", 45, 0.65, 0.20, 0.62, 0.20, 0, 0.9),
        ("textiles", "other", 2, 0.35, 0.70, 0.25, 0.65, 0, 0),
        ("chemicals", "other", 9, 0.25, 0.55, 0.15, 0.42, 0.15, 0),
        ("manufactures", "other", 42, 0.33, 0.62, 0.22, 0.42, 0, 0.62),
        ("utilities", "services", 3.5, 0.50, 0.35, 0.00, 0.00, 0.05, 0.1),
        ("construction", "services", 9.5, 0.33, 0.58, 0.00, 0.00, 0.02, 0.98),
        ("trade", "services", 16, 0.48, 0.68, 0.05, 0.02, 0.02, 0.1),
        ("transport", "services", 6.5, 0.42, 0.55, 0.15, 0.10, 0.15, 0.03),
        ("business", "services", 31, 0.55, 0.55, 0.03, 0.03, 0.03, 0.18),
        ("dwellings", "services", 10, 0.80, 0.00, 0.00, 0.00, 0, 0),
        ("public", "services", 23.5, 0.68, 0.86, 0.03, 0.01, 0.66, 0),
    ],
    columns=["industry", "kind", "weight", "added", "labour", "exported", "imported", "government", "investment"],
).set_index("industry")
FARM_ADDED, FARM_IMPORTS, FEED_SHARE, HOUSEHOLD_TAX = 0.52, 0.02, 0.06, 0.08
PROCESSORS = {"livestock": "meat", "dairy": "dairy_products", "rice": "milling", "cereals": "milling", "grapes": "wine"}
PROCESSORS |= {
    "fruit": "preserves",
    "vegetables": "preserves",
    "sugar": "other_food",
    "other_crops": "other_food",
    "cotton": "textiles",
}
# Of each farm product's sales, the shares that go to its processor and to households. The rest is exported.
FARM_SALES = {"livestock": (0.52, 0.04), "dairy": (0.92, 0.02), "rice": (0.9, 0.02), "cereals": (0.16, 0.01)}
FARM_SALES |= {"grapes": (0.82, 0.1), "fruit": (0.2, 0.65), "vegetables": (0.18, 0.72), "sugar": (0.92, 0.01)}
FARM_SALES |= {"other_crops": (0.45, 0.35), "cotton": (0.08, 0.01)}
GENERAL_INPUTS = {"chemicals": 7, "manufactures": 17, "utilities": 3, "construction": 5, "trade": 11, "transport": 8}
GENERAL_INPUTS |= {"business": 36, "public": 2, "textiles": 0.7, "other_food": 1, "forestry_fishing": 0.4, "mining": 1}
EXTRA_INPUTS = {"manufactures": {"mining": 17, "manufactures": 35}, "chemicals": {"mining": 40, "chemicals": 25}}
EXTRA_INPUTS |= {"construction": {"construction": 35, "manufactures": 20}, "utilities": {"mining": 25, "utilities": 25}}
EXTRA_INPUTS |= {
    "farm": {"chemicals": 25, "trade": 8},
    "trade": {"meat": 2, "dairy_products": 1, "milling": 1, "wine": 0.5},
}
FACTORS = ["labour", "capital", "farm_capital", "operator", "irrigable_land", "dry_land", "water"]
FINAL = ["households", "government", "investment"]

SMALL_REGIONS = {"nsw_basin": REGIONS[:5], "victoria_basin": REGIONS[5:13], "rest": REGIONS[13:]}
SMALL_GOODS = {"rice": ["rice"], "cereals": ["cereals"], "livestock": ["dairy", "livestock"]}
SMALL_GOODS |= {"other_crops": ["cotton", "grapes", "vegetables", "fruit", "sugar", "other_crops"]}
SMALL_GOODS |= {kind: list(NON_FARM.index[NON_FARM["kind"] == kind]) for kind in KINDS[2:]}


def ras(seed: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Scale a matrix's rows and columns in turn until they have these totals."""
    for _ in range(100_000):
        seed = seed * (rows / np.maximum(seed.sum(1), 1e-300))[:, None]
        seed = seed * (columns / np.maximum(seed.sum(0), 1e-300))
        if np.allclose(seed.sum(1), rows, rtol=1e-10, atol=0):
            return seed
    raise RuntimeError("RAS did not converge")


def regional_totals() -> tuple[pd.DataFrame, pd.Series]:
    """Derived: GDP by region and kind of industry, and the basin's water in GL."""
    water = BASIN["traded"] / ((BASIN["available"] - BASIN["used"]) / 100)
    consumption = 0.152 * water * -BASIN["available"] / BASIN["revenue"]
    # South Loddon is too small to recover: it takes the rest of the basin's consumption, and water to match.
    consumption["south_loddon"] = BASIN_CONSUMPTION - consumption.drop("south_loddon").sum()
    water["south_loddon"] = consumption["south_loddon"] * 0.02 / 22.8 / 0.152
    basin = BASIN[KINDS].mul(consumption / TO_BASE_YEAR / CONSUMPTION_SHARE / BASIN[KINDS].sum(axis=1), axis=0)
    left = NATIONAL_GDP * np.array(NATIONAL_SHARES) / sum(NATIONAL_SHARES) - basin.sum()
    rest = pd.DataFrame({kind: left[kind] * REST["irrigation" if kind == "irrigated" else "gdp"] for kind in KINDS})
    return pd.concat([basin, rest]), water


def value_per_megalitre() -> pd.Series:
    """Derived, in dollars. Cereals, livestock and other crops share what the listed crops leave of the totals."""
    left = np.subtract(ALL_VALUE_AND_WATER, np.sum(list(VALUE_AND_WATER.values()), 0))
    return pd.Series({crop: 1000 * np.divide(*VALUE_AND_WATER.get(crop, left)) for crop in CROP_WATER})


def value_added() -> tuple[pd.DataFrame, pd.DataFrame]:
    """Value added and the value of water, by region and industry."""
    gdp, volume = regional_totals()
    gdp["services"] -= gdp.sum(axis=1) * CONSUMPTION_SHARE * HOUSEHOLD_TAX / (1 + HOUSEHOLD_TAX)
    crops = pd.Series(CROP_WATER, dtype=float)
    pull = {
        "rice": BASIN["rice"],
        "dairy": BASIN["dairy"],
        **dict.fromkeys(("grapes", "fruit", "vegetables"), BASIN["fruit"]),
    }
    seed = pd.DataFrame({crop: pull.get(crop, 1.0) for crop in crops.index}).mul(volume, axis=0)
    water = WATER_PRICE * pd.DataFrame(
        ras(seed.to_numpy(), volume.to_numpy(), crops.to_numpy() * volume.sum() / crops.sum()), BASIN.index, crops.index
    )
    # Rice keeps its printed share. The others share the rest of Table 1's total as they do the value of output.
    rice = water["rice"] / WATER_SHARES["rice"]
    others = (water * value_per_megalitre()).drop(columns="rice")
    irrigated = others.mul((gdp["irrigated"][BASIN.index] - rice) / others.sum(axis=1), axis=0).assign(rice=rice)

    def spread(total: pd.Series, weights: dict[str, float]) -> pd.DataFrame:
        table = pd.DataFrame(
            {crop: weight * total.index.isin(NORTHERN.get(crop, REGIONS)) for crop, weight in weights.items()},
            total.index,
        )
        return table.mul(total / table.sum(axis=1), axis=0)

    outside = spread(gdp["irrigated"][REST.index], REST_IRRIGATED)
    water = pd.concat([water, outside * [WATER_SHARES.get(crop, REST_WATER_SHARE) for crop in outside]]).fillna(0)
    irrigated = pd.concat([irrigated, outside]).fillna(0)[crops.index]
    weights = NON_FARM["weight"] / NON_FARM.groupby("kind")["weight"].transform("sum")
    non_farm = pd.DataFrame({name: gdp[NON_FARM["kind"][name]] * weight for name, weight in weights.items()})
    added = pd.concat(
        [irrigated.add_suffix("_irrigated"), spread(gdp["dry"], DRY).add_suffix("_dry"), non_farm], axis=1
    )
    return added, water.add_suffix("_irrigated").reindex(columns=added.columns, fill_value=0.0)


def product(industry: str) -> str:
    return industry.removesuffix("_irrigated").removesuffix("_dry")


def use_table() -> pd.DataFrame:
    """Rows are a region and an input; columns are users."""
    added, water = value_added()
    goods = [*CROP_WATER, *NON_FARM.index]
    output = added / [NON_FARM["added"].get(name, FARM_ADDED) for name in added]
    made = output.sum().groupby(product).sum()
    use = pd.DataFrame(0.0, pd.MultiIndex.from_product([REGIONS, [*goods, *FACTORS, "taxes"]]), [*added, *FINAL])

    def put(row: str, column: str, values: pd.Series) -> None:
        use.loc[(slice(None), row), column] += values[REGIONS].to_numpy()

    for name in added:
        left, spare = added[name] - water[name], output[name] - added[name]
        if name in NON_FARM.index:
            split = {"labour": NON_FARM["labour"][name], "capital": 1 - NON_FARM["labour"][name]}
        else:  # Section V: operators and land share what is left equally
            land = {"irrigable_land": 0.3} if name.endswith("irrigated") else {"irrigable_land": 0.03, "dry_land": 0.27}
            split = {"labour": 0.2, "farm_capital": 0.2, "operator": 0.3, **land}
        for factor, values in {
            "water": water[name],
            **{factor: share * left for factor, share in split.items()},
        }.items():
            put(factor, name, values)
        special = {
            crop: FARM_SALES[crop][0] * made[crop] / made[name] for crop, buyer in PROCESSORS.items() if buyer == name
        }
        special |= {"cereals": FEED_SHARE} if name in ("dairy_dry", "livestock_dry") else {}
        general = pd.Series(GENERAL_INPUTS).add(
            pd.Series(EXTRA_INPUTS.get(name if name in NON_FARM.index else "farm", {}), dtype=float), fill_value=0
        )
        for good, share in special.items():
            put(good, name, share * output[name])
        for good, weight in general.items():
            put(good, name, (spare - sum(special.values()) * output[name]) * weight / general.sum())

    size, intermediate = added.sum(axis=1) / added.sum().sum(), use.sum(axis=1).groupby(level=1).sum()
    for good in goods:
        if good in NON_FARM.index:
            row = NON_FARM.loc[good]
            final = max(made[good] * (1 - row["exported"]) / (1 - row["imported"]) - intermediate[good], 0.0)
            parts = [1 - row["government"] - row["investment"], row["government"], row["investment"]]
        else:
            final, parts = FARM_SALES[good][1] * made[good], [1, 0, 0]
        for user, part in zip(FINAL, parts, strict=True):
            put(good, user, max(part, 0) * final * size)
    put("taxes", "households", HOUSEHOLD_TAX * use["households"].groupby(level=0).sum())
    return use


def trade_table(use: pd.DataFrame) -> pd.DataFrame:
    """Sales between regions fall with distance, steeply for services and for perishable farm products."""
    places = pd.concat([BASIN, REST])[["east", "south"]].to_numpy()
    distance, parts = np.linalg.norm(places[:, None] - places, axis=2), {}
    output = use.drop(columns=FINAL).groupby(level=0, sort=False).sum().T.groupby(product).sum()
    for good in [*CROP_WATER, *NON_FARM.index]:
        bought, made = use.xs(good, level=1).sum(axis=1).to_numpy(), output.loc[good].to_numpy()
        imported = max(NON_FARM["imported"].get(good, FARM_IMPORTS), 1 - made.sum() / bought.sum())
        exported = max(1 - bought.sum() * (1 - imported) / made.sum(), 0.0)
        local = NON_FARM["kind"].get(good) == "services" or good in ("dairy", "grapes", "sugar")
        seed = (
            np.outer(made, bought)
            * (1 + (300 if local else 5) * np.eye(len(made)))
            / (1 + distance) ** (2 if local else 1)
        )
        flows = ras(seed, made * (1 - exported), bought * (1 - imported))
        table = pd.DataFrame(flows, REGIONS, REGIONS).assign(abroad=made * exported * (exported > 1e-9))
        table.loc["abroad"] = [*(bought * imported * (imported > 1e-9)), 0.0]
        parts[good] = table
    return pd.concat(parts)


def aggregated(table: pd.DataFrame) -> pd.DataFrame:
    merged = {
        name: group for groups in (SMALL_REGIONS, SMALL_GOODS) for group, names in groups.items() for name in names
    }

    def rename(name: str) -> str:
        return merged.get(product(name), product(name)) + name.removeprefix(product(name))

    table = table.rename(index=rename, columns=rename).groupby(level=[0, 1], sort=False).sum()
    return table.T.groupby(level=0, sort=False).sum().T


def region_label(name: str) -> str:
    """Such as "West Mallee" and "the rest of Victoria"."""
    spelt_out = {
        "rest": "the rest of Australia",
        "rest_of_nsw": "the rest of New South Wales",
        "rest_of_sa": "the rest of South Australia",
        "nsw_basin": "the basin in New South Wales",
        "victoria_basin": "the basin in Victoria and South Australia",
    }
    return spelt_out.get(name) or name.replace("_", " ").title().replace("Rest Of", "the rest of")


def write(folder: Path) -> None:
    use = use_table()
    trade, water = trade_table(use), regional_totals()[1]
    rain = water * (1 + BASIN["available"] / 100 / SOLD_SHARE)  # derived from column 1, given SOLD_SHARE
    small = {name: group for group, names in SMALL_REGIONS.items() for name in names}
    template = Template(Path(__file__).with_name("murray_darling.toml.in").read_text(encoding="utf-8"))
    for suffix, shrink, group in (("", lambda table: table, str), ("-small", aggregated, small.get)):
        uses, shares = shrink(use), rain.groupby(group, sort=False).sum() / water.groupby(group, sort=False).sum()
        for name, table, labels in (
            ("use", uses, ["region", "input"]),
            ("trade", shrink(trade), ["commodity", "origin"]),
        ):
            table.rename_axis(labels).to_csv(
                folder / f"murray-darling{suffix}-{name}.csv", float_format="%.7g", lineterminator="\n"
            )
        text = template.substitute(
            suffix=suffix,
            size=f"{uses.index.get_level_values(0).nunique()} regions by {uses.shape[1] - len(FINAL)} industries",
            makes="\n".join(f'{name} = "{product(name)}"' for name in uses if name != product(name)),
            basin="".join(f'\n    "{name}",' for name in shares.index),
            rain="\n".join(f"{name} = {share:.4f}" for name, share in shares.items()),
            regions="\n".join(f'"names.{name}" = "{region_label(name)}"' for name in uses.index.unique(0)),
            fed='"livestock_dry"' if suffix else '"dairy_dry", "livestock_dry"',
        )
        (folder / f"murray-darling{suffix}.toml").write_text(text, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=studies()["wa-grains"].parent.with_name("murray-darling"))
    write(parser.parse_args().out)
