"""`combine` between the tools that come before and after it."""

import re

import numpy as np
import pandas as pd
import pytest

import corrcomb

from support import ROOT, synthetic_archive


@pytest.mark.slow
def test_from_statsforecast_into_utilsforecast():
    pytest.importorskip("statsforecast", reason='it needs the extra "neighbours"')
    from statsforecast import StatsForecast
    from statsforecast.models import HistoricAverage, Naive, SeasonalNaive
    from utilsforecast.data import generate_series
    from utilsforecast.evaluation import evaluate
    from utilsforecast.losses import coverage, mse
    from utilsforecast.plotting import plot_series

    series = generate_series(4, min_length=90, max_length=100).astype({"unique_id": int})
    models = StatsForecast([Naive(), SeasonalNaive(7), HistoricAverage()], freq="D")
    past = models.cross_validation(df=series, h=2, n_windows=50, step_size=1)
    combined = corrcomb.combine(past, ["mean+0.5", "auto"], level=80)

    scored = combined.groupby("unique_id").tail(2 * 26)
    theirs = evaluate(scored.drop(columns="cutoff"), [mse], agg_fn="mean")
    ours = corrcomb.backtest(past, ["mean+0.5", "auto"], level=80).scores
    np.testing.assert_allclose(theirs[ours.index].iloc[0], ours["msfe"], rtol=1e-6)
    theirs = evaluate(scored, [coverage], models=["auto"], level=[80])
    assert theirs["auto"].mean() == pytest.approx(ours["coverage_80"]["auto"])

    ahead = corrcomb.combine(past, future=models.forecast(df=series, h=2), level=80)
    assert ahead[["auto", "auto-lo-80", "auto-hi-80"]].notna().all(axis=None)
    figure = plot_series(series, ahead, models=["auto"], level=[80], plot_random=False)
    (line,) = (line for line in figure.axes[0].lines if line.get_label() == "auto")
    np.testing.assert_allclose(line.get_ydata()[-2:], ahead["auto"][:2])


@pytest.mark.slow
def test_the_guides_lines_for_dask(cli, tmp_path):
    from distributed import Client

    frame = synthetic_archive(series=5, origins=30)
    (tmp_path / "archive").mkdir()
    for week, rows in frame.groupby(frame["cutoff"] // 10):  # each file has every series
        rows.to_parquet(tmp_path / "archive" / f"{week}.parquet", index=False)
    cli("inspect archive/0.parquet --save layout.yaml")
    guide = (ROOT / "docs" / "guide.md").read_text(encoding="utf-8")
    (lines,) = re.findall(r"```python\n(import dask.*?)```", guide, re.S)
    with Client(n_workers=2, processes=False, dashboard_address=None):
        exec(lines, {"corrcomb": corrcomb})
    parts = [pd.read_parquet(file) for file in (tmp_path / "combined").glob("*.parquet")]
    assert sum(map(len, parts)) == len(frame)
    assert sum(part["unique_id"].nunique() for part in parts) == 5
    for part in (part for part in parts if len(part)):
        alone = corrcomb.combine(part[frame.columns], level=80, min_train=24)
        pd.testing.assert_frame_equal(part, alone, check_dtype=False)
