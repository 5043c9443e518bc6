"""Prove that a column is arithmetic of others, to within the rounding of the file.

A few rows suggest an identity. It is proved only if it holds on every row, and if enough rows could
have refuted it.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from corrcomb.estimators.arrays import Floats, row_mean, row_median
from corrcomb.readers.sense import FEWEST_ROWS

_FEWEST_VALUES = 4  # different ones: a column of zeros fits many formulas
_TELLING = 0.25  # a row can refute only if rounding is this small beside what is explained
_SMALLEST_WEIGHT = 0.05
_WINDOWS = range(2, 14)

Formula = Callable[..., Floats]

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
SUMMARIES: dict[str, Formula] = {
    "average": lambda *columns: row_mean(np.column_stack(columns)),
    "median": lambda *columns: row_median(np.column_stack(columns)),
    "lowest": lambda *columns: np.fmin.reduce(columns),
    "highest": lambda *columns: np.fmax.reduce(columns),
}


def rounding(values: Floats) -> Floats:
    """For each column, the most by which writing it down can have changed a value."""
    given = np.nan_to_num(values)
    slack = 1e-6 * np.abs(given).max(axis=0, initial=0)  # as for 32-bit floats
    for decimals in range(6, -1, -1):
        shifted = given * 10**decimals
        whole = (np.abs(shifted - shifted.round()) < 1e-6).all(axis=0)
        slack = np.where(whole, np.maximum(slack, 0.501 / 10**decimals), slack)
    return slack


def proved(column: Floats, guess: Floats, room: Floats | float, rivals: Sequence[Floats]) -> bool:
    """Whether the guess is the column wherever both exist, while no simpler rival comes near."""
    seen = np.isfinite(column + guess + room)
    column, misses, room = (
        column[seen],
        np.abs(guess - column)[seen],
        np.broadcast_to(room, seen.shape)[seen],
    )
    if len(column) < FEWEST_ROWS or (misses > room + 1e-6 * np.abs(column)).any():
        return False
    telling = room < 2 * _TELLING * column.std()
    if telling.sum() < FEWEST_ROWS or len(np.unique(column[telling])) < _FEWEST_VALUES:
        return False
    distances = [column.std(), *(np.sqrt(row_mean((one[seen] - column) ** 2)) for one in rivals)]
    return bool(np.sqrt(np.mean(misses[telling] ** 2)) < 0.6 * _TELLING * np.nanmin(distances))


@dataclass(frozen=True)
class Identity:
    """That one column is a formula of others."""

    column: int
    inputs: Sequence[int]
    formula: Formula
    what: str = ""

    def holds(self, values: Floats, slack: Floats) -> bool:
        inputs = [values[:, k] for k in self.inputs]
        with np.errstate(all="ignore"):
            guess = self.formula(*inputs)
            if self.what in SUMMARIES:
                carried = slack[list(self.inputs)].max()
            else:
                nudged = (
                    [*inputs[:j], inputs[j] + slack[k], *inputs[j + 1 :]]
                    for j, k in enumerate(self.inputs)
                )
                carried = 2 * sum(np.abs(self.formula(*one) - guess) for one in nudged)
            return proved(values[:, self.column], guess, slack[self.column] + carried, inputs)


def _times(multiple: float, formula: Formula, *columns: Floats) -> Floats:
    return multiple * formula(*columns)


def errors_of_others(values: Floats, slack: Floats, columns: Sequence[int]) -> Iterator[Identity]:
    """Those columns that may measure another's error. Column 0 of `values` is the outcome."""
    few = values[np.argsort(np.isnan(values).sum(axis=1), kind="stable")[: 2 * FEWEST_ROWS]]
    y, own, own_slack = few[:, :1], few[:, columns], slack[list(columns)]
    for what, formula, multiples in MEASURES:
        with np.errstate(all="ignore"):
            exact = formula(y, own)
            carried = np.abs(formula(y + slack[0], own) - exact) + np.abs(
                formula(y, own + own_slack) - exact
            )
            for multiple in multiples:
                misses = np.abs(multiple * exact[:, :, None] - own[:, None, :])
                possible = ~(misses > 2 * abs(multiple) * carried[:, :, None] + own_slack).any(
                    axis=0
                )
                for base, derived in np.argwhere(possible).tolist():
                    if base != derived:
                        yield Identity(
                            columns[derived],
                            (0, columns[base]),
                            partial(_times, multiple, formula),
                            what,
                        )


def weighted_sum(weights: Floats, *columns: Floats) -> Floats:
    return np.column_stack(columns) @ weights


def linear_relation(
    values: Floats, slack: Floats, index: int, basis: Sequence[int]
) -> tuple[list[int], Floats] | None:
    """The columns of the basis that this one is a weighted sum of, and their weights."""
    given = np.isfinite(values[:, index])
    terms = [k for k in basis if np.isfinite(values[given, k]).sum() >= 0.7 * given.sum()]
    for _ in range(2):  # the second fit is without the columns that have next to no weight
        rows = values[:, [*terms, index]]
        rows = rows[np.isfinite(rows).all(axis=1)]
        if not terms or len(rows) < max(len(terms) + 5, FEWEST_ROWS):
            return None
        weights = np.linalg.lstsq(rows[:, :-1], rows[:, -1])[0].astype(float)
        room = 4 * slack[[*terms, index]].max() * (1 + np.abs(weights).sum())
        if np.abs(rows[:, :-1] @ weights - rows[:, -1]).max() > room:
            return None
        used = np.abs(weights) > _SMALLEST_WEIGHT * min(np.abs(weights).max(), 1)
        terms = [k for k, keep in zip(terms, used, strict=True) if keep]
    identity = Identity(index, terms, partial(weighted_sum, weights))
    return (terms, weights) if terms and used.all() and identity.holds(values, 2 * slack) else None


def is_moving_average(outcomes: Floats, forecasts: Floats, room: float) -> bool:
    """Whether forecasts by row and cell are a mean of the latest outcomes, their own included."""
    total = outcomes.copy()
    for window in _WINDOWS[: max(len(outcomes) - 2, 0)]:
        total[window - 1 :] += outcomes[: 1 - window]
        total[: window - 1] = np.nan
        near = not (np.abs(total / window - forecasts) > room).any()
        if near and proved(forecasts.ravel(), total.ravel() / window, room, [outcomes.ravel()]):
            return True
    return False


def is_score(column: Floats, outcome: Floats, forecast: Floats, room: float) -> bool:
    """Whether each value is the mean squared or absolute error of the rows that share it."""
    errors = pd.Series(outcome - forecast)
    squares, sizes = (
        one.groupby(column).transform("mean").to_numpy() for one in (errors**2, errors.abs())
    )
    seen = np.isfinite(column + squares)
    telling = seen.sum() >= FEWEST_ROWS and room < 0.02 * np.abs(column[seen]).min()
    return telling and any(
        (np.abs(guess - column)[seen] <= room + 1e-3 * column[seen]).all()
        for guess in (squares, np.sqrt(squares), sizes)
    )
