"""Every example in the README and the manual, run in a folder of its own."""

import doctest
import re
import shlex
import shutil

import pytest
from typer.testing import CliRunner

from newsvar.cli import app
from tests.samples import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
WITH_EXAMPLES = [
    pytest.param(page, id=page.name, marks=[pytest.mark.slow] if page.name == "planning.md" else [])
    for page in PAGES
    if "```" in page.read_text("utf-8")
]
BLOCK = re.compile(r"^```(\w*) ?(\S*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
NUMBER = r"\d[\d,]*\.?\d*(?:e-\d+)?"


def run(command):
    program, *words = shlex.split(command.removeprefix("pip install . && "))
    assert program == "newsvar"
    return CliRunner().invoke(app, words, catch_exceptions=False).output


def assert_shows(output, shown):
    """A line of dots stands for any lines. Numbers may differ in their last digits, as they do between machines."""
    parts = [r"\s+".join(map(re.escape, re.sub(NUMBER, "\0", part).split())) for part in shown.split("...\n")]
    found = re.fullmatch(".*".join(parts).replace("\0", f"({NUMBER})"), output.strip(), re.DOTALL)
    assert found, output
    real, printed = ([float(n.replace(",", "")) for n in ns] for ns in (found.groups(), re.findall(NUMBER, shown)))
    assert real == pytest.approx(printed, rel=0.01, abs=1e-5), output


@pytest.mark.parametrize("page", WITH_EXAMPLES)
def test_every_example_gives_what_it_shows(page, folder, write):
    shutil.copytree(ROOT / "models", folder / "models")
    text = page.read_text(encoding="utf-8")
    for language, name, body in BLOCK.findall(text):
        if language in ("python", "text"):
            continue  # a picture, or a recipe that test_recipes.py follows
        if name:
            write(name, body)
        elif language == "console":
            for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", body, re.MULTILINE):
                assert_shows(run(command), shown)
        elif language == "sh":
            assert body in (ROOT / ".ci" / "run").read_text()
        else:
            assert language == "pycon"
    assert not doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, {}, page.name, None, 0)).failed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in headings]
