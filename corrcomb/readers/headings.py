"""The headings that suggest a column's role. In each list the earlier name wins."""

import re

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
PROPHET = (
    *("trend", "additive_terms", "multiplicative_terms", "yearly", "weekly", "daily", "holidays"),
    *("extra_regressors_additive", "extra_regressors_multiplicative", "cap", "floor"),
)

CERTAIN_BOUND = re.compile(r".+_(lo|hi|ql|lower|upper)_?[\d.]+%?|.+_(lower|upper)(_bound)?")
LIKELY_BOUND = re.compile(
    r"(.*[_.(])?(lo|hi|low|high|lower|upper|lwr|upr|lb|ub|lcl|ucl|min|max)([\d_.)].*)?"
    r"|(.*_)?[pq]_?(0?\.(?!50?$)\d+|(?!50)\d[05]|2\.5|97\.5|99)"
)
ERROR = re.compile(r"var|err|diff|resid|miss|gap|delta|dev|bias|spread|total|sum")
AVERAGE = re.compile(r"mean|av(era)?ge?|ensemble|consensus|comb|blend|median|mid")


def key(name: object) -> str:
    """A heading as the lists spell it: `Target date` is `target_date`."""
    text = re.sub(r"^unnamed: \d+$", "", text_of(name).casefold())
    return re.sub(r"[ -]+", "_", text)
