"""A real browser, for the benchmarks and the tests. It is the system's own Chromium, driven by Playwright."""

import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from benchmarks.harness import LeftOutError

_NAMES = ("chromium", "chromium-browser", "google-chrome")
# So that the browser itself asks nothing of the network.
_OFFLINE = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost"

IS_REDRAWN = "#view[aria-busy=false]"


@contextmanager
def chromium() -> Iterator[Any]:
    from playwright.sync_api import sync_playwright

    program = next(filter(None, map(shutil.which, _NAMES)), None)
    if program is None:
        raise LeftOutError("there is no Chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=[_OFFLINE])


@contextmanager
def exploring(model: str) -> Iterator[str]:
    """The address of `agjax explore`, in a process of its own."""
    command = [sys.executable, "-m", "agjax", "explore", model, "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield server.stdout.readline().split()[-1]
        finally:
            server.kill()
