"""Did a known tool write the table? And which rows hold its point forecasts?"""

from dataclasses import replace

import numpy as np

from corrcomb.errors import AmbiguityError, Offer
from corrcomb.readers import headings
from corrcomb.readers.building.shapes import STATISTICS, point_rows, row_levels
from corrcomb.readers.layout import Role
from corrcomb.readers.sniffing.draft import Draft
from corrcomb.readers.sources.folders import FILE, FOLDER
from corrcomb.readers.sources.table import Column, Table, combinations
from corrcomb.readers.values.levels import levels_in
from corrcomb.readers.values.numbers import is_number
from corrcomb.readers.values.text import text_of

_TIDY = {"variable", "survey", "target", "horizon", "forecaster", "value"}
_HUB_TIMES = (*headings.TARGET[:-1], "date", *headings.ORIGIN, *headings.HORIZON)
_MOST_LEVELS = 200
_LEVEL_WORDS = {"quantile", "quantiles", "percentile", "tau"}
_PROPHET = (
    *("trend", "additive_terms", "multiplicative_terms", "yearly", "weekly", "daily", "holidays"),
    *("extra_regressors_additive", "extra_regressors_multiplicative", "cap", "floor"),
)


def is_synthetic(table: Table) -> bool:
    column = table.find("data")
    return column is not None and bool(column.among("synthetic").all())


def is_nixtla(table: Table) -> bool:
    """Its cross-validation has nothing beside these columns but forecasts and their bounds."""
    return all(map(table.find, ("unique_id", "ds", "cutoff")))


def _untold(draft: Draft, roles: dict[str, Role], reason: str) -> Draft:
    for key, role in roles.items():
        if not draft.one(role):
            draft = draft.cast(draft.named([key]), role, "evident", reason)
    return draft


def _tidy(draft: Draft) -> Draft:
    roles: dict[str, Role] = {"variable": "series", "forecaster": "forecaster", "value": "forecast"}
    draft = _untold(draft, roles, "as corrcomb tidy writes it")
    draft = draft.decide("first_horizon", 0, "evident", "The rows at horizon -1 are the outcomes.")
    if draft.table.require("variable").among("cprof").any():
        draft = replace(
            draft, table=draft.table.noting("CPROF's outcomes are the panel's own estimates.")
        )
    if draft.told.forecasters:
        return draft
    sentence = "The survey's own mean and median count only where there are no individuals."
    return draft.decide("stand_ins", ("mean", "median"), "evident", sentence)


def _hub(draft: Draft) -> Draft:
    reason = "as in a forecast hub"
    roles: dict[str, Role] = {
        "output_type": "statistic",
        "output_type_id": "quantile",
        "value": "forecast",
    }
    draft = _with_points_only(_untold(draft, roles, reason))
    if not draft.named(headings.FORECASTER):
        draft = _untold(draft, {FOLDER: "forecaster"}, "as a hub's folders name its models")
    if (model := draft.one("forecaster")) and not draft.told.forecasters:
        ours = [name for name in model.texts if name.startswith("corrcomb-")]
        draft = draft.leave_out(ours, "evident", "from an earlier combine")
    if draft.told.series:
        return draft
    other = {
        *_HUB_TIMES,
        *headings.FORECASTER,
        *headings.COUNTER,
        *draft.told.outcome_names,
        FOLDER,
        FILE,
    }
    tasks = [column for column in draft.free if column.key not in other and column.filled.any()]
    return draft.cast(tasks, "series", "evident", reason)


def _prophet(draft: Draft) -> Draft:
    """It writes its trend, seasons and holidays beside `yhat`, each with its bounds."""
    table = draft.table
    parts = [
        column
        for column in draft.free
        if column.key in _PROPHET or (table.find("trend") and table.find(f"{column.name}_lower"))
        if column.key != "yhat"
    ]
    return draft.cast(parts, "ignored", "evident", "a component of yhat")


def _with_points_only(draft: Draft) -> Draft:
    """With --quantiles, those of the level that is nearest to the median show the table's shape."""
    if draft.told.quantiles and (column := draft.one("quantile")):
        levels = row_levels(draft.table, draft.one("statistic"), column)
        if not (levels == 0.5).any():
            away = np.nan_to_num(np.abs(levels - 0.5001), nan=1)
            return replace(draft, table=draft.table.select(away == away.min()))
    return replace(
        draft, table=point_rows(draft.table, draft.one("statistic"), draft.one("quantile"))
    )


def _levels(column: Column) -> list[float]:
    """Its numbers, if they are few and could be levels."""
    if column.spellings is None and not (column.values == 0.5).any():
        return []
    varied = len(np.unique(column.values[: 10 * _MOST_LEVELS])) > _MOST_LEVELS  # a quick look
    if varied or len(column.distinct) > _MOST_LEVELS or not column.has_numbers:
        return []
    texts = [
        text_of(cell).strip("%").replace(",", ".") for cell in column.distinct if is_number(cell)
    ]
    try:
        return sorted(map(float, texts))
    except ValueError:
        return []


def _holds_levels(table: Table, column: Column) -> bool:
    """Whether its values bear out its name: they are few, and all shares or all percentages."""
    if len(column.distinct) > min(len(table) / 2, _MOST_LEVELS):
        return False
    levels = np.array(levels_in(column.distinct))
    return not (levels > 1).any() and len(column.distinct) <= np.bincount(column.codes).max() ** 2


def _quantile_rows(draft: Draft) -> Draft:
    for column in draft.free:
        few = 0 < len(column.spellings or ()) <= len(STATISTICS) and not draft.one("statistic")
        if (
            few
            and column.among("quantile").any()
            and (column.among(*STATISTICS) | ~column.filled).all()
        ):
            draft = draft.cast(
                [column], "statistic", "evident", "as it says which rows are quantiles"
            )
    for column in [] if draft.one("quantile") else draft.free:
        is_named = _LEVEL_WORDS.intersection(headings.words(column.name))
        if is_named and _holds_levels(draft.table, column):
            return draft.cast([column], "quantile", "evident", "by its heading")
        levels = np.array(_levels(column))
        if (
            len(levels) >= 3
            and 0.5 in levels
            and levels[0] > 0
            and np.allclose(levels + levels[::-1], 1)
        ):
            times = [
                c.codes for c in draft.table.columns if c.has_dates or c.key in headings.PERIOD
            ]
            if times and combinations([*times, column.codes]) >= 0.9 * len(levels) * combinations(
                times
            ):
                raise AmbiguityError(
                    f"{draft.table.source}: {column.title} may hold the levels of quantiles.",
                    [
                        Offer({"quantile": column.label}, f"{column.title} holds quantiles"),
                        Offer(
                            {"series": [*draft.told.series, column.label]},
                            f"{column.title} names series",
                        ),
                    ],
                )
    return draft


def known_tools(draft: Draft) -> Draft:
    table = draft.table
    if {column.key for column in table.columns} >= _TIDY:
        return _tidy(draft)
    if table.find("output_type") and table.find("value"):
        return _hub(draft)
    if table.find("yhat"):
        draft = _prophet(draft)
    return _with_points_only(_quantile_rows(draft))
