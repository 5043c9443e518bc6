"""What `backtest` returns: its numbers, and the ways to show them."""

from dataclasses import dataclass, field
from html import escape
from os import PathLike
from pathlib import Path
from textwrap import fill
from typing import TYPE_CHECKING, Literal

import pandas as pd

from corrcomb import __version__
from corrcomb.backtests.backtest import Evaluation
from corrcomb.errors import InputError, check_choice
from corrcomb.files import write_files
from corrcomb.readers.reading import Reading

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN = ["n", "msfe", "relative_msfe", "mae", "wape", "bias", "robust_p"]
_SYNTHETIC = "These data are synthetic."


def _number(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}"


@dataclass(frozen=True, repr=False)
class BacktestResult(Evaluation):
    """Out-of-sample accuracy of each method, all on the same periods, and what to use."""

    _read: Reading | None = field(default=None, repr=False)

    def _reading(self) -> Reading:
        assert self._read is not None
        return self._read

    def _brief(self) -> tuple[str, pd.DataFrame, list[str]]:
        caveats = [_SYNTHETIC] * self._reading().synthetic + self._reading().caveats
        return self.advice.text, self.scores[_SHOWN].dropna(axis=1, how="all"), caveats

    def __repr__(self) -> str:
        advice, scores, caveats = self._brief()
        table = scores.to_string(float_format=_number, index_names=False)
        return "\n\n".join([fill(advice, 80), table, *(fill(line, 80) for line in caveats)])

    def _repr_html_(self) -> str:
        advice, scores, caveats = self._brief()
        table = scores.to_html(float_format=_number, index_names=False)
        notes = "".join(f"<p><small>{escape(line)}</small></p>" for line in caveats)
        return f'<div class="tex2jax_ignore"><p>{escape(advice)}</p>{table}{notes}</div>'

    def plot(
        self, kind: Literal["gain", "weights", "acf", "horizons", "series"] = "gain"
    ) -> "Figure":
        """A matplotlib figure. By default, each method's gain on the plain mean over time.

        `acf` is for one series at one horizon, and `horizons` and `series` are for an archive.
        """
        from corrcomb.output.backtests.scores import drawings
        from corrcomb.output.exhibit import SYNTHETIC
        from corrcomb.output.figures.style import drawn

        found = drawings(self.run)
        check_choice("figure", kind, list(found))
        return drawn(found[kind], SYNTHETIC if self._reading().synthetic else "")

    def report(self, path: str | PathLike[str]) -> Path:
        """Write the self-contained page of `corrcomb backtest --report`, and return its path."""
        from corrcomb.output.backtests.report import report

        if (file := Path(path)).suffix.lower() not in (".html", ".htm"):
            raise InputError(f"A report is a web page, so give it a name like {file.stem}.html.")
        levels = list(next(iter(self.run.intervals.values()), {}))
        made = [f"Made with corrcomb {__version__} by corrcomb.backtest, in Python."]
        write_files({file: report(self, self._reading(), levels, made)})
        return file
