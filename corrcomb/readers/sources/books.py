"""Open a workbook or a delimited text file as rows of cells. All decoding happens here."""

import codecs
import csv
import io
import re
import zipfile
import zlib
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import ParseError

from python_calamine import CalamineError, CalamineWorkbook

from corrcomb.errors import InputError, listing
from corrcomb.files import mark_as_input
from corrcomb.readers.sources.strays import MOST_AREA, without_strays

MOST_BYTES = 64_000_000
MOST_UNPACKED_BYTES = 600_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_STRAY_ZEROS = 3


@dataclass(frozen=True)
class Sheet:
    source: str
    rows: list[list[object]]
    delimiter: str | None = None
    """None for a workbook's sheet."""
    lines: list[int] | None = None
    notes: tuple[str, ...] = ()
    name: str | None = None

    def place(self, row: int, column: int | None = None) -> str:
        """Where a row or cell is, as the program that made the file would say it."""
        if self.lines:
            field = "" if column is None else f", field {column + 1}"
            return f"{self.source}, line {self.lines[row]}{field}"
        if column is None:
            return f"{self.source}, row {row + 1}"
        from openpyxl.utils import get_column_letter

        return f"{self.source}, cell {get_column_letter(column + 1)}{row + 1}"


def too_large(name: str, most: int) -> InputError:
    return InputError(f"{name} is larger than the limit of {most // 10**6:,} MB.")


def read_bytes(path: Path, most: int = MOST_BYTES) -> bytes:
    """Read a user's file, and mark it as an input, which no command may then overwrite."""
    mark_as_input(path)
    try:
        if path.stat().st_size <= most:
            with path.open("rb") as file:
                if len(content := file.read(most + 1)) <= most:
                    return content
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    raise too_large(path.name, most)


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def wide_encoding(content: bytes) -> str | None:
    """Return the codec if the text is in UTF-16 or UTF-32, and None otherwise."""
    marked = next((codec for mark, codec in _MARKS if content.startswith(mark)), None)
    if marked or content.startswith(codecs.BOM_UTF8) or content[:200].count(0) <= _STRAY_ZEROS:
        return marked
    return "utf-16-le" if content[1:200:2].count(0) > content[:200:2].count(0) else "utf-16-be"


def decode(content: bytes, name: str) -> tuple[str, list[str]]:
    """Return the text, and a note if its encoding had to be guessed."""
    encoding = wide_encoding(content)
    try:
        text, notes = content.decode(encoding or "utf-8").removeprefix("\ufeff"), []
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"{name} is cut off or damaged. Save it as CSV again.") from None
        text = re.sub(
            "[\udc80-\udcff]",
            lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"),
            content.decode("utf-8-sig", "surrogateescape"),
        )
        notes = [f"What is not UTF-8 in {name} was read as Windows-1252. That affects only names."]
    text = text.rstrip("\0")
    if "\0" in text:
        raise InputError(f"{name} is neither text nor a workbook. Save it as CSV or xlsx.")
    return text, notes


def _delimiter(text: str) -> str:
    """Find the separator that splits most of the first lines into the same number of fields."""
    lines = [line for line in text[:200_000].splitlines()[:200] if line.strip()]

    def agreement(delimiter: str) -> int:
        widths = Counter(map(len, csv.reader(lines, delimiter=delimiter, skipinitialspace=True)))
        return max((count for width, count in widths.items() if width > 1), default=0)

    return max("\t;|,", key=agreement)


def _split(text: str, name: str) -> Sheet:
    declared = re.match(r'"?sep=(.)"?\r?\n', text)
    rows: list[list[object]] = []
    lines = [1]
    try:
        delimiter = declared[1] if declared else _delimiter(text)
        reader = csv.reader(
            io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True
        )
        for row in reader:
            if any(field.count("\n") > 2 and delimiter in field for field in row):
                raise csv.Error("a quotation mark is never closed")
            rows.append(list(row))
            lines.append(reader.line_num + 1)
    except csv.Error as error:
        raise InputError(f"{name}, line {lines[-1]}: {error}. Save it as CSV again.") from None
    return Sheet(name, rows, delimiter, lines)


class Book:
    """A file's sheets. A text file has one, whose name is empty."""

    def __init__(self, content: bytes, name: str) -> None:
        self.name = name
        self.notes: list[str] = []
        self._source: CalamineWorkbook | Sheet
        if not content.strip():
            raise InputError(f"{name} is empty. Download or save it again.")
        if is_workbook(content):
            self._content = content
            self._source = self._open(content)
            self.sheet_names = list(self._source.sheet_names)
            return
        if re.match(rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|head|body|\?xml|!--)", content):
            raise InputError(
                f"{name} is an HTML page, not data. A server sends one in place of a missing "
                "file. Download it again."
            )
        if name.lower().endswith((".xlsx", ".xls")):
            raise InputError(f"{name} is not a workbook. If it is text, rename it to end in .csv.")
        text, self.notes = decode(content, name)
        self._source = _split(text, name)
        self.sheet_names = [""]

    def _damaged(self) -> InputError:
        return InputError(
            f"{self.name} is cut off, damaged or locked, so it does not open as a workbook. "
            "Download or save it again."
        )

    def _open(self, content: bytes) -> CalamineWorkbook:
        try:
            if content.startswith(b"PK"):
                parts = zipfile.ZipFile(io.BytesIO(content)).infolist()
                if sum(part.file_size for part in parts) > MOST_UNPACKED_BYTES:
                    limit = MOST_UNPACKED_BYTES // 10**6
                    raise InputError(f"{self.name} unpacks to more than the limit of {limit} MB.")
            return CalamineWorkbook.from_filelike(io.BytesIO(content))
        except (CalamineError, zipfile.BadZipFile, OSError):
            raise self._damaged() from None

    def sheet(self, name: str) -> Sheet:
        if isinstance(self._source, Sheet):
            return self._source
        source, book, strays = f"{self.name}, sheet {name}", self._source, list[str]()
        try:
            if self._content.startswith(b"PK"):
                cleaned, strays, area = without_strays(self._content, name)
                if area > MOST_AREA:
                    raise InputError(f"{source} spans more than {MOST_AREA:,} cells, the limit.")
                book = self._open(cleaned) if cleaned else book
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        except (CalamineError, OSError, KeyError, ParseError, zipfile.BadZipFile, zlib.error):
            raise self._damaged() from None
        notes = (
            (f"Skipped as far from the table: {listing(strays)} in {source}.",) if strays else ()
        )
        return Sheet(source, rows, notes=notes, name=name)  # type: ignore[arg-type]
