"""A model file for an unfamiliar table, with each account's likely role for the user to confirm."""

import json
import re
import textwrap
from collections.abc import Mapping, Sequence

import numpy as np

from agjax.core.errors import InputError
from agjax.core.family import ModelFile
from agjax.models.cge.data.balancing import require_balance
from agjax.models.cge.data.guessing import ROLES, Guess, roles_in_a_sam, roles_in_an_io_table
from agjax.models.cge.data.matrix import Matrix, Spelling, one_matrix
from agjax.models.cge.data.roles import owner_of

_WIDTH = 116
_FEW = 12  # accounts in a role, up to which each has a line and its description
_SQUARE_ENOUGH = 0.95  # the share of payments that lies among accounts with both a row and a column, in a SAM
_ONLY_THESE = (
    "A draft needs a social accounting matrix or an input-output table. For other forms, see the manual's page on a "
    "CGE's tables."
)


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _role_lines(role: str, guesses: Mapping[str, Guess], descriptions: Mapping[str, str]) -> list[str]:
    names = [name for name, guess in guesses.items() if guess.role == role]
    on_own_lines = [name for name in names if len(names) <= _FEW or not guesses[name].is_sure]
    lines = [f"{role} = ["]
    line = "   "
    for name in names:
        if name not in on_own_lines:
            if len(line) + len(name) > _WIDTH:
                lines.append(line)
                line = "   "
            line += f" {_quoted(name)},"
    lines += [line] if line.strip() else []
    for name in on_own_lines:
        described = descriptions.get(name, "")
        remarks = ["" if guesses[name].is_sure else "CHECK", "" if name.startswith(described) else described]
        remark = textwrap.shorten(": ".join(filter(None, remarks)), 70)
        printable = "".join(filter(str.isprintable, remark))
        lines.append(f"    {_quoted(name)}," + (f"  # {printable}" if printable else ""))
    return [*lines, "]"] if names else []


def _named(guesses: Mapping[str, Guess], role: str) -> list[str]:
    return [name for name, guess in guesses.items() if guess.role == role]


def _is_owned(account: str, candidates: Sequence[str]) -> bool:
    try:
        owner_of(account, "", candidates, {})
    except InputError:
        return False
    return True


def _with_finer_roles(table: Matrix, guesses: dict[str, Guess]) -> tuple[dict[str, Guess], list[str]]:
    """The guesses, and the commodities that are margins too.

    A tax on production that is named after a factor is on that factor. What hires no factor is no industry.
    """
    factors = _named(guesses, "factors")
    for name in [*_named(guesses, "production_taxes"), *_named(guesses, "factor_taxes")]:
        if _is_owned(name, factors):
            guesses[name] = Guess("factor_taxes", is_sure=True)
        elif table.cells([name], _named(guesses, "industries")).any():
            guesses[name] = guesses[name]._replace(role="production_taxes")
    commodities = _named(guesses, "commodities")
    for name in _named(guesses, "industries"):
        if not table.cells(factors, [name]).any() and np.count_nonzero(table.cells([name], commodities)) > 1:
            guesses[name] = Guess("margins", is_sure=False)
    earned = table.cells(commodities, [*commodities, *_named(guesses, "exports")]).any(1)
    return guesses, [commodities[place] for place in np.flatnonzero(earned)]


def _is_balanced(table: Matrix, names: Sequence[str]) -> bool:
    try:
        require_balance("", names, table.received(names, table.columns), table.paid(names, to=table.rows), ("", ""))
    except InputError:
        return False
    return True


def _renamings(names: Sequence[str]) -> list[str]:
    """A group of one gives an account a name that can be part of a result's."""
    plain = {name: re.sub(r"[.*,=:]+\s*", "_", name) for name in names}
    lines = [f"{_quoted(new)} = [{_quoted(name)}]" for name, new in plain.items() if new != name]
    return (
        ["", "[aggregate]                 # new names, since a result's cannot hold . * , = or :", *lines]
        if lines
        else []
    )


def _is_a_sam(table: Matrix) -> bool:
    """In an input-output table, the factors have no columns and the final users no rows."""
    shared = [name for name in table.rows if name in table.columns]
    if len(shared) < 2 or not table.values.any():
        raise InputError(
            f"{table.name}: its rows and columns do not name the same accounts, or it is empty. {_ONLY_THESE}"
        )
    return np.abs(table.cells(shared, shared)).sum() > _SQUARE_ENOUGH * np.abs(table.values).sum()


def draft(reference: dict[str, str], file: ModelFile) -> str:
    """The text of the file."""
    saved = file.accounts(reference)
    names = [name for row in range(len(saved)) if (name := saved.text(row, 0))]
    if 2 * len(set(names)) <= len(names):
        raise InputError(f"{saved.name}: its rows' names repeat. {_ONLY_THESE}")
    try:
        table = one_matrix(saved, Spelling([]), blank_is_zero=False)
        has_blanks = False
    except InputError:
        table = one_matrix(saved, Spelling([]), blank_is_zero=True)
        has_blanks = True

    is_a_sam = _is_a_sam(table)
    guesses, margins = (
        _with_finer_roles(table, roles_in_a_sam(table)) if is_a_sam else (roles_in_an_io_table(table), [])
    )
    where = ", ".join(f"{key} = {_quoted(value)}" for key, value in reference.items())
    lines = [
        "# A draft. Each role is a guess, from the account's name and from who pays it. Confirm every one, above all",
        "# those marked CHECK. Then run `agjax check FILE`, and delete the notice.",
        "format = 1",
        'kind = "cge"',
        'notice = "The accounts\' roles are guesses that nobody has confirmed, and the elasticities are defaults."',
        f"{'sam' if is_a_sam else 'io_table'} = {{ {where} }}",
        *(["blank_is_zero = true        # the table has blanks"] if has_blanks else []),
    ]
    if not _is_balanced(table, table.accounts if is_a_sam else _named(guesses, "industries")):
        lines.append("# balance = true            # it does not balance: remove the first # if the gaps are rounding")
    lines += ['numeraire = "cpi"', "", "[accounts]"]
    for role in ROLES:
        both = {name: Guess(role, is_sure=False) for name in margins if role == "margins"}
        lines += _role_lines(role, guesses | both, table.descriptions)
    if empty := [name for name in table.accounts if name not in guesses]:
        lines.append(f"# These have no payments, and need no role: {', '.join(map(_quoted, empty))}")
    lines += _renamings(list(guesses))
    lines += [
        "",
        "[elasticities]              # the defaults: replace them with your own",
        "value_added = 1",
        "armington = 2",
        "",
        "[scenarios.example]",
        "technology = 1.01",
    ]
    return "\n".join(lines) + "\n"
