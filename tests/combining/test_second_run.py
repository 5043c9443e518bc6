"""`combine` on its own result, month after month."""

import io
from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pytest

import corrcomb
from corrcomb import InputError
from corrcomb.cli import quoting

from support import INPUTS, synthetic_archive, synthetic_quantiles

METHODS = ["auto", "mean+0.5"]
OURS = [name + side for name in METHODS for side in ("", "-lo-80", "-hi-80")]


def days(first="2021-01-01", last="2025-01-31", seed=0):
    dates, rng = pd.date_range(first, last), np.random.default_rng(seed)
    return pd.DataFrame({"date": dates, "actual": rng.integers(80, 140, len(dates)) * 1.0})


def monthly_plan(ledger):
    sums = ledger.groupby(ledger["date"].dt.strftime("%Y-%m"))["actual"].sum()
    rng = np.random.default_rng(1)
    return pd.DataFrame(
        {"month": sums.index}
        | {name: (sums.to_numpy() + rng.normal(-90, 60, len(sums))).round() for name in "ab"}
    )


def wide(count=40):
    frame = synthetic_archive(1, count, (1,))[["ds", "y", "a", "b", "c"]]
    return frame.round(3)


def long(count=40):
    return wide(count).melt(["ds", "y"], var_name="model", value_name="value")


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_through_a_year_no_issued_value_changes(ending, cli, tmp_path):
    ledger, read = (
        days(),
        {"csv": pd.read_csv, "xlsx": partial(pd.read_excel, engine="openpyxl")}[ending],
    )
    plan = monthly_plan(ledger)
    table, issued = plan[plan["month"] < "2024-01"], {}

    def run(table, through):
        path, out = tmp_path / f"plan.{ending}", tmp_path / f"result.{ending}"
        outcomes = tmp_path / "ledger.csv"
        (table.to_csv if ending == "csv" else table.to_excel)(path, index=False)
        ledger[ledger["date"] <= through].to_csv(outcomes, index=False)
        flags = ["--aggregate", "sum", "--same-shape", "--level", "80", "--round", "0"]
        done = cli(
            ["combine", path, "--outcomes", outcomes, *flags, "--method", *METHODS, "--out", out]
        )
        assert done.status == 0, done.err
        result = read(out)
        assert list(result) == ["month", "a", "b", *OURS]
        assert "2 forecasters: a, b." in done.message
        assert ("Renewed auto" in done.message) == ("auto" in table)
        assert ("Still open" in done.message) == (not through.is_month_end)
        for row in result[result["month"] >= "2024-01"].itertuples(index=False):
            assert issued.setdefault(row[0], row[3:]) == row[3:]
        return result

    for start in pd.date_range("2024-01-01", periods=12, freq="MS"):
        table = pd.concat([table, plan[plan["month"] == f"{start:%Y-%m}"]])
        table = run(table, start - pd.Timedelta(days=1))
        if start.month % 3 == 0:
            table = run(table, start + pd.Timedelta(days=start.month))
    assert len(issued) == 12
    assert np.isfinite(list(issued.values())).all()


def test_a_month_that_is_half_over_is_open():
    options = {"aggregate": "sum", "unit": "month", "forecasters": ["plan", "model"]}
    result = corrcomb.combine(INPUTS / "round-trip/month_half_over.csv", "mean+0.5", **options)
    assert np.isnan(result["actual"].iloc[-2])
    assert result["mean+0.5"].iloc[-1] == pytest.approx(3080, abs=1)
    assert "Still open, as the outcomes stop before its end: 2024-06" in result.attrs["reading"]


def outcome_of(month, ledger, plan):
    result = corrcomb.combine(plan, "mean", outcomes=ledger, aggregate="sum")
    return result[result["period"] == month]["actual"].tolist()


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("kept", "last", "is_open"),
    [
        ("date.dt.day_of_week < 5", "2024-06-28", False),  # a Friday, and June ends on a Sunday
        ("date.dt.day_of_week < 5", "2024-06-27", True),
        ("date.dt.day_of_week == 2", "2024-06-26", False),
        ("date.dt.day_of_week == 2", "2024-06-19", True),
        ("actual > 110 or date.dt.day == 28", "2024-06-28", False),
        ("actual > 110 or date.dt.day == 22", "2024-06-22", True),
        ("date.dt.day_of_year % 40 > 0", "2024-06-29", True),
    ],
)
def test_a_ledger_may_skip_days(kept, last, is_open):
    ledger = days(last="2024-07-31").query(kept)
    plan, ledger = monthly_plan(ledger), ledger[ledger["date"] <= last]
    june = ledger[ledger["date"] >= "2024-06-01"]["actual"].sum()
    assert outcome_of("2024-06", ledger, plan) == pytest.approx(
        [np.nan if is_open else june], nan_ok=True
    )


def test_a_daily_series_that_is_late_is_open_and_one_of_rare_sales_is_not():
    whole = days(last="2024-06-30")
    parts = {"late": whole[:-9], "rare": whole[:-9].query("actual > 130"), "whole": whole}
    ledger = pd.concat([part.assign(item=name) for name, part in parts.items()])
    plan = pd.concat([monthly_plan(part).assign(item=name) for name, part in parts.items()])
    assert np.isnan(outcome_of("2024-06", ledger, plan)).tolist() == [True, False, False]


@pytest.mark.sweep
@pytest.mark.parametrize("shape", [wide, long])
@pytest.mark.parametrize("kind", [pd.DataFrame, pl.from_pandas])
def test_a_result_with_more_rows_gives_what_the_plain_table_gives(shape, kind):
    def combined(frame):
        result = corrcomb.combine(kind(frame), METHODS, level=80, min_train=10)
        result = result if kind is pd.DataFrame else result.to_pandas()
        return result.sort_values([k for k in ("model", "ds") if k in result], ignore_index=True)

    whole = shape()
    first = combined(whole[whole["ds"] < 35])
    again = pd.concat([first, whole[whole["ds"] >= 35]], ignore_index=True)
    pd.testing.assert_frame_equal(combined(again), combined(whole))
    scores = (corrcomb.backtest(frame, "mean").scores for frame in (again, whole))
    pd.testing.assert_frame_equal(*scores)


def test_quantiles_and_horizons_in_headings_are_renewed_too():
    by_horizon = synthetic_archive(1).assign(h=lambda own: own["ds"] - own["cutoff"])
    by_horizon = by_horizon.pivot(index=["ds", "y"], columns="h", values="a").add_prefix("Lag ")
    cases = (synthetic_quantiles(), {"quantiles": True}), (by_horizon.reset_index(), {})
    for frame, options in cases:
        first = corrcomb.combine(frame, same_shape=True, **options)
        assert first.size > frame.size
        pd.testing.assert_frame_equal(corrcomb.combine(first, same_shape=True, **options), first)


def test_a_revised_outcome_moves_the_result_and_a_text_file_keeps_its_other_bytes(cli, tmp_path):
    frame = wide().assign(note='a "b"; c')
    first = corrcomb.combine(frame, "mean+0.5", round=2)
    first.loc[30, "y"] += 2
    first.to_csv(path := tmp_path / "combine-plan.csv", index=False, sep=";", decimal=",")
    cli(["combine", path, "--method", "mean+0.5", "--round", "2", "--out", tmp_path])
    again = (tmp_path / "combine-plan-run2.csv").read_text()
    moved = pd.read_csv(io.StringIO(again), sep=";", decimal=",")["mean+0.5"] - first["mean+0.5"]
    assert moved.tolist() == pytest.approx([0] * 31 + [1] + [0] * 8)
    starts = (
        [line.rpartition(";")[0] for line in t.splitlines()] for t in (again, path.read_text())
    )
    assert next(starts) == next(starts)


@pytest.mark.parametrize("name", ["auto", "mean", "ols"])
@pytest.mark.parametrize("ignore", [False, True])
def test_a_column_of_ones_own_with_such_a_name_is_a_forecaster_and_never_replaced(name, ignore):
    frame = wide().rename(columns={"c": name})
    assert "3 forecasters" in corrcomb.backtest(frame, "median").reading
    with pytest.raises(InputError, match="never replaced"):
        corrcomb.combine(frame, name, ignore=[name] * ignore)


def test_ones_own_columns_with_like_names_stay_forecasters_beside_ours():
    frame = wide().rename(columns={"a": "auto_arima2", "c": "ols"})
    first = corrcomb.combine(frame)
    pd.testing.assert_frame_equal(corrcomb.combine(first), first)
    assert "3 forecasters: auto_arima2, b, ols." in corrcomb.backtest(first).reading


@pytest.mark.parametrize("decimals", [-1, 0, 2])
def test_rounding_is_to_the_nearest_and_bounds_go_outwards(decimals):
    exact, rounded = (
        corrcomb.combine(wide(), level=80, round=n).dropna() for n in (None, decimals)
    )
    step, moved = 10.0**-decimals, rounded - exact
    assert moved["auto"].abs().max() <= step / 2
    assert moved["auto-lo-80"].between(-step, 0).all()
    assert moved["auto-hi-80"].between(0, step).all()
    assert rounded.iloc[:, -3:].equals(rounded.iloc[:, -3:].round(decimals))
    assert not moved[["y", "a", "b", "c"]].any(axis=None)


def test_with_no_outcomes_the_forecasters_must_be_named():
    frame = wide().drop(columns="y")
    result = corrcomb.combine(frame, ["mean", "auto"], forecasters=list("abc"))
    assert result["mean"].tolist() == pytest.approx(frame[list("abc")].mean(axis=1).tolist())
    assert result["auto"].notna().all()
    with pytest.raises(InputError, match="no outcomes yet"):
        corrcomb.combine(frame, "mean")
    with pytest.raises(InputError, match="is called the outcome"):
        corrcomb.combine(wide().rename(columns={"y": "sold"}), forecasters=list("abc"))


def test_on_windows_a_command_has_double_quotes_only(monkeypatch):
    monkeypatch.setattr(quoting.sys, "platform", "win32")
    words = [r"C:\data\plan.csv", "mean+0.5", "O'Neil & Co", "a,b", "my dir\\", '5" pipe', ""]
    assert quoting.join(words) == (
        r"""C:\data\plan.csv mean+0.5 "O'Neil & Co" "a,b" "my dir\\" "5"" pipe" """ + '""'
    )


def test_a_layout_of_the_first_file_reads_its_result_also_from_an_open_file(cli, tmp_path):
    wide().to_csv(tmp_path / "plan.csv", index=False)
    cli("inspect plan.csv --save plan.yaml")
    first = corrcomb.combine(wide(), layout=tmp_path / "plan.yaml")
    with (tmp_path / "plan.yaml").open("rb") as layout:
        pd.testing.assert_frame_equal(corrcomb.combine(first, layout=layout), first)


def test_ones_own_auto_that_is_close_to_the_only_other_forecast_is_kept():
    frame = wide()[["ds", "y", "a"]]
    frame = frame.assign(auto=frame["a"] + np.random.default_rng(0).normal(0, 0.1, len(frame)))
    assert "2 forecasters" in corrcomb.backtest(frame).reading
