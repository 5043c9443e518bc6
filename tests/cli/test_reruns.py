"""--check, --name and --or-demo: what a rerun in CI needs."""

import hashlib
import json
import re
import shutil
import socket

import pandas as pd
import pytest

import corrcomb
from corrcomb.output.moved_cells import Move, moved_cells
from corrcomb.output.resaved import saved_rows

from support import EXAMPLE, survey_rows, workbook


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def example(tmp_path):
    return shutil.copy(EXAMPLE, tmp_path / "own.csv")


@pytest.mark.parametrize(
    "command",
    [
        *("bates1969", "spf-table --demo", "opt-table --demo", "spf-rule --demo"),
        *("spf-forecast --demo", "audit --demo --var UNEMP", "tidy --demo --var CPI"),
        *("backtest own.csv", "forecast own.csv", "fit own.csv", "grid own.csv", "combine own.csv"),
    ],
)
@pytest.mark.slow
def test_every_table_can_be_named_and_checked(cli, tmp_path, example, no_drawing, command):
    missing = cli(command, "--name mine --check")
    assert (missing.status, (tmp_path / "results").exists()) == (1, False)
    assert cli(command, "--name mine").status == 0
    assert all(path.name.startswith("mine") for path in (tmp_path / "results").iterdir())
    assert cli(command, "--name mine --check").status == 0

    table = tmp_path / "results" / "mine.csv"
    saved = pd.read_csv(table)
    saved[saved.dropna(axis=1, how="all").select_dtypes("float").columns[0]] *= 1.001
    saved.to_csv(table, index=False)
    before = files_in(tmp_path)
    moved = cli(command, "--name mine --check")
    assert (moved.status, files_in(tmp_path)) == (1, before)
    assert " moved\n" in moved.out


def test_only_cells_that_moved_are_listed():
    saved = [["method", "n", "msfe"], ["mean", "5", "1.5"], ["ols", "5", "2"], ["gls", "5", "3"]]
    now = [saved[0], ["new", "5", "9"], ["mean", "5", "1.5000000001"], ["ols", "6", "2.0"]]
    assert list(moved_cells(saved, now)) == [
        Move("new", "(all)", "(none)", "a row"),
        Move("ols", "n", "5", "6"),
        Move("gls", "(all)", "a row", "(none)"),
    ]


def test_a_check_says_that_the_data_changed(cli, example):
    cli("backtest own.csv --name mine")
    frame = pd.read_csv(example)
    frame.loc[40, "actual"] += 5
    frame.to_csv(example, index=False)
    said = cli("backtest own.csv --name mine --check").out
    assert "The data changed: own.csv.\nAs before: settings, version." in said


def test_a_check_says_which_setting_and_version_changed(cli, tmp_path):
    config, record = tmp_path / "mine.yaml", tmp_path / "results" / "mine.run.json"
    command = "spf-table --demo --config mine.yaml --name mine"
    config.write_text("extends: paper")
    cli(command)
    config.write_text("extends: paper\nexclusions: {covid: {end: 2022Q4}}")
    record.write_text(json.dumps(json.loads(record.read_text()) | {"corrcomb": "0.1.0"}))
    said = cli(command, "--check").out
    assert "The settings changed: exclusions.covid.end." in said
    assert "The version changed: 0.1.0 to " in said
    assert "As before: data." in said


TABLE = "spf-table --demo --config mine.yaml --name mine"
CONFIG = "extends: paper\nvariables: [UNEMP, CPI]\n"


def rewrite(path, old, new):
    text = path.read_text(encoding="utf-8")
    changed = re.sub(old, new, text, count=1)
    assert changed != text
    path.write_text(changed, encoding="utf-8")


@pytest.fixture
def saved(cli, tmp_path):
    """The LaTeX file of a saved table with stars."""
    (tmp_path / "mine.yaml").write_text(CONFIG + "stars: true")
    assert cli(TABLE).status == 0
    return tmp_path / "results" / "mine.tex"


def as_left_by(latex, kept):
    """Make a saved table look like one of another version, or one kept without its record."""
    record = latex.with_suffix(".run.json")
    if "older" in kept:
        rewrite(latex, re.escape(corrcomb.__version__), "0.1.0")
        rewrite(latex, "Relative RMSFE", "An older caption on RMSFE")
        fields = json.loads(record.read_text()) | {"corrcomb": "0.1.0"}
        fields["outputs"][latex.name] = hashlib.sha256(latex.read_bytes()).hexdigest()
        if "no hash" in kept:
            del fields["outputs"]
        record.write_text(json.dumps(fields))
    if "no record" in kept:
        record.unlink()


KEPT = ["as written", "no record", "older", "older, no hash", "older, no record"]


@pytest.mark.sweep
@pytest.mark.parametrize("kept", KEPT)
def test_latex_that_was_edited_or_deleted_fails(cli, saved, kept):
    as_left_by(saved, kept)
    written = saved.read_bytes()
    saved.write_bytes(written.replace(b"\n", b"\r\n"))
    assert cli(TABLE, "--check").status == 0
    for old, new in [
        (r"(?<=& 0\.9)\d", lambda digit: str(int(digit[0]) ^ 1)),
        (r"\\rlap\{\$\^\{\*+\}\$\}", ""),
        (r"\n2010Q1.*", ""),
    ]:
        saved.write_bytes(written)
        rewrite(saved, old, new)
        done = cli(TABLE, "--check")
        assert (done.status, "mine.tex" in done.out, "edited" in done.out) == (1, True, True)
    saved.unlink()
    done = cli(TABLE, "--check")
    assert (done.status, "mine.tex does not exist" in done.out) == (1, True)


@pytest.mark.parametrize("kept", KEPT[:3])
def test_an_edited_note_fails(cli, saved, kept):
    as_left_by(saved, kept)
    rewrite(saved, "best fixed", "worst fixed")
    assert cli(TABLE, "--check").status == 1


@pytest.mark.sweep
@pytest.mark.parametrize("kept", KEPT)
def test_stale_latex_fails_although_no_number_moved(cli, tmp_path, saved, kept):
    as_left_by(saved, kept)
    reordered = CONFIG.replace("UNEMP, CPI", "CPI, UNEMP") + "stars: true"
    for config in (CONFIG, CONFIG + "stars: true\ntest: dm", reordered):
        (tmp_path / "mine.yaml").write_text(config)
        done = cli(TABLE, "--check")
        assert (done.status, "stale" in done.out) == (1, True)
        assert "No number moved in results/mine.csv." in done.out


def test_a_last_digit_may_round_otherwise_on_another_processor(cli, saved):
    rewrite(saved, r"(?<=& 0\.9)\d", lambda digit: str(int(digit[0]) ^ 1))
    digest = hashlib.sha256(saved.read_bytes()).hexdigest()
    rewrite(saved.with_suffix(".run.json"), r'(?<="mine.tex": ")\w+', digest)
    assert cli(TABLE, "--check").status == 0


@pytest.mark.sweep
@pytest.mark.parametrize(
    "style",
    [
        {"lineterminator": "\r\n", "encoding": "utf-8-sig"},
        {"sep": ";", "decimal": ","},
        {"sep": "\t", "encoding": "utf-16"},
    ],
)
def test_a_csv_that_a_spreadsheet_saved_again_passes(cli, saved, style):
    path = saved.with_suffix(".csv")
    table = pd.read_csv(path, dtype={"gamma": str})
    factors = table["gamma"].replace("1.0", "1").str.replace(".", style.get("decimal", "."))
    table = table.assign(gamma=factors, best=table["best"].map({True: "TRUE", False: "FALSE"}))
    table.to_csv(path, index=False, float_format="%.9G", **style)
    assert cli(TABLE, "--check").status == 0
    table.loc[3, "rmsfe"] *= 1.0001
    table.to_csv(path, index=False, float_format="%.9G", **style)
    assert "1 cell moved" in cli(TABLE, "--check").out


@pytest.mark.parametrize("dates", [("1/2/2020", "1/13/2020"), ("02.01.2020", "13.01.2020")])
def test_a_spreadsheets_dates_codes_and_rounding_are_no_change(dates):
    computed = [
        ["series", "period", "dm_p"],
        ["007", "2020-01-02", "1.23456e-07"],
        ["café", "2020-01-13", "0.00012345678912"],
    ]

    def moves(first, second):
        text = f"sep=;\nseries;period;dm_p;\n7;{first};1,23E-07;\ncafé;{second};0,000123457;\n;;;\n"
        return list(moved_cells(saved_rows(text.encode("cp1252"), computed), computed))

    assert moves(*dates) == []
    assert len(moves(*dates[::-1])) == 4


def test_a_new_version_may_add_a_column_but_not_drop_one(cli, saved):
    as_left_by(saved, "older")
    path = saved.with_suffix(".csv")
    table = pd.read_csv(path)
    table.drop(columns="cw_p").to_csv(path, index=False)
    assert cli(TABLE, "--check").status == 0
    table.assign(dropped_since=1.5).to_csv(path, index=False)
    done = cli(TABLE, "--check --format csv")
    assert (done.status, done.out.splitlines()[1:]) == (
        1,
        ["mine.csv,(all),dropped_since,a column,(none)"],
    )


@pytest.mark.slow
def test_a_missing_figure_gets_a_note_and_an_edited_report_fails(
    cli, tmp_path, example, no_drawing
):
    command = "backtest own.csv --name mine --plot --report"
    cli(command)
    next(tmp_path.glob("results/*.png")).unlink()
    done = cli(command, "--check")
    assert (done.status, "are not saved, and need not be: mine" in done.out) == (0, True)
    rewrite(tmp_path / "results" / "mine.html", "auto", "gls")
    assert cli(command, "--check").status == 1


def test_replacing_another_commands_table_does_not_blame_the_data(cli, example):
    cli("backtest own.csv --name mine")
    assert "the table of another command, backtest." in cli("bates1969 --name mine").message
    assert "the table of another command, bates1969." in cli("fit own.csv --name mine").message
    assert "Replaced" not in cli("fit own.csv --method ols --name mine").message


def test_a_name_never_replaces_an_input_or_leaves_the_folder(cli, example):
    assert "is an input" in cli("backtest own.csv --out . --name own").message
    assert "plain stem" in cli("backtest own.csv --name ../own").message
    assert example.read_bytes() == EXAMPLE.read_bytes()


@pytest.mark.slow
def test_replicate_checks_its_tables(cli, tmp_path, no_drawing):
    assert cli("replicate --demo --name mine").status == 0
    assert cli("replicate --demo --name mine --check").status == 0
    table = tmp_path / "results" / "mine" / "table1.csv"
    table.write_text(table.read_text().replace("-2.375", "-2.38"))
    moved = cli("replicate --demo --name mine --check --format csv")
    assert moved.status == 1
    assert moved.out.splitlines()[1].startswith("table1.csv,Jan,corrected,-2.38,-2.375")


@pytest.mark.slow
def test_replicate_checks_its_latex_and_reports(cli, tmp_path, no_drawing):
    (tmp_path / "mine.yaml").write_text(CONFIG)
    command = "replicate --demo --config mine.yaml --name mine"
    folder = tmp_path / "results" / "mine"
    assert cli(command).status == 0
    (folder / "figure1.png").unlink()
    page = folder / "report.html"
    page.write_bytes(page.read_bytes().replace(b"\n", b"\r\n"))
    done = cli(command, "--check")
    assert (done.status, "figure1.png" in done.out) == (0, True)

    rewrite(page, "Verdict", "Triumph")
    rewrite(folder / "table4.tex", "MSFE", "MAE")
    (folder / "report.tex").unlink()
    failed = cli(command, "--check --format csv")
    named = [line.partition(",")[0] for line in failed.out.splitlines()[1:]]
    assert (failed.status, named) == (1, ["table4.tex", "report.html", "report.tex"])
    (folder / "manifest.json").unlink()
    failed = cli(command, "--check --format csv")
    named = [line.partition(",")[0] for line in failed.out.splitlines()[1:]]
    assert (failed.status, named) == (1, ["table4.tex", "report.html"])


@pytest.mark.slow
def test_without_the_survey_only_the_flag_falls_back(cli, server, tmp_path, no_drawing):
    assert cli("replicate --no-write").status == 3
    done = cli("replicate --or-demo")
    first_lines = " ".join(done.out.partition("\n\n")[0].split())
    assert done.status == 0
    assert first_lines.startswith("SYNTHETIC DEMO DATA")
    assert "Why: " in first_lines
    assert "For the real survey" in first_lines
    fallen_back = files_in(tmp_path / "results")
    shutil.rmtree(tmp_path / "results")
    cli("replicate --demo")
    demo = files_in(tmp_path / "results")
    assert demo.keys() == fallen_back.keys()
    assert all(demo[path] == fallen_back[path] for path in demo if path.suffix == ".csv")


@pytest.mark.slow
def test_with_the_survey_in_reach_the_flag_changes_nothing(cli, server, shared):
    server.files = {path.name: path.read_bytes() for path in shared("spf").iterdir()}
    done = cli("replicate --or-demo --no-write")
    assert (done.status, done.out[:22]) == (0, "Replicated: 495 of 500")


def test_a_damaged_file_is_no_reason_to_fall_back(cli, tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "meanLevel.xlsx").write_bytes(workbook({"UNEMP": survey_rows()})[:900])
    done = cli("replicate --or-demo --offline --no-write")
    assert done.status != 0
    assert "SYNTHETIC" not in done.out


def test_a_server_that_cannot_be_reached_is_tried_for_one_file(cli, monkeypatch):
    import requests

    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("CORRCOMB_BASE_URL", f"http://127.0.0.1:{closed.getsockname()[1]}")
        asked, send = [], requests.Session.send
        monkeypatch.setattr("time.sleep", lambda seconds: None)
        monkeypatch.setattr(
            requests.Session, "send", lambda s, r, **k: asked.append(r.url) or send(s, r, **k)
        )
        assert cli("replicate --no-write").status == 3
    assert len(set(asked)) == 1
