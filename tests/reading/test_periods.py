"""Dates that are only years or months."""

import numpy as np
import pytest

YEARS, MONTHS = ["2019", "2019", "2021"], ["2019-03", "2019-10", "2021-01"]


def table(title, cells):
    return f"{title};Loss\n" + "".join(
        f"{x};{y}\n" for x, y in zip(cells, [50, 7, 20], strict=True)
    )


@pytest.mark.parametrize("named", [False, True])
@pytest.mark.parametrize(
    ("title", "cells", "expected"),
    [
        *((x, YEARS, YEARS) for x in ("Year", "AccidentYear", "UW Year", "Schadenjahr", "Date")),
        ("AY", ["2019.0", "2019.0", "2021.0"], YEARS),
        ("Year", ["FY2019", "FY2019", "FY2021"], YEARS),
        ("Year", ["2010/11", "2010/11", "2011/12"], ["2010", "2010", "2011"]),
        ("Year", ["2019", "", "2021"], ["2019", "NaT", "2021"]),
        ("Year", ["1900", "1915", "1926"], ["1900", "1915", "1926"]),
        ("Year", ["1893", "1900", "2005"], ["1893", "1900", "2005"]),
        ("Month", MONTHS, MONTHS),
        ("Date", ["03/2019", "10/2019", "1/2021"], MONTHS),
        ("year_month", ["201903", "201910", "202101"], MONTHS),
        ("Period", ["2019M03", "2019M10", "2021M01"], MONTHS),
        ("Loss month", ["Mar 2019", "Oct 2019", "January 2021"], MONTHS),
    ],
)
def test_years_and_months_keep_their_unit(read, title, cells, expected, named):
    found = read(table(title, cells), date_column=title if named else None)
    assert found.losses.tolist() == [50, 7, 20]
    assert np.datetime_as_string(found.dates).tolist() == expected
    assert f"{expected[0]} to {expected[-1]}" in found.notes[0]


@pytest.mark.parametrize(
    ("title", "cells", "expected"),
    [
        ("Year built", YEARS, YEARS),
        ("year", ["72", "72", "74"], ["1972", "1972", "1974"]),
        ("Date", ["Mar-19", "Oct-19", "Jan-21"], MONTHS),
    ],
)
def test_what_may_be_something_else_is_read_only_if_named(read, title, cells, expected):
    unnamed = read(table(title, cells), "Loss")
    assert unnamed.dates is None
    assert "give date_column" in unnamed.notes[0]
    named = read(table(title, cells), "Loss", date_column=title)
    assert np.datetime_as_string(named.dates).tolist() == expected


@pytest.mark.parametrize(
    ("title", "cells", "row"),
    [
        ("Year", ["2019", "2019", "9999"], 4),
        ("Year", ["2019", "2019", "2020-05"], 4),
        ("Month", ["1", "2", "12"], 2),
    ],
)
def test_a_period_that_cannot_be_read_names_its_row(read, title, cells, row):
    assert read(table(title, cells)).dates is None
    with pytest.raises(ValueError, match=f"row {row} has the date"):
        read(table(title, cells), date_column=title)


def test_a_lone_1900_is_read_with_a_note(read):
    found = read(table("Year", ["2019", "1900", "2021"]))
    assert found.dates.astype(str).tolist() == ["2019", "1900", "2021"]
    assert "Row 3: dated 1900, which may stand for an unknown year." in found.notes


def test_days_before_1901_are_read_in_a_long_record(read):
    days = ["1893-08-27", "1900-09-08", "1915-08-17"]
    assert read(table("Date", days)).dates.astype(str).tolist() == days


def test_whole_dates_come_before_years(read):
    assert read("Year,Day,Loss\n2019,2020-01-15,5\n2019,2020-02-15,6\n").date_column == "Day"


def test_losses_that_look_like_years_stay_losses(read):
    found = read("Name,Cost per year\nA,2019\nB,1950\nC,2100\n")
    assert (found.losses.tolist(), found.dates) == ([2019, 1950, 2100], None)
