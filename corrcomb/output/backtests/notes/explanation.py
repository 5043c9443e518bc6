"""What `auto` and its kin do to the next forecasts, in words."""

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.combinations.averages import equal_weights
from corrcomb.engine.corrections.shrinkage import SIGNALS
from corrcomb.engine.path import ForecastPath
from corrcomb.errors import listing
from corrcomb.estimators.arrays import Bools

_CALLED = {
    "lagged-error": "the newest error",
    "shortest-error": "the newest error at the shortest horizon",
    "revision": "the revision",
    "bias": "the running bias",
    "season": "the season's usual error",
    "reaction": "the forecast's distance from its usual level",
}
_SHOWN = 0.005  # a smaller factor prints as zero


def _weights(archive: Archive, path: ForecastPath, where: Bools) -> str:
    moves = path.estimates["weights"][where] - equal_weights(archive)[where]
    weights = path.estimates["weights"][where].mean(axis=0)
    order = np.argsort(-weights, kind="stable")
    shares = listing((f"{archive.names[k]} {weights[k]:.2f}" for k in order if weights[k]), 12)
    if len(archive.names) == 1:
        return "There is one forecaster, so nothing to combine."
    if np.abs(moves).max() < _SHOWN:
        return f"The past gives no reason to leave the mean, so the weights stay equal: {shares}."
    return f"{'Weights' if archive.single else 'Average weights'}: {shares}."


def _signals(archive: Archive, path: ForecastPath, where: Bools, amounts: bool) -> str:
    adding, idle = [], []
    for name, key in SIGNALS.items():
        one_horizon = name in ("shortest-error", "revision") and not archive.several_horizons
        if one_horizon or key not in path.estimates:
            continue
        factors = path.estimates[key][where]
        if abs(factors.mean()) < _SHOWN:
            idle.append(_CALLED[name])
        elif archive.single and amounts:
            added = path.estimates[f"adds:{name}"][where].item()
            adding.append(f"{_CALLED[name]} adds {added + 0:+.4g} (factor {factors.item():.2f})")
        else:
            average = "a" if archive.single else "an average"
            adding.append(f"{_CALLED[name]} has {average} factor of {factors.mean():.2f}")
    if not adding:
        return "The correction adds nothing, as past errors have not helped to predict later ones."
    if idle:
        adding.append(
            f"{idle[0]} adds nothing" if len(idle) == 1 else "the other signals add nothing"
        )
    if (
        archive.single
        and amounts
        and (cut := path.estimates.get("cut", np.zeros(where.shape))[where].item())
    ):
        adding.append(f"the bound adds {cut:+.4g}")
    return f"Correction: {'; '.join(adding)}."


def explain(archive: Archive, path: ForecastPath, where: Bools, *, amounts: bool = True) -> str:
    """For one place in each cell. Empty for other methods, whose parameters say it all."""
    corrects = SIGNALS["bias"] in path.estimates
    if not corrects and "towards:median" not in path.estimates:
        return ""
    correction = _signals(archive, path, where, amounts) if corrects else ""
    return f"{_weights(archive, path, where)} {correction}".strip()
