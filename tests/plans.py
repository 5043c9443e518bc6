"""A made-up sales plan, for the tests of `combine` on its own results."""

import numpy as np
import pandas as pd


def plan(items=3, months=30):
    """Made-up sales, whose errors persist so that every row helps to shape `auto`."""
    rng, parts = np.random.default_rng(0), []
    for k in range(items):
        actual = 100 * (k + 1) + rng.normal(0, 10, months)
        bias = np.cumsum(rng.normal(0, 4, months))
        part = {
            "item": f"i{k}",
            "month": pd.period_range("2022-01", periods=months, freq="M").astype(str),
            "actual": np.append(actual[:-1], np.nan),
            "planner": actual + bias + rng.normal(0, 2, months),
            "stat": actual + bias + rng.normal(0, 3, months),
        }
        parts.append(pd.DataFrame(part).round(1))
    return pd.concat(parts, ignore_index=True)


def with_a_new_forecaster(frame):
    """One so good that `auto` moves far."""
    return frame.assign(vendor=frame["actual"].fillna(200) + np.sin(np.arange(len(frame))))


def unrecorded(frame):
    """As release 0.5.0 gave it."""
    frame = frame.copy()
    frame.attrs = {}
    return frame
