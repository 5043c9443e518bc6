"""Synthetic panels and workbooks, and a loopback server, for the tests."""

import io
import os
import re
import shutil
import subprocess
import threading
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook
from python_calamine import CalamineWorkbook

from corrcomb.estimators.comparison import dm_test, loss_differentials

ROOT = Path(__file__).parents[1]
EXAMPLE = ROOT / "data" / "example.csv"
INPUTS = ROOT / "tests" / "inputs"
HTML = b"<!DOCTYPE html><html><body>Page not found</body></html>"


def autoregression(rng, length, rho):
    values = rng.normal(size=length)
    values[0] /= np.sqrt(1 - rho**2)
    for t in range(1, length):
        values[t] += rho * values[t - 1]
    return values


def synthetic_panel(length=60, weights=(0.5, 0.3, 0.2), rho=0.6, seed=0):
    """y = Fw + u, with AR(1) errors u."""
    rng = np.random.default_rng(seed)
    level = 10 + autoregression(rng, length, 0.8)
    forecasts = level[:, None] + rng.normal(size=(length, len(weights)))
    frame = pd.DataFrame(forecasts, columns=[f"f{k}" for k in range(len(weights))])
    frame.insert(0, "actual", forecasts @ weights + autoregression(rng, length, rho))
    return frame


def synthetic_archive(series=3, origins=40, horizons=(1, 2, 3), step=1, seed=0, ragged=False):
    """A cross-validation frame with whole-number periods. Errors persist, and overlap."""
    rng, parts = np.random.default_rng(seed), []
    for k in range(series):
        first, count = (rng.integers(6), origins - rng.integers(5)) if ragged else (0, origins)
        length = first + step * count + max(horizons) + 1
        y, bias = 50 + autoregression(rng, length, 0.8), autoregression(rng, length, 0.7)
        made = first + step * np.arange(count)
        cutoff, h = (grid.ravel() for grid in np.meshgrid(made, horizons, indexing="ij"))
        part = pd.DataFrame({"unique_id": f"s{k}", "ds": cutoff + h, "cutoff": cutoff})
        part["y"] = y[cutoff + h]
        for name, noise in zip("abc", (0.5, 1, 1.5), strict=True):
            part[name] = y[cutoff + h] + bias[cutoff] + noise * rng.normal(size=len(part))
        if ragged:
            part.loc[rng.random(len(part)) < 0.05, "b"] = np.nan
            part["c"] = part["c"] if k else np.nan
            part = part[part["cutoff"] != made[rng.integers(5, 15)]]
            part[["y", "a", "b", "c"]] *= 10.0**k
        parts.append(part)
    return pd.concat(parts, ignore_index=True)


def diebold_mariano(first, second, horizon, power=2):
    """The test with the arguments of R's `dm.test`."""
    return dm_test(loss_differentials(first, second, power), horizon)


def workbook(sheets):
    book, buffer = Workbook(write_only=True), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(list(row))
    book.save(buffer)
    return buffer.getvalue()


def rows_of(path, *sheets):
    book = CalamineWorkbook.from_path(path)
    return {name: book.get_sheet_by_name(name).to_python() for name in sheets}


def survey_rows(variable="UNEMP", first=1990, last=2025, ids=None, seed=0):
    """A synthetic sheet laid out like the Fed's."""
    rng = np.random.default_rng(seed)
    header = ["YEAR", "QUARTER", *(["ID", "INDUSTRY"] if ids else [])]
    rows = [[*header, *(f"{variable}{k}" for k in "123456A")]]
    for year in range(first, last + 1):
        for quarter in range(1, 5):
            for who in [[number, "#N/A"] for number in ids] if ids else [[]]:
                rows.append([year, quarter, *who, *rng.normal(5, 1, 6).round(2).tolist(), "#N/A"])
    return rows


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def csv(self):
        assert self.status == 0, self.err
        return pd.read_csv(io.StringIO(self.out))

    @property
    def offers(self):
        return [line for line in self.err.splitlines() if line.startswith("corrcomb ")]

    @property
    def message(self):
        return " ".join(self.err.split())


def tool(*names):
    if not (path := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip(f"{names[0]} is not installed")
    return path


def pdflatex(folder, name):
    """Compile a document and return its log."""
    command = [tool("pdflatex"), "-interaction=nonstopmode", "-halt-on-error", name]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-1500:]
    return done.stdout


def in_a_browser(page, width, folder):
    """How far a page scrolls sideways at this width, and how many of its images load."""
    quoted = page.read_text(encoding="utf-8").replace("&", "&amp;").replace('"', "&quot;")
    probe = (
        "const d = this.contentDocument, e = d.documentElement; document.body.textContent = "
        "[e.scrollWidth - e.clientWidth, [...d.images].filter(i => i.naturalWidth).length]"
    )
    frame = f'<meta charset=utf-8><iframe width={width} onload="{probe}" srcdoc="{quoted}">'
    (folder / "frame.html").write_text(frame, encoding="utf-8")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking "
    flags += "disable-component-update disable-sync dump-dom"
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags += " no-sandbox"
    command = [tool("chromium", "google-chrome"), *(f"--{flag}" for flag in flags.split())]
    command += [f"--user-data-dir={folder / 'profile'}", (folder / "frame.html").as_uri()]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    return tuple(map(int, re.search(r"<body>(\d+),(\d+)</body>", done.stdout).groups()))


class Server(ThreadingHTTPServer):
    """Answers each file name from `files`, or from the next of its `scripts`.

    Like the Fed's site, it answers an unknown name with an HTML page and status 200.
    """

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.closing = threading.Event()
        self.reset()

    def reset(self):
        self.files, self.scripts, self.requests = {}, {}, []


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        name = self.path.rpartition("/")[2]
        self.server.requests.append(self.path)
        try:
            if script := self.server.scripts.get(name):
                script.pop(0)(self)
            else:
                self.answer(self.server.files.get(name, HTML))
        except ConnectionError:
            pass  # the client gave up, as some tests want it to

    def answer(self, body, status=200, **headers):
        self.send_response(status)
        for name, value in ({"Content_Length": len(body)} | headers).items():
            if value is not None:
                self.send_header(name.replace("_", "-"), str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *arguments):
        pass


def synthetic_quantiles(
    series=3, origins=30, levels=(0.05, 0.25, 0.5, 0.75, 0.95), width=1, seed=0
):
    """Three models' normal forecasts in long form, which are all but right at a width of 1."""
    from scipy.stats import norm

    rng = np.random.default_rng(seed)
    means = 50 + 2 * rng.normal(size=(series, origins + 2))
    outcomes, slips = (
        means + rng.normal(size=means.shape),
        rng.normal(0, 0.1, (series, origins, 2, 3)),
    )
    s, origin, h, model, level = np.indices((*slips.shape, len(levels))).reshape(5, -1)
    target = origin + h + 1
    return pd.DataFrame(
        {
            "unique_id": np.char.add("s", s.astype(str)),
            "cutoff": origin,
            "ds": target,
            "model": np.array(["a", "b", "c"])[model],
            "quantile": np.array(levels)[level],
            "value": means[s, target]
            + slips[s, origin, h, model]
            + width * norm.ppf(levels)[level],
            "y": outcomes[s, target],
        }
    )
