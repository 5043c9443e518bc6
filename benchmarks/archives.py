"""Speed on a large synthetic archive, against only reading it and only scoring it."""

import io
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from timing import CORRCOMB, Row, peak_megabytes, race, run

import corrcomb

SERIES, ORIGINS, HORIZONS = 2040, 72, 6
METHODS = ["mean", "mean+0.5", "mean+hist"]
MODELS = ["a", "b", "c", "d"]


def cross_validation(count: int, seed: int = 0) -> pd.DataFrame:
    """Noisy forecasts of random walks, laid out as statsforecast does."""
    rng = np.random.default_rng(seed)
    walks = 100 + rng.normal(size=(count, ORIGINS + HORIZONS)).cumsum(axis=1)
    grid = np.meshgrid(range(count), range(ORIGINS), range(1, HORIZONS + 1), indexing="ij")
    series, origin, horizon = (axis.ravel() for axis in grid)
    months = pd.date_range("2010-01-01", periods=ORIGINS + HORIZONS, freq="MS")
    columns = {
        "unique_id": pd.Index([f"s{seed * count + k}" for k in range(count)]).take(series),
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


def _first_series(frame: pd.DataFrame, method: str) -> np.ndarray:
    """Its forecasts at horizon 1, as a backtest of that one cell makes them."""
    cell = frame[: ORIGINS * HORIZONS : HORIZONS]
    return corrcomb.backtest(cell, method).detail["forecast"].to_numpy()


def _other_work(frame: pd.DataFrame, file: Path, reading: Callable[[], str]) -> Iterator[Row]:
    backtest, out = [CORRCOMB, "backtest", file, "--format", "csv"], file.with_suffix(".parquet")
    work = {
        "auto": (5, [*backtest, "--method", "auto"]),
        "combine --level 80": (8, [CORRCOMB, "combine", file, "--level", "80", "--out", out]),
        "ols": (6, [*backtest, "--method", "ols"]),
        "mean+reg": (6, [*backtest, "--method", "mean+reg"]),
        "--by cell": (6, [*backtest, "--by", "cell", "--method", *METHODS]),
        "gls": (15, [*backtest, "--method", "gls"]),
    }
    base, *times = race(reading, *(partial(run, *command) for _, command in work.values()))
    combined = corrcomb.combine(frame, ["auto", "ols", "mean+reg", "gls"])
    scored = combined[combined["cutoff"] >= frame["cutoff"].unique()[24]]
    for (name, (target, command)), seconds in zip(work.items(), times, strict=True):
        if name.startswith("combine"):
            agree = np.allclose(pd.read_parquet(out)["auto"], combined["auto"])
        elif name == "--by cell":
            cells = pd.read_csv(io.StringIO(run(*command))).query("method == 'mean'")
            agree = np.isclose(cells["msfe"].mean(), _plain_msfe(frame))
        else:
            msfe = pd.read_csv(io.StringIO(run(*command)))["msfe"].item()
            alone, together = _first_series(frame, name), scored[name][: 48 * HORIZONS : HORIZONS]
            agree = np.isclose(msfe, ((scored["y"] - scored[name]) ** 2).mean())
            agree &= name == "auto" or np.allclose(alone, together)  # auto pools its cells
        yield Row(f"{name} / read_csv", seconds, base, target, False, bool(agree))


def archive(folder: Path) -> Iterator[Row]:
    from utilsforecast.evaluation import evaluate
    from utilsforecast.losses import mae, mse

    frame = cross_validation(SERIES)
    with tempfile.TemporaryDirectory() as scratch:
        frame.to_csv(file := Path(scratch) / "archive.csv", index=False)
        three = [CORRCOMB, "backtest", str(file), "--format", "csv", "--method", *METHODS]
        reading = partial(
            run, sys.executable, "-c", f"import pandas; pandas.read_csv({str(file)!r})"
        )
        times, agree = race(reading, partial(run, *three)), _agrees(run(*three), frame)
        yield Row("archive from CSV / read_csv", times[1], times[0], 4, False, agree)
        yield Row("archive from CSV / 1 GB", peak_megabytes(*three), 1000, 1, False, agree, "MB")
        yield from _other_work(frame, file, reading)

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
