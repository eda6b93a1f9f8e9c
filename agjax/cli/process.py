"""Setting up a process that exists only to run one command. A program that calls `main` itself is left as it is."""

import atexit
import gc
import os

from agjax.core.cores import start_blas_with_one_thread

_FATAL_ONLY = "3"  # XLA's level of logging
_NEW_OBJECTS_BETWEEN_COLLECTIONS = 200_000

_is_ours = False


def take_over() -> None:
    """Do this before NumPy or JAX is imported. What the user has set in the environment stands."""
    global _is_ours
    _is_ours = True
    start_blas_with_one_thread()
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", _FATAL_ONLY)
    gc.set_threshold(_NEW_OBJECTS_BETWEEN_COLLECTIONS)  # importing and tracing make objects that last
    atexit.register(gc.freeze)  # and nothing need be collected on the way out


def prepare_to_compile() -> None:
    """Turn on the cache and, as most commands solve a model only a few times, light compiling."""
    from agjax.core.compiling.cache import use_cache
    from agjax.core.compiling.effort import compile_lightly
    from agjax.core.compiling.program import SETTINGS

    if _is_ours or SETTINGS.store is None:
        use_cache()
    if _is_ours:
        compile_lightly()
