"""Steps 1 and 5 of the weights: the screen for wild forecasts, and true calls."""

import numpy as np

from specification.basics import decayed_mean, robust_scale


def distances(row):
    return np.abs(row.forecasts - row.median)


def came_true(row):
    """For each forecaster, whether they missed by under half of the median's miss."""
    return np.abs(row.outcome - row.forecasts) < 0.5 * abs(row.outcome - row.median)


class Screen:
    """Holds, for each row, the screened forecasts and the chance that each is a true call."""

    def __init__(self, record, allows_new_levels):
        self.record = record
        self.allows_new_levels = allows_new_levels
        self.wild = {}
        self.spreads = {}
        self.forecasts = {}
        self.chances = {}
        for row in record.in_time_order:
            self.screen(row)

    def spread(self, now, past):
        """The larger of the forecasts' own spread and the scale of the median's errors."""
        if np.isfinite(now.forecasts).sum() < 3:
            return np.inf
        own_spread = 1.4826 * np.nanmedian(distances(now))
        spread = np.fmax(own_spread, robust_scale([row.outcome - row.median for row in past]))
        return spread if spread > 0 else np.inf

    def change_of_level(self, now, past):
        """How far the median is from the level at which its past errors were made."""
        levels = [row.median for row in past if row.outcome != row.median]
        usual_level = decayed_mean(levels, 0.97) if len(levels) >= 4 else 0
        return abs(now.median - usual_level)

    def screen(self, now):
        known = self.record.known(now)
        past = [row for row in known if row.cell == now.cell]
        spread = self.spread(now, past)
        wild = distances(now) > 10 * spread
        if self.allows_new_levels:
            wild &= distances(now) > 0.5 * self.change_of_level(now, past)
        self.spreads[now] = spread
        self.wild[now] = wild
        self.forecasts[now] = now.forecasts.copy()
        self.chances[now] = np.zeros(len(wild))

        for k in np.flatnonzero(wild):
            credit = max((distances(row)[k] for row in past if came_true(row)[k]), default=0)
            calls = [row for row in known if self.wild[row][k]]
            true_calls = [row for row in calls if came_true(row)[k]]
            if true_calls and len(true_calls) >= len(calls) / 2:
                in_spreads = [distances(row)[k] / self.spreads[row] for row in true_calls]
                credit = max(credit, spread * np.sqrt(np.mean(np.square(in_spreads))))
                self.chances[now][k] = (len(true_calls) - 1) / (len(calls) + 1)
            limit = max(10 * spread, 2 * credit)
            self.forecasts[now][k] = np.clip(
                now.forecasts[k], now.median - limit, now.median + limit
            )

    def follow_true_calls(self, row, combined):
        """Each wild forecast takes a share of the weight equal to its chance of being true."""
        chances = self.chances[row] / max(self.chances[row].sum(), 1)
        return combined + np.nansum(chances * (self.forecasts[row] - combined))
