"""The measures beside the answer."""

import numpy as np
import pandas as pd
import pytest

import corrcomb
from corrcomb import InputError

from support import INPUTS, synthetic_archive, synthetic_panel


@pytest.mark.parametrize(("step", "delay"), [(1, 0), (2, 1), (3, 5)])
def test_the_naive_methods_repeat_outcomes_that_were_known(step, delay):
    frame = synthetic_archive(2, 30, (1, 2, 6), step, ragged=True)
    truth = frame.groupby(["unique_id", "ds"])["y"].first()
    quarters = pd.period_range("2000Q1", periods=200, freq="Q").astype(str)
    dated = frame.assign(ds=quarters[frame["ds"]], cutoff=quarters[frame["cutoff"]])
    for method, season in (("naive", 1), ("seasonal-naive", 4)):
        detail = corrcomb.backtest(dated, method, delay=delay, min_train=12).detail
        for row in detail.itertuples():
            own, origin, target = (
                truth[row.series],
                *map(quarters.get_loc, (row.origin, row.period)),
            )
            assert (
                row.forecast
                == own[(own.index <= origin - delay) & ((target - own.index) % season == 0)].iloc[
                    -1
                ]
            )
    with pytest.raises(InputError, match="needs dates with a season"):
        corrcomb.backtest(frame, "seasonal-naive")


def test_the_planners_measures():
    result = corrcomb.backtest(INPUTS / "plan.xlsx", ["mean", "naive", "auto"], individuals=True)
    rows = dict(iter(result.detail.groupby("method")))
    errors, volume = rows["auto"]["error"], rows["auto"]["actual"].sum()
    assert result.scores.loc["auto", "wape":"mae_vs_naive"].to_dict() == pytest.approx(
        {
            "wape": errors.abs().sum() / volume,
            "bias": -errors.sum() / volume,
            "relative_sse": (errors**2).sum() / (rows["mean"]["error"] ** 2).sum(),
            "mae_vs_naive": errors.abs().sum() / rows["naive"]["error"].abs().sum(),
        }
    )
    assert result.scores["bias"]["Sales"] == pytest.approx(0.2, abs=0.01)


def test_outcomes_that_change_sign_have_no_percentages(cli, tmp_path):
    panel = synthetic_panel() - 10
    panel.assign(f2=panel["f2"].where(panel["actual"] > 0)).to_csv(tmp_path / "own.csv")
    assert cli("backtest own.csv --format csv").csv[["wape", "bias"]].isna().all(axis=None)
    shown = cli("backtest own.csv --explain").out
    assert ("Average miss" in shown, "% of actual" in shown, "WAPE" in shown) == (
        True,
        False,
        False,
    )


def test_the_score_puts_each_series_on_the_scale_of_its_earlier_errors():
    frame = synthetic_archive(3, 40, ragged=True)
    result = corrcomb.backtest(frame, ["mean", "mean+0.5"], min_train=15)
    first = result.detail.groupby("series")["period"].min()
    frame = frame.assign(
        median=frame[["a", "b", "c"]].median(axis=1), first=frame["unique_id"].map(first)
    )
    earlier = (
        frame.query("ds < first").eval("square = (y - median) ** 2").groupby("unique_id")["square"]
    )
    levels = frame.query("ds <= first").groupby("unique_id")["median"].mean()
    lent = levels * (earlier.mean() ** 0.5 / levels).median()
    variances = (earlier.sum() + 2 * lent**2) / (earlier.count() + 2)
    losses = result.detail["error"] ** 2 / result.detail["series"].map(variances)
    mean, corrected = losses.groupby(result.detail["method"]).sum()
    assert result.scores["relative_rmse"].tolist() == pytest.approx([1, np.sqrt(corrected / mean)])


def test_the_scale_does_not_depend_on_the_errors_that_are_scored():
    frame = synthetic_archive(3, 40)
    changed = frame.assign(y=frame["y"] * np.where(frame["ds"] > 20, 5, 1))
    before, after = (corrcomb.backtest(one, "mean", min_train=20) for one in (frame, changed))
    assert after.scores["msfe"].item() > 100 * before.scores["msfe"].item()
    assert after.run.scales.tolist() == before.run.scales.tolist()
