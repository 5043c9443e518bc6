"""A combination that is added as docs/development.md says works everywhere."""

import numpy as np
import pytest

import corrcomb
from corrcomb.engine.combinations.averages import weighted
from corrcomb.engine.contract import Combination
from corrcomb.engine.methods import COMBINATIONS
from corrcomb.estimators.arrays import divide

from support import EXAMPLE, synthetic_archive, synthetic_quantiles

SUMMARY = "half way between the lowest and the highest"


def midrange(archive, setup, wanted):
    weights = np.zeros(archive.forecasts.shape)
    for extreme in (np.fmin, np.fmax):
        there = archive.forecasts == extreme.reduce(archive.forecasts, axis=2, keepdims=True)
        weights += divide(there / 2, there.sum(axis=2, keepdims=True))
    return weighted(archive, weights)


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    entry = Combination(SUMMARY, midrange, gloss="half way", by_rank=True, uses_window=False)
    monkeypatch.setitem(COMBINATIONS, "midrange", entry)


def test_it_is_scored_combined_corrected_and_fitted():
    frame = synthetic_archive(ragged=True)
    forecasts = frame[["a", "b", "c"]]
    expected = (forecasts.min(axis=1) + forecasts.max(axis=1)) / 2
    combined = corrcomb.combine(frame, ["midrange", "midrange+earned"], level=80)
    assert combined["midrange"].tolist() == pytest.approx(expected.tolist())
    assert not combined["midrange+earned"].equals(combined["midrange"])
    result = corrcomb.backtest(frame, ["midrange", "midrange+each-hist"], window=9)
    assert result.weights.sum(axis=1).tolist() == pytest.approx([1] * len(result.detail))
    assert any(note.startswith("midrange learns from all its past") for note in result.notes)
    assert "midrange (half way)" in repr(result)
    assert len(result.by("horizon")) == 6
    fit = corrcomb.fit(frame, "midrange")
    assert fit.weights.sum() == pytest.approx(1)
    assert "midrange has no fixed weights. These are its average weights." in fit.notes
    assert corrcomb.forecast(EXAMPLE, "midrange")["forecast"].item() == pytest.approx(9.65)


@pytest.mark.slow
def test_it_is_in_the_help_the_report_and_the_messages(cli, tmp_path):
    assert SUMMARY in cli("backtest --help-all").out
    assert cli("backtest", EXAMPLE, "--method midrange+0.5 --report --xlsx --plot").status == 0
    assert SUMMARY in next(tmp_path.glob("results/*.html")).read_text(encoding="utf-8")
    assert "Did you mean midrange?" in cli("backtest", EXAMPLE, "--method midrang").message
    with pytest.raises(corrcomb.InputError, match="midrange has no meaning for quantiles"):
        corrcomb.backtest(synthetic_quantiles(), "midrange", quantiles=True)
