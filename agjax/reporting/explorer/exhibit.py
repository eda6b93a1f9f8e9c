"""A model on show, and one setting of its sliders."""

import math
import tempfile
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import tomlkit

from agjax.core.errors import InputError, choose
from agjax.core.model import Model
from agjax.files.document import parse_toml
from agjax.files.modelfile import load_alone
from agjax.files.saving import edited_document
from agjax.files.text import checksum, read_bytes
from agjax.files.workbook.writing import workbook_bytes
from agjax.reporting.explorer.sliders import Slider, edited, sliders_for
from agjax.reporting.pages.parts import Caveats
from agjax.reporting.subject import Subject


class Exhibit:
    def __init__(self, model: Model, file: bytes | None, caveats: Caveats) -> None:
        """`file` is the model's own, if it is known and refers to no other. `caveats` are from loading it."""
        self.model = model
        self.caveats = caveats
        self._file = file
        self._sliders: dict[str, tuple[Subject, list[Slider]]] = {}

    @classmethod
    def of(cls, model: Model, caveats: Caveats) -> "Exhibit":
        info = model.info
        stands_alone = list(info.inputs) == [info.path] and Path(info.path).is_file()
        file = read_bytes(Path(info.path), "bytes in a model file") if stands_alone else None
        return cls(model, file if file and checksum(file) == info.inputs[info.path] else None, caveats)

    @classmethod
    def uploaded(cls, file: bytes, name: str) -> "Exhibit":
        caveats = Caveats()
        with caveats.gathering():
            return cls(load_alone(file, name), file, caveats)

    @property
    def first_scenario(self) -> str:
        """The first that changes anything."""
        return next((name for name, entries in self.model.info.scenarios.items() if entries), self.model.scenarios[0])

    def as_stated(self, scenario: str) -> tuple[Subject, list[Slider]]:
        """A scenario as the file has it, and its sliders."""
        if choose("scenario", scenario, self.model.scenarios) not in self._sliders:
            subject = Subject(self.model, scenario)
            with Caveats().gathering():  # each view gives its own
                self._sliders[scenario] = subject, sliders_for(subject, scenario)
        return self._sliders[scenario]

    @property
    def can_be_a_workbook(self) -> bool:
        return self._file is not None and self.model.kind == "edm"

    def workbook(self, model: Model) -> bytes:
        """An edited copy of the model, as a form to fill in."""
        if self._file is None or not self.can_be_a_workbook:
            raise InputError("only a value chain with no tables of its own can be a workbook.")
        with tempfile.TemporaryDirectory() as folder:
            original = Path(folder, "model.toml")  # a workbook is known by its contents
            original.write_bytes(self._file)
            return workbook_bytes(parse_toml(tomlkit.dumps(edited_document(model, original))))


class Setting:
    """A scenario, with the sliders that have been moved."""

    def __init__(self, exhibit: Exhibit, request: Mapping[str, Any]) -> None:
        self.exhibit = exhibit
        self.scenario = str(request.get("scenario") or exhibit.first_scenario)
        self.stated, sliders = exhibit.as_stated(self.scenario)
        self.sliders = {slider.key: slider for slider in sliders}
        values = request.get("values") or {}
        if not isinstance(values, Mapping):
            raise InputError("the sliders' values could not be read. Reload the page.")
        given = {self.sliders[choose("slider", key, self.sliders)]: value for key, value in values.items()}
        for slider, value in given.items():
            if not isinstance(value, int | float) or not math.isfinite(value):
                raise InputError(f"{slider.label} needs a number. Type one, or move its slider.")
        self.values = {slider: float(value) for slider, value in given.items() if value != slider.start}

    @property
    def in_words(self) -> str:
        """What has been moved."""
        return "; ".join(
            f"{slider.label} = {value:g} {slider.unit}".strip() + f" (was {slider.start:g})"
            for slider, value in self.values.items()
        )

    @cached_property
    def subject(self) -> Subject:
        return Subject(edited(self.exhibit.model, self.scenario, self.values), self.scenario)

    @property
    def to_hand_on(self) -> Model:
        """The edited model, with a notice that says so in whatever is made of it."""
        model = self.subject.model
        if not self.values:
            return model
        return model.with_info(notice=f"{model.info.notice} Changed from the model file: {self.in_words}.".strip())
