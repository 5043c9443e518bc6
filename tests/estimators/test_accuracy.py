import numpy as np
import pytest
from arch.bootstrap import MCS, CircularBlockBootstrap
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.stattools import acf

from corrcomb.estimators import accuracy, autocorrelation, comparison, confidence_set, guard, tails

from support import autoregression, diebold_mariano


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
    assert autocorrelation.ljung_box_p(errors, 1) == pytest.approx(theirs, abs=1e-12)
    errors[[7, 8, 31]] = np.nan
    theirs = acf(errors, nlags=12, missing="conservative")[1:]
    assert autocorrelation.autocorrelations(errors, 12) == pytest.approx(theirs, abs=1e-12)


def test_bartletts_covariance_equals_its_double_sum():
    rng, lags, short = np.random.default_rng(0), np.arange(3, 7), np.array([1, 0.6, 0.2])
    seen = rng.random(30) > 0.2
    pairs = np.array([[t >= k and seen[t] and seen[t - k] for t in range(30)] for k in lags]) * 1.0

    def rho(k):
        return short[abs(k)] if abs(k) < 3 else 0

    expected = [
        [
            sum(
                rho(t - s) * rho(t - k - s + j)
                for t in np.flatnonzero(a)
                for s in np.flatnonzero(b)
            )
            / np.sqrt(a.sum() * b.sum())
            for j, b in zip(lags, pairs, strict=True)
        ]
        for k, a in zip(lags, pairs, strict=True)
    ]
    assert autocorrelation._bartlett(pairs, lags, short) == pytest.approx(np.array(expected))


@pytest.mark.parametrize(
    ("n", "lag", "count"), [(100, 1, 8), (100, 12, 4), (9, 1, 2), (1001, 3, 40)]
)
def test_the_robust_test_is_a_t_test_on_cosine_projections(n, lag, count):
    gaps, time = autoregression(np.random.default_rng(n), n, 0.5), (np.arange(n) + 0.5) / n
    draws = [np.sqrt(2 / n) * np.cos(np.pi * j * time) @ gaps for j in range(1, count + 1)]
    statistic = np.sqrt(n) * gaps.mean() / np.sqrt(np.mean(np.square(draws)))
    found = comparison.robust_p(np.insert(gaps, 3, np.nan), lag)
    assert found == pytest.approx(2 * stats.t.sf(abs(statistic), count), abs=1e-12)


def test_clark_west_at_lag_1_is_their_one_sided_t_test():
    base = autoregression(np.random.default_rng(0), 61, 0.2)
    base, corrected = base[1:], base[1:] - 0.5 * base[:-1]
    adjusted = base**2 - (corrected**2 - (base - corrected) ** 2)
    theirs = stats.ttest_1samp(adjusted, 0, alternative="greater").pvalue
    terms = comparison.clark_west_terms(corrected, base)
    assert comparison.clark_west_p(terms, 1) == pytest.approx(theirs, abs=1e-12)
    assert comparison.clark_west_p(-terms, 1) == pytest.approx(1 - theirs, abs=1e-12)


@pytest.mark.parametrize("seed", range(4))
def test_the_confidence_set_matches_arch(seed):
    rng = np.random.default_rng(seed)
    losses = (rng.normal(size=(144, 1)) + rng.normal(size=(144, 5)) * [1, 1.05, 1.1, 1.2, 1.5]) ** 2
    theirs = MCS(losses, 0.1, reps=1000, block_size=12, bootstrap="circular", seed=seed)
    theirs.compute()
    expected = theirs.pvalues.sort_index()["Pvalue"].to_numpy()
    draws = CircularBlockBootstrap(12, losses, seed=seed).bootstrap(1000)
    drawn = np.array([rows.mean(axis=0) for (rows,), _ in draws])
    assert confidence_set.eliminate(losses.mean(axis=0)[:, None], drawn.T[:, None])[
        :, 0
    ] == pytest.approx(expected)
    # With our own draws, each side has a Monte Carlo error of up to 0.016.
    assert confidence_set.mcs_p(losses.T, 1) == pytest.approx(expected, abs=0.07)


def test_identical_methods_stay_in_the_set_together():
    losses = np.random.default_rng(0).normal(size=60) ** 2
    assert confidence_set.mcs_p(np.array([losses, losses + 1, losses]), 1).tolist() == [1, 0, 1]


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
    guarded = guard.guard(np.array([*[2.0] * 11, 50, np.nan, -90]))
    assert guarded[11] == 50
    assert guarded[-1] == pytest.approx(-3 * 1.4826 * 2, abs=1e-12)
