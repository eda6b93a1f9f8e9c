"""Errors and warnings. A message says where, what, and what to do."""

import difflib
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal

_LONGEST_NAME = 200  # characters compared in looking for a near name
_NEAR = 0.6  # the likeness, from 0 to 1, at which a name looks like a slip for another
_MOST_CHOICES = 12


class AgjaxError(Exception):
    """The base of every error that agjax raises on purpose.

    Attributes:
        exit_code: What the command exits with.

    Example:
        >>> try:
        ...     agjax.load("no-such-study")
        ... except agjax.AgjaxError as error:
        ...     print(error.exit_code)
        2
    """

    exit_code = 1


class InputError(AgjaxError, ValueError):
    """A file, a name or an argument is wrong. The command exits with code 2.

    Example:
        >>> agjax.load("wa-grain")
        Traceback (most recent call last):
        agjax.core.errors.InputError: wa-grain: there is no such study or file. Did you mean "wa-grains"?
    """

    exit_code = 2


class UnknownName(InputError, KeyError):
    """A name or pattern matches nothing."""

    def __str__(self) -> str:
        return str(self.args[0])


class SolveError(AgjaxError, RuntimeError):
    """The input is well formed, but no solution was found. The command exits with code 3.

    Example:
        >>> agjax.run(agjax.from_function(lambda p: {"ratio": 1 / p["x"]}, {"x": 0.0}))
        Traceback (most recent call last):
        agjax.core.errors.SolveError: scenario base: no solution: ratio is not a finite number. Check the parameters.
    """

    exit_code = 3


class AgjaxWarning(UserWarning):
    """There is an answer, but it needs a caveat.

    Attributes:
        place: The file and the scenario that it concerns, if any.
        text: The caveat itself.

    Example:
        >>> import warnings
        >>> model = agjax.from_function(lambda p: {"y": p["share"]}, {"share": 1.5}, bounds={"share": (0, 1)})
        >>> with warnings.catch_warnings(record=True, action="always", category=agjax.AgjaxWarning) as caught:
        ...     table = model.solve().to_frame()
        >>> caught[0].message.text
        'a parameter has the wrong sign or is outside its range'
    """

    place: str = ""
    text: str = ""


@dataclass(frozen=True)
class Finding:
    """One thing that `Model.check` noticed.

    `level` is "error" (the model must not be run), "unsolvable" (it has no unique solution), "failed"
    (why a solve failed), "invalid" (it solves, but breaks a condition of economic theory) or "warning".
    """

    level: Literal["error", "unsolvable", "failed", "invalid", "warning"]
    message: str


def warn(message: str, place: str = "") -> None:
    """Raise an `AgjaxWarning` on behalf of the caller's caller."""
    warning = AgjaxWarning(f"{place}: {message}" if place else message)
    warning.place = place
    warning.text = message
    warnings.warn(warning, stacklevel=3)


@contextmanager
def without_warning(text: str) -> Iterator[None]:
    """Drop one of agjax's warnings, wherever it is said to come from."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=f".*{re.escape(text)}", category=AgjaxWarning)
        yield


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` in front of the message of any agjax error raised inside."""
    try:
        yield
    except AgjaxError as error:
        if not place or str(error).startswith(f"{place}:"):
            raise
        raise type(error)(f"{place}: {error}") from None


def listing(names: Iterable[object], most: int = 8) -> str:
    """Names joined for a message, cut short when there are many."""
    items = [str(name) for name in names]
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest


def nearest(name: str, known: Iterable[str]) -> str | None:
    """The known name that `name` looks like a slip for, if there is one."""
    folded = {choice.casefold(): choice for choice in known}
    close = difflib.get_close_matches(name[:_LONGEST_NAME].casefold(), list(folded), n=1, cutoff=_NEAR)
    return folded[close[0]] if close else None


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name or, failing that, the choices."""
    choices = list(known)
    if (meant := nearest(name, choices)) is not None:
        return f'Did you mean "{meant}"?'
    return f"Choose from: {listing(choices, _MOST_CHOICES)}." if choices else "There are none."


def choose(what: str, name: str, known: Iterable[str]) -> str:
    """Return `name` if it is one of `known`, and otherwise raise an error with a suggestion."""
    choices = list(known)
    if name not in choices:
        raise UnknownName(f'there is no {what} "{name}". {suggest(str(name), choices)}')
    return name
