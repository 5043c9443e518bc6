"""The notes on a fit."""

from dataclasses import replace

import numpy as np

from corrcomb.backtests.fit import Fit
from corrcomb.backtests.fit_result import FitResult
from corrcomb.errors import listing
from corrcomb.estimators.arrays import any_in_column
from corrcomb.output.backtests.notes.explanation import explain
from corrcomb.output.backtests.notes.settings import unused_by_methods
from corrcomb.output.backtests.notes.shaping import (
    left_out,
    shaping_notes,
)


def worded(fit: Fit) -> FitResult:
    archive, method, fitted = fit.archive, fit.method, any_in_column(fit.places)
    notes = left_out(archive, fitted, "as too short to fit")
    notes += unused_by_methods("fit", [method], fit.setup)
    notes += shaping_notes(archive, [method], {method.name: fit.path}, fit.setup, fit.places)
    if fit.absent.any():
        who = listing(np.array(archive.names)[fit.absent])
        notes.append(f"These are the weights of the next forecast, which {who} did not give.")
    if method.combination.by_rank and fit.stand_in[fitted].any():
        notes.append(f"{method.name} has no fixed weights. These are its average weights.")
    if fit.perfect:
        notes.append("The fit is perfect, so there is no log-likelihood.")
    explanation = explain(archive, method, fit.path, fit.places, amounts=not fit.stand_in.any())
    return replace(fit.result, notes=(*notes, *fit.result.notes), explanation=explanation)
