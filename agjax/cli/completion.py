"""What the Tab key offers. It must be quick, so no model is loaded."""

import glob
import os
from contextlib import suppress
from pathlib import Path

import typer

from agjax.files.studies import document, studies

_ENDINGS = (".toml", ".xlsx")


def models(incomplete: str) -> list[str]:
    """The studies, and the model files and folders whose paths begin so."""
    paths = sorted(glob.glob(glob.escape(incomplete) + "*"))
    folders = [path + os.sep for path in paths if os.path.isdir(path)]
    files = [path for path in paths if path.lower().endswith(_ENDINGS)]
    return [*(name for name in studies() if name.startswith(incomplete)), *files, *folders]


def scenarios(context: typer.Context, incomplete: str) -> list[str]:
    """Those of the TOML file or study that has been named."""
    model = context.params.get("model") or context.params.get("first") or next(iter(context.args), "")
    with suppress(OSError, ValueError, TypeError):
        stated = document(studies().get(model, Path(model))).get("scenarios", {})
        return [name for name in stated if name.startswith(incomplete)]
    return []
