"""How data/example.csv is made. Run this file to print it."""

import numpy as np
import pandas as pd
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


if __name__ == "__main__":
    print(example().to_csv(index=False), end="")
