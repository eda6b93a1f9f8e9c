"""The command as a process of its own: its cache, and the line that says what it is doing."""

import contextlib
import io
import os
import subprocess
import sys

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest

import agjax
from agjax.analysis.execution import progress, status
from agjax.core.cores import CORES
from tests.support import ROOT


def test_two_commands_at_once_share_a_cache_and_a_third_compiles_nothing(tmp_path, grains):
    environment = os.environ | {"AGJAX_CACHE": str(tmp_path), "JAX_LOG_COMPILES": "1", "PYTHONPATH": str(ROOT)}
    environment.pop("JAX_COMPILATION_CACHE_DIR", None)

    def start():
        command = [sys.executable, "-m", "agjax", "run", "wa-grains", "--format", "csv"]
        return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)

    (first, _), (second, _) = [process.communicate() for process in [start(), start()]]
    third, log = start().communicate()
    assert first == second == third and "_solve" not in log
    assert list(pd.read_csv(io.StringIO(third))["value"]) == pytest.approx(list(agjax.run(grains)["value"]), abs=1e-9)
    assert len(list(tmp_path.glob("*.program"))) == 1


@pytest.mark.parametrize("allocate", [np.ones, lambda count: jnp.ones(count).block_until_ready()])
def test_running_out_of_memory_is_said_plainly(cli, monkeypatch, allocate):
    monkeypatch.setattr(agjax, "run", lambda *arguments, **options: allocate(2**56))
    outcome = cli("run", "wa-grains")
    assert outcome.code == 3 and outcome.err.startswith("the computer ran out of memory.")


def on_screen(written):
    """The lines that a terminal would show, where a carriage return goes back to the start of one."""
    lines = []
    for line in written.split("\n"):
        shown = ""
        for part in line.split("\r"):
            shown = part + shown[len(part) :]
        lines.append(shown.rstrip())
    return lines


class Screen:
    """A status line, on a clock that a test moves."""

    def __init__(self, monkeypatch):
        self.now = 0.0
        monkeypatch.setattr(status.time, "monotonic", lambda: self.now)
        self.terminal = io.StringIO()
        self.line = status.Status(self.terminal)

    def at(self, seconds):
        self.now = seconds
        self.line.tick()
        return on_screen(self.terminal.getvalue())


def test_the_line_appears_after_a_silence_and_makes_way(monkeypatch):
    screen = Screen(monkeypatch)
    with progress.task("Solving"):
        assert (screen.at(1), screen.at(2)) == ([""], ["Solving... 2 s"])
        screen.line.count_compilation("/jax/core/compile/backend_compile_duration", +1)
        assert screen.at(12) == ["Solving, compiling... 12 s"]
    screen.line.count_compilation("/jax/core/compile/backend_compile_duration", -1)
    print("Warning", file=status._Stream(screen.terminal, screen.line))
    assert (screen.at(13), screen.at(14)) == (["Warning", ""], ["Warning", "Working... 14 s"])
    screen.line.end()
    assert screen.at(20) == ["Warning", ""]


def test_the_time_left_leaves_out_the_wait_for_the_compiler_and_the_line_never_wraps(monkeypatch):
    screen = Screen(monkeypatch)
    monkeypatch.setenv("COLUMNS", "80")
    with progress.task("Re\nport"), progress.task("Drawing", 10_000) as drawing:
        for screen.now, done in ((60, 1000), (63, 4000)):
            drawing.report(done)
        assert screen.at(63) == ["Re port > Drawing [####------] 4,000 of 10,000, about 6 s left... 63 s"]
        with progress.task("x" * 200):
            assert screen.at(180) == ["x" * 70 + "... 3 min"]


class Terminal(io.StringIO):
    def isatty(self):
        return True


MARGIN = {"price": "Normal(300, 20)"}
TARGET = pd.DataFrame({"variable": ["margin"], "value": [60.0], "sd": [5.0]})


@pytest.mark.parametrize(
    ("analyse", "shown"),
    [
        (lambda model, **keys: agjax.uncertainty(model, 64, chunk=32, **keys), "Drawing [#####-----] 32 of 64"),
        (lambda model, **keys: agjax.sobol(model, "margin", 64, **keys), "Sobol, base [##########] 64 of 64"),
        (lambda model, **keys: agjax.calibrate(model, TARGET, "price", starts=2, **keys), "1 of 2, "),
        (lambda model, **keys: agjax.calibrate(model, TARGET, "price", method="adam", **keys), "100 of 4,900, lowest"),
        (lambda model, **keys: agjax.posterior(model, TARGET, draws=300, warmup=100, **keys), "800 of 800"),
        (lambda model, **keys: agjax.report(model, "page.html", draws=64, **keys), "Making the report > Drawing"),
    ],
)
def test_long_analyses_show_their_progress_if_asked(monkeypatch, tmp_path, analyse, shown):
    report = progress.Task.report

    def report_and_show(task, done):
        report(task, done)
        for line in status._shown:
            line.tick()

    monkeypatch.setattr(progress.Task, "report", report_and_show)
    monkeypatch.setattr(status, "_SILENCE", 0.0)
    monkeypatch.chdir(tmp_path)
    model = agjax.from_function(lambda p: {"margin": p["price"] - 250}, {"price": 300.0}, uncertainty=MARGIN)
    with contextlib.redirect_stderr(Terminal()) as terminal:
        analyse(model, progress=True)
    assert shown in terminal.getvalue() and on_screen(terminal.getvalue()) == [""] and not progress.UNDER_WAY


@pytest.mark.parametrize(("chosen", "threads"), [({}, {1}), ({"OPENBLAS_NUM_THREADS": "2"}, {min(2, CORES)})])
def test_a_solve_gives_blas_one_thread_unless_the_user_chose(chosen, threads):
    program = """
import agjax, scipy.linalg, threadpoolctl
agjax.from_function(lambda p: {"y": p["x"]}, {"x": 1.0}).solve()
print({pool["num_threads"] for pool in threadpoolctl.threadpool_info() if pool["internal_api"] == "openblas"})
"""
    environment = {name: value for name, value in os.environ.items() if not name.endswith("_NUM_THREADS")} | chosen
    done = subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True, text=True, cwd=ROOT)
    assert done.stdout.strip() in (str(threads), "set()"), done.stderr  # a Mac has another BLAS
