"""May the forecasters be horizons, if all their headings come in sets that differ in a number?

They may as well be the members of an ensemble. So the user is asked only on clear evidence, and
otherwise the answer carries the condition that they are rivals.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.errors import AmbiguityError, Offer, listing
from corrcomb.estimators.arrays import rank_correlation
from corrcomb.readers import headings
from corrcomb.readers.building.archive import Built
from corrcomb.readers.sniffing.draft import Draft
from corrcomb.readers.sniffing.horizon_headings import Numbered, families, rises
from corrcomb.readers.sniffing.line_up import LineUp
from corrcomb.readers.values.horizons import in_steps

_FEWEST_RISING = 3
_EACH_STEP, _IN_ORDER = 1.15, 0.85  # a ratio of mean squared errors, and a rank correlation
_PLAINLY = 3  # standard errors


def _errors_rise(archive: Archive, family: Sequence[Numbered]) -> bool:
    """Return True if errors grow with the number, and by more than chance."""
    labels = [one.column.label for one in sorted(family, key=lambda one: one.count)]
    if len(labels) < _FEWEST_RISING or not set(labels) <= set(archive.names):
        return False
    forecasts = archive.forecasts[..., [archive.names.index(label) for label in labels]]
    misses = np.abs(forecasts - archive.actual[..., None]).reshape(-1, len(labels))
    misses = misses[np.isfinite(misses).all(axis=1)]
    if len(misses) < 2:
        return False
    growth = misses[:, -1] - misses[:, 0]
    is_plain = growth.mean() > _PLAINLY * growth.std() / np.sqrt(len(growth))
    errors = (misses**2).mean(axis=0)
    if len(errors) == _FEWEST_RISING:  # one set of three rivals in six is in order by chance
        is_ordered = (errors[1:] > _EACH_STEP * errors[:-1]).all()
    else:
        is_ordered = rank_correlation(errors, np.arange(len(errors), dtype=float)) > _IN_ORDER
    return bool(is_plain and is_ordered and rises(errors))


def _are_lags_of_plans(sets: Sequence[Sequence[Numbered]]) -> bool:
    """Return True for headings such as `Forecast Lag 1` to 3 beside `Plan Lag 1` to 3."""
    counts = {frozenset(one.count for one in family) for family in sets}
    is_grid = len(sets) > 1 and len(counts) == 1 and len(sets[0]) >= _FEWEST_RISING
    is_timed = all(one.words for family in sets for one in family)
    is_named = any(headings.says(family[0].stem, headings.FORECAST_WORD) for family in sets)
    return is_grid and is_timed and is_named


def _as_horizons(built: Built, sets: Sequence[Sequence[Numbered]]) -> LineUp | None:
    """Take each forecaster's number for its horizon. None if one is no whole number of periods."""
    archive, calendar = built.archive, built.entries.times.calendar
    places = {name: k for k, name in enumerate(archive.names)}
    by_horizon: dict[int, list[int]] = {}
    for one in (one for family in sets for one in family):
        steps = in_steps(one.count, one.unit, calendar)
        if steps is None or one.column.label not in places:
            return None
        by_horizon.setdefault(steps, []).append(places[one.column.label])
    cells = np.arange(archive.shape[1])
    return LineUp(archive, {horizon: (cells, own) for horizon, own in by_horizon.items()})


def _name_forecasters(sets: Sequence[Sequence[Numbered]]) -> bool:
    """Return True for headings such as `Model1`, where no word calls the number a time."""
    return all(
        headings.key(one.stem) in headings.FORECASTER and not one.words
        for family in sets
        for one in family
    )


def _evidence_of_timing(built: Built, sets: list[list[Numbered]]) -> str | None:
    lined = _as_horizons(built, sets)
    if lined and (lined.plainly_fits_later_rows or lined.follows_earlier_rows):
        return "they line up best with the outcomes of other periods"
    return "each plan has the same numbers of periods" if _are_lags_of_plans(sets) else None


def _ask_on_evidence(draft: Draft, built: Built, sets: list[list[Numbered]]) -> None:
    """Rivals' errors can rise by chance, so that sign alone yields to a heading such as `Model`."""
    timing = _evidence_of_timing(built, sets)
    errors_rise = all(_errors_rise(built.archive, family) for family in sets)
    if not (timing or errors_rise):
        return
    ideas = [
        Offer({"across": "horizons"}, "each column is a horizon"),
        Offer({"across": "forecasters"}, "each column is a forecaster, at one lag"),
    ]
    if not timing and _name_forecasters(sets):
        ideas.reverse()
    titles = listing(column.title for column in draft.having("forecast"))
    evidence = "their errors rise with the number" if errors_rise else timing
    raise AmbiguityError(
        f"{draft.table.source}: the numbers in {titles} may be horizons, as {evidence}.", ideas
    )


def check_numbered(draft: Draft, built: Built, offered: Collection[str]) -> Draft:
    """Ask, or mark the condition. `offered` names the keywords that come from an offer."""
    told, columns = draft.told, draft.having("forecast")
    if told.across or built.entries.times.horizons is not None or draft.layout.quantiles:
        return draft
    sets = [family for family in families(columns) if len(family) > 1]
    if sum(map(len, sets)) < len(columns):
        return draft
    if told.forecasters and "forecasters" not in offered:
        return draft
    if told.lag is None:
        _ask_on_evidence(draft, built, sets)
    marked = {c.label: replace(draft.findings[c.label], may_be_horizon=True) for c in columns}
    return replace(draft, findings={**draft.findings, **marked})
