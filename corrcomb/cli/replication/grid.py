"""The command that makes the paper's Table 3 for a user's own forecasts."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from corrcomb.cli.backtests import Forecasts
from corrcomb.cli.console import Plot, fingerprint, note, tag
from corrcomb.cli.parsing import factors
from corrcomb.cli.publishing import Output
from corrcomb.cli.reading import ReadingFlags
from corrcomb.cli.replication.survey_options import Corrects, Gamma, Guard, Look, typesetting_tags
from corrcomb.cli.unused_flags import not_taken
from corrcomb.errors import InputError

if TYPE_CHECKING:
    from corrcomb.replication.paper.config import GridConfig

_HASHED_KEYS = (
    *("version", "last_survey", "exclusions", "periods", "factors", "historical", "horizon"),
    *("signal", "consensus", "guard", "stars", "test", "growth", "drop_rebased"),
)


class _Verbatim(str):
    """Text whose `repr`, which is what a fingerprint hashes, is the text itself."""

    __repr__ = str.__str__


def _hashed_text(config: "GridConfig") -> _Verbatim:
    """Spell a config as file names hash it. Released file names depend on this exact spelling."""
    text = ", ".join(f"{key}={getattr(config, key)!r}" for key in _HASHED_KEYS)
    text = re.sub(r"\b(Spell|Period|Historical|WarmUp)\((?=start=|exclude=|factor=)", r"_\1(", text)
    return _Verbatim(f"OwnConfig({text})")


def grid(
    file: Forecasts,
    look: Look,
    flags: ReadingFlags,
    output: Output,
    config: Annotated[
        str | None,
        Option("--config", metavar="NAME", help="Your periods and factors: a config, or paper."),
    ] = None,
    gamma: Gamma = None,
    consensus: Corrects = None,
    guard: Guard = None,
    plot: Plot = False,
) -> None:
    """Table 3 for your own forecasts, by period and factor.

    Each series gets a pane, and each horizon a table. Without a config, the periods are the whole
    record and its halves.

    Example: corrcomb grid data/example.csv --stars --plot
    """
    from corrcomb.output.replication.paper.table3 import own_grid_exhibit
    from corrcomb.readers.values.periods import read_range
    from corrcomb.replication.paper.calendars import ConfigCalendar
    from corrcomb.replication.paper.config import GridConfig
    from corrcomb.replication.paper.config_file import load_grid_config
    from corrcomb.replication.paper.own_grid import own_grids

    for name in not_taken("grid"):
        if flags.is_set(name):
            raise InputError(f"grid has no use for --{name.replace('_', '-')}. Try backtest.")
    used = look.applied_to(load_grid_config(config) if config else GridConfig()).overruled(
        factors=factors(gamma),
        signal=[flags.values["signal"]] if flags.is_set("signal") else None,
        consensus=consensus,
        guard=guard,
    )
    reading, setup = flags.read(file)
    archive = reading.archive
    setup = replace(setup, min_train=flags.values["min_train"] or 0)
    periods_in = partial(
        read_range, reading.built.entries.times.calendar, order=reading.account.layout.date_order
    )
    calendar = ConfigCalendar(periods_in, str(archive.label(int(archive.targets.min()))))
    result = own_grids(archive, setup, used.on(calendar))
    note(*result.notes)

    is_usual = _hashed_text(used) == _hashed_text(GridConfig())
    own = [config and Path(config).stem, not is_usual and fingerprint(_hashed_text(used))]
    stem = flags.stem("grid", file, None) + tag([*own, *typesetting_tags(used)])
    exhibit = own_grid_exhibit(result.grids, stem, archive, setup)
    for tables in (exhibit.tables, exhibit.documents):
        tables[-1].notes += reading.caveats
    exhibit = replace(
        exhibit,
        caveats=[*exhibit.caveats, *reading.account.assumed],
        settings=[*reading.summary, *reading.account.assumed],
        config=used.model_dump(mode="json"),
    )
    output.publish(
        exhibit.as_synthetic() if reading.synthetic else exhibit, reading.inputs, plot=plot
    )
