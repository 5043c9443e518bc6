"""Table 3 for a user's own forecasts, with a config whose dates are on their calendar."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
from pydantic import BeforeValidator, Field, StrictBool, StrictInt

from corrcomb.choices import SignalName
from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.archives.timing import after_training
from corrcomb.engine.corrections.signals import SIGNALS
from corrcomb.engine.setup import Setup
from corrcomb.errors import InputError, listing
from corrcomb.estimators.arrays import Bools, Ints
from corrcomb.replication.paper.config import (
    ONE_OR_MORE,
    Consensus,
    Exclusion,
    Factor,
    Section,
    StarTest,
)
from corrcomb.replication.paper.grid import (
    Corrected,
    Grid,
    ScoringPeriod,
    Spells,
    historical_factors,
)

T = TypeVar("T")
Text = Annotated[str, BeforeValidator(str)]
"""YAML makes numbers and dates of some periods and names."""
OwnSignal = SignalName | Literal["previous-error"]
ReadRange = Callable[[str], tuple[int, int]]
"""The first and last period within a date, on the file's calendar."""

LATE_SIGNAL = "The previous error is published after the forecast; try --signal lagged-error."


class _Spell(Section):
    start: Text
    end: Text


class _Period(Section):
    start: Text | None = None
    end: Text | None = None
    exclude: list[Exclusion] = []
    description: str = ""


class _WarmUp(Section):
    factor: Annotated[Factor, Field(ge=-1, le=1)]
    through: Text


class _Historical(Section):
    exclude: list[Exclusion] = []
    warm_up: dict[Text, _WarmUp] = {}


class OwnConfig(Section):
    """The keys of `Config`, all optional. Those that only concern the survey are passed over."""

    version: Literal[1] = 1
    last_survey: dict[Text, Text | None] = {}
    exclusions: dict[Text, _Spell] = {}
    periods: dict[Text, _Period] = {}
    factors: Annotated[list[Factor], Field(min_length=1)] = [k / 10 for k in range(1, 11)]
    historical: _Historical = _Historical()
    horizon: Annotated[list[StrictInt], ONE_OR_MORE] = []
    signal: Annotated[list[OwnSignal], ONE_OR_MORE] = []
    consensus: Consensus = "mean"
    guard: StrictBool = False
    stars: StrictBool = False
    test: StarTest = "robust"
    growth: Literal[False] = False
    drop_rebased: Literal[False] = False
    variables: Any = Field(default=None, exclude=True, repr=False)
    optimal: Any = Field(default=None, exclude=True, repr=False)


def _for_series(values: Mapping[str, T], series: str) -> T | None:
    by_name = {name.casefold(): value for name, value in values.items()}
    return by_name.get(series.casefold(), by_name.get("default"))


class _Dates:
    """A config's dates as period numbers."""

    def __init__(self, config: OwnConfig, archive: Archive, read: ReadRange) -> None:
        self.config, self.archive, self._read = config, archive, read

    def _range(self, text: str, key: str) -> tuple[int, int]:
        try:
            return self._read(text)
        except InputError:
            like = self.archive.label(int(self.archive.targets.min()))
            raise InputError(
                f"The config's {key} has {text!r}, which is not on the file's calendar. Write it "
                f"like {like}, and leave out `extends` if it comes from there."
            ) from None

    def _ends(self, one: _Spell | _Period, key: str) -> tuple[Any, Any]:
        first = None if one.start is None else self._range(one.start, key)[0]
        last = None if one.end is None else self._range(one.end, key)[1]
        if first is not None and last is not None and first > last:
            raise InputError(f"The config's {key} is reversed: {one.start} is after {one.end}.")
        return first, last

    def spells(self, names: list[str]) -> Spells:
        return {n: self._ends(self.config.exclusions[n], f"exclusions.{n}") for n in names}

    def samples(self) -> list[ScoringPeriod]:
        return [
            ScoringPeriod(name, *self._ends(one, f"periods.{name}"), self.spells(one.exclude))
            for name, one in self.config.periods.items()
        ]

    def warm_up(self, series: str) -> tuple[float, int | None]:
        """The factor and the last target that it is used for."""
        if own := _for_series(self.config.historical.warm_up, series):
            return own.factor, self._range(own.through, "historical.warm_up")[1]
        return Setup.start_factor, None

    def too_late(self) -> Bools:
        """(origin, cell): the targets whose outcome would come from after the last survey."""
        archive, firsts = self.archive, []
        for series in archive.series:
            last = _for_series(self.config.last_survey, series)
            firsts.append(self._range(last, "last_survey")[0] if last else np.inf)
        return archive.targets >= np.array(firsts)[archive.cell_series]


def _whole_and_halves(targets: Ints) -> list[ScoringPeriod]:
    distinct = np.unique(targets).tolist()
    if len(distinct) < 2:
        return [ScoringPeriod("whole")]
    middle = distinct[len(distinct) // 2]
    return [
        ScoringPeriod("whole"),
        ScoringPeriod("first-half", last=middle - 1),
        ScoringPeriod("second-half", middle),
    ]


def _corrected(
    archive: Archive, setup: Setup, config: OwnConfig, dates: _Dates, name: OwnSignal
) -> Iterator[Corrected]:
    """Each cell that has something to score."""
    wanted = after_training(archive, setup) & ~archive.excluded & ~dates.too_late()
    wanted &= np.isin(archive.horizons, config.horizon or archive.horizons)
    untrained = dates.spells([] if config.guard else config.historical.exclude)
    timed = replace(archive, exclusions=[*archive.exclusions, *untrained.values()])
    if name == "previous-error":  # the lagged error, were outcomes known without their delay
        timed, name = replace(timed, delay=0), "lagged-error"
        wanted &= archive.horizons > 0
    forecast = archive.mean if config.consensus == "mean" else archive.median
    errors, signal = archive.actual - forecast, SIGNALS[name](timed, forecast)
    scorable = wanted & np.isfinite(errors + signal.values)
    warm_ups, fits = [dates.warm_up(series) for series in archive.series], {}
    for factor, through in set(warm_ups):
        fits[factor, through] = historical_factors(
            timed,
            replace(setup, start_factor=factor, warm_up_through=through),
            archive.released - forecast,
            signal,
            usable=archive.has_forecast,
            guarded=config.guard,
        )
    for cell in np.flatnonzero(scorable.any(axis=0)):
        series = archive.cell_series[cell]
        used, factors = fits[warm_ups[series]]
        yield Corrected(
            name=archive.series[series],
            horizon=int(archive.horizons[cell]),
            lag=int(archive.lags[cell]),
            targets=archive.targets[:, cell],
            label=archive.label,
            errors=errors[:, cell],
            signal=used[:, cell],
            factors=factors[:, cell],
            scorable=scorable[:, cell],
            warm_up_through=warm_ups[series][1],
        )


def _notes(archive: Archive, dates: _Dates, cells: list[Corrected]) -> list[str]:
    notes = []
    if (cut := dates.too_late() & archive.observed).any():
        first = archive.labels(cut)[0]
        notes.append(f"Targets from {first} on are left out, by the config's last_survey.")
    scored = {cell.name for cell in cells}
    if unscored := [name for name in archive.series if name not in scored]:
        notes.append(f"Left out, with no error and signal to score: {listing(unscored)}.")
    return notes


def own_grids(archive: Archive, setup: Setup, config: OwnConfig, read: ReadRange) -> list[Grid]:
    """A grid for each horizon and signal."""
    if absent := set(config.horizon) - set(archive.horizons.tolist()):
        have = listing(np.unique(archive.horizons), 12)
        raise InputError(f"The config asks for horizon {min(absent)}, and the file has {have}.")
    dates = _Dates(config, archive, read)
    signals = dict.fromkeys(config.signal or [setup.signal])
    by_signal = {name: list(_corrected(archive, setup, config, dates, name)) for name in signals}
    if not (cells := [cell for own in by_signal.values() for cell in own]):
        raise InputError(
            f"No forecast has both an outcome and a signal ({listing(signals)}) to score. Add "
            "periods, or choose another --signal."
        )
    scored = np.concatenate([cell.targets[cell.scorable] for cell in cells])
    samples, grids = dates.samples() or _whole_and_halves(scored), []
    if not any(sample.scores(scored).any() for sample in samples):
        first, last = (archive.label(int(end)) for end in (scored.min(), scored.max()))
        raise InputError(f"None of the config's periods holds a target from {first} to {last}.")
    for horizon in sorted({cell.horizon for cell in cells}):
        for name, own in by_signal.items():
            if panes := {cell.name: cell for cell in own if cell.horizon == horizon}:
                grid = Grid(
                    panes=panes,
                    samples=samples,
                    factors=config.factors,
                    signal=name,
                    consensus=config.consensus,
                    untrained=dates.spells(config.historical.exclude),
                    guarded=config.guard,
                    caveats=[LATE_SIGNAL] if name == "previous-error" and archive.delay else [],
                    warnings=[],
                    tested=True,
                )
                grids.append(grid)
    grids[0].warnings.extend(_notes(archive, dates, cells))
    return grids
