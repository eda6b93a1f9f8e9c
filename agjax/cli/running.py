"""Running one command, with its warnings and errors shown as plain messages."""

import os
import sys
import warnings

from agjax.analysis.execution.status import on_the_terminal
from agjax.cli.commands import app
from agjax.cli.messages import invoked, note
from agjax.core.errors import AgjaxError, AgjaxWarning, SolveError

_XLA_LACKS_MEMORY = ("RESOURCE_EXHAUSTED", "Out of memory")
_OUT_OF_MEMORY = (
    "the computer ran out of memory. Close other programs, ask for fewer results or scenarios, "
    "or give a smaller --chunk if the command has one."
)


def run_command(arguments: list[str] | None) -> None:
    """Run the command that these arguments name, or else the process's own, and exit with its code."""
    if hasattr(sys.stdout, "reconfigure") and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8")  # a pipe or file gets UTF-8, whatever the locale
    with warnings.catch_warnings(), invoked(sys.argv[1:] if arguments is None else arguments) as invocation:
        warnings.simplefilter("always", AgjaxWarning)
        warnings.showwarning = invocation.show_warning
        try:
            with on_the_terminal():
                app(arguments, prog_name="agjax")
        except AgjaxError as error:
            note(str(error))
            sys.exit(error.exit_code)
        except BrokenPipeError:
            _discard_further_output()
        except (MemoryError, RuntimeError) as error:
            if not _is_lack_of_memory(error):
                raise
            note(_OUT_OF_MEMORY)
            sys.exit(SolveError.exit_code)


def _is_lack_of_memory(error: Exception) -> bool:
    """XLA's errors are all of one type, and differ in their words."""
    return isinstance(error, MemoryError) or any(words in str(error) for words in _XLA_LACKS_MEMORY)


def _discard_further_output() -> None:
    """Once a reader such as `head` has closed the pipe, keep Python's last flush from failing too."""
    nowhere = os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, sys.stdout.fileno())
