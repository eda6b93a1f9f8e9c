"""The `agjax` command: thin commands over the Python API. Nothing heavy is imported until one runs."""

import os
import sys
import warnings
from typing import Annotated

import typer

from agjax._version import VERSION
from agjax.cli import analyse, calibration, check, dynamics, fit, models, solve
from agjax.cli.output import WarningPrinter, note
from agjax.core.errors import AgjaxError, AgjaxWarning

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)

# In the order in which --help lists them. A command's docstring is its help.
app.command("list")(models.list_models)
app.command()(models.new)
app.command()(check.check)
app.command()(check.accounts)
app.command()(solve.run)
app.command()(solve.report)
app.command()(analyse.sensitivity)
app.command()(analyse.uncertainty)
app.command()(analyse.sobol)
app.command()(analyse.tornado)
app.command()(analyse.screen)
app.command()(calibration.calibrate)
app.command()(fit.estimate)
app.command()(fit.optimise)
app.command()(dynamics.multipliers)
app.command()(dynamics.eigenvalues)
app.command()(dynamics.validate)


def _show_version(asked: bool) -> None:
    """Answer --version, and stop."""
    if asked:
        print(f"agjax {VERSION}")
        raise typer.Exit


Version = Annotated[bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")]


@app.callback()
def _about(version: Version = False) -> None:
    """Who gains, who loses, and how sure are we? Start with: agjax run wa-grains"""


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Exit codes: 0, 2 for bad input, 3 for no solution."""
    if hasattr(sys.stdout, "reconfigure") and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8")  # a pipe or file gets UTF-8, whatever the locale
    with warnings.catch_warnings():
        warnings.simplefilter("always", AgjaxWarning)
        warnings.showwarning = WarningPrinter()
        try:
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
