import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.stattools import acf

from corrcomb.estimators import accuracy, factors, tails
from corrcomb.estimators.accuracy import diebold_mariano

from support import autoregression


@pytest.mark.parametrize(
    ("horizon", "power", "p"), [(1, 2, 0.8871), (1, 1, 0.7818), (10, 2, 0.9362)]
)
def test_diebold_mariano_matches_r(reference, horizon, power, p):
    first, second = reference("dm_wwwusage_errors.csv").to_numpy().T
    assert diebold_mariano(first, second, horizon, power).p == pytest.approx(p, abs=5e-5)


def test_identical_losses_give_no_evidence():
    errors = np.array([1.0, -2, 3, 0.5])
    assert diebold_mariano(errors, -errors * (1 + 1e-14), 2).p == 1


def test_a_constant_advantage_is_certain_and_a_short_sample_is_untested():
    assert diebold_mariano(np.ones(9), np.full(9, 2.0), 1).p == 0
    assert np.isnan(diebold_mariano(np.array([1.0, 2]), np.array([3.0, 1]), 2).p)


def test_a_negative_variance_estimate_is_tapered():
    # Loss differences alternate 3, -1: mean 1, variance 4, first autocovariance -3.8.
    test = diebold_mariano(np.tile([2.0, 0], 10), np.ones(20), 2)
    assert test.tapered
    assert test.statistic == pytest.approx(np.sqrt(17.1 / 20) / np.sqrt((4 - 3.8) / 20), abs=1e-9)


@pytest.mark.parametrize("df", [1, 2, 3, 4, 5, 10, 79, 224, 9999])
def test_tails_match_scipy(df):
    for x in (0, 0.3, 2, 7, 40):
        assert tails.student_p(-x, df) == pytest.approx(2 * stats.t.sf(x, df), abs=1e-12)
        few = min(df, 10)
        assert tails.chi_square_p(x, few) == pytest.approx(stats.chi2.sf(x, few), rel=1e-12)


def test_autocorrelations_and_ljung_box_match_statsmodels():
    errors = autoregression(np.random.default_rng(0), 60, 0.3)
    theirs = acorr_ljungbox(errors, [10])["lb_pvalue"].item()
    assert accuracy.ljung_box_p(errors, 1) == pytest.approx(theirs, abs=1e-12)
    errors[[7, 8, 31]] = np.nan
    theirs = acf(errors, nlags=12, missing="conservative")[1:]
    assert accuracy.autocorrelations(errors, 12) == pytest.approx(theirs, abs=1e-12)


def test_ljung_box_at_a_longer_lag_tolerates_the_overlap_of_perfect_forecasts():
    shocks = np.random.default_rng(0).normal(size=(400, 201))
    rejected = [accuracy.ljung_box_p(row[1:] + row[:-1], 2) < 0.05 for row in shocks]
    assert 0.02 < np.mean(rejected) < 0.15


def test_the_bootstrap_interval_covers_the_true_ratio():
    rng, covered = np.random.default_rng(0), []
    for _ in range(150):
        errors = autoregression(rng, 201, 0.5)
        low, high = accuracy.rmsfe_ratio_interval(
            errors[1:] - 0.5 * errors[:-1], errors[1:], 2, draws=400
        )
        covered.append(low < np.sqrt(0.75) < high)
    assert 0.85 < np.mean(covered) < 0.99


def test_the_guard_clips_by_the_past_alone_once_there_are_twelve():
    guarded = factors.guard(np.array([*[2.0] * 11, 50, np.nan, -90]))
    assert guarded[11] == 50
    assert guarded[-1] == pytest.approx(-3 * 1.4826 * 2, abs=1e-12)
