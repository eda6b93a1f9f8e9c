"""From a workbook to the text of a model file, with a function for each sheet."""

import tomlkit

from agjax.core.errors import InputError, choose, located, warn
from agjax.core.labels import Words
from agjax.core.reach import APPLIES
from agjax.core.tables import Reading
from agjax.files.document import FORMAT, Document
from agjax.files.spreadsheets import workbook_sheets
from agjax.files.workbook.finding import find_rows
from agjax.files.workbook.overrides import read_distribution, read_overrides, read_scenarios
from agjax.files.workbook.rows import Row
from agjax.files.workbook.settings import add_settings, refuse_terms_without_years
from agjax.files.workbook.sheets import (
    ELASTICITY_KINDS,
    EVERY_PAIR,
    KEYS_FOR_SETTINGS,
    SHEETS,
    SIDES,
    YES_OR_NO,
    Column,
)
from agjax.files.workbook.toml_text import toml_text
from agjax.files.workbook.years import Years


def workbook_as_toml(raw: bytes, name: str) -> tuple[str, list[Reading]]:
    """The model file that says what a workbook does, and how each sheet was read. `name` is for messages."""
    found = find_rows(workbook_sheets(raw), name)
    rows = found.rows
    years = Years(rows["appraisal"])
    markets = _markets(rows["markets"])
    sectors = _sectors(rows["sectors"])
    _add_elasticities(sectors, rows["elasticities"])
    contents = {
        "markets": markets,
        "sectors": sectors,
        "trade": _trade(rows["trade"]),
        "groups": _members(rows["groups"], owner="group", member="member"),
        "appraisal": years.appraisal(),
        "parameters": read_overrides(rows["parameters"], years),
        "scenarios": read_scenarios(rows["scenarios"], years),
        "uncertainty": _uncertainty(rows["uncertainty"]),
        "sources": _sources(rows["sources"]),
        "correlations": _correlations(rows["correlations"]),
        "labels": _labels(rows["labels"]),
    }
    add_settings(contents, rows["settings"])
    filled = {key: value for key, value in contents.items() if value not in ({}, [])}
    document = {"format": FORMAT, "kind": "edm"} | filled
    if not found.is_form:
        text = tomlkit.dumps(document)  # which puts a table's plain entries first; such a workbook's draws rely on that
        return text, found.close()
    refuse_terms_without_years(contents, rows["settings"])
    years.warn_of_unused_columns()
    return toml_text(document), found.close()


def _markets(rows: list[Row]) -> Document:
    """Each market, with the cells that are filled in for it."""
    markets: Document = {}
    columns = {key: column for key, column in SHEETS["markets"].columns.items() if key != "market"}
    for row in rows:
        name = row.name("market")
        values = {key: _market_value(row, key, column) for key, column in columns.items()}
        row.put(markets, name, {key: value for key, value in values.items() if value is not None})
    for key in KEYS_FOR_SETTINGS:
        if filled := [row for row in rows if row.is_filled(key)]:
            remedy = f"Write markets.NAME.{key}.OTHER in the sheet settings."
            warn(f'the column "{key}" is ignored. {remedy}', filled[0].place(key))
    return markets


def _market_value(row: Row, key: str, column: Column) -> str | bool | float | None:
    if column.is_text and not column.choices:
        return row.optional_name(key) or None
    if not row.is_filled(key):
        return None
    row.doubt_percentage(key, name=key)
    if column.choices == YES_OR_NO:
        return row.says_yes(key)
    return row.one_of(key, column.choices) if column.choices else row.number(key)


def _sectors(rows: list[Row]) -> Document:
    """Each sector's inputs and outputs. One with no value takes the rest of its market."""
    sectors: Document = {}
    for row in rows:
        sector = sectors.setdefault(row.name("sector"), {})
        side = SIDES[row.one_of("side", SIDES)]
        market = row.name("market")
        takes_the_rest = row.optional_text("value").casefold() in ("", "rest")
        value = "rest" if takes_the_rest else row.number("value")
        row.put(sector.setdefault(side, {}), market, value)
    return sectors


def _add_elasticities(sectors: Document, rows: list[Row]) -> None:
    """Give sectors their elasticities, for one pair of markets or for every pair."""
    for row in rows:
        name = row.name("sector")
        with located(row.place("sector")):
            sector = sectors[choose("sector", name, sectors)]
        pair = _pair(row)
        kind = row.one_of("kind", ELASTICITY_KINDS)
        row.put(sector.setdefault(kind, {}), pair, row.number("value"))


def _pair(row: Row) -> str:
    if not row.has_name("first") and not row.has_name("second"):
        return EVERY_PAIR
    return f"{row.name('first')}.{row.name('second')}"


def _members(rows: list[Row], *, owner: str, member: str) -> dict[str, list[str]]:
    """The names in the column `member`, for each in the column `owner`. A form's dash stands for none."""
    members: dict[str, list[str]] = {}
    for row in rows:
        its_members = members.setdefault(row.name(owner), [])
        name = row.name(member)
        if row.has_name(member):
            its_members.append(name)
    return members


def _trade(rows: list[Row]) -> Document:
    """Each trade, with any markets that it lists."""
    listed = _members(rows, owner="trade", member="market")
    return {name: {"markets": markets} if markets else {} for name, markets in listed.items()}


def _uncertainty(rows: list[Row]) -> Document:
    """Each parameter's distribution: as text alone, or as a table if the row says more about it."""
    uncertainty: Document = {}
    for row in rows:
        entry = read_distribution(row)
        if row.has_name("shared_as"):
            if row.is_filled("shared") and not row.says_yes("shared"):
                raise InputError(f'{row.place("shared")}: it says no, but "shared_as" names a draw. Clear one of them.')
            entry["shared"] = row.name("shared_as")
        if row.is_filled("applies"):
            with located(row.place("applies")):
                entry["applies"] = choose("meaning for applies", row.text("applies").casefold(), APPLIES)
        row.put(uncertainty, row.name("parameter"), entry if len(entry) > 1 else entry["distribution"])
    return uncertainty


def _sources(rows: list[Row]) -> dict[str, str]:
    """Where each assumption came from."""
    sources: dict[str, str] = {}
    for row in rows:
        row.put(sources, row.name("item"), row.optional_name("source"))
    return sources


def _labels(rows: list[Row]) -> Document:
    labels: Document = {}
    for row in rows:
        words = Words(row.optional_name("label"), row.optional_name("description"))
        row.put(labels, row.name("name"), words.as_stated())
    return labels


def _correlations(rows: list[Row]) -> list[Document]:
    """The correlation within each pair of parameters."""
    return [{"between": [row.name("first"), row.name("second")], "value": row.number("value")} for row in rows]
