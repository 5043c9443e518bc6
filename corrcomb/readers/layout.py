"""A complete description of a table. docs/files.md explains each field.

A table is a set of value columns. Each value is an outcome or a forecast, and has a series, a
forecaster, a target and an origin. Each of those comes from another column of its row, or from its
heading, or follows from the others.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import ClassVar, Literal

from corrcomb.choices import Absent, Aggregate, DateOrder, Decimal, Unit

HEADINGS, CELLS = "(headings)", "(cells)"
"""The two columns that dated headings and the cells beneath them become."""

ONE_BLOCK, ROW_ORDER = "all", "(rows)"
"""What --blocks and --period take in place of a column."""

Part = Literal["date", "year", "quarter", "month", "week", "period", "day", "hour", "time"]
Role = Literal[
    "outcome",
    "forecast",
    "period",
    "origin",
    "horizon",
    "series",
    "forecaster",
    "statistic",
    "quantile",
    "quantile column",
    "known",
    "weight",
    "ignored",
]


class _Stored:
    __pydantic_config__: ClassVar = {"extra": "forbid"}


@dataclass(frozen=True)
class Value(_Stored):
    """A column of numbers, and what its heading stands for."""

    column: str
    forecaster: str | None = None
    horizon: int | None = None


@dataclass(frozen=True)
class Quantile(_Stored):
    """A column whose heading stands for a level."""

    column: str
    level: float
    forecaster: str


@dataclass(frozen=True)
class OutcomeRows(_Stored):
    """The rows with this label hold outcomes in place of forecasts."""

    column: str
    label: str


@dataclass(frozen=True)
class OutcomeTable(_Stored):
    """A second table, which holds the outcomes."""

    outcome: str
    period: dict[Part, str]
    series: dict[str, str] = field(default_factory=dict)
    """Its own column for each of the series' columns. One that is absent does not concern it."""
    vintage: str | None = None
    statistic: str | None = None
    across: bool = False
    ignore: tuple[str, ...] = ()

    @property
    def columns(self) -> list[str]:
        optional = [name for name in (self.vintage, self.statistic) if name]
        return [self.outcome, *self.period.values(), *self.series.values(), *optional, *self.ignore]


@dataclass(frozen=True)
class Layout(_Stored):
    sheet: str | None = None
    across: bool = False
    series: tuple[str, ...] = ()
    period: dict[Part, str] = field(default_factory=dict)
    origin: str | None = None
    horizon: str | None = None
    horizon_unit: Unit | None = None
    forecaster: str | None = None
    statistic: str | None = None
    quantile: str | None = None
    outcomes: tuple[Value, ...] = ()
    outcome_rows: OutcomeRows | None = None
    outcome_table: OutcomeTable | None = None
    forecasts: tuple[Value, ...] = ()
    first_horizon: int | None = None
    """Values at earlier horizons are the known past. With no other outcomes, they serve."""
    only: tuple[str, ...] = ()
    leave_out: tuple[str, ...] = ()
    stand_ins: tuple[str, ...] = ()
    """Forecasters who count only in a series that has no others."""
    known: tuple[str, ...] = ()
    ignore: tuple[str, ...] = ()
    step: str | None = None
    close_gaps: bool | None = None
    date_order: DateOrder | None = None
    decimal: Decimal | None = None
    lag: int | None = None
    delay: int | None = None
    blocks: str | None = None
    """The column that is constant within each block of periods that were forecast at once."""
    aggregate: Aggregate | None = None
    weight_by: str | None = None
    quantiles: tuple[Quantile, ...] = ()
    """Of each forecaster's, one column is among the `forecasts` too."""
    where: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """Only the rows with one of these values in each of these columns are read."""
    origin_step: int | None = None
    """The usual periods between two origins. Otherwise each series' first origins settle that."""
    min_train: int | None = None
    """In place of the default, which grows with a short record."""
    outcomes_sheet: str | None = None
    """The sheet of the `outcome_table`. With no file of outcomes, it is beside the forecasts."""
    absent: Absent | None = None
    """What a period without rows stands for. Otherwise the ledger's own dates settle that."""
    through: str | None = None
    """The date up to which the outcomes are complete. It goes stale, so it is never saved."""
    assumed: tuple[Literal["lag", "delay"], ...] = ()
    """The settings that corrcomb only assumed when it saved the layout."""
    rows_are_origins: bool | None = None
    """With a column for each horizon: `period` dates the origin, which may thus be in parts."""

    def is_assumed(self, setting: str) -> bool:
        """Return True if the lag or the delay still waits for the user to confirm it.

        Only a lag of 1 is ever assumed, so a user who has written another has confirmed that.
        """
        edited = setting == "lag" and self.lag not in (None, 1)
        return setting in self.assumed and not edited

    def roles(self) -> Iterator[tuple[str, Role]]:
        """Every column that is named, with its role."""
        centres = {value.column for value in self.forecasts}
        groups: dict[Role, list[str | None]] = {
            "series": [*self.series],
            "period": [*self.period.values()],
            "origin": [self.origin],
            "horizon": [self.horizon],
            "forecaster": [self.forecaster],
            "statistic": [self.statistic],
            "quantile": [self.quantile],
            "outcome": [value.column for value in self.outcomes],
            "forecast": [value.column for value in self.forecasts],
            "quantile column": [q.column for q in self.quantiles if q.column not in centres],
            "known": [*self.known],
            "weight": [self.weight_by],
            "ignored": [*self.ignore],
        }
        for role, names in groups.items():
            yield from ((name, role) for name in names if name is not None)
