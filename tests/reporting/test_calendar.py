"""Deadlines as dates."""

import datetime

import pandas as pd
import pytest

import mesa_coord as mc
from mesa_coord._util.calendar import Calendar, checked_deadline, deadline_notes, periods_until

YEARS = Calendar(2017.0, 1.0, 8)
MONTHS = Calendar(pd.Timestamp("2024-01-01"), "month", 12)


@pytest.mark.parametrize(
    ("calendar", "deadline", "periods", "said"),
    [
        (YEARS, 3, 3, "by the end of 2027"),
        (YEARS, 2027, 3, "by the end of 2027"),
        (YEARS, " 2027-12", 3, "by the end of 2027"),
        (YEARS, datetime.date(2027, 12, 30), 2, "by the end of 2026"),
        (Calendar(2017, 2, 4), 2027, 1, "by the end of 2026"),
        (MONTHS, "2025", 12, "by the end of December 2025"),
        (MONTHS, "2025-03-30", 2, "by the end of February 2025"),
        (MONTHS._replace(length="quarter", elapsed=4), "2025-07", 2, "by the end of June 2025"),
        (MONTHS._replace(length="week", elapsed=2), "2024-01-30", 2, "by 28 January 2024"),
        (YEARS._replace(elapsed=0), 1, 1, "within 1 year"),
        (Calendar(1.0, 1.0, 6), 9, 9, "within 9 periods"),
    ],
)
def test_a_deadline_counts_the_whole_periods_that_end_by_it(calendar, deadline, periods, said):
    assert periods_until(checked_deadline(deadline), calendar) == periods
    assert calendar.by(periods) == said


@pytest.mark.parametrize(
    ("calendar", "deadline", "message"),
    [
        (YEARS, 2024, "too early: the first year after the record is over by the end of 2025"),
        (YEARS, "2027-13", "such as 2027, 2027-06 or 2027-06-30"),
        (YEARS, 0, "at least 1"),
        (YEARS._replace(elapsed=0), 2027, "give a number of years"),
        (Calendar(1.0, None, 5), 2027, "no record with dates"),
        (None, "2027-06", "give a number of periods"),
        (MONTHS._replace(length="day"), 2400, "at most 10,000"),
    ],
)
def test_a_deadline_that_cannot_be_placed_is_refused(calendar, deadline, message):
    with pytest.raises(mc.InputError, match=message):
        periods_until(checked_deadline(deadline), calendar)


def test_a_deadline_within_a_period_gets_a_note():
    (note,) = deadline_notes("2027-06-30", YEARS)
    assert "whole years" in note
    assert note.endswith("by the end of 2026")
    for calendar, deadline in [(YEARS, "2027-12"), (YEARS, 3), (MONTHS, "2025-03-31")]:
        assert not deadline_notes(deadline, calendar)
