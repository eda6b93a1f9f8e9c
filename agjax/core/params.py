"""Named parameters, and overrides of them."""

from collections.abc import Mapping, Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np

from agjax.core.errors import Finding, InputError
from agjax.core.labelled import Labelled, is_traced
from agjax.core.names import Block, Layout, Selection, flatten
from agjax.core.static import Array

CHANGES = ("level", "add", "percent")


def by_precedence(entries: Mapping[str, Any]) -> list[tuple[str, Any]]:
    """Patterns first and exact names last, so that a name wins over a pattern wherever it is written."""
    return sorted(entries.items(), key=lambda entry: "*" not in entry[0])


class Params(Labelled):
    """A model's parameters. They never change in place: `set` returns a new object."""

    @classmethod
    def build(cls, entries: Sequence[tuple[Block, Any]], dormant: Sequence[str] = ()) -> "Params":
        arrays = {b.key: np.broadcast_to(np.asarray(value, float), b.shape).copy() for b, value in entries}
        return cls(arrays, Layout("parameter", tuple(block for block, _ in entries), dormant))

    def set(self, overrides: Mapping[str, Any]) -> "Params":
        """New parameters with some replaced. Works under `jit`, `vmap` and `grad`.

        Keys are names or patterns. A value is a number, one number for each element matched, or
        `{"add": x}`, `{"percent": x}` or `{"level": x}`.
        """
        params = self
        for pattern, value in by_precedence(flatten(overrides, CHANGES)):
            chosen = self.layout.select(pattern)
            params = params.put(chosen, _changed(params, chosen, pattern, value))
        return params

    def put(self, selection: Selection, values: Array) -> "Params":
        """New parameters with the selected elements taken from a vector."""
        xp: Any = jnp if is_traced(self.arrays, values) else np
        columns = self.columns(selection, xp.asarray(values, float)[:, None], only_selected=True)
        changed = {key: column[..., 0] for key, column in columns.items()}
        return Params({**self.arrays, **changed}, self.layout)

    def columns(self, selection: Selection, values: Array, only_selected: bool = False) -> dict[str, Array]:
        """The arrays with a trailing axis of draws, from `values` of shape (selected, draws).

        Blocks that nothing is drawn for get an axis of length one, and broadcast.
        """
        xp: Any = jnp if is_traced(self.arrays, values) else np
        arrays = {} if only_selected else {key: array[..., None] for key, array in self.arrays.items()}
        for block, here, there in selection.by_block:
            source, drawn = np.zeros(block.size, int), np.zeros((block.size, 1), bool)
            source[there], drawn[there] = here, True
            merged = values[source]
            if not drawn.all():
                merged = xp.where(drawn, merged, xp.reshape(self.arrays[block.key], (-1, 1)))
            arrays[block.key] = merged.reshape(*block.shape, -1)
        return arrays

    def out_of_range(self) -> Array:
        """Whether any parameter has a sign or size that its meaning rules out."""
        outside = jnp.asarray(False)
        for block in self.layout.blocks:
            if np.isfinite(block.lower).any() or np.isfinite(block.upper).any():
                values = self.arrays[block.key].ravel()
                lower, upper = block.spread(block.lower, float), block.spread(block.upper, float)
                outside |= ((values < lower) | (values > upper)).any()
        return outside

    def check(self) -> list[Finding]:
        """An error for each parameter that is out of range."""
        everything = self.layout.select("*")
        values, lower, upper = self.take(everything), everything.column("lower"), everything.column("upper")
        findings = []
        for i in np.flatnonzero((values < lower) | (values > upper)):
            label, low = everything.labels[i], values[i] < lower[i]
            bound = lower[i] if low else upper[i]
            rule = f"be at {'least' if low else 'most'} {bound:g}. Correct the value"
            if bound == 0:
                rule = f"be zero or {'positive' if low else 'negative'}. Check its sign"
            findings.append(Finding("error", f"{label} is {values[i]:g} but must {rule}."))
        return findings

    def __repr__(self) -> str:
        return f"<Params: {self.layout.size} values under {len(self.names)} names>"


def _changed(params: Params, chosen: Selection, pattern: str, value: Any) -> Array:
    how = "level"
    if isinstance(value, Mapping):
        if len(value) != 1:
            raise InputError(f'"{pattern}": give exactly one of level, add and percent, not {", ".join(value)}.')
        ((how, value),) = value.items()
    xp: Any = jnp if is_traced(value, params.arrays) else np
    try:
        if isinstance(value, str | bool) or value is None:
            raise TypeError
        numbers = xp.asarray(value, float)
    except (TypeError, ValueError):
        raise InputError(f'"{pattern}": {value!r} is not a number. Give a number or a list of numbers.') from None
    if numbers.shape not in ((), (len(chosen),)):
        raise InputError(
            f'"{pattern}" names {len(chosen)} value(s) but {numbers.size} were given. Give one number, or one for each.'
        )
    if how != "level" and xp is np and np.isnan(params.take(chosen)).any():
        raise InputError(f'"{pattern}" has no value to change. Give its level.')
    if how == "add":
        return params.take(chosen) + numbers
    if how == "percent":
        return params.take(chosen) * (1 + numbers / 100)
    return xp.broadcast_to(numbers, len(chosen))
