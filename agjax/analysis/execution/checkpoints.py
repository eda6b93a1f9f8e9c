"""Saving the finished chunks of a long run, so that it can resume, and only with the same inputs.

A folder holds `run.json`, which says what is being run, and an .npz file for each finished chunk. Format 1 lets
`run.json` gain inputs: each is compared if the saved run has it. Whatever they miss, the first saved chunk is
worked out again and must agree.
"""

import json
import os
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NoReturn, TypeAlias, TypedDict

import numpy as np
from jaxtyping import Float

from agjax.core.atomic import replacing, try_writing_beside
from agjax.core.errors import InputError, listing

Arrays: TypeAlias = dict[str, np.ndarray]  # a chunk's outcome, as it is saved
Folder: TypeAlias = str | os.PathLike[str]

RISKS = "quantiles, thresholds or drawing of failure"  # an input that a run lacks only if it asked for none

_FORMAT = 1
_MANIFEST = "run.json"
_MOST_PROBES = 500
_VERIFIED_KEYS = ("mean", "sums")  # how the keys begin of Monte Carlo's means and of Sobol's sums

# Another processor, or other compiled code, rounds differently.
_TOLERANCE = 1e-7
_CHUNK_TOLERANCE = 10 * _TOLERANCE  # relative
_SHARE_OF_LARGEST = 1e-3  # of a chunk's values, which widens the absolute tolerance for its small ones


class Manifest(TypedDict):
    """The contents of `run.json`."""

    format: int
    inputs: Mapping[str, object]  # under the words by which a message names them
    probe: list[float]


class Checkpoint:
    """A folder of finished chunks. Opening one that holds a different run is an error."""

    def __init__(self, folder: Path, inputs: Mapping[str, object], probe: Float[np.ndarray, " value"]) -> None:
        """`probe` holds a few results, which catch a change in a model that its inputs do not show."""
        self.folder = folder
        self.is_verified = False
        stride = len(probe) // _MOST_PROBES + 1
        manifest = Manifest(format=_FORMAT, inputs=inputs, probe=np.nan_to_num(probe)[::stride].tolist())
        text = json.dumps(manifest)
        try:
            changed = _differences(saved=self._saved_manifest(text), current=json.loads(text))
        except InputError:
            raise
        except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
            raise _unusable(folder, error) from None
        if changed:
            self._refuse(changed)

    def _saved_manifest(self, current: str) -> Manifest:
        """What the folder says is being run. A new folder is given the `current` text."""
        path = self.folder / _MANIFEST
        if not path.exists():
            _require_no_other_files(self.folder)
            self.folder.mkdir(parents=True, exist_ok=True)
            with replacing(path) as draft:
                draft.write_text(current, encoding="utf-8")
        return json.loads(path.read_text(encoding="utf-8"))

    def _refuse(self, changed: Sequence[str]) -> NoReturn:
        corrected = " A newer agjax may also have corrected those results." if "results" in changed else ""
        raise InputError(
            f"{self.folder}: it holds a run that differs from this one in its {listing(changed)}, so it "
            f"cannot be resumed. Restore the inputs, or name a new folder.{corrected}"
        )

    def _path(self, start: int) -> Path:
        """A chunk's file is named after its first draw."""
        return self.folder / f"{start:012d}.npz"

    def load(self, start: int) -> Arrays | None:
        """A finished chunk. One that is missing or damaged is simply worked out again."""
        try:
            with self._path(start).open("rb") as file, np.load(file) as saved:
                return dict(saved)
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):
            return None

    def save(self, start: int, outcome: Arrays) -> None:
        """Write a finished chunk, whole or not at all."""
        with replacing(self._path(start)) as draft:
            np.savez(draft, **outcome)  # type: ignore[arg-type]

    def verify(self, *, saved: Arrays, fresh: Arrays) -> None:
        """Refuse to go on unless a saved chunk has the means or sums that this run gives for it."""
        for key in fresh:
            if key.startswith(_VERIFIED_KEYS) and not _agree(fresh=fresh[key], saved=saved.get(key, np.zeros(0))):
                self._refuse(["results"])
        self.is_verified = True


def require_usable(folder: Folder | None) -> None:
    """Make sure, before anything is compiled, that a checkpoint could be begun here. No folder is made.

    One that has been begun may be read-only, since a finished run needs nothing written.
    """
    if folder is None or os.path.exists(Path(folder, _MANIFEST)):
        return
    place = Path(os.path.abspath(folder))
    try:
        nearest = next(filter(os.path.lexists, [place, *place.parents]), place)
        if os.path.isfile(nearest):
            raise _unusable(folder, f"{nearest.name} is a file")
        _require_no_other_files(Path(folder))
        try_writing_beside(nearest / _MANIFEST)
    except OSError as error:
        raise _unusable(folder, error.strerror) from None


def _require_no_other_files(folder: Path) -> None:
    if folder.exists() and any(not other.name.startswith(".") for other in folder.iterdir()):
        raise InputError(f"{folder}: it holds other files. Name a new or empty folder for the checkpoint.")


def _unusable(folder: Folder, reason: object) -> InputError:
    return InputError(f"{folder}: it cannot be used as a checkpoint ({reason}). Name another folder.")


def saved_input(folder: Folder, name: str) -> object:
    """One input of the run that a folder holds, or None. Opening the checkpoint reports a folder that is unusable."""
    try:
        return json.loads((Path(folder) / _MANIFEST).read_text(encoding="utf-8"))["inputs"][name]
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _differences(*, saved: Manifest, current: Manifest) -> list[str]:
    """The inputs in which two runs differ or, failing that, their results. It is empty if they are the same."""
    before = {RISKS: None, **saved["inputs"]}
    changed = [name for name, value in current["inputs"].items() if before.get(name, value) != value]
    if changed:
        return changed
    if saved["format"] == _FORMAT and np.allclose(saved["probe"], current["probe"], rtol=_TOLERANCE, atol=_TOLERANCE):
        return []
    return ["results"]


def _agree(*, fresh: np.ndarray, saved: np.ndarray) -> bool:
    """Whether two arrays are the same but for rounding."""
    fresh = np.nan_to_num(fresh)
    saved = np.nan_to_num(saved)
    margin = _TOLERANCE * (1 + np.abs(fresh).max(initial=0.0) * _SHARE_OF_LARGEST)
    return fresh.shape == saved.shape and np.allclose(fresh, saved, rtol=_CHUNK_TOLERANCE, atol=margin)
