"""The size of the terms that make up each value of a function, which sets how far rounding can move it.

exp(x) - 1 is made of terms of size one, however small x and the result are. Neither its value nor its slope shows
this, so we follow the function's traced operations. Each result w = g(u, v) has the size

    s(w) = max(|w|, |dg/du| s(u) + |dg/dv| s(v)).

This is a running error analysis, without its factor of the machine's precision. See Higham (2002), Accuracy and
Stability of Numerical Algorithms, chapter 3. Inside a loop, a branch or a function with its own derivative, only the
slopes are seen. So a size may be too small, which makes a test that uses it stricter.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax.extend.core import JaxprEqn

from agjax.solvers.newton import Function, Vector
from agjax.solvers.traces import apply, walk

UNDERFLOWED = 1e-200  # a size that is positive but below this marks terms that have underflowed
_LEAST_SIZE = 1e-250
_NEVER_ZERO = {"exp", "exp2", "logistic", "erfc"}


class _Term(NamedTuple):
    value: Any
    size: Any = None  # None if the unknowns do not reach it


def _is_real(value: Any) -> bool:
    return jnp.issubdtype(value.dtype, jnp.floating)


def _carried(equation: JaxprEqn, inputs: Sequence[_Term], group: Sequence[int]) -> list[Any]:
    """The change in each output if the inputs in this group move by their sizes."""
    values = [term.value for term in inputs]
    if equation.primitive.name == "dot_general":  # or the terms of its sums would cancel
        values = [jnp.abs(value) for value in values]

    def outputs(*moved: Any) -> list[Any]:
        replaced = dict(zip(group, moved, strict=True))
        return apply(equation, [replaced.get(place, value) for place, value in enumerate(values)])

    return jax.jvp(outputs, [values[place] for place in group], [inputs[place].size for place in group])[1]


def _outputs(equation: JaxprEqn, inputs: Sequence[_Term]) -> list[_Term]:
    values = apply(equation, [term.value for term in inputs])
    varying = [place for place, term in enumerate(inputs) if term.size is not None]
    if not varying or not any(map(_is_real, values)):
        return [_Term(value) for value in values]

    # Two inputs may cancel, so they move in turn. More are mostly being joined into one array.
    groups = [[place] for place in varying] if len(varying) == 2 else [varying]
    changes = [_carried(equation, inputs, group) for group in groups]
    least = _LEAST_SIZE if equation.primitive.name in _NEVER_ZERO else 0.0

    def sized(value: Any, *parts: Any) -> _Term:
        if not _is_real(value):
            return _Term(value)
        return _Term(value, size=jnp.fmax(jnp.abs(value) + least, sum(map(jnp.abs, parts))))

    return list(map(sized, values, *changes))


def term_sizes(f: Function, x: Vector) -> Vector:
    """The size of the terms in each value of f(x), or zero where it is not finite."""
    (result,) = walk(jax.make_jaxpr(f)(x), [_Term(x, size=jnp.abs(x))], given=_Term, rule=_outputs)
    sizes = jnp.abs(result.value) if result.size is None else result.size
    return jnp.where(jnp.isfinite(sizes), sizes, 0.0)
