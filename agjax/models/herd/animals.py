"""The types of animal in a herd: their ages, what they give, and how newborns are shared among them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from jaxtyping import Bool, Float, Int

from agjax.core.errors import InputError, choose, located
from agjax.core.proportions import SHARE
from agjax.core.static import Static
from agjax.models.herd.spec import AnimalType, HerdSpec

NO_YIELD = -1  # in place of a row among the yields. It picks a zero that is put after them.


@dataclass(frozen=True, eq=False, repr=False)
class Animals(Static):
    """All types are followed for the same number of `ages`. One whose oldest may stay repeats its last listed age."""

    types: Sequence[str]
    breeder: int  # the type that breeds
    lag: int  # periods from a mating to the newborn's entry at age 1
    listed_ages: Sequence[int]  # how many ages the file lists for each type
    stays: Bool[np.ndarray, " type"]  # whether it may be kept past those
    exists: Bool[np.ndarray, "type age"]  # whether it can reach an age
    age_row: Int[np.ndarray, "type age"]  # each age's place among `age_labels`
    yield_labels: Sequence[str]  # TYPE.PRODUCT.AGE
    yield_row: Int[np.ndarray, "type age product"]  # each yield's place among those, or NO_YIELD
    meat_of: Float[np.ndarray, "type product"]  # one for the product that a type's carcass is, and otherwise zero
    moves: Float[np.ndarray, "move type"]  # -1 for the type that a newborn leaves, and +1 for the one that it joins

    @property
    def ages(self) -> int:
        return self.exists.shape[1]

    @property
    def age_labels(self) -> list[str]:
        """TYPE.AGE for each age that the file lists."""
        counts = zip(self.types, self.listed_ages, strict=True)
        return [f"{name}.{age}" for name, count in counts for age in range(1, count + 1)]

    @property
    def is_breeder(self) -> Bool[np.ndarray, " type"]:
        return np.arange(len(self.types)) == self.breeder

    @property
    def is_meat(self) -> Bool[np.ndarray, " product"]:
        return self.meat_of.sum(axis=0) > 0

    @property
    def is_from_live(self) -> Bool[np.ndarray, " product"]:
        """Which products some live animal gives."""
        return (self.yield_row != NO_YIELD).any(axis=(0, 1))


def by_age(animal: AnimalType, values: Sequence[float], where: str) -> Float[np.ndarray, " age"]:
    """One of a type's lists, with a single value spread over all its ages."""
    ages = len(animal.weight)
    if len(values) not in (1, ages):
        raise InputError(f"{where}: it has {len(values)} ages but weight has {ages}. Give one value, or one for each.")
    return np.broadcast_to(np.array(values, float), ages)


def followed_ages(spec: HerdSpec) -> int:
    """The longest list of ages, and the extra ones if any type may stay."""
    longest = max(len(animal.weight) for animal in spec.types.values())
    any_stays = any(animal.oldest == "stay" for animal in spec.types.values())
    return longest + spec.extra_ages * any_stays


def check_types(spec: HerdSpec) -> None:
    """Refuse types that cannot make a herd, or that do not match the products."""
    breeders = [animal for animal in spec.types.values() if animal.fecundity is not None]
    if len(breeders) != 1 or len(spec.types) < 2:
        raise InputError("types: give exactly one type a fecundity, and have at least one other that is fattened.")
    if spec.female_share >= 1:
        raise InputError(f"female_share: it must be below 1. {SHARE.remedy(spec.female_share)}")

    given = set()
    for name, animal in spec.types.items():
        with located(f"types.{name}"):
            given.add(choose("product", animal.product, spec.products))
            if not any(animal.weight):
                raise InputError("weight needs a value above zero for some age.")
        with located(f"types.{name}.yields"):
            given |= {choose("product", product, spec.products) for product in animal.yields}
    for product in spec.products:
        if product not in given:
            raise InputError(
                f"products.{product}: no type yields it. Remove it, or name it as a type's product or in its yields."
            )


def _moves(type_count: int, *, breeder: int, fattened: int) -> Float[np.ndarray, "move type"]:
    """A female may be fattened and not kept to breed. A fattened newborn may join any further type."""
    one = np.eye(type_count)
    moves = []
    for other in range(type_count):
        if other == breeder:
            moves.append(one[fattened] - one[breeder])
        elif other != fattened:
            moves.append(one[other] - one[fattened])
    return np.array(moves)


def _yield_places(
    spec: HerdSpec, listed_age: Int[np.ndarray, "type age"]
) -> tuple[list[str], Int[np.ndarray, "type age product"]]:
    """The label of each yield that the file gives, and the place of each age's yield among them."""
    products = list(spec.products)
    labels: list[str] = []
    rows = np.full((*listed_age.shape, len(products)), NO_YIELD)
    for number, (name, animal) in enumerate(spec.types.items()):
        for product in animal.yields:
            rows[number, :, products.index(product)] = len(labels) + listed_age[number]
            labels += [f"{name}.{product}.{age}" for age in range(1, len(animal.weight) + 1)]
    return labels, rows


def _first_fattened(breeder: int) -> int:
    """The first other type, which the males are born into."""
    return 1 if breeder == 0 else 0


def birth_shares(animals: Animals, female_share: float) -> Float[np.ndarray, " type"]:
    shares = np.zeros(len(animals.types))
    shares[animals.breeder] = female_share
    shares[_first_fattened(animals.breeder)] = 1 - female_share
    return shares


def build_animals(spec: HerdSpec) -> Animals:
    """From types that `check_types` has passed."""
    types = list(spec.types.values())
    breeder = [animal.fecundity is not None for animal in types].index(True)
    listed = np.array([len(animal.weight) for animal in types])
    stays = np.array([animal.oldest == "stay" for animal in types])
    age = np.arange(followed_ages(spec))
    listed_age = np.minimum(age, listed[:, None] - 1)
    first_row = np.cumsum(listed) - listed
    yield_labels, yield_row = _yield_places(spec, listed_age)
    return Animals(
        types=tuple(spec.types),
        breeder=breeder,
        lag=spec.birth_lag,
        listed_ages=tuple(listed.tolist()),
        stays=stays,
        exists=stays[:, None] | (age < listed[:, None]),
        age_row=first_row[:, None] + listed_age,
        yield_labels=tuple(yield_labels),
        yield_row=yield_row,
        meat_of=np.array([[animal.product == product for product in spec.products] for animal in types], float),
        moves=_moves(len(types), breeder=breeder, fattened=_first_fattened(breeder)),
    )
