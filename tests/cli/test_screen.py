"""What `backtest` and `forecast` show on one screen."""

import re
import warnings

import pandas as pd
import pytest

import corrcomb
from corrcomb.notes import Note, Pinned

from support import EXAMPLE, INPUTS, ROOT, synthetic_archive, synthetic_panel

SALES = ROOT / "data" / "synthetic-sales.csv"
FILES = [EXAMPLE, SALES, *(INPUTS / name for name in ("plan.xlsx", "three_windows.csv"))]


def words(screen):
    """The words above the next command, less the options, which each front end spells its way."""
    return re.sub(r"--[\w-]+(\s\d+)?|\w+=\w*", "", screen.partition("Next:")[0]).split()


def height(done):
    """Each path counts as if it were relative."""
    lines = (done.out + done.err).replace(str(ROOT), "").splitlines()
    return sum(max(-(-len(line) // 80), 1) for line in lines)


@pytest.mark.sweep
@pytest.mark.parametrize("command", ["backtest", "backtest --level 80", "forecast --level 80"])
@pytest.mark.parametrize("file", FILES[:3], ids=lambda path: path.name)
def test_it_takes_at_most_24_lines(cli, command, file):
    done = cli(command, file)
    assert (done.status, height(done) <= 24) == (0, True)


def test_a_warning_always_shows_and_other_lines_make_room(cli):
    frame = synthetic_archive(30, ragged=True).rename(columns={"cutoff": "made on"})
    frame = frame.assign(
        **{f"a long name {k}": frame["a"] * (1 + k * k / 1e4) for k in range(1, 9)}
    )
    frame.loc[100, "b"] = 1e12
    frame.to_csv("own.csv", index=False)
    done = cli(["backtest", "own.csv", "--forecasters", *frame.columns[4:]])
    assert "Warning: 'b' is 1e+12" in done.out
    assert height(done) <= 24


def test_the_table_marks_the_choice_and_explain_gives_the_rest(cli):
    brief, full = cli("backtest", EXAMPLE), cli("backtest --explain", EXAMPLE)
    assert [line.split()[1] for line in brief.out.splitlines() if line[:1] == ">"] == ["auto"]
    for words in ("MSFE", "CW p", "MCS p", "gls", "Read example.csv", "falls back"):
        assert words not in brief.out + brief.err
        assert words in full.out + full.err
    assert "gls" in cli("backtest --method gls", EXAMPLE).out


def test_colour_is_for_terminals(cli, monkeypatch):
    assert "\x1b[" not in cli("backtest", EXAMPLE).out
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("NO_COLOR", raising=False)
    assert cli("backtest", EXAMPLE).out.startswith("\x1b[1;33mIf each")


@pytest.mark.sweep
@pytest.mark.parametrize("file", FILES, ids=lambda path: path.name)
def test_python_prints_the_same_and_raises_no_routine_warning(cli, file):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result = corrcomb.backtest(file)
    assert "--" not in repr(result)
    assert words(repr(result)) == words(cli("backtest", file).out)
    assert result.notes or file == FILES[2]


def test_a_forecast_that_a_later_origin_replaced_is_only_in_the_csv(cli, tmp_path):
    rows = cli("forecast --xlsx --format csv", SALES).csv
    newest = rows[rows["origin"] == rows["origin"].max()]
    assert (len(rows), len(newest)) == (48, 24)
    assert rows["superseded"].tolist() == (rows["origin"] < rows["origin"].max()).tolist()
    assert cli("backtest --xlsx", SALES).status == 0
    for name, sheet in (("forecast", "to read"), ("backtest", "next forecasts")):
        found = pd.read_excel(
            tmp_path / "results" / f"{name}-synthetic-sales.xlsx", sheet, engine="openpyxl"
        )
        assert found["Forecast"].tolist() == pytest.approx(newest["forecast"].tolist())
    (line,) = [line for line in cli("forecast", SALES).out.splitlines() if "washers" in line]
    washers = newest.query("series == 'washers'")["forecast"]
    assert line.split()[1:] == [f"{value:.0f}" for value in washers]


def test_open_periods_that_no_later_origin_covers_are_all_shown():
    panel = synthetic_panel()
    panel.loc[57:, "actual"] = None
    assert corrcomb.forecast(panel, lag=3)["superseded"].tolist() == [False] * 3


def test_a_long_forecast_names_the_file_that_has_all_of_it(cli):
    assert "of 30 series. results/forecast-plan.csv has all" in cli("forecast", FILES[2]).out


def test_forecast_says_when_the_record_is_short_and_that_combine_differs(cli):
    history, future = (INPUTS / "reading" / f"{name}.csv" for name in ("history", "future"))
    assert "The record is short" in cli("forecast", history, "--future", future).out
    shown = cli("forecast", EXAMPLE).out
    assert ("The record is short" in shown, "backtest judges auto" in shown) == (False, True)


def test_help_is_grouped_by_topic(cli):
    known = cli("backtest --help-all").out.partition("What was known when:")[2].partition("\n\n")[0]
    assert ("--delay" in known, "--sheet" in known) == (True, False)


@pytest.mark.parametrize(
    "command", ["backtest", "backtest --by series", "backtest --detail", "forecast", "fit"]
)
def test_a_documents_table_states_the_settings(cli, command):
    flags = "--method ols --lag 2 --window 30 --exclude 2001Q1..2001Q4 --impute previous"
    shown = " ".join(cli(f"{command} --format latex {flags}", EXAMPLE).out.split())
    for words in ("2 periods before", "last 30 periods", "2001Q1 to 2001Q4 are", "previous value"):
        assert words in shown


def test_a_note_that_the_result_rests_on_is_never_displaced(monkeypatch):
    notes = [*(Note(f"Odd thing {k}.") for k in range(30)), Pinned("Nine months count as zero.")]
    monkeypatch.setattr("corrcomb.output.backtests.screen.backtest_notes", lambda _: notes)
    shown = repr(corrcomb.backtest(EXAMPLE, "auto"))
    assert ("Nine months count as zero." in shown, "Odd thing 29." in shown) == (True, False)
