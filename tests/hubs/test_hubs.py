"""A made-up hub in the hubverse's format: read by its own description, and written back to."""

import json
from itertools import product

import numpy as np
import pandas as pd
import pytest

import corrcomb
from corrcomb import InputError

from support import INPUTS

WEEKS = pd.date_range("2025-01-04", periods=16, freq="7D").strftime("%Y-%m-%d").tolist()
ROUNDS, PLACES, LEVELS = WEEKS[1:-1], ["01", "NA"], [0.1, 0.5, 0.9]
SIZES, MODELS = {"cases": 200, "share": 0.9}, ["a-one", "b-two", "c-three", "hub-ensemble"]
TASKS = ["round", "target", "horizon", "location", "week"]


def task(target, value, levels):
    ids = dict(zip(TASKS, [ROUNDS, [target], [-1, 0, 1], PLACES, WEEKS], strict=True))
    about = {"target_keys": {"target": target}, "is_step_ahead": True, "time_unit": "week"}
    return {
        "task_ids": {name: {"required": None, "optional": own} for name, own in ids.items()},
        "output_type": {"quantile": {"output_type_id": {"required": levels}, "value": value}},
        "target_metadata": [about],
    }


@pytest.fixture
def hub(tmp_path):
    folder, rng = tmp_path / "hub", np.random.default_rng(0)

    def write(name, text):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)

    tasks = [
        task("cases", {"type": "integer", "minimum": 0}, LEVELS),
        task("share", {"type": "double", "minimum": 0, "maximum": 1}, [0.1, 0.9]),
    ]
    rounds = [{"round_id_from_variable": True, "round_id": "round", "model_tasks": tasks}]
    write("hub-config/tasks.json", json.dumps({"rounds": rounds}))
    write("model-metadata/hub-ensemble.yml", "ensemble_of_hub_models: true")
    truth = pd.DataFrame(product(WEEKS[:-3], PLACES, SIZES), columns=["week", "location", "target"])
    truth["oracle_value"] = truth["target"].map(SIZES) * rng.uniform(0.9, 1.1, len(truth))
    write("target-data/oracle-output.csv", truth.to_csv(index=False))
    for model, (k, round_) in product(MODELS, enumerate(ROUNDS, 1)):
        rows = []
        for target, horizon, place in product(SIZES, (-1, 0, 1), PLACES):
            keys, centre = (
                [round_, target, horizon, place, WEEKS[k + horizon]],
                rng.uniform(0.8, 1.1),
            )
            rows += [
                [*keys, "quantile", q, SIZES[target] * (centre + q / 2 - 0.25)] for q in LEVELS
            ]
            rows.append([*keys, "sample", 1, 7])
        frame = pd.DataFrame(rows, columns=[*TASKS, "output_type", "output_type_id", "value"])
        write(f"model-output/{model}/{round_}-{model}.csv", frame.to_csv(index=False))
    return folder


def read(*paths):
    frames = (pd.read_csv(path, dtype=str, keep_default_na=False) for path in paths)
    return pd.concat(frames).astype({"value": float}).query("output_type == 'quantile'")


def test_outcomes_are_the_oracles_and_the_hubs_ensemble_is_only_a_rival(hub):
    result = corrcomb.backtest(hub, "median", quantiles=True, individuals=True, min_train=0)
    assert list(result.weights) == MODELS[:3]
    assert "hub-ensemble" in result.scores.index
    truth = pd.read_csv(hub / "target-data/oracle-output.csv", keep_default_na=False, dtype=str)
    truth = truth.set_index([truth["target"] + "/" + truth["location"], "week"])["oracle_value"]
    detail = result.detail
    wanted = truth.astype(float)[list(zip(detail["series"], detail["period"], strict=True))]
    assert detail["actual"].tolist() == pytest.approx(wanted.tolist())
    assert set(detail["horizon"]) == {-1, 0, 1}


def test_the_result_is_valid_model_output_with_the_median_of_the_teams(hub, cli, tmp_path):
    flags = ["--quantiles", "--method", "median", "--where", "target=cases", "--name", "my-mix"]
    assert cli(["combine", hub, *flags, "--out", tmp_path / "out"]).status == 0
    paths = sorted((tmp_path / "out/my-mix").iterdir())
    assert [path.name for path in paths] == [f"{round_}-my-mix.csv" for round_ in ROUNDS]
    teams = read(*hub.glob("model-output/[abc]-*/*")).query("target == 'cases'")
    keys = [*TASKS, "output_type", "output_type_id"]
    wanted = teams.groupby(keys)["value"].median().round()
    assert read(*paths).set_index(keys)["value"].sort_index().equals(wanted)
    assert all(line.rpartition(",")[2].isdigit() for line in paths[0].read_text().split("\n")[1:-1])


def test_each_target_keeps_to_its_own_levels_and_bounds_and_a_file_gets_the_newest_round(hub, cli):
    shares = cli(["combine", hub, "--quantiles", "--out", "-"]).csv.query("target == 'share'")
    assert set(shares["round"]) == {ROUNDS[-1]}
    assert set(shares["output_type_id"]) == {0.1, 0.9}
    assert shares["value"].max() == 1


def test_methods_learn_from_first_releases_and_are_scored_on_the_oracle(hub):
    oracle = pd.read_csv(hub / "target-data/oracle-output.csv", dtype=str, keep_default_na=False)
    first = oracle.assign(as_of=pd.to_datetime(oracle["week"]) + pd.Timedelta(days=4))
    first["observation"] = first.pop("oracle_value").astype(float) / 2
    before = corrcomb.backtest(hub, "mean+1", where={"target": "cases"}).detail
    first.to_csv(hub / "target-data/time-series.csv", index=False)
    after = corrcomb.backtest(hub, "mean+1", where={"target": "cases"}).detail
    assert after["actual"].equals(before["actual"])
    assert (before["forecast"] - after["forecast"]).between(90, 110).all()


@pytest.mark.slow
def test_a_week_after_submitting_our_own_model_is_no_member_and_its_past_stays(
    hub, cli, monkeypatch
):
    monkeypatch.chdir(hub)
    assert "inside the hub" in cli(["combine", ".", "--quantiles"]).message
    assert not (hub / "results").exists()
    command = ["combine", ".", "--quantiles", "--out", "model-output"]
    cli(command)
    first, *_, last = sorted(hub.glob("model-output/corrcomb-auto/*"))
    first.write_text(submitted := first.read_text() + "\n")
    newest = last.read_text()
    assert "3 forecasters" in cli(command).message
    assert (first.read_text(), last.read_text()) == (submitted, newest)
    assert "never replaced" in cli([*command, "--name", "hub-ensemble"]).message
    assert "among the models" in cli([*command, "--name", "a-one"]).message


def test_a_first_round_needs_no_outcomes_but_a_backtest_does(hub):
    (hub / "target-data/oracle-output.csv").unlink()
    for path in hub.glob("model-output/*/*"):
        if not path.name.startswith(ROUNDS[0]):
            path.unlink()
    assert len(corrcomb.combine(hub, quantiles=True)) == 30
    for folder in (hub, hub / "model-output"):
        with pytest.raises(InputError, match="outcomes"):
            corrcomb.backtest(folder, quantiles=True)


def test_rows_whose_date_does_not_fit_their_horizon_are_left_out(hub):
    path = hub / f"model-output/a-one/{ROUNDS[3]}-a-one.csv"
    path.write_text(path.read_text().replace(f",1,01,{WEEKS[5]}", f",1,01,{WEEKS[4]}"))
    assert "Left out 5 rows whose week" in corrcomb.backtest(hub, "mean", quantiles=True).reading


def test_one_file_of_outcomes_is_never_taken_for_targets_in_different_units(hub, tmp_path):
    truth = pd.read_csv(hub / "target-data/oracle-output.csv", dtype=str, keep_default_na=False)
    truth.query("target == 'cases'").drop(columns="target").to_csv(tmp_path / "t.csv", index=False)
    with pytest.raises(InputError, match="does not say which target"):
        corrcomb.backtest(hub, quantiles=True, outcomes=tmp_path / "t.csv")
    told = corrcomb.backtest(hub, quantiles=True, outcomes=tmp_path / "t.csv", where="target=cases")
    own = corrcomb.backtest(hub, quantiles=True, where="target=cases")
    pd.testing.assert_frame_equal(told.scores, own.scores)


@pytest.mark.slow
def test_model_output_alone_keeps_its_table_and_gives_the_hubs_form_if_asked(hub):
    options = {"outcomes": hub / "target-data/oracle-output.csv", "quantiles": True}
    options |= {"period": "week", "origin": "round"}
    assert "auto_q0.9" in corrcomb.combine(hub / "model-output", **options)
    same = corrcomb.combine(hub / "model-output", same_shape=True, **options)
    assert list(same) == ["model_id", *TASKS, "output_type", "output_type_id", "value"]


def test_a_single_file_of_a_first_round_gives_the_median_at_each_level():
    path = INPUTS / "round-trip/hub_first_round.csv"
    result = corrcomb.combine(path, "median", quantiles=True)
    keys, ours = ["location", "horizon", "output_type_id"], result["model_id"] == "median"
    wanted = result[~ours].groupby(keys)["value"].median()
    assert result[ours].set_index(keys)["value"].sort_index().equals(wanted)


def test_numbers_of_samples_are_not_taken_for_levels():
    path, outcomes = (INPUTS / f"round-trip/hub_with_samples{n}.csv" for n in ("", "_outcomes"))
    result = corrcomb.combine(path, outcomes=outcomes, quantiles=True).query("model_id == 'auto'")
    assert sorted(set(result["output_type_id"].astype(float)))[:3] == [0.01, 0.025, 0.05]


def test_a_hub_can_be_inspected_and_needs_no_layout(hub, cli):
    assert "by hub-config" in cli(["inspect", hub]).out
    assert "needs no layout" in cli(["inspect", hub, "--save", "hub.yaml"]).message


def test_a_round_that_the_hub_no_longer_lists_gets_no_file(hub):
    path = hub / "hub-config/tasks.json"
    described = json.loads(path.read_text())
    for one in described["rounds"][0]["model_tasks"]:
        one["task_ids"]["round"]["optional"] = ROUNDS[1:]
    path.write_text(json.dumps(described))
    assert sorted(set(corrcomb.combine(hub, quantiles=True)["round"])) == ROUNDS[1:]


def one_file(hub):
    return hub / f"model-output/a-one/{ROUNDS[-4]}-a-one.csv"


@pytest.mark.sweep
@pytest.mark.parametrize("ending", [".arrow", ".parquet", ".CSV"])
def test_a_round_in_any_format_of_the_hubverse_counts(hub, ending):
    expected, path = corrcomb.combine(hub, "mean", quantiles=True), one_file(hub)
    frame = pd.read_csv(path, dtype={"location": str}, keep_default_na=False)
    path.unlink()
    write = {".arrow": frame.to_feather, ".parquet": frame.to_parquet, ".CSV": frame.to_csv}
    write[ending](path.with_suffix(ending))
    pd.testing.assert_frame_equal(corrcomb.combine(hub, "mean", quantiles=True), expected)


def test_a_round_in_another_format_is_named(hub):
    path = one_file(hub).rename(one_file(hub).with_suffix(".xlsx"))
    path.with_name("README.md").touch()
    reading = corrcomb.backtest(hub, "mean", quantiles=True).reading
    assert f"Parquet or Arrow: {path.name}." in " ".join(reading.split())


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (",", ";", "read between commas, are 'round;target"),
        ("value\n", "value\n0,", "more cells than there are headings"),
        (ROUNDS[-4], "1/2/2025", "row 2: a hub's round is written YYYY-MM-DD, not '1/2/2025'"),
        ("sample,1.0,7.0", "sample,1.0,many", "in row 5, 'many' is not a number"),
        (",-1,", ",(1),", "row 2: a hub's horizon is a whole number"),
    ],
)
def test_a_file_that_breaks_the_hubverses_rules_is_named_with_the_cause(hub, old, new, cause):
    path = one_file(hub)
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=f"{path.name}.*{cause}"):
        corrcomb.backtest(hub, "mean", quantiles=True)


def test_an_oracle_with_no_rows_yet_is_as_none(hub):
    path = hub / "target-data/oracle-output.csv"
    path.write_text(path.read_text().splitlines()[0])
    found = corrcomb.combine(hub, quantiles=True)
    with pytest.raises(InputError, match="no outcomes in oracle-output"):
        corrcomb.backtest(hub, quantiles=True)
    path.unlink()
    pd.testing.assert_frame_equal(found, corrcomb.combine(hub, quantiles=True))


def test_places_that_are_all_digits_keep_their_leading_zeros(hub):
    for path in [hub / "hub-config/tasks.json", *hub.rglob("*.csv")]:
        path.write_text(path.read_text().replace(",NA,", ",001,").replace('"NA"', '"001"'))
    assert set(corrcomb.combine(hub, "mean", quantiles=True)["location"]) == {"01", "001"}
