import os
import signal
import subprocess
import sys

import numpy as np
import pytest

from corrcomb.engine.archives.archive import one_series
from corrcomb.engine.methods import parse_methods
from corrcomb.engine.run import run_methods
from corrcomb.engine.setup import Setup
from corrcomb.replication.simulation.blocks import Experiment, break_windows
from corrcomb.replication.simulation.experiments import SCENARIOS, break_study, persistence_grid

# An independent calculation at 200,000 replications, to three decimals: fixed, then historical.
GRID = {0.0: [1.248, 1.054], 0.5: [0.760, 0.772], 0.9: [0.370, 0.248]}
BREAKS = [
    [0.732, 0.746, 1.106, 1.206, 1.134, 1.341, 1.105, 1.183],
    [0.731, 0.753, 0.552, 0.621, 0.645, 0.793, 0.552, 0.595],
    [0.594, 0.584, 0.666, 0.674, 0.744, 0.794, 0.672, 0.681],
]
MANY = Experiment(reps=20_000)


def assert_within_monte_carlo_error(rows, expected):
    """Four standard errors of the difference, and the expected value's rounding."""
    allowed = 4 * rows["se"] * np.sqrt(1 + MANY.reps / 200_000) + 0.0005
    assert (np.abs(rows["relative_msfe"] - np.ravel(expected)) < allowed).all()
    assert rows["se"].max() < 0.005


@pytest.mark.slow
def test_the_grid_matches_the_independent_calculation():
    frame = persistence_grid(MANY, 0.1)
    assert_within_monte_carlo_error(
        frame.query("rho1 == rho2 and rho1 in @GRID"), list(GRID.values())
    )


def test_the_breaks_match_the_independent_calculation():
    assert_within_monte_carlo_error(break_study(MANY), BREAKS)


def engine_ratios(experiment, before, after, windows):
    """By replication, window and rule, from the engine that makes the paper's tables."""
    length, ratios = experiment.length, []
    methods = parse_methods(["mean", f"mean+{experiment.gamma}", "mean+hist"])
    for shocks in experiment.shocks(0).astype(float).T:
        errors = shocks.copy()
        errors[0] /= np.sqrt(1 - np.square(before))
        for t in range(1, length):
            errors[t] += (before if t < length // 2 else after) * errors[t - 1]
        archive = one_series(["a", "b"], np.zeros(length), -errors, first=1)
        setup = Setup(warm_up_through=19, factor_bound=np.inf)
        paths = run_methods(archive, methods, setup, archive.has_forecast)
        squares = np.array([path.forecast[:, 0] for path in paths.values()]) ** 2
        sums = np.array([squares[:, start - 1 : end].sum(axis=1) for start, end in windows])
        ratios.append((sums[:, 1:] / sums[:, :1]).ravel())
    return np.array(ratios)


@pytest.mark.parametrize("step", [0.3, 0.45])
def test_the_grid_is_the_backtest_engine_on_identical_draws(step):
    experiment = Experiment(reps=6, length=50, gamma=0.7, seed=3)
    for rhos, cell in persistence_grid(experiment, step).groupby(["rho1", "rho2"]):
        # A cell and its mirror image share one run, with the series in either order.
        runs = [engine_ratios(experiment, way, way, [(1, 50)]) for way in (rhos, rhos[::-1])]
        found = cell[["relative_msfe", "se"]].to_numpy().T
        gaps = [found - [run.mean(axis=0), run.std(axis=0, ddof=1) / np.sqrt(6)] for run in runs]
        assert min(np.abs(gap).max() for gap in gaps) < 1e-5  # the simulation has 32-bit floats


@pytest.mark.parametrize("length", [36, 120])
def test_the_breaks_are_the_backtest_engine_on_identical_draws(length):
    experiment = Experiment(reps=6, length=length)
    expected = [
        engine_ratios(experiment, *s, break_windows(length)).mean(axis=0) for s in SCENARIOS
    ]
    assert break_study(experiment)["relative_msfe"].tolist() == pytest.approx(
        np.ravel(expected), rel=1e-4
    )


@pytest.mark.slow
def test_jobs_do_not_change_a_digit_but_the_seed_does(cli):
    command = "simulate --step 0.3 --reps 900 --no-plot --format csv"
    one, three, other = (
        cli(command, more) for more in ("--jobs 1", "--jobs 3", "--jobs 1 --seed 1")
    )
    assert one.out.startswith("rho1,rho2,rule,relative_msfe,se\n")
    assert one.out == three.out != other.out
    assert "50%" in one.err


@pytest.mark.skipif(os.name == "nt", reason="needs process groups")
@pytest.mark.parametrize("jobs", ["1", "2"])
@pytest.mark.slow
def test_ctrl_c_stops_cleanly(tmp_path, jobs):
    command = [sys.executable, "-m", "corrcomb", "simulate", "--jobs", jobs]
    with subprocess.Popen(
        command,
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        next(line for line in process.stderr if "25%" in line)
        os.killpg(process.pid, signal.SIGINT)
        rest = process.stderr.read()  # ends only when every worker has closed it
    assert (process.returncode, "Traceback" in rest, "Interrupted" in rest) == (130, False, True)
    assert list(tmp_path.iterdir()) == []
