"""`corrcomb combine` gives a file back in its own spelling."""

import datetime as dt
import gzip
import io
import json
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from openpyxl import load_workbook
from pyarrow import parquet

import corrcomb

from support import EXAMPLE, INPUTS, synthetic_archive, synthetic_quantiles, workbook


@pytest.fixture
def table():
    frame = synthetic_archive(series=2, origins=30, horizons=(1,)).round(2).drop(columns="cutoff")
    frame["unique_id"] = frame["unique_id"].map({"s0": "007", "s1": "=Köln; Süd"})
    frame["ds"] = pd.date_range("2020-01-31", periods=31, freq="ME")[frame["ds"]]
    return frame


@pytest.mark.sweep
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16"])
@pytest.mark.parametrize(("delimiter", "mark"), [(",", "."), (";", ","), ("\t", "."), (",", ",")])
def test_text_stays_byte_for_byte(cli, tmp_path, table, encoding, delimiter, mark):
    text = table.to_csv(sep=delimiter, decimal=mark, index=False, date_format="%d.%m.%Y")
    lines = ["Absatz für 2020", "", *text.splitlines(), "", "Quelle: Vertrieb"]
    (tmp_path / "in.csv").write_bytes("\r\n".join(lines).encode(encoding))
    assert cli("combine in.csv --out out.csv").status == 0
    found = (tmp_path / "out.csv").read_bytes().decode(encoding).split("\r\n")
    assert found[:2] + found[-2:] == lines[:2] + lines[-2:]
    assert all(
        new.startswith(old + delimiter) for old, new in zip(lines[2:-2], found[2:-2], strict=True)
    )
    read = pd.read_csv(io.StringIO("\n".join(found[2:-2])), sep=delimiter, decimal=mark)
    np.testing.assert_allclose(read["auto"], corrcomb.combine(table)["auto"], rtol=1e-12)


def test_short_rows_line_breaks_and_totals_keep_their_places(cli, tmp_path):
    frame = pd.read_csv(EXAMPLE).assign(comment=None)
    frame.loc[5, "comment"] = "two\nlines"
    text = frame.to_csv(index=False, lineterminator="\n").replace(",\n", "\n") + "Total,1,2,3,4,\n"
    (tmp_path / "in.csv.gz").write_bytes(gzip.compress(text.encode()))
    assert cli("combine in.csv.gz --out out.csv.gz").status == 0
    found = pd.read_csv(tmp_path / "out.csv.gz")
    assert found["comment"].dropna().to_dict() == {5: "two\nlines"}
    np.testing.assert_allclose(found["auto"], [*corrcomb.combine(EXAMPLE)["auto"], np.nan])


@pytest.mark.slow
def test_a_long_text_file_is_matched_row_by_row(cli, tmp_path):
    frame = synthetic_archive(series=40, origins=50).round(3).sample(frac=1, random_state=0)
    text = frame.to_csv(index=False, lineterminator="\n").splitlines(keepends=True)
    (tmp_path / "in.csv").write_text("".join(["Plans\n", *text[:5500], "\n", *text[5500:]]))
    assert (tmp_path / "in.csv").stat().st_size > 200_000
    cli("combine in.csv --method mean")
    (written,) = (tmp_path / "results").glob("*.csv")
    found = pd.read_csv(written, skiprows=1)
    np.testing.assert_allclose(found["mean"], frame[["a", "b", "c"]].mean(axis=1))


@pytest.mark.sweep
@pytest.mark.parametrize("ending", ["csv", "xlsx", "parquet"])
@pytest.mark.parametrize("to", ["csv", "xlsx", "parquet"])
@pytest.mark.parametrize("long", [False, True], ids=["wide", "long"])
def test_every_format_gives_every_other(cli, tmp_path, table, ending, to, long):
    table = table.replace("=Köln; Süd", "Köln")
    if long:
        table = table.melt(["unique_id", "ds", "y"], var_name="model", value_name="yhat")
    name = {"xlsx": "excel"}
    getattr(table, f"to_{name.get(ending, ending)}")(tmp_path / f"in.{ending}", index=False)
    done = cli(f"combine in.{ending} --out out.{to}")
    assert done.status == 0, done.err
    engine = {"engine": "openpyxl"} if to == "xlsx" else {}
    found = getattr(pd, f"read_{name.get(to, to)}")(tmp_path / f"out.{to}", **engine)
    found["ds"] = pd.to_datetime(found["ds"])
    pd.testing.assert_frame_equal(found, corrcomb.combine(table), check_dtype=False)


def test_a_workbook_keeps_its_other_sheets_its_dates_and_its_text(cli, tmp_path, table):
    long = table.melt(["unique_id", "ds", "y"], var_name="model", value_name="yhat")
    rows = [["Sales plan"], [], list(long), *long.to_numpy().tolist(), ["Source: sales"]]
    book = load_workbook(io.BytesIO(workbook({"About": [["=1+1"]], "Plan": rows})))
    for row in book["Plan"].iter_rows(min_row=4):
        row[0].data_type, row[1].number_format, row[4].number_format = "s", "mmm-yy", "0.0"
    book.save(tmp_path / "in.xlsx")
    assert cli("combine in.xlsx").status == 0
    book = load_workbook(tmp_path / "results" / "combine-in.xlsx")
    assert book["About"]["A1"].value == "=1+1"
    *_, (name, month, _, model, value), (source, *_) = book["Plan"].iter_rows()
    assert book.sheetnames == ["About", "Plan"]
    assert (name.value, name.data_type, model.value) == ("=Köln; Süd", "s", "auto")
    assert (month.value, month.number_format) == (dt.datetime(2022, 7, 31), "mmm-yy")
    assert value.value == pytest.approx(corrcomb.combine(table)["auto"].iloc[-1])
    assert (value.number_format, source.value) == ("0.0", "Source: sales")


def test_parquet_keeps_types_that_pandas_lacks(cli, tmp_path, table):
    arrow = pa.Table.from_pandas(table).replace_schema_metadata()
    arrow = arrow.set_column(1, "ds", arrow["ds"].cast(pa.date32()))
    arrow = arrow.set_column(2, "y", pa.array([Decimal(str(y)) for y in table["y"]]))
    parquet.write_table(arrow, tmp_path / "in.parquet")
    cli("combine in.parquet")
    found = parquet.read_table(tmp_path / "results" / "combine-in.parquet")
    assert found.drop_columns("auto").equals(arrow)
    np.testing.assert_allclose(found["auto"], corrcomb.combine(table)["auto"])


def test_the_future_is_the_file_that_comes_back(cli, tmp_path):
    frame = synthetic_archive(horizons=(1,)).round(2)
    frame[frame["cutoff"] < 39].to_csv(tmp_path / "past.csv", index=False)
    future = frame[frame["cutoff"] == 39].drop(columns=["y", "cutoff"])
    future.to_csv(tmp_path / "next.csv", index=False)
    found = cli("combine past.csv --future next.csv --out -").csv
    assert list(found) == [*future, "auto"]
    np.testing.assert_allclose(found["auto"], corrcomb.combine(frame)["auto"][future.index])


def test_dates_as_headings_give_a_tidy_table(cli):
    done = cli("combine", INPUTS / "transposed.csv", "--method mean --out -")
    assert "not a copy of yours, as the headings are dates" in done.message
    detail = corrcomb.backtest(INPUTS / "transposed.csv", "mean", min_train=0).detail
    np.testing.assert_allclose(done.csv.dropna()["mean"], detail["forecast"])


def test_an_input_is_never_replaced(cli, tmp_path):
    (tmp_path / "all").mkdir()
    (own := tmp_path / "all" / "in.csv").write_bytes(EXAMPLE.read_bytes())
    (tmp_path / "link.csv").symlink_to(own)
    for words in (
        "all/in.csv --out all/../all/in.csv",
        "link.csv --out all/in.csv",
        "all --out all",
    ):
        done = cli("combine", words)
        assert (done.status, "Choose another" in done.message) == (2, True)
    assert [path.read_bytes() for path in own.parent.iterdir()] == [EXAMPLE.read_bytes()]


def test_what_made_the_file_is_recorded(cli, tmp_path):
    cli("combine", EXAMPLE, "--level 80")
    record = json.loads((tmp_path / "results" / "combine-example-level-80.run.json").read_text())
    assert record["command"] == "corrcomb combine example.csv --level 80"
    assert list(record["inputs"]) == ["example.csv"]


def test_other_columns_keep_their_kind_from_text_to_parquet(cli):
    frame = pd.read_csv(EXAMPLE).assign(stock=7, price=2.5, code="007", note="")
    frame.loc[3, ["price", "note"]] = [None, "late"]
    frame.to_csv("own.csv", index=False)
    assert cli("combine own.csv --forecasters ar1 ar2 --out own.parquet").status == 0
    found = pd.read_parquet("own.parquet")
    for name in ("stock", "price", "code"):
        pd.testing.assert_series_equal(found[name], frame[name])
    assert found["note"].dropna().to_dict() == {3: "late"}


@pytest.mark.sweep
@pytest.mark.parametrize("out", ["out.tsv", "out.TSV.gz"])
@pytest.mark.parametrize("kind", ["commas", "semicolons", "xlsx"])
def test_a_tsv_file_gets_tabs(cli, kind, out):
    frame = pd.read_csv(EXAMPLE).assign(note='a, "b";\tc\nd')
    if kind == "xlsx":
        frame.to_excel(name := "in.xlsx", index=False)
    else:
        frame.to_csv(name := "in.csv", index=False, sep="," if kind == "commas" else ";")
    assert cli(f"combine {name} --out {out}").status == 0
    found = pd.read_csv(out, sep="\t")
    pd.testing.assert_frame_equal(found, frame.assign(auto=corrcomb.combine(EXAMPLE)["auto"]))


@pytest.mark.slow
@pytest.mark.parametrize("shape", [[], ["--same-shape"]])
def test_a_hubs_outcomes_are_never_replaced(cli, tmp_path, shape):
    frame = synthetic_quantiles(series=1, origins=8)
    start = pd.Timestamp("2024-01-06")
    rows = pd.DataFrame(
        {
            "reference_date": start + pd.to_timedelta(7 * frame["cutoff"], "D"),
            "target_end_date": start + pd.to_timedelta(7 * frame["ds"], "D"),
            "output_type": "quantile",
            "output_type_id": frame["quantile"],
            "value": frame["value"],
        }
    )
    for model, own in rows.groupby(frame["model"]):
        (folder := tmp_path / "hub" / "model-output" / f"team-{model}").mkdir(parents=True)
        for day, one in own.groupby("reference_date"):
            one.to_csv(folder / f"{day:%Y-%m-%d}-team-{model}.csv", index=False)
    outcomes = pd.DataFrame({"date": rows["target_end_date"], "observation": frame["y"]})
    outcomes.drop_duplicates().to_csv("x.csv", index=False)
    before = (tmp_path / "x.csv").read_bytes()
    command = ["combine", "hub/model-output", "--quantiles", "--outcomes", "x.csv", *shape, "--out"]
    assert cli([*command, "y.csv"]).status == 0
    done = cli([*command, "x.csv"])
    cause = "cannot be read as model output" if shape else "is an input"
    assert (done.status, cause in done.message) == (2, True)
    assert (tmp_path / "x.csv").read_bytes() == before


@pytest.mark.sweep
@pytest.mark.parametrize("ending", ["csv", "xlsx", "parquet"])
def test_python_writes_and_checks_what_the_command_does(cli, tmp_path, ending):
    cli("combine", EXAMPLE, f"--level 80 --out theirs.{ending}")
    assert corrcomb.combine(EXAMPLE, level=80, out=f"theirs.{ending}", check=True).empty
    moved = corrcomb.combine(EXAMPLE, level=80, round=1, out=f"theirs.{ending}", check=True)
    assert moved["column"].nunique() == 3
    returned = corrcomb.combine(pd.read_csv(EXAMPLE), level=80, out=f"ours.{ending}")
    pd.testing.assert_frame_equal(corrcomb.combine(f"ours.{ending}", level=80), returned)
    with pytest.raises(corrcomb.InputError, match="is an input"):
        corrcomb.combine(f"ours.{ending}", out=f"ours.{ending}")
    corrcomb.combine(EXAMPLE, out="folder", name="mine")
    assert {path.name for path in (tmp_path / "folder").iterdir()} == {"mine.csv", "mine.run.json"}


def test_a_future_that_lands_on_the_last_round_points_to_the_blank_outcome():
    past = synthetic_archive(series=1, origins=12, horizons=(1, 2))
    past.loc[past["ds"] >= 12, "y"] = np.nan
    future = pd.DataFrame({"unique_id": "s0", "ds": [13, 14], "a": 50.0, "b": 51.0, "c": 52.0})
    with pytest.raises(corrcomb.InputError, match="outcome is still blank"):
        corrcomb.combine(past, future=future)
    past.loc[past["ds"] == 12, "y"] = 50.0
    assert corrcomb.combine(past, future=future)["auto"].notna().all()
