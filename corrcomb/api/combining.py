"""The whole job of `combine`, from a user's table to what is added to it.

The command and the Python function both call `run_combine`, and only parse and show.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from corrcomb.api.options import settings_text
from corrcomb.combining import files, frames
from corrcomb.combining.additions import Additions
from corrcomb.combining.combined import placed
from corrcomb.combining.issuing import Request, issue
from corrcomb.combining.placing import without_the_past
from corrcomb.combining.record import AddedRecord
from corrcomb.combining.stored import with_record
from corrcomb.engine.setup import Setup
from corrcomb.errors import InputError
from corrcomb.hubs.paths import is_one_file
from corrcomb.hubs.submission import Submission, is_wanted, submission
from corrcomb.notes import option
from corrcomb.output.backtests.notes.combined import combine_notes, placing_notes
from corrcomb.readers.reading import TracedReading

Reader = Callable[[Sequence[str]], tuple[TracedReading, Setup]]
"""Reads the user's data, given the names of the methods that are to be added."""


@dataclass(frozen=True)
class Combined:
    """The complete result of `combine`, before it is shown or written."""

    reading: TracedReading
    setup: Setup
    request: Request
    added: Additions | Submission
    """What the user's table gains, or the model output for a hub."""
    notes: list[str]
    """What shaped the result, apart from the notes on reading the data."""
    record: AddedRecord | None = None

    def as_frame(self, given: Any) -> Any:
        """Return the result as a frame of the same kind as `given`. A file gives a pandas frame."""
        if isinstance(self.added, Submission):
            return self.added.frame
        source = self.reading.own_source
        if source.is_file or source.several:
            return with_record(files.as_frame(self.reading, self.added), self.record)
        return with_record(frames.added_to(given, self.added), self.record)


def run_combine(
    read: Reader,
    request: Request,
    options: Callable[[], Mapping[str, Any]],
    *,
    same_shape: bool = False,
    name: str | None = None,
    out: Path | None = None,
) -> Combined:
    """Read the data, run the methods, and find the place of each value in the user's table.

    The data are read here, and not by the caller, so that rows which are no longer needed can be
    freed. `options` returns the options that `read` used, with any answers that it asked for.
    `name` is the model's name in a hub, and `out` the file or folder that is to be written.
    """
    reading, setup = read(request.method_names)
    reading = without_the_past(reading)
    used = options()
    outcomes_named = used.get("outcomes") is not None
    if is_wanted(reading, same_shape=same_shape, outcomes_named=outcomes_named):
        issued = issue(reading.archive, request, setup, only_open=False)
        found = submission(reading, issued, name, out)
        return Combined(reading, setup, request, found, [*found.notes, *combine_notes(issued)])
    if name and out is not None and is_one_file(out):
        raise InputError(
            f"{option('out')} names the file already. Give it a folder, or leave out "
            f"{option('name')}."
        )
    is_future = reading.built.entries.table.parts is not None
    issued = issue(reading.archive, request, setup, only_open=is_future)
    settings = settings_text(used)
    if request.decimals is not None:
        settings["round"] = str(request.decimals)
    done = placed(reading, issued, settings, same_shape=same_shape, renew=bool(used.get("renew")))
    in_workbook = reading.own_table.sheet is not None
    notes = [*combine_notes(issued), *placing_notes(done, in_workbook=in_workbook)]
    return Combined(reading, setup, request, done.added, notes, done.record)
