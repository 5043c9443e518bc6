"""One archive, in each layout and container, gives the same scores."""

import gzip
import io
import sys
import warnings

import numpy as np
import pandas as pd
import polars
import pyarrow
import pytest

import corrcomb
from corrcomb import InputError
from corrcomb.readers.building import grid
from corrcomb.readers.sources import files, sheets

from support import synthetic_archive

METHODS = ["mean", "mean+hist", "ols"]
WEEKS = pd.date_range("2023-01-07", periods=60, freq="7D")
COUNTED = synthetic_archive(ragged=True).round(3)
WIDE = COUNTED.assign(ds=WEEKS[COUNTED["ds"]], cutoff=WEEKS[COUNTED["cutoff"]])
WIDE["h"] = COUNTED["ds"] - COUNTED["cutoff"]
LONG = WIDE.melt(["unique_id", "ds", "cutoff", "h", "y"], var_name="model").dropna()
TRUTH = WIDE[["unique_id", "ds", "y"]].drop_duplicates()
NIXTLA = WIDE.drop(columns="h")


def scores(data, **options):
    return corrcomb.backtest(data, METHODS, **options).scores[["n", "msfe"]].to_numpy()


with warnings.catch_warnings(action="ignore", category=corrcomb.CorrcombWarning):
    EXPECTED = pytest.approx(scores(COUNTED), rel=1e-9)


def hub():
    names = {"unique_id": "location", "ds": "target_end_date", "cutoff": "reference_date"}
    points = LONG.drop(columns="y").rename(columns=names | {"h": "horizon", "model": "model_id"})
    points = points.assign(target="wk inc flu hosp", output_type="quantile", output_type_id="0.5")
    only_mean = points["model_id"] == "b"
    others = [
        points.assign(output_type_id="0.975", value=points["value"] + 9),
        points.assign(output_type="mean", output_type_id="", value=points["value"] + ~only_mean),
        points.assign(output_type="pmf", output_type_id="increase", target="change", value=0.2),
    ]
    truth = TRUTH.rename(columns=names | {"ds": "date", "y": "observation"})
    return pd.concat([points[~only_mean], *others]), {"outcomes": truth}


def bank():
    names = {"unique_id": "variable", "ds": "date", "cutoff": "vintage_date", "model": "source"}
    forecasts = LONG.drop(columns="y").rename(columns=names | {"h": "forecast_horizon"})
    truth = TRUTH.rename(columns=names | {"y": "value"})
    return forecasts.assign(frequency="W"), {"outcomes": truth.assign(vintage_date=truth["date"])}


def own_names():
    frame = LONG.set_axis(["shop", "for", "made", "ahead", "sold", "team", "guess"], axis=1)
    frame = frame.assign(region=frame["shop"] == "s0", shop=frame["shop"] == "s1")
    told = {"series": ["region", "shop"], "actual": "sold", "model": "team", "value": "guess"}
    return frame, told


LAYOUTS = {
    "nixtla": (NIXTLA.assign(**{"a-lo-80": NIXTLA["a"] - 1, "a-hi-80": NIXTLA["a"] + 2}), {}),
    "keys with no usual heading": (NIXTLA.rename(columns={"unique_id": "Shop", "cutoff": "k"}), {}),
    "long": (LONG, {}),
    "long with rows of outcomes": (
        pd.concat([LONG.drop(columns="y"), TRUTH.rename(columns={"y": "value"}).assign(model="y")]),
        {},
    ),
    "horizon and target": (WIDE.drop(columns="cutoff"), {}),
    "horizon and origin": (WIDE.drop(columns="ds"), {}),
    "outcomes apart": (NIXTLA.drop(columns="y"), {"outcomes": TRUTH}),
    "hub": hub(),
    "bank": bank(),
    "own names, by origin": (own_names()[0], own_names()[1] | {"period": "for", "origin": "made"}),
    "own names, by horizon": (
        own_names()[0],
        own_names()[1] | {"origin": "made", "horizon": "ahead", "ignore": "for"},
    ),
}


@pytest.mark.sweep
@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(layout, tmp_path):
    frame, options = LAYOUTS[layout]
    assert scores(frame, **options) == EXPECTED
    frame.sample(frac=1, random_state=0).to_csv(tmp_path / "own.csv", index=False)
    if "outcomes" in options:
        options["outcomes"].to_csv(tmp_path / "outcomes.csv")
        options = options | {"outcomes": tmp_path / "outcomes.csv"}
    assert scores(tmp_path / "own.csv", **options) == EXPECTED


def test_prophets_frame_with_cutoffs_at_noon():
    one = WIDE.query("unique_id == 's1'")
    days = {week: pd.Timestamp("2024-01-01") + pd.Timedelta(days=k) for k, week in enumerate(WEEKS)}
    frame = pd.DataFrame(
        {
            "ds": one["ds"].map(days),
            "yhat": one["a"],
            "yhat_lower": one["a"] - 20,
            "yhat_upper": one["a"] + 20,
            "y": one["y"],
            "cutoff": one["cutoff"].map(days) + pd.Timedelta(hours=12),
        }
    )
    assert scores(frame) == pytest.approx(scores(one[["ds", "cutoff", "y", "a"]]))


def test_tidy_with_individuals_leaves_out_their_mean(cli, tmp_path):
    (tmp_path / "spf.csv").write_text(cli("tidy --demo --var CPI --format csv").out)
    done = cli("backtest spf.csv --method mean+0.5 --format csv")
    consensus = corrcomb.backtest(corrcomb.load_spf("CPI", demo=True), "mean+0.5").scores
    assert done.csv["msfe"].item() == pytest.approx(consensus["msfe"].item())
    assert "12 forecasters" in done.err
    assert set(done.csv["data"]) == {"synthetic"}


CSV = NIXTLA.to_csv(index=False)
CONTAINERS = {
    "polars": lambda: polars.from_pandas(NIXTLA),
    "lazy polars": lambda: polars.from_pandas(NIXTLA).lazy(),
    "arrow": lambda: pyarrow.Table.from_pandas(NIXTLA),
    "indexed": lambda: NIXTLA.set_index(["unique_id", "ds"]),
    "categories": lambda: NIXTLA.astype({"unique_id": "category", "a": "Float64"}),
    "text file": lambda: io.StringIO(CSV),
    "gzipped file": lambda: io.BytesIO(gzip.compress(CSV.encode())),
    "parquet file": lambda: io.BytesIO(NIXTLA.to_parquet()),
}


@pytest.mark.parametrize("container", CONTAINERS)
def test_containers(container):
    assert scores(CONTAINERS[container]()) == EXPECTED


def test_files_and_standard_input_on_the_command_line(cli, tmp_path, monkeypatch):
    NIXTLA.to_parquet(tmp_path / "own.parquet")
    NIXTLA.to_csv(tmp_path / "own.csv.gz")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(CSV.encode())))
    for name in ("own.parquet", "own.csv.gz", "-"):
        table = cli("backtest --format csv --method", *METHODS, name).csv
        assert table[["n", "msfe"]].to_numpy() == EXPECTED


def test_without_pyarrow_parquet_names_the_extra_and_polars_still_works(monkeypatch):
    file, frame = io.BytesIO(NIXTLA.to_parquet()), polars.from_pandas(NIXTLA)

    def needs_pyarrow(self):
        raise ModuleNotFoundError("pyarrow")

    monkeypatch.setattr(polars.DataFrame, "to_pandas", needs_pyarrow)
    assert scores(frame) == EXPECTED
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match=r"corrcomb\[parquet\]"):
        corrcomb.backtest(file)


LINES = CSV.splitlines(keepends=True)
SAVED = {
    "plain": CSV,
    "title and footer": f"Sales\n\n{CSV}\nSource: us\n",
    "windows": "\ufeff" + CSV.replace("\n", "\r\n"),
    "decimal commas": CSV.replace(",", ";").replace(".", ","),
    "tabs": CSV.replace(",", "\t"),
    "errors further down": "".join(LINES[:99]) + "".join(LINES[99:]).replace(",,", ",#DIV/0!,"),
    "header again": "".join([*LINES[:200], LINES[0], "\n", *LINES[200:]]),
}


@pytest.mark.sweep
@pytest.mark.parametrize("form", SAVED)
def test_long_files_take_the_quick_path_to_the_same_result(form, monkeypatch):
    assert scores(io.StringIO(SAVED[form])) == EXPECTED
    monkeypatch.setattr(sheets, "_HEAD", 2000)
    monkeypatch.delattr(sheets, "_from_sheet")
    assert scores(io.StringIO(SAVED[form])) == EXPECTED


def test_the_quick_path_names_the_line_of_a_bad_cell(monkeypatch):
    monkeypatch.setattr(sheets, "_HEAD", 2000)
    text = "".join(["Title\n", *LINES[:200], "\n", LINES[200].rpartition(",")[0], ",soon\n"])
    with pytest.raises(InputError, match=r"line 203, field 7: expected a number.*'soon'"):
        corrcomb.backtest(io.StringIO(text))


@pytest.mark.parametrize(
    ("module", "limit"),
    [(files, "MOST_TABLE_BYTES"), (files, "MOST_ROWS"), (grid, "MOST_VALUES")],
)
def test_size_limits(module, limit, monkeypatch):
    monkeypatch.setattr(module, limit, 300)
    with pytest.raises(InputError, match="limit"):
        corrcomb.backtest(io.BytesIO(gzip.compress(CSV.encode())))


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (WIDE.drop(columns="cutoff").rename(columns={"h": "k"}), "'k' tells the rows apart"),
        (WIDE.drop(columns="ds").rename(columns={"cutoff": "date"}), "origin='date'"),
        (NIXTLA.assign(cutoff=NIXTLA["cutoff"].where(np.arange(len(NIXTLA)) != 7)), "row 7"),
    ],
)
def test_what_cannot_be_told_is_refused_by_name(frame, message):
    with pytest.raises(InputError, match=message):
        corrcomb.backtest(frame)
