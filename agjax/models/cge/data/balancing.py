"""Checking that accounts balance, and balancing them on request.

Balancing finds the table that is nearest in cross-entropy. Each account gets one multiplier m, and a payment from
account j to account i is scaled by m_i / m_j, or by the inverse if it is negative. So zeros stay zero and signs are
kept. See Junius and Oosterhaven (2003), "The solution of updating or regionalizing a matrix with both positive and
negative entries".
"""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from agjax.core.errors import InputError
from agjax.models.cge.data.matrix import Matrix

TOLERANCE = 1e-3  # a smaller gap is rounding, and is absorbed by production taxes and saving
OUTSIDE = None  # stands for all the accounts that a form of table does not balance, such as an IO table's households

_NEGLIGIBLE = 1e-7  # as a share of the largest account
_WORST_SHOWN = 5
_BALANCED = 1e-13  # as a share of an account's turnover
_MOST_STEPS = 200
_MAY_VANISH = 1e-4  # a cell's share of all payments, up to which it can be a relic of rounding


class Ledger(NamedTuple):
    """A table, and the account to be balanced that each of its rows and columns stands for."""

    table: Matrix
    rows: Sequence[Hashable]
    columns: Sequence[Hashable]
    rows_pay: bool = False  # as in a supply table, where a commodity pays the industries that make it


def require_balance(
    source: str, names: Sequence[str], left: np.ndarray, right: np.ndarray, words: tuple[str, str]
) -> None:
    """Refuse two sides of some accounts that differ by more than rounding."""
    left = left.ravel()
    right = right.ravel()
    size = np.maximum(np.abs(left), np.abs(right)) + _NEGLIGIBLE * np.abs(left).max(initial=0)
    gap = np.abs(left - right) / np.where(size > 0, size, 1.0)
    worst = [i for i in np.argsort(-np.abs(left - right)) if gap[i] > TOLERANCE]
    if not worst:
        return
    lines = [f"{source}: {len(worst)} account(s) do not balance. The worst:"]
    for i in worst[:_WORST_SHOWN]:
        lines.append(
            f"  {names[i]}: {words[0]} {left[i]:,.7g} but {words[1]} {right[i]:,.7g} ({100 * gap[i]:.3g}% apart)"
        )
    lines.append("Correct those rows and columns. If the gaps are only rounding, add balance = true.")
    raise InputError("\n".join(lines))


def _circulating(
    amount: Float[np.ndarray, " flow"], payer: Int[np.ndarray, " flow"], receiver: Int[np.ndarray, " flow"]
) -> Float[np.ndarray, " flow"]:
    """Positive flows, scaled so that each account pays what it receives.

    The logarithms of the multipliers minimise the sum of the scaled flows. Its gradient is each account's gap, and its
    Hessian is the Laplacian of the graph of flows.
    """
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components
    from scipy.sparse.linalg import spsolve

    size = max(payer.max(), receiver.max()) + 1
    graph = sparse.coo_array((amount, (payer, receiver)), (size, size))
    _, circle = connected_components(graph, connection="strong")
    flows = np.where(circle[payer] == circle[receiver], amount, 0.0)  # money that can never come back must be zero

    each = np.arange(len(amount))
    signs = np.repeat([1.0, -1.0], len(amount))
    incidence = sparse.csr_array((signs, (np.append(receiver, payer), np.tile(each, 2))), (size, len(amount)))
    largest_first = np.argsort(-(abs(incidence) @ flows), kind="stable")
    _, anchors = np.unique(circle[largest_first], return_index=True)
    incidence = incidence[np.delete(largest_first, anchors)]  # one account in each circle balances if the others do

    for _ in range(_MOST_STEPS):
        gaps = incidence @ flows
        if (np.abs(gaps) <= _BALANCED * (abs(incidence) @ flows)).all():
            return flows
        laplacian = incidence @ sparse.diags_array(flows) @ incidence.T
        step = (incidence.T @ np.atleast_1d(spsolve(laplacian.tocsc(), -gaps))) * (flows > 0)
        flows = flows * np.exp(step / max(1.0, np.abs(step).max()))
    raise InputError("balance: the table is too far from balance to be scaled into it. Look for a missing account.")


def balance(ledgers: Sequence[Ledger]) -> None:
    """Change the tables' values so that every account balances."""
    numbers: dict[Hashable, int] = {}
    amounts = []
    payers = []
    receivers = []
    for ledger in ledgers:
        rows = np.array([numbers.setdefault(account, len(numbers)) for account in ledger.rows])
        columns = np.array([numbers.setdefault(account, len(numbers)) for account in ledger.columns])
        row, column = np.nonzero(ledger.table.values)
        values = ledger.table.values[row, column]
        row_pays = (values < 0) != ledger.rows_pay  # a negative payment is a positive one the other way
        amounts.append(np.abs(values))
        payers.append(np.where(row_pays, rows[row], columns[column]))
        receivers.append(np.where(row_pays, columns[column], rows[row]))
    if not any(map(len, amounts)):
        return
    total = sum(own.sum() for own in amounts)
    flows = _circulating(np.concatenate(amounts), np.concatenate(payers), np.concatenate(receivers))
    for ledger, part in zip(ledgers, np.split(flows, np.cumsum([len(own) for own in amounts])), strict=False):
        values = ledger.table.values
        balanced = np.zeros(values.shape)
        balanced[values != 0] = np.sign(values[values != 0]) * part
        for row, column in np.argwhere((balanced == 0) & (np.abs(values) > _MAY_VANISH * total)):
            raise InputError(
                f"{ledger.table.name}: balancing would delete the {values[row, column]:g} in the row "
                f'"{ledger.table.rows[row]}" and the column "{ledger.table.columns[column]}", since one of those '
                "accounts has only receipts or only payments. Check its name and its role under [accounts]."
            )
        values[...] = balanced + 0.0
