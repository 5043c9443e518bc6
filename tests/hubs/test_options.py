"""With a hub, every option takes effect or is named, and a failure says what to do."""

from dataclasses import fields

import pandas as pd
import pytest
from hubs.made_up_hub import DATES, PERIOD, oracle, write_hub

import corrcomb
from corrcomb import InputError
from corrcomb.hubs import files, other_folders
from corrcomb.hubs.options import OWN_DESCRIPTION
from corrcomb.readers.told import Told

WITH_EFFECT = {
    "exclude": DATES[3],
    "delay": 2,
    "forecasters": ["a-one", "b-two"],
    "ignore": "a-one",
    "quantiles": True,
    "where": "location=01",
    "through": DATES[5],
}
WITHOUT_EFFECT = {
    "actual": "y",
    "sheet": "one",
    "outcomes_sheet": "one",
    "date_order": "dmy",
    "decimal": ",",
    "across": "horizons",
    "shared_outcomes": "location",
    "bounds_level": 80,
}
TESTED_APART = {"outcomes", "absent"}


@pytest.fixture(scope="module")
def hub(tmp_path_factory):
    return write_hub(tmp_path_factory.mktemp("hub"))


def run(hub, **options):
    return corrcomb.backtest(hub, "mean+0.5", min_train=0, **options)


def test_no_option_for_reading_escapes_these_tests():
    options = {field.name for field in fields(Told)} & set(corrcomb.Options.__annotations__)
    assert options == {*WITH_EFFECT, *WITHOUT_EFFECT, *TESTED_APART, *OWN_DESCRIPTION}


@pytest.mark.sweep
@pytest.mark.parametrize("name", WITH_EFFECT)
def test_these_options_change_the_scores(hub, name):
    result = run(hub, **{name: WITH_EFFECT[name]})
    assert not result.scores.equals(run(hub).scores)
    assert "no effect" not in result.reading


@pytest.mark.sweep
@pytest.mark.parametrize("name", WITHOUT_EFFECT)
def test_these_options_are_named_in_a_warning(hub, name):
    assert f"Warning: {name}= has no effect" in run(hub, **{name: WITHOUT_EFFECT[name]}).reading


def test_a_table_of_outcomes_is_read_as_the_options_say(hub, tmp_path):
    table = oracle().rename(columns={"oracle_value": "final"}).assign(first=1.5)
    table[PERIOD] = pd.to_datetime(table[PERIOD]).dt.strftime("%d/%m/%Y")
    table.to_csv(tmp_path / "own.csv", index=False, sep=";", decimal=",")
    options = {"actual": "final", "decimal": ",", "date_order": "dmy"}
    result = run(hub, outcomes=tmp_path / "own.csv", **options)
    pd.testing.assert_frame_equal(result.scores, run(hub).scores)
    assert "no effect" not in result.reading


def test_an_outcome_that_the_hub_lacks_counts_as_zero_if_the_user_says_so(tmp_path):
    lacking = (oracle()[PERIOD] == DATES[3]) & (oracle()["location"] == "01")
    with_zero = oracle().assign(oracle_value=oracle()["oracle_value"].mask(lacking, 0))
    wanted = run(write_hub(tmp_path / "zero", outcomes=with_zero)).scores
    found = run(write_hub(tmp_path / "gap", outcomes=oracle()[~lacking]), absent="zero").scores
    pd.testing.assert_frame_equal(found, wanted)


def test_a_name_in_where_that_matches_nothing_is_pointed_out(hub):
    result = run(hub, where={"Target": ["cases", "casse"], "location": 1})
    assert "whose target is 'casse'. Did you mean cases?" in result.reading
    pd.testing.assert_frame_equal(result.scores, run(hub, where="location=01").scores)
    with pytest.raises(InputError, match="whose location is '03'"):
        run(hub, where="location=03")
    with pytest.raises(InputError, match=r"no column 'locaton'.*Did you mean location"):
        run(hub, where="locaton=01")


@pytest.mark.sweep
@pytest.mark.parametrize("others", [0, 1, 2])
def test_a_hub_without_standard_outcomes_suggests_the_option(tmp_path, cli, others):
    hub = write_hub(tmp_path / "hub")
    (hub / "target-data/oracle-output.csv").unlink()
    for k in range(others):
        (hub / f"target-data/places{k}.csv").write_text("location,name\n01,North\n02,South\n")
    done = cli(["backtest", hub, "--quantiles"])
    assert done.status == 2
    assert "no outcomes in oracle-output or time-series" in done.message
    assert "--outcomes" in done.message


def test_a_hub_of_csv_files_reads_the_same_without_pyarrow(tmp_path, monkeypatch):
    hub = write_hub(tmp_path)
    path = min(hub.glob("model-output/a-one/*"))
    path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", b"\r\n"))
    wanted = corrcomb.combine(hub, "mean+0.5", quantiles=True)
    monkeypatch.setattr(files, "has_pyarrow", lambda: False)
    monkeypatch.delattr(files, "_by_pyarrow")
    found = corrcomb.combine(hub, "mean+0.5", quantiles=True)
    pd.testing.assert_frame_equal(found, wanted, check_exact=True)


def test_a_place_that_a_team_saved_as_a_number_is_the_hubs_place(tmp_path):
    hub = write_hub(tmp_path)
    wanted = corrcomb.combine(hub, "mean", quantiles=True)
    path = min(hub.glob("model-output/a-one/*"))
    pd.read_csv(path).assign(remark="new").to_csv(path, index=False)
    found = corrcomb.combine(hub, "mean", quantiles=True)
    pd.testing.assert_frame_equal(found, wanted)
    assert "does not list these columns: remark" in found.attrs["reading"]


def test_another_teams_faulty_metadata_do_not_stop_the_run(tmp_path):
    hub = write_hub(tmp_path)
    text = "team_name: a\nteam_name: b\nensemble_of_hub_models: true\n"
    (hub / "model-metadata/c-three.yml").write_text(text)
    assert list(run(hub).weights) == ["a-one", "b-two"]


@pytest.mark.slow
def test_a_large_folder_that_is_no_hub_fails_on_a_sample_of_its_files(tmp_path, monkeypatch):
    hub = write_hub(tmp_path)
    (hub / "hub-config/tasks.json").unlink()
    monkeypatch.setattr(other_folders, "LARGE_BYTES", 0)
    options = {"quantiles": True, "outcomes": hub / "target-data/oracle-output.csv"}
    options["forecasters"] = ["a-one", "b-two", "c-three"]
    assert run(hub, **options).scores["n"].min() == 38  # with its outcomes, it is read in full
    min(hub.glob("model-output/a-one/*")).write_bytes(b"PAR1, but never read")
    with pytest.raises(InputError, match=r"no hubverse hub.*outcomes"):
        run(hub, quantiles=True)
