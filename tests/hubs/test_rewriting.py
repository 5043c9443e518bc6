"""Writing a submission again loses nothing that the user has added, and says where files go."""

import pandas as pd
import pytest
from hubs.made_up_hub import DATES, ORIGIN, entry, task, write_hub

import corrcomb

FEW = DATES[:3]
MEAN = {"is_required": True, "output_type_id": {"required": None}, "value": {"type": "double"}}
NEWEST = f"{FEW[-1]}-my-mix"


@pytest.fixture
def hub(tmp_path):
    return write_hub(
        tmp_path / "hub", entry(task(FEW[:1])), entry(task(FEW[1:], types={"mean": MEAN}))
    )


@pytest.fixture
def combine(cli, hub):
    return lambda out, *flags, method="median": cli(
        ["combine", hub, "--quantiles", "--method", method, "--out", out, *flags]
    )


def read(path):
    if path.suffix == ".csv":
        return pd.read_csv(path, dtype={"location": str})
    return pd.read_parquet(path) if path.suffix == ".parquet" else pd.read_feather(path)


def add_means(path, count=4):
    frame = read(path)
    means = frame[frame["output_type_id"] == 0.5].head(count)
    means = means.assign(output_type="mean", output_type_id=float("nan"), value=7.25)
    both = pd.concat([means, frame], ignore_index=True)
    if path.suffix == ".csv":
        both.to_csv(path, index=False, na_rep="NA")
    else:
        both.to_parquet(path) if path.suffix == ".parquet" else both.to_feather(path)
    return both


@pytest.mark.sweep
@pytest.mark.parametrize("ending", ["csv", "parquet", "arrow"])
def test_added_rows_survive_and_the_quantiles_are_renewed(tmp_path, combine, ending):
    path, fresh = tmp_path / f"week.{ending}", tmp_path / f"fresh.{ending}"
    combine(path)
    before = add_means(path)
    done = combine(path, method="mean")
    combine(fresh, method="mean")
    after = read(path)
    pd.testing.assert_frame_equal(after[:4], before[:4])
    assert (
        after["value"][4:].tolist() == read(fresh)["value"].tolist() != before["value"][4:].tolist()
    )
    assert "Kept 4 rows" in done.message
    assert "also requires" not in done.message


def test_only_the_rounds_that_lack_a_required_type_are_called_incomplete(tmp_path, combine):
    out = tmp_path / "out"
    path = out / "my-mix" / f"{NEWEST}.csv"
    first = combine(out, "--name", "my-mix").message
    assert f"reject the files of 2 rounds ({FEW[1]} to {FEW[2]})" in first
    assert "my-mix.run.json records this run" in first
    add_means(path, 1)
    assert "for only some of its forecasts" in combine(out, "--name", "my-mix").message
    add_means(path)
    last = combine(out, "--name", "my-mix").message
    assert "Warning" not in last
    assert f"lacking only in the file of round {FEW[1]}" in last
    assert combine(out, "--name", "my-mix", "--check").status == 0


def test_added_rows_survive_in_the_hub_itself(hub, combine):
    combine(hub / "model-output")
    path = max(hub.glob("model-output/corrcomb-median/*"))
    before = add_means(path)
    assert combine(hub / "model-output").status == 0
    pd.testing.assert_frame_equal(read(path), before)


def test_places_that_a_run_leaves_out_stay_and_respelled_rows_are_not_doubled(tmp_path, combine):
    path = tmp_path / "week.csv"
    combine(path)
    before = pd.read_csv(path)
    before.to_csv(path, index=False)  # the place 01 becomes 1
    combine(path, "--where", "location=01")
    pd.testing.assert_frame_equal(pd.read_csv(path), before)


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda frame: frame.assign(remark="mine").to_csv(index=False), "not write: remark"),
        (lambda frame: frame.assign(**{ORIGIN: FEW[0]}).to_csv(index=False), "has 4 rows"),
        (lambda frame: frame.to_csv(index=False, sep=";"), "cannot be read"),
    ],
)
def test_a_file_whose_additions_cannot_be_kept_is_not_replaced(tmp_path, combine, spoil, cause):
    path = tmp_path / "week.csv"
    combine(path)
    path.write_text(spoil(add_means(path)))
    before = path.read_bytes()
    done = combine(path)
    assert done.status != 0
    assert cause in done.message
    assert path.read_bytes() == before


def test_last_weeks_quantiles_make_way_for_this_weeks(tmp_path, combine):
    path = tmp_path / "week.csv"
    combine(path)
    wanted = path.read_bytes()
    read(path).assign(**{ORIGIN: FEW[0]}).to_csv(path, index=False)
    combine(path)
    assert path.read_bytes() == wanted


def test_a_model_is_named_by_its_flag_or_by_its_file(tmp_path, combine):
    by_flag = combine(tmp_path / "week.csv", "--name", "my-mix").message
    by_file = combine(tmp_path / f"{NEWEST}.csv").message
    assert f"name it {NEWEST}.csv" in by_flag
    assert "metadata file my-mix.yml" in by_flag
    assert "metadata file my-mix.yml" in by_file
    assert "under that name" not in by_file
    assert f"Name it {NEWEST}.csv" in combine(tmp_path / f"{FEW[0]}-my-mix.csv").message


def test_python_keeps_added_rows_too(tmp_path, hub, recwarn):
    path = tmp_path / "week.csv"
    corrcomb.combine(hub, "median", quantiles=True, out=path, name="my-mix")
    before = add_means(path)
    corrcomb.combine(hub, "median", quantiles=True, out=path, name="my-mix")
    pd.testing.assert_frame_equal(read(path), before)
    assert any("Kept 4 rows" in str(one.message) for one in recwarn)
