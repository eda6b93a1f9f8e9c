"""How many processor cores this process may use, and keeping BLAS from fighting over them."""

import os
from functools import cache

_THREAD_COUNTS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")


def _usable_cores() -> int:
    """Where the system can tell, only those that the process has been given, as under a batch scheduler."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


CORES = _usable_cores()


def _blas_threads_are_chosen() -> bool:
    return any(name in os.environ for name in _THREAD_COUNTS)


def start_blas_with_one_thread() -> None:
    """The quicker form of `give_blas_one_thread`, for a process that has not yet imported NumPy."""
    if not _blas_threads_are_chosen():
        os.environ.update(OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")


@cache
def give_blas_one_thread() -> None:
    """Once, and only if the environment does not say how many it should have.

    Its threads wait for each other by spinning, so a solve takes ten times as long if another program has a core.
    The limit is never lifted, since a user's own `jit` may run the compiled solve at any later time.
    """
    if _blas_threads_are_chosen():
        return
    import scipy.linalg  # noqa: F401  (it loads the BLAS that JAX calls)
    from threadpoolctl import threadpool_limits

    threadpool_limits(1, user_api="blas")
