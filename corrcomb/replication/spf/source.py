"""Where a command gets its survey data: a named file, the data folder, or a download."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Protocol, cast

from corrcomb.errors import DataUnavailableError
from corrcomb.notes import option
from corrcomb.readers.sources.books import Book, read_bytes
from corrcomb.replication.spf.catalog import DOWNLOAD_PAGE, Kind, Product, product
from corrcomb.replication.spf.folder import candidates, read_product
from corrcomb.replication.spf.surveys import NoSuchSheetError, Surveys, read_surveys, variables_in
from corrcomb.replication.spf.vintages import FirstReleases


class MissingFileError(DataUnavailableError):
    """One of the Fed's files that is neither in the data folder nor to be downloaded."""

    def __init__(self, file: str, cause: str, remedy: str) -> None:
        super().__init__(file, cause, remedy)
        self.file = file
        self.cause = cause
        self.remedy = remedy
        self.demo = f"To try it on synthetic data, add {option('demo', True)}."

    def __str__(self) -> str:
        return f"{self.cause} {self.remedy} {self.demo}"


class SurveySource(Protocol):
    """Gives the survey's answers and outcomes: from the Fed's files, or synthetic ones."""

    synthetic: bool
    inputs: dict[str, str]
    """The SHA-256 of each file read so far, by name."""

    def surveys(self, kind: Kind, variable: str) -> Surveys: ...

    def first_releases(self, variable: str) -> FirstReleases: ...


class Files:
    """Reads the Fed's files, each once.

    `download` is called only for a file that is not in the folder. `report` is called with a
    sentence on anything surprising in what was read.
    """

    synthetic = False

    def __init__(
        self,
        folder: Path,
        file: Path | None = None,
        download: Callable[[Product], object] | None = None,
        report: Callable[[str], object] = str,
    ) -> None:
        self.folder = folder
        self.file = file
        self.download = download
        self.report = report
        self.inputs: dict[str, str] = {}
        self._books: dict[Path, Book] = {}
        self._read: dict[Product, Surveys | FirstReleases] = {}
        self._failures: dict[str, str] = {}
        self._reported: set[str] = set()

    def _book(self, path: Path) -> Book:
        if path not in self._books:
            content = read_bytes(path)
            self._books[path] = Book(content, path.name)
            self.inputs[path.name] = hashlib.sha256(content).hexdigest()
        return self._books[path]

    def variables_in_file(self) -> list[str]:
        return variables_in(self._book(self.file)) if self.file else []

    def kind_in_file(self, variable: str) -> Kind:
        assert self.file
        return read_surveys(self._book(self.file), variable).kind

    def _from_folder(self, wanted: Product) -> Surveys | FirstReleases | None:
        """Read a product from the first file in the folder that holds it, if any does."""
        wrong_sheet = None
        paths = candidates(self.folder, wanted)
        for path in paths:
            try:
                found = read_product(self._book(path), wanted)
            except NoSuchSheetError as error:
                # The authors' workbooks hold only some variables. The Fed's own must hold this one.
                if not path.stem.lower().endswith("_forecast"):
                    wrong_sheet = wrong_sheet or error
                continue
            if len(paths) > 1:
                self.report(
                    f"{wanted.variable} is read from {path.name}. {option('file')} picks another."
                )
            return found
        if wrong_sheet:
            raise wrong_sheet
        return None

    def _download(self, wanted: Product) -> str | None:
        """Download a file, and return why that failed if it did. No file is asked for twice."""
        assert self.download
        if wanted.name not in self._failures:
            try:
                self.download(wanted)
            except DataUnavailableError as error:
                self._failures[wanted.name] = str(error)
        return self._failures.get(wanted.name)

    def _load(self, wanted: Product) -> Surveys | FirstReleases:
        if self.file and wanted.kind != "vintages":
            return read_product(self._book(self.file), wanted)
        found = self._from_folder(wanted)
        cause = f"{wanted.name} is not in {self.folder}, and {option('offline', True)} forbids "
        cause += "downloads."
        if found is None and self.download:
            failure = self._download(wanted)
            if failure and wanted.stand_in:
                self._download(wanted.stand_in)
            cause = failure or f"{wanted.name} was downloaded, but is not in {self.folder}."
            found = self._from_folder(wanted)
        if found is None:
            raise MissingFileError(
                wanted.name,
                cause,
                f"Get it from {DOWNLOAD_PAGE} and save it as {self.folder / wanted.name}.",
            )
        return found

    def _get(self, wanted: Product) -> Surveys | FirstReleases:
        if wanted not in self._read:
            self._read[wanted] = self._load(wanted)
        return self._read[wanted]

    def _report_once(self, note: str) -> None:
        if note not in self._reported:
            self._reported.add(note)
            self.report(note)

    def surveys(self, kind: Kind, variable: str) -> Surveys:
        surveys = cast(Surveys, self._get(product(kind, variable)))
        if surveys.derived:
            self._report_once(f"The {kind} of {variable} is computed from the individual answers.")
        if surveys.assumed:
            self._report_once(
                f"The file's name does not say whether it holds the mean or the median of "
                f"{variable}. It is taken as the {kind}; if that is wrong, rename it."
            )
        return surveys

    def first_releases(self, variable: str) -> FirstReleases:
        return cast(FirstReleases, self._get(product("vintages", variable)))
