"""Exports of survey tools: ids within groups, codes for a gap, waves, Stata and SPSS."""

import datetime
import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from io_surveys import drawn, keywords, read, statistics_file, workbook

import mesa_coord as mc
from mesa_coord.io import read_table
from mesa_coord.io.adopters import read_adopters
from mesa_coord.io.gaps import Gaps, likely_codes

FILES = Path(__file__).parent / "surveys"


def refused(message):
    return pytest.raises(mc.InputError, match=re.escape(message))


@pytest.mark.parametrize(
    ("name", "flags", "expected"),
    [
        (
            "villages.csv",
            "--directed --within village",
            "N_1>N_2 N_1>N_3 N_2>N_1 N_3>N_2 S_1>S_3 S_2>S_3 S_3>S_1",
        ),
        ("na_edges.csv", "--missing NA", "ann-bo ann-cy di"),
        ("stata_codes.csv", "--directed", "1>2 2>3 3>1 3>4 4>5 5>1"),
        ("siena.dat", "--layout matrix --missing 9,10", "1>2 2>1 3>2 3>4 5>4 6"),
        ("qualtrics.csv", "--directed", "Ann>Bo Ann>Cy Bo>Ann Cy>Bo Cy>Di Di>Ann"),
        ("qualtrics.csv", "--columns Q1,Q2_1,Q2_2", "Ann-Bo Ann-Cy Ann-Di Bo-Cy Cy-Di"),
        ("repeat.xlsx", "--directed --sheet friends", "h1>h2 h1>h3 h2>h1 h3>h4 h4>h1"),
        (
            "repeat.xlsx",
            "--sheet friends,survey --columns friend,_parent_index --reverse",
            "h1>h2 h1>h3 h2>h1 h3>h4 h4>h1",
        ),
        ("waves.csv", "--directed --columns id,friend21,friend22", "1>4 2>3 2>4 3>1 4>2"),
        ("checkbox.csv", "--layout matrix", "1>2 1>3 2>1 3>2 3>4 4>1"),
        ("kobo.csv", "--directed", "h1>h2 h1>h3 h2>h1 h3>h2 h3>h4 h4>h1 h4>h3"),
        ("tags.tsv", "--columns 1,2", "1-2 1-3 1-4 2-3 3-4"),
        ("two-graphs.graphml", "--relation 2", "3-4"),
        ("two-graphs.graphml", "--relation 1,2", "1-2 3-4"),
        ("old.dta", "", "1-2 2-3"),
    ],
)
def test_each_export_gives_its_network(name, flags, expected):
    assert drawn(read(FILES / name, **keywords(flags))) == expected


QUALTRICS = (
    "StartDate,Progress,ResponseId,Q1,Q5_1,Q5_2\n"
    "Start Date,Progress,Response ID,Your number,Who advises you? - 1,Who advises you? - 2\n"
    "2024-03-01 10:00,100,R_a,1,2,3\n2024-03-01 10:05,100,R_b,2,3,\n"
    "2024-03-02 09:00,10,R_c,,,\n2024-03-02 09:30,100,R_d,3,,\n"
)
REDCAP = (
    "record_id,age,friend___a1,friend___a2,friend___a3,advice___a1,advice___a2,advice___a3,done\n"
    "A1,31,Unchecked,Checked,Unchecked,0,0,1,2\nA2,45,Unchecked,Unchecked,Checked,0,0,0,2\n"
    "A3,28,Unchecked,Unchecked,Unchecked,1,0,0,2\n"
)
CANVAS = "edgeID,from,to,networkCanvasEgoUUID\n1,1,2,e\n2,2,3,e\n1,1,3,f\n"
PANEL = "id,round,friend1,friend2\n1,a,2,3\n2,a,,\n3,a,,\n1,b,,\n2,b,3,\n3,b,,\n"


@pytest.mark.parametrize(
    ("text", "flags", "expected"),
    [
        (CANVAS, "--within networkCanvasEgoUUID", "e_1-e_2 e_2-e_3 f_1-f_3"),
        ("a,b,from,to\nx_y,1,1,2\nx,y_1,1,2\n", "--within a,b", "x-y_1_1-x-y_1_2 x_y-1_1-x_y-1_2"),
        ("Title\nv,who,whom\n1,1,2\n2,1,NA\n", "--within v --columns 2,3", "1_1-1_2 2_1"),
        ("v,i,j,tie\nN,a,b,1\nN,a,c,0\nN,b,c,0\nS,a,b,0\n", "--within v", "N_a-N_b N_c S_a S_b"),
        ("v,id,pal/1,pal/2\nN,1,0,1\nN,2,0,0\nS,1,0,0\nS,2,1,0\n", "--within v", "N_1-N_2 S_1-S_2"),
        ("from,to\nann,bo\ncy,#N/A\n", "", "ann-bo cy"),
        ("from,to\n1,2\n3,-9\n2,.a\n", "--missing -9", "1-2 3"),
        ("from,to\n98,99\n99,100\n100,999\n", "--missing 99,999", "100-99 98-99"),
        ("name,friend1,friend2\nann,bo,Don't know\nbo,nobody,Nan\n", "", "Nan-bo ann-bo"),
        (",a,b,c\na,0,1,-1\nb,1,0,NA\nc,0,0,0\n", "--missing -1", "a-b c"),
        ("from,to,w\na,b,2\nb,c,-9\n", "--weight w --missing w=-9", "a-b c"),
        (QUALTRICS, "--directed --columns Q1,Q5_1,Q5_2", "1>2 1>3 2>3"),
        ("Secs,Q1,Q2_1,Q2_2,Q3\n30,a,b,c,30\n9,b,c,,41\n7,c,a,,28\n", "", "a-b a-c b-c"),
        ("ResponseId,Q1,Q2_1,Q2_2,Q3\nR_1,a,b,c,30\nR_2,b,c,,41\nR_3,c,a,,28\n", "", "a-b a-c b-c"),
        ('ResponseId,Q1,Q2\nR_1,a,"b,c"\nR_2,b,a\nR_3,c,"a,b"\n', "", "a-b a-c b-c"),
        (
            "id,Pal (choice=1),Pal (choice=2),Pal (choice=3)\n1,0,1,0\n2,0,0,1\n3,0,0,0\n",
            "",
            "1>2 2>3",
        ),
        ("Title\n" + (FILES / "qualtrics.csv").read_text(), "", "Ann-Bo Ann-Cy Ann-Di Bo-Cy Cy-Di"),
        ("pal/3;pal/2;pal/1;id\n,00;1,00;,00;1\n1,00;,00;,00;2\n,00;,00;,00;3\n", "", "1-2 2-3"),
        (REDCAP, "--directed --relation friend", "A1>A2 A2>A3"),
        (REDCAP, "--directed --relation advice", "A1>A3 A3>A1 A2"),
        ("today,hh,advice\nx,h1,h2 h9\ny,h2,h1 h3\nz,h3,\n", "", "h1-h2 h1-h9 h2-h3"),
        (PANEL, "--wave round --relation b", "2-3 1"),
        ("from,to,type,t\na,b,kin,1\nb,c,kin,2\na,c,x,2\n", "--wave t --relation 2,kin", "b-c a"),
        (
            "id,pal1_w1,pal2_w1,pal1_w2,pal2_w2\na,b,c,,\nb,,,c,\nc,,,,\n",
            "--relation palw2",
            "b-c a",
        ),
        ("a;b;x\nb;c;x;y;z\n", "--columns 1,2", "a-b b-c"),
    ],
)
def test_another_export_of_each_kind(text, flags, expected):
    assert drawn(read(text, **keywords(flags))) == expected


def test_a_repeated_question_points_to_rows_even_if_ids_are_numbers():
    homes = pd.DataFrame({"home": [3, 1, 2], "KEY": [1, 2, 3]})
    named = pd.DataFrame({"PARENT_KEY": [1, 2], "adviser": [1, 2], "KEY": ["x", "y"]})
    assert drawn(read(named, homes.rename(columns={"home": "id"}), directed=True)) == "1>2 3>1"
    assert drawn(read("parent_key,child_key\n1,2\n", "key\n1\n2\n")) == "1-2"


def test_a_row_without_a_label_is_left_out():
    reading = read(FILES / "follows.csv", FILES / "members.csv")
    assert drawn(reading) == "ann-bo bo-cy"
    assert "ignored 1 row without a label, such as row 2" in "".join(reading.notes)


def test_an_agent_with_a_row_is_no_gap():
    ties = "from,to\nNA,ZA\nZA,99\n"
    assert drawn(read(ties, "agent\nNA\nZA\n99\n", missing=99)) == "99-ZA NA-ZA"
    assert drawn(read(ties, "agent,size\nZA,NA\n99,1\n")) == "99-ZA"


def test_groups_carry_through_the_agents_table_the_plan_and_a_campaign(tmp_path):
    table = "village,id,threshold\nS,1,0.1\nN,1,0.2\nN,2,0.3\nS,2,0.4\n"
    reading = read("village,from,to\nN,1,2\nS,2,1\n", table, within="village")
    population = reading.population()
    assert population.labels == ("S_1", "N_1", "N_2", "S_2")
    assert reading.texts("village") == list("SNNS")
    assert type(pickle.loads(pickle.dumps(population)).labels[0]) is str

    mc.write_plan(path := tmp_path / "plan.csv", {population.labels[3]: 0.5})
    assert path.read_text() == "agent,reward,village,id\nS_2,0.5,S,2\n"
    for plan in (path, b"village,agent,reward\nS,2,0.5\n"):
        assert mc.read_plan(plan, population)[0] == {"S_2": 0.5}
    for news in ("village,id,adopted\nS,2,yes\nN,2,no\n", "village,agent\nS,2\n", "S_2\n"):
        path.write_text(news)
        assert read_adopters(str(path), population) == [3]
    again = read("village,from,to\nN,1,2\n", "agent,threshold\nN_2,0.5\n", within="village")
    assert again.network.labels[0].id == "2"


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        ("village,from,to\nN,1,2\n", "--within vilage", "(did you mean 'village'?)"),
        ("village,from,to\nN,1,2\n,2,3\n", "--within village", "row 3: the village is empty"),
        ("v,from,to\na_b,1,2\na-b,2,3\n", "--within v", "differ only in - and _"),
        ("1 1 2\n2 1 2\n", "--within 1", "needs a header"),
        ("village,id,friend\n1,1,2\n1,2,3\n2,3,1\n", "", "--columns id,friend"),
        ("sch,sid,q1,q2,q3\n1,1,2,3,\n1,2,1,,\n1,3,1,2,\n2,1,3,,\n", "", "--within sch"),
        ("graph [ node [ id 1 ] ]", "--within village", "within= is for tables"),
        ("from,to\n1,2\n", "--wave round", "no table has the column 'round'"),
        ("from,to\n1,2\n", "--missing 9 --never 9.0", "both by missing= and by never="),
    ],
)
def test_options_that_do_not_fit_the_file_are_refused(text, flags, message):
    with refused(message):
        read(text, **keywords(flags))


def test_gaps_in_settings_get_the_default_and_a_note():
    table = pd.DataFrame(
        {"agent": list("abc"), "threshold": [0.1, "NA", 99], "cost": [5, "#N/A", 7]}
    )
    reading = read("a,b\nb,c\n", workbook(one=table), missing="threshold=99")
    population = reading.population(threshold=0.5)
    assert population.game.payoffs[:, 1, 1].tolist() == [0.1, 0.5, 0.5]
    assert population.cost.tolist() == [5, 1, 7]
    assert "took '#N/A' as missing in 1 cell of column 'cost'" in "".join(reading.notes)


def test_a_panel_gives_first_covariates_and_latest_settings():
    table = "id,wave,age,threshold\na,2,31,0.2\na,1,30,0.9\nb,1,,0.4\nb,2,41,\n"
    reading = read("a,b\n", table, wave="wave")
    assert reading.numbers("age").tolist() == [30, 41]
    assert reading.population().game.payoffs[:, 1, 1].tolist() == [0.2, 0.4]
    with refused("--within school"):
        read("a,b\n", "school,id,wave\nx,a,1\nx,a,2\ny,a,1\ny,b,1\n", wave="wave")


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        ([1, 2, 3, 98, 99], ["98", "99"]),
        ([1, 2, 3, 4, 5, 8, 9], ["8", "9"]),
        ([-999, -1.5, 0.3, 2], ["-999"]),
        ([-1, 0, 20, 300], ["-1"]),
        ([0, 1, 9], ["9"]),
        (range(10), []),
        (range(100), []),
        ([-2, -1, 0, 1, 2], []),
        ([18, 40, 66, 77, 85, 99], []),
        ([97, 98, 99], []),
    ],
)
def test_a_code_lies_apart_from_the_other_numbers(values, codes):
    assert likely_codes(np.array(values, float)) == codes


def test_a_code_is_known_in_any_notation_and_only_in_its_column():
    gaps = Gaps.of("-99, Income=9")
    assert all(map(gaps.is_missing, ["-99", "-99.0", "-99,00"]))
    assert gaps.is_missing("9", "income")
    assert not any([gaps.is_missing("9", "age"), gaps.is_missing("99"), gaps.is_never("-99")])


def test_what_the_app_asks_about_a_survey():
    table = "name,age,year_adopted\nann,30,3\nbo,-99,4\n"
    for flags in ("", "--reverse"):
        reading = read("name,friend1,friend2\nann,bo,\nbo,,\n", table, **keywords(flags))
        assert reading.nomination == ("ann", "bo")
    assert reading.likely_adopted == "year_adopted"
    plain = read("from,to\nann,bo\n")
    assert (plain.nomination, plain.likely_adopted) == (None, None)


@pytest.mark.parametrize(
    ("ending", "unknown", "never", "declared"),
    [
        (
            "dta",
            "a",
            "b",
            "missing_user_values",
        ),
        ("sav", 98, 99, "missing_ranges"),
    ],
)
def test_labels_and_declared_missing_values(ending, unknown, never, declared):
    columns = {
        "id": [1, 2, 3, 4],
        "friend1": [2, 3, 1, 1],
        "friend2": [3, unknown, never, 2],
        "when": [1, 2, unknown, never],
        "age": [30, unknown, 50, never],
        "uses": [1, 2, 2, 1],
        "job": [7, 8, 7, 7],
    }
    labels = {
        "friend1": {1: "Ann", 2: "Bo", 3: "Cy"},
        "when": {unknown: "Don't know", never: "Never adopted"},
        "uses": {1: "Yes", 2: "No"},
        "job": {7: "farmer", 8: "trader"},
    }
    codes = {name: [unknown, never] for name in ("friend2", "when", "age")}
    file = statistics_file(ending, columns, variable_value_labels=labels, **{declared: codes})
    reading = read(file, file, directed=True)
    assert drawn(reading) == "1>2 1>3 2>3 3>1 4>1 4>2"
    when = reading.adoptions("when")
    assert (when.earliest.tolist(), when.latest.tolist()) == ([1, 2, 1, 3], [1, 2, 3, 3])
    assert reading.adoptions("uses").adopted.tolist() == [True, False, False, True]
    assert np.isnan(reading.numbers("age")).tolist() == [False, True, False, True]
    assert reading.values("job") == ["farmer", "trader", "farmer", "farmer"]
    assert reading.numbers("job").tolist() == [7, 8, 7, 7]
    code = f".{unknown}" if ending == "dta" else unknown
    assert not read(file, file, never=code).adoptions("when").unknown.any()


def test_stata_keeps_encoded_names_and_dates():
    labels = {"source": {1: "Ann", 2: "Bo"}, "target": {1: "Bo", 2: "Cy"}}
    columns = {"source": [1, 2], "target": [1, 2], "month": [728, 732]}
    columns["day"] = [datetime.date(2022, 12, 15), None]
    file = statistics_file(
        "dta", columns, variable_value_labels=labels, variable_format={"month": "%tm"}
    )
    assert drawn(read(file)) == "Ann-Bo Bo-Cy"
    table = read_table(file)
    assert (list(table["month"]), list(table["day"])) == (["2020m9", "2021m1"], ["2022-12-15", ""])
    with refused("this is not valid Stata"):
        read(file[:200])


@pytest.mark.parametrize("wave", [None, "year"])
def test_waves_may_be_empty_in_the_first_thousand_rows(wave):
    years = [""] * 1000 + ["2020", "2021"]
    rows = "".join(f"{i},{i + 1},{year}\n" for i, year in enumerate(years))
    reading = read(f"source,target,year\n{rows}", wave=wave)
    assert reading.network.edge_count == len(years)
    assert any("2 waves" in note and "--relation 2020" in note for note in reading.notes)
