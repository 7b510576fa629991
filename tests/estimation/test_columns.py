"""Periods and covariates, as people write them."""

import datetime

import numpy as np
import pandas as pd
import pytest

from mesa_coord import InputError
from mesa_coord.estimation.covariates import read_covariates
from mesa_coord.estimation.periods import read_periods


def periods(cells, length=None, until=None):
    return read_periods(pd.Series(cells, name="when"), range(len(cells)), length, until)


def terms(categories=(), **columns):
    table = pd.DataFrame(columns)
    return {term.name: term for term in read_covariates(table, categories, range(len(table)))}


@pytest.mark.parametrize(
    "cells",
    [
        [0, 1, 2, 4, None],
        ["0", "1", "2.0", "4", "NA"],
        ["before", 1990, 1991, 1993, "never"],
        [0, 5, 10, 20, np.nan],
        [0, 0.5, 1.0, 2.0, ""],
        ["0", "2023-12-30", "2024-01-17", "2024-03-02", ""],
        ["0", "30/12/2023", "17/01/2024", "02/03/2024", ""],
        ["0", "Dec 2023", "Jan 2024", "Mar 2024", "."],
        [0, 202312, 202401, 202403, None],
        [0, datetime.date(2024, 1, 1), pd.Timestamp("2024-01-02 13:00"), "2024-01-04", pd.NaT],
    ],
    ids=str,
)
def test_numbers_and_dates_give_the_same_periods(cells):
    assert periods(cells).adopted.tolist() == [0, 1, 2, 4, 5]


def test_the_length_of_a_period_and_the_end_of_the_study_can_be_given():
    assert periods([1, 2, 3, 4, None], length=2, until=8).adopted.tolist() == [1, 1, 2, 2, 5]
    dates = ["2020-02-01", "2020-11-30", "2021-01-01", "2022-06-01"]
    found = periods(dates, length="year", until="2021-12-31")
    assert (found.adopted.tolist(), len(found.starts)) == ([1, 1, 2, 3], 2)
    assert "1 adopt after 2021-12-31" in found.notes[0]


def test_many_times_are_pooled_with_a_note():
    found = periods(list(range(1, 1001)))
    assert 50 < len(found.starts) <= 100
    assert found.notes == ["took periods of length 11"]


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        ([1, 2, "soon"], {}, "cannot read the period 'soon' of agent 2 in column 'when'"),
        ([1, 2, -1], {}, "cannot read the period -1 of agent 2"),
        (["2024-01-01", "2024-02-30", "2024-03-01"], {}, "period '2024-02-30' of agent 1"),
        (["01/02/2024", "03/04/2024"], {}, "cannot tell the day from the month"),
        ([None, None], {}, "nobody adopts"),
        ([0, 0], {}, "everybody had adopted before"),
        ([3, 3, 3], {}, "all who adopt do so at once"),
        ([0, 1, 1, 0], {}, "must say when each agent adopted, not whether"),
        ([1, 2, 3, 4, 99], {}, "99 lies far from all others"),
        ([1, 2, 3], {"length": "month"}, "must be one above 0"),
        ([1, 2, 3], {"length": 0.001}, "400 are the most"),
        ([2, 3], {"until": 1}, "nobody adopts by 1"),
        ([2, 3], {"until": 0}, "until"),
        ([2, 3], {"until": ""}, "until"),
        (["2024-01", "2024-02"], {"length": "moth"}, "did you mean 'month'"),
    ],
)
def test_bad_periods_are_named(cells, options, message):
    with pytest.raises(InputError, match=message):
        periods(cells, **options)


def test_numbers_are_scaled_and_their_gaps_are_marked():
    found = terms(age=["20", "40", "", "NA"])
    assert found["age"].values.tolist() == [-1, 1, 0, 0]
    assert found["age"].scale == 10
    assert found["age missing"].values.tolist() == [-0.5, -0.5, 0.5, 0.5]


def test_categories_are_compared_with_the_commonest():
    found = terms(["code"], job=list("abbbcc"), code=[1, 1.0, 2, 1, 2, 1])
    assert list(found) == ["job: a against b", "job: c against b", "code: 2 against 1"]


def test_covariates_may_share_their_gaps():
    found = terms(a=[1, 2, 4, 3, None], b=[5, 1, 2, 9, None])
    assert list(found) == ["a", "b", "a missing"]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"a": [1, 2, 4, 3], "b": [5, 1, 2, 2], "c": [6, 3, 6, 5]}, "'c' follows from 'a' and 'b'"),
        ({"a": list("xyxy"), "b": [0, 1, 0, 1]}, "collinear"),
        ({"a": [1, 1, 1]}, "the same for all"),
        ({"a": [None, ""]}, "is empty"),
        ({"a": ["1", "2", "3O"]}, "agent 2 is '3O', but most are numbers"),
        ({"a": ["1,500", "2"]}, "thousands or a decimal"),
        ({"a": [f"name{i}" for i in range(60)]}, "60 categories"),
    ],
)
def test_bad_covariates_are_named(columns, message):
    with pytest.raises(InputError, match=message):
        terms(**columns)
