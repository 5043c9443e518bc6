"""Print a result, write its files, and record what made them."""

import hashlib
import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from corrcomb.cli.console import Format, note, say, show
from corrcomb.cli.parsing import COMMAND_LINE
from corrcomb.errors import CorrcombWarning, InputError
from corrcomb.files import write_files
from corrcomb.notes import Caution

if TYPE_CHECKING:
    from corrcomb.output.exhibit import Exhibit
    from corrcomb.output.rerun import Comparison, Record

CHECK_FAILED = 1

Name = Annotated[
    str | None,
    Option(metavar="STEM", help="Start the files' names with this, whatever the settings."),
]
Check = Annotated[
    bool,
    Option("--check", help="Write nothing: compare with the saved table, and exit 1 if it moved."),
]
Report = Callable[[list[str]], bytes]
"""Makes a page, from the lines that say what made it."""


@contextmanager
def warnings_as_notes() -> Iterator[None]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", CorrcombWarning)
        yield
    note(*dict.fromkeys(Caution(str(warning.message)) for warning in caught))


def write_into(folder: Path, files: Mapping[str, bytes]) -> None:
    write_files({folder / name: content for name, content in files.items()})


def check_name(name: str | None) -> None:
    if name is not None and not re.fullmatch(
        r'[^\x00-\x1f/\\:*?"<>|.][^\x00-\x1f/\\:*?"<>|]*', name
    ):
        raise InputError(f"--name is a plain stem such as mine, not {name!r}. --out is the folder.")


def _refuse_inputs(folder: Path, files: Mapping[str, bytes], inputs: Mapping[str, str]) -> None:
    from corrcomb.output.earlier import stored

    for name in files:
        if (old := stored(folder / name)) and hashlib.sha256(old).hexdigest() in inputs.values():
            raise InputError(f"{folder / name} is an input, and is never replaced. Change --name.")


def compared(path: Path, exhibit: "Exhibit") -> "Comparison":
    from corrcomb.output.earlier import stored
    from corrcomb.output.moved_cells import moved_cells, rows_of
    from corrcomb.output.rerun import Comparison

    if (saved := stored(path)) is None:
        return Comparison(path, None)
    computed = rows_of(exhibit.csv.encode())
    return Comparison(path, list(moved_cells(rows_of(saved), computed, exhibit.precision)))


def show_check(
    comparisons: "Sequence[Comparison]", then: "Record", now: "Record", form: str
) -> None:
    """Exits with 1 unless every table is as it was saved."""
    from corrcomb.output.rerun import check_exhibit

    exhibit, passed = check_exhibit(comparisons, then, now)
    show(exhibit, form)
    if form == "table":
        say(*exhibit.caveats)
    if not passed:
        raise Exit(CHECK_FAILED)


def _written(folder: Path, exhibit: "Exhibit", names: list[str]) -> str:
    """After a short answer, files that share a name give it once, with the page first."""
    if exhibit.screen is None:
        return f"Wrote {', '.join(str(folder / name) for name in names)}"
    endings = [name.removeprefix(exhibit.name) for name in names]
    endings.sort(key=lambda ending: (ending != ".html", ending != ".xlsx"))
    return f"Wrote {folder / exhibit.name}{', '.join(endings)}"


@dataclass(frozen=True)
class Output:
    out: Annotated[Path, Option(metavar="DIR", help="Where files are written.")] = Path("results")
    form: Format = "table"
    xlsx: Annotated[bool, Option("--xlsx", help="Also write a spreadsheet.")] = False
    no_write: Annotated[bool, Option("--no-write", help="Only print. Write no file.")] = False
    name: Name = None
    check: Check = False

    def __post_init__(self) -> None:
        check_name(self.name)

    def publish(
        self,
        exhibit: "Exhibit",
        inputs: Mapping[str, str] | None = None,
        *,
        plot: bool = False,
        report: Report | None = None,
    ) -> None:
        """Write the files first, so that a reader who closes the pipe early still has them.

        `inputs` has the SHA-256 of each file that was read.
        """
        from corrcomb.output import earlier

        exhibit = replace(exhibit, command=exhibit.command or COMMAND_LINE.get())
        exhibit, inputs = exhibit.named(self.name) if self.name else exhibit, inputs or {}
        if self.check:
            from corrcomb.output.rerun import saved_record

            path, now = self.out / f"{exhibit.name}.csv", earlier.record_fields(exhibit, inputs)
            show_check([compared(path, exhibit)], saved_record(path), now, self.form)
            return
        if self.no_write:
            show(exhibit, self.form)
            if self.xlsx or report:
                note("Nothing was written, as --no-write overrules --xlsx and --report.")
            return
        try:
            with warnings_as_notes():
                files = exhibit.files(xlsx=self.xlsx, plot=plot)
                files = earlier.settled(self.out, files, self.name)
                if report:
                    files[f"{exhibit.name}.html"] = report(exhibit.provenance)
            if self.name:
                _refuse_inputs(self.out, files, inputs)
            table = files[f"{exhibit.name}.csv"]
            replaced = earlier.replacement_notes(self.out, exhibit, table, inputs)
            record = {earlier.record_name(exhibit): earlier.record(exhibit, inputs)}
            write_into(self.out, files | record)
        except InputError:
            show(exhibit, self.form)  # a folder that cannot be written must not cost the result
            raise
        show(exhibit, self.form)
        note(*replaced, _written(self.out, exhibit, list(files)))
