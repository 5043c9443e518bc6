"""Files as spreadsheets leave them give the clean file's numbers, or a message with the cause."""

import io

import numpy as np
import pandas as pd
import pytest

import corrcomb
from corrcomb import InputError

from support import synthetic_panel

COUNT = np.arange(48)
MONTHS = pd.date_range("2019", periods=48, freq="MS")
SERIALS = (MONTHS - pd.Timestamp("1899-12-30")).days
CLEAN = (100 + 10 * synthetic_panel(48, (0.6, 0.4))).round(2).set_axis(["actual", "a", "b"], axis=1)
DATED = CLEAN.assign(date=MONTHS)


def scores(table):
    text = table if isinstance(table, str) else table.to_csv(index=False)
    return corrcomb.backtest(io.StringIO(text), "mean+0.5").scores[["n", "msfe"]].to_numpy()


def hub(**spoiled):
    long = DATED.melt(["date", "actual"], var_name="model_id").assign(location="north")
    means = long.assign(output_type="mean", value=0.5, **spoiled)
    return pd.concat([long.assign(output_type="median"), means])


SAME = {
    "numbered weeks": CLEAN.assign(week=[f"Week {k + 1}" for k in COUNT]),
    "year and qtr": CLEAN.assign(Year=2000 + COUNT // 4, Qtr=COUNT % 4 + 1),
    "hours as day numbers": CLEAN.assign(date=(43831 + COUNT / 24).round(6)),
    "day numbers across": CLEAN.set_axis(SERIALS).T.to_csv(),
    "a number among remarks": DATED.assign(notes=["late", "", "2", "promotion"] * 12),
    "a moving average": DATED.assign(smooth=CLEAN["actual"].rolling(3).mean().round(2)),
    "a total under series": CLEAN.assign(date=MONTHS)
    .set_axis(["north"] * 48)
    .rename_axis("unique_id")
    .to_csv()
    + "Total,4800,4800,4800,\n",
    "a padded label in a hub": hub(location="north\u00a0"),
}
REFUSED = {
    "starts again": CLEAN.assign(week=(COUNT + 30) % 52 + 1),
    "whole number of periods": DATED.assign(horizon="10 days"),
    "origin=.prepared.": DATED.assign(prepared=MONTHS.shift(-3)),
    "computed from the outcome": DATED.assign(c=(CLEAN["actual"] + CLEAN["a"]) / 2),
}


@pytest.mark.parametrize("kind", SAME)
def test_the_same_numbers(kind):
    assert scores(SAME[kind]) == pytest.approx(scores(CLEAN))


@pytest.mark.parametrize("cause", REFUSED)
def test_refused_with_the_cause(cause):
    with pytest.raises(InputError, match=cause):
        scores(REFUSED[cause])


def test_a_moving_average_of_earlier_outcomes_is_a_forecaster():
    table = DATED.assign(smooth=CLEAN["actual"].rolling(3).mean().shift())
    assert "3 forecasters" in corrcomb.backtest(table, "mean").reading


def test_a_first_outcome_that_is_missing_is_not_taken_for_the_header():
    table = DATED.assign(actual=CLEAN["actual"].mask(COUNT == 0))
    assert scores(table.melt("date", var_name="type")) == pytest.approx(scores(table))


def test_a_hub_row_of_an_unknown_type_is_named():
    table = hub().reset_index(drop=True)
    table.loc[150, "output_type"] = "meen"
    assert "1 row of no known type" in corrcomb.backtest(table, "mean").reading


def test_a_series_that_starts_earlier_is_no_new_year():
    late = CLEAN.assign(week=COUNT + 5, unique_id="late")
    table = pd.concat([late, CLEAN.assign(week=COUNT + 1, unique_id="early")])
    assert scores(table) == pytest.approx(scores(CLEAN) * [2, 1])


def test_a_stray_null_byte_is_not_taken_for_utf_16(tmp_path):
    (tmp_path / "own.csv").write_text(DATED.to_csv().replace("\n", "\0\n", 1) + " ")
    with pytest.raises(InputError, match="neither text nor a workbook"):
        corrcomb.backtest(tmp_path / "own.csv")


def test_spaces_in_a_hubs_one_target_do_not_make_it_a_series():
    table = hub().drop(columns="actual").assign(target="flu cases").reset_index(drop=True)
    table.loc[0, "target"] = "flu\u00a0 cases"
    outcomes = DATED[["date", "actual"]].assign(location="north")
    found = corrcomb.backtest(table, "mean+0.5", outcomes=outcomes).scores[["n", "msfe"]]
    assert found.to_numpy() == pytest.approx(scores(CLEAN))


def test_letter_case_in_one_of_two_keys_makes_no_new_series():
    table = pd.concat([DATED.assign(shop=s, item=i) for s in ("east", "west") for i in "pq"])
    table = table.reset_index(drop=True).assign(actual=lambda f: f["actual"] + f.index // 48)
    slipped = table.assign(shop=table["shop"].mask(table.index == 5, "EAST"))
    assert scores(slipped) == pytest.approx(scores(table))
