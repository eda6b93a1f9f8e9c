"""A guard against a deadlock in jaxlib 0.10 on the CPU.

A LAPACK call on a stack of matrices hands them to XLA's thread pool and waits, while holding one of that
pool's threads. If every thread is in such a call, none is left to do the work. So programs that make these
calls take turns, leaving a thread free. The built-in families mostly factorise one matrix at a time.
"""

import threading
from contextlib import AbstractContextManager, nullcontext
from functools import lru_cache

import jax
from jax.extend.core import Jaxpr, jaxprs_in_params

from agjax.core.cores import CORES

_LAPACK = {"cholesky", "eig", "eigh", "geqrf", "lu", "qr", "svd", "triangular_solve", "tridiagonal_solve"}


def stacks_matrices(program: Jaxpr) -> bool:
    """Whether a program, or any within it, calls LAPACK on an array with more axes than a matrix."""
    for step in program.eqns:
        if step.primitive.name in _LAPACK and any(getattr(operand.aval, "ndim", 0) > 2 for operand in step.invars):
            return True
        if any(stacks_matrices(inner) for inner in jaxprs_in_params(step.params)):
            return True
    return False


@lru_cache(maxsize=1)
def _turns() -> threading.Semaphore:
    """The turns that every program at risk shares. Each takes a thread on every device."""
    return threading.Semaphore(max(1, (CORES - 1) // jax.local_device_count()))


def turn(is_at_risk: bool) -> AbstractContextManager:
    """What to hold while a program runs beside others, given whether it `stacks_matrices`."""
    return _turns() if is_at_risk else nullcontext()
