"""Ordinary files that must be read rightly, or else met with a message that names the cause."""

import re
from datetime import datetime
from pathlib import Path

import pandas as pd
import pyreadstat
import pytest
from advisers import Survey, run

import mesa_coord as mc

HERE = Path(__file__).parent / "faults"


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(network, agents=None, **options):
    """The reading, or None if it is refused; and all that the user is told."""
    try:
        reading = mc.io.read_network(HERE / network, agents and HERE / agents, **options)
    except mc.InputError as error:
        return None, without_files(str(error))
    return reading, without_files("\n".join(reading.notes))


def record(network, agents, column, **options):
    """The same for a column of adoption."""
    reading, told = read(network, agents, **options)
    if reading is None:
        return None, told
    try:
        adoptions = reading.adoptions(column)
    except mc.InputError as error:
        return None, without_files(str(error))
    return adoptions, without_files("\n".join([*reading.notes, *adoptions.notes]))


def without_files(text):
    """A file's name must not pass for an explanation."""
    return re.sub(r"\S+\.(csv|dta)", "FILE", text)


def spread_from_a(network, model, **options):
    population = mc.read_population(
        HERE / network, spread=model, weight="p", start={"a": "A"}, notes=[], **options
    )
    return mc.forecast_plan(population, draws=20_000, seed=1).expected_adopters


# Nominees


def test_zero_names_nobody_even_if_one_row_skips_a_slot():
    reading, told = read(
        "zero_in_a_middle_slot.csv", reverse=True, columns="id,friend1,friend2,friend3"
    )
    assert reading is not None, told
    assert (len(reading.network.labels), reading.network.edge_count) == (10, 14)


def test_a_missing_code_holds_in_the_groups_where_nobody_has_that_id():
    reading, told = read(
        "code_is_an_id_in_one_group.csv", reverse=True, within="village", missing=99
    )
    assert reading is not None, told
    assert "Town_99" in reading.network.labels
    assert len(reading.network.labels) == 112


def test_a_negative_code_beside_na_in_an_edge_list_is_dropped_or_pointed_out():
    reading, told = read("negative_code_in_edges.csv")
    assert "-66" in told or (reading is not None and "-66" not in reading.network.labels)


def test_respondents_written_as_floats_are_those_whom_the_others_name():
    reading, told = read("respondents_as_floats.csv", reverse=True)
    assert reading is not None, told
    assert len(reading.network.labels) == 6


def test_joining_waves_of_ten_slots_or_more_gets_a_note():
    _, told = read("two_waves_of_many_slots.csv", reverse=True, layout="adjacency-list")
    assert "wave" in told


def test_scores_are_not_the_relation_that_is_advised():
    reading, told = read("scores_beside_nominees.csv", reverse=True)
    if reading is None:
        assert "--relation grade" not in told
    else:
        assert reading.network.edge_count == 72


# Records of adoption


def test_one_nominee_without_a_row_does_not_hide_that_everyone_listed_adopts():
    adoptions, told = record(
        "study_with_outsider.csv", "never_as_time.csv", "adopted", reverse=True
    )
    assert "--never 2024" in told or (adoptions and adoptions.adopted.sum() == 23)


def test_a_lone_adoption_long_after_all_others_is_pointed_out():
    _, told = record("study.csv", "one_mistyped_year.csv", "adopted", reverse=True)
    assert "2032" in told or "P10" in told


def test_years_of_two_digits_among_years_of_four_are_not_ancient():
    adoptions, told = record("study.csv", "short_years.csv", "adopted", reverse=True)
    if adoptions is None:
        assert set(re.findall(r"\d+", told)) & {"18", "20", "21", "22", "23"}
    else:
        assert adoptions.periods == 6


def test_a_column_that_says_whose_time_is_an_adoption_is_used_or_named():
    adoptions, told = record("study.csv", "time_and_event.csv", "time", reverse=True)
    assert "event" in told or (adoptions and adoptions.adopted.sum() == 23), told


def test_the_outcome_is_not_advised_as_the_wave():
    adoptions, told = record("study.csv", "intervals.csv", "event", reverse=True)
    if adoptions is None:
        assert "--wave" in told
        assert "--wave event" not in told
    else:
        assert (adoptions.adopted.sum(), adoptions.periods) == (23, 6)


def test_waves_named_in_several_units_keep_their_order_in_time():
    # r1 says yes from the first wave after the baseline, r2 from the second, r3 from the third.
    adoptions, told = record(
        "ring.csv", "waves_in_mixed_units.csv", "uses", wave="redcap_event_name"
    )
    if adoptions is None:
        assert sum(wave in told for wave in ["week_6_arm_1", "month_3_arm_1", "year_1_arm_1"]) >= 2
    else:
        assert adoptions.latest[0] < adoptions.latest[1] < adoptions.latest[2]


def test_a_covariate_that_is_the_outcome_by_another_name_is_pointed_out():
    reading, _ = read("study.csv", "perfect_predictor.csv", reverse=True)
    try:
        told = "\n".join(
            mc.fit_thresholds(reading, adopted="adopted", covariates=["owns_stove"]).notes
        )
    except mc.InputError as error:
        told = str(error)
    assert "owns_stove" in told


# Weights in the classic models


def test_probabilities_of_parallel_arcs_are_not_added():
    # Two tries succeed with 1 - (1 - p)(1 - q).
    adopters = spread_from_a("parallel_arcs.csv", "independent-cascade", directed=True)
    assert adopters == pytest.approx(2.5, abs=0.04)


def test_a_tie_listed_from_both_ends_keeps_its_probability():
    adopters = spread_from_a("ties_listed_both_ways.csv", "independent-cascade")
    assert adopters == pytest.approx(1.39, abs=0.04)


def test_shares_that_exceed_one_only_by_rounding_are_accepted():
    adopters = spread_from_a("rounded_shares.csv", "linear-threshold", directed=True)
    assert adopters == pytest.approx(1.333, abs=0.04)


def test_empty_weights_can_be_declared_missing():
    reading, told = read("empty_weights.csv", weight="strength", missing="empty")
    assert reading is not None, told
    assert reading.network.edge_count == 3


# Labels


@pytest.mark.parametrize(
    ("network", "twins"),
    [
        ("accents_left_off.csv", ("Inés Peña", "Ines Pena")),
        ("two_apostrophes.csv", ("Rory O'Dea", "Rory O’Dea")),
    ],
    ids=["accents", "apostrophes"],
)
def test_one_name_typed_in_two_ways_is_joined_or_pointed_out(network, twins):
    reading, told = read(network)
    assert all(twin in told for twin in twins) or (reading and len(reading.network.labels) == 5)


def test_groups_that_differ_only_in_letter_case_are_joined_or_pointed_out():
    notes = []
    try:
        population = mc.read_population(
            HERE / "ring.csv",
            HERE / "group_in_two_cases.csv",
            groups="village",
            threshold=0.4,
            notes=notes,
        )
    except mc.InputError as error:
        population, notes = None, [str(error)]
    told = "\n".join(notes)
    assert all(twin in told for twin in ("Oakby", "oakby")) or (
        population is not None and len(set(population.group_index)) == 2
    )


def test_ids_that_a_spreadsheet_has_rounded_are_pointed_out():
    _, told = read("ids_rounded_by_a_spreadsheet.csv")
    assert re.search(r"\dE\+\d", told)


def test_a_respondent_with_two_different_rows_is_pointed_out():
    _, told = read("respondent_twice.csv", reverse=True)
    assert "Sam" in told


def test_ids_that_lost_their_zeros_are_matched_or_shown_beside_the_others():
    reading, told = read("padded_ids.csv", "stripped_ids.csv")
    if reading is None:
        assert "00" in told or "zero" in told
    else:
        assert len(reading.network.labels) == 8


# One cell, and the formats of other programs


def test_one_cell_does_not_change_what_the_blank_ones_mean():
    farmers = Survey(1)
    farmers.table.astype({"adopted": object}).assign(
        adopted=lambda table: table.adopted.mask(table.agent == farmers.holdouts[0], "no")
    ).to_csv("b.csv", index=False)
    fitted, told = run("fit e.csv --reverse --agents b.csv --adopted adopted --save f.json")
    if fitted is None:
        assert "empty" in told or "blank" in told
    else:
        forecast, _ = run("forecast e.csv --reverse --agents b.csv --fit f.json --deadline 2")
        assert forecast["adopters_q05"] <= farmers.futures(2).mean() <= forecast["adopters_q95"]


def test_a_mistyped_end_of_the_study_is_refused():
    Survey(1)
    assert run("fit e.csv --reverse --agents a.csv --adopted adopted --until 20240")[0] is None


def test_absent_pupils_are_not_everyones_friends(tmp_path):
    # 1 is a best friend, 2 a friend, and 10 stands in the row and column of whoever was absent.
    rows = ["0 1 2 0 10", "2 0 0 1 10", "0 1 0 0 10", "1 0 2 0 10", "10 10 10 10 10"]
    (tmp_path / "class.txt").write_text("\n".join(rows))
    reading, told = read(tmp_path / "class.txt", layout="matrix")
    assert reading.network.edge_count == 7 if reading else "10" in told


def test_a_code_that_many_name_is_no_person(tmp_path):
    ids = range(1_111_001, 1_111_041)
    rows = [
        (i, friend)
        for i in ids
        for friend in (ids[(i + 7) % 40], 99 if i % 3 else ids[(i + 11) % 40])
    ]
    pd.DataFrame(rows, columns=["id", "network_id"]).to_csv(tmp_path / "ties.csv", index=False)
    pd.DataFrame({"id": ids, "age": 40}).to_csv(tmp_path / "homes.csv", index=False)
    reading, told = read(
        tmp_path / "ties.csv", tmp_path / "homes.csv", columns="id,network_id", reverse=True
    )
    assert "99" not in reading.network.labels if reading else "99" in told


def test_an_encoding_does_not_override_a_file_that_states_its_own(tmp_path):
    (tmp_path / "ties.csv").write_bytes("source,target\nJosé,Ann\nAnn,Bo\nBo,Cy\n".encode("cp1252"))
    people = pd.DataFrame({"agent": ["José", "Ann", "Bo", "Cy"], "threshold": 0.2})
    pyreadstat.write_dta(people, str(tmp_path / "people.dta"), version=14)
    reading, told = read(tmp_path / "ties.csv", tmp_path / "people.dta", encoding="windows-1252")
    assert reading, told
    assert len(reading.network.labels) == 4


def test_months_of_spss_are_dates(tmp_path):
    seconds = [
        (pd.Timestamp(2021, month, 1).to_pydatetime() - datetime(1582, 10, 14)).total_seconds()
        for month in range(1, 7)
    ]
    people = pd.DataFrame({"agent": list("abcdefg"), "adopted": [*seconds, None]})
    pyreadstat.write_sav(people, str(tmp_path / "people.sav"), variable_format={"adopted": "MOYR8"})
    (tmp_path / "ties.csv").write_text("source,target\na,b\nb,c\nc,d\nd,e\ne,f\nf,g\n")
    adoptions, told = record(tmp_path / "ties.csv", tmp_path / "people.sav", "adopted")
    assert adoptions, told
    assert adoptions.periods == 6


def test_years_of_two_digits_keep_their_order(tmp_path):
    years = [f"Jan-{year}" for year in range(66, 72)]
    pd.DataFrame({"agent": list("abcdefg"), "adopted": [*years, ""]}).to_csv(
        tmp_path / "people.csv", index=False
    )
    (tmp_path / "ties.csv").write_text("source,target\na,b\nb,c\nc,d\nd,e\ne,f\nf,g\n")
    adoptions, told = record(tmp_path / "ties.csv", tmp_path / "people.csv", "adopted")
    assert adoptions, told
    assert adoptions.latest[0] < adoptions.latest[5]
