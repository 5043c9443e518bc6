"""How each measure is headed, written and explained."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from corrcomb.output.table import BLANK, fixed, p_value

Format = Callable[[float], str]


def percent(value: float, sign: str = "") -> str:
    if not abs(value) < 100:
        return BLANK if math.isnan(value) else f"{100 * value:.0e}%"
    return f"{round(value, 3) + 0.0:{sign}.1%}"


@dataclass(frozen=True)
class Shown:
    heading: str
    form: Format
    meaning: str
    """`{}` stands for the benchmark's."""


SHOWN = {
    "msfe": Shown("MSFE", partial(fixed, decimals=3), "mean squared forecast error"),
    "wis": Shown("WIS", partial(fixed, decimals=3), "mean weighted interval score"),
    "relative_rmse": Shown(
        "Relative", partial(fixed, decimals=3), "root mean squared error over {}"
    ),
    "relative_mae": Shown("Relative", partial(fixed, decimals=3), "mean absolute error over {}"),
    "relative_wis": Shown(
        "Relative", partial(fixed, decimals=3), "weighted interval score over {}"
    ),
    "relative_sse": Shown("Total", partial(fixed, decimals=3), "summed squared errors over {}"),
    "mae": Shown("MAE", partial(fixed, decimals=3), "mean absolute error"),
    "wape": Shown("WAPE", percent, "absolute errors as a share of the outcomes"),
    "bias": Shown("Bias", partial(percent, sign="+"), "forecasts less outcomes, as such a share"),
    "mae_vs_naive": Shown(
        "Naive",
        partial(fixed, decimals=2),
        "absolute errors over those of repeating the last outcome",
    ),
    "robust_p": Shown("p", p_value, "small if Relative truly differs from 1"),
    "cw_p": Shown("CW p", p_value, "small if the correction predicts errors (Clark-West)"),
    "mcs_p": Shown("MCS p", p_value, "small if another method is better (model confidence set)"),
    "ljung_box_p": Shown("LB p", p_value, "small if errors are still autocorrelated (Ljung-Box)"),
}
