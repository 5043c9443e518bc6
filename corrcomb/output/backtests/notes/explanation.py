"""What `auto` and its kin do to the next forecasts, in words."""

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.combinations.averages import equal_weights
from corrcomb.engine.contract import Method
from corrcomb.engine.corrections.predictors import PREDICTORS
from corrcomb.engine.path import ForecastPath
from corrcomb.errors import listing
from corrcomb.estimators.arrays import Bools

_SHOWN = 0.005  # a smaller factor prints as zero


def _weights(archive: Archive, path: ForecastPath, where: Bools, *, learned: bool) -> str:
    moves = path.weights[where] - equal_weights(archive)[where]
    weights = path.weights[where].mean(axis=0)
    order = np.argsort(-weights, kind="stable")
    shares = listing((f"{archive.names[k]} {weights[k]:.2f}" for k in order if weights[k]), 12)
    if len(archive.names) == 1:
        return "There is one forecaster, so nothing to combine."
    if learned and np.abs(moves).max() < _SHOWN:
        return f"The past gives no reason to leave the mean, so the weights stay equal: {shares}."
    return f"{'Weights' if archive.single else 'Average weights'}: {shares}."


def _signals(archive: Archive, path: ForecastPath, where: Bools, amounts: bool) -> str:
    adding, idle = [], []
    for name, signal in PREDICTORS.items():
        one_horizon = signal.needs_horizons and not archive.several_horizons
        if one_horizon or signal.term not in path.parameters:
            continue
        factors = path.parameters[signal.term][where]
        if abs(factors.mean()) < _SHOWN:
            idle.append(signal.words)
        elif archive.single and amounts:
            added = path.diagnostics.amounts[name][where].item()
            adding.append(f"{signal.words} adds {added + 0:+.4g} (factor {factors.item():.2f})")
        else:
            average = "a" if archive.single else "an average"
            adding.append(f"{signal.words} has {average} factor of {factors.mean():.2f}")
    if not adding:
        return "The correction adds nothing, as past errors have not helped to predict later ones."
    if idle:
        adding.append(
            f"{idle[0]} adds nothing" if len(idle) == 1 else "the other signals add nothing"
        )
    cut = path.diagnostics.cut
    if archive.single and amounts and cut is not None and cut[where].item():
        adding.append(f"the bound adds {cut[where].item():+.4g}")
    return f"Correction: {'; '.join(adding)}."


def explain(
    archive: Archive, method: Method, path: ForecastPath, where: Bools, *, amounts: bool = True
) -> str:
    """For one place in each cell. Empty for other methods, whose parameters say it all."""
    corrects = method.correction and method.correction.explained and not method.each
    learns = method.combination.explained and len(archive.names) > 1
    if archive.quantiles or not (corrects or learns):
        return ""
    correction = _signals(archive, path, where, amounts) if corrects else ""
    return f"{_weights(archive, path, where, learned=learns)} {correction}".strip()
