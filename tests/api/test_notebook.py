"""Results as a notebook shows them."""

import pickle
import warnings

import pandas as pd
import pytest

import corrcomb

from support import EXAMPLE, synthetic_archive


@pytest.mark.sweep
@pytest.mark.parametrize("call", ["backtest", "forecast", "combine", "fit"])
def test_the_default_call_on_the_example_raises_no_warning(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        getattr(corrcomb, call)(EXAMPLE)
    assert [str(warning.message) for warning in caught] == []


def test_a_correction_that_is_missing_later_on_still_warns():
    frame = pd.read_csv(EXAMPLE)
    frame.loc[60, "actual"] = None
    with pytest.warns(corrcomb.CorrcombWarning, match="Left uncorrected"):
        corrcomb.backtest(frame, "mean+hist")


@pytest.mark.parametrize("call", [corrcomb.backtest, corrcomb.fit])
def test_results_are_short_and_names_stay_text(call):
    result = call(synthetic_archive(series=30).rename(columns={"a": "<b>a"}))
    assert len(repr(result).splitlines()) < 25
    assert "array(" not in repr(result)
    assert "<table" in result._repr_html_()
    assert "&lt;b&gt;a" in result._repr_html_()
    assert "<b>" not in result._repr_html_()


@pytest.mark.slow
def test_a_result_plots_and_reports_even_after_pickling(tmp_path):
    with EXAMPLE.open() as file:
        result = pickle.loads(pickle.dumps(corrcomb.backtest(file, "auto")))
    figure = result.plot()
    gain = (result.run.errors("mean") ** 2 - result.run.errors("auto") ** 2)[result.run.scored]
    assert max(len(line.get_ydata()) for line in figure.axes[0].lines) >= len(gain)
    assert figure._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(corrcomb.InputError, match="gain, weights"):
        result.plot("series")
    page = result.report(tmp_path / "new" / "page.html").read_text(encoding="utf-8")
    assert result.recommendation[:8] in page
    with pytest.raises(corrcomb.InputError, match="web page"):
        result.report(EXAMPLE)
