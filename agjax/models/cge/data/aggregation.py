"""Merging accounts by a mapping. Industries, commodities, factors, households and regions are each merged apart."""

import dataclasses
from collections.abc import Mapping, Sequence

import numpy as np
from jaxtyping import Float

from agjax.core.errors import InputError, choose, located
from agjax.core.family import ModelFile
from agjax.core.names import pick
from agjax.core.tables import header_key
from agjax.models.cge.data.database import Database

_LISTS = ("regions", "commodities", "industries", "factors", "households", "enterprises", "margins")


def _from_lists(groups: Mapping[str, object], accounts: Sequence[str]) -> list[tuple[str, str]]:
    pairs = []
    for group, patterns in groups.items():
        with located(group):
            if not isinstance(patterns, list) or not all(isinstance(pattern, str) for pattern in patterns):
                raise InputError('expected a list of accounts, such as ["wheat", "barley"].')
            pairs += [(account, group) for account in pick("account", patterns, accounts)]
    return pairs


def _from_table(reference: object, accounts: Sequence[str], file: ModelFile) -> list[tuple[str, str]]:
    """Accounts are in the first column, and their groups in the last or in the one that `column` names."""
    wanted = None
    if isinstance(reference, dict):
        reference = dict(reference)
        wanted = reference.pop("column", None)
    table = file.table(reference)  # type: ignore[arg-type]
    spelling = {header_key(name): name for name in accounts}
    if len(table.header) < 2 or header_key(table.header[0]) in spelling:
        raise InputError(f"{table.name}: it needs a row of headers, then each account and its group.")
    column = len(table.header) - 1 if wanted is None else table.column(str(wanted))
    pairs = []
    groups: dict[str, str] = {}
    for row in range(len(table)):
        with located(table.at(row, 0)):
            name = table.text(row, 0)
            account = choose("account", spelling.get(header_key(name), name), accounts)
        group = table.text(row, column) or account
        pairs.append((account, groups.setdefault(header_key(group), group)))
    return pairs


def read_mapping(stated: object, accounts: Sequence[str], file: ModelFile) -> dict[str, str]:
    """Each account's group, from lists of members or from a table."""
    if isinstance(stated, Mapping) and not isinstance(stated.get("file"), str):
        pairs = _from_lists(stated, accounts)
    else:
        pairs = _from_table(stated, accounts, file)
    mapping: dict[str, str] = {}
    for account, group in pairs:
        if mapping.setdefault(account, group) != group:
            raise InputError(f'"{account}" is in both {mapping[account]} and {group}. Put it in one.')
    return mapping


def _membership(members: Sequence[str], groups: Sequence[str]) -> Float[np.ndarray, "member group"]:
    return np.eye(len(groups))[np.array([groups.index(name) for name in members], int)]


def _joined(blocks: Sequence[np.ndarray]) -> Float[np.ndarray, "member group"]:
    from scipy.linalg import block_diag

    return block_diag(*blocks)


def aggregated(data: Database, mapping: Mapping[str, str]) -> Database:
    """Every flow summed over the members of each group. An account that is in no group stays as it is."""
    renamed = {kind: [mapping.get(name, name) for name in getattr(data, kind)] for kind in _LISTS}
    groups = {kind: list(dict.fromkeys(names)) for kind, names in renamed.items()}
    classes = ("industries", "factors", "households", "enterprises")
    for group in dict.fromkeys(mapping.values()):
        kinds = [kind for kind in classes if group in groups[kind]]
        if len(kinds) > 1:
            raise InputError(f'"{group}" holds both {kinds[0]} and {kinds[1]}. Give each role its own group.')

    sums = {kind: _membership(renamed[kind], groups[kind]) for kind in _LISTS}
    by_axis = {
        "region": sums["regions"],
        "commodity": sums["commodities"],
        "industry": sums["industries"],
        "factor": sums["factors"],
        "household": sums["households"],
        "enterprise": sums["enterprises"],
        "margin": sums["margins"],
        "institution": _joined([sums["households"], sums["enterprises"]]),
        "user": _joined([sums["industries"], sums["households"], np.eye(3), sums["margins"]]),
    }
    merged = dataclasses.replace(data, **groups)  # type: ignore[arg-type]
    for name, axes in data.axes().items():
        flows = getattr(data, name)
        for axis in axes:
            flows = np.tensordot(flows, by_axis[axis], (0, 0))  # each summed axis moves to the end, so order is kept
        setattr(merged, name, flows)
    return merged
