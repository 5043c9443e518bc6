"""The regressors of the corrections that learn which signals predict an error.

All arrays are (origin, cell).
"""

from dataclasses import dataclass, replace

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.archives.error_scales import CLIP, known_scale, standardised
from corrcomb.engine.archives.timing import as_known, same_season
from corrcomb.engine.corrections import signals
from corrcomb.estimators import online
from corrcomb.estimators.arrays import Bools, Floats, divide, ever, running_sums

BIAS_DECAY = 0.9
SEASON_DECAY = 0.8
LEVEL_DECAY = 0.97
SHARE_DECAY = 0.97
FEWEST_FOR_A_SHARE = 4
"""The running share needs this many known errors. Until then the running bias stands in."""
_OUTDATED = 30
"""A pattern is dropped where it is over this many times the larger of the two newest errors."""


@dataclass(frozen=True)
class PredictorLabel:
    """How a signal is named in results and in sentences."""

    term: str
    """The name of its factor in `fit`."""
    words: str
    needs_horizons: bool = False
    """Whether the signal only exists where a series has several horizons."""


PREDICTORS = {
    "lagged-error": PredictorLabel("gamma", "the newest error"),
    "shortest-error": PredictorLabel(
        "signal:shortest-error", "the newest error at the shortest horizon", needs_horizons=True
    ),
    "revision": PredictorLabel("signal:revision", "the revision", needs_horizons=True),
    "bias": PredictorLabel("signal:bias", "the running bias"),
    "season": PredictorLabel("signal:season", "the season's usual error"),
    "reaction": PredictorLabel("signal:reaction", "the forecast's distance from its running mean"),
    "share": PredictorLabel("signal:share", "the usual error as a share of the forecast"),
}


@dataclass(frozen=True)
class Predictors:
    """The errors and the signals, standardised by the `scale`."""

    scale: Floats
    errors: Floats
    usable: Bools
    """Where there is an error with a scale, and no signal comes from an excluded period."""
    usual: dict[str, Floats]
    """The signals, by name, for which each cell has a factor of its own."""
    revised: Bools
    """Where there is a revision."""
    patterns: dict[str, Floats]
    """The signals that predict nothing for most forecasts.

    They must pass a higher threshold, and every cell uses the panel's factors for them.
    """

    @property
    def signals(self) -> dict[str, Floats]:
        """The usual signals and the patterns together, by name."""
        return self.usual | self.patterns


def _winsorized(errors: Floats, scale: Floats) -> Floats:
    """Clip the errors at three scales, where there is a scale. They keep their own units."""
    limit = CLIP * np.where(np.isnan(scale), np.inf, scale)
    return np.clip(errors, -limit, limit)


def usual_predictors(archive: Archive, forecast: Floats, errors: Floats) -> Predictors:
    """Build the four usual signals.

    They are the newest error at this horizon, the newest error at the shortest horizon, the
    revision (Nordhaus 1987), and the running bias.
    """
    scale = known_scale(archive, errors)
    raw = {
        "lagged-error": signals.lagged_error(archive, forecast),
        "shortest-error": signals.shortest_error(archive, forecast),
        "revision": signals.revision(archive, forecast),
    }
    usual = {name: standardised(signal.values, scale) for name, signal in raw.items()}
    bias = as_known(archive, online.running_bias(_winsorized(errors, scale), BIAS_DECAY))
    usual["bias"] = standardised(bias, scale)
    usable = np.isfinite(errors + scale)
    for signal in raw.values():
        usable &= ~(signal.excluded & np.isfinite(signal.values))
    revised = np.isfinite(raw["revision"].values)
    return Predictors(scale, standardised(errors, scale), usable, usual, revised, patterns={})


def with_patterns(archive: Archive, forecast: Floats, errors: Floats) -> Predictors:
    """Build the four usual signals and two patterns.

    `season` is the mean error at this point of the season. `reaction` is the forecast less its
    usual level, whose factor is the slope in Mincer and Zarnowitz's (1969) regression. Both have a
    long memory, so they are dropped where they dwarf the two newest errors, as they do once a
    series has collapsed.
    """
    predictors = usual_predictors(archive, forecast, errors)
    errors = _winsorized(errors, predictors.scale)
    sizes = np.abs(errors)
    newest = np.fmax(as_known(archive, sizes), as_known(archive, sizes, further=1))
    limit = np.where(newest > 0, _OUTDATED * newest, np.inf)
    raw = {"reaction": forecast - online.decayed_mean(forecast, LEVEL_DECAY, limit)}
    if archive.season > 1:
        seasonal = same_season(archive, errors, SEASON_DECAY)
        raw["season"] = np.where(np.abs(seasonal) > limit, 0, seasonal)
    patterns = {name: standardised(values, predictors.scale) for name, values in raw.items()}
    return replace(predictors, patterns=patterns)


def with_running_share(
    archive: Archive, forecast: Floats, errors: Floats, predictors: Predictors
) -> Predictors:
    """Add the running share: the forecast times the ratio of past errors to past forecasts.

    A share has no meaning once an outcome or a forecast has been negative, and is then zero. On
    very few errors it would extrapolate from a forecast that has run away, so the running bias
    stands in.
    """
    seen = np.isfinite(errors)
    clipped = _winsorized(errors, predictors.scale)
    past_errors = online.decayed_sums(np.where(seen, clipped, 0), SHARE_DECAY)
    past_forecasts = online.decayed_sums(np.where(seen, forecast, 0), SHARE_DECAY)
    del clipped  # to save memory
    crossed = ever((archive.training < 0) | (forecast < 0))
    ratio = np.where(crossed, 0, np.clip(divide(past_errors, past_forecasts, 0), -1, 1))
    share = standardised(as_known(archive, ratio) * np.maximum(forecast, 0), predictors.scale)
    too_few = as_known(archive, running_sums(seen)) < FEWEST_FOR_A_SHARE
    share = np.where(too_few, predictors.usual["bias"], share)
    return replace(predictors, usual=predictors.usual | {"share": share})
