import numpy as np
import pandas as pd
import pytest

import corrcomb
from corrcomb import CorrcombWarning, InputError
from corrcomb.api.options import prepare
from corrcomb.engine.methods import COMBINATIONS

from support import synthetic_panel

NAN = np.nan
ESTIMATED = [name for name, one in COMBINATIONS.items() if one.on_points and not one.why_empty] + [
    "gls-0.5",
    "gls-arma-1-1",
    "fgls-arma-0-1",
]


def errors_panel(errors):
    """One forecaster who always says zero, so that the outcomes are the errors."""
    return pd.DataFrame(
        {"actual": errors, "solo": 0.0}, index=pd.Index(range(len(errors)), name="t")
    )


def test_electricity_matches_forecastcomb(reference):
    data = reference("electricity.csv")
    mae = corrcomb.backtest(data, ["mean", "ols-free"], min_train=84).scores["mae"]
    assert mae.tolist() == pytest.approx([573.39, 533.47], abs=0.005)
    fit = corrcomb.fit(data[:84], "ols-free").to_dict()
    weights = [0.02152869, -0.20646266, 0.20992792, -1.04349858, 1.97991049]
    assert fit["intercept"] == pytest.approx(962.3229, abs=5e-5)
    assert list(fit["weights"].values()) == pytest.approx(weights, abs=5e-9)


def test_the_historical_factor_by_hand():
    detail = corrcomb.backtest(errors_panel([2, 1, 4, 1]), "mean+hist", min_train=0).detail
    assert detail["gamma"].tolist() == pytest.approx([0.5, 0.5, 2 / 4, 1])  # 6 / 5 is clipped
    assert detail["forecast"].tolist() == pytest.approx([0, 1, 0.5, 4])


def test_a_missing_period_is_a_gap_not_a_shift():
    with pytest.warns(CorrcombWarning) as caught:
        result = corrcomb.backtest(errors_panel([2, 4, 6, 8, 1]).drop(2), "mean+0.5", min_train=1)
    assert result.detail["forecast"].tolist() == [1, 0, 4]
    assert "1 period (2)" in str(caught[0].message)


def test_excluded_periods_are_neither_trained_on_nor_scored():
    panel = errors_panel([4, 1, 100, 8, 2])
    detail = corrcomb.backtest(panel, "mean+hist", min_train=1, exclude="2").detail
    assert detail["period"].tolist() == [1, 3, 4]
    assert detail["forecast"].tolist() == [2, 25, 2]


def test_the_guard_limits_what_an_outlier_passes_on():
    panel = errors_panel([*[1.0] * 14, 100, 1])
    last = corrcomb.backtest(panel, ["mean+hist", "mean+guarded"]).detail.tail(2)
    assert last["forecast"].tolist() == pytest.approx([100, 3 * 1.4826])


@pytest.mark.parametrize(("lag", "corrections"), [(1, [4, 2, 1]), (2, [1, 4, 0.5])])
def test_later_rows_are_corrected_with_the_predicted_error(lag, corrections):
    frame = corrcomb.forecast(errors_panel([1, 2, 8, NAN, NAN, NAN]), "mean+0.5", lag=lag)
    assert frame["correction"].tolist() == corrections


@pytest.mark.sweep
@pytest.mark.parametrize("method", [*ESTIMATED, "ols+reg", "gls+guarded", "auto"])
def test_every_method_forecasts_several_rows(method):
    panel = synthetic_panel()
    panel.loc[56:, "actual"] = NAN
    frame = corrcomb.forecast(panel, method)
    assert frame["period"].tolist() == [56, 57, 58, 59]
    assert np.isfinite(frame["forecast"]).all()
    assert frame["forecast"].tolist() == (frame["combined"] + frame["correction"]).tolist()


@pytest.mark.parametrize("method", ["gls", "ols+hist", "mean+hist"])
def test_fit_gives_the_parameters_of_the_next_forecast(method):
    panel = synthetic_panel()
    panel.loc[59, "actual"] = NAN
    fit, frame = corrcomb.fit(panel, method), corrcomb.forecast(panel, method)
    assert frame["combined"].item() == pytest.approx(panel.iloc[59, 1:] @ fit.weights, abs=1e-10)
    last = corrcomb.backtest(panel.fillna(0), method).detail["gamma"].iloc[-1]
    assert fit.gamma == pytest.approx(last, abs=1e-10)


def test_averages_use_the_forecasts_given():
    panel = pd.DataFrame(
        [[0, 1, 2, 2, 7, 100], [0, 1, NAN, 3, 8, 20]], columns=["actual", *"abcde"]
    )
    detail = corrcomb.backtest(panel, ["mean", "median", "trimmed"], min_train=0).detail
    assert detail["forecast"].tolist() == pytest.approx([22.4, 2, 11 / 3, 8, 5.5, 5.5])


@pytest.mark.parametrize(("how", "filled"), [("mean", [2, 4, 7, 9]), ("previous", [2, 2, 7, 7])])
def test_imputation_by_hand(how, filled):
    data = pd.DataFrame(
        {"actual": 0, "a": [1, 3, 5, 9], "b": [3, 5, 6, 9], "c": [NAN, NAN, 7, NAN]}
    )
    assert prepare(data, {})[0].archive.filled(how)[:, 0, 2].tolist() == filled


def test_imputation_is_reported_and_a_newcomer_waits():
    panel = synthetic_panel()
    panel.loc[:39, "f2"] = NAN
    result = corrcomb.backtest(panel, "ols")
    assert "40 forecasts (f2: 40). For ols they are imputed" in result.notes[0]
    assert (result.weights["f2"] != 0).idxmax() == (48, "ols")


@pytest.mark.sweep
@pytest.mark.parametrize("method", ESTIMATED)
def test_identical_forecasters_share_their_weight(method):
    panel = synthetic_panel()
    weights = corrcomb.fit(panel.assign(twin=panel["f0"]), method).weights
    assert weights["twin"] == pytest.approx(weights["f0"], abs=1e-4)
    if method in ("ols", "nonneg", "ols-free", "gls", "gls-arma-1-1"):
        assert 2 * weights["twin"] == pytest.approx(
            corrcomb.fit(panel, method).weights["f0"], abs=1e-4
        )


@pytest.mark.parametrize("method", [*ESTIMATED, "mean+hist", "mean+guarded", "mean+reg", "auto"])
@pytest.mark.parametrize("case", ["one", "all alike", "all perfect", "one perfect", "constant"])
@pytest.mark.slow
def test_degenerate_panels_give_numbers(method, case):
    panel = synthetic_panel(40)
    panel = {
        "one": panel[["actual", "f0"]],
        "all alike": panel.assign(f1=panel["f0"], f2=panel["f0"]),
        "all perfect": panel.assign(f0=panel["actual"], f1=panel["actual"]).drop(columns="f2"),
        "one perfect": panel.assign(f0=panel["actual"]),
        "constant": panel * 0 + [1, 2, 3, 4],
    }[case]
    result = corrcomb.backtest(panel, method, lag=1)
    assert np.isfinite(result.scores.drop(columns=["cw_p", "mae_vs_naive"]).to_numpy()).all()
    assert np.isfinite(corrcomb.fit(panel, method, lag=1).weights).all()
    if "perfect" in case and method in ("ols", "nonneg", "inverse-mse", "gls", "gls-arma-1-1"):
        assert result.scores["msfe"].item() < 1e-18


@pytest.mark.slow
def test_more_forecasters_than_periods():
    panel = synthetic_panel(30, np.full(40, 1 / 40))
    for method in ("ols", "ols-free", "gls", "gls-arma-1-0"):
        for call in (corrcomb.backtest, corrcomb.fit):
            with pytest.raises(InputError, match="too few training periods for 40 forecasters"):
                call(panel, method)
    sound = corrcomb.backtest(panel, ["ols-shrink", "nonneg", "inverse-mse"])
    assert (sound.scores["relative_msfe"] < 2).all()
    assert "Not run: ols" in corrcomb.backtest(panel).notes[0]


def test_all_methods_lose_the_periods_that_one_cannot_forecast():
    result = corrcomb.backtest(synthetic_panel(20), ["mean", "ols"], min_train=1)
    assert result.scores["n"].tolist() == [17, 17]
    assert "No method is scored on 1, 2, where ols" in result.notes[0]


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("meen", {}, "Did you mean mean"),
        ("mean+hsit", {}, "Did you mean hist"),
        ("mean+nan", {}, "A factor must be a number"),
        ("mean+", {}, "Unknown correction"),
        ("gls-arma-5-5", {}, "from 1 to 6"),
        ("auto+0.5", {}, "Use pooled"),
        ("mean", {"level": 100}, "A level is a percentage"),
        ("gls-1", {}, "strictly between"),
        ("weights", {}, "with weights="),
        ("weights", {"weights": {"f0": 0.5, "f1": 0.6}}, "sum to 1.1"),
        ("weights", {"weights": {"F00": 1}}, "Did you mean f0"),
        ("mean", {"lag": 0}, "lag must be a whole number from 1"),
        ("mean", {"window": 1.5}, "window= must be a whole number"),
        ("mean", {"min_train": 60}, "No period is left to score"),
        ("mean", {"impute": "zero"}, "Unknown imputation"),
        ("mean", {"exclude": "90..99"}, "Nothing to exclude"),
        ("mean", {"exclude": "9..3"}, "ends before it starts"),
        ("mean+reg", {"known": "actual"}, "not known when it is forecast"),
    ],
)
def test_bad_settings_are_named(method, options, message):
    with pytest.raises(InputError, match=message):
        corrcomb.backtest(synthetic_panel(), method, **options)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "method"),
    [
        ((2000, 2), "gls-arma-1-1"),
        ((500, 400), "gls"),
        pytest.param((5, 2001), "mean", marks=pytest.mark.slow),
    ],
)
def test_size_limits_refuse(shape, method):
    with pytest.raises(InputError, match="limit"):
        corrcomb.backtest(synthetic_panel(shape[0], np.ones(shape[1])), method)
