"""Pausing Python's cyclic garbage collector while a great many lasting objects are made.

It would otherwise search them all again and again, which doubles the time to load a large system or to trace one.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """Also a decorator. The collector is left as it was found."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
