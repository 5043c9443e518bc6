"""The kinds of value that a config holds, each with its check.

Some checks are stricter for the survey, whose calendar and variables are known before any file is
read. The loader says which case applies through the key `survey` of Pydantic's context.
"""

from typing import Annotated, Any, Literal, get_args

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    StrictInt,
    ValidationInfo,
)

from corrcomb.choices import SignalName
from corrcomb.engine.methods import check_factor, factor_label, parse_method
from corrcomb.errors import suggest
from corrcomb.replication.spf.archive import HORIZONS, SurveySignal
from corrcomb.replication.spf.catalog import variable_name
from corrcomb.replication.spf.quarters import label, quarter

Consensus = Literal["mean", "median"]
StarTest = Literal["robust", "dm"]
MOST_DIGITS = 10


class QuarterLabel(str):
    """A date on the survey's calendar, such as 2020Q1."""

    def __repr__(self) -> str:
        """File names hash a config's `repr`, in which a quarter has always stood as its number."""
        return str(quarter(self))


def for_survey(info: ValidationInfo) -> bool:
    return bool((info.context or {}).get("survey"))


def _date(value: object, info: ValidationInfo) -> str:
    """A user's own dates stay text until their file has been read, as it gives the calendar."""
    return QuarterLabel(label(quarter(value))) if for_survey(info) else str(value)


def _plain(date: str) -> str:
    return str(date)


def _series(value: object, info: ValidationInfo) -> str:
    return variable_name(str(value)) if for_survey(info) else str(value)


def _series_or_default(value: object, info: ValidationInfo) -> str:
    return "default" if value == "default" else _series(value, info)


def _exclusion(name: str, info: ValidationInfo) -> str:
    defined = (info.context or {}).get("exclusions", [])
    if name not in defined:
        hint = suggest(name, defined) if defined else "Define it there."
        raise ValueError(f"{name!r} is not under exclusions. {hint}")
    return name


def _horizon(horizon: int, info: ValidationInfo) -> int:
    if for_survey(info) and horizon not in HORIZONS:
        raise ValueError(f"the survey has horizons from 0 to {HORIZONS[-1]}, not {horizon}.")
    return horizon


def _signal(name: str, info: ValidationInfo) -> str:
    known = (
        get_args(SurveySignal) if for_survey(info) else ("previous-error", *get_args(SignalName))
    )
    if name not in known:
        raise ValueError(f"{name!r} is not a signal. {suggest(name, known)}")
    return name


def forecaster_id(name: object) -> int:
    """Read a forecaster's ID, written as 421 or as id-421."""
    digits = str(name).lower().removeprefix("id-")
    if not digits.isdecimal():
        raise ValueError(f"{name!r} is not a forecaster's ID. Write one like 421.")
    return int(digits)


def method_or_forecaster(name: object) -> str:
    """Return the name of a row of Table 4: a method, or a forecaster as id-421."""
    if str(name).lower().removeprefix("id-").isdecimal():
        return f"id-{forecaster_id(name)}"
    return parse_method(str(name)).name


def grid_method(name: str) -> str:
    """Return the name of a column of Table 3: `hist`, or a factor, where 0 is no correction.

    A method is accepted too, so that `mean` stands for 0 and `mean+0.5` for 0.5.
    """
    correction = name.removeprefix("mean").removeprefix("+") or "0"
    if correction == "hist":
        return correction
    try:
        factor = float(correction)
    except ValueError:
        raise ValueError(f"{name!r} is not in Table 3. Give a factor, 0 or hist.") from None
    return factor_label(check_factor(factor))


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


ONE_OR_MORE = BeforeValidator(_as_list)

Text = Annotated[str, BeforeValidator(str)]
"""YAML turns some names into numbers or dates, and this turns them back."""
Date = Annotated[str, PlainValidator(_date), PlainSerializer(_plain, return_type=str)]
Series = Annotated[str, BeforeValidator(_series)]
SeriesOrDefault = Annotated[str, BeforeValidator(_series_or_default)]
Exclusions = Annotated[list[Annotated[Text, AfterValidator(_exclusion)]], ONE_OR_MORE]
Factor = Annotated[float, Field(strict=True), AfterValidator(check_factor)]
Horizon = Annotated[StrictInt, AfterValidator(_horizon)]
Signal = Annotated[str, AfterValidator(_signal)]
MethodName = Annotated[str, AfterValidator(lambda text: parse_method(text).name)]
RowName = Annotated[str, BeforeValidator(method_or_forecaster)]
ForecasterId = Annotated[int, BeforeValidator(forecaster_id)]
Digits = Annotated[StrictInt, Field(ge=0, le=MOST_DIGITS)]
