"""From a model file to the rows of a workbook, with a function for each sheet."""

from collections.abc import Iterator
from pathlib import Path

from agjax.core.atomic import write_bytes
from agjax.core.errors import InputError
from agjax.core.labels import read_labels
from agjax.core.names import flatten
from agjax.core.overrides import CHANGES
from agjax.core.periods import period_range
from agjax.core.tables import header_key, tidy
from agjax.files.document import Document
from agjax.files.workbook.form import Record, form_bytes
from agjax.files.workbook.plain import plain_document
from agjax.files.workbook.settings import BY_LINE, LISTED, OTHERS, described
from agjax.files.workbook.sheets import ELASTICITY_KINDS, EVERY_PAIR, FORM, LAYOUT, SHEETS, SIDES
from agjax.files.workbook.years import year_value, years_named

_BY_YEAR = ("appraisal.cost", "yearly.")  # how the names of parameters with years start

# The parameters that the drop-down list offers for a market, by the key that it needs.
_OFFERED = {
    "supply_elasticity": ("supply_shift", "horizontal_supply_shift", "yield_gain", "supply_elasticity"),
    "demand_elasticity": ("demand_shift", "horizontal_demand_shift", "demand_elasticity"),
    "value": ("value", "tax", "min_price", "max_quantity"),
    "price": ("value", "tax", "unit_tax", "min_price", "max_quantity"),
    "consumption": ("tariff",),
}


def write_model_workbook(document: Document, path: Path) -> None:
    """Write an EDM's model file as a form to fill in."""
    refuse_other_kinds(document["kind"], path)
    write_bytes(path, workbook_bytes(document))


def refuse_other_kinds(kind: str, path: Path) -> None:
    if kind != "edm":
        raise InputError(
            f"{path}: only an EDM can be a workbook. End the name with .toml; its tables can still be .xlsx."
        )


def workbook_bytes(stated: Document) -> bytes:
    """The xlsx file for an EDM that is known to load."""
    document = plain_document(stated)
    years = _YearRows(document.get("appraisal"))
    trade = {name: trade.get("markets", []) for name, trade in document.get("trade", {}).items()}
    records = {
        "settings": list(_settings(document)),
        "markets": [{"market": name} | market for name, market in document["markets"].items()],
        "sectors": list(_sectors(document.get("sectors", {}))),
        "elasticities": list(_elasticities(document.get("sectors", {}))),
        "groups": list(_members(document.get("groups", {}), owner="group", member="member")),
        "trade": list(_members(trade, owner="trade", member="market")),
        "parameters": list(_overrides(document.get("parameters", {}), years, scenario="base")),
        "scenarios": list(_scenarios(document.get("scenarios", {}), years)),
        "appraisal": list(years.rows.values()),
        "uncertainty": list(_uncertainty(document.get("uncertainty", {}))),
        "correlations": list(_correlations(document.get("correlations", []))),
        "sources": [{"item": item, "source": text or None} for item, text in document.get("sources", {}).items()],
        "labels": [
            {"name": name, "label": words.label or None, "description": words.description or None}
            for name, words in read_labels(document.get("labels", {})).items()
        ],
    }
    choices = {"parameters": _offered_parameters(document), "settings": [*LISTED, *OTHERS]}
    return form_bytes(records, year_headers=years.headers, choices=choices)


class _YearRows:
    """The rows of the sheet appraisal, which gain a column for each list that has a number for each year."""

    def __init__(self, appraisal: Document | None) -> None:
        years = period_range(*appraisal["years"]) if appraisal else []
        costs = dict(zip(years, appraisal["cost"] if appraisal else [], strict=False))
        self.rows = {year: {"year": year_value(year), "cost": costs.get(year, 0)} for year in years}
        self.headers: list[str] = []

    def add(self, parameter: str, scenario: str, numbers: list[float]) -> str | None:
        """Give a list a column, and return its header, unless the list is not by year."""
        if not self.rows or not parameter.startswith(_BY_YEAR):
            return None
        years = years_named(parameter, list(self.rows))
        if len(years) != len(numbers):
            return None
        header = tidy("".join(filter(str.isprintable, f"{parameter} ({scenario})")))
        while header_key(header) in map(header_key, self.headers):
            header += "'"
        self.headers.append(header)
        for year, number in zip(years, numbers, strict=True):
            self.rows[year][header] = number
        return header


def _settings(document: Document) -> Iterator[Record]:
    """The listed settings, filled in or not, and then all else that no other sheet has a place for."""
    stated = {key: value for key, value in document.items() if key not in ("format", "kind", *SHEETS)}
    stated["markets"] = _other_keys(document["markets"], placed=tuple(SHEETS["markets"].columns))
    stated["sectors"] = _other_keys(document.get("sectors", {}), placed=(*SIDES.values(), *ELASTICITY_KINDS))
    stated["trade"] = _other_keys(document.get("trade", {}), placed=("markets",))
    appraisal = {key: value for key, value in document.get("appraisal", {}).items() if key not in ("years", "cost")}
    adopters = appraisal.get("adopters", {})
    stated["appraisal"] = appraisal | {"adopters": {name: terms or None for name, terms in adopters.items()}}
    for setting, value in (dict.fromkeys(LISTED) | {LAYOUT: FORM} | flatten(stated)).items():
        first, *later_lines = value.split("\n") if setting in BY_LINE and isinstance(value, str) else [value]
        yield {"setting": setting, "value": first, "meaning": described(setting).note or None}
        yield from ({"setting": setting, "value": line or None} for line in later_lines)


def _other_keys(tables: Document, placed: tuple[str, ...]) -> Document:
    return {name: {key: table[key] for key in table if key not in placed} for name, table in tables.items()}


def _sectors(sectors: Document) -> Iterator[Record]:
    """A row for each input and output. A file may list them with no values."""
    for name, sector in sectors.items():
        for side, key in SIDES.items():
            values = sector[key] if isinstance(sector[key], dict) else dict.fromkeys(sector[key])
            for market, value in values.items():
                yield {"sector": name, "side": side, "market": market, "value": value}


def _elasticities(sectors: Document) -> Iterator[Record]:
    """A row for each elasticity. One that holds for every pair names no markets."""
    for name, sector in sectors.items():
        for kind in ELASTICITY_KINDS:
            stated = sector.get(kind, {})
            by_pair = stated if isinstance(stated, dict) else {EVERY_PAIR: stated}
            for pair, value in by_pair.items():
                first, _, second = pair.partition(".")
                markets = {} if pair == EVERY_PAIR else {"first": first, "second": second}
                yield {"sector": name, "kind": kind, "value": value} | markets


def _members(members: dict[str, list[str]], *, owner: str, member: str) -> Iterator[Record]:
    """A row for each member, or one for an owner that has none."""
    for name, its_members in members.items():
        yield from [{owner: name, member: one} for one in its_members] or [{owner: name}]


def _scenarios(scenarios: Document, years: _YearRows) -> Iterator[Record]:
    """The rows of each scenario, or one with just the name of a scenario that changes nothing."""
    for name, overrides in scenarios.items():
        for record in list(_overrides(overrides, years, scenario=name)) or [{}]:
            yield {"scenario": name, **record}


def _overrides(overrides: Document, years: _YearRows, scenario: str) -> Iterator[Record]:
    """A row for each override. A list becomes a column of years if it can, and otherwise a row for each item."""
    for parameter, stated in overrides.items():
        entry = stated if isinstance(stated, dict) else {"level": stated}
        change = next(change for change in CHANGES if change in entry)
        amount = entry[change]
        record = entry | {"parameter": parameter, "change": None if change == "level" else change}
        if not isinstance(amount, list):
            yield record | {"value": amount}
        elif header := years.add(parameter, scenario, amount):
            yield record | {"value": header}
        else:
            yield from (record | {"value": number, "item": item} for item, number in enumerate(amount, start=1))


def _uncertainty(uncertainty: Document) -> Iterator[Record]:
    """A row for each distribution, which a file gives as text alone or as a table."""
    for parameter, stated in uncertainty.items():
        entry = stated if isinstance(stated, dict) else {"distribution": stated}
        names_its_draw = isinstance(entry.get("shared"), str)
        sharing = {"shared": None, "shared_as": entry["shared"]} if names_its_draw else {}
        yield entry | sharing | {"parameter": parameter}


def _correlations(correlations: list[Document]) -> Iterator[Record]:
    """A row for each pair of parameters."""
    for correlation in correlations:
        first, second = correlation["between"]
        yield {"first": first, "second": second, "value": correlation["value"]}


def _offered_parameters(document: Document) -> list[str]:
    """The parameters that are most often changed."""
    names = {
        f"{parameter}.{name}"
        for name, market in document["markets"].items()
        for key in market
        for parameter in _OFFERED.get(key, ())
    }
    for sector in document.get("sectors", {}):
        names |= {f"productivity.{sector}", *(f"{kind}.{sector}.*" for kind in ELASTICITY_KINDS)}
    if "appraisal" in document:
        terms = ("cost", "discount_rate", "lag", "adoption_years", "ceiling", "success")
        names |= {f"appraisal.{term}" for term in terms}
    return sorted(names)
