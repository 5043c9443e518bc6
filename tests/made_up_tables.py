"""Made-up tables for the tests of reading, and ways to score a command against them."""

import shlex

import numpy as np
import pandas as pd
import pytest

from support import autoregression

FLAGS = "--method mean --min-train 0 --no-write --format csv"
QUARTERS = pd.period_range("1990Q1", periods=140, freq="Q").astype(str).to_numpy()


def save(frame, name="own.csv"):
    frame.to_csv(name, index=False)


def score(done):
    return done.csv.iloc[0][["n", "msfe"]].tolist()


def right(errors):
    errors = pd.Series(np.ravel(errors)).dropna()
    return pytest.approx([len(errors), (errors**2).mean()])


def by_first_offer(cli, arguments):
    refusal = cli("backtest", arguments, FLAGS)
    assert refusal.status == 2
    assert refusal.message.count("That reads") == len(refusal.offers) > 0
    return cli(shlex.split(refusal.offers[0])[1:]), refusal


def rivals(names, seed=0):
    rng = np.random.default_rng(seed)
    y = 10 + autoregression(rng, 60, 0.8)
    forecasts = {name: y + 0.5 * rng.normal(size=60) for name in names}
    return pd.DataFrame({"date": QUARTERS[:60], "actual": y, **forecasts})
