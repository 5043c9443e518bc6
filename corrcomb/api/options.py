"""The keywords for reading a table, and how they become an archive and a setup."""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import fields
from numbers import Real
from typing import Any, Literal, TypedDict

from corrcomb.backtests.decision import LongerLag
from corrcomb.engine.archives.archive import Imputation
from corrcomb.engine.setup import Setup, SignalName
from corrcomb.errors import InputError, check_keywords
from corrcomb.readers.layout import Aggregate
from corrcomb.readers.reading import TracedReading, read_archive
from corrcomb.readers.told import Across, Told
from corrcomb.readers.values.calendars import Unit
from corrcomb.readers.values.dates import DateOrder
from corrcomb.readers.values.numbers import Decimal
from corrcomb.readers.values.text import text_of

USUAL_MIN_TRAIN = 24

_NAMES: tuple[str, ...] = (
    "actual",
    "period",
    "origin",
    "horizon",
    "model",
    "value",
    "sheet",
    "quantile",
)
_NAMES += ("blocks", "weight_by")
_LISTS_OF_NAMES = ("known", "series", "forecasters", "ignore", "shared_outcomes")


class Options(TypedDict, total=False):
    """Keywords of `backtest`, `forecast`, `combine` and `fit`. Each is a flag of the commands too.

    Columns are found by their headings and contents, and a keyword overrules that guess.
    """

    actual: str
    """The outcome's column, or its name among the rows of long data."""
    period: str | None
    """The column of the periods that are forecast."""
    lag: int | None
    """L, for data with no origins or horizons: when t is forecast, the newest known outcome is
    that of t - L. 1 by default."""
    min_train: int | None
    """Origins before a series' first scored one: 24, or half the longest record if less."""
    window: int | None
    """Estimate on only this many of the newest usable periods. By default, on all."""
    exclude: Sequence[object]
    """Periods, or ranges such as `2020Q1..2021Q4`, that are neither trained on nor scored."""
    impute: Imputation
    """What regressions see for a missing forecast: `mean` (the default), `previous` or `none`."""
    weights: Mapping[str, float] | None
    """For the combination `weights`: by forecaster, summing to one."""
    known: Sequence[str]
    """For `+reg`: columns whose value is known when the forecast in the same row is made."""
    reg_lags: int
    """For `+reg`: how many past errors it uses. 1 by default."""
    sheet: str | None
    """The sheet of a workbook that has several tables."""
    date_order: DateOrder | None
    """How to read 01/02/24: `dmy`, `mdy` or `ymd`."""
    decimal: Decimal | None
    """The decimal mark, where 1,234 could be read both ways."""
    series: Sequence[str]
    """The columns that together name a series."""
    origin: str | None
    """The column that says when each forecast was made."""
    horizon: str | None
    """The column that says how many periods ahead each forecast looks."""
    model: str | None
    """In long data, the column that names the forecaster."""
    value: str | None
    """In long data, the column of forecasts."""
    delay: int | None
    """D: at an origin, the newest known outcome is that of D periods earlier. By default 0, or 1
    if horizons start at 0."""
    outcomes: Any
    """A second file or frame that holds the outcomes, with or without vintages."""
    forecasters: Sequence[str]
    """The only columns or models to use as forecasts."""
    ignore: Sequence[str]
    """Columns or models to leave out."""
    close_gaps: bool | None
    """True counts only the periods present, as for trading days. False keeps even many gaps."""
    unit: Unit | None
    """What lags and horizons count, if not the step between the periods."""
    signal: SignalName
    """What `+NUMBER`, `+hist` and `+guarded` multiply. `lagged-error` by default."""
    layout: Any
    """The path of a layout that `corrcomb inspect --save` wrote. Nothing is then guessed."""
    future: Any
    """A file or frame of forecasts with no origin, taken as made at each series' last outcome."""
    across: Across | None
    """What the headings stand for: `periods`, `origins`, `horizons` or `forecasters`."""
    quantile: str | None
    """In long data, the column of quantile levels. Without `quantiles`, medians are used."""
    shared_outcomes: Sequence[str]
    """Columns of the series that the table of outcomes lacks, as they do not concern it."""
    floor: float | Literal["none"] | None
    """The least that any method may forecast. By default `auto` and all intervals stop at zero
    while nothing known is negative, and "none" lifts that."""
    ceiling: float | Literal["none"] | None
    """The most. By default `auto` and all intervals stop at one for probabilities of events."""
    blocks: str | None
    """If many periods were forecast at once: the column that is constant within each such block,
    or "all" for a single hold-out. Each block's origin is the period before it."""
    aggregate: Aggregate | None
    """`sum` or `mean`, for rows that repeat a series and period. `unit` sets the period."""
    weight_by: str | None
    """A column of prices or costs, by which errors and outcomes are multiplied in the scores."""
    quantiles: bool
    """Combine, correct and score the quantiles that the data have, and not only their centres."""
    bounds_level: float | None
    """With `quantiles`: the percent that lies between bounds whose headings do not say so."""


def as_list(value: Any) -> list[Any]:
    if value is None:
        return []
    several = isinstance(value, Iterable) and not isinstance(value, str | bytes)
    return list(value) if several else [value]


def _name(option: str, value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | Real):
        raise InputError(f"{option} must be a name, not {value!r}.")
    return text_of(value)


def _weights(value: Any) -> dict[str, float]:
    if not hasattr(value, "items") or not all(isinstance(w, Real) for _, w in value.items()):
        raise InputError(
            f"weights must map forecasters to numbers, as in {{'a': 0.6, 'b': 0.4}}, not {value!r}."
        )
    return {text_of(name): float(weight) for name, weight in value.items()}


def _bound(name: str, value: Any) -> float:
    if isinstance(value, str) and value.casefold() == "none":
        return -math.inf if name == "floor" else math.inf
    with suppress(TypeError, ValueError):
        if not (isinstance(value, bool) or math.isnan(float(value))):
            return float(value)
    raise InputError(f"The {name} must be a number or none, not {value!r}.")


def _checked(options: Options) -> dict[str, Any]:
    check_keywords(options, Options.__annotations__)
    settings: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
    for name, value in settings.items():
        if name in _NAMES:
            settings[name] = _name(name, value)
        elif name in _LISTS_OF_NAMES:
            settings[name] = list(dict.fromkeys(_name(name, one) for one in as_list(value)))
        elif name == "exclude":
            settings[name] = as_list(value)
        elif name == "weights":
            settings[name] = _weights(value)
        elif name in ("floor", "ceiling"):
            settings[name] = _bound(name, value)
        elif name in ("close_gaps", "quantiles") and not isinstance(value, bool):
            raise InputError(f"{name} must be True or False, not {value!r}.")
    return settings


def prepare(data: Any, options: Options) -> tuple[TracedReading, Setup]:
    settings = _checked(options)
    told = Told(**{f.name: settings.pop(f.name) for f in fields(Told) if f.name in settings})
    Setup(**settings)  # a bad setting should not wait for a long file
    reading = read_archive(data, told)
    longest = int(reading.archive.observed.sum(axis=0).max())
    settings.setdefault("min_train", min(USUAL_MIN_TRAIN, longest // 2))
    return reading, Setup(**settings)


def longer_lag(reading: TracedReading) -> LongerLag | None:
    """If the lag or the delay was assumed: a day for times of day, and else one period more."""
    decisions, archive = reading.account.decisions, reading.archive
    if "lag" in decisions and decisions["lag"].basis == "assumed":
        hourly = reading.built.entries.times.calendar.scale == "second"
        lag = max(archive.season, 2) if hourly else 2
        return LongerLag("lag", lag, lag - 1)
    if "delay" in decisions and decisions["delay"].basis == "assumed":
        return LongerLag("delay", archive.delay + 1, 1)
    return None
