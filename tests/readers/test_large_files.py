"""A large CSV goes through pandas and a small one does not, yet both must read the same."""

import csv
import io

import numpy as np
import pandas as pd
import pytest

import corrcomb
from corrcomb.readers.sources import sheets
from corrcomb.readers.sources.files import Source
from corrcomb.readers.sources.sheets import Hints

LABELS = [
    ["007", "07", "7", "0"],
    ["01", "02", "10", "11"],
    ["1.1", "1.10", "1.2", "2.1"],
    ["01.1", "01.2", "1.1", "1.2"],
    ["1e3", "1000", "1E3", "+1000"],
    ["True", "TRUE", "False", "false"],
    ["NA", "null", "nan", "US"],
    ["12345678901234567890", "12345678901234567891", "1", "2"],
    ["Café", "a, b", 'a "b"', "a;b"],
]
NUMBERS = ["{:.2f}", "{:.0f}", "{!r}", "{:.4e}", "{:,.2f}", "${:.2f}"]
ODD_CELLS = ["", "NA", "#N/A", "n/a", "-", "inf", "#DIV/0!", "-999"]


def random_csv(seed):
    """Return a table with awkward labels, and with odd rows and cells below its first lines."""
    rng = np.random.default_rng(seed)
    labels = LABELS[seed % len(LABELS)]
    spellings = rng.choice(NUMBERS, 3)
    rows = [["month", "code", "actual", "a", "b"]]
    for month in pd.period_range("2015-01", periods=20, freq="M"):
        for label in labels:
            values = rng.normal(900, 200, 3).tolist()
            rows.append([str(month), label, *map(str.format, spellings, values)])
    for row in rng.integers(50, 80, rng.integers(3)):
        rows[row][rng.integers(2, 5)] = rng.choice(ODD_CELLS)
    odd_rows = [[], [""] * 5, ["# checked"], rows[0], ["2019-01", labels[0]]]
    for kind in rng.choice(len(odd_rows), rng.integers(3), replace=False):
        rows.insert(rng.integers(50, 80), odd_rows[kind])
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=rng.choice([",", ";", "\t"]),
        lineterminator=rng.choice(["\n", "\r\n"]),
        quoting=int(rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
    ).writerows([["Plans"], []] * rng.integers(2) + rows)
    return text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig"]))


def through_pandas(monkeypatch):
    """Count any file over 1,000 bytes as large, and fail if it takes the path of small files."""
    monkeypatch.setattr(sheets, "_HEAD", 1000)
    monkeypatch.delattr(sheets, "_from_sheet")


@pytest.mark.parametrize(
    "seed", [*range(18), *(pytest.param(k, marks=pytest.mark.slow) for k in range(18, 180))]
)
def test_a_table_reads_the_same_whether_it_is_large_or_small(seed, monkeypatch):
    content = random_csv(seed)
    small = Source(io.BytesIO(content)).table(Hints())
    through_pandas(monkeypatch)
    large = Source(io.BytesIO(content)).table(Hints())

    def described(table):
        return {
            "headings": [column.name for column in table.columns],
            "labels": [[one.text(row) for row in range(len(table))] for one in table.columns[:2]],
            "places": [table.place(row) for row in range(len(table))],
            "row numbers": table.row_numbers.tolist(),
            "positions": table.positions.tolist(),
            "notes": table.notes,
        }

    assert described(large) == described(small)
    # Before version 3.1, pandas' fast parser may be off in the last binary digit or two.
    numbers = [table.numbers(table.columns[2:]).values for table in (large, small)]
    np.testing.assert_allclose(*numbers, rtol=1e-15)


@pytest.mark.parametrize("codes", [["007", "07", "7"], ["1.1", "1.2", "1.10"]])
def test_codes_that_are_equal_as_numbers_stay_apart_in_a_large_file(codes):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"code": np.repeat(codes, 4000), "t": np.tile(np.arange(4000), 3)})
    frame["actual"] = rng.normal(size=len(frame))
    frame["forecast"] = frame["actual"] + rng.normal(size=len(frame))
    file = io.StringIO(frame.to_csv(index=False))
    found = corrcomb.backtest(file, "mean", series="code", period="t").detail
    assert found["series"].unique().tolist() == codes
