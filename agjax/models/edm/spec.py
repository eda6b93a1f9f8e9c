"""What a user writes to describe a value chain."""

from typing import Annotated, Any

from pydantic import BeforeValidator

from agjax.core.names import flatten
from agjax.core.spec import Extended, Label, Number, Positive, Spec


def _flows(value: Any) -> Any:
    """`["a", "b"]` or `{ a = 450, b = "rest" }`, as amounts by market with None for "whatever is left"."""
    if isinstance(value, list | tuple) and all(isinstance(name, str) for name in value):
        if len(set(value)) < len(value):
            raise ValueError("a market is listed twice. List each once.")
        value = dict.fromkeys(value)
    if not isinstance(value, dict) or not value:
        raise ValueError('give a list of markets, such as ["cattle"], or values, such as { cattle = 450 }.')
    return {name: None if amount == "rest" else amount for name, amount in value.items()}


def _pairs(value: Any) -> Any:
    return flatten(value) if isinstance(value, dict) else {"default": value}


Flows = Annotated[dict[str, Positive | None], BeforeValidator(_flows)]
Pairs = Annotated[dict[str, Number], BeforeValidator(_pairs)]


class Market(Spec):
    value: Positive | None = None
    price: Positive | None = None
    quantity: Positive | None = None
    supply_elasticity: Extended | None = None
    demand_elasticity: Extended | None = None


class Sector(Spec):
    inputs: Flows
    outputs: Flows
    substitution: Pairs = {}
    transformation: Pairs = {}


class EdmSpec(Spec):
    unit: str = ""
    markets: dict[Label, Market]
    sectors: dict[Label, Sector] = {}
    groups: dict[Label, list[str]] = {}
