"""The methods for quantiles, against slow versions and outside values."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import interpolate, optimize, stats

import corrcomb
from corrcomb.api.options import prepare
from corrcomb.engine.quantiles.record_weights import by_record
from corrcomb.engine.quantiles.stacking import mix_or_average
from corrcomb.estimators.linear_pool import linear_pool

from support import synthetic_quantiles

METHODS = ["mean", "median", "pool", "pooled", "median+0.5", "pool+hist", "auto"]
KEYS = ["unique_id", "cutoff", "ds", "model", "quantile"]


def added(table, methods=METHODS, **options):
    rows = corrcomb.combine(table, methods, quantiles=True, min_train=0, **options)[len(table) :]
    return rows.set_index(KEYS)["value"].sort_index()


def test_the_pool_of_three_normals_is_their_mixture():
    points = np.arange(-5, 5.1, 0.5)
    levels = np.mean([stats.norm.cdf(points, centre) for centre in (-3, 0, 3)], axis=0)
    members = np.array([[stats.norm.ppf(levels, centre) for centre in (-3, 0, 3)]])
    np.testing.assert_allclose(
        linear_pool(members, np.full((1, 3), 1 / 3), levels)[0], points, atol=1e-5
    )


@pytest.mark.sweep
@pytest.mark.parametrize("levels", [(0.1, 0.9), (0.01, 0.05, 0.1), (0.025, 0.25, 0.5, 0.75, 0.975)])
def test_the_pool_is_the_root_that_scipy_finds(levels):
    rng, levels = np.random.default_rng(0), np.array(levels)
    members = np.sort(rng.standard_t(1, (25, 4, len(levels)))) + 5 * rng.normal(size=(25, 4, 1))
    weights = rng.dirichlet(np.ones(4), 25)
    for found, own, shares in zip(
        linear_pool(members, weights, levels), members, weights, strict=True
    ):
        scores = [interpolate.make_interp_spline(q, stats.norm.ppf(levels), k=1) for q in own]

        def gap(x, level, scores=scores, shares=shares):
            return shares @ stats.norm.cdf([score(x) for score in scores]) - level

        roots = [optimize.brentq(gap, own.min() - 1, own.max() + 1, (level,)) for level in levels]
        np.testing.assert_allclose(found, roots, atol=1e-5 * np.ptp(own))


def test_a_pool_of_sure_zeros_stays_exactly_zero():
    members = np.array([[[0.0, 0, 0], [0, 0, 4], [1, 2, 9]]])
    low, middle, high = linear_pool(members, np.full((1, 3), 1 / 3), np.array([0.1, 0.5, 0.9]))[0]
    assert (low, middle) == (0, 0)
    assert 2 < high < 9


def test_the_simple_methods_are_what_pandas_gives():
    table = synthetic_quantiles()
    table = table[(table["model"] != "a") | (table["cutoff"] % 3 > 0)]
    weights = {"a": 0.5, "b": 0.3, "c": 0.2}
    found = added(table, ["mean", "median", "weights", "median+0.5"], weights=weights).unstack(
        "model"
    )
    wide = table.set_index(KEYS)["value"].unstack("model")
    np.testing.assert_allclose(found["mean"], wide.mean(axis=1))
    np.testing.assert_allclose(found["median"], wide.median(axis=1))
    shares = wide.notna() * pd.Series(weights)
    np.testing.assert_allclose(found["weights"], (wide * shares).sum(axis=1) / shares.sum(axis=1))
    centre = corrcomb.combine(table, "median+0.5", min_train=0)[len(table) :]["value"]
    moved = (found["median+0.5"] - found["median"]).unstack("quantile")
    np.testing.assert_allclose(moved.max(axis=1), moved.min(axis=1), atol=1e-9)
    np.testing.assert_allclose(
        np.sort(found["median+0.5"].xs(0.5, level="quantile")), np.sort(centre)
    )


@pytest.mark.slow
@given(st.integers(0, 99), st.integers(1, 18), st.integers(0, 2), st.sampled_from([None, 5]))
@settings(max_examples=15)
def test_nothing_unknown_at_an_origin_changes_its_quantiles(seed, origin, delay, window):
    table, rng = synthetic_quantiles(origins=20, seed=seed), np.random.default_rng(seed)
    changed = table.assign(
        y=table["y"].mask(table["ds"] > origin - delay, -40 * table["y"]),
        value=table["value"].mask(table["cutoff"] > origin, rng.normal(0, 500, len(table))),
    )
    options = {"delay": delay, "window": window, "forecasters": ["a", "b", "c"]}
    before, after = (added(one, **options) for one in (table, changed))
    early = before.index.get_level_values("cutoff") <= origin
    np.testing.assert_allclose(after[early], before[early], rtol=1e-9)
    assert not np.allclose(after[~early], before[~early])


def test_the_order_of_rows_does_not_matter():
    table = synthetic_quantiles()
    np.testing.assert_allclose(added(table.sample(frac=1, random_state=0)), added(table), rtol=1e-6)


def test_auto_exists_at_once_never_crosses_and_keeps_to_the_bounds():
    table = synthetic_quantiles()
    found = added(table, "auto", floor=49, ceiling=52).unstack("quantile")
    assert len(found) == len(table) / 15
    assert (found.diff(axis=1).iloc[:, 1:] >= 0).all(axis=None)
    assert (found.min(axis=None), found.max(axis=None)) == (49, 52)


@pytest.mark.slow
def test_auto_widens_what_is_too_narrow_and_leaves_what_is_right():
    narrow = corrcomb.backtest(synthetic_quantiles(20, 150, width=0.5), quantiles=True)
    assert narrow.scores.loc["median", "coverage_90"] < 0.65
    assert narrow.scores.loc["auto", "coverage_90"] > 0.78
    assert (narrow.choice, narrow.proven) == ("auto", True)
    right = corrcomb.backtest(synthetic_quantiles(20, 100), quantiles=True).scores
    assert right.loc["auto", "relative_wis"] < 1.01
    assert right.loc["auto", "coverage_90"] == pytest.approx(0.9, abs=0.03)


def test_auto_does_not_shift_right_quantiles_by_the_mean_of_skewed_errors():
    table, rng = synthetic_quantiles(20, 100), np.random.default_rng(0)
    means = 50 + 9 * rng.normal(size=(20, 102))
    places = table["unique_id"].str[1:].astype(int), table["ds"]
    table["y"] = (means + rng.lognormal(size=means.shape))[places]
    table["value"] = means[places] + stats.lognorm.ppf(table["quantile"], 1)
    table = table[table["model"] == "a"]
    assert corrcomb.backtest(table, quantiles=True).scores.loc["auto", "relative_wis"] < 1.005


def test_auto_weights_by_record_and_survives_a_wild_value():
    table = synthetic_quantiles(origins=60)
    table.loc[table["model"] == "c", "value"] += 4
    table.loc[table.query("model == 'b' and cutoff == 50 and quantile == 0.95").index, "value"] = (
        1e9
    )
    result = corrcomb.backtest(table, "auto", quantiles=True)
    assert result.weights["c"].mean() < 0.02
    assert result.detail["q0.95"].max() < 100


@pytest.mark.parametrize("method", ["ols", "naive", "mean+each-hist"])
def test_a_method_without_meaning_is_refused_by_name(method):
    with pytest.raises(corrcomb.InputError, match=method.replace("+", ".") + " has no meaning"):
        corrcomb.backtest(synthetic_quantiles(), method, quantiles=True)


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("target", "model", "expected"),
    [
        ("Cases", "EuroCOVIDhub-ensemble", [17943.82, 10043.12, 4237.18, 3663.52, 0.3906, 0.8047]),
        ("Cases", "epiforecasts-EpiNow2", [20831.56, 11906.82, 3260.36, 5664.38, 0.4688, 0.7891]),
        ("Deaths", "UMass-MechBayes", [52.6519, 8.9786, 16.8010, 26.8724, 0.4609, 0.8750]),
    ],
)
def test_the_scores_are_those_of_scoringutils(shared, target, model, expected):
    path = shared("real-files/hub_quantiles.csv")
    result = corrcomb.backtest(path, "median", quantiles=True, individuals=True, min_train=0)
    row = result.by("target_type").set_index(["series", "method"]).loc[target, model]
    names = ["wis", "overprediction", "underprediction", "dispersion", "coverage_50", "coverage_90"]
    assert row[names].tolist() == pytest.approx(expected, rel=2e-4)


def test_weights_and_the_median_give_flusights_own_ensembles(shared):
    table = pd.read_csv(shared("quantiles/flusight-one-round.csv"))
    members = table[table["member"]]
    weights = members.groupby("model")["weight"].first().fillna(0)
    found = added(
        members[[*KEYS, "value"]].assign(y=30_000),  # made up: these methods use no outcome
        ["weights", "median"],
        weights=(weights / weights.sum()).to_dict(),
    ).unstack("model")
    theirs = table.set_index(KEYS)["value"].unstack("model")
    np.testing.assert_allclose(found["weights"], theirs["FluSight-trained_mean"], rtol=1e-9)
    # The hub rounds to whole patients.
    np.testing.assert_allclose(found["median"], theirs["FluSight-ensemble"], atol=1)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "most"), [("ecb-spf", 0.97), ("french-load", 0.7)])
def test_auto_beats_the_median_on_public_archives(shared, name, most):
    from quantile_scores import scores

    assert scores(shared(f"quantiles/{name}.parquet"))["auto"] < most


@pytest.mark.slow
def test_auto_stays_near_the_median_in_the_season_whose_wave_turned_on_a_newcomer(shared):
    from quantile_scores import SKIPPED_IN_A_SEASON, scores

    assert scores(shared("quantiles/seasons/metrocast.parquet"), SKIPPED_IN_A_SEASON)["auto"] < 1.07


def test_auto_does_not_stake_a_waves_peak_on_a_newcomer_who_was_highest_while_it_rose():
    """Everyone is too low until round 7. The newcomer, who joins in round 5, is a little higher."""
    rng, levels = np.random.default_rng(0), np.array([0.1, 0.5, 0.9])
    index = pd.MultiIndex.from_product([range(20), range(8), [*"abcde", "new"], levels])
    table = index.to_frame(index=False, name=["unique_id", "cutoff", "model", "quantile"])
    table = table[(table["model"] != "new") | (table["cutoff"] >= 5)]
    centres = np.where(table["model"] == "new", 106, 100) + rng.normal(0, 2, len(table))
    table = table.assign(
        ds=table["cutoff"] + 1,
        value=centres + 10 * stats.norm.ppf(table["quantile"]),
        y=np.where(table["cutoff"] < 7, 130, 100) + rng.normal(0, 2, 20)[table["unique_id"]],
    )
    reading, setup = prepare(table, {"quantiles": True, "forecasters": [*"abcde", "new"]})
    newcomer = list(reading.archive.names).index("new")
    _, in_pool = by_record(reading.archive, setup)
    _, stacked = mix_or_average(reading.archive, setup)
    # Stacking alone would give the newcomer all the weight.
    assert in_pool[7, :, newcomer].mean() < stacked[7, :, newcomer].mean() < 0.6
