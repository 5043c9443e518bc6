"""A second run says what changed, and decides rightly what each old cell becomes."""

import numpy as np
import pandas as pd
import pytest
from plans import plan, unrecorded

import corrcomb

OURS = ["auto", "auto-lo-80", "auto-hi-80"]


def long(frame):
    return frame.melt(["item", "month", "actual"], var_name="model")


def notes(frame, *methods, **options):
    return corrcomb.combine(frame, *methods, **options).attrs["notes"]


def changed(frame, row, column, value):
    frame = frame.copy()
    frame.loc[row, column] = value
    return frame


def test_the_moved_values_are_counted_and_the_largest_move_is_named():
    first = corrcomb.combine(plan(), "mean+0.5")
    revised = changed(first, 40, "actual", first["actual"][40] + 8)
    before = first["mean+0.5"][41]
    assert notes(revised, "mean+0.5") == (
        "Renewed mean+0.5. 1 issued value moved, as 1 outcome was revised. That is mean+0.5 for "
        f"i1 2022-12, from {before:.4g} to {before + 4:.4g}."
    )


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("edit", "options", "said"),
    [
        (lambda f: f, {}, "No issued value moved."),
        (lambda f: changed(f, 29, "actual", 99.0), {}, "No issued value moved."),
        (lambda f: f, {"lag": 2}, "moved, as lag= changed."),
        (lambda f: changed(f, 5, "stat", 120.0), {}, "moved, as forecasts changed in 1 row."),
        (lambda f: f.drop(columns="stat"), {}, "moved, as stat left the forecasters."),
        (lambda f: f[f["item"] != "i0"], {}, "moved, as 30 rows were removed."),
        (lambda f: f[f["item"] != "i0"], {}, "No longer there: i0."),
        (lambda f: f[f["month"] >= "2023"], {}, "Lost some of their history: i0, i1, i2."),
        (lambda f: changed(f, range(30), "actual", np.nan), {}, "Lost all their history: i0."),
        (lambda f: changed(f, 29, "item", "i0 new"), {}, "New series: i0 new."),
        (lambda f: unrecorded(changed(f, 5, "stat", 120.0)), {}, "but no record of the earlier"),
    ],
)
def test_the_cause_is_named_and_is_not_taken_for_an_override(edit, options, said):
    found = notes(edit(corrcomb.combine(plan(), level=80)), level=80, **options)
    assert said in found
    assert "override" not in found


def test_a_lone_series_keeps_its_name_when_it_gains_or_loses_company():
    first = corrcomb.combine(plan(1), "mean")
    grown = pd.concat([first, plan(2)[30:]])
    grown.attrs = first.attrs
    second = corrcomb.combine(grown, "mean")
    assert second.attrs["notes"].endswith("moved.\nNew series: i1.")
    assert notes(second[30:], "mean").endswith("moved.\nNo longer there: i0.")


def test_a_forecast_that_awaited_an_outcome_moves_when_that_comes_in():
    first = corrcomb.combine(changed(plan(), 28, "actual", np.nan), "mean+0.5")
    assert "as 1 awaited outcome came in" in notes(changed(first, 28, "actual", 90.0), "mean+0.5")


def test_the_command_and_python_agree_on_what_a_setting_is(cli):
    plan().to_csv("plan.csv", index=False)
    cli("combine plan.csv --series item --exclude 2022-03 --floor 0 --out result.csv")
    changed(pd.read_csv("result.csv"), 5, "stat", 120.0).to_csv("result.csv", index=False)
    found = notes("result.csv", series="item", exclude="2022-03", floor=0)
    assert "moved, as forecasts changed in 1 row." in found


@pytest.mark.parametrize("shape", [pd.DataFrame, long], ids=["wide", "long"])
def test_an_override_is_told_from_a_value_that_moved_even_among_whole_numbers(shape):
    first = corrcomb.combine(shape(plan()), round=0)
    last, column = first.index[-1], first.columns[-1]
    typed = first[column][last] + 1
    edited = changed(first, last, column, typed)
    edited.loc[edited["month"] == "2023-01", "actual"] += 40
    found = notes(edited, round=0)
    assert f"Replaced 1 override typed by hand: auto for i2 2024-06 ({typed:g})." in found
    assert "as 3 outcomes were revised" in found


@pytest.mark.parametrize(("typed", "shown"), [(310, "310"), ("ask Kim", "text")])
def test_with_no_record_what_looks_typed_is_kept_until_renew(cli, typed, shown):
    first = corrcomb.combine(plan())
    changed(first.astype({"auto": object}), 89, "auto", typed).to_csv("plan.csv", index=False)
    for source, result in (("plan", "second"), ("second", "third")):
        said = cli(f"combine {source}.csv --out {result}.csv").message
        assert "Warning: Kept 1 cell that may be your own work" in said
        assert f"auto for i2 2024-06 ({shown}). To put the method's values there, give --r" in said
        assert str(pd.read_csv(f"{result}.csv")["auto"][89]).removesuffix(".0") == str(typed)
    cli("combine third.csv --renew --out again.parquet")
    np.testing.assert_allclose(pd.read_parquet("again.parquet")["auto"], first["auto"])


def test_with_no_record_a_move_in_the_last_digit_is_not_taken_for_typing():
    first = unrecorded(corrcomb.combine(plan(), level=80, round=0))
    again = corrcomb.combine(changed(first, 89, "auto", first["auto"][89] + 1), level=80, round=0)
    assert again.equals(first)
    assert "1 issued value moved, but no record" in again.attrs["notes"]


def test_moved_bounds_are_counted_apart():
    first = corrcomb.combine(plan(), level=80)
    assert "3 issued values (1 forecast and 2 bounds) moved" in notes(
        changed(first, 89, "stat", 320.0), level=80
    )


def test_the_record_of_a_renamed_result_is_found_by_its_values(cli):
    plan().to_csv("plan.csv", index=False)
    changed(plan(), 80, "actual", 310.0).to_csv("other.csv", index=False)
    cli("combine plan.csv --round 0 --out june.csv")
    cli("combine other.csv --round 0 --out sibling.csv")
    edited = changed(pd.read_csv("june.csv"), 89, "auto", 777)
    edited[edited["item"] != "i0"].to_csv("renamed.csv", index=False)
    said = cli("combine renamed.csv --round 0").message
    assert "Took june.run.json for this file's record" in said
    assert "1 value not in that record, probably typed by hand: auto for i2 2024-06 (777)." in said


def test_a_number_typed_into_a_new_row_is_an_override():
    first = corrcomb.combine(plan(), round=0)
    first.loc[90] = ["i0", "2024-07", np.nan, 100, 104, 111]
    assert "auto for i0 2024-07 (111)" in notes(first, round=0)


def test_rows_that_are_only_numbered_may_lose_their_oldest():
    first = corrcomb.combine(plan(1).drop(columns=["item", "month"]))
    assert "override" not in notes(first[5:].reset_index(drop=True))


@pytest.mark.parametrize("ending", ["csv", "xlsx", "parquet"])
def test_a_value_whose_forecasts_were_withdrawn_becomes_empty(cli, ending):
    edited = changed(corrcomb.combine(plan(), level=80), 29, ["planner", "stat"], np.nan)
    kind = {"xlsx": "excel"}.get(ending, ending)
    getattr(edited, f"to_{kind}")(f"plan.{ending}", index=False)
    done = cli(f"combine plan.{ending} --level 80 --out again.{ending}")
    assert "Emptied 3 values with no forecasts left" in done.message
    engine = {"engine": "openpyxl"} if ending == "xlsx" else {}
    again = getattr(pd, f"read_{kind}")(f"again.{ending}", **engine)
    np.testing.assert_allclose(again[OURS], changed(edited, 29, OURS, np.nan)[OURS])


def test_withdrawn_forecasts_in_a_long_table_and_at_one_horizon():
    first = corrcomb.combine(long(plan()))
    again = corrcomb.combine(first.drop([29, 119]))
    assert again.index[again["value"].isna()].tolist() == [209]

    lags = plan(1).rename(columns={"planner": "Lag 1", "stat": "Lag 2"})
    options = {"across": "horizons", "same_shape": True}
    first = corrcomb.combine(lags, **options)
    again = corrcomb.combine(changed(first, 29, "Lag 1", np.nan), **options)
    assert again.loc[29, ["auto Lag 1", "auto Lag 2"]].isna().tolist() == [True, False]


def test_rows_that_where_leaves_out_are_not_touched():
    edited = changed(corrcomb.combine(plan()), 29, ["planner", "stat"], np.nan)
    again = corrcomb.combine(edited, where={"item": ["i1", "i2"]})
    assert again["auto"][:30].equals(edited["auto"][:30])


@pytest.mark.parametrize("recorded", [True, False])
def test_bounds_that_were_empty_when_issued_stay_empty_but_an_open_row_gets_them(recorded):
    whole = plan(1)
    first = corrcomb.combine(whole[22:], level=80, min_train=3)
    assert first["auto-lo-80"].isna().all()
    grown = pd.concat([whole[:22], first])
    grown.attrs = first.attrs if recorded else {}
    again = corrcomb.combine(grown, level=80, min_train=3)
    fresh = corrcomb.combine(whole, level=80, min_train=3)
    assert fresh["auto-lo-80"][20:].notna().all()
    assert again["auto-lo-80"][20:].notna().tolist() == [True] * 2 + [False] * 7 + [True]
    assert "Left 14 past bounds empty, as issued." in again.attrs["notes"]


def test_bounds_that_are_newly_asked_for_or_were_cleared_are_filled():
    fresh = corrcomb.combine(plan(), level=80)
    for table in (corrcomb.combine(plan()), changed(fresh, 25, OURS[1:], np.nan)):
        pd.testing.assert_frame_equal(corrcomb.combine(table, level=80), fresh)
