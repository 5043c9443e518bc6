"""Whatever a table holds can be told, and a guess that makes no sense is not run."""

import shlex
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import corrcomb
from corrcomb import InputError
from corrcomb.cli import asking

from support import INPUTS

FLAGS = ["--method", "mean", "--min-train", "0", "--no-write", "--format", "csv"]


def plan(count=60, seed=0):
    rng = np.random.default_rng(seed)
    actual = 100 + 20 * rng.normal(size=count)
    weeks = pd.date_range("2021-01-04", periods=count, freq="7D")
    forecasts = {name: actual + rng.normal(size=count) for name in "ab"}
    return pd.DataFrame({"date": weeks, "actual": actual, **forecasts})


def plain_msfe(frame):
    return ((frame["actual"] - (frame["a"] + frame["b"]) / 2) ** 2).mean()


def msfe(frame, **options):
    return corrcomb.backtest(frame, "mean", min_train=0, **options).scores["msfe"].iloc[0]


def test_where_keeps_the_rows_that_match_every_column_and_any_of_its_values(cli, tmp_path):
    parts = {
        (area, case): plan(seed=k).assign(area=area, case=case)
        for k, (area, case) in enumerate((a, c) for a in "NSW" for c in ("base", "high"))
    }
    pd.concat(parts.values()).to_csv(path := tmp_path / "plan.csv", index=False)
    where = ["--where", "case=base", "--where", "area=N", "--where", "area=W"]
    done = cli(["backtest", str(path), *where, *FLAGS])
    wanted = pd.concat([parts["N", "base"], parts["W", "base"]])
    assert done.csv["msfe"][0] == pytest.approx(plain_msfe(wanted))
    refused = cli(["backtest", str(path), "--where", "case=bse", *FLAGS])
    assert refused.status
    assert "base" in refused.message


def test_a_saved_layout_keeps_where(tmp_path, cli):
    frame = pd.concat([plan().assign(case="base"), plan(seed=1).assign(case="high")])
    frame.to_csv(path := tmp_path / "plan.csv", index=False)
    cli(["inspect", str(path), "--where", "case=high", "--save", str(tmp_path / "plan.yaml")])
    assert msfe(path, layout=tmp_path / "plan.yaml") == pytest.approx(plain_msfe(plan(seed=1)))


def test_a_period_is_told_in_parts_under_any_headings():
    frame = plan()
    weeks = frame.pop("date").dt.isocalendar()
    told = frame.assign(p=weeks["year"].astype(int), q=weeks["week"].astype(int))
    result = corrcomb.backtest(told[::-1], "mean+0.5", period=["p", "q"])
    assert result.scores.equals(corrcomb.backtest(plan(), "mean+0.5").scores)


def test_keys_may_have_other_names_among_the_outcomes():
    frame = pd.concat([plan().assign(shop="x"), plan(seed=1).assign(shop="y")], ignore_index=True)
    ledger = frame[["date", "shop", "actual"]].set_axis(["when", "outlet", "actual"], axis=1)
    found = msfe(
        frame.drop(columns="actual"), outcomes=ledger, series="shop=outlet", period="date=when"
    )
    assert found == pytest.approx(plain_msfe(frame))


def test_forecasts_of_the_next_row_are_asked_about_and_run_with_a_warning_once_told():
    frame = plan().assign(actual=lambda own: own["actual"].shift())
    with pytest.raises(InputError, match="fit the next period's outcome"):
        msfe(frame)
    result = corrcomb.backtest(frame, "mean", forecasters=["a", "b"])
    assert "fit the next period's outcome" in result.reading


@pytest.mark.parametrize("poor", [100.0, np.random.default_rng(5).normal(100, 20, 60)])
def test_a_constant_or_useless_forecast_is_still_a_forecast(poor):
    frame = plan().assign(a=poor, b=poor + 1)
    assert msfe(frame) == pytest.approx(plain_msfe(frame))


def test_a_row_number_is_never_offered_as_the_outcome(cli, tmp_path):
    frame = plan().rename(columns={"actual": "x1"}).assign(x0=range(60))
    frame.to_csv(path := tmp_path / "plan.csv", index=False)
    done = cli(["backtest", str(path), *FLAGS])
    assert done.offers
    assert not any("--actual x0" in offer for offer in done.offers)


@pytest.fixture
def senseless(tmp_path):
    frame = plan().assign(actual=np.random.default_rng(9).normal(5000, 10, 60))
    frame.to_csv(path := tmp_path / "plan.csv", index=False)
    return str(path)


def test_where_no_reading_passes_a_draft_shows_the_columns_and_one_command(cli, senseless):
    done = cli(["backtest", senseless, *FLAGS])
    assert done.status
    assert "2021-01-04, 2021-01-11" in done.err
    (command,) = done.offers
    assert "--actual actual" in command
    assert "--forecasters a b" in command
    assert "--period date" in command
    told = cli(shlex.split(command)[1:])
    assert told.status == 0
    assert "Warning: 'a' is typically" in told.message


def test_a_draft_is_saved_and_a_mistake_in_it_is_named_by_its_line(cli, senseless, tmp_path):
    layout = tmp_path / "plan.yaml"
    cli(["inspect", senseless, "--save", str(layout)])
    lines = layout.read_text().splitlines()
    assert any(line.startswith("# date: 2021-01-04") for line in lines)
    assert cli(["backtest", senseless, "--layout", str(layout), *FLAGS]).status == 0
    layout.write_text("\n".join([*lines, "lag: soon"]))
    done = cli(["backtest", senseless, "--layout", str(layout), *FLAGS])
    assert f"line {len(lines) + 1}" in done.message


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("every_third_period.csv --lag 2 --keep-gaps", "lag 2"),
        ("zeros_now_and_before.csv", "Use auto"),
        (
            "one_round_of_quantiles.csv --outcomes one_round_of_quantiles_outcomes.csv "
            "--quantiles --period target_year",
            "'forecast_year' is typically 2023",
        ),
    ],
)
def test_odd_small_files_are_read(arguments, said, cli, monkeypatch):
    monkeypatch.chdir(INPUTS / "reading")
    done = cli(["backtest", *arguments.split(), "--min-train", "0", "--no-write"])
    assert said in " ".join((done.out + done.err).split())
    assert "no earlier one is" not in done.message


@pytest.mark.slow
@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.sampled_from(["auto", "mean+hist", "greedy", "ols", "gls"]))
def test_a_ragged_table_with_gaps_works_or_is_refused_in_words(seed, method):
    rng = np.random.default_rng(seed)
    count = rng.integers(1, 120)
    frame = pd.DataFrame({"unique_id": rng.choice(list("xyz")[: rng.integers(1, 4)], count)})
    frame["cutoff"] = rng.integers(0, rng.integers(1, 40), count) * rng.integers(1, 4)
    frame["ds"] = frame["cutoff"] + rng.integers(1, rng.integers(2, 6), count)
    frame["y"] = np.round(5 * np.sin(frame["ds"])).clip(lower=rng.choice([-9, 0, 5]))
    for name in "abc"[: rng.integers(1, 4)]:
        frame[name] = (frame["y"] + rng.normal(size=count)).mask(rng.random(count) < rng.random())
    frame["y"] = frame["y"].mask(frame["ds"] % rng.integers(2, 30) == 0)
    frame = frame.drop(columns="cutoff") if rng.random() < 0.4 else frame
    frame = frame.drop_duplicates([key for key in ("unique_id", "cutoff", "ds") if key in frame])
    with suppress(InputError):
        assert len(corrcomb.combine(frame, method, level=80)) >= len(frame)
    with suppress(InputError):
        assert len(corrcomb.backtest(frame, method).scores)


def test_whole_numbers_under_an_origins_heading_are_forecasts_beside_dates():
    frame = plan().round({"a": 0, "b": 0}).rename(columns={"b": "survey"})
    assert msfe(frame) == pytest.approx(plain_msfe(plan().round({"a": 0, "b": 0})))


def test_a_counter_beside_dated_origins_is_not_the_period():
    frame = plan().rename(columns={"date": "origin"}).assign(t=range(60), horizon=1)
    assert msfe(frame) == pytest.approx(plain_msfe(frame))


def test_daily_outcomes_beside_a_weekly_plan_are_asked_about():
    frame = plan()
    days = frame.loc[frame.index.repeat(7), ["date", "actual"]]
    days = days.assign(date=pd.date_range("2021-01-04", periods=420), actual=days["actual"] / 7)
    with pytest.raises(InputError, match="their sum is far nearer"):
        msfe(frame.drop(columns="actual"), outcomes=days)
    found = msfe(frame.drop(columns="actual"), outcomes=days, aggregate="sum")
    assert found == pytest.approx(plain_msfe(frame))


def test_a_terminal_asks_for_the_four_roles_by_number(cli, senseless, monkeypatch):
    replies = iter(["", "9", "4", "1", "0", ""])  # there is no column 9, and no layout is wanted
    monkeypatch.setattr(asking, "can_ask", lambda files: True)
    monkeypatch.setattr(asking, "_reply", lambda prompt: next(replies))
    done = cli(["backtest", senseless, *FLAGS])
    assert done.status == 0, done.err
    assert "1 forecaster: b." in done.message
