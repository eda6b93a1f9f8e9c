"""A family of models, as one record. Another package can add one through the entry point `agjax.families`."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, Protocol, TypeVar

from agjax.core.errors import InputError
from agjax.core.model import Model
from agjax.core.names import Patterns
from agjax.core.spec import Spec
from agjax.core.tables import Table, TableReference

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SpecT = TypeVar("SpecT", bound=Spec)


class ModelFile(Protocol):
    """What a family's builder may ask of the file, beyond its own keys.

    Example:
        >>> def build(spec, file: agjax.ModelFile):
        ...     table = file.table(spec.prices)
        ...     first = table.required(0, table.column("price"))
        ...     return agjax.from_function(lambda p: {"revenue": 2 * p["price"]}, {"price": first})
    """

    @property
    def parameters(self) -> Mapping[str, Any]:
        """The table [parameters]. It is applied to the model once that is built."""

    @property
    def mentioned(self) -> Sequence[str]:
        """Every name or pattern that is overridden or drawn, so that a feature is built in only where it is used."""

    def table(self, reference: TableReference, expected: Iterable[str] = ()) -> Table:
        """Read a table whose path is relative to the file. `expected` are likely headers."""

    def series(self, reference: TableReference, expected: Iterable[str] = (), sets: Collection[str] = ()) -> Table:
        """Read series in any layout, as a row for each period and a column for each. `sets` may head their members."""

    def accounts(self, reference: TableReference, expected: Iterable[str] = ()) -> Table:
        """Read a table of accounts, as a column of names, a column of descriptions, and then numbers."""

    def line_of(self, passage: str) -> int:
        """The line of the file on which a passage starts, for messages."""


class Plotter(Protocol):
    """What a family draws its picture with, so that it looks like the rest of a report.

    Example:
        >>> def picture(model, scenarios, plotter: agjax.Plotter):
        ...     return "Revenue", plotter.bars(plotter.run(model, scenarios, of="revenue"), unit="$")
    """

    grey: str

    def run(self, model: Model, scenario: str | Sequence[str] | None, of: Patterns | None = None) -> "pd.DataFrame":
        """The table that `agjax.run` gives."""

    def paths(
        self, model: Model, of: Patterns, scenario: str | Sequence[str] | None = None, *, changes: bool = False
    ) -> "Figure":
        """A panel for each result, with a line for each scenario. With `changes`, they are from its baseline."""

    def bars(self, frame: "pd.DataFrame", unit: str, title: str = "") -> "Figure":
        """Horizontal bars from rows of scenario, variable and value."""

    def panels(self, count: int, columns: int = 2, height: float = 2.7, **options: Any) -> "tuple[Figure, list[Axes]]":
        """An empty figure with `count` panels, each `height` inches tall."""

    def over_time(self, axes: "Axes", periods: Sequence[str], title: str, unit: str) -> "np.ndarray":
        """Label a panel with periods, and return their places on it."""

    def legend(self, figure: "Figure", entries: "dict[str, Artist]") -> None:
        """Add a key above the panels."""

    def text(self, label: object, width: int = 0) -> str:
        """A user's text as a label, wrapped at `width` characters, and never read as a formula."""

    def label(self, name: str) -> str:
        """What a reader sees for a result."""

    def part_label(self, part: str) -> str:
        """The same for a part of a name, such as a market or a region."""

    def scenario_label(self, name: str) -> str:
        """The same for a scenario."""

    def colour(self, number: int) -> str:
        """One of the colours that tell lines apart."""


class Illustration(NamedTuple):
    """A family's picture for the report."""

    title: str
    figure: "Figure"


def _headline(model: Model) -> Sequence[str]:
    return model.legend.headline


def _is_telling(name: str) -> bool:
    return True


@dataclass(frozen=True)
class Family(Generic[SpecT]):
    """All that agjax needs to know about one `kind` of model file.

    Args:
        kind: The file's `kind`, and the name of the entry point.
        spec: The keys that such a file has, beside those that every kind has.
        build: Given a checked spec and a `ModelFile`, returns the model. `from_function` is the simplest way. The
            file's scenarios join any that the model has. Its distributions are used if the file has none.
        starter: The path of a small commented model file, for `agjax new`.
        picture: Given a model, some scenarios and a `Plotter`, returns a title and a matplotlib figure for the
            report, or None.
        welfare: Given a model, returns the names of the results that say who gains. By default they are its headline
            results. Where they are not zero in the base, the chart of gains shows their changes from it.
        is_telling: Given a headline result's name, says whether to feature it, with its uncertainty, in a report.
        draft: Given a reference to a user's table and a `ModelFile`, returns the text of a model file for that table,
            for `agjax new KIND --from TABLE`.

    Example:
        >>> class Orchard(agjax.Spec):
        ...     trees: float
        >>> def build(spec, file):
        ...     return agjax.from_function(lambda p: {"crop": spec.trees * p["per_tree"]}, {"per_tree": 40.0})
        >>> agjax.Family("orchard", Orchard, build).kind
        'orchard'
    """

    kind: str
    spec: type[SpecT]
    build: Callable[[SpecT, ModelFile], Model]
    starter: Path | None = None
    picture: Callable[[Any, list[str], Plotter], "tuple[str, Figure] | None"] | None = None
    welfare: Callable[[Any], Sequence[str]] = _headline
    is_telling: Callable[[str], bool] = _is_telling
    draft: Callable[[dict[str, str], ModelFile], str] | None = None

    def __post_init__(self) -> None:
        if self.starter is not None and not isinstance(self.starter, Path):
            raise InputError(f'the starter of the kind "{self.kind}" must be a pathlib.Path, not {self.starter!r}.')
        for name in ("build", "picture", "welfare", "is_telling", "draft"):
            given = getattr(self, name)
            if not callable(given) and not (name in ("picture", "draft") and given is None):
                raise InputError(f'the {name} of the kind "{self.kind}" must be a function. See help(agjax.Family).')
