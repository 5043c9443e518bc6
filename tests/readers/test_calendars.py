import pytest

from corrcomb.readers.calendars import read_calendar

# In each case the first two periods are neighbours, and one is missing before the third.
CASES = {
    ("period", -1): ["-1|0|2"],
    ("period", 1999): ["1999|2000|2002", "1999.0|2000.0|2002.0"],
    ("year", 1999): ["1999-12-31|2000-12-31|2002-12-31"],
    ("quarter", "1999Q4"): [
        "1999Q4|2000q1|2000 Q3",
        "1999:Q4|2000-Q1|Q3 2000",
        "4Q99|1Q00|Q3-00",
        "99Q4|00Q1|00Q3",
        "1999:4|2000:1|2000:3",
        "19994|20001|20003",
        "1999.75|2000|2000.5",
        "1999.4|2000.1|2000.3",
        "1999-10|2000-01|2000-07",
        "12/31/1999|3/31/2000|9/29/2000",
    ],
    ("month", "1999-12"): [
        "1999-12|2000/01|2000M3",
        "Dec-99|January 2000|2000 Mar",
        "12/1999|01/2000|03/2000",
        "199912|200001|200003",
        "1999.917|2000.0|2000.167",
        "31.12.1999|31.01.2000|31.03.2000",
        "36495|36526|36586",
    ],
    ("week", "2020-W53"): ["2020-W53|2021W01|2021-w3"],
    ("week", "2024-03-22"): ["2024-03-22|2024-03-28|2024-04-12"],
    ("business day", "2024-01-12"): [
        "2024-01-12|2024-01-15|2024-01-17",
        "20240112|20240115|20240117",
        "Friday, January 12th, 2024|15 Jan 2024|17-Jan-24",
        "2024-01-12 00:00:00|2024-01-15T09:30:00Z|2024-01-17T00:00:00+01:00",
    ],
    ("day", "2024-01-12"): ["12/01/2024|13/01/2024|15/01/2024", "1/12/24|1/13/24|1/15/24"],
}


@pytest.mark.parametrize(
    ("unit", "first", "text"), [(*key, text) for key, texts in CASES.items() for text in texts]
)
def test_spellings(unit, first, text):
    calendar, ordinals = read_calendar(text.split("|"), str)
    assert (calendar.unit, calendar.label(int(ordinals[0]))) == (unit, first)
    assert (ordinals - ordinals[0]).tolist() == [0, 1, 3]
