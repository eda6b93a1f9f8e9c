"""The base year's flows, in one shape whatever the form of the user's tables."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float

from agjax.models.cge.data.matrix import Matrix
from agjax.models.cge.data.roles import owner_of
from agjax.models.cge.spec import Accounts


class Users(NamedTuple):
    """Where each class of user lies along the axis `user`."""

    industries: slice
    households: slice
    government: slice
    investment: slice
    inventories: slice
    margins: slice

    @property
    def buyers(self) -> slice:
        """Those who choose what they buy, and pay a rate of product tax."""
        return slice(self.investment.stop)

    @property
    def final(self) -> slice:
        return slice(self.households.start, self.investment.stop)


def _flows(axes: str) -> Any:
    """An array of money with these axes, which starts at zero."""
    return field(init=False, metadata={"axes": axes.split()})


@dataclass
class Database:
    """Values in the base year. The institutions are the households and then the enterprises."""

    regions: list[str]
    commodities: list[str]
    industries: list[str]
    factors: list[str]
    households: list[str]
    enterprises: list[str] = field(default_factory=list)
    margins: list[str] = field(default_factory=list)
    has_incomes: bool = False  # whether the table says who earns, pays and saves what
    has_imports_by_user: bool = False
    notes: list[str] = field(default_factory=list)  # how awkward cells were treated, to be shown with the results

    # Production.
    make: np.ndarray = _flows("region industry commodity")  # with what households keep for themselves
    factor: np.ndarray = _flows("region factor industry")  # before tax on its use
    factor_use_tax: np.ndarray = _flows("region factor industry")
    losses: np.ndarray = _flows("region factor industry")  # negative payments to factors
    production_tax: np.ndarray = _flows("region industry")

    # Purchases.
    use: np.ndarray = _flows("region commodity user")  # from all sources, with margins and sales tax
    imported_use: np.ndarray = _flows("region commodity user")  # the part of that which is imported, if known
    own_produce: np.ndarray = _flows("region commodity household")
    direct_imports: np.ndarray = _flows("region user")  # imports that the table does not split by commodity
    product_tax: np.ndarray = _flows("region user")

    # Trade, before margins and taxes, and then those.
    trade: np.ndarray = _flows("commodity region region")  # from the first region to the second
    exports: np.ndarray = _flows("region commodity")
    imports: np.ndarray = _flows("region commodity")
    home_margin: np.ndarray = _flows("region commodity margin")
    import_margin: np.ndarray = _flows("region commodity margin")
    export_margin: np.ndarray = _flows("region commodity margin")
    export_tax: np.ndarray = _flows("region commodity")
    tariff: np.ndarray = _flows("region commodity")
    sales_tax: np.ndarray = _flows("region commodity")

    # Where factors' income comes from and goes.
    factor_from_abroad: np.ndarray = _flows("region factor")
    factor_tax: np.ndarray = _flows("region factor")
    factor_to_institutions: np.ndarray = _flows("region institution factor")
    factor_to_government: np.ndarray = _flows("region factor")
    factor_to_saving: np.ndarray = _flows("region factor")
    factor_to_abroad: np.ndarray = _flows("region factor")

    # Other incomes.
    transfers: np.ndarray = _flows("region institution")  # from the government
    private_transfers: np.ndarray = _flows("region institution")  # net, and other than dividends
    remittances: np.ndarray = _flows("region institution")  # received from abroad
    sent_abroad: np.ndarray = _flows("region household")
    direct_tax: np.ndarray = _flows("region institution")
    dividends: np.ndarray = _flows("region household enterprise")
    dividends_to_government: np.ndarray = _flows("region enterprise")
    dividends_abroad: np.ndarray = _flows("region enterprise")
    aid: np.ndarray = _flows("")  # the government's receipts from abroad
    government_abroad: np.ndarray = _flows("")  # its payments there

    def __post_init__(self) -> None:
        labels = self.labels
        for name, axes in self.axes().items():
            setattr(self, name, np.zeros([len(labels[axis]) for axis in axes]))

    @classmethod
    def axes(cls) -> dict[str, list[str]]:
        """The axes of each array."""
        return {entry.name: entry.metadata["axes"] for entry in dataclasses.fields(cls) if entry.metadata}

    @property
    def labels(self) -> dict[str, list[str]]:
        """The names along each axis."""
        return {
            "region": self.regions,
            "commodity": self.commodities,
            "industry": self.industries,
            "factor": self.factors,
            "household": self.households,
            "enterprise": self.enterprises,
            "margin": self.margins,
            "institution": [*self.households, *self.enterprises],
            "user": [*self.industries, *self.households, "government", "investment", "inventories", *self.margins],
        }

    @property
    def users(self) -> Users:
        ends = np.cumsum([0, len(self.industries), len(self.households), 1, 1, 1, len(self.margins)]).tolist()
        return Users(*map(slice, ends[:-1], ends[1:]))

    @property
    def costs(self) -> Float[np.ndarray, "region industry"]:
        """Each industry's costs, with its taxes."""
        purchases = self.use.sum(1) + self.direct_imports + self.product_tax
        value_added = (self.factor + self.factor_use_tax + self.losses).sum(1)
        return purchases[:, self.users.industries] + value_added + self.production_tax

    @property
    def margins_at_home(self) -> Float[np.ndarray, "region commodity"]:
        """On home goods and on imports."""
        return (self.home_margin + self.import_margin).sum(2)

    @property
    def indirect_taxes(self) -> Float[np.ndarray, ""]:
        on_production = self.production_tax.sum() + self.factor_use_tax.sum()
        on_trade = self.tariff.sum() + self.export_tax.sum()
        return np.asarray(on_production + on_trade + self.sales_tax.sum() + self.product_tax.sum())

    def make_one_each(self, commodity_of_industry: Sequence[int]) -> None:
        """Where the table has no make matrix, each industry's costs are its output of one commodity."""
        self.make = self.costs[..., None] * np.eye(len(self.commodities))[list(commodity_of_industry)]


def by_user(table: Matrix, roles: Accounts, rows: Sequence[str]) -> Float[np.ndarray, "row user"]:
    """Some rows of a table along the axis `user`, with nothing yet for margins."""
    each = table.cells(rows, [*roles.industries, *roles.households])
    merged = [table.received(rows, payers) for payers in (roles.government, roles.investment, roles.inventories)]
    return np.column_stack([each, *merged, np.zeros((len(rows), len(roles.all_margins)))])


def from_uses(tables: Mapping[str, Matrix], roles: Accounts, belongs_to: Mapping[str, str]) -> Database:
    """Purchases and the costs of production, from a table for each region."""
    data = Database(
        regions=list(tables),
        commodities=roles.commodities,
        industries=roles.industries,
        factors=roles.factors,
        households=roles.households,
        enterprises=roles.enterprises,
        margins=roles.all_margins,
    )
    for region, table in enumerate(tables.values()):
        data.use[region] = by_user(table, roles, roles.commodities)
        data.direct_imports[region] = by_user(table, roles, roles.foreign).sum(0)
        data.product_tax[region] = by_user(table, roles, roles.product_taxes).sum(0)
        data.factor[region] = table.cells(roles.factors, roles.industries)
        data.production_tax[region] = table.paid(roles.industries, to=roles.production_taxes)
        for account in roles.factor_taxes:
            tax = table.paid(roles.industries, to=[account])
            if tax.any():
                data.factor_use_tax[region, owner_of(account, "factor", roles.factors, belongs_to)] += tax
    return data
