"""The table [labels] of a model file: checking it, and setting it aside."""

import tomllib
from contextlib import suppress

from agjax.core.errors import suggest, warn
from agjax.core.labels import OF_A_SCENARIO, unused_labels
from agjax.core.model import Model

_HEADING = b"\n[labels]"


def idle_labels(model: Model) -> list[str]:
    """The keys of the labels that are for nothing in this model."""
    layout = model.params.layout
    return unused_labels(model.info.labels, _names(model), layout.dormant, layout.ignores_case)


def _names(model: Model) -> list[str]:
    scenarios = [OF_A_SCENARIO + name for name in (*model.scenarios, "base")]
    return [*model.results.names, *model.params.names, *scenarios]


def warn_of_unused_labels(model: Model) -> None:
    for key in idle_labels(model):
        is_a_scenario = key in model.scenarios
        remedy = f'Write "{OF_A_SCENARIO}{key}".' if is_a_scenario else suggest(key, _names(model))
        warn(f'labels: "{key}" names no result, parameter or scenario, so it is not used. {remedy}', model.info.origin)


def without_last_labels(raw: bytes) -> bytes:
    """A model file without its [labels], if that is its last table. Rewording them then spoils no checkpoint."""
    before, heading, after = raw.rpartition(_HEADING)
    with suppress(ValueError, RecursionError):
        if heading and list(tomllib.loads((heading + after).decode())) == ["labels"]:
            return before.removesuffix(b"\r")
    return raw
