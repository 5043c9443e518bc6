import gzip
import hashlib
import json
import socket
from functools import partial

import pytest

from corrcomb.replication.spf import download
from corrcomb.replication.spf.transfer import Limits

from support import HTML, survey_rows, workbook

OLD = workbook({"UNEMP": survey_rows(last=2020)})
NEW = workbook({"UNEMP": survey_rows(last=2021)})
PEOPLE = workbook({"UNEMP": survey_rows(first=2021, last=2021, ids=[1, 2])})


@pytest.fixture
def folder(tmp_path, server, monkeypatch):
    """A data folder with a good earlier file, and limits short enough to test."""
    monkeypatch.setattr(download, "Limits", partial(Limits, pause=0, silence=0.3, size=10**6))
    server.files = {"meanLevel.xlsx": NEW, "Individual_UNEMP.xlsx": PEOPLE}
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "meanLevel.xlsx").write_bytes(OLD)
    return tmp_path / "data"


def stall(handler):
    handler.answer(NEW[:500], Content_Length=len(NEW))
    handler.server.closing.wait(2)


FAILURES = {
    "is an HTML page": (1, lambda h: h.answer(HTML)),
    "the transfer was cut off": (3, lambda h: h.answer(NEW[:500], Content_Length=len(NEW))),
    "is cut off, damaged": (1, lambda h: h.answer(NEW[:500], Content_Length=None)),
    "no sheet for UNEMP": (1, lambda h: h.answer(workbook({"CPI": survey_rows("CPI")}))),
    "503": (3, lambda h: h.answer(b"", 503)),
    "404": (1, lambda h: h.answer(b"", 404)),
    "stalled": (3, stall),
    "timed out": (3, lambda h: h.server.closing.wait(2)),
    "larger than": (1, lambda h: h.answer(b"", Content_Length=10**10)),
    "than the limit": (1, lambda h: h.answer(bytes(2 * 10**6), Content_Length=None)),
    "the limit of 1 MB": (
        1,
        lambda h: h.answer(gzip.compress(bytes(10**7)), Content_Encoding="gzip"),
    ),
}


@pytest.mark.parametrize("cause", FAILURES)
def test_a_good_file_survives_a_failed_download(cli, server, folder, cause):
    attempts, answer = FAILURES[cause]
    server.scripts["meanLevel.xlsx"] = [answer] * 9
    done = cli("fetch --var UNEMP")
    assert done.status == 3
    assert cause in done.message
    assert sum("meanLevel" in path for path in server.requests) == attempts
    assert (folder / "meanLevel.xlsx").read_bytes() == OLD
    names = {path.name for path in folder.iterdir()}
    answers = cause != "timed out"  # or else it is not asked for the next file
    assert names == {"meanLevel.xlsx", *["Individual_UNEMP.xlsx", "downloads.json"] * answers}


def test_a_trickle_meets_the_deadline(cli, folder, monkeypatch):
    monkeypatch.setattr(download, "Limits", partial(Limits, total=-1))
    assert "timed out" in cli("fetch --var UNEMP").message
    assert (folder / "meanLevel.xlsx").read_bytes() == OLD


@pytest.mark.parametrize(
    "first",
    [
        lambda h: h.answer(b"", 503),
        lambda h: h.answer(b"", 302, Location="/moved/meanLevel.xlsx"),
        lambda h: h.answer(NEW[:500], Content_Length=len(NEW)),
    ],
    ids=["503", "redirect", "cut off"],
)
def test_a_download_recovers_keeps_the_old_file_and_is_recorded(cli, server, folder, first):
    server.scripts["meanLevel.xlsx"] = [first]
    assert cli("fetch --var unemp --format csv").csv["status"].tolist() == ["replaced", "new"]
    assert (folder / "meanLevel.xlsx").read_bytes() == NEW
    record = json.loads((folder / "downloads.json").read_text())
    entry = record["files"]["meanLevel.xlsx"]
    address = "/survey-of-professional-forecasters/historical-data/meanLevel.xlsx"
    assert (record["version"], entry["url"], entry["last_survey"]) == (
        1,
        server.url + address,
        "2021Q4",
    )
    assert entry["sha256"] == hashlib.sha256(NEW).hexdigest()
    assert entry["time"].endswith("+00:00")
    assert cli("fetch --var unemp --format csv").csv["status"].tolist() == ["unchanged"] * 2
    assert [path.read_bytes() for path in (folder / "previous").iterdir()] == [OLD]


def test_a_record_from_a_newer_release_is_left_alone(cli, folder):
    (folder / "downloads.json").write_text(record := '{"version": 2, "files": {}}')
    assert "newer corrcomb" in cli("fetch --var UNEMP").message
    assert (folder / "downloads.json").read_text() == record


def test_a_command_downloads_only_what_it_lacks(cli, server):
    server.files["meanLevel.xlsx"] = NEW
    assert cli("spf-table --var UNEMP --offline").status == 3
    assert server.requests == []
    assert [cli("spf-table --var UNEMP").status for _ in range(2)] == [0, 0]
    assert len(server.requests) == 1


def test_without_a_network_the_message_says_what_to_put_where(cli, monkeypatch, tmp_path):
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        monkeypatch.setenv("CORRCOMB_BASE_URL", f"http://127.0.0.1:{unheard.getsockname()[1]}")
        done = cli("spf-table")
    assert (done.status, done.out) == (3, "")
    for words in ("cannot be reached", "meanLevel.xlsx", "save it as data", "--demo"):
        assert words in done.message
    assert list(tmp_path.iterdir()) == []


def test_a_missing_ca_bundle_is_a_message(cli, server, monkeypatch, tmp_path):
    monkeypatch.setenv("CORRCOMB_BASE_URL", server.url.replace("http:", "https:"))
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tmp_path / "gone.pem"))
    done = cli("fetch --var UNEMP")
    assert (done.status, "CA bundle is missing" in done.message) == (3, True)
    assert "--offline" not in cli("fetch --help").out
