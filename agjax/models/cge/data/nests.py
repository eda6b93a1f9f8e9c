"""The tree of nests under value added, and groups of regions or industries."""

from collections.abc import Mapping, Sequence

import numpy as np
from jaxtyping import Float

from agjax.core.errors import InputError, choose, listing, located
from agjax.core.names import check_label, pick
from agjax.models.cge.spec import Nest

ROOT = "value_added"


def tree(stated: Mapping[str, Nest], leaves: Sequence[str]) -> dict[str, list[str]]:
    """Each nest's inputs, inner nests first. Whatever no nest lists goes straight into value added."""
    nests = {name: list(nest.inputs) for name, nest in stated.items()}
    listed = [name for inputs in nests.values() for name in inputs]
    for name, inputs in nests.items():
        with located(f"nests.{name}"):
            if name in leaves or not inputs:
                raise InputError("a nest needs some inputs, and a name that no factor or feed has.")
            for member in inputs:
                choose("factor, feed or nest", member, [*leaves, *nests])
                if listed.count(member) > 1 or member == ROOT:
                    raise InputError(f'"{member}" can be an input to only one nest, and {ROOT} to none.')
    loose = [name for name in (*leaves, *nests) if name not in (*listed, ROOT)]
    nests[ROOT] = nests.get(ROOT, []) + loose
    outer_first = [ROOT]
    for name in outer_first:
        outer_first += [member for member in nests[name] if member in nests]
    if stranded := nests.keys() - set(outer_first):
        raise InputError(f"nests: {listing(sorted(stranded))} are inputs to each other. Break the circle.")
    return {name: nests[name] for name in reversed(outer_first)}


def memberships(
    key: str, what: str, groups: Mapping[str, list[str]], names: Sequence[str]
) -> dict[str, Float[np.ndarray, " member"]]:
    """For each group under a key of the file, one for each of `names` that is in it."""
    found = {}
    for group, patterns in groups.items():
        with located(f"{key}.{group}"):
            if check_label(group, ["national"]) in names or not patterns:
                raise InputError(f"a group needs some members, and a name that no {what} has.")
            found[group] = 1.0 * np.isin(names, pick(what, patterns, names))
    return found


def each_alone(names: Sequence[str]) -> dict[str, Float[np.ndarray, " member"]]:
    return dict(zip(names, np.eye(len(names)), strict=True))
