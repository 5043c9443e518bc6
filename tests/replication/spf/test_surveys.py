import numpy as np
import pytest

from corrcomb.replication.spf.catalog import VARIABLES
from corrcomb.replication.spf.source import Files

from support import HTML, survey_rows, workbook

TABLE = "spf-table --var UNEMP --offline --format csv --data-dir ."


def as_csv(rows, separator=","):
    return "\n".join(separator.join(map(str, row)) for row in rows).encode()


def edited(row, column, value):
    rows = survey_rows()
    rows[row][column] = value
    return rows


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("MEANLEVEL.XLSX", workbook({"CPI": survey_rows("CPI"), "unemp": survey_rows()})),
        ("mean_unemp_level.xlsx", workbook({"Mean_Level": survey_rows()})),
        ("Mean_forecast.xlsx", workbook({"UNEMP": [["Title"], [], *survey_rows(), ["Note"]]})),
        ("meanLevel.xlsx", workbook({"UNEMP": [survey_rows()[0], *survey_rows()[:0:-1] * 2]})),
        ("Mean_UNEMP_Level.csv", as_csv(survey_rows(), ";").replace(b".", b",").lower()),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_every_name_and_form_gives_the_same_table(cli, tmp_path, name, content):
    (tmp_path / "clean.xlsx").write_bytes(workbook({"UNEMP": survey_rows()}))
    (tmp_path / name).write_bytes(content)
    assert cli(TABLE).csv.equals(cli(TABLE, "--file clean.xlsx").csv)


@pytest.mark.parametrize(
    "name", ["individual_unemp.xlsx", "SPFmicrodata.xlsx", "Individual_forecast.xlsx"]
)
def test_individual_files_are_found(tmp_path, name):
    (tmp_path / name).write_bytes(workbook({"UNEMP": survey_rows(first=2025, ids=[4, 9])}))
    assert Files(tmp_path).surveys("individual", "UNEMP").ids.tolist() == [4, 9] * 4


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HTML, "is an HTML page"),
        (workbook({"UNEMP": survey_rows()})[:3000], "is cut off"),
        (as_csv(survey_rows()), "is not a workbook"),
        (workbook({"CPI": survey_rows("CPI")}), "no sheet for UNEMP"),
        (workbook({"UNEMP": survey_rows("CPI")}), "lacks the columns UNEMP1"),
        (workbook({"UNEMP": survey_rows()[:1]}), "no values for UNEMP"),
        (workbook({"Median_Level": survey_rows()}), "--consensus median"),
        (workbook({"UNEMP": edited(5, 4, "high")}), "cell E6 (UNEMP3): expected a number"),
        (workbook({"UNEMP": edited(5, 1, 7)}), "cell B6: QUARTER must be"),
        (workbook({"UNEMP": edited(5, 1, 2)}), "duplicate row for the 1991Q2 survey conflicts"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_workbooks_are_named(cli, tmp_path, content, message):
    (tmp_path / "meanLevel.xlsx").write_bytes(content)
    done = cli(TABLE)
    assert (done.status, done.out) == (2, "")
    assert "meanLevel.xlsx" in done.message
    assert message in done.message


def test_a_missing_survey_leaves_a_gap(cli, tmp_path):
    rows = survey_rows()
    (tmp_path / "whole.xlsx").write_bytes(workbook({"UNEMP": rows}))
    (tmp_path / "gap.xlsx").write_bytes(workbook({"UNEMP": rows[:20] + rows[21:]}))
    whole, gap = (
        cli(TABLE, f"--file {name}.xlsx").csv.set_index("period") for name in ("whole", "gap")
    )
    # One outcome and one forecast go, and each takes the next target's signal with it.
    assert set(whole["n"]["pre-2000"] - gap["n"]["pre-2000"]) == {4}
    assert whole["rmsfe"]["pre-covid"].iloc[4] == gap["rmsfe"]["pre-covid"].iloc[4]


def test_the_per_variable_mean_file_agrees_with_the_workbook(cli, real, shared):
    done = cli("spf-table --format csv --file", shared("spf-other-forms/mean_UNEMP_level.xlsx"))
    assert done.csv.equals(real("spf-table --var UNEMP --last-survey 2024Q2 --format csv").csv)
    assert "end in 2024Q2, before the config's last survey, 2025Q3" in done.message
    assert done.csv["end"][0] == "2024Q1"


@pytest.mark.slow
def test_the_old_individual_csv_agrees_with_the_workbook(cli, real, shared):
    old = shared("spf-other-forms/Individual_UNEMP.csv")
    keys = ["survey", "horizon", "forecaster"]
    found = cli("tidy --format csv --file", old).csv
    both = found.merge(real("tidy --var UNEMP --kind individual --format csv").csv, on=keys)
    assert (found["survey"].max(), found["value"].min() > 0) == ("2012Q2", True)
    # The Fed has corrected a few answers since, and the workbook has four decimals.
    assert len(both) > 0.99 * len(found)
    assert ((both["value_x"] - both["value_y"]).abs() < 1e-4).mean() > 0.99
    table = cli("spf-table --format csv --file", old).csv.set_index(["period", "gamma"])
    assert table["relative_rmsfe"]["pre-2000", "0.5"] == pytest.approx(0.87, abs=0.005)
    assert set(table["n"]["post-covid"]) == {0}


@pytest.mark.sweep
@pytest.mark.parametrize("variable", VARIABLES)
def test_every_variable_with_a_history_can_be_scored(real, variable):
    done = real("spf-table --format csv --gamma 0.5 --var", variable)
    if variable in ("BOND", "BAABOND"):
        assert (done.status, "cannot be scored" in done.message) == (2, True)
    else:
        assert np.isfinite(done.csv.query("period == 'full'")["relative_rmsfe"]).all()


def test_tidy_dates_each_column(cli, tmp_path):
    rows = survey_rows(first=2025, ids=[7])[:2]
    rows[1][4:10] = [1, 2, 3, "#N/A", -999, 6]
    (tmp_path / "one.xlsx").write_bytes(workbook({"UNEMP": rows}))
    assert cli("tidy --file one.xlsx --format csv").out.splitlines() == [
        "variable,survey,target,horizon,forecaster,value",
        "UNEMP,2025Q1,2024Q4,-1,7,1.0",
        "UNEMP,2025Q1,2025Q1,0,7,2.0",
        "UNEMP,2025Q1,2025Q2,1,7,3.0",
        "UNEMP,2025Q1,2026Q1,4,7,6.0",
    ]


@pytest.mark.parametrize(
    ("name", "options", "label", "noted"),
    [
        ("spf.xlsx", "", "mean", True),
        ("spf.xlsx", "--kind median", "median", True),
        ("copy of medianLevel.xlsx", "", "median", False),
        ("spf-mean.xlsx", "", "mean", False),
    ],
)
def test_a_renamed_workbook_is_not_labelled_in_silence(cli, tmp_path, name, options, label, noted):
    (tmp_path / name).write_bytes(workbook({"UNEMP": survey_rows()}))
    done = cli("tidy --format csv --file", tmp_path / name, options)
    assert set(done.csv["forecaster"]) == {label}
    assert ("does not say whether it holds the mean or the median" in done.message) == noted
