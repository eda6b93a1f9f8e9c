"""What a family reports of a solve as numbers, and the words that go with them.

Compiled code cannot carry text. So a family raises each caveat under its `Flag` and each failure under its name,
and the `Legend` alone knows their numbers.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from types import MappingProxyType
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float, Int

from agjax.core.arrays import Array, Count, Scalar, Truth
from agjax.core.layout import Layout
from agjax.core.static import Static

NEVER = -1  # in place of the period in which a flag was raised, or in which a solve failed


@dataclass(frozen=True, order=True)
class Flag:
    """A caveat that a solve can raise. `{period}` in its message stands for the first period in which it was."""

    message: str
    rejects: bool = False  # whether the result is then invalid, and its draw left out of a summary
    derivatives: bool = False  # whether it is shown only where derivatives are used
    is_new: bool = False  # whether a released checkpoint may lack its count, so that it must come after the others

    def said(self, period: str) -> str:
        """The message for a period, which is empty in a model that has none."""
        return self.message.replace("{period}", period) if period else self.message.replace("in {period} ", "")


OUT_OF_RANGE = Flag("a parameter has the wrong sign or is outside its range", rejects=True)


@dataclass(frozen=True, eq=False, repr=False)
class Legend(Static):
    """The words that go with a family's numbers."""

    results: Layout
    # By name, what completes "no solution: ...": one message, or one for each equation or market that can be at fault.
    failures: Mapping[str, Sequence[str]] = field(default_factory=dict)
    flags: Sequence[Flag] = ()  # a new one goes last, since checkpoints count them in this order
    periods: Sequence[str] = ()
    headline: Sequence[str] = ("*",)  # the patterns for a short summary, the most telling first
    baseline: str | None = None  # the scenario that runs are set against
    basis: Sequence[str] = ()  # sentences that a reader of the results needs, such as a CGE's numeraire and closure

    @cached_property
    def failure_messages(self) -> tuple[str, ...]:
        """Every failure's message, by its code."""
        return tuple(message for messages in self.failures.values() for message in messages)

    def failure(self, name: str, member: Count | Int[Array, "..."] = 0) -> Count | Int[Array, "..."]:
        """The code for a failure, or for one `member` of it if it has several messages."""
        names = list(self.failures)
        earlier = names[: names.index(name)]
        return sum(len(self.failures[other]) for other in earlier) + member

    def kind_of_failure(self, code: int) -> tuple[str, int]:
        """The name and the member that `failure` gave this code."""
        for name, messages in self.failures.items():
            if code < len(messages):
                return name, code
            code -= len(messages)
        raise KeyError("there is no failure with this code")

    @property
    def all_flags(self) -> tuple[Flag, ...]:
        """The flag that core raises for every family, and then the family's own."""
        return (OUT_OF_RANGE, *self.flags)

    @property
    def rejecting(self) -> Bool[np.ndarray, " flag"]:
        return np.array([flag.rejects for flag in self.all_flags])

    def in_order(self, raised: Mapping[Flag, Array | Count]) -> Array:
        """An array with a row for each of `all_flags`, from the same things by flag."""
        if raised.keys() != set(self.all_flags):
            mismatched = [flag.message for flag in raised.keys() ^ set(self.all_flags)]
            raise KeyError(f"a family must report on just the flags in its legend, and differs in: {mismatched}")
        return jnp.stack(jnp.broadcast_arrays(*(raised[flag] for flag in self.all_flags)))


class Outcome(NamedTuple):
    """What a family's solver hands back. `Model.solve` turns it into a `Result`."""

    arrays: Mapping[str, Array]  # by block of results
    ok: Truth
    residual: Scalar = 0.0
    failure: Count = 0  # from `Legend.failure`
    period: Count = NEVER  # in which it failed
    flags: Mapping[Flag, Count] = MappingProxyType({})  # from `first_true` or `if_ever`
    iterations: Count = 0


class Outcomes(NamedTuple):
    """What a family hands back of many solves."""

    values: Float[Array, "result draw"]
    ok: Bool[Array, " draw"]
    flags: Mapping[Flag, Array]  # whether each was raised, by draw


def first_true(raised: Bool[Array, " period"]) -> Int[Array, ""]:
    """The first period in which something is so, or NEVER."""
    return jnp.where(raised.any(), raised.argmax(), NEVER)


def if_ever(raised: Bool[Array, "..."] | Truth) -> Int[Array, ""]:
    """A flag's entry in an `Outcome`, for a caveat that belongs to no one period."""
    return jnp.where(jnp.any(raised), 0, NEVER)
