"""The labels and notes that the tables of a robustness study share."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from corrcomb.errors import listing
from corrcomb.output.exhibit import Exhibit
from corrcomb.output.replication.paper.provenance import config_settings
from corrcomb.output.replication.paper.typesetting import decimals, typeset
from corrcomb.output.table import DisplayTable, fixed
from corrcomb.replication.paper.config_file import differing_keys, papers_config
from corrcomb.replication.robustness.study import Curve, Robustness

_KEY_TITLES = {
    "optimal.impute": "imputation",
    "optimal.min_rows": "surveys answered",
    "optimal.min_train": "training quarters",
    "optimal.real_time": "real time",
    "exclusions.covid.end": "end of COVID",
    "drop_rebased": "dropping base changes",
}


RATIOS = (
    "Each figure is the claimed winner's error over its rival's, so a claim holds below 1. The "
    "errors are MSFEs in Table 4's claims, and RMSFEs in Table 3's."
)


def claim_label(curve: Curve) -> str:
    first = curve.findings[0]
    says = curve.claim.says or first.claim
    return f"{first.variable}: {says}" if first.variable else says


def short_keys(result: Robustness) -> dict[str, str]:
    """Shorten each varied key, as from optimal.impute to impute, unless two would then collide."""
    labels: dict[str, str] = {}
    for table in result.plan.tables:
        short = {}
        for key in result.varied_keys(table):
            parts = key.split(".")
            short[key] = ".".join(parts[2 if parts[0] == "periods" else 1 :]) or key
        collide = len(set(short.values())) < len(short)
        labels |= {key: key if collide else name for key, name in short.items()}
    return labels


def key_title(key: str) -> str:
    """Return a config key in a document's words, or as it is written if there are none for it."""
    return "spells not scored" if key.endswith(".exclude") else _KEY_TITLES.get(key, key)


def rounding(result: Robustness) -> Callable[[float], str]:
    return partial(fixed, decimals=decimals(result.plan.config, 2))


def settings_notes(result: Robustness) -> Iterator[str]:
    """State the periods of Table 3's claims, and any setting that is not the paper's."""
    config = result.plan.config
    by_period: dict[str, list[str]] = {}
    for name, claim in result.plan.claims.items():
        if claim.table == 3 and claim.period:
            by_period.setdefault(claim.period, []).append(name)
    for period, names in by_period.items():
        whose = "Table 3 is" if len(by_period) == 1 else f"The claims {listing(names, 12)} are"
        described = config.periods[period].description
        yield f"{whose} scored on the period {period}" + (f" ({described})." if described else ".")
    yield from own_settings_notes(result)


def own_settings_notes(result: Robustness) -> Iterator[str]:
    if not result.is_the_papers:
        own = result.plan.config.model_dump(mode="json")
        keys = differing_keys(own, papers_config().model_dump(mode="json"))
        keys = [key for key in keys if key != "exclusions.crisis"]
        yield f"The config differs from the paper in {listing(keys, 12)}."


def exhibit_of(
    result: Robustness, name: str, tag: str, rows: list[dict[str, Any]], tables: list[DisplayTable]
) -> Exhibit:
    config = result.plan.config
    exhibit = Exhibit(name, rows, tables, settings=[config_settings(config)], tag=tag)
    return typeset(exhibit, config)
