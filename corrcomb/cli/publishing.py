"""Print a result, write its files, and record what made them."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from corrcomb.cli.console import Format, note, show
from corrcomb.cli.parsing import COMMAND_LINE
from corrcomb.errors import CorrcombWarning, InputError
from corrcomb.files import write_files

if TYPE_CHECKING:
    from corrcomb.output.exhibit import Exhibit

Report = Callable[[list[str]], bytes]
"""Makes a page, from the lines that say what made it."""


@contextmanager
def warnings_as_notes() -> Iterator[None]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", CorrcombWarning)
        yield
    note(*dict.fromkeys(f"Warning: {warning.message}" for warning in caught))


def write_into(folder: Path, files: Mapping[str, bytes]) -> None:
    write_files({folder / name: content for name, content in files.items()})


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
        if self.no_write:
            show(exhibit, self.form)
            if self.xlsx or report:
                note("Nothing was written, as --no-write overrules --xlsx and --report.")
            return
        try:
            with warnings_as_notes():
                files = earlier.settled(self.out, exhibit.files(xlsx=self.xlsx, plot=plot))
                if report:
                    files[f"{exhibit.name}.html"] = report(exhibit.provenance)
            table = files[f"{exhibit.name}.csv"]
            replaced = earlier.replacement_notes(self.out, exhibit, table, inputs or {})
            record = {earlier.record_name(exhibit): earlier.record(exhibit, inputs or {})}
            write_into(self.out, files | record)
        except InputError:
            show(exhibit, self.form)  # a folder that cannot be written must not cost the result
            raise
        show(exhibit, self.form)
        note(*replaced, _written(self.out, exhibit, list(files)))
