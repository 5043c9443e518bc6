"""Speed on a large synthetic archive, against only reading it and only scoring it."""

import io
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from timing import CORRCOMB, Row, peak_megabytes, race, run

import corrcomb

SERIES, ORIGINS, HORIZONS = 2040, 72, 6
METHODS = ["mean", "mean+0.5", "mean+hist"]
MODELS = ["a", "b", "c", "d"]


def cross_validation(count: int) -> pd.DataFrame:
    """Noisy forecasts of random walks, laid out as statsforecast does."""
    rng = np.random.default_rng(0)
    walks = 100 + rng.normal(size=(count, ORIGINS + HORIZONS)).cumsum(axis=1)
    grid = np.meshgrid(range(count), range(ORIGINS), range(1, HORIZONS + 1), indexing="ij")
    series, origin, horizon = (axis.ravel() for axis in grid)
    months = pd.date_range("2010-01-01", periods=ORIGINS + HORIZONS, freq="MS")
    columns = {
        "unique_id": pd.Index([f"s{k}" for k in range(count)]).take(series),
        "ds": months[origin + horizon],
        "cutoff": months[origin],
        "y": walks[series, origin + horizon].round(2),
    }
    noisy = {
        name: (walks[series, origin] + rng.normal(size=len(series))).round(2) for name in MODELS
    }
    return pd.DataFrame(columns | noisy)


def _plain_msfe(frame: pd.DataFrame) -> float:
    scored = frame[frame["cutoff"] >= frame["cutoff"].unique()[24]]
    return float(((scored["y"] - scored[MODELS].mean(axis=1)) ** 2).mean())


def _agrees(printed: str, frame: pd.DataFrame) -> bool:
    return bool(np.isclose(pd.read_csv(io.StringIO(printed))["msfe"][0], _plain_msfe(frame)))


def archive(folder: Path) -> Iterator[Row]:
    from utilsforecast.evaluation import evaluate
    from utilsforecast.losses import mae, mse

    frame = cross_validation(SERIES)
    with tempfile.TemporaryDirectory() as scratch:
        frame.to_csv(file := Path(scratch) / "archive.csv", index=False)
        three = [CORRCOMB, "backtest", str(file), "--format", "csv", "--method", *METHODS]
        auto = [*three[:-2], "auto"]
        reading = partial(
            run, sys.executable, "-c", f"import pandas; pandas.read_csv({str(file)!r})"
        )
        times = race(reading, partial(run, *three), partial(run, *auto))
        agree = _agrees(run(*three), frame) and _agrees(run(*auto), frame)
        yield Row("archive from CSV / read_csv", times[1], times[0], 4, False, agree)
        yield Row("archive from CSV / 1 GB", peak_megabytes(*three), 1000, 1, False, agree, "MB")
        yield Row("auto from CSV / read_csv", times[2], times[0], 8, False, agree)

    ours, theirs = partial(corrcomb.backtest, frame, METHODS), partial(evaluate, frame, [mse, mae])
    own = corrcomb.backtest(frame, "mean", forecasters="a", min_train=0).scores["msfe"].item()
    agree = bool(np.isclose(own, theirs().query("metric == 'mse'")["a"].mean()))
    yield Row(
        "archive from a frame / utilsforecast", *race(ours, theirs, rounds=9), 2, False, agree
    )


def archive_scaling(folder: Path) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        commands, agree = [], True
        for count in (10 * SERIES, SERIES):
            frame, file = cross_validation(count), Path(scratch) / f"{count}.parquet"
            frame.to_parquet(file)
            commands.append(
                [CORRCOMB, "backtest", str(file), "--format", "csv", "--method", *METHODS]
            )
            agree &= _agrees(run(*commands[-1]), frame)
        times = race(*(partial(run, *command) for command in commands), rounds=3)
        yield Row("ten times the series / once, Parquet", *times, 12, False, agree)
        yield Row(
            "ten times the series / 4 GB", peak_megabytes(*commands[0]), 4000, 1, False, agree, "MB"
        )
