"""The options that commands share. `parsing` turns their text into Python values."""

from pathlib import Path
from typing import Annotated

import typer

from agjax.cli import completion

ModelName = Annotated[
    str,
    typer.Argument(
        metavar="MODEL", help="A study's name (see `agjax list`) or a model file.", autocompletion=completion.models
    ),
]
Scenario = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME", help="A scenario; repeatable. Default: all.", autocompletion=completion.scenarios),
]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Override parameters; also NAME+=2 and NAME+=10%. Repeatable."),
]
Of = Annotated[list[str] | None, typer.Option(metavar="NAMES", help="Results, with commas between; * is a wildcard.")]
Against = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="Report changes from this scenario.", autocompletion=completion.scenarios),
]
Format = Annotated[
    str | None, typer.Option("--format", metavar="table|csv|tsv|json", help="Default: by --out, or table.")
]
Out = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE", help="Write to a .csv, .tsv, .json, .txt or .xlsx file, or from run and accounts .har."
    ),
]
Plot = Annotated[Path | None, typer.Option(metavar="FILE", help="Also draw the results, as .png, .svg or .pdf.")]
Force = Annotated[bool, typer.Option("--force", help="Allow an input file to be overwritten.")]
Draws = Annotated[int, typer.Option(metavar="N", help="Number of draws.")]
Seed = Annotated[int, typer.Option(metavar="S", min=0, help="The same seed gives the same answer.")]
Chunk = Annotated[int | None, typer.Option(metavar="N", help="Draws solved at a time. It changes no result.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Spread the draws over a Dask cluster.")]
Checkpoint = Annotated[Path | None, typer.Option(metavar="FOLDER", help="Save chunks here, and resume from them.")]
Applies = Annotated[
    str | None,
    typer.Option(metavar="base|scenario", help="Whether a value is the file's own, or a change in the scenario."),
]
Starts = Annotated[int, typer.Option(metavar="N", help="Starting points; the best outcome is kept.")]
Save = Annotated[Path | None, typer.Option(metavar="FILE", help="Save the fitted model as a .toml file.")]
