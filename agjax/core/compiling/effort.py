"""How hard XLA optimises. A command gets only what its work will repay, and a Python program usually gets all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from enum import Enum

import jax

_OLDER_CODE_GENERATOR = "--xla_cpu_use_fusion_emitters=false --xla_cpu_parallel_codegen_split_count=1"
_VERSIONS_THAT_HAVE_IT = ("0.10.",)  # XLA aborts on a flag that it lacks
_UNOPTIMISED = "jax_disable_most_optimizations"

_QUICK_TO_COMPILE = {"xla_cpu_use_fusion_emitters": False, "xla_llvm_disable_expensive_passes": True}


class Effort(Enum):
    """XLA's options for each level. docs/performance.md has what each saves and costs."""

    LEAST = _QUICK_TO_COMPILE | {"xla_backend_optimization_level": 0, "xla_cpu_parallel_codegen_split_count": 2}
    SOME = _QUICK_TO_COMPILE | {"xla_backend_optimization_level": 1, "xla_cpu_parallel_codegen_split_count": 4}
    FULL = {"xla_cpu_use_fusion_emitters": True, "xla_cpu_parallel_codegen_split_count": 32}


@dataclass
class _Process:
    compiles_lightly: bool = False
    is_in_long_run: bool = False


PROCESS = _Process()


def compile_lightly() -> None:
    """From now on, optimise only within a `long_run`. Call this before JAX has compiled anything."""
    PROCESS.compiles_lightly = True
    jax.config.update(_UNOPTIMISED, True)
    if jax.__version__.startswith(_VERSIONS_THAT_HAVE_IT):
        os.environ.setdefault("XLA_FLAGS", _OLDER_CODE_GENERATOR)


@contextmanager
def long_run(is_long: bool) -> Iterator[None]:
    """If the work in this block is long enough to repay it, optimise fully, on every thread."""
    if not is_long or PROCESS.is_in_long_run:
        yield
        return
    _set_long_run(True)
    try:
        yield
    finally:
        _set_long_run(False)


def _set_long_run(is_in_long_run: bool) -> None:
    PROCESS.is_in_long_run = is_in_long_run
    if PROCESS.compiles_lightly:
        jax.config.update(_UNOPTIMISED, not is_in_long_run)


def effort_for(subject: object) -> Effort | None:
    """The effort for a program about this subject, such as a model. None leaves it to JAX."""
    if PROCESS.compiles_lightly:
        return Effort.FULL if PROCESS.is_in_long_run else getattr(subject, "_one_off_effort", Effort.LEAST)
    return None if PROCESS.is_in_long_run else getattr(subject, "_effort_in_python", None)
