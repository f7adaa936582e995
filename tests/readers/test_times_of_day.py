"""Of a qubit's rows on one day, that with the latest time counts, however times are written."""

import datetime as dt

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qfusion.errors import InputError
from qfusion.readers.calibrations.sources import load
from qfusion.readers.dates import parse_time_of_day


def read_t1(tmp_path, *rows):
    lines = [f'0,{t1},0.02,"{date}"' for date, t1 in rows]
    path = tmp_path / "device.csv"
    path.write_text("\n".join(["Qubit,T1 (us),Readout error,Date", *lines]), encoding="utf-8")
    (row,) = (row for row in load(str(path)).rows() if row["property"] == "t1")
    return round(row["value"] * 1e6)


@pytest.mark.parametrize(
    ("earlier", "later"),
    [
        ("3/15/2021 9:00", "3/15/2021 10:00"),
        ("3/15/21 11:30 AM", "3/15/21 1:15 PM"),
        ("3/15/2021 12:30 a.m.", "3/15/2021 1:00 a.m."),
        ("15.03.2021 9.05", "15.03.2021 10.05"),
        ("15 March 2021 9h05", "15 March 2021 10h"),
        ("2021-03-15T09:00:00", "2021-03-15 10:00"),
        ("2021-03-15T10:00:00+02:00", "2021-03-15T09:00:00Z"),
        ("Mon Mar 15 2021 10:00:00 GMT+0100 (CET)", "Mon Mar 15 2021 09:00:00 GMT-0500 (CDT)"),
        ("2021-03-15 9:00 CET", "2021-03-15 10:00 CET"),
        ("2021-03-15", "2021-03-15 0:01"),
        ("44270.375", "3/15/2021 10:00"),
    ],
)
def test_the_later_row_counts_in_either_order(tmp_path, earlier, later):
    assert read_t1(tmp_path, (earlier, 40), (later, 70)) == 70
    assert read_t1(tmp_path, (later, 70), (earlier, 40)) == 70


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("3/15/2021 9:00", "3/15/2021 09:00"),
        ("2021-03-15 morning", "2021-03-15 evening"),
        ("2021-03-15 9:00 EST", "2021-03-15 10:00 CET"),
        ("2021-03-15 9:00Z", "2021-03-15 10:00"),
        ("2021-03-15 9:00", ""),
    ],
)
def test_rows_without_a_clear_order_must_agree(tmp_path, first, second):
    with pytest.raises(InputError, match=r"row 2 .*qubit 0 comes twice"):
        read_t1(tmp_path, (first, 40), (second, 70))
    assert read_t1(tmp_path, (first, 40), (second, 40)) == 40


@settings(max_examples=100)
@given(
    st.datetimes(dt.datetime(2016, 1, 1), dt.datetime(2040, 1, 1)),
    st.sampled_from(
        [
            "%Y-%m-%dT%H:%M:%S",
            "%Y-%m-%d_%H-%M-%S",
            "%Y%m%d%H%M%S",
            "%Y%m%dT%H%M%S",
            "%m/%d/%y %I:%M:%S %p",
            "%d.%m.%Y, %H.%M.%S",
            "%a %b %d %H:%M:%S %Y",
            "%H:%M:%S %Y-%m-%d",
        ]
    ),
)
def test_what_strftime_writes_is_read_back(moment, form):
    seconds = 3600 * moment.hour + 60 * moment.minute + moment.second
    assert parse_time_of_day(moment.strftime(form)).seconds == seconds
