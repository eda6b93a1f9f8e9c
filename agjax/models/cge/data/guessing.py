"""Each account's likely role, from its name and from who pays it and whom it pays.

For each pair of roles there is a chance that a cell between them is filled. The roles chosen are those that make the
pattern of filled cells most likely, with a bonus where a name or a description suggests a role. That is a stochastic
block model with known chances. It is fitted by changing one account at a time, from many seeded starts.
"""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from agjax.models.cge.data.matrix import Matrix

# Words that suggest a role, in an account's name or description. They are matched whole, in lower case.
_WORDS = {
    "industries": r"activit(y|ies)|industr(y|ies)|act|j",
    "commodities": r"commodit(y|ies)|products?|com|i",
    "margins": r"margins?|trc|trn\w*|transaction",
    "exports": r"x",
    "factors": r"factors?|f?lab\w*|f?cap(ital)?|f?la?nd|wages?|compensation|surplus|l|k",
    "households": r"households?|hh\w*|hoh|hou|rural|urban|people",
    "enterprises": r"enterprises?|ent\w?|firms?|corporations?|compan(y|ies)",
    "government": r"government|gove?t?|gvt|state",
    "investment": r"investment|inv|savings?|sav|accumulation|formation|gfcf|s i",
    "inventories": r"inventor(y|ies)|stocks?|[dv]?stk",
    "foreign": r"world|row|ext|foreign|abroad|imports?|exports?|imp|exp",
    "production_taxes": r"(activity|production) tax(es)?|tax(es)? (on )?(activity|production)|atax|idt",
    "product_taxes": r"(sales|product) tax(es)?|tax(es)? (on )?(sales|products)|stax|vat|gst|ti",
    "tariffs": r"tariffs?|dut(y|ies)|tax(es)? (on )?imports?|import tax(es)?|mtax|trf|tar|tm",
    "export_taxes": r"export tax(es)?|tax(es)? (on )?exports?|etax|te",
    "direct_taxes": r"direct|income tax(es)?|dtax|ytax|td",
    "factor_taxes": r"factor tax(es)?|tax(es)? (on )?factors?|payroll|ftax",
}
ROLES = tuple(_WORDS)
_TAXES = tuple(role for role in ROLES if role.endswith(("taxes", "tariffs")))
_USUALLY_ONE = ("government", "investment", "inventories", "foreign", "margins", "enterprises", *_TAXES)

# For each payer, the chance that it pays any one account of a role.
_CHANCES: dict[str, dict[str, float]] = {
    "industries": {"commodities": 0.5, "factors": 0.7, "production_taxes": 0.6, "factor_taxes": 0.3, "government": 0.1},
    "commodities": {
        **{"industries": 0.1, "margins": 0.5, "foreign": 0.7, "commodities": 0.01, "government": 0.05},
        **{"product_taxes": 0.7, "tariffs": 0.5, "export_taxes": 0.2},
    },
    "margins": {"commodities": 0.1},
    "exports": {"industries": 0.2, "commodities": 0.05, "margins": 0.5, "export_taxes": 0.3, "government": 0.2},
    "factors": {
        **{"households": 0.8, "enterprises": 0.4, "government": 0.1, "foreign": 0.2, "investment": 0.02},
        **{"factor_taxes": 0.2, "direct_taxes": 0.02},
    },
    "households": {
        **{"commodities": 0.8, "industries": 0.1, "government": 0.4, "direct_taxes": 0.8, "investment": 0.8},
        **{"foreign": 0.3, "households": 0.05, "enterprises": 0.1, "product_taxes": 0.05},
    },
    "enterprises": {"households": 0.7, "government": 0.6, "direct_taxes": 0.9, "investment": 0.9, "foreign": 0.5},
    "government": {"commodities": 0.3, "households": 0.5, "enterprises": 0.3, "investment": 0.8, "foreign": 0.3},
    "investment": {"commodities": 0.4, "inventories": 0.95, "foreign": 0.1},
    "inventories": {"commodities": 0.5},
    "foreign": {
        **{"commodities": 0.6, "exports": 0.95, "factors": 0.2, "households": 0.4, "enterprises": 0.3},
        **{"government": 0.4, "investment": 0.8},
    },
    **{tax: {"government": 0.99} for tax in _TAXES},
}
_NEVER = 1e-5

# In logarithms of chances.
_NAME_BONUS = 5.0
_RARITY = 1.0  # of a role that few accounts have
_SECOND_OF_ITS_KIND = 3.0
_NO_FACTOR_OR_HOUSEHOLD = 50.0
_SURE = 2.0  # the lead over the next best role

_STARTS = 40
_ROUNDS = 12


class Guess(NamedTuple):
    role: str
    is_sure: bool


def _suggested(names: Sequence[str], descriptions: Mapping[str, str]) -> Float[np.ndarray, "account role"]:
    """One where a word suggests the role, and more where the description starts with it."""
    suggested = np.zeros((len(names), len(ROLES)))
    for account, name in enumerate(names):
        label, described = (
            " ".join(re.findall(r"[a-z]+", text.lower())) for text in (name, descriptions.get(name, ""))
        )
        is_a_tax = bool(re.search(r"\b(tax|taxes|subsidies)\b", f"{label} {described}"))
        for place, (role, words) in enumerate(_WORDS.items()):
            is_anywhere = bool(re.search(rf"\b({words})\b", f"{label} {described}"))
            is_first = bool(re.match(rf"({words})\b", described))
            lead = 12 if role in ("industries", "commodities") else 3
            suggested[account, place] = (is_anywhere + lead * is_first + 0.5 * is_a_tax) * (
                role in _TAXES or not is_a_tax
            )
    return suggested


def _chances(has_commodities: bool) -> Float[np.ndarray, "receiver payer"]:
    """Without commodity accounts, an industry is paid and pays as both would."""
    chances = np.array([[_CHANCES[payer].get(receiver, _NEVER) for payer in ROLES] for receiver in ROLES])
    if not has_commodities:
        industries, commodities = ROLES.index("industries"), ROLES.index("commodities")
        chances[industries] = np.maximum(chances[industries], chances[commodities])
        chances[:, industries] = np.maximum(chances[:, industries], chances[:, commodities])
    return chances


class _Search(NamedTuple):
    """One layout's likelihood."""

    filled: Bool[np.ndarray, "account account"]
    prior: Float[np.ndarray, "account role"]
    chances: Float[np.ndarray, "receiver payer"]

    def scores(self, roles: Int[np.ndarray, " account"], account: int) -> Float[np.ndarray, " role"]:
        """How well each role fits one account, given the roles of the others. A role of -1 is not yet chosen."""
        others = np.flatnonzero((roles >= 0) & (np.arange(len(roles)) != account))
        counts = np.bincount(roles[others], minlength=len(ROLES))
        scores = self.prior[account] - _SECOND_OF_ITS_KIND * np.isin(ROLES, _USUALLY_ONE) * counts
        for filled, chances in ((self.filled[account], self.chances), (self.filled[:, account], self.chances.T)):
            partners = np.bincount(roles[others], filled[others], len(ROLES))
            scores = scores + np.log(chances) @ partners + np.log1p(-chances) @ (counts - partners)
        return scores

    def likelihood(self, roles: Int[np.ndarray, " account"]) -> float:
        chances = self.chances[np.ix_(roles, roles)]
        cells = np.where(self.filled, np.log(chances), np.log1p(-chances))
        counts = np.bincount(roles, minlength=len(ROLES))
        repeats = (counts * (counts - 1) / 2) @ np.isin(ROLES, _USUALLY_ONE)
        lacking = sum(not counts[ROLES.index(role)] for role in ("factors", "households", "industries"))
        penalties = _SECOND_OF_ITS_KIND * repeats + _NO_FACTOR_OR_HOUSEHOLD * lacking
        return cells.sum() - cells.trace() + self.prior[np.arange(len(roles)), roles].sum() - penalties

    def climb(self, rng: np.random.Generator) -> Int[np.ndarray, " account"]:
        """Give a factor to start from, and let the roles spread from it along the payments."""
        roles = np.full(len(self.filled), -1)
        as_factor = np.exp(self.prior[:, ROLES.index("factors")])
        order = [rng.choice(len(roles), p=as_factor / as_factor.sum())]
        roles[order] = ROLES.index("factors")
        links = self.filled | self.filled.T
        while len(order) < len(roles):
            nearness = links[:, order].sum(1) + rng.uniform(0, 2, len(roles))
            account = int(np.where(roles < 0, nearness, -1).argmax())
            roles[account] = np.argmax(self.scores(roles, account) + rng.gumbel(size=len(ROLES)))
            order.append(account)
        for _ in range(_ROUNDS):
            before = roles.copy()
            for account in order:
                roles[account] = self.scores(roles, account).argmax()
            if (roles == before).all():
                break
        return roles


def _prior(table: Matrix, square: np.ndarray, has_commodities: bool) -> Float[np.ndarray, "account role"]:
    """Names count, some roles are rare, and accounts of taxes, inventories and government are seldom the largest."""
    prior = _NAME_BONUS * _suggested(table.accounts, table.descriptions)
    prior -= _RARITY * (np.isin(ROLES, _USUALLY_ONE) + 3 * np.isin(ROLES, ["exports"]))
    size = np.abs(square.sum(1)) / np.abs(square.sum(1)).max()
    prior -= 10 * np.outer(size, np.isin(ROLES, [*_TAXES, "inventories", "government"]))
    if not has_commodities:
        prior[:, np.isin(ROLES, ["commodities", "exports"])] = -np.inf
        prior -= 3 * _RARITY * np.isin(ROLES, ["margins", "product_taxes", "export_taxes", "factor_taxes"])
    return prior


def _tariffs_need_imports(guesses: dict[str, Guess], table: Matrix) -> None:
    """The pattern alone cannot tell one tax on commodities from another."""
    foreign = [name for name, guess in guesses.items() if guess.role == "foreign"]
    is_imported = table.paid(table.accounts, to=foreign) != 0
    for name, guess in guesses.items():
        if guess.role == "tariffs" and table.paid(table.accounts, to=[name])[~is_imported].any():
            guesses[name] = Guess("product_taxes", is_sure=False)


def roles_in_a_sam(table: Matrix) -> dict[str, Guess]:
    """Accounts with no payments are left out."""
    square = table.cells(table.accounts, table.accounts)
    in_use = np.flatnonzero(square.any(0) | square.any(1))
    filled = square[np.ix_(in_use, in_use)] != 0
    rng = np.random.default_rng(0)
    searches = [_Search(filled, _prior(table, square, layout)[in_use], _chances(layout)) for layout in (False, True)]
    climbs = [(search, search.climb(rng)) for search in searches for _ in range(_STARTS)]
    search, roles = max(climbs, key=lambda climb: climb[0].likelihood(climb[1]))
    is_named = _suggested(table.accounts, table.descriptions)[in_use] >= 1
    guesses = {}
    for account, role in enumerate(roles):
        second, best = np.sort(search.scores(roles, account))[-2:]
        is_backed = is_named[account, role] or ROLES[role] in ("industries", "commodities")
        guesses[table.accounts[in_use[account]]] = Guess(ROLES[role], is_sure=bool(is_backed and best - second > _SURE))
    _tariffs_need_imports(guesses, table)
    return guesses


def roles_in_an_io_table(table: Matrix) -> dict[str, Guess]:
    """An account with both a row and a column is an industry, unless it is the world. The rest go by their names."""
    suggested = _suggested(table.accounts, table.descriptions)
    of_rows = ("factors", "foreign", "product_taxes", "production_taxes")
    of_columns = ("households", "government", "investment", "inventories", "foreign")
    guesses = {}
    for name, bonuses in zip(table.accounts, suggested, strict=True):
        bonus = dict(zip(ROLES, bonuses, strict=True))
        if name in table.rows and name in table.columns:
            is_the_world = bonus["foreign"] > 0
            guesses[name] = Guess("foreign" if is_the_world else "industries", is_sure=not is_the_world)
            continue
        possible: Sequence[str] = of_rows if name in table.rows else of_columns
        if (
            name in table.rows
            and table.cells([name], [other for other in table.columns if other not in table.rows]).any()
        ):
            possible = of_rows[1:3]  # final users pay no factor
        role = max(possible, key=lambda role: bonus[role])
        guesses[name] = Guess(role, is_sure=sum(bonus[other] >= 1 for other in possible) == 1)
    return guesses
