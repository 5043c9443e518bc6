"""Find columns that are arithmetic of other columns, to within the rounding of the file."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from corrcomb.estimators.arrays import Bools, Floats, divide

FEWEST_ROWS = 8
_SMALLEST_WEIGHT = 0.05
_TELLING = 0.25  # a match counts only if rounding is this small beside what it explains

Formula = Callable[[Floats, Floats], Floats]

_SCALES = (1, -1, 100, -100)
ERRORS: dict[str, Sequence[Formula]] = {
    "the error of": [lambda y, f: y - f, lambda y, f: f - y],
    "the absolute error of": [lambda y, f: np.abs(y - f)],
    "the squared error of": [lambda y, f: (y - f) ** 2],
    "a percentage error of": [
        lambda y, f: divide(y - f, y),
        lambda y, f: divide(y - f, f),
        lambda y, f: np.abs(divide(y - f, y)),
        lambda y, f: np.abs(divide(y - f, f)),
        lambda y, f: divide(2 * np.abs(y - f), np.abs(y) + np.abs(f)),
    ],
    "the accuracy of": [
        lambda y, f: divide(f, y),
        lambda y, f: divide(y, f),
        lambda y, f: 1 - np.abs(divide(y - f, y)),
    ],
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


def errors_of_others(outcome: Floats, values: Floats) -> Iterator[tuple[int, int, str]]:
    """Each column that measures another's error: its index, the other's, and the measure."""
    y, slack_y, slack = outcome[:, None], rounding(outcome[:, None]), rounding(values)
    size = values.shape[1]
    for name, formulas in ERRORS.items():
        for formula in formulas:
            exact = formula(y, values)
            carried = np.abs(formula(y + slack_y, values) - exact)
            carried += np.abs(formula(y, values + slack) - exact)
            scales = np.array(_SCALES if name.startswith(("a per", "the acc")) else [1])
            guesses = (exact[:, :, None] * scales)[..., None]
            room = 1.5 * (carried[:, :, None] * np.abs(scales))[..., None] + slack
            columns = np.broadcast_to(values[:, None, None], (*guesses.shape[:3], size))
            found = matches(columns, guesses, room, columns).any(axis=1)
            for base, derived in np.argwhere(found & ~np.eye(size, dtype=bool)).tolist():
                yield derived, base, name


def summaries_of_others(values: Floats, index: int) -> str | None:
    """What a column is of all the other columns, blanks skipped, if it is a summary of them."""
    others = np.ma.masked_invalid(np.delete(values, index, axis=1))
    column = values[:, [index]]
    guesses = {
        "average": others.mean(axis=1),
        "median": np.ma.median(others, axis=1),  # type: ignore[no-untyped-call]
        "lowest": others.min(axis=1),
        "highest": others.max(axis=1),
    }
    table = np.column_stack([guess.filled(np.nan) for guess in guesses.values()])
    distances = (column - others).filled(np.nan)
    nearest = distances[:, [_spread(distances, np.isfinite(distances)).argmin()]]
    slack = rounding(values)
    found = matches(column, table, slack[index] + slack.max(), nearest)
    return next((name for name, hit in zip(guesses, found, strict=True) if hit), None)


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
        used = np.abs(weights) > _SMALLEST_WEIGHT
        terms = [k for k, keep in zip(terms, used, strict=True) if keep]
    if not used.all():
        return None
    column, distances = rows[:, -1:], rows[:, -1:] - rows[:, :-1]
    nearest = np.sqrt((distances**2).mean(axis=0)).min()
    guess = rows[:, :-1] @ weights[:, None]
    room = 2 * (slack[index] + np.abs(weights) @ slack[terms])
    close = np.sqrt(np.mean((guess - column) ** 2)) < 0.6 * _TELLING * nearest
    if close and matches(column, guess, room, column)[0]:
        return Relation([*terms, index], np.append(weights, -1))
    return None
