"""A social accounting matrix, in which each column pays each row."""

from collections.abc import Mapping, Sequence

import numpy as np
from jaxtyping import Bool, Float

from agjax.core.errors import InputError, listing, warn
from agjax.models.cge.ces import share_of
from agjax.models.cge.data.balancing import Ledger, balance, require_balance
from agjax.models.cge.data.database import Database, from_uses
from agjax.models.cge.data.matrix import Matrix
from agjax.models.cge.data.roles import (
    Payments,
    owner_of,
    refuse_other_payments,
    unlisted,
    usual_payments,
    with_names,
    with_producers,
)
from agjax.models.cge.spec import Accounts, CgeSpec


def _has_commodity_accounts(roles: Accounts) -> bool:
    return roles.commodities != roles.industries


def _payments(roles: Accounts) -> list[Payments]:
    """Every block that the model has a place for."""
    owners = [*roles.households, *roles.enterprises, *roles.government, *roles.foreign]
    savers = [*owners, *roles.investment, *roles.inventories]
    on_products = [*roles.tariffs, *roles.product_taxes, *roles.export_taxes]
    on_incomes = [*roles.direct_taxes, *roles.factor_taxes]
    suppliers = [*roles.industries, *roles.all_margins, *roles.government]
    margin_accounts = [name for name in roles.all_margins if name not in roles.commodities]
    return [
        *usual_payments(roles),
        Payments(roles.government, roles.industries),
        Payments(roles.industries, [*roles.households, *roles.foreign]),
        Payments([*suppliers, *on_products, *roles.foreign], roles.commodities),
        Payments([*suppliers, *roles.product_taxes, *roles.export_taxes], roles.exports),
        Payments(roles.commodities, margin_accounts),
        Payments([*roles.commodities, *roles.exports, *roles.factors], roles.foreign),
        Payments([*roles.product_taxes, *roles.export_taxes], roles.foreign),
        Payments([*owners, *on_incomes, *roles.investment], roles.factors),
        Payments(roles.government, [*on_products, *on_incomes, *roles.production_taxes]),
        Payments(roles.direct_taxes, [*roles.households, *roles.enterprises]),
        Payments(savers, savers),
    ]


def _pays_only(table: Matrix, name: str, receivers: Sequence[str]) -> bool:
    paid = np.count_nonzero(table.cells(table.rows, [name]))
    return bool(0 < paid == np.count_nonzero(table.cells(receivers, [name])))


def _refuse_false_households(table: Matrix, roles: Accounts) -> None:
    """Each payment of these accounts has a place, but as a whole they are something else."""
    goods = [*roles.commodities, *roles.industries]
    for name in roles.households:
        passed_on = table.paid([name], to=[other for other in roles.households if other != name]).item()
        if passed_on > 0 and not table.cells(goods, [name]).any():
            raise InputError(
                f'{table.name}: "{name}" is listed under households, but it buys nothing and passes {passed_on:,.7g} '
                "on to others. List it under enterprises, so that what it pays out follows what it earns."
            )
        is_saved_into = table.cells([name], roles.households).any() and not table.cells([name], roles.factors).any()
        if is_saved_into and not roles.investment:
            warn(
                f'{table.name}: "{name}" is listed under households, but it earns nothing and other households pay '
                "it. If it is the account of saving, list it under investment."
            )


def _refuse_false_producers(table: Matrix, roles: Accounts) -> None:
    """Likewise. An account that is not listed is taken for an industry, so one that was forgotten ends up here."""
    for name in dict.fromkeys([*roles.industries, *roles.commodities]):
        if _pays_only(table, name, roles.government):
            raise InputError(
                f'{table.name}: the model has no place for the payments to "{name}", which is taken for an industry or '
                "a commodity but pays only the government. List it under the kind of tax that it is, such as tariffs."
            )
    for name in roles.industries if _has_commodity_accounts(roles) else ():
        if _pays_only(table, name, roles.commodities) and np.count_nonzero(table.cells([name], roles.commodities)) > 1:
            raise InputError(
                f'{table.name}: "{name}" is taken for an industry, but it hires no factor and several commodities pay '
                "it. List it under margins."
            )


def _export_accounts(roles: Accounts, belongs_to: Mapping[str, str]) -> Float[np.ndarray, "account commodity"]:
    """One where an account holds a commodity's exports."""
    owners = [owner_of(name, "commodity", roles.commodities, belongs_to) for name in roles.exports]
    return np.eye(len(roles.commodities))[np.array(owners, int)]


def _add_output(data: Database, table: Matrix, roles: Accounts, exporters: np.ndarray) -> None:
    """What industries make, and the parts that they sell straight to households or abroad."""
    if not _has_commodity_accounts(roles):
        data.make_one_each(range(len(roles.industries)))
        return
    sold = table.cells(roles.industries, roles.commodities) + table.cells(roles.industries, roles.exports) @ exporters
    kept = table.cells(roles.industries, roles.households)
    exported = table.received(roles.industries, roles.foreign)
    unmarketed = kept.sum(1) + exported
    for industry in np.flatnonzero((unmarketed != 0) & ~sold.any(1)):
        raise InputError(
            f'{table.name}: "{roles.industries[industry]}" sells to no commodity account, so what it makes is not '
            "known. Move its sales to a commodity's column, and its customers' purchases to that commodity's row."
        )
    mix = share_of(sold, sold.sum(1, keepdims=True))
    data.make[0] = sold + mix * unmarketed[:, None]
    data.own_produce[0] = mix.T @ kept
    data.exports[0] += exported @ mix


def _add_margins(data: Database, table: Matrix, roles: Accounts, exporters: np.ndarray) -> None:
    """A margin that the table does not split lies on home goods and imports in proportion to their values."""
    margins = roles.all_margins
    paid = table.cells(margins, roles.commodities).T
    on_export_accounts = (table.cells(margins, roles.exports) @ exporters).T
    for place, name in enumerate(margins):
        if name in roles.commodities:
            bought = (paid + on_export_accounts)[:, place].sum() * np.equal(roles.commodities, name)
        else:
            bought = table.cells(roles.commodities, [name])[:, 0]
        data.use[0, :, data.users.margins.start + place] = bought

    at_home = (data.use.sum(2) - data.tariff - data.sales_tax)[0]
    not_for_exports = paid[:, ~np.isin(margins, roles.export_margins)].sum(1)
    is_too_much = (not_for_exports >= at_home) & (not_for_exports > 0)
    if is_too_much.any():
        names = listing(np.array(roles.commodities)[is_too_much], 4)
        data.notes.append(f"Exports share the margins that home users could not bear alone: {names}.")
    on_exports = paid * exported_share_of_margins(data, roles, is_shared=is_too_much)
    data.export_margin[0] = on_exports + on_export_accounts
    data.exports[0] -= on_exports.sum(1)
    spread_margins(data, paid - on_exports, roles)


def exported_share_of_margins(
    data: Database, roles: Accounts, is_shared: Bool[np.ndarray, " commodity"] | bool
) -> Float[np.ndarray, "commodity margin"]:
    """Where a margin that the table does not split `is_shared`, exports bear it as they share the value of sales."""
    at_home = (data.use.sum(2) - data.tariff - data.sales_tax)[0]
    exported = np.clip(share_of(data.exports[0], data.exports[0] + at_home), 0, 1) * is_shared
    margins = roles.all_margins
    return np.where(np.isin(margins, roles.margins), exported[:, None], np.isin(margins, roles.export_margins))


def spread_margins(data: Database, paid: Float[np.ndarray, "commodity margin"], roles: Accounts) -> None:
    """Split margins between home goods and imports, and leave home sales as the rest of what users buy."""
    supplied = (data.use.sum(2) - data.tariff - data.sales_tax)[0] - paid.sum(1)
    imported = np.clip(share_of(data.imports[0], supplied), 0, 1)[:, None]
    imported = np.where(np.isin(roles.all_margins, roles.home_margins), 0.0, imported)
    imported = np.where(np.isin(roles.all_margins, roles.import_margins), 1.0, imported)
    data.import_margin[0] = paid * imported
    data.home_margin[0] = paid * (1 - imported)
    data.trade[:, 0, 0] = supplied - data.imports[0]


def _add_trade(data: Database, table: Matrix, roles: Accounts, exporters: np.ndarray) -> None:
    """Exports are left at what their producers get."""
    commodities = roles.commodities
    data.imports[0] = table.paid(commodities, to=roles.foreign)
    data.tariff[0] = table.paid(commodities, to=roles.tariffs)
    data.export_tax[0] = table.paid(commodities, to=roles.export_taxes)
    data.exports[0] += table.received(commodities, roles.foreign) - data.export_tax[0]
    if _has_commodity_accounts(roles):
        on_products = table.paid(commodities, to=[*roles.product_taxes, *roles.government])
        on_exports = on_products * ~data.use[0].any(1) * (data.exports[0] > 0)
        data.sales_tax[0] = on_products - on_exports
        data.export_tax[0] += on_exports
        data.exports[0] -= on_exports

    taxes = [*roles.export_taxes, *roles.product_taxes]
    data.exports[0] += table.paid(roles.exports, to=roles.industries) @ exporters
    data.export_tax[0] += table.paid(roles.exports, to=[*taxes, *roles.government]) @ exporters
    data.export_tax += share_of(data.exports, data.exports.sum()) * table.cells(taxes, roles.foreign).sum()


def _add_incomes(data: Database, table: Matrix, roles: Accounts) -> None:
    """Saving is not read, since it is what each account has left."""
    factors = roles.factors
    data.factor_from_abroad[0] = table.received(factors, roles.foreign)
    data.factor_tax[0] = table.paid(factors, to=[*roles.factor_taxes, *roles.direct_taxes])
    data.factor_to_government[0] = table.paid(factors, to=roles.government)
    data.factor_to_saving[0] = table.paid(factors, to=roles.investment)
    data.factor_to_abroad[0] = table.paid(factors, to=roles.foreign)

    households = roles.households
    enterprises = roles.enterprises
    institutions = [*households, *enterprises]
    data.factor_to_institutions[0] = table.cells(institutions, factors)
    data.transfers[0] = table.received(institutions, roles.government)
    data.remittances[0] = table.received(institutions, roles.foreign)
    data.sent_abroad[0] = table.paid(households, to=roles.foreign)
    data.direct_tax[0] = table.paid(institutions, to=roles.direct_taxes)
    data.direct_tax[0, : len(households)] += table.paid(households, to=roles.government)

    data.dividends[0] = table.cells(households, enterprises)
    data.dividends_to_government[0] = table.paid(enterprises, to=roles.government)
    data.dividends_abroad[0] = table.paid(enterprises, to=roles.foreign)
    private = table.cells(institutions, institutions)
    private[: len(households), len(households) :] = 0.0  # those are dividends
    data.private_transfers[0] = private.sum(1) - private.sum(0)

    data.aid += table.cells(roles.government, roles.foreign).sum()
    data.government_abroad += table.cells(roles.foreign, roles.government).sum()
    data.has_incomes = True


def sam_roles(table: Matrix, accounts: Accounts) -> Accounts:
    """Accounts that are not listed are industries. Unless commodities are listed, each industry is its own."""
    roles = with_names(accounts, table.accounts)
    industries = roles.industries or unlisted(roles, table.accounts)
    return with_producers(roles, industries=industries, commodities=roles.commodities or industries)


def _refuse_unmatched_names(table: Matrix) -> None:
    """Balancing would delete both halves of an account whose row and column are spelt differently."""
    rows = [name for name in table.rows if name not in table.columns and table.received([name], table.columns).any()]
    columns = [name for name in table.columns if name not in table.rows and table.paid([name], to=table.rows).any()]
    if rows and columns:
        raise InputError(
            f"{table.name}: {listing(rows)} has a row but no column, and {listing(columns)} a column but no row. "
            "Give each account one name for both."
        )


def _require_balanced(table: Matrix, roles: Accounts) -> None:
    """What an institution pays to itself would only make its gap look smaller."""
    square = table.cells(table.accounts, table.accounts)
    square -= np.diag(square.diagonal() * ~np.isin(table.accounts, [*roles.industries, *roles.commodities]))
    require_balance(table.name, table.accounts, square.sum(1), square.sum(0), ("receives", "pays"))


def _refuse_transposed(table: Matrix, roles: Accounts) -> None:
    if table.cells(roles.industries, roles.factors).any() and not table.cells(roles.factors, roles.industries).any():
        raise InputError(
            f"{table.name}: its factors pay its industries, and not the reverse. Each column must pay each row, "
            "so transpose the table."
        )


def from_sam(table: Matrix, spec: CgeSpec) -> Database:
    _refuse_unmatched_names(table)
    roles = sam_roles(table, spec.accounts)
    if spec.balance:
        balance([Ledger(table, table.rows, table.columns)])
    _require_balanced(table, roles)
    _refuse_transposed(table, roles)
    refuse_other_payments(table, roles, _payments(roles))
    _refuse_false_households(table, roles)
    _refuse_false_producers(table, roles)

    data = from_uses({"": table}, roles, spec.belongs_to)
    data.production_tax[0] += table.paid(roles.industries, to=roles.government)
    # An institution's payment abroad is a transfer, and a commodity's is its imports.
    data.direct_imports[:, data.users.industries.stop if _has_commodity_accounts(roles) else 0 :] = 0.0
    exporters = _export_accounts(roles, spec.belongs_to)
    _add_output(data, table, roles, exporters)
    _add_trade(data, table, roles, exporters)
    _add_margins(data, table, roles, exporters)
    _add_incomes(data, table, roles)
    return data
