"""From a model file, a study's name or a dict to a Model."""

import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from agjax.core.errors import InputError, listing, located, suggest
from agjax.core.family import Family
from agjax.core.info import Info
from agjax.core.labels import read_labels
from agjax.core.model import Model
from agjax.core.names import flatten
from agjax.core.overrides import CHANGES, flat_overrides
from agjax.core.spec import Number, Spec
from agjax.core.tables import Reading
from agjax.files.document import FORMAT, Document, parse_toml
from agjax.files.families import family, kinds
from agjax.files.labels import warn_of_unused_labels, without_last_labels
from agjax.files.source import Source
from agjax.files.spreadsheets import is_workbook
from agjax.files.studies import studies
from agjax.files.text import checksum, decode, read_bytes

# Word processors and web pages put in characters that look right and that TOML refuses.
_LOOKALIKES = {"\N{MINUS SIGN}": "-", "\N{NO-BREAK SPACE}": " "}


class Correlation(Spec):
    """One of a file's `correlations`, between two uncertain parameters."""

    between: tuple[str, str]
    value: Number


class Header(Spec):
    """The keys that every kind of model file shares."""

    title: str = ""
    description: str = ""
    notice: str = ""
    parameters: dict[str, Any] = {}
    scenarios: dict[str, dict[str, Any]] = {}
    uncertainty: dict[str, Any] = {}
    correlations: list[Correlation] = []
    sources: dict[str, Any] = {}
    labels: dict[str, Any] = {}


def load(model: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None, **keys: Any) -> Model:
    """Load a bundled study by name, or a model file by path.

    Args:
        model: A study that `agjax list` shows, or the path of a TOML file or of an EDM's xlsx workbook.
            Text that names a study means the study; a `Path` always means a file.
        overrides: Values that apply on top of every scenario, by name or pattern, as `Params.set` takes them.
        **keys: Replacements for top-level keys of the file, such as `exact=True`. A table may be a DataFrame.

    Returns:
        The model, with the file's base values, scenarios and distributions.

    Raises:
        InputError: If the file cannot be read, or does not describe a model.

    Example:
        >>> model = agjax.load("wa-grains", title="My copy")
        >>> model.info.kind, model.info.title
        ('edm', 'My copy')
    """
    return load_mentioning(model, (), overrides or {}, keys)


def load_mentioning(
    model: str | os.PathLike[str], names: Sequence[str], overrides: Mapping[str, Any], keys: Mapping[str, Any]
) -> Model:
    """`load`, with the parameters that these names or patterns ask for built in."""
    name = os.fspath(model)
    path = studies().get(name, Path(name)) if isinstance(model, str) else Path(name)
    with located(name):
        if not path.suffix and not os.path.exists(path):
            raise InputError(f"there is no such study or file. {suggest(name, studies())}")
        raw = read_bytes(path, "bytes in a model file")
        full_path = str(path.resolve())
        source = Source(path.parent, {full_path: checksum(raw)}, mentioned=list(names))
        return _from_bytes(raw, source, overrides=overrides, keywords=keys, origin=name, path=full_path)


def load_alone(raw: bytes, name: str) -> Model:
    """A model from the bytes of a file that someone has sent. It may read no other file."""
    with located(name):
        source = Source(inputs={name: checksum(raw)}, may_read_files=False)
        return _from_bytes(raw, source, overrides={}, keywords={}, origin=name, path="")


def _from_bytes(
    raw: bytes, source: Source, *, overrides: Mapping[str, Any], keywords: Mapping[str, Any], origin: str, path: str
) -> Model:
    source.text, source.readings = _read_model(raw, origin)
    document = parse_toml(source.text) | dict(keywords)
    if "format" not in document:
        raise InputError(f'"format" is missing. Start the file with: format = {FORMAT}')
    model = _assemble(document, source, overrides=overrides, keywords=keywords, origin=origin, path=path)
    return model.with_info(unlabelled=checksum(without_last_labels(raw)))


def build(kind: str, **description: Any) -> Model:
    """Build a model in Python, with no model file.

    Args:
        kind: The family: "edm", "herd", "equations", "regimes", "cge", or one that another package adds.
        **description: The keys that a model file of that kind would have. A table may be a DataFrame, or a path
            relative to the working folder.

    Returns:
        The model, just as `load` would give it, except that `save` has no file to rewrite.

    Raises:
        InputError: If the keys do not describe a model of that kind.

    Example:
        With supply and demand equally elastic, buyers get half of a 2% fall in costs.

        >>> model = agjax.build(
        ...     "edm",
        ...     markets={"wheat": {"value": 100, "supply_elasticity": 1, "demand_elasticity": -1}},
        ...     scenarios={"research": {"supply_shift.wheat": -0.02}},
        ... )
        >>> result = model.solve(model.scenario("research"))
        >>> round(float(result["price.wheat"]), 6)
        -1.0
    """
    document = {"kind": kind, **description}
    return _assemble(document, Source(), overrides={}, keywords=description, origin="", path="")


def model_text(raw: bytes, name: str) -> str:
    """The bytes of a model file or a workbook, as TOML text. `name` is for messages."""
    text, _ = _read_model(raw, name)
    return text


def _read_model(raw: bytes, name: str) -> tuple[str, list[Reading]]:
    if is_workbook(raw):
        from agjax.files.workbook import workbook_as_toml  # which loads tomlkit

        return workbook_as_toml(raw, name)
    text = decode(raw, name)
    for lookalike, plain in _LOOKALIKES.items():
        text = text.replace(lookalike, plain)
    return text, []


def _assemble(
    document: Document,
    source: Source,
    *,
    overrides: Mapping[str, Any],
    keywords: Mapping[str, Any],
    origin: str,
    path: str,
) -> Model:
    """Have a family build its model from its own keys, then add what every kind of file has.

    Args:
        document: The whole file, with any keywords already in it.
        source: Reads the file's tables, and records them.
        overrides: Values that apply on top of every scenario.
        keywords: The keys that were given in Python, which `save` must write in.
        origin: The file or study as the user named it, for messages.
        path: The file's full path.
    """
    its_family = _family_of(document)
    contents = {key: value for key, value in document.items() if key not in ("format", "kind")}
    _refuse_unknown_keys(contents, known=[*Header.model_fields, *its_family.spec.model_fields])
    header = Header.parse({key: contents[key] for key in Header.model_fields if key in contents})
    own_keys = {key: value for key, value in contents.items() if key not in Header.model_fields}

    asked_for = tuple(source.mentioned)
    source.mentioned += _mentioned_names(header, overrides)
    source.parameters = header.parameters
    model = its_family.build(its_family.spec.parse(own_keys), source)
    if not isinstance(model, Model):
        raise InputError(f'the kind "{its_family.kind}" built {model!r:.40}, and not a model. Tell its authors.')
    with located("parameters"):
        model = model.rebased(_numeric_overrides(header.parameters))
    stated_values = model.params.take(model.params.layout.select("*"))
    with located("labels"):
        labels = read_labels(header.labels)
    info = Info(
        kind=its_family.kind,
        title=header.title,
        description=header.description.strip(),
        notice=header.notice.strip(),
        scenarios=_joined(model.info.scenarios, _scenarios(header)),
        uncertainty=_uncertainty(header, model) or model.info.uncertainty,
        correlations=tuple((*entry.between, entry.value) for entry in header.correlations),
        sources={name: str(text) for name, text in flatten(header.sources).items()},
        labels=labels,
        origin=origin,
        path=path,
        inputs=source.inputs,
        readings=source.close(),
        keywords=keywords,
        loaded_overrides=overrides,
        asked_for=asked_for,
        stated_values=stated_values,  # NumPy's, unless built under a transformation
    )
    model = model.replace(info=info).with_options(overrides=_numeric_overrides(overrides))
    if "labels" in keywords or not keywords:  # other keywords may replace what the file's labels are for
        warn_of_unused_labels(model)
    return model


def _family_of(document: Document) -> Family[Any]:
    """The family that a file's `kind` names, if its `format` is one that we read."""
    version = document.get("format", FORMAT)
    if version != FORMAT or isinstance(version, bool):
        raise InputError(f"format: this agjax reads format = {FORMAT}, not {version!r}. Correct it, or upgrade agjax.")
    if "kind" not in document:
        raise InputError(f'"kind" is missing. Add one of: {listing(kinds())}, as in kind = "edm".')
    return family(document["kind"])


def _refuse_unknown_keys(contents: Document, known: list[str]) -> None:
    """Check the shared keys and the family's together, so that a suggestion can come from either."""
    for key in contents:
        if key not in known:
            raise InputError(f'unknown key "{key}". {suggest(key, known)}')


def _mentioned_names(header: Header, overrides: Mapping[str, Any]) -> list[str]:
    """Every name or pattern that is overridden or drawn. A dotted name with a list counts as having periods."""
    tables = [header.parameters, header.uncertainty, overrides, *header.scenarios.values()]
    entries = [entry for table in tables for entry in flat_overrides(table).items()]
    listed = [name for name, value in entries if "." in name and isinstance(value, list) and len(value) > 1]
    by_period = [f"{name}.*" for name in listed if ":" not in name]  # one with a colon names its periods already
    return [*(name for name, _ in entries), *by_period]


def _scenarios(header: Header) -> dict[str, dict[str, Any]]:
    """Each scenario's overrides, under dotted names."""
    scenarios = {}
    for name, overrides in header.scenarios.items():
        with located(f"scenarios.{name}"):
            scenarios[name] = _numeric_overrides(overrides)
    return scenarios


def _joined(built: Mapping[str, Mapping[str, Any]], stated: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    """The scenarios that a family made, such as from a table's columns, with the file's own laid over them."""
    return {name: {**built.get(name, {}), **stated.get(name, {})} for name in {**stated, **built}}


def _uncertainty(header: Header, model: Model) -> dict[str, Any]:
    """The table [uncertainty] under dotted names, each of which must match some parameter."""
    with located("uncertainty"):
        uncertainty = flatten(header.uncertainty, ["distribution"])
        for pattern in uncertainty:
            model.params.layout.select(pattern)
    return uncertainty


def _numeric_overrides(overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Overrides under dotted names, with any amount that is not a number refused."""
    flat = flat_overrides(overrides)
    for name, entry in flat.items():
        amounts = [entry[how] for how in CHANGES if how in entry] if isinstance(entry, Mapping) else [entry]
        for amount in amounts:
            values = amount if isinstance(amount, list) else [amount]
            if any(map(_is_not_a_number, values)):
                remedy = "Give 1 or 0." if isinstance(amount, bool) else "Give a number, without quotation marks."
                raise InputError(f'"{name}": {amount!r} is not a number. {remedy}')
    return flat


def _is_not_a_number(value: object) -> bool:
    """Text, true and false, and TOML's `nan`, which would otherwise surface as a failed solve."""
    return isinstance(value, bool | str) or (isinstance(value, float) and math.isnan(value))
