"""Appending a round changes no earlier row of `auto`, whatever that round brings."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import corrcomb
from corrcomb.engine.combinations import stacking_limits

from support import EXAMPLE, synthetic_archive, synthetic_quantiles

LAST = 24
seeds = st.integers(0, 10**6)


def a_round_earlier(frame):
    earlier = frame[frame["cutoff"] < LAST].dropna(axis=1, how="all")
    return earlier.assign(y=earlier["y"].where(earlier["ds"] < LAST))


def new_series(frame):
    newest = frame[(frame["cutoff"] == LAST) & (frame["unique_id"] == "s0")]
    return pd.concat([frame, newest.assign(unique_id="new")], ignore_index=True)


def new_forecasters(frame, count):
    newest = frame["a"].where(frame["cutoff"] == LAST)
    return pd.concat(
        [frame, pd.DataFrame({f"n{k}": newest + k / 99 for k in range(count)})], axis=1
    )


CHANGES = {
    "a second series": new_series,
    "a forecaster": lambda frame: new_forecasters(frame, 1),
    "the 151st forecaster": lambda frame: new_forecasters(frame, 148),
    "a horizon": lambda frame: pd.concat(
        [frame, frame[-1:].assign(ds=LAST + 9, y=np.nan)], ignore_index=True
    ),
}


@pytest.mark.sweep
@pytest.mark.parametrize("change", CHANGES)
@settings(max_examples=4)
@given(seeds, st.sampled_from([(1,), (1, 2)]), st.sampled_from(["squared", "absolute"]))
def test_points_and_their_intervals_stay(change, seed, horizons, loss):
    later = CHANGES[change](synthetic_archive(1, LAST + 1, horizons, seed=seed))
    before, after = (
        corrcomb.combine(one, level=80, loss=loss, forecasters=one.columns[4:]).filter(like="auto")
        for one in (a_round_earlier(later), later)
    )
    assert before["auto-lo-80"].notna().any()
    pd.testing.assert_frame_equal(after.loc[before.index], before, rtol=1e-9)


def issued_quantiles(frame):
    rows = corrcomb.combine(frame, quantiles=True).query("model == 'auto'")
    return rows.set_index(["unique_id", "cutoff", "ds", "quantile"])["value"]


@pytest.mark.parametrize("most", [150, 3])
@settings(max_examples=4)
@given(seeds, st.sampled_from([(0.01, 0.99), (0.25,), (0.5,)]))
@pytest.mark.slow
def test_quantiles_stay_when_levels_and_models_are_added(most, seed, added):
    frame = synthetic_quantiles(2, LAST + 1, sorted({0.1, 0.4, 0.9, *added}), 0.6, seed)
    newest = frame["cutoff"] == LAST
    frame = frame[~frame["quantile"].isin(added) | (newest & (frame["model"] == "a"))]
    frame = pd.concat([frame, frame.query("cutoff == @LAST and model == 'b'").assign(model="d")])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stacking_limits, "MOST_FORECASTERS", most)
        before, after = issued_quantiles(a_round_earlier(frame)), issued_quantiles(frame)
    assert after[before.index].tolist() == pytest.approx(before.tolist(), rel=1e-9)


def test_a_layout_pins_the_training_and_the_step_between_origins(cli, tmp_path):
    frame = synthetic_archive(2, 60)
    frame = frame[(frame["cutoff"] % 2 == 0) | (frame["cutoff"] > 20)]
    frame[frame["cutoff"] <= 20].to_csv("early.csv", index=False)
    assert cli("inspect early.csv --save own.yaml").status == 0

    def moves(**options):
        before, after = (
            corrcomb.combine(one, ["auto", "ols+hist"], **options).iloc[:, -2:]
            for one in (frame[frame["cutoff"] <= 20], frame)
        )
        return [not np.allclose(before[m], after[m][before.index], equal_nan=True) for m in before]

    assert moves() == [True, True]
    assert moves(layout=tmp_path / "own.yaml") == [False, False]


@pytest.mark.parametrize("method", [None, "mean+hist"])
def test_a_pickled_fit_predicts_what_combine_gives(method):
    frame = synthetic_archive(3, 10, step=3)
    past = frame[frame["cutoff"] < 27].copy()
    future = frame[frame["cutoff"] == 27].drop(columns=["cutoff", "y"])
    expected = corrcomb.combine(past, method or "auto", future, level=80, window=6)
    fit = corrcomb.fit(past, method, window=6)
    past["y"] = 0
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(fit)).predict(future, 80), expected)


def test_a_fit_keeps_the_file_as_it_was(tmp_path):
    table = pd.read_csv(EXAMPLE)
    future = table[-1:].drop(columns="actual")
    table[:-1].to_csv(path := tmp_path / "past.csv", index=False)
    expected = corrcomb.combine(path, "gls", future=future)
    fits = [corrcomb.fit(one) for one in (path, io.BytesIO(path.read_bytes()))]
    path.unlink()
    for fit in fits:
        pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(fit)).predict(future), expected)
