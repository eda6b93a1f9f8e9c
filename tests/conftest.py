import contextlib
import gc
import io
import os
from typing import NamedTuple

import jax
import pandas as pd
import pytest
from hypothesis import settings

from tests import shapes

if os.environ.get("AGJAX_CHECK_SHAPES"):
    shapes.install()  # before the modules that it wraps are imported

import agjax
from agjax.cli import main
from agjax.core.compiling.effort import compile_lightly, long_run
from agjax.core.compiling.program import SETTINGS
from agjax.files.studies import starters
from benchmarks.browser import chromium
from benchmarks.harness import LeftOutError

# The tests compile as the command does. Those that use `as_python` compile as a Python program does.
compile_lightly()
os.environ["AGJAX_CACHE"] = "off"  # for any that start another process, so that the user's cache is left alone
gc.set_threshold(100_000, 20, 100)  # tracing makes many lasting objects, which the collector need not search so often
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def cache(tmp_path_factory):
    """One folder for all workers, so that no model is compiled twice. AGJAX_TEST_CACHE keeps it for another run."""
    own = tmp_path_factory.getbasetemp()
    shared = own.parent if "PYTEST_XDIST_WORKER" in os.environ else own
    folder = agjax.use_cache(os.environ.get("AGJAX_TEST_CACHE") or shared / "compiled")
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 1.0)  # the rest are seldom met again
    return folder


@pytest.fixture
def as_python(monkeypatch):
    """No cache, and JAX's own `jit` with all of the optimiser."""
    monkeypatch.setattr(SETTINGS, "store", None)
    with long_run(True), monkeypatch.context() as patch:
        patch.setattr("agjax.core.compiling.program.effort_for", lambda subject: None)
        yield


def pytest_collection_modifyitems(items):
    """The longest tests start first, so that workers finish together."""
    items.sort(key=lambda item: "test_contract_of_studies" not in item.nodeid)


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def frame(self):
        assert self.code == 0, self.err
        return pd.read_csv(io.StringIO(self.out), dtype={"period": str})


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Run the command in an empty folder. An exception that would be a traceback fails the test."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        out, err = io.StringIO(), io.StringIO()
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err), pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, out.getvalue(), err.getvalue())

    return run


@pytest.fixture(scope="session")
def grains():
    return agjax.load("wa-grains")


@pytest.fixture(scope="session")
def beef():
    return agjax.load(starters()["edm"])


@pytest.fixture
def beef_text():
    return starters()["edm"].read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def browser():
    try:
        with chromium() as opened:
            yield opened
    except LeftOutError as reason:
        pytest.skip(str(reason))
