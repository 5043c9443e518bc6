"""`greedy` against the weights that AutoGluon's own ensemble finds on the same errors."""

import json
from pathlib import Path

import pytest

import corrcomb

from support import synthetic_archive

EXPECTED = json.loads((Path(__file__).parent / "expected.json").read_text())["weights"]


@pytest.mark.parametrize("seed", EXPECTED)
def test_greedy_has_autogluons_weights(seed):
    frame = synthetic_archive(4, 20, seed=int(seed), ragged=True)
    rows = corrcomb.combine(frame, "greedy").query("cutoff == 15")
    models = rows[["a", "b", "c"]]
    filled = models.apply(lambda own: own.fillna(models.median(axis=1)))
    assert len(rows) >= 6
    assert rows["greedy"].tolist() == pytest.approx((filled @ EXPECTED[seed]).tolist(), rel=1e-12)
