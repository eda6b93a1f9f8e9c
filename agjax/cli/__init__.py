"""The `agjax` command: thin commands over the Python API. Nothing heavy is imported until one runs."""

import os
import sys
import warnings
from typing import Annotated, Any

import typer

from agjax._version import VERSION
from agjax.cli import analyse, dynamics, fit, models
from agjax.core.errors import AgjaxError, AgjaxWarning

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
app.command("list")(models.list_models)
for _command in (
    *(models.new, models.check, models.run, models.report),
    *(analyse.sensitivity, analyse.uncertainty, analyse.sobol, analyse.tornado, analyse.screen),
    *(fit.calibrate, fit.estimate, fit.optimise),
    *(dynamics.multipliers, dynamics.eigenvalues, dynamics.validate),
):
    app.command()(_command)


def _version(asked: bool) -> None:
    if asked:
        print(f"agjax {VERSION}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Who gains, who loses, and how sure are we? Start with: agjax run wa-grains"""


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Exit codes: 0, 2 for bad input, 3 for no solution."""
    places: dict[str, list[str]] = {}

    def show(message: Any, *_: Any, **__: Any) -> None:
        """Print a warning once, however many scenarios raise it."""
        text, place = getattr(message, "text", str(message)), getattr(message, "place", "")
        if text not in places:
            print(f"Warning: {message}", file=sys.stderr)
        elif place not in places[text]:
            print(f"Warning: {place}: likewise, {text[:60]}{'...' * (len(text) > 60)}", file=sys.stderr)
        places.setdefault(text, []).append(place)

    if hasattr(sys.stdout, "reconfigure") and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8")
    with warnings.catch_warnings():
        warnings.simplefilter("always", AgjaxWarning)
        warnings.showwarning = show
        try:
            app(arguments, prog_name="agjax")
        except AgjaxError as error:
            print(error, file=sys.stderr)
            sys.exit(error.exit_code)
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
