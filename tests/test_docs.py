"""The README and the manual: examples run, jobs are valid, and links lead somewhere."""

import io
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import tomllib
from contextlib import redirect_stdout
from pathlib import Path

import pytest

import tnprep
from tnprep.workflows.job import Job, validate

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# A block of code, and the output that a block of text right after it shows.
EXAMPLE = re.compile(r"^```(python|sh)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.M | re.S)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def pages_with(language):
    pages = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: str(page.relative_to(ROOT)))


def wording(output):
    """The output without its figures, which differ a little between processors."""
    return re.sub(r"\d[\d.]*(e-\d+)?", "#", output).replace("\\", "/")


@pages_with("python")
def test_python_examples_run(page, tmp_path, monkeypatch):
    """Where output is shown, they print it. Commands with their output run too."""
    for folder in "data", "pipelines":
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for language, code, shown in EXAMPLE.findall(page.read_text("utf-8")):
        with redirect_stdout(io.StringIO()) as printed:
            if language == "python":
                exec(compile(code, str(page), "exec"), names)
            elif shown:
                for command in code.splitlines():
                    arguments = [sys.executable, "-m", *shlex.split(command)]
                    printed.write(subprocess.check_output(arguments, text=True))
        if shown:
            assert wording(printed.getvalue()) == wording(shown)


def test_examples_use_only_exported_names():
    examples = [block for page in PAGES for block in blocks(page, "python")]
    examples += [script.read_text("utf-8") for script in (ROOT / "examples").glob("*.py")]
    used = {name for code in examples for name in re.findall(r"tnprep\.(\w+)", code)}
    assert used <= set(tnprep.__all__)


@pages_with("toml")
def test_jobs_are_valid(page):
    for block in blocks(page, "toml"):
        sections = tomllib.loads(block)
        sections.pop("sweep", None)
        if "target" in sections:
            validate(Job, sections)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """The file and the anchor of each link that stays in the checkout."""
    prose = re.sub(r"```.*?```|`.*?`", "", page.read_text("utf-8"), flags=re.S)
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        yield (page.parent / path if path else page).resolve(), anchor


def test_links_lead_somewhere():
    broken = [
        f"{page.name}: {linked}#{anchor}"
        for page in [*PAGES, ROOT / "data" / "README.md"]
        for linked, anchor in links(page)
        if not linked.exists() or (anchor and anchor not in anchors(linked))
    ]
    assert not broken


def test_every_page_is_linked_from_another():
    reached = {linked for page in PAGES for linked, _ in links(page) if linked != page.resolve()}
    assert {page.resolve() for page in PAGES[1:]} <= reached


def test_the_api_reference_is_current_and_complete():
    script = runpy.run_path(str(ROOT / "scripts" / "api_reference.py"))
    page = script["PAGE"].read_text("utf-8")
    assert page == script["reference"](), "Run python scripts/api_reference.py."
    assert {*re.findall(r"^### (.*)", page, re.M), "__version__"} == set(tnprep.__all__)
