"""Excel's tables and filters. They must take in what is added, or sorting would tear it off."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from openpyxl.utils import absolute_coordinate
from openpyxl.worksheet.cell_range import CellRange

from corrcomb.combining.package import Package, SheetXml, child
from corrcomb.readers.sources.table import Table


@dataclass(frozen=True)
class Sortable:
    element: Any
    """A `table`, or a sheet's own `autoFilter`."""
    names: list[Any]
    """Defined names that repeat its range."""

    @property
    def cells(self) -> CellRange:
        return CellRange(self.element.get("ref"))

    @property
    def is_fed(self) -> bool:
        """Whether it is filled from elsewhere, and so not ours to change."""
        return self.element.get("tableType") in ("queryTable", "xml")

    def _grow(self, right: int, down: int) -> None:
        for one in (self.element, *self.element.iterfind("{*}autoFilter")):
            cells = CellRange(one.get("ref"))
            cells.expand(right=right, down=down)
            one.set("ref", cells.coord)
        # The record of the last sort covers only the old range.
        for state in list(self.element.iter("{*}sortState")):
            state.getparent().remove(state)
        for name in self.names:
            name.text = f"{name.text.rpartition('!')[0]}!{absolute_coordinate(self.cells.coord)}"

    def headings_like(self, names: Iterable[str]) -> list[str]:
        """Return an Excel table's headings that equal one of these names, in any letter case."""
        wanted = {name.casefold() for name in names}
        headings = (one.get("name", "") for one in self.element.iter("{*}tableColumn"))
        return [heading for heading in headings if heading.casefold() in wanted]

    def stop_calculating(self, positions: Collection[int]) -> None:
        """Remove the formula with which an Excel table would fill new cells of these columns."""
        columns = self.element.iter("{*}tableColumn")
        for position, column in enumerate(list(columns), self.cells.min_col - 1):
            if position in positions:
                for formula in column.findall("{*}calculatedColumnFormula"):
                    column.remove(formula)

    def take_in_columns(self, headings: Mapping[int, str]) -> None:
        """Grow to the right, over the adjoining columns that have these positions and headings."""
        columns = self.element.find("{*}tableColumns")
        if columns is not None:
            for name in headings.values():
                number = max(int(one.get("id")) for one in columns) + 1
                child(columns, "tableColumn", id=str(number), name=name)
            columns.set("count", str(len(columns)))
        self._grow(max(max(headings) + 1 - self.cells.max_col, 0), 0)

    def take_in_rows(self, last: int) -> None:
        self._grow(0, max(last + 1 - self.cells.max_row, 0))


def sortables(package: Package, sheet: SheetXml, table: Table) -> list[Sortable]:
    """Return the Excel tables and filters that hold some of the table's rows."""
    name = str(table.sheet)
    found = [Sortable(one, []) for one in package.tables(name)]
    found += [
        Sortable(one, package.filter_names(name)) for one in sheet.root.iterfind("{*}autoFilter")
    ]
    left, right = table.columns[0].position + 1, table.columns[-1].position + 1
    return [
        one
        for one in found
        if one.element.get("ref") and one.cells.min_col <= right and one.cells.max_col >= left
        if one.cells.min_row <= table.header + 2 and one.cells.max_row > table.header
    ]
