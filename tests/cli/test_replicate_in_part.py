"""What `replicate` builds when only some of the Fed's files can be had."""

import json

import pytest

from support import survey_rows, workbook


@pytest.fixture
def serve(server, fed_file):
    def these(*names):
        server.files = {name: fed_file(name).read_bytes() for name in names}

    return these


def kinds_in(folder):
    """Table 1 needs no survey, so it is the same in a real run and a synthetic one."""
    tables = [path for path in folder.glob("*.csv") if path.name != "table1.csv"]
    return {"synthetic" if "synthetic" in path.read_text() else "real" for path in tables}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("served", "built", "lacking"),
    [
        ("meanLevel.xlsx", "table3.csv", "Table 4"),
        ("Individual_UNEMP.xlsx", "table4.csv", "Tables 2 and 3"),
    ],
)
def test_one_missing_file_costs_only_its_exhibits(
    cli, serve, tmp_path, no_drawing, served, built, lacking
):
    serve(served)
    done = cli("replicate --or-demo")
    assert done.status == 0
    assert done.out.startswith("Incomplete: ")
    assert f"Not built: {lacking}" in done.out
    assert (tmp_path / "results" / built).exists()
    assert kinds_in(tmp_path / "results") == {"real"}
    assert not (tmp_path / "results" / "replication-demo").exists()
    assert cli("replicate --no-write").status == 3


@pytest.mark.slow
def test_a_folder_never_holds_both_real_and_synthetic_results(cli, serve, tmp_path, no_drawing):
    folder = tmp_path / "results" / "mine"
    assert cli("replicate --demo --name mine").status == 0
    assert kinds_in(folder) == {"synthetic"}
    serve("meanLevel.xlsx")
    assert cli("replicate --or-demo --name mine").status == 0
    assert kinds_in(folder) == {"real"}
    listed = json.loads((folder / "manifest.json").read_text())["outputs"]
    assert {path.name for path in folder.iterdir()} == {*listed, "manifest.json"}
    assert "holds real results" in cli("replicate --demo --name mine").message
    assert kinds_in(folder) == {"real"}
    assert kinds_in(tmp_path / "results" / "mine-demo") == {"synthetic"}


def test_the_file_of_all_variables_stands_in_for_an_individual_file(cli, server, serve, fed_file):
    serve("meanLevel.xlsx")
    server.files["SPFmicrodata.xlsx"] = fed_file("Individual_UNEMP.xlsx").read_bytes()
    table = cli("opt-table --no-write --format csv").csv.set_index("method")
    assert round(table.loc["mean+0.5", "relative_msfe"], 4) == 0.5132


def test_fetch_takes_the_file_of_all_variables_if_an_individual_file_is_gone(cli, server, tmp_path):
    means = survey_rows()
    answers = [[*row[:2], k or "ID", *row[2:]] for k, row in enumerate(means)]
    server.files["meanLevel.xlsx"] = workbook({"UNEMP": means})
    assert cli("fetch --var UNEMP").status == 3
    server.files["SPFmicrodata.xlsx"] = workbook({"UNEMP": answers})
    done = cli("fetch --var UNEMP")
    assert done.status == 0
    assert "was downloaded instead" in done.message
    assert (tmp_path / "data" / "SPFmicrodata.xlsx").exists()
