"""Each account's role, and the refusal of any payment that does not fit it."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from agjax.core.errors import InputError, choose, listing, located
from agjax.core.names import pick
from agjax.core.tables import header_key
from agjax.models.cge.data.matrix import Matrix
from agjax.models.cge.spec import Accounts

MARGINS = ("margins", "home_margins", "import_margins", "export_margins")
_MAY_SHARE_AN_ACCOUNT = [{"industries", "commodities"}, *({"commodities", role} for role in MARGINS)]


class Payments(NamedTuple):
    """A block of a table that the model has a place for."""

    receivers: Sequence[str]
    payers: Sequence[str]


def with_names(accounts: Accounts, known: Iterable[str]) -> Accounts:
    """The roles with each pattern replaced by the accounts that it matches.

    A name wins over a pattern, so that "a*" can mean the industries where "atax" is listed as a tax.
    """
    names = list(dict.fromkeys(known))
    named = {name: role for role, entries in accounts for name in entries}

    def is_taken(name: str, role: str, entries: Sequence[str]) -> bool:
        return name in named and name not in entries and {role, named[name]} not in _MAY_SHARE_AN_ACCOUNT

    roles: dict[str, list[str]] = {}
    seen: dict[str, str] = {}
    for role, patterns in accounts:
        with located(f"accounts.{role}"):
            roles[role] = [name for name in pick("account", patterns, names) if not is_taken(name, role, patterns)]
            for name in roles[role]:
                if seen.setdefault(name, role) != role and {role, seen[name]} not in _MAY_SHARE_AN_ACCOUNT:
                    raise InputError(f'"{name}" is also listed under {seen[name]}. Give each account one role.')
    if not roles["factors"] or not roles["households"]:
        raise InputError("accounts: name at least one factor and one household.")
    return accounts.model_copy(update=roles)


def unlisted(roles: Accounts, names: Iterable[str]) -> list[str]:
    taken = {name for _, listed in roles for name in listed}
    return [name for name in dict.fromkeys(names) if name not in taken]


def with_producers(roles: Accounts, *, industries: list[str], commodities: list[str]) -> Accounts:
    return roles.model_copy(update={"industries": industries, "commodities": commodities})


def final_users(roles: Accounts) -> list[str]:
    return [*roles.households, *roles.government, *roles.investment, *roles.inventories]


def usual_payments(roles: Accounts) -> list[Payments]:
    """Purchases and the costs of production, which every form of table has."""
    return [
        Payments([*roles.commodities, *roles.foreign, *roles.product_taxes], [*roles.industries, *final_users(roles)]),
        Payments([*roles.factors, *roles.production_taxes, *roles.factor_taxes], roles.industries),
    ]


def _with_role(name: str, roles: Accounts) -> str:
    role = next((role for role, names in roles if name in names), "not under [accounts]")
    return f'"{name}" ({role})'


def refuse_other_payments(table: Matrix, roles: Accounts, known: Iterable[Payments]) -> None:
    """No payment may be left out of the model without a word. The largest is the best clue to the mistake."""
    left = table.values.copy()
    for receivers, payers in known:
        left[np.outer(np.isin(table.rows, receivers), np.isin(table.columns, payers))] = 0.0
    if not left.any():
        return
    row, column = np.unravel_index(np.abs(left).argmax(), left.shape)
    payer = table.columns[column]
    receiver = table.rows[row]
    remedy = "Correct one of those roles under [accounts], or move the payment to another cell."
    if receiver in roles.commodities and payer in (*roles.commodities, *roles.exports):
        remedy = f'If it is a trade or transport margin, list "{receiver}" under margins too.'
    others = f" There are {np.count_nonzero(left)} such payments." if np.count_nonzero(left) > 1 else ""
    raise InputError(
        f"{table.name}: the model has no place for the payment of {left[row, column]:g} "
        f"from {_with_role(payer, roles)} to {_with_role(receiver, roles)}.{others} {remedy}"
    )


def _ending(name: str) -> str:
    return header_key(name).replace("-", "_").split("_", 1)[-1]


def owner_of(account: str, what: str, candidates: Sequence[str], stated: Mapping[str, str]) -> int:
    """The commodity of an export account, or the factor of a tax: as stated, or the one whose name ends alike."""
    if account in stated:
        with located(f"belongs_to.{account}"):
            return candidates.index(choose(what, stated[account], candidates))
    alike = [name for name in candidates if _ending(account) in (_ending(name), header_key(name))]
    if len(alike) != 1:
        raise InputError(
            f'accounts: say which {what} "{account}" belongs to, as in belongs_to = {{ "{account}" = "..." }}. '
            f"Choose from: {listing(candidates)}."
        )
    return candidates.index(alike[0])
