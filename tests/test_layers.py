"""Imports run one way, those inside functions and those for types included."""

import ast
import tomllib
from collections import defaultdict
from importlib.util import resolve_name
from pathlib import Path

import networkx as nx
import pytest

ROOT = Path(__file__).parent.parent

# From the bottom up. The members of a layer may import each other one way, unless they are PEERS.
PEERS = "control estimation"
LAYERS = [
    "_util",
    "kernels",
    "network spread spatial settings games state ties rules population spaces scheduler",
    "allocation kits",
    "worlds",
    "engine editing host agents model",
    "io analysis",
    PEERS,
    "reporting options",
    "_api __init__",
    "models",
    "visualization",
    "cli __main__",
]
HEIGHT = {member: height for height, layer in enumerate(LAYERS) for member in layer.split()}

FILES = {
    path.relative_to(ROOT).as_posix(): path
    for folder in ("mesa_coord", "models", "visualization")
    for path in sorted((ROOT / folder).rglob("*.py"))
}


def place_of(file):
    """The parts of a file's name as it is installed, after `mesa_coord`."""
    return file.removeprefix("mesa_coord/").removesuffix(".py").split("/")


def imported_names(file):
    package = ".".join(["mesa_coord", *place_of(file)[:-1]])
    for node in ast.walk(ast.parse(FILES[file].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def imported_members(file):
    for name in imported_names(file):
        top, member, *_ = [*name.split("."), "__init__"]
        if top == "mesa_coord":
            yield member if member in HEIGHT else "__init__"


def may_import(member, other):
    if HEIGHT[member] == HEIGHT[other]:
        return member == other or member not in PEERS.split()
    return HEIGHT[member] > HEIGHT[other]


def test_every_module_has_a_layer():
    assert {place_of(file)[0] for file in FILES} <= HEIGHT.keys()


@pytest.mark.parametrize("member", HEIGHT)
def test_imports_run_one_way(member):
    files = [file for file in FILES if place_of(file)[0] == member]
    imports = {(file, other) for file in files for other in imported_members(file)}
    assert {(file, other) for file, other in imports if not may_import(member, other)} == set()


def circles(imports):
    """The sets of modules that all import each other, however indirectly."""
    parts = nx.strongly_connected_components(nx.DiGraph(imports))
    return [sorted(part) for part in parts if len(part) > 1]


def test_no_modules_import_each_other_in_a_circle():
    modules = {".".join(["mesa_coord", *place_of(file)]): file for file in FILES}
    modules = {name.removesuffix(".__init__"): file for name, file in modules.items()}
    imports = defaultdict(set)
    for file in FILES:
        for name in imported_names(file):
            while name and name not in modules:  # from a function's name to its module's
                name = name.rpartition(".")[0]
            imports[file] |= {modules[name]} if name else set()
    assert circles(imports) == []


def test_no_members_of_a_layer_import_each_other_in_a_circle():
    imports = defaultdict(set)
    for file in FILES:
        imports[place_of(file)[0]].update(imported_members(file))
    assert circles(imports) == []


def test_mesa_is_imported_only_by_its_face_and_the_app():
    users = {
        place_of(file)[0]
        for file in FILES
        if any(name.partition(".")[0] == "mesa" for name in imported_names(file))
    }
    assert users <= {"agents", "host", "model", "models", "spaces", "visualization"}


def test_every_package_is_installed():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    packages = {".".join(["mesa_coord", *place_of(file)[:-1]]) for file in FILES}
    assert set(settings["tool"]["setuptools"]["packages"]) == packages
