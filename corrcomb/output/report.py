"""A replication as files: every exhibit, an HTML and a LaTeX report, and a manifest."""

import base64
import hashlib
import platform
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, select_autoescape

from corrcomb import __version__
from corrcomb.output import latex, paper
from corrcomb.output.exhibit import SYNTHETIC, Exhibit, to_json
from corrcomb.output.figures.paper import outcomes_and_forecasts
from corrcomb.output.real_time import audit_exhibit
from corrcomb.output.verdict import headline, verdict_exhibit
from corrcomb.paper.config import Config
from corrcomb.paper.verdict import MISMATCH
from corrcomb.progress import track
from corrcomb.replication import Replication

MANIFEST_VERSION = 1

_PACKAGES = ("numpy", "pandas", "scipy", "python-calamine", "matplotlib")
_CAPTIONS = {
    "figure1": "MSFE in the Bates and Granger example, by the weight on exponential smoothing (ES) "
    "against Box-Jenkins (BJ) and by the correction factor. EW has equal weights, and CEW is EW "
    "corrected.",
    "figure2": "Outcomes, and the forecasts made in the quarter before. Steps in RGDP and INDPROD "
    "are changes of base year.",
    "figure3": "The historical correction factor, estimated from earlier errors.",
    "figure4": "Autocorrelations of Table 4's forecast errors, with 95% bands for no correlation.",
    "figure5": "Table 3 as curves: relative RMSFE against the fixed factor, by period. This figure "
    "is not in the paper.",
    "audit": "RMSFE relative to no correction, with 95% block-bootstrap intervals.",
}
_AUDIT = (
    "This section is not part of the verdict. The paper corrects each forecast with an error that "
    "is published a quarter later. Here that gain stands beside those of signals that were known "
    "in time. The authors added lagged-error and nowcast-proxy in their revised package; revision "
    "follows Coibion and Gorodnichenko (2015)."
)


def _exhibits(result: Replication) -> list[Exhibit]:
    from_survey = []
    if result.grid:
        periods = paper.periods_exhibit(result.grid)
        if result.overviews:
            drawing = partial(outcomes_and_forecasts, result.overviews)
            periods = replace(periods, figures={"figure2": drawing})
        from_survey += [periods, paper.grid_exhibit(result.grid)]
    if result.optimal:
        from_survey.append(paper.optimal_exhibit(result.optimal))
    if result.audit:
        from_survey.append(audit_exhibit(result.audit))
    if result.synthetic:
        from_survey = [exhibit.as_synthetic() for exhibit in from_survey]
    return [
        replace(exhibit, figures={k: v for k, v in exhibit.figures.items() if k in _CAPTIONS})
        for exhibit in [paper.bates_exhibit(result.bates), *from_survey]
    ]


def _manifest(
    result: Replication, config: Config, inputs: Mapping[str, str], files: Mapping[str, bytes]
) -> dict[str, Any]:
    return {
        "version": MANIFEST_VERSION,
        "data": "synthetic" if result.synthetic else "Survey of Professional Forecasters",
        "versions": {"corrcomb": __version__, "python": platform.python_version()}
        | {name: version(name) for name in _PACKAGES},
        "config": config.model_dump(mode="json"),
        "inputs": dict(sorted(inputs.items())),
        "outputs": {name: hashlib.sha256(files[name]).hexdigest() for name in sorted(files)},
        "verdict": result.verdict["status"].value_counts().to_dict(),
        "not_built": list(result.unbuilt),
    }


def replication_files(
    result: Replication, config: Config, inputs: Mapping[str, str], *, xlsx: bool = False
) -> dict[str, bytes]:
    """Every file by name, the manifest last. Nothing in them depends on the time or the folder."""
    exhibits, verdict = _exhibits(result), verdict_exhibit(result)
    files = {
        "verdict.csv": (verdict.as_synthetic() if result.synthetic else verdict).csv().encode()
    }
    for exhibit in track(exhibits, "Writing exhibits"):
        files |= exhibit.files(xlsx=xlsx, plot=True)

    templates = Environment(
        loader=PackageLoader("corrcomb.output"),
        autoescape=select_autoescape(),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters |= {
        "tex": latex.escape,
        "tabular": latex.tabular,
        "png": lambda name: base64.b64encode(files[f"{name}.png"]).decode(),
    }
    context = {
        "banner": SYNTHETIC if result.synthetic else "",
        "headline": headline(result),
        "sound": not (result.count(MISMATCH) or result.unbuilt or result.synthetic),
        "verdict": verdict.tables,
        "exhibits": [exhibit for exhibit in exhibits if exhibit.name != "audit"],
        "figures": [name for name in _CAPTIONS if f"{name}.png" in files and name != "audit"],
        "audit": next((exhibit for exhibit in exhibits if exhibit.name == "audit"), None),
        "audit_text": _AUDIT,
        "captions": _CAPTIONS,
        "inputs": sorted(inputs.items()),
        "version": __version__,
    }
    for name in ("report.html", "report.tex"):
        files[name] = templates.get_template(name).render(context).encode()
    return files | {"manifest.json": to_json(_manifest(result, config, inputs, files)).encode()}
