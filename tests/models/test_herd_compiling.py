"""A herd whose numbers are edited shares its compiled code, and still has its own answer."""

import jax
import numpy as np
import pytest

import agjax
from agjax.core.compiling.identity import program_key
from agjax.files.studies import document, further_starters, starters, studies
from benchmarks.peers.herd import HerdProgramme

FILES = {name: (starters() | further_starters() | studies())[name] for name in ("herd", "dairy-herd", "beef-fmd")}


def described(name):
    return {key: value for key, value in document(FILES[name]).items() if key != "format"}


def edited(item, rng, key=""):
    """A description in which each number has moved by a share of its own, unless it counts or chooses something."""
    if key in ("periods", "periods_per_year", "birth_lag", "extra_ages", "slaughter_age", "scenarios", "parameters"):
        return item
    if isinstance(item, dict):
        return {name: edited(member, rng, name) for name, member in item.items()}
    if isinstance(item, list):
        return [edited(member, rng) for member in item]
    return item * rng.uniform(0.99, 1.0) if type(item) in (int, float) else item


def key_of_solve(model):
    leaves, structure = jax.tree.flatten((model.bare(), model.params))
    return program_key("solve", structure, repr([jax.typeof(leaf) for leaf in leaves]))


@pytest.mark.parametrize("name", FILES)
def test_no_number_is_part_of_the_programs_key(name):
    file = {"female_share": 0.5} | described(name)
    key = key_of_solve(agjax.build(**file))
    assert key
    assert key_of_solve(agjax.build(**edited(file, np.random.default_rng(0)))) == key
    assert key_of_solve(agjax.build(**file | {"periods": file["periods"] + 1})) != key


def test_a_herd_that_shares_anothers_code_agrees_with_clarabel():
    first = agjax.build(**described("herd"))
    file = edited(described("herd") | {"female_share": 0.48}, np.random.default_rng(1))
    second = agjax.build(**file)
    assert key_of_solve(second) == key_of_solve(first)
    of_first = first.solve(first.scenario("ban"))

    params = second.scenario("ban")
    ours = second.solve(params)
    programme = HerdProgramme(file, params, second.solve())
    theirs = programme.surplus(programme.solve(1e-10))[:, 0]
    np.testing.assert_allclose([ours["level.producer"], ours["level.consumer"]], theirs, rtol=1e-6)
    assert not np.isclose(ours["level.consumer"], of_first["level.consumer"], rtol=1e-4)
