"""Add to a delimited text file. What it holds stays as it is, byte for byte."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from corrcomb.combining.additions import NewColumns, NewRows, Renewal
from corrcomb.estimators.arrays import Floats
from corrcomb.readers.reading import TracedReading
from corrcomb.readers.sources.books import wide_encoding

Spelling = Callable[[Floats], list[str]]
_ENDINGS = "\r\n"


def _spelling(reading: TracedReading, delimiter: str) -> Spelling:
    """Return a function that writes numbers with the file's decimal mark and percent sign.

    If the file has no decimals, it gets decimal commas where semicolons separate its fields.
    """
    mark = reading.built.entries.decimal or ("," if delimiter == ";" else ".")
    column = reading.built.entries.table.require(reading.account.layout.forecasts[0].column)
    percent = "%" * any(str(cell).endswith("%") for cell in column.spellings or ())

    def spelled(values: Floats) -> list[str]:
        digits = (repr(value).removesuffix(".0") for value in values.tolist())
        texts = ["" if text == "nan" else text + percent for text in digits]
        return texts if mark == "." else [text.replace(".", mark) for text in texts]

    return spelled


def _fields(records: list[str], delimiter: str) -> Iterator[list[str]]:
    return csv.reader(records, delimiter=delimiter, skipinitialspace=True)


def _records(text: str, delimiter: str) -> tuple[list[str], list[int]]:
    """Return each row's text with its line ending, and its number of fields."""
    lines = io.StringIO(text, newline="").readlines()
    if '"' not in text:
        return lines, [line.count(delimiter) + 1 for line in lines]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    ends = [0]
    widths = []
    for fields in reader:
        ends.append(reader.line_num)
        widths.append(len(fields))
    return ["".join(lines[start:stop]) for start, stop in pairwise(ends)], widths


def _raw_fields(line: str, delimiter: str) -> list[str]:
    """Split a line into fields that keep their quotes and spaces, and so join up to it again."""
    mark = re.escape(delimiter)
    return re.findall(rf'{mark}((?: *"(?:[^"]|"")*")?[^{mark}]*)', delimiter + line)


def _with_renewals(
    text: str, reading: TracedReading, renewals: Sequence[Renewal], delimiter: str
) -> str:
    records = _records(text, delimiter)[0]
    spelled = _spelling(reading, delimiter)
    for one in renewals:
        for row, cell in zip(one.rows.tolist(), spelled(one.values), strict=True):
            line = records[row].rstrip(_ENDINGS)
            fields = _raw_fields(line, delimiter)
            fields += [""] * (one.position + 1 - len(fields))
            fields[one.position] = f'"{cell}"' if delimiter in cell else cell
            records[row] = delimiter.join(fields) + records[row][len(line) :]
    return "".join(records)


def _with_columns(text: str, reading: TracedReading, added: NewColumns, delimiter: str) -> str:
    records, widths = _records(text, delimiter)
    table = reading.own_table
    spelled = _spelling(reading, delimiter)
    columns = [spelled(values) for values in added.spread(len(records)).values()]
    columns = [[f'"{c}"' if delimiter in c else c for c in column] for column in columns]
    for column, name in zip(columns, added.values, strict=True):
        column[table.header] = name
    data = {table.header, *table.positions.tolist()}
    width = max(widths[row] for row in data)
    for row, fields in enumerate(zip(*columns, strict=True)):
        if row in data or (row > table.header and widths[row] == widths[table.header]):
            line = records[row].rstrip(_ENDINGS)
            padding = delimiter * (width - widths[row] + 1)
            ending = records[row][len(line) :]
            records[row] = line + padding + delimiter.join(fields) + ending
    return "".join(records)


def _with_rows(text: str, reading: TracedReading, added: NewRows, delimiter: str) -> str:
    records = _records(text, delimiter)[0]
    table = reading.own_table
    last = int(table.positions.max())
    heading = records[table.header]
    ending = heading[len(heading.rstrip(_ENDINGS)) :]
    new = io.StringIO()
    writer = csv.writer(new, delimiter=delimiter, lineterminator=ending)
    copies = _fields([records[row] for row in added.rows], delimiter)
    spelled = _spelling(reading, delimiter)
    for fields, (_, changed) in zip(copies, added.changes(), strict=True):
        cells = dict(enumerate(fields))
        for position, cell in changed.items():
            is_number = isinstance(cell, float)
            cells[position] = spelled(np.array([cell]))[0] if is_number else str(cell or "")
        writer.writerow(cells.get(position, "") for position in range(max(cells) + 1))
    records[last] = records[last].rstrip(_ENDINGS) + ending + new.getvalue()
    return "".join(records)


def _with_tabs(text: str, delimiter: str) -> str:
    """Separate the same fields by tabs. Each row keeps its line ending."""
    text = re.sub(r'\A"?sep=."?\r?\n', "", text)  # the line that tells Excel the old separator
    records = _records(text, delimiter)[0]
    new = io.StringIO()
    writer = csv.writer(new, delimiter="\t", lineterminator="\r\n")
    for record, fields in zip(records, _fields(records, delimiter), strict=True):
        writer.writerow(fields)  # quotes a field with either kind of line break
        new.seek(new.tell() - len("\r\n"))
        new.write(record[len(record.rstrip(_ENDINGS)) :])
        new.truncate()
    return new.getvalue()


def added_to(
    content: bytes, reading: TracedReading, added: NewColumns | NewRows, *, tabs: bool = False
) -> bytes:
    """Return the file with its additions, in its own encoding. `tabs` changes its separator."""
    # Whatever the bytes of a narrow encoding mean, UTF-8 with escapes gives them back.
    encoding = wide_encoding(content) or "utf-8"
    text = content.decode(encoding, "surrogateescape").rstrip("\0")
    mark = "\ufeff" * text.startswith("\ufeff")
    text = text.removeprefix(mark)
    delimiter = reading.own_table.delimiter or ","
    if added.renewals:
        text = _with_renewals(text, reading, added.renewals, delimiter)
    if isinstance(added, NewColumns):
        text = _with_columns(text, reading, added, delimiter) if added.values else text
    elif len(added.rows):
        text = _with_rows(text, reading, added, delimiter)
    if tabs and delimiter != "\t":
        text = _with_tabs(text, delimiter)
    return (mark + text).encode(encoding, "surrogateescape")
