"""The one declaration of each option: its keyword, type, default, flag and description."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any, Literal, TypedDict, get_args

from corrcomb.choices import (
    Absent,
    Across,
    Aggregate,
    DateOrder,
    Decimal,
    Imputation,
    LossName,
    SignalName,
    Unit,
)

TIMING, READING, TUNING = "What was known when", "Reading the file", "Tuning the methods"

Kind = Literal[
    "name",
    "names",
    "parts",
    "texts",
    "pairs",
    "file",
    "date",
    "weights",
    "bound",
    "switch",
    "plain",
]
"""How a value is checked, and how it is typed on a command line."""


@dataclass(frozen=True)
class About:
    topic: str
    kind: Kind
    metavar: str | None
    text: str
    """Another option stands in backticks, and becomes a flag on the command line."""
    default: object = None
    flags: str | None = None
    """If not simply the keyword with hyphens."""


def _column(text: str, topic: str = READING, default: str | None = None) -> About:
    return About(topic, "name", "COLUMN", text, default)


class CombineOptions(TypedDict, total=False):
    """All options but `future`, which is an argument of `combine`.

    File names hash them in this order, so a new one goes at the end.
    """

    actual: Annotated[str, _column("The outcome's column, or its label.", default="actual")]
    period: Annotated[
        str | Sequence[str] | None,
        About(READING, "parts", "COLUMN...", "The periods forecast, or parts such as year week."),
    ]
    lag: Annotated[
        int | None,
        About(
            TIMING,
            "plain",
            "L",
            "With no origins or horizons: the forecast of t knew the outcome of t - L. "
            "1 by default.",
        ),
    ]
    min_train: Annotated[
        int | None,
        About(
            TUNING,
            "plain",
            "N",
            "How many origins are used only for training: 24, or half of them if that is fewer.",
        ),
    ]
    window: Annotated[
        int | None, About(TUNING, "plain", "W", "Estimate on only the newest W usable periods.")
    ]
    exclude: Annotated[
        Sequence[object],
        About(TUNING, "texts", "RANGE...", "Neither train on nor score, as in 2020Q1..2021Q4."),
    ]
    impute: Annotated[
        Imputation,
        About(TUNING, "plain", None, "What regressions see for a missing forecast.", "mean"),
    ]
    weights: Annotated[
        Mapping[str, float] | None,
        About(TUNING, "weights", "NAME=W,...", "For the method 'weights': yours, summing to one."),
    ]
    known: Annotated[
        Sequence[str],
        About(TUNING, "names", "COLUMN...", "For +reg: columns known when the forecast is made."),
    ]
    reg_lags: Annotated[int, About(TUNING, "plain", "P", "For +reg: past errors to use.", 1)]
    sheet: Annotated[str | None, About(READING, "name", "NAME", "The workbook's sheet.")]
    date_order: Annotated[DateOrder | None, About(READING, "plain", None, "How to read 01/02/24.")]
    decimal: Annotated[
        Decimal | None, About(READING, "plain", None, "The decimal mark, if 1,234 is in doubt.")
    ]
    series: Annotated[
        Sequence[str],
        About(
            READING,
            "names",
            "COLUMN...",
            "The columns that name a series. Write A=B if column A is called B in `outcomes`; that "
            "works for `period` too.",
        ),
    ]
    origin: Annotated[str | None, _column("When each forecast was made.", TIMING)]
    horizon: Annotated[str | None, _column("How many periods ahead each forecast looks.", TIMING)]
    model: Annotated[str | None, _column("In long data, the column that names the forecaster.")]
    value: Annotated[str | None, _column("In long data, the column of forecasts.")]
    delay: Annotated[
        int | None,
        About(
            TIMING,
            "plain",
            "D",
            "At an origin, the newest known outcome is D periods old. By default 0, or 1 if "
            "horizons start at 0.",
        ),
    ]
    outcomes: Annotated[
        Any, About(TIMING, "file", "FILE", "Outcomes kept apart, with or without vintages.")
    ]
    forecasters: Annotated[
        Sequence[str], About(READING, "names", "NAME...", "Use only these columns or models.")
    ]
    ignore: Annotated[
        Sequence[str], About(READING, "names", "NAME...", "Leave out these columns or models.")
    ]
    close_gaps: Annotated[
        bool | None,
        About(
            READING,
            "switch",
            None,
            "Treat the periods present as consecutive, as for trading days. The opposite keeps "
            "the gaps, even if there are many.",
            flags="--close-gaps/--keep-gaps",
        ),
    ]
    unit: Annotated[
        Unit | None,
        About(TIMING, "plain", "UNIT", "What lags and horizons count, if not the periods' step."),
    ]
    signal: Annotated[
        SignalName,
        About(
            TUNING, "plain", "NAME", "What +NUMBER, +hist and +guarded multiply.", "lagged-error"
        ),
    ]
    layout: Annotated[
        Any, About(READING, "file", "FILE", "A layout that inspect saved. Nothing is then guessed.")
    ]
    across: Annotated[
        Across | None, About(READING, "plain", "WHAT", "What the headings stand for.")
    ]
    quantile: Annotated[str | None, _column("In long data, the column of quantile levels.")]
    shared_outcomes: Annotated[
        Sequence[str],
        About(
            READING,
            "names",
            "COLUMN...",
            "Series columns that `outcomes` lack, because one outcome serves all their values.",
        ),
    ]
    floor: Annotated[
        float | Literal["none"] | None,
        About(
            TUNING,
            "bound",
            "X",
            "The least that a forecast may be, or none. By default auto and intervals stop at 0 "
            "while nothing known is negative.",
        ),
    ]
    ceiling: Annotated[
        float | Literal["none"] | None,
        About(
            TUNING,
            "bound",
            "X",
            "The most that a forecast may be, or none. By default auto and intervals stop at 1 "
            "for probabilities of events.",
        ),
    ]
    blocks: Annotated[
        str | None,
        _column(
            "If many periods were forecast at once: the column that tells such blocks apart, or "
            "all for one hold-out.",
            TIMING,
        ),
    ]
    aggregate: Annotated[
        Aggregate | None,
        About(READING, "plain", None, "For rows that repeat a series and period; see `unit`."),
    ]
    weight_by: Annotated[
        str | None, _column("A price or cost, by which errors are multiplied in scores.", TUNING)
    ]
    quantiles: Annotated[
        bool, About(READING, "switch", None, "Use the quantiles, not only their centres.", False)
    ]
    bounds_level: Annotated[
        float | None,
        About(READING, "plain", "P", "The percent between bounds whose headings do not say it."),
    ]
    loss: Annotated[
        LossName,
        About(
            TUNING, "plain", "LOSS", "The error that is judged, and that auto learns.", "squared"
        ),
    ]
    where: Annotated[
        Mapping[str, object] | Sequence[str],
        About(READING, "pairs", "COLUMN=VALUE...", "Keep only these rows, also of `outcomes`."),
    ]
    outcomes_sheet: Annotated[
        str | None,
        About(
            READING,
            "name",
            "NAME",
            "The sheet with the outcomes: in the same workbook, or in that of `outcomes`.",
        ),
    ]
    renew: Annotated[
        bool,
        About(
            READING,
            "switch",
            None,
            "Treat a column such as auto as the result of an earlier combine, not as a forecaster.",
            False,
        ),
    ]
    absent: Annotated[
        Absent | None,
        About(
            READING,
            "plain",
            None,
            "What a period means that has a forecast but no row of outcomes. Under `aggregate` "
            "sum, the ledger's dates decide by default.",
        ),
    ]
    through: Annotated[
        str | date | int | None,
        About(
            TIMING,
            "date",
            "DATE",
            "The last day or period for which the outcomes are complete. Later periods are open.",
        ),
    ]


class Options(CombineOptions, total=False):
    """Keywords of `backtest`, `forecast`, `combine` and `fit`. Each is a flag of the commands too.

    Columns are found by their headings and contents, and a keyword overrules that guess.
    """

    future: Annotated[
        Any,
        About(TIMING, "file", "FILE", "Forecasts with no origin, made at each last outcome."),
    ]


@dataclass(frozen=True)
class Declared:
    name: str
    annotation: Any
    about: About

    @property
    def choices(self) -> tuple[str, ...]:
        """The words that it takes, if it takes nothing else."""
        if self.about.kind != "plain":
            return ()
        inner = (word for part in get_args(self.annotation) for word in get_args(part) or [part])
        return tuple(word for word in inner if isinstance(word, str))

    @property
    def flag_help(self) -> str:
        text = re.sub(r"`(\w+)`", lambda other: "--" + other[1].replace("_", "-"), self.about.text)
        listed = self.choices and self.about.metavar  # otherwise they stand beside the flag
        return f"{text[:-1]}: {', '.join(self.choices)}." if listed else text


def _declared() -> dict[str, Declared]:
    names = list(CombineOptions.__annotations__)
    names.insert(names.index("across"), "future")  # where file names have always hashed it
    return {name: Declared(name, *get_args(Options.__annotations__[name])) for name in names}


OPTIONS = _declared()
