"""A user's next forecasts. Only the CSV and JSON hold those that a later origin has replaced."""

from dataclasses import replace
from functools import partial

import pandas as pd
from rich.text import Text

from corrcomb.backtests.forecast import Projection
from corrcomb.errors import plural
from corrcomb.notes import causes
from corrcomb.output.backtests.notes.forecast import cautions, explanations, forecast_notes
from corrcomb.output.backtests.rows import MOST_ROWS, bound_headings, first_rows, level_format
from corrcomb.output.backtests.screen import ROOM, warnings_and_notes
from corrcomb.output.backtests.stated import stated_settings
from corrcomb.output.exhibit import SYNTHETIC, Exhibit
from corrcomb.output.table import BLANK, Cell, DisplayTable, pane, scaled
from corrcomb.output.terminal import height, plain_rows, wrap
from corrcomb.readers.reading import Reading

_FEWEST_ROWS, _MOST_PERIODS, _LONGEST_NAME = 5, 12, 30


def by_period(result: Projection, reading: Reading, title: str) -> DisplayTable:
    """Return the table for one series, with a row for each period and method."""
    frame, notes = first_rows(result.newest, reading.archive)
    bounds, value = bound_headings(frame), level_format(frame["forecast"], frame["correction"])
    rows = [
        [
            row["period"],
            row["method"],
            value(row["combined"]),
            value(row["correction"]),
            Cell(value(row["forecast"]), bold=True),
            *(value(row[name]) for name in bounds),
        ]
        for row in frame.to_dict("records")
    ]
    header = ["Period", "Method", "Combined", "Correction", "Forecast", *bounds.values()]
    notes += [*explanations(result), *reading.caveats]
    return DisplayTable(title, header, [pane(rows)], notes, labels=2)


def _texts(own: pd.DataFrame) -> list[str]:
    """One series' forecasts, each with its first interval."""
    value, bounds = scaled(own["forecast"]), list(bound_headings(own))[:2]
    texts = list(map(value, own["forecast"]))
    if not bounds:
        return texts
    ranges = zip(texts, own[bounds[0]], own[bounds[1]], strict=True)
    return [f"{text} ({value(low)} to {value(high)})" for text, low, high in ranges]


def by_series(result: Projection, title: str, most_rows: int, most_periods: int) -> DisplayTable:
    """A row per series and method. Where their periods differ, each row names its first."""
    frame = result.newest.sort_values("stale", kind="stable")
    several = frame["method"].nunique() > 1
    groups = _first_groups(frame, most_rows)
    periods = max((own["period"].tolist() for own in groups), key=len)
    aligned = all(own["period"].tolist() == periods[: len(own)] for own in groups)
    count = min(len(periods), most_periods)
    rows = []
    for own in groups:
        first = own.iloc[0]
        name = f"{first['series'][:_LONGEST_NAME]}{' (stale)' if first['stale'] else ''}"
        labels = [name, *[first["method"]] * several, *[first["period"]] * (not aligned)]
        rows.append([*labels, *[*_texts(own), *[BLANK] * count][:count]])
    header = ["Series", *["Method"] * several, *["From"] * (not aligned)]
    ahead = [str(p) if aligned else f"+{k}" if k else "Forecast" for k, p in enumerate(periods)]
    return DisplayTable(title, header + ahead[:count], [pane(rows)], labels=len(header))


def _first_groups(frame: pd.DataFrame, count: int) -> list[pd.DataFrame]:
    first = frame[frame["series"].isin(frame["series"].unique()[:count])]
    return [own for _, own in first.groupby(["series", "method"], sort=False)][:count]


def _title(result: Projection, reading: Reading) -> str:
    methods, levels = result.frame["method"].unique(), list(bound_headings(result.frame))
    by = f" by {methods[0]}" if len(methods) == 1 else ""
    ranges = f", with {levels[0].removeprefix('lo_')}% intervals" if levels else ""
    return f"Forecasts{by} from {reading.source}{ranges}"


def _shortened(result: Projection, table: DisplayTable, whole: str) -> list[str]:
    series, periods = result.newest["series"].nunique(), len(table.header) - table.labels
    most = int(result.newest.groupby(["series", "method"]).size().max())
    shown, parts = len(table.rows) // result.frame["method"].nunique(), []
    if shown < series:
        parts.append(f"{shown} of {series:,} series")
    if periods < most:
        parts.append(f"{periods} of {plural(most, 'period')}")
    if len(bound_headings(result.frame)) > 2:
        parts.append("one level")
    return [f"Shown: {' and '.join(parts)}. {whole} has all."] if parts else []


def _screen(result: Projection, reading: Reading, whole: str, width: int) -> Text:
    title = f"{SYNTHETIC}. " * reading.synthetic + _title(result, reading)
    warnings, notes = warnings_and_notes(reading, forecast_notes(result))
    below = [*warnings, *notes, *cautions(result), *reading.account.assumed]
    after = Text("\n".join(wrap(line, width) for line in below))
    rows = max(ROOM - 5 - height(after, width), _FEWEST_ROWS)
    for periods in range(_MOST_PERIODS, 0, -1):
        table = by_series(result, title, rows, periods)
        lines = plain_rows(table, width)
        if len(lines) == len(table.rows) + 1:
            break
    more = [Text(wrap(line, width), "dim") for line in _shortened(result, table, whole)]
    parts = [Text(wrap(title, width), "bold"), *lines, *more]
    return Text("\n").join([*parts, after] if below else parts)


def forecast_exhibit(result: Projection, reading: Reading, stem: str, whole: str) -> Exhibit:
    """Return the forecasts in all formats. `whole` names the file or flag that has them all."""
    exhibit = Exhibit(
        stem, result.frame, [], caveats=explanations(result), in_workbook=result.newest
    )
    stated = stated_settings(result.archive, result.setup)
    if len(reading.archive.series) == 1:
        table = by_period(result, reading, f"Forecasts from {reading.source}")
        formal = replace(table, notes=[*stated, *causes(table.notes)])
        return replace(exhibit, tables=[table], formal=[formal])
    table = by_series(result, _title(result, reading), MOST_ROWS, _MOST_PERIODS)
    shortened = _shortened(result, table, "The CSV")
    table.notes = [*shortened, *stated, *causes(explanations(result)), *reading.caveats]
    return replace(exhibit, formal=[table], screen=partial(_screen, result, reading, whole))
