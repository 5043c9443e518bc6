"""What a config asks of Table 4, and which of its settings Table 4 cannot use."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

from corrcomb.engine.methods import parse_methods
from corrcomb.errors import listing
from corrcomb.notes import Caution, option
from corrcomb.replication.paper.config import Config
from corrcomb.replication.paper.idle_settings import idle_in_any_table
from corrcomb.replication.spf.catalog import GROWTH_VARIABLES

_IN_TIME = {"previous-error": False, "lagged-error": True}
"""The signals that Table 4 has, and whether each was known when the forecast was made."""


@dataclass(frozen=True)
class Table4Spec:
    """The settings of Table 4, once the keys that it shares with Table 3 have been resolved."""

    variable: str
    methods: Sequence[str]
    horizon: int = 1
    real_time: bool = False
    weights: Mapping[str, float] | None = None
    growth: bool = False
    forecasters: Sequence[int] = ()
    """The forecasters' IDs. If there are none, all who have enough rows are taken."""
    baseline: str | None = None
    """The row that the others are relative to, if it is not the mean."""

    @classmethod
    def of(cls, config: Config, variable: str | None = None) -> Self:
        """Read the section `optimal`, and take what it leaves open from Table 3's keys.

        If growth is asked for and the config's variable has none, the table is of RGDP.
        """
        own = config.optimal
        if variable is None:
            lacks_growth = own.growth and own.variable not in GROWTH_VARIABLES
            variable = GROWTH_VARIABLES[0] if lacks_growth else own.variable
        shared_growth = config.growth and variable in GROWTH_VARIABLES
        shared_timing = [_IN_TIME[name] for name in config.signal if name in _IN_TIME]
        return cls(
            variable=variable,
            methods=own.methods,
            horizon=config.horizon[0] if own.horizon is None else own.horizon,
            real_time=any(shared_timing[:1]) if own.real_time is None else own.real_time,
            weights={f"id-{number}": weight for number, weight in own.weights.items()} or None,
            growth=shared_growth if own.growth is None else own.growth,
            forecasters=own.forecasters,
            baseline=None if own.baseline == "mean" else own.baseline,
        )

    @property
    def lag(self) -> int:
        """How many quarters lie between the target and the newest outcome that is used."""
        return self.horizon + 1 if self.real_time else max(self.horizon, 1)

    @property
    def all_methods(self) -> list[str]:
        """The table's combinations: the mean, those asked for, and a baseline that is a method."""
        is_method = self.baseline and not self.baseline.startswith("id-")
        return ["mean", *self.methods, *([str(self.baseline)] if is_method else [])]


def unused_signals(config: Config, spec: Table4Spec) -> list[str]:
    """Return the config's signals that Table 4 does not use, unless it has its own timing."""
    if config.optimal.real_time is not None:
        return []
    return [name for name in config.signal if _IN_TIME.get(name) is not spec.real_time]


def idle_in_table4(config: Config, spec: Table4Spec, papers: Config) -> Iterator[str]:
    """Yield a warning for each setting that a user could expect Table 4 to use, but it does not."""
    own = config.optimal
    other_horizons = [horizon for horizon in config.horizon if horizon != spec.horizon]
    if own.horizon is None and other_horizons:
        yield Caution(
            f"Table 4 has one horizon, so it uses {spec.horizon} and not "
            f"{listing(other_horizons)}.",
            f"Run it again with {option('horizon', other_horizons[0])}.",
        )
    if signals := unused_signals(config, spec):
        used = "lagged-error" if spec.real_time else "previous-error"
        yield Caution(
            f"Table 4 uses the signal {used}, and not {listing(signals)}.",
            f"It has only previous-error and lagged-error; {option('real_time')} chooses.",
        )
    if config.growth and own.growth is None and not spec.growth:
        yield Caution(f"Table 4 stays in levels, as {spec.variable} has no growth rates.")
    keys = ("consensus", "guard", "drop_rebased")
    if of_table3 := [key for key in keys if getattr(config, key) != getattr(papers, key)]:
        yield Caution(f"Table 4 does not use the config's {listing(of_table3)}; Table 3 does.")
    combinations = [method.combination for method in parse_methods(spec.all_methods)]
    if spec.weights and not any(name.partition("+")[0] == "weights" for name in spec.all_methods):
        yield Caution("The weights have no effect, as `weights` is not among the methods.")
    if own.impute != papers.optimal.impute and not any(one.imputes for one in combinations):
        yield Caution("The imputation has no effect, as none of these methods imputes forecasts.")
    if spec.forecasters and own.min_rows != papers.optimal.min_rows:
        yield Caution("The config's optimal.min_rows has no effect, as the forecasters are named.")
    yield from idle_in_any_table(config)
