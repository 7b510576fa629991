"""The examples in docstrings run, and every public function has one."""

import doctest
import importlib
import inspect

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from test_docs import PUBLIC_MODULES
from test_layers import FILES, place_of

import mesa_coord as mc

WITH_EXAMPLES = [
    ".".join(["mesa_coord", *place_of(file)]).removesuffix(".__init__")
    for file, path in FILES.items()
    if ">>> " in path.read_text(encoding="utf-8")
]


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    club = mc.Population.from_graph(nx.karate_club_graph(), threshold=0.45)
    failed, tried = doctest.testmod(
        importlib.import_module(name),
        extraglobs={"mc": mc, "nx": nx, "np": np, "pd": pd, "club": club},
        optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE,
    )
    assert failed == 0 < tried


@pytest.mark.parametrize("name", PUBLIC_MODULES)
def test_every_public_function_has_an_example(name):
    module = importlib.import_module(name)
    functions = filter(inspect.isfunction, (getattr(module, public) for public in module.__all__))
    assert [f.__name__ for f in functions if ">>> " not in f.__doc__] == []
