"""Every example in the README and the docs runs, page by page, in an empty folder."""

import doctest
import importlib
import re
import shlex
from pathlib import Path

import pytest

import agjax
from agjax.cli import app
from agjax.core.limits import LIMITS
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.filterwarnings("ignore::agjax.AgjaxWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_examples_and_links(page, cli):
    """A TOML block that starts "# add to FILE" is appended to it. A text block is what the last command printed."""
    text, names, printed = page.read_text(encoding="utf-8"), {}, ""
    for language, block in re.findall(r"(?ms)^```(\w*)\n(.*?)^```", text):
        if language == "python":
            exec(block, names)
        elif target := re.match(r"# add to (\S+)", block):
            with Path(target[1]).open("a", encoding="utf-8") as file:
                file.write("\n" + block)
        elif language == "text":
            assert all(
                line.split() in [shown.split() for shown in printed.splitlines()] for line in block.splitlines()
            ), printed
        elif language == "sh":
            for line in (line for line in block.splitlines() if line.startswith("agjax ")):
                code, printed, err = cli(*shlex.split(line, comments=True)[1:])
                assert code == 0, (line, err)
    for link in re.findall(r"\]\(([^)#]+)", text):
        assert (page.parent / link).exists(), link


def test_the_reference_is_complete():
    api, files = ((ROOT / "docs" / name).read_text(encoding="utf-8") for name in ("api.md", "files.md"))
    commands = [f"agjax {command.name or command.callback.__name__}" for command in app.registered_commands]
    assert [name for name in (*agjax.__all__, *agjax.plot.__all__, *commands) if name not in api] == []
    assert [what for what, most in LIMITS.items() if f"| {what} | {most:,} |" not in files] == []


@pytest.mark.parametrize("module", ["agjax.core.function", "agjax.solvers.complementarity"])
def test_examples_in_docstrings(module):
    outcome = doctest.testmod(importlib.import_module(module))
    assert outcome.attempted and not outcome.failed
