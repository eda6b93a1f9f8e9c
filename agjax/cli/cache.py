"""The command keeps compiled models on disk, so that only the first run of each waits for the compiler."""

import os
from pathlib import Path


def enable() -> None:
    """Use AGJAX_CACHE ("off" for none) or the user's cache folder, unless JAX already has a cache of its own."""
    import jax

    chosen = os.environ.get("AGJAX_CACHE")
    if chosen == "off" or jax.config.values["jax_compilation_cache_dir"]:
        return
    try:
        home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
        folder = Path(chosen or Path(home, "agjax"))
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)  # it holds machine code, so it is private
    except (OSError, RuntimeError):
        return
    if os.access(folder, os.W_OK):
        jax.config.update("jax_compilation_cache_dir", str(folder))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.0)
