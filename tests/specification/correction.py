"""The correction of `auto`, and the simpler `+earned`, `+signals` and `+safe`."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from specification.basics import absolute_weight, decayed_mean, design_effect, ridge, robust_scale

BIAS = 3


@dataclass(frozen=True)
class Recipe:
    own_penalty: float
    patterns: bool
    shrinks: bool
    counts_effective_sample: bool
    share: bool = False
    skips_idle_horizons: bool = False
    follows_loss: bool = False

    @property
    def usual(self):
        """Signals that each cell has its own factor for. Any further ones are patterns."""
        return 4 + self.share


RECIPES = {
    "safe": Recipe(100, patterns=False, shrinks=False, counts_effective_sample=False),
    "signals": Recipe(50, patterns=True, shrinks=True, counts_effective_sample=False),
    "earned": Recipe(50, patterns=True, shrinks=True, counts_effective_sample=True),
    "auto": Recipe(
        50,
        patterns=True,
        shrinks=True,
        counts_effective_sample=True,
        share=True,
        skips_idle_horizons=True,
        follows_loss=True,
    ),
}


@dataclass(frozen=True)
class Observation:
    """A row of the regression, in scales."""

    scale: float
    signals: np.ndarray
    error: float
    usable: bool


def running_bias(errors):
    """A decayed mean, which is cut back whenever it is over ten times the newest error."""
    bias = 0 if errors else np.nan
    for count, error in enumerate(errors, 1):
        bias += (error - bias) * (1 - 0.9) / (1 - 0.9**count)
        bias = np.clip(bias, -10 * abs(error), 10 * abs(error))
    return bias


class Correction:
    def __init__(self, record, combined, recipe, season, loss_weights):
        self.record = record
        self.combined = dict(zip(record.rows, combined, strict=True))
        self.recipe = recipe
        self.season = season
        self.loss_weights = loss_weights
        self.observations = {}
        self.predictions = {}
        self.levels = defaultdict(list)

    def error(self, row):
        return row.outcome - self.combined[row] if row else np.nan

    def winsorized(self, row):
        limit = 3 * np.nan_to_num(self.observations[row].scale, nan=np.inf)
        return np.clip(self.error(row), -limit, limit)

    def patterns(self, now, past):
        """The season's usual error, and the forecast less its usual level. Either is dropped where
        it is over 30 times the two newest errors."""
        newest = [abs(self.winsorized(row)) for row in past if self.record.age(row, now) <= 1]
        outdated = 30 * max(newest, default=np.inf)

        seasons = past if self.season else []
        same_season = [row for row in seasons if (now.target - row.target) % self.season == 0]
        seasonal = decayed_mean([self.winsorized(row) for row in same_season], 0.8)

        levels = self.levels[now.cell]
        if abs(self.combined[now] - decayed_mean(levels, 0.97)) > outdated:
            levels.clear()
        levels.append(self.combined[now])
        reaction = self.combined[now] - decayed_mean(levels, 0.97)
        return seasonal * (abs(seasonal) <= outdated), reaction

    def running_share(self, now, past):
        """Past errors over past forecasts, while nothing has been negative."""
        if min(min(row.outcome, self.combined[row]) for row in past) < 0:
            return 0
        if not any(self.combined[row] for row in past):
            return 0
        weights = 0.97 ** np.array([self.record.age(row, now) for row in past])
        errors = weights @ [self.winsorized(row) for row in past]
        return np.clip(errors / (weights @ [self.combined[row] for row in past]), -1, 1)

    def observe(self, now, past):
        """The signals that are known at the origin, and the error that followed."""
        record, step = self.record, self.record.step
        lagged, shortest = (
            record.at(now.series, now.origin - step * record.lag(horizon), horizon)
            for horizon in (now.horizon, 1)
        )
        revised = record.at(now.series, now.origin - step, now.horizon + step)
        signals = [
            self.error(lagged),
            self.error(shortest),
            self.combined[now] - self.combined[revised] if revised else np.nan,
            running_bias([self.winsorized(row) for row in past]),
        ]
        if self.recipe.share:
            if len(past) < 4:
                signals.append(signals[BIAS])
            else:
                signals.append(self.running_share(now, past) * max(self.combined[now], 0))
        if self.recipe.patterns:
            seasonal, reaction = self.patterns(now, past)
            signals += [seasonal, reaction, -reaction, -self.error(lagged)]

        scale = robust_scale([self.error(row) for row in past])
        values = np.nan_to_num(np.clip(np.array([*signals, self.error(now)]) / scale, -3, 3))
        excluded = any(row and row.excluded for row in (now, lagged, shortest))
        excluded |= bool(revised) and revised.origin in record.excluded
        return Observation(scale, values[:-1], values[-1], np.isfinite(scale) and not excluded)

    def own_weight(self, row):
        """In its own cell a row counts 1 / lag, times its weight under the loss."""
        return self.loss_weights[row] / row.lag

    def horizons(self, row):
        """H: between how many horizons the row's round is shared."""
        if not self.recipe.counts_effective_sample:
            return 1
        count = self.record.horizons
        if self.recipe.skips_idle_horizons:
            for horizon in range(1, self.record.horizons + 1):
                other = self.record.at(row.series, row.origin, horizon)
                count -= self.combined[other] == 0 and np.isnan(self.observations[other].scale)
        return count

    def moments(self, rows, weights, size):
        """X'WX and X'We."""
        xx = np.zeros((size, size))
        xe = np.zeros(size)
        for row, weight in zip(rows, weights, strict=True):
            seen = self.observations[row]
            xx += weight * np.outer(seen.signals, seen.signals)
            xe += weight * seen.signals * seen.error
        return xx, xe

    def design_effect(self, usable, panel):
        """D: what the panel's sums are divided by."""
        if not self.recipe.counts_effective_sample:
            return np.sqrt(max(len({row.cell for row in usable}), 1))
        surprises = [
            (row.target, row.horizon, seen.error - seen.signals[BIAS])
            for row in panel
            for seen in [self.observations[row]]
        ]
        return design_effect(surprises)

    def panel_factors(self, panel, effect, size):
        """A ridge regression with a soft threshold, which is higher for a pattern."""
        weights = [self.own_weight(row) / self.horizons(row) / effect for row in panel]
        xx, xe = self.moments(panel, weights, size)
        thresholds = np.where(np.arange(size) < self.recipe.usual, 0.5, 1.5)
        return ridge(xx, xe - thresholds * np.sqrt(np.diag(xx)), 10)

    def own_factors(self, own, shared):
        """Shrunk towards the panel's. The patterns keep the panel's factors."""
        xx, xe = self.moments(own, map(self.own_weight, own), len(shared))
        k = self.recipe.usual
        unexplained = xe[:k] - xx[:k, k:] @ shared[k:]
        penalty = self.recipe.own_penalty
        usual = ridge(xx[:k, :k], unexplained + penalty * shared[:k], penalty)
        return np.append(usual, shared[k:])

    def shrinkage_factor(self, own):
        """The slope of the cell's errors on its earlier predictions of them."""
        products = squares = 0
        for row in own:
            products += self.own_weight(row) * self.predictions[row] * self.observations[row].error
            squares += self.own_weight(row) * self.predictions[row] ** 2
        return np.clip((products + 10) / (squares + 10), 0, 1)

    def of(self, now):
        """Earlier origins must have been corrected already."""
        known = self.record.known(now)
        past = [row for row in known if row.cell == now.cell]
        seen = self.observations[now] = self.observe(now, past)
        usable = [row for row in known if self.observations[row].usable]
        panel = self.record.in_window(usable)
        own = [row for row in self.record.newest(past) if self.observations[row].usable]

        effect = self.design_effect(usable, panel)
        shared = self.panel_factors(panel, effect, len(seen.signals))
        prediction = self.predictions[now] = self.own_factors(own, shared) @ seen.signals
        if self.recipe.shrinks:
            prediction *= self.shrinkage_factor(own)
        if self.recipe.counts_effective_sample:
            rounds = sum(1 / (row.lag * self.horizons(row)) for row in panel) / effect
            prediction *= rounds**3 / (rounds**3 + 16**3)
        return prediction * np.nan_to_num(seen.scale)


def corrected(record, combined, name, season=None, loss="squared"):
    """The forecast in each of the record's rows, from the combined one."""
    recipe = RECIPES[name]
    fit = Correction(record, combined, recipe, season, dict.fromkeys(record.rows, 1))
    corrections = {row: fit.of(row) for row in record.in_time_order}
    if loss == "absolute" and recipe.follows_loss:
        # Fit once more, with each row weighted by its residual after step 2 of the first fit.
        loss_weights = {
            row: absolute_weight(fit.observations[row].error - fit.predictions[row])
            for row in record.rows
        }
        fit = Correction(record, combined, recipe, season, loss_weights)
        corrections = {row: fit.of(row) for row in record.in_time_order}
    return np.asarray(combined) + [corrections[row] for row in record.rows]
