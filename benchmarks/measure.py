"""Each benchmark, and the table of results. Exits with 1 if a target is missed."""

import argparse
import io
import json
import os
import sys
import tempfile
import tracemalloc
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from unittest import mock

import archives
import cluster
import ensembles
import hub_speed
import numpy as np
import pandas as pd
import peers
import quantile_speed
from timing import CORRCOMB, Row, peak_megabytes, race, run

import corrcomb
from corrcomb.api.options import prepare
from corrcomb.engine.archives.timing import after_training
from corrcomb.engine.methods import parse_methods
from corrcomb.engine.run import run_methods
from corrcomb.replication.paper.config_file import load_config
from corrcomb.replication.paper.verdict import agrees
from corrcomb.replication.spf.individuals import panel_archive, regulars
from corrcomb.replication.spf.source import Files

FIRST = 24
SAMPLE_CELLS = 60


def synthetic(periods: int, forecasters: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    common = np.convolve(rng.normal(size=periods), 0.6 ** np.arange(30))[:periods]
    errors = common[:, None] + rng.normal(size=(periods, forecasters))
    actual = 10 + rng.normal(size=periods)
    frame = pd.DataFrame(actual[:, None] - errors).add_prefix("f")
    frame.insert(0, "actual", actual)
    return frame


def table4_panel(folder: Path) -> pd.DataFrame:
    settings = load_config("paper").optimal
    surveys = Files(folder).surveys("individual", settings.variable)
    first, last = settings.surveys.start, settings.surveys.end
    panel = panel_archive(
        surveys, first, last, regulars(surveys, first, last, settings.min_rows), 1
    )
    periods = panel.labels(panel.has_forecast)
    frame = pd.DataFrame(panel.filled(settings.impute)[:, 0], periods, list(panel.names))
    frame.insert(0, "actual", panel.actual[:, 0])
    return frame


def simulation(folder: Path) -> Iterator[Row]:
    rng = np.random.default_rng(1)
    sample = rng.integers(91, size=(SAMPLE_CELLS, 2)) / 100
    plain, printed = [], []
    ours, theirs = race(
        lambda: printed.append(run(CORRCOMB, "simulate", "--format", "csv")),
        lambda: plain.append(np.array([peers.plain_cell(*rhos, rng) for rhos in sample])),
        rounds=3,
    )
    grid = pd.read_csv(io.StringIO(printed[0]), index_col=[0, 1, 2])
    cells = grid.loc[[(*rhos, rule) for rhos in sample for rule in ("fixed", "hist")]]
    gaps = (cells["relative_msfe"] - plain[0].mean(axis=2).ravel()) / (cells["se"] * np.sqrt(2))
    agree = bool(gaps.abs().max() < 4.5)
    work = f"simulate / plain NumPy ({SAMPLE_CELLS} cells, scaled)"
    yield Row(work, ours, theirs * 91**2 / SAMPLE_CELLS, 25, True, agree)
    yield Row("simulate / 500 MB", peak_megabytes(CORRCOMB, "simulate"), 500, 1, False, agree, "MB")


def startup(folder: Path) -> Iterator[Row]:
    table = partial(run, CORRCOMB, "spf-table", "--offline", "--data-dir", folder)
    commands = [partial(run, CORRCOMB, flag) for flag in ("--help", "--version")]
    # The peers need PyArrow, which slows `import pandas` and would flatter our start-up.
    hidden = tempfile.TemporaryDirectory()
    (Path(hidden.name) / "pyarrow.py").write_text("raise ImportError")
    with hidden, mock.patch.dict(os.environ, PYTHONPATH=hidden.name):
        times = race(
            partial(run, sys.executable, "-c", "import pandas"), table, *commands, rounds=15
        )
    cells = pd.read_csv(
        io.StringIO(table("--format", "csv")), index_col=["variable", "period", "gamma"]
    )
    agree = agrees(cells["relative_rmsfe"]["UNEMP", "full-ex-covid", "0.5"], "0.86")
    yield Row("spf-table / import pandas", times[1], times[0], 1.5, False, agree)
    yield Row(
        "--help / import pandas", times[2], times[0], 0.5, False, "spf-table" in commands[0]()
    )
    versioned = corrcomb.__version__ in commands[1]()
    yield Row("--version / import pandas", times[3], times[0], 0.5, False, versioned)


def replication(folder: Path) -> Iterator[Row]:
    """The robustness study makes Table 4 seventy-two times, and Table 3 thirty-two times."""
    data = ["--offline", "--data-dir", folder]
    one_table = partial(run, CORRCOMB, "opt-table", *data)
    study = partial(run, CORRCOMB, "robustness", *data, "--format", "csv")
    whole = partial(run, CORRCOMB, "replicate", *data)
    times = race(one_table, study, whole, rounds=3)
    own = pd.read_csv(io.StringIO(study())).query("own").set_index("claim")["estimate"]
    agree = agrees(own["corrected-ols-gains"], "0.5850")
    yield Row("robustness / opt-table", times[1], times[0], 4, False, agree)
    yield Row("replicate / opt-table", times[2], times[0], 16, False, "Replicated" in whole())


def backtest(folder: Path) -> Iterator[Row]:
    panel = synthetic(80, 6).set_axis(pd.period_range("2000Q1", periods=80, freq="Q").astype(str))
    # forecast-combo's OLS has free weights and no intercept, which corrcomb does not offer. It is
    # timed against `ols`. For the check it gets differenced data, on which it is the same problem.
    data, methods = peers.combo_data(panel), list(peers.COMBO_METHODS.values())
    ours = partial(corrcomb.backtest, panel, methods, min_train=FIRST)
    theirs = partial(peers.combo_fit, data, panel, FIRST)
    mine = ours().detail.pivot(index="period", columns="method", values="forecast")
    found = theirs().rename(columns=peers.COMBO_METHODS)
    less_last = panel.sub(panel["f5"], axis=0).drop(columns="f5")
    restricted = peers.combo_fit(peers.combo_data(less_last), less_last, FIRST)["least_squares"]
    found["ols"] = restricted + panel["f5"].to_numpy()[FIRST:]
    gaps = np.abs(mine[methods].to_numpy() - found[methods].to_numpy()).max(axis=0)
    agree = bool((gaps < [1e-9, 1e-9, 5e-3, 1e-9]).all())  # its nonneg stops at SLSQP's tolerance
    yield Row("backtest, fitting / forecast-combo", *race(ours, theirs), 50, True, agree)

    with tempfile.TemporaryDirectory() as scratch:
        panel.rename_axis("period").to_csv(file := Path(scratch) / "panel.csv")
        whole = partial(run, CORRCOMB, "backtest", file, "--format", "json", "--method", *methods)
        peer = partial(run, sys.executable, peers.__file__, file, FIRST)
        same = np.isclose(json.loads(whole())[1]["msfe"], json.loads(peer())["mse"])
        yield Row("backtest, in all / forecast-combo", *race(whole, peer), 5, True, agree and same)


def gls(folder: Path) -> Iterator[Row]:
    """Both sides start from arrays: reading a DataFrame would take as long as our fits."""
    frame = table4_panel(folder)
    reading, setup = prepare(frame, {"min_train": FIRST})
    panel = reading.archive
    ours = partial(run_methods, panel, parse_methods(["gls"]), setup, after_training(panel, setup))
    y, x = peers.differenced(frame)
    theirs = partial(peers.scipy_gls, y, x, FIRST)
    fits = ours()["gls"]
    points = np.column_stack([fits.weights[:, 0, :-1], fits.gamma])
    minima = [peers.gls_loss(points[t], y[:t], x[:t]) for t in range(FIRST, len(y))]
    never_worse = bool((np.array(minima) <= np.array(theirs()) + 1e-12).all())
    yield Row(
        "gls / scipy.optimize.minimize", *race(ours, theirs, rounds=15), 20, True, never_worse
    )


def arma(folder: Path) -> Iterator[Row]:
    panel, method = table4_panel(folder), "gls-arma-1-1"
    ours = partial(corrcomb.backtest, panel, method, min_train=FIRST)
    theirs = partial(peers.sarimax, panel, FIRST)
    heights = [corrcomb.fit(panel[:t], method).loglik for t in range(FIRST, len(panel))]
    never_lower = bool((np.array(heights) >= np.array(theirs()) - 1e-8).all())
    yield Row("gls-arma-1-1 / SARIMAX", *race(ours, theirs), 5, True, never_lower)


def arma_gaps(folder: Path) -> Iterator[Row]:
    whole = synthetic(500, 2)
    broken = whole.set_axis(np.arange(500) + np.maximum(np.arange(500) - 40, 0) // 3)
    runs = [
        partial(corrcomb.backtest, rows, "gls-arma-1-1", min_train=400) for rows in (broken, whole)
    ]
    same = runs[0]().scores["n"].item() == runs[1]().scores["n"].item()
    yield Row("gls-arma-1-1, 153 gaps / none", *race(*runs, rounds=3), 3, False, same)


def scaling(folder: Path) -> Iterator[Row]:
    long, methods = synthetic(10_000, 20), ["mean+hist", "ols+hist", "gls"]
    runs = [partial(corrcomb.backtest, rows, methods, min_train=60) for rows in (long, long[:1000])]
    peaks, results = [], []
    for one in runs:
        one()  # so that imports do not count
        tracemalloc.start()
        results.append(one())
        peaks.append(tracemalloc.get_traced_memory()[1] / 1e6)
        tracemalloc.stop()
    whole, start = (result.detail["forecast"] for result in results)
    agree = bool(np.allclose(whole[: len(start)], start, rtol=0, atol=1e-9))
    yield Row("10,000 x 20 / 1,000 x 20, time", *race(*runs, rounds=3), 12, False, agree)
    yield Row("10,000 x 20 / 1,000 x 20, memory", *peaks, 12, False, agree, "MB")


BENCHMARKS = {
    one.__name__: one
    for one in (
        *(simulation, startup, replication, backtest, gls, arma, arma_gaps, scaling),
        *(archives.archive, archives.archive_scaling, ensembles.few_rounds, cluster.cluster),
        quantile_speed.quantiles,
        hub_speed.hub,
    )
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="benchmarks/run.py")
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(BENCHMARKS)}; all by default")
    parser.add_argument(
        "--data-dir", type=Path, default=os.environ.get("CORRCOMB_DATA_DIR", "data")
    )
    arguments, met = parser.parse_args(), True
    warnings.simplefilter("ignore", corrcomb.CorrcombWarning)
    print(f"{'corrcomb / against':<43}{'Ours':>9}{'Theirs':>9}{'Ratio':>6}  Target")
    for name in arguments.names or BENCHMARKS:
        for row in BENCHMARKS[name](arguments.data_dir.resolve()):
            sides = "".join(f"{f'{value:.3g} {row.unit}':>9}" for value in (row.ours, row.theirs))
            state = "" if row.met else " MISSED" if row.agree else " ANSWERS DIFFER"
            bound = ">=" if row.faster else "<="
            print(
                f"{row.work:<43}{sides}{row.ratio:>6.3g}  {bound} {row.target:g}{state}", flush=True
            )
            met &= row.met
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
