"""Build the panes of Table 3 from any archive: the survey's, or a user's own forecasts.

The paper's equation (9) corrects the consensus f(t) to f(t) + gamma * s(t). Here the errors of f,
the signal s and the historical factor of equation (1) are computed for every series and horizon.
"""

from dataclasses import replace
from typing import cast

import numpy as np

from corrcomb.choices import SignalName
from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.archives.timing import after_training
from corrcomb.engine.corrections.factors import historical
from corrcomb.engine.corrections.signals import SIGNALS
from corrcomb.engine.setup import Setup
from corrcomb.estimators.arrays import Bools
from corrcomb.estimators.guard import guard
from corrcomb.replication.paper.config import GridConfig
from corrcomb.replication.paper.grid import Corrected

PAPERS_SIGNAL = "previous-error"


def after_last_survey(archive: Archive, config: GridConfig) -> Bools:
    """Return True, by origin and cell, where the outcome would come from after the last survey."""
    lasts = [config.last_survey_of(series) for series in archive.series]
    first_too_late = np.array([np.inf if last is None else last for last in lasts])
    return archive.targets >= first_too_late[archive.cell_series]


def correct_cells(
    archive: Archive,
    config: GridConfig,
    signal_name: str,
    setup: Setup = Setup(),  # noqa: B008
    dropped: Bools | None = None,
) -> list[Corrected]:
    """Prepare the correction of each cell of the archive, in the order of its cells.

    `dropped` marks, by origin and cell, the errors that are neither scored nor trained on.
    """
    usable = archive.has_forecast if dropped is None else archive.has_forecast & ~dropped
    wanted = usable & after_training(archive, setup) & ~archive.excluded
    wanted &= ~after_last_survey(archive, config)

    untrained = config.spells([] if config.guard else config.historical.exclude)
    timed = replace(archive, exclusions=[*archive.exclusions, *untrained.values()])
    if signal_name == PAPERS_SIGNAL:
        # The paper's signal is the lagged error, as if outcomes were published without delay.
        timed = replace(timed, delay=0)
        signal_name = "lagged-error"
        wanted &= archive.horizons > 0

    forecast = archive.mean if config.consensus == "mean" else archive.median
    errors = archive.actual - forecast
    signal = SIGNALS[cast(SignalName, signal_name)](timed, forecast)
    scorable = wanted & np.isfinite(errors + signal.values)

    # The factor learns from outcomes as they were first released, as a forecaster would have.
    training = archive.released - forecast
    if config.guard:
        training = guard(training)
        signal = replace(signal, values=guard(signal.values))
    training = np.where(usable, training, np.nan)
    warm_ups = [config.warm_up_of(series) for series in archive.series]
    factors = {}
    for factor, through in set(warm_ups):
        warmed = replace(setup, start_factor=factor, warm_up_through=through)
        factors[factor, through] = historical(timed, warmed, training, signal).gamma

    return [
        Corrected(
            name=archive.series[series],
            horizon=int(archive.horizons[cell]),
            lag=int(archive.lags[cell]),
            targets=archive.targets[:, cell],
            label=archive.label,
            errors=errors[:, cell],
            signal=signal.values[:, cell],
            factors=factors[warm_ups[series]][:, cell],
            scorable=scorable[:, cell],
            warm_up_through=warm_ups[series][1],
        )
        for cell, series in enumerate(archive.cell_series.tolist())
    ]
