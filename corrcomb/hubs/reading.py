"""A hub as an archive. Its layout comes from its own description, so nothing is guessed."""

from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd

from corrcomb.errors import AmbiguityError, ChoiceError, InputError, listing, suggest
from corrcomb.hubs.columns import KIND, LEVEL, MODEL, VALUE
from corrcomb.hubs.config import Hub, hub_at
from corrcomb.hubs.model_output import model_output
from corrcomb.hubs.models import ensembles
from corrcomb.hubs.options import describes_the_files, unused_options
from corrcomb.hubs.other_folders import refuse_an_empty_folder, try_a_sample
from corrcomb.hubs.outcomes import HubOutcomes, find_outcomes, outcome_columns
from corrcomb.hubs.timing import Timed, timed
from corrcomb.notes import Note, Severity, option, severity
from corrcomb.readers.account import Account
from corrcomb.readers.building.archive import Built, build
from corrcomb.readers.building.gaps import gap_notes
from corrcomb.readers.layout import Layout, Value
from corrcomb.readers.reading import Reading, Sources, TracedReading, traced
from corrcomb.readers.sniffing.draft import Basis, FieldValue, Finding
from corrcomb.readers.sources.table import Table
from corrcomb.readers.told import Told


@dataclass(frozen=True, kw_only=True)
class FromHub(Reading):
    """A reading by a hub's description, without the tables behind it."""

    outcomes_named: bool
    """Whether the user named the outcomes, so that `combine` submits only with `same_shape`."""


@dataclass(frozen=True, kw_only=True)
class HubReading(TracedReading, FromHub):
    """A reading by a hub's description. Its `own_table` is `Timed.as_submitted`."""

    hub: Hub

    def untraced(self) -> FromHub:
        return FromHub(**{one.name: getattr(self, one.name) for one in fields(FromHub)})


def _check_names(table: Table, told: Told) -> None:
    models = table.require(MODEL).texts
    for name in [*told.forecasters, *told.ignore]:
        if name not in models:
            raise InputError(f"{table.source} has no model {name!r}. {suggest(name, models)}")


def _layout(hub: Hub, forecasts: Timed, outcomes: HubOutcomes, told: Told) -> Layout:
    horizon = None if hub.period else hub.horizon
    in_use = (*hub.series, hub.origin, hub.period, horizon)
    return Layout(
        series=hub.series,
        period={"date": hub.period} if hub.period else {},
        origin=hub.origin,
        horizon=horizon,
        forecaster=MODEL,
        statistic=KIND,
        quantile=LEVEL,
        outcome_table=outcome_columns(hub, forecasts.table, outcomes, told),
        forecasts=(Value(VALUE),),
        only=tuple(told.forecasters),
        leave_out=tuple(told.ignore),
        ignore=tuple(name for name in hub.task_ids if name not in in_use),
        step=f"1 {forecasts.unit}",
        close_gaps=False,
        date_order=None if outcomes.is_standard else told.date_order,
        decimal=None if outcomes.is_standard else told.decimal,
        delay=forecasts.delay,
        absent=told.absent,
        through=told.through,
    )


def _account(layout: Layout, built: Built, told: Told) -> Account:
    findings = {
        label: Finding(role, "evident", "by hub-config")
        for label, role in layout.roles()
        if role != "ignored"
    }
    delay = built.archive.delay
    basis: Basis = "evident" if told.delay is None else "told"
    sentence = f"Outcomes are known with a delay of {delay} ({option('delay')})."
    left_out = dict.fromkeys(told.ignore, Finding("ignored", "told", option("ignore")))
    return Account(layout, findings, {"delay": FieldValue(delay, basis, sentence)}, left_out)


def _with_rivals(hub: Hub, built: Built, told: Told) -> Built:
    """Set the hub's ensembles apart, unless the user has named them as forecasters."""
    names = np.array(built.archive.names)
    rivals = np.isin(names, list(ensembles(hub) - {*told.forecasters}))
    if rivals.all() or not rivals.any():
        return built
    note = Note(
        f"Ensembles of the hub's models are scored, and not combined: {listing(names[rivals], 12)}."
    )
    return replace(built, archive=built.archive.with_rivals(rivals), notes=(*built.notes, note))


def _without_false_gaps(notes: list[str], built: Built, forecasts: Timed) -> list[str]:
    """Take no origin for a gap that is empty only because its round was backdated."""
    entries = built.entries
    times = entries.times
    if forecasts.backdated_by is None or times.horizons is None:
        return notes
    origins = times.targets - times.horizons
    moved = forecasts.backdated_by[entries.table.row_numbers[entries.rows] - 1]
    vacated = set(pd.unique(origins + moved).tolist()) - set(pd.unique(origins).tolist())
    usual = list(gap_notes(times.calendar, built.archive))
    others = [note for note in notes if note not in usual]
    return [*others, *gap_notes(times.calendar, built.archive, vacated)]


def _read(hub: Hub, sources: Sources, told: Told) -> HubReading:
    outcomes = find_outcomes(hub, sources, told)  # first, so that their absence is reported at once
    output = model_output(hub, told.where, quantiles=told.quantiles)
    _check_names(output.table, told)
    forecasts = timed(hub, output, told.delay)
    try:
        layout = _layout(hub, forecasts, outcomes, told)
        built = build(forecasts.table, outcomes.table, layout, quantiles=told.quantiles)
        built = _with_rivals(hub, built, told)
        tables = forecasts.table, outcomes.table, forecasts.as_submitted
        reading = traced(_account(layout, built, told), built, told, tables, sources.forecasts)
    except AmbiguityError as error:
        cause = " ".join(filter(None, [str(error), outcomes.doubt]))
        raise (ChoiceError(cause, error.ideas[:3]) if error.ideas else InputError(cause)) from None

    notes = _without_false_gaps([*reading.notes], built, forecasts)
    warnings = [*output.cautions, *unused_options(told, outcomes), *reading.warnings]
    if outcomes.doubt:
        (warnings if severity(outcomes.doubt) is Severity.WARNING else notes).append(outcomes.doubt)
    reading = replace(reading, notes=notes, warnings=warnings)
    found = {one.name: getattr(reading, one.name) for one in fields(reading)}
    return HubReading(**found, hub=hub, outcomes_named=sources.outcomes is not None)


def read_hub(sources: Sources, told: Told) -> TracedReading | None:
    """Read a hub by its description. Return None if the data are to be read as any others."""
    folder = sources.forecasts.folder
    if folder is None or describes_the_files(told):
        return None
    hub = hub_at(folder)
    if hub is None:
        if told.quantiles:
            refuse_an_empty_folder(folder)
        try_a_sample(folder, sources, told)
        return None
    return _read(hub, sources, told)
