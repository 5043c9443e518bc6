"""The command that makes the paper's Table 3 for a user's own forecasts."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Option

from corrcomb.cli.backtests import Forecasts
from corrcomb.cli.console import Plot, fingerprint, note, tag
from corrcomb.cli.parsing import factors
from corrcomb.cli.publishing import Output
from corrcomb.cli.reading import ReadingFlags
from corrcomb.cli.replication.survey_options import Corrects, Gamma, Guard, Stars, Test, starring
from corrcomb.errors import InputError

_NOT_FOR_THE_GRID = (
    *("impute", "weights", "known", "reg_lags", "floor", "ceiling", "weight_by", "future"),
    *("quantiles", "bounds_level"),
)


def grid(
    file: Forecasts,
    flags: ReadingFlags,
    output: Output,
    config: Annotated[
        str | None,
        Option("--config", metavar="NAME", help="Your periods and factors: a config, or paper."),
    ] = None,
    gamma: Gamma = None,
    consensus: Corrects = None,
    guard: Guard = None,
    stars: Stars = None,
    test: Test = None,
    plot: Plot = False,
) -> None:
    """Table 3 for your own forecasts, by period and factor.

    Each series gets a pane, and each horizon a table. Without a config, the periods are the whole
    record and its halves.

    Example: corrcomb grid data/example.csv --stars --plot
    """
    from corrcomb.output.replication.paper.table3 import own_grid_exhibit
    from corrcomb.readers.values.periods import read_range
    from corrcomb.replication.paper.config_file import load_as
    from corrcomb.replication.paper.own_grid import OwnConfig, own_grids

    for name in _NOT_FOR_THE_GRID:
        if flags.is_set(name):
            raise InputError(f"grid has no use for --{name.replace('_', '-')}. Try backtest.")
    used = (load_as(OwnConfig, config) if config else OwnConfig()).overruled(
        factors=factors(gamma),
        signal=[flags.values["signal"]] if flags.is_set("signal") else None,
        consensus=consensus,
        guard=guard,
        **starring(stars, test),
    )
    reading, setup = flags.read(file)
    calendar, order = reading.built.entries.times.calendar, reading.account.layout.date_order
    setup = replace(setup, min_train=flags.values["min_train"] or 0)
    grids = own_grids(reading.archive, setup, used, partial(read_range, calendar, order=order))
    note(*grids[0].warnings)
    own = [config and Path(config).stem, used != OwnConfig() and fingerprint(used)]
    stem = flags.stem("grid", file, None) + tag(own)
    exhibit = own_grid_exhibit(grids, stem, used.test if used.stars else None)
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
