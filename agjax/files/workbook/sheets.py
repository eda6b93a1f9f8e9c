"""The sheets of a model's workbook and their columns, on which reading and writing agree.

A workbook has one of two layouts. The form, which agjax writes, has the setting `layout`. A workbook without it has
only the sheets and columns marked `first_layout`. Any others in it are the user's own, whatever they are called.
"""

from typing import NamedTuple

from agjax.core.overrides import CHANGES
from agjax.core.reach import APPLIES

LAYOUT = "layout"  # the setting
FORM = 2  # and its value
NOTHING = "-"  # in a cell that is meant to be empty

GUIDE = "guide"  # the two sheets that hold no part of the model
CHOICES = "choices"


class ColumnOf(NamedTuple):
    """The entries of some column, as the suggestions in a drop-down list."""

    sheet: str
    column: str


class Column(NamedTuple):
    """One column of a sheet, or one setting.

    Attributes:
        note: What goes in it.
        choices: All that it may hold, or where to find suggestions.
        is_text: Whether what is typed in it is text, even if it looks like a number or a date.
    """

    note: str
    choices: tuple[str, ...] | ColumnOf = ()
    is_text: bool = False


class Sheet(NamedTuple):
    """One sheet of the workbook.

    Attributes:
        guide: The line that explains it in the workbook's guide.
        columns: Its columns, by header.
        first_layout: The headers that are read in a workbook that is not a form.
        optional: The columns about uncertainty, whose absence nothing else would notice.
    """

    guide: str
    columns: dict[str, Column]
    first_layout: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()


def text(note: str, choices: tuple[str, ...] | ColumnOf = ()) -> Column:
    return Column(note, choices, is_text=True)


YES_OR_NO = ("yes", "no")
MARKETS = ColumnOf("markets", "market")
_SECTORS = ColumnOf("sectors", "sector")
_PARAMETERS = ColumnOf(CHOICES, "parameters")
_UNCERTAIN = ColumnOf("uncertainty", "parameter")

KEYS_FOR_SETTINGS = ("cross_supply", "cross_demand", "spillover")  # a market's keys that name another market

# A sector's key in a model file, by the word in the column "side".
SIDES = {"input": "inputs", "output": "outputs"}

ELASTICITY_KINDS = ("substitution", "transformation")
EVERY_PAIR = "default"  # a model file's key for the elasticity of any pair that has none of its own

_FIRST_MARKET_COLUMNS = {
    "market": text('Its name, without . * , = or :. Put one that starts with # in quotation marks: "#1 wheat".'),
    "value": Column("The base value, at sellers' prices. One in each sector can be left blank, as the remainder."),
    "price": Column("The base price. Give it with a quantity, in place of a value."),
    "quantity": Column("The base quantity. Price times quantity must be in the unit of values."),
    "supply_elasticity": Column("Where the chain starts. 0 is a fixed supply, and inf a given price."),
    "demand_elasticity": Column("Where the chain ends. It is negative, and -inf is a given price."),
    "tax": Column("A tax in force, as a share of the sellers' price: 0.1 is 10%. A subsidy is negative."),
    "unit_tax": Column("A tax in force on each unit. It needs the price."),
}
_FURTHER_MARKET_COLUMNS = {
    "quota_rent": Column("The rent of a quota in force, as a share of the sellers' price."),
    "price_transmission": Column("The elasticity of the buyers' price to the sellers', or in trade to the world's."),
    "transmission_to": text("Whose price follows the other's. Blank is buyers.", ("buyers", "sellers")),
    "income_elasticity": Column("Of demand. The shock income_growth needs it."),
    "stops_at_zero": Column("Whether the market's curves stop at a quantity of zero. Blank is no.", YES_OR_NO),
    "supply_growth": Column("In an appraisal, the supply curve's own yearly growth: 0.02 is 2%."),
    "demand_growth": Column("In an appraisal, the demand curve's own yearly growth: 0.02 is 2%."),
    "region": text("The region whose welfare this market counts towards."),
    "production": Column("In a world market, and in place of a value: production, valued at the world price."),
    "consumption": Column("In a world market, and in place of a value: consumption, valued at the world price."),
    "tariff": Column("In a world market: an importer's tariff in force, as a share of the world price."),
    "export_tax": Column("In a world market: an exporter's tax in force, as a share of its own price."),
    "consumption_tax": Column("In trade: a tax in force on the market's buyers, as a share of the price."),
    "armington": Column("With a table of flows: this importer's elasticity of substitution among its sources."),
}

_PARAMETER = text("Pick a name or type any other. * matches anything. `agjax list FILE` shows names.", _PARAMETERS)
_OVERRIDE_COLUMNS = {
    "parameter": _PARAMETER,
    "value": Column(
        "A number. Shifts are fractions of price: -0.01 is a 1% fall in cost. "
        "For a number in each year, give the header of a column in the sheet appraisal."
    ),
    "change": text(
        "Blank or level: the value is the new one. add: it is added. percent: 10 raises the parameter by 10%.", CHANGES
    ),
}
_ITEM = Column("Seldom needed. To give each match of a pattern its own value, use a row for each, numbered 1, 2, 3.")
_SHARED = Column("yes: all that the name matches move together, on one draw. Blank is no.", YES_OR_NO)

SHEETS = {
    "settings": Sheet(
        guide="The title, the unit, an appraisal's terms, and any key of a model file that has no other place.",
        columns={
            "setting": text("Add any others below, with your own names for capitals.", ColumnOf(CHOICES, "settings")),
            "value": Column("Leave it blank to take the default."),
            "meaning": text("A reminder, which is not read."),
        },
        first_layout=("setting", "value"),
    ),
    "markets": Sheet(
        guide=(
            "A value, or a price and a quantity. A supply elasticity where the chain starts, and a demand one where "
            "it ends. Most models leave the other columns blank."
        ),
        columns=_FIRST_MARKET_COLUMNS | _FURTHER_MARKET_COLUMNS,
        first_layout=tuple(_FIRST_MARKET_COLUMNS),
    ),
    "sectors": Sheet(
        guide="A row for each input and output. Give a value only where sectors share a market.",
        columns={
            "sector": text("Its name, on each of its rows. Its inputs and its outputs have the same total value."),
            "side": text("Whether the sector buys in this market (input) or sells in it (output).", tuple(SIDES)),
            "market": text("One from the sheet markets.", MARKETS),
            "value": Column("What the sector buys or sells there. Blank takes the rest of the market."),
        },
        first_layout=("sector", "side", "market", "value"),
    ),
    "elasticities": Sheet(
        guide="Between a sector's inputs, or its outputs. Leave first and second blank to set every pair.",
        columns={
            "sector": text("One from the sheet sectors.", _SECTORS),
            "kind": text("substitution is between inputs, and transformation between outputs.", ELASTICITY_KINDS),
            "first": text("One market of the pair, or a pattern. Leave both blank for every pair.", MARKETS),
            "second": text("The other market, or * for any.", MARKETS),
            "value": Column("The Allen elasticity. One of transformation is zero or negative."),
        },
        first_layout=("sector", "kind", "first", "second", "value"),
    ),
    "groups": Sheet(
        guide="Optional. Surplus is added up over each group's members.",
        columns={
            "group": text("Its name, on a row for each member."),
            "member": text("A market, a line such as revenue.MARKET, or a pattern such as *_export.", MARKETS),
        },
        first_layout=("group", "member"),
    ),
    "trade": Sheet(
        guide="Optional. The markets that share a world price. Give their production and consumption in markets.",
        columns={
            "trade": text("A name for the good, on a row for each market. Its other keys are settings."),
            "market": text("A market or a pattern. With a table of flows, - lets the table name any.", MARKETS),
        },
    ),
    "scenarios": Sheet(
        guide="A row for each change that a scenario makes. A distribution makes its size uncertain.",
        columns={
            "scenario": text("Its name, on each of its rows. For one that changes nothing, give - as the parameter."),
            **_OVERRIDE_COLUMNS,
            "distribution": text("Optional. Doubt about the value, such as PERT(-0.02, -0.01, 0)."),
            "shared": _SHARED,
            "item": _ITEM,
        },
        first_layout=("scenario", "parameter", "value"),
        optional=("distribution", "shared"),
    ),
    "appraisal": Sheet(
        guide="Optional. A row for each year of a research project, with its cost and anything else that varies.",
        columns={
            "year": Column(
                "Every year in turn, until the last benefit: 2027, or 2027-28. The first is not discounted."
            ),
            "cost": Column("The project's cost in that year, in the unit of values. Write 0 where there is none."),
        },
    ),
    "parameters": Sheet(
        guide="Optional. Base values by parameter's name, which hold in every scenario and overrule the other sheets.",
        columns={**_OVERRIDE_COLUMNS, "item": _ITEM},
    ),
    "uncertainty": Sheet(
        guide="Optional. Doubt about base values, for `agjax uncertainty`.",
        columns={
            "parameter": _PARAMETER,
            "distribution": text("Such as Uniform(0.4, 1.2), or base * PERT(0.5, 1, 2) around the base value."),
            "shared": _SHARED,
            "applies": text("Usually blank. base: a draw moves both worlds. scenario: only the second.", APPLIES),
            "shared_as": text("Seldom needed. Rows that are given the same name here move together, on one draw."),
        },
        first_layout=("parameter", "distribution", "shared"),
        optional=("shared", "applies", "shared_as"),
    ),
    "correlations": Sheet(
        guide="Optional. Between two uncertain parameters.",
        columns={
            "first": text("An uncertain parameter, or a pattern.", _UNCERTAIN),
            "second": text("Another.", _UNCERTAIN),
            "value": Column("Their correlation, between -1 and 1."),
        },
        first_layout=("first", "second", "value"),
    ),
    "sources": Sheet(
        guide="Optional. Where each assumption came from, for the report.",
        columns={
            "item": text("A parameter, a pattern, or a part of the model such as markets.", _PARAMETERS),
            "source": text("Where its figures came from."),
        },
        first_layout=("item", "source"),
    ),
    "labels": Sheet(
        guide="Optional. The words that tables, plots and reports use for a result, a parameter or a scenario.",
        columns={
            "name": text("A result such as surplus.total, a parameter, a pattern, or scenarios.NAME.", _PARAMETERS),
            "label": text("A few words. With a pattern, * stands for what it matches."),
            "description": text("Optional. A sentence for the report."),
        },
    ),
}
