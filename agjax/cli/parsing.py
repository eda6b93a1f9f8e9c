"""What the text of an argument or option means: names, numbers, overrides, ranges and the model itself.

Where a function takes `option`, that is the flag to name in a message.
"""

import math
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

from agjax.analysis.execution.progress import task
from agjax.analysis.execution.status import listen_to_jax
from agjax.cli import process
from agjax.core.errors import InputError

if TYPE_CHECKING:
    from agjax.core.model import Model

_TYPESET_MINUS = "\u2212"  # as in a number pasted from a paper
_SIGNS = {"+": 1, "-": -1}


class Assignment(NamedTuple):
    """The two sides of NAME=TEXT."""

    name: str
    text: str


def names(given: list[str] | None) -> list[str] | None:
    """Names from a repeated option, each of which may hold several with commas between. None if it was not given."""
    if not given:
        return None
    pieces = ",".join(given).split(",")
    return [piece.strip() for piece in pieces if piece.strip()]


def number(text: str, option: str) -> float:
    """A number, which may be infinite or a percentage: 5% is 0.05."""
    try:
        value = float(text.replace(_TYPESET_MINUS, "-").removesuffix("%"))
    except ValueError:
        value = math.nan
    if math.isnan(value):
        raise InputError(f'{option}: "{text}" is not a number. Write it as 0.25, -1e-3, 5% or inf.')
    return value / 100 if text.endswith("%") else value


def threshold(text: str, option: str, model: "Model", of: list[str], percent: bool = False) -> float:
    """A value of some results. For those that are in per cent themselves, as all are with `percent`, 5% is 5."""
    in_per_cent = {percent or unit.startswith("%") for unit in _units(model, of)}
    if text.endswith("%") and len(in_per_cent) > 1:
        raise InputError(f"{option} {text}: only some of these results are in per cent. Leave out the % sign.")
    return number(text.removesuffix("%") if any(in_per_cent) else text, option)


def _units(model: "Model", of: list[str]) -> list[str]:
    from agjax.analysis.frames import select_results

    return list(select_results(model, of).column("unit"))


def named_or_leading(model: "Model", of: list[str] | None) -> list[str]:
    """The results asked for, or else the model's leading one."""
    return names(of) or list(model.legend.headline[:1])


def assignments(given: list[str] | None, option: str, form: str = "NAME=VALUE") -> list[Assignment]:
    """Split each use of an option at its first equals sign. `form` shows a user how to write one."""
    found = []
    for written in given or []:
        name, equals, text = written.partition("=")
        if not equals or not name.strip():
            raise InputError(f"{option} {written}: write it as {form}.")
        found.append(Assignment(name.strip(), text.strip()))
    return found


def overrides(given: list[str] | None) -> dict[str, float | dict[str, float]]:
    """The uses of --set, as a model file would put them: x=2 is 2, x+=2 is {add = 2}, and x-=2% is {percent = -2}."""
    found: dict[str, float | dict[str, float]] = {}
    for name, text in assignments(given, "--set"):
        option = f"--set {name}"
        sign = _SIGNS.get(name[-1])
        if sign is None:
            found[name] = number(text, option)
        else:
            parameter = name[:-1].strip()
            how = "percent" if text.endswith("%") else "add"
            found[parameter] = {how: sign * number(text.removesuffix("%"), option)}
    return found


def ranges(given: list[str] | None, option: str) -> dict[str, tuple[float, float]]:
    """The two ends of each NAME=LOW:HIGH. An end that is left out is infinite."""
    found = {}
    for name, text in assignments(given, option, form="NAME=LOW:HIGH"):
        ends = re.split("[:,]", text)
        if len(ends) != 2:
            raise InputError(f"{option} {name}={text}: write it as NAME=LOW:HIGH. An end may be left out.")
        low, high = ends
        found[name] = (number(low or "-inf", option), number(high or "inf", option))
    return found


def open_model(name: str, settings: list[str] | None, needing: Iterable[str] | None = None, **keys: Any) -> "Model":
    """Load a study or model file, with the uses of --set. `keys` are as for `agjax.load`.

    Optional parameters that the command is `needing`, and that the model would lack, are built in.
    """
    changes = overrides(settings)  # first, so that a slip is refused without waiting for JAX
    with task("Starting"):
        from agjax.files.modelfile import load_mentioning

    process.prepare_to_compile()
    listen_to_jax()
    with task("Reading the model"):
        model = load_mentioning(name, (), changes, keys)
        lacking = [pattern for pattern in needing or () if model.params.layout.could_gain(pattern)]
        return load_mentioning(name, lacking, changes, keys) if lacking else model
