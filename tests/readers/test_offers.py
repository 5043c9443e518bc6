"""Offers are ranked and say what they read. No question is a dead end, and none is needless."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from made_up_tables import FLAGS, QUARTERS, by_first_offer, right, rivals, save, score

from support import autoregression, workbook

MODELS = ["Lasso", "Forest", "Bridge", "Midas", "Boost"]


def unnamed(style, seed=0):
    """Five forecasts of `Data`, which stands in the middle."""
    rng = np.random.default_rng(seed)
    signal, surprise = autoregression(rng, 80, 0.7), 0.7 * rng.normal(size=80)
    y = signal + surprise
    centre, noise = {
        "shared surprises": (signal, 0.2),
        "independent errors": (y, 0.6),
        "yesterday's news": (0.6 * np.append(0, y[:-1]), 0.3),
    }[style]
    frame = pd.DataFrame({name: centre + noise * rng.normal(size=80) for name in MODELS})
    frame.insert(3, "Data", y)
    return frame.assign(quarter=QUARTERS[:80])


@pytest.mark.sweep
@pytest.mark.parametrize("style", ["shared surprises", "independent errors", "yesterday's news"])
def test_the_column_that_the_others_track_is_offered_first(style, cli):
    save(frame := unnamed(style))
    done, refusal = by_first_offer(cli, "own.csv")
    assert score(done) == right(frame["Data"] - frame[MODELS].mean(axis=1))
    assert "That reads 1 series, 1 horizon, 5 forecasters, 400 forecasts." in refusal.message


def test_columns_that_cannot_be_told_apart_get_a_draft(cli):
    """By chance, one such table in about fifty shows a sign of an outcome."""
    drafts = 0
    for seed in range(5):
        save(rivals(MODELS, seed).drop(columns="actual"))
        message = cli("backtest own.csv").message
        drafts += "Those roles are a guess" in message and "That reads" not in message
    assert drafts >= 4


def test_a_table_of_many_variables_gets_a_draft(cli):
    rng = np.random.default_rng(0)
    names = [first + second for first in "abcde" for second in "wxyz"]
    values = rng.normal(size=(60, 20)).cumsum(axis=0) * 10.0 ** (np.arange(20) // 4)
    save(pd.DataFrame(values, columns=names).round({"aw": 0}).assign(quarter=QUARTERS[:60]))
    assert "Those roles are a guess" in cli("backtest own.csv").message


@pytest.mark.sweep
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(("sheet", "heading"), [("Sales", "Qty"), ("Ledger", "Actual")])
def test_outcomes_on_another_sheet(order, sheet, heading, cli):
    frame = rivals(["Stat", "Consensus"]).rename(columns={"actual": heading})
    parts = {"Budgeted": frame.drop(columns=heading), sheet: frame[["date", heading]]}
    sheets = {name: [list(one), *one.to_numpy().tolist()] for name, one in parts.items()}
    Path("book.xlsx").write_bytes(workbook(dict(list(sheets.items())[::order])))
    expected = right(frame[heading] - frame[["Stat", "Consensus"]].mean(axis=1))
    assert score(by_first_offer(cli, "book.xlsx")[0]) == expected
    assert cli(f"inspect book.xlsx --outcomes-sheet {sheet} --save book.yaml").status == 0
    assert score(cli("backtest book.xlsx --layout book.yaml", FLAGS)) == expected


def test_the_only_sound_reading_runs_if_its_names_are_standard(cli):
    frame = rivals(["Forecast"]).assign(Freight=lambda f: 70 * f["Forecast"])
    save(frame)
    done = cli("backtest own.csv", FLAGS)
    assert score(done) == right(frame["actual"] - frame["Forecast"])
    assert "'Freight'" in done.message
    assert "told" not in cli("inspect own.csv").out
    for files in ("own.csv --out once.csv", "once.csv --out twice.csv"):
        assert cli("combine --method mean+hist", files).status == 0
    assert list(pd.read_csv("twice.csv")) == [*frame, "mean+hist"]

    save(frame.rename(columns={"Forecast": "Cases"}))
    assert cli("backtest own.csv").status == 2


def test_a_lone_forecast_of_a_high_is_no_bound(cli):
    frame = rivals(["forecast_high"]).assign(members=np.repeat([1, 3, 2], [7, 40, 13]))
    save(frame)
    done = cli("backtest own.csv --lag 1", FLAGS)
    assert score(done) == right(frame["actual"] - frame["forecast_high"])


@pytest.mark.parametrize("long", [True, False])
def test_one_poor_team_among_many_gets_a_warning(long, cli):
    teams = [f"team_{letter}" for letter in "abcde"]
    frame = rivals(teams).assign(team_e=0.0)
    save(frame.melt(["date", "actual"], var_name="model") if long else frame)
    done = cli("backtest own.csv", FLAGS)
    assert score(done) == right(frame["actual"] - frame[teams].mean(axis=1))
    assert "Warning: 'team_e' is typically 0" in done.message
    assert "--ignore team_e" in done.message


def test_inspect_saves_the_first_offer_as_a_draft(cli):
    save(frame := unnamed("shared surprises"))
    assert cli("inspect own.csv --save own.yaml").offers
    assert "is right if 'Data' is the outcome" in Path("own.yaml").read_text()
    done = cli("backtest own.csv --layout own.yaml", FLAGS)
    assert score(done) == right(frame["Data"] - frame[MODELS].mean(axis=1))


def test_a_saved_layout_offers_to_take_in_a_new_forecaster(cli):
    frame = rivals(["a", "b", "c"])
    save(frame.drop(columns="c"))
    assert cli("inspect own.csv --save own.yaml").status == 0
    assert cli("combine own.csv --layout own.yaml --out once.csv").status == 0
    save(pd.read_csv("once.csv").assign(c=frame["c"]), "once.csv")
    done, refusal = by_first_offer(cli, "once.csv --layout own.yaml")
    assert "auto" not in refusal.message
    assert score(done) == right(frame.eval("actual - (a + b + c) / 3"))


def test_a_new_forecaster_takes_its_horizons_from_the_saved_layout(cli):
    frame = rivals(["a_h1", "a_h2", "b_h1", "b_h2"])
    save(frame.drop(columns=["b_h1", "b_h2"]))
    assert cli("inspect own.csv --save own.yaml").status == 0
    save(frame)
    errors = [frame.eval(f"actual - (a_h{h} + b_h{h}) / 2") for h in (1, 2)]
    assert score(by_first_offer(cli, "own.csv --layout own.yaml")[0]) == right(errors)


def test_a_future_with_none_of_the_columns_is_refused(cli):
    save(rivals(["a"]))
    save(pd.DataFrame({"x": [1, 2], "z": [3, 4]}), "future.csv")
    assert "has none of the columns" in cli("forecast own.csv --future future.csv").message


@pytest.mark.parametrize("flags", ["--layout own.yaml --ignore slaes", "--shared-outcomes slaes"])
def test_a_name_that_matches_nothing_is_pointed_out(flags, cli):
    save(rivals(["sales", "finance"]))
    assert cli("inspect own.csv --save own.yaml").status == 0
    done = cli("backtest own.csv", FLAGS, flags)
    assert done.status == 0
    assert "slaes has no effect, as own.csv has no such name. Did you mean sales?" in done.message


def test_a_weighted_consensus_is_named_on_the_first_screen(cli):
    save(rivals(["a", "b"]).eval("Consensus = 0.6 * a + 0.4 * b"))
    screen = " ".join(cli("backtest own.csv --no-write").out.split())
    assert "'Consensus' is not needed, being a weighted average of" in screen
