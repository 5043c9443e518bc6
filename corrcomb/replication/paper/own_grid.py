"""Table 3 for a user's own forecasts: which series, horizons and periods it shows."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from corrcomb.engine.archives.archive import Archive
from corrcomb.engine.setup import Setup
from corrcomb.errors import InputError, listing, suggest
from corrcomb.estimators.arrays import Ints
from corrcomb.notes import Caution, Note, option
from corrcomb.replication.paper.calendars import ScoringPeriod
from corrcomb.replication.paper.config import GridConfig
from corrcomb.replication.paper.grid import Corrected, Grid
from corrcomb.replication.paper.grid_builder import PAPERS_SIGNAL, after_last_survey, correct_cells
from corrcomb.replication.paper.idle_settings import idle_in_any_table


@dataclass(frozen=True)
class OwnGrids:
    """Table 3 for a user's own forecasts."""

    grids: list[Grid]
    """There is a grid for each horizon and signal."""
    notes: list[str]
    """What was left out, and which settings had no effect."""


def _whole_and_halves(targets: Ints) -> list[ScoringPeriod]:
    distinct = np.unique(targets).tolist()
    if len(distinct) < 2:
        return [ScoringPeriod("whole")]
    middle = distinct[len(distinct) // 2]
    return [
        ScoringPeriod("whole"),
        ScoringPeriod("first-half", last=middle - 1),
        ScoringPeriod("second-half", middle),
    ]


def _chosen_series(archive: Archive, config: GridConfig) -> list[str]:
    """Return the series that the config's `variables` name, or all if they name none."""
    by_name = {name.casefold(): name for name in archive.series}
    wanted = [name.casefold() for name in config.variables]
    return [by_name[name] for name in dict.fromkeys(wanted) if name in by_name] or [*archive.series]


def _unmatched_names(archive: Archive, config: GridConfig) -> Iterator[str]:
    known = {"default", *(name.casefold() for name in archive.series)}
    keys = {
        "variables": config.variables,
        "last_survey": config.last_survey,
        "historical.warm_up": config.historical.warm_up,
    }
    for key, names in keys.items():
        unmatched = [name for name in names if name.casefold() not in known]
        if unmatched:
            named = [name for name in archive.series if name]
            yield Caution(
                f"The config's {key} names {listing(unmatched)}, but the file has no such series.",
                suggest(unmatched[0], named) if named else "",
            )


def _left_out(
    archive: Archive, config: GridConfig, chosen: list[str], cells: list[Corrected]
) -> Iterator[str]:
    too_late = after_last_survey(archive, config) & archive.observed
    if too_late.any():
        first = archive.labels(too_late)[0]
        yield Note(f"Targets from {first} on are left out, by the config's last_survey.")
    shown = set(chosen)
    if others := [name for name in archive.series if name not in shown]:
        yield Note(f"The config's variables leave out {listing(others)}.")
    scored = {cell.name for cell in cells}
    if unscored := [name for name in chosen if name not in scored]:
        yield Note(f"Left out, with no error and signal to score: {listing(unscored)}.")


def _check_fit(archive: Archive, config: GridConfig) -> None:
    for key in ("growth", "drop_rebased"):
        if getattr(config, key):
            raise InputError(f"The config's {key} is for the survey alone. Remove it for grid.")
    if absent := set(config.horizon) - set(archive.horizons.tolist()):
        have = listing(np.unique(archive.horizons), 12)
        raise InputError(f"The config asks for horizon {min(absent)}, and the file has {have}.")


def own_grids(archive: Archive, setup: Setup, config: GridConfig) -> OwnGrids:
    """Make a grid for each horizon and signal. The config must be on the archive's calendar."""
    _check_fit(archive, config)
    chosen = _chosen_series(archive, config)
    place = {name: k for k, name in enumerate(chosen)}
    horizons = config.horizon or archive.horizons.tolist()
    by_signal = {}
    for signal in dict.fromkeys(config.signal or [setup.signal]):
        kept = [
            cell
            for cell in correct_cells(archive, config, signal, setup)
            if cell.name in place and cell.horizon in horizons and cell.scorable.any()
        ]
        by_signal[signal] = sorted(kept, key=lambda cell: place[cell.name])
    cells = [cell for own in by_signal.values() for cell in own]
    if not cells:
        raise InputError(
            f"No forecast has both an outcome and a signal ({listing(by_signal)}) to score. Add "
            f"periods, or choose another {option('signal')}."
        )

    scored = np.concatenate([cell.targets[cell.scorable] for cell in cells])
    samples = config.samples or _whole_and_halves(scored)
    if not any(sample.scores(scored).any() for sample in samples):
        first = archive.label(int(scored.min()))
        last = archive.label(int(scored.max()))
        raise InputError(f"None of the config's periods holds a target from {first} to {last}.")

    late = Note(
        "The previous error is published after the forecast.",
        f"Try {option('signal', 'lagged-error')}.",
    )
    grids = []
    for horizon in sorted({cell.horizon for cell in cells}):
        for signal, own in by_signal.items():
            panes = {cell.name: cell for cell in own if cell.horizon == horizon}
            caveats: list[str] = [late] if signal == PAPERS_SIGNAL and archive.delay else []
            if panes:
                grids.append(Grid(panes, samples, signal, config, caveats, setup.loss))
    notes = [
        *_unmatched_names(archive, config),
        *idle_in_any_table(config),
        *_left_out(archive, config, chosen, cells),
    ]
    return OwnGrids(grids, notes)
