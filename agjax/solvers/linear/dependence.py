"""Which cells of a function's Jacobian can be non-zero, read once from its traced operations.

The walk is over the derivative v -> J(x) v, so it follows custom derivative rules, and meets only operations that are
linear in v. Each array carries a Boolean matrix, which says for each of its elements which elements of v can reach it.
This is the propagation of index domains in Griewank and Walther (2008), Evaluating Derivatives.

The pattern may have too many cells, but never too few. Whatever is traced, x included, may take any value. Both sides
of a `where` count, and an operation without a rule here joins each of its inputs to each of its outputs.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import JaxprEqn
from jaxtyping import Bool, Int
from scipy import sparse

from agjax.core.arrays import Array, is_traced
from agjax.solvers.linear.pattern import Pattern
from agjax.solvers.traces import apply, walk

_MOST_LINKS = 20_000_000  # for one array; beyond this the walk would take gigabytes

_ELEMENTWISE = {"add", "add_any", "sub", "neg", "mul", "div", "select_n", "convert_element_type", "copy"}

# Operations that only move elements, and how many of their first inputs are moved. The others are indices.
_ALL = None
_MOVED_INPUTS = {
    "broadcast_in_dim": 1,
    "concatenate": _ALL,
    "dynamic_slice": 1,
    "dynamic_update_slice": 2,
    "gather": 1,
    "pad": 2,
    "reshape": 1,
    "rev": 1,
    "slice": 1,
    "split": 1,
    "squeeze": 1,
    "stack": _ALL,
    "tile": 1,
    "transpose": 1,
    "unstack": 1,
}
_SCATTERS = {"scatter", "scatter-add", "scatter-sub"}


class _TooDenseError(Exception):
    """An array depends on too much for a pattern to be worth finding."""


class _Node(NamedTuple):
    """What is known of one array in the trace."""

    shape: tuple[int, ...]
    reach: sparse.csr_array | None = None  # by element and unknown; None if v does not reach the array
    constant: Any = None  # its value, if nothing traced reaches it

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def places(self) -> Int[np.ndarray, "..."]:
        """The flat position of each element."""
        return np.arange(self.size).reshape(self.shape)

    def may_be_non_zero(self) -> Bool[np.ndarray, "..."]:
        return np.ones(self.shape, bool) if self.constant is None else np.asarray(self.constant).astype(bool)


class _Links(NamedTuple):
    """Pairs of flat positions: each of `sources` in an input reaches the matching one of `targets` in an output."""

    node: _Node
    targets: Any
    sources: Any


def _check_count(links: int) -> None:
    if links > _MOST_LINKS:
        raise _TooDenseError


def _carried(links: _Links, size: int) -> sparse.csr_array:
    """The reach that these links give to an output with `size` elements."""
    assert links.node.reach is not None
    targets, sources = (part.ravel() for part in np.broadcast_arrays(links.targets, links.sources))
    reached = np.diff(links.node.reach.indptr)
    _check_count(int(reached[sources].sum()))
    joins = sparse.csr_array((np.ones(len(targets), bool), (targets, sources)), shape=(size, links.node.size))
    return joins @ links.node.reach


def _union(all_links: Sequence[_Links], size: int) -> sparse.csr_array | None:
    parts = [_carried(links, size) for links in all_links if links.node.reach is not None]
    return sum(parts[1:], parts[0]) if parts else None


def _everything(inputs: Sequence[_Node], output: _Node) -> list[_Links]:
    """Each element of the output depends on all that reaches any input."""
    pooled = _union([_Links(node, targets=0, sources=node.places) for node in inputs], 1)
    return [_Links(_Node((), pooled), targets=output.places, sources=0)]


def _elementwise(equation: JaxprEqn, inputs: Sequence[_Node], output: _Node) -> list[_Links]:
    """Each element depends on the same element of each input, unless it is multiplied by a constant zero."""
    kept = np.ones(output.shape, bool)
    if equation.primitive.name == "mul":
        kept = kept & inputs[0].may_be_non_zero() & inputs[1].may_be_non_zero()
    return [_Links(node, output.places[kept], np.broadcast_to(node.places, output.shape)[kept]) for node in inputs]


def _summed(equation: JaxprEqn, node: _Node, output: _Node) -> list[_Links]:
    return [_Links(node, targets=np.expand_dims(output.places, tuple(equation.params["axes"])), sources=node.places)]


def _accumulated(equation: JaxprEqn, node: _Node) -> list[_Links]:
    """A running sum depends on the elements up to its own."""
    lines = np.moveaxis(node.places, equation.params["axis"], -1)
    lines = lines[..., ::-1] if equation.params["reverse"] else lines
    _check_count(node.size * lines.shape[-1] // 2)
    later, earlier = np.tril_indices(lines.shape[-1])
    return [_Links(node, targets=lines[..., later], sources=lines[..., earlier])]


def _product(equation: JaxprEqn, inputs: Sequence[_Node], output: _Node) -> list[_Links]:
    """C[b, i, j] = sum_k A[b, i, k] B[b, j, k] depends on an element of A wherever its partner in B may be non-zero."""
    contracted, batched = equation.params["dimension_numbers"]

    def grouped(side: int, array: np.ndarray) -> np.ndarray:
        """One input's axes, merged into (b, i, k)."""
        free = [axis for axis in range(array.ndim) if axis not in (*batched[side], *contracted[side])]
        groups = (batched[side], free, contracted[side])
        lengths = [math.prod(array.shape[axis] for axis in group) for group in groups]
        return array.transpose([axis for group in groups for axis in group]).reshape(lengths)

    def links_of(side: int) -> _Links:
        own = grouped(side, inputs[side].places)
        partner = grouped(1 - side, inputs[1 - side].may_be_non_zero())
        _check_count(int(partner.sum()) * own.shape[1])
        batch, other, inner = np.nonzero(partner)
        if side == 0:
            targets = output.places.reshape(len(own), own.shape[1], partner.shape[1])[batch, :, other]
        else:
            targets = output.places.reshape(len(own), partner.shape[1], own.shape[1])[batch, other, :]
        return _Links(inputs[side], targets=targets, sources=own[batch, :, inner])

    return [links_of(side) for side in (0, 1) if inputs[side].reach is not None]


def _values(nodes: Sequence[_Node]) -> list[Any]:
    return [node.constant for node in nodes]


def _are_constant(nodes: Sequence[_Node]) -> bool:
    return all(node.constant is not None for node in nodes)


def _moved(equation: JaxprEqn, moved: Sequence[_Node], indices: Sequence[_Node]) -> list[list[_Links]]:
    """Move labels in place of the elements, and see where each lands. A cell that is filled in gets no label."""
    firsts = np.cumsum([1] + [node.size for node in moved])[:-1]
    labels = [(first + node.places).astype(float) for first, node in zip(firsts, moved, strict=True)]
    if "fill_value" in equation.params:
        equation = equation.replace(params=equation.params | {"fill_value": 0})

    def links_from(node: _Node, sources: np.ndarray) -> _Links:
        is_own = (sources >= 0) & (sources < node.size)
        return _Links(node, targets=np.flatnonzero(is_own), sources=sources[is_own])

    landed = [np.asarray(output).astype(int).ravel() for output in apply(equation, labels + _values(indices))]
    return [[links_from(node, found - first) for first, node in zip(firsts, moved, strict=True)] for found in landed]


def _scattered(equation: JaxprEqn, inputs: Sequence[_Node], output: _Node) -> list[_Links]:
    """An element depends on the one that it replaces and on each update sent to it.

    The transpose of adding updates is a gather, which fetches to each update the label of its target.
    """
    operand, indices, updates = inputs
    where = {name: equation.params[name] for name in ("dimension_numbers", "mode")}

    def added(values: Array) -> Array:
        return jax.lax.scatter_add(jnp.zeros(output.shape), indices.constant, values, **where)

    (labels,) = jax.linear_transpose(added, np.zeros(updates.shape))(output.places + 1.0)
    targets = np.asarray(labels).astype(int) - 1
    lands = targets >= 0
    return [_Links(operand, output.places, operand.places), _Links(updates, targets[lands], updates.places[lands])]


def _links(equation: JaxprEqn, inputs: Sequence[_Node], outputs: Sequence[_Node]) -> list[list[_Links]]:
    """The links into each output of one operation."""
    name = equation.primitive.name
    if name in _ELEMENTWISE:
        return [_elementwise(equation, inputs, outputs[0])]
    if name == "reduce_sum":
        return [_summed(equation, inputs[0], outputs[0])]
    if name == "cumsum":
        return [_accumulated(equation, inputs[0])]
    if name == "dot_general":
        return [_product(equation, inputs, outputs[0])]
    if name in _SCATTERS and _are_constant(inputs[1:2]):
        return [_scattered(equation, inputs, outputs[0])]
    if name in _MOVED_INPUTS:
        count = _MOVED_INPUTS[name] or len(inputs)
        if _are_constant(inputs[count:]):
            return _moved(equation, inputs[:count], inputs[count:])
    return [_everything(inputs, output) for output in outputs]


def _outputs(equation: JaxprEqn, inputs: Sequence[_Node]) -> list[_Node]:
    """What is known of one operation's outputs."""
    outputs = [_Node(getattr(variable.aval, "shape", ())) for variable in equation.outvars]
    if _are_constant(inputs) and not equation.effects:
        return [_given(value) for value in apply(equation, _values(inputs))]
    if all(node.reach is None for node in inputs):
        return outputs
    all_links = _links(equation, inputs, outputs)
    return [node._replace(reach=_union(links, node.size)) for node, links in zip(outputs, all_links, strict=True)]


def _given(value: Any) -> _Node:
    return _Node(np.shape(value), constant=None if is_traced(value) else value)


def jacobian_pattern(f: Callable[[Array], Array], size: int) -> Pattern | None:
    """The diagonal, and each cell where the Jacobian of `f` may be non-zero. None if there are too many to list."""
    vector = jax.ShapeDtypeStruct((size,), float)
    trace = jax.make_jaxpr(lambda x, v: jax.jvp(f, (x,), (v,))[1])(vector, vector)
    identity = sparse.eye_array(size, dtype=bool, format="csr")
    try:
        with jax.core.eval_context():
            (slopes,) = walk(trace, [_Node((size,)), _Node((size,), reach=identity)], given=_given, rule=_outputs)
    except _TooDenseError:
        return None
    rows, cols = (identity if slopes.reach is None else identity + slopes.reach).nonzero()
    return Pattern.of(size, rows.astype(int), cols.astype(int))[0]
