"""Each of a hub's rounds is read and written by its own description."""

import shutil

import pandas as pd
import pytest
from hubs.made_up_hub import DATES, ORIGIN, PERIOD, WEEKS, entry, oracle, task, write_hub

import corrcomb

EARLY, LATE = DATES[:4], DATES[4:]
MEDIAN = ["--quantiles", "--method", "median"]


def combined(hub, method="median+0.5", **options):
    return corrcomb.combine(hub, method, quantiles=True, **options)


def in_order(frame):
    keys = ["location", "horizon", "output_type_id"]
    return frame.sort_values([frame.columns[1], *keys])["value"].tolist()


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    """The result for a hub whose rounds are all alike."""
    return combined(write_hub(tmp_path_factory.mktemp("plain")))


def test_a_task_id_with_one_value_that_a_later_round_adds_breaks_no_series(tmp_path, plain, cli):
    hub = write_hub(tmp_path / "hub", entry(task(EARLY)), entry(task(LATE, age_group=["all"])))
    assert in_order(combined(hub)) == in_order(plain)
    cli(["combine", hub, *MEDIAN, "--out", tmp_path / "out"])
    first, *_, last = (pd.read_csv(path) for path in sorted(tmp_path.glob("out/*/*.csv")))
    assert "age_group" not in first
    assert set(last["age_group"]) == {"all"}


def test_earlier_rounds_are_not_taken_for_one_of_several_later_age_groups(tmp_path):
    ages = ["young", "old"]
    outcomes = pd.concat(oracle().assign(age_group=age) for age in ["NA", *ages])
    rounds = entry(task(EARLY)), entry(task(LATE, age_group=ages))
    hub = write_hub(tmp_path, *rounds, outcomes=outcomes)
    detail = corrcomb.backtest(hub, "median", quantiles=True, min_train=0).detail
    by_age = detail.groupby(detail["series"].str[3:])["origin"].agg(["min", "max"]).astype(str)
    assert by_age.loc["NA"].tolist() == [EARLY[0], EARLY[-1]]
    assert by_age.loc[ages, "min"].tolist() == [LATE[0]] * 2


@pytest.mark.parametrize("later", [False, True])
def test_some_rounds_may_lack_the_targets_date(tmp_path, plain, later):
    without = {PERIOD: None}
    rounds = task(EARLY, **({} if later else without)), task(LATE, **(without if later else {}))
    found = combined(write_hub(tmp_path, *map(entry, rounds)))
    assert in_order(found) == in_order(plain)
    assert set(found.loc[found[PERIOD].isna(), ORIGIN]) == set(LATE if later else EARLY)


def test_rounds_may_call_their_date_by_different_names(tmp_path, plain):
    old = task(EARLY)
    old["task_ids"] = {"origin_date": old["task_ids"].pop(ORIGIN), **old["task_ids"]}
    found = combined(write_hub(tmp_path, entry(old, by="origin_date"), entry(task(LATE))))
    assert set(found["origin_date"].dropna()) == set(EARLY)
    found["origin_date"] = found["origin_date"].fillna(found[ORIGIN])
    assert in_order(found) == in_order(plain)


@pytest.mark.slow
@pytest.mark.parametrize("period", [WEEKS, None])
@pytest.mark.parametrize(
    "delay", [None, *(pytest.param(k, marks=pytest.mark.slow) for k in (1, 2))]
)
def test_each_round_knows_just_the_outcomes_before_its_own_first_horizon(tmp_path, period, delay):
    old = task(EARLY, horizon=[-1, 0, 1], **{PERIOD: period})
    rounds = entry(old), entry(task(LATE, **{PERIOD: period}))
    hub = write_hub(tmp_path, *rounds)
    before = combined(hub, "median+1", delay=delay)
    assert set(before.query("horizon == '-1'")[ORIGIN]) == set(EARLY)

    def first_round_to_know(week):
        outcomes = oracle()
        outcomes.loc[outcomes[PERIOD] == week, "oracle_value"] += 5
        outcomes.to_csv(hub / "target-data/oracle-output.csv", index=False)
        moved = combined(hub, "median+1", delay=delay)["value"] != before["value"]
        return WEEKS.index(before.loc[moved, ORIGIN].min()) - WEEKS.index(week)

    assert first_round_to_know(EARLY[1]) == 2
    assert first_round_to_know(LATE[2]) == (delay or 1)


def test_a_delay_that_lets_the_newest_round_know_its_outcome_is_refused(tmp_path):
    hub = write_hub(tmp_path, entry(task(EARLY)), entry(task(LATE, horizon=[-1, 0])))
    assert "delay 2" in corrcomb.backtest(hub, "median", quantiles=True).reading
    with pytest.raises(corrcomb.InputError, match="would know its own outcome"):
        combined(hub, delay=1)


def test_named_rounds_give_their_names_to_the_files_and_go_in_order_of_time(tmp_path, cli):
    rounds = [entry(task([date]), name=f"round_{k}") for k, date in enumerate(DATES, 1)]
    hub = write_hub(tmp_path / "hub", *rounds)
    command = ["combine", hub, *MEDIAN, "--out", hub / "model-output"]
    assert cli(command).status == 0
    ours = hub / "model-output/corrcomb-median"
    assert {path.name for path in ours.iterdir()} == {
        f"round_{k}-corrcomb-median.csv" for k in range(1, 12)
    }
    ninth, newest = (ours / f"round_{k}-corrcomb-median.csv" for k in (9, 11))
    for path in (ninth, newest):
        path.write_text(path.read_text() + "\n")
    cli(command)
    assert ninth.read_text().endswith("\n\n")
    assert not newest.read_text().endswith("\n\n")


def test_each_round_is_written_in_a_format_that_it_takes(tmp_path, cli):
    formats = {DATES[0]: None, DATES[1]: ["parquet"], DATES[2]: ["arrow"]}
    rounds = [entry(task([date]), file_format=own) for date, own in formats.items()]
    hub = write_hub(tmp_path / "hub", *rounds)
    cli(["combine", hub, *MEDIAN, "--out", tmp_path / "out"])
    paths = sorted(tmp_path.glob("out/*/*"))
    assert [path.suffix for path in paths] == [".csv", ".parquet", ".arrow"]
    assert len(pd.read_feather(paths[2])) == 12
    said = cli(["combine", hub, *MEDIAN, "--out", tmp_path / "week.csv"]).message
    assert "takes only arrow" in said


def test_a_round_gets_no_second_file_in_another_format(tmp_path, cli):
    hub = write_hub(tmp_path, entry(task(DATES[:2])), formats=["csv", "parquet"])
    (hub / "model-output/corrcomb-median").mkdir()
    old = hub / f"model-output/corrcomb-median/{DATES[0]}-corrcomb-median.parquet"
    pd.read_csv(min(hub.glob("model-output/a-one/*")), dtype={"location": str}).to_parquet(old)
    assert cli(["combine", hub, *MEDIAN, "--out", hub / "model-output"]).status == 0
    assert [path.suffix for path in sorted(old.parent.iterdir())] == [".parquet", ".csv"]


def test_a_round_with_nothing_to_combine_is_skipped_and_named(tmp_path, plain):
    categories = task([WEEKS[0]], horizon=None, scenario_id=["high"])
    categories["output_type"] = {"pmf": {"output_type_id": {"required": ["up", "down"]}}}
    hub = write_hub(tmp_path, entry(categories, name="scenarios"), entry(task(DATES)))
    (hub / "model-output/a-one/scenarios-a-one.csv").write_text("scenario_id,value\nhigh,1\n")
    found = combined(hub)
    assert in_order(found) == in_order(plain)
    assert "can be combined: scenarios-a-one.csv" in found.attrs["reading"]


@pytest.mark.sweep
@pytest.mark.parametrize(
    "by", [[PERIOD], ["location"], ["output_type"], ["as_of"], ["target", PERIOD]], ids=str
)
def test_outcomes_may_be_partitioned_by_any_column(tmp_path, plain, by):
    hub = write_hub(tmp_path)
    shutil.rmtree(hub / "target-data")
    new = oracle().assign(output_type="quantile", as_of="2025-06-01")
    old = new.assign(as_of="2025-05-01", oracle_value=7.0)
    categories = new.assign(output_type="cdf", oracle_value=1.0)
    for labels, rows in pd.concat([old, new, categories]).groupby(by):
        parts = (f"{name}={label}" for name, label in zip(by, labels, strict=True))
        folder = hub.joinpath("target-data/oracle-output", *parts)
        folder.mkdir(parents=True)
        rows.drop(columns=by).to_parquet(folder / "part-0.parquet", index=False)
    assert in_order(combined(hub)) == in_order(plain)
