"""The settings that a run on a user's forecasts records beside its result."""

from dataclasses import replace

from corrcomb.engine.setup import Setup
from corrcomb.output.exhibit import Exhibit
from corrcomb.readers.reading import Reading


def recorded(exhibit: Exhibit, reading: Reading, setup: Setup) -> Exhibit:
    """Add to an exhibit how the data were read, and the settings that a command leaves unsaid."""
    usual = f"min-train {setup.min_train}, impute {setup.impute}, signal {setup.signal}"
    settings = [*reading.summary, f"Settings: {usual}.", *reading.account.assumed]
    exhibit = replace(
        exhibit, settings=settings, caveats=[*exhibit.caveats, *reading.account.assumed]
    )
    return exhibit.as_synthetic() if reading.synthetic else exhibit
