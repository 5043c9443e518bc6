"""The paper's own words for what the commands call by short names. Documents use these."""

import re
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from corrcomb.replication.paper.config import Config

SIGNAL_TITLES = {
    "previous-error": "Previous error",
    "lagged-error": "Lagged error",
    "shortest-error": "Error at the shortest horizon",
    "nowcast-proxy": "Nowcast proxy",
    "revision": "Revision",
}
RULES = {"hist": "historical", "guarded": "guarded", "default": "default rule"}
RMSFE = "RMSFE is the root mean squared forecast error."
MSFE = "MSFE is the mean squared forecast error."

_COMBINATIONS = {
    "mean": "Mean forecast",
    "ols": "Optimal combination (restricted OLS)",
    "gls": "One-step combination and correction (GLS)",
}
_SHORT = {"mean": "Mean", "ols": "OLS", "gls": "GLS"}


def signal_and_rule(signal: str, rule: str) -> str:
    return f"{SIGNAL_TITLES[signal]}, {RULES.get(rule, rule)}"


def method(name: str, *, short: bool = False) -> str:
    """Return a method's name in the paper's words, such as "Mean, corrected with γ = 0.5"."""
    if name.startswith("id-"):
        return f"ID {name.removeprefix('id-')}"
    base, plus, correction = name.partition("+")
    if not plus:
        return (_SHORT if short else _COMBINATIONS).get(base, base)
    factor = "hist. opt. factor" if correction == "hist" else correction
    if re.fullmatch(r"-?[\d.]+", correction):
        factor = f"γ = {correction}"
    return f"{_SHORT.get(base, base)}, corrected with {factor}"


def printed_cell(cell: str, config: "Config") -> str:
    """Name a place in the paper, from a key such as CPI/post-covid/hist."""
    words = {
        "hist": "historical factor",
        "bold": "bold mark",
        "gain-percent": "gain in percent",
        "further-gain-percent": "further gain in percent",
        "msfe": "MSFE",
        "relative_msfe": "relative MSFE",
    } | {name: period.description or name for name, period in config.periods.items()}
    parts = (words.get(part) or method(part).replace("-", " ") for part in cell.split("/"))
    return ", ".join(parts)
