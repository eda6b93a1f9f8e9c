"""How long a user waits for the command."""

import os
import subprocess
import sys
import tempfile

from benchmarks.harness import Case, Peer


def command(*arguments: str) -> Case:
    """Cold is with an empty compilation cache. A ratio of 0.5 or more is at most twice the import."""
    cache = tempfile.TemporaryDirectory()

    def python(*words: str) -> None:
        subprocess.run(
            [sys.executable, *words], check=True, capture_output=True, env=os.environ | {"AGJAX_CACHE": cache.name}
        )

    peers = {"importing jax and pandas": Peer(lambda: python("-c", "import jax, pandas"), None)}
    return Case(
        f"`agjax {' '.join(arguments)}`, a whole process", lambda: python("-m", "agjax", *arguments), lambda: peers
    )


CASES = {"help": lambda: command("--help"), "run": lambda: command("run", "wa-grains")}
