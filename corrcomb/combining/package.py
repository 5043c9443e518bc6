"""Edit a workbook's sheets in place.

openpyxl rewrites a whole workbook, and keeps either its formulas or their results. Here the parts
that are not touched keep their bytes, so formulas, results, charts and macros all survive.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from copy import deepcopy
from numbers import Real
from typing import Any

import pandas as pd
from lxml import etree
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.utils import coordinate_to_tuple, get_column_letter
from openpyxl.worksheet.cell_range import CellRange

_WORKBOOK, _RELATIONS, _TYPES = (
    "xl/workbook.xml",
    "xl/_rels/workbook.xml.rels",
    "[Content_Types].xml",
)
_REFERRING = (
    *("f", "hyperlink", "drawing", "legacyDrawing", "tablePart"),
    *("conditionalFormatting", "dataValidation", "protectedRange"),
)
_BEFORE_CALCULATION = ("sheets", "functionGroups", "externalReferences", "definedNames")


def child(parent: Any, tag: str, /, **attributes: str) -> Any:
    return etree.SubElement(parent, etree.QName(parent, tag), attributes)


def _relation_key(entry: Any) -> str:
    return next(key for key in entry.attrib if key.endswith("}id"))


def _forget_result(cell: Any) -> None:
    if cell.find("{*}f") is not None and (result := cell.find("{*}v")) is not None:
        cell.remove(result)


class SheetXml:
    """Rows and columns count from 0."""

    def __init__(self, root: Any) -> None:
        self.root, self._data = root, root.find("{*}sheetData")
        self._rows: dict[int, Any] = {}
        self._cells: dict[int, dict[int, Any]] = {}
        row = -1
        for element in self._data.iterfind("{*}row"):
            row, column = int(element.get("r", row + 2)) - 1, -1
            element.set("r", str(row + 1))
            element.attrib.pop("spans", None)
            self._rows[row], self._cells[row] = element, {}
            for cell in element.iterfind("{*}c"):
                column = coordinate_to_tuple(cell.get("r"))[1] - 1 if cell.get("r") else column + 1
                cell.set("r", f"{get_column_letter(column + 1)}{row + 1}")
                self._cells[row][column] = cell

    def merges(self) -> list[CellRange]:
        return [CellRange(one.get("ref")) for one in self.root.iterfind(".//{*}mergeCell")]

    def used(self) -> Iterator[tuple[int, int]]:
        """The cells with a value or a formula, and the far corner of each merge."""
        for row, cells in self._cells.items():
            yield from ((row, column) for column, cell in cells.items() if len(cell))
        yield from ((merge.max_row - 1, merge.max_col - 1) for merge in self.merges())

    def is_plain(self) -> bool:
        """Whether nothing in it refers to a cell."""
        return next(self.root.iter(*(f"{{*}}{tag}" for tag in _REFERRING)), None) is None

    def move_down(self, first: int, count: int) -> None:
        for row in sorted((row for row in self._rows if row >= first), reverse=True):
            self._rows[row + count], self._cells[row + count] = (
                self._rows.pop(row),
                self._cells.pop(row),
            )
            self._rows[row + count].set("r", str(row + count + 1))
            for column, cell in self._cells[row + count].items():
                cell.set("r", f"{get_column_letter(column + 1)}{row + count + 1}")

    def _fresh(self, row: int, column: int, like: tuple[int, int] | None) -> tuple[Any, Any]:
        """An empty cell in the style of another, and that other one if it exists."""
        if row not in self._rows:
            self._rows[row], self._cells[row] = child(self._data, "row", r=str(row + 1)), {}
        own = self._cells[row].get(column)
        cell = child(self._rows[row], "c", r=f"{get_column_letter(column + 1)}{row + 1}")
        model = self._cells.get(like[0], {}).get(like[1]) if like else None
        if style := next((c.get("s") for c in (model, own) if c is not None and c.get("s")), None):
            cell.set("s", style)
        self._cells[row][column] = cell
        return cell, model

    def put(self, row: int, column: int, value: Any, like: tuple[int, int] | None = None) -> None:
        """Whatever is no number is written as text, and so never as a formula."""
        cell, _ = self._fresh(row, column, like)
        if pd.isna(value):
            return
        if isinstance(value, Real) and not isinstance(value, bool):
            child(cell, "v").text = repr(float(value))
            return
        cell.set("t", "inlineStr")
        text = str(value).removesuffix(" 00:00:00")
        child(child(cell, "is"), "t").text = ILLEGAL_CHARACTERS_RE.sub("", text)

    def copy(self, row: int, column: int, source: int) -> None:
        """The value, not the formula, that this column has in another row."""
        cell, model = self._fresh(row, column, (source, column))
        if model is not None:
            cell.extend(deepcopy(one) for one in model if etree.QName(one).localname != "f")
            if model.get("t"):
                cell.set("t", model.get("t"))

    def forget_results(self, but_rows: range, but_columns: range) -> None:
        """Of the formulas around a table. Those within it are data, and must stay readable."""
        for row, cells in self._cells.items():
            for column, cell in cells.items():
                if row not in but_rows or column not in but_columns:
                    _forget_result(cell)

    def styled(self, row: int, column: int) -> bool:
        cell = self._cells.get(row, {}).get(column)
        return cell is not None and cell.get("s", "0") != "0"

    def show_row(self, row: int) -> None:
        if self._rows[row].attrib.pop("hidden", None) or self._rows[row].get("ht") == "0":
            self._rows[row].attrib.pop("ht", None)

    def show_column(self, column: int) -> None:
        """A hidden run of columns is split around it."""
        for run in list(self.root.iterfind("{*}cols/{*}col")):
            first, last = int(run.get("min")) - 1, int(run.get("max")) - 1
            hidden = run.get("hidden") in ("1", "true") or float(run.get("width", 9)) < 1
            if hidden and first <= column <= last:
                for low, high in ((first, column - 1), (column + 1, last)):
                    if low <= high:
                        run.addprevious(rest := deepcopy(run))
                        rest.attrib.update({"min": str(low + 1), "max": str(high + 1)})
                if len(run.getparent()) > 1:
                    run.getparent().remove(run)
                else:
                    self.root.remove(run.getparent())

    def finish(self) -> None:
        """The format wants rows and cells in order, and a stated size to be true."""
        for row, cells in self._cells.items():
            self._rows[row][:] = [cells[column] for column in sorted(cells)]
        for runs in self.root.iterfind("{*}cols"):
            runs[:] = sorted(runs, key=lambda run: int(run.get("min")))
        self._data[:] = [self._rows[row] for row in sorted(self._rows)]
        if (size := self.root.find("{*}dimension")) is not None:
            last = max(max(cells, default=0) for cells in self._cells.values())
            size.set("ref", f"A1:{get_column_letter(last + 1)}{max(self._rows) + 1}")


class Package:
    def __init__(self, content: bytes) -> None:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            self._parts = {name: archive.read(name) for name in archive.namelist()}
        self._opened: dict[str, Any] = {}

    @property
    def is_xlsx(self) -> bool:
        return {_WORKBOOK, _RELATIONS, _TYPES} <= self._parts.keys()

    def _xml(self, name: str) -> Any:
        if name not in self._opened:
            parser = etree.XMLParser(resolve_entities=False, huge_tree=True)
            self._opened[name] = etree.fromstring(self._parts[name], parser)
        return self._opened[name]

    def _located(self, name: str) -> tuple[Any, Any, str]:
        """A sheet's entry in the workbook, its relation and its part."""
        (entry,) = (e for e in self._xml(_WORKBOOK).iter("{*}sheet") if e.get("name") == name)
        key = entry.get(_relation_key(entry))
        (relation,) = (one for one in self._xml(_RELATIONS) if one.get("Id") == key)
        return entry, relation, posixpath.join("/xl", relation.get("Target")).removeprefix("/")

    def _referring(self, name: str) -> list[str]:
        """The parts in which a formula, chart or defined name may use this sheet's cells."""
        last = re.escape(re.split(r"\W", name)[-1].encode())
        tables = [re.escape(one.get("displayName").encode()) + rb"\[" for one in self.tables(name)]
        pattern = b"|".join([last + rb"('|&apos;)?!", *tables])
        return [path for path, part in self._parts.items() if re.search(pattern, part)]

    def refers_to(self, name: str) -> bool:
        return bool(self._referring(name))

    def forget_results(self, name: str) -> None:
        """Of the formulas on other sheets that draw on this one. LibreOffice would trust them."""
        for path in self._referring(name):
            if path.startswith("xl/worksheets/") and path != self._located(name)[2]:
                for cell in self._xml(path).iter("{*}c"):
                    _forget_result(cell)

    def sheet(self, name: str) -> SheetXml:
        return SheetXml(self._xml(self._located(name)[2]))

    def tables(self, name: str) -> list[Any]:
        """The Excel tables on a sheet."""
        folder, file = posixpath.split(self._located(name)[2])
        relations = f"{folder}/_rels/{file}.rels"
        targets = [
            posixpath.normpath(posixpath.join("/", folder, one.get("Target"))).lstrip("/")
            for one in (self._xml(relations) if relations in self._parts else ())
            if one.get("Type").endswith("/table")
        ]
        return list(map(self._xml, targets))

    def filter_names(self, name: str) -> list[Any]:
        """The hidden names under which a sheet's filter states its range again."""
        entry = self._located(name)[0]
        own = {"name": "_xlnm._FilterDatabase", "localSheetId": str(entry.getparent().index(entry))}
        names = self._xml(_WORKBOOK).iter("{*}definedName")
        return [one for one in names if all(one.get(key) == own[key] for key in own)]

    def recalculate_on_opening(self) -> None:
        book = self._xml(_WORKBOOK)
        if (settings := book.find("{*}calcPr")) is None:
            *_, before = book.iterchildren(*(f"{{*}}{tag}" for tag in _BEFORE_CALCULATION))
            before.addnext(settings := child(book, "calcPr"))
        settings.set("fullCalcOnLoad", "1")

    def new_sheet(self, like: str) -> tuple[str, SheetXml]:
        """An empty last sheet, and its name."""
        entry, relation, part = self._located(like)
        entries = entry.getparent()
        number = max(int(one.get("sheetId")) for one in entries) + 1
        taken = {one.get("name").casefold() for one in entries}
        names = ("combined", *(f"combined {k}" for k in range(2, len(taken) + 2)))
        name = next(one for one in names if one not in taken)
        key, path = f"combined{number}", f"xl/worksheets/combined{number}.xml"
        child(entries, "sheet", name=name, sheetId=str(number), **{_relation_key(entry): key})
        child(
            relation.getparent(),
            "Relationship",
            Id=key,
            Type=relation.get("Type"),
            Target=f"/{path}",
        )
        kind = "application/vnd.openxmlformats-officedocument.spreadsheetml.worksheet+xml"
        child(self._xml(_TYPES), "Override", PartName=f"/{path}", ContentType=kind)
        old = self._xml(part)
        self._opened[path] = etree.Element(old.tag, nsmap=old.nsmap)
        child(self._opened[path], "sheetData")
        return name, SheetXml(self._opened[path])

    def saved(self) -> bytes:
        buffer = io.BytesIO()
        changed = {
            name: etree.tostring(root, xml_declaration=True, encoding="UTF-8", standalone=True)
            for name, root in self._opened.items()
        }
        with zipfile.ZipFile(buffer, "w") as archive:
            for name, content in (self._parts | changed).items():
                archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
        return buffer.getvalue()
