import gc
import os
import re
import threading
from collections import Counter
from pathlib import Path

import pandas as pd
import public_archives
import pytest
from hypothesis import settings

from corrcomb.cli.main import run
from corrcomb.errors import DataUnavailableError
from corrcomb.output.figures import style
from corrcomb.readers.sources.books import Book
from corrcomb.replication.paper.config_file import load_config
from corrcomb.replication.spf.source import Files

from support import ROOT, Outcome, Server

TEST_DATA = Path(os.environ.get("CORRCOMB_TEST_DATA", ROOT.parent / "shared")).resolve()
FED_DATA = TEST_DATA / "spf"
if not FED_DATA.is_dir():
    FED_DATA = Path(os.environ.get("CORRCOMB_DATA_DIR", ROOT / "data")).resolve()

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=25)
settings.load_profile("seeded")


def pytest_configure():
    """The workers inherit this. They already fill the cores, so more threads would only spin."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Of a test that is marked `sweep`, every sixth case is quick, and the others are `slow`."""
    seen = Counter()
    for item in items:
        sweep = item.get_closest_marker("sweep")
        if sweep and not item.get_closest_marker("slow"):
            test = item.path, item.originalname
            if seen[test] % (sweep.args[0] if sweep.args else 6):
                item.add_marker("slow")
            seen[test] += 1


def pytest_collection_finish():
    """What has been imported stays, so the garbage collector need not go through it again."""
    gc.freeze()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CORRCOMB_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"Skips are forbidden: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def shared():
    """The path of a file that corrcomb does not ship. The test skips if it is absent."""

    def path(name):
        if not (TEST_DATA / name).exists():
            pytest.skip(f"{name or 'the test data'} is not at hand; see docs/development.md")
        return TEST_DATA / name

    return path


@pytest.fixture(scope="session")
def reference(shared):
    return lambda name, **options: pd.read_csv(shared(f"reference/{name}"), **options)


def skip_without(error):
    name = re.search(r"\S+\.xlsx", str(error))[0]
    pytest.skip(f"{name} is not in {FED_DATA.name}/; `corrcomb fetch --median --growth` gets it")


class FedFiles(Files):
    def _load(self, wanted):
        try:
            return super()._load(wanted)
        except DataUnavailableError as error:
            skip_without(error)


@pytest.fixture(scope="session", autouse=True)
def fed_sheets_parsed_once():
    """Many commands open the same large workbooks. Any other bytes are parsed afresh."""
    theirs = {path.read_bytes() for path in FED_DATA.glob("*.xlsx")}
    parse, parsed = Book.sheet, {}

    def sheet(book, name):
        content = getattr(book, "_content", None)
        if content not in theirs:
            return parse(book, name)
        key = hash(content), book.name, name
        if key not in parsed:
            parsed[key] = parse(book, name)
        return parsed[key]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Book, "sheet", sheet)
        yield


@pytest.fixture(scope="session")
def fed():
    """The Fed's files. A test skips when it asks for one that is absent."""
    return FedFiles(FED_DATA)


@pytest.fixture(scope="session")
def fed_file():
    def path(name):
        if not (FED_DATA / name).exists():
            skip_without(name)
        return FED_DATA / name

    return path


@pytest.fixture(scope="session")
def paper():
    return load_config("paper")


@pytest.fixture(scope="session", autouse=True)
def loopback():
    """Every download of every test goes to this server, never to the Fed."""
    with Server() as server, pytest.MonkeyPatch.context() as patch:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        for name, value in {
            "CORRCOMB_BASE_URL": server.url,
            "COLUMNS": "80",
            "no_proxy": "*",
        }.items():
            patch.setenv(name, value)
        for name in ("CORRCOMB_DATA_DIR", "FORCE_COLOR"):
            patch.delenv(name, raising=False)
        yield server
        server.closing.set()
        server.shutdown()


@pytest.fixture
def server(loopback):
    loopback.reset()
    yield loopback
    loopback.reset()


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command in an empty folder. Strings are split at spaces; paths and lists are not."""
    monkeypatch.chdir(tmp_path)

    def split(part):
        if isinstance(part, str):
            return part.split()
        return list(map(str, part)) if isinstance(part, list) else [str(part)]

    def call(*parts):
        words = [word for part in parts for word in split(part)]
        return Outcome(run(words), *capsys.readouterr())

    return call


@pytest.fixture
def real(cli):
    """`cli` on the Fed's files."""

    def call(*parts):
        done = cli(*parts, "--offline --data-dir", FED_DATA)
        if done.status == 3:
            skip_without(done.err)
        return done

    return call


@pytest.fixture
def no_drawing(monkeypatch):
    """Drawing is most of a command's time, and other tests cover it."""
    monkeypatch.setattr(style, "save", lambda name, *_: {f"{name}.png": b"", f"{name}.pdf": b""})


@pytest.fixture(scope="session")
def public_archive(shared):
    """One of the public archives: its data, and the options that read it."""

    def load(name):
        shared("spf/meanLevel.xlsx" if name == "spf" else "")
        data, options = public_archives.archive(name, TEST_DATA)
        for path in (data, options.get("outcomes")):
            if isinstance(path, Path):
                shared(path.relative_to(TEST_DATA))
        return data, options

    return load
