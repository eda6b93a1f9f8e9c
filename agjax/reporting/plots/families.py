"""All that reporting asks of a model's family, and the plots that only one family can draw.

A family draws with the plotter that is lent to it here. Each is imported only when its own plot is called for.
"""

from typing import TypeVar

import pandas as pd
from matplotlib.figure import Figure

from agjax.analysis.frames import Scenarios, labels_of
from agjax.core.errors import InputError
from agjax.core.family import Illustration, Plotter
from agjax.core.model import Model
from agjax.core.names import Patterns
from agjax.reporting.plots import canvas, results
from agjax.reporting.subject import Subject, family_of

ModelT = TypeVar("ModelT", bound=Model)


class _HousePlotter:
    """The tools of `canvas` and `results`, in the form that `Plotter` describes. It solves each scenario once."""

    grey = canvas.GREY
    panels = staticmethod(canvas.panels)
    over_time = staticmethod(canvas.over_time)
    legend = staticmethod(canvas.legend)
    text = staticmethod(canvas.text)
    colour = staticmethod(canvas.colour)

    def __init__(self, subject: Subject) -> None:
        self._subject = subject

    def _about(self, model: Model, scenario: Scenarios) -> Subject:
        return self._subject if model is self._subject.model else Subject(model, scenario)

    def run(self, model: Model, scenario: Scenarios, of: Patterns | None = None) -> pd.DataFrame:
        return self._about(model, scenario).table(scenario, of)

    def paths(self, model: Model, of: Patterns, scenario: Scenarios = None, *, changes: bool = False) -> Figure:
        draw = results.paths_of_changes if changes else results.paths_of_levels
        return draw(self._about(model, scenario), of, list(model.pick_scenarios(scenario)))

    def bars(self, frame: pd.DataFrame, unit: str, title: str = "") -> Figure:
        return results.bars(self._subject.wording, frame, unit, title)

    def label(self, name: str) -> str:
        return self._subject.wording.result(name)

    def part_label(self, part: str) -> str:
        return labels_of(self._subject.model).of_parts(part)

    def scenario_label(self, name: str) -> str:
        return self._subject.wording.scenario(name)


def _plotter(model: Model, scenario: Scenarios) -> Plotter:
    return _HousePlotter(Subject(model, scenario))


def illustration(subject: Subject, scenarios: list[str]) -> Illustration | None:
    """The family's picture for a report, if it has one."""
    its_family = family_of(subject.model)
    if its_family is None or its_family.picture is None:
        return None
    drawn = its_family.picture(subject.model, scenarios, _HousePlotter(subject))
    if drawn is not None and not isinstance(drawn, tuple):
        raise InputError(
            f'the picture of the kind "{its_family.kind}" must return a title and a figure. Tell its authors.'
        )
    return None if drawn is None else Illustration(*drawn)


def _of_kind(model: Model, wanted: type[ModelT]) -> ModelT:
    """The model, which must be of the family that a plot is for."""
    if not isinstance(model, wanted):
        raise InputError(f'this plot is for a model of kind "{wanted._kind}", not "{model.kind}".')
    return model


def value_chain(model: Model, scenario: str | None = None) -> Figure:
    """Draw a value chain: its markets and sectors, joined by flows that are wider the more they are worth.

    Args:
        model: A model of kind "edm".
        scenario: The scenario whose price changes are shown. By default, the model's first.

    Returns:
        A diagram in which goods flow from left to right. Each market has its base value and its price change,
        and is blue if the price rises and orange if it falls.

    Example:
        >>> agjax.plot.value_chain(agjax.load("wa-grains")).savefig("chain.png")
    """
    from agjax.models.edm import picture
    from agjax.models.edm.model import EdmModel

    return picture.value_chain(_of_kind(model, EdmModel), _plotter(model, scenario or model.scenarios[0]), scenario)


def herd(model: Model, scenario: Scenarios = None, zone: str | None = None) -> Figure:
    """Plot herds and producers' prices over time, in one zone.

    Args:
        model: A model of kind "herd".
        scenario: One scenario, several, or by default all.
        zone: The zone to show. By default, the one that sells the largest quantity.

    Returns:
        A figure with a panel for each herd and price, and a line for each scenario.

    Example:
        >>> lamb = {"product": "meat", "weight": [20, 26], "feed": 30}
        >>> ewe = {"product": "meat", "weight": [16, 22, 24], "feed": 40, "fecundity": [0, 1.4, 1.4], "oldest": "sold"}
        >>> model = agjax.build(
        ...     "herd",
        ...     periods=20,
        ...     periods_per_year=1,
        ...     discount_rate=0.06,
        ...     birth_lag=1,
        ...     types={"lamb": lamb, "ewe": ewe},
        ...     products={"meat": {"price": 3.13}},
        ...     markets={"home": {"domestic": True, "quantity": {"meat": 100}, "elasticity": -0.8}},
        ...     scenarios={"drought": {"feed_shift.all.1": 0.3}},
        ... )
        >>> agjax.plot.herd(model).savefig("flock.png")
    """
    from agjax.models.herd import picture
    from agjax.models.herd.model import HerdModel

    return picture.herds_and_prices(_of_kind(model, HerdModel), _plotter(model, scenario), scenario=scenario, zone=zone)


def parity_band(model: Model, scenario: Scenarios = None) -> Figure:
    """Plot each market's price against its import and export parities, and mark its regime in each period.

    Args:
        model: A model of kind "regimes". Its first four markets are shown.
        scenario: One scenario, several, or by default all.

    Returns:
        A figure with a row for each scenario, and a column for each market.

    Example:
        >>> grain = {"price": "price", "import_parity": "240", "export_parity": "160", "autarky": "net_exports = 0"}
        >>> model = agjax.build(
        ...     "regimes",
        ...     periods=[2025, 2027],
        ...     equations="net_exports = harvest - 1000 * (price / 200) ^ -0.4",
        ...     markets={"grain": grain},
        ...     series={"harvest": [800, 1000, 1200]},
        ...     history={"price": 200},
        ... )
        >>> agjax.plot.parity_band(model).savefig("band.png")
    """
    from agjax.models.regimes import picture
    from agjax.models.regimes.model import RegimesModel

    return picture.parity_band(_of_kind(model, RegimesModel), _plotter(model, scenario), scenario)


def regions(model: Model, measure: str = "gdp", scenario: Scenarios = None) -> Figure:
    """Plot how a result differs among regions, in the last year.

    Args:
        model: A model of kind "cge". If it has only one region, each industry's output is shown instead.
        measure: A result that every region has, such as "gdp" for gdp.REGION.
        scenario: One scenario, several, or by default all.

    Returns:
        A figure with a bar for each scenario and region, for up to 30 regions in which the result is largest.

    Example:
        >>> import pandas as pd
        >>> payments = pd.DataFrame(  # each column pays each row
        ...     [
        ...         ["farming", 0, 0, 60, 20, 30],
        ...         ["labour", 80, 0, 0, 0, 0],
        ...         ["homes", 0, 80, 0, 0, 0],
        ...         ["saving", 0, 0, 20, 0, 0],
        ...         ["world", 30, 0, 0, 0, 0],
        ...     ],
        ...     columns=["account", "farming", "labour", "homes", "saving", "world"],
        ... )
        >>> accounts = {"factors": ["labour"], "households": ["homes"], "investment": ["saving"], "foreign": ["world"]}
        >>> model = agjax.build(
        ...     "cge",
        ...     sam=payments,
        ...     accounts=accounts,
        ...     numeraire="cpi",
        ...     scenarios={"drought": {"productivity.farming": 0.9}},
        ... )
        >>> agjax.plot.regions(model).savefig("output.png")
    """
    from agjax.models.cge import picture
    from agjax.models.cge.model import CgeModel

    return picture.regions(_of_kind(model, CgeModel), _plotter(model, scenario), measure=measure, scenario=scenario)


def validation(model: Model, scenario: str = "base", of: Patterns = "*") -> Figure:
    """Plot simulated values against what happened. `agjax.validate` gives the same comparison in numbers.

    Args:
        model: A model of kind "equations" or "regimes", whose data hold actual values in the periods simulated.
        scenario: The scenario to simulate.
        of: Names or patterns of variables. Those with no actual values are left out.

    Returns:
        A figure with a panel for each variable: dots for the actual values, and a line for the simulation.

    Example:
        >>> import pandas as pd
        >>> data = pd.DataFrame({"year": [2001, 2002, 2003], "rain": [400, 550, 480], "harvest": [2.1, 2.7, 2.3]})
        >>> model = agjax.build("equations", data=data, periods=[2001, 2003], equations="harvest = 0.005 * rain")
        >>> agjax.plot.validation(model).savefig("fit.png")
    """
    from agjax.models.equations import picture
    from agjax.models.equations.estimation.validation import validate
    from agjax.models.equations.model import EquationsModel

    with_data = list(validate(model, scenario, of)["variable"])
    return picture.actual_and_simulated(_of_kind(model, EquationsModel), _plotter(model, scenario), scenario, with_data)
