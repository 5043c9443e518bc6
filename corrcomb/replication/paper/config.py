"""The settings of the survey studies, and what makes them valid."""

from collections.abc import Iterable, Iterator
from typing import Annotated, Any, ClassVar, Literal, Self, TypeVar

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    SerializerFunctionWrapHandler,
    StrictBool,
    StrictInt,
    ValidationInfo,
    model_serializer,
    model_validator,
)

from corrcomb.choices import Imputation
from corrcomb.engine.methods import check_factor, parse_method
from corrcomb.errors import suggest
from corrcomb.estimators.arrays import Bools, Ints
from corrcomb.replication.paper.grid import ScoringPeriod
from corrcomb.replication.spf.archive import HORIZONS, SurveySignal
from corrcomb.replication.spf.catalog import variable_name
from corrcomb.replication.spf.quarters import label, quarter

T = TypeVar("T")

Consensus = Literal["mean", "median"]
StarTest = Literal["robust", "dm"]


def _exclusion(name: str, info: ValidationInfo) -> str:
    defined = (info.context or {}).get("exclusions", [])
    if name not in defined:
        hint = suggest(name, defined) if defined else "Define it there."
        raise ValueError(f"{name!r} is not under exclusions. {hint}")
    return name


def _has_default(values: dict[str, T]) -> dict[str, T]:
    if "default" not in values:
        raise ValueError("needs an entry called default.")
    return values


def forecaster_id(name: object) -> int:
    """From 421, or from id-421 as Table 4 prints it."""
    digits = str(name).lower().removeprefix("id-")
    if not digits.isdecimal():
        raise ValueError(f"{name!r} is not a forecaster's ID. Write one like 421.")
    return int(digits)


ONE_OR_MORE = BeforeValidator(lambda value: value if isinstance(value, list) else [value])

Quarter = Annotated[int, BeforeValidator(quarter), PlainSerializer(label, return_type=str)]
Variable = Annotated[str, AfterValidator(variable_name)]
VariableKey = Annotated[str, AfterValidator(lambda k: k if k == "default" else variable_name(k))]
Exclusion = Annotated[str, AfterValidator(_exclusion)]
Factor = Annotated[float, Field(strict=True), AfterValidator(check_factor)]
MethodName = Annotated[str, AfterValidator(lambda text: parse_method(text).name)]
Horizon = Annotated[StrictInt, Field(ge=0, le=HORIZONS[-1])]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    SHOWN_IF_SET: ClassVar[tuple[str, ...]] = ()
    """File names hash a config's `repr`, and manifests store its dump. These keys appear in them
    only where they are used, so that a config without them keeps its names and its manifest."""

    def overruled(self, **flags: Any) -> Self:
        """With each of these that was given in place of its own setting."""
        given = {key: value for key, value in flags.items() if value is not None and value != []}
        return self.model_copy(update=given)

    def _shows(self, key: str | None) -> bool:
        if key not in self.SHOWN_IF_SET:
            return True
        return getattr(self, key) != type(self).model_fields[key].default

    def __repr_args__(self) -> Iterator[tuple[str | None, Any]]:
        return ((key, value) for key, value in super().__repr_args__() if self._shows(key))

    @model_serializer(mode="wrap")
    def _dumped(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {key: value for key, value in dump(self).items() if self._shows(key)}


class _Range(Section):
    start: Quarter | None = None
    end: Quarter | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.start and self.end and self.start > self.end:
            start, end = label(self.start), label(self.end)
            raise ValueError(f"the range is reversed: start {start} is after end {end}.")
        return self


class Spell(_Range):
    start: Quarter
    end: Quarter


class Period(_Range):
    exclude: list[Exclusion] = []
    description: str = ""


class WarmUp(Section):
    factor: Annotated[Factor, Field(ge=-1, le=1)]
    through: Quarter


class Historical(Section):
    exclude: list[Exclusion] = []
    warm_up: Annotated[dict[VariableKey, WarmUp], AfterValidator(_has_default)]


class Optimal(Section):
    variable: Variable
    surveys: Spell
    min_rows: Annotated[StrictInt, Field(ge=1)]
    min_train: Annotated[StrictInt, Field(ge=1)]
    impute: Imputation
    methods: Annotated[list[MethodName], Field(min_length=1)]
    plotted: list[MethodName] = []
    exclude: list[Exclusion] = []
    forecasters: list[Annotated[int, BeforeValidator(forecaster_id)]] = []
    weights: dict[Annotated[int, BeforeValidator(forecaster_id)], float] = {}
    horizon: Horizon | None = None
    growth: StrictBool | None = None
    real_time: StrictBool = False

    SHOWN_IF_SET = ("exclude", "forecasters", "weights", "horizon", "growth", "real_time")


class Config(Section):
    version: Literal[1]
    variables: Annotated[list[Variable], Field(min_length=1)]
    last_survey: Annotated[dict[VariableKey, Quarter | None], AfterValidator(_has_default)]
    exclusions: dict[str, Spell] = {}
    periods: Annotated[dict[str, Period], Field(min_length=1)]
    factors: Annotated[list[Factor], Field(min_length=1)]
    historical: Historical
    optimal: Optimal
    horizon: Annotated[list[Horizon], ONE_OR_MORE, Field(min_length=1)] = [1]
    signal: Annotated[list[SurveySignal], ONE_OR_MORE] = []
    consensus: Consensus = "mean"
    growth: StrictBool = False
    guard: StrictBool = False
    drop_rebased: StrictBool = False
    stars: StrictBool = False
    test: StarTest = "robust"

    SHOWN_IF_SET = (
        *("horizon", "signal", "consensus", "growth", "guard", "drop_rebased"),
        *("stars", "test"),
    )

    def last_survey_of(self, variable: str) -> int | None:
        return self.last_survey.get(variable, self.last_survey["default"])

    def up_to(self, last_survey: str | None) -> Self:
        """The same config with one last survey for every variable, if one is named."""
        if not last_survey:
            return self
        return self.model_copy(update={"last_survey": {"default": quarter(last_survey)}})

    def warm_up_of(self, variable: str) -> WarmUp:
        return self.historical.warm_up.get(variable, self.historical.warm_up["default"])

    def spells(self, exclusions: Iterable[str]) -> dict[str, tuple[int, int]]:
        """The first and last quarter of each named exclusion."""
        return {n: (self.exclusions[n].start, self.exclusions[n].end) for n in exclusions}

    def inside(self, exclusions: Iterable[str], quarters: Ints) -> Bools:
        """Which quarters lie in any of the named exclusions."""
        found = np.zeros(len(quarters), dtype=bool)
        for first, last in self.spells(exclusions).values():
            found |= (quarters >= first) & (quarters <= last)
        return found

    @property
    def samples(self) -> list[ScoringPeriod]:
        """The rows of Table 3."""
        return [
            ScoringPeriod(name, one.start, one.end, self.spells(one.exclude), one.description)
            for name, one in self.periods.items()
        ]
