"""Sentences for a document's table, which state each setting that is not the default."""

import math
from collections.abc import Iterator

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.setup import Setup
from corrcomb.errors import plural

_DEFAULT = Setup()
_IMPUTATIONS = {
    "mean": "Missing forecasts are imputed by the mean of the others.",
    "previous": "Missing forecasts are imputed by the forecaster's previous value.",
    "none": "Missing forecasts are not imputed.",
}


def _timing(archive: Archive, setup: Setup) -> Iterator[str]:
    if archive.single and archive.lags[0] != 1:
        lag = plural(int(archive.lags[0]), "period")
        yield f"Each forecast knew the outcome of {lag} before its own."
    elif not archive.single and archive.delay:
        yield f"Each outcome becomes known {plural(archive.delay, 'period')} after its own."
    for first, last in archive.exclusions:
        spell = " to ".join(dict.fromkeys([archive.called(first), archive.called(last)]))
        yield f"Targets in {spell} are neither trained on nor scored."
    if "min_train" in setup.given:
        yield f"Each series is trained on for {plural(setup.min_train, 'round')} first."
    if setup.window:
        yield f"Estimates use a window of the last {setup.window} periods."


def stated_settings(archive: Archive, setup: Setup) -> list[str]:
    """Return a sentence for each setting that a reader of the table could not assume."""
    sentences = list(_timing(archive, setup))
    if "impute" in setup.given or setup.impute != _DEFAULT.impute:
        sentences.append(_IMPUTATIONS[setup.impute])
    if setup.loss != _DEFAULT.loss:
        sentences.append(f"The loss is the {setup.loss} error.")
    if setup.signal != _DEFAULT.signal:
        sentences.append(f"Corrections use the signal {setup.signal}.")
    if setup.reg_lags != _DEFAULT.reg_lags:
        sentences.append(f"The regression of errors has {plural(setup.reg_lags, 'lag')}.")
    if setup.weights:
        weights = ", ".join(f"{name} {weight:g}" for name, weight in setup.weights.items())
        sentences.append(f"The given weights are {weights}.")
    for side, bound in (("floor", setup.floor), ("ceiling", setup.ceiling)):
        if bound is not None:
            limit = f"no {side}" if math.isinf(bound) else f"a {side} of {bound:g}"
            sentences.append(f"Forecasts have {limit}.")
    return sentences
