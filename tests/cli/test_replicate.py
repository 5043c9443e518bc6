import hashlib
import json
import os
import re
import subprocess
from pathlib import Path

import pandas as pd
import pytest

from corrcomb.cli.main import run
from corrcomb.files import write_files
from corrcomb.paper import verdict

from support import pdflatex, rows_of, tool, workbook


@pytest.fixture(scope="module")
def results(fed_file, tmp_path_factory):
    folder, data = tmp_path_factory.mktemp("results"), fed_file("Individual_UNEMP.xlsx").parent
    fed_file("meanLevel.xlsx")
    assert run(["replicate", "--offline", "--data-dir", str(data), "--out", str(folder)]) == 0
    return folder


def test_the_verdict(results):
    cells = pd.read_csv(results / "verdict.csv")
    assert ",".join(cells) == "exhibit,cell,published,computed,status"
    counts = {"table1": 52, "table2": 18, "table3": 396 + 36, "table4": 30, "text": 10}
    assert cells["exhibit"].value_counts().to_dict() == counts
    assert cells["status"].value_counts().to_dict() == {"match": 537, "known-difference": 5}


def test_the_printed_values_are_the_papers(results, reference):
    ours = pd.read_csv(results / "verdict.csv", index_col="cell")["published"]
    for row in reference("paper_table3.csv", dtype=str).fillna("none").to_dict("records"):
        for column in list(row)[2:-1]:
            assert ours[f"{row['variable']}/{row['period']}/{column}"] == row[column]


def test_a_known_difference_must_hit_the_right_value():
    def status(value):
        cells = verdict.compare({"grid": {("table3", "CPI/full/hist"): value}})
        return cells.set_index("cell")["status"]["CPI/full/hist"]

    assert [status(v) for v in (0.97581, 0.9765, 0.97)] == [
        "known-difference",
        "mismatch",
        "mismatch",
    ]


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


def test_a_second_run_gives_the_same_bytes(real, results, tmp_path, no_drawing):
    assert real("replicate").status == 0
    again = [path for path in (tmp_path / "results").iterdir() if path.suffix in (".csv", ".tex")]
    assert len(again) == 12
    assert all(path.read_bytes() == (results / path.name).read_bytes() for path in again)


def test_the_latex_report_compiles(results):
    log = pdflatex(results, "report.tex")
    assert not re.search("Overfull|too large", log)


def test_the_page_is_self_contained_and_leads_with_the_verdict(results):
    page = (results / "report.html").read_text()
    assert page.index("Replicated: 537") < page.index("Table 1.") < page.index("<img")
    assert {link[:1] for link in re.findall('(?:src|href)="([^"]*)', page)} == {"d", "#"}
    assert page.count("data:image/png") == 6


@pytest.mark.parametrize("width", [360, 1200])
def test_the_page_fits_a_browser(results, tmp_path, width):
    page = (results / "report.html").read_text().replace("&", "&amp;").replace('"', "&quot;")
    probe = (
        "const d = this.contentDocument, e = d.documentElement; document.body.textContent = "
        "[e.scrollWidth - e.clientWidth, [...d.images].filter(i => i.naturalWidth).length]"
    )
    (tmp_path / "frame.html").write_text(f'<iframe width={width} onload="{probe}" srcdoc="{page}">')
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking "
    flags += "disable-component-update disable-sync dump-dom"
    flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [tool("chromium", "google-chrome"), *(f"--{flag}" for flag in flags.split())]
    command += [f"--user-data-dir={tmp_path / 'profile'}", (tmp_path / "frame.html").as_uri()]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert "<body>0,6</body>" in done.stdout  # no sideways scrolling, and six figures


@pytest.fixture
def means(fed_file, paper):
    return rows_of(fed_file("meanLevel.xlsx"), *paper.variables)


def test_one_altered_forecast_is_a_mismatch(cli, fed_file, means, tmp_path, no_drawing):
    next(row for row in means["UNEMP"] if row[:2] == [2005, 1])[4] += 0.5
    (tmp_path / "meanLevel.xlsx").write_bytes(workbook(means))
    (tmp_path / "Individual_UNEMP.xlsx").symlink_to(fed_file("Individual_UNEMP.xlsx"))
    done = cli("replicate --offline --data-dir . --format csv")
    wrong = [line for line in done.out.splitlines() if line.endswith(",mismatch")]
    assert done.status == 1
    assert wrong
    assert all("UNEMP" in line for line in wrong)


def test_a_missing_exhibit_does_not_stop_the_rest(cli, means, tmp_path, no_drawing):
    (tmp_path / "meanLevel.xlsx").write_bytes(workbook(means))
    done = cli("replicate --offline --data-dir .")
    assert (done.status, "Not built: Table 4" in done.out) == (3, True)
    assert sorted(path.name for path in tmp_path.glob("results/table*.csv"))[-1] == "table3.csv"


def test_without_any_data_table_1_is_still_built(cli, tmp_path):
    assert cli("replicate --offline").status == 3
    assert "Incomplete" in (tmp_path / "results" / "report.html").read_text()
    assert "Output written" in pdflatex(tmp_path / "results", "report.tex")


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
