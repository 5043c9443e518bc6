"""Take far-off cells out of an xlsx sheet before it is read.

calamine holds the whole rectangle around a sheet's cells in memory, so one cell in the far corner
would cost gigabytes or end the process.
"""

import io
import posixpath
import re
import zipfile
from xml.etree import ElementTree

import numpy as np

from corrcomb.estimators.arrays import Ints

MOST_AREA = 40_000_000
_SMALL_AREA = 500_000
_FAR = re.compile(rb""" r=["'](?:[A-Z]{3}\d|[A-Z]{2}\d{4}|[A-Z]\d{5})""")
_CELL = re.compile(
    rb"""<(?:\w+:)?c\s(?:[^>]*?\s)?r=["']([A-Z]+)(\d+)["'][^>]*?(?:/>|>(.*?)</(?:\w+:)?c>)""", re.S
)


def _part_of(archive: zipfile.ZipFile, sheet: str) -> str | None:
    """Return the name of the file in the zip that holds a sheet."""
    if "xl/workbook.xml" not in archive.namelist():
        return None
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for entry in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        if entry.get("name") == sheet:
            link = next(value for key, value in entry.items() if key.endswith("}id"))
            return posixpath.normpath(posixpath.join("/xl", targets[link])).lstrip("/")
    return None


def _column_number(letters: bytes) -> int:
    from openpyxl.utils import column_index_from_string

    return column_index_from_string(letters.decode())


def _area(xml: bytes) -> int:
    """Return the area of the rectangle around all cells, empty or not, which is quick to find."""
    columns = set(re.findall(rb""" r=["']([A-Z]+)""", xml))
    rows = set(re.findall(rb""" r=["'][A-Z]+(\d+)""", xml))
    return max(map(_column_number, columns)) * max(map(int, rows))


def _edge(positions: Ints, gap: int) -> int:
    """Return the last position before the first wide gap that has most cells before it."""
    used = np.unique(positions)
    ends = used[np.append(np.diff(used) > gap, True)]
    return int(ends[ends >= np.median(positions)][0])


def without_strays(content: bytes, sheet: str) -> tuple[bytes | None, list[str], int]:
    """Return the workbook without this sheet's stray cells, their names, and the area left.

    The workbook is None if the sheet has no stray cells.
    """
    archive = zipfile.ZipFile(io.BytesIO(content))
    part = _part_of(archive, sheet)
    if part is None or not _FAR.search(xml := archive.read(part)):
        return None, [], 0
    if _area(xml) <= max(_SMALL_AREA, 10 * xml.count(b"</v>")):
        return None, [], 0
    cells = [match for match in _CELL.finditer(xml) if match[3]]
    columns = np.array([_column_number(match[1]) for match in cells])
    rows = np.array([int(match[2]) for match in cells])
    if not cells or rows.max() * columns.max() <= max(_SMALL_AREA, 10 * len(cells)):
        return None, [], 0
    height, width = _edge(rows, gap=1000), _edge(columns, gap=30)
    if len(cells) <= 2:  # no table to tell the strays from
        height, width = min(height, 1000), min(width, 30)
    strays = [cells[k] for k in np.flatnonzero((rows > height) | (columns > width))]
    edges = [0, *(edge for match in strays for edge in match.span()), len(xml)]
    kept = b"".join(xml[start:stop] for start, stop in zip(edges[::2], edges[1::2], strict=True))
    kept = re.sub(rb"<(\w+:)?dimension [^>]*/>", b"", kept, count=1)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as copy:
        for name in archive.namelist():
            copy.writestr(name, kept if name == part else archive.read(name))
    return buffer.getvalue(), [(match[1] + match[2]).decode() for match in strays], height * width
