"""The headings that suggest a column's role. In each list of whole headings the earlier wins."""

import re
from collections.abc import Sequence

import numpy as np

from corrcomb.readers.values.dates import is_date, is_month
from corrcomb.readers.values.numbers import is_number
from corrcomb.readers.values.text import text_of

OUTCOME = (
    *("actual", "actuals", "y", "outcome", "outcomes", "observed", "observation"),
    *("oracle_value", "outturn", "realized", "realised", "truth", "y_true"),
)
TARGET = ("target_end_date", "target_date", "target_period", "target_time", "valid_time", "target")
PERIOD = (
    *("period", "ds", "date", "timestamp", "datetime"),
    *("day", "week", "month", "quarter", "qtr", "year", "fiscal_year", "fy"),
)
COUNTED_PERIOD = ("time", "t")
ORIGIN = (
    *("cutoff", "origin", "origin_date", "reference_date", "forecast_date", "vintage_date"),
    *("survey", "issue_date", "issue_time", "issued", "made_on", "vintage", "as_of"),
)
HORIZON = ("horizon", "forecast_horizon", "lead_time", "lead", "steps_ahead", "h")
SERIES = ("unique_id", "series_id", "item_id", "location")
FORECASTER = ("forecaster", "model", "model_id", "method", "source")
SERIES_OR_FORECASTER = ("name", "id", "series", "variable")
VALUE = ("forecast", "value", "prediction", "predicted", "yhat")
VINTAGE = ("as_of", "vintage_date", "vintage", "release_date", "released", "realtime_start")
CALENDAR_PART = (*PERIOD, "hour", "weekday", "dayofweek", "day_of_week", "week_number", "week_no")
COUNTER = ("", "index", "row", "#", "level_0")

# These match one word of a heading.
OUTCOME_WORD = re.compile(r"actuals?|obs(erv\w+)?|outcomes?|outturns?|reali[sz]ed|truth|true|real")
FORECAST_WORD = re.compile(r"forecast\w*|fcst?|pred(ict\w*|s)?|yhat|hat|budget\w*|plan(ned)?")
ORIGIN_WORD = re.compile(r"origin|cutoff|issued?|vintage|made|run|snapshot|init\w*|exec\w*|round")
HORIZON_WORD = re.compile(r"horizons?|leads?|leadtime|ahead|steps?|fh")
MEASURE_WORD = re.compile(
    r"\w{0,2}(mse|mae|mape|mase)|[ws]?ape|wis|crps|r2|err(or)?s?|resid\w*|diff\w*|var(iance)?"
    r"|std(ev)?|sd|se|bias|accuracy|loss|miss|gap|delta|dev(iation)?|spread|vs"
)

_FEWEST_ACROSS = 4
_DAYS_APART = {7, 28, 29, 30, 31, 89, 90, 91, 92}  # of Excel's day numbers


def key(name: object) -> str:
    """A heading as the lists spell it: `Target date` is `target_date`."""
    text = re.sub(r"^unnamed: \d+$", "", text_of(name).casefold())
    return re.sub(r"[ -]+", "_", text)


def words(name: str) -> list[str]:
    """`ActualLoad_24h` has the words actual, load, 24 and h."""
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def says(name: str, word: re.Pattern[str]) -> bool:
    return any(map(word.fullmatch, words(name)))


def dated(row: Sequence[object]) -> list[int]:
    """The positions of the periods, if this row is mostly periods or whole numbers in step."""
    filled = [j for j, cell in enumerate(row) if key(cell)]
    dates = [j for j in filled if not is_number(row[j]) and (is_date(row[j]) or is_month(row[j]))]
    whole = [j for j in filled if text_of(row[j]).isdecimal()]
    steps = np.abs(np.diff([float(text_of(row[j])) for j in whole]))
    serial = len(steps) > 0 and float(text_of(row[whole[0]])) > 9999 and set(steps) <= _DAYS_APART
    found = dates or (whole if serial or (len(steps) and np.median(steps) == 1) else [])
    return found if len(found) >= _FEWEST_ACROSS and 2 * len(found) > len(filled) else []
