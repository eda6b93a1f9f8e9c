"""The pieces that pages are made of, and the templates that lay them out. A user's text is always escaped."""

import base64
import re
import warnings
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import NamedTuple

import jinja2
from markupsafe import Markup
from matplotlib.figure import Figure

from agjax.analysis.execution.progress import task
from agjax.core.errors import AgjaxWarning
from agjax.reporting.cells import TextColumn, TextTable
from agjax.reporting.plots import canvas
from agjax.reporting.subject import Subject

_MOST_ROWS = 400
_NAME = re.compile(r'("[^"]*"|\w+(?:\.\w+)*)')  # one in quotation marks is to be typed, and is left as it is


def render(template: str, **contents: object) -> str:
    return _templates().get_template(template).render(**contents)


@cache
def _templates() -> jinja2.Environment:
    loader = jinja2.PackageLoader("agjax.reporting", "templates")
    return jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)


class Heading(NamedTuple):
    """A scenario, as a page introduces it."""

    label: str
    description: str
    colour: str

    @classmethod
    def of(cls, subject: Subject, scenario: str) -> "Heading":
        wording = subject.wording
        return cls(wording.scenario(scenario), wording.scenario_description(scenario), wording.colour(scenario))


class Image(NamedTuple):
    """A figure at two widths, each as an address that holds the picture itself."""

    description: str
    wide: str
    narrow: str
    scrolls: bool  # whether it is too wide for a phone, even so

    @classmethod
    def of(cls, description: str, draw: Callable[[], Figure]) -> "Image":
        with task("Charts"):
            wide = draw()
            with canvas.narrow():
                narrow = draw()
            return cls(description, _address(wide), _address(narrow), narrow.get_figwidth() > canvas.NARROW_WIDTH)


def _address(figure: Figure) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(canvas.svg(figure)).decode()


def table(headers: Sequence[str], rows: Sequence[Sequence[str]], numbers: bool = True) -> TextTable:
    """With `numbers`, every column but the first is of them. One that is blank throughout is left out."""
    columns = [
        TextColumn(header, [row[place] for row in rows[:_MOST_ROWS]], is_numeric=numbers and place > 0)
        for place, header in enumerate(headers)
    ]
    return TextTable([column for column in columns if any(column.cells)], max(0, len(rows) - _MOST_ROWS))


def with_aside(text: str, aside: str) -> str:
    """A label, with any unit or name in small print after it."""
    return Markup('{} <span class="small">{}</span>').format(text, aside) if aside and aside != text else text


def sentence(form: str, **terms: str) -> str:
    """`form` is our own text, and may hold tags. The terms are escaped."""
    return Markup(form).format(**terms)


def in_a_list(items: Sequence[str]) -> str:
    *others, last = items
    return Markup(" and ").join([Markup(", ").join(others), last]) if others else last


class Caveats:
    """The warnings raised while a page is made."""

    def __init__(self, raised: Sequence[Warning | str] = ()) -> None:
        self.raised = list(raised)

    @contextmanager
    def gathering(self) -> Iterator[None]:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", AgjaxWarning)
            yield
        distinct = {str(message): message for message in (*self.raised, *(record.message for record in caught))}
        self.raised = list(distinct.values())

    def listed(self, subject: Subject) -> list[str]:
        """Each of agjax's own once, after the scenarios that raised it. The page names the file elsewhere."""
        places_by_text: dict[str, dict[str, None]] = {}
        for warning in self.raised:
            if isinstance(warning, AgjaxWarning):
                place = warning.place.removeprefix(subject.model.info.origin).removeprefix(": ")
                if place.startswith("scenario "):
                    place = subject.wording.scenario(place.removeprefix("scenario "))
                places_by_text.setdefault(warning.text, {})[place] = None
        shown = set(map(subject.wording.scenario, subject.moving))
        return [
            Markup(": ").join(filter(None, [_where(places, shown), _with_labels(subject, text)]))
            for text, places in places_by_text.items()
        ]


def _where(places: Collection[str], scenarios: set[str]) -> str:
    return "In every scenario" if len(scenarios) > 1 and scenarios <= set(places) else "; ".join(filter(None, places))


def _with_labels(subject: Subject, message: str) -> str:
    """A message with labels in place of the names of results, unless those are ordinary words."""

    def in_words(part: str) -> str:
        is_a_code = part in subject.model.results.rows and not (part.isalpha() and part.islower())
        return sentence("<i>{label}</i>", label=subject.wording.result(part)) if is_a_code else part

    return Markup().join(map(in_words, _NAME.split(message)))
