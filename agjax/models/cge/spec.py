"""What a user writes to describe an economy."""

from typing import Any, Literal

from agjax.core.spec import Count, Label, NotNegative, Number, Positive, Spec


class Accounts(Spec):
    """Which rows and columns of the tables are what. Each entry lists names or patterns."""

    industries: list[str] = []
    commodities: list[str] = []
    factors: list[str]
    households: list[str]
    government: list[str] = []
    investment: list[str] = []
    inventories: list[str] = []
    foreign: list[str] = []
    tariffs: list[str] = []
    production_taxes: list[str] = []
    product_taxes: list[str] = []
    direct_taxes: list[str] = []
    enterprises: list[str] = []
    margins: list[str] = []  # on home sales and imports alike
    home_margins: list[str] = []
    import_margins: list[str] = []
    export_margins: list[str] = []
    exports: list[str] = []  # an account for one commodity's exports
    export_taxes: list[str] = []
    factor_taxes: list[str] = []

    @property
    def all_margins(self) -> list[str]:
        return [*self.margins, *self.home_margins, *self.import_margins, *self.export_margins]


class Nest(Spec):
    inputs: list[str]
    elasticity: NotNegative


class Feed(Spec):
    """A commodity that some industries use inside value added, as livestock use grain in place of land."""

    commodity: str
    industries: list[str]


class Factor(Spec):
    mobility: NotNegative | None = None
    migration: NotNegative = 0.0


class Water(Spec):
    factor: str
    land: str
    price: Positive
    weather_nest: str | None = None
    rain_share: dict[str, NotNegative] = {}
    rain_on_idle_land: Literal["lost", "kept"] = "lost"
    groups: dict[Label, list[str]] = {}
    unit: str = "GL"


class Dynamics(Spec):
    years: tuple[Any, Any]
    capital: list[str]
    depreciation: Positive = 0.05
    capital_growth: Number = 0.03
    interest_rate: NotNegative = 0.04
    discount_rate: Positive = 0.05
    growth: dict[str, Any] = {}


class Swap(Spec):
    free: str
    fix: str


class Forecast(Swap):
    value: Number | list[Number]


class CgeSpec(Spec):
    unit: str = ""
    sam: Any = None
    io_table: Any = None
    use: Any = None
    trade: Any = None
    supply: Any = None
    value_added: Any = None
    import_use: Any = None
    blank_is_zero: bool = False
    balance: bool = False
    aggregate: Any = None
    accounts: Accounts
    makes: dict[str, str] = {}
    belongs_to: dict[str, str] = {}
    numeraire: str
    paid_abroad: Literal["shares", "fixed"] | None = None
    chain_steps: Count = 4
    elasticities: dict[str, Any] = {}
    nests: dict[Label, Nest] = {}
    feeds: dict[Label, Feed] = {}
    factors: dict[str, Factor] = {}
    region_groups: dict[Label, list[str]] = {}
    industry_groups: dict[Label, list[str]] = {}
    water: Water | None = None
    dynamics: Dynamics | None = None
    swaps: list[Swap] = []
    forecasts: list[Forecast] = []
