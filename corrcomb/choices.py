"""The words that some options take. They stand apart so that `--help` loads no arithmetic."""

from typing import Literal

Absent = Literal["zero", "missing"]
Across = Literal["periods", "origins", "horizons", "forecasters"]
Aggregate = Literal["sum", "mean"]
DateOrder = Literal["dmy", "mdy", "ymd"]
Decimal = Literal[".", ","]
Imputation = Literal["mean", "previous", "none"]
LossName = Literal["squared", "absolute"]
SignalName = Literal["lagged-error", "shortest-error", "nowcast-proxy", "revision"]
Unit = Literal["year", "quarter", "month", "week", "day", "hour", "minute"]
