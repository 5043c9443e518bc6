"""What was released keeps working: columns, numbers, file names, the API and stored formats."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
import released_record

import corrcomb
from corrcomb.paper.config_file import load_config
from corrcomb.spf.quarters import quarter

from support import EXAMPLE, survey_rows, workbook

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "record.json").read_text())


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_commands_keep_their_columns_numbers_and_file_names(command, no_drawing):
    then = RELEASED["commands"][command]
    frame, files = released_record.printed_and_written(command)
    assert set(then["files"]) <= set(files)
    assert list(frame)[: len(then["columns"])] == then["columns"]
    assert len(frame) >= then["length"]
    expected = pd.DataFrame(then["data"], then["index"], then["columns"])
    if "--detail" in command:  # each period has gained a last row
        frame = frame[frame["method"] != "auto"].reset_index(drop=True)
    if "ols+hist --window" in command:  # its standard errors ignored autocorrelation
        expected = expected.drop(columns="std_error")
    for name, values in expected.items():
        found = frame.loc[expected.index, name]
        assert found.isna().tolist() == values.isna().tolist(), name
        wanted = values.dropna().tolist()
        if values.dtype.kind == "f":
            wanted = pytest.approx(wanted, rel=1e-5, abs=1e-9)
        assert found.dropna().tolist() == wanted, name


def test_flags_keep_their_defaults():
    now = released_record.flags()
    for command, flags in RELEASED["flags"].items():
        for flag, default in flags.items():
            # A default that now depends on the data is held by the numbers above.
            assert now[command][flag] in (default, None), (command, flag)


def test_the_api_keeps_its_names_arguments_and_fields():
    assert set(RELEASED["names"]) <= set(corrcomb.__all__)
    assert set(RELEASED["options"]) <= set(corrcomb.Options.__annotations__)
    for name, parameters in RELEASED["signatures"].items():
        now = released_record.signatures()[name]
        for (argument, default), (kept, usual) in zip(parameters[:-1], now, strict=False):
            assert (kept, usual) in ((argument, default), (argument, "None"))
    result, fit = corrcomb.backtest(EXAMPLE), corrcomb.fit(EXAMPLE)
    assert set(RELEASED["backtest"]) <= set(dir(result))
    assert set(RELEASED["fit"]) <= set(dir(fit))
    assert list(result.scores)[: len(RELEASED["scores"])] == RELEASED["scores"]
    assert list(fit.to_dict())[: len(RELEASED["fit_keys"])] == RELEASED["fit_keys"]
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


def test_a_manifest_has_the_keys_of_version_1(cli, tmp_path, no_drawing):
    then = json.loads((HERE / "manifest-version-1.json").read_text())
    assert cli("replicate --demo").status == 0
    now = json.loads((tmp_path / "results" / "replication-demo" / "manifest.json").read_text())
    assert list(now)[: len(then)] == list(then)
    for name in ("version", "data", "config", "inputs", "verdict", "not_built"):
        assert now[name] == then[name]
    for name in ("versions", "outputs"):
        assert then[name].keys() <= now[name].keys()
