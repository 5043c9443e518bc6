"""Which candidates are forecasts, going by how they relate to the outcome and to each other.

Only what is certainly something else is set aside. What is merely implausible is refused by name.
Accuracy never counts, as dropping a forecaster for being wrong would be hindsight.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from corrcomb.engine.archive import Archive
from corrcomb.errors import InputError, listing
from corrcomb.estimators.arrays import Floats, divide, row_mean
from corrcomb.readers import headings
from corrcomb.readers.sniffing import arithmetic
from corrcomb.readers.sniffing.arithmetic import FEWEST_ROWS, Relation

_SAMPLE = 300
_MOST_COMPARED = 40  # forecasters: every pair of them is tried


class Vetting:
    """A sample of an archive's rows. Column 0 is the outcome, and the forecasters follow."""

    def __init__(self, source: str, archive: Archive) -> None:
        places = np.flatnonzero(archive.has_forecast)
        if len(places) > _SAMPLE:
            places = np.random.default_rng(0).choice(places, _SAMPLE, replace=False)
        rows, cells = np.divmod(places, archive.shape[1])
        self.source, self.names = source, ["the outcome", *map(repr, archive.names)]
        self.keys = ["", *map(headings.key, archive.names)]
        self.values = np.column_stack([archive.actual[rows, cells], archive.forecasts[rows, cells]])
        distinct, index = np.unique(cells, return_inverse=True)
        history = archive.actual[:, distinct].T
        self.spread = np.sqrt(row_mean((history - row_mean(history)[:, None]) ** 2))[index]
        self.outcome = self.values[:, 0]
        self.distances = _medians(np.abs(self.values - self.outcome[:, None]))
        signs = np.sign(self.outcome[np.isfinite(self.outcome)])
        self.one_sign = len(signs) > 0 and abs(signs.mean()) > 0.9
        self.slack = arithmetic.rounding(self.values)
        self.aside: dict[int, str] = {}

    @property
    def kept(self) -> list[int]:
        return [k for k in range(1, len(self.names)) if k not in self.aside]

    def _refuse(self, columns: Sequence[int], cause: str) -> InputError:
        return InputError(
            f"{self.source}: {cause} Leave out what is no forecast with --ignore "
            f"{' or '.join(self.names[k] for k in columns)}, or list the forecasts with "
            "--forecasters."
        )

    def _always_below(self, low: int, high: int) -> bool:
        gaps = self.values[:, high] - self.values[:, low]
        gaps = gaps[np.isfinite(gaps)]
        return len(gaps) >= FEWEST_ROWS and (gaps >= 0).mean() > 0.97 and (gaps > 0).mean() > 0.5

    def bounds(self) -> None:
        """Named like a bound, and always on one side of a column that is not."""
        suspects = [k for k in self.kept if headings.LIKELY_BOUND.fullmatch(self.keys[k])]
        certain = [k for k in self.kept if headings.CERTAIN_BOUND.fullmatch(self.keys[k])]
        others = [k for k in self.kept if k not in suspects + certain]
        for k in suspects + certain if others else []:
            if k in certain or any(
                self._always_below(k, j) or self._always_below(j, k) for j in others
            ):
                self.aside[k] = "an interval's bound"

    def _derived_among(self, columns: Sequence[int]) -> int:
        """Of columns that each follow from the others, the one that was computed."""
        named = [k for k in columns if headings.ERROR.search(self.keys[k])]
        open_rows = self.values[np.isnan(self.outcome)]
        blank = [k for k in columns if np.isnan(open_rows[:, k]).all()]
        *nearer, farthest = sorted(columns, key=lambda k: self.distances[k])
        if not nearer or (
            self.one_sign and self.distances[farthest] > 2 * self.distances[nearer[0]]
        ):
            return farthest
        for found in (named, blank):
            if len(found) == 1:
                return found[0]
        titles = listing(self.names[k] for k in columns)
        raise self._refuse(columns, f"one of {titles} is arithmetic of other columns.")

    def errors(self) -> None:
        kept = [0, *self.kept]
        found: dict[tuple[int, int], str] = {}
        for one, of, measure in arithmetic.errors_of_others(self.values[:, kept], self.slack[kept]):
            found.setdefault((kept[one], kept[of]), measure)
        for (derived, base), measure in found.items():
            if (base, derived) not in found or self._derived_among([derived, base]) == derived:
                self.aside.setdefault(derived, f"{measure} {self.names[base]}")

    def _average(self, middle: int, members: Sequence[int]) -> None:
        """Between two columns that never cross, the middle may be the forecast."""
        low, high = sorted(members, key=lambda k: np.nanmean(self.values[:, k]))[
            :: len(members) - 1
        ]
        if (
            len(members) > 2
            or not self._always_below(low, high)
            or headings.AVERAGE.search(self.keys[middle])
        ):
            self.aside[middle] = f"the average of {listing(self.names[k] for k in sorted(members))}"
            return
        width = self.values[:, high] - self.values[:, low]
        for shape in (width, np.abs(divide(width, self.values[:, middle]))):
            if np.nanstd(shape) < 0.05 * np.nanmean(shape):
                self.aside |= dict.fromkeys(members, f"a bound around {self.names[middle]}")
                return
        raise self._refuse(
            [middle, low, high],
            f"{self.names[middle]} lies midway between {self.names[low]} and {self.names[high]}, "
            "so it is their average or they are its bounds.",
        )

    def _explain(self, found: Relation) -> None:
        differences = []
        for k in filter(None, found.columns):
            weights, others = found.weights_for(k), [j for j in found.columns if j != k]
            if 0 not in others and weights.min() > 0 and abs(weights.sum() - 1) < 0.02:
                self._average(k, others)
                return
            unit = np.abs(np.abs(weights) - 1) < 0.05
            if unit.all() or (abs(weights.sum()) < 0.02 and unit.any()):
                differences.append(k)
        if differences:
            derived = self._derived_among(differences)
            others = [j for j in found.columns if j != derived]
            self.aside[derived] = f"a sum or difference of {listing(self.names[j] for j in others)}"
        elif 0 in found.columns:
            forecasts = list(filter(None, found.columns))
            titles = listing(self.names[k] for k in forecasts)
            raise self._refuse(forecasts, f"one of {titles} is computed from the outcome.")

    def moving_averages(self, archive: Archive) -> None:
        """An average that takes in the period's own outcome could not have been its forecast."""
        for k in arithmetic.moving_averages(
            archive.actual[:_SAMPLE, 0], archive.forecasts[:_SAMPLE, 0], self.slack
        ):
            self.aside.setdefault(k + 1, "a moving average that includes the outcome")

    def relations(self) -> None:
        basis = [0]
        for k in sorted(self.kept, key=lambda k: self.distances[k]):
            if found := arithmetic.relation(self.values, self.slack, k, basis):
                self._explain(found)
            basis = [j for j in [*basis, k] if j not in self.aside]

    def summaries(self) -> None:
        many = len(self.kept) > _MOST_COMPARED
        for k in [k for k in self.kept[::-1] if not many or headings.AVERAGE.search(self.keys[k])]:
            if len(kept := self.kept) < 3 or k not in kept:
                continue
            kind = arithmetic.summaries_of_others(
                self.values[:, kept], self.slack[kept], kept.index(k)
            )
            if kind == "average":
                self._average(k, [j for j in kept if j != k])
            elif kind:
                self.aside[k] = f"the {kind} of the forecasts"

    def implausible(self) -> Iterator[int]:
        """Columns that are nearly always on another scale than the outcome, or far outside it."""
        for k in self.kept:
            both = np.isfinite(self.values[:, k] + self.outcome)
            if both.sum() < FEWEST_ROWS:
                continue
            own, outcome = self.values[both, k], self.outcome[both]
            ratios, far = divide(own, outcome), divide(np.abs(own - outcome), self.spread[both])
            off = (far > 5) & ~((ratios > 2 / 3) & (ratios < 3 / 2))
            flat_budget = np.ptp(own) == 0 and outcome.min() <= own[0] <= outcome.max()
            if self.one_sign and not flat_budget:
                off |= ~((ratios > 1 / 4) & (ratios < 4))
            if off.mean() >= 0.8:
                yield k

    def typical(self, k: int) -> str:
        both = np.isfinite(self.values[:, k] + self.outcome)
        own, actual = (np.median(self.values[both, j]) for j in (k, 0))
        return f"{self.names[k]} is typically {own:.6g} where the outcome is {actual:.6g}"

    def check_plausible(self) -> list[str]:
        """Refuse what stands out from the others. If all are far off, only warn."""
        odd = list(self.implausible())
        others = [k for k in self.kept if k not in odd]
        for k in odd:
            rows = self.values[np.isfinite(self.values[:, k])]
            own, *theirs = _medians(np.abs(rows[:, [k, *others]] - rows[:, :1]))
            if own > 3 * np.fmin.reduce(theirs, initial=np.inf):
                raise self._refuse([k], f"{self.typical(k)}, so it is hardly a forecast of it.")
        if odd and not others:
            return [f"Warning: {self.typical(odd[0])}. Check their units, and --actual."]
        return []


def _medians(values: Floats) -> Floats:
    """Of each column's values present; NaN if there are none."""
    count, ordered = np.isfinite(values).sum(axis=0), np.sort(values, axis=0)
    return ordered[np.maximum(count - 1, 0) // 2, np.arange(values.shape[1])]


def vet(source: str, archive: Archive) -> tuple[dict[int, str], list[str]]:
    """Why to set forecasters aside, by their index, and any warning."""
    vetting = Vetting(source, archive)
    vetting.bounds()
    if 1 < len(vetting.kept) <= _MOST_COMPARED:
        vetting.moving_averages(archive)
        if len(np.unique(vetting.outcome)) > 2:
            vetting.errors()
        vetting.relations()
    vetting.summaries()
    warnings = vetting.check_plausible()
    return {k - 1: why for k, why in vetting.aside.items()}, warnings
