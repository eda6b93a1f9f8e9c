"""The list of commands, and the options that come before any of them."""

from typing import Annotated

import typer

from agjax._version import VERSION
from agjax.cli import analyse, calibration, check, dynamics, fit, models, solve, what_if

app = typer.Typer(
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

# In the order in which --help lists them. A command's docstring is its help.
app.command("list")(models.list_models)
app.command()(models.new)
app.command()(models.convert)
app.command()(check.check)
app.command()(check.accounts)
app.command()(solve.run)
app.command()(solve.report)
app.command()(solve.explore)
app.command()(what_if.sweep)
app.command()(what_if.breakeven)
app.command()(what_if.decompose)
app.command()(what_if.compare)
app.command()(analyse.sensitivity)
app.command()(analyse.uncertainty)
app.command()(analyse.learn)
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
