import io
import sys
import threading

from corrcomb.cli import status
from corrcomb.cli.console import note
from corrcomb.progress import stage, track


class Terminal(io.StringIO):
    def __init__(self):
        super().__init__()
        self.half_way = threading.Event()

    def isatty(self):
        return True

    def write(self, text):
        if "gls: 50%" in text:
            self.half_way.set()
        return super().write(text)


def test_long_work_shows_how_far_it_is_and_makes_way_for_notes(monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    monkeypatch.setattr(status, "PATIENCE", 0)
    monkeypatch.setenv("TERM", "xterm")
    with status.status_line(), stage("gls"):
        for item in track([0, 1]):
            if item:
                assert terminal.half_way.wait(20)
                note("A note")
    erase_line, show_cursor, hide_cursor = "\x1b[2K", "\x1b[?25h", "\x1b[?25l"
    written = terminal.getvalue()
    assert f"{erase_line}A note\n" in written
    assert written.rindex(erase_line) > written.rindex("gls")
    assert written.rindex(show_cursor) > written.rindex(hide_cursor)


def test_a_log_gets_no_status_line(cli, monkeypatch):
    monkeypatch.setattr(status, "PATIENCE", 0)
    assert "\r" not in cli("opt-table --demo").err
