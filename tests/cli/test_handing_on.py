"""What a command leaves behind: the report, the workbook, and the record of what made them."""

import json
import re
import shlex
import shutil

import numpy as np
import openpyxl
import pandas as pd
import pytest

import corrcomb
from corrcomb.backtests import individuals
from corrcomb.output.figures import style

from support import EXAMPLE, in_a_browser, synthetic_panel


def words_of(page):
    return " ".join(re.sub(r"<[^>]*>", " ", page.read_text(encoding="utf-8")).split())


@pytest.mark.slow
def test_the_report_on_one_series(cli, tmp_path):
    assert cli("backtest --report", EXAMPLE).status == 0
    page = tmp_path / "results" / "backtest-example.html"
    text, ahead = words_of(page), corrcomb.forecast(EXAMPLE, "auto", level=80).iloc[0]
    assert (
        text.index("use auto")
        < text.index("but that could be chance")
        < text.index("How the file was read")
    )
    assert " ".join(f"{ahead[name]:.3f}" for name in ("forecast", "lo_80", "hi_80")) in text
    assert "corrcomb backtest example.csv" in text
    assert set(re.findall('(?:src|href)="(.{5})', page.read_text(encoding="utf-8"))) == {"data:"}
    assert in_a_browser(page, 360, tmp_path) == in_a_browser(page, 1200, tmp_path) == (0, 4)


def test_the_reports_figures_are_those_of_the_choice(cli, tmp_path, no_drawing):
    panel = synthetic_panel(80, (0.5, 0.5), rho=0)
    panel["f0"] = panel["actual"] + np.resize([1, -1, -1, 1], 80) / 1000
    panel.assign(actual=panel["actual"][:79]).to_csv("own.csv", index=False)
    assert cli("backtest own.csv --method mean --report").status == 0
    text = words_of(*tmp_path.glob("results/*.html"))
    assert f"80 f0 {panel['f0'][79]:.2f} 0.00" in text


def test_individuals_are_scored_where_they_gave_a_forecast():
    panel = synthetic_panel().rename(columns={"f2": "mean"})
    panel.loc[:39, "f1"] = np.nan
    result = corrcomb.backtest(panel, "mean", individuals=True)
    assert result.scores.index.tolist() == ["mean", "f0", "f1", "forecaster:mean"]
    own = panel[40:]
    errors, usual = own["actual"] - own["f1"], own["actual"] - own.iloc[:, 1:].mean(axis=1)
    row = result.scores.loc["f1"]
    assert (row["n"], row["relative_msfe"]) == pytest.approx(
        (20, errors @ errors / (usual @ usual))
    )
    assert individuals.records(result.run).loc["f1", "bias"] == pytest.approx(
        -errors.sum() / own["actual"].sum()
    )
    assert result.by("cell")["method"].tolist() == result.scores.index.tolist()


def test_the_workbook_has_a_sheet_to_read_beside_the_raw_one(cli, tmp_path):
    table = cli("backtest --xlsx --level 80 --format csv", EXAMPLE).csv
    (path,) = tmp_path.glob("results/*.xlsx")
    pd.testing.assert_frame_equal(pd.read_excel(path, engine="openpyxl"), table)
    book = openpyxl.load_workbook(path)
    assert book.active["A1"].value.endswith("the quarter before, use auto: 20% less error.")
    sheet = book["to read"]
    assert sheet.freeze_panes == "A2"
    assert [cell.value for cell in sheet[1]][:3] == [
        "Method",
        "Forecasts scored",
        "Mean squared error",
    ]
    assert (sheet["D3"].value, sheet["D3"].number_format) == (pytest.approx(0.61349, 1e-4), "0.000")
    assert sheet.cell(2, sheet.max_column - 2).number_format == "0.0%"
    assert any("corrcomb backtest example.csv --level 80" in row[0].value for row in book["notes"])


@pytest.mark.parametrize(
    "command",
    [
        "backtest example.csv --exclude 2008Q3..2009Q2 1995Q1 --method mean gls --keep-gaps",
        "forecast example.csv --lag 2 --level 80",
        "spf-table --demo --var CPI --guard --gamma 0.5",
        "simulate --reps 50 --step 0.3 --no-plot",
    ],
)
@pytest.mark.slow
def test_the_recorded_command_makes_the_same_files(cli, tmp_path, command):
    shutil.copy(EXAMPLE, tmp_path)
    assert cli(command, "--out first").status == 0
    (record,) = tmp_path.glob("first/*.run.json")
    recorded = json.loads(record.read_text())["command"]
    assert cli(*shlex.split(recorded)[1:]).status == 0
    for path in set((tmp_path / "first").iterdir()) - {record}:
        assert path.read_bytes() == (tmp_path / "results" / path.name).read_bytes()
    then, again = (
        json.loads(path.read_text()) for path in (record, tmp_path / "results" / record.name)
    )
    # A record does not say whether figures were drawn, so the second run may add some.
    assert then.pop("outputs").items() <= again.pop("outputs").items()
    assert then == again
    assert recorded in next(tmp_path.glob("first/*.tex")).read_text()


def test_an_exclusion_shows_in_the_title(cli):
    printed = " ".join(cli("backtest --exclude 2008Q3..2009Q2 --no-write", EXAMPLE).out.split())
    assert "without 2008Q3 to 2009Q2" in printed


def test_replacing_the_result_of_another_input_is_said(cli, tmp_path):
    for seed, folder in enumerate(("north", "south")):
        (tmp_path / folder).mkdir()
        synthetic_panel(seed=seed).to_csv(tmp_path / folder / "sales.csv")
    said = [cli(f"backtest {folder}/sales.csv").message for folder in ("north", "north", "south")]
    assert ["came from a different sales.csv" in text for text in said] == [False, False, True]


@pytest.mark.parametrize(
    "command", [("backtest --report --plot", EXAMPLE), ("audit --demo",), ("replicate --demo",)]
)
@pytest.mark.slow
def test_no_write_only_prints(cli, tmp_path, command):
    (tmp_path / "results").write_text("a file, so that no folder can be made")
    done = cli(*command, "--no-write")
    assert (done.status, bool(done.out)) == (0, True)
    assert [path.name for path in tmp_path.iterdir()] == ["results"]


@pytest.mark.parametrize(
    ("words", "offered"),
    [("corrcomb back", "backtest"), ("corrcomb fit own.csv --method mean+sa", "mean+safe")],
)
def test_shell_completion(cli, monkeypatch, words, offered):
    monkeypatch.setenv("_CORRCOMB_COMPLETE", "complete_bash")
    monkeypatch.setenv("COMP_WORDS", words)
    monkeypatch.setenv("COMP_CWORD", str(len(words.split()) - 1))
    assert cli("").out.split() == [offered]


def test_a_star_has_one_meaning(cli):
    plain, starred = (cli("spf-table --demo --format latex", flag).out for flag in ("", "--stars"))
    assert ("2025Q2{*}" in plain, "^{*" in plain) == (True, False)
    assert ("2025Q2{*}" in starred, "^{*" in starred) == (False, True)


def test_the_newest_forecast_is_not_advised_away(real):
    done = real("spf-forecast --var UNEMP")
    assert "own estimate" in " ".join(done.out.split())
    assert "--last-survey" not in done.out + done.err


def test_a_method_keeps_its_colour_whatever_is_drawn_beside_it():
    alone, among = style.method_styles(["gls"]), style.method_styles(["auto", "mean+0.3", "gls"])
    assert alone["gls"] == among["gls"] != among["auto"]
