"""--check, --name and --or-demo: what a rerun in CI needs."""

import json
import shutil
import socket

import pandas as pd
import pytest

from corrcomb.output.moved_cells import Move, moved_cells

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


def test_a_name_never_replaces_an_input_or_leaves_the_folder(cli, example):
    assert "is an input" in cli("backtest own.csv --out . --name own").message
    assert "plain stem" in cli("backtest own.csv --name ../own").message
    assert example.read_bytes() == EXAMPLE.read_bytes()


def test_replicate_checks_its_tables(cli, tmp_path, no_drawing):
    assert cli("replicate --demo --name mine").status == 0
    assert cli("replicate --demo --name mine --check").status == 0
    table = tmp_path / "results" / "mine" / "table1.csv"
    table.write_text(table.read_text().replace("-2.375", "-2.38"))
    moved = cli("replicate --demo --name mine --check --format csv")
    assert moved.status == 1
    assert moved.out.splitlines()[1].startswith("table1.csv,Jan,corrected,-2.38,-2.375")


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


def test_with_the_survey_in_reach_the_flag_changes_nothing(cli, server, shared):
    server.files = {path.name: path.read_bytes() for path in shared("spf").iterdir()}
    done = cli("replicate --or-demo --no-write")
    assert (done.status, done.out[:22]) == (0, "Replicated: 537 of 542")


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
