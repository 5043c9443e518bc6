import numpy as np
import pandas as pd
import pytest
from interval_coverage import simulated
from scipy.optimize import nnls

import corrcomb
from corrcomb import CorrcombWarning
from corrcomb.backtests.frames import in_order
from corrcomb.engine.intervals import conformal as intervals

from specification.basics import design_effect, ridge
from support import EXAMPLE, INPUTS, synthetic_archive, synthetic_panel


def plain_scale(errors, decay):
    total = weight = 0
    for size in (abs(error) for error in errors if error):
        total = decay * total + min(size, 10 * total / weight if weight else np.inf)
        weight = decay * weight + 1
    return total / weight if weight else np.nan


def plain_share(rows, delay, horizon):
    """The usual error as a share of the level, at this horizon."""
    if len({(r["unique_id"], r["h"]) for r in rows}) < 2:
        return np.nan
    x = np.array([[1, np.sqrt(r["h"] + delay), min(abs(r["e"]) / r["level"], 5)] for r in rows])
    means = x.T @ x / len(x)
    return ridge(means[:2, :2], means[:2, 2], 1e-6) @ [1, np.sqrt(horizon + delay)]


def plain_own_multiple(rows, now, delay, same_round=()):
    """The series' errors at any horizon, over what its level would have lent them."""
    own = [r for r in rows if r["unique_id"] == now["unique_id"] and r["lent"] > 0]
    weights = [0.98 ** (now["cutoff"] - delay - r["ds"]) for r in own]
    same_round = [r for r in same_round if r["lent"] > 0]
    own, weights = own + same_round, weights + [1] * len(same_round)
    if not own:
        return 1
    multiple = np.average([abs(r["e"]) / r["lent"] for r in own], weights=weights)
    distance = np.log(multiple) ** 2 * np.sqrt(sum(weights))
    return multiple ** (distance / (distance + 6))


def plain_multiples(rows, delay, level):
    ratios = np.array([r["ratio"] for r in rows])
    worth = 1 / design_effect([(r["ds"], r["h"], np.clip(r["ratio"], -3, 3)) for r in rows])
    rounds = worth * sum(1 / (3 * (r["h"] + delay)) for r in rows)
    sides = np.quantile(ratios, [0.5 - level / 200, 0.5 + level / 200], method="weibull") * [-1, 1]
    either, lean = np.quantile(abs(ratios), level / 100, method="weibull"), rounds / (rounds + 50)
    wider = 1 + (1.2815516**2 + 1) / 4 * (1 / (rounds + 1) - 1 / (len(rows) + 1))
    return np.maximum(lean * sides + (1 - lean) * either, 0) * wider * [-1, 1]


def plain_bounds(rows, delay, memory, excluded, level):
    """One origin at a time. `rows` has the forecast `f`, and is in order of origin."""
    rows = rows.assign(h=rows["ds"] - rows["cutoff"], e=rows["y"] - rows["f"])
    models = rows[["a", "b", "c"]]
    rows["apart"] = models.sub(models.mean(axis=1), axis=0).abs().mean(axis=1)
    rows["apart"] = rows["apart"].where(models.count(axis=1) > 1)
    done, found = [], {}
    for origin, now in rows.groupby("cutoff"):
        known = [r for r in done if r["ds"] <= origin - delay and r["ds"] not in excluded]
        for r in known:
            by_then = [other for other in known if other["ds"] <= r["ds"]]
            r["lent"] = plain_share(by_then, delay, r["h"]) * r["level"]
        fitted = [r for r in known if np.isfinite(r["slow"])]
        x = np.array([[*r["x"], min(abs(r["e"]) / r["slow"], 5)] for r in fitted]).reshape(-1, 6)
        cells = max(len({(r["unique_id"], r["h"]) for r in fitted}), 1)
        xx = x.T / [r["h"] + delay for r in fitted] @ x / np.sqrt(cells)
        root = np.linalg.cholesky(xx[:5, :5] + 10 * np.eye(5))
        shares = nnls(root.T, np.linalg.solve(root, xx[:5, 5] + [2.5, 0, 2.5, 2.5, 2.5]))[0]
        today = now.reset_index().to_dict("records")
        for row in today:
            cell = row["unique_id"], row["h"]
            errors = [r["e"] for r in known if (r["unique_id"], r["h"]) == cell]
            own = [*(r for r in done if (r["unique_id"], r["h"]) == cell), row]
            weights = 0.98 ** np.arange(len(own))[::-1]
            row["level"] = np.average([abs(r["f"]) for r in own], weights=weights)
            lent, trust = (
                plain_share(known, delay, row["h"]) * row["level"],
                min(len(errors) / 4, 1),
            )
            lent *= plain_own_multiple(known, row, delay)
            slow = plain_scale(errors, 0.98)
            row["slow"] = trust * np.nan_to_num(slow) + (1 - trust) * lent if lent > 0 else slow
            apart = plain_scale([r["apart"] for r in own if np.isfinite(r["apart"])], 0.98)
            ratios = [1, lent / row["slow"], plain_scale(errors, 0.7) / row["slow"]]
            ratios += [abs(row["f"]) / row["level"], row["apart"] / apart]
            row["x"] = np.nan_to_num(np.minimum(ratios, 5), nan=1)
            row["raw"] = row["slow"] * max(shares @ row["x"], 0.05)
        for r in known:
            before = [other for other in known if other["ds"] <= r["cutoff"] - delay]
            same = [
                o for o in known if (o["unique_id"], o["cutoff"]) == (r["unique_id"], r["cutoff"])
            ]
            shorter = [other for other in same if other["h"] < r["h"]]
            lent = r["lent"] * plain_own_multiple(before, r, delay, shorter)
            r["ratio"] = r["e"] / (lent if np.isnan(r["size"]) else r["size"])
        known = [r for r in known if np.isfinite(r["ratio"])]
        targets = sorted({r["ds"] for r in known})[-memory:]
        held = [r for r in known if r["ds"] in targets]
        for row in today:
            series = [r for r in today if r["unique_id"] == row["unique_id"]]
            above = max(r["raw"] for r in series if r["h"] <= row["h"])
            row["size"] = (above + min(r["raw"] for r in series if r["h"] >= row["h"])) / 2
            if len(held) >= 10:
                found[row["index"]] = row["f"] + row["size"] * plain_multiples(held, delay, level)
        done += today
    return pd.DataFrame(found, ["low", "high"]).T


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "delay", "memory", "excluded"),
    [
        pytest.param("mean", 0, 500, [], marks=pytest.mark.slow),
        ("mean+hist", 1, 500, [14, 15]),
        pytest.param("auto", 2, 6, [], marks=pytest.mark.slow),
    ],
)
def test_intervals_equal_a_plain_loop(method, delay, memory, excluded, monkeypatch):
    monkeypatch.setattr(intervals, "MEMORY", memory)
    frame = synthetic_archive(3, 28, (1, 2, 3), seed=1, ragged=True)
    frame["b"] = frame["b"].fillna(frame["a"] + 0.1)  # absences have their own test
    options = {"delay": delay, "min_train": 0, "exclude": excluded}
    result = corrcomb.backtest(frame, method, level=80, **options)
    archive = result.run.archive
    forecasts = result.run.paths[method].forecast[in_order(archive, archive.has_forecast)]
    expected = plain_bounds(frame.assign(f=forecasts), delay, memory, excluded, 80)
    expected = expected.reindex(frame.index)[~frame["ds"].isin(excluded)].to_numpy()
    assert np.isfinite(expected).mean() > 0.6
    assert result.detail[["lo_80", "hi_80"]].to_numpy() == pytest.approx(expected, nan_ok=True)


def test_intervals_learn_from_first_releases_and_not_from_revisions():
    frame = synthetic_archive(2, 30, (1, 2))
    first = frame[["unique_id", "ds", "y"]].drop_duplicates().assign(as_of=lambda f: f["ds"])
    revised = pd.concat([first, first.assign(as_of=99, y=first["y"] + 30)])
    before, after = (
        corrcomb.backtest(frame.drop(columns="y"), "mean", level=80, outcomes=truth).detail
        for truth in (first, revised)
    )
    assert (after["actual"] > before["actual"]).all()
    assert after[["lo_80", "hi_80"]].equals(before[["lo_80", "hi_80"]])


def test_standard_normal_errors_give_half_widths_near_two():
    found = corrcomb.forecast(INPUTS / "steady_errors.csv", "auto", level=95)
    assert ((found["hi_95"] - found["lo_95"]) / 2).between(1.5, 2.3).all()


def test_they_narrow_with_the_horizon_only_where_the_level_falls():
    frame = synthetic_archive(4, 40, range(1, 7))
    detail = corrcomb.backtest(frame, "mean", level=80).detail.eval("width = hi_80 - lo_80")
    assert detail.groupby(["series", "origin"])["width"].diff().min() > -1e-9
    frame[["y", "a", "b", "c"]] = frame[["y", "a", "b", "c"]].mul(0.1 + (frame["ds"] % 2), axis=0)
    detail = corrcomb.backtest(frame, "mean", level=80).detail.eval("width = hi_80 - lo_80")
    by_level = detail.groupby(detail["period"] % 2)["width"].mean()
    assert by_level[1] > 3 * by_level[0]


def test_they_are_skewed_as_the_errors_are_and_a_new_series_borrows_them():
    errors = np.random.default_rng(0).exponential(size=(60, 20)) - 1
    frame = pd.DataFrame(100 + errors).rename_axis(index="ds", columns="unique_id").stack()
    frame = frame.rename("y").reset_index().assign(f=100.0)
    frame.loc[len(frame)] = [60, 99, np.nan, 1000.0]
    (row,) = corrcomb.forecast(frame, "mean", level=90).to_dict("records")
    assert (row["lo_90"], row["hi_90"]) == pytest.approx((990.5, 1020), abs=3)


def test_the_score_and_the_thirds_are_those_of_the_detail():
    result = corrcomb.backtest(synthetic_archive(1, 54, [1]), "mean", level=80)
    rows = result.detail.eval("width = hi_80 - lo_80").sort_values("width")
    outside = (rows["actual"] - rows["actual"].clip(rows["lo_80"], rows["hi_80"])).abs()
    assert result.scores.iloc[0, -5:-2].to_dict() == pytest.approx(
        {
            "interval_score_80": (0.1 * rows["width"] + outside).mean(),
            "narrow_coverage_80": (outside[:10] == 0).mean(),
            "wide_coverage_80": (outside[20:] == 0).mean(),
        }
    )


def coverage_with_heavy_tails(growth):
    errors = np.random.default_rng(0).standard_t(3, size=(150, 60))
    frame = pd.DataFrame(errors * growth ** np.arange(150)[:, None])
    frame = frame.rename_axis(index="ds", columns="unique_id").stack().rename("y").reset_index()
    scores = corrcomb.backtest(frame.assign(f=0.0), "mean", level=[80, 95]).scores
    return scores["coverage_80"].item(), scores["coverage_95"].item()


def test_coverage_holds_when_tails_are_heavy():
    assert coverage_with_heavy_tails(1) == pytest.approx((0.8, 0.95), abs=0.015)


@pytest.mark.parametrize(("growth", "documented"), [(1.04, 0.76), (0.96, 0.84)])
def test_a_known_limit_is_that_intervals_trail_a_steady_trend_in_scale(growth, documented):
    """Sizes are averages of the past. This holds the miss at what docs/method.md says."""
    assert coverage_with_heavy_tails(growth)[0] == pytest.approx(documented, abs=0.015)


@pytest.mark.slow
def test_overlapping_errors_do_not_count_as_independent():
    """At lag 12 with 25 known errors. 200 samples have a standard error of 0.03."""
    assert 0.72 < simulated(1, 12, 200, [25]).item() < 0.88


def test_a_floor_that_binds_is_named_in_the_result(cli):
    shown = cli("forecast --method auto --level 95", INPUTS / "growth.csv").out
    assert "stop at the floor of 0" in shown


def test_coverage_counts_the_intervals_that_forecast_would_have_given():
    frame = synthetic_archive(2, 30, (1, 2))
    inside = []
    for now in range(25, 30):
        then = frame[frame["cutoff"] <= now].assign(y=frame["y"].where(frame["ds"] <= now))
        issued = corrcomb.forecast(then, level=80).query(f"origin == {now}")
        actual = frame[frame["cutoff"] == now]["y"].to_numpy()
        inside += ((issued["lo_80"] <= actual) & (actual <= issued["hi_80"])).tolist()
    scores = corrcomb.backtest(frame, "auto", level=80, min_train=25).scores
    assert scores["coverage_80"].item() == pytest.approx(np.mean(inside))
    assert 0 < np.mean(inside) < 1


def test_a_short_history_gives_no_interval_and_a_note():
    panel = synthetic_panel(15)
    panel.loc[14, "actual"] = np.nan
    with pytest.warns(CorrcombWarning, match="too short for an interval at 95%"):
        row = corrcomb.forecast(panel, level=[80, 95]).iloc[0]
    assert (np.isfinite(row["lo_80"]), np.isnan(row["lo_95"])) == (True, True)


def test_the_columns_come_last(cli):
    assert list(cli("forecast --level 80 97.5 --format csv", EXAMPLE).csv)[-6:] == [
        *("lo_80", "hi_80", "lo_97.5", "hi_97.5", "stale", "superseded")
    ]
    assert list(cli("backtest --level 80 --detail --format csv", EXAMPLE).csv)[-3:] == [
        "lo_80",
        "hi_80",
        "scale",
    ]


def test_a_series_own_errors_count_before_its_level():
    """Air pressure and wind speed, both with errors of 2, after one window."""
    rng, (series, step) = np.random.default_rng(0), np.mgrid[:20, :24].reshape(2, -1)
    level = np.where(series < 10, 1010, 8) + rng.normal(size=len(step))
    values = level[:, None] + rng.normal(size=(len(step), 4)) * [2, 0.5, 0.5, 0.5]
    keys = {"unique_id": series, "cutoff": step // 12 * 12, "ds": step + 1}
    frame = pd.DataFrame(values, columns=["y", "a", "b", "c"]).assign(**keys)
    ahead = corrcomb.combine(frame, level=80).query("cutoff == 12")
    widths = (ahead["auto-hi-80"] - ahead["auto-lo-80"]).groupby(ahead["y"] > 500).median()
    assert widths.between(4, 10).all()
    assert 0.7 < ahead["y"].between(ahead["auto-lo-80"], ahead["auto-hi-80"]).mean() < 0.97


@pytest.mark.parametrize(("absent", "least", "most"), [("good", 4, 9), ("c", 0.9, 1.2)])
def test_they_widen_by_who_is_there(absent, least, most):
    rng, (series, month) = np.random.default_rng(0), np.mgrid[:200, :40].reshape(2, -1)
    y = 100 + 20 * rng.normal(size=len(month))
    forecasts = y[:, None] + rng.normal(size=(len(y), 3)) * [1, 10, 10]
    frame = pd.DataFrame(forecasts, columns=["good", "b", "c"])
    frame = frame.assign(y=y, unique_id=series, ds=month)
    frame.loc[month == 39, absent] = np.nan
    rows = corrcomb.combine(frame, level=80, lag=1)
    widths = (rows["auto-hi-80"] - rows["auto-lo-80"]).groupby(month).mean()
    inside = rows["y"].between(rows["auto-lo-80"], rows["auto-hi-80"])
    assert least < widths[39] / widths[38] < most
    assert inside[month == 39].mean() > 0.65
