"""The first offer is the right one. Every table is made up."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from made_up_tables import FLAGS, QUARTERS, by_first_offer, right, save, score

import corrcomb
from corrcomb import InputError

from support import autoregression


def two_variables(level=2.0, seed=0):
    """Return forecasts and outcomes under the same headings."""
    rng = np.random.default_rng(seed)
    outcomes = pd.DataFrame(
        {"JOBS": 2 + autoregression(rng, 44, 0.7), "PAY": level + autoregression(rng, 44, 0.7)},
        index=pd.Index(QUARTERS[:44], name="Quarter"),
    )
    return outcomes + 0.3 * rng.normal(size=outcomes.shape), outcomes


@pytest.mark.parametrize("level", [2, 500])
def test_one_of_two_files_with_the_same_headings_is_offered_as_the_outcomes(level, cli):
    forecasts, outcomes = two_variables(level)
    forecasts.to_csv("a.csv")
    outcomes.to_csv("b.csv")
    done, refusal = by_first_offer(cli, "a.csv b.csv")
    assert score(done) == right((outcomes - forecasts)["JOBS"])
    assert re.match(r"corrcomb backtest a.csv --.*--outcomes b.csv", refusal.offers[0])
    assert re.match(r"corrcomb backtest b.csv --.*--outcomes a.csv", refusal.offers[1])


@pytest.mark.slow
def test_the_file_that_runs_further_holds_the_forecasts(cli):
    forecasts, outcomes = two_variables()
    forecasts[4:].to_csv("a.csv")
    outcomes[:-2].to_csv("b.csv")
    with pytest.raises(InputError, match=r"fit:\n +'a.csv' as the data, with outcomes='b.csv'"):
        corrcomb.backtest(["b.csv", "a.csv"])
    assert cli("inspect b.csv a.csv --save own.yaml").status == 2
    done = cli("backtest a.csv --outcomes b.csv --layout own.yaml", FLAGS)
    assert score(done) == right((outcomes - forecasts)["JOBS"][4:-2])


@pytest.mark.parametrize("shared", [0, 1], ids=["unrelated", "one outcome"])
def test_two_files_whose_own_columns_track_each_other_are_not_set_apart(shared, cli):
    for seed, name in enumerate(["north.csv", "south.csv"]):
        sales = two_variables(seed=0 if shared else seed)[1]["JOBS"]
        noise = np.random.default_rng(seed).normal(size=44)
        pd.DataFrame({"Sales": sales, "Staff": sales + 0.3 * noise}).to_csv(name)
    offers = cli("backtest north.csv south.csv").offers
    assert offers
    assert not any("--outcomes" in offer for offer in offers)


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("heading", "first"),
    [("Model{}", "forecasters"), ("method_{}", "forecasters"), ("f{}", "horizons")],
)
def test_rising_errors_yield_to_a_heading_that_names_forecasters(heading, first, cli):
    rng = np.random.default_rng(0)
    y = 10 + autoregression(rng, 60, 0.8)
    columns = {heading.format(k): y + 0.25 * k * rng.normal(size=60) for k in (1, 2, 3)}
    save(pd.DataFrame({"date": QUARTERS[:60], "actual": y, **columns}))
    refusal = cli("inspect own.csv --save own.yaml")
    assert f"--across {first}" in refusal.offers[0]
    assert len(refusal.offers) == 2
    assert ("horizon: 3" in Path("own.yaml").read_text()) == (first == "horizons")


def test_a_sheet_of_outcomes_is_not_blamed_for_lacking_forecasts(cli):
    forecasts, outcomes = two_variables()
    with pd.ExcelWriter("own.xlsx") as book:
        forecasts["JOBS"].rename("Staff").to_excel(book, sheet_name="Projections")
        outcomes["JOBS"].rename("Outturn").to_excel(book, sheet_name="Outturns")
    done, refusal = by_first_offer(cli, "own.xlsx")
    assert "If they are on another sheet, name it with --sheet." in refusal.message
    assert score(done) == right((outcomes - forecasts)["JOBS"])
