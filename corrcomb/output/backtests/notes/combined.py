"""The notes on what `combine` adds, and on what a second run has changed."""

import numpy as np

from corrcomb.backtests.failures import why_no_forecast
from corrcomb.combining.additions import NewTable
from corrcomb.combining.changes import Causes, ChangedCell, Changes
from corrcomb.combining.combined import Placed
from corrcomb.combining.issuing import Issue
from corrcomb.engine.archives.timing import beyond_reach
from corrcomb.errors import listing, plural
from corrcomb.notes import Caution, Note, Routine, option
from corrcomb.output.backtests.notes.forecast import short_record, too_far_ahead
from corrcomb.output.backtests.notes.settings import unused_by_methods
from corrcomb.output.backtests.notes.shaping import (
    bound_notes,
    interval_bounds,
    interval_notes,
    shaping_notes,
)


def combine_notes(issued: Issue) -> list[str]:
    """Return the notes on what shaped the issued values, and on those that are empty."""
    archive, setup, paths, wanted = issued.archive, issued.setup, issued.paths, issued.wanted
    methods = issued.request.methods
    notes = shaping_notes(archive, methods, paths, setup, wanted)
    notes += unused_by_methods("combine", methods, setup, intervals=bool(issued.request.levels))
    notes += bound_notes(archive, paths, paths, wanted)
    for method in methods:
        absent = wanted & np.isnan(paths[method.name].forecast)
        if absent.any():
            cause = why_no_forecast(archive, method, setup)
            notes.append(f"{method.name} is empty for {archive.describe(absent)}: {cause}")
    notes += too_far_ahead(archive, wanted, issued.request.levels)
    notes += interval_notes(archive, issued.intervals, issued.given_back & ~beyond_reach(archive))
    notes += interval_bounds(archive, issued.intervals, issued.given_back)
    notes += short_record(archive, methods)
    return notes


def _were(count: int, noun: str) -> str:
    return f"{plural(count, noun)} {'was' if count == 1 else 'were'}"


def _why(causes: Causes | None) -> str:
    """Return the end of the sentence "12 issued values moved"."""
    if causes is None:
        return ", but no record of the earlier run says why, or whether you typed any of them"
    found = [
        causes.settings and f"{listing(map(option, causes.settings))} changed",
        causes.release and f"release {causes.release} issued them",
        causes.forecasters_added and f"{listing(causes.forecasters_added)} joined the forecasters",
        causes.forecasters_removed
        and f"{listing(causes.forecasters_removed)} left the forecasters",
        causes.outcomes_revised and f"{_were(causes.outcomes_revised, 'outcome')} revised",
        causes.outcomes_added and f"{plural(causes.outcomes_added, 'awaited outcome')} came in",
        causes.forecasts_edited
        and f"forecasts changed in {plural(causes.forecasts_edited, 'row')}",
        causes.rows_added and f"{_were(causes.rows_added, 'past row')} added",
        causes.rows_removed and f"{_were(causes.rows_removed, 'row')} removed",
    ]
    reasons = [reason for reason in found if isinstance(reason, str)]
    if not reasons:
        return ", through a change in older rows or in another file"
    last = reasons.pop()
    return f", as {', '.join(reasons)} and {last}" if reasons else f", as {last}"


def _named(cell: ChangedCell) -> str:
    return " ".join(filter(None, [cell.heading, "for", cell.series, cell.period]))


def _from_and_to(cell: ChangedCell) -> tuple[str, str]:
    """Write the old and the new number with four digits, or with enough to tell them apart."""
    for digits in range(4, 16):
        before, after = (
            np.format_float_positional(number, max(digits, len(f"{number:.0f}")), False, False, "-")
            for number in (cell.before, cell.after)
        )
        if before != after:
            break
    return before, after


def _renewal_note(changes: Changes) -> str:
    sentences = [f"Renewed {listing(changes.renewed, 6)}."]
    if not changes.moved:
        sentences.append("No issued value moved.")
    else:
        moved = plural(changes.moved, "issued value")
        if changes.moved_bounds:
            forecasts = plural(changes.moved - changes.moved_bounds, "forecast")
            moved += f" ({forecasts} and {plural(changes.moved_bounds, 'bound')})"
        sentences.append(f"{moved} moved{_why(changes.causes)}.")
    if changes.largest_move:
        before, after = _from_and_to(changes.largest_move)
        opening = "Largest move:" if changes.moved > 1 else "That is"
        sentences.append(f"{opening} {_named(changes.largest_move)}, from {before} to {after}.")
    if changes.withdrawn:
        sentences.append(f"Emptied {plural(changes.withdrawn, 'value')} with no forecasts left.")
    if changes.left_empty:
        sentences.append(f"Left {plural(changes.left_empty, 'past bound')} empty, as issued.")
    kind = Note if changes.moved or changes.withdrawn else Routine
    return kind(" ".join(sentences))


def _override(cell: ChangedCell, *, in_workbook: bool) -> str:
    where = _named(cell)
    if in_workbook:
        from openpyxl.utils import get_column_letter

        where += f" in {get_column_letter(cell.position + 1)}{cell.row + 1}"
    if cell.formula:
        return f"{where} (a formula)"
    return f"{where} ({'text' if np.isnan(cell.before) else f'{cell.before:.10g}'})"


def _listed(cells: list[ChangedCell], count: int, *, in_workbook: bool) -> str:
    """End a sentence with the cells, which are some of `count`."""
    if not cells:
        return "."
    named = ", ".join(_override(cell, in_workbook=in_workbook) for cell in cells)
    return f": {named}" + (f" and {count - len(cells):,} more." if count > len(cells) else ".")


def _override_note(changes: Changes, *, in_workbook: bool) -> str:
    what = f"{plural(changes.overridden, 'override')} typed by hand"
    if changes.borrowed_record:
        what = f"{plural(changes.overridden, 'value')} not in that record, probably typed by hand"
    cells = _listed(changes.overrides, changes.overridden, in_workbook=in_workbook)
    return Caution(f"Replaced {what}{cells}", "Keep overrides in a column of your own.")


def _kept_note(changes: Changes, *, in_workbook: bool) -> str:
    cells = _listed(changes.kept_cells, changes.kept, in_workbook=in_workbook)
    return Caution(
        f"Kept {plural(changes.kept, 'cell')} that may be your own work, as no record says what "
        f"combine wrote there{cells}",
        f"To put the method's values there, give {option('renew', True)}.",
    )


def _series_note(changes: Changes) -> str:
    groups = {
        "New series": changes.new_series,
        "Lost all their history": changes.bare_series,
        "Lost some of their history": changes.shorter_series,
        "No longer there": changes.gone_series,
    }
    sentences = [
        f"{title}: {listing([name or 'the series' for name in names])}."
        for title, names in groups.items()
        if names
    ]
    return " ".join(sentences)


def placing_notes(placed: Placed, *, in_workbook: bool) -> list[str]:
    """Return the notes on where the values went, and on what changed since an earlier run."""
    if isinstance(placed.added, NewTable):
        return [
            Note(
                "The result is a new table, with a row for each series, origin and period. It is "
                f"not a copy of yours, as {placed.added.why}."
            )
        ]
    changes = placed.changes
    if changes is None:
        return []
    notes: list[str] = []
    if changes.borrowed_record:
        notes.append(
            Note(f"Took {changes.borrowed_record} for this file's record, as their values match.")
        )
    if changes.renewed:
        notes.append(_renewal_note(changes))
    if changes.overridden:
        notes.append(_override_note(changes, in_workbook=in_workbook))
    if changes.kept:
        notes.append(_kept_note(changes, in_workbook=in_workbook))
    if _series_note(changes):
        notes.append(Note(_series_note(changes)))
    if changes.not_asked:
        notes.append(
            Note(f"Not asked for, and so left as it was: {listing(changes.not_asked, 6)}.")
        )
    return notes
