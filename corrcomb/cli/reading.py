"""The flags that say how to read and treat a user's forecasts."""

from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, cast

from typer import Option

from corrcomb.cli import asking
from corrcomb.cli.console import fingerprint, note, tag
from corrcomb.cli.parsing import Weights, amend_command, items, named_weights
from corrcomb.errors import ChoiceError, Offer
from corrcomb.files import write_files

if TYPE_CHECKING:
    from corrcomb.engine.setup import Setup
    from corrcomb.readers import reading

_FIRST_FLAGS = 13


def _column(text: str) -> Any:
    return Option(metavar="COLUMN", help=text)


@dataclass(frozen=True, repr=False)
class Reading:
    """The flags of `corrcomb.Options`."""

    actual: Annotated[str, _column("The outcome's column.")] = "actual"
    period: Annotated[str | None, _column("The periods that are forecast.")] = None
    lag: Annotated[
        int | None,
        Option(
            metavar="L",
            help="Without origins or horizons: when t is forecast, the newest known outcome is "
            "t - L. 1 by default.",
        ),
    ] = None
    min_train: Annotated[
        int | None,
        Option(metavar="N", help="Periods before the first scored: 24, or half a short sample."),
    ] = None
    window: Annotated[
        int | None, Option(metavar="W", help="Estimate on the newest W usable periods.")
    ] = None
    exclude: Annotated[
        list[str] | None,
        Option(metavar="RANGE...", help="Neither train on nor score, as in 2020Q1..2021Q4."),
    ] = None
    impute: Annotated[
        Literal["mean", "previous", "none"],
        Option(help="What regressions see for a missing forecast."),
    ] = "mean"
    weights: Weights = None
    known: Annotated[
        list[str] | None, Option(metavar="COLUMN...", help="For +reg: columns known in time.")
    ] = None
    reg_lags: Annotated[int, Option(metavar="P", help="For +reg: past errors to use.")] = 1
    sheet: Annotated[str | None, Option(metavar="NAME", help="The workbook's sheet.")] = None
    date_order: Annotated[
        Literal["dmy", "mdy", "ymd"] | None, Option(help="How to read 01/02/24.")
    ] = None
    decimal: Annotated[Literal[".", ","] | None, Option(help="The decimal mark.")] = None
    series: Annotated[
        list[str] | None, Option(metavar="COLUMN...", help="The columns that name a series.")
    ] = None
    origin: Annotated[str | None, _column("When each forecast was made.")] = None
    horizon: Annotated[str | None, _column("How many periods ahead it looks.")] = None
    model: Annotated[str | None, _column("In long data, the forecaster's name.")] = None
    value: Annotated[str | None, _column("In long data, the forecast.")] = None
    delay: Annotated[
        int | None,
        Option(
            metavar="D",
            help="At an origin, the newest known outcome is D periods old. By default 0, or 1 if "
            "horizons start at 0.",
        ),
    ] = None
    outcomes: Annotated[
        Path | None, Option(metavar="FILE", help="Outcomes kept apart, with or without vintages.")
    ] = None
    forecasters: Annotated[
        list[str] | None, Option(metavar="NAME...", help="Use only these columns or models.")
    ] = None
    ignore: Annotated[
        list[str] | None, Option(metavar="NAME...", help="Leave out these columns or models.")
    ] = None
    close_gaps: Annotated[
        bool | None,
        Option(
            "--close-gaps/--keep-gaps",
            help="Count only the periods present, as for trading days; or accept many gaps.",
        ),
    ] = None
    unit: Annotated[
        Literal["year", "quarter", "month", "week", "day", "hour", "minute"] | None,
        Option(
            "--unit",
            metavar="UNIT",
            help="What lags and horizons count, if not the periods' own step: year, quarter, "
            "month, week, day, hour or minute.",
        ),
    ] = None
    signal: Annotated[
        Literal["lagged-error", "shortest-error", "nowcast-proxy", "revision"],
        Option(
            metavar="NAME",
            help="What +NUMBER, +hist and +guarded multiply: lagged-error, shortest-error, "
            "nowcast-proxy or revision.",
        ),
    ] = "lagged-error"
    layout: Annotated[
        Path | None,
        Option(metavar="FILE", help="A layout from inspect --save. Nothing is guessed."),
    ] = None
    future: Annotated[
        Path | None,
        Option(metavar="FILE", help="Forecasts with no origin, made at each series' last outcome."),
    ] = None
    across: Annotated[
        Literal["periods", "origins", "horizons", "forecasters"] | None,
        Option(
            metavar="WHAT",
            help="What the headings stand for: periods, origins, horizons or forecasters.",
        ),
    ] = None
    quantile: Annotated[str | None, _column("In long data, the levels of quantiles.")] = None
    shared_outcomes: Annotated[
        list[str] | None,
        Option(metavar="COLUMN...", help="Columns of the series that --outcomes does not need."),
    ] = None
    floor: Annotated[
        str | None,
        Option(
            metavar="X",
            help="The least that a forecast may be, or none. By default auto and intervals stop "
            "at 0 while nothing known is negative.",
        ),
    ] = None
    ceiling: Annotated[
        str | None,
        Option(metavar="X", help="The most, or none. By default they stop at 1 for probabilities."),
    ] = None
    blocks: Annotated[
        str | None,
        _column(
            "If many periods were forecast at once: what is constant within each such block, or "
            "all for a single hold-out."
        ),
    ] = None
    aggregate: Annotated[
        Literal["sum", "mean"] | None,
        Option(help="For rows that repeat a series and period. --unit sets the period."),
    ] = None
    weight_by: Annotated[
        str | None, _column("A price or cost, by which errors are multiplied in the scores.")
    ] = None
    quantiles: Annotated[
        bool, Option("--quantiles", help="Use the file's quantiles, and not only their centres.")
    ] = False
    bounds_level: Annotated[
        float | None, Option(metavar="P", help="The percent between bounds that do not state it.")
    ] = None

    def __repr__(self) -> str:
        """File names hash this text. To keep them stable, later flags show only if they are set."""
        values = asdict(replace(self, lag=self.lag or 1))
        values |= {name: path.name for name, path in values.items() if isinstance(path, Path)}
        shown = [
            f"{field.name}={values[field.name]!r}"
            for k, field in enumerate(fields(self))
            if k < _FIRST_FLAGS or values[field.name] != field.default
        ]
        return f"Reading({', '.join(shown)})"

    def read(
        self, files: list[Path], *, quietly: bool = False
    ) -> "tuple[reading.TracedReading, Setup]":
        from corrcomb.api.options import Options, prepare

        parsed = {"exclude": items(self.exclude), "weights": named_weights(self.weights)}
        options = asdict(self) | parsed
        try:
            found, setup = prepare(files, cast(Options, options))
        except ChoiceError as error:
            if not (asking.can_ask(files) and (offer := asking.choose(error.cause, error.offers))):
                raise
            found, setup = prepare(files, cast(Options, options | dict(offer.keywords)))
            self._go_on_with(offer, found, files[0])
        if not quietly:
            note(*found.summary, *found.notes, *found.warnings)
        return found, setup

    def _go_on_with(self, offer: Offer, found: "reading.TracedReading", file: Path) -> None:
        """File names, records and later commands are then as if the answer had been typed."""
        from corrcomb.output.backtests.inspection import saved_layout

        vars(self).update(offer.keywords)
        amend_command(offer.keywords)
        if path := asking.layout_path(file):
            write_files({path: saved_layout(found).encode()})
            note(f"Wrote {path}")

    def stem(self, command: str, files: list[Path], methods: object) -> str:
        """Runs with other settings get other names."""
        own = methods or repr(self) != repr(Reading())
        first, *others = (file.resolve().name if file.is_dir() else file.name for file in files)
        name = "stdin" if first == "-" else Path(first.removesuffix(".gz")).stem
        return command + tag(
            [name, others and fingerprint(others), own and fingerprint([self, methods])]
        )
