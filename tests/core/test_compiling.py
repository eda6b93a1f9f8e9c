"""The cache of compiled programs: it skips tracing, never serves stale code, mends itself and stays small."""

import os
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from pathlib import Path

import jax
import numpy as np
import pytest

import agjax
from agjax.analysis.execution import runner
from agjax.analysis.priors import prior
from agjax.analysis.priors.copula import Copula
from agjax.core.compiling import identity
from agjax.core.compiling.effort import PROCESS, Effort, effort_for
from agjax.core.compiling.program import SETTINGS
from agjax.core.compiling.store import Store
from agjax.core.model import _solve
from agjax.files.studies import starters
from agjax.models.equations.model import EquationsModel
from tests.support import slow


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty cache."""
    monkeypatch.setattr(SETTINGS, "store", None)  # so that it is put back afterwards
    _solve._compiled.cache_clear()
    return agjax.use_cache(tmp_path / "cache")


@pytest.fixture
def traces(monkeypatch):
    """A list that gains an item whenever a system of equations is traced."""
    found = []
    original = EquationsModel._solve
    monkeypatch.setattr(EquationsModel, "_solve", lambda *arguments: found.append(1) or original(*arguments))
    return found


def afresh(equations="y = a * x + 1", a=2.0, x=3.0):
    """The last value of y, as a new process would find it."""
    _solve._compiled.cache_clear()
    _solve._jitted.clear_cache()
    model = agjax.build("equations", periods=[1, 2], equations=equations, parameters={"a": a}, series={"x": x})
    return float(model.solve()["y"][-1])


def test_a_second_run_is_not_traced_even_with_another_coefficient(folder, traces):
    assert (afresh(), afresh(), afresh(a=5.0)) == (7, 7, 16)
    assert len(traces) == len(list(folder.glob("*.program"))) == 1


def test_any_change_to_the_model_is_seen(folder):
    assert afresh() == 7
    assert afresh("y = a * x + 1.000000001") == 7.000000001
    assert afresh("y = a * x - 1") == 5
    assert afresh(x=4.0) == 9


def test_another_version_of_the_source_compiles_again(folder, traces, monkeypatch, tmp_path):
    source = tmp_path / "package"
    source.mkdir()
    monkeypatch.setattr(identity, "_PACKAGE", source)
    monkeypatch.setattr(identity, "_installation", identity._installation.__wrapped__)
    for text in ("one = 1", "one = 1", "one = 2"):
        (source / "module.py").write_text(text)
        afresh()
    assert len(traces) == 2


@pytest.mark.parametrize("damage", [lambda raw: b"", lambda raw: raw[:-9], lambda raw: raw[:999] + b"?!" + raw[1001:]])
def test_a_damaged_entry_is_replaced(folder, traces, damage):
    afresh()
    (entry,) = folder.glob("*.program")
    entry.write_bytes(damage(entry.read_bytes()))
    assert (afresh(), afresh()) == (7, 7) and len(traces) == 2


def test_a_damaged_entry_of_jaxs_own_is_removed_in_silence(folder):
    entry = Path(jax.config.jax_compilation_cache_dir, f"jit_damaged-{'0' * 64}-cache")
    entry.write_bytes(b"?")
    with warnings.catch_warnings(record=True) as caught:
        agjax.use_cache(folder)
        for text in ("Error reading persistent compilation cache entry for 'jit_damaged': error", "Another"):
            warnings.warn(text, stacklevel=1)
    assert [str(each.message) for each in caught] == ["Another"] and not entry.exists()


def test_a_users_function_is_never_kept(folder):
    for factor in (2.0, 3.0):
        model = agjax.from_function(lambda p, factor=factor: {"y": factor * p["x"]}, {"x": 5.0})
        assert model.solve()["y"] == 5 * factor
    assert not list(folder.glob("*.program"))


def test_transformations_pass_through(folder, beef):
    def gain(shift):
        return beef.solve(beef.params.set({"supply_shift.cattle": shift}))["surplus.total"]

    assert jax.grad(gain)(0.0) == pytest.approx(-600)  # the value of the market, by the envelope theorem


@pytest.mark.parametrize("kind", ["edm", "equations", "regimes", slow("herd"), slow("cge")])
def test_each_family_gives_the_same_results_from_the_cache(folder, monkeypatch, kind):
    model = agjax.load(starters()[kind])
    params = model.scenario(model.scenarios[0])
    compiled = model.solve(params).to_frame()
    _solve._compiled.cache_clear()
    _solve._jitted.clear_cache()
    monkeypatch.setattr(type(model), "_solve", None)
    assert model.solve(params).to_frame().equals(compiled)
    monkeypatch.undo()
    np.testing.assert_allclose(model.solve(params).to_frame()["value"], compiled["value"], rtol=1e-7, atol=1e-7)


def test_a_function_may_close_over_what_is_being_differentiated(folder):
    def revenue(price):
        return agjax.from_function(lambda p: {"y": price * p["tonnes"]}, {"tonnes": 5.0}).solve()["y"]

    assert jax.grad(revenue)(3.0) == 5


def test_draws_are_not_traced_again_even_with_other_distributions(folder, monkeypatch):
    def mean(width):
        for program in (runner._solve_draws, prior._draw):
            program._compiled.cache_clear()
            program._jitted.clear_cache()
        model = agjax.build("equations", periods=[1, 2], equations="y = 3 * a", parameters={"a": 2.0})
        return agjax.uncertainty(model, 64, prior={"a": f"Uniform(0, {width})"}, sampling="sobol").summary["mean"][0]

    assert mean(2) == pytest.approx(3, rel=1e-3)
    monkeypatch.setattr(EquationsModel, "_batch", None)
    monkeypatch.setattr(Copula, "draw", None)
    assert mean(4) == pytest.approx(6, rel=1e-3)


def test_only_a_long_run_is_optimised_fully(beef):
    with beef.expecting(10_000):
        assert effort_for(beef) == Effort.LEAST and jax.config.values["jax_disable_most_optimizations"]
    with beef.expecting(1_000_000), beef.expecting(1):
        assert effort_for(beef) == Effort.FULL and not jax.config.values["jax_disable_most_optimizations"]
    assert effort_for(beef) == Effort.LEAST


def test_in_python_a_slow_model_is_compiled_lightly_outside_a_long_run(beef, monkeypatch):
    herd = agjax.load(starters()["herd"])
    monkeypatch.setattr(PROCESS, "compiles_lightly", False)
    assert effort_for(beef) is None and effort_for(herd) == Effort.SOME
    with herd.expecting(1_000_000):
        assert effort_for(herd) is None


@pytest.mark.parametrize("kind", ["herd", "cge"])
def test_a_model_that_is_solved_on_threads_never_needs_a_turn(kind):
    """`side_by_side` takes none, so a call to LAPACK on a stack of matrices could deadlock."""
    model = agjax.load(starters()[kind])
    assert model.is_slow and isinstance(_solve.turn(model.bare(), model.params), nullcontext)


@pytest.mark.real_size
@pytest.mark.parametrize("kind", ["edm", "equations", "regimes", "herd", "cge"])
def test_the_optimiser_changes_nothing_but_rounding(kind, request):
    """Other tests compile as the command does. This compiles with all of the optimiser, and compares the two."""
    model = agjax.load(starters()[kind])
    scenario = model.scenarios[-1]
    drawn = prior.build_prior(model, scenario).moved.scenario.labels[:2]

    def answers():
        with warnings.catch_warnings(action="ignore", category=agjax.AgjaxWarning):
            yield agjax.run(model, scenario)["value"]
            yield agjax.uncertainty(model, 8, scenario=scenario).summary["mean"]
            if kind != "cge":  # whose derivatives take a minute to optimise
                yield agjax.jacobian(model, "*", drawn, model.scenario(scenario))

    light = list(answers())
    request.getfixturevalue("as_python")
    for full, expected in zip(answers(), light, strict=True):
        np.testing.assert_allclose(full, expected, rtol=1e-6, atol=1e-6 + 1e-10 * np.nanmax(np.abs(expected)))


def test_an_option_that_xla_has_dropped_is_no_error(folder, monkeypatch):
    monkeypatch.setitem(Effort.LEAST.value, "xla_no_such_option", True)
    assert afresh() == 7


def test_the_least_used_entries_are_trimmed_and_other_files_are_not(tmp_path):
    store = Store(tmp_path, most_bytes=3200)
    (tmp_path / "notes.txt").write_bytes(bytes(9000))
    keys = [str(digit) * 64 for digit in range(4)]
    for age, key in enumerate(keys[:3]):
        store.write(key, bytes(1000))
        os.utime(tmp_path / f"{key}.program", (age, age))
    store.read(keys[0])
    store.write(keys[3], bytes(1000))
    assert [store.read(key) is not None for key in keys] == [True, False, True, True]
    assert (tmp_path / "notes.txt").exists()


def test_a_reader_never_sees_part_of_an_entry(tmp_path):
    store = Store(tmp_path)
    versions = [bytes([number]) * 300_000 for number in range(20)]
    store.write("0" * 64, versions[0])
    with ThreadPoolExecutor(1) as pool:
        writing = pool.submit(lambda: [store.write("0" * 64, version) for version in versions])
        seen = [store.read("0" * 64) for _ in range(60)]
        writing.result()
    assert all(bytes(entry) in versions for entry in seen)


@pytest.mark.skipif(os.name != "posix", reason="it is about POSIX permissions")
def test_a_folder_that_others_can_write_to_is_not_used(folder):
    folder.chmod(0o777)
    with pytest.warns(agjax.AgjaxWarning, match="others can write to it"):
        assert agjax.use_cache(folder) is None


def test_a_chosen_folder_that_cannot_be_used_is_said(tmp_path, monkeypatch):
    monkeypatch.setattr(SETTINGS, "store", None)
    (tmp_path / "file").touch()
    with pytest.warns(agjax.AgjaxWarning, match="no compiled model is kept"):
        assert agjax.use_cache(tmp_path / "file") is None
