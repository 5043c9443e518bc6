"""A result in all its forms: tidy data, tables to read, and figures."""

import io
import json
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from corrcomb.output import latex
from corrcomb.output.table import Table
from corrcomb.progress import track
from corrcomb.spf.demo import labelled

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SYNTHETIC = "SYNTHETIC DEMO DATA"

Drawing = Callable[[], "Figure"]


def _finite(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def to_json(value: Any) -> str:
    """Strict JSON at full precision: a missing number is null."""
    return json.dumps(_finite(value), indent=2, ensure_ascii=False, allow_nan=False) + "\n"


@dataclass(frozen=True)
class Exhibit:
    name: str
    """The stem of its files."""
    frame: pd.DataFrame
    tables: list[Table]
    figures: Mapping[str, Drawing] = field(default_factory=dict)
    document: Any = None
    """Its JSON, if that is more than the frame's rows."""
    caveats: list[str] = field(default_factory=list)
    """Lines under its tables that readers of the bare data should see as well."""
    synthetic: bool = False

    def as_synthetic(self) -> "Exhibit":
        return replace(
            self,
            frame=labelled(self.frame),
            tables=[replace(table, title=f"{SYNTHETIC}. {table.title}") for table in self.tables],
            synthetic=True,
        )

    def csv(self) -> str:
        return self.frame.to_csv(index=False, lineterminator="\n")

    def json(self) -> str:
        return to_json(self.frame.to_dict("records") if self.document is None else self.document)

    def latex(self) -> str:
        return "\n".join(map(latex.render, self.tables))

    def xlsx(self) -> bytes:
        from openpyxl import Workbook
        from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
        from openpyxl.styles import Font
        from openpyxl.utils import get_column_letter

        book, buffer = Workbook(), io.BytesIO()
        sheet = book.worksheets[0]
        sheet.title, sheet.freeze_panes = "synthetic" if self.synthetic else "results", "A2"
        for j, name in enumerate(self.frame.columns, 1):
            sheet.column_dimensions[get_column_letter(j)].width = max(len(name) + 3, 16)
            for i, value in enumerate([name, *self.frame[name].tolist()], 1):
                if isinstance(value, str):  # as text, even if it starts with "="
                    sheet.cell(i, j, ILLEGAL_CHARACTERS_RE.sub("?", value)).data_type = "s"
                else:
                    sheet.cell(i, j, _finite(value))
            sheet.cell(1, j).font = Font(bold=True)
        notes = book.create_sheet("notes")
        lines = dict.fromkeys(line for table in self.tables for line in (table.title, *table.notes))
        for i, line in enumerate(lines, 1):
            notes.cell(i, 1, ILLEGAL_CHARACTERS_RE.sub("?", line)).data_type = "s"
        book.save(buffer)
        return buffer.getvalue()

    def files(self, *, xlsx: bool = False, plot: bool = False) -> dict[str, bytes]:
        files = {f"{self.name}.csv": self.csv().encode(), f"{self.name}.tex": self.latex().encode()}
        if xlsx:
            files[f"{self.name}.xlsx"] = self.xlsx()
        if plot:
            from corrcomb.output.figures.style import save

            for name, drawing in track(self.figures.items(), "Drawing"):
                files |= save(name, drawing, SYNTHETIC if self.synthetic else "")
        return files
