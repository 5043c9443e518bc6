"""Layouts that need more than their headings say: forecast hubs, and `corrcomb tidy`."""

from dataclasses import replace

import numpy as np

from corrcomb.errors import InputError, plural
from corrcomb.estimators.arrays import Bools
from corrcomb.readers import headings
from corrcomb.readers.building.labels import by_text
from corrcomb.readers.sources.table import Column, Table, joint_codes
from corrcomb.readers.told import Layout
from corrcomb.readers.values.text import text_of

_TIDY = {"variable", "survey", "target", "horizon", "forecaster", "value"}
_HUB_OUTPUT = ("output_type", "output_type_id", "value")
_HUB_TYPES = ("median", "mean", "quantile", "cdf", "pmf", "sample")
_HUB_TIMES = (*headings.TARGET[:-1], "date", *headings.ORIGIN, *headings.HORIZON)


def _is(column: Column | None, *texts: str) -> Bools:
    assert column is not None
    return column.where(lambda cell: text_of(cell).casefold() in texts)


def is_tidy(table: Table) -> bool:
    """Whether this is the survey in long form, whose horizon -1 holds the outcomes."""
    return {column.key for column in table.columns} >= _TIDY


def is_synthetic(table: Table) -> bool:
    return any(_is(column, "synthetic").all() for column in table.named(["data"]))


def _without_consensus(table: Table, layout: Layout) -> Table:
    """Beside the individuals, the survey's mean and median are not forecasters of their own."""
    variable = table.find("variable")
    assert variable is not None
    consensus = _is(table.find("forecaster"), "mean", "median")
    surveyed = np.isin(variable.codes, variable.codes[~consensus])
    if _is(variable, "cprof").any():
        table.notes.append("CPROF's outcomes are the panel's own estimates.")
    dropped = consensus & surveyed & ~_is(table.find("horizon"), "-1")
    if layout.forecasters or not dropped.any():
        return table
    table.set_aside["the survey's own mean"] = "the forecasters' average"
    return table.select(~dropped)


def _point_forecasts(table: Table) -> Table:
    """Each forecast's median, else its mean."""
    kind, level = table.find("output_type"), table.find("output_type_id")
    assert kind is not None
    if (unknown := ~_is(kind, *_HUB_TYPES)).any():
        place = table.place(unknown.argmax(), kind)
        table.notes.append(f"Skipped {plural(unknown.sum(), 'row')} of no known type: {place}.")
    median = _is(kind, "median")
    if level is not None:
        half = level.where(lambda cell: text_of(cell).replace(",", ".").strip("0") == ".5")
        median |= _is(kind, "quantile") & half
    mean = _is(kind, "mean")
    if mean.any() and median.any():
        tasks = [by_text(column).codes for column in table.columns if column.key not in _HUB_OUTPUT]
        task = joint_codes(tasks, len(table))
        mean &= ~np.isin(task, task[median])
    points = median | mean
    timed = table.named([*headings.TARGET[:-1], *headings.HORIZON])
    if timed and (undated := points & ~timed[0].filled).any():
        table.notes.append(f"Skipped {plural(undated.sum(), 'row')} with no {timed[0].title}.")
        points &= ~undated
    if not points.any():
        raise InputError(
            f"{table.source} has no point forecast: no median, 0.5 quantile or mean under "
            "output_type."
        )
    if (mean & points).any():
        count = plural((mean & points).sum(), "forecast")
        table.notes.append(f"The mean is used for {count} with no median.")
    table = table.select(points)
    return replace(table, columns=[c for c in table.columns if c.key not in _HUB_OUTPUT[:2]])


def with_preset(table: Table, layout: Layout) -> tuple[Table, Layout]:
    """The rows that hold point forecasts, and the roles that the layout implies."""
    if is_tidy(table):
        told = {"series": layout.series or ["variable"], "model": layout.model or "forecaster"}
        return _without_consensus(table, layout), replace(layout, **told)  # type: ignore[arg-type]
    if not (table.find("output_type") and table.find("value")):
        return table, layout
    table = _point_forecasts(table)
    told_of = [layout.period, layout.origin, layout.horizon, layout.model, *layout.ignore]
    other = {*_HUB_TIMES, *headings.FORECASTER, *headings.COUNTER, *layout.outcome_names, "value"}
    other |= {headings.key(name) for name in [*told_of, *layout.known] if name}
    tasks = [c.name for c in table.columns if c.key not in other and c.filled.any()]
    return table, replace(layout, series=layout.series or tasks)


def point_outcomes(table: Table) -> Table:
    """A hub's table of outcomes also has rows that mark categories."""
    kind = table.find("output_type")
    if kind is None or not (points := ~_is(kind, "pmf", "cdf")).any():
        return table
    return table.select(points)
