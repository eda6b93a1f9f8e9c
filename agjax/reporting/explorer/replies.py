"""The answer to each of the page's requests. Nothing here knows of HTTP."""

import tempfile
from collections.abc import Mapping
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from agjax.analysis.run import run
from agjax.core.errors import AgjaxError, InputError, choose
from agjax.core.model import Model
from agjax.reporting import charts, summaries
from agjax.reporting.explorer.exhibit import Exhibit, Setting
from agjax.reporting.explorer.views import view_of
from agjax.reporting.pages.assumptions import set_for_the_run
from agjax.reporting.pages.doubt import Sampling, quick_draws
from agjax.reporting.pages.parts import Caveats, Heading, Image, render
from agjax.reporting.plots import canvas
from agjax.reporting.report import report_page
from agjax.reporting.responding import headline_rows
from agjax.reporting.subject import Subject
from agjax.reporting.workbook.results import Origin, write_results

HTML = "text/html; charset=utf-8"
_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_MOST_UPLOADS = 8  # that are kept
_LONGEST_NAME = 100  # of an uploaded file
_FIRST = "0"

Request = Mapping[str, Any]


class Reply(NamedTuple):
    kind: str  # its media type
    body: bytes

    @classmethod
    def of(cls, template: str, **contents: object) -> "Reply":
        return cls(HTML, render(template, **contents).encode())


class Explorer:
    """The model that the page was started with, and the latest that were uploaded. It serves one request at a time."""

    def __init__(self, model: Model, caveats: Caveats) -> None:
        self._exhibits = {_FIRST: Exhibit.of(model, caveats)}
        self._numbers = count(1)

    def _exhibit(self, request: Request) -> Exhibit:
        number = str(request.get("model") or _FIRST)
        if number not in self._exhibits:
            raise InputError("that model is no longer open. Upload it again, or reload the page.")
        return self._exhibits[number]

    def upload(self, file: bytes, name: str) -> Reply:
        """The new model's number. It is solved first, so that a bad one never replaces a good one on the page."""
        exhibit = Exhibit.uploaded(file, name[-_LONGEST_NAME:] or "the upload")
        exhibit.as_stated(exhibit.first_scenario)
        number = str(next(self._numbers))
        self._exhibits[number] = exhibit
        for old in list(self._exhibits)[1:-_MOST_UPLOADS]:
            del self._exhibits[old]
        return Reply("text/plain", number.encode())

    def controls(self, request: Request) -> Reply:
        """The title, the choice of scenario and its sliders. They are given even if the scenario has no answer."""
        exhibit = self._exhibit(request)
        scenario = choose("scenario", str(request.get("scenario") or exhibit.first_scenario), exhibit.model.scenarios)
        try:
            _, sliders = exhibit.as_stated(scenario)
        except AgjaxError:
            sliders = []
        subject = Subject(exhibit.model)
        return Reply.of(
            "explorer_controls.html",
            info=exhibit.model.info,
            overruled=set_for_the_run(subject),
            scenario=scenario,
            headings={name: Heading.of(subject, name) for name in subject.scenarios},
            sliders=sliders,
            has_workbook=exhibit.can_be_a_workbook,
        )

    def view(self, request: Request) -> Reply:
        setting = Setting(self._exhibit(request), request)
        caveats = Caveats(setting.exhibit.caveats.raised)
        with caveats.gathering():
            name, view = view_of(setting, request)
            image = Image.of("The chart of this tab", view.draw) if view.draw and view.shows_chart else None
        subject = setting.subject
        return Reply.of(
            "explorer_view.html",
            view=name,
            subject=subject,
            heading=Heading.of(subject, setting.scenario),
            image=image,
            caveats=caveats.listed(subject),
            **view.contents,
        )

    def download(self, request: Request) -> Reply:
        setting = Setting(self._exhibit(request), request)
        what = choose("download", str(request.get("download")), ("results", "chart", "report", "model"))
        caveats = Caveats(setting.exhibit.caveats.raised)
        model = setting.to_hand_on
        if what == "report":
            return Reply(HTML, report_page(Subject(model), Sampling(quick_draws(model)), caveats).encode())
        if what == "results":
            return Reply(_XLSX, _results(model, caveats))
        with caveats.gathering():
            if what == "model":
                return Reply(_XLSX, setting.exhibit.workbook(setting.subject.model))
            setting.subject = Subject(model, setting.scenario)
            _, view = view_of(setting, request)
            if view.draw is None:
                raise InputError("this tab has no chart. Choose another.")
            return Reply("image/png", canvas.png(view.draw()))


def _results(model: Model, caveats: Caveats) -> bytes:
    """Every scenario, as `agjax run --out` writes them."""
    with caveats.gathering():
        frame = run(model)
    origin = Origin(f"agjax explore {model.info.origin}", warnings=list(map(str, caveats.raised)))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "results.xlsx")
        write_results(path, model, frame, headline_rows(model, frame), summaries.side_by_side, charts.scenarios, origin)
        return path.read_bytes()
