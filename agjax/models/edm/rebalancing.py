"""The accounts again, with other values or other taxes in force, as they would be in a file that stated them.

Remainders are worked out afresh. Where a balance has no remainder, the stated values v give way instead, by the
changes d with the least sum of d^2 / v. So those in one balance all move by the same percentage. This is the method
of Stone, Champernowne and Meade (1942), "The precision of national income estimates".
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float, Int

from agjax.core.arrays import Array
from agjax.core.rounding import ROUNDING
from agjax.core.static import Static
from agjax.models.edm.accounts import TOLERANCE, Accounts, Balance, Key, Term
from agjax.models.edm.constants import GIVING_WAY, STATED, WORTH
from agjax.solvers.linear.rows import add_rows, put_rows, stack, take_rows

_MOST_WEDGES = 3  # between two prices in one term
_NEGLIGIBLE = 1e-9  # a singular value, as a share of the matrix's scale


class _Balances(NamedTuple):
    """Some balances as arrays. Each one's terms, with their signs, should add up to zero."""

    count_of: int
    balance: Int[np.ndarray, " _term"]
    entry: Int[np.ndarray, " _term"]
    sign: Float[np.ndarray, "_term 1"]
    factors: Int[np.ndarray, "_term 3"]  # rows of `_price_ratios`

    def coefficients(self, ratios: Float[Array, " ratio #draw"]) -> Float[Array, " _term #draw"]:
        coefficients: Array = self.sign
        for factor in self.factors.T:
            if factor.any():
                coefficients = coefficients * ratios[factor]
        return coefficients

    def sums(self, terms: Float[Array, " _term #draw"]) -> Float[Array, " _balance #draw"]:
        return add_rows(terms, self.balance, self.count_of)


class _Wave(NamedTuple):
    """Remainders that depend only on those of earlier waves."""

    balances: _Balances
    own_term: Int[np.ndarray, " _remainder"]


class Resettled(NamedTuple):
    values: Float[Array, " account_entry #draw"]  # money
    is_unbalanced: Bool[Array, "#draw"]  # by a tax in force, in a balance with no remainder
    is_overruled: Bool[Array, "#draw"]  # whether the values that were set could not all hold


def _price_ratios(in_force: Float[Array, " named_wedge #draw"]) -> Float[Array, " ratio #draw"]:
    """One, then the ratio of prices across each wedge, then its inverse."""
    return stack([np.ones((1, 1)), 1 + in_force, 1 / (1 + in_force)])


def _is_unbalanced(checks: _Balances, values: Array, ratios: Array) -> Bool[Array, "#draw"]:
    """The margin allows for a gap that was just within the tolerance as the file had it."""
    if not checks.count_of:
        return np.zeros(1, bool)
    terms = checks.coefficients(ratios) * values[checks.entry]
    average_side = checks.sums(jnp.abs(terms)) / 2
    return jnp.any(jnp.abs(checks.sums(terms)) > 1.001 * TOLERANCE * average_side, 0)


def _least_change(effect: np.ndarray, sizes: np.ndarray, scale: float) -> tuple[np.ndarray, np.ndarray]:
    """From gaps to the least changes that close them, and the combinations of gaps that no change can close."""
    root = np.sqrt(sizes)
    left, strength, right = np.linalg.svd(effect * root)
    rank = int((strength > _NEGLIGIBLE * scale).sum())
    inverse = (right[:rank].T / strength[:rank]) @ left[:, :rank].T
    return -root[:, None] * inverse, left[:, rank:].T


@dataclass(frozen=True, eq=False, repr=False)
class Resettling(Static):
    """The steps that settle the accounts again. They hold none of the accounts' numbers."""

    entry: Mapping[Key, int]
    settable: Sequence[Key]
    waves: Sequence[_Wave]
    checks: _Balances

    def entries(self, keys: Sequence[Key]) -> Int[np.ndarray, " _chosen"]:
        return np.array([self.entry[key] for key in keys], int)

    def resettled(self, columns: Mapping[str, Array], in_force: Float[Array, " named_wedge #draw"]) -> Resettled:
        """The accounts with the parameters' values for the `settable` entries, and with these wedges in force."""
        settled = columns[STATED]
        is_overruled: Array = np.zeros(1, bool)
        if self.settable:
            held = self.entries(self.settable)
            values = take_rows(columns[WORTH], held) * columns["value"]
            settled = settled + columns[GIVING_WAY].reshape(-1, len(held)) @ (values - take_rows(settled, held))
            is_overruled = jnp.any(jnp.abs(settled[held] - values) > TOLERANCE * values, 0)
        ratios = _price_ratios(in_force)
        settled = _with_remainders(settled, self.waves, ratios)
        return Resettled(settled, _is_unbalanced(self.checks, settled, ratios), is_overruled)


@dataclass(frozen=True)
class Rebalancing:
    """Works out, on the host, how a file's own accounts give way."""

    accounts: Accounts
    settable: Sequence[Key] = ()  # the stated values that are parameters
    wedges: Sequence[str] = ()  # those that are built in

    @cached_property
    def entry(self) -> dict[Key, int]:
        return {key: number for number, key in enumerate(self.accounts.values)}

    def entries(self, keys: Sequence[Key]) -> Int[np.ndarray, " _chosen"]:
        return np.array([self.entry[key] for key in keys], int)

    @cached_property
    def stated(self) -> Float[np.ndarray, "entry 1"]:
        return np.array(list(self.accounts.values.values()))[:, None]

    def resettling(self) -> Resettling:
        moved = [key for key, number in self.entry.items() if self.giving_way[number].any()]
        return Resettling(self.entry, self.settable, *self._affected_by(moved))

    def _arrays(self, balances: Sequence[Balance]) -> _Balances:
        number = {wedge: place + 1 for place, wedge in enumerate(self.wedges)}

        def factors(term: Term) -> list[int]:
            rows = [number[wedge] for wedge in term.adding if wedge in number]
            rows += [len(number) + number[wedge] for wedge in term.removing if wedge in number]
            return rows + [0] * (_MOST_WEDGES - len(rows))

        terms = [term for balance in balances for term in balance.terms]
        signs = [sign for balance in balances for sign in [1.0] * len(balance.left) + [-1.0] * len(balance.right)]
        return _Balances(
            count_of=len(balances),
            balance=np.repeat(np.arange(len(balances)), np.array([len(balance.terms) for balance in balances], int)),
            entry=self.entries([term.key for term in terms]),
            sign=np.array(signs).reshape(-1, 1),
            factors=np.array([factors(term) for term in terms], int).reshape(-1, _MOST_WEDGES),
        )

    def _affected_by(self, moved: Collection[Key]) -> tuple[list[_Wave], _Balances]:
        """The remainders, and the other balances, that these entries or a built-in wedge can change."""
        depth = dict.fromkeys(moved, 0)
        wedges = set(self.wedges)

        def is_affected(balance: Balance) -> bool:
            return any(term.key in depth or wedges & {*term.adding, *term.removing} for term in balance.terms)

        by_depth: dict[int, list[tuple[Key, Balance]]] = {}
        for key, balance in self.accounts.remainders:
            if is_affected(balance):
                depth[key] = 1 + max(depth.get(term.key, 0) for term in balance.terms)
                by_depth.setdefault(depth[key], []).append((key, balance))
        waves = []
        for _, remainders in sorted(by_depth.items()):
            balances = self._arrays([balance for _, balance in remainders])
            own_entry = self.entries([key for key, _ in remainders])
            waves.append(_Wave(balances, own_term=np.flatnonzero(balances.entry == own_entry[balances.balance])))
        return waves, self._arrays(list(filter(is_affected, self.accounts.checks)))

    @cached_property
    def _independent(self) -> Int[np.ndarray, " independent"]:
        """The entries that are not remainders."""
        remainders = {key for key, _ in self.accounts.remainders}
        return self.entries([key for key in self.entry if key not in remainders])

    def _as_filed(self, values: Float[np.ndarray, "entry case"]) -> tuple[np.ndarray, np.ndarray]:
        """Values with their remainders under the file's own taxes, and the gaps that are left. Both are linear."""
        filed = replace(self, wedges=tuple(self.accounts.in_force))
        ratios = _price_ratios(np.array(list(self.accounts.in_force.values())).reshape(-1, 1))
        waves, checks = filed._affected_by(self.entry.keys() - {key for key, _ in self.accounts.remainders})
        settled = _with_remainders(values, waves, ratios)
        return np.asarray(settled), np.asarray(checks.sums(checks.coefficients(ratios) * settled[checks.entry]))

    @cached_property
    def _effect_on_gaps(self) -> Float[np.ndarray, "check entry"]:
        """How each entry moves each balance that has no remainder. A remainder's column is zero."""
        unit_changes = np.zeros((len(self.entry), len(self._independent)))
        unit_changes[self._independent, np.arange(len(self._independent))] = 1
        effect = np.zeros((len(self.accounts.checks), len(self.entry)))
        effect[:, self._independent] = self._as_filed(unit_changes)[1]
        return effect

    @cached_property
    def giving_way(self) -> Float[np.ndarray, "entry settable"]:
        """How each stated value moves with each that is set. One that is set moves only if no other can."""
        if not self.settable:
            return np.zeros((len(self.entry), 0))
        held = self.entries(self.settable)
        free = np.setdiff1d(self._independent, held)
        effect = self._effect_on_gaps
        sizes = self.stated[:, 0]
        scale = float(np.sqrt(sizes.max()))
        by_the_free, beyond_them = _least_change(effect[:, free], sizes[free], scale)
        by_the_held, _ = _least_change(beyond_them @ effect[:, held], sizes[held], scale)

        changes = np.zeros((len(self.entry), len(held)))
        changes[held] = np.eye(len(held)) + by_the_held @ beyond_them @ effect[:, held]
        changes[free] = by_the_free @ effect[:, held] @ changes[held]
        return np.where(np.abs(changes) < ROUNDING, 0.0, changes)

    def exactly_balanced(self) -> Accounts:
        """The accounts, with the gaps that rounding left in them closed."""
        _, gaps = self._as_filed(self.stated)
        if np.abs(gaps).max(initial=0.0) <= ROUNDING * self.stated.max():
            return self.accounts
        closing, _ = _least_change(self._effect_on_gaps, self.stated[:, 0], float(np.sqrt(self.stated.max())))
        values, _ = self._as_filed(self.stated + closing @ gaps)
        return replace(self.accounts, values=dict(zip(self.entry, values[:, 0].tolist(), strict=True)))


def _with_remainders(
    values: Float[Array, " entry #draw"], waves: Sequence[_Wave], ratios: Float[Array, " ratio #draw"]
) -> Float[Array, " entry #draw"]:
    """Set each remainder to what closes its balance."""
    for balances, own_term in waves:
        coefficients = balances.coefficients(ratios)
        own_entry = balances.entry[own_term]
        gaps = balances.sums(coefficients * values[balances.entry])
        values = put_rows(values, own_entry, values[own_entry] - gaps / coefficients[own_term])
    return values
