"""A large folder of teams' submissions that is no hubverse hub, such as a hub in an older format.

Such a folder is read as any other, which may take minutes before it fails. So a sample of its
files is read first, and a folder whose sample makes no sense is refused at once.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from corrcomb.errors import ChoiceError, DraftError, InputError
from corrcomb.hubs.columns import DATE
from corrcomb.notes import option
from corrcomb.readers.reading import Sources, read_sources
from corrcomb.readers.sources.files import Source
from corrcomb.readers.sources.folders import files_in
from corrcomb.readers.sources.sheets import Hints
from corrcomb.readers.sources.table import Table
from corrcomb.readers.told import Told

LARGE_BYTES = 30_000_000
_SAMPLE_BYTES = 1_000_000
_SAMPLE_ROUNDS = 6


class _ReadOnce(Source):
    """Files that are parsed once, however many readings of their columns are tried."""

    _table: Table | None = None

    def table(self, hints: Hints) -> Table:
        if self._table is None:
            self._table = super().table(hints)
        return self._table


def _is_submission(path: Path) -> bool:
    """Return whether a file is named as hubs name them: MODEL/DATE-MODEL.csv."""
    return bool(DATE.match(path.name)) and path.name[10:].startswith(f"-{path.parent.name}.")


def _size(paths: Sequence[Path]) -> int:
    return sum(path.stat().st_size for path in paths)


def _sample(submissions: Sequence[Path]) -> list[Path]:
    """Choose some rounds in a row from the middle of the record, for as many models as fit."""
    dates = sorted(path.name[:10] for path in submissions)
    middle = dates[len(dates) // 2]
    by_model: dict[Path, list[Path]] = {}
    for path in submissions:
        if path.name[:10] >= middle:
            by_model.setdefault(path.parent, []).append(path)
    runs = [paths[:_SAMPLE_ROUNDS] for paths in by_model.values()]
    sample: list[Path] = []
    # A "model" that holds the outcomes has small files, so the smallest come first.
    for taken, run in enumerate(sorted(runs, key=lambda run: (-len(run), _size(run)))):
        if taken >= 3 and _size([*sample, *run]) > _SAMPLE_BYTES:
            break
        sample += run
    return sample


def refuse_an_empty_folder(folder: Path) -> None:
    """Raise an InputError if a folder that may be meant as a hub has no tables at all."""
    try:
        files_in(folder)
    except InputError as error:
        raise InputError(
            f"{error} Nor is it a hubverse hub, as it has no hub-config/tasks.json."
        ) from None


def try_a_sample(folder: Path, sources: Sources, told: Told) -> None:
    """Raise an InputError if this is a large folder of submissions whose sample cannot be read."""
    if sources.outcomes or told.forecasters or told.ignore or told.where:
        return  # the user knows the folder, and a sample may lack what they name
    paths = files_in(folder)
    submissions = [path for path in paths if _is_submission(path)]
    if 2 * len(submissions) < len(paths) or _size(paths) < LARGE_BYTES:
        return
    others = [path for path in paths if not _is_submission(path)]
    sample = _sample(submissions)
    for path in sorted(others, key=lambda path: path.stat().st_size):
        if path.stat().st_size <= _SAMPLE_BYTES and _size(sample) <= 2 * _SAMPLE_BYTES:
            sample.append(path)
    try:
        read_sources(replace(sources, forecasts=_ReadOnce(sample)), replace(told, exclude=()))
    except ChoiceError:
        return  # the files can be read, and the whole folder may raise no such question
    except InputError as error:
        cause = error.cause if isinstance(error, DraftError) else str(error)
        raise InputError(
            f"{folder.resolve().name} is no hubverse hub, as it has no hub-config/tasks.json. Give "
            f"the folder that holds only the forecasts, and name the outcomes with "
            f"{option('outcomes')}.\nAs plain tables, a sample of its files fails too: {cause}"
        ) from None
