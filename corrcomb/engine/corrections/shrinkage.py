"""Corrections that learn which signals predict an error: `+safe`, `+signals` and `+earned`."""

from dataclasses import dataclass, replace

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.archives.panel_sums import Evidence
from corrcomb.engine.archives.timing import as_known, same_season
from corrcomb.engine.corrections import signals
from corrcomb.engine.corrections.factors import add
from corrcomb.engine.corrections.hierarchical_ridge import (
    CLIP,
    HIGH_HURDLE,
    HURDLE,
    Regression,
    by_cells,
    by_evidence,
    real_errors,
    scale_of,
    standardised,
)
from corrcomb.engine.path import ForecastPath
from corrcomb.engine.setup import Setup
from corrcomb.estimators import online
from corrcomb.estimators.arrays import Bools, Floats, zeroed

BIAS_DECAY, SEASON_DECAY, LEVEL_DECAY = 0.9, 0.8, 0.97
SIGNALS = {
    "lagged-error": "gamma",
    "shortest-error": "signal:shortest-error",
    "revision": "signal:revision",
    "bias": "signal:bias",
    "season": "signal:season",
    "reaction": "signal:reaction",
}
"""Each signal, and the name of its factor among the estimates."""
SAFE_PENALTY, SIGNALS_PENALTY, TRUST_PENALTY = 100, 50, 10
HALF_EARNED = 16
"""The independent rounds after which `+earned` makes half of its correction."""
_OUTDATED = 30

Factors = dict[str, Floats]


@dataclass(frozen=True)
class _Clues:
    """What may predict an error. Errors and signals are in units of the `scale`."""

    scale: Floats
    errors: Floats
    usable: Bools
    usual: dict[str, Floats]
    revised: Bools
    patterns: dict[str, Floats]
    """Signals that most forecasts lack. They must clear a high hurdle, and are only pooled."""

    @property
    def signals(self) -> dict[str, Floats]:
        return self.usual | self.patterns


def _clipped(errors: Floats, scale: Floats) -> Floats:
    limit = CLIP * np.where(np.isnan(scale), np.inf, scale)
    return np.clip(errors, -limit, limit)


def _usual_clues(archive: Archive, forecast: Floats, errors: Floats) -> _Clues:
    """The two newest errors, the revision and the running bias."""
    scale = scale_of(archive, errors)
    given = {
        "lagged-error": signals.lagged_error(archive, forecast),
        "shortest-error": signals.shortest_error(archive, forecast),
        "revision": signals.revision(archive, forecast),
    }
    usual = {name: standardised(signal.values, scale) for name, signal in given.items()}
    bias = as_known(archive, online.running_bias(_clipped(errors, scale), BIAS_DECAY))
    usual["bias"] = standardised(bias, scale)
    usable = np.isfinite(errors + scale)
    for signal in given.values():
        usable &= ~(signal.excluded & np.isfinite(signal.values))
    revised = np.isfinite(given["revision"].values)
    return _Clues(scale, standardised(errors, scale), usable, usual, revised, {})


def _all_clues(archive: Archive, forecast: Floats, errors: Floats) -> _Clues:
    """Also the mean error at this point of the season, and the forecast less its usual level.

    Both remember long, so they are dropped where they dwarf the two newest errors, as they do once
    a series has collapsed.
    """
    clues = _usual_clues(archive, forecast, errors)
    errors = _clipped(errors, clues.scale)
    newest = np.fmax(*(as_known(archive, np.abs(errors), further) for further in (0, 1)))
    limit = np.where(newest > 0, _OUTDATED * newest, np.inf)
    found = {"reaction": forecast - online.decayed_mean(forecast, LEVEL_DECAY, limit)}
    if archive.season > 1:
        usual = same_season(archive, errors, SEASON_DECAY)
        found["season"] = np.where(np.abs(usual) > limit, 0, usual)
    return replace(clues, patterns={k: standardised(v, clues.scale) for k, v in found.items()})


def _factors(fit: Regression, clues: _Clues, penalty: float) -> Factors:
    # Coefficients may not be negative, so a signal that can work either way comes in twice.
    rare = [(name, 1) for name in clues.patterns]
    if rare:
        rare += [("reaction", -1), ("lagged-error", -1)]
    usual = list(clues.usual.values())
    further = [clues.signals[name] if sign > 0 else -clues.signals[name] for name, sign in rare]
    shared = fit.pooled([*usual, *further], [HURDLE] * len(usual) + [HIGH_HURDLE] * len(rare))
    priors, pooled_only = shared[: len(usual)], shared[len(usual) :]
    own = fit.own(usual, priors, penalty, list(zip(further, pooled_only, strict=True)))
    factors = dict(zip(clues.usual, own, strict=True))
    for (name, sign), factor in zip(rare, pooled_only, strict=True):
        factors[name] = factors.get(name, 0) + sign * factor

    # At the shortest horizon the two errors are one. Without a longer one, nothing is revised.
    shortest = signals.shortest_cells(fit.archive) == np.arange(fit.archive.shape[1])
    factors["lagged-error"] += np.where(shortest, factors["shortest-error"], 0)
    factors["shortest-error"][shortest] = 0
    factors["revision"][~clues.revised] = 0
    return factors


def _predicted(clues: _Clues, factors: Factors) -> Floats:
    total = np.zeros(clues.errors.shape)
    for name, factor in factors.items():
        total += factor * clues.signals[name]
    return total


def _keep(share: Floats, factors: Factors) -> None:
    for factor in factors.values():
        factor *= share


def _added(path: ForecastPath, setup: Setup, clues: _Clues, factors: Factors) -> ForecastPath:
    scale = zeroed(clues.scale)
    estimates = {SIGNALS[name]: factors[name] for name in SIGNALS if name in factors}
    if setup.project and scale.shape[1] == 1:  # for one series, each signal's amount is told
        estimates |= {f"adds:{k}": factors[k] * clues.signals[k] * scale for k in factors}
    return add(path, _predicted(clues, factors) * scale, estimates)


def safe(archive: Archive, path: ForecastPath, setup: Setup) -> ForecastPath:
    clues = _usual_clues(archive, path.forecast, archive.training - path.forecast)
    fit = by_cells(archive, setup, clues.errors, clues.usable)
    return _added(path, setup, clues, _factors(fit, clues, SAFE_PENALTY))


def with_patterns(archive: Archive, path: ForecastPath, setup: Setup) -> ForecastPath:
    """`+signals`. Each cell keeps the share of its correction that its errors have borne out."""
    clues = _all_clues(archive, path.forecast, archive.training - path.forecast)
    fit = by_cells(archive, setup, clues.errors, clues.usable)
    factors = _factors(fit, clues, SIGNALS_PENALTY)
    _keep(fit.trust(_predicted(clues, factors), TRUST_PENALTY), factors)
    return _added(path, setup, clues, factors)


def earned(archive: Archive, path: ForecastPath, setup: Setup) -> ForecastPath:
    """The same with evidence counted for what it is worth, and held back until there is enough.

    Within one wave every error repeats the last, in every series, until the wave turns.
    """
    clues = _all_clues(archive, path.forecast, real_errors(archive, path.forecast))
    # A lasting bias that all series share is no shock, so only what is new in an error counts.
    evidence = Evidence(archive, setup, clues.errors - clues.usual["bias"], clues.usable)
    fit = by_evidence(archive, setup, clues.errors, evidence)
    factors = _factors(fit, clues, SIGNALS_PENALTY)
    _keep(fit.trust(_predicted(clues, factors), TRUST_PENALTY), factors)
    support = (evidence.rounds() / HALF_EARNED) ** 3
    _keep((support / (1 + support))[evidence.pool.known], factors)
    return _added(path, setup, clues, factors)
