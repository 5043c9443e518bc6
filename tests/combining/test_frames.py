"""`corrcomb.combine` gives the caller's own frame back."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from pandas.testing import assert_frame_equal

import corrcomb
from corrcomb import CorrcombWarning, InputError
from corrcomb.engine.methods import COMBINATIONS

from support import EXAMPLE, synthetic_archive

KEYS = ["unique_id", "cutoff", "ds"]
NEW = ["auto", "auto-lo-80", "auto-hi-80"]


@pytest.fixture
def table():
    """Shuffled, with whole-number ids in two columns, and rows that await their outcome."""
    frame = synthetic_archive(series=4, origins=36, horizons=(1, 2))
    frame.loc[frame["ds"] > 35, "y"] = np.nan
    ids = frame.pop("unique_id").str[1].astype("int32")
    frame.insert(0, "store", ids // 2)
    frame.insert(1, "item", pd.Categorical(np.array(["007", "7b"])[ids % 2]))
    return frame.astype({"a": "float32"}).sample(frac=1, random_state=0)


def long_form(table):
    return table.melt(["store", "item", "ds", "cutoff", "y"], var_name="model", value_name="yhat")


@pytest.mark.parametrize(
    "options", [{}, {"window": 14, "delay": 1, "signal": "revision", "exclude": ["20..21"]}]
)
@pytest.mark.slow
def test_past_rows_equal_the_backtest_and_open_rows_the_forecast(options):
    frame = synthetic_archive(series=3, origins=40, ragged=True).sample(frac=1, random_state=1)
    frame.loc[frame["ds"] > 36, "y"] = np.nan
    methods = [name for name in COMBINATIONS if name not in ("weights", "pool", "seasonal-naive")]
    methods += ["auto", "mean+0.5", "ols+hist", "best+guarded", "mean+reg", "median+each-hist"]
    options = {"min_train": 16, "level": 80, **options}
    ours = corrcomb.combine(frame, methods, **options).set_index(KEYS)
    for theirs in (
        corrcomb.backtest(frame, methods, **options).detail,
        corrcomb.forecast(frame, methods, **options),
    ):
        for method, rows in theirs.groupby("method"):
            keys = pd.MultiIndex.from_frame(rows[["series", "origin", "period"]])
            found = ours.loc[keys, [method, f"{method}-lo-80", f"{method}-hi-80"]]
            np.testing.assert_allclose(found, rows[["forecast", "lo_80", "hi_80"]], rtol=1e-9)


def test_no_row_knows_what_came_after_its_origin():
    frame = synthetic_archive(series=3, origins=40)
    then = frame[frame["cutoff"] <= 12].assign(y=frame["y"].where(frame["ds"] <= 12))
    early, late = (corrcomb.combine(one, level=80, min_train=5) for one in (then, frame))
    assert_frame_equal(early[NEW], late.loc[early.index, NEW])


@pytest.mark.parametrize("index", [None, ["store", "item", "ds"], ["ds"]])
def test_a_pandas_frame_keeps_its_rows_index_names_and_types(table, index):
    plain = corrcomb.combine(table, level=80)
    given = table.set_index(index) if index else table
    before, found = given.copy(), corrcomb.combine(given, level=80)
    assert_frame_equal(found.drop(columns=NEW), before, check_exact=True)
    assert_frame_equal(given, before)
    np.testing.assert_allclose(found[NEW], plain[NEW])
    assert "series" in found.attrs["reading"]


@pytest.mark.sweep
@pytest.mark.parametrize("shape", [lambda table: table, long_form], ids=["wide", "long"])
@pytest.mark.parametrize("kind", [pl.DataFrame, pl.LazyFrame, pa.table])
def test_other_libraries_get_their_own_kind(table, kind, shape):
    given = kind(pa.Table.from_pandas(shape(table), preserve_index=False))
    found = corrcomb.combine(given, level=80)
    assert type(found) is type(given)
    given, found = (
        pl.DataFrame(one.collect() if kind is pl.LazyFrame else one) for one in (given, found)
    )
    assert found[: len(given), given.columns].equals(given)
    assert not any(found[name].is_nan().any() for name in found.columns[4:] if name != "model")
    expected = corrcomb.combine(shape(table), level=80)
    np.testing.assert_allclose(found[:, -1].to_numpy(), expected.iloc[:, -1])


def test_arrows_kinds_of_text_are_kept(table):
    given = pl.from_pandas(long_form(table)).to_arrow()
    assert given["model"].type != pa.string()
    assert corrcomb.combine(given).schema == given.schema


def test_a_long_table_gets_the_methods_as_further_forecasters(table):
    long = long_form(table).astype({"model": "category"})
    long = long.assign(error=long["y"] - long["yhat"], unit="kg")
    found = corrcomb.combine(long, level=80)
    assert_frame_equal(found[: len(long)], long, check_categorical=False, check_index_type=False)
    assert found.index.is_unique
    added = found[len(long) :]
    assert added["error"].isna().all()
    assert (added["unit"] == "kg").all()
    keys = ["store", "item", "ds", "cutoff"]
    wide = corrcomb.combine(table, level=80).set_index(keys).sort_index()
    spread = added.pivot_table("yhat", keys, "model", observed=True)
    np.testing.assert_allclose(spread[NEW], wide[NEW])


def test_whole_numbers_in_a_long_table_do_not_round_the_methods(table):
    long = (
        long_form(table)
        .round()
        .astype({"yhat": int})
        .replace({"model": {"a": "1", "b": "2", "c": "3"}})
    )
    long = long.astype({"model": int}).set_index(["store", "item", "model"])
    found = corrcomb.combine(long, "mean")
    assert found.index.names == long.index.names
    means = found.xs("mean", level="model")["yhat"]
    assert means.sum() == pytest.approx(long["yhat"].sum() / 3, rel=1e-12)


@pytest.mark.parametrize("shape", ["wide", "long"])
def test_with_a_future_that_table_comes_back(table, shape):
    past, last = table[table["cutoff"] < 35], table[table["cutoff"] == 35]
    expected = corrcomb.combine(table).loc[last.index, "auto"]
    if shape == "long":
        past, last = long_form(past), long_form(last)
    future = last.drop(columns=["y", "cutoff"])
    found = corrcomb.combine(past, future=future)
    assert_frame_equal(found[: len(future)][future.columns], future, check_index_type=False)
    np.testing.assert_allclose(found.iloc[-len(expected) :, -1], expected)


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame])
def test_headings_that_are_horizons_give_a_tidy_table_and_say_so(table, kind):
    table = table.assign(ahead=table["ds"] - table["cutoff"], item=table["item"].astype(str))
    keys = ["store", "item", "ds"]
    plans = table.pivot_table("b", keys, "ahead").rename(columns="plan_h{}".format)
    plans = plans.join(table.groupby(keys)["y"].first()).reset_index()
    with pytest.warns(CorrcombWarning, match="The result is a new table"):
        found = corrcomb.combine(kind(plans.to_dict("list")), "mean+hist")
    assert isinstance(found, kind)
    found = found if kind is pd.DataFrame else found.to_pandas()
    own = corrcomb.combine(table.drop(columns=["a", "c", "ahead"]), "mean+hist")
    both = found.merge(
        own, left_on=["store", "item", "origin", "period"], right_on=[*keys[:2], "cutoff", "ds"]
    )
    assert len(both) == len(table)
    np.testing.assert_allclose(both["mean+hist_x"], both["mean+hist_y"])


def test_an_earlier_round_of_a_period_does_not_borrow_from_a_later_one():
    months, rng = pd.date_range("2015-01-01", periods=40, freq="MS"), np.random.default_rng(0)
    first = pd.DataFrame(
        {"origin": months[:-1] + pd.Timedelta(days=4), "month": months[1:].strftime("%Y-%m")}
    )
    first[["actual", "a", "b"]] = rng.normal(10, 1, (39, 3))
    second = first.assign(
        origin=first["origin"] + pd.Timedelta(days=15), a=first["a"] + 1, b=np.nan
    )
    found = corrcomb.combine(pd.concat([first, second], ignore_index=True), "mean")["mean"]
    assert found[:39].isna().all()
    np.testing.assert_allclose(found[39:], (second["a"] + first["b"]) / 2)


def test_a_name_that_is_taken_is_never_overwritten(table):
    with pytest.raises(InputError, match="already has a column called 'auto'"):
        corrcomb.combine(table.rename(columns={"b": "auto"}))
    with pytest.raises(InputError, match="already has a forecaster called 'mean'"):
        corrcomb.combine(long_form(table).replace({"b": "mean"}), "mean")


def test_an_empty_partition_gets_the_columns_too(table):
    assert_frame_equal(corrcomb.combine(table[:0], level=80), corrcomb.combine(table, level=80)[:0])


def test_a_file_comes_back_as_pandas_would_read_it():
    assert_frame_equal(corrcomb.combine(EXAMPLE), corrcomb.combine(pd.read_csv(EXAMPLE)))


def test_where_a_method_gives_no_forecast_it_is_left_empty_and_said():
    frame = synthetic_archive(series=2, origins=30, horizons=[1])
    frame = frame[(frame["unique_id"] == "s0") | (frame["cutoff"] > 27)]
    frame = frame.assign(y=frame["y"].where(frame["ds"] < 30))
    with pytest.warns(CorrcombWarning, match="ols is empty for 1 forecast"):
        found = corrcomb.combine(frame, ["mean", "ols"]).query("ds == 30")
    assert found["ols"].isna().tolist() == [False, True]
    with pytest.warns(CorrcombWarning, match="as ols gives no forecast there"):
        issued = corrcomb.forecast(frame, "ols")
    assert issued["forecast"].tolist() == pytest.approx(found["ols"].dropna().tolist())
    for call in (corrcomb.combine, corrcomb.forecast):
        with pytest.raises(InputError, match="ols gives no forecast"):
            call(frame[frame["unique_id"] == "s1"], "ols")


def test_a_long_frame_of_whole_numbers_takes_forecasts_that_are_not(table):
    whole = long_form(table).assign(yhat=lambda f: f["yhat"].round().astype("int64"))
    found = corrcomb.combine(whole, "mean")
    means = whole.groupby(["store", "item", "ds", "cutoff"], observed=True)["yhat"].mean()
    added = found[len(whole) :].set_index(["store", "item", "ds", "cutoff"])["yhat"]
    assert added.tolist() == pytest.approx(means[added.index].tolist())
