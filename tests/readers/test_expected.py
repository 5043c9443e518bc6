"""Each row of an `expected.csv`: the right numbers, or at most three commands that all work."""

import re
import shlex

import pandas as pd
import pytest
from conftest import TEST_DATA

from support import INPUTS

MADE_UP, REAL, LARGER = INPUTS / "reading", TEST_DATA / "real-files", TEST_DATA / "inputs"
FLAGS = ["--method", "mean", "--min-train", "0", "--no-write", "--format", "csv"]


def cases(folder, skip=None):
    if not (folder / "expected.csv").exists():
        return [pytest.param(folder, None, id=folder.name)]
    rows = pd.read_csv(folder / "expected.csv").to_dict("records")
    rows = [row for row in rows if not (skip and (skip / row["arguments"].split()[0]).exists())]
    return [pytest.param(folder, row, id=row["arguments"]) for row in rows]


def is_right(done, row):
    scores, span = (
        done.csv.iloc[0],
        re.search(r"horizons? (-?\d+)(?: to (\d+))? from", done.message),
    )
    horizons = span and f"{span[1]}..{span[2] or span[1]}"
    same = scores["n"] == row["n"] and scores["msfe"] == pytest.approx(row["msfe"], rel=1e-6)
    return same and (pd.isna(row["horizons"]) or horizons == row["horizons"])


@pytest.mark.parametrize(
    ("folder", "row"), [*cases(MADE_UP), *cases(REAL), *cases(LARGER, skip=MADE_UP)]
)
@pytest.mark.slow
def test_read_rightly_or_with_commands_that_work(folder, row, cli, shared, monkeypatch, tmp_path):
    monkeypatch.chdir(folder if folder == MADE_UP else shared(folder.name))
    words = ["backtest", *shlex.split(row["arguments"]), *FLAGS]
    done = cli(words)
    if done.status:
        assert row["may_ask"] == "yes", done.err
        offered = [shlex.split(line)[1:] for line in done.offers]
        assert 1 <= len(offered) <= 3, done.err
        assert all(set(FLAGS) <= set(command) for command in offered)
        right = [command for command in offered if is_right(cli(command), row)]
        assert right, done.err
        words = right[0]
    else:
        assert is_right(done, row), done.err

    flags = [word for word in words[1:] if word != "--no-write"]
    del flags[flags.index("--method") : flags.index("--method") + 2]
    assert cli(["inspect", *flags, "--save", tmp_path / "layout.yaml"]).status == 0
    apart = words[words.index("--outcomes") :][:2] if "--outcomes" in words else []
    again = cli(["backtest", words[1], *apart, *FLAGS, "--layout", tmp_path / "layout.yaml"])
    assert is_right(again, row), again.err
    unconfirmed = r"Assumed: The (lag|delay) of \d+ in layout.yaml is not confirmed"
    assert "Assumed" not in re.sub(unconfirmed, "", again.message)
