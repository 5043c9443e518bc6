"""Say why a method gives no forecast. If it gives none anywhere, this message ends the run."""

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.contract import Method
from corrcomb.engine.setup import Setup
from corrcomb.errors import plural
from corrcomb.notes import option


def why_no_forecast(archive: Archive, method: Method, setup: Setup) -> str:
    """Return the likely causes and the remedy, as text to follow a colon."""
    if method.combination.why_empty:
        return method.combination.why_empty
    causes = [f"too few training periods for {plural(len(archive.names), 'forecaster')}"]
    if method.combination.needs_newest_outcome:
        causes.append("the newest outcome that should be known is missing")
    if setup.impute == "none" and not archive.given.all():
        causes.append("too few periods without a missing forecast")
    options = f"{option('min_train')}, {option('window')}"
    remedy = f"Train on more periods ({options}), or use ols-shrink or mean."
    return f"{', or '.join(causes)}. {remedy}"
