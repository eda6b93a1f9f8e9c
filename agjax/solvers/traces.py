"""Following the operations that JAX traces from a function, with a record of our own in place of each array."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from jax.extend.core import ClosedJaxpr, JaxprEqn, Literal

Record = TypeVar("Record")


def apply(equation: JaxprEqn, inputs: Sequence[Any]) -> list[Any]:
    """The outputs of one traced operation for these arrays."""
    outputs = equation.primitive.bind(*inputs, **equation.primitive.get_bind_params(equation.params))
    return list(outputs) if equation.primitive.multiple_results else [outputs]


def walk(
    trace: ClosedJaxpr,
    inputs: Sequence[Record],
    *,
    given: Callable[[Any], Record],
    rule: Callable[[JaxprEqn, Sequence[Record]], list[Record]],
) -> list[Record]:
    """The records of a trace's outputs. Functions under `jit` are followed too.

    Args:
        trace: The operations.
        inputs: A record for each of the trace's inputs.
        given: Makes the record of an array that the function closes over.
        rule: Makes the records of one operation's outputs from those of its inputs.
    """
    records = dict(zip(trace.jaxpr.invars, inputs, strict=True))
    records |= dict(zip(trace.jaxpr.constvars, map(given, trace.consts), strict=True))

    def read(variable: Any) -> Record:
        return given(variable.val) if isinstance(variable, Literal) else records[variable]

    for equation in trace.jaxpr.eqns:
        operands = [read(variable) for variable in equation.invars]
        if equation.primitive.name == "jit":
            outputs = walk(equation.params["jaxpr"], operands, given=given, rule=rule)
        else:
            outputs = rule(equation, operands)
        records |= dict(zip(equation.outvars, outputs, strict=True))
    return [read(variable) for variable in trace.jaxpr.outvars]
