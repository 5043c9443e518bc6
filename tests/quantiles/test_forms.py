"""Quantiles are read, and given back, as each tool writes them."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from utilsforecast.losses import mqloss

import corrcomb

from support import INPUTS, synthetic_quantiles

LEVELS = (0.1, 0.5, 0.9)
LONG = synthetic_quantiles(levels=LEVELS)
ROW = ["unique_id", "cutoff", "ds", "y"]
HUB = [INPUTS / "hub.csv", "--outcomes", INPUTS / "hub_outcomes.csv"]


def wide(spellings):
    table = LONG.pivot(index=ROW, columns=["model", "quantile"], values="value")
    names = [spellings[LEVELS.index(level)].format(model) for model, level in table.columns]
    return table.set_axis(names, axis=1).reset_index()


def auto_of(table, **options):
    rows = corrcomb.combine(table, quantiles=True, **options).query("model == 'auto'")
    return rows.pivot(index=ROW, columns="quantile", values="value")


@pytest.mark.parametrize(
    "spellings",
    [
        ("{}-lo-80", "{}", "{}-hi-80"),
        ("{}-lo-80.0", "{}-median", "{}-hi-80.0"),
        ("{}_q0.100", "{}_q0.500", "{}_q0.900"),
        ("{}_p10", "{}_p50", "{}_p90"),
    ],
)
def test_columns_give_what_rows_give_in_their_own_spelling(spellings):
    found = corrcomb.combine(wide(spellings), quantiles=True)
    names = [one.format("auto") for one in spellings]
    assert list(found.columns[-3:]) == names
    np.testing.assert_allclose(found[names].dropna(), auto_of(LONG))


def test_a_point_forecast_joins_its_bounds_whatever_the_case():
    table = wide(("{} Lo 80", "{}", "{} Hi 80")).rename(columns={"a": "A"})
    found = corrcomb.combine(table, quantiles=True)
    np.testing.assert_allclose(found.iloc[:, -3:].dropna(), auto_of(LONG))


@pytest.mark.sweep
@pytest.mark.parametrize("quantiles", [True, False])
@pytest.mark.parametrize("spell", ["{:.1E}".format, "{:.0%}".format, lambda q: f"{100 * q:.0e}"])
def test_levels_are_read_however_they_are_spelled(spell, quantiles):
    spelled = LONG.assign(quantile=LONG["quantile"].map(spell))
    found, expected = (corrcomb.backtest(one, quantiles=quantiles) for one in (spelled, LONG))
    pd.testing.assert_frame_equal(found.scores, expected.scores)


def test_a_level_that_cannot_be_read_is_named():
    table = LONG.astype({"quantile": str})
    table.loc[0, "quantile"] = "about 0.1"
    with pytest.warns(corrcomb.CorrcombWarning, match="Skipped 1 row with no level"):
        corrcomb.backtest(table, "median", quantiles=True)


def test_levels_across_with_models_down_and_the_other_way_round():
    across = LONG.pivot(index=[*ROW, "model"], columns="quantile", values="value")
    across = across.rename(columns=str).assign(mean=across[0.5] + 1).reset_index()
    found = corrcomb.combine(across, quantiles=True).query("model == 'auto'")
    np.testing.assert_allclose(found[["0.1", "0.5", "0.9"]], auto_of(LONG))
    assert found["mean"].isna().all()
    down = LONG.pivot(index=[*ROW, "quantile"], columns="model", values="value").reset_index()
    found = corrcomb.combine(down, quantiles=True)["auto"].dropna()
    np.testing.assert_allclose(found, auto_of(LONG).to_numpy().ravel())


@pytest.mark.parametrize(("name", "shift"), [("team_LB", -15), ("wider", 0)])
def test_a_model_with_levels_of_its_own_is_no_bound_or_copy(name, shift):
    first = LONG[LONG["model"] == LONG["model"].iloc[0]]
    extra = first.assign(model=name, value=first["value"] + shift + 9 * (first["quantile"] - 0.5))
    table = pd.concat([LONG, extra])
    found = corrcomb.combine(table, "mean", quantiles=True).query("model == 'mean'")
    keys = [*ROW, "quantile"]
    expected = table.groupby(keys)["value"].mean()
    np.testing.assert_allclose(found.set_index(keys)["value"].sort_index(), expected)


def test_the_result_goes_into_mqloss():
    table = wide(("{}-lo-80", "{}", "{}-hi-80"))
    found = corrcomb.combine(table, quantiles=True).dropna().drop(columns="cutoff")
    loss = mqloss(found, {"auto": ["auto-lo-80", "auto", "auto-hi-80"]}, np.array(LEVELS))
    own = corrcomb.backtest(table, "auto", quantiles=True, min_train=0).scores.loc["auto", "wis"]
    assert 2 * loss["auto"].mean() == pytest.approx(own)


def test_bounds_that_state_no_level_raise_the_question(cli, tmp_path):
    table = wide(("{}_lower", "{}", "{}_upper"))
    with pytest.raises(corrcomb.InputError, match="bounds_level=80"):
        corrcomb.backtest(table, quantiles=True)
    table.to_csv(tmp_path / "own.csv", index=False)
    assert cli("inspect own.csv --quantiles --bounds-level 80 --save own.yaml").status == 0
    found = corrcomb.combine(table, quantiles=True, layout="own.yaml")
    np.testing.assert_allclose(found[["auto_lower", "auto", "auto_upper"]].dropna(), auto_of(LONG))
    points = corrcomb.backtest(table, layout="own.yaml").scores
    pd.testing.assert_frame_equal(points, corrcomb.backtest(table).scores)


@pytest.mark.slow
@pytest.mark.parametrize(
    "levels", [(0.05,), (0.01, 0.05), (0.1, 0.9), tuple(np.arange(1, 24) / 24)]
)
def test_any_set_of_levels_works(cli, tmp_path, levels, no_drawing):
    table = synthetic_quantiles(levels=levels)
    table.assign(y=table["y"].where(table["ds"] < 30)).to_csv(tmp_path / "own.csv", index=False)
    done = cli("backtest own.csv --quantiles --report --xlsx")
    assert done.status == 0
    assert len((done.out + done.err).splitlines()) <= 24
    found = cli("forecast own.csv --quantiles --format csv").csv
    assert found.filter(regex="^q0").notna().sum(axis=1).eq(len(levels)).all()
    assert cli("forecast own.csv --quantiles").status == 0


def test_crossed_missing_and_lone_levels_follow_the_stated_rules():
    table = synthetic_quantiles()
    crossed = table.assign(
        quantile=table["quantile"].mask(table["model"] == "a", 1 - table["quantile"]).round(3)
    )
    fewer = crossed.query("model != 'b' or quantile not in (0.25, 0.5)")
    point = table.query("model == 'c' and quantile == 0.5").assign(model="d")
    point["value"] += np.random.default_rng(0).normal(size=len(point))
    with pytest.warns(corrcomb.CorrcombWarning) as caught:
        found = auto_of(pd.concat([fewer, point], ignore_index=True))
    notes = " ".join(str(one.message) for one in caught)
    assert all(words in notes for words in ("Sorted", "Filled in", "no quantiles: d"))
    np.testing.assert_allclose(
        found, auto_of(table), rtol=1e-6
    )  # normal ones are filled in exactly


def test_polars_comes_back_as_polars():
    frame = pl.from_pandas(LONG).cast({"model": pl.Categorical, "quantile": pl.Float32})
    found = corrcomb.combine(frame, quantiles=True)
    assert found.schema["quantile"] == pl.Float32
    own = found.filter(pl.col("model") == "auto").sort([*ROW, "quantile"])["value"]
    np.testing.assert_allclose(own, auto_of(LONG).to_numpy().ravel())


@pytest.mark.parametrize("flags", ["--quantiles", "--level 80"])
def test_a_hubs_file_gets_one_more_model(cli, flags):
    old, new = pd.read_csv(HUB[0]), cli("combine", *HUB, flags, "--out -").csv
    pd.testing.assert_frame_equal(new[: len(old)], old)
    rows = new[len(old) :]
    assert (set(rows["model_id"]), set(rows["output_type"])) == ({"auto"}, {"quantile"})
    task = ["reference_date", "target", "horizon", "target_end_date", "location"]
    levels = rows.pivot(index=task, columns="output_type_id", values="value").dropna()
    assert list(levels) == [0.1, 0.5, 0.9]
    assert len(levels) > 5
    assert ((levels[0.1] < levels[0.5]) & (levels[0.5] < levels[0.9])).all()


def test_without_the_flag_one_line_mentions_them(cli):
    assert cli("backtest", *HUB).out.count("Add --quantiles") == 1
    assert "--quantiles" not in cli("backtest", INPUTS / "plain.csv").out
