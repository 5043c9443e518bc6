"""A hub as an archive. Its layout comes from its own description, so nothing is guessed."""

from collections.abc import Callable, Collection
from dataclasses import replace
from datetime import date

import numpy as np

from corrcomb.errors import AmbiguityError, ChoiceError, InputError, Offer, listing, plural, suggest
from corrcomb.estimators.arrays import Ints
from corrcomb.hubs.config import Hub, Target, ensembles, hub_at
from corrcomb.hubs.tables import (
    KIND,
    LEVEL,
    MODEL,
    OBSERVED,
    ORACLE_FILE,
    SERIES_FILE,
    VALUE,
    VINTAGE,
    model_output,
    of_target,
    target_data,
)
from corrcomb.readers.account import Account
from corrcomb.readers.building.archive import build
from corrcomb.readers.layout import Layout, OutcomeTable, Value
from corrcomb.readers.reading import Sources, TracedReading, hints_of, traced
from corrcomb.readers.sniffing.draft import Basis, Draft, FieldValue, Finding
from corrcomb.readers.sniffing.outcome_table import outcome_table
from corrcomb.readers.sources.files import Source
from corrcomb.readers.sources.table import Table
from corrcomb.readers.told import Told

_DAYS = {"day": 1, "week": 7, "month": 30.44}
_OWN_DESCRIPTION = (
    *("layout", "series", "period", "origin", "horizon", "model", "value", "quantile"),
    *("unit", "aggregate", "blocks", "lag", "known", "weight_by", "close_gaps"),
)
"""With any of these, the user describes the files, which are then read as any others."""


def _time_unit(table: Table, targets: Collection[Target]) -> str:
    units = {target.time_unit for target in targets}
    if len(units) > 1:
        raise InputError(
            f"The targets of {table.source} go by {listing(sorted(units))}. Choose one kind, as "
            "in --where target=NAME."
        )
    return units.pop()


def _consistent(hub: Hub, table: Table, unit: str) -> tuple[Table, int]:
    """Without rows whose date and horizon disagree. Also what turns a horizon into the periods
    since the round, as some hubs count from the last known week."""
    if not (hub.horizon and hub.period):
        return table, 0

    def numbers(name: str, read: Callable[[str], int], kind: str) -> Ints:
        column, found = table.require(name), []
        for code, text in enumerate(column.texts):
            try:
                found.append(read(text))
            except ValueError:
                place = table.place(column.first_row(code), column)
                raise InputError(f"{place}: a hub's {name} is {kind}, not {text!r}.") from None
        return np.array(found, dtype=np.intp)[column.codes]

    made, due = (numbers(n, _day_number, "written YYYY-MM-DD") for n in (hub.origin, hub.period))
    shifts = np.round((due - made) / _DAYS[unit]) - numbers(hub.horizon, int, "a whole number")
    usual = int(np.median(shifts))
    if (odd := shifts != usual).any():
        table = table.select(~odd).noting(
            f"Left out {plural(odd.sum(), 'row')} whose {hub.period} does not fit the "
            f"{hub.horizon}, as in {table.place(odd.argmax())}."
        )
    return table, usual


def _day_number(text: str) -> int:
    return date.fromisoformat(text).toordinal()


def _other_file(hub: Hub, told: Told) -> Source | None:
    """The one table in `target-data/`, where the hub has neither of the standard files."""
    folder = hub.folder / "target-data"
    paths = sorted(path for path in folder.glob("*") if path.suffix in (".csv", ".parquet"))
    paths = [path for path in paths if path.stem not in (SERIES_FILE, ORACLE_FILE)]
    if len(paths) > 1 or (not paths and told.needs_outcomes):
        cause = f"{folder} has no outcomes in oracle-output or time-series. Add --outcomes."
        offers = [Offer({"outcomes": path}, f"{path.name} has the outcomes") for path in paths]
        raise ChoiceError(cause, offers[:3]) if offers else InputError(cause)
    return Source(paths[0]) if paths else None


def _refuse_shared_outcomes(hub: Hub, table: Table, apart: Table, own: OutcomeTable) -> None:
    for key in {key for target in hub.targets for key in target.keys} - own.series.keys():
        if len(names := table.require(key).texts) > 1:
            raise ChoiceError(
                f"{apart.source} does not say which {key} its outcomes are of.",
                [Offer({"where": [f"{key}={name}"]}, f"they are of {name!r}") for name in names],
            )


def _outcomes(
    hub: Hub, table: Table, apart: Table | None, source: Source | None, told: Told
) -> tuple[Table | None, OutcomeTable | None]:
    """From the hub's standard files, `apart`, or else from another `source`."""
    period = hub.period or "date"
    if apart is not None:
        keys = {name: name for name in hub.series if apart.find(name)}
        own = OutcomeTable(
            OBSERVED, {"date": period}, keys, VINTAGE if apart.find(VINTAGE) else None
        )
    elif source is not None:
        apart = source.table(hints_of(told))
        keys = {key: key for target in hub.targets for key in target.keys if apart.find(key)}
        shared = [key for target in hub.targets for key in target.keys if key not in keys]
        draft = Draft(table, replace(told, shared_outcomes=[*told.shared_outcomes, *shared]), apart)
        draft = draft.cast(map(table.require, hub.series), "series", "told", "")
        draft = draft.cast(filter(None, [table.find(hub.period)]), "period", "told", "")
        own = outcome_table(draft).decisions["outcome_table"].value
    else:
        return None, None
    _refuse_shared_outcomes(hub, table, apart, own)
    return apart, own


def _check_names(table: Table, told: Told) -> None:
    models = table.require(MODEL).texts
    for name in [*told.forecasters, *told.ignore]:
        if name not in models:
            raise InputError(f"{table.source} has no model {name!r}. {suggest(name, models)}")
    for name in told.where:
        table.require(name, "--where")


def _layout(hub: Hub, told: Told, unit: str, first_horizon: int | None) -> Layout:
    """No round knows the outcome at the first horizon that the hub asks for."""
    delay = None if first_horizon is None else max(1 - first_horizon, 0)
    return Layout(
        series=hub.series,
        period={"date": hub.period} if hub.period else {},
        origin=hub.origin,
        horizon=None if hub.period else hub.horizon,
        forecaster=MODEL,
        statistic=KIND,
        quantile=LEVEL,
        forecasts=(Value(VALUE),),
        only=tuple(told.forecasters),
        leave_out=tuple(told.ignore),
        ignore=(hub.horizon,) if hub.horizon and hub.period else (),
        step=f"1 {unit}",
        close_gaps=False,
        delay=delay if told.delay is None else told.delay,
    )


def _read(hub: Hub, sources: Sources, told: Told) -> TracedReading:
    standard = None if sources.outcomes else target_data(hub, hub.period or "date")
    source = sources.outcomes or (None if standard else _other_file(hub, told))
    table = model_output(hub, told.where, quantiles=told.quantiles)
    _check_names(table, told)
    targets = [target for target in hub.targets if of_target(table, target).any()]
    table, shift = _consistent(hub, table, unit := _time_unit(table, targets))
    firsts = (one.first_horizon + shift for one in targets if one.first_horizon is not None)
    layout = _layout(hub, told, unit, min(firsts, default=None))
    apart, own = _outcomes(hub, table, standard, source, told)
    layout = replace(layout, outcome_table=own)
    findings = {label: Finding(role, "evident", "by hub-config") for label, role in layout.roles()}
    findings = {label: one for label, one in findings.items() if one.role != "ignored"}
    left_out = dict.fromkeys(told.ignore, Finding("ignored", "told", "--ignore"))
    built = build(table, apart, layout, quantiles=told.quantiles)
    sentence = f"Outcomes are known with a delay of {built.archive.delay} (--delay)."
    basis: Basis = "evident" if told.delay is None else "told"
    decisions = {"delay": FieldValue(built.archive.delay, basis, sentence)}
    rivals = np.isin(built.archive.names, list(ensembles(hub) - {*told.forecasters}))
    if rivals.any() and not rivals.all():
        archive = built.archive.with_rivals(rivals)
        names = listing(np.array(built.archive.names)[rivals], 12)
        note = f"Ensembles of the hub's models are scored, and not combined: {names}."
        built = replace(built, archive=archive, notes=(*built.notes, note))
    account = Account(layout, findings, decisions, left_out)
    return traced(account, built, told, (table, apart, table), sources.forecasts)


def read_hub(sources: Sources, told: Told) -> TracedReading | None:
    """None if the data are no hub's folder."""
    folder = sources.forecasts.folder
    is_described = sources.future or any(getattr(told, name) for name in _OWN_DESCRIPTION)
    if is_described or folder is None or (hub := hub_at(folder)) is None:
        return None
    try:
        return _read(hub, sources, told)
    except AmbiguityError as error:
        cause, ideas = str(error), error.ideas[:3]
    raise ChoiceError(cause, ideas) if ideas else InputError(cause)
