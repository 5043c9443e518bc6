"""What the forecast to beat is called."""

from corrcomb.backtests.run import Backtest


def benchmark_words(run: Backtest) -> str:
    return "the median" if run.archive.quantiles else "the plain mean"


def against(run: Backtest) -> str:
    """The heading of the score that decides."""
    return "Loss against the median" if run.archive.quantiles else "Error against the mean"
