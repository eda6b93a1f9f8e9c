"""From a table's flows to an exact equilibrium: negative cells, re-exports and rounding."""

from collections.abc import Sequence

import numpy as np

from agjax.core.errors import InputError, listing, located
from agjax.core.names import check_label
from agjax.models.cge.ces import share_of
from agjax.models.cge.data.balancing import require_balance
from agjax.models.cge.data.database import Database

_NOISE = 1e-9  # as a share of a commodity's supply: what is left when equal sums are subtracted
_MOST_SCALINGS = 1_000


def _places(data: Database, names: Sequence[str]) -> list[str]:
    """Each name in each region, as a message says it."""
    return [" in ".join(filter(None, (name, region))) for region in data.regions for name in names]


def _note(data: Database, what: str, names: Sequence[str], where: np.ndarray) -> None:
    if where.any():
        data.notes.append(f"{what}: {listing(np.array(_places(data, names))[where.ravel()], 4)}.")


def _refuse_negative(data: Database, what: str, names: Sequence[str], values: np.ndarray, remedy: str) -> None:
    """`values` are by region and name."""
    for place in np.flatnonzero(values < -_NOISE * np.abs(values).max(initial=0)):
        where = _places(data, names)[place]
        raise InputError(f"the {what} of {where} is {values.flat[place]:g}, but must not be negative. {remedy}")


def _fix_negative_final_purchases(data: Database) -> None:
    """One such as a sale of used capital is held fixed, with inventories."""
    users = data.users
    is_negative = data.use[..., users.final] < 0
    is_negative_import = data.direct_imports[:, users.final] < 0
    for flows, moves in (
        (data.imported_use, is_negative),
        (data.use, is_negative),
        (data.direct_imports, is_negative_import),
    ):
        flows[..., users.inventories] += (flows[..., users.final] * moves).sum(-1, keepdims=True)
        flows[..., users.final] *= ~moves


def _share_out_losses(data: Database) -> None:
    """A negative payment to a factor is a loss, which its owners bear as a fixed share of the industry's costs."""
    data.losses = np.minimum(data.factor, 0.0)
    data.factor = np.maximum(data.factor, 0.0)
    _note(data, "A negative payment to a factor is a fixed share of costs", data.industries, data.losses.any(1))
    has_no_base = data.factor == 0
    data.production_tax += (data.factor_use_tax * has_no_base).sum(1)
    data.factor_use_tax *= ~has_no_base


def _net_negative_trade(data: Database) -> None:
    """Negative imports, such as the adjustment from c.i.f. to f.o.b., are exports; and the reverse."""
    is_negative = (data.imports < 0) | (data.exports < 0)
    _note(data, "Negative imports count as exports, and the reverse", data.commodities, is_negative)
    shift = np.minimum(data.imports, 0.0) + np.minimum(data.exports, 0.0)
    data.imports -= shift
    data.exports -= shift
    data.trade += shift.T[:, None] * np.eye(len(data.regions))


def _net_reexports(data: Database) -> None:
    """Exports beyond output came in as imports. They are sold on at cost, so they are left out of both sides."""
    regions = np.arange(len(data.regions))
    local = data.trade[:, regions, regions].T
    local = local * (np.abs(local) > _NOISE * (data.exports + data.imports))
    reexports = np.maximum(-local, 0.0)
    _note(data, "Re-exports are left out of imports and exports", data.commodities, reexports > 0)
    remedy = "Its uses are less than its imports and taxes; check its row and column."
    _refuse_negative(data, "output", data.commodities, data.exports - reexports, remedy)
    remedy = "That is its use, less its taxes and margins. Check its inventories, and whether those fall on exports."
    _refuse_negative(data, "untaxed use at home", data.commodities, data.imports - reexports, remedy)
    data.trade[:, regions, regions] = (local + reexports).T
    data.imports = np.maximum(data.imports - reexports, 0.0)
    data.exports = np.maximum(data.exports - reexports, 0.0)


def _move_stranded_charges(data: Database) -> None:
    """A tax or a margin on a flow of zero could not be a rate of it."""
    has_home_goods = data.trade.sum(1).T > 0
    has_imports = data.imports > 0
    has_exports = data.exports > 0
    at_home = data.home_margin + data.import_margin
    for margins, is_there, other_is_there in (
        (data.home_margin, has_home_goods, has_imports),
        (data.import_margin, has_imports, has_home_goods),
    ):
        margins[~other_is_there] = at_home[~other_is_there]
        margins[~is_there] = 0.0
    for what, charge, has_base in (
        ("a margin but no sales at home", at_home.any(2), has_home_goods | has_imports),
        ("a tariff but no imports", data.tariff != 0, has_imports),
        (
            "a tax or a margin on exports but no exports",
            (data.export_tax != 0) | data.export_margin.any(2),
            has_exports,
        ),
    ):
        for place in np.flatnonzero(charge & ~has_base):
            raise InputError(
                f"{_places(data, data.commodities)[place]} has {what}. Check the role of the account that it pays, "
                "or move the payment to product taxes."
            )


def _remove_rounding(data: Database) -> None:
    """Supply is scaled to use, and output to sales. What that leaves in costs goes to production taxes."""
    earned = (data.home_margin + data.import_margin + data.export_margin).sum(1)
    margin_inputs = data.use[..., data.users.margins]
    margin_inputs *= share_of(earned, margin_inputs.sum(1))[:, None]

    supply = data.trade.sum(1).T + data.imports + data.tariff + data.sales_tax
    scale = share_of(data.use.sum(2) - data.margins_at_home, supply)
    data.use *= (supply != 0)[..., None]
    data.trade = np.maximum(data.trade, 0) * scale.T[:, None]
    data.imports *= scale
    data.tariff *= scale
    data.sales_tax *= scale

    costs = data.costs
    data.make = costs[..., None] * share_of(data.make, data.make.sum(2, keepdims=True))
    data.make *= share_of(_sales(data), data.make.sum(1))[:, None]
    data.production_tax += data.make.sum(2) - costs


def _sales(data: Database) -> np.ndarray:
    return data.trade.sum(2).T + data.exports + data.own_produce.sum(2)


def _fit_imported_use(data: Database) -> None:
    """Scale users' imports of each commodity to the total with its taxes and margins. None can exceed its use."""
    delivered = data.imports + data.tariff + data.import_margin.sum(2)
    total = data.use.sum(2)
    wanted = total * share_of(delivered, total - data.sales_tax)
    shares = np.clip(share_of(data.imported_use, data.use), 0, 1)
    is_unknown = ~shares.any(2, keepdims=True) | (data.trade.sum(1).T == 0)[..., None]
    shares = np.where(is_unknown, share_of(wanted, total)[..., None], shares)
    for _ in range(_MOST_SCALINGS):
        found = (shares * data.use).sum(2)
        is_out = np.abs(found - wanted) > 1e-14 * np.abs(data.use).sum(2)
        if not is_out.any():
            data.imported_use = shares * data.use
            return
        shares = np.clip(shares * share_of(wanted, found)[..., None], 0, 1)
    place = np.flatnonzero(is_out)[0]
    raise InputError(
        f"imports of {_places(data, data.commodities)[place]} come to {wanted.flat[place]:,.7g}, but those who import "
        f"it buy only {found.flat[place]:,.7g}. Check its row in the table of imports by user."
    )


def _assume_incomes(data: Database) -> None:
    """Households share each region's income as they do its spending, and one rate of tax balances the budget."""
    spending = data.use.sum(1) + data.direct_imports + data.product_tax
    consumption = spending[:, data.users.households]
    earned = (data.factor + data.losses).sum(2)
    data.factor_to_institutions = share_of(consumption, consumption.sum(1, keepdims=True))[..., None] * earned[:, None]
    income = data.factor_to_institutions.sum(2)
    data.direct_tax = income * (spending[:, data.users.government].sum() - data.indirect_taxes) / income.sum()


def _check_names(data: Database) -> None:
    for axis, labels in data.labels.items():
        for label in labels if axis != "region" else filter(None, labels):
            try:
                check_label(label, ["national"])
            except InputError as error:
                raise InputError(
                    f'{error} To rename it in the model file: aggregate = {{ new = ["{label}"] }}.'
                ) from None


def settle(data: Database, source: str) -> None:
    """Check signs and balances, and make the base year an exact equilibrium."""
    with located(source):
        _check_names(data)
        if not data.industries:
            raise InputError("no industry was found. List them under accounts.industries.")
        _fix_negative_final_purchases(data)
        _share_out_losses(data)
        _net_negative_trade(data)
        _net_reexports(data)
        _move_stranded_charges(data)

        remedy = "Move it to taxes or inventories."
        purchases = data.use[..., data.users.industries]
        _refuse_negative(data, "sum of the purchases", data.industries, purchases.sum(1), remedy)
        _refuse_negative(data, "import", data.industries, data.direct_imports[:, data.users.industries], remedy)
        _refuse_negative(data, "least output", data.industries, data.make.min(2), remedy)
        _refuse_negative(data, "least sale to a region", data.commodities, data.trade.min(2).T, remedy)
        _refuse_negative(data, "home consumption", data.commodities, data.own_produce.min(2), remedy)
        _note(data, "A negative purchase moves as a positive one would", data.industries, purchases.min(1) < 0)

    goods = _places(data, data.commodities)
    supply = data.trade.sum(1).T + data.imports + data.tariff + data.sales_tax + data.margins_at_home
    require_balance(source, goods, data.use.sum(2), supply, ("users buy", "sources supply"))
    require_balance(source, goods, data.make.sum(1), _sales(data), ("costs are", "sales are"))
    require_balance(source, _places(data, data.industries), data.costs, data.make.sum(2), ("costs are", "output is"))
    _remove_rounding(data)
    if data.has_imports_by_user:
        with located(source):
            _fit_imported_use(data)
    if not data.has_incomes:
        _assume_incomes(data)
