"""The other side of each benchmark, written as a competent user of each tool would write it."""

import sys
import warnings

import numpy as np
import pandas as pd

COMBO_METHODS = {
    "average": "mean",
    "mse": "inverse-mse",
    "constrained_least_squares": "nonneg",
    "least_squares": "ols",
}


def plain_cell(rho1: float, rho2: float, rng: np.random.Generator) -> np.ndarray:
    """One cell of the grid, vectorised over replications: each replication's two ratios."""
    rho, series = np.array([[rho1], [rho2]]), rng.standard_normal((120, 2, 5000))
    series[0] /= np.sqrt(1 - rho**2)
    for t in range(1, 120):
        series[t] += rho * series[t - 1]
    errors = series.mean(axis=1)
    now, before = errors[1:], errors[:-1]
    gamma = np.full(now.shape, 0.5)
    gamma[18:] = (np.cumsum(now * before, axis=0) / np.cumsum(before**2, axis=0))[17:-1]
    losses = [errors[0] ** 2 + ((now - g * before) ** 2).sum(axis=0) for g in (0.5, gamma)]
    return np.array(losses) / (errors**2).sum(axis=0)


def differenced(panel: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Weights that sum to one are a free regression of y on the others, both less the last."""
    values = panel.to_numpy()
    return values[:, 0] - values[:, -1], values[:, 1:-1] - values[:, -1:]


def gls_loss(point: np.ndarray, y: np.ndarray, x: np.ndarray) -> float:
    errors = y - x @ point[:-1]
    return float(((errors[1:] - point[-1] * errors[:-1]) ** 2).sum())


def scipy_gls(y: np.ndarray, x: np.ndarray, first: int) -> list[float]:
    from scipy.optimize import minimize

    start = np.append(np.full(x.shape[1], 1 / (x.shape[1] + 1)), 0.5)
    bounds = [(None, None)] * x.shape[1] + [(-1, 1)]
    return [
        minimize(gls_loss, start, (y[:t], x[:t]), bounds=bounds).fun for t in range(first, len(y))
    ]


def sarimax(panel: pd.DataFrame, first: int) -> list[float]:
    from statsmodels.tsa.statespace.sarimax import SARIMAX

    y, x = differenced(panel)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        models = (SARIMAX(y[:t], x[:t], order=(1, 0, 1)) for t in range(first, len(y)))
        return [model.fit(disp=False, cov_type="none").llf for model in models]


def combo_data(panel: pd.DataFrame) -> object:
    """Each forecast is dated in its target quarter, and each outcome one quarter later."""
    from forecast_evaluation import ForecastData

    dates = pd.PeriodIndex(panel.index, freq="Q").to_timestamp(how="end").normalize()
    wide = panel.set_axis(dates.rename("date"))
    shared = {"variable": "y", "frequency": "Q", "metric": "levels"}
    forecasts = wide.drop(columns="actual").reset_index().melt("date", var_name="source")
    forecasts = forecasts.assign(vintage_date=forecasts["date"], forecast_horizon=0, **shared)
    outturns = wide["actual"].rename("value").reset_index().assign(**shared)
    outturns["vintage_date"] = outturns["date"] + pd.offsets.QuarterEnd()
    return ForecastData(outturns, forecasts, data_check=False)


def combo_fit(data: object, panel: pd.DataFrame, first: int) -> pd.DataFrame:
    from forecast_combo import ForecastCombo

    start = str(pd.Period(panel.index[first], "Q").end_time.date())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fitted = ForecastCombo(data).fit(
            list(panel.columns[1:]),
            ["y"],
            list(COMBO_METHODS),
            start,
            metric="levels",
            print_warning=False,
        )
    return fitted._combined_forecasts.pivot(index="date", columns="method", values="value")


if __name__ == "__main__":  # forecast-combo as a whole process: FILE FIRST
    table, skipped = pd.read_csv(sys.argv[1], index_col=0), int(sys.argv[2])
    found = combo_fit(combo_data(table), table, skipped)
    print((found.sub(table["actual"].to_numpy()[skipped:], axis=0) ** 2).mean().to_json())
