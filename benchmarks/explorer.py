"""How long a reader waits after moving a slider."""

import atexit
from contextlib import ExitStack
from functools import cache
from itertools import cycle
from typing import Any

from benchmarks.browser import IS_REDRAWN, chromium, exploring
from benchmarks.harness import Case

# Moves a slider as a hand would, and returns once a frame with another answer has been painted.
_MOVE = """async (share) => {
  const slider = document.querySelector('[data-key^="base:"] [type=range]');
  const view = document.getElementById("view");
  const before = view.textContent;
  slider.value = Number(slider.min) + share * (slider.max - slider.min);
  slider.dispatchEvent(new Event("input", { bubbles: true }));
  const frame = () => new Promise(requestAnimationFrame);
  while (view.textContent === before) await frame();
  await frame();
  if (!view.querySelector(".bars")) throw new Error(document.getElementById("error").textContent);
}"""


def slider(study: str) -> Case:
    """The cold time is from starting the command to the first move's answer."""
    stack = ExitStack()
    atexit.register(stack.close)
    browser = stack.enter_context(chromium())
    shares = cycle([0.2, 0.4, 0.7, 0.9])

    @cache
    def page() -> Any:
        opened = browser.new_page()
        opened.goto(stack.enter_context(exploring(study)))
        opened.wait_for_selector(IS_REDRAWN, timeout=0)
        return opened

    return Case(f"a slider moved on {study}, until the page is repainted", lambda: page().evaluate(_MOVE, next(shares)))


CASES = {"slider": lambda: slider("wa-grains")}
