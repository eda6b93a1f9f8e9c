"""The base year's shares and rates of income, tax and saving.

Saving is each account's remainder, so the accounts close exactly.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from agjax.models.cge.ces import share_of
from agjax.models.cge.data.database import Database


class Incomes(NamedTuple):
    """Shares of a factor's income are of what is left after tax and any fixed payment abroad."""

    factor_income: Float[np.ndarray, "region factor"]  # money, with what comes from abroad
    factor_tax_rate: Float[np.ndarray, "region factor"]
    factor_fixed_abroad: Float[np.ndarray, "region factor"]  # foreign currency
    factor_share_abroad: Float[np.ndarray, "region factor"]
    factor_share_of_government: Float[np.ndarray, "region factor"]
    factor_share_saved: Float[np.ndarray, "region factor"]
    ownership: Float[np.ndarray, "region institution factor"]

    dividend_fixed_abroad: Float[np.ndarray, "region enterprise"]  # foreign currency
    dividend_share_abroad: Float[np.ndarray, "region enterprise"]
    dividend_share_of_government: Float[np.ndarray, "region enterprise"]
    shareholding: Float[np.ndarray, "region household enterprise"]

    tax_rate: Float[np.ndarray, "region institution"]  # of income
    saving_rate: Float[np.ndarray, "region institution"]  # of income after tax
    has_revenue: bool
    government_saving: float  # as a share of revenue
    deficit_without_revenue: float  # money, which no share of a revenue of zero could give
    foreign_saving: float  # foreign currency
    gdp: float  # money


def base_incomes(data: Database, spending: Float[np.ndarray, "region user"], fixes_abroad: bool) -> Incomes:
    """`fixes_abroad` says whether factors and enterprises pay fixed sums abroad, or shares of their income."""
    users = data.users
    households = slice(len(data.households))

    earned = (data.factor + data.losses).sum(2)
    factor_income = earned + data.factor_from_abroad
    factor_fixed = data.factor_to_abroad * fixes_abroad
    to_home = data.factor_to_institutions.sum(1) + data.factor_to_government + data.factor_to_saving
    paid_in_shares = to_home + data.factor_to_abroad - factor_fixed
    factor_fixed = np.where(paid_in_shares == 0, factor_income - data.factor_tax, factor_fixed)
    shared_out = factor_income - data.factor_tax - factor_fixed
    ownership = share_of(data.factor_to_institutions, paid_in_shares[:, None])
    government_share = share_of(data.factor_to_government, paid_in_shares)
    saved_share = share_of(data.factor_to_saving, paid_in_shares)
    share_abroad = 1 - ownership.sum(1) - government_share - saved_share

    income = (ownership * shared_out[:, None]).sum(2) + data.transfers + data.private_transfers + data.remittances
    income[:, households] += data.dividends.sum(2) - data.sent_abroad
    dividend_fixed = data.dividends_abroad * fixes_abroad
    dividends = data.dividends.sum(1) + data.dividends_to_government + data.dividends_abroad - dividend_fixed
    shareholding = share_of(data.dividends, dividends[:, None])
    government_holding = share_of(data.dividends_to_government, dividends)
    disposable = income - data.direct_tax
    saving = disposable - np.concatenate([spending[:, users.households], dividends], 1)

    direct_taxes = data.direct_tax.sum() + data.factor_tax.sum()
    property_income = (government_share * shared_out).sum() + data.dividends_to_government.sum()
    revenue = data.indirect_taxes + direct_taxes + property_income + data.aid - data.government_abroad
    surplus = revenue - spending[:, users.government].sum() - data.transfers.sum()
    gdp = float(earned.sum() + data.indirect_taxes)
    has_revenue = abs(revenue) > 1e-12 * gdp
    invested = spending[:, users.investment].sum() + spending[:, users.inventories].sum()
    private_saving = saving.sum() - dividend_fixed.sum() + (saved_share * shared_out).sum()
    return Incomes(
        factor_income=factor_income,
        factor_tax_rate=share_of(data.factor_tax, factor_income),
        factor_fixed_abroad=factor_fixed,
        factor_share_abroad=share_abroad,
        factor_share_of_government=government_share,
        factor_share_saved=saved_share,
        ownership=ownership,
        dividend_fixed_abroad=dividend_fixed,
        dividend_share_abroad=share_of(data.dividends_abroad - dividend_fixed, dividends),
        dividend_share_of_government=government_holding,
        shareholding=shareholding,
        tax_rate=share_of(data.direct_tax, income),
        saving_rate=np.where((saving == disposable) & (disposable == 0), 1.0, share_of(saving, disposable)),
        has_revenue=bool(has_revenue),
        government_saving=float(surplus / revenue) if has_revenue else 0.0,
        deficit_without_revenue=0.0 if has_revenue else float(-surplus),
        foreign_saving=float(invested - private_saving - surplus),
        gdp=gdp,
    )
