"""Why a method gives no forecast. That ends a run, if it holds everywhere."""

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.contract import Method
from corrcomb.engine.setup import Setup
from corrcomb.errors import plural


def why_no_forecast(archive: Archive, method: Method, setup: Setup) -> str:
    if method.combination.why_empty:
        return method.combination.why_empty
    causes = [f"too few training periods for {plural(len(archive.names), 'forecaster')}"]
    if method.combination.needs_newest_outcome:
        causes.append("the newest outcome that should be known is missing")
    if setup.impute == "none" and not archive.given.all():
        causes.append("too few periods without a missing forecast")
    remedy = "Train on more periods (--min-train, --window), or use ols-shrink or mean."
    return f"{', or '.join(causes)}. {remedy}"
