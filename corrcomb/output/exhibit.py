"""A result in all its forms: tidy data, tables to read, and figures."""

import csv
import io
import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from corrcomb import __version__
from corrcomb.output import latex
from corrcomb.output.moved_cells import PRECISION
from corrcomb.output.table import DisplayTable
from corrcomb.progress import track
from corrcomb.replication.spf.demo import labelled

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure
    from rich.text import Text

SYNTHETIC = "SYNTHETIC DEMO DATA"

Drawing = Callable[[], "Figure"]


def _finite(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def to_json(value: Any) -> str:
    """Write strict JSON at full precision. A missing number becomes null."""
    return json.dumps(_finite(value), indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def _columns(data: "pd.DataFrame | list[dict[str, Any]]") -> dict[str, list[Any]]:
    """Return each column as plain Python values, with None where a value is missing."""
    if isinstance(data, list):
        cells = {name: [row[name] for row in data] for name in data[0]}
        return {name: [None if v != v else v for v in values] for name, values in cells.items()}
    return {
        str(name): (own.astype(str) if own.dtype.kind in "mM" else own)
        .astype(object)
        .where(own.notna(), None)
        .tolist()
        for name, own in data.items()
    }


@dataclass(frozen=True)
class Exhibit:
    name: str
    """The stem of its files."""
    data: "pd.DataFrame | list[dict[str, Any]]"
    """Its tidy table. A quick command gives plain rows, so that pandas need not be imported."""
    tables: list[DisplayTable]
    """Its tables as the terminal shows them."""
    figures: Mapping[str, Drawing] = field(default_factory=dict)
    document: Any = None
    """What `--format json` prints, if that is more than `data`: an object, or a frame of rows."""
    caveats: list[str] = field(default_factory=list)
    """Lines under its tables that readers of the bare data should see as well."""
    formal: list[DisplayTable] | None = None
    """Its tables for LaTeX and HTML, if they are worded otherwise."""
    command: str = ""
    settings: Sequence[str] = ()
    """Sentences on the settings that shaped it and that the command does not show."""
    synthetic: bool = False
    screen: Callable[[int], "Text"] | None = None
    """Gives the text that a terminal of some width shows before the tables."""
    answer: Callable[[], Sequence[Sequence[object]]] = list
    """Gives the rows of the sheet on which its workbook opens, if it has one."""
    in_workbook: "pd.DataFrame | None" = None
    """The rows for its workbook, if those are not all of `data`."""
    sheets: Callable[[], Mapping[str, "pd.DataFrame"]] = dict
    """Gives further sheets for its workbook."""
    tag: str = ""
    """The part of its figures' names that shows the settings."""
    config: Mapping[str, Any] | None = None
    """The config that shaped it, for its run record."""
    precision: float = PRECISION
    """The share by which its numbers may differ between processors."""
    caption: str | None = None
    """The user's own caption for its LaTeX table, as plain text."""
    tabular: bool = False
    """Whether its LaTeX is the bare `tabular` environment, with no float, caption or notes."""

    @cached_property
    def frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self.data)

    @property
    def documents(self) -> list[DisplayTable]:
        return self.tables if self.formal is None else self.formal

    @property
    def provenance(self) -> list[str]:
        return [f"Made with corrcomb {__version__} by: {self.command}", *self.settings]

    def named(self, stem: str) -> "Exhibit":
        """Return a copy whose files, with its figures, start with the user's own stem."""
        figures = {}
        kind = self.name.partition("-")[0]
        for name, drawing in self.figures.items():
            ending = name.replace(self.tag, "", 1).removeprefix(kind).strip("-")
            figures[f"{stem}-{ending}" if ending else stem] = drawing
        return replace(self, name=stem, figures=figures)

    def as_synthetic(self) -> "Exhibit":
        import pandas as pd

        def marked(tables: list[DisplayTable]) -> list[DisplayTable]:
            return [replace(table, title=f"{SYNTHETIC}. {table.title}") for table in tables]

        document = self.document
        if isinstance(document, pd.DataFrame):
            document = document.assign(data="synthetic")
        elif document:
            document = document | {"data": "synthetic"}
        return replace(
            self,
            data=labelled(self.frame),
            tables=marked(self.tables),
            formal=marked(self.documents),
            document=document,
            in_workbook=None if self.in_workbook is None else labelled(self.in_workbook),
            synthetic=True,
        )

    @cached_property
    def csv(self) -> str:
        text = io.StringIO()
        columns = _columns(self.data)
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows(zip(*columns.values(), strict=True))
        return text.getvalue()

    @cached_property
    def json(self) -> str:
        import pandas as pd

        found = self.frame if self.document is None else self.document
        return to_json(found.to_dict("records") if isinstance(found, pd.DataFrame) else found)

    @cached_property
    def latex(self) -> str:
        if not self.documents:
            body = ""
        elif self.tabular:
            body = latex.bare(self.documents, SYNTHETIC if self.synthetic else "")
        else:
            caption = self.caption
            if caption is not None and self.synthetic:
                caption = f"{SYNTHETIC}. {caption}"
            body = latex.floating(self.documents, self.name, caption)
        return latex.comment(self.provenance) + body

    def xlsx(self) -> bytes:
        from corrcomb.output.workbook import workbook

        lines = [line for table in self.documents for line in (table.title, *table.notes)]
        frame = self.frame if self.in_workbook is None else self.in_workbook
        notes = lines + self.provenance
        return workbook(frame, notes, self.sheets(), self.answer(), synthetic=self.synthetic)

    def files(self, *, xlsx: bool = False, plot: bool = False) -> dict[str, bytes]:
        files = {f"{self.name}.csv": self.csv.encode(), f"{self.name}.tex": self.latex.encode()}
        if xlsx:
            files[f"{self.name}.xlsx"] = self.xlsx()
        if plot:
            from corrcomb.output.figures.style import save

            for name, drawing in track(self.figures.items(), "Drawing"):
                files |= save(name, drawing, SYNTHETIC if self.synthetic else "")
        return files
