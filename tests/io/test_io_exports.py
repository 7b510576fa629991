"""What analysts and their programs do to a survey: it is read rightly, or the cause is named."""

import io

import numpy as np
import pandas as pd
import pytest
from io_surveys import question, read, statistics_file

from mesa_coord.io.adoption import read_adoptions

SIZE = 40
IDS = list(range(101, 101 + SIZE))
NOMINEES = [[(i + step) % SIZE for step in (1, 7, 16)[: 1 + i % 3]] for i in range(SIZE)]
PAIRS = [(i, j) for i, named in enumerate(NOMINEES) for j in named]
PEOPLE = pd.DataFrame({"id": IDS, "age": 30})
MONTHS = pd.period_range("2020-09", periods=8, freq="M")


def survey(header="id,friend1,friend2,friend3", ids=IDS, named_as=None, filler=""):
    named_as = named_as or ids
    rows = (
        [own, *(named_as[j] for j in named), filler, filler][:4]
        for own, named in zip(ids, NOMINEES, strict=True)
    )
    return header + "".join(f"\n{','.join(map(str, row))}" for row in rows) + "\n"


def edge_list(*names, ids=IDS):
    return pd.DataFrame([(ids[i], ids[j]) for i, j in PAIRS], columns=names)


def is_clean(*files, **options):
    network = read(*files, directed=True, **options).network
    return (len(network), network.edge_count) == (SIZE, len(PAIRS))


def is_clean_as_advised(*files):
    return is_clean(*files, **question(read, *files).remedies[0].options)


def periods(cells):
    return read_adoptions([*cells, "", ""], range(len(cells) + 2)).latest[:-2].tolist()


@pytest.mark.parametrize(
    "text",
    [
        survey("id,friend,friend2,friend3"),
        survey("id,friend,friend.1,friend.2"),
        survey("id,friend,friend,friend"),
        survey("id,friend1,friend2,friend3\nRespondent number,Who is your friend?,Second,Third"),
        survey() + "\nSource: our survey of 2021,,,\n",
        survey() + "Mean,120.5,121,119\n",
        edge_list("ego", "alter").to_csv(index=False) + "Total,79\n",
        edge_list("ego", "alter").to_csv(index=False) + "(79 rows)\n",
    ],
    ids=range(8),
)
def test_headers_and_footers_hide_no_tie_and_add_no_agent(text):
    assert is_clean(text)


@pytest.mark.parametrize(
    "names", ["best_friend,friend2,friend3", "friend1,friend2,freind3", "friend1,friend2,friend_x"]
)
def test_nominees_beside_their_series_are_a_question(names):
    assert is_clean_as_advised(survey(f"id,{names}"))


def test_columns_that_describe_the_nominees_are_no_question():
    table = pd.read_csv(io.StringIO(survey(ids=range(1, SIZE + 1))), dtype="Int64")
    for k in "123":
        table[f"friend{k}_age"] = table[f"friend{k}"] // 2 + 15
    assert is_clean(table.assign(n_friends=[len(named) for named in NOMINEES]))


@pytest.mark.parametrize("filler", [888, "nadie"])
def test_an_unfamiliar_filler_is_the_only_question(filler):
    assert is_clean_as_advised(survey(filler=filler))


def test_a_label_that_is_written_once_above_its_rows_is_a_question():
    table = edge_list("ego", "alter").astype(str)
    error = question(read, table.assign(ego=table.ego.mask(table.ego.duplicated())))
    assert "row above" in error.cause
    assert (error.cell.row, error.cell.column) == (4, "ego")


@pytest.mark.parametrize(
    ("ends", "between"), [(("ego_id", "alter_id"), "alter_name"), (("id", "id_friend"), "age")]
)
def test_a_column_between_the_ends_is_not_taken_for_one(ends, between):
    table = edge_list(*ends)
    table.insert(1, between, [j + 20 for _, j in PAIRS])
    assert is_clean_as_advised(table, PEOPLE)


def test_nominees_who_are_written_unlike_the_respondents_are_a_question():
    text = survey(ids=[f"HH-{own}" for own in IDS], named_as=IDS)
    error = question(read, text)
    assert "'102'" in error.cause
    assert "'HH-101'" in error.cause
    assert len(read(text, **error.remedies[0].options).network) == 2 * SIZE


def test_people_and_their_few_clubs_are_no_question():
    table = pd.DataFrame({"source": IDS, "target": [f"club {own % 9}" for own in IDS]})
    assert len(read(table, PEOPLE).network) == SIZE + 9


def test_ids_that_lost_their_last_zero_are_matched_unless_the_roster_tells_them_apart():
    padded = [f"3.{i + 1:02}" for i in range(SIZE)]
    assert is_clean(survey(ids=padded, named_as=list(map(float, padded))))
    assert is_clean(survey(ids=[f"3.{i + 1}" for i in range(SIZE)]))


def test_ids_that_a_program_has_spoilt_are_refused():
    long = edge_list("ego", "alter", ids=range(110_203_000, 110_203_000 + SIZE))
    long.astype("float32").to_stata(stata := io.BytesIO(), write_index=False)
    for file in stata.getvalue(), long.astype(float).add(4000).to_csv(float_format="%g"):
        assert "rounded" in question(read, file).cause
    assert "02-Mar" in question(read, "from,to\n3-14,02-Mar\n3-15,3-14\n").cause


@pytest.mark.parametrize(
    "form",
    ["%m%Y", "15%m%Y", "%m15%Y", "%m%y", "%m.%y", "15%m%y", "%a, 15 %b %Y", "15%b%Y:00:00:00"],
)
def test_dates_that_look_like_numbers_keep_their_order(form):
    assert periods([month.strftime(form).lstrip("0") for month in MONTHS]) == list(range(1, 9))


@pytest.mark.parametrize("form", ["%Y.%q", "%Y%q", "%Y-%q"])
def test_numbered_quarters_are_evenly_spaced(form):
    quarters = pd.period_range("2019Q3", periods=8, freq="Q")
    assert periods(quarters.strftime(form)) == list(range(1, 9))


def test_months_after_a_point_are_no_decimals():
    assert periods([f"{month.year}.{month.month}" for month in MONTHS]) == list(range(1, 9))


@pytest.mark.parametrize(
    ("low", "high", "step"), [(1, 900, 1), (41_900, 42_099, 1), (20_100, 20_300, 1), (10, 99, 0.1)]
)
def test_plain_numbers_are_not_taken_for_such_dates(low, high, step):
    for seed, size in enumerate([6, 12, 60]):
        drawn = np.sort(np.random.default_rng(seed).choice(range(low, high), size, replace=False))
        record = read_adoptions([*(drawn * step).round(1), "", ""], range(size + 2))
        assert np.corrcoef(record.latest[:-2], drawn)[0, 1] > 0.99


@pytest.mark.parametrize(
    ("cells", "named"),
    [
        ([f"{k} years ago" for k in range(1, 6)], "'1 years ago'"),
        (["21/03/15", "21/04/02", "21/06/27", "22/01/19"], "day from the year"),
        ([f"{year}{month:02}" for year in (10, 11) for month in range(1, 13)], "the year"),
        ([1, 2, 3, 4, "x"], "'x'"),
        ([*(month.strftime("%y%m") for month in MONTHS)], "two runs"),
        ([1, 2, 3, 4, *[".a"] * 6], "hardly anyone holds out"),
    ],
)
def test_times_that_would_be_misread_are_named(cells, named):
    assert named in question(read_adoptions, cells, range(len(cells))).cause


def test_a_programs_first_day_may_mean_never():
    cells = [*MONTHS.strftime("%Y-%m-15"), *["1970-01-01"] * 5]
    error = question(read_adoptions, cells, range(len(cells)))
    assert error.remedies[0].options == {"never": "1970-01-01"}


def test_a_skipped_question_may_mean_never_and_labels_may_have_numbers():
    columns = {"id": IDS, "when": [1, 2, 3, 97] * 10, "uses": [1, 1, 1, 2] * 10}
    file = statistics_file(
        "sav",
        columns,
        missing_ranges={"when": [97]},
        variable_value_labels={"uses": {1: "1. Yes", 2: "2. No"}},
    )
    reading = read(survey(), file)
    assert reading.adoptions("uses").adopted.sum() == 30
    answer = question(reading.adoptions, "when").remedies[0].options
    record = read(survey(), file, **answer).adoptions("when")
    assert (record.adopted.sum(), record.unknown.sum()) == (30, 0)


def panel(waves):
    rows = [(own, wave, int(k > own % 5)) for own in IDS for k, wave in enumerate(waves, 1)]
    return pd.DataFrame(rows, columns=["id", "wave", "uses"]).sort_values(["id", "wave"])


def test_waves_in_short_years_keep_their_order():
    record = read(survey(), panel(["98", "99", "00", "01"]), wave="wave").adoptions("uses")
    assert record.latest.tolist() == [own % 5 + 1 for own in IDS]


def test_named_waves_in_which_most_give_up_are_a_question():
    table = panel(["Nov", "Dec", "Jan", "Feb"])
    error = question(read(survey(), table, wave="wave").adoptions, "uses")
    assert "'Dec', 'Feb', 'Jan', 'Nov'" in error.cause
    assert read(survey(), table, wave="wave", **error.remedies[0].options).adoptions("uses").gave_up


@pytest.mark.parametrize("joint", ["/", " and ", " & "])
def test_nominees_in_one_cell_may_be_joined_by_a_word(joint):
    lists = [joint.join(str(IDS[j]) for j in named) for named in NOMINEES]
    assert is_clean(pd.DataFrame({"id": IDS, "friends": lists}))


def test_a_last_slot_may_hold_all_further_nominees():
    rows = [[IDS[j] for j in named] for named in NOMINEES]
    rest = [" ".join(map(str, row[1:])) for row in rows]
    assert is_clean(pd.DataFrame({"id": IDS, "friend1": [row[0] for row in rows], "friend2": rest}))


def test_a_nominee_of_another_village_is_not_sought_in_ones_own():
    table = edge_list("ego", "alter").assign(village="N", alter_village="N")
    table.loc[40:, ["village", "alter_village"]] = "S"
    assert read(table, within="village", directed=True).network.edge_count == len(PAIRS)
    table.loc[3, "alter_village"] = "S"
    assert question(read, table, within="village").cell[1:] == (5, "alter_village", "S")


@pytest.mark.parametrize(
    ("column", "good", "bad"), [("relation", "friend", "dislike"), ("sign", 1, -1)]
)
def test_hostile_ties_are_a_question(column, good, bad):
    table = edge_list("ego", "alter").assign(**{column: good})
    table.loc[len(table)] = [IDS[0], IDS[20], bad]
    assert any(is_clean(table, **remedy.options) for remedy in question(read, table).remedies)


def matrix(yes=1, no=0):
    rows = [[yes if j in named else no for j in range(SIZE)] for named in NOMINEES]
    return pd.DataFrame(rows, IDS, IDS)


def test_a_matrix_may_say_no_in_other_ways():
    assert is_clean(matrix("Y", "N"))
    assert is_clean_as_advised(matrix(1, 2))


def test_columns_with_a_prefix_are_matched_by_their_ids():
    text = matrix().iloc[:, ::-1].add_prefix("id_").to_csv()
    graph = read(text, layout="matrix").network.to_graph()
    assert set(graph.edges) == {(str(IDS[i]), str(IDS[j])) for i, j in PAIRS}


def test_a_survey_of_names_is_known_as_one_in_the_place_of_the_agents_table():
    text = survey("respondent,adviser1,adviser2,adviser3", ids=[f"F{own}" for own in IDS])
    assert is_clean(text, text)
    assert "looks like a survey" in question(read, "from,to\na,b\n", text).cause
