"""With which period's outcome does a column of forecasts line up?

This tells whether the rows of a table with a column per horizon are origins or targets. A *shift*
is a number of periods from a row's date to an outcome, so that 0 is the row's own outcome.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from corrcomb.engine.archives.archive import Archive
from corrcomb.estimators.arrays import Floats, Ints, divide, row_mean, row_median

_CLEARLY_BETTER = 0.7  # as a ratio of mean squared errors
_UNCAPPED = 0.98  # the share of errors
_PLAINLY = 3  # standard errors
_MOST_HORIZONS, _MOST_VALUES = 12, 20_000  # the values are those of one horizon
_FEWEST_PAIRS = 12
_FOLLOWS, _MARGIN = 0.5, 0.2  # a correlation of changes, and its lead over the next best
_DAMPED = 1.15  # the slope of the outcome on the forecast


def _key(series: Ints, targets: Ints) -> Ints:
    return series * 2**40 + targets


def _complete(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    both = np.isfinite(first + second)
    return first[both], second[both]


class LineUp:
    """The mean forecast at some horizons, in an archive that takes the rows' dates as targets.

    `columns` gives each horizon's cells and forecasters. Of a large archive, a part is enough.
    """

    def __init__(self, archive: Archive, columns: Mapping[int, tuple[Ints, Sequence[int]]]) -> None:
        assert archive.history is not None
        horizons = sorted(columns)
        spread = np.linspace(0, len(horizons) - 1, _MOST_HORIZONS).round().astype(int)
        self.horizons: list[int] = [horizons[k] for k in np.unique(spread)]
        rows = min(archive.shape[0], _MOST_VALUES)
        self._parts: dict[int, tuple[Floats, Ints, Ints]] = {}
        for horizon in self.horizons:
            cells, forecasters = columns[horizon]
            cells = cells[: _MOST_VALUES // rows]
            means = row_mean(archive.forecasts[:rows, cells][..., forecasters])
            self._parts[horizon] = means, archive.cell_series[cells], archive.targets[:rows, cells]
        history = archive.history
        last_series = max(series.max() for _, series, _ in self._parts.values())
        last_target = max(targets.max() for *_, targets in self._parts.values()) + horizons[-1]
        needed = (history.series <= last_series) & (history.targets <= last_target)
        needed &= np.isfinite(history.values)
        known = pd.Series(
            history.values[needed], _key(history.series[needed], history.targets[needed])
        )
        self._outcomes = known[~known.index.duplicated()]

    def _beside(self, horizon: int, shift: int) -> tuple[Floats, Floats]:
        """Return one horizon's forecasts and the shifted outcomes, each by row and series."""
        forecasts, series, targets = self._parts[horizon]
        outcomes: Floats = self._outcomes.reindex(_key(series, targets + shift).ravel()).to_numpy()
        return forecasts, outcomes.reshape(targets.shape)

    def _error(self, horizon: int, shift: int) -> float:
        """Return the mean squared error, with the largest capped so that none decides alone."""
        forecasts, outcomes = _complete(*self._beside(horizon, shift))
        if not len(forecasts):
            return np.nan
        squares = (forecasts - outcomes) ** 2
        cap = np.quantile(squares, _UNCAPPED, method="lower")
        return float(np.minimum(squares, cap or np.inf).mean())

    def _mean_error(self, horizons: list[int], less: int | None) -> float:
        """Each horizon is shifted by itself minus `less`, or with None it is not shifted."""
        errors = [self._error(h, 0 if less is None else h - less) for h in horizons]
        return float(row_mean(np.array(errors)))

    def _follows(self, horizon: int, shift: int) -> float:
        """Return the correlation of changes from row to row, or 0 if chance could explain it."""
        own, other = _complete(*(np.diff(one, axis=0) for one in self._beside(horizon, shift)))
        if len(own) < _FEWEST_PAIRS or not (own.std() and other.std()):
            return 0
        correlation = float(np.corrcoef(own, other)[0, 1])
        return correlation if correlation > _PLAINLY / np.sqrt(len(own)) else 0

    def _follows_best(self, shift: int, others: set[int]) -> bool:
        """Return True if the longest horizon moves with this shift far more than with others."""
        last = self.horizons[-1]
        rivals = [self._follows(last, other) + _MARGIN for other in others - {shift}]
        return self._follows(last, shift) > max([_FOLLOWS, *rivals])

    def _slope(self, horizon: int, shift: int) -> float:
        """Regress the outcome on the forecast. Against its true target, the slope is near 1."""
        forecasts, outcomes = self._beside(horizon, shift)
        centred = (one - row_mean(one.T) for one in (forecasts, outcomes))
        own, other = _complete(*centred)
        return float(divide(own @ other, own @ own)) if len(own) >= _FEWEST_PAIRS else np.nan

    @property
    def first_step_is_own_row(self) -> bool:
        """Whether rows that are origins count their own period as step 1.

        Any forecast fits an earlier outcome better than its own, as it knows more of it. So the fit
        must be best just one period early, and be worse again two periods early.
        """
        later = [horizon for horizon in self.horizons[1:] if horizon > 1]
        if not later or self.horizons[0] < 1:
            return False
        as_written, one_early, two_early = (self._mean_error(later, less) for less in range(3))
        return one_early < _CLEARLY_BETTER * as_written and one_early < two_early

    @property
    def fits_later_rows(self) -> bool:
        """Whether the forecasts are far nearer to later outcomes than to their own row's."""
        shifted = self._mean_error(self.horizons, int(self.first_step_is_own_row))
        return shifted < _CLEARLY_BETTER * self._mean_error(self.horizons, None)

    @property
    def plainly_fits_later_rows(self) -> bool:
        """The same, where neither chance nor a bias beside a trend can explain it."""
        if not self.fits_later_rows:
            return False
        horizon = self.horizons[-1]
        sizes = []
        for shift in (0, horizon - self.first_step_is_own_row):
            errors = np.subtract(*self._beside(horizon, shift))
            sizes.append(np.abs(errors - row_median(errors.T)))
        gains = np.subtract(*_complete(*sizes))
        if len(gains) < _FEWEST_PAIRS:
            return False
        return bool(gains.mean() > _PLAINLY * gains.std() / np.sqrt(len(gains)))

    @property
    def follows_earlier_rows(self) -> bool:
        """Whether longer horizons echo older outcomes, as they do when the rows are targets."""
        first, last = self.horizons[0], self.horizons[-1]
        near = {0, -1, -first}
        shifts = [shift for shift in (-last, -last - 1) if shift not in near]
        return first < last and any(self._follows_best(shift, near) for shift in shifts)

    @property
    def knows_its_own_row(self) -> bool:
        """Whether even the longest horizon echoes the newest outcome, as when rows are origins.

        That outcome is the row's own or the one before. A good forecast of the row's own outcome
        moves with it too, but only an echo of it is damped.
        """
        last = self.horizons[-1]
        older = {-last, -last - 1}
        if last > 1 and self._follows_best(-1, {0, *older}):
            return True
        own, later = self._slope(last, 0), self._slope(last, last)
        is_damped = own > _DAMPED and abs(later - 1) < abs(own - 1) and later > 0.5
        return last > 0 and is_damped and self._follows_best(0, older)
