"""What a command tells its user, and what it remembers of that for the files that it writes."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

from agjax.core.compiling import cache
from agjax.core.errors import AgjaxWarning

_REMINDER_LENGTH = 60  # characters of a warning that has been printed before


def note(message: str) -> None:
    """Tell the user something, on the standard error, where it stays out of a table that is piped."""
    print(message, file=sys.stderr)


class Invocation:
    """One use of the command: its arguments, and agjax's warnings so far, in full and in order."""

    def __init__(self, arguments: Sequence[str]) -> None:
        self.arguments = list(arguments)
        self.raised: list[AgjaxWarning] = []
        self._places_by_text: dict[str, set[str]] = {}

    @property
    def warnings(self) -> list[str]:
        return list(map(str, self.raised))

    @property
    def command(self) -> str:
        """The command's name, such as "run"."""
        return next((word for word in self.arguments if not word.startswith("-")), "")

    def show_warning(self, message: Warning | str, *_source: object, **_options: object) -> None:
        """Stands in for `warnings.showwarning`. It prints a warning in full once, however many scenarios raise it."""
        text = str(message)
        place = ""
        if isinstance(message, AgjaxWarning):
            text = message.text
            place = message.place
            if str(message) not in self.warnings:
                self.raised.append(message)
        elif cache.forget_if_damaged(text):
            return
        places = self._places_by_text.setdefault(text, set())
        if not places:
            note(f"Warning: {message}")
        elif place not in places:
            reminder = text if len(text) <= _REMINDER_LENGTH else f"{text[:_REMINDER_LENGTH]}..."
            note(f"Warning: {place}: likewise, {reminder}")
        places.add(place)


_CURRENT: ContextVar[Invocation] = ContextVar("invocation")


@contextmanager
def invoked(arguments: Sequence[str]) -> Iterator[Invocation]:
    """Begin a use of the command, which `current_invocation` gives inside the block."""
    invocation = Invocation(arguments)
    token = _CURRENT.set(invocation)
    try:
        yield invocation
    finally:
        _CURRENT.reset(token)


def current_invocation() -> Invocation:
    """The use of the command that is under way."""
    return _CURRENT.get(Invocation(sys.argv[1:]))
