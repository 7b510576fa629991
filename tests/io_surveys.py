"""Helpers of the tests of survey exports: reading from texts, and following a message's advice."""

import io
import shlex
import tempfile
from pathlib import Path

import pandas as pd
import pyreadstat
import pytest

from mesa_coord import InputError
from mesa_coord.io import read_network


def read(network, agents=None, **options):
    network, agents = (
        text.encode() if isinstance(text, str) else text for text in (network, agents)
    )
    return read_network(network, agents, **options)


def drawn(reading):
    """As in "a-b b>c d": lines, arcs and isolated agents."""
    graph = reading.network.to_graph()
    edges = (
        ">".join(edge) if graph.is_directed() else "-".join(sorted(edge)) for edge in graph.edges
    )
    return " ".join([*sorted(edges), *sorted(node for node in graph if not graph.degree[node])])


def keywords(flags):
    """The flags of a command line as Python's keywords."""
    options = {}
    for word in shlex.split(flags):
        if word.startswith("--"):
            options[name := word[2:]] = True
        else:
            options[name] = word
    return options


def workbook(**sheets):
    with pd.ExcelWriter(file := io.BytesIO(), engine="xlsxwriter") as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, index=False)
    return file.getvalue()


def statistics_file(ending, columns, **about):
    """A file of Stata (dta) or SPSS (sav)."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"data.{ending}")
        getattr(pyreadstat, f"write_{ending}")(pd.DataFrame(columns), str(path), **about)
        return path.read_bytes()


def question(function, *arguments, **options):
    """The error that a call must raise."""
    with pytest.raises(InputError) as caught:
        function(*arguments, **options)
    return caught.value
