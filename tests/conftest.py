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
from agjax.files.studies import starters

os.environ["AGJAX_CACHE"] = "off"  # the tests leave the user's cache alone
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # each worker has one core, and idle threads would spin on the other
if jax.__version__.startswith("0.10."):  # its older code generator compiles faster; XLA aborts on a flag it lacks
    os.environ.setdefault("XLA_FLAGS", "--xla_cpu_use_fusion_emitters=false --xla_cpu_parallel_codegen_split_count=1")
gc.set_threshold(100_000, 20, 100)  # tracing makes many lasting objects, which the collector need not search so often
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def quick_compilation(tmp_path_factory):
    """Compiling is most of the suite's time, so it is done lightly, and once for all workers."""
    jax.config.update("jax_disable_most_optimizations", True)
    shared = (
        tmp_path_factory.getbasetemp().parent if "PYTEST_XDIST_WORKER" in os.environ else tmp_path_factory.getbasetemp()
    )
    jax.config.update("jax_compilation_cache_dir", jax.config.jax_compilation_cache_dir or str(shared / "compiled"))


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
