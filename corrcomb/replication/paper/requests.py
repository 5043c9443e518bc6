"""A user's request for Table 3 or Table 4: a config, and the options that overrule it.

The commands and the Python functions both come through here, so they take the same options,
check them alike and give the same result.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, get_args

from corrcomb.choices import Imputation
from corrcomb.engine.methods import check_factor
from corrcomb.errors import InputError, check_choice, check_whole
from corrcomb.replication.paper.config import Config
from corrcomb.replication.paper.config_values import Consensus, forecaster_id, method_or_forecaster
from corrcomb.replication.paper.table3 import SurveyGrids, survey_grids, usual_variables
from corrcomb.replication.paper.table4_settings import Table4Spec
from corrcomb.replication.spf.archive import HORIZONS, SurveySignal
from corrcomb.replication.spf.opening import chosen_variables
from corrcomb.replication.spf.source import SurveySource

if TYPE_CHECKING:
    from corrcomb.replication.paper.table4 import Table4


@dataclass(frozen=True)
class Table3Request:
    """The options of `spf-table`. One that is None or empty takes the config's value."""

    variables: Sequence[object] = ()
    factors: list[float] = field(default_factory=list)
    horizon: list[int] = field(default_factory=list)
    signal: list[str] = field(default_factory=list)
    consensus: str | None = None
    growth: bool | None = None
    guard: bool | None = None
    drop_rebased: bool | None = None

    def run(self, source: SurveySource, config: Config) -> SurveyGrids:
        for horizon in self.horizon:
            check_whole("horizon", horizon, 0, HORIZONS[-1])
        for signal in self.signal:
            check_choice("signal", signal, get_args(SurveySignal))
        if self.consensus is not None:
            check_choice("consensus", self.consensus, get_args(Consensus))
        used = config.overruled(
            factors=[check_factor(factor) for factor in self.factors],
            horizon=self.horizon,
            signal=self.signal,
            consensus=self.consensus,
            growth=self.growth,
            guard=self.guard,
            drop_rebased=self.drop_rebased,
        )
        usual = usual_variables(used, growth=self.growth)
        variables = chosen_variables(self.variables, source, usual)
        is_the_configs = not (self.variables or self.growth is not None) and variables == [*usual]
        return survey_grids(source, used, None if is_the_configs else variables)


@dataclass(frozen=True)
class Table4Request:
    """The options of `opt-table`. One that is None or empty takes the config's value."""

    variable: str | None = None
    methods: list[str] = field(default_factory=list)
    weights: Mapping[Any, float] | None = None
    forecasters: Sequence[object] = ()
    horizon: int | None = None
    real_time: bool | None = None
    growth: bool | None = None
    impute: str | None = None
    baseline: object = None

    def _overruled(self, config: Config) -> Config:
        if self.horizon is not None:
            check_whole("horizon", self.horizon, 0, HORIZONS[-1])
        if self.impute is not None:
            check_choice("imputation", self.impute, get_args(Imputation))
        try:
            forecasters = sorted(set(map(forecaster_id, self.forecasters)))
        except ValueError as error:
            raise InputError(str(error)) from None
        optimal = config.optimal.overruled(
            methods=self.methods,
            forecasters=forecasters,
            horizon=self.horizon,
            real_time=self.real_time,
            growth=self.growth,
            impute=self.impute,
            baseline=None if self.baseline is None else method_or_forecaster(self.baseline),
        )
        return config.overruled(optimal=optimal)

    def run(self, source: SurveySource, config: Config) -> "Table4":
        from corrcomb.replication.paper.table4 import table4  # It loads pandas, unlike Table 3.

        used = self._overruled(config)
        asked = [self.variable] if self.variable else []
        (variable,) = chosen_variables(asked, source, [Table4Spec.of(used).variable])
        spec = Table4Spec.of(used, variable)
        if self.weights:
            by_row = {
                f"id-{name}" if str(name).isdecimal() else str(name): weight
                for name, weight in self.weights.items()
            }
            spec = replace(spec, weights=by_row)
        return table4(source, used, spec)
