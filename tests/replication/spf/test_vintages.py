import pytest

from corrcomb import InputError
from corrcomb.readers.sources.books import Book
from corrcomb.replication.spf.quarters import quarter
from corrcomb.replication.spf.vintages import read_first_releases

from support import workbook

MONTHLY = [
    ["DATE", "IPT00M1", "IPT00M2", "IPT00M3"],
    *(
        [f"1999:{month:02}", 1, level, 2]
        for month, level in enumerate([99, 100, 101, 100, 101, 102], 7)
    ),
]


def read(sheets):
    return read_first_releases(Book(workbook(sheets), "vintages.xlsx")).growth


@pytest.mark.parametrize(
    "sheets",
    [{"ipt": MONTHLY}, {"About": [["Read me"]], "ipt": [[], *([None, *r[::-1]] for r in MONTHLY)]}],
)
def test_growth_comes_from_quarterly_averages_in_the_middle_months_vintage(sheets):
    assert read(sheets) == {quarter("1999Q4"): pytest.approx(100 * (1.01**4 - 1))}


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (MONTHLY[:1], "not a file of vintages"),
        ([*MONTHLY, MONTHLY[-1]], "duplicate dates"),
        ([*MONTHLY, ["soon", 1, 2, 3]], "cell A8: expected a date"),
    ],
)
def test_bad_vintage_files_are_named(rows, message):
    with pytest.raises(InputError, match=message):
        read({"ipt": rows})
