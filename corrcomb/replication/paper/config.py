"""The settings of the survey studies, and what makes them valid."""

from collections.abc import Iterable
from typing import Annotated, Literal, Self, TypeVar

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    StrictInt,
    ValidationInfo,
    model_validator,
)

from corrcomb.engine.archive import Imputation
from corrcomb.engine.methods import check_factor, parse_method
from corrcomb.errors import suggest
from corrcomb.estimators.arrays import Bools, Ints
from corrcomb.replication.spf.catalog import variable_name
from corrcomb.replication.spf.quarters import label, quarter

T = TypeVar("T")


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


Quarter = Annotated[int, BeforeValidator(quarter), PlainSerializer(label, return_type=str)]
Variable = Annotated[str, AfterValidator(variable_name)]
VariableKey = Annotated[str, AfterValidator(lambda k: k if k == "default" else variable_name(k))]
Exclusion = Annotated[str, AfterValidator(_exclusion)]
Factor = Annotated[float, Field(strict=True), AfterValidator(check_factor)]
MethodName = Annotated[str, AfterValidator(lambda text: parse_method(text).name)]


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


class _Range(_Section):
    start: Quarter | None = None
    end: Quarter | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.start and self.end and self.start > self.end:
            start, end = label(self.start), label(self.end)
            raise ValueError(f"the range is reversed: start {start} is after end {end}.")
        return self

    def holds(self, quarters: Ints) -> Bools:
        return (quarters >= (self.start or 0)) & (quarters <= (self.end or np.inf))


class Spell(_Range):
    start: Quarter
    end: Quarter


class Period(_Range):
    exclude: list[Exclusion] = []
    description: str = ""


class WarmUp(_Section):
    factor: Annotated[Factor, Field(ge=-1, le=1)]
    through: Quarter


class Historical(_Section):
    exclude: list[Exclusion] = []
    warm_up: Annotated[dict[VariableKey, WarmUp], AfterValidator(_has_default)]


class Optimal(_Section):
    variable: Variable
    surveys: Spell
    min_rows: Annotated[StrictInt, Field(ge=1)]
    min_train: Annotated[StrictInt, Field(ge=1)]
    impute: Imputation
    methods: Annotated[list[MethodName], Field(min_length=1)]
    plotted: list[MethodName] = []


class Config(_Section):
    version: Literal[1]
    variables: Annotated[list[Variable], Field(min_length=1)]
    last_survey: Annotated[dict[VariableKey, Quarter | None], AfterValidator(_has_default)]
    exclusions: dict[str, Spell] = {}
    periods: Annotated[dict[str, Period], Field(min_length=1)]
    factors: Annotated[list[Factor], Field(min_length=1)]
    historical: Historical
    optimal: Optimal

    def last_survey_of(self, variable: str) -> int | None:
        return self.last_survey.get(variable, self.last_survey["default"])

    def up_to(self, last_survey: str | None) -> Self:
        """The same config with one last survey for every variable, if one is named."""
        if not last_survey:
            return self
        return self.model_copy(update={"last_survey": {"default": quarter(last_survey)}})

    def warm_up_of(self, variable: str) -> WarmUp:
        return self.historical.warm_up.get(variable, self.historical.warm_up["default"])

    def inside(self, exclusions: Iterable[str], quarters: Ints) -> Bools:
        """Which quarters lie in any of the named exclusions."""
        found = np.zeros(len(quarters), dtype=bool)
        for name in exclusions:
            found |= self.exclusions[name].holds(quarters)
        return found

    def scores(self, period: Period, quarters: Ints) -> Bools:
        return period.holds(quarters) & ~self.inside(period.exclude, quarters)
