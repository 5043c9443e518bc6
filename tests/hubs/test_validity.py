"""What is written passes the hubverse's rules, or the user is told why it will not.

The hubverse's own package hubdata is the reference for reading and for the columns' types.
"""

import json
import re

import pandas as pd
import pyarrow.parquet
import pytest
from hubs.made_up_hub import DATES, ORIGIN, PERIOD, entry, oracle, task, write_hub

import corrcomb

hubdata = pytest.importorskip("hubdata")

MEDIAN = ["--quantiles", "--method", "median"]
FILE_NAME = re.compile(r"(\d{4}-\d\d-\d\d|\w+)-\w+-\w+\.(csv|parquet)", re.ASCII)
FEW = DATES[:3]
DOUBLE = {"type": "double"}
MEAN = {"output_type_id": {"required": None}, "value": DOUBLE}
SAMPLE = {"is_required": False, "output_type_id_params": {"type": "character"}, "value": DOUBLE}
HUBS = {
    "plain": ([entry(task(FEW))], {}),
    "whole numbers": ([entry(task(FEW, value="integer"))], {}),
    "whole beside others": ([entry(task(FEW, value="integer", types={"sample": SAMPLE}))], {}),
    "ids declared as text": ([entry(task(FEW))], {"output_type_id_datatype": "character"}),
    "numbered task id": ([entry(task(FEW, dose=[1]))], {}),
    "later task id": ([entry(task(FEW[:2])), entry(task(FEW[2:], age_group=["all"]))], {}),
    "named": ([entry(task([date]), name=f"r{k}") for k, date in enumerate(FEW)], {}),
    "own levels": ([entry(task(FEW), task(FEW, "deaths", [0.25, 0.75]))], {}),
    "task id of one target": ([entry(task(FEW, dose=[1]), task(FEW, "deaths", dose=[]))], {}),
}


def by_hubdata(hub):
    return hubdata.connect_hub(hub).to_table().to_pandas()


@pytest.mark.sweep
@pytest.mark.parametrize("file_format", [pytest.param("csv", marks=pytest.mark.slow), "parquet"])
@pytest.mark.parametrize("name", HUBS)
def test_hubdata_reads_what_is_written_as_the_median_of_what_it_read(
    tmp_path, cli, name, file_format
):
    entries, more = HUBS[name]
    hub = write_hub(tmp_path, *entries, outcomes=oracle(["cases", "deaths"]), **more)
    teams = by_hubdata_as_numbers(hub)
    (hub / "hub-config/admin.json").write_text(json.dumps({"file_format": [file_format]}))
    done = cli(["combine", hub, *MEDIAN, "--out", hub / "model-output"])
    assert done.status == 0
    assert "Warning" not in done.message
    for path in hub.glob("model-output/[abc]-*/*"):
        path.unlink()

    keys = list(teams.columns.drop(["model_id", "value"]))
    wanted = teams.groupby(keys, dropna=False)["value"].median()
    found = by_hubdata(hub).set_index(keys)["value"].sort_index()
    assert found.index.to_frame(index=False).equals(wanted.index.to_frame(index=False))
    assert found.tolist() == (wanted.round() if "whole" in name else wanted).tolist()
    schema = hubdata.connect_hub(hub).schema
    for path in hub.glob("model-output/*/*"):
        assert FILE_NAME.fullmatch(path.name)
        if file_format == "parquet":
            assert all(
                field == schema.field(field.name) for field in pyarrow.parquet.read_schema(path)
            )


def by_hubdata_as_numbers(hub):
    """The made-up teams do not round, so their files are read as if the hub allowed decimals."""
    path = hub / "hub-config/tasks.json"
    text = path.read_text()
    path.write_text(text.replace('"type": "integer"', '"type": "double"'))
    teams = by_hubdata(hub)
    path.write_text(text)
    return teams


def test_the_forecasts_and_outcomes_that_are_scored_are_those_that_hubdata_reads(tmp_path):
    outcomes = oracle().assign(output_type="quantile", output_type_id=None)
    hub = write_hub(tmp_path, outcomes=outcomes)
    from hubdata.create_target_data_schema import TargetType

    truth = hubdata.connect_target_data(hub, TargetType.ORACLE_OUTPUT).to_table().to_pandas()
    truth = truth.astype({PERIOD: str, "location": str})
    truth["location"] = truth["location"].str.zfill(2)
    rows = by_hubdata(hub).astype({PERIOD: str}).merge(truth, on=[PERIOD, "location"])
    errors, levels = rows["oracle_value"] - rows["value"], rows["output_type_id_x"]
    wanted = (2 * errors * (levels - (errors < 0))).groupby(rows["model_id"]).mean()
    result = corrcomb.backtest(hub, "median", quantiles=True, individuals=True, min_train=0)
    assert result.scores.loc[wanted.index, "wis"].tolist() == pytest.approx(wanted.tolist())


def warnings_of(cli, hub, *flags):
    done = cli(["combine", hub, *MEDIAN, *flags, "--out", hub.with_name("out")])
    assert done.status == 0
    return " ".join(done.message.split("Warning: ")[1:])


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("mean", "required"),
    [
        ({**MEAN, "is_required": True}, True),
        ({**MEAN, "is_required": False}, False),
        ({"output_type_id": {"required": ["NA"], "optional": None}, "value": DOUBLE}, True),
        ({"output_type_id": {"required": None, "optional": ["NA"]}, "value": DOUBLE}, False),
    ],
)
def test_a_required_output_type_that_is_not_written_is_named(tmp_path, cli, mean, required):
    hub = write_hub(tmp_path / "hub", entry(task(FEW, types={"mean": mean})))
    assert ("hub also requires mean" in warnings_of(cli, hub)) == required


@pytest.mark.parametrize("kind", ["required", "optional"])
def test_another_task_is_demanded_only_if_all_its_task_ids_are_required(tmp_path, cli, kind):
    def listed(*values):
        return {"required": None, "optional": None, kind: list(values)}

    other = task(FEW, "trend", horizon=[], location=listed("01"), **{PERIOD: []})
    other["task_ids"]["target"] = listed("trend")
    pmf = {"is_required": True, "output_type_id": {"required": ["up"]}, "value": DOUBLE}
    other["output_type"] = {"pmf": pmf}
    hub = write_hub(tmp_path / "hub", entry(task(FEW), other))
    assert ("requires pmf for trend" in warnings_of(cli, hub)) == (kind == "required")


def test_a_required_place_that_is_left_out_is_named(tmp_path, cli):
    places = {"required": ["01"], "optional": ["02"]}
    hub = write_hub(tmp_path / "hub", entry(task(FEW, location=places)))
    assert "in part: location 01." in warnings_of(cli, hub, "--where", "location=02")
    assert not warnings_of(cli, hub, "--where", "location=01")


@pytest.mark.parametrize(
    ("name", "better"),
    [("my-mix+1", "my-mix_1"), ("my-new-mix", "my-new_mix"), ("my-" + "x" * 9, "my-" + "x" * 8)],
)
def test_a_name_that_the_hub_would_reject_gets_a_suggestion(tmp_path, cli, name, better):
    hub = write_hub(tmp_path / "hub", entry(task(FEW)))
    limits = {part: {"maxLength": 8} for part in ("team_abbr", "model_abbr")}
    (hub / "hub-config/model-metadata-schema.json").write_text(json.dumps({"properties": limits}))
    assert f"Try --name {better}." in warnings_of(cli, hub, "--name", name)
    assert not warnings_of(cli, hub, "--name", better)


def test_a_methods_own_name_is_made_acceptable_and_its_metadata_are_asked_for(tmp_path, cli):
    hub = write_hub(tmp_path / "hub", entry(task(FEW)))
    done = cli(["combine", hub, "--quantiles", "--method", "median+0.5", "--out", tmp_path / "out"])
    newest = max(tmp_path.glob("out/*/*"))
    assert newest.name == f"{FEW[-1]}-corrcomb-median_0_5.csv"
    assert set(pd.read_csv(newest)[ORIGIN]) == {FEW[-1]}
    assert "metadata file corrcomb-median_0_5.yml" in done.message
