"""An EDM in its plainest form. A model file can say one thing in several ways, and this picks one of them."""

from pydantic import TypeAdapter

from agjax.core.labels import read_labels
from agjax.core.names import flatten
from agjax.core.overrides import CHANGES, flat_overrides
from agjax.core.periods import parse_period
from agjax.core.spec import Spec
from agjax.core.tables import tidy
from agjax.files.document import Document
from agjax.files.workbook.overrides import shortest
from agjax.files.workbook.sheets import ELASTICITY_KINDS, EVERY_PAIR, SIDES
from agjax.files.workbook.years import year_value
from agjax.models.edm.spec import Adopter, AppraisalSpec, EdmSpec, Market, Sector, TradeSpec

_ENTRY_KEYS = (*CHANGES, "distribution", "shared", "applies")
_EMPTY: tuple[object, ...] = ({}, [])


def plain_document(document: Document) -> Document:
    """The same model, with names dotted, fixed keys in one order, and nothing empty. It must be one that loads."""
    parts = {
        "markets": {name: _in_order(market, Market) for name, market in document["markets"].items()},
        "sectors": {name: _sector(sector) for name, sector in document.get("sectors", {}).items()},
        "trade": {name: _in_order(trade, TradeSpec) for name, trade in document.get("trade", {}).items()},
        "appraisal": _appraisal(document["appraisal"]) if "appraisal" in document else {},
    }
    scenarios = document.get("scenarios", {})
    uncertainty = flatten(document.get("uncertainty", {}), ["distribution"])
    plain = {
        "format": document["format"],
        "kind": document["kind"],
        "title": tidy(document.get("title", "").replace("\n", " ")),
        "description": _prose(document.get("description", "")),
        "notice": _prose(document.get("notice", "")),
        **_in_order(document | parts, EdmSpec),
        "parameters": _overrides(document.get("parameters", {})),
        "scenarios": {name: _overrides(overrides) for name, overrides in scenarios.items()},
        "uncertainty": {name: _distribution(entry) for name, entry in uncertainty.items()},
        "sources": {item: _source(source) for item, source in flatten(document.get("sources", {})).items()},
        "correlations": [dict(sorted(correlation.items())) for correlation in document.get("correlations", [])],
        "labels": {name: words.as_stated() for name, words in read_labels(document.get("labels", {})).items()},
    }
    return {key: value for key, value in plain.items() if value not in ("", *_EMPTY)}


def _in_order(table: Document, spec: type[Spec]) -> Document:
    """A spec's keys in its own order. A spec takes 1 or "yes" for true."""
    return {
        key: TypeAdapter(bool).validate_python(table[key]) if field.annotation is bool else table[key]
        for key, field in spec.model_fields.items()
        if key in table and table[key] not in _EMPTY
    }


def _prose(text: str) -> str:
    return "\n".join(tidy(line) for line in text.splitlines()).strip()


def _source(source: object) -> str:
    parts = source if isinstance(source, list) else [source]
    return tidy("; ".join(map(str, parts)).replace("\n", " "))


def _sector(stated: Document) -> Document:
    sector = _in_order(stated, Sector)
    for side in SIDES.values():
        if isinstance(sector[side], dict) and all(value == "rest" for value in sector[side].values()):
            sector[side] = list(sector[side])
    for kind in ELASTICITY_KINDS:
        if isinstance(sector.get(kind), dict):
            pairs = flatten(sector[kind])
            sector[kind] = pairs[EVERY_PAIR] if list(pairs) == [EVERY_PAIR] else pairs
    return sector


def _appraisal(stated: Document) -> Document:
    cost = list(stated["cost"]) or [0]
    while len(cost) > 1 and cost[-1] == 0:
        cost.pop()
    parts = {
        "years": [year_value(parse_period(year)) for year in stated["years"]],
        "cost": cost,
        "adopters": {name: _in_order(terms, Adopter) for name, terms in stated.get("adopters", {}).items()},
        "short_run": flatten(stated.get("short_run", {})),
    }
    return _in_order(stated | parts, AppraisalSpec)


def _overrides(overrides: Document) -> Document:
    flat = flat_overrides(overrides)
    return {name: shortest(_entry(entry)) if isinstance(entry, dict) else entry for name, entry in flat.items()}


def _distribution(stated: object) -> object:
    if not isinstance(stated, dict):
        return stated
    entry = _entry(stated)
    return entry if len(entry) > 1 else entry["distribution"]


def _entry(stated: Document) -> Document:
    """The table for a change or a distribution."""
    entry = {key: stated[key] for key in _ENTRY_KEYS if key in stated} | stated
    if entry.get("shared") is False:
        del entry["shared"]
    return entry
