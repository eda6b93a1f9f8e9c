"""Where a command's tables and messages go, and in what form."""

import sys
import textwrap
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from agjax._version import VERSION
from agjax.core.errors import AgjaxWarning, InputError, choose
from agjax.files.text import refuse_input, write_text
from agjax.reporting.terminal import render

if TYPE_CHECKING:
    import pandas as pd

    from agjax.core.model import Model

Summary: TypeAlias = Callable[["pd.DataFrame"], "pd.DataFrame"]

_FORMAT_BY_ENDING = {".json": "json", ".xlsx": "xlsx", ".har": "har", ".txt": "table"}  # any other means CSV
_WIDTH = 100  # of a heading's prose, in characters
_REMINDER_LENGTH = 60  # characters of a warning that has been printed before


def note(message: str) -> None:
    """Tell the user something, on the standard error, where it stays out of a table that is piped."""
    print(message, file=sys.stderr)


class WarningPrinter:
    """Stands in for `warnings.showwarning`. It prints a warning in full once, however many scenarios raise it."""

    def __init__(self) -> None:
        self._places_by_text: dict[str, set[str]] = {}

    def __call__(self, message: Warning | str, *_source: object, **_options: object) -> None:
        text = str(message)
        place = ""
        if isinstance(message, AgjaxWarning):
            text = message.text
            place = message.place
        places = self._places_by_text.setdefault(text, set())
        if not places:
            note(f"Warning: {message}")
        elif place not in places:
            reminder = text if len(text) <= _REMINDER_LENGTH else f"{text[:_REMINDER_LENGTH]}..."
            note(f"Warning: {place}: likewise, {reminder}")
        places.add(place)


class Output:
    """A table's destination, checked before the work starts so that a long run is not lost to a bad path.

    Args:
        model: The model that the table is about.
        path: The file to write, or None for the standard output.
        form: The value of --format, if it was given.
        force: Whether `path` may be one of the inputs.
        other_inputs: Files that the command reads, beside the model's own.
    """

    def __init__(
        self,
        model: "Model",
        path: Path | None,
        *,
        form: str | None = None,
        force: bool,
        other_inputs: Iterable[Path] = (),
    ) -> None:
        self.model = model
        self.path = path
        self.form = _chosen_format(form, path)
        if path:
            refuse_input(path, [*model.info.inputs, *other_inputs], force)

    @property
    def is_for_reading(self) -> bool:
        """Whether a person will read the table, so that it should be short."""
        return self.form == "table"

    def write(self, frame: "pd.DataFrame", summary: Summary | None = None) -> None:
        """Write the whole table or, if it is for reading, its `summary`."""
        from agjax.files import export

        if self.path and self.form == "xlsx":
            export.write_workbook(self.path, {"results": frame, "about": self._about()})
            return
        if self.path and self.form == "har":
            from agjax.files.har.frames import frame_headers
            from agjax.files.har.writing import write_har

            write_har(self.path, frame_headers(frame), [f"{item}: {value}" for item, value in self._about().to_numpy()])
            return
        if self.is_for_reading:
            text = self._heading() + _readable(frame, summary)
        elif self.form == "csv":
            text = export.to_csv(frame)
        else:
            text = export.to_json(frame)
        if self.path:
            write_text(self.path, text)
        else:
            sys.stdout.write(text)

    def _heading(self) -> str:
        """The model's title, its notice and the basis of its results, if it has any, and then a blank line."""
        basis = textwrap.wrap(" ".join(self.model.legend.basis), _WIDTH, break_on_hyphens=False)
        lines = [line for line in (self.model.info.title, self.model.info.notice, *basis) if line]
        return "\n".join(lines) + "\n\n" if lines else ""

    def _about(self) -> "pd.DataFrame":
        """A workbook's second sheet, which says where its results came from."""
        import pandas as pd

        info = self.model.info
        facts = [
            ("model", info.title or info.origin),
            ("notice", info.notice),
            ("basis", " ".join(self.model.legend.basis)),
            ("agjax", VERSION),
            ("command", " ".join(["agjax", *sys.argv[1:]])),
        ]
        for path, digest in info.inputs.items():
            facts.append((f"SHA-256 of {Path(path).name}", digest))
        return pd.DataFrame([(item, value) for item, value in facts if value], columns=["item", "value"])


def _chosen_format(form: str | None, path: Path | None) -> str:
    """The format that was asked for, or else the one that the file's ending implies."""
    implied = _FORMAT_BY_ENDING.get(path.suffix.lower(), "csv") if path else "table"
    if not form:
        return implied
    asked = choose("format", form.lower(), ("table", "csv", "json"))
    if implied in ("xlsx", "har"):
        what = "a workbook" if implied == "xlsx" else "a HAR file"
        raise InputError(f"{path}: {what} is not {form}. Leave out --format, or use another ending.")
    return asked


def _readable(frame: "pd.DataFrame", summary: Summary | None) -> str:
    """A table in aligned columns: every row, or else a summary that says how to get the rest."""
    if summary is None:
        return render(frame, most_rows=len(frame))
    return render(summary(frame)) + "\nThis is a summary. For everything, add --format csv or --out FILE.\n"
