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
    from corrcomb.output.earlier import Record
    from corrcomb.output.exhibit import Exhibit
    from corrcomb.output.saved_files import Comparison

CHECK_FAILED = 1

Name = Annotated[
    str | None,
    Option(metavar="STEM", help="Start the files' names with this, whatever the settings."),
]
Check = Annotated[
    bool,
    Option(
        "--check", help="Write nothing: compare with the saved files, and exit 1 if they differ."
    ),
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


def _refuse_piped_inputs(
    folder: Path, files: Mapping[str, bytes], inputs: Mapping[str, str]
) -> None:
    """Refuse to replace a file that was piped in. `write_files` guards inputs with a path."""
    from corrcomb.output.earlier import stored

    for name in files:
        old = stored(folder / name)
        if old and hashlib.sha256(old).hexdigest() in inputs.values():
            raise InputError(f"{folder / name} is an input, and is never replaced. Change --name.")


def show_check(
    comparisons: "Sequence[Comparison]", then: "Record", now: "Record", form: str
) -> None:
    """Print what the check found, and exit with 1 unless every file is as it was saved."""
    from corrcomb.output.rerun import check_exhibit

    exhibit, passed = check_exhibit(comparisons, then, now)
    show(exhibit, form)
    if form == "table":
        say(*exhibit.caveats)
    if not passed:
        raise Exit(CHECK_FAILED)


def check_replication(
    folder: Path,
    exhibits: "Sequence[Exhibit]",
    verdict: "Exhibit",
    reports: Mapping[str, bytes],
    now: "Record",
    form: str,
) -> None:
    """Check a replication's folder. The pictures in the `reports` are not compared."""
    from corrcomb.output import earlier
    from corrcomb.output.saved_files import replication_comparisons

    then = earlier.manifest_record(earlier.stored_json(folder / earlier.MANIFEST))
    show_check(replication_comparisons(folder, exhibits, verdict, reports, now), then, now, form)


def _written(folder: Path, exhibit: "Exhibit", names: list[str]) -> str:
    """Name the files. After a short answer, their shared stem is given only once."""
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
        if self.name:
            exhibit = exhibit.named(self.name)
        inputs = inputs or {}
        if self.check:
            from corrcomb.output.saved_files import run_comparisons

            then = earlier.saved_record(self.out / f"{exhibit.name}.csv")
            now = earlier.record_fields(exhibit, inputs)
            found = run_comparisons(self.out, exhibit, then, now, report=report is not None)
            show_check(found, then, now, self.form)
            return
        if self.no_write:
            show(exhibit, self.form)
            return
        try:
            with warnings_as_notes():
                files = exhibit.files(xlsx=self.xlsx, plot=plot)
                files = earlier.settled(self.out, files, self.name)
                if report:
                    files[f"{exhibit.name}.html"] = report(exhibit.provenance)
            if self.name:
                _refuse_piped_inputs(self.out, files, inputs)
            table = files[f"{exhibit.name}.csv"]
            replaced = earlier.replacement_notes(self.out, exhibit, table, inputs)
            record = {earlier.record_name(exhibit): earlier.record(exhibit, inputs, files)}
            write_into(self.out, files | record)
        except InputError:
            show(exhibit, self.form)  # a folder that cannot be written must not cost the result
            raise
        show(exhibit, self.form)
        note(*replaced, _written(self.out, exhibit, list(files)))
