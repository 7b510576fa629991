"""The manual: its snippets run, its links lead somewhere, and its references are complete."""

import importlib
import re
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from click.testing import CliRunner

from mesa_coord.cli import main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PUBLIC_MODULES = [
    "mesa_coord",
    "mesa_coord.analysis",
    "mesa_coord.io",
    "mesa_coord.models",
    "mesa_coord.models.counterexamples",
    "mesa_coord.models.experiments",
    "mesa_coord.models.study",
    "mesa_coord.visualization",
    "mesa_coord.visualization.components",
    "mesa_coord.visualization.pages",
]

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


@pytest.mark.parametrize("module", PUBLIC_MODULES)
def test_every_public_name_is_in_the_reference(module):
    listed = set(re.findall(r"`(\w+)[`(]", prose(ROOT / "docs" / "api.md")))
    assert set(importlib.import_module(module).__all__) - listed == set()


@pytest.mark.parametrize("command", main.list_commands(None))
def test_every_option_is_in_the_reference(command):
    text = prose(ROOT / "docs" / "commands.md")
    shared = text.partition("\n## `")[0]
    own = text.split(f"\n## `{command}`\n")[1].partition("\n## ")[0]
    parameters = main.get_command(None, command).params
    options = {name for p in parameters for name in p.opts + p.secondary_opts if name[0] == "-"}
    assert options - set(re.findall(r"`(--[\w-]+)", shared + own)) == set()
