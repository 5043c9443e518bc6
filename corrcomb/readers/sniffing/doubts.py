"""Which candidates are unlikely to be forecasts? Without proof, the user is asked."""

from collections.abc import Iterator, Sequence

import numpy as np

from corrcomb.estimators.arrays import divide, rank_correlation, row_mean
from corrcomb.readers import headings
from corrcomb.readers.sniffing.arithmetic import FEWEST_ROWS
from corrcomb.readers.sniffing.proofs import OUTCOME, Candidates, Verdict, medians

_NEARLY_ALWAYS = 0.8
_FAR = 5  # standard deviations of the outcome
_NEAR_SCALE, _OTHER_SCALE = 1.5, 4  # ratios to the outcome, either way up
_STANDS_OUT = 3  # times the best forecaster's typical miss
_MOST_RIVALS = 20
_MOVES, _UNMOVED = 0.5, 0.2  # correlations with the outcome
_FEWEST_TO_TELL = 20
_OFF_CENTRE, _STEADY = 0.5, 0.25  # standard deviations of the outcome
_OFTEN = 0.25
_LARGEST_FLAG = 9


def _off_scale(found: Candidates, k: int, spread: np.ndarray) -> bool:
    """Whether a column is nearly always on another scale than the outcome, or far outside it."""
    both = np.isfinite(found.sample[:, k] + found.sample[:, OUTCOME])
    if both.sum() < FEWEST_ROWS:
        return False
    own, outcome = found.sample[both, k], found.sample[both, OUTCOME]
    ratios, far = divide(own, outcome), divide(np.abs(own - outcome), spread[both])
    off = (far > _FAR) & ~((ratios > 1 / _NEAR_SCALE) & (ratios < _NEAR_SCALE))
    flat_budget = np.ptp(own) == 0 and outcome.min() <= own[0] <= outcome.max()
    if found.one_sign and not flat_budget:
        off |= ~((ratios > 1 / _OTHER_SCALE) & (ratios < _OTHER_SCALE))
    return bool(off.mean() >= _NEARLY_ALWAYS)


def _stands_out(found: Candidates, k: int, others: Sequence[int]) -> bool:
    rows = found.sample[np.isfinite(found.sample[:, k])]
    own, *theirs = medians(np.abs(rows[:, [k, *others]] - rows[:, :1])) if len(rows) else [np.nan]
    return bool(own > _STANDS_OUT * np.fmin.reduce(theirs, initial=np.inf))


def typically(found: Candidates, k: int) -> str:
    both = np.isfinite(found.sample[:, k] + found.sample[:, OUTCOME])
    own, actual = (np.median(found.sample[both, j]) for j in (k, OUTCOME))
    return f"{found.titles[k]} is typically {own:.6g} where the outcome is {actual:.6g}"


def _spread(found: Candidates) -> np.ndarray:
    """For each sampled row, the standard deviation of its cell's outcomes."""
    distinct, index = np.unique(found.cells, return_inverse=True)
    history = found.archive.actual[:, distinct].T
    return np.sqrt(row_mean((history - row_mean(history)[:, None]) ** 2))[index]


def off_scale(found: Candidates, kept: Sequence[int]) -> list[int]:
    spread = _spread(found)
    return [k for k in kept if _off_scale(found, k, spread)]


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


def off_scale_alone(found: Candidates, kept: Sequence[int]) -> Iterator[Verdict]:
    odd = off_scale(found, kept)
    sound = sorted(set(kept) - set(odd), key=lambda k: found.distances[k])[:_MOST_RIVALS]
    for k in odd:
        if _stands_out(found, k, sound):
            yield Verdict(
                [k], f"{typically(found, k)}, so it is hardly a forecast of it", proved=False
            )


def unmoved(found: Candidates, kept: Sequence[int], assumed: Sequence[int]) -> Iterator[Verdict]:
    """Those that do not move with the outcome while another does. A poor forecast would at least
    vary, or lie among the outcomes, and not be a flag. A constant may be a budget."""
    pairs = {k: found.sample[:, [k, OUTCOME]] for k in kept}
    pairs = {k: one[np.isfinite(one).all(axis=1)].T for k, one in pairs.items()}
    moves = {
        k: rank_correlation(*one) for k, one in pairs.items() if one.shape[1] >= _FEWEST_TO_TELL
    }
    for k in assumed if max(moves.values(), default=0) > _MOVES else ():
        own, outcome = pairs[k]
        if k not in moves or moves[k] > max(_UNMOVED, 2 / np.sqrt(len(own))):
            continue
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
    flat_miss = np.nanmedian(np.append(_spread(found), 0))  # what a constant would miss by
    for k in kept:
        if k in measures and _stands_out(found, k, [j for j in kept if j not in measures]):
            yield Verdict([k], f"{found.titles[k]} is named like a measure of error", proved=False)
        elif headings.says(found.names[k], headings.OUTCOME_WORD) and k not in called:
            yield Verdict([k], f"{found.titles[k]} is named like an outcome", proved=False)
        elif (
            called
            and k not in called
            and found.distances[k] > flat_miss
            and _stands_out(found, k, called)
        ):
            yield Verdict(
                [k],
                f"{found.titles[k]} is not called a forecast, and is far from the outcome",
                proved=False,
            )
