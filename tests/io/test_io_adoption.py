"""Records of adoption: times, dates, yes and no, codes and waves."""

import datetime
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from io_surveys import keywords, question, read, statistics_file

import mesa_coord as mc
from mesa_coord.io.adopters import read_adopters
from mesa_coord.io.adoption import Timescale, read_adoptions
from mesa_coord.io.gaps import Gaps
from mesa_coord.io.waves import wave_order

FILES = Path(__file__).parent / "surveys"


def adoptions(cells, **options):
    return read_adoptions(cells, range(len(cells)), "when", **options)


def intervals(found):
    """As in "0 2 1-3": each agent's period, or its first and last."""
    pairs = zip(found.earliest.tolist(), found.latest.tolist(), strict=True)
    return " ".join(str(a) if a == b else f"{a}-{b}" for a, b in pairs)


@pytest.mark.parametrize(
    "cells",
    [
        [0, 1, 2, 4, None],
        ["0", "1", "2.0", "4", "NA"],
        ["before", 1990, 1991, 1993, "never"],
        [0, 5, 10, 20, np.nan],
        [0, 0.5, 1.0, 2.0, ""],
        [0, 2020.75, 2021, 2021.5, ""],
        [0, 30_000, 31_000, 33_000, ""],
        [0, "wave 1", "Wave 2", "wave 4", "not yet"],
        ["0", "2023-12-30", "2024-01-17", "2024-03-02", ""],
        ["0", "30/12/2023", "17/01/2024", "02/03/2024", ""],
        ["0", "December 30th, 2023", "Jan 17, 2024", "March 2, 2024", ""],
        ["0", "Dec 2023", "Jan 2024", "Mar 2024", "."],
        ["0", "Dec-23", "Jan-24", "Mar-24", ""],
        ["0", "12/2020", "01/2021", "3/2021", ""],
        ["0", "2020/12", "2021/01", "2021/03", ""],
        ["0", "12.2020", "01.2021", "03.2021", ""],
        [0, 12.202, 1.2021, 3.2021, None],
        [0, 2020.1, 2020.11, 2021.01, None],
        [0, 202312, 202401, 202403, None],
        ["0", "15dec2022", "15jan2023", "15mar2023 10:30:00", ""],
        ["0", "2020m12", "2021m1", "2021m3", ""],
        ["0", "2020Q4", "Q1 2021", "2021-q3", ""],
        ["0", "2020h2", "2021h1", "2022h1", ""],
        ["0", "2020-W52", "2020-W53", "2021-W02", ""],
        ["0", "2009/10", "2010/11", "2012/13", ""],
        ["0", "1998-1999", "1999-2000", "2001-2002", ""],
        ["0", "Autumn 2020", "winter 2020/21", "Summer 2021", ""],
        [0, 44910, 44941, 45000, None],
        [0, 22994, 23025, 23084, None],
        [0, datetime.date(2024, 1, 1), pd.Timestamp("2024-01-02 13:00"), "2024-01-04", pd.NaT],
    ],
    ids=str,
)
def test_numbers_and_dates_give_the_same_periods(cells):
    assert intervals(adoptions(cells)) == "0 1 2 4 5"


def test_the_serial_dates_of_both_programs_name_the_same_month():
    for serial in ([44910, 44941, 45000], [22994, 23025, 23084]):
        assert adoptions(serial).starts[0] == pd.Timestamp("2022-12-01")


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (["before", "Yes", "no", "unknown"], {}, "0 1 2 1-2"),
        ([True, False, False, False, None], {}, "1 2 2 2 1-2"),
        (["1", "0", "1.0"], {}, "1 2 1"),
        (["x", ""], {}, "1 2"),
        (["before", 2001, 2002, "yes", "no", "Don't know", ".a"], {}, "0 1 2 1-2 3 1-3 1-3"),
        ([1, 2, "never", ""], {}, "1 2 3 3"),
        ([1, 2, 98, 99, 0], {"gaps": Gaps.of(98, "99,0")}, "1 2 1-3 3 3"),
        ([1, 2, "", "NA"], {"gaps": Gaps.of("NA")}, "1 2 3 1-3"),
        ([1, 2, "", "NA"], {"gaps": Gaps.of("empty")}, "1 2 1-3 1-3"),
        ([1, 2, 3, 4, None], {"period": 2, "until": 8}, "1 1 2 2 5"),
        ([1, 2, 4, "yes", None], {"until": 2}, "1 2 3 1-3 3"),
        (["13/01/2020", "30/11/2021", ""], {"period": "year", "until": "2022-06-30"}, "1 2 4"),
    ],
)
def test_each_answer_is_an_interval(cells, options, expected):
    assert intervals(adoptions(cells, **options)) == expected


def test_only_times_make_a_record_dated():
    assert (adoptions(["yes", "no"]).dated, adoptions([1, 2, ""]).dated) == (False, True)
    pooled = adoptions([*range(1, 1001), None])
    assert (pooled.periods, pooled.notes) == (91, ["took periods of length 11"])


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        ([1, 2, "soon"], {}, "cannot read the period 'soon' of agent 2 in column 'when'"),
        ([1, 2, -1], {}, "cannot read the period '-1' of agent 2"),
        (["2024-01-01", "2024-02-30", "2024-03-01"], {}, "period '2024-02-30' of agent 1"),
        (["2024-01-01", "2024-02-01", "99"], {}, "--never 99"),
        (["01/02/2024", "03/04/2024"], {}, "cannot tell the day from the month"),
        ([1, 2, 99], {}, "'99' of agent 2 in column 'when' lies long after all others"),
        ([2001, 2002, 2003, 1900], {}, "'1900' of agent 3 in column 'when' lies long before all"),
        ([1, 2, 3], {"period": "month"}, "must be one above 0"),
        ([1, 2, 3], {"period": 0.001}, "400 are the most"),
        ([2, 3], {"until": 0}, "until= must be"),
        ([2, 3], {"until": ""}, "until= must be"),
        (["2024-01", "2024-02"], {"period": "moth"}, "did you mean 'month'"),
    ],
)
def test_bad_times_are_named(cells, options, message):
    with pytest.raises(mc.InputError, match=re.escape(message)):
        adoptions(cells, **options)


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("two_codes", "--never 98,99"),
        ("never_code", "--never 8"),
        ("covariate", "--missing -999"),
        ("number_dates", ""),
        ("date_text", ""),
        ("panel", "--wave redcap_event_name"),
    ],
)
def test_each_record_gives_the_clean_one(name, flags):
    clean = read(FILES / "ties.csv", FILES / "clean.csv")
    reading = read(FILES / "ties.csv", FILES / f"{name}.csv", **keywords(flags))
    found = reading.adoptions("adopted")
    assert (found.adopted.sum(), found.periods, reading.network.edge_count) == (66, 7, 400)
    assert intervals(found) == intervals(clean.adoptions("adopted"))
    if name == "covariate":
        assert (reading.numbers("income") == clean.numbers("income")).sum() == 200 - 11


@pytest.mark.parametrize(
    ("waves", "rows", "expected"),
    [
        ("0 1 2 3", ["1111", "0011", "0000", "00", "0.11", "0100", "...."], "0 2 4 2-4 1-2 1 1-4"),
        ("2010 2012 2013", ["111", "011", "001", "000"], "1 2-3 4 5"),
        ("baseline midline endline", ["111", "011", "001", "000"], "0 1 2 3"),
        ("2020q4 2021q1", ["11", "01", "00"], "1 2 3"),
        ("base end", ["00", "05", "06", "0"], "3 1 2 1-3"),
        ("1 2 3", ["022", "003", "00", "000"], "1 2 2-3 3"),
    ],
)
def test_waves_give_intervals(waves, rows, expected):
    timed = any(set(row) - set("01.") for row in rows)
    lines = [
        f"a{agent},{wave},{'' if cell == '.' or (timed and cell == '0') else cell}"
        for agent, row in enumerate(rows)
        for wave, cell in reversed(list(zip(waves.split(), row, strict=False)))
    ]
    reading = read("a0,a1\n", "\n".join(["agent,visit,uses", *lines]), wave="visit")
    assert intervals(reading.adoptions("uses")) == expected


def test_waves_are_put_in_order():
    assert wave_order(["w10", "w2", "w0", ""]) == ["w0", "w2", "w10"]
    assert wave_order(["post", "fu_12", "fu_6", "pre"]) == ["pre", "fu_6", "fu_12", "post"]
    assert wave_order(["harvest", "dry"]) == ["harvest", "dry"]


@pytest.mark.parametrize(
    ("cells", "missing", "expected"),
    [
        ("1 0 0 -99", "-99", [0]),
        ("1 0 0 9", "9", [0]),
        ("yes unknown 01/02/2024 2020Q4", None, [0, 2, 3]),
        ("1 0 0 -99", None, "--missing adopted=-99"),
        ("1 0 0 9", None, "--missing adopted=9"),
        ("yes no no not-until-2027", None, "cannot read the period 'not-until-2027' of agent '3'"),
    ],
)
def test_a_campaign_takes_no_code_or_remark_for_an_adoption(tmp_path, cells, missing, expected):
    rows = [f"{agent},{cell}" for agent, cell in enumerate(cells.split())]
    (path := tmp_path / "news.csv").write_text("\n".join(["agent,adopted", *rows]))
    club = mc.read_population("karate", threshold=0.5)
    if isinstance(expected, str):
        with pytest.raises(mc.InputError, match=re.escape(expected)):
            read_adopters(str(path), club)
    else:
        assert read_adopters(str(path), club, gaps=Gaps.of(missing)) == expected


YEARS = [2015, 2016, 2016, 2017, 2017, 2018, 2018, 2018, 2019, 2019]
MONTHS = [f"2021-{year - 2010:02}-01" for year in YEARS]


@pytest.mark.parametrize(
    ("cells", "stray"),
    [
        ([*YEARS, *[""] * 9], "2091"),
        ([*YEARS, *[""] * 9], "2025"),
        ([*YEARS, *[""] * 9], "1918"),
        ([*YEARS, *[""] * 9], "2017.5"),
        ([*YEARS, *[""] * 9], "FALSE"),
        ([*MONTHS, *[""] * 9], "2021-07-16"),
        ([*MONTHS, *[""] * 9], "2012-07-01"),
        ([1, 0, 0, 1, 0, 0], "2"),
        (["yes", ""] * 6, "2021"),
        (["2009/10", "2010/11", "2011/12", ""], "2011/11"),
    ],
    ids=str,
)
def test_a_stray_cell_that_would_change_the_others_is_named(cells, stray):
    adoptions(cells)
    assert question(adoptions, [*cells, stray]).cell.text == stray


def test_a_true_pioneer_is_not_advised_to_be_never():
    cells = [1931.0, *YEARS, None]
    right, *others = question(adoptions, cells).remedies
    assert (right.options, [list(each.options) for each in others]) == (
        {"real": "when=1931"},
        [["missing"]],
    )
    assert adoptions(cells, gaps=Gaps.of(**right.options)).periods == 89


def test_neither_a_holdout_nor_an_outsider_hides_a_code_for_never():
    cells = [*YEARS * 2, *[2020] * 25, ""]
    error = question(read_adoptions, cells, range(99), gaps=Gaps.of(never="unlisted"))
    assert error.remedies[0].options == {"never": "2020"}
    assert question(adoptions, [*YEARS, *[0] * 9, ""]).remedies[0].options == {"never": "0"}


def test_a_code_for_never_is_found_in_one_group():
    rows = [f"a,{i},{year}" for i, year in enumerate([*YEARS, *[""] * 30], 1)]
    rows += [f"b,{i},{year}" for i, year in enumerate([*YEARS, *[2020] * 30], 1)]
    reading = read("v,from,to\na,1,2\n", "\n".join(["v,id,when", *rows]), within="v")
    assert question(reading.adoptions, "when").remedies[0].options == {"never": "2020"}


def test_many_without_a_row_are_asked_about_together_with_other_doubts():
    error = question(read_adoptions, [*YEARS, 99], range(30))
    assert error.cell.text == "99"
    assert [each.options for each in error.also[0].remedies] == [
        {"missing": "unlisted"},
        {"never": "unlisted"},
    ]


@pytest.mark.parametrize(
    "cells",
    [
        [1998, "99", 1999, "00", "01", ""],
        ["98", "99", "99", "00", "01", ""],
        ["'98", "'99", "'99", "'00", "'01", ""],
        ["Mar-67", "Mar-68", "Mar-68", "Mar-69", "Mar-70", ""],
        ["66/67", "67/68", "67/68", "68/69", "69/70", ""],
        ["3 months", "month_6", "6 months", "9m", "year 1", ""],
    ],
    ids=str,
)
def test_short_years_and_mixed_units_keep_their_order(cells):
    assert intervals(adoptions(cells)) == "1 2 2 3 4 5"


def test_waves_count_from_the_baseline_and_giving_up_is_told():
    waves = ["baseline", "12_months", "6_months", "year_2"]
    rows = {"a": "0111", "b": "0100", "c": "0000"}
    lines = [
        f"{own},{wave},{cell}" for own in rows for wave, cell in zip(waves, rows[own], strict=True)
    ]
    found = read("a,b\n", "\n".join(["agent,visit,uses", *lines]), wave="visit").adoptions("uses")
    assert (intervals(found), found.gave_up) == ("1 2 5", 1)
    assert "1 agent gave up after adopting, such as 'b'; the model has no" in found.notes[-1]


def test_named_waves_follow_most_agents_rows():
    waves = ["sowing", "harvest", "sowing", "weeding", "harvest"]
    assert wave_order(waves, np.array([0, 0, 1, 1, 1])) == ["sowing", "weeding", "harvest"]


@pytest.mark.parametrize(
    ("ending", "form", "values"),
    [
        ("dta", "%tcCCYY.NN.DD_HH:MM", [22_281 * 864e5, 22_371 * 864e5, 22_554 * 864e5]),
        ("dta", "%-tqCCYY!qq", [244, 245, 247]),
        ("sav", "QYR8", [160_059 * 86_400, 160_149 * 86_400, 160_332 * 86_400]),
    ],
)
def test_dates_of_stata_and_spss_in_any_display(ending, form, values):
    columns = {"agent": list("abcd"), "when": [*map(float, values), None]}
    found = read("a,b\n", statistics_file(ending, columns, variable_format={"when": form}))
    found = found.adoptions("when")
    assert (intervals(found), found.clock) == ("1 2 4 5", (pd.Timestamp("2021-01-01"), "quarter"))


def test_a_time_beside_a_column_of_events():
    reading = read("a,b\n", "agent,time,status\na,2,1\nb,1,1\nc,1,0\nd,3,0\n")
    assert question(reading.adoptions, "time").remedies[0].options == {"event": "status"}
    assert intervals(reading.adoptions("time", event="status")) == "2 1 2-4 4"


def test_windows_share_the_clock_and_bound_each_adoption():
    table = "agent,bought,round,when\na,yes,1,1\nb,yes,2,2\nc,no,1,\nd,no,2,\n"
    found = read("a,b\n", table).adoptions("bought", entered="round", left="round")
    assert (intervals(found), found.entered.tolist()) == ("1 2 2-3 3", [1, 2, 1, 2])
    early = read("a,b\n", table + "e,yes,2,1\n")
    assert question(early.adoptions, "when", entered="round").cell[1:] == (6, "round", "2")
    new = early.adoptions(None, left="round", clock=Timescale(2.0, 1.0))
    assert (new.left.tolist(), new.adopted.any()) == ([0, 1, 0, 1, 1], False)


def test_on_a_given_clock_an_earlier_time_is_before_the_record():
    assert intervals(adoptions([2015, 2018, 2019, ""], clock=Timescale(2017.0, 1.0))) == "0 2 3 4"
    assert (
        "must be dates"
        in question(adoptions, [1, 2], clock=Timescale(pd.Timestamp(0), "day")).cause
    )
