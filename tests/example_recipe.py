"""How the files in data/ are made. Run this with one's name to print it."""

import sys
from itertools import product

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from statsmodels.datasets import macrodata


def autoregression(history, order):
    lags = [history[order - k : -k] for k in range(1, order + 1)]
    fit = np.linalg.lstsq(np.column_stack([np.ones(len(lags[0])), *lags]), history[order:])[0]
    return fit[0] + fit[1:] @ history[::-1][:order]


def example():
    rate = macrodata.load_pandas().data["unemp"].to_numpy()
    quarters = pd.period_range("1959Q1", periods=len(rate) + 1, freq="Q")
    rows = [
        {
            "quarter": str(quarters[t]),
            "actual": rate[t] if t < len(rate) else np.nan,
            "no_change": rate[t - 1],
            "ar1": autoregression(rate[:t], 1),
            "ar2": autoregression(rate[:t], 2),
        }
        for t in range(quarters.get_loc("1985Q1"), len(quarters))
    ]
    return pd.DataFrame(rows).round(2)


def synthetic_sales():
    """Eight items, planned one to three months ahead. Both forecasters are slow to see a change."""
    rng, months, rows = (
        np.random.default_rng(0),
        pd.period_range("2021-01", periods=51, freq="M"),
        [],
    )
    for item in ("bolts", "brackets", "clamps", "hinges", "nails", "nuts", "screws", "washers"):
        season = 1 + 0.2 * np.sin(2 * np.pi * (np.arange(51) / 12 + rng.random()))
        usual = rng.integers(200, 2000) * season
        surprise = lfilter([0.05], [1, -0.8], rng.normal(size=51))
        sold = usual * (1 + surprise + rng.normal(0, 0.02, 51))
        for origin, ahead in product(range(48), (1, 2, 3)):
            t = origin + ahead
            rows.append(
                {
                    "item": item,
                    "origin": str(months[origin]),
                    "month": str(months[t]),
                    "actual": round(sold[t]) if t < 48 else None,
                    "planner": round(usual[t] * rng.normal(1.05, 0.05)),
                    "statistical": round(usual[t] * rng.normal(1, 0.03)),
                    "data": "synthetic",
                }
            )
    return pd.DataFrame(rows).astype({"actual": "Int64"})


RECIPES = {"example.csv": example, "synthetic-sales.csv": synthetic_sales}

if __name__ == "__main__":
    print(RECIPES[sys.argv[1]]().to_csv(index=False), end="")
