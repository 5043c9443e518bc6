"""A replication as files: every exhibit, an HTML and a LaTeX report, and a manifest."""

import hashlib
import platform
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

from corrcomb import __version__
from corrcomb.notes import causes
from corrcomb.output import earlier, pages
from corrcomb.output.exhibit import SYNTHETIC, Drawing, Exhibit, to_json
from corrcomb.output.figures.paper import outcomes_and_forecasts
from corrcomb.output.replication.paper.provenance import config_settings
from corrcomb.output.replication.paper.table1 import bates_exhibit
from corrcomb.output.replication.paper.table3 import grid_exhibit, periods_exhibit
from corrcomb.output.replication.paper.table4 import optimal_exhibit
from corrcomb.output.replication.paper.verdict import (
    condition,
    headline,
    misses_table,
    verdict_exhibit,
)
from corrcomb.output.replication.real_time import AUDIT_TERMS, audit_conclusion, audit_exhibit
from corrcomb.output.replication.robustness.claims import robustness_exhibit
from corrcomb.output.replication.robustness.gain import gain_table
from corrcomb.output.table import DisplayTable
from corrcomb.progress import track
from corrcomb.replication.paper.verdict import MISMATCH, departures
from corrcomb.replication.run import Replication

MANIFEST_VERSION = 1

_PACKAGES = ("numpy", "pandas", "scipy", "python-calamine", "matplotlib")
_SECTIONS = {
    "verdict": "Verdict",
    "tables": "Tables",
    "figures": "Figures",
    "audit": "Gains in real time",
    "robustness": "How far the claims hold",
    "departures": "Where the text and the numbers disagree",
    "data": "Data and settings",
}
_INTRODUCTION = (
    "The paper corrects a combined forecast by adding a share of its last error, the correction "
    "factor. Its data are the Philadelphia Fed's Survey of Professional Forecasters: the "
    "unemployment rate (UNEMP), real GDP (RGDP), industrial production (INDPROD) and consumer "
    "price inflation (CPI). The historical factor is the one that would have been best on earlier "
    "errors. A value matches if it rounds to the printed digits. A known difference is one whose "
    "cause has been traced."
)
_DEPARTURES = "In these places the replication follows the paper's numbers, and not its text."
_CAPTIONS = {
    "figure1": "MSFE in the Bates and Granger example, by the weight on exponential smoothing (ES) "
    "against Box-Jenkins (BJ) and by the correction factor. EW has equal weights, and CEW is EW "
    "corrected.",
    "figure2": "Outcomes, and the forecasts made in the quarter before. Steps in RGDP and INDPROD "
    "are changes of base year.",
    "figure3": "The historically optimal correction factor, estimated from earlier errors.",
    "figure4": "Autocorrelations of the forecast errors in Table 4. A point outside the band shows "
    "errors that could still be predicted.",
    "figure5": "Table 3 as curves. Below 1 the correction gains. This figure is not in the paper.",
    "audit": "RMSFE relative to no correction, with 95% intervals.",
    "robustness": "A specification curve: each claim's sorted estimates, above their choices.",
    "robustness-gain": "The squared error that the factor 0.5 saves, added up over time.",
}
_AUDIT = (
    "This section is not part of the verdict. The paper corrects each forecast with the previous "
    "error, which is published a quarter after the forecast is made. Here that gain stands beside "
    "those of three signals that were known in time. The lagged error is the error before the "
    "previous one. The nowcast proxy is the previous error with the survey's own estimate in place "
    "of the outcome. The authors added both in their revised package. The revision is the change "
    "in the forecast since the last survey (Coibion and Gorodnichenko 2015)."
)


_ROBUSTNESS = (
    "This section is not part of the verdict either. Each of the paper's claims is judged again "
    "under every combination of some choices that the authors could as well have made. Each "
    "combination is a specification (Simonsohn, Simmons and Nelson 2020)."
)


def _captioned(exhibit: Exhibit) -> dict[str, Drawing]:
    """Keep the first figure of each kind, where there are several variables or horizons."""
    figures: dict[str, Drawing] = {}
    for name, drawing in exhibit.figures.items():
        kind = name if name in _CAPTIONS else name.partition("-")[0]
        if kind in _CAPTIONS:
            figures.setdefault(kind, drawing)
    return figures


def exhibits_of(result: Replication, command: str) -> list[Exhibit]:
    from_survey = []
    if result.table3 and result.grid:
        periods = periods_exhibit(result.grid)
        if result.overviews:
            drawing = partial(outcomes_and_forecasts, result.overviews)
            periods = replace(periods, figures={"figure2": drawing})
        from_survey += [periods, grid_exhibit(result.table3.grids, as_printed=result.as_printed)]
    if result.optimal:
        from_survey.append(optimal_exhibit(result.optimal))
    if result.audit:
        from_survey.append(audit_exhibit(result.audit))
    if result.robustness:
        from_survey.append(robustness_exhibit(result.robustness))
    if result.synthetic:
        from_survey = [exhibit.as_synthetic() for exhibit in from_survey]
    return [
        replace(
            exhibit,
            figures=_captioned(exhibit),
            command=exhibit.command if result.as_printed and exhibit.command else command,
        )
        for exhibit in [bates_exhibit(result.bates), *from_survey]
    ]


def _manifest(result: Replication, command: str, files: Mapping[str, bytes]) -> dict[str, Any]:
    return {
        "version": MANIFEST_VERSION,
        "data": "synthetic" if result.synthetic else "Survey of Professional Forecasters",
        "versions": {"corrcomb": __version__, "python": platform.python_version()}
        | {name: version(name) for name in _PACKAGES},
        "config": result.config.model_dump(mode="json"),
        "inputs": dict(sorted(result.inputs.items())),
        "outputs": {name: hashlib.sha256(files[name]).hexdigest() for name in sorted(files)},
        "verdict": result.verdict["status"].value_counts().to_dict(),
        "not_built": list(result.unbuilt),
        "command": command,
        "lacking": result.lacking,
    }


def _robustness_parts(result: Replication, exhibit: Exhibit) -> list[tuple[DisplayTable, str]]:
    """Return the tables of the robustness section, each with the name of its figure."""
    assert result.robustness
    parts = [(exhibit.documents[0], "robustness")]
    if "robustness-gain" in exhibit.figures:
        gain = gain_table(result.robustness, briefly=True)
        if result.synthetic:
            gain = replace(gain, title=f"{SYNTHETIC}. {gain.title}")
        parts.append((gain, "robustness-gain"))
    return parts


def _reports(
    result: Replication, exhibits: list[Exhibit], command: str, files: Mapping[str, bytes]
) -> dict[str, bytes]:
    audit = next((exhibit for exhibit in exhibits if exhibit.name == "audit"), None)
    robustness = next((exhibit for exhibit in exhibits if exhibit.name == "robustness"), None)
    absent = [name for name, one in (("audit", audit), ("robustness", robustness)) if not one]
    provenance = [
        f"This report was made by the command {command}.",
        config_settings(result.config),
        *result.shortfalls,
    ]
    if result.inputs:
        provenance.append("The Philadelphia Fed's files that were read, with their SHA-256:")
    context = {
        "banner": SYNTHETIC if result.synthetic else "",
        "sections": {key: name for key, name in _SECTIONS.items() if key not in absent},
        "headline": headline(result),
        "condition": condition(result),
        "warnings": causes(result.warnings),
        "real_time": audit_conclusion(result.audit) if result.audit else "",
        "misses": misses_table(result),
        "sound": not (result.count(MISMATCH) or result.unbuilt or result.synthetic),
        "introduction": _INTRODUCTION,
        "verdict": verdict_exhibit(result).documents,
        "departures_text": _DEPARTURES,
        "departures": departures(),
        "tables": [table for one in exhibits for table in one.documents if table.number],
        "figures": [name for name in _CAPTIONS if f"{name}.png" in files and "figure" in name],
        "audit": audit
        and [replace(t, notes=[n for n in t.notes if n != AUDIT_TERMS]) for t in audit.documents],
        "audit_text": [_AUDIT, AUDIT_TERMS],
        "robustness": robustness and _robustness_parts(result, robustness),
        "robustness_text": _ROBUSTNESS,
        "captions": _CAPTIONS,
        "files": files,
        "provenance": provenance,
        "inputs": sorted(result.inputs.items()),
        "version": __version__,
    }
    return {name: pages.render(name, context) for name in ("report.html", "report.tex")}


def reports_without_pictures(result: Replication, command: str) -> dict[str, bytes]:
    """Return the two reports for `--check`, which does not compare pictures."""
    exhibits = exhibits_of(result, command)
    blank = {f"{name}.png": b"" for exhibit in exhibits for name in exhibit.figures}
    return _reports(result, exhibits, command, blank)


def replication_files(
    result: Replication, folder: Path, command: str, *, xlsx: bool = False
) -> dict[str, bytes]:
    """Return every file by name, the manifest last. Nothing in them depends on time or paths."""
    exhibits, verdict = exhibits_of(result, command), verdict_exhibit(result)
    files = {"verdict.csv": (verdict.as_synthetic() if result.synthetic else verdict).csv.encode()}
    for exhibit in track(exhibits, "Writing exhibits"):
        files |= exhibit.files(xlsx=xlsx, plot=True)
    files = earlier.settled(folder, files)
    files |= _reports(result, exhibits, command, files)
    return files | {"manifest.json": to_json(_manifest(result, command, files)).encode()}
