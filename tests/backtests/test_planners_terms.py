"""Scores by a family, and in money."""

import numpy as np
import pandas as pd
import pytest

import corrcomb

from support import INPUTS, synthetic_archive

TABLE = pd.read_excel(INPUTS / "demand.xlsx", engine="openpyxl")
ITEMS = TABLE.groupby("SKU")[["Family", "Unit Price"]].first()


def test_a_family_and_a_price_give_what_the_detail_adds_up_to():
    plain = corrcomb.backtest(TABLE, "auto", across="horizons")
    priced = corrcomb.backtest(TABLE, "auto", across="horizons", weight_by="Unit Price")
    pd.testing.assert_frame_equal(priced.detail.iloc[:, :-1], plain.detail.iloc[:, :-1])
    detail = plain.detail.join(ITEMS, on="series")
    for result, price in ((plain, 1), (priced, detail["Unit Price"])):
        missed, sold = (
            (detail[name].abs() * price).groupby(detail["Family"]).sum()
            for name in ("error", "actual")
        )
        found = result.by("Family").set_index("series")["wape"]
        assert found.to_dict() == pytest.approx((missed / sold).to_dict())
    own = priced.scores.loc["auto"]
    assert own["relative_rmse"] ** 2 == pytest.approx(own["relative_sse"])
    with pytest.raises(corrcomb.InputError, match="Family"):
        plain.by("Actual Units")


def test_the_dear_series_decides():
    frame, rng = synthetic_archive(series=2, origins=80, horizons=(1,)), np.random.default_rng(0)
    frame = frame[["unique_id", "ds", "cutoff", "y"]]
    first = frame["unique_id"] == frame["unique_id"].iloc[0]
    for name, good in (("a", first), ("b", ~first)):
        frame[name] = frame["y"] + np.where(good, 0.05, 1) * rng.normal(size=len(frame))
    for dear, best in ((first, "a"), (~first, "b")):
        priced = frame.assign(price=np.where(dear, 1000, 1))
        result = corrcomb.backtest(priced, "mean", weight_by="price", individuals=True)
        assert result.scores["relative_rmse"].idxmin() == best
        assert result.decision.ranking[-1].name not in (best, "auto", "mean")
