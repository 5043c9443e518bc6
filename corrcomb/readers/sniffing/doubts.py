"""Which candidates are unlikely to be forecasts? Without proof, the user is asked."""

from collections.abc import Iterator, Sequence

import numpy as np

from corrcomb.readers import headings
from corrcomb.readers.sense import MOVES
from corrcomb.readers.sniffing.proofs import Candidates, Verdict

_MANY = 3  # sound forecasters for each that is far off
_OFF_CENTRE, _STEADY = 0.5, 0.25  # standard deviations of the outcome
_OFTEN = 0.25
_LARGEST_FLAG = 9


def _other_variables(
    found: Candidates, kept: Sequence[int], outcome: str, siblings: Sequence[str]
) -> Iterator[Verdict]:
    """Beside the outcome `true_jobs` and its sibling `true_spend`, `a_spend` is out of place."""
    own, groups = set(headings.words(outcome)), []
    for word in sorted(own):
        sharing = [k for k in kept if word in headings.words(found.names[k])]
        theirs = (set(headings.words(sibling)) for sibling in siblings)
        if 0 < len(sharing) < len(kept) and any(word not in one and one & own for one in theirs):
            groups.append(sharing)
    if groups:
        chosen = min(groups, key=lambda group: min(found.distances[k] for k in group))
        others = [k for k in kept if k not in chosen]
        reason = f"the headings of {found.listing(others)} suggest another variable"
        yield Verdict(others, reason, proved=False)


def _is_one_of_the_teams(found: Candidates, k: int, sound: Sequence[int]) -> bool:
    """Return True if a column is named as the sound ones are, or gives nothing but zeros."""
    shared = set.intersection(*(set(headings.words(found.names[j])) for j in sound))
    is_alike = bool(shared & set(headings.words(found.names[k])))
    return is_alike or is_called_forecast(found.names[k]) or not found.pair(k)[0].any()


def off_scale_alone(found: Candidates, kept: Sequence[int], *, long: bool) -> Iterator[Verdict]:
    """Doubt the columns that are far off, unless they are a few poor teams among many."""
    odd = found.far_off(kept)
    sound = [k for k in kept if k not in odd]
    among_many = len(sound) >= _MANY * len(odd)
    for k in odd:
        if not (among_many and (long or _is_one_of_the_teams(found, k, sound))):
            reason = f"{found.typically(k)}, so it is hardly a forecast of it"
            yield Verdict([k], reason, proved=False)


def unmoved(found: Candidates, kept: Sequence[int], assumed: Sequence[int]) -> Iterator[Verdict]:
    """Those that do not move with the outcome while another does. A poor forecast would at least
    vary, or lie among the outcomes, and not be a flag. A constant may be a budget."""
    another_moves = any(found.correlation(k) > MOVES for k in kept)
    for k in filter(found.unmoved, assumed if another_moves else ()):
        own, outcome = found.pair(k)
        is_flag = (
            (own % 1 == 0).all() and np.abs(own).max() <= _LARGEST_FLAG and (outcome % 1).any()
        )
        apart = abs(np.median(own) - outcome.mean()) > _OFF_CENTRE * outcome.std()
        steady = 0 < own.std() < _STEADY * outcome.std()
        one_sided = np.ptp(own) > 0 and own.min() >= 0 and (outcome < 0).mean() > _OFTEN
        if (is_flag and own.any()) or (apart and (steady or one_sided)):
            yield Verdict([k], f"{found.titles[k]} does not move with the outcome", proved=False)


def is_called_forecast(name: str) -> bool:
    return headings.key(name) in headings.VALUE or headings.says(name, headings.FORECAST_WORD)


def by_heading(
    found: Candidates, kept: Sequence[int], outcome: str, siblings: Sequence[str]
) -> Iterator[Verdict]:
    """For a wide table. `outcome` is the outcome's heading, and `siblings` are those beside it."""
    yield from _other_variables(found, kept, outcome, siblings)
    measures = [k for k in kept if headings.says(found.names[k], headings.MEASURE_WORD)]
    called = [k for k in kept if is_called_forecast(found.names[k]) and k not in measures]
    flat_miss = np.nanmedian(np.append(found.spread, 0))  # what a constant would miss by
    for k in kept:
        others = [j for j in kept if j not in measures]
        if k in measures and others and (found.unmoved(k) or found.stands_out(k, others)):
            yield Verdict([k], f"{found.titles[k]} is named like a measure of error", proved=False)
        elif headings.says(found.names[k], headings.OUTCOME_WORD) and k not in called:
            yield Verdict([k], f"{found.titles[k]} is named like an outcome", proved=False)
        elif (
            called
            and k not in called
            and found.distances[k] > flat_miss
            and found.stands_out(k, called)
        ):
            yield Verdict(
                [k],
                f"{found.titles[k]} is not called a forecast, and is far from the outcome",
                proved=False,
            )
