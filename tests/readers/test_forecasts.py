from datetime import date

import numpy as np
import pandas as pd
import pytest

from corrcomb import InputError
from corrcomb.readers.reading import Sources, read_sources
from corrcomb.readers.told import Told

from support import HTML, workbook

CLEAN = "period,actual,Müller,b\n2020Q4,1234.5,-2.25,3\n2021Q1,4,,6.5\n2021Q3,,8,9\n"
VALUES = [[1234.5, -2.25, 3], [4, np.nan, 6.5], [np.nan] * 3, [np.nan, 8, 9]]
ROWS = [
    ["period", "actual", "Müller", "b"],
    [date(2020, 12, 31), 1234.5, -2.25, 3],
    [date(2021, 3, 31), 4, None, "6.5"],
    [date(2021, 9, 30), "#N/A", 8, 9],
]
LONG = (
    "model,date,value\nMüller,2020Q4,-2.25\nb,2020Q4,3\nActual,2020Q4,1234.5\nb,2021Q1,6.5\n"
    "Actual,2021Q1,4\nb,2021Q3,9\nMüller,2021Q3,8\n"
)
HEADER, *LINES = CLEAN.splitlines()
SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "decomposed accent": CLEAN.replace("ü", "u\u0308"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").replace("1234", "1.234"),
    "declared separator": "sep=|\n" + CLEAN.replace(",", "|"),
    "thousands": CLEAN.replace("1234.5", '"$1,234.50"').replace("-2.25", "(2.25)"),
    "spaces": CLEAN.replace(",", " , ").replace("1234", "1\u00a0234").replace("-2", "−2"),
    "full-width digits": CLEAN.replace("6.5", "６．５"),
    "title and notes": f"Sales, actual and forecast\n\n{CLEAN}\n,,,\nTotal,1,2,3\nSource: us\n",
    "unsorted and repeated": "\n".join([HEADER, *LINES[::-1], HEADER, LINES[0]]),
    "row numbers": "\n".join(f"{k or ''},{line}" for k, line in enumerate(CLEAN.splitlines())),
    "comments": CLEAN.replace("\n", ",fine\n"),
    "year and quarter": CLEAN.replace("period", "Year,Quarter")
    .replace("Q4", ",4")
    .replace("1Q", "1,"),
    "long": LONG,
    "long with other headings": "period,team,guess,actual\n2020Q4,Müller,-2.25,1234.5\n"
    "2020Q4,b,3,1234.5\n2021Q1,b,6.5,4\n2021Q3,b,9,\n2021Q3,Müller,8,\n",
    "long with outcomes": "period,forecaster,forecast,actual\n2020Q4,Müller,-2.25,1234.5\n"
    "2020Q4,b,3,1234.5\n2021Q1,b,6.5,4\n2021Q3,b,9,\n2021Q3,Müller,8,\n",
    "workbook": workbook(
        {"About": [["Read me"]], "Data": [["Title"], [], *([None, *r] for r in ROWS)]}
    ),
} | {
    mark: CLEAN.replace(",,", f",{mark},")
    for mark in ("NA", "#N/A", "#DIV/0!", "nan", "-", ".", "-999")
}


def periods(archive):
    return [archive.label(target) for target in archive.targets[:, 0].tolist()]


@pytest.fixture
def read(tmp_path):
    def call(content, name="file.csv", **told):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        told = Told(**told)
        return read_sources(Sources.of(tmp_path / name, told), told).archive

    return call


@pytest.mark.sweep
@pytest.mark.parametrize("form", SAVED)
def test_every_way_of_saving_gives_the_clean_result(read, form):
    panel = read(SAVED[form])
    assert (periods(panel), panel.names) == (
        ["2020Q4", "2021Q1", "2021Q2", "2021Q3"],
        ["Müller", "b"],
    )
    np.testing.assert_array_equal(np.column_stack([panel.actual, panel.forecasts[:, 0]]), VALUES)


def test_one_stray_byte_does_not_split_a_forecaster(read):
    assert read(LONG.encode().replace("ü".encode(), b"\xfc", 1)).names == ["Müller", "b"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (HTML, "is an HTML page"),
        (HEADER, "no rows of data"),
        ("just words", "holds no table"),
        (CLEAN.encode("utf-16")[:-1], "cut off or damaged"),
        (CLEAN.replace("actual", "actul"), "(?s)is called the outcome.*actual='actul'"),
        (CLEAN.replace("6.5", "about 6"), "line 3, field 4: expected a number.*'about 6'"),
        (CLEAN.replace("6.5", "6.5%"), "line 3, field 4: this has a percent sign"),
        (CLEAN.replace("6.5", "1e200"), "beyond the limit"),
        (CLEAN.replace("6.5", "6,5"), "line 3 has 5 fields"),
        (CLEAN.replace("6.5", '"6,5"'), "has a decimal comma, but"),
        (CLEAN.replace("2021Q1", "2021Q5"), "line 3, field 1: cannot read '2021Q5' as a period"),
        (CLEAN.replace("2021Q1", "2021-01"), "is a month, but '2020Q4' is a quarter"),
        (CLEAN.replace("2021Q1", "2020Q4"), "line 2.*given twice, with conflicting.*line 3"),
        (CLEAN.replace("Müller", "b"), "uses the name 'b' twice"),
        (CLEAN.replace("Müller", "actual"), "uses the name 'actual' twice"),
        (CLEAN.replace("Müller", ""), "column 3 has numbers but no name"),
        ("t,actual\n1,2", "no forecasts"),
        ("t,actual,a\n1,,2", "no outcomes"),
        ("t,actual,a\n1,1,2\n9000000,1,2", "mistyped period"),
        ("t,actual,a\n01/02/2024,1,2\n01/03/2024,1,2", "(?s)ambiguous.*date_order=.dmy"),
        ('t,actual,a\n1,"1,234",987', "(?s)could separate thousands.*decimal="),
        ("t;actual;a\n1;1.234;2.345", "could separate thousands"),
        (workbook({"One": ROWS, "Two": [*ROWS, ["2022-03-31", 1, 2]]}), "sheet='Two'"),
        (workbook({"One": ROWS})[:-200], "cut off"),
        (workbook({"One": [*ROWS, ["2022-03-31", 1, True]]}), "sheet One, cell C5"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_bad_files_are_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_options_settle_each_ambiguity(read):
    dates = "t,actual,a\n01/02/2024,1,2\n01/03/2024,1,2"
    assert periods(read(dates, date_order="dmy")) == ["2024-02", "2024-03"]
    assert periods(read(dates, date_order="mdy")) == ["2024-01-02", "2024-01-03"]
    assert read('t,actual,a\n1,"1,234",987', decimal=".").actual[0] == 1234
    assert read('t,actual,a\n1,"1,234",987', decimal=",").actual[0] == 1.234
    assert read(workbook({"One": ROWS, "Two": ROWS[:2]}), sheet="two").shape == (1, 1)


def test_minus_999_among_like_numbers_is_a_number(read):
    assert read("t,actual,a\n1,-999,-950").actual[0] == -999


def test_forecasters_may_have_the_names_of_long_columns(read):
    assert read("t,actual,model,forecast\n1,1,2,3\n2,1,4,5").names == ["model", "forecast"]
    assert read("t,actual,source,forecast,b\n1,1,us,2,3\n2,1,us,4,5").names == ["forecast", "b"]
    assert read("t,actual,id,forecast\n1,1,7,3\n2,1,7,5").names == ["7"]


def test_a_target_is_the_period_or_a_forecaster(read):
    assert periods(read("date,target,actual,a\n2019-11-05,2020Q1,1,2")) == ["2020Q1"]
    assert read("qtr,actual,target,T\n2020Q1,1,2,3").names == ["target", "T"]


def test_a_percentage_is_read_as_it_is_written(read):
    assert read("t,actual,a\n1,4.5%,4%\n2,NA,5 %").forecasts[:, 0, 0].tolist() == [4, 5]


@pytest.mark.parametrize("text", ["2021", "2021Q1..2021Q4", "2021Q1:2021Q3", "2021Q1-2022Q1"])
def test_exclusions_in_any_spelling(read, text):
    assert read(CLEAN, exclude=[text]).excluded[:, 0].tolist() == [False, True, True, True]


@pytest.mark.parametrize(
    "index",
    [
        pd.period_range("2020-01", periods=4, freq="M"),
        pd.period_range("2020-01-06", periods=4, freq="W"),
        pd.date_range("2020-01-02", periods=4, freq="B", tz="Asia/Tokyo"),
        pd.RangeIndex(4),
    ],
)
def test_a_frame_keeps_its_own_labels_and_is_not_changed(index):
    frame = pd.DataFrame({"actual": pd.array([1, 2, None, 4], "Int64"), 7: 0.5}, index)
    untouched = frame.copy()
    panel = read_sources(Sources.of(frame, Told()), Told()).archive
    assert (periods(panel), panel.names) == (list(index), ["7"])
    np.testing.assert_array_equal(panel.actual[:, 0], [1, 2, np.nan, 4])
    pd.testing.assert_frame_equal(frame, untouched)
