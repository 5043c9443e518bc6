"""A table's rows as forecasts and outcomes, each with its series, target and forecaster."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from corrcomb.errors import InputError, suggest
from corrcomb.estimators.arrays import Bools, Floats, Ints
from corrcomb.readers import headings
from corrcomb.readers.building.labels import Labels, labels_of
from corrcomb.readers.building.outcomes import Outcomes
from corrcomb.readers.building.timeline import Timeline
from corrcomb.readers.sniffing.forecasters import wide_forecasters
from corrcomb.readers.sniffing.keys import Roles
from corrcomb.readers.sniffing.tools import is_tidy
from corrcomb.readers.sources.table import Column, Table
from corrcomb.readers.told import Layout


@dataclass(frozen=True)
class Entries:
    """Arrays by row of the table. In a long table, `who` gives each row's forecaster, or -1."""

    forecasters: list[str]
    columns: Sequence[Column]
    values: Sequence[Floats]
    who: Ints | None
    known: Sequence[Floats]
    outcome: Floats | None
    outcome_title: str

    @property
    def given(self) -> Bools:
        """The rows that hold a forecast."""
        if self.who is not None:
            return self.who >= 0
        return np.any([np.isfinite(values) for values in self.values], axis=0)


def _check_names(table: Table, layout: Layout, labels: Sequence[str]) -> None:
    titles = [column.name for column in table.columns if column.key]
    known = {headings.key(name) for name in [*titles, *labels]}
    for option in ("forecasters", "ignore"):
        for name in getattr(layout, option):
            if headings.key(name) not in known:
                raise InputError(
                    f"--{option}: {table.source} has no column or forecaster {name!r}. "
                    f"{suggest(name, [*labels, *titles])}"
                )


def _among(labels: Sequence[str], wanted: Sequence[str]) -> list[bool]:
    """Which labels are named, in any letter case unless one is spelled exactly so."""
    loose = {headings.key(name) for name in wanted if name not in labels}
    return [label in wanted or headings.key(label) in loose for label in labels]


def _outcome_label(model: Labels, layout: Layout) -> Bools | None:
    keys = [headings.key(name) for name in model.names]
    for wanted in layout.outcome_names:
        if wanted in keys:
            return np.array([key == wanted for key in keys])
    return None


def _long(table: Table, layout: Layout, roles: Roles, times: Timeline, series: Labels) -> Entries:
    assert roles.model is not None
    keys = [series.codes, times.targets] + ([] if times.horizons is None else [times.horizons])
    model = labels_of(table, roles.model, keys, "forecaster")
    _check_names(table, layout, model.names)
    inline = [roles.outcome] if roles.outcome else []
    values, *others = table.numbers([*roles.values, *roles.known, *inline], layout.decimal)
    outcome, title = (others.pop(), inline[0].title) if inline else (None, "")
    is_outcome = _outcome_label(model, layout)
    if (
        is_outcome is not None
        and inline
        and layout.outcome_names[0] not in map(headings.key, model.names)
    ):
        is_outcome = None
    used = ~np.array(_among(model.names, layout.ignore))
    table.set_aside |= {repr(name): "--ignore" for name in np.array(model.names)[~used].tolist()}
    if any(chosen := _among(model.names, layout.forecasters)):
        used &= chosen
    if is_outcome is not None:
        used &= ~is_outcome
        from_rows = np.where(is_outcome[model.codes], values, np.nan)
        outcome = from_rows if outcome is None else np.where(np.isnan(outcome), from_rows, outcome)
        title = title or f"the rows of {model.names[is_outcome.argmax()]!r}"
    forecast = np.isfinite(values)
    if is_tidy(table) and times.horizons is not None and (history := times.horizons == -1).any():
        forecast &= ~history
        reported = pd.Series(np.where(history, values, np.nan))
        agreed = reported.groupby([series.codes, times.targets]).transform("median").to_numpy()
        outcome, title = np.where(history, agreed, np.nan), "the rows at horizon -1"
    used &= np.bincount(model.codes, forecast) > 0
    who = np.where(forecast, np.where(used, np.cumsum(used) - 1, -1)[model.codes], -1)
    for column in table.free:
        if column.filled.any():
            table.put_aside(column, "not needed in long data")
    forecasters = [name for name, keep in zip(model.names, used, strict=True) if keep]
    return Entries(forecasters, roles.values, [values], who, others, outcome, title)


def _wide(table: Table, layout: Layout, roles: Roles) -> Entries:
    _check_names(table, layout, [])
    columns = list(roles.values) or wide_forecasters(table, roles)
    for name, count in Counter(column.name for column in columns).items():
        if count > 1:
            raise InputError(f"{table.source} uses the name {name!r} twice. Rename one of them.")
    if not columns:
        raise InputError(
            f"{table.source} has no forecasts. Give each forecaster a column of numbers."
        )
    inline = [roles.outcome] if roles.outcome else []
    numbers = table.numbers([*inline, *roles.known, *columns], layout.decimal)
    outcome, title = (numbers.pop(0), inline[0].title) if inline else (None, "")
    known, values = numbers[: len(roles.known)], numbers[len(roles.known) :]
    return Entries(
        [column.name for column in columns], columns, values, None, known, outcome, title
    )


def read_entries(
    table: Table, layout: Layout, roles: Roles, times: Timeline, series: Labels
) -> Entries:
    if roles.model:
        return _long(table, layout, roles, times, series)
    return _wide(table, layout, roles)


def inline_outcomes(
    table: Table, layout: Layout, roles: Roles, entries: Entries, series: Ints, targets: Ints
) -> Outcomes:
    if entries.outcome is None:
        error = table.no_column(layout.actual, "--actual")
        raise InputError(f"{error} If the outcomes are in another file, add --outcomes.")
    if np.isnan(entries.outcome).all():
        raise InputError(f"{table.source} has no outcomes under {entries.outcome_title}.")
    column = roles.outcome or entries.columns[0]
    return Outcomes(table, column, np.arange(len(table)), series, targets, entries.outcome)
