"""The bundled studies and starters, and editable copies of them. Listing them does not import JAX."""

import tomllib
from pathlib import Path

from agjax.core.errors import InputError, choose
from agjax.files.document import Document
from agjax.files.families import family, kinds
from agjax.files.text import write_text

_PACKAGE = Path(__file__).parent.parent


def studies() -> dict[str, Path]:
    """Each study's model file, by name."""
    return {path.stem: path for path in sorted(_PACKAGE.glob("studies/*/*.toml"))}


def further_starters() -> dict[str, Path]:
    """The starters that our families have beside their main ones, by name."""
    return {path.stem: path for path in sorted(_PACKAGE.glob("models/*/starters/*.toml"))}


def starter_names() -> list[str]:
    return [*kinds(), *further_starters()]


def starters() -> dict[str, Path]:
    """A small commented model file for each kind that has one. This imports every family."""
    by_kind = {kind: family(kind).starter for kind in kinds()}
    return {kind: starter for kind, starter in by_kind.items() if starter is not None}


def document(path: Path) -> Document:
    """The contents of a bundled model file, which is known to be well formed."""
    return tomllib.loads(path.read_text(encoding="utf-8"))


def table_files(node: object) -> list[str]:
    """The names of the CSV files that a bundled model file refers to."""
    if isinstance(node, dict):
        return [name for child in node.values() for name in table_files(child)]
    if isinstance(node, str) and node.endswith(".csv") and " " not in node:  # a sentence may end in a file's name
        return [node]
    return []


def template(name: str) -> Path:
    """The model file of a study or a starter. A kind's name stands for its main starter."""
    bundled = studies() | further_starters()
    choose("study or starter", name, [*bundled, *kinds()])
    if name in bundled:
        return bundled[name]
    starter = family(name).starter
    if starter is None:
        raise InputError(f'the kind "{name}" has no starter. See the manual of the package that adds it.')
    return starter


def refuse_existing(path: Path, force: bool) -> None:
    """Make sure that writing `path` would replace nothing, unless that is forced."""
    if path.exists() and not force:
        raise InputError(f"{path}: it already exists. Choose another name or folder, or add --force to replace it.")


def copy_template(source: Path, target: Path, force: bool = False) -> list[Path]:
    """Copy a bundled model file and its tables. Nothing is written if anything would be overwritten."""
    copies = {target: source.read_text(encoding="utf-8")}
    for name in table_files(document(source)):
        copies[target.parent / name] = (source.parent / name).read_text(encoding="utf-8")
    for path, text in copies.items():
        is_table = path != target
        refuse_existing(path, force=force or (is_table and _already_holds(path, text)))
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{target.parent}: the folder cannot be made ({error.strerror}). Choose another.") from None
    for path, text in copies.items():
        write_text(path, text)
    return list(copies)


def _already_holds(path: Path, text: str) -> bool:
    """Whether a file has just this text, as a table does that came with an earlier copy."""
    return path.is_file() and path.read_bytes() == text.encode()
