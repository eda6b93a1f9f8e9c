"""What a user writes to describe a herd and its markets."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from agjax.core.spec import Count, Label, NotNegative, Number, Positive, Spec


def _as_list(value: Any) -> list[Any]:
    """A single number stands for a list of one."""
    is_sequence = hasattr(value, "__len__") and not isinstance(value, str | dict)
    return list(value) if is_sequence else [value]


ByAge = Annotated[list[NotNegative], BeforeValidator(_as_list)]


class AnimalType(Spec):
    product: str  # its meat
    weight: ByAge
    feed: ByAge
    mortality: ByAge = [0.0]
    fecundity: ByAge | None = None
    mating: list[NotNegative] | None = None  # factors on fecundity, by the season of the mating
    yields: dict[str, ByAge] = {}  # what a live animal gives in each period, by product
    slaughter_cost: NotNegative = 0.0
    slaughter_age: Count | None = None
    oldest: Literal["stay", "sold"] = "stay"


class ProductUnits(Spec):
    quantity: str | None = None
    price: str | None = None


class Product(Spec):
    price: Positive
    seasons: list[NotNegative] | None = None  # factors on what live animals yield
    units: ProductUnits = ProductUnits.model_construct()


class Zone(Spec):
    share: Positive = 1.0


class Imports(Spec):
    """Either an observed quantity and its elasticity of supply, or a price at which any amount is offered."""

    quantity: Positive | None = None
    elasticity: Positive | None = None
    price: Positive | None = None


class Market(Spec):
    quantity: dict[str, Any]
    elasticity: Number
    transport: NotNegative = 0.0
    domestic: bool = False
    seasons: list[NotNegative] | None = None  # factors on its size
    imports: dict[str, Imports] = {}


class Closure(Spec):
    markets: list[str]
    zones: list[str] = ["*"]
    products: list[str] = ["*"]
    pool: bool = False


class Units(Spec):
    money: str = ""
    animals: str = ""
    quantity: str = ""
    price: str = ""
    per_head: str = ""


class HerdSpec(Spec):
    periods: Count
    periods_per_year: Count
    discount_rate: Positive
    birth_lag: Count
    female_share: Positive = 0.5
    seasons: list[Label] = []
    extra_ages: Count = 2
    calibrate_costs: bool = False
    count_transport: bool = True
    units: Units = Units.model_construct()
    types: dict[Label, AnimalType]
    products: dict[Label, Product]
    zones: dict[Label, Zone] = {}
    markets: dict[Label, Market]
    closures: dict[Label, Closure] = {}
