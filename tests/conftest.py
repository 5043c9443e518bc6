import os
import threading
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import settings

from corrcomb.cli.main import run
from corrcomb.output.figures import style
from corrcomb.paper.config_file import load_config
from corrcomb.spf.source import Files

from support import ROOT, Outcome, Server

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=25)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CORRCOMB_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"Skips are forbidden: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def shared():
    folder = Path(os.environ.get("CORRCOMB_TEST_DATA", ROOT.parent / "shared"))
    if not (folder / "spf").is_dir():
        pytest.skip("the Fed's files may not be redistributed; see docs/development.md")
    return folder


@pytest.fixture(scope="session")
def reference(shared):
    return lambda name, **options: pd.read_csv(shared / "reference" / name, **options)


@pytest.fixture(scope="session")
def fed(shared):
    return Files(shared / "spf")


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
    """Runs a command in an empty folder. Strings are split at spaces; paths are kept whole."""
    monkeypatch.chdir(tmp_path)

    def call(*parts):
        words = [
            w for part in parts for w in (part.split() if isinstance(part, str) else [str(part)])
        ]
        return Outcome(run(words), *capsys.readouterr())

    return call


@pytest.fixture
def real(cli, shared):
    """`cli` on the Fed's files."""
    return lambda *parts: cli(*parts, "--offline --data-dir", shared / "spf")


@pytest.fixture
def no_drawing(monkeypatch):
    """Drawing is most of a command's time, and other tests cover it."""
    monkeypatch.setattr(style, "save", lambda name, *_: {f"{name}.png": b"", f"{name}.pdf": b""})
