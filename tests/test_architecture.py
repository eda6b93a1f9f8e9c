import ast
import graphlib
import os
import subprocess
import sys

import jax
import pytest

import agjax
from tests.support import ROOT

MAY_IMPORT = {
    "core": set(),
    "solvers": {"core"},
    "models": {"solvers", "core"},
    "analysis": {"solvers", "core"},
    "files": {"models", "analysis", "solvers", "core"},
    "reporting": {"files", "models", "analysis", "solvers", "core"},
    "cli": {"reporting", "files", "models", "analysis", "solvers", "core"},
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, path
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_point_one_way(layer):
    for path in (ROOT / "agjax" / layer).rglob("*.py"):
        for _, *parts in (parts for parts in imports(path) if parts[0] == "agjax"):
            assert parts[0] in {layer, "_version", *MAY_IMPORT[layer]} if parts else layer == "cli", (path, parts)
            if layer == "models" and parts[0] == "models":
                family = path.relative_to(ROOT / "agjax" / "models").parts[0]
                assert parts[1] == family or (family, parts[1]) == ("regimes", "equations"), path


def module_name(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


def test_there_are_no_import_cycles():
    """Imports inside functions and for type checkers count too. The package's own name is the lazy front door."""
    paths = {module_name(path): path for path in (ROOT / "agjax").rglob("*.py")}
    graph = {}
    for name, path in paths.items():
        named = [".".join(parts) if ".".join(parts) in paths else ".".join(parts[:-1]) for parts in imports(path)]
        graph[name] = {other for other in named if other in paths and other not in (name, "agjax")}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(paths)


@pytest.mark.parametrize("kind", ["edm", "herd", "equations", "regimes", "cge"])
def test_a_family_has_the_usual_files(kind):
    usual = {
        "family.py",
        "spec.py",
        "build.py",
        "parameters.py",
        "model.py",
        "caveats.py",
        "picture.py",
        "starter.toml",
    }
    assert usual <= {path.name for path in (ROOT / "agjax" / "models" / kind).iterdir()}


def test_shapes_hold_as_small_models_run(tmp_path):
    """In a process of its own, since the checks are put in as agjax is imported."""
    command = [sys.executable, "-m", "pytest", "-q", "-x", "-p", "no:cacheprovider", "tests/shapes_in_use.py"]
    settings = {"AGJAX_CHECK_SHAPES": "1", "AGJAX_TEST_CACHE": str(tmp_path)}  # a cached program is never traced
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST_")}
    done = subprocess.run(command, cwd=ROOT, env=environment | settings, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-5000:]


@pytest.mark.parametrize("arguments", ["--help", "list", "run --help"])
def test_help_and_list_do_not_import_jax(arguments):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "agjax", *arguments.split()], capture_output=True, text=True
    )
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0 and "typer" in loaded and not loaded & {"jax", "pandas", "numpy"}


def test_changing_a_parameter_never_recompiles(beef, caplog):
    def work(model, value):
        model.solve(model.params.set({"supply_elasticity.cattle": value}))
        agjax.sensitivity(model, "surplus.total")
        agjax.uncertainty(
            model.with_options(uncertainty={"demand_elasticity.beef": f"Normal(-0.7, {0.01 * min(value, 9)})"}), 64
        )

    work(beef, 1.0)
    with jax.log_compiles():
        for value in (2, 0.5, float("inf")):
            work(agjax.load(beef.info.path, {"supply_elasticity.services": min(value, 9)}), value)
    assert "Compiling" not in caplog.text


def test_every_public_name_loads():
    assert all(getattr(agjax, name) is not None for name in agjax.__all__)


def test_type_checkers_see_the_names_that_load():
    seen = {parts[-1]: ".".join(parts[:-1]) for parts in imports(ROOT / "agjax" / "__init__.py")}
    assert agjax._HOMES.items() <= seen.items()
    assert set(agjax.__all__) == {*agjax._HOMES, "plot", "__version__"}
