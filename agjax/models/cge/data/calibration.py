"""An economy calibrated to its base year: the values, shares and structure that its equations use."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from jaxtyping import Bool, Float, Int

from agjax.core.errors import choose, located
from agjax.core.limits import within
from agjax.core.names import check_label, key_of, pick
from agjax.core.static import Static
from agjax.models.cge.ces import share_of
from agjax.models.cge.data.basin import Basin, build_basin
from agjax.models.cge.data.database import Database, Users
from agjax.models.cge.data.incomes import Incomes, base_incomes
from agjax.models.cge.data.nests import ROOT, each_alone, memberships, tree
from agjax.models.cge.spec import CgeSpec


@dataclass(frozen=True, eq=False, repr=False)
class Economy(Static):
    """All values are money in the base year, in `unit`.

    A factor is mobile, with one price in a region, unless it is `sluggish`: then each industry pays its own
    rent, and the factor moves along a CET frontier. `factors`, and the axis `market_factor`, leave out water.
    """

    data: Database
    unit: str
    factors: Sequence[str]
    sluggish: Sequence[str]
    capital: Sequence[str]
    feeds: Mapping[str, int]  # each one's commodity
    nests: Mapping[str, Sequence[str]]  # each one's inputs, inner nests first
    value: Mapping[str, Float[np.ndarray, "region industry"]]  # the cost of each nest, factor and feed, with taxes
    transforms: bool  # whether exports and home sales are different goods
    has_subsistence: bool  # whether households' demand is a linear expenditure system
    fixes_abroad: bool  # whether factors and enterprises pay fixed sums abroad, and not shares
    mentioned: Sequence[str]  # the keys of the optional parameters that the file or the user names
    numeraire: str
    water: Basin | None
    places: Mapping[str, Float[np.ndarray, " region"]]  # one for each member of a region, a group or the nation
    sectors: Mapping[str, Float[np.ndarray, " industry"]]  # one for each member of an industry or a group
    years: Sequence[str]

    @cached_property
    def users(self) -> Users:
        return self.data.users

    # Purchases.

    @cached_property
    def use(self) -> Float[np.ndarray, "region commodity user"]:
        """Purchases other than feeds, which are a part of value added."""
        use = self.data.use.copy()
        for name, commodity in self.feeds.items():
            use[:, commodity, self.users.industries] -= self.value[name]
        return use

    @cached_property
    def market_purchases(self) -> Float[np.ndarray, "region user"]:
        """Each user's spending on commodities and direct imports, before product taxes."""
        return self.use.sum(1) + self.data.direct_imports

    @cached_property
    def product_tax_rate(self) -> Float[np.ndarray, "region user"]:
        return share_of(self.data.product_tax, self.market_purchases)

    @cached_property
    def own_produce(self) -> Float[np.ndarray, "region commodity household"]:
        """It bears no product tax. To join a basket that does, it is counted net of the tax that it would bear."""
        return self.data.own_produce / (1 + self.product_tax_rate[:, None, self.users.households])

    @cached_property
    def purchases(self) -> Float[np.ndarray, "region user"]:
        """Each user's basket, before product taxes."""
        purchases = self.market_purchases.copy()
        purchases[:, self.users.households] += self.own_produce.sum(1)
        return purchases

    @cached_property
    def product_tax(self) -> Float[np.ndarray, "region user"]:
        """The rest of its spending. The tax on an industry with no purchases is a part of its production tax."""
        tax = self.data.product_tax.copy()
        tax[:, self.users.industries] *= self.purchases[:, self.users.industries] != 0
        tax[:, self.users.households] += (self.data.own_produce - self.own_produce).sum(1)
        return tax

    @cached_property
    def spending(self) -> Float[np.ndarray, "region user"]:
        return self.purchases + self.product_tax

    # Production.

    @cached_property
    def payments(self) -> dict[str, Float[np.ndarray, "region industry"]]:
        """What each factor earns in each industry, before tax on its use."""
        return {name: self.data.factor[:, place] for place, name in enumerate(self.data.factors)}

    @property
    def taxes_factor_use(self) -> bool:
        return "factor_use_tax" in self.mentioned or bool(self.data.factor_use_tax.any())

    @cached_property
    def endowment(self) -> Float[np.ndarray, "region market_factor"]:
        return np.stack([self.payments[name].sum(1) for name in self.factors], 1)

    @cached_property
    def net_cost(self) -> Float[np.ndarray, "region industry"]:
        """Before production tax, and before any loss."""
        return self.spending[:, self.users.industries] + self.value[ROOT]

    @cached_property
    def production_tax(self) -> Float[np.ndarray, "region industry"]:
        return self.data.production_tax + (self.data.product_tax - self.product_tax)[:, self.users.industries]

    @cached_property
    def output(self) -> Float[np.ndarray, "region industry"]:
        return self.data.make.sum(2)

    @cached_property
    def made(self) -> Float[np.ndarray, "region commodity"]:
        return self.data.make.sum(1)

    @cached_property
    def has_joint_products(self) -> bool:
        """Whether any industry makes several commodities."""
        return bool((self.data.make.any(0).sum(1) > 1).any())

    @cached_property
    def main_product(self) -> Int[np.ndarray, " industry"]:
        return self.data.make.sum(0).argmax(1)

    # Trade.

    @cached_property
    def home_sales(self) -> Float[np.ndarray, "region commodity"]:
        """By the region of origin."""
        return self.data.trade.sum(2).T

    @cached_property
    def home_purchases(self) -> Float[np.ndarray, "region commodity"]:
        """By the region of use."""
        return self.data.trade.sum(1).T

    @cached_property
    def marketed(self) -> Float[np.ndarray, "region commodity"]:
        return self.home_sales + self.data.exports

    @cached_property
    def has_home_price(self) -> Bool[np.ndarray, "region commodity"]:
        """A commodity that is all exported along a frontier has only an export price."""
        is_all_exported = self.transforms & (self.home_sales == 0) & (self.data.exports > 0)
        return (self.made > 0) & ~is_all_exported

    @cached_property
    def delivered_home_goods(self) -> Float[np.ndarray, "region commodity"]:
        return self.home_purchases + self.data.home_margin.sum(2)

    @cached_property
    def delivered_imports(self) -> Float[np.ndarray, "region commodity"]:
        return self.data.imports + self.data.tariff + self.data.import_margin.sum(2)

    @cached_property
    def absorbed(self) -> Float[np.ndarray, "region commodity"]:
        """Each region's purchases of each commodity, before sales tax."""
        return self.delivered_home_goods + self.delivered_imports

    @cached_property
    def import_share(self) -> Float[np.ndarray, "region commodity #user"]:
        """With one column for all users, unless the tables give each its own."""
        common = share_of(self.delivered_imports, self.absorbed)[..., None]
        if not self.data.has_imports_by_user:
            return common
        return np.where(self.data.use == 0, common, share_of(self.data.imported_use, self.data.use))

    @cached_property
    def exports_at_border(self) -> Float[np.ndarray, "region commodity"]:
        return self.data.exports + self.data.export_tax + self.data.export_margin.sum(2)

    # The whole economy.

    @cached_property
    def incomes(self) -> Incomes:
        return base_incomes(self.data, self.spending, self.fixes_abroad)

    @cached_property
    def by_place(self) -> Float[np.ndarray, "place region"]:
        return np.array(list(self.places.values()))

    @property
    def is_closed(self) -> bool:
        return not (self.data.exports.any() or self.data.imports.any() or self.data.direct_imports.any())

    @property
    def government_buys(self) -> bool:
        return bool(self.spending[:, self.users.government].any())

    @property
    def invests(self) -> bool:
        return bool(self.spending[:, self.users.investment].any())


def _feeds(spec: CgeSpec, data: Database) -> tuple[dict[str, int], dict[str, np.ndarray]]:
    """Each feed's commodity, and its value in each industry."""
    commodities = {}
    values = {}
    unclaimed = np.maximum(data.use[..., data.users.industries], 0.0)
    for name, feed in spec.feeds.items():
        with located(f"feeds.{name}"):
            check_label(name, data.factors)
            commodity = data.commodities.index(choose("commodity", feed.commodity, data.commodities))
            is_fed = np.isin(data.industries, pick("industry", feed.industries, data.industries))
        commodities[name] = commodity
        values[name] = unclaimed[:, commodity] * is_fed
        unclaimed[:, commodity] -= values[name]
    return commodities, values


def _places(spec: CgeSpec, regions: Sequence[str]) -> dict[str, Float[np.ndarray, " region"]]:
    places = each_alone(regions) | memberships("region_groups", "region", spec.region_groups, regions)
    trading = memberships("water.groups", "region", spec.water.groups if spec.water else {}, regions)
    places |= {name: member for name, member in trading.items() if name not in places}
    return places | ({"national": np.ones(len(regions))} if len(regions) > 1 else {})


def _fixes_abroad(spec: CgeSpec, data: Database) -> bool:
    """Unless the file says, a table with the accounts of IFPRI's standard model gets that model's rule."""
    if spec.paid_abroad is not None:
        return spec.paid_abroad == "fixed"
    return bool(data.enterprises or data.factor_from_abroad.any())


def build_economy(spec: CgeSpec, data: Database, years: Sequence[str], mentioned: Sequence[str]) -> Economy:
    within("regions times industries", len(data.regions) * len(data.industries), "Aggregate the tables.")
    feeds, feed_values = _feeds(spec, data)
    factor_costs = data.factor + data.factor_use_tax
    value = {name: factor_costs[:, place] for place, name in enumerate(data.factors)} | feed_values
    nests = tree(spec.nests, list(value))
    for name, inputs in nests.items():
        value[name] = np.sum([value[member] for member in inputs], 0)

    with located("water"):
        water = build_basin(spec.water, data, nests) if spec.water else None
    factors = [name for name in data.factors if not water or name != water.factor]
    with located("factors"):
        pick("factor", spec.factors, factors)
    with located("dynamics.capital"):
        capital = pick("factor", spec.dynamics.capital, factors) if spec.dynamics else []
    with located("numeraire"):
        choose("price index or factor", spec.numeraire, ["cpi", "exchange_rate", *factors])
    stated_elasticities = set(map(key_of, spec.elasticities))
    industry_groups = memberships("industry_groups", "industry", spec.industry_groups, data.industries)
    return Economy(
        data=data,
        unit=spec.unit,
        factors=factors,
        sluggish=[name for name in factors if name in spec.factors and spec.factors[name].mobility is not None],
        capital=capital,
        feeds=feeds,
        nests=nests,
        value=value,
        transforms="transformation" in stated_elasticities,
        has_subsistence=bool({"income", "frisch"} & (stated_elasticities - set(nests))),
        fixes_abroad=_fixes_abroad(spec, data),
        mentioned=mentioned,
        numeraire=spec.numeraire,
        water=water,
        places=_places(spec, data.regions),
        sectors=each_alone(data.industries) | industry_groups,
        years=years,
    )
