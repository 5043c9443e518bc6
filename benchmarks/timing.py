"""Clocks, and the row that each benchmark reports."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from statistics import median

import psutil

CORRCOMB = str(Path(sys.executable).with_name("corrcomb"))


@dataclass(frozen=True)
class Row:
    work: str
    ours: float
    theirs: float
    target: float
    faster: bool
    """Whether the target is a least speed-up. If not, it caps ours over theirs."""
    agree: bool
    """Whether both sides gave the same answer."""
    unit: str = "s"

    @property
    def ratio(self) -> float:
        return self.theirs / self.ours if self.faster else self.ours / self.theirs

    @property
    def met(self) -> bool:
        return self.agree and (
            self.ratio >= self.target if self.faster else self.ratio <= self.target
        )


def race(*runners: Callable[[], object], rounds: int = 5) -> list[float]:
    """Each runner's median seconds. They take turns, so a busy spell slows all alike."""
    times: list[list[float]] = [[] for _ in runners]
    for _ in range(rounds):
        for runner, own in zip(runners, times, strict=True):
            start = time.perf_counter()
            runner()
            own.append(time.perf_counter() - start)
    return [median(own) for own in times]


def run(*command: object) -> str:
    """A whole process, started in an empty folder. Returns what it printed."""
    with tempfile.TemporaryDirectory() as folder:
        words = [str(word) for word in command]
        done = subprocess.run(words, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode:
        raise SystemExit(done.stderr)
    return done.stdout


def peak_megabytes(*command: str) -> float:
    """The greatest resident memory of a process and its children together."""
    peak = 0
    with tempfile.TemporaryDirectory() as folder:
        process = psutil.Popen(
            command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(0.02)
    return peak / 1e6
