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
    months = ledger.resample("MS", on="date").agg(how).reset_index()
    found = corrcomb.backtest(ledger, aggregate=how, unit="month").scores
    pd.testing.assert_frame_equal(found, corrcomb.backtest(months).scores)


@pytest.mark.parametrize("line", ["step: " + "[" * 600 + "]" * 600, f"step: {'9' * 20} months"])
def test_a_slip_in_a_layout_gets_one_line(cli, tmp_path, line):
    cli("inspect", EXAMPLE, "--save own.yaml")
    kept = [one for one in (tmp_path / "own.yaml").read_text().splitlines() if one[:5] != "step:"]
    (tmp_path / "own.yaml").write_text("\n".join([*kept, line]))
    result = cli("backtest", EXAMPLE, "--layout own.yaml")
    assert result.status == 2
    assert len(result.err) < 240
