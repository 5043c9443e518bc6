"""Find columns that are arithmetic of other columns, to within the rounding of the file."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from corrcomb.estimators.arrays import Bools, Floats, divide, row_mean

FEWEST_ROWS = 8
_SMALLEST_WEIGHT = 0.05
_WINDOWS = np.arange(2, 14)
_TELLING = 0.25  # a match counts only if rounding is this small beside what it explains

Formula = Callable[[Floats, Floats], Floats]

MEASURES: Sequence[tuple[str, Formula, Sequence[int]]] = (
    ("the error of", lambda y, f: y - f, (1, -1)),
    ("the absolute error of", lambda y, f: np.abs(y - f), (1,)),
    ("the squared error of", lambda y, f: (y - f) ** 2, (1,)),
    ("a percentage error of", lambda y, f: (y - f) / y, (1, -1, 100, -100)),
    ("a percentage error of", lambda y, f: (y - f) / f, (1, -1, 100, -100)),
    ("a percentage error of", lambda y, f: np.abs((y - f) / y), (1, 100)),
    ("a percentage error of", lambda y, f: np.abs((y - f) / f), (1, 100)),
    ("a percentage error of", lambda y, f: np.abs(y - f) / (np.abs(y) + np.abs(f)), (2, 200)),
    ("the accuracy of", lambda y, f: f / y, (1, 100)),
    ("the accuracy of", lambda y, f: y / f, (1, 100)),
    ("the accuracy of", lambda y, f: 1 - np.abs((y - f) / y), (1, 100)),
)
"""What people compute from an outcome y and a forecast f, and the multiples that they show."""


def rounding(values: Floats) -> Floats:
    """For each column, the most by which writing it down can have changed a value."""
    given = np.nan_to_num(values)
    slack = 1e-6 * np.abs(given).max(axis=0, initial=0)  # as for 32-bit floats
    for decimals in range(6, -1, -1):
        shifted = given * 10**decimals
        whole = (np.abs(shifted - shifted.round()) < 1e-6).all(axis=0)
        slack = np.where(whole, np.maximum(slack, 0.501 / 10**decimals), slack)
    return slack


def _spread(values: Floats, seen: Bools) -> Floats:
    count = seen.sum(axis=0)
    centred = np.where(seen, values - divide(np.where(seen, values, 0).sum(axis=0), count), 0)
    return np.sqrt(divide((centred**2).sum(axis=0), count, 0))


def matches(column: Floats, guesses: Floats, slack: Floats, explained: Floats) -> Bools:
    """Which guesses equal the column wherever both exist. `explained` is what must stand out."""
    seen = np.isfinite(guesses + column)
    misses, spread = np.abs(np.where(seen, guesses - column, 0)), _spread(explained, seen)
    within = (misses <= np.where(seen, slack, 0)).all(axis=0)
    typical = np.sqrt(divide((misses**2).sum(axis=0), seen.sum(axis=0), 0))
    return within & (seen.sum(axis=0) >= FEWEST_ROWS) & (typical < _TELLING * spread)


def errors_of_others(values: Floats, slack: Floats) -> Iterator[tuple[int, int, str]]:
    """Each column that measures another's error: its index, the other's, and the measure.

    Column 0 is the outcome. A few rows rule out nearly every pair, so they are tried first.
    """
    y, kinds, guesses, rooms = values[:, :1], [], [], []
    with np.errstate(all="ignore"):
        for name, formula, multiples in MEASURES:
            exact = formula(y, values)
            carried = np.abs(formula(y + slack[0], values) - exact)
            carried += np.abs(formula(y, values + slack) - exact)
            exact[np.isinf(exact)] = np.nan
            kinds += [name] * len(multiples)
            guesses += [multiple * exact for multiple in multiples]
            rooms += [1.5 * abs(multiple) * carried for multiple in multiples]
    few = np.argsort(np.isnan(values).sum(axis=1), kind="stable")[:FEWEST_ROWS]
    misses = np.abs(np.array(guesses)[:, few, :, None] - values[few, None, :])
    possible = ~(misses > np.array(rooms)[:, few, :, None] + slack).any(axis=1)
    for kind, base, derived in np.argwhere(possible).tolist():
        column, room = values[:, derived], rooms[kind][:, base] + slack[derived]
        if 0 != base != derived != 0 and matches(column, guesses[kind][:, base], room, column):
            yield derived, base, kinds[kind]


def summaries_of_others(values: Floats, slack: Floats, index: int) -> str | None:
    """What a column is of all the other columns, blanks skipped, if it is a summary of them."""
    others, column = np.delete(values, index, axis=1), values[:, index]
    ordered, rows = np.sort(others), np.arange(len(others))
    last = np.maximum(np.isfinite(others).sum(axis=1) - 1, 0)
    guesses = {
        "average": row_mean(others),
        "median": (ordered[rows, last // 2] + ordered[rows, (last + 1) // 2]) / 2,
        "lowest": ordered[:, 0],
        "highest": ordered[rows, last],
    }
    room = slack[index] + slack.max()
    for name, guess in guesses.items():
        if not (np.abs(guess - column) > room).any():
            distances = column[:, None] - others
            nearest = distances[:, _spread(distances, np.isfinite(distances)).argmin()]
            if matches(column, guess, room, nearest):
                return name
    return None


def moving_averages(outcome: Floats, forecasts: Floats, slack: Floats) -> Iterator[int]:
    """The forecasts that equal a mean of the latest outcomes. `slack` has the outcome's first."""
    earlier = np.arange(len(outcome))[:, None] - np.arange(_WINDOWS[-1])
    means = np.where(earlier >= 0, outcome[np.maximum(earlier, 0)], np.nan).cumsum(axis=1)
    means, room = means[:, 1:] / _WINDOWS, slack[0] + slack[1:]
    possible = ~(np.abs(means[:, :, None] - forecasts[:, None, :]) > room).any(axis=0)
    for window, k in np.argwhere(possible).tolist():
        if matches(forecasts[:, k], means[:, window], room[k], forecasts[:, k] - outcome):
            yield k


@dataclass(frozen=True)
class Relation:
    """The columns' values times these coefficients sum to zero in every row."""

    columns: list[int]
    coefficients: Floats

    def weights_for(self, column: int) -> Floats:
        """The weights on the other columns that give this one."""
        place = self.columns.index(column)
        return -np.delete(self.coefficients, place) / self.coefficients[place]


def relation(values: Floats, slack: Floats, index: int, basis: Sequence[int]) -> Relation | None:
    """How a column follows from two or more of the basis, if it does."""
    given = np.isfinite(values[:, index])
    terms = [k for k in basis if np.isfinite(values[given, k]).sum() >= 0.7 * given.sum()]
    for _ in range(2):  # the second fit is without the columns that have next to no weight
        rows = values[:, [*terms, index]]
        rows = rows[np.isfinite(rows).all(axis=1)]
        if len(terms) < 2 or len(rows) < max(len(terms) + 5, FEWEST_ROWS):
            return None
        weights = np.linalg.lstsq(rows[:, :-1], rows[:, -1])[0]
        if np.abs(rows[:, :-1] @ weights - rows[:, -1]).max() > 4 * slack.max() * (
            1 + np.abs(weights).sum()
        ):
            return None
        used = np.abs(weights) > _SMALLEST_WEIGHT
        terms = [k for k, keep in zip(terms, used, strict=True) if keep]
    if not used.all():
        return None
    column, distances = rows[:, -1], rows[:, -1:] - rows[:, :-1]
    nearest = np.sqrt((distances**2).mean(axis=0)).min()
    guess = rows[:, :-1] @ weights
    room = 2 * (slack[index] + np.abs(weights) @ slack[terms])
    close = np.sqrt(np.mean((guess - column) ** 2)) < 0.6 * _TELLING * nearest
    if close and matches(column, guess, room, column):
        return Relation([*terms, index], np.append(weights, -1))
    return None
