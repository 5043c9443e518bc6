"""Questions on a terminal."""

import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from support import EXAMPLE, INPUTS

pty = pytest.importorskip("pty")
FILE = INPUTS / "reading" / "status_columns.csv"


def on_a_terminal(typed, folder, arguments=(FILE, "--format", "csv")):
    master, terminal = pty.openpty()
    os.write(master, typed.encode())
    command = [sys.executable, "-m", "corrcomb", "backtest", *arguments]
    streams = {"stdin": terminal, "stderr": terminal, "stdout": subprocess.PIPE}
    done = subprocess.run(command, cwd=folder, timeout=120, text=True, **streams)
    os.set_blocking(master, False)
    shown = os.read(master, 2**16).decode()
    os.close(master)
    os.close(terminal)
    return done, " ".join(shown.split())


@pytest.mark.slow
def test_the_answer_is_used_and_saved(cli, tmp_path):
    done, shown = on_a_terminal("seven\n1\ny\n", tmp_path)
    assert done.returncode == 0
    assert "1) 'returncode', 'in_sample' should be left out (that reads 1 series" in shown
    assert shown.count("or nothing to stop") == 2
    (written,) = tmp_path.glob("results/*.csv")
    assert done.stdout == cli("backtest", FILE, "--layout status_columns.yaml --format csv").out
    assert written.name in cli("backtest", FILE, "--forecasters factor ar2 --format csv").err


@pytest.mark.slow
def test_no_answer_gives_the_commands(tmp_path):
    done, shown = on_a_terminal("\n", tmp_path)
    assert done.returncode == 2
    assert "--forecasters factor ar2" in shown
    assert not list(tmp_path.iterdir())


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("typed", "flags"), [("soon\n3\n", "--lag 3"), ("all\n", "--blocks all"), ("\n", "")]
)
def test_it_asks_how_far_ahead_and_goes_on(cli, tmp_path, typed, flags):
    done, shown = on_a_terminal(typed, tmp_path, [EXAMPLE])
    assert "How many quarters ahead" in shown
    assert done.stdout == cli("backtest", EXAMPLE, flags).out


@pytest.mark.slow
def test_an_answer_may_make_one_of_two_files_the_outcomes(cli, tmp_path):
    rng = np.random.default_rng(0)
    months = pd.period_range("2020-01", periods=40, freq="M", name="month")
    outcomes = pd.DataFrame(5 + rng.normal(size=(40, 2)), months, ["JOBS", "PAY"])
    outcomes.to_csv(tmp_path / "b.csv")
    (outcomes + 0.2 * rng.normal(size=(40, 2))).to_csv(tmp_path / "a.csv")
    done, _ = on_a_terminal("2\nn\n", tmp_path, ["a.csv", "b.csv", "--lag", "1"])
    assert done.returncode == 0
    assert done.stdout == cli("backtest b.csv --outcomes a.csv --actual JOBS --lag 1").out
