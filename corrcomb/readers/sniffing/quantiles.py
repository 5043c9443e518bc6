"""Which columns hold whose quantiles, where the headings give the levels?"""

from collections.abc import Sequence

from corrcomb.errors import AmbiguityError, InputError, Offer, listing
from corrcomb.notes import option
from corrcomb.readers import headings
from corrcomb.readers.layout import Layout, Quantile, Value
from corrcomb.readers.sniffing.doubts import is_called_forecast
from corrcomb.readers.sniffing.draft import Draft
from corrcomb.readers.sources.table import Table
from corrcomb.readers.told import Told
from corrcomb.readers.values.levels import in_headings

_USUAL_WIDTHS = (80, 95, 90)


def _families(names: Sequence[str], width: float | None) -> dict[str, dict[str, float | None]]:
    """By model, each heading's level. A point forecast stands for a median that is missing."""
    found: dict[str, dict[str, float | None]] = {}
    for heading, model, level in in_headings(names, width):
        found.setdefault(model, {})[heading] = level
    found = {model: own for model, own in found.items() if set(own.values()) != {0.5}}
    plain = [name for name in names if not any(name in own for own in found.values())]
    called = [
        n for n in plain if is_called_forecast(n) or headings.key(n).strip(".") in ("mean", "value")
    ]
    for model, own in found.items():
        key = headings.key(model)
        points = [name for name in plain if headings.key(name) in (key, f"{key}_mean")]
        points = [model] if model in points else points
        points = points or (called if len(found) == len(called) == 1 else [])
        if points and 0.5 not in own.values():
            own[points[0]] = 0.5
    return found


def quantile_columns(source: str, names: Sequence[str], told: Told) -> tuple[Quantile, ...]:
    families = _families(names, told.bounds_level)
    if unstated := [name for own in families.values() for name, at in own.items() if at is None]:
        raise AmbiguityError(
            f"{source}: {listing(map(repr, unstated))} do not state their level "
            f"({option('bounds_level')}).",
            [Offer({"bounds_level": p}, f"they are a {p}% interval") for p in _USUAL_WIDTHS],
        )
    if not families:
        raise InputError(
            f"{source} has no quantiles: no heading is like q0.1 or M-lo-80, and no column gives "
            f"levels. Name that column with {option('quantile')}, "
            f"or leave out {option('quantiles')}."
        )
    return tuple(
        Quantile(name, level, model or "forecast")
        for model, own in families.items()
        for name, level in own.items()
        if level
    )


def centre_columns(found: Sequence[Quantile]) -> tuple[Value, ...]:
    """For each forecaster, the column that is nearest to their median."""
    nearest = {one.forecaster: one for one in sorted(found, key=lambda q: -abs(q.level - 0.5))}
    names = dict.fromkeys(one.forecaster for one in found)
    return tuple(Value(nearest[name].column, name) for name in names)


def by_heading(draft: Draft) -> Draft:
    told, table = draft.told, draft.table
    if not told.quantiles or draft.one("quantile"):
        return draft
    columns = [c for c in (*draft.having("forecast"), *draft.free) if c.has_numbers]
    found = quantile_columns(table.source, [column.label for column in columns], told)
    if told.forecasters and not draft.one("forecaster"):
        chosen = {q.forecaster for q in found if {q.forecaster, q.column} & {*told.forecasters}}
        found = tuple(one for one in found if one.forecaster in chosen) or found
    found = tuple(one for one in found if one.forecaster not in told.ignore) or found
    used = [table.require(one.column) for one in found]
    others = [column for column in columns if column not in used]
    draft = draft.cast(others, "ignored", "evident", "no quantile")
    draft = draft.cast(used, "quantile column", "evident", "by its heading")
    for value in centre_columns(found):
        column = table.require(value.column)
        draft = draft.cast(
            [column], "forecast", "evident", "by its heading", forecaster=value.forecaster
        )
    return draft.decide("quantiles", found, "evident", "The headings give the quantiles' levels.")


def has_quantiles(table: Table, layout: Layout) -> bool:
    if column := table.find(layout.quantile):
        return len(column.present) > 1
    families = _families([*layout.ignore, *(v.column for v in layout.forecasts)], None)
    return any(len(own) > 2 and own.keys() & {*layout.ignore} for own in families.values())
