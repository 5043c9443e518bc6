"""What `backtest` returns: its numbers, and the ways to show them."""

from dataclasses import dataclass, field
from html import escape
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import pandas as pd

from corrcomb import __version__
from corrcomb.backtests.backtest import Evaluation
from corrcomb.errors import InputError, check_choice
from corrcomb.files import write_files
from corrcomb.notes import Pinned
from corrcomb.output.backtests.answer import Answer, Command, answer, conclusion
from corrcomb.output.backtests.notes.backtest import backtest_notes
from corrcomb.output.backtests.ranking import ranking_table
from corrcomb.output.backtests.screen import screen, warnings_and_notes
from corrcomb.output.exhibit import SYNTHETIC
from corrcomb.readers.reading import Reading

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WIDTH = 80


@dataclass(frozen=True, repr=False)
class BacktestResult(Evaluation):
    """Out-of-sample accuracy of each method, all on the same periods, and what to use.

    Attributes
    ----------
    choice : str
        What to use: a method's or a forecaster's name.
    proven : bool
        Whether this record proves the choice better than the plain mean, or than the baseline.
    recommendation : str
        The same in words, with the call to make next.
    conclusion : str
        Whether the correction itself helped.
    scores : DataFrame
        By method: its accuracy, and the tests of it. docs/scores.md defines each column.
    detail : DataFrame
        Each forecast, with its outcome, error, factor and the scale of its error.
    weights : DataFrame
        The weights behind each row of `detail`, with a column per forecaster.
    reading : str
        How the data were read, and what was assumed.
    notes : tuple of str
        What shaped the result.
    """

    notes: tuple[str, ...]
    _read: Reading = field(repr=False)
    setting: Command = field(repr=False)
    """Spells out a further call on the same data."""

    @property
    def reading(self) -> str:
        """How the data were read."""
        return "\n".join(self._read.lines)

    @property
    def advice(self) -> Answer:
        """The decision in words. Its `text` is the recommendation without the call."""
        return answer(self, self.setting, self._read)

    @property
    def next_step(self) -> tuple[str, str]:
        """A few words, and the call to make next."""
        return "Next:", self.advice.command

    @property
    def recommendation(self) -> str:
        """What to use, how much better it is and how sure that is, and the call that uses it."""
        words = self.advice
        return f"{words.text} Next:\n{words.command}"

    @property
    def conclusion(self) -> str:
        """Whether the correction itself helped, by the same test."""
        return conclusion(self)

    def summary(self) -> str:
        """Give the recommendation, all scores, the conclusion and the reading as text."""
        table = self.scores.to_string(float_format="{:.4g}".format)
        return f"{self.recommendation}\n\n{table}\n\n{self.conclusion}\n\n{self.reading}".rstrip()

    def __repr__(self) -> str:
        return screen(self, self._read, self.advice, _WIDTH, ".summary(), .notes, .report()").plain

    def _repr_html_(self) -> str:
        words = self.advice
        table = ranking_table(self, self._read.source)
        cells = [[cell.text for cell in row] for row in table.rows]
        warnings, notes = warnings_and_notes(self._read, backtest_notes(self))
        above = [f"{SYNTHETIC}."] * self._read.synthetic + [
            *words.below,
            *warnings,
            *(note for note in notes if isinstance(note, Pinned)),
        ]
        below = [
            *table.notes,
            words.conclusion,
            *words.assumed(self._read),
            f"Next: {words.command}",
        ]
        return "".join(
            [
                f'<div class="tex2jax_ignore"><p><strong>{escape(words.headline)}</strong></p>',
                *(f"<p>{escape(line)}</p>" for line in above),
                pd.DataFrame(cells, columns=table.header).to_html(index=False),
                *(f"<p><small>{escape(line)}</small></p>" for line in below),
                "</div>",
            ]
        )

    def plot(
        self, kind: Literal["gain", "weights", "acf", "horizons", "series"] = "gain"
    ) -> "Figure":
        """Draw a matplotlib figure: by default, each method's gain on the plain mean over time.

        `weights` draws the weights and factors over time. `acf` is for one series at one horizon,
        and `horizons` and `series` are for an archive.
        """
        from corrcomb.output.backtests.scores import drawings
        from corrcomb.output.figures.style import drawn

        found = drawings(self.run)
        check_choice("figure", kind, list(found))
        return drawn(found[kind], SYNTHETIC if self._read.synthetic else "")

    def report(self, path: str | PathLike[str]) -> Path:
        """Write the self-contained page of `backtest --report`, and return its path."""
        from corrcomb.output.backtests.report import report

        file = Path(path)
        if file.suffix.lower() not in (".html", ".htm"):
            raise InputError(f"A report is a web page, so give it a name like {file.stem}.html.")
        made = [f"Made with corrcomb {__version__} by corrcomb.backtest, in Python."]
        write_files({file: report(self, self._read, self.setting, made)})
        return file
