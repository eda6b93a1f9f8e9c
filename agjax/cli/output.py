"""Where a command's tables go, and in what form."""

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import agjax
from agjax.cli.formats import chosen_format
from agjax.cli.messages import current_invocation, note
from agjax.core.errors import located
from agjax.files.destinations import check_picture_destination, refuse_input, refuse_shared
from agjax.files.text import write_text
from agjax.reporting.charts import Charts
from agjax.reporting.summaries import Summary
from agjax.reporting.terminal import MOST_ROWS, render, wrapped

if TYPE_CHECKING:
    import pandas as pd

    from agjax.core.model import Model


class Output:
    """A table's destination, checked before the work starts so that a long run is not lost to a bad path.

    Args:
        model: The model that the table is about.
        path: The file to write, or None for the standard output.
        form: The value of --format, if it was given.
        plot: The file in which to draw the table's charts, if any.
        force: Whether `path` may be one of the inputs.
        other_inputs: Files that the command reads, beside the model's own.
    """

    def __init__(
        self,
        model: "Model",
        path: Path | None,
        *,
        form: str | None = None,
        plot: Path | None = None,
        force: bool,
        other_inputs: Iterable[Path] = (),
    ) -> None:
        self.model = model
        self.path = path
        self.form = chosen_format(form, path, current_invocation().command)
        self.plot = plot
        inputs: list[str | Path] = [*model.info.inputs, *other_inputs]
        if path:
            refuse_input(path, inputs, force)
        if plot:
            check_picture_destination(plot, inputs, force)
        refuse_shared({"--out": path, "--plot": plot})

    @property
    def is_for_reading(self) -> bool:
        """Whether a person will read the table, so that it should be short."""
        return self.form == "table"

    def require_room(self, rows: int) -> None:
        """Make sure that the file can hold a table that is known to have this many rows."""
        if self.path and self.form == "xlsx":
            from agjax.files.export import require_room

            require_room(self.path, rows=rows, columns=1)

    def write(
        self,
        frame: "pd.DataFrame",
        summary: Summary | None = None,
        charts: Charts | None = None,
        *,
        headline_only: bool = False,
        remarks: Sequence[str] = (),
    ) -> None:
        """Write a table, and say so if it went to a file.

        Args:
            frame: The whole table.
            summary: What cuts it short for reading, in the terminal and on a workbook's summary sheet.
            charts: What chooses the charts of that sheet, and of any plot.
            headline_only: Whether those show just the model's headline results, since the user named none.
            remarks: What to say under a table that is for reading.
        """
        from agjax.reporting.responding import headline_rows

        is_charted = self.plot or self.form == "xlsx"
        featured = headline_rows(self.model, frame) if headline_only and is_charted else frame
        if self.path is None:
            sys.stdout.write(self._text(frame, summary, remarks))
        else:
            self._write_file(self.path, frame, featured, summary, charts, remarks)
        if self.plot and charts:
            self._draw(self.plot, featured, charts)

    def _write_file(
        self,
        path: Path,
        frame: "pd.DataFrame",
        featured: "pd.DataFrame",
        summary: Summary | None,
        charts: Charts | None,
        remarks: Sequence[str],
    ) -> None:
        if self.form == "xlsx":
            from agjax.reporting.workbook.results import Origin, write_results

            origin = Origin(_command_line(), current_invocation().warnings)
            write_results(path, self.model, frame, featured, summary, charts, origin)
        elif self.form == "har":
            self._write_har(path, frame)
        else:
            write_text(path, self._text(frame, summary, remarks))
        if self.is_for_reading and summary:
            note(f"Wrote {path} (a summary, {_rows(min(len(summary(frame)), MOST_ROWS))}).")
        else:
            note(f"Wrote {path} ({_rows(len(frame))}).")

    def _draw(self, path: Path, featured: "pd.DataFrame", charts: Charts) -> None:
        from agjax.reporting.plots import canvas
        from agjax.reporting.plots.charts import chart_figure
        from agjax.reporting.wording import Wording

        wording = Wording.of(self.model)
        with located(path):
            figure = chart_figure(charts(wording.worded(featured)), wording.colours_by_label(), self.model.info.notice)
        canvas.save(figure, path)
        note(f"Wrote {path} (the plot).")

    def _text(self, frame: "pd.DataFrame", summary: Summary | None, remarks: Sequence[str]) -> str:
        from agjax.files import export

        if self.is_for_reading:
            return self._heading(frame) + _readable(frame, summary, remarks)
        if self.form == "json":
            return export.to_json(frame)
        return export.to_csv(frame, separator="\t" if self.form == "tsv" else ",")

    def _write_har(self, path: Path, frame: "pd.DataFrame") -> None:
        from agjax.files.har.frames import frame_headers
        from agjax.files.har.writing import write_har
        from agjax.reporting.workbook.results import about

        facts = about(self.model, _command_line()).to_numpy()
        write_har(path, frame_headers(frame), [f"{item}: {value}" for item, value in facts])

    def _heading(self, frame: "pd.DataFrame") -> str:
        """The model's title, its notice, the basis of its results and its scenarios' labels, then a blank line."""
        paragraphs = [self.model.info.title, self.model.info.notice, " ".join(self.model.legend.basis)]
        if "scenario_label" in frame:
            labelled = frame[["scenario", "scenario_label"]].drop_duplicates().to_numpy()
            paragraphs += [f"  {name}: {label}" for name, label in labelled if label]
        lines = [line for paragraph in paragraphs for line in wrapped(paragraph)]
        return "\n".join(lines) + "\n\n" if lines else ""


def save_model(model: "Model", path: Path, force: bool) -> None:
    """Save a fitted model, and say so."""
    agjax.save(model, path, overwrite=force)
    note(f"Wrote {path} (the fitted model).")


def _command_line() -> str:
    return " ".join(["agjax", *current_invocation().arguments])


def _rows(count: int) -> str:
    return "1 row" if count == 1 else f"{count:,} rows"


def _readable(frame: "pd.DataFrame", summary: Summary | None, remarks: Sequence[str]) -> str:
    """A table in aligned columns: every row, or else a summary that says how to get the rest."""
    if summary is None:
        return render(frame, most_rows=len(frame))
    closing = [*remarks, "This is a summary. For everything, add --format csv or --out FILE."]
    return render(summary(frame)) + "\n" + "".join(f"{line}\n" for remark in closing for line in wrapped(remark))
