"""The elementary operations of which every formula is made. A test is 1 if it holds, and 0 if not."""

from collections.abc import Callable
from dataclasses import dataclass
from types import ModuleType

import numpy as np

from agjax.core.arrays import Array


@dataclass(frozen=True, eq=False, repr=False)
class Operation:
    """`value` takes NumPy or jax.numpy, and then the operands, of which there are at most three."""

    name: str
    operands: int
    value: Callable[..., Array]

    def __repr__(self) -> str:
        return self.name


def _times(xp: ModuleType, a: Array, b: Array) -> Array:
    return xp.where((a == 0) | (b == 0), 0.0, a * b)


def _where(xp: ModuleType, test: Array, if_true: Array, if_false: Array) -> Array:
    return xp.where(xp.isnan(test), np.nan, xp.where(test != 0, if_true, if_false))


def _unless_missing(xp: ModuleType, value: Array, a: Array, b: Array) -> Array:
    return xp.where(xp.isnan(a) | xp.isnan(b), np.nan, value)


ADD = Operation("add", 2, lambda xp, a, b: a + b)
SUBTRACT = Operation("subtract", 2, lambda xp, a, b: a - b)
NEGATE = Operation("negate", 1, lambda xp, a: -a)
MULTIPLY = Operation("multiply", 2, lambda xp, a, b: a * b)
DIVIDE = Operation("divide", 2, lambda xp, a, b: xp.where(b == 0, np.nan, xp.divide(a, b)))
POWER = Operation("power", 2, lambda xp, a, b: xp.power(a, b))
EXP = Operation("exp", 1, lambda xp, a: xp.exp(a))
LOG = Operation("log", 1, lambda xp, a: xp.where(a > 0, xp.log(a), np.nan))
SQRT = Operation("sqrt", 1, lambda xp, a: xp.sqrt(a))
SIGMOID = Operation("sigmoid", 1, lambda xp, a: 1 / (1 + xp.exp(-a)))
ABS = Operation("abs", 1, lambda xp, a: xp.abs(a))
MINIMUM = Operation("minimum", 2, lambda xp, a, b: xp.minimum(a, b))
MAXIMUM = Operation("maximum", 2, lambda xp, a, b: xp.maximum(a, b))

# A product that is zero if either factor is, even where the other is infinite or NaN. The chain rule uses it, so
# that neither a branch not taken nor the infinite slope of (0 * x) ^ 0.3 can spoil a derivative.
TIMES = Operation("times", 2, _times)

# A comparison with NaN does not hold.
LESS = Operation("less", 2, lambda xp, a, b: xp.where(a < b, 1.0, 0.0))
AT_MOST = Operation("at_most", 2, lambda xp, a, b: xp.where(a <= b, 1.0, 0.0))
EQUAL = Operation("equal", 2, lambda xp, a, b: xp.where(a == b, 1.0, 0.0))

WHERE = Operation("where", 3, _where)
UNLESS_MISSING = Operation("unless_missing", 3, _unless_missing)
FINITE_OR = Operation("finite_or", 2, lambda xp, a, b: xp.where(xp.isfinite(a), a, b))
FINITE_SIZE = Operation("finite_size", 1, lambda xp, a: xp.where(xp.isfinite(a), xp.abs(a), 0.0))
COPY = Operation("copy", 1, lambda xp, a: a)  # which no derivative passes through

BY_NAME = {value.name: value for value in list(globals().values()) if isinstance(value, Operation)}

# One instruction that does the work of two, by the operation and that of its second operand.
COMBINED = {
    (ADD, MULTIPLY): Operation("add_product", 3, lambda xp, a, b, c: a + b * c),
    (SUBTRACT, MULTIPLY): Operation("subtract_product", 3, lambda xp, a, b, c: a - b * c),
    (ADD, TIMES): Operation("add_times", 3, lambda xp, a, b, c: a + _times(xp, b, c)),
    (SUBTRACT, TIMES): Operation("subtract_times", 3, lambda xp, a, b, c: a - _times(xp, b, c)),
    (ADD, FINITE_SIZE): Operation("add_size", 2, lambda xp, a, b: a + FINITE_SIZE.value(xp, b)),
}
