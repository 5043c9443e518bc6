"""What it takes to be a combination or a correction. `methods.py` has an entry for each.

Whatever other code needs to know about a method is a field here, so nothing tests for one by name.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.path import ForecastPath
from corrcomb.engine.setup import Setup
from corrcomb.estimators.arrays import Bools, Floats

Combine = Callable[[Archive, Setup, Bools], ForecastPath]
"""Combines point forecasts. The mask, (origin, cell), marks those that are wanted at the least."""
CombineQuantiles = Callable[[Archive, Setup], tuple[Floats, Floats]]
"""Returns quantiles, (origin, cell, level), and their weights, (origin, cell, forecaster)."""
Correct = Callable[[Archive, ForecastPath, Setup], ForecastPath]
"""Returns the path with a correction added."""
CorrectQuantiles = Callable[[Archive, Floats, Setup], Floats]
"""Takes quantiles, (origin, cell, level), and returns them corrected."""


@dataclass(frozen=True)
class Combination:
    """A way to combine forecasts, and the traits that other code needs to know about it."""

    summary: str
    """A line of help, which the report shows too."""
    on_points: Combine | None
    """The function for point forecasts, or None if it only combines quantiles."""
    on_quantiles: CombineQuantiles | None = None
    """The function for quantiles, or None if it has no meaning for them."""
    gloss: str = ""
    """Two words beside its name in the answer's table."""
    imputes: bool = False
    """Whether it fills in for a missing forecast, as `Setup.impute` says."""
    waits_for_record: bool = False
    """Whether a newcomer needs some forecasts before they get a weight."""
    by_rank: bool = False
    """Whether weight goes to a rank in each period, not to a forecaster."""
    learns: bool = True
    """False if it estimates nothing from past errors."""
    takes: tuple[str, ...] = ()
    """The options that it reads, beyond those that its other traits imply."""
    uses_window: bool = True
    """False if it learns from all its past, whatever `Setup.window` says."""
    follows_loss: bool = False
    """Whether it learns under `Setup.loss`."""
    keeps_issued_levels: bool = False
    """Whether each origin uses only the levels of quantiles that had been given by then."""
    bounded: bool = False
    """Whether it stops at the bounds that the record shows, without being asked."""
    explained: bool = False
    """Whether its weights are put into words, as its parameters would say little."""
    repeats: str = ""
    """If it only repeats an earlier outcome, the words that name that outcome."""
    needs_newest_outcome: bool = False
    """Whether the newest known outcome is one of its regressors."""
    explain_empty: Callable[[], str] | None = None
    """Says why it can lack a forecast, and the remedy, if that is not for want of training."""
    uncorrected: str | None = None
    """For a combination that corrects itself, the one that it improves on."""
    most_work: float = np.inf
    """The limit on forecasts made times forecasters squared."""
    most_rows: float = np.inf
    """The limit on training periods, summed over the forecasts made."""

    @property
    def why_empty(self) -> str:
        """The words of `explain_empty`, with options spelled for the front end in use."""
        return self.explain_empty() if self.explain_empty else ""


@dataclass(frozen=True)
class Correction:
    """A way to correct a combined forecast, and the traits that other code needs to know."""

    summary: str
    """What it adds, for the help and the report."""
    on_points: Correct
    on_quantiles: CorrectQuantiles | None = None
    """The function for quantiles. Without one, all levels move by the correction of their centre.
    """
    bounded: bool = False
    """Whether it stops at the bounds that the record shows, without being asked."""
    explained: bool = False
    """Whether its signals are put into words."""
    learns: bool = True
    """False if it estimates nothing from past errors."""
    takes: tuple[str, ...] = ()
    """The options that it reads, beyond those that its other traits imply."""
    holds_back: bool = False
    """Whether it corrects little on a short record, and so needs no warning there."""


@dataclass(frozen=True)
class Method:
    """A combination with an optional correction, under the name that the user gave."""

    name: str
    base: str
    """The name of its combination."""
    combination: Combination
    correction: Correction | None = None
    each: bool = False
    """Whether the correction is applied to each forecast, before they are combined."""

    @property
    def bounded(self) -> bool:
        """Whether the method stops at the bounds that the record shows, without being asked."""
        return self.combination.bounded or bool(self.correction and self.correction.bounded)

    @property
    def uncorrected(self) -> str | None:
        """The name of the method that this one corrects, or None if it makes no correction."""
        return self.base if self.correction else self.combination.uncorrected

    @property
    def summary(self) -> str:
        """A line that describes the method, for the help and the report."""
        if not self.correction:
            return self.combination.summary
        joint = ", after adding to each forecast " if self.each else ", plus "
        return self.combination.summary + joint + self.correction.summary
