"""Saving a changed or fitted model as a model file, with the original's comments and layout."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import tomlkit

from agjax.core.atomic import replacing
from agjax.core.errors import InputError
from agjax.core.model import Model
from agjax.core.names import flatten
from agjax.core.params import CHANGES, Params
from agjax.core.static import fingerprint
from agjax.io.modelfile import load, model_text
from agjax.io.text import checksum, refuse_input


def _differences(wanted: Params, got: Params) -> dict[str, float]:
    everything = wanted.layout.select("*")
    new, old = wanted.take(everything), got.take(everything)
    return {everything.labels[i]: float(new[i]) for i in np.flatnonzero((new != old) & ~np.isnan(new))}


def _assign(parent: Any, key: str, values: dict[str, float]) -> None:
    """Set names in a table, wherever and however they were written before."""
    if not values:
        return
    before = flatten(parent[key].unwrap(), CHANGES) if key in parent else {}
    if key in parent and before.keys() == set(parent[key]):
        for name, value in values.items():
            parent[key][name] = value
    else:
        parent[key] = {**before, **values}


def _repoint(node: Any, old: Path, new: Path, inputs: Any) -> None:
    """Make the paths of tables relative to the new folder."""
    for key, value in list(node.items()):
        if isinstance(value, dict):
            _repoint(value, old, new, inputs)
        elif (
            isinstance(value, str)
            and len(value) < 300
            and (path := os.path.realpath(old / value.replace("\\", "/"))) in inputs
        ):
            node[key] = Path(os.path.relpath(path, new)).as_posix()


def save(model: Model, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Write `model`'s file again with its present parameters and distributions. It refers to the same tables as before.

    The file that the model came from is replaced only if `overwrite` is true.
    """
    origin, target = Path(model.info.path), Path(path)
    if not model.info.path:
        raise InputError(
            "this model was built in Python, so there is no file to rewrite. Keep model.params.to_frame()."
        )
    if target.suffix.lower() != ".toml":
        raise InputError(f"{target}: a model is saved as TOML. End the name with .toml.")
    refuse_input(target, model.info.inputs, overwrite)
    if not origin.exists() or checksum(origin.read_bytes()) != model.info.inputs[str(origin)]:
        raise InputError(f"{origin}: it has changed since it was loaded. Load it and fit it again.")
    document, original = tomlkit.parse(model_text(origin)), load(origin, model.info.pinned)
    base = model.scenario("base")
    shocks = {block.key: original.params.arrays[block.key] for block in base.layout.blocks if block.policy}
    base = Params(base.arrays | shocks, base.layout)
    _assign(document, "parameters", _differences(base, original.params))
    for name in model.scenarios if shocks else model.info.scenarios:
        scenarios: Any = document.setdefault("scenarios", tomlkit.table(is_super_table=True))
        scenarios.setdefault(name, {})
        _assign(scenarios, name, _differences(model.scenario(name), base.set(original.info.scenarios.get(name, {}))))
    if fingerprint(model.info.uncertainty) != fingerprint(original.info.uncertainty):
        if not all(isinstance(value, str | dict) for value in model.info.uncertainty.values()):
            raise InputError("a numpyro object cannot be written to a model file. Give each distribution as text.")
        document["uncertainty"] = dict(model.info.uncertainty)
    if list(model.info.correlations) != list(original.info.correlations):
        document["correlations"] = [{"between": [a, b], "value": value} for a, b, value in model.info.correlations]
    _repoint(document, origin.parent, target.resolve().parent, model.info.inputs)
    with replacing(target) as draft:
        draft.write_text(tomlkit.dumps(document), encoding="utf-8")
        again = load(draft)
        for name in model.scenarios:
            ours, saved = (m.solve(m.scenario(name)).take(model.results.select("*")) for m in (model, again))
            if not np.allclose(ours, saved, rtol=1e-7, atol=1e-7, equal_nan=True):
                raise InputError(
                    f"{target}: a saved file would give other results in {name}. Write the values in by hand."
                )
