"""`pooled`, where no forecast is wild."""

import numpy as np

from specification.basics import design_effect, ridge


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


def standardised_errors(row, scale):
    """Each candidate's. Where the forecasters miss by over three scales, all count for less."""
    typical = np.sqrt(np.nanmean((row.outcome - row.forecasts) ** 2))
    return (row.outcome - candidates(row)) / max(scale, typical / 3)


def on_the_simplex(moments, prior, allowed):
    """The w that minimises w'Sw + |w - prior|^2. A heavy row holds its sum at one."""
    heavy = 1e7
    weights = np.zeros(len(prior))
    weights[allowed] = ridge(moments[np.ix_(allowed, allowed)] + heavy, prior[allowed] + heavy, 1)
    return weights


class Stacking:
    def __init__(self, record):
        self.record = record
        self.scales = {row: running_scale(record, row) for row in record.rows if not row.excluded}
        self.moves = {}

    def moments(self, rows):
        """S: the weighted cross-products of the candidates' errors."""
        size = len(self.record.names) + 1
        total = np.zeros((size, size))
        for row in rows:
            errors = standardised_errors(row, self.scales[row])
            total += self.record.weight(row) * np.outer(errors, errors)
        return total

    def design_effect(self, rows):
        return design_effect(
            (row.target, row.horizon, np.clip((row.outcome - row.median) / self.scales[row], -3, 3))
            for row in rows
        )

    def stacked(self, now, known):
        """The panel's weights, and then the series' own, applied to the candidates."""
        record = self.record
        has_record = np.any([np.isfinite(row.forecasts) for row in known], axis=0)
        count = has_record.sum()
        allowed = np.append(has_record, True)
        equal = np.append(has_record / count, 0)

        panel = record.in_window(known)
        penalty = 1 * count * self.design_effect(panel)
        shared = on_the_simplex(self.moments(panel) / penalty, equal, allowed)

        own = [row for row in known if row.series == now.series]
        own = [row for row in own if record.age(row, now) < (record.window or np.inf)]
        weights = on_the_simplex(self.moments(own) / (8 * count), shared, allowed)

        learned = weights @ candidates(now)
        given = np.isfinite(now.forecasts)
        newcomers = now.forecasts[given & ~has_record]  # who have an equal share
        return learned + (newcomers - learned).sum() / given.sum()

    def shrinkage_factor(self, known):
        """The slope of the mean's errors on the earlier moves away from it."""
        panel = self.record.in_window(known)
        effect = self.design_effect(panel)
        squares = products = 0
        for row in panel:
            pair = np.array([row.outcome - row.mean, self.moves[row]]) / self.scales[row]
            error, move = pair / max(np.abs(pair).max() / 3, 1)
            squares += self.record.weight(row) * move**2 / effect
            products += self.record.weight(row) * move * error / effect
        return np.clip((products - 0.3 * np.sqrt(squares) + 1) / (squares + 1), 0, 1)

    def forecast(self, now):
        """Earlier origins must have been forecast already."""
        known = self.record.known(now)
        self.moves[now] = self.stacked(now, known) - now.mean if known else 0
        return now.mean + self.shrinkage_factor(known) * self.moves[now]


def pooled(record):
    """The forecast in each of the record's rows."""
    stacking = Stacking(record)
    forecasts = {row: stacking.forecast(row) for row in record.in_time_order}
    return np.array([forecasts[row] for row in record.rows])
