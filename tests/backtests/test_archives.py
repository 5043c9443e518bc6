"""Many series and horizons: outside values, and each cell against a backtest of its own rows."""

import io

import numpy as np
import pandas as pd
import public_archives
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import corrcomb
from corrcomb import InputError
from corrcomb.engine.methods import COMBINATIONS

from support import synthetic_archive

KEYS = ["series", "horizon", "origin", "method"]
POOLING = ("pooled", "greedy", "blend", "screened", "naive", "seasonal-naive")
OWN_CELL = [name for name in COMBINATIONS if name not in ("weights", "pool", *POOLING)]
SIGNALS = ["lagged-error", "shortest-error", "nowcast-proxy", "revision"]
seeds = st.integers(0, 10**6)


@pytest.mark.parametrize("name", public_archives.CHECKED)
@pytest.mark.slow
def test_the_public_archives_match_an_independent_calculation(shared, public_archive, name):
    expected = pd.read_csv(shared("archives/expected.csv"), index_col=0).loc[name]
    data, options = public_archive(name)
    methods = ["mean+0.5", "mean+hist", "median", "mlpol"]
    scores = corrcomb.backtest(data, methods, **options).scores
    assert set(scores["n"]) == {expected["n"]}
    assert scores["relative_msfe"].tolist() == pytest.approx(expected[methods].tolist(), abs=1e-8)


def test_tidy_is_an_archive_whose_cells_are_table_3s(real, cli, tmp_path):
    (tmp_path / "spf.csv").write_text(real("tidy --kind mean --var UNEMP --format csv").out)
    for signal in ("lagged-error", "nowcast-proxy", "revision"):
        options = f"--signal {signal} --format csv"
        ours = cli("backtest spf.csv --method mean+0.5 --min-train 125 --by cell", options).csv
        table = real("spf-table --var UNEMP --config latest --gamma 0.5 --horizon 2", options).csv
        detail = cli("backtest spf.csv --method mean+0.5 --detail", options).csv
        errors = detail.query("horizon == 2 and period >= '2000Q1'")["error"]
        expected = table.query("period == 'post-2000' and gamma == '0.5'")["rmsfe"].item()
        assert np.sqrt((errors**2).mean()) == pytest.approx(expected, abs=1e-12)
        assert ours["horizon"].tolist() == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("base", OWN_CELL)
@settings(max_examples=3)
@given(
    seeds,
    st.sampled_from([1, 2, 3]),
    st.sampled_from([0, 1, 2]),
    st.sampled_from([None, 15]),
    st.sampled_from(["mean", "previous", "none"]),
)
@pytest.mark.slow
def test_each_cell_equals_the_backtest_of_its_own_rows(base, seed, step, delay, window, impute):
    frame = synthetic_archive(2, horizons=(1, 2, 4), step=step, seed=seed, ragged=True)
    methods = [base + suffix for suffix in ("", "+0.5", "+hist", "+guarded", "+reg")]
    options = {"min_train": 20, "window": window, "impute": impute}
    detail = corrcomb.backtest(frame, methods, delay=delay, **options).detail
    cells = frame.groupby(["unique_id", frame["ds"] - frame["cutoff"]])
    for (series, horizon), rows in cells:
        own = rows[["y", "a", "b", "c"]].set_axis(pd.Index(rows["ds"] // step, name="t"))
        alone = corrcomb.backtest(own, methods, lag=-(-(horizon + delay) // step), **options).detail
        within = detail[(detail["series"] == series) & (detail["horizon"] == horizon)]
        assert within["forecast"].tolist() == pytest.approx(alone["forecast"].tolist(), rel=1e-8)


def plain_signal(name, made, outcome, origin, h, step, delay):
    """From dictionaries: `made` by origin and horizon, and `outcome` by target."""

    def newest_error(h):
        known = next(o for o in range(origin, -99, -step) if o + h <= origin - delay)
        return outcome.get(known + h, np.nan) - made.get((known, h), np.nan)

    return {
        "lagged-error": newest_error(h),
        "shortest-error": newest_error(1),
        "nowcast-proxy": made[origin, 1] - made.get((origin + 1 - h, h), np.nan)
        if h > 1
        else np.nan,
        "revision": made[origin, h] - made.get((origin - step, h + step), np.nan),
    }[name]


@pytest.mark.sweep
@pytest.mark.parametrize("signal", SIGNALS)
@pytest.mark.parametrize(("step", "delay"), [(1, 0), (1, 2), (2, 0), (2, 1)])
def test_signals_and_their_factors_equal_a_plain_loop(signal, step, delay):
    frame = synthetic_archive(2, 25, (1, 2, 3, 5), step, ragged=True)
    found = corrcomb.backtest(frame, "mean+hist", signal=signal, delay=delay, min_train=0).detail
    expected = []
    for _, rows in frame.groupby("unique_id"):
        places = list(zip(rows["cutoff"], rows["ds"] - rows["cutoff"], strict=True))
        made = dict(zip(places, rows[["a", "b", "c"]].mean(axis=1), strict=True))
        outcome = dict(zip(rows["ds"], rows["y"], strict=True))
        s = {place: plain_signal(signal, made, outcome, *place, step, delay) for place in places}
        for origin, h in places:
            known = [(o, k) for o, k in places if k == h and o + h <= origin - delay]
            pairs = [(outcome[sum(p)] - made[p], s[p]) for p in known if np.isfinite(s[p])]
            gamma = sum(e * x for e, x in pairs) / sum(x * x for _, x in pairs) if pairs else 0.5
            expected.append(made[origin, h] + np.clip(gamma, -1, 1) * np.nan_to_num(s[origin, h]))
    assert found["forecast"].tolist() == pytest.approx(expected, rel=1e-10)


def with_vintages(frame, seed):
    """Forecasts, and outcomes that are first released a period on or later, and revised."""
    rng = np.random.default_rng(seed)
    final = frame[["unique_id", "ds", "y"]].drop_duplicates()
    late = 3 * (rng.random(len(final)) < 0.1)
    first = final.assign(as_of=final["ds"] + 1 + late, y=final["y"] + rng.normal(size=len(final)))
    return frame.drop(columns="y"), pd.concat([first, final.assign(as_of=final["ds"] + 6)])


@pytest.mark.parametrize("signal", SIGNALS)
@settings(max_examples=4)
@given(seeds, st.integers(24, 32), st.sampled_from([1, 2]), st.sampled_from([None, 15]))
@pytest.mark.slow
def test_nothing_published_after_an_origin_moves_its_forecasts(signal, seed, now, step, window):
    frame = synthetic_archive(3, 40 // step + 5, (1, 2, 3), step, seed, ragged=True)
    forecasts, outcomes = with_vintages(frame, seed)
    methods = [f"{base}+hist" for base in OWN_CELL] + [
        "mean+guarded",
        "mean+reg",
        "median+0.5",
        "auto",
        "naive+hist",
        "ols+safe",
        "mean+each-safe",
    ]
    options = {"delay": 1, "min_train": 10, "signal": signal, "window": window}

    def issued(forecasts, outcomes):
        detail = corrcomb.backtest(forecasts, methods, outcomes=outcomes, **options).detail
        return detail.set_index(KEYS)["forecast"]

    rng, later = np.random.default_rng(seed), forecasts["cutoff"] > now
    revised = outcomes.assign(y=outcomes["y"] * np.where(outcomes["as_of"] > now, 1.3, 1))
    changed = forecasts.assign(a=forecasts["a"] * (1 + later * rng.random(len(later)) / 5))
    before, after = issued(forecasts, outcomes), issued(changed, revised)
    early = before.index.get_level_values("origin") <= now
    assert early.any()
    assert after[early].tolist() == pytest.approx(before[early].tolist(), rel=1e-9)
    assert (after[~early] != before[~early]).mean() > 0.9


def test_methods_learn_from_first_releases_and_are_scored_on_the_newest():
    forecasts = pd.DataFrame({"ds": [1, 2, 3, 4], "cutoff": [1, 2, 3, 4], "f": 0.0})
    rows = [(1, 2, 10), (1, 9, 11), (2, 4, 20), (3, 4, 30), (4, 5, 40), (4, 6, 44)]
    outcomes = pd.DataFrame(rows, columns=["ds", "as_of", "y"])
    result = corrcomb.backtest(forecasts, "mean+1", outcomes=outcomes, min_train=0)
    assert result.detail["forecast"].tolist() == [0, 10, 0, 30]  # that of 2 came too late
    assert result.detail["actual"].tolist() == [11, 20, 30, 44]
    assert "1 outcome of 4 came out later" in result.reading


def test_a_release_later_in_the_origins_month_is_not_known():
    months = pd.date_range("2020-01-01", periods=4, freq="MS")
    forecasts = pd.DataFrame({"date": months, "origin": months + pd.Timedelta(days=9), "f": 0.0})
    published = months.shift(1) + pd.to_timedelta([4, 14, 4, 4], unit="D")
    outcomes = pd.DataFrame({"date": months, "as_of": published, "value": [1.0, 2, 3, 4]})
    detail = corrcomb.backtest(forecasts, "mean+1", outcomes=outcomes, min_train=0).detail
    assert detail["forecast"].tolist() == [0, 1, 0, 3]


def test_uneven_origins_use_the_newest_error_that_each_knew():
    origins = np.array([0, 4, 9, 13, 18, 22, 27, 31])
    frame = pd.concat(
        pd.DataFrame({"cutoff": origins, "ds": origins + h, "y": origins + h, "f": 0.0})
        for h in (4, 5)
    )
    detail = corrcomb.backtest(frame, "mean+1", min_train=2).detail
    assert detail.query("horizon == 4")["forecast"].tolist() == (origins[1:-1] + 4).tolist()
    assert detail.query("horizon == 5")["forecast"].tolist() == [9, 9, 18, 18, 27, 27]


def test_scores_by_group_add_up(cli, tmp_path):
    synthetic_archive(ragged=True).to_csv(tmp_path / "own.csv", index=False)
    whole = cli("backtest own.csv --format csv").csv.set_index("method")
    cells = cli("backtest own.csv --by cell --format csv").csv
    assert list(cells.drop(columns=["series", "horizon"])) == ["method", *whole]
    by_method = cells.assign(log=np.log(cells["relative_msfe"])).groupby("method", sort=False)
    assert by_method["n"].sum().equals(whole["n"])
    assert np.exp(by_method["log"].mean()).tolist() == pytest.approx(
        whole["relative_msfe"].tolist()
    )
    for by, blank in (("horizon", "series"), ("series", "horizon")):
        table = cli("backtest own.csv --format csv --by", by).csv
        logs = np.log(cells["relative_msfe"]).groupby([cells[by], cells["method"]], sort=False)
        assert table["relative_msfe"].tolist() == pytest.approx(np.exp(logs.mean()).tolist())
        assert table[blank].isna().all()
    assert "by horizon" in cli("backtest own.csv --explain").out


def test_a_short_series_is_named_and_changes_nothing_else():
    frame = synthetic_archive()
    short = synthetic_archive(1, origins=4).assign(unique_id="brief")
    methods = ["mean+hist", "ols"]
    result = corrcomb.backtest(pd.concat([short, frame]), methods)
    assert any(note.startswith("Left out") and "brief" in note for note in result.notes)
    pd.testing.assert_frame_equal(result.scores, corrcomb.backtest(frame, methods).scores)


@pytest.mark.sweep
@pytest.mark.parametrize("signal", SIGNALS)
def test_forecast_gives_what_the_backtest_later_scores(signal):
    frame = synthetic_archive(ragged=True)
    methods, options = ["mean+hist", "ols+hist", "gls", "auto"], {"signal": signal, "min_train": 15}
    then = frame[frame["cutoff"] <= 30].assign(y=frame["y"].where(frame["ds"] <= 30))
    issued = corrcomb.forecast(then, methods, **options)
    assert len(issued) == 3 * 6 * len(methods)
    both = issued.merge(corrcomb.backtest(frame, methods, **options).detail, on=KEYS)
    assert both["forecast_x"].tolist() == pytest.approx(both["forecast_y"].tolist(), rel=1e-10)
    assert len(both) == len(issued)


def test_fit_gives_each_cells_own_parameters():
    frame = synthetic_archive()
    fit = corrcomb.fit(frame, "gls")
    rows = frame.query("unique_id == 's1' and ds - cutoff == 2").drop(columns="cutoff")
    own = fit.cells.query("series == 's1' and horizon == 2")["estimate"]
    assert own.tolist() == pytest.approx(
        corrcomb.fit(rows, "gls", lag=2).terms["estimate"].tolist()
    )
    assert fit.gamma == pytest.approx(fit.cells.query("term == 'gamma'")["estimate"].mean())


def test_origins_three_months_apart(shared):
    result = corrcomb.backtest(shared("archives/m3_statsforecast_blocks.csv"), ["mean", "mean+1"])
    frame = pd.read_csv(shared("archives/m3_statsforecast_blocks.csv")).query(
        "unique_id == 'N2210'"
    )
    errors = (frame["y"] - frame[["SeasonalNaive", "RWD"]].mean(axis=1)).to_numpy()
    found = result.detail.query("series == 'N2210' and method == 'mean+1'")["error"]
    assert found.tolist() == pytest.approx((errors[3:] - errors[:-3])[-len(found) :].tolist())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lag": 2}, "lag=2 does not fit.*delay="),
        ({"delay": -1}, "delay must be a whole number"),
        ({"signal": "revison"}, "Did you mean revision"),
        ({"ignore": "d"}, "no column or forecaster 'd'"),
        ({"series": "shop"}, "no column 'shop'.*series="),
        ({"outcomes": io.StringIO("ds,y\n1,2\n2,3\n")}, "no column 'unique_id'"),
    ],
)
def test_settings_that_do_not_fit_an_archive_are_named(options, message):
    with pytest.raises(InputError, match=message):
        corrcomb.backtest(synthetic_archive(), **options)


def test_no_delay_may_let_a_nowcast_know_its_outcome():
    with pytest.raises(InputError, match="delay=1"):
        corrcomb.backtest(synthetic_archive(horizons=(0, 1)), delay=0)


def test_a_single_series_has_no_revision():
    with pytest.raises(InputError, match="from several origins"):
        corrcomb.backtest(synthetic_archive(1, horizons=[1]), signal="revision")
