"""Values that R computed on a synthetic panel; `expected.R` made both files."""

from pathlib import Path

import pandas as pd
import pytest

import corrcomb

PANEL = Path(__file__).with_name("synthetic_panel.csv")
EXPECTED = pd.read_csv(PANEL.with_name("expected.csv"), comment="#", index_col=[0, 1])["value"]


@pytest.mark.parametrize("order", ["1-0", "0-1", "2-0", "1-1"])
def test_arima(order):
    fit, theirs = corrcomb.fit(PANEL, f"gls-arma-{order}"), EXPECTED[f"gls-arma-{order}"]
    ours = [*fit.ar, *fit.ma, *fit.weights[:2], fit.loglik]
    assert ours == pytest.approx(theirs.tolist(), abs=1e-5)


def test_lm():
    terms = corrcomb.fit(PANEL, "ols-free").terms["estimate"]
    ours = terms[["intercept", "weight:a", "weight:b", "weight:c"]]
    assert ours.tolist() == pytest.approx(EXPECTED["ols-free"].tolist(), abs=1e-10)


@pytest.mark.parametrize("lag", [1, 4])
def test_dm_test_and_box_test(lag):
    scores = corrcomb.backtest(PANEL, "mean+0.5", lag=lag, min_train=0).scores.iloc[0]
    theirs = EXPECTED[f"lag-{lag}"]
    assert scores[theirs.index].tolist() == pytest.approx(theirs.tolist(), rel=1e-8)
