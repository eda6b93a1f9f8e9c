"""Ctrl-C ends the command at once, in silence, and leaves nothing unfinished."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import jax
import pandas as pd
import pytest

import agjax
from agjax.cli import main
from tests.support import ROOT

pytestmark = pytest.mark.skipif(os.name != "posix", reason="Windows sends Ctrl-C to every process on a console")

PATIENCE = 60  # seconds, for a busy machine; every program here would run for hours

# Each moment's code is put between these. It calls `hang` or `spin` when the moment has come.
BEFORE = """
import atexit, os, runpy, signal, sys, threading, time
from pathlib import Path
signal.signal(signal.SIGINT, signal.default_int_handler)  # even if the tests run in the background

def hang(*arguments):
    Path("../ready").touch()
    for _ in range(100_000):
        time.sleep(0.05)

def spin():
    "Like a native solver, this gives Python's handlers and other threads no turn."
    Path("../ready").touch()
    sum(range(10**13))

def command(work):
    from agjax.cli.commands import app
    app.command("work")(work)
    sys.argv[1:] = ["work"]
"""
AFTER = "\nrunpy.run_module('agjax', run_name='__main__')"

MOMENTS = {
    "importing typer": """
sys.addaudithook(lambda event, details: event == "import" and details[0] == "typer" and hang())
""",
    "importing jax": """
sys.addaudithook(lambda event, details: event == "import" and details[0] == "jaxlib" and hang())
sys.argv[1:] = ["run", "wa-grains", "--out", "old.csv"]
""",
    "in native code": "command(spin)",
    "in a script that calls main": """
command(spin)
from agjax.cli import main
main()
""",
    "waiting for a thread": """
from concurrent.futures import ThreadPoolExecutor
command(lambda: ThreadPoolExecutor().submit(hang).result())
""",
    "writing a file": """
from agjax.core.atomic import replacing
@command
def write():
    with replacing(Path("old.csv")) as draft, replacing(Path("new.csv")) as inner:
        draft.write_text("half")
        inner.write_text("half")
        hang()
""",
    "packing a workbook": """
import zipfile, openpyxl
from agjax.files.export import save_workbook
zipfile.ZipFile.write = hang
command(lambda: save_workbook(Path("new.xlsx"), openpyxl.Workbook()))
""",
    "shutting down": """
atexit.register(hang)
command(lambda: None)
""",
}

# As on Windows, the draft cannot be removed while it is open.
LOCKED_DRAFT = """
from agjax.core.atomic import replacing
def locked(path):
    raise PermissionError
os.remove = locked
@command
def write():
    with replacing(Path("old.csv")) as draft, draft.open("w") as file:
        file.write("all ")
        signal.raise_signal(signal.SIGINT)
        file.write("of it")
    hang()
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "work").mkdir()
    (tmp_path / "work" / "old.csv").write_text("old")
    return tmp_path / "work"


@contextmanager
def started(code, folder):
    settings = {
        "PYTHONPATH": str(ROOT),
        "TMPDIR": str(folder),
        "JAX_COMPILATION_CACHE_DIR": jax.config.jax_compilation_cache_dir,
    }
    program = [sys.executable, "-c", BEFORE + code + AFTER]
    with subprocess.Popen(program, cwd=folder, env=os.environ | settings, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def interrupt_when(process, path):
    deadline = time.monotonic() + 3 * PATIENCE
    while not path.exists():
        assert process.poll() is None, process.stderr.read()
        assert time.monotonic() < deadline
        time.sleep(0.01)
    process.send_signal(signal.SIGINT)
    assert_dies_in_silence(process)


def assert_dies_in_silence(process):
    _, err = process.communicate(timeout=PATIENCE)
    assert (process.returncode, err) == (-signal.SIGINT, "")


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


@pytest.mark.parametrize("moment", MOMENTS)
def test_it_ends_at_once_and_leaves_files_as_they_were(folder, moment):
    with started(MOMENTS[moment], folder) as process:
        interrupt_when(process, folder.parent / "ready")
    assert contents(folder) == {"old.csv": "old"}


def test_a_file_that_cannot_be_removed_is_finished_first(folder):
    with started(LOCKED_DRAFT, folder) as process:
        assert_dies_in_silence(process)
    assert contents(folder) == {"old.csv": "all of it"}


def test_interrupted_draws_resume_to_the_same_answer(cli, folder, beef_text):
    Path("m.toml").write_text(beef_text)
    line = ["uncertainty", os.path.abspath("m.toml"), "--of", "surplus.graziers", "--draws", "640", "--chunk", "64"]
    line += ["--format", "csv"]
    stall_in_the_fourth_chunk = f"""
import numpy
real_savez = numpy.savez
def savez(draft, **arrays):
    real_savez(draft, **arrays)
    if draft.name.startswith(".000000000192"):
        hang()
numpy.savez = savez
sys.argv[1:] = {[*line, "--checkpoint", "saved"]}
"""
    with started(stall_in_the_fourth_chunk, folder) as process:
        interrupt_when(process, folder.parent / "ready")
    assert sorted(os.listdir(folder / "saved")) == [f"{start:012d}.npz" for start in (0, 64, 128)] + ["run.json"]
    resumed = cli(*line, "--checkpoint", folder / "saved").frame
    pd.testing.assert_frame_equal(resumed, cli(*line).frame, rtol=1e-12)


@pytest.mark.parametrize("handler", [signal.default_int_handler, signal.SIG_IGN, print])
def test_main_leaves_the_handler_as_it_found_it(cli, monkeypatch, handler):
    monkeypatch.setattr(sys, "argv", ["agjax", "new", "edm"])
    original = signal.signal(signal.SIGINT, handler)
    try:
        with pytest.raises(SystemExit):
            main()
        assert Path("edm.toml").exists() and signal.getsignal(signal.SIGINT) is handler
    finally:
        signal.signal(signal.SIGINT, original)


def test_a_program_that_passes_arguments_outlives_ctrl_c(cli, monkeypatch):
    def interrupted(*_arguments, **_options):
        assert signal.getsignal(signal.SIGINT) is not signal.SIG_DFL
        raise KeyboardInterrupt

    monkeypatch.setattr(agjax, "run", interrupted)
    assert cli("run", "wa-grains") == (130, "", "")


def test_importing_changes_no_handler(folder):
    check = "import agjax.__main__; sys.exit(signal.getsignal(signal.SIGINT) is not signal.default_int_handler)"
    with started(check, folder) as process:
        assert process.wait(PATIENCE) == 0


def test_a_compiled_program_that_was_cut_short_is_replaced(folder):
    compile_twice = """
import jax
jax.config.update("jax_compilation_cache_dir", "compiled")
jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
@command
def compile_twice():
    jax.jit(jax.numpy.sin)(1.0)
    (entry,) = Path("compiled").glob("*-cache")
    entry.write_bytes(entry.read_bytes()[:10])
    jax.clear_caches()
    jax.jit(jax.numpy.sin)(1.0)
    sys.exit(entry.stat().st_size == 10)
"""
    with started(compile_twice, folder) as process:
        _, err = process.communicate(timeout=PATIENCE)
    assert (process.returncode, err) == (0, "")
