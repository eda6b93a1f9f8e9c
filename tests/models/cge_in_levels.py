"""A made-up economy with every feature at once, and its model written again in levels, with none of agjax's code."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
from scipy.optimize import root

INDUSTRIES = ["farm", "mill", "shop"]
GOODS = ["grain", "flour", "trade", "fuel"]
FACTORS = ["labour", "capital"]
HOMES = ["rural", "urban"]
ROLES = {
    "industries": INDUSTRIES,
    "commodities": GOODS,
    "factors": FACTORS,
    "households": HOMES,
    "enterprises": ["firms"],
    "home_margins": ["carting"],
    "import_margins": ["docks"],
    "export_margins": ["loading"],
    "government": ["state"],
    "investment": ["saving"],
    "inventories": ["stocks"],
    "foreign": ["world"],
    "tariffs": ["duty"],
    "product_taxes": ["vat"],
    "production_taxes": ["rates"],
    "export_taxes": ["levy"],
    "direct_taxes": ["income_tax"],
    "factor_taxes": ["tax_labour", "rent_tax"],
}
ELASTICITIES = {
    "value_added": 0.6,
    "armington": 1.8,
    "transformation": 1.5,
    "products": 0.7,
    "industries": 4.0,
    "government": 0,
    "investment": 0,
    "income": {"grain": 0.4, "fuel": 1.5},
    "frisch": {"rural": -3.0, "urban": -1.6},
}

# Each account's payments. The farm makes grain and flour, and the mill flour and trade. Fuel is re-exported.
_PAYMENTS = {
    "farm": {"grain": 8, "trade": -1, "fuel": 9, "labour": 40, "capital": 30, "tax_labour": 4, "rates": -3},
    "mill": {"grain": 30, "trade": 6, "fuel": 5, "labour": 20, "capital": 25, "tax_labour": 3, "rates": 4},
    "shop": {"flour": 7, "fuel": 8, "labour": 90, "capital": 50, "rates": 5},
    "grain": {"farm": 60, "world": 12, "duty": 2, "carting": 6, "docks": 2, "loading": 3, "levy": 2, "vat": 1},
    "flour": {"farm": 15, "mill": 80, "world": 20, "duty": 5, "carting": 9, "docks": 1, "vat": 8},
    "trade": {"mill": 13, "shop": 160, "vat": 6},
    "fuel": {"world": 50, "duty": 3, "docks": 4, "vat": 7},
    "carting": {"trade": 12, "fuel": 3},
    "docks": {"trade": 7},
    "loading": {"trade": 3},
    "labour": {"rural": 55, "urban": 97, "world": 2},
    "capital": {"rural": 20, "firms": 65, "state": 5, "rent_tax": 6, "world": 4, "saving": 5},
    "firms": {"rural": 6, "urban": 30, "state": 3, "income_tax": 9, "world": 5},
    "rural": {"farm": 12, "grain": 14, "flour": 28, "trade": 25, "fuel": 8, "income_tax": 3, "urban": 1},
    "urban": {"grain": 6, "flour": 55, "trade": 38, "fuel": 14, "income_tax": 14, "world": 2},
    "state": {"trade": 40, "flour": 3, "rural": 9, "urban": 4, "firms": 2, "world": 1},
    "world": {"grain": 26, "flour": 30, "trade": 10, "fuel": 7, "labour": 4, "rural": 7, "firms": 1, "state": 6},
    "stocks": {"grain": -2, "flour": 1},
}


def sam():
    """Investment buys what is left of each good, taxes go to the state, and everyone saves what is left."""
    names = [name for listed in ROLES.values() for name in listed]
    table = pd.DataFrame(_PAYMENTS, index=names, columns=names, dtype=float).fillna(0.0)

    def gap(accounts):
        return (table.sum(axis=1) - table.sum())[accounts]

    taxes = [name for role, listed in ROLES.items() if role.endswith(("taxes", "tariffs")) for name in listed]
    savers = [*HOMES, "firms", "state", "world"]
    table.loc["state", taxes] = gap(taxes)
    table.loc[[*GOODS, "stocks"], "saving"] = -gap([*GOODS, "stocks"])
    table.loc["saving", savers] = gap(savers)
    return table


def solve(shocks):
    """Every price and quantity is an unknown, and each has its textbook equation."""
    table = sam()

    def cells(rows, columns):
        return np.array(table.loc[rows, columns], float)

    def shocked(key, labels, base):
        base = np.broadcast_to(base, len(labels))
        return np.array([shocks.get(f"{key}.{label}", value) for label, value in zip(labels, base, strict=True)])

    def over(part, whole):
        return part / np.where(whole == 0, 1, whole)

    # The base year.
    kinds = ["carting", "docks", "loading"]
    carting, docks, loading = cells(kinds, GOODS)
    sold, kept = cells(INDUSTRIES, GOODS), cells("farm", "rural")
    own0 = np.outer(sold[0] / sold[0].sum(), [kept, 0])
    make = sold + np.outer([1, 0, 0], own0.sum(1))
    exports0 = cells(GOODS, "world") - loading - cells("levy", GOODS)
    reexports = np.maximum(exports0 - sold.sum(0), 0)
    exports0, imports0 = exports0 - reexports, cells("world", GOODS) - reexports
    home0 = sold.sum(0) - exports0
    home_value0, import_value0 = home0 + carting, imports0 + cells("duty", GOODS) + docks
    untaxed0 = home_value0 + import_value0
    bought0 = untaxed0 + cells("vat", GOODS)
    hired0, inputs0, output0 = cells(FACTORS, INDUSTRIES), cells(GOODS, INDUSTRIES), make.sum(1)
    payroll0 = np.array([cells("tax_labour", INDUSTRIES) / hired0[0], np.zeros(3)])
    cost0 = hired0 * (1 + payroll0)
    eaten0 = np.vstack([cells(GOODS, HOMES), own0])
    spent0 = eaten0.sum(0)
    income_elasticity = np.array([0.4, 1, 1, 1.5] * 2)[:, None]
    marginal = eaten0 * income_elasticity / (eaten0 * income_elasticity).sum(0)
    subsistence = eaten0 + marginal * spent0 / [-3.0, -1.6]
    owners = [*HOMES, "firms", "state", "saving"]
    ownership = cells(owners, FACTORS) / cells(owners, FACTORS).sum(0)
    holders = cells([*HOMES, "state"], "firms")
    firms0 = table["firms"].sum()
    private = np.array([-1.0, 1.0])
    income0 = table[HOMES].sum().to_numpy() - cells("world", HOMES) - [1, 0]
    revenue0 = table["state"].sum() - cells("world", "state")

    # The scenario.
    world_import, world_export = shocked("import_price", GOODS, 1.0), shocked("export_price", GOODS, 1.0)
    tariff = shocked("tariff", GOODS, over(cells("duty", GOODS), imports0))
    levy = shocked("export_tax", GOODS, over(cells("levy", GOODS), exports0))
    vat = shocked("sales_tax", GOODS, cells("vat", GOODS) / untaxed0)
    need = shocked("margin", GOODS, 1.0)
    rates = cells("rates", INDUSTRIES) / (output0 - cells("rates", INDUSTRIES))
    uses = [f"{industry}.{factor}" for factor in FACTORS for industry in INDUSTRIES]
    payroll = shocked("factor_use_tax", uses, payroll0.ravel()).reshape(2, 3)
    better = shocked("factor_productivity", uses, 1.0).reshape(2, 3)
    rent_tax = shocked("factor_tax", FACTORS, cells("rent_tax", FACTORS) / table[FACTORS].sum().to_numpy())
    transfers = shocked("transfer", [*HOMES, "firms"], cells([*HOMES, "firms"], "state"))
    remitted = shocked("remittance", [*HOMES, "firms"], cells([*HOMES, "firms"], "world"))
    earned_abroad = shocked("factor_income_from_abroad", FACTORS, cells(FACTORS, "world"))
    firms_tax = shocks.get("direct_tax.firms", cells("income_tax", "firms") / firms0)
    purchase_tax = shocked("product_tax", HOMES, 0.0)
    aid = shocks.get("aid", cells("state", "world"))
    sizes = {"home": 3, "pair": 5, "activity": 3, "wage": 2, "margin": 3, "hauled": 3, "rest": 3}

    def economy(logs):
        v = SimpleNamespace(**dict(zip(sizes, np.split(np.exp(logs), np.cumsum([*sizes.values()])), strict=False)))
        exchange, government, investment = v.rest
        home_price = np.append(v.home, 1.0)
        export_price = over(
            world_export * exchange * (exports0 * (1 + over(cells("levy", GOODS), exports0)) + loading)
            - loading * need * v.margin[2],
            exports0 * (1 + levy),
        ) + (exports0 == 0)
        abroad = over(exports0, exports0 + home0)
        producer = (abroad * export_price**2.5 + (1 - abroad) * home_price**2.5) ** (1 / 2.5)
        at_home = over(home0 * home_price + carting * need * v.margin[0], home_value0) + (home0 == 0)
        landed = imports0 * world_import * exchange * (1 + tariff) + docks * need * v.margin[1]
        landed = over(landed, import_value0) + (imports0 == 0)
        mixed = ((home_value0 * at_home**-0.8 + import_value0 * landed**-0.8) / untaxed0) ** (1 / -0.8)
        price = mixed * (1 + vat) * untaxed0 / bought0

        pair = np.ones(make.shape)
        pair[make > 0] = v.pair
        revenue_price = ((make * pair**1.7).sum(1) / output0) ** (1 / 1.7)
        supplied = make * v.activity[:, None] * (pair / revenue_price[:, None]) ** 0.7
        made = over((make * over(supplied, make) ** 0.75).sum(0), make.sum(0)) ** (1 / 0.75)
        effective = v.wage[:, None] * (1 + payroll) / (1 + payroll0) / better
        added = ((cost0 * effective**0.4).sum(0) / cost0.sum(0)) ** (1 / 0.4)
        hired = hired0 * v.activity * (effective / added) ** -0.6 / better
        cost = cost0.sum(0) * added + price @ inputs0

        all_prices = np.vstack([np.outer(price, 1 + purchase_tax), np.outer(producer, [1, 1])])
        index = np.prod(all_prices**marginal, 0)
        living = ((all_prices * subsistence).sum(0) + (spent0 - subsistence.sum(0)) * index) / spent0
        cpi = np.prod(living ** (spent0 / spent0.sum()))
        gross = v.wage * hired.sum(1) + exchange * earned_abroad
        owned = ownership @ (gross * (1 - rent_tax) - exchange * cells("world", FACTORS))
        firms = owned[2] + transfers[2] * cpi + remitted[2] * exchange
        dividends = holders * firms * (1 - firms_tax) / (firms0 - cells("income_tax", "firms"))
        income = owned[:2] + dividends[:2] + (transfers[:2] + private) * cpi
        income = income + exchange * (remitted[:2] - cells("world", HOMES))
        spent = spent0 * income / income0
        spare = spent - (all_prices * subsistence).sum(0)
        eaten = subsistence + marginal * spare / all_prices

        final = cells(GOODS, "state") * government + cells(GOODS, "saving") * investment + cells(GOODS, "stocks")
        bought = (inputs0 @ v.activity + eaten[:4].sum(1) + final + cells(GOODS, kinds) @ v.hauled) / bought0
        home, imports = bought * (at_home / mixed) ** -1.8, bought * (landed / mixed) ** -1.8
        marketed = over(make.sum(0) * made - eaten[4:].sum(1), home0 + exports0)
        exports = marketed * (export_price / producer) ** 1.5
        revenue = (
            (tariff * imports0 * imports * world_import * exchange + levy * exports0 * exports * export_price).sum()
            + vat @ (untaxed0 * bought * mixed)
            + rates @ (cost * v.activity)
            + (payroll * v.wage[:, None] * hired).sum()
            + rent_tax @ gross
            + price @ eaten[:4] @ purchase_tax
            + firms_tax * firms
            + cells("income_tax", HOMES) @ (income / income0)
            + owned[3]
            + dividends[2]
            + exchange * (aid - cells("world", "state"))
        )
        outlay = price @ cells(GOODS, "state") * government + transfers.sum() * cpi
        paid_out = cells("world", [*FACTORS, *HOMES, "firms", "state"]).sum() + world_import @ (imports0 * imports)
        exported = world_export @ ((cells(GOODS, "world") - reexports) * exports)
        paid_in = exported + earned_abroad.sum() + remitted.sum() + aid + cells("saving", "world")
        errors = [
            (home - marketed * (home_price / producer) ** 1.5)[:3],
            (supplied - make * made * (pair / producer) ** -4.0)[make > 0],
            revenue_price - cost * (1 + rates) / output0,
            hired.sum(1) - hired0.sum(1),
            v.margin - price @ cells(GOODS, kinds) / table[kinds].sum().to_numpy(),
            v.hauled
            - (np.array([carting * home, docks * imports, loading * exports]) @ need) / cells(kinds, GOODS).sum(1),
            [outlay - revenue * (1 - cells("saving", "state") / revenue0), paid_in - paid_out, cpi - 1],
        ]
        welfare = spare / index - (spent0 - subsistence.sum(0))
        results = {f"household_welfare.{name}": value for name, value in zip(HOMES, welfare, strict=True)}
        changes = {f"output.{name}": value for name, value in zip(INDUSTRIES, v.activity, strict=True)}
        changes |= {f"buyer_price.{name}": value for name, value in zip(GOODS, price, strict=True)}
        changes |= {"exports.grain": exports[0], "imports.fuel": imports[3], "income.firms": firms / firms0}
        changes |= {"exchange_rate": exchange, "government": government, "investment": investment}
        return np.concatenate(errors), results | {name: 100 * (ratio - 1) for name, ratio in changes.items()}

    found = root(lambda logs: economy(logs)[0], np.zeros(sum(sizes.values())), tol=1e-13)
    errors, results = economy(found.x)
    assert np.abs(errors).max() < 1e-10
    return results
