"""The flags that say how to read and treat a user's forecasts."""

import inspect
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from corrcomb.api.keywords import OPTIONS, Declared
from corrcomb.cli import asking
from corrcomb.cli.console import fingerprint, note, tag
from corrcomb.cli.parsing import amend_command, items, named_weights
from corrcomb.errors import ChoiceError, DraftError
from corrcomb.files import write_files

if TYPE_CHECKING:
    from corrcomb.engine.setup import Setup
    from corrcomb.readers import reading

_ALWAYS_HASHED = 13
_TYPED_AS = {
    "names": list[str] | None,
    "parts": list[str] | None,
    "pairs": list[str] | None,
    "texts": list[str] | None,
    "file": Path | None,
    "weights": str | None,
    "bound": str | None,
    "date": str | None,
}


def _flag(option: Declared) -> inspect.Parameter:
    about = option.about
    flags = about.flags or "--" + option.name.replace("_", "-")
    typed_as = _TYPED_AS.get(about.kind, option.annotation)
    return inspect.Parameter(
        option.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=about.default,
        annotation=Annotated[typed_as, Option(flags, metavar=about.metavar, help=option.flag_help)],
    )


def _offer_to_save(found: "reading.TracedReading", setup: "Setup", file: Path) -> None:
    from corrcomb.output.backtests.inspection import saved_layout

    if path := asking.layout_path(file):
        write_files({path: saved_layout(found, setup).encode()})
        note(f"Wrote {path}")


class ReadingFlags:
    """The values of `corrcomb.Options`, as a command line gave them."""

    __signature__ = inspect.Signature([_flag(option) for option in OPTIONS.values()])

    def __init__(self, **given: Any) -> None:
        defaults = {name: option.about.default for name, option in OPTIONS.items()}
        self.values: dict[str, Any] = defaults | given

    def is_set(self, name: str) -> bool:
        return self.values[name] not in (OPTIONS[name].about.default, [], ())

    def inputs(self, files: list[Path]) -> list[Path]:
        """The tables that are read."""
        return [path for path in (*files, self.values["outcomes"], self.values["future"]) if path]

    def __repr__(self) -> str:
        """File names hash this text. To keep them stable, later flags show only if they are set."""
        values = self.values | {"lag": self.values["lag"] or 1}
        if isinstance(period := values["period"], list) and len(period) == 1:
            values["period"] = period[0]
        values |= {name: path.name for name, path in values.items() if isinstance(path, Path)}
        shown = [
            f"{name}={values[name]!r}"
            for k, name in enumerate(OPTIONS)
            if k < _ALWAYS_HASHED or self.is_set(name)
        ]
        return f"Reading({', '.join(shown)})"

    def read(
        self,
        files: list[Path],
        *,
        quietly: bool = False,
        asks_the_lag: bool = False,
        issuing: Sequence[str] = (),
    ) -> "tuple[reading.TracedReading, Setup]":
        from corrcomb.api.options import prepare

        try:
            found, setup = prepare(files, self.options(), issuing)
        except (ChoiceError, DraftError) as error:
            if not (asking.can_ask(files) and (keywords := asking.settle(error))):
                raise
            self._go_on_with(keywords)
            files[:] = self.values.pop("file", files)  # the command goes on with this list
            found, setup = prepare(files, self.options(), issuing)
            _offer_to_save(found, setup, files[0])
        assumed = found.assumption
        if asks_the_lag and assumed and assumed.keyword == "lag" and asking.can_ask(files):
            self._go_on_with(answer := asking.how_far_ahead(assumed.period))
            if answer:
                found, setup = prepare(files, self.options(), issuing)
        if not quietly:
            note(*found.summary, *found.notes, *found.warnings)
        return found, setup

    def options(self) -> dict[str, Any]:
        """Return the values as the keywords of the Python functions."""
        return self.values | {
            "exclude": items(self.values["exclude"]),
            "weights": named_weights(self.values["weights"]),
        }

    def _go_on_with(self, keywords: Mapping[str, object]) -> None:
        """File names, records and later commands are then as if the answer had been typed."""
        self.values.update(keywords)
        amend_command(keywords)

    def stem(self, command: str, files: list[Path], methods: object) -> str:
        """Runs with other settings get other names."""
        own = methods or repr(self) != repr(ReadingFlags())
        first, *others = (file.resolve().name if file.is_dir() else file.name for file in files)
        name = "stdin" if first == "-" else Path(first.removesuffix(".gz")).stem
        return command + tag(
            [name, others and fingerprint(others), own and fingerprint([self, methods])]
        )
