"""The schema of a config: Table 3's settings on any calendar, and the survey's further keys."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Annotated, Any, ClassVar, Literal, Self, TypeVar

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    PrivateAttr,
    SerializerFunctionWrapHandler,
    StrictBool,
    StrictInt,
    ValidationInfo,
    field_validator,
    model_serializer,
    model_validator,
)

from corrcomb.choices import Imputation
from corrcomb.engine.setup import Setup
from corrcomb.estimators.arrays import Bools, Ints
from corrcomb.replication.paper.calendars import QUARTERS, ConfigCalendar, ScoringPeriod, in_spells
from corrcomb.replication.paper.config_values import (
    ONE_OR_MORE,
    Consensus,
    Date,
    Digits,
    Exclusions,
    Factor,
    ForecasterId,
    Horizon,
    MethodName,
    QuarterLabel,
    RowName,
    Series,
    SeriesOrDefault,
    Signal,
    StarTest,
    Text,
    for_survey,
    grid_method,
    method_or_forecaster,
)
from corrcomb.replication.spf.quarters import label, quarter

T = TypeVar("T")


class Section(BaseModel):
    """A group of keys in a config. An unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    SHOWN_IF_SET: ClassVar[tuple[str, ...]] = ()
    """File names hash a config's `repr`, and manifests store its dump. These keys appear in both
    only where they are used, so that a config without them keeps its names and its manifest."""

    def overruled(self, **flags: Any) -> Self:
        """Return a copy in which each flag that was given replaces the setting of its name."""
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
    start: Date | None = None
    end: Date | None = None

    @model_validator(mode="after")
    def _ordered(self, info: ValidationInfo) -> Self:
        if for_survey(info) and self.start and self.end and quarter(self.start) > quarter(self.end):
            raise ValueError(f"the range is reversed: start {self.start} is after end {self.end}.")
        return self


class Spell(_Range):
    """A range of time that periods and training can leave out."""

    start: Date
    end: Date


class Period(_Range):
    """A row of Table 3."""

    exclude: Exclusions = []
    description: str = ""


class WarmUp(Section):
    """The factor that stands in for the historical one, up to and including a target."""

    factor: Annotated[Factor, Field(ge=-1, le=1)]
    through: Date


def _check_default(values: Mapping[str, T], info: ValidationInfo) -> Mapping[str, T]:
    if for_survey(info) and "default" not in values:
        raise ValueError("needs an entry called default.")
    return values


class Historical(Section):
    """How the historical factor is trained."""

    exclude: Exclusions = []
    warm_up: dict[SeriesOrDefault, WarmUp] = {}

    _has_default = field_validator("warm_up")(_check_default)


def _for_series(values: Mapping[str, T], series: str) -> T | None:
    """Return the entry for a series in any letter case, or else the default entry."""
    by_name = {name.casefold(): value for name, value in values.items()}
    return by_name.get(series.casefold(), by_name.get("default"))


class GridConfig(Section):
    """The settings of Table 3, for the survey or for a user's own forecasts.

    Dates are kept as text. The methods below turn them into period numbers on the config's
    calendar, which is the survey's quarters unless `on` gives another.
    """

    version: Literal[1] = 1
    variables: Annotated[list[Series], ONE_OR_MORE] = []
    last_survey: dict[SeriesOrDefault, Date | None] = {}
    exclusions: dict[Text, Spell] = {}
    periods: dict[Text, Period] = {}
    factors: Annotated[list[Factor], Field(min_length=1)] = [k / 10 for k in range(1, 11)]
    historical: Historical = Historical()
    optimal: Any = None
    """Table 4 exists only for the survey. `Config` gives this key its schema."""
    horizon: Annotated[list[Horizon], ONE_OR_MORE] = []
    signal: Annotated[list[Signal], ONE_OR_MORE] = []
    consensus: Consensus = "mean"
    growth: StrictBool = False
    guard: StrictBool = False
    drop_rebased: StrictBool = False
    stars: StrictBool = False
    test: StarTest = "robust"
    caption: Text | None = None
    digits: Digits | None = None
    tabular: StrictBool = False

    SHOWN_IF_SET: ClassVar[tuple[str, ...]] = (
        "variables",
        "optimal",
        "caption",
        "digits",
        "tabular",
    )

    _calendar: ConfigCalendar = PrivateAttr(QUARTERS)
    _has_default = field_validator("last_survey")(_check_default)

    def on(self, calendar: ConfigCalendar) -> Self:
        """Return a copy whose dates are read on this calendar."""
        copy = self.model_copy()
        copy._calendar = calendar
        return copy

    def last_survey_of(self, series: str) -> int | None:
        """Return the last survey that is read for a series, or None to read them all."""
        date = _for_series(self.last_survey, series)
        return self._calendar.periods_in(date, "last_survey")[0] if date else None

    def warm_up_of(self, series: str) -> tuple[float, int | None]:
        """Return the factor of a series' warm-up, and the last target that it is used for."""
        warm_up = _for_series(self.historical.warm_up, series)
        if warm_up is None:
            return Setup.start_factor, None
        return warm_up.factor, self._calendar.periods_in(warm_up.through, "historical.warm_up")[1]

    def spells(self, exclusions: Iterable[str]) -> dict[str, tuple[int, int]]:
        """Return the first and last period of each named exclusion."""
        spells = {}
        for name in exclusions:
            spell = self.exclusions[name]
            first, last = self._calendar.ends(spell.start, spell.end, f"exclusions.{name}")
            assert first is not None
            assert last is not None
            spells[name] = first, last
        return spells

    def inside(self, exclusions: Iterable[str], periods: Ints) -> Bools:
        """Return True for each period that lies in any of the named exclusions."""
        return in_spells(self.spells(exclusions), periods)

    @property
    def samples(self) -> list[ScoringPeriod]:
        """The rows of Table 3."""
        samples = []
        for name, period in self.periods.items():
            first, last = self._calendar.ends(period.start, period.end, f"periods.{name}")
            without = self.spells(period.exclude)
            samples.append(ScoringPeriod(name, first, last, without, period.description))
        return samples


class SurveySpan(_Range):
    """The surveys that Table 4 reads. Without an end, they run to the newest."""

    start: Date

    def __repr_name__(self) -> str:
        """File names hash a config's `repr`, in which this section has always been a Spell."""
        return "Spell"


class Optimal(Section):
    """The settings of Table 4."""

    variable: Series
    surveys: SurveySpan
    min_rows: Annotated[StrictInt, Field(ge=1)]
    min_train: Annotated[StrictInt, Field(ge=1)]
    impute: Imputation
    methods: Annotated[list[MethodName], Field(min_length=1)]
    plotted: list[MethodName] = []
    exclude: Exclusions = []
    forecasters: list[ForecasterId] = []
    weights: dict[ForecasterId, float] = {}
    horizon: Horizon | None = None
    growth: StrictBool | None = None
    real_time: StrictBool | None = None
    baseline: RowName | None = None

    SHOWN_IF_SET = (
        *("exclude", "forecasters", "weights"),
        *("horizon", "growth", "real_time", "baseline"),
    )

    def _shows(self, key: str | None) -> bool:
        """`real_time: false` has never been shown, as it used to be the default."""
        return super()._shows(key) and not (key == "real_time" and self.real_time is False)


class Claim(Section):
    """A claim that one method beats another. A list stands for the best of its members."""

    table: Literal[3, 4]
    first: Annotated[list[Text], ONE_OR_MORE, Field(min_length=1)]
    second: Annotated[list[Text], ONE_OR_MORE, Field(min_length=1)]
    period: Text | None = None
    says: Text = ""

    @property
    def is_tested(self) -> bool:
        """False if a side is a list, as a winner picked in hindsight would pass too often."""
        return len(self.first) == len(self.second) == 1

    @field_validator("first", "second")
    @classmethod
    def _methods(cls, names: list[str], info: ValidationInfo) -> list[str]:
        read = grid_method if info.data.get("table") == 3 else method_or_forecaster
        return [read(name) for name in names]


class Config(GridConfig):
    """The settings of the survey's studies: Table 3, Table 4, and the robustness of both."""

    optimal: Optimal
    horizon: Annotated[list[Horizon], ONE_OR_MORE, Field(min_length=1)] = [1]
    vary: dict[Text, Annotated[list[Any], ONE_OR_MORE, Field(min_length=1)]] | None = None
    claims: dict[Text, Claim | None] | None = None

    SHOWN_IF_SET = (
        *("horizon", "signal", "consensus", "growth", "guard", "drop_rebased"),
        *("stars", "test", "caption", "digits", "tabular", "vary", "claims"),
    )

    @field_validator("vary", mode="before")
    @classmethod
    def _with_dotted_keys(cls, vary: Any) -> Any:
        """Read `optimal: {impute: [...]}` as `optimal.impute: [...]`."""
        if not isinstance(vary, dict):
            return vary
        dotted: dict[Any, Any] = {}
        for key, value in vary.items():
            if isinstance(value, dict):
                inner = cls._with_dotted_keys(value)
                dotted |= {f"{key}.{name}": values for name, values in inner.items()}
            else:
                dotted[key] = value
        return dotted

    def lacking(self) -> list[str]:
        """Return the keys that are missing or empty, of those that only the survey requires."""
        given = {
            "version": "version" in self.model_fields_set,
            "variables": self.variables,
            "last_survey": self.last_survey,
            "periods": self.periods,
            "factors": "factors" in self.model_fields_set,
            "historical.warm_up": self.historical.warm_up,
        }
        return [key for key, value in given.items() if not value]

    def up_to(self, last_survey: str | None) -> Self:
        """Return a copy with one last survey for every variable, if a survey is named."""
        if not last_survey:
            return self
        last = QuarterLabel(label(quarter(last_survey)))
        return self.model_copy(update={"last_survey": {"default": last}})
