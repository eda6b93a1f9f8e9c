"""The report's tables of what a model assumes: its scenarios, sources, parameters and distributions."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby

import numpy as np
from jaxtyping import Float

from agjax.core.layout import Block
from agjax.core.names import matching
from agjax.core.params import Params
from agjax.core.roles import Role
from agjax.reporting.cells import TextTable
from agjax.reporting.pages.parts import table, with_aside
from agjax.reporting.subject import Subject

_MOST_ALIKE = 12  # a block with more names than this, all with the same values, gets one row
_MOST_RUNS = 4  # of equal values, that a series is spelt out in
_LONGEST_SOURCE = 40  # characters, beside a parameter; the table of sources has the rest
_CHANGES = {"level": "{}", "add": "{} is added", "percent": "changes by {}%", "distribution": "drawn from {}"}
_FLAGS = {"shared": "moving together"}


def _named(subject: Subject, name: str) -> str:
    """A parameter's label, with its name and any description in small print."""
    wording = subject.wording
    label = wording.parameter(name)
    return with_aside(label, ". ".join(filter(None, [name * (name != label), wording.description(name)])))


def scenario_table(subject: Subject, scenario: str) -> TextTable:
    """What a scenario changes, with any values set for the run."""
    info = subject.model.info
    changes = {**info.scenarios.get(scenario, {}), **info.pinned}
    return table(
        ["Parameter", "Value"],
        [[_named(subject, name), _describe(value)] for name, value in changes.items()],
        numbers=False,
    )


def set_for_the_run(subject: Subject) -> str:
    """Any values that overrule the model's file."""
    pinned = subject.model.info.pinned
    return "; ".join(f"{subject.wording.parameter(name)}: {_describe(value)}" for name, value in pinned.items())


def source_table(subject: Subject) -> TextTable:
    """Where the model says that its figures came from."""
    return table(["What", "Where it came from"], list(subject.model.info.sources.items()), numbers=False)


def distribution_table(subject: Subject) -> TextTable:
    """Each distribution, as the model states it."""
    rows = [[_named(subject, name), _describe(stated)] for name, stated in subject.model.info.uncertainty.items()]
    return table(["Parameter", "Distribution"], rows, numbers=False)


def parameter_table(subject: Subject) -> TextTable:
    """The base value and source of each parameter that is set, and is not an idle shock."""
    params = subject.model.scenario("base")
    sources = _source_by_name(subject.model.info.sources, params)
    rows = [row for block in params.layout.blocks for row in _rows_of_block(subject, block, params, sources)]
    return table(["Parameter", "Value", "Source"], rows, numbers=False)


def _source_by_name(sources: Mapping[str, str], params: Params) -> dict[str, str]:
    """Each parameter's source. Where several patterns name it, the one that names the fewest wins."""
    named_by = {pattern: matching(pattern, params.names) for pattern in sources}
    widest_first = sorted(sources, key=lambda pattern: len(named_by[pattern]), reverse=True)
    return {name: _in_brief(sources[pattern]) for pattern in widest_first for name in named_by[pattern]}


def _in_brief(source: str) -> str:
    return source if len(source) <= _LONGEST_SOURCE else source.partition(":")[0]


def _rows_of_block(subject: Subject, block: Block, params: Params, sources: Mapping[str, str]) -> Iterator[list[str]]:
    """A row for each name in a block, or one for all if they are many and alike."""
    count = len(block.names)
    values = np.asarray(params.arrays[block.key]).reshape(count, block.width)
    units = block.spread(block.unit, object)[:: block.width]
    is_shock = block.spread(block.role, object)[:: block.width] == Role.SHOCK
    one_row_for_all = count > _MOST_ALIKE and (values == values[0]).all()
    for row, name in enumerate(block.names[:1] if one_row_for_all else block.names):
        is_idle = np.isnan(values[row]) | (is_shock[row] & (values[row] == block.absent))
        zero_means_idle = bool(block.periods) or block.policy_run_only
        if is_idle.all() or (zero_means_idle and not is_shock[row] and not np.nan_to_num(values[row]).any()):
            continue
        named = _named(subject, f"{block.key}.*" if one_row_for_all else name)
        yield [named, with_aside(series_in_words(values[row], block.periods), units[row]), sources.get(name, "")]


def series_in_words(series: Float[np.ndarray, " period"], periods: Sequence[str]) -> str:
    """Such as "2 in 2027 to 2029; 0 in 2030 to 2056". One that keeps changing is given by its range."""
    texts = [_value(value) for value in series]
    runs = [
        (text, [periods[place] for place in places]) for text, places in groupby(range(len(periods)), texts.__getitem__)
    ]
    if len(runs) <= 1:
        return texts[0]
    if len(runs) <= _MOST_RUNS:
        return "; ".join(f"{text} in {' to '.join(dict.fromkeys([when[0], when[-1]]))}" for text, when in runs)
    return f"varies between {_value(np.nanmin(series))} and {_value(np.nanmax(series))}"


def _value(value: float) -> str:
    if np.isnan(value):
        return "not set"
    return f"{value + 0.0:.6g}".replace("inf", "infinity")


def _describe(value: object) -> str:
    """A value from a model file in words."""
    if isinstance(value, Mapping):
        return ", ".join(filter(None, (_part(key, part) for key, part in value.items())))
    if isinstance(value, list | tuple | np.ndarray):
        return ", ".join(map(_describe, value))
    return _value(value) if isinstance(value, float) else str(value)


def _part(key: str, part: object) -> str:
    if isinstance(part, bool):
        return _FLAGS.get(key, key) if part else ""
    return _CHANGES.get(key, f"{key} {{}}").format(_describe(part))
