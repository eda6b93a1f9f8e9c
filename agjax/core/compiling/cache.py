"""Keeping compiled models on disk, so that only the first run of each waits for the compiler."""

import os
import re
import stat
import warnings
from contextlib import suppress
from pathlib import Path

from agjax.core.errors import warn

_OWNER_ONLY = 0o700  # the folder holds machine code
_UNREADABLE = re.compile(r"Error reading persistent compilation cache entry for '(?P<program>\w+)'")  # JAX's warning


def use_cache(folder: str | os.PathLike[str] | None = None) -> Path | None:
    """Keep compiled models on disk from now on, as the command does, so that a later program need not wait for them.

    A model's solve, its derivatives and its draws are then neither traced nor compiled again. JAX's own cache is turned
    on too, in the same folder unless it has one already. The folder is kept under 2 GB, and can be deleted at any time.

    Args:
        folder: Where to keep them. By default it is AGJAX_CACHE, or else a folder among the user's caches.
            "off" turns agjax's cache off.

    Returns:
        The folder, or None if there is to be no cache or the folder cannot be written to.

    Example:
        >>> agjax.use_cache("off") is None
        True
    """
    import jax

    from agjax.core.compiling.program import SETTINGS
    from agjax.core.compiling.store import Store

    path = _usable_folder(folder or os.environ.get("AGJAX_CACHE"))
    SETTINGS.store = Store(path) if path else None
    if SETTINGS.store:
        SETTINGS.store.trim()
        _mend_jaxs_entries()
        if not jax.config.values["jax_compilation_cache_dir"]:
            jax.config.update("jax_compilation_cache_dir", str(path))
            jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.0)
    return path


def _usable_folder(chosen: str | os.PathLike[str] | None) -> Path | None:
    if chosen == "off":
        return None
    try:
        folder = (Path(chosen) if chosen else _default_folder()).expanduser().resolve()
        folder.mkdir(mode=_OWNER_ONLY, parents=True, exist_ok=True)
        about = folder.stat()
        if not os.access(folder, os.W_OK):
            raise PermissionError
    except (OSError, RuntimeError):  # no home, or no right to write there: all works without a cache
        if chosen:
            warn(f"{chosen}: it is not a folder that you can write to, so no compiled model is kept. Choose another.")
        return None
    if os.name == "posix" and (about.st_uid != os.getuid() or about.st_mode & stat.S_IWOTH):
        warn(f"{folder}: others can write to it, so it is not used to keep machine code. Choose a folder of your own.")
        return None
    return folder


def _default_folder() -> Path:
    """A folder of ours in the place where the system keeps a user's caches."""
    caches = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
    return Path(caches, "agjax")


class _Mender:
    """Stands in a filter of warnings where a regular expression would, so that it is shown each warning's text."""

    pattern = _UNREADABLE.pattern

    def match(self, text: str) -> bool:
        return forget_if_damaged(text)


_MENDING = ("ignore", _Mender(), UserWarning, None, 0)


def _mend_jaxs_entries() -> None:
    if _MENDING not in warnings.filters:
        warnings.filters.insert(0, _MENDING)  # type: ignore[attr-defined]


def forget_if_damaged(warning: str) -> bool:
    """If this is JAX's warning of an entry that it cannot read, remove that program's entries, and say so.

    Ctrl-C can cut an entry short. JAX then compiles the program, but never replaces the entry, and would warn for ever.
    """
    unreadable = _UNREADABLE.match(warning)
    if unreadable is None:
        return False
    import jax

    folder = Path(jax.config.values["jax_compilation_cache_dir"])
    for entry in folder.glob(f"{unreadable['program']}-*-cache"):
        with suppress(OSError):
            entry.unlink()
    return True
