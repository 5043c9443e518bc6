"""Corrected forecast combinations (Liu and Vasnev, arXiv:2601.09999).

The names in `__all__` are the public API. Everything in a submodule may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from corrcomb.errors import CorrcombError, CorrcombWarning, InputError

if TYPE_CHECKING:
    from corrcomb.api.forecasts import backtest, combine, fit, forecast
    from corrcomb.api.keywords import Options
    from corrcomb.api.results import BacktestResult
    from corrcomb.api.survey import load_spf, opt_table, robustness, spf_table
    from corrcomb.backtests.fit_result import FitResult

__version__ = "0.6.0"
__all__ = [
    "BacktestResult",
    "CorrcombError",
    "CorrcombWarning",
    "FitResult",
    "InputError",
    "Options",
    "backtest",
    "combine",
    "fit",
    "forecast",
    "load_spf",
    "opt_table",
    "robustness",
    "spf_table",
]
_SURVEY = ("load_spf", "opt_table", "robustness", "spf_table")


def __getattr__(name: str) -> object:
    """Load pandas on first use, so that `corrcomb --help` is quick."""
    if name in __all__:
        return getattr(
            import_module("corrcomb.api.survey" if name in _SURVEY else "corrcomb.api.forecasts"),
            name,
        )
    raise AttributeError(f"module 'corrcomb' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
