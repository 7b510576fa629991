"""Who exists: codes for nobody, outsiders, spellings of one name, and what weights mean."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
from io_surveys import drawn, question, read

import mesa_coord as mc
from benchmarks import surveys
from mesa_coord._util.labels import name_keys, one_spelling
from mesa_coord.io.adopters import read_adopters


def ring(ids, *more, header="from,to"):
    pairs = zip(ids, [*ids[1:], ids[0]], strict=True)
    return "\n".join([header, *(f"{one},{other}" for one, other in pairs), *more])


def roster(ids):
    return "\n".join(["agent,age", *(f"{own},30" for own in ids)])


IDS = list(range(201, 221))


@pytest.mark.parametrize(
    ("stranger", "times"), [("0", 1), ("98", 1), ("9999", 2), ("500", 12), ("other", 12)]
)
def test_a_stranger_like_a_code_or_named_by_many_is_asked_about(stranger, times):
    # An outsider beside it must not switch the question off.
    ties = ring(IDS, *(f"{own},{stranger}" for own in IDS[:times]), "220,221")
    error = question(read, ties, roster(IDS))
    assert (error.cell.row, error.cell.text) == (22, stranger)
    nobody, somebody = (read(ties, roster(IDS), **remedy.options) for remedy in error.remedies)
    assert (nobody.outsiders, somebody.outsiders) == (["221"], [stranger, "221"])


@pytest.mark.parametrize("gap", ["-77", "##N/A##", "NA", ".A", "Don't know"])
def test_a_usual_gap_names_nobody_whatever_else_is_there(gap):
    reading = read(ring(IDS, f"201,{gap}", "202,Ann"), roster(IDS))
    assert reading.outsiders == ["Ann"]


def test_ids_like_codes_among_other_ids_are_people_and_get_no_note():
    ids = list(range(120))
    reading = read(ring(ids))
    assert (len(reading.network), reading.notes) == (120, [])
    assert read(ring([1, 24, 97, *range(400, 440)])).notes == []
    assert read("from,to\n" + "".join(f"{leaf},0\n" for leaf in range(1, 30))).notes == []
    assert read(ring(ids[1:]), roster(set(ids) - {0, 88, 99})).outsiders == ["88", "99"]


def test_a_filler_is_a_person_only_in_the_group_where_it_has_a_row():
    rows = [f"big,{i},{i % 100 + 1},99" for i in range(1, 101)] + ["small,1,2,99", "small,2,99,99"]
    reading = read(
        "\n".join(["village,id,friend1,friend2", *rows]), within="village", directed=True
    )
    assert (len(reading.network), reading.outsiders) == (102, [])
    assert reading.network.degree[reading.network.index("big_99")] == 99


def test_outsiders_are_marked_or_left_out():
    survey = "id,friend1,friend2\na,b,z\nb,y,\n"
    assert read(survey).population(threshold=0.5).has_row.tolist() == [True, True, False, False]
    assert drawn(read(survey, missing="ties=unlisted")) == "a-b"
    few = read(ring(IDS), "agent,rule\n201,stubborn\n")  # settings, and no roster
    assert few.population(threshold=0.5).has_row.all()


def test_a_second_row_of_a_respondent_is_named():
    survey = "id,friend1,friend2\n" + "".join(f"{i},{i % 20 + 1},\n" for i in range(1, 21))
    assert read(survey + "3,4,\n").network.edge_count == 20
    error = question(read, survey + "3,7,\n")
    assert (error.cell.row, error.cell.text) == (22, "3")
    assert read(survey + "3,7,\n", **error.remedies[0].options).network.edge_count == 21


def test_a_code_in_a_matrix_is_asked_about_even_beside_a_stray_entry():
    rows = np.random.default_rng(0).choice([0, 0, 1, 2, 3, 4], (8, 8))
    rows[3] = rows[:, 3] = 99
    rows[0, 1] = 1000
    text = "\n".join(" ".join(map(str, row)) for row in rows)
    (missing, _) = question(read, text, layout="matrix").remedies
    assert read(text, layout="matrix", **missing.options).network.degree[3] == 0


def test_an_entry_that_only_fills_rows_and_columns_is_asked_about():
    rows = ["0 1 2 3 5", "2 0 4 1 5", "0 3 0 6 5", "7 0 2 0 5", "5 5 5 5 5"]
    error = question(read, "\n".join(rows), layout="matrix")
    assert (error.cell.row, error.remedies[0].options) == (5, {"missing": "ties=5"})
    assert read("0 1 1 1\n1 0 0 0\n1 0 0 0\n1 0 0 0", layout="matrix").notes == []


@pytest.mark.parametrize("header", ["respondent,q1,q2,q3", "from,to"])
def test_a_network_without_rows_is_blamed_and_not_the_agents_table(header):
    assert "a header, but no rows" in question(read, header, "id,age\n1,30\n2,40\n").cause


def test_a_reading_of_an_open_file_can_be_pickled(tmp_path):
    (tmp_path / "ties.csv").write_text("a,b\n")
    with open(tmp_path / "ties.csv") as file:
        assert drawn(pickle.loads(pickle.dumps(read(file)))) == "a-b"


def test_columns_that_describe_an_end_raise_no_question_of_groups():
    rng = np.random.default_rng(0)
    ties = pd.DataFrame(rng.integers(1, 61, (300, 2)), columns=["ego", "alter"]).sort_values("ego")
    ties = ties[ties.ego != ties.alter].drop_duplicates()
    ties["alter"] = np.where(
        rng.random(len(ties)) < 0.9, ties.ego // 20 * 20 + ties.alter % 20, ties.alter
    )
    ties = ties[(ties.alter > 0) & (ties.alter <= 60)].assign(
        ego_village=ties.ego // 20,
        alter_village=ties.alter // 20,
        same_village=ties.ego // 20 == ties.alter // 20,
        background=ties.ego % 3,
    )
    assert not [note for note in read(ties).notes if "--within" in note or "--wave" in note]


def test_one_name():
    same = [
        ["Søren Ødegård", "soren  odegard"],
        ["D’Arcy", "d'arcy", "D`ARCY", "D´Arcy"],
        ["0042", "42", "42.0", "42,00", "\uff14\uff12"],
        ["1e+05", "100000"],
    ]
    assert [len(set(name_keys(names))) for names in same] == [1] * 4
    different = ["1.1", "1.10", "10", "1", "1.000", "राम", "रमा", "Мой", "Мои", "P07", "P7"]
    assert len(set(name_keys(different))) == len(different)
    assert one_spelling(["oak", "Oak", "Oak", "Elm"]) == ["Oak", "Oak", "Oak", "Elm"]


def test_the_roster_decides_which_spellings_are_one_agent():
    ties = "from,to\n007,12\n0012,3\n003,7\n"
    assert drawn(read(ties, roster(["007", "012", "003"]))) == "003-007 003-012 007-012"
    assert drawn(read("from,to\na,A\nA,b\n", roster("aAb"))) == "A-a A-b"
    error = question(read, "from,to\nJo,b\njo,b\nJO,b\n", roster(["Jo", "jo", "b"]))
    assert (error.cell.row, error.cell.text) == (4, "JO")


def test_without_a_roster_spellings_are_a_question():
    ties = "from,to\n01,02\n2,3\n"
    join, keep = question(read, ties).remedies
    assert (drawn(read(ties, **join.options)), len(read(ties, **keep.options).network)) == (
        "01-02 02-3",
        4,
    )


def test_groups_and_waves_have_one_spelling_across_files(tmp_path):
    table = "village,id,wave,uses\nsão,1,W1,0\nSao,01,w2,1\nSao,2,w1,0\nSao,2,w2,0\n"
    reading = read("village,from,to\nSÃO,1,2\n", table, within="village", wave="wave")
    assert drawn(reading) == "Sao_1-Sao_2"
    assert reading.adoptions("uses").latest.tolist() == [2, 3]
    (news := tmp_path / "news.txt").write_text("sao_2\n")
    assert read_adopters(str(news), reading.population(threshold=0.5)) == [1]


def test_rounded_ids_are_refused_in_the_agents_table_too():
    error = question(
        read, "from,to\n254700000001,254700000002\n", 'agent\n"2,547E+11"\n254700000002'
    )
    assert error.cell.text == "2,547E+11"


@pytest.mark.parametrize("written", ["2.01E+02", '"2,0E+02"'])
def test_an_id_in_a_spreadsheets_scientific_format_is_no_outsider(written):
    error = question(read, ring(IDS, f"210,{written}"), roster(IDS))
    assert (error.cell.row, error.cell.text) == (22, written.strip('"'))


def test_money_and_worth():
    table = 'agent,cost,acres\na,$150,2\nb,"$1,200",-999\nc,$ 7.50,4\n'
    population = read("a,b\nb,c\n", table, missing=-999).population(threshold=0.5, value="acres")
    assert (population.cost.tolist(), population.value.tolist()) == ([150, 1200, 7.5], [2, 3, 4])
    assert population.column_names == {"value": "acres"}
    mixed = read("a,b\n", "agent,cost\na,$150\nb,20 €\n")
    assert question(mixed.population, threshold=0.5).cell.row == 3


def test_a_chance_is_read_as_its_declaration_says():
    table = "agent,Take-up\na,75%\nb,\nc,{}\n"
    population = read("a,b\nb,c\n", table.format("0.1")).population(threshold=0.5, take_up=0.5)
    assert population.take_up.tolist() == [0.75, 0.5, 0.1]
    error = question(read("a,b\nb,c\n", table.format("24")).population, threshold=0.5)
    assert (error.cell.row, error.cell.text) == (4, "24")


def test_a_survey_in_the_place_of_the_agents_is_told_so():
    reading = read("a,b\n", "respondent,adviser1,adviser2\na,b,\nb,a,\n")
    assert "give it as the network" in question(reading.population).cause


def spread_weights(ties, model, **options):
    network = read(f"from,to,p\n{ties}", weight="p", **options).population(spread=model).network
    return {(u, v): p for u, v, p in network.to_graph().edges(data="weight")}


def test_probabilities_are_not_added():
    cascade, shares = "independent-cascade", "linear-threshold"
    tries = spread_weights("a,b,0.2\na,b,0.5\nb,c,1\nb,c,0.9", cascade, directed=True)
    assert tries == pytest.approx({("a", "b"): 0.6, ("b", "c"): 1})
    for model in (cascade, shares):
        assert spread_weights("a,b,0.6\nb,a,0.6", model) == pytest.approx({("a", "b"): 0.6})
        assert question(spread_weights, "a,b,0.6\nb,a,0.1", model).remedies[0].options == {
            "directed": True
        }
    rounded = spread_weights("a,d,0.34\nb,d,0.34\nc,d,0.33", shares, directed=True)
    assert sum(rounded.values()) == pytest.approx(1)
    with pytest.raises(mc.InputError, match="add up to 1 at most"):
        mc.forecast_plan(
            read("from,to,p\na,c,0.6\nb,c,0.5", weight="p", directed=True).population(spread=shares)
        )


SURVEY = "id,friend1,friend2,advice1,advice2\n1,2,,3,\n2,3,50,,\n3,,,1,\n"


def test_a_reading_is_repeated_from_its_options():
    first = read(SURVEY, reverse=True, relation="friend", missing="ties=50")
    assert drawn(read(SURVEY, directed=True, like=first.options)) == drawn(first) == "2>1 3>2"
    assert drawn(read(SURVEY, directed=True, reverse=False, like=first.options)) == "1>2 2>3"
    for left_out, options in (("reverse", {"missing": 50}), ("missing", {"reverse": True})):
        error = question(read(SURVEY, relation="friend", **options).check_like, first.options)
        assert list(error.remedies[0].options) == [left_out]
    # The direction of a survey says nothing about an edge list.
    error = question(read, "from,to\n1,2\n", relation="", like=first.options)
    assert [remedy.options for remedy in error.remedies] == [{"reverse": True}, {"reverse": False}]


@pytest.mark.parametrize("form", surveys.FORMS[2::13], ids=str)
def test_advice_leads_from_a_published_study_to_the_clean_one(form):
    rng = np.random.default_rng(0)
    agents = pd.DataFrame(
        {"agent": [1000 * v + i for v in (1, 2, 3) for i in range(1, 50) if i % 5]}
    )
    agents["group"] = agents.agent // 1000
    agents["adopted"] = np.where(
        rng.random(len(agents)) < 0.7, rng.integers(1, 13, len(agents)), np.nan
    )
    pairs = agents.merge(agents, on="group").query("agent_x != agent_y").sample(300, random_state=0)
    edges = pd.DataFrame({"source": pairs.agent_x, "target": pairs.agent_y}).reset_index(drop=True)
    assert surveys.outcome(edges, agents, 0.5, form) == (3, [], True, 0)


def test_a_doubt_that_another_hides_is_told_with_it():
    rows = [(v, i, i % 9 + 1, 97 if (v, i) == ("S", 3) else "") for v in "NS" for i in range(1, 10)]
    survey = pd.DataFrame(rows, columns=["village", "id", "friend1", "friend2"])
    survey.loc[len(survey)] = ["N", 97, 1, 2]  # so only within villages does 97 lack a row
    error = question(read, survey)
    answers = [doubt.remedies[0].options for doubt in (error, *error.also)]
    assert answers == [{"within": "village"}, {"missing": "ties=97"}]
    assert len(read(survey, **answers[0], **answers[1]).network) == len(survey)
    # An open file can be read only once.
    assert not question(read, io.BytesIO(survey.to_csv(index=False).encode())).also


def test_the_doubts_of_a_record_are_told_at_once():
    cells = [2019, 2020, 2021, 2022] * 3 + ["", "", "no", 2202]
    table = pd.DataFrame({"agent": range(len(cells)), "adopted": cells})
    error = question(read("from,to\n0,1\n", table).adoptions, "adopted")
    assert [doubt.cell.text for doubt in (error, *error.also)] == ["no", "2202"]
