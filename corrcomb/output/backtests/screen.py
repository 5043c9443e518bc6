"""The answer on one screen. A new line has to displace another, or go behind --explain."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from rich.text import Text

from corrcomb.backtests.backtest import Evaluation
from corrcomb.errors import plural
from corrcomb.notes import Pinned, Severity, printed, severity
from corrcomb.output.backtests.answer import Answer
from corrcomb.output.backtests.notes.backtest import backtest_notes
from corrcomb.output.backtests.ranking import MOST_FORECASTERS, ranking_table
from corrcomb.output.exhibit import SYNTHETIC
from corrcomb.output.terminal import height, plain_rows, wrap
from corrcomb.readers.reading import Reading

ROOM = 22
"""The lines that the answer may take, out of 24. The others say which files were written."""


def warnings_and_notes(reading: Reading, notes: Iterable[str]) -> tuple[list[str], list[str]]:
    """Return the warnings, which always show, and the other notes that are not routine."""
    unusual = [note for note in (*reading.notes, *notes) if severity(note) > Severity.ROUTINE]
    grave = [note for note in unusual if severity(note) is Severity.WARNING]
    warnings = [printed(note) for note in (*reading.warnings, *grave)]
    return warnings, [note for note in unusual if note not in grave]


def _layouts(notes: int) -> Iterator[tuple[int, int, bool]]:
    """Yield how many forecasters and notes to show, and whether with blank lines, fullest first."""
    for spaced in (True, False):
        yield MOST_FORECASTERS, notes, spaced
    for kept in range(notes, -1, -1):
        yield 2, kept, False
    yield 1, 0, False


def screen(result: Evaluation, reading: Reading, words: Answer, width: int, more: str = "") -> Text:
    """Lay out the first screen. `more` is its last line, which says where the rest is."""
    warnings, unusual = warnings_and_notes(reading, backtest_notes(result))
    pinned = [note for note in unusual if isinstance(note, Pinned)]
    notes = [note for note in unusual if not isinstance(note, Pinned)]

    def lines(texts: Iterable[str], style: str = "") -> list[Text]:
        return [Text(wrap(text, width), style) for text in texts]

    def laid_out(forecasters: int, kept: int, spaced: bool) -> Text:
        table = ranking_table(result, reading.source, forecasters)
        gap = [Text()] * spaced
        if reading.synthetic:
            table = replace(table, title=f"{SYNTHETIC}. {table.title}")
        left = f" ({plural(len(notes) - kept, 'note')} not shown)" if kept < len(notes) else ""
        parts = [
            *lines([words.headline], "bold green" if result.proven else "bold yellow"),
            *lines(words.below),
            *lines(warnings, "red"),
            *gap,
            *lines([table.title], "dim"),
            *plain_rows(table, width),
            *lines(table.notes, "dim"),
            *gap,
            *lines(
                [words.conclusion] if result.effect and not result.decision.doubts_the_lag else []
            ),
            *lines([*pinned, *notes[:kept], *words.assumed(reading)], "dim"),
            Text.assemble("Next: ", (words.command, "cyan")),
            *lines([f"More: {more}{left}"] if more else [], "dim"),
        ]
        return Text("\n").join(parts)

    for layout in _layouts(len(notes)):
        text = laid_out(*layout)
        if height(text, width) <= ROOM:
            break
    return text
