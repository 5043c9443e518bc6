"""Table 1 and Figure 1: Bates and Granger's (1969) forecasts of passenger miles flown in 1953."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from corrcomb.engine.archives.archive import one_series
from corrcomb.engine.methods import factor_label, parse_methods
from corrcomb.engine.run import run_methods
from corrcomb.engine.setup import Setup
from corrcomb.estimators.arrays import Floats

MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
# Errors of Brown's exponential smoothing and of Box-Jenkins, from Bates and Granger's Table 1.
ES = np.array([1.0, 6, 18, 18, 3, -17, -24, -16, -12, -9, -12, -13])
BJ = np.array([-3.0, -10, 24, 22, -9, -22, 10, 2, -11, -10, -12, -7])
# The equally weighted error of December 1952 (Barnard 1963), which corrects January.
DECEMBER_1952 = 2.75


@dataclass(frozen=True)
class Bates:
    gamma: float
    errors: pd.DataFrame
    msfe: dict[str, float]
    gain_from_combining: float
    gain_from_correcting: float
    autocorrelation: float


def _errors(weight: float, gamma: float) -> tuple[Floats, Floats]:
    """Return the errors of the combination with this weight on ES, before and after correction.

    Only errors matter, so the outcomes are put at zero. Only the combined error of December 1952
    is known, so it serves for every weight.
    """
    errors = np.vstack([[DECEMBER_1952] * 2, np.column_stack([ES, BJ])])
    archive = one_series(["es", "bj"], np.zeros(len(errors)), -errors)
    methods = parse_methods([f"weights+{factor_label(gamma)}"])
    setup = Setup(weights={"es": weight, "bj": 1 - weight})
    (path,) = run_methods(archive, methods, setup, archive.has_forecast).values()
    return 0 - path.combined[1:, 0], 0 - path.forecast[1:, 0]


def bates(gamma: float = 0.5) -> Bates:
    """Combine the two forecasts with equal weights, and correct the result by this factor."""
    combined, corrected = _errors(0.5, gamma)
    columns = {"es": ES, "bj": BJ, "combined": combined, "corrected": corrected}
    msfe = {name: float(np.mean(errors**2)) for name, errors in columns.items()}
    return Bates(
        gamma,
        pd.DataFrame({"month": MONTHS} | columns),
        msfe,
        1 - msfe["combined"] / min(msfe["es"], msfe["bj"]),
        1 - msfe["corrected"] / msfe["combined"],
        float(np.corrcoef(combined[1:], combined[:-1])[0, 1]),
    )


def msfe_surface(weights: Floats, factors: Floats) -> Floats:
    """Return the MSFE for each weight on ES (rows) and each factor (columns)."""
    # The corrected error is linear in the factor, so factors 0 and 1 give all the others.
    ends = np.array([_errors(weight, 1.0) for weight in weights])[:, :, None, :]
    return ((ends[:, 0] + factors[:, None] * (ends[:, 1] - ends[:, 0])) ** 2).mean(axis=2)
