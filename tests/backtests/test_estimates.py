"""Estimates on awkward data, and that `fit` shows what `forecast` uses."""

import numpy as np
import pandas as pd
import pytest

import corrcomb
from corrcomb import CorrcombWarning
from corrcomb.engine.methods import COMBINATIONS

from support import EXAMPLE, INPUTS, synthetic_panel

NO_OTHER_TERMS = set(COMBINATIONS) - {
    "pool",
    *("weights", "ols-free", "dynamic", "error-correction", "correct-then-combine"),
    *("naive", "seasonal-naive"),
}


def table(name):
    return pd.read_csv(INPUTS / f"{name}.csv", index_col=0)


def test_open_rows_do_not_empty_a_window():
    frame = corrcomb.forecast(table("window_open_rows"), ["mean+hist", "ols"], window=12)
    corrections = frame.query("method == 'mean+hist'")["correction"].to_numpy()
    assert corrections[1:] / corrections[:-1] == pytest.approx(-0.7682, abs=5e-5)
    assert np.isfinite(frame["forecast"]).all()


def test_excluded_periods_do_not_empty_a_window():
    data = table("window_excluded")
    errors = data["actual"] - data[["a", "b", "c"]].mean(axis=1)
    now, before = errors.loc[65:70].to_numpy(), errors.loc[64:69].to_numpy()
    correction = corrcomb.forecast(data, window=8, exclude="71..78")["correction"].item()
    assert correction == pytest.approx(now @ before / (before @ before) * errors[79])
    assert correction > 0


@pytest.mark.sweep
@pytest.mark.parametrize("size", [1e8, 1e15, 1e40])
def test_one_huge_cell_takes_only_its_own_forecaster_out(size):
    data = table("one_huge_cell").replace(99999999.0, size)
    with pytest.warns(CorrcombWarning, match="'d' is .* in period 5"):
        fit = corrcomb.fit(data, "ols")
    assert fit.weights.tolist() == pytest.approx([0.549, 0.173, 0.278, 0], abs=5e-4)
    assert fit.terms["std_error"]["weight:a"] > 0.1
    weights = corrcomb.fit(data, "nonneg").weights.tolist()
    assert weights == pytest.approx([0.581, 0.105, 0.314, 0], abs=5e-4)
    for method in ("gls", "gls-0.5", "gls-arma-1-0", "ols-free", "dynamic"):
        milder = corrcomb.fit(data.replace(size, 1e6), method).weights
        assert corrcomb.fit(data, method).weights.tolist() == pytest.approx(
            milder.tolist(), abs=1e-3
        )


@pytest.mark.sweep
@pytest.mark.parametrize("method", sorted(NO_OTHER_TERMS))
@pytest.mark.parametrize(("name", "impute"), [("leaver", "mean"), ("disjoint", "none")])
def test_fit_has_the_weights_that_forecast_uses(method, name, impute):
    data = table(name)
    weights = corrcomb.fit(data, method, impute=impute).weights
    combined = corrcomb.forecast(data, method, impute=impute)["combined"].item()
    assert weights["a"] == 0
    assert weights[1:] @ data.iloc[-1, 2:] == pytest.approx(combined)


def test_a_leaver_has_no_weight_even_without_an_open_row():
    assert corrcomb.fit(table("leaver")[:-1], "inverse-mse").weights["a"] == 0


@pytest.mark.sweep
@pytest.mark.parametrize("lag", [1, 2, 4])
@pytest.mark.parametrize("method", ["mean+hist", "ols+hist", "gls"])
def test_fit_has_the_factor_that_forecast_uses(lag, method):
    data = pd.read_csv(EXAMPLE, index_col=0)
    scored = corrcomb.backtest(data.fillna(10.0), method, lag=lag).detail["gamma"].iloc[-1]
    assert corrcomb.fit(data, method, lag=lag).gamma == pytest.approx(scored)
    assert corrcomb.fit(data, "mean+hist", lag=4).gamma == pytest.approx(0.193, abs=5e-4)


def test_an_excluded_error_still_corrects_the_next_arma_forecast():
    data = table("arma_excluded")
    for method in ("gls", "gls-arma-1-0", "fgls-arma-1-0"):
        fit = corrcomb.fit(data, method, exclude=79)
        error = data["actual"][79] - data.loc[79, "a":] @ fit.weights
        correction = corrcomb.forecast(data, method, exclude=79)["correction"].item()
        assert correction == pytest.approx((fit.gamma or fit.ar[0]) * error, abs=1e-6)
        assert correction > 5


def test_the_guard_corrects_errors_that_are_mostly_zero():
    scores = corrcomb.backtest(table("mostly_zero_errors"), ["mean+hist", "mean+guarded"]).scores
    assert scores["relative_msfe"].tolist() == pytest.approx([0.165, 0.165], abs=5e-4)


@pytest.mark.parametrize("call", [corrcomb.backtest, corrcomb.forecast, corrcomb.fit])
@pytest.mark.parametrize("method", ["mean+hist", "mean+guarded", "mean+each-hist"])
def test_a_fallback_factor_is_never_used_in_silence(call, method):
    panel = synthetic_panel()
    panel.loc[59, "actual"] = np.nan
    with pytest.warns(CorrcombWarning, match="falls back to 0.5"):
        call(panel, method, lag=3, window=3)


@pytest.mark.parametrize("base", ["mean", "median", "ols"])
def test_correcting_each_forecast_first_is_combining_the_corrected_forecasts(base):
    panel = synthetic_panel()
    corrected = {
        name: corrcomb.backtest(panel[["actual", name]], "mean+hist", min_train=0).detail[
            "forecast"
        ]
        for name in panel.columns[1:]
    }
    expected = corrcomb.backtest(panel.assign(**corrected), base).detail["forecast"]
    found = corrcomb.backtest(panel, f"{base}+each-hist").detail["forecast"]
    assert found.tolist() == pytest.approx(expected.tolist())
