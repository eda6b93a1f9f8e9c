"""What a user writes to describe a herd and its markets."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from agjax.core.spec import Count, Label, NotNegative, Number, Positive, Spec

ByAge = Annotated[
    list[NotNegative], BeforeValidator(lambda x: list(x) if hasattr(x, "__len__") and x != str(x) else [x])
]


class AnimalType(Spec):
    product: str
    weight: ByAge
    feed: ByAge
    mortality: ByAge = [0.0]
    fecundity: ByAge | None = None
    slaughter_cost: NotNegative = 0.0
    slaughter_age: Count | None = None
    oldest: Literal["stay", "sold"] = "stay"


class Product(Spec):
    price: Positive


class Zone(Spec):
    share: Positive = 1.0


class Market(Spec):
    quantity: dict[str, Any]
    elasticity: Number
    transport: NotNegative = 0.0
    domestic: bool = False


class Closure(Spec):
    markets: list[str]
    zones: list[str] = ["*"]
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
