"""What mypy makes of a user's script, and of a slip in our own source."""

import os
import re
import subprocess
import sys

import pytest

from tests.support import ROOT

MISTAKES = {
    'agjax.laod("wa-grains")': "attr-defined",
    "model.slove()": "attr-defined",
    "agjax.uncertainty(model, drawz=100)": "call-arg",
    'agjax.calibrate(model, "targets.csv", "a", methd="adam")': "call-arg",
    "agjax.plot.gians(model)": "attr-defined",
    'model.solve()["surplus.farm"].summ()': "union-attr",
    'agjax.optimise(model, "surplus.farm", {}).shadow': "attr-defined",
}
# Arrays as each layer's own code meets them: a module, a record in it and a field of that.
ARRAYS = [
    ("agjax.core.worlds", "Placement", "slope"),
    ("agjax.solvers.solution", "Solution", "residual"),
    ("agjax.analysis.sensitivity.derivatives", "Linearisation", "slopes"),
    ("agjax.models.edm.system", "Changes", "price"),
    ("agjax.models.herd.conditions", "Conditions", "feed"),
    ("agjax.models.equations.dynamics", "Trace", "residual"),
    ("agjax.models.cge.economy.variables", "Stocks", "capital"),
]


@pytest.fixture(scope="module")
def errors(tmp_path_factory):
    """The line and the code of each error, by script, from one run of mypy with a user's default settings."""
    folder = tmp_path_factory.mktemp("scripts")
    scripts = {"mistakes": "\n".join(['import agjax; model = agjax.load("wa-grains")', *MISTAKES])}
    for number, (module, record, field) in enumerate(ARRAYS):
        scripts[f"array{number}"] = f"from {module} import {record}\ndef f(x: {record}) -> None: x.{field}.summ()"
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        blocks = re.findall(r"(?ms)^```python\n(.*?)^```", page.read_text(encoding="utf-8"))
        scripts[f"manual_{page.stem}"] = "\n".join(blocks)
    for name, text in scripts.items():
        (folder / f"{name}.py").write_text(text + "\n", encoding="utf-8")
    done = subprocess.run(
        [sys.executable, "-m", "mypy", "--follow-imports=silent", "--check-untyped-defs", "."],
        cwd=folder,
        env=os.environ | {"MYPYPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1, done.stdout + done.stderr
    found = {name: set() for name in scripts}
    for name, line, code in re.findall(r"(?m)^(\w+)\.py:(\d+): error: .*\[([\w-]+)\]$", done.stdout):
        found[name].add((int(line), code))
    return found


def test_mypy_rejects_mistakes_and_accepts_the_manual(errors):
    assert errors["mistakes"] == set(enumerate(MISTAKES.values(), 2))
    assert {name: found for name, found in errors.items() if name.startswith("manual") and found} == {}
    assert [errors[f"array{number}"] for number in range(len(ARRAYS))] == [{(2, "union-attr")}] * len(ARRAYS)
