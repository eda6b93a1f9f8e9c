"""Tables of production alone, which do not say who earns or saves what."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from agjax.core.errors import InputError, choose, listing, located, warn
from agjax.core.names import matching, pick
from agjax.models.cge.ces import share_of
from agjax.models.cge.data.balancing import OUTSIDE, Ledger, balance, require_balance
from agjax.models.cge.data.database import Database, by_user, from_uses
from agjax.models.cge.data.matrix import Matrix
from agjax.models.cge.data.roles import (
    MARGINS,
    Payments,
    final_users,
    refuse_other_payments,
    unlisted,
    usual_payments,
    with_names,
    with_producers,
)
from agjax.models.cge.data.sam import exported_share_of_margins, spread_margins
from agjax.models.cge.spec import Accounts, CgeSpec

_REEXPORTS = "Imports that are exported again are left out of both."


def _accounts(kind: Hashable, names: Sequence[str], among: Sequence[str]) -> list[Hashable]:
    """For balancing: each name's own account if it is `among` those of a kind, and otherwise the outside."""
    members = set(among)
    return [(kind, name) if name in members else OUTSIDE for name in names]


def _roles(spec: CgeSpec, known: Sequence[str], has_margins: bool = False) -> Accounts:
    roles = with_names(spec.accounts, known)
    for role in ("enterprises", "exports", *(() if has_margins else MARGINS)):
        if getattr(roles, role):
            raise InputError(f"accounts.{role}: this form of table has no place for them. Use a sam, or remove them.")
    return roles


def _products(spec: CgeSpec, roles: Accounts) -> list[int]:
    """The commodity that each industry makes: its namesake, unless [makes] says otherwise."""
    with located("makes"):
        pick("industry", spec.makes, roles.industries)
        names = [choose("commodity", spec.makes.get(name, name), roles.commodities) for name in roles.industries]
    return [roles.commodities.index(name) for name in names]


def _add_foreign_columns(data: Database, table: Matrix, roles: Accounts) -> None:
    """A negative cell is an import, which users' purchases then include. It must not cancel the same good's exports."""
    cells = table.cells(roles.commodities, roles.foreign)
    data.exports[0] += np.maximum(cells, 0.0).sum(1)
    data.imports[0] -= np.minimum(cells, 0.0).sum(1)
    if (cells < 0).any():
        data.notes.append("Negative cells in the foreign columns are imports.")


def from_io_table(table: Matrix, spec: CgeSpec) -> Database:
    """An industry-by-industry table. Exports are columns, and imports are rows or else negative columns."""
    roles = _roles(spec, table.accounts)
    industries = roles.industries or [name for name in unlisted(roles, table.rows) if name in table.columns]
    if not industries:
        raise InputError(
            f"{table.name}: no industry was found, since no row has the name of a column. The rows start "
            f"{listing(table.rows, 3)}, and the columns {listing(table.columns, 3)}. Give each industry one name."
        )
    roles = with_producers(roles, industries=industries, commodities=industries)
    on_exports = [*roles.product_taxes, *roles.export_taxes]
    sold_abroad = Payments([*industries, *roles.foreign, *on_exports], roles.foreign)
    refuse_other_payments(table, roles, [*usual_payments(roles), sold_abroad])
    if spec.balance:
        balance([Ledger(table, _accounts("", table.rows, industries), _accounts("", table.columns, industries))])

    data = from_uses({"": table}, roles, spec.belongs_to)
    data.make_one_each(range(len(industries)))
    _add_foreign_columns(data, table, roles)
    data.trade[:, 0, 0] = data.use[0].sum(1) - data.imports[0]
    if table.cells(roles.foreign, roles.foreign).any():
        data.notes.append(_REEXPORTS)
    data.export_tax = share_of(data.exports, data.exports.sum()) * table.cells(on_exports, roles.foreign).sum()
    return data


def from_supply_and_use(supply: Matrix, use: Matrix, spec: CgeSpec) -> Database:
    """Supply at basic prices, with columns for imports, margins and taxes; and use at purchasers' prices."""
    roles = _roles(spec, [*supply.accounts, *use.accounts], has_margins=True)
    commodities = roles.commodities or unlisted(roles.model_copy(update={"industries": []}), supply.rows)
    industries = roles.industries or unlisted(roles.model_copy(update={"commodities": []}), supply.columns)
    roles = with_producers(roles, industries=industries, commodities=commodities)
    margins = roles.all_margins
    added = [*roles.foreign, *margins, *roles.tariffs, *roles.product_taxes, *roles.export_taxes]
    refuse_other_payments(supply, roles, [Payments(commodities, [*industries, *added])])
    refuse_other_payments(use, roles, [*usual_payments(roles), Payments(commodities, roles.foreign)])
    if spec.balance:
        ledgers = [
            Ledger(
                table,
                _accounts("commodity", table.rows, commodities),
                _accounts("seller", table.columns, [*industries, *margins]),
                rows_pay=table is supply,
            )
            for table in (supply, use)
        ]
        balance(ledgers)
    both = f"{supply.name} and {use.name}"
    supplied = supply.received(commodities, supply.columns)
    require_balance(both, commodities, use.received(commodities, use.columns), supplied, ("use is", "supply is"))

    data = from_uses({"": use}, roles, spec.belongs_to)
    data.make[0] = supply.cells(commodities, industries).T
    data.imports[0] = supply.received(commodities, roles.foreign)
    data.tariff[0] = supply.received(commodities, roles.tariffs)
    data.sales_tax[0] = supply.received(commodities, roles.product_taxes)
    data.export_tax[0] = supply.received(commodities, roles.export_taxes)
    data.exports -= data.export_tax
    _add_foreign_columns(data, use, roles)
    _add_margin_columns(data, supply, roles)
    return data


def _add_margin_columns(data: Database, supply: Matrix, roles: Accounts) -> None:
    """A column of margins is positive for the goods that bear them, and negative for the services that earn them.

    Exports are at purchasers' prices too, so they bear their share of a margin that the table does not split.
    """
    margins = roles.all_margins
    columns = supply.cells(roles.commodities, margins)
    borne = np.maximum(columns, 0.0)
    earned = np.maximum(-columns, 0.0)
    require_balance(supply.name, margins, borne.sum(0), earned.sum(0), ("goods bear", "services earn"))
    data.use[0, :, data.users.margins] = earned

    exported = exported_share_of_margins(data, roles, is_shared=True)
    data.export_margin[0] = borne * exported
    data.exports[0] -= data.export_margin[0].sum(1)
    spread_margins(data, borne * (1 - exported), roles)


def from_sources(uses: Mapping[str, Matrix], value_added: Matrix, supply: Matrix | None, spec: CgeSpec) -> Database:
    """For each commodity, a table of its users by source: home, abroad, and any taxes. This is GEMPACK's habit."""
    first = next(iter(uses.values()))
    sources = list(dict.fromkeys(name for table in uses.values() for name in table.rows))
    roles = _roles(spec, [*sources, *first.columns, *value_added.rows])
    industries = roles.industries or unlisted(roles, first.columns)
    commodities = list(uses)
    roles = with_producers(roles, industries=industries, commodities=commodities)
    home = unlisted(roles, sources)
    if len(home) != 1:
        raise InputError(
            f"{first.name}: one source must be the home one, but {listing(home) or 'none'} is not under [accounts]. "
            "List the source of imports under foreign, and any others under tariffs or product_taxes."
        )
    users = [*industries, *final_users(roles)]
    for table in uses.values():
        bought = Payments([*home, *roles.foreign, *roles.product_taxes], [*users, *roles.foreign])
        refuse_other_payments(table, roles, [bought, Payments(roles.tariffs, users)])
    costs = [*roles.factors, *roles.production_taxes, *roles.factor_taxes]
    refuse_other_payments(value_added, roles, [Payments(costs, industries)])
    if supply is not None:
        refuse_other_payments(supply, roles, [Payments(commodities, industries)])
    if spec.balance:
        balance(_ledgers_by_source(uses, value_added, supply, spec, roles, home))

    data = from_uses({"": value_added}, roles, spec.belongs_to)
    data.has_imports_by_user = True
    for commodity, table in enumerate(uses.values()):
        from_home = by_user(table, roles, home).sum(0)
        imports = by_user(table, roles, roles.foreign).sum(0)
        tariffs = by_user(table, roles, roles.tariffs).sum(0)
        data.use[0, commodity] = from_home + imports + tariffs
        data.imported_use[0, commodity] = imports + tariffs
        data.product_tax[0] += by_user(table, roles, roles.product_taxes).sum(0)
        data.trade[commodity] = from_home.sum()
        data.imports[0, commodity] = imports.sum()
        data.tariff[0, commodity] = tariffs.sum()
        data.exports[0, commodity] = table.cells(home, roles.foreign).sum()
        data.export_tax[0, commodity] = table.cells(roles.product_taxes, roles.foreign).sum()
    if any(table.cells(roles.foreign, roles.foreign).any() for table in uses.values()):
        data.notes.append(_REEXPORTS)
    if supply is None:
        data.make_one_each(_products(spec, roles))
    else:
        data.make[0] = supply.cells(commodities, industries).T
    return data


def _ledgers_by_source(
    uses: Mapping[str, Matrix],
    value_added: Matrix,
    supply: Matrix | None,
    spec: CgeSpec,
    roles: Accounts,
    home: list[str],
) -> list[Ledger]:
    """Without a supply table, an industry's costs are its commodity's."""
    if supply is None:
        products = [("commodity", roles.commodities[product]) for product in _products(spec, roles)]
        payer = dict(zip(roles.industries, products, strict=True))
    else:
        payer = {name: ("industry", name) for name in roles.industries}

    def payers(table: Matrix) -> list[Hashable]:
        return [payer.get(name, OUTSIDE) for name in table.columns]

    ledgers = [Ledger(value_added, [OUTSIDE] * len(value_added.rows), payers(value_added))]
    for commodity, table in uses.items():
        sellers = [("commodity", commodity) if source in home else OUTSIDE for source in table.rows]
        ledgers.append(Ledger(table, sellers, payers(table)))
    if supply is not None:
        rows = _accounts("commodity", supply.rows, roles.commodities)
        ledgers.append(Ledger(supply, rows, payers(supply), rows_pay=True))
    return ledgers


def from_regions(uses: Mapping[str, Matrix], trades: Mapping[str, Matrix], spec: CgeSpec) -> Database:
    """A use table for each region, and for each commodity a table of sales from origins to destinations."""
    regions = list(uses)
    first = next(iter(uses.values()))
    inputs = [name for table in uses.values() for name in table.rows]
    sources = [name for table in trades.values() for name in table.accounts if name not in regions]
    roles = _roles(spec, [*inputs, *first.columns, *sources])
    industries = roles.industries or unlisted(roles, first.columns)
    roles = with_producers(roles, industries=industries, commodities=list(trades))
    products = _products(spec, roles)
    for table in uses.values():
        refuse_other_payments(table, roles, usual_payments(roles))
    for table in trades.values():
        bought = Payments([*regions, *roles.foreign, *roles.tariffs], regions)
        refuse_other_payments(table, roles, [bought, Payments(regions, roles.foreign)])
    if spec.balance:
        balance(_regional_ledgers(uses, trades, dict(zip(industries, products, strict=True))))

    data = from_uses(uses, roles, spec.belongs_to)
    data.make_one_each(products)
    for commodity, table in enumerate(trades.values()):
        data.trade[commodity] = table.cells(regions, regions)
        data.exports[:, commodity] = table.received(regions, roles.foreign)
        data.imports[:, commodity] = table.paid(regions, to=roles.foreign)
        data.tariff[:, commodity] = table.paid(regions, to=roles.tariffs)
    return data


def _regional_ledgers(
    uses: Mapping[str, Matrix], trades: Mapping[str, Matrix], product: Mapping[str, int]
) -> list[Ledger]:
    """Each commodity has two accounts in each region: one for what is made there, and one for what is bought."""
    number = {name: place for place, name in enumerate(trades)}
    ledgers = []
    for region, table in uses.items():
        rows = [("bought", region, number[name]) if name in number else OUTSIDE for name in table.rows]
        columns = [("made", region, product[name]) if name in product else OUTSIDE for name in table.columns]
        ledgers.append(Ledger(table, rows, columns))
    for commodity, table in enumerate(trades.values()):
        rows = [("made", name, commodity) if name in uses else OUTSIDE for name in table.rows]
        columns = [("bought", name, commodity) if name in uses else OUTSIDE for name in table.columns]
        ledgers.append(Ledger(table, rows, columns))
    return ledgers


def add_import_use(data: Database, table: Matrix, accounts: Accounts) -> None:
    """Each user's imports of each commodity, from a table laid out as the use table is."""
    merged = {
        role: [name for pattern in getattr(accounts, role) for name in matching(pattern, table.columns)]
        for role in ("government", "investment", "inventories", "foreign")
    }
    own = {"industries": data.industries, "commodities": data.commodities, "households": data.households}
    roles = Accounts(factors=data.factors, margins=data.margins, **own, **merged)
    users = [*roles.industries, *final_users(roles), *roles.foreign]
    refuse_other_payments(table, roles, [Payments(data.commodities, users)])
    data.imported_use[0] = by_user(table, roles, data.commodities)
    if lacking := np.array(data.commodities)[(data.imports[0] > 0) & ~data.imported_use[0].any(1)].tolist():
        warn(f"{table.name}: it has no imports of {listing(lacking)}, so all users get the same share of those.")
    if table.cells(data.commodities, roles.foreign).any():
        data.notes.append("The column of exports in import_use is not used.")
    data.has_imports_by_user = True
