"""Edit a workbook's sheets in place.

openpyxl rewrites a whole workbook, and keeps either its formulas or their results. Here the parts
that are not touched keep their bytes, so formulas, results, charts and macros all survive.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Callable, Iterator, Mapping
from copy import deepcopy
from numbers import Real
from typing import Any

import pandas as pd
from lxml import etree
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.formula.translate import Translator
from openpyxl.utils import coordinate_to_tuple, get_column_letter
from openpyxl.worksheet.cell_range import CellRange

_WORKBOOK = "xl/workbook.xml"
_RELATIONS = "xl/_rels/workbook.xml.rels"
_PACKAGE_RELATIONS = "_rels/.rels"
_TYPES = "[Content_Types].xml"
_PROPERTIES = "docProps/custom.xml"
_SCHEMAS = "http://schemas.openxmlformats.org/officeDocument/2006"
_USERS_PROPERTY = "{D5CDD505-2E9C-101B-9397-08002B2CF9AE}"
"""The identifier that the format prescribes for all custom properties."""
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
    result = cell.find("{*}v")
    if result is not None and cell.find("{*}f") is not None:
        cell.remove(result)


class SheetXml:
    """The XML of one sheet, open for editing. Rows and columns count from 0."""

    def __init__(self, root: Any) -> None:
        self.root = root
        self._data = root.find("{*}sheetData")
        self._rows: dict[int, Any] = {}
        self._cells: dict[int, dict[int, Any]] = {}
        self.lost_formulas = False
        row = -1
        for element in self._data.iterfind("{*}row"):
            row = int(element.get("r", row + 2)) - 1
            column = -1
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
        """Yield the cells with a value or a formula, and the far corner of each merge."""
        for row, cells in self._cells.items():
            yield from ((row, column) for column, cell in cells.items() if len(cell))
        yield from ((merge.max_row - 1, merge.max_col - 1) for merge in self.merges())

    def is_plain(self) -> bool:
        """Return True if nothing on the sheet refers to a cell."""
        return next(self.root.iter(*(f"{{*}}{tag}" for tag in _REFERRING)), None) is None

    def move_down(self, first: int, count: int) -> None:
        for row in sorted((row for row in self._rows if row >= first), reverse=True):
            self._rows[row + count] = self._rows.pop(row)
            self._cells[row + count] = self._cells.pop(row)
            self._rows[row + count].set("r", str(row + count + 1))
            for column, cell in self._cells[row + count].items():
                cell.set("r", f"{get_column_letter(column + 1)}{row + count + 1}")

    def formulas(self) -> list[tuple[int, int]]:
        """Return the row and the column of each cell that holds a formula."""
        return [
            (row, column)
            for row, cells in self._cells.items()
            for column, cell in cells.items()
            if cell.find("{*}f") is not None
        ]

    def _unshare(self, cell: Any) -> None:
        """Write out a formula in each cell that shares it, if only this cell holds its text."""
        formula = cell.find("{*}f")
        if formula.get("t") != "shared" or not formula.text:
            return
        translator, group = Translator(f"={formula.text}", cell.get("r")), formula.get("si")
        for other in self._data.iter("{*}f"):
            if other.get("t") == "shared" and other.get("si") == group:
                other.text = translator.translate_formula(other.getparent().get("r"))[1:]
                other.attrib.clear()

    def _fresh(self, row: int, column: int, like: tuple[int, int] | None) -> tuple[Any, Any]:
        """Put an empty cell here in the style of the cell `like`. Return both cells' elements."""
        if row not in self._rows:
            self._rows[row], self._cells[row] = child(self._data, "row", r=str(row + 1)), {}
        own = self._cells[row].get(column)
        if own is not None and own.find("{*}f") is not None:
            self.lost_formulas = True
            self._unshare(own)
        cell = child(self._rows[row], "c", r=f"{get_column_letter(column + 1)}{row + 1}")
        model = self._cells.get(like[0], {}).get(like[1]) if like else None
        style = next((c.get("s") for c in (model, own) if c is not None and c.get("s")), None)
        if style:
            cell.set("s", style)
        self._cells[row][column] = cell
        return cell, model

    def put(self, row: int, column: int, value: Any, like: tuple[int, int] | None = None) -> None:
        """Write a cell. Anything but a number is written as text, and so never as a formula."""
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
        """Copy to this cell the value, and not the formula, of its column in the row `source`."""
        cell, model = self._fresh(row, column, (source, column))
        if model is not None:
            cell.extend(deepcopy(one) for one in model if etree.QName(one).localname != "f")
            if model.get("t"):
                cell.set("t", model.get("t"))

    def forget_results(self, but_rows: range, but_columns: range) -> None:
        """Drop the stored results of formulas outside a table. Those inside it are data."""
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
        """Unhide a column. A hidden run of columns is split around it."""
        for run in list(self.root.iterfind("{*}cols/{*}col")):
            first, last = int(run.get("min")) - 1, int(run.get("max")) - 1
            hidden = run.get("hidden") in ("1", "true") or float(run.get("width", 9)) < 1
            if hidden and first <= column <= last:
                for low, high in ((first, column - 1), (column + 1, last)):
                    if low <= high:
                        rest = deepcopy(run)
                        run.addprevious(rest)
                        rest.attrib.update({"min": str(low + 1), "max": str(high + 1)})
                if len(run.getparent()) > 1:
                    run.getparent().remove(run)
                else:
                    self.root.remove(run.getparent())

    def finish(self) -> None:
        """Sort the rows and cells, and state the sheet's new size, as the format requires."""
        for row, cells in self._cells.items():
            self._rows[row][:] = [cells[column] for column in sorted(cells)]
        for runs in self.root.iterfind("{*}cols"):
            runs[:] = sorted(runs, key=lambda run: int(run.get("min")))
        self._data[:] = [self._rows[row] for row in sorted(self._rows)]
        size = self.root.find("{*}dimension")
        if size is not None:
            last = max(max(cells, default=0) for cells in self._cells.values())
            size.set("ref", f"A1:{get_column_letter(last + 1)}{max(self._rows) + 1}")


class Package:
    """The parts of an xlsx file. A part is parsed only when it is needed."""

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
        """Return a sheet's entry in the workbook, its relation and its part."""
        (entry,) = (e for e in self._xml(_WORKBOOK).iter("{*}sheet") if e.get("name") == name)
        key = entry.get(_relation_key(entry))
        (relation,) = (one for one in self._xml(_RELATIONS) if one.get("Id") == key)
        return entry, relation, posixpath.join("/xl", relation.get("Target")).removeprefix("/")

    def _referring(self, name: str) -> list[str]:
        """Return the parts in which a formula, chart or defined name may use this sheet's cells."""
        last = re.escape(re.split(r"\W", name)[-1].encode())
        tables = [re.escape(one.get("displayName").encode()) + rb"\[" for one in self.tables(name)]
        pattern = b"|".join([last + rb"('|&apos;)?!", *tables])
        return [path for path, part in self._parts.items() if re.search(pattern, part)]

    def refers_to(self, name: str) -> bool:
        return bool(self._referring(name))

    def forget_results(self, name: str) -> None:
        """Drop the stored results on sheets that use this one, as LibreOffice trusts them."""
        for path in self._referring(name):
            if path.startswith("xl/worksheets/") and path != self._located(name)[2]:
                for cell in self._xml(path).iter("{*}c"):
                    _forget_result(cell)

    def sheet(self, name: str) -> SheetXml:
        return SheetXml(self._xml(self._located(name)[2]))

    def formulas(self, name: str) -> list[tuple[int, int]]:
        """Return the row and the column of each formula on a sheet."""
        has_any = re.search(rb"<(\w+:)?f[\s/>]", self._parts[self._located(name)[2]])
        return self.sheet(name).formulas() if has_any else []

    def tables(self, name: str) -> list[Any]:
        """Return the Excel tables on a sheet."""
        folder, file = posixpath.split(self._located(name)[2])
        relations = f"{folder}/_rels/{file}.rels"
        targets = [
            posixpath.normpath(posixpath.join("/", folder, one.get("Target"))).lstrip("/")
            for one in (self._xml(relations) if relations in self._parts else ())
            if one.get("Type").endswith("/table")
        ]
        return list(map(self._xml, targets))

    def filter_names(self, name: str) -> list[Any]:
        """Return the hidden names under which a sheet's filter states its range again."""
        entry = self._located(name)[0]
        own = {"name": "_xlnm._FilterDatabase", "localSheetId": str(entry.getparent().index(entry))}
        names = self._xml(_WORKBOOK).iter("{*}definedName")
        return [one for one in names if all(one.get(key) == own[key] for key in own)]

    def recalculate_on_opening(self) -> None:
        book = self._xml(_WORKBOOK)
        settings = book.find("{*}calcPr")
        if settings is None:
            *_, before = book.iterchildren(*(f"{{*}}{tag}" for tag in _BEFORE_CALCULATION))
            settings = child(book, "calcPr")
            before.addnext(settings)
        settings.set("fullCalcOnLoad", "1")

    def drop_calculation_chain(self) -> None:
        """Remove the list of the cells with formulas, which Excel rebuilds.

        If the list names a cell whose formula is gone, Excel asks to repair the workbook.
        """
        for relation in list(self._xml(_RELATIONS)):
            if relation.get("Type", "").endswith("/calcChain"):
                path = posixpath.join("/xl", relation.get("Target"))
                relation.getparent().remove(relation)
                self._parts.pop(path.removeprefix("/"), None)
                for entry in self._xml(_TYPES).findall(f"*[@PartName='{path}']"):
                    entry.getparent().remove(entry)

    def _properties(self) -> Any:
        """Return the root of the custom properties, which is created if the workbook has none."""
        if _PROPERTIES not in self._parts:
            self._parts[_PROPERTIES] = (
                f'<Properties xmlns="{_SCHEMAS}/custom-properties" '
                f'xmlns:vt="{_SCHEMAS}/docPropsVTypes"/>'
            ).encode()
            kind = "application/vnd.openxmlformats-officedocument.custom-properties+xml"
            child(self._xml(_TYPES), "Override", PartName=f"/{_PROPERTIES}", ContentType=kind)
            child(
                self._xml(_PACKAGE_RELATIONS),
                "Relationship",
                Id="customProperties",
                Type=f"{_SCHEMAS}/relationships/custom-properties",
                Target=_PROPERTIES,
            )
        return self._xml(_PROPERTIES)

    def set_properties(self, texts: Mapping[str, str], replacing: Callable[[str], bool]) -> None:
        """Add custom properties, after removing those whose names `replacing` accepts."""
        root = self._properties()
        for old in root.findall("{*}property"):
            if replacing(old.get("name", "")):
                root.remove(old)
        last = max((int(one.get("pid", 1)) for one in root.iterfind("{*}property")), default=1)
        for number, (name, text) in enumerate(texts.items(), last + 1):
            entry = child(root, "property", fmtid=_USERS_PROPERTY, pid=str(number), name=name)
            etree.SubElement(entry, f"{{{_SCHEMAS}/docPropsVTypes}}lpwstr").text = text

    def new_sheet(self, like: str) -> tuple[str, SheetXml]:
        """Add an empty last sheet of the same kind as the sheet `like`. Return its name and XML."""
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
