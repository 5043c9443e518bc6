"""What one row stands for."""

import numpy as np
import pandas as pd
import pytest

import corrcomb

from support import EXAMPLE, synthetic_panel


def test_blocks_are_the_origins_that_one_would_write_out():
    frame = synthetic_panel(60).reset_index(drop=True)
    frame = frame[frame.columns[frame.dtypes == "float64"]].assign(t=np.arange(1, 61))
    told = corrcomb.backtest(frame.assign(k=(frame["t"] - 1) // 6), period="t", blocks="k")
    dated = frame.assign(cutoff=(frame["t"] - 1) // 6 * 6)
    pd.testing.assert_frame_equal(told.detail, corrcomb.backtest(dated, period="t").detail)
    assert told.detail["horizon"].max() == 6


@pytest.mark.parametrize("how", ["sum", "mean"])
def test_transactions_are_aggregated_as_pandas_does(how):
    rng = np.random.default_rng(1)
    days = pd.Timestamp("2020-01-01") + pd.to_timedelta(np.sort(rng.integers(0, 900, 700)), "D")
    sold = rng.gamma(4, 5, 700)
    ledger = pd.DataFrame({"date": days, "actual": sold, "forecast": sold + rng.normal(0, 4, 700)})
    months = ledger.resample("MS", on="date").agg(how).reset_index()[:-1]  # June 2022 is open
    found = corrcomb.backtest(ledger, aggregate=how, unit="month").scores
    pd.testing.assert_frame_equal(found, corrcomb.backtest(months).scores)


def test_a_ledgers_series_is_one_in_any_letter_case():
    rng = np.random.default_rng(2)
    days = pd.date_range("2020-01-01", periods=400).repeat(4)
    ledger = pd.DataFrame({"date": days, "team": ["Red", "Red", "Blue", "Blue"] * 400})
    ledger["actual"] = rng.gamma(4, 5, 1600)
    ledger["forecast"] = ledger["actual"] + rng.normal(0, 4, 1600)
    options = {"aggregate": "sum", "unit": "month", "series": "team"}
    expected = corrcomb.backtest(ledger, **options).scores
    ledger.loc[1001, "team"] = "RED"
    pd.testing.assert_frame_equal(corrcomb.backtest(ledger, **options).scores, expected)


@pytest.mark.parametrize("spelling", ["{}", "{}.0", "Fold{}"])
def test_numbered_blocks_with_a_flat_forecast_need_no_flag(tmp_path, spelling):
    rng, folds = np.random.default_rng(3), np.arange(60) // 12
    walk = 100 + rng.normal(size=61).cumsum()
    frame = pd.DataFrame({"date": pd.date_range("2015-01", periods=60, freq="MS"), "y": walk[1:]})
    frame["fold"] = [spelling.format(k + 1) for k in folds]
    frame["naive"], frame["drift"] = walk[12 * folds], walk[12 * folds] + np.arange(60) % 12 / 7
    frame.to_csv(tmp_path / "folds.csv", index=False)
    assert corrcomb.backtest(tmp_path / "folds.csv", min_train=0).detail["horizon"].max() == 12


@pytest.mark.parametrize("line", ["step: " + "[" * 600 + "]" * 600, f"step: {'9' * 20} months"])
def test_a_slip_in_a_layout_gets_one_line(cli, tmp_path, line):
    cli("inspect", EXAMPLE, "--save own.yaml")
    kept = [one for one in (tmp_path / "own.yaml").read_text().splitlines() if one[:5] != "step:"]
    (tmp_path / "own.yaml").write_text("\n".join([*kept, line]))
    result = cli("backtest", EXAMPLE, "--layout own.yaml")
    assert result.status == 2
    assert len(result.err) < 240


def test_a_repeated_outcome_may_differ_in_its_last_digits_but_no_more():
    wide = synthetic_panel(30).reset_index(names="t")
    long = wide.melt(["t", "actual"], var_name="model")
    expected = corrcomb.backtest(long, "mean").scores
    long.loc[5, "actual"] *= 1 + 1e-13
    pd.testing.assert_frame_equal(corrcomb.backtest(long, "mean").scores, expected)
    long.loc[7, "actual"] *= 1 + 1e-6
    with pytest.raises(corrcomb.InputError, match=r"row 7.*conflicting values"):
        corrcomb.backtest(long, "mean")
