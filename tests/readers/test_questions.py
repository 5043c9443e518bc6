"""Tables that can be read in several ways. The command that fits must give the clean result."""

import shlex

import numpy as np
import pandas as pd
import pytest

import corrcomb
from corrcomb import InputError

from support import synthetic_archive

OPTIONS = "--method mean+0.5 --min-train 4 --format csv"
MONTHS = pd.period_range("2019-01", periods=60, freq="M").astype(str).to_numpy()


def clean_rounds():
    """One forecaster, whose errors grow over three horizons."""
    frame = synthetic_archive(series=1, origins=30)[["cutoff", "ds", "y", "a"]]
    frame["h"] = frame["ds"] - frame["cutoff"]
    frame["a"] = frame["y"] + (frame["a"] - frame["y"]) * frame["h"]
    return frame.assign(cutoff=MONTHS[frame["cutoff"]], ds=MONTHS[frame["ds"]]).round(3)


ROUNDS = clean_rounds()
CLEAN = ROUNDS.drop(columns="h")
NEXT = CLEAN[ROUNDS["h"] == 1].drop(columns="cutoff")
THIRD = CLEAN[ROUNDS["h"] == 3]
FORECASTS, TRUTH = CLEAN.drop(columns="y"), CLEAN[["ds", "y"]].drop_duplicates()


def triangle(rows, columns):
    return CLEAN.pivot(index=rows, columns=columns, values="a").reset_index(names="when")


def with_a_remark_among_the_rounds():
    outcomes = TRUTH.set_index("ds").T.assign(when="actual")
    return pd.concat([triangle("cutoff", "ds"), outcomes, outcomes.assign(when="budget")])


def a_column_per_horizon():
    wide = ROUNDS.pivot(index=["ds", "y"], columns="h", values="a")
    return wide.add_prefix("plan_lag").reset_index().rename(columns={"ds": "month"})


def unnamed_quantiles():
    return pd.concat(NEXT.assign(k=q, a=NEXT["a"] + 5 * (q - 0.5)) for q in (0.1, 0.5, 0.9))


def rows_of_outcomes():
    return NEXT.set_index("ds").T.set_axis(["sold", "plan"]).reset_index(names="line")


def long_with_unnamed_outcomes():
    return NEXT.rename(columns={"y": "sold", "a": "plan"}).melt("ds", var_name="source")


APART = "--outcomes truth.csv"
CASES = {
    "rounds down": (triangle("cutoff", "ds"), APART, "--across periods", CLEAN),
    "rounds across": (triangle("ds", "cutoff"), APART, "--across origins", CLEAN),
    "a remark among rounds": (with_a_remark_among_the_rounds(), "", "--ignore budget", CLEAN),
    "numbered headings": (a_column_per_horizon(), "", "--across horizons", CLEAN),
    "unnamed quantiles": (unnamed_quantiles(), "", "--quantile k", NEXT),
    "unnamed rows of outcomes": (rows_of_outcomes(), "", "--actual sold", NEXT),
    "long, with unnamed outcomes": (long_with_unnamed_outcomes(), "", "--actual sold", NEXT),
    "the date of a download": (FORECASTS, "--outcomes download.csv", "--ignore as_of", CLEAN),
    "a late release": (FORECASTS, "--outcomes late.csv", "--delay 3", CLEAN),
    "earlier dates": (THIRD.rename(columns={"cutoff": "x"}), "", "--origin x", THIRD),
    "a likely horizon": (
        THIRD.drop(columns="cutoff").assign(months_ahead=3),
        "",
        "--horizon months_ahead",
        THIRD,
    ),
    "a delay without origins": (NEXT, "--delay 2", "--lag 3", NEXT),
    "a lag beside horizons": (CLEAN, "--lag 1", "", CLEAN),
}


def score(cli, frame, flags=""):
    frame.to_csv("clean.csv", index=False)
    return cli("backtest clean.csv", OPTIONS, flags).csv[["n", "msfe"]].to_numpy()


@pytest.mark.sweep
@pytest.mark.parametrize(("table", "given", "fitting", "clean"), CASES.values(), ids=CASES)
def test_the_command_that_fits_gives_the_clean_result(table, given, fitting, clean, cli):
    TRUTH.to_csv("truth.csv", index=False)
    TRUTH.assign(as_of="2030-01").to_csv("download.csv", index=False)
    TRUTH.assign(as_of=MONTHS[4:36]).to_csv("late.csv", index=False)
    table.to_csv("own.csv", index=False)
    refusal = cli("backtest own.csv", OPTIONS, given)
    assert refusal.status == 2
    command = next(offer for offer in refusal.offers if fitting in offer)
    found = cli(shlex.split(command)[1:]).csv[["n", "msfe"]].to_numpy()
    timing = fitting if fitting.startswith(("--lag", "--delay")) else ""
    assert found == pytest.approx(score(cli, clean, timing))
    assert "later, and" not in refusal.err


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("table", "flags"),
    [
        (triangle("cutoff", "ds").rename(columns={"when": "vintage"}), APART),
        (triangle("ds", "cutoff").rename(columns={"when": "target"}), APART),
        (triangle("cutoff", "ds"), f"{APART} --origin when"),
        (triangle("ds", "cutoff"), f"{APART} --period when"),
        (a_column_per_horizon(), "--across horizons --period month"),
        (ROUNDS.rename(columns={"h": "horizon"}).assign(horizon=9), ""),
        (ROUNDS.assign(cutoff="2018-01"), "--horizon h"),
        (ROUNDS.drop(columns="ds").rename(columns={"cutoff": "issued"}), "--horizon h"),
    ],
)
def test_a_heading_or_a_flag_settles_which_dates_are_which(table, flags, cli):
    TRUTH.to_csv("truth.csv", index=False)
    assert score(cli, table, flags) == pytest.approx(score(cli, CLEAN))


def test_evenly_spaced_numbers_in_the_first_column_are_its_periods(cli):
    counted = NEXT.assign(ds=10 * np.arange(30) + 500).rename(columns={"ds": "tick"})
    assert score(cli, counted.drop(index=counted.index[9])[::-1]) == pytest.approx(
        score(cli, NEXT.drop(index=NEXT.index[9]))
    )


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (NEXT, {"across": "periods"}, "no heading .* is a date"),
        (NEXT, {"across": "horizons"}, "no heading .* has a number"),
        (NEXT, {"origin": "ds"}, "needs .* to say what is forecast"),
        (CLEAN.assign(ds=CLEAN["cutoff"]), {"delay": 0}, "would know its own outcome"),
        (FORECASTS, {"outcomes": pd.concat([TRUTH, TRUTH.assign(y=1)])}, "several outcomes"),
        (
            FORECASTS,
            {"outcomes": pd.concat([TRUTH, TRUTH.assign(y=1)]).assign(as_of=lambda f: f["ds"])},
            "vintage is given twice",
        ),
    ],
)
def test_what_cannot_be_meant_is_refused(table, options, message):
    with pytest.raises(InputError, match=message):
        corrcomb.backtest(table[::3], "mean", min_train=2, **options)


def test_an_offer_to_ignore_a_column_keeps_what_the_user_ignores(cli):
    FORECASTS.assign(b=FORECASTS["a"] + 1).to_csv("own.csv", index=False)
    TRUTH.assign(as_of="2030-01").to_csv("download.csv", index=False)
    (command,) = cli("backtest own.csv --outcomes download.csv --ignore b", OPTIONS).offers
    found = cli(shlex.split(command)[1:]).csv[["n", "msfe"]].to_numpy()
    assert found == pytest.approx(score(cli, CLEAN))
