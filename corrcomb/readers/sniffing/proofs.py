"""Which candidates are provably no forecasts, going by how they relate to each other?"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.estimators.arrays import Floats, divide
from corrcomb.notes import option
from corrcomb.readers import headings
from corrcomb.readers.sense import OUTCOME, SAMPLE, ColumnSample
from corrcomb.readers.sniffing import arithmetic
from corrcomb.readers.sniffing.arithmetic import SUMMARIES, Identity
from corrcomb.readers.sniffing.bounds import QUANTILE, always_below, bounds

_FEW_CELLS = 20
_MOST_COMPARED = 40  # forecasters: every pair of them is tried
_AVERAGE = re.compile(r"mean|av(era)?ge?|ensemble|consensus|comb|blend|median|mid")
_SAME_WIDTH = _SAME_WEIGHT = 0.05


@dataclass(frozen=True)
class Verdict:
    """Columns that are proved to be no forecasts, or else that are in doubt."""

    columns: Sequence[int]
    reason: str
    proved: bool = True
    debatable: bool = False
    """Whether the user must see it, as it rests on a heading or drops what may be a forecast."""


class Candidates(ColumnSample):
    """With what it takes to prove a relation between the columns."""

    def __init__(self, archive: Archive) -> None:
        super().__init__(archive)
        self.slack = arithmetic.rounding(self.sample)

    @cached_property
    def everything(self) -> Floats:
        given = self.archive.has_forecast
        return np.column_stack([self.archive.actual[given], self.archive.forecasts[given]])

    def bear_out(self, identity: Identity) -> bool:
        return identity.holds(self.sample, self.slack) and identity.holds(
            self.everything, self.slack
        )


def _computed_one(found: Candidates, columns: Sequence[int], reason: str) -> Iterator[Verdict]:
    """Of columns that each follow from the others, the one that was computed."""
    *nearer, farthest = sorted(columns, key=lambda k: found.distances[k])
    named = [k for k in columns if headings.says(found.names[k], headings.MEASURE_WORD)]
    open_rows = found.sample[np.isnan(found.sample[:, OUTCOME])]
    blank = [k for k in columns if np.isnan(open_rows[:, k]).all()]
    far = not nearer or (
        found.one_sign and found.distances[farthest] > 2 * found.distances[nearer[0]]
    )
    for chosen in ([farthest] if far else [], named, blank):
        if len(chosen) == 1:
            yield Verdict(
                chosen, reason.replace("{}", found.listing([k for k in columns if k not in chosen]))
            )
            return
    yield Verdict(
        [farthest], f"one of {found.listing(columns)} is arithmetic of other columns", proved=False
    )


def _bounds(found: Candidates, kept: list[int]) -> Iterator[Verdict]:
    names, misses = [found.names[k] for k in kept], found.distances[kept]
    for k, why in bounds(names, found.sample[:, kept], misses).items():
        yield Verdict([kept[k]], why, debatable=why != QUANTILE)


def _moving_averages(found: Candidates, kept: list[int]) -> Iterator[Verdict]:
    """An average that takes in the period's own outcome could not have been its forecast."""
    archive, some = found.archive, np.unique(found.cells)[:_FEW_CELLS]
    for k in kept:
        room, own = found.slack[OUTCOME] + found.slack[k], archive.forecasts[..., k - 1]
        first = archive.actual[:SAMPLE, some], own[:SAMPLE, some]
        samples = first, (archive.actual, own)
        if all(arithmetic.is_moving_average(*sample, room) for sample in samples):
            yield Verdict([k], "a moving average that includes the outcome")


def _errors(found: Candidates, kept: list[int]) -> Iterator[Verdict]:
    measures: dict[tuple[int, int], str] = {}
    for identity in arithmetic.errors_of_others(found.sample, found.slack, kept):
        pair = identity.column, identity.inputs[1]
        if pair not in measures and found.bear_out(identity):
            measures[pair] = identity.what
    for (derived, base), what in measures.items():
        if (base, derived) not in measures:
            yield Verdict([derived], f"{what} {found.titles[base]}")
        elif derived < base:
            yield from _computed_one(found, [derived, base], f"{what} {{}}")


def _scores(found: Candidates, kept: list[int]) -> Iterator[Verdict]:
    """A fold's score stands on each of its rows."""
    for k in [k for k in kept if headings.says(found.names[k], headings.MEASURE_WORD)]:
        values, room = found.everything, found.slack[k]
        for j in kept:
            if j != k and arithmetic.is_score(values[:, k], values[:, OUTCOME], values[:, j], room):
                yield Verdict([k], f"a score of {found.titles[j]}")


def _average(
    found: Candidates, middle: int, members: Sequence[int], *, weighted: bool = False
) -> Verdict:
    """Between two columns that never cross, the middle may be the forecast."""
    sample = found.sample
    low, high = (end(members, key=lambda k: np.nanmean(sample[:, k])) for end in (min, max))
    apart = len(members) == 2 and always_below(sample[:, low], sample[:, high])
    if not apart or _AVERAGE.search(headings.key(found.names[middle])):
        if weighted:  # somebody chose these weights, and may want them scored
            reason = f"being a weighted average of {found.listing(members)}"
            return Verdict(
                [middle], f"{reason} ({option('forecasters')} can add it)", debatable=True
            )
        return Verdict([middle], f"the average of {found.listing(members)}")
    width = sample[:, high] - sample[:, low]
    for shape in (width, np.abs(divide(width, sample[:, middle]))):
        if np.nanstd(shape) < _SAME_WIDTH * np.nanmean(shape):
            return Verdict(members, f"a bound around {found.titles[middle]}")
    between = (
        f"{found.titles[middle]} lies midway between {found.titles[low]} and {found.titles[high]}"
    )
    return Verdict(
        members, f"{between}, so it is their average or they are its bounds", proved=False
    )


def _explained(found: Candidates, columns: list[int], coefficients: Floats) -> Iterator[Verdict]:
    """These columns times the coefficients sum to zero in every row."""
    forecasts, differences = [k for k in columns if k != OUTCOME], []
    for k in forecasts if len(columns) > 2 else ():
        place = columns.index(k)
        weights, others = (
            -np.delete(coefficients, place) / coefficients[place],
            [j for j in columns if j != k],
        )
        if OUTCOME not in others and weights.min() > 0 and abs(weights.sum() - 1) < 0.02:
            yield _average(found, k, others, weighted=np.ptp(weights) > _SAME_WEIGHT)
            return
        unit = np.abs(np.abs(weights) - 1) < 0.05
        if unit.all() or (abs(weights.sum()) < 0.02 and unit.any()):
            differences.append(k)
    if differences:
        yield from _computed_one(found, differences, "a sum or difference of other columns")
    elif OUTCOME in columns:
        reason = f"one of {found.listing(forecasts)} is computed from the outcome"
        yield Verdict([min(forecasts, key=lambda k: found.distances[k])], reason, proved=False)
    elif len(columns) == 2 and not 2 / 3 < coefficients[0] < 3 / 2:
        yield Verdict(
            columns[1:],
            f"{found.titles[columns[1]]} is a multiple of {found.titles[columns[0]]}",
            proved=False,
        )


def _relations(found: Candidates, kept: list[int]) -> Iterator[Verdict]:
    basis = [OUTCOME]
    for k in sorted(kept, key=lambda k: found.distances[k]):
        relation = arithmetic.linear_relation(found.sample, found.slack, k, basis)
        relation = relation and arithmetic.linear_relation(
            found.everything, found.slack, k, relation[0]
        )
        basis.append(k)
        if relation:
            for verdict in _explained(found, [*relation[0], k], np.append(relation[1], -1)):
                basis = [j for j in basis if j not in verdict.columns]
                yield verdict


def _summaries(found: Candidates, kept: list[int]) -> Iterator[Verdict]:
    many = len(kept) > _MOST_COMPARED
    for k in [k for k in kept[::-1] if not many or _AVERAGE.search(headings.key(found.names[k]))]:
        others = [j for j in kept if j != k]
        for what, formula in SUMMARIES.items() if len(others) > 1 else ():
            if found.bear_out(Identity(k, others, formula, what)):
                yield (
                    _average(found, k, others)
                    if what == "average"
                    else Verdict([k], f"the {what} of the forecasts")
                )
                return


def verdicts(found: Candidates, with_levels: bool) -> list[Verdict]:
    """Accuracy never counts, as dropping a forecaster for being wrong would be hindsight.

    `with_levels`: a column gives each row's quantile level, so no forecaster is another's bound.
    """
    checks = [_bounds, _moving_averages, _errors, _scores, _relations, _summaries]
    if with_levels:
        checks.remove(_bounds)
    reached: list[Verdict] = []
    for check in checks:
        judged = {k for verdict in reached for k in verdict.columns}
        kept = [k for k in range(1, len(found.names)) if k not in judged]
        if len(kept) > 1 and (len(kept) <= _MOST_COMPARED or check in (_bounds, _summaries)):
            reached += check(found, kept)
    return reached
