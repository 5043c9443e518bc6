import hashlib
import html
import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

from corrcomb import InputError
from corrcomb.cli.main import run
from corrcomb.files import write_files
from corrcomb.output import earlier
from corrcomb.replication.paper import verdict

from support import ROOT, in_a_browser, pdflatex, rows_of, workbook


@pytest.fixture(scope="module")
def results(fed_file, tmp_path_factory):
    folder, data = tmp_path_factory.mktemp("results"), fed_file("Individual_UNEMP.xlsx").parent
    fed_file("meanLevel.xlsx")
    assert run(["replicate", "--offline", "--data-dir", str(data), "--out", str(folder)]) == 0
    return folder


@pytest.mark.slow
def test_the_verdict(results):
    cells = pd.read_csv(results / "verdict.csv")
    assert ",".join(cells) == "exhibit,cell,published,computed,status,counts_as"
    counts = {"table1": 52, "table2": 18, "table3": 396 + 36, "table4": 30, "text": 10}
    assert cells["exhibit"].value_counts().to_dict() == counts
    assert cells["status"].value_counts().to_dict() == {"match": 537, "known-difference": 5}
    inputs = cells[cells["counts_as"] == "input"]
    assert inputs["exhibit"].value_counts().to_dict() == {"table1": 24, "table2": 18}


@pytest.mark.slow
def test_the_printed_values_are_the_papers(results, reference):
    ours = pd.read_csv(results / "verdict.csv", index_col="cell")["published"]
    for row in reference("paper_table3.csv", dtype=str).fillna("none").to_dict("records"):
        for column in list(row)[2:-1]:
            assert ours[f"{row['variable']}/{row['period']}/{column}"] == row[column]
    for row in reference("paper_table4.csv", dtype=str).to_dict("records"):
        assert all(ours[f"{row['method']}/{name}"] == row[name] for name in list(row)[1:])


def test_a_known_difference_must_hit_the_right_value():
    def status(value):
        cells = verdict.compare({"grid": {("table3", "CPI/full/hist"): value}})
        return cells.set_index("cell")["status"]["CPI/full/hist"]

    assert [status(v) for v in (0.97581, 0.9765, 0.97)] == [
        "known-difference",
        "mismatch",
        "mismatch",
    ]


@pytest.mark.slow
def test_the_manifest_covers_every_file_and_holds_no_path(results, fed):
    text = (results / "manifest.json").read_text()
    manifest = json.loads(text)
    exhibits = {f"table{k}.{kind}" for k in range(1, 5) for kind in ("csv", "tex")}
    exhibits |= {f"figure{k}.{kind}" for k in range(1, 6) for kind in ("pdf", "png")}
    assert exhibits | {"report.html", "audit.png"} < set(manifest["outputs"])
    assert "meanLevel.xlsx" in manifest["inputs"]
    for folder, digests in ((results, manifest["outputs"]), (fed.folder, manifest["inputs"])):
        for name, digest in digests.items():
            assert hashlib.sha256((folder / name).read_bytes()).hexdigest() == digest
    assert (manifest["version"], manifest["config"]["last_survey"]["RGDP"]) == (1, "2025Q4")
    assert "/" not in text
    assert manifest["command"] == "corrcomb replicate"


@pytest.mark.slow
def test_a_second_run_gives_the_same_bytes(real, results, tmp_path, no_drawing):
    assert real("replicate").status == 0
    again = [path for path in (tmp_path / "results").iterdir() if path.suffix in (".csv", ".tex")]
    assert len(again) == 14
    assert all(path.read_bytes() == (results / path.name).read_bytes() for path in again)


@pytest.mark.slow
def test_the_latex_report_compiles(results):
    log = pdflatex(results, "report.tex")
    assert not re.search("Overfull|too large", log)


@pytest.mark.slow
def test_the_page_is_self_contained_and_leads_with_the_verdict(results):
    page = (results / "report.html").read_text()
    assert page.index("Replicated: 495 of 500") < page.index("Table 1.") < page.index("<img")
    assert {link[:1] for link in re.findall('(?:src|href)="([^"]*)', page)} == {"d", "#"}
    assert page.count("data:image/png") == 8


@pytest.mark.slow
def test_both_reports_put_the_tables_after_the_verdict_and_use_the_papers_words(results):
    page = html.unescape((results / "report.html").read_text())
    source = (results / "report.tex").read_text()
    assert re.findall(r"<h2[^>]*>(.*?)</h2>", page) == re.findall(r"\\section\*\{(.*)\}", source)
    for text in (re.sub(r"(?s)data:image[^\"]*|<style>.*?</style>", "", page), source):
        assert "The paper prints 2022Q4, and with that date 40 printed values miss" in text
        assert all(
            text.rindex(says[:10]) > text.index("passenger") for says, _ in verdict.departures()
        )
        assert not re.search(
            r"gfc|post-covid|mean\+|id-421|previous-error|; try| -(\{\})?-[a-z]", text
        )
        assert text.index("MSFE is the mean squared") < text.index("RMSFE is the root")
    assert page.count('<span class="mark">†') == source.count(r"\rlap{$^{\dagger}$}") == 4


def test_the_docs_list_the_same_departures():
    page = (ROOT / "docs" / "replication.md").read_text(encoding="utf-8")
    rows = "".join(f"| {says} | {rests_on} |\n" for says, rests_on in verdict.departures())
    assert f"|---|---|\n{rows}" in page


@pytest.mark.slow
def test_a_fresh_clone_stays_clean(real, results, tmp_path, no_drawing):
    (tmp_path / "results").mkdir()
    kept = [shutil.copy(path, tmp_path / "results") for path in ROOT.glob("results/table[1-4].*")]
    assert len(kept) == 8
    for command in ("replicate", "spf-table", "opt-table", "bates1969"):
        assert "Replaced" not in real(command).err
        for path in map(Path, kept):
            assert path.read_bytes() == (ROOT / "results" / path.name).read_bytes(), command


def test_only_the_last_digits_of_a_kept_table_are_overlooked(tmp_path):
    (tmp_path / "table3.csv").write_bytes(b"a,x\nu,0.30000000000000004\n")
    for new, kept in (
        (b"a,x\nu,0.3\n", True),
        (b"a,x\nu,0.3001\n", False),
        (b"a,x\nv,0.3\n", False),
    ):
        assert (earlier.settled(tmp_path, {"table3.csv": new})["table3.csv"] != new) == kept


@pytest.mark.slow
@pytest.mark.parametrize("with_manifest", [True, False])
def test_an_incomplete_run_leaves_a_complete_set_alone(
    cli, results, means, tmp_path, no_drawing, with_manifest
):
    shutil.copytree(results, tmp_path / "results")
    if not with_manifest:
        (tmp_path / "results" / "manifest.json").unlink()
    before = {path: path.read_bytes() for path in (tmp_path / "results").iterdir()}
    (tmp_path / "meanLevel.xlsx").write_bytes(workbook({k: v[:180] for k, v in means.items()}))
    done = cli("replicate --offline --data-dir .")
    assert "more complete set" in done.message
    assert all(path.read_bytes() == content for path, content in before.items())
    assert (tmp_path / "results" / "incomplete" / "table3.csv").exists()


@pytest.mark.slow
@pytest.mark.parametrize("width", [360, 1200])
def test_the_page_fits_a_browser(results, tmp_path, width):
    assert in_a_browser(results / "report.html", width, tmp_path) == (0, 8)


@pytest.fixture
def means(fed_file, paper):
    return rows_of(fed_file("meanLevel.xlsx"), *paper.variables)


@pytest.mark.slow
def test_one_altered_forecast_is_a_mismatch(cli, fed_file, means, tmp_path, no_drawing):
    next(row for row in means["UNEMP"] if row[:2] == [2005, 1])[4] += 0.5
    (tmp_path / "meanLevel.xlsx").write_bytes(workbook(means))
    (tmp_path / "Individual_UNEMP.xlsx").symlink_to(fed_file("Individual_UNEMP.xlsx"))
    done = cli("replicate --offline --data-dir . --format csv")
    wrong = [line for line in done.out.splitlines() if ",mismatch," in line]
    assert done.status == 1
    assert wrong
    assert all("UNEMP" in line for line in wrong)


@pytest.mark.slow
def test_a_missing_exhibit_does_not_stop_the_rest(cli, means, tmp_path, no_drawing):
    (tmp_path / "meanLevel.xlsx").write_bytes(workbook(means))
    done = cli("replicate --offline --data-dir .")
    assert (done.status, "Not built: Table 4" in done.out) == (3, True)
    assert sorted(path.name for path in tmp_path.glob("results/table*.csv"))[-1] == "table3.csv"


@pytest.mark.slow
def test_without_any_data_table_1_is_still_built(cli, tmp_path):
    assert cli("replicate --offline").status == 3
    assert "Incomplete" in (tmp_path / "results" / "report.html").read_text()
    assert "Output written" in pdflatex(tmp_path / "results", "report.tex")


@pytest.mark.slow
def test_a_demo_replication_is_labelled_and_kept_apart(cli, tmp_path, no_drawing):
    done = cli("replicate --demo")
    assert (done.status, "Replicated" in done.out) == (0, False)
    (folder,) = (tmp_path / "results").iterdir()
    for path in folder.iterdir():
        if path.suffix not in (".png", ".pdf") and path.stem != "table1":
            assert "synthetic" in path.read_text().lower(), path.name


@pytest.mark.parametrize(("step", "expected"), [("write_bytes", b"old"), ("replace", b"new")])
def test_an_interrupted_write_leaves_one_whole_set(tmp_path, monkeypatch, step, expected):
    paths = [tmp_path / name for name in "abc"]
    write_files(dict.fromkeys(paths, b"old"))
    original, calls = getattr(Path, step), []

    def interrupted(*arguments):
        calls.append(arguments)
        if len(calls) == 2:
            raise KeyboardInterrupt
        return original(*arguments)

    monkeypatch.setattr(Path, step, interrupted)
    with pytest.raises(KeyboardInterrupt):
        write_files(dict.fromkeys(paths, b"new"))
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [expected] * 3


def test_a_file_that_cannot_be_replaced_leaves_the_earlier_set_whole(tmp_path, monkeypatch):
    write_files({tmp_path / "a": b"old", tmp_path / "c": b"old"})
    original = Path.replace

    def locked(self, target):
        if target.name == "c":
            raise PermissionError(13, "Permission denied")
        return original(self, target)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(InputError, match="No file was changed"):
        write_files({tmp_path / name: b"new" for name in "abc"})
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == dict.fromkeys(
        "ac", b"old"
    )
