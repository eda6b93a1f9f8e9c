"""Running one command, with its warnings and errors shown as plain messages."""

import os
import sys
import warnings

from agjax.analysis.execution.status import on_the_terminal
from agjax.cli.commands import app
from agjax.cli.messages import invoked, note
from agjax.core.errors import AgjaxError, AgjaxWarning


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


def _discard_further_output() -> None:
    """Once a reader such as `head` has closed the pipe, keep Python's last flush from failing too."""
    nowhere = os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, sys.stdout.fileno())
