"""The weights of `pooled` and of `auto`. Steps 1 and 5 are in `screen.py`."""

from dataclasses import replace
from functools import cache

import numpy as np

from specification.basics import absolute_weight, design_effect, ridge
from specification.screen import Screen


def candidates(row):
    """The forecasters, with the median for anyone absent, and then the median itself."""
    return np.append(np.where(np.isnan(row.forecasts), row.median, row.forecasts), row.median)


def running_scale(record, now):
    """The root mean square of the median's errors in this series, up to and including this one."""
    earlier = [row for row in record.known(now) if row.series == now.series]
    same_round = [record.at(now.series, now.origin, h) for h in range(1, now.horizon + 1)]
    same_round = [row for row in same_round if row and not row.excluded]
    ages = [record.age(row, now) for row in earlier] + [0] * len(same_round)
    squares = [(row.outcome - row.median) ** 2 for row in earlier + same_round]
    return np.sqrt(np.average(squares, weights=0.97 ** np.array(ages)))


@cache
def standardised_errors(row, scale):
    """Each candidate's. Where the forecasters miss by over three scales, all count for less."""
    typical = np.sqrt(np.nanmean((row.outcome - row.forecasts) ** 2))
    return (row.outcome - candidates(row)) / max(scale, typical / 3)


def on_the_simplex(moments, prior, allowed):
    """The w >= 0 with a sum of one that minimises w'Sw + |w - prior|^2.

    A heavy row holds the sum near one, which shows who has any weight. Lagrange's conditions then
    give those weights exactly.
    """
    heavy = 1e7
    weights = np.zeros(len(prior))
    weights[allowed] = ridge(moments[np.ix_(allowed, allowed)] + heavy, prior[allowed] + heavy, 1)
    positive = weights > 0
    inverse = np.linalg.inv(moments[np.ix_(positive, positive)] + np.eye(positive.sum()))
    free = inverse @ prior[positive]
    weights[positive] = free + inverse.sum(axis=1) * (1 - free.sum()) / inverse.sum()
    return weights


class Stacking:
    """Steps 2 to 4 under the squared loss."""

    panel_penalty = 1
    own_penalty = 8
    threshold = 0.3

    def __init__(self, record):
        self.record = record
        self.scales = {row: running_scale(record, row) for row in record.rows if not row.excluded}
        self.moves = {}

    def products(self, row):
        """One row's part of S, the cross-products of the candidates' errors."""
        errors = standardised_errors(row, self.scales[row])
        return np.outer(errors, errors)

    def moments(self, rows, products):
        size = len(self.record.names) + 1
        total = np.zeros((size, size))
        for row in rows:
            total += self.record.weight(row) * products(row)
        return total

    def design_effect(self, rows):
        return design_effect(
            (row.target, row.horizon, np.clip((row.outcome - row.median) / self.scales[row], -3, 3))
            for row in rows
        )

    def equal_weights(self, known):
        """w0: equal for the forecasters who have a record, and nothing for the median."""
        has_record = np.any([np.isfinite(row.forecasts) for row in known], axis=0)
        return np.append(has_record / has_record.sum(), 0)

    def panel_weights(self, known, products):
        """Step 2."""
        equal = self.equal_weights(known)
        allowed = np.append(equal[:-1] > 0, True)
        panel = self.record.in_window(known)
        penalty = self.panel_penalty * np.count_nonzero(equal) * self.design_effect(panel)
        return on_the_simplex(self.moments(panel, products) / penalty, equal, allowed)

    def stacked(self, now, known):
        """Steps 2 and 3: the panel's weights, then the series' own, applied to the candidates."""
        record = self.record
        has_record = self.equal_weights(known)[:-1] > 0
        shared = self.panel_weights(known, self.products)

        own = [row for row in known if row.series == now.series]
        own = [row for row in own if record.age(row, now) < (record.window or np.inf)]
        moments = self.moments(own, self.products) / (self.own_penalty * has_record.sum())
        weights = on_the_simplex(moments, shared, np.append(has_record, True))

        learned = weights @ candidates(now)
        given = np.isfinite(now.forecasts)
        newcomers = now.forecasts[given & ~has_record]  # who have an equal share
        return learned + (newcomers - learned).sum() / given.sum()

    def loss_weight(self, residual):
        return 1

    def shrinkage_factor(self, known):
        """Step 4: the slope of the mean's errors on the earlier moves away from it."""
        panel = self.record.in_window(known)
        effect = self.design_effect(panel)
        squares = products = 0
        for row in panel:
            pair = np.array([row.outcome - row.mean, self.moves[row]]) / self.scales[row]
            error, move = pair / max(np.abs(pair).max() / 3, 1)
            weight = self.record.weight(row) * self.loss_weight(error - move) / effect
            squares += weight * move**2
            products += weight * move * error
        return np.clip((products - self.threshold * np.sqrt(squares) + 1) / (squares + 1), 0, 1)

    def forecast(self, now):
        """Earlier origins must have been forecast already."""
        known = self.record.known(now)
        self.moves[now] = self.stacked(now, known) - now.mean if known else 0
        return now.mean + self.shrinkage_factor(known) * self.moves[now]


class AbsoluteStacking(Stacking):
    """Steps 2 to 4 under the absolute loss, by iteratively reweighted least squares."""

    panel_penalty = 0.05
    own_penalty = 2
    threshold = 0

    def __init__(self, record):
        super().__init__(record)
        # A row's residual is taken under the weights of the first origin that knows its outcome.
        rounds = {row.origin: record.known(row) for row in record.in_time_order}
        rounds = {origin: known for origin, known in rounds.items() if known}
        self.learned_at = {}
        for origin, known in rounds.items():
            for row in known:
                self.learned_at.setdefault(row, origin)

        # These are five passes of step 2. `stacked` makes the sixth, and then takes step 3.
        self.weights = {origin: self.equal_weights(known) for origin, known in rounds.items()}
        for _ in range(5):
            products = {row: self.products(row) for row in self.learned_at}
            self.weights = {
                origin: self.panel_weights(known, products.get) for origin, known in rounds.items()
            }

    def products(self, row):
        """The parabola that stands in for the row's absolute error, near its last residual."""
        errors = standardised_errors(row, self.scales[row])
        residual = self.weights[self.learned_at[row]] @ errors
        slope = residual / max(abs(residual), 0.2)
        curvature = 1 / max(abs(residual), 1)
        working = errors - residual + slope / curvature
        return curvature / 2 * np.outer(working, working)

    def loss_weight(self, residual):
        return absolute_weight(residual)


def combined(record, name, loss="squared"):
    """The forecast of `pooled`, or the uncorrected one of `auto`, in each of the record's rows."""
    screen = Screen(record, allows_new_levels=name == "auto")
    frame = record.frame.copy()
    frame[record.names] = [screen.forecasts[row] for row in record.rows]
    screened = replace(record, frame=frame)

    follows_absolute = name == "auto" and loss == "absolute"
    stacking = AbsoluteStacking(screened) if follows_absolute else Stacking(screened)
    forecasts = {row: stacking.forecast(row) for row in screened.in_time_order}
    pairs = zip(record.rows, screened.rows, strict=True)
    return np.array([screen.follow_true_calls(given, forecasts[row]) for given, row in pairs])
