"""How `combine` knows its own columns again, and leaves a user's own alone."""

import json
import shutil
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from plans import plan, unrecorded, with_a_new_forecaster
from pyarrow import parquet

import corrcomb
from corrcomb import InputError
from corrcomb.combining import record

NAMED_LIKE = "Named like a result of combine"


def forecasters(data, **options):
    return list(corrcomb.backtest(data, "mean", **options).run.archive.names)


EDITS = {
    "item dropped": lambda frame: frame[frame["item"] != "i0"],
    "year dropped": lambda frame: frame[frame["month"] >= "2023"],
    "new forecaster": with_a_new_forecaster,
    "capitals": lambda frame: with_a_new_forecaster(frame).rename(columns=str.upper),
    "sorted and rounded": lambda frame: with_a_new_forecaster(frame)[::-1].round(1),
}


@pytest.mark.sweep
@pytest.mark.parametrize("edit", EDITS.values(), ids=EDITS)
@pytest.mark.parametrize("evidence", ["record", "bounds"])
def test_an_edited_result_is_renewed_to_what_the_plain_table_gives(edit, evidence):
    level = [80] * (evidence == "bounds")
    first = corrcomb.combine(plan(), level=level)
    edited = edit(first if evidence == "record" else unrecorded(first))
    (heading,) = (name for name in edited if name.lower() == "auto")
    again = corrcomb.combine(edited, level=level)
    assert list(again) == list(edited)
    np.testing.assert_allclose(again[heading], corrcomb.combine(edit(plan()))["auto"])
    assert heading not in forecasters(edited)


@pytest.mark.sweep
@pytest.mark.parametrize("ending", ["csv", "csv.gz", "xlsx", "parquet"])
def test_each_kind_of_file_keeps_its_record_through_an_edit(cli, ending):
    plan().to_csv("plan.csv", index=False)
    assert cli(f"combine plan.csv --out result.{ending}").status == 0
    vendor = with_a_new_forecaster(plan())["vendor"]
    if ending == "xlsx":
        book = openpyxl.load_workbook("result.xlsx")
        for row, value in enumerate(["vendor", *vendor], 1):
            book.active.cell(row, 7, value)
        book.save("renamed.xlsx")
    elif ending == "parquet":
        table = parquet.read_table("result.parquet").append_column("vendor", pa.array(vendor))
        parquet.write_table(table, "renamed.parquet")
    else:
        pd.read_csv(f"result.{ending}").assign(vendor=vendor).to_csv(
            f"result.{ending}", index=False
        )
    done = cli(f"combine {'result' if 'csv' in ending else 'renamed'}.{ending} --out again.csv")
    assert "3 forecasters: planner, stat, vendor." in done.message
    assert "moved, as vendor joined the forecasters" in done.message


def test_the_record_passes_between_parquet_pandas_and_arrow(cli):
    plan().to_parquet("plan.parquet")
    cli("combine plan.parquet --out result.parquet")
    edited = with_a_new_forecaster(pd.read_parquet("result.parquet"))
    edited.to_parquet("edited.parquet")
    arrow = corrcomb.combine(pa.Table.from_pandas(plan()))
    arrow = arrow.append_column("vendor", pa.array(edited["vendor"]))
    for data in (edited, "edited.parquet", arrow):
        assert forecasters(data) == ["planner", "stat", "vendor"]


def test_a_long_table_is_known_by_its_record_and_a_series_may_be_called_auto():
    long = plan().replace("i0", "auto").melt(["item", "month", "actual"], var_name="model")
    first = corrcomb.combine(long)
    shorter = first[first["month"] >= "2023"]
    for again in (corrcomb.combine(shorter), corrcomb.combine(unrecorded(shorter), renew=True)):
        fresh = corrcomb.combine(long[long["month"] >= "2023"])
        np.testing.assert_allclose(again["value"], fresh["value"])


def test_where_only_the_name_suggests_it_there_is_a_warning_and_renew_settles_it(cli):
    edited = with_a_new_forecaster(corrcomb.combine(plan()))
    edited.to_csv("plan.csv", index=False)
    screen = " ".join(cli("backtest plan.csv").out.split())
    assert f"Warning: {NAMED_LIKE}, but used as a forecaster: auto." in screen
    assert "give --renew" in screen
    assert NAMED_LIKE not in cli("backtest plan.csv --forecasters planner auto").out
    assert "3 forecasters" in cli("backtest plan.csv --renew").out
    refused = cli("combine plan.csv")
    assert (refused.status, "give --renew to replace it" in refused.message) == (2, True)
    fresh = corrcomb.combine(with_a_new_forecaster(plan()))
    np.testing.assert_allclose(cli("combine plan.csv --renew --out -").csv["auto"], fresh["auto"])


def test_python_is_offered_the_keyword_and_polars_needs_it():
    edited = pl.from_pandas(with_a_new_forecaster(corrcomb.combine(plan())))
    with pytest.raises(InputError, match="give renew=True"):
        corrcomb.combine(edited)
    assert corrcomb.combine(edited, renew=True).columns == edited.columns


def test_renew_spares_other_names_and_says_when_it_has_no_effect():
    frame = plan().assign(auto=lambda own: own["stat"] + 9)
    frame["ols"] = with_a_new_forecaster(frame)["vendor"]
    with pytest.warns(corrcomb.CorrcombWarning, match=r"ols\. If combine added it, give ignore="):
        assert forecasters(frame, renew=True) == ["planner", "stat", "ols"]
    with pytest.warns(corrcomb.CorrcombWarning, match="renew=True has no effect"):
        corrcomb.combine(plan(), renew=True)


@pytest.mark.sweep
@pytest.mark.parametrize("decimals", [None, 0, -1])
@pytest.mark.parametrize("name", ["auto", "mean"])
def test_a_record_that_outlived_its_table_takes_nothing_of_the_users(cli, name, decimals):
    plan().to_csv("plan.csv", index=False)
    cli(f"combine plan.csv --method {name} --out own.csv", f"--round {decimals}" * (decimals == 0))
    own = with_a_new_forecaster(plan()).rename(columns={"vendor": name})
    own.round({name: 9 if decimals is None else decimals}).to_csv("own.csv", index=False)
    assert name in forecasters("own.csv")
    assert "never replaced" in cli(f"combine own.csv --method {name}").message


def test_a_column_that_was_typed_over_throughout_is_the_users_despite_its_bounds():
    first = corrcomb.combine(plan(), level=80)
    first["auto"] = with_a_new_forecaster(first)["vendor"]
    with pytest.raises(InputError, match="never replaced"):
        corrcomb.combine(first, level=80)
    assert "Replaced 90 overrides" in corrcomb.combine(first, level=80, renew=True).attrs["notes"]


@pytest.mark.parametrize(
    ("name", "bounded"), [("mean", []), ("Naive", []), ("auto", ["stat"]), ("Auto", ["stat"])]
)
def test_a_users_own_model_may_have_bounds_like_ours(name, bounded):
    frame = with_a_new_forecaster(plan()).rename(columns={"vendor": name})
    for model in (name, *bounded):
        frame[f"{model}-lo-80"], frame[f"{model}-hi-80"] = frame[model] - 9, frame[model] + 9
    assert name in forecasters(frame)
    if name.islower():
        with pytest.raises(InputError, match="never replaced"):
            corrcomb.combine(frame, name)
    else:
        pd.testing.assert_frame_equal(corrcomb.combine(frame, name.lower())[list(frame)], frame)


def test_our_mean_is_known_by_its_bounds_after_a_forecaster_is_added():
    edited = with_a_new_forecaster(unrecorded(corrcomb.combine(plan(), "mean", level=80)))
    again = corrcomb.combine(edited, "mean", level=80)
    np.testing.assert_allclose(again["mean"], edited[["planner", "stat", "vendor"]].mean(axis=1))


def test_a_forecaster_that_the_record_lists_as_the_users_gets_no_further_warning():
    first = corrcomb.combine(with_a_new_forecaster(plan()).rename(columns={"vendor": "ols"}))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert "ols" in forecasters(first)
    assert not [one for one in caught if NAMED_LIKE in str(one.message)]


def test_a_result_with_no_other_forecasts_left_can_be_scored():
    first = corrcomb.combine(plan(), level=80).drop(columns=["planner", "stat"])
    assert forecasters(first) == ["auto"]


def test_a_method_that_was_not_asked_for_stays_in_the_record():
    second = corrcomb.combine(corrcomb.combine(plan(), ["auto", "mean+hist"]))
    assert "left as it was: mean+hist" in second.attrs["notes"]
    assert forecasters(with_a_new_forecaster(second)) == ["planner", "stat", "vendor"]


def test_a_large_table_records_its_newest_rows_and_is_still_known(monkeypatch):
    monkeypatch.setattr(record, "MOST_NUMBERS", 120)
    first = corrcomb.combine(plan())
    assert json.loads(first.attrs["corrcomb"])["share"] == pytest.approx(1 / 3)
    first.loc[89, "auto"] += 0.123456
    assert "Replaced 1 override" in corrcomb.combine(with_a_new_forecaster(first)).attrs["notes"]


@pytest.mark.sweep
@pytest.mark.parametrize(
    "damage", [{"version": 2}, {"keys": "!"}, {"values": {}}, {"outcomes": ""}, {"series": 3}]
)
def test_a_record_that_cannot_be_read_is_passed_over(damage):
    first = corrcomb.combine(plan())
    first.attrs["corrcomb"] = json.dumps(json.loads(first.attrs["corrcomb"]) | damage)
    assert corrcomb.combine(first).equals(first)
    assert "auto" in forecasters(with_a_new_forecaster(first))


def test_a_future_that_was_combined_before_is_renewed():
    frame = plan()
    past, future = frame.dropna(), frame[frame["actual"].isna()].drop(columns="actual")
    first = corrcomb.combine(past, future=future)
    first.loc[29, "planner"] += 50
    again = corrcomb.combine(past, future=first)
    assert again.equals(corrcomb.combine(past, future=first.drop(columns="auto")))
    assert "1 issued value moved, as forecasts changed in 1 row" in again.attrs["notes"]


def test_a_stored_record_of_version_1_is_read(cli, tmp_path):
    shutil.copytree(Path(__file__).with_name("recorded"), tmp_path, dirs_exist_ok=True)
    edited = with_a_new_forecaster(pd.read_csv("version-1.csv"))
    edited.loc[15, "auto"] = 1234.5
    edited.to_csv("version-1.csv", index=False)
    said = cli("combine version-1.csv --round 1").message
    assert "vendor joined the forecasters" in said
    assert "Replaced 1 override typed by hand: auto for i1 2022-08 (1234.5)." in said


def test_a_layout_that_meets_a_new_forecaster_offers_a_command_that_renews(cli):
    plan().to_csv("plan.csv", index=False)
    cli("inspect plan.csv --save plan.yaml")
    cli("combine plan.csv --layout plan.yaml --out result.csv")
    with_a_new_forecaster(pd.read_csv("result.csv")).to_csv("result.csv", index=False)
    asked = cli("combine result.csv --layout plan.yaml")
    assert (asked.status, "auto" in asked.message) == (2, False)
    (offer,) = (one for one in asked.offers if "--forecasters" in one)
    assert "vendor joined the forecasters" in cli(offer.removeprefix("corrcomb")).message


@pytest.mark.parametrize("seed", [0, 2, 3])
def test_a_users_own_auto_that_is_nearly_the_mean_is_not_taken_for_ours(seed):
    """With nothing to learn, our `auto` is nearly the mean too."""
    rng = np.random.default_rng(seed)
    frame = plan()
    for name in ("planner", "stat"):
        frame[name] = frame["actual"].fillna(200) + rng.normal(0, 5, len(frame))
    frame["actual"] += rng.normal(0, 10, len(frame))
    ours = unrecorded(corrcomb.combine(frame))
    assert "Renewed auto" in corrcomb.combine(ours[ours["item"] != "i0"]).attrs["notes"]
    frame["auto"] = frame[["planner", "stat"]].mean(axis=1) + rng.normal(0, 0.2, len(frame))
    with pytest.raises(InputError, match="never replaced"):
        corrcomb.combine(frame)


@pytest.mark.parametrize("level", ["", "--level 80"])
def test_what_a_user_typed_in_their_own_mean_is_kept_run_after_run(cli, level):
    plan().to_csv("plan.csv", index=False)
    cli("combine plan.csv --method mean --out ours.csv")  # its record holds the same values
    own = plan().assign(mean=lambda frame: (frame["planner"] + frame["stat"]) / 2)
    computed = own["mean"].copy()
    own.loc[[59, 89], "mean"] += 0.5
    own.to_csv("0.csv", index=False)
    for run in range(2):
        said = cli(f"combine {run}.csv --method mean {level} --out {run + 1}.csv").message
        assert "Warning: Kept 2 cells that may be your own work" in said
        np.testing.assert_allclose(pd.read_csv(f"{run + 1}.csv")["mean"], own["mean"])
    renewed = cli("combine 2.csv --method mean --renew --out -").csv
    np.testing.assert_allclose(renewed["mean"], computed)


def test_an_unrecorded_mean_gains_new_rows_and_keeps_a_value_that_has_no_forecasts():
    whole = corrcomb.combine(plan(), "mean")
    own = unrecorded(whole)
    own.loc[89, "mean"] = np.nan
    own.loc[29, ["planner", "stat"]] = np.nan
    again = corrcomb.combine(own, "mean")
    np.testing.assert_allclose(again["mean"], whole["mean"])
    assert "Kept 1 cell" in again.attrs["notes"]


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_replacing_a_file_that_is_no_result_is_said(cli, ending):
    plan(1).to_csv("plan.csv", index=False)
    command = f"combine plan.csv --method mean --out other.{ending}"
    for _ in range(2):
        assert "Replaced" not in cli(command).message
    (plan(1).to_csv if ending == "csv" else plan(1).to_excel)(f"other.{ending}", index=False)
    assert f"Warning: Replaced other.{ending}, which was not known to be" in cli(command).message
