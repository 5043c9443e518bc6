"""Which forecasters are only the bounds or quantiles of another? Each model has one vote."""

import re
from collections.abc import Sequence

import numpy as np

from corrcomb.estimators.arrays import Floats
from corrcomb.notes import option
from corrcomb.readers import headings
from corrcomb.readers.sense import FEWEST_ROWS
from corrcomb.readers.sense import medians as medians_of

CERTAIN_BOUND = re.compile(r".+_(lo|hi|lower|upper)_?[\d.]+%?|.+_(lower|upper)(_bound)?")
LIKELY_BOUND = re.compile(
    r"(.*[_.(])?(lo|hi|low|high|lower|upper|lwr|upr|lb|ub|lcl|ucl|min|max)([\d_.)].*)?"
    r"|(.*_)?[pq]_?(0?\.(?!50?$)\d+|(?!50)\d[05]|2\.5|97\.5|99)"
)
_QUANTILE = re.compile(
    r"(?:(?P<model>.*?)[_.(]+)??"
    r"(?:(?:ql|q|p|quantile|percentile|pct)[_.(]?(?P<marked>\d*\.?\d+)|(?P<share>0\.\d+)|(?P<percent>[\d.]+)%"
    r"|(?P<median>median))\)?"
)
QUANTILE = "a quantile, where a model has one vote"
_CROSSINGS = 0.03  # quantiles that are fitted one by one do cross now and then


def always_below(low: Floats, high: Floats) -> bool:
    gaps = (high - low)[np.isfinite(high - low)]
    return len(gaps) >= FEWEST_ROWS and (gaps < 0).mean() < _CROSSINGS and (gaps > 0).mean() > 0.5


def _quantile(key: str) -> tuple[str, float] | None:
    """The model and the level in a heading such as `a_q_10`, `p90`, `0.1` or `a_median`."""
    if not (match := _QUANTILE.fullmatch(key)):
        return None
    level = float(match["marked"] or match["share"] or match["percent"] or 50)
    return match["model"] or "", level * 100 if level < 1 and not match["percent"] else level


def _quantile_families(keys: Sequence[str], values: Floats, misses: Floats) -> dict[int, str]:
    families: dict[str, list[tuple[float, int]]] = {}
    for k, key in enumerate(keys):
        if found := _quantile(key):
            families.setdefault(found[0], []).append((found[1], k))
    aside: dict[int, str] = {}
    for model, members in families.items():
        own = [model, f"{model}_mean"] if model else ["mean", *headings.VALUE]
        point = next((keys.index(key) for key in own if key in keys), None)
        ordered = [k for _, k in sorted(members)]
        medians = [k for level, k in members if level == 50]
        if len(ordered) > len(medians):
            steps = np.diff(values[:, ordered], axis=1)
            if len(ordered) < 2 or (steps < 0).sum() >= _CROSSINGS * np.isfinite(steps).sum():
                continue  # members of an ensemble, called P1 to P50
        else:  # a lone median, which is its model's only if the two are close
            apart = (
                np.nan
                if point is None
                else medians_of(np.abs(values[:, ordered] - values[:, [point]]))[0]
            )
            if model and apart < misses[ordered[0]] / 2:
                aside[ordered[0]] = f"being named like a model's median ({option('forecasters')})"
            continue
        point = medians[0] if point is None and medians else point
        if point is not None:
            aside |= {k: QUANTILE for k in ordered if k != point}
    return aside


def _is_the_forecast(names: Sequence[str], k: int, misses: Floats) -> bool:
    """A lone `forecast_high` that beats every other column forecasts the day's high."""
    called = [j for j, name in enumerate(names) if headings.says(name, headings.FORECAST_WORD)]
    return called == [k] and not (misses < misses[k]).any()


def bounds(names: Sequence[str], values: Floats, misses: Floats) -> dict[int, str]:
    """By index, why a column of `values` is no forecaster. `misses` are their typical errors."""
    keys = list(map(headings.key, names))
    aside = _quantile_families(keys, values, misses)
    certain = [k for k, key in enumerate(keys) if CERTAIN_BOUND.fullmatch(key)]
    likely = [k for k, key in enumerate(keys) if LIKELY_BOUND.fullmatch(key)]
    others = [values[:, k] for k in range(len(keys)) if k not in {*certain, *likely, *aside}]
    if len(likely) == 1 and not certain and _is_the_forecast(names, likely[0], misses):
        return aside
    for k in {*certain, *likely} - {*aside} if others else ():
        own = values[:, k]
        if k in certain or any(always_below(own, one) or always_below(one, own) for one in others):
            aside[k] = f"being named like a bound ({option('forecasters')})"
    return aside
