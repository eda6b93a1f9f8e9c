"""Saving a changed or fitted model as a model file, with the original's comments and layout."""

import contextlib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import tomlkit

from agjax.core.atomic import draft_beside, explaining_failure, replacing
from agjax.core.editing import with_overrides_written_in
from agjax.core.errors import InputError, listing, located
from agjax.core.info import Info
from agjax.core.labels import OF_A_SCENARIO, flat_labels
from agjax.core.layout import Selection
from agjax.core.model import Model
from agjax.core.overrides import flat_overrides
from agjax.core.params import Params
from agjax.files.destinations import check_model_destination
from agjax.files.labels import idle_labels
from agjax.files.modelfile import load, load_mentioning, model_text
from agjax.files.paths import repoint_tables
from agjax.files.rewriting import Editable, flat_entries, write_table, write_tables
from agjax.files.text import checksum

_TOLERANCE = 1e-7  # relative and absolute, between a model's results and those of its saved file


def save(model: Model, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Write a model's file again, with its present base values, scenarios and distributions.

    Values set for the run are written in too. The new file keeps the original's comments, and refers to the same
    tables. It is loaded and solved before it is kept, and must give the same results.

    Args:
        model: A model that came from `load`, and may since have been changed or fitted.
        path: Where to write it. The name must end in .toml.
        overwrite: Whether `path` may be a file that the model was read from. Any other file is simply replaced.

    Raises:
        InputError: If the model has no file, its file has changed, or it holds what a file cannot, such as a DataFrame.

    Example:
        >>> model = agjax.load("wa-grains")
        >>> agjax.save(model.with_options(scenarios={}, uncertainty={}), "plain.toml")
        >>> list(agjax.load("plain.toml").scenarios)
        ['base']
    """
    info = model.info
    origin = Path(info.path)
    target = Path(path)
    if not info.path:
        raise InputError(
            "this model was built in Python, so there is no file to rewrite. Keep model.params.to_frame()."
        )
    check_model_destination(target, info.inputs, allowed=overwrite)
    if not origin.exists() or checksum(origin.read_bytes()) != info.inputs[str(origin)]:
        raise InputError(f"{origin}: it has changed since it was loaded. Load it and fit it again.")

    with located(target):
        document = edited_document(model, origin)
    repoint_tables(document, info.inputs, old_folder=origin.parent, new_folder=target.resolve().parent)
    text = tomlkit.dumps(document)
    with located(target):
        _require_same_results(model, saved=_as_if_saved(text, target))
    with replacing(target) as draft:
        draft.write_text(text, encoding="utf-8")


def _as_if_saved(text: str, target: Path) -> Model:
    """The model that a file would give if it held this text, and lay where `target` does."""
    with explaining_failure(target), draft_beside(target.resolve()) as draft:
        draft.write_text(text, encoding="utf-8")
        return load(draft)


def edited_document(model: Model, origin: Path) -> Editable:
    """The original file, changed wherever the model differs from it."""
    model = with_overrides_written_in(model)
    info = model.info
    document = tomlkit.parse(model_text(origin.read_bytes(), origin.name))
    for key, value in {**info.keywords, **model._keys_to_save()}.items():
        document[key] = _plain(value)
    original = load_mentioning(origin, info.asked_for, info.loaded_overrides, info.keywords)
    base_changes = _changed_values(model.params, original=original.params)
    stated = flat_entries(document, "parameters")
    for name in base_changes.keys() - stated.keys():
        if (
            name in document and document[name] == original.params[name]
        ):  # a key of the family's own, which would be overruled unseen
            document[name] = base_changes.pop(name)
    write_table(document, "parameters", _with_periods(model, stated) | base_changes)
    scenarios = {name: _with_periods(model, entries) for name, entries in _plain(info.scenarios).items()}
    write_tables(document, "scenarios", _not_from_tables(scenarios, document, original))
    write_table(document, "uncertainty", flat_overrides(_plain(info.uncertainty)))
    _write_correlations(document, info)
    _drop_idle_labels(document, model)
    return document


def _drop_idle_labels(document: Editable, model: Model) -> None:
    """Those of scenarios that the model no longer has."""
    idle = [key for key in idle_labels(model) if key.startswith(OF_A_SCENARIO)]
    if idle:
        stated = flat_labels(document["labels"].unwrap())
        document["labels"] = {key: entry for key, entry in stated.items() if key not in idle}


def _not_from_tables(scenarios: dict[str, Any], document: Editable, original: Model) -> dict[str, Any]:
    """Scenarios without the entries that the family made, as from a table's column, so that those stay linked to it."""
    kept = {}
    for name, entries in scenarios.items():
        stated = flat_entries(document.get("scenarios", {}), name)
        made = {key: value for key, value in original.info.scenarios.get(name, {}).items() if key not in stated}
        kept[name] = {key: value for key, value in entries.items() if key not in made or made[key] != value}
    return kept


def _with_periods(model: Model, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Overrides in which each list by period names its first and last, if the family asks for that."""

    def pinned(key: str, entry: Any) -> str:
        amounts = entry.values() if isinstance(entry, Mapping) else [entry]
        if not model._saves_lists_by_period or not any(isinstance(amount, list) for amount in amounts):
            return key
        layout = model.params.layout
        chosen = layout.select(key)
        first, last = chosen.column("period")[[0, -1]]
        for stem in (key, key.rpartition(".")[0]):
            with contextlib.suppress(InputError):
                if first and layout.select(f"{stem}.{first}:{last}") == chosen:
                    return f"{stem}.{first}:{last}"
        return key

    return {pinned(key, entry): entry for key, entry in overrides.items()}


def _plain(value: object) -> Any:
    """A value as TOML can hold it: dicts, lists, text and numbers."""
    if isinstance(value, Mapping):
        return {str(key): _plain(part) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(part) for part in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "tolist"):  # an array, or one of NumPy's scalars
        return value.tolist()
    if isinstance(value, str | int | float):
        return value
    raise InputError(
        f"a {type(value).__name__} cannot be written to a model file. "
        "Give each distribution as text, and each table as a file."
    )


def _changed_values(params: Params, *, original: Params) -> dict[str, float]:
    """The values that differ from the original ones, by label. Missing values are left out."""
    everything = params.layout.select("*")
    values = params.take(everything)
    is_changed = (values != original.take(everything)) & ~np.isnan(values)
    return {everything.labels[place]: float(values[place]) for place in np.flatnonzero(is_changed)}


def _write_correlations(document: Editable, info: Info) -> None:
    """Replace the file's correlations, if the model's are different."""
    wanted = [{"between": [first, second], "value": float(value)} for first, second, value in info.correlations]
    if wanted == document.get("correlations", []):
        return
    document.pop("correlations", None)
    if wanted:
        document["correlations"] = wanted


def _require_same_results(model: Model, *, saved: Model) -> None:
    """Solve each scenario in both models.

    A feature that nothing mentions any longer is not built in, so only the results that both have are compared.
    """
    if saved.scenarios != model.scenarios:
        raise InputError(f"a saved file would have the scenarios {listing(saved.scenarios)}. Write them in by hand.")
    _, places_in_model, places_in_saved = np.intersect1d(
        model.results.columns["label"], saved.results.columns["label"], assume_unique=True, return_indices=True
    )
    for name in () if model._refusal() else model.scenarios:
        wanted = model.solve(model.scenario(name)).take(Selection(model.results, places_in_model))
        got = saved.solve(saved.scenario(name)).take(Selection(saved.results, places_in_saved))
        if not np.allclose(wanted, got, rtol=_TOLERANCE, atol=_TOLERANCE, equal_nan=True):
            raise InputError(f"a saved file would give other results in {name}. Write the values in by hand.")
