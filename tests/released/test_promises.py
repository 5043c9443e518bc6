"""What was released keeps working: columns, numbers, file names, the API and stored formats."""

import inspect
import json
import shutil
from functools import cache
from pathlib import Path

import pandas as pd
import pytest
import released_record

import corrcomb
from corrcomb.replication.paper.config_file import load_config
from corrcomb.replication.spf.quarters import quarter

from support import EXAMPLE, survey_rows, workbook

HERE = Path(__file__).parent
RECORDS = {path.stem: json.loads(path.read_text()) for path in sorted(HERE.glob("record-*.json"))}
COMMANDS = [(name, command) for name in RECORDS for command in RECORDS[name]["commands"]]
ON_A_STALE_SCALE = ["dm_p", "robust_p", "mcs_p", "relative_rmse", "relative_wis"]
POSITIONAL = {
    "backtest": ["data", "methods"],
    "combine": ["data", "methods", "future", "level"],
    "fit": ["data", "method"],
    "forecast": ["data", "methods"],
    "load_spf": ["var", "kind"],
    "opt_table": ["var", "methods"],
    "spf_table": ["var"],
}
MAY_IMPROVE = r"^(lo_|hi_|interval_score_)|coverage_|-(lo|hi)-"


def accuracy(command, column):
    """The relative error that a method may have on another processor."""
    if "arma" in command:
        # The climb stops at a gain of 1e-11, which leaves a parameter open by its square root.
        # Standard errors come from second differences at a step of 2e-5, and lose more digits.
        return 1e-3 if column == "std_error" else 1e-4
    if command.startswith("simulate"):  # sums of 32-bit floats
        return 1e-4
    if column.endswith("_p"):  # a tail magnifies the error of its statistic
        return 1e-5
    return 1e-6  # cross-products square the condition number, and `nonneg` has a small ridge


@pytest.fixture(scope="module")
def now():
    """Each command runs once for all releases."""
    return cache(released_record.printed_and_written)


@pytest.mark.sweep(24)
@pytest.mark.parametrize(("release", "command"), sorted(COMMANDS, key=lambda pair: pair[1]))
def test_commands_keep_their_columns_numbers_and_file_names(release, command, now, no_drawing):
    then = RECORDS[release]["commands"][command]
    frame, files, runs = now(command)
    assert set(then["files"]) <= set(files)
    assert list(frame)[: len(then["columns"])] == then["columns"]
    assert len(frame) >= then["length"]
    expected = pd.DataFrame(then["data"], then["index"], then["columns"])
    expected = expected.drop(columns=expected.filter(regex=MAY_IMPROVE).columns)
    if "method" in frame and "auto" in set(frame["method"]):
        expected = expected[expected["method"] != "auto"].drop(columns="mcs_p", errors="ignore")
    if ("archive.csv" in command or "quantiles.csv" in command) and "--by cell" not in command:
        expected = expected.drop(columns=ON_A_STALE_SCALE, errors="ignore")
    if release == "record-0.1.0" and "--detail" in command:  # each period has gained a last row
        frame = frame[frame["method"] != "auto"].reset_index(drop=True)
    if release == "record-0.1.0" and "ols+hist --window" in command:
        expected = expected.drop(columns="std_error")  # they ignored autocorrelation
    for name, values in expected.items():
        found = frame.loc[expected.index, name]
        assert found.isna().tolist() == values.isna().tolist(), name
        wanted = values.dropna().tolist()
        if values.dtype.kind == "f":
            wanted = pytest.approx(wanted, rel=accuracy(command, name), abs=1e-9)
        assert found.dropna().tolist() == wanted, name
    for old, new in zip(then.get("runs", runs), runs, strict=True):
        assert list(new)[: len(old)] == list(old)
        assert all(new[key] == old[key] for key in ("version", "command", "data"))
        assert new["inputs"].keys() == old["inputs"].keys()


def test_a_run_record_of_version_1_is_understood(cli, tmp_path):
    (then,) = RECORDS["record-0.2.0"]["commands"]["forecast example.csv"]["runs"]
    (tmp_path / "results").mkdir()
    for added, replaced in (("", False), ("\n", True)):
        (tmp_path / "results" / "forecast-example.csv").write_text("an earlier result")
        (tmp_path / "results" / "forecast-example.run.json").write_text(json.dumps(then))
        (tmp_path / "example.csv").write_bytes(EXAMPLE.read_bytes() + added.encode())
        message = cli("forecast example.csv").message
        assert ("came from a different example.csv" in message) is replaced
        assert "not recorded" not in message


@pytest.mark.parametrize("released", RECORDS.values(), ids=RECORDS)
def test_flags_keep_their_defaults(released):
    now = released_record.flags()
    for command, flags in released["flags"].items():
        for flag, default in flags.items():
            # A default that now depends on the data is held by the numbers above.
            assert now[command][flag] in (default, None), (command, flag)


@pytest.mark.sweep
@pytest.mark.parametrize("released", RECORDS.values(), ids=RECORDS)
def test_the_api_keeps_its_names_arguments_and_fields(released):
    assert set(released["names"]) <= set(corrcomb.__all__)
    assert set(released["options"]) <= set(corrcomb.Options.__annotations__)
    for name, parameters in released["signatures"].items():
        now = inspect.signature(getattr(corrcomb, name)).parameters
        for argument, default in parameters[:-1]:
            assert repr(now[argument].default) in (default, "None")
        by_position = [one.name for one in now.values() if one.kind is one.POSITIONAL_OR_KEYWORD]
        assert by_position == POSITIONAL[name]
    result, fit = corrcomb.backtest(EXAMPLE), corrcomb.fit(EXAMPLE)
    assert set(released["backtest"]) <= set(dir(result))
    assert set(released["fit"]) <= set(dir(fit))
    assert list(result.scores)[: len(released["scores"])] == released["scores"]
    assert list(fit.to_dict())[: len(released["fit_keys"])] == released["fit_keys"]
    assert (result.scores.index.name, result.weights.index.names) == (
        "method",
        ["period", "method"],
    )
    assert (fit.method, fit.n, fit.start, fit.end) == ("gls", 98, "1985Q1", "2009Q3")


def test_a_config_of_version_1_opens():
    config = load_config(str(HERE / "config-version-1.yaml"))
    assert (config.last_survey_of("CPI"), config.factors) == (quarter("2020Q1"), [0.5, 1])


def test_a_record_of_downloads_of_version_1_is_kept_whole(cli, server, tmp_path):
    record = Path(shutil.copy(HERE / "downloads-version-1.json", tmp_path / "downloads.json"))
    before = json.loads(record.read_text())
    server.files["meanLevel.xlsx"] = workbook({"UNEMP": survey_rows()})
    assert cli("spf-table --var UNEMP --data-dir .").status == 0
    after = json.loads(record.read_text())
    assert after["version"] == 1
    assert after["files"]["Individual_CPI.xlsx"] == before["files"]["Individual_CPI.xlsx"]
    assert after["files"]["meanLevel.xlsx"].keys() == before["files"]["Individual_CPI.xlsx"].keys()


@pytest.mark.slow
def test_a_manifest_has_the_keys_of_version_1(cli, tmp_path, no_drawing):
    then = json.loads((HERE / "manifest-version-1.json").read_text())
    assert cli("replicate --demo").status == 0
    now = json.loads((tmp_path / "results" / "replication-demo" / "manifest.json").read_text())
    assert list(now)[: len(then)] == list(then)
    for name in ("version", "data", "config", "inputs", "verdict", "not_built"):
        assert now[name] == then[name]
    for name in ("versions", "outputs"):
        assert then[name].keys() <= now[name].keys()


def test_a_table_saved_by_0_5_0_passes_the_check_until_a_number_moves(cli, tmp_path):
    shutil.copytree(HERE / "saved-0.5.0", tmp_path / "results")
    shutil.copy(HERE / "config-version-1-short.yaml", tmp_path / "short.yaml")
    command = "spf-table --demo --config short.yaml --name mine --check"
    assert cli(command).status == 0
    assert cli(command, "--consensus median").status == 1


def test_a_result_that_0_5_0_combined_is_renewed(cli, tmp_path):
    for path in (HERE / "saved-0.5.0").glob("combine-*"):
        shutil.copy(path, tmp_path)
    (saved,) = tmp_path.glob("combine-*.csv")
    then = pd.read_csv(saved)
    newest = then[then["y"].isna()]
    theirs = ["unique_id", "ds", "cutoff", "y", "a", "b", "c"]
    next_round = newest[theirs].assign(ds=newest["ds"] + 1, cutoff=newest["cutoff"] + 1)
    grown = pd.concat([then.fillna({"y": 50.0}), next_round], ignore_index=True)
    grown.to_csv(saved, index=False)
    grown[theirs].to_csv(tmp_path / "plain.csv", index=False)
    flags = "--method auto mean+0.5 --level 80 --out"
    assert cli("combine", saved, flags, "renewed.csv").status == 0
    assert cli("combine plain.csv", flags, "fresh.csv").status == 0
    renewed, fresh = (pd.read_csv(tmp_path / name) for name in ("renewed.csv", "fresh.csv"))
    assert list(renewed) == list(then)
    pd.testing.assert_frame_equal(renewed.tail(2), fresh.tail(2))
    assert renewed.tail(2)["auto"].notna().all()
