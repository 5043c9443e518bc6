"""What a user has said about a table, by flags or keywords."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, cast, get_args

from corrcomb.choices import Absent, Across, Aggregate, DateOrder, Decimal, Unit
from corrcomb.errors import InputError, check_choice, check_whole
from corrcomb.notes import option
from corrcomb.readers import headings
from corrcomb.readers.sources.files import STANDARD_INPUT, Source
from corrcomb.readers.values.text import without_midnight

MOST_LAG = 10_000
_CHOICES = {
    "date_order": DateOrder,
    "decimal": Decimal,
    "unit": Unit,
    "across": Across,
    "aggregate": Aggregate,
    "absent": Absent,
}


@dataclass(frozen=True)
class Told:
    """The fields are those of `corrcomb.Options`, which explains them."""

    actual: str = "actual"
    period: Sequence[str] = ()
    lag: int | None = None
    known: Sequence[str] = ()
    exclude: Sequence[object] = ()
    sheet: str | None = None
    date_order: DateOrder | None = None
    decimal: Decimal | None = None
    series: Sequence[str] = ()
    origin: str | None = None
    horizon: str | None = None
    model: str | None = None
    value: str | None = None
    delay: int | None = None
    outcomes: Any = None
    forecasters: Sequence[str] = ()
    ignore: Sequence[str] = ()
    close_gaps: bool | None = None
    unit: Unit | None = None
    layout: Any = None
    future: Any = None
    across: Across | None = None
    quantile: str | None = None
    shared_outcomes: Sequence[str] = ()
    blocks: str | None = None
    aggregate: Aggregate | None = None
    weight_by: str | None = None
    quantiles: bool = False
    bounds_level: float | None = None
    where: Mapping[str, Sequence[str]] = field(default_factory=dict)
    outcomes_sheet: str | None = None
    absent: Absent | None = None
    through: str | None = None
    among_outcomes: Mapping[str, str] = field(default_factory=dict)
    """The other name of each key that was given as `ours=theirs`. It is no option of its own."""
    needs_outcomes: bool = True
    """False for a command that can do with none, as in a first round. It is no option either."""

    def __post_init__(self) -> None:
        period = cast(object, self.period)
        if not isinstance(period, list | tuple):  # an offer gives one name, and not a list
            object.__setattr__(self, "period", [period] if period else ())
        if hasattr(self.layout, "read") or str(self.layout) == STANDARD_INPUT:  # it is read again
            object.__setattr__(self, "layout", Source(self.layout))
        if self.lag is not None:
            check_whole("lag", self.lag, 1, MOST_LAG)
        if self.delay is not None:
            check_whole("delay", self.delay, 0, MOST_LAG)
        if not (
            self.bounds_level is None
            or (isinstance(self.bounds_level, Real) and 1 <= self.bounds_level < 100)
        ):
            flag = option("bounds_level")
            raise InputError(f"{flag} takes a percentage such as 80, not {self.bounds_level!r}.")
        if self.through is not None:  # Python may give a date, a timestamp or a number
            object.__setattr__(self, "through", without_midnight(self.through))
        for name, kind in _CHOICES.items():
            if getattr(self, name) is not None:
                check_choice(name.replace("_", " "), getattr(self, name), get_args(kind))

    @property
    def outcome_names(self) -> Sequence[str]:
        return headings.OUTCOME if self.actual == "actual" else [headings.key(self.actual)]
