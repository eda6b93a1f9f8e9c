"""What a model carries beside its mathematics."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from jaxtyping import Float

from agjax.core.arrays import Array
from agjax.core.errors import InputError
from agjax.core.labels import Words
from agjax.core.static import Static
from agjax.core.tables import Reading


@dataclass(frozen=True, eq=False, repr=False)
class Info(Static):
    """A model's words, scenarios and provenance. None of it reaches compiled code."""

    kind: str = ""  # as the file gives it
    title: str = ""
    description: str = ""
    notice: str = ""  # a caveat that goes with every output
    scenarios: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    uncertainty: Mapping[str, Any] = field(default_factory=dict)
    correlations: Sequence[tuple[str, str, float]] = ()
    sources: Mapping[str, str] = field(default_factory=dict)  # where each figure came from
    labels: Mapping[str, Words] = field(default_factory=dict)  # by name or pattern
    pinned: Mapping[str, Any] = field(default_factory=dict)  # values set for the run, on top of every scenario
    origin: str = ""  # the file or study, for messages
    path: str = ""
    inputs: Mapping[str, str] = field(default_factory=dict)  # the SHA-256 of each file read, by path
    unlabelled: str = ""  # that of the model file without any labels at its end, which change no result
    readings: Sequence[Reading] = ()  # how each table was read
    keywords: Mapping[str, Any] = field(default_factory=dict)  # the keys of a model file that were given in Python
    loaded_overrides: Mapping[str, Any] = field(default_factory=dict)  # which may have built features in
    asked_for: Sequence[str] = ()  # the names for which a command had features built in
    stated_values: Float[Array, " parameter"] | None = None  # every base value, as loaded or built


def read_correlation(stated: Any) -> tuple[str, str, float]:
    """Two names and their correlation, from those three or from a table as a file has it."""
    try:
        if isinstance(stated, Mapping):
            stated = (*stated["between"], stated["value"])
        first, second, value = stated
        return first, second, float(value)
    except (KeyError, TypeError, ValueError):
        raise InputError(f'{stated!r:.80} is not a correlation. Write one as ("NAME", "NAME", 0.5).') from None
