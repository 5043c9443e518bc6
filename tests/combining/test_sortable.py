"""What is added to a workbook belongs to its table, shows, and can be added again."""

import zipfile

import pytest
from openpyxl import Workbook, load_workbook

from support import INPUTS, synthetic_archive

CASES = INPUTS / "round-trip"


@pytest.fixture
def combined(cli, tmp_path):
    def run(path, *flags):
        out = tmp_path / f"{path.stem}+{path.suffix}"
        done = cli(["combine", path, "--out", out, *flags])
        assert done.status == 0, done.err
        return out

    return run


@pytest.fixture
def book(tmp_path):
    made = Workbook()
    frame = synthetic_archive(1, 30, (1,))[["ds", "y", "a", "b"]].assign(note="x")
    for row in [list(frame), *frame.to_numpy().tolist()]:
        made.active.append(row)
    for cell in made.active["D"][1:]:
        cell.number_format = "#,##0.0"
    return made


@pytest.mark.parametrize("name", ["wide_table", "long_table"])
def test_an_excel_table_takes_in_what_is_added_and_a_second_run_adds_nothing(name, combined):
    first = combined(CASES / f"{name}.xlsx", "--level", "80")
    sheets = [load_workbook(path).active for path in (first, combined(first, "--level", "80"))]
    for sheet in sheets:
        (table,) = sheet.tables.values()
        assert table.ref == table.autoFilter.ref == sheet.dimensions
        assert table.column_names == [cell.value for cell in sheet[1]]
    assert sheets[0].dimensions != load_workbook(CASES / f"{name}.xlsx").active.dimensions
    assert list(sheets[0].values) == list(sheets[1].values)


def test_a_filter_grows_and_new_cells_have_the_forecasts_format(book, combined, tmp_path):
    book.active.auto_filter.ref = "A1:E31"
    book.calculation = None
    book.save(tmp_path / "plan.xlsx")
    result = combined(tmp_path / "plan.xlsx")
    sheet = load_workbook(result).active
    assert sheet.auto_filter.ref == "A1:F31"
    assert sheet["F31"].number_format == "#,##0.0"
    workbook = zipfile.ZipFile(result).read("xl/workbook.xml").decode()
    assert "!$A$1:$F$31</definedName></definedNames><calcPr fullCalcOnLoad" in workbook


def test_a_filter_that_ends_short_of_the_new_columns_leads_to_a_new_sheet(book, combined, tmp_path):
    book.active.auto_filter.ref = "A1:D31"
    book.save(tmp_path / "plan.xlsx")
    result = load_workbook(combined(tmp_path / "plan.xlsx"))
    assert result.worksheets[0].dimensions == "A1:E31"
    assert result["combined"]["F1"].value == "auto"


def test_only_the_new_columns_come_out_of_hiding(combined):
    sheet = load_workbook(combined(CASES / "hidden_columns.xlsx", "--level", "80")).active
    assert [(run.min, run.max) for run in sheet.column_dimensions.values()] == [(8, 16384)]
    assert sheet["G1"].value == "auto-hi-80"


def test_cells_with_a_validation_stay_where_they_are(combined):
    result = load_workbook(combined(CASES / "notes_below.xlsx"))
    assert list(result["Data"].values) == list(
        load_workbook(CASES / "notes_below.xlsx").active.values
    )
    assert result["combined"].max_row == 121


def test_a_workbook_with_macros_stays_one(cli, tmp_path):
    cli(["combine", CASES / "macros.xlsm", "--out", tmp_path])
    assert (tmp_path / "combine-macros.xlsm").is_file()
    for name, out in (("macros.xlsm", "x.xlsx"), ("wide_table.xlsx", "x.xlsm")):
        assert "opens it only as" in cli(["combine", CASES / name, "--out", tmp_path / out]).message


def test_a_formula_over_the_new_rows_keeps_no_stale_result(combined):
    path = combined(CASES / "summary_formulas.xlsx")
    assert load_workbook(path)["Summary"]["B2"].value == "=COUNT(Data!D:D)"
    assert load_workbook(path, data_only=True)["Summary"]["B2"].value is None
