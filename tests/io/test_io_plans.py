"""Plans, and writing files safely."""

import csv
import os
import re
import stat
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest

import mesa_coord as mc
from mesa_coord.io.output import atomic_write, check_output, write_table

FORMATS = Path(__file__).parents[1] / "formats"
FORMULAS = ["=SUM(A1)", "+31", "-1", "@home", "'-1", "'=x", "=x"]
LABELS = [
    *["007", "7", "NA", "nan", "1e3", "C#", "#tag", "# 1", "%x", "agent", "Total", "'tis", "张伟"],
    *["Brandt, Zoë", "Zoe\u0308", 'a "b" c', "a;b", "two\nlines", " padded ", *FORMULAS],
]


def population(labels=LABELS):
    return mc.Population.from_graph(nx.path_graph(labels), threshold=0.5)


def test_labels_and_rewards_survive_a_round_trip(tmp_path):
    rewards = {label: (i + 1) / 7e3 for i, label in enumerate(reversed(LABELS))}
    mc.write_plan(tmp_path / "plan.csv", rewards, seed=2**70)
    read, seed = mc.read_plan(tmp_path / "plan.csv", population())
    assert (list(read.items()), seed) == (list(rewards.items()), 2**70)


@pytest.mark.parametrize("label", LABELS)
def test_each_label_survives_alone(tmp_path, label):
    mc.write_plan(tmp_path / "plan.csv", {label: 1.234})
    assert mc.read_plan(tmp_path / "plan.csv", population()) == ({label: 1.234}, None)


def test_labels_that_are_not_text_come_back_as_they_were(tmp_path):
    rewards = {3: 0.5, (0, 1): 0.25}
    mc.write_plan(tmp_path / "plan.csv", rewards)
    assert mc.read_plan(tmp_path / "plan.csv", population([3, (0, 1)])) == (rewards, None)
    with pytest.raises(mc.InputError, match="row 2: several agents' labels are written as '3'"):
        mc.read_plan(tmp_path / "plan.csv", population([3, "3", (0, 1)]))


def test_a_plan_is_plain_csv(tmp_path):
    mc.write_plan(tmp_path / "plan.csv", {"b": 0.1 + 0.2, "a": 2})
    assert (tmp_path / "plan.csv").read_text() == "agent,reward\nb,0.30000000000000004\na,2.0\n"
    mc.write_plan(tmp_path / "plan.csv", {})
    assert mc.read_plan(tmp_path / "plan.csv", population()) == ({}, None)


def test_no_text_becomes_a_formula(tmp_path):
    write_table(tmp_path / "table.csv", pd.DataFrame({"=name": FORMULAS, "change": -1.5}))
    with open(tmp_path / "table.csv", newline="") as file:
        names, changes = zip(*csv.reader(file), strict=True)
    assert list(names) == [f"'{name}" for name in ["=name", *FORMULAS]]
    assert set(changes[1:]) == {"-1.5"}


def test_plans_of_format_1_stay_readable():
    """These files are never to be changed: they stand for the plans that users have stored."""
    assert mc.read_plan(FORMATS / "plan-1.csv", population()) == (
        {
            "007": 0.250001,
            "NA": 1e-6,
            "Brandt, Zoë": 0.1 + 0.2,
            "=SUM(A1)": 2,
            "#tag": 0.5,
            "'-1": 0.125,
        },
        None,
    )
    stored = mc.read_plan(FORMATS / "plan-1-with-seed.csv", population())
    assert stored == ({"007": 0.250001, "NA": 1e-6}, 7)


@pytest.mark.parametrize(
    "text",
    [
        "Our plan;;\r\nAgent;Reward;Paid on\r\n+31;0,5;May\r\n#tag;1,25;\r\nSum;1,75;\r\n",
        "reward\tagent\n0.5\t'+31\n1.25\t#tag\n",
        "# by hand\n+31 0.5\n#tag 1.25\n",
    ],
)
def test_a_plan_that_was_saved_again_is_read(tmp_path, text):
    (tmp_path / "plan.csv").write_bytes(text.encode("utf-16"))
    assert mc.read_plan(tmp_path / "plan.csv", population()) == ({"+31": 0.5, "#tag": 1.25}, None)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("agent,reward\n1000,1\n", "row 2: agent '1000' is not in the network (did you mean '1e3'"),
        ("agent,reward\n#gone,1\n", "row 2: agent '#gone' is not in the network"),
        ("NA,\n7,1\n", "row 1: the reward is empty"),
        ("agent,reward\n7,1\n7,1\n", "row 3: agent '7' is paid in an earlier row too"),
        ("agent,reward\n7,-1\n", "row 2: the reward must be a finite number of at least 0"),
        ("agent,reward\n7,\n", "row 2: the reward is empty"),
        ("agent,reward,seed\n7,1,3\nNA,1,4\n", "row 3: the seed is 4 here, but 3 in an earlier"),
        ("agent,reward,seed\n7,1,1.23E+11\n", "row 2: the seed must be a whole number"),
        ("agent,threshold\n7,0.5\n", "a plan needs the columns agent and reward"),
        ("7,1,2\n", "cannot tell what the columns are"),
    ],
)
def test_a_wrong_plan_is_refused(tmp_path, text, message):
    (tmp_path / "plan.csv").write_text(text)
    with pytest.raises(mc.InputError, match=re.escape(message)):
        mc.read_plan(tmp_path / "plan.csv", population())


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "plan.csv"
    path.write_text("old")

    def write_half():
        with atomic_write(path) as file:
            file.write(b"half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_half()
    with pytest.raises(mc.InputError, match="the reward of 'a'"):
        mc.write_plan(path, {"a": float("nan")})
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("plan.csv", "old")]


def test_writing_keeps_links_permissions_and_pipes(tmp_path):
    real, link, pipe = tmp_path / "real", tmp_path / "link", tmp_path / "pipe"
    real.touch(0o600)
    link.symlink_to(real)
    mc.write_plan(link, {})
    assert (real.read_text(), stat.S_IMODE(real.stat().st_mode)) == ("agent,reward\n", 0o600)
    os.mkfifo(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        mc.write_plan(pipe, {})
        assert reader.read() == "agent,reward\n"


def test_bad_outputs_are_found_before_any_work(tmp_path):
    edges = tmp_path / "edges.csv"
    edges.write_text("a,b")
    (tmp_path / "soft").symlink_to(edges)
    (tmp_path / "hard").hardlink_to(edges)
    for name, cause in {
        "edges.csv": "would overwrite",
        "soft": "would overwrite",
        "hard": "would overwrite",
        ".": "it is a folder",
        "none/plan.csv": "there is no folder",
        "edges.csv/plan.csv": "there is no folder",
        "x" * 300: "too long",
    }.items():
        with pytest.raises(mc.InputError, match=cause):
            check_output(tmp_path / name, [None, edges])
    check_output(tmp_path / "plan.csv", [edges])
    assert {path.name for path in tmp_path.iterdir()} == {"edges.csv", "soft", "hard"}


def test_a_graph_holds_the_seed_of_agents_named_by_their_former_ids(tmp_path):
    named = population(["ann", "bo"])
    network = named.network.also_known_as({"0": "ann", "1": "bo"})
    mc.write_plan(tmp_path / "plan.graphml", {1: 0.5}, seed=3, network=network)
    assert mc.read_plan(tmp_path / "plan.graphml", named) == ({"bo": 0.5}, 3)
