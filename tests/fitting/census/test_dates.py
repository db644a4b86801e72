"""Dates become times in the model's unit, and no order of day and month is guessed."""

import numpy as np
import pytest

import sdewidgets as sw


def read(dates, **arguments):
    return sw.read_census("date;n\n" + "".join(f"{date};5\n" for date in dates), **arguments)


@pytest.mark.parametrize(
    "dates",
    [
        ("2020-02-03", "2020-03-14"),
        ("2020/2/3", "2020/3/14"),
        ("20200203", "20200314"),
        ("03/02/2020", "14/03/2020"),
        ("2/3/2020", "3/14/2020"),
        ("3.2.2020", "14.3.2020"),
        ("3 Feb 2020", "14 March 2020"),
        ("Monday, February 3rd, 2020", "Saturday, March 14th, 2020"),
        ("2020-02-03T00:00:00Z", "2020-03-14T02:00:00+02:00"),
        ("2/3/2020 12:00 AM", "3/14/2020 12:00 AM"),
    ],
)
def test_spellings_of_a_date(dates):
    census = read(dates, unit="day")
    assert (census.times.tolist(), census.time_label) == ([0, 40], "days since 2020-02-03")


@pytest.mark.parametrize(("unit", "end"), [("hour", 252), ("day", 10.5), ("week", 1.5)])
def test_units(unit, end):
    assert read(["2021-01-01 06:00", "2021-01-11 18:00"], unit=unit).times.tolist() == [0, end]


def test_yearly_dates_become_calendar_years():
    census = read(["2019-01-01", "2020-07-02", "2021-12-31"])
    np.testing.assert_allclose(census.times, [2019, 2020.5, 2022 - 1 / 365], rtol=1e-14)


def test_months_are_equally_long():
    ends = ["2020-01-31", "2020-02-29", "2020-04-30"]
    assert read(ends, unit="month").times.tolist() == [0, 1, 3]
    text = "year,month,n\n2020,Nov,5\n2020,Dec,6\n2021,Feb,7\n"
    census = sw.read_census(text, time=["year", "month"], unit="year")
    np.testing.assert_allclose(12 * census.elapsed, [0, 1, 3])


def test_each_offered_order_reads_the_dates():
    dates = ["01/02/2021", "01/03/2021"]
    with pytest.raises(ValueError, match="could be 1 February 2021 or 2 January 2021") as caught:
        read(dates, unit="day")
    ends = [read(dates, unit="day", date_format=form).times[1] for form in caught.value.options]
    assert ends == [28, 1]


@pytest.mark.parametrize(
    ("dates", "arguments", "words"),
    [
        (["2020-01-15", "2020-02-15"], {}, "Give the unit of time"),
        (["13/01/20", "14/01/20"], {}, "no year of four digits"),
        (["13/01/61", "13/01/62"], {"date_format": "%d/%m/%y"}, "would be in 2061"),
        (["13/01/2020", "01/14/2020"], {}, "is not a date like the others"),
        (["2021-02-28", "2021-02-30"], {}, "'2021-02-30' (line 3, column 1)"),
        (["2020", "2021-05-01"], {}, "Write all the times in one way"),
        (["43831", "43862"], {}, "a spreadsheet's number for a date"),
        (["1", "2"], {"unit": "year"}, "converts only dates"),
    ],
)
def test_doubtful_dates_are_refused(dates, arguments, words):
    with pytest.raises(ValueError) as caught:
        read(dates, **arguments)
    assert words in str(caught.value)
