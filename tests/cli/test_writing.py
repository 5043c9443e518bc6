"""Writing loses nothing, and only a failed check exits with 1."""

import os
import shutil
import stat
import subprocess
import sys
from pathlib import Path

import pytest

from corrcomb import InputError
from corrcomb.files import mark_as_input, separate_run, write_files

from support import EXAMPLE

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs links, modes and signals")


def corrcomb(folder, *words, before="", **streams):
    """Run the real program, after some lines of Python."""
    script = f"{before}\nfrom corrcomb.cli.main import main\nmain()"
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    return subprocess.run([sys.executable, "-c", script, *words], cwd=folder, text=True, **streams)


def test_an_input_is_refused_under_any_name_unless_it_is_renewed(tmp_path):
    data, link, other = (tmp_path / name for name in ("data.csv", "link.csv", "other.csv"))
    data.write_bytes(b"mine")
    link.symlink_to(data)
    with separate_run():
        mark_as_input(data)
        for path in (data, link, tmp_path / "absent" / ".." / "data.csv"):
            with pytest.raises(InputError, match="is an input"):
                write_files({other: b"new", path: b"new"})
        assert (data.read_bytes(), other.exists()) == (b"mine", False)
        write_files({data: b"renewed"}, renewing=[data])
    assert data.read_bytes() == b"renewed"


@pytest.mark.parametrize("linked", ["mine.csv", "mine.tex", "mine.run.json"])
def test_no_output_of_a_command_replaces_its_input(cli, tmp_path, linked):
    data = Path(shutil.copy(EXAMPLE, tmp_path))
    (tmp_path / linked).symlink_to(data)
    done = cli("fit example.csv --out . --name mine")
    assert (done.status, "is an input" in done.message) == (2, True)
    assert data.read_bytes() == EXAMPLE.read_bytes()


@pytest.mark.parametrize("mode", [0o600, 0o664, 0o444])
def test_a_replaced_file_keeps_its_permissions_and_its_link(tmp_path, mode):
    (tmp_path / "paper").mkdir()
    target, link = tmp_path / "paper" / "table.tex", tmp_path / "table.tex"
    link.symlink_to(target)
    write_files({link: b"old"})
    target.chmod(mode)
    write_files({link: b"new"})
    assert (link.is_symlink(), target.read_bytes()) == (True, b"new")
    assert stat.S_IMODE(target.stat().st_mode) == mode
    assert list(target.parent.iterdir()) == [target]


def test_a_named_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    write_files({tmp_path / "pipe": b"new"})
    assert (os.read(reader, 9), (tmp_path / "pipe").is_fifo()) == (b"new", True)
    os.close(reader)


@pytest.mark.slow
def test_sigterm_cleans_up_as_an_interrupt_does(tmp_path):
    (tmp_path / "table1.csv").write_text("old")
    before = (
        "import pathlib, signal\nwrite = pathlib.Path.write_bytes\n"
        "pathlib.Path.write_bytes = lambda *a: (write(*a), signal.raise_signal(signal.SIGTERM))"
    )
    done = corrcomb(tmp_path, "bates1969", "--out", ".", before=before)
    assert (done.returncode, "Traceback" in done.stderr) == (143, False)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"table1.csv": "old"}


_NO_ROOM = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"


@pytest.mark.slow
def test_a_full_disk_gives_a_message_and_changes_nothing(tmp_path):
    (tmp_path / "table1.csv").write_text("old")
    done = corrcomb(tmp_path, "bates1969", "--out", ".", before=_NO_ROOM)
    assert (done.returncode, "Free some space" in " ".join(done.stderr.split())) == (2, True)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"table1.csv": "old"}


@pytest.mark.slow
@pytest.mark.parametrize("option", ["--format=table", "--format=csv", "--help"])
@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_full_standard_output_gives_a_message(tmp_path, monkeypatch, option, unbuffered):
    monkeypatch.setenv("PYTHONUNBUFFERED", unbuffered)
    with (tmp_path / "printed").open("w") as full:
        done = corrcomb(tmp_path, "bates1969", "--no-write", option, before=_NO_ROOM, stdout=full)
    assert (done.returncode, done.stderr[:30]) == (2, "Error: Cannot write the output")
    assert "Traceback" not in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("form", ["table", "csv"])
def test_a_closed_pipe_is_no_failed_check(tmp_path, form):
    reader, writer = os.pipe()
    os.close(reader)
    done = corrcomb(tmp_path, "bates1969", "--format", form, stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, "")
    assert (tmp_path / "results" / "table1.csv").exists()


@pytest.mark.slow
def test_an_unexpected_failure_is_no_failed_check(tmp_path):
    before = "import corrcomb.cli.publishing as p; p.Output.publish = lambda *a, **k: 1 / 0"
    done = corrcomb(tmp_path, "bates1969", before=before)
    assert (done.returncode, "ZeroDivisionError" in done.stderr) == (4, True)
