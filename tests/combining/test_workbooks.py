"""`combine` loses nothing of a workbook."""

import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.chart import LineChart, Reference
from openpyxl.packaging.custom import StringProperty
from openpyxl.worksheet.table import Table
from plans import plan

import corrcomb
from corrcomb.combining.package import Package

from support import INPUTS, workbook

DEMAND = INPUTS / "demand.xlsx"


def values(sheet):
    return [list(row) for row in sheet.iter_rows(values_only=True)]


def test_formulas_their_results_and_charts_survive(cli, tmp_path):
    book = openpyxl.load_workbook(INPUTS / "wide_with_side_note.xlsx")
    other, chart = book.create_sheet("notes"), LineChart()
    other["A1"], book.active["L3"] = "=1+1", "=2+2"
    chart.add_data(Reference(book.active, min_col=2, min_row=1, max_row=9))
    other.add_chart(chart)
    book.save(tmp_path / "bare.xlsx")
    with zipfile.ZipFile(tmp_path / "bare.xlsx") as old, zipfile.ZipFile("own.xlsx", "w") as new:
        for name in old.namelist():  # as a spreadsheet program stores a result
            xml = old.read(name).replace(b"<v />", b"<v></v>").replace(b"<v/>", b"<v></v>")
            new.writestr(name, xml.replace(b"2+2</f><v>", b"2+2</f><v>4"))
    assert cli("combine own.xlsx --out new.xlsx").status == 0
    before, after = zipfile.ZipFile("own.xlsx"), zipfile.ZipFile("new.xlsx")
    changed = [name for name in before.namelist() if before.read(name) != after.read(name)]
    assert not [name for name in changed if "chart" in name or "sheet2" in name]
    assert openpyxl.load_workbook("new.xlsx").worksheets[0]["L3"].value == "=2+2"
    assert openpyxl.load_workbook("new.xlsx", data_only=True).worksheets[0]["L3"].value == 4


def test_new_columns_go_past_a_merge_beside_the_table(cli):
    path = INPUTS / "wide_with_side_note.xlsx"
    assert cli("combine", path, "--out new.xlsx").status == 0
    old, new = (openpyxl.load_workbook(one).active for one in (path, "new.xlsx"))
    assert new.merged_cells.ranges == old.merged_cells.ranges
    assert all(new[c.coordinate].value == c.value for row in old for c in row if c.value)
    written = pd.read_excel("new.xlsx", engine="openpyxl")["auto"].dropna()
    assert written.tolist() == pytest.approx(corrcomb.combine(path)["auto"].dropna().tolist())


def test_rows_that_would_run_into_a_note_go_to_a_new_sheet(cli):
    path = INPUTS / "long_with_merged_note.xlsx"
    result = cli("combine", path, "--out new.xlsx")
    assert "new sheet 'combined'" in " ".join(result.err.split())
    book = openpyxl.load_workbook("new.xlsx")
    assert values(book.worksheets[0]) == values(openpyxl.load_workbook(path).active)
    added = [row for row in values(book["combined"]) if "auto" in row]
    assert len(added) == 40
    assert not any(None in row for row in added[:-1])


def test_no_value_is_hidden_under_an_empty_merge(cli):
    book = openpyxl.load_workbook(INPUTS / "wide_with_side_note.xlsx")
    book.active["F3"] = None
    book.save("own.xlsx")
    assert cli("combine own.xlsx --out new.xlsx").status == 0
    assert openpyxl.load_workbook("new.xlsx").active["H1"].value == "auto"


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("obstacle", "cause"),
    [
        (lambda book: None, None),
        (lambda book: book.create_sheet().append([f"='{book.active.title}'!A123"]), "below"),
        (lambda book: book.active.merge_cells("A123:D123"), "below"),
        (lambda book: book.active.merge_cells("A2:A3"), "merged cells"),
    ],
    ids=["none", "a reference to the note", "a merged note", "a merge in the table"],
)
def test_a_sheet_is_extended_only_where_that_is_safe(cli, obstacle, cause):
    book = openpyxl.load_workbook(INPUTS / "long_with_merged_note.xlsx")
    sheet = book.active
    sheet.unmerge_cells("A123:D123")
    rows = sorted(values(sheet)[1:121], key=lambda row: row[0])
    for number, row in enumerate(rows, 2):
        for column, value in enumerate(row, 1):
            sheet.cell(number, column).value = value
    obstacle(book)
    book.save("own.xlsx")
    result = cli("combine own.xlsx --out new.xlsx")
    assert result.status == 0, result.err
    new = openpyxl.load_workbook("new.xlsx")
    if cause:
        assert cause in " ".join(result.err.split())
        assert values(new.worksheets[0]) == values(openpyxl.load_workbook("own.xlsx").active)
    else:
        assert new.sheetnames == book.sheetnames
        assert new.active["A163"].value == "Source: made up"


def test_an_open_document_gives_its_table_and_says_so(cli):
    result = cli("combine", INPUTS / "plan.ods", "--out new.xlsx")
    assert "values alone" in " ".join(result.err.split())
    assert pd.read_excel("new.xlsx", engine="openpyxl")["auto"].notna().any()


@pytest.mark.slow
def test_the_same_shape_has_the_tidy_tables_numbers(cli):
    tidy = corrcomb.combine(DEMAND, across="horizons").set_index(["SKU", "period", "horizon"])
    assert "--same-shape" in cli("combine", DEMAND, "--across horizons --out a.csv").err
    assert cli("combine", DEMAND, "--across horizons --same-shape --out b.xlsx").status == 0
    old, new = pd.read_excel(DEMAND, engine="openpyxl"), pd.read_excel("b.xlsx", engine="openpyxl")
    pd.testing.assert_frame_equal(new[old.columns], old)
    assert list(new.columns[len(old.columns) :]) == [f"auto Lag {h}" for h in (1, 2, 3)]
    by_text = {(sku, str(t)[:7], h): value for (sku, t, h), value in tidy["auto"].items()}
    for h in (1, 2, 3):
        keys = zip(new["SKU"], new["Month"].astype(str).str[:7], strict=True)
        expected = [by_text.get((*key, h), np.nan) for key in keys]
        np.testing.assert_allclose(new[f"auto Lag {h}"], expected)
        assert new[f"auto Lag {h}"].count() > 1000


def test_a_new_row_gets_a_formulas_value_and_not_the_formula():
    package = Package(workbook({"plan": [["month"], ["=DATE(2024,1,1)"]]}))
    sheet = package.sheet("plan")
    sheet.root.find(".//{*}f").getnext().text = "45292"
    sheet.copy(2, 0, 1)
    sheet.finish()
    cells = [row[0] for row in sheet.root.findall(".//{*}row")[1:]]
    assert [len(cell.findall("{*}f")) for cell in cells] == [1, 0]
    assert [cell.find("{*}v").text for cell in cells] == ["45292"] * 2


def rewritten(path, edit):
    """Change a workbook's parts as Excel would, where openpyxl cannot."""
    with zipfile.ZipFile(path) as old:
        parts = {name: old.read(name).decode() for name in old.namelist()}
    edit(parts)
    with zipfile.ZipFile(path, "w") as new:
        for name, text in parts.items():
            new.writestr(name, text)


def combined_with(cli, cells):
    plan(1).to_excel("plan.xlsx", index=False)
    cli("combine plan.xlsx --out result.xlsx")
    book = openpyxl.load_workbook("result.xlsx")
    for cell, value in cells.items():
        book.active[cell] = value
    book.save("result.xlsx")


def test_a_formula_over_our_cell_is_reported_and_leaves_the_calculation_chain(cli):
    def with_chain(parts):
        parts["xl/calcChain.xml"] = '<calcChain><c r="F31" i="1"/><c r="H40"/></calcChain>'
        relation = '<Relationship Id="c" Type="http://x/calcChain" Target="calcChain.xml"/>'
        kind = '<Override PartName="/xl/calcChain.xml" ContentType="x"/>'
        for name, entry in (
            ("xl/_rels/workbook.xml.rels", relation),
            ("[Content_Types].xml", kind),
        ):
            start, _, end = parts[name].rpartition("</")
            parts[name] = f"{start}{entry}</{end}"
        sheet = parts["xl/worksheets/sheet1.xml"]
        sheet = sheet.replace("<f>D31+2</f>", '<f t="shared" si="0" ref="F31:H40">D31+2</f>')
        parts["xl/worksheets/sheet1.xml"] = sheet.replace("<f>0</f>", '<f t="shared" si="0"/>')

    combined_with(cli, {"F31": "=D31+2", "H40": "=0"})
    rewritten("result.xlsx", with_chain)
    done = cli("combine result.xlsx --out again.xlsx")
    assert "Replaced 1 override typed by hand: auto for 2024-06 in F31 (a formula)" in done.message
    with zipfile.ZipFile("again.xlsx") as parts:
        assert not [n for n in parts.namelist() if b"calcChain" in n.encode() + parts.read(n)]
    sheet = openpyxl.load_workbook("again.xlsx").active
    assert sheet["F31"].value == pytest.approx(corrcomb.combine(plan(1))["auto"].iloc[-1])
    assert sheet["H40"].value == "=F40+2"


def test_a_mean_of_the_users_own_formulas_is_never_replaced(cli):
    frame = plan(1)
    means = frame[["planner", "stat"]].mean(axis=1)
    frame.assign(mean=[f"={value}" for value in means]).to_excel("plan.xlsx", index=False)

    def with_results(parts):
        name = "xl/worksheets/sheet1.xml"
        parts[name] = re.sub(r"<f>(.*?)</f><v ?(/>|>0?</v>)", r"<f>\1</f><v>\1</v>", parts[name])

    rewritten("plan.xlsx", with_results)
    assert "never replaced" in cli("combine plan.xlsx --method mean").message
    assert "Replaced 30 overrides" in cli("combine plan.xlsx --method mean --renew").message


def test_an_excel_table_gets_no_heading_that_differs_from_another_only_in_case(cli):
    plan(1).rename(columns={"stat": "Mean"}).to_excel("plan.xlsx", index=False)
    book = openpyxl.load_workbook("plan.xlsx")
    book.active.add_table(Table(displayName="Plan", ref="A1:E31"))
    book.save("plan.xlsx")
    assert "has 'Mean'" in cli("combine plan.xlsx --method mean --out new.xlsx").message
    new = openpyxl.load_workbook("new.xlsx")
    assert new.worksheets[0].tables["Plan"].column_names == values(book.active)[0]
    assert values(new["combined"])[0][-2:] == ["Mean", "mean"]


def test_the_record_replaces_the_last_one_and_keeps_the_users_own_properties(cli):
    combined_with(cli, {})
    book = openpyxl.load_workbook("result.xlsx")
    book.custom_doc_props.append(StringProperty(name="corrcomb owner", value="Kim"))
    book.save("result.xlsx")
    cli("combine result.xlsx --out again.xlsx")
    properties = openpyxl.load_workbook("again.xlsx").custom_doc_props
    assert sorted(properties.names) == sorted(book.custom_doc_props.names)
    assert max(len(one.value) for one in properties) == 255
