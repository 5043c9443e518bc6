"""The levels of quantiles, as cells and headings write them."""

import re
from collections.abc import Iterable, Iterator

from corrcomb.readers.values.text import text_of

_MODEL = r"(?:(?P<model>.*?)[-_.( ]+)??"
_NUMBER = r"(?P<number>\d*\.?\d+)"
_MARK = r"(?:ql|q|p|quantile|percentile|pct)[-_.( ]?"
_QUANTILE = re.compile(rf"{_MODEL}(?:{_MARK}|(?=0\.\d|[\d.]+%)){_NUMBER}(?P<percent>%)?\)?", re.I)
_BOUND = re.compile(
    rf"{_MODEL}(?:(?P<low>lo|lower|low)|hi|upper|high)(?:[-_. ]bound)?(?:[-_. ]?{_NUMBER}%?)?", re.I
)
_MEDIAN = re.compile(rf"{_MODEL}median", re.I)
_DIGITS = 6  # so that a level which was stored in single precision is itself again


def levels_in(cells: Iterable[object]) -> list[float]:
    """Read cells as quantile levels, or NaN. If any is above one, all are percentages."""
    numbers = []
    for cell in cells:
        text = text_of(cell).casefold().replace(",", ".").strip("pq% ")
        numbers.append(
            float(text) if re.fullmatch(r"\d*\.?\d+(e[-+]?\d+)?", text) else float("nan")
        )
    whole = 100 if any(number > 1 for number in numbers) else 1
    return [round(number / whole, _DIGITS) for number in numbers]


def in_headings(
    headings: Iterable[str], width: float | None
) -> Iterator[tuple[str, str, float | None]]:
    """Find the headings that name a quantile, each with its model and level."""
    for heading in headings:
        level: float | None
        if match := _BOUND.fullmatch(heading):
            percent = float(match["number"]) if match["number"] else width
            side = -1 if match["low"] else 1
            level = percent and 0.5 + side * (percent if percent < 1 else percent / 100) / 2
        elif match := _QUANTILE.fullmatch(heading):
            level = float(match["number"])
            level = level / 100 if level >= 1 or match["percent"] else level
        elif match := _MEDIAN.fullmatch(heading):
            level = 0.5
        else:
            continue
        if level is None or 0 < level < 1:
            yield heading, match["model"] or "", level and round(level, _DIGITS)
