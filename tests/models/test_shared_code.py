"""Chains and systems that differ only in their numbers share compiled code, and each still gets its own answers."""

import re

import jax
import numpy as np
import pandas as pd
import pytest

import agjax
from agjax.core.compiling.identity import program_key
from agjax.core.worlds import Moved
from agjax.files.studies import document, starters, studies
from tests.models.edm_in_levels import RandomEconomy

STRUCTURE = {"format", "periods", "years", "origin", "sample", "exact_steps", "uncertainty"}
DECIMAL = re.compile(r"(?<![\w.])\d+\.\d+(?![\w.])")


def key(model):
    leaves, structure = jax.tree.flatten((model, model.params))
    found = program_key("solve", structure, repr([jax.typeof(leaf) for leaf in leaves]))
    assert found is not None
    return found


def nudged(item, rng):
    """Each number moved by its own amount, too little to unbalance the accounts. Zeros and ones are structure."""
    if isinstance(item, dict):
        return {name: value if name in STRUCTURE else nudged(value, rng) for name, value in item.items()}
    if isinstance(item, list):
        return [nudged(value, rng) for value in item]
    if isinstance(item, pd.DataFrame):
        return item.apply(lambda column: nudged(column.tolist(), rng) if column.dtype == float else column)
    if isinstance(item, str) and item.endswith(".csv"):
        return nudged(pd.read_csv(item), rng)
    if isinstance(item, str):  # a term that is written twice is worked out once, so its number moves in both places
        moved = {number: repr(nudged(float(number), rng)) for number in DECIMAL.findall(item)}
        return DECIMAL.sub(lambda number: moved[number[0]], item)
    is_number = isinstance(item, int | float) and abs(item) not in (0, 1)
    return item * (1 - rng.uniform(1e-7, 1e-6)) if is_number else item


def assert_share_code(kind, description):
    first = agjax.build(kind, **description)
    second = agjax.build(kind, **nudged(description, np.random.default_rng(0)))
    assert key(first.bare()) == key(second.bare())
    pairs = zip(jax.tree.leaves(first), jax.tree.leaves(second), strict=True)
    assert not all(np.array_equal(*pair, equal_nan=True) for pair in pairs)


@pytest.mark.parametrize("name", ["edm", "equations", "regimes", "wa-grains", "nz-pastoral", "south-africa-grains"])
def test_no_number_of_a_starter_or_a_study_is_compiled_in(name, monkeypatch):
    path = (starters() | studies())[name]
    monkeypatch.chdir(path.parent)
    description = document(path)
    del description["format"]
    assert_share_code(description.pop("kind"), description)


def test_nor_is_any_of_trade_taxes_power_or_an_appraisal():
    appraisal = {"years": [2025, 2035], "cost": [3, 4], "discount_rate": 0.05, "lag": 2, "growth": 0.02}
    description = RandomEconomy(0, True, "linear").description | {"appraisal": appraisal, "exact": True}
    assert_share_code("edm", description | {"scenarios": {"larger": {"production.grain_home": {"percent": 5}}}})


def test_nor_is_any_of_leads_tracking_guesses_or_projections():
    description = {
        "periods": [1, 4],
        "equations": "x = 0.3 * x(+1) + 0.2 * x(-1) + z(-1) ^ 0.7\ny: log(y) + y = 2.5 * x",
        "series": {"z": {"0": 2.0, "1": 3.0, "2": 4.0, "3": 5.0, "4": 6.0}},
        "history": {"x": {"0": 3.0, "1": 3.5, "2": 3.7}},
        "terminal": {"x": 7.0},
        "guess": {"y": 4.0},
        "projections": {"x": {"3": 5.5}},
        "scenarios": {"tracked": {"simulation.track": 1}},
    }
    assert_share_code("equations", description)


def answers(model, params, of, wrt, draws):
    """Results, derivatives in both modes, and the results for some values of `wrt`."""
    results = model.results.select(of)
    moved = Moved.in_scenario(params.layout.select(wrt))
    slopes = [agjax.jacobian(model, of, wrt, params, mode=mode)[:, 0] for mode in ("forward", "reverse")]
    batch = solve_draws(model.tuned(params), params, moved, results, np.array([draws]))
    return model.solve(params).take(results), slopes, batch.values


solve_draws = jax.jit(lambda model, *rest: model.batch(*rest), static_argnums=(2, 3))


def test_each_system_gets_its_own_answers_and_warnings():
    """In period 2, y = slope^2 start + (1 + slope) a^power."""
    keys = set()
    for slope, start, power in [(0.5, 8.0, 3.0), (0.25, -90.0, 2.5), (1.5, 6.0, 1.5)]:
        model = agjax.build(
            "equations",
            periods=[1, 2],
            equations=f"y = {slope} * y(-1) + a ^ {power}",
            parameters={"a": 2.0},
            history={"y": start},
            nonnegative=["y"],
        )
        values, slopes, drawn = answers(model, model.params, "y.2", "a", [1.0, 4.0])
        np.testing.assert_allclose(values, slope**2 * start + (1 + slope) * 2**power)
        np.testing.assert_allclose(slopes, (1 + slope) * power * 2 ** (power - 1))
        np.testing.assert_allclose(drawn[0], slope**2 * start + (1 + slope) * np.array([1, 4]) ** power)
        assert any("negative" in warning for warning in model.solve().warnings()) == (start < 0)
        assert bool(model.check()) == (slope > 1)  # the warning of an explosive root
        keys.add(key(model.bare()))
    assert len(keys) == 1


def test_each_chain_gets_its_own_answers_and_warnings():
    """With a price-taking input, fixed proportions and a fixed farm supply, the farm gets all of a rise in demand."""
    keys = set()
    for farm, services in [(600, 400), (5, 95)]:
        markets = {
            "farm": {"value": farm, "supply_elasticity": 0},
            "services": {"value": services, "supply_elasticity": np.inf},
            "food": {"demand_elasticity": -1},
        }
        sectors = {"making": {"inputs": ["farm", "services"], "outputs": ["food"], "substitution": 0}}
        model = agjax.build("edm", markets=markets, sectors=sectors)
        params = model.params.set({"demand_shift.food": 0.01})
        values, slopes, drawn = answers(
            model, params, ["price.farm", "surplus.farm"], "demand_shift.food", [0.02, 0.03]
        )
        for_each_unit = (farm + services) * np.array([100 / farm, 1])
        np.testing.assert_allclose(values, 0.01 * for_each_unit)
        np.testing.assert_allclose(slopes, [for_each_unit] * 2)
        np.testing.assert_allclose(drawn, np.outer(for_each_unit, [0.02, 0.03]))
        assert any("may be well out" in warning for warning in model.solve(params).warnings()) == (farm == 5)
        assert model.chain.flow_value[0] == farm
        keys.add(key(model.tuned(params)))
    assert len(keys) == 1
