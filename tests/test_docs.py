"""The manual: its snippets run, its links lead somewhere, and its reference is current."""

import re
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from click.testing import CliRunner

from docs import reference
from mesa_coord.cli import main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PUBLIC_MODULES = reference.MODULES

FENCE = re.compile(r"^```(?P<info>[^\n]*)\n(?P<body>.*?)^```$", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ mesa-coord (?!app\b|reproduce\b)((?:.*\\\n)*.*)", re.MULTILINE)
LINK = re.compile(r'(?:\]\(|\b(?:src|href)=")([^\s)"]+)')

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def prose(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    """The headings, as GitHub names them in links."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def run_command(arguments):
    words = shlex.split(arguments.replace("\\\n", " "), comments=True)
    done = CliRunner().invoke(main, words, catch_exceptions=False)
    assert done.exit_code == 0, f"mesa-coord {arguments}\n{done.stderr}"


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    plt.switch_backend("Agg")
    yield
    plt.close("all")


@each_page
@pytest.mark.usefixtures("empty_folder")
def test_a_page_runs_from_top_to_bottom(page):
    text, namespace = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    assert "```" not in prose(page), "a fence is indented or left open, and would be skipped"
    for block in FENCE.finditer(text):
        info, body = block["info"].strip(), block["body"]
        if title := re.search(r'\btitle="([^"]+)"', info):
            Path(title[1]).write_text(body, encoding="utf-8")
        elif info == "python":
            padding = "\n" * text.count("\n", 0, block.start("body"))  # for true line numbers
            exec(compile(padding + body, page, "exec"), namespace)
        elif info == "console":
            for arguments in COMMAND.findall(body):
                run_command(arguments)


@each_page
def test_every_link_leads_somewhere(page):
    broken = []
    for link in LINK.findall(prose(page)):
        if re.match(r"[a-z]+:", link):
            continue
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


@pytest.mark.parametrize("name", reference.PAGES)
def test_the_reference_is_current(name):
    written = (ROOT / "docs" / name).read_text(encoding="utf-8")
    assert written == reference.PAGES[name](), "run `make reference`"


def test_the_manual_is_short():
    assert sum(len(page.read_text(encoding="utf-8").split()) for page in PAGES) <= 30_000
