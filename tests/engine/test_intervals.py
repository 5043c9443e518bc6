import numpy as np
import pandas as pd
import pytest

import corrcomb
from corrcomb import CorrcombWarning
from corrcomb.engine import intervals

from support import EXAMPLE, synthetic_archive, synthetic_panel


def plain_scale(errors):
    total = weight = 0
    for size in np.abs(errors[np.isfinite(errors)]):
        total = 0.7 * total + min(size, 10 * total / weight if weight else np.inf)
        weight = 0.7 * weight + 1
    return total / weight if weight else np.nan


@pytest.mark.parametrize(("lag", "memory"), [(1, 500), (3, 500), (2, 25)])
@pytest.mark.parametrize("method", ["mean+hist", "ols"])
def test_the_width_is_a_quantile_of_past_scaled_errors(lag, memory, method, monkeypatch):
    monkeypatch.setattr(intervals, "MEMORY", memory)
    panel, first = synthetic_panel(90).drop([40, 41]), 0 if method != "ols" else 24
    detail = corrcomb.backtest(panel, method, lag=lag, min_train=first).detail
    errors = detail.set_index("period")["error"].reindex(range(90)).to_numpy()
    scales = np.array([plain_scale(errors[: max(t - lag + 1, 0)]) for t in range(90)])
    ratios = (np.abs(errors) / scales)[: 90 - lag]
    ratios = ratios[np.isfinite(ratios)][-memory:]
    panel.loc[90 - lag :, "actual"] = np.nan
    row = corrcomb.forecast(panel, method, lag=lag, level=[80, 95]).iloc[-1]
    for level in (80, 95):
        width = np.quantile(ratios, level / 100, method="weibull") * scales[-1]
        assert row[f"hi_{level}"] - row["forecast"] == pytest.approx(width)
        assert row["forecast"] - row[f"lo_{level}"] == pytest.approx(width)


@pytest.mark.parametrize("growth", [1, 1.04, 0.96])
def test_coverage_holds_when_the_scale_changes_and_tails_are_heavy(growth):
    errors = (
        np.random.default_rng(0).standard_t(3, size=(150, 60)) * growth ** np.arange(150)[:, None]
    )
    frame = pd.DataFrame(errors).rename_axis(index="ds", columns="unique_id").stack().rename("y")
    scores = corrcomb.backtest(frame.reset_index().assign(f=0.0), "mean", level=[80, 95]).scores
    assert scores["coverage_80"].item() == pytest.approx(0.8, abs=0.02)
    assert scores["coverage_95"].item() == pytest.approx(0.95, abs=0.01)


def test_coverage_counts_the_intervals_that_forecast_would_have_given():
    frame = synthetic_archive(2, 30, (1, 2))
    inside = []
    for now in range(25, 30):
        then = frame[frame["cutoff"] <= now].assign(y=frame["y"].where(frame["ds"] <= now))
        issued = corrcomb.forecast(then, level=80).query(f"origin == {now}")
        actual = frame[frame["cutoff"] == now]["y"].to_numpy()
        inside += ((issued["lo_80"] <= actual) & (actual <= issued["hi_80"])).tolist()
    scores = corrcomb.backtest(frame, "auto", level=80, min_train=25).scores
    assert scores["coverage_80"].item() == pytest.approx(np.mean(inside))
    assert 0 < np.mean(inside) < 1


def test_a_short_history_gives_no_interval_and_a_note():
    panel = synthetic_panel(15)
    panel.loc[14, "actual"] = np.nan
    with pytest.warns(CorrcombWarning, match="too short for an interval at 95%"):
        row = corrcomb.forecast(panel, level=[80, 95]).iloc[0]
    assert (np.isfinite(row["lo_80"]), np.isnan(row["lo_95"])) == (True, True)


def test_the_columns_come_last(cli):
    assert list(cli("forecast --level 80 97.5 --format csv", EXAMPLE).csv)[-4:] == [
        *("lo_80", "hi_80", "lo_97.5", "hi_97.5")
    ]
    assert list(cli("backtest --level 80 --format csv", EXAMPLE).csv)[-1] == "coverage_80"
