"""The measures beside the answer."""

import pandas as pd
import pytest

import corrcomb
from corrcomb import InputError

from support import INPUTS, synthetic_archive, synthetic_panel


@pytest.mark.sweep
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
