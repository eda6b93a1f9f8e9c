"""Enterprises, which own factors and pass their income on."""

from typing import NamedTuple

from jaxtyping import Float

from agjax.core.arrays import Array
from agjax.models.cge.data.calibration import Economy
from agjax.models.cge.economy.variables import Given


class Payouts(NamedTuple):
    """Where enterprises' income goes."""

    households: Float[Array, "region household"]
    government: Float[Array, ""]  # with their direct tax
    saved: Float[Array, ""]
    abroad: Float[Array, ""]


def pay_out(
    economy: Economy, given: Given, income: Float[Array, "region enterprise"], exchange_rate: Float[Array, ""]
) -> Payouts:
    """Dividends = (1 - saving rate) (income - tax), in fixed shares (LHR). Any fixed sum abroad comes out of saving."""
    base = economy.incomes
    enterprises = slice(len(economy.data.households), None)
    tax = given.direct_tax[:, enterprises] * income
    fixed_abroad = exchange_rate * given.payments_abroad * base.dividend_fixed_abroad
    disposable = income - tax
    has_no_shareholders = ~base.shareholding.any(1) & (base.dividend_share_of_government == 0)
    keeps_everything = has_no_shareholders & (base.dividend_share_abroad == 0)
    dividends = (1 - given.saving_rate[:, enterprises]) * disposable * ~keeps_everything
    return Payouts(
        households=(base.shareholding * dividends[:, None]).sum(2),
        government=(tax + base.dividend_share_of_government * dividends).sum(),
        saved=(disposable - dividends - fixed_abroad).sum(),
        abroad=(fixed_abroad + base.dividend_share_abroad * dividends).sum(),
    )
