"""Figure 2's data: outcomes, with the forecasts made a quarter earlier."""

from dataclasses import dataclass

import numpy as np

from corrcomb.errors import DataUnavailableError
from corrcomb.estimators.arrays import Floats, Ints
from corrcomb.replication.paper.config import Config
from corrcomb.replication.spf.archive import SurveyArchive, load_survey
from corrcomb.replication.spf.source import SurveySource

HORIZON = 1


@dataclass(frozen=True)
class Overview:
    """One panel of Figure 2. `targets` and `forecasts` have one value for each answer."""

    series: SurveyArchive
    targets: Ints
    forecasts: Floats
    individual: bool
    """False if the individual file could not be had, so that these are the consensus."""


def _overview(source: SurveySource, series: SurveyArchive) -> Overview:
    try:
        answers = source.surveys("individual", series.variable)
    except DataUnavailableError:
        return Overview(series, series.targets[:, HORIZON], series.mean[:, HORIZON], False)
    values = answers.values[:, HORIZON + 1]
    keep = (answers.quarters <= series.last_survey) & np.isfinite(values)
    return Overview(series, answers.quarters[keep] + HORIZON, values[keep], True)


def overviews_of(source: SurveySource, config: Config) -> list[Overview]:
    """Collect each variable's outcomes and forecasts, in levels whatever the config says."""
    return [
        _overview(source, load_survey(source, n, config.last_survey_of(n), kind=config.consensus))
        for n in dict.fromkeys(config.variables)
    ]
