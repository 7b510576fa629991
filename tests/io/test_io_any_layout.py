"""Whatever the layout and the container: the same network, or a refusal whose advice gives it."""

import random
import re

import pytest
from io_writers import WRITERS

import mesa_coord as mc
from mesa_coord.io import read_network

ROUNDS = 80
# Refusing everything would be safe too, and useless. But some layouts seldom show what they are.
MOST_REFUSED = {"contacts": 0.8, "two_mode": 0.8, "all_pairs": 0.8, "matrix": 0.45}


def described(graph, weighted):
    pair = tuple if graph.is_directed() else frozenset
    edges = {pair(map(str, (u, v))): w if weighted else 1 for u, v, w in graph.edges(data="weight")}
    return set(map(str, graph)), edges


def read_as_advised(case):
    """The network, and how often the reader asked for an option."""
    options = dict(case.options)
    for refusals in range(3):
        try:
            return read_network(case.data, **options).network, refusals
        except mc.InputError as error:
            message = str(error)
        layout, columns = case.truth["layout"], case.truth.get("columns")
        advice = {}
        if f"--layout {layout}" in message or f"|{layout}" in message:
            advice["layout"] = layout
        if "--wave class_id" in message:
            advice["wave"] = "class_id"
        if code := re.search(r"--real ([\w=,]+)\)", message):
            advice["real"] = code[1]
        if columns and "--columns" in message:
            advice["columns"] = columns
        assert advice.keys() - options.keys(), message
        options |= advice
    raise AssertionError(message)


def check(write, seed):
    case = write(random.Random(seed))
    network, refusals = read_as_advised(case)
    weighted = "weight" in case.options
    labels, edges = described(network.to_graph(), weighted)
    expected_labels, expected_edges = described(case.graph, weighted)
    assert edges == pytest.approx(expected_edges), seed
    if write.__name__ == "counted":  # if both the first and the last agent are isolated, who is it?
        assert len(labels) == len(expected_labels), seed
    else:
        assert labels == expected_labels, seed
    return refusals


@pytest.mark.parametrize("write", WRITERS)
def test_never_another_network(write):
    refused = sum(check(write, seed) > 0 for seed in range(ROUNDS))
    assert refused <= ROUNDS * MOST_REFUSED.get(write.__name__, 0.2)
