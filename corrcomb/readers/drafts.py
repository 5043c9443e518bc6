"""Where no reading makes sense: a guess at four roles, for the user to edit."""

from dataclasses import replace
from typing import Any

from corrcomb.errors import Described, DraftError
from corrcomb.readers import headings
from corrcomb.readers.layout import Layout, OutcomeTable, Value
from corrcomb.readers.sniffing.draft import Draft
from corrcomb.readers.sniffing.forecasters import is_counter
from corrcomb.readers.sniffing.outcome import holds_values, likeliest_outcomes, outcome_like
from corrcomb.readers.sniffing.period import are_years, says_origin, typical_day
from corrcomb.readers.sources.folders import PLACES
from corrcomb.readers.sources.table import Column, Table, combinations
from corrcomb.readers.told import Told

_COMMENTS = (
    "A draft for corrcomb's --layout. Each column must stand under one key, or under ignore.",
    "outcomes: what happened. forecasts: a column for each forecaster. period: what is forecast.",
    "series: what tells apart rows of the same period. If it applies, add origin (when a forecast",
    "was made), forecaster (a column of names), aggregate: sum, or where: {COLUMN: [VALUE]}.",
    "The columns, and some of their values:",
)


def _times(table: Table) -> tuple[Column | None, Column | None]:
    """The period is the latest of the finest dates, and an origin one that comes before it."""
    dated = [c for c in table.columns if (c.has_dates or are_years(c)) and len(c.distinct) > 1]
    named = [c for c in table.columns if c.key in (*headings.PERIOD, *headings.COUNTED_PERIOD)]
    finest = max((len(column.distinct) for column in dated), default=0)
    rivals = sorted((c for c in dated if 2 * len(c.distinct) > finest), key=typical_day)
    period = next(iter(rivals[::-1] or named), None)
    finer = [c for c in named if period and len(c.distinct) > 2 * len(period.distinct)]
    period = next(iter(finer), period)
    earlier = [
        column
        for column in dated
        if period and column is not period and (says_origin(column) or column in rivals)
        if combinations([period.codes, column.codes]) > len(period.distinct)
    ]
    earlier += [c for c in table.columns if period and c is not period and c.key in headings.ORIGIN]
    return period, next(iter(earlier), None)


def _guess(table: Table, told: Told, *, has_outcomes: bool) -> dict[str, list[Column]]:
    period, origin = _times(table)
    times = [column for column in (period, origin) if column]
    draft = Draft(table, told).cast(times, "period", "assumed", "")
    spoken_for = *told.ignore, told.model, told.quantile, told.horizon, told.origin
    draft = draft.cast(filter(None, map(table.find, spoken_for)), "ignored", "told", "")
    draft = draft.cast(draft.named([*headings.HORIZON, "output_type_id"]), "ignored", "assumed", "")
    series: list[Column] = []
    keys = [column.codes for column in times] or [table.row_numbers]
    for column in sorted(draft.free, key=lambda c: (c.has_numbers, len(c.distinct))):
        recurs = 2 * len(column.distinct) <= len(table) and not column.has_dates
        is_label = not column.has_numbers or (
            column.is_whole and 6 * len(column.distinct) <= len(table)
        )
        if recurs and is_label and combinations([*keys, column.codes]) > 1.5 * combinations(keys):
            series.append(column)
            keys.append(column.codes)
    draft = draft.cast(series, "series", "assumed", "")
    outcomes = outcome_like(draft.free, told) if has_outcomes else []
    if has_outcomes and not outcomes:
        outcomes = [candidate.column for candidate in likeliest_outcomes(draft)]
    numbers = [c for c in draft.free if holds_values(c) and not is_counter(draft, c)]
    numbers = [column for column in numbers if column not in outcomes[:1]]
    called = [c for c in numbers if headings.says(c.name, headings.FORECAST_WORD)]
    return {
        "actual": outcomes[:1],
        "forecasters": called or numbers,
        "period": times[:1],
        "origin": times[1:] if period else [],
        "series": series,
    }


def _described(table: Table, roles: dict[str, list[Column]], prefix: str = "") -> list[Described]:
    role_of = {column: role for role, columns in roles.items() for column in columns}
    return [
        Described(
            c.label, prefix + ", ".join(c.texts[k][:19] for k in c.present[:3]), role_of.get(c, "")
        )
        for c in table.columns
        if c.label not in PLACES or c in role_of
    ]


def draft_error(cause: str, table: Table, apart: Table | None, told: Told) -> DraftError:
    from corrcomb.readers.layout_file import to_yaml

    roles = _guess(table, told, has_outcomes=apart is None)
    names = {role: [column.label for column in columns] for role, columns in roles.items()}
    columns = _described(table, roles)
    layout = Layout(
        series=tuple(names["series"]),
        period={"date": names["period"][0]} if names["period"] else {},
        origin=next(iter(names["origin"]), None),
        outcomes=tuple(map(Value, names["actual"])),
        forecasts=tuple(map(Value, names["forecasters"])),
        ignore=tuple(one.label for one in columns if not one.role),
        sheet=told.sheet,
        outcomes_sheet=told.outcomes_sheet,
        where={name: tuple(values) for name, values in told.where.items()},
    )
    if apart and (theirs := _guess(apart, told, has_outcomes=True))["actual"]:
        names["actual"] = [theirs["actual"][0].label]
        columns += _described(apart, {"actual": theirs["actual"]}, "(outcomes) ")
        period: Any = {"date": theirs["period"][0].label} if theirs["period"] else {}
        keys = {name: name for name in names["series"] if apart.find(name)}
        used = [*names["actual"], *period.values(), *keys]
        unused = tuple(column.label for column in apart.columns if column.label not in used)
        layout = replace(layout, outcome_table=OutcomeTable(used[0], period, keys, ignore=unused))
    keywords = {
        role: own[0] if role in ("actual", "period", "origin") else own
        for role, own in names.items()
        if own and (role == "actual" or not getattr(told, role))
    }
    comments = [*_COMMENTS, *(f"{one.label}: {one.values}" for one in columns)]
    return DraftError(cause, columns, keywords, to_yaml(layout, comments))
