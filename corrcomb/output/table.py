"""A table as a reader sees it, before it is set for the terminal, LaTeX or HTML."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

from corrcomb.errors import as_text

BLANK = "–"


@dataclass(frozen=True)
class Cell:
    text: str
    bold: bool = False
    mark: str = ""
    """Stars or a dagger, set after the text without moving its digits."""


@dataclass
class Pane:
    """Rows that belong together, under an optional title."""

    title: str
    rows: list[list[Cell]]


def pane(rows: Iterable[Sequence[object]], title: str = "") -> Pane:
    return Pane(
        title, [[c if isinstance(c, Cell) else Cell(as_text(c)) for c in row] for row in rows]
    )


@dataclass
class DisplayTable:
    title: str
    header: list[str]
    panes: list[Pane]
    notes: list[str] = field(default_factory=list)
    number: int | None = None
    """Its number in the paper."""
    groups: list[str] = field(default_factory=list)
    """A heading over each column; neighbours with the same one share it."""
    labels: int = 1
    """Leading columns of text. They are set flush left, and repeated if the table is split."""
    plain_only: int = 0
    """Trailing columns that repeat what bold shows, for where there may be no bold."""
    wraps: bool = False
    """Whether a terminal wraps its labels. If not, it cuts long ones and splits the columns."""

    @property
    def rows(self) -> list[list[Cell]]:
        return [row for part in self.panes for row in part.rows]

    def spans(self, columns: Sequence[int]) -> list[tuple[str, list[int]]]:
        """Group neighbouring columns by their shared heading. A table without groups has none."""
        runs: list[tuple[str, list[int]]] = []
        for j in columns if self.groups else ():
            if not runs or runs[-1][0] != self.groups[j]:
                runs.append((self.groups[j], []))
            runs[-1][1].append(j)
        return runs

    def blocks(self, widths: Sequence[float], room: float) -> list[list[int]]:
        """Split the columns into as few even blocks as fit the room, each with the labels."""
        lead = list(range(self.labels))
        rest = list(range(self.labels, len(widths)))
        for count in range(1, len(rest) + 1):
            size = math.ceil(len(rest) / count)
            blocks = [lead + rest[k : k + size] for k in range(0, len(rest), size)]
            if size == 1 or all(sum(widths[j] for j in block) <= room for block in blocks):
                return blocks
        return [lead]


def fixed(value: float | None, decimals: int) -> str:
    if value is None or math.isnan(value):
        return BLANK
    if abs(value) >= 1e9:
        return f"{value:.3e}"
    return f"{round(value, decimals) + 0.0:.{decimals}f}"


def decimals_for(values: Iterable[float], digits: int = 4) -> int:
    """Return the number of decimals that shows `digits` digits of the median value."""
    sizes = sorted(abs(value) for value in values if math.isfinite(value) and value)
    return max(digits - 1 - math.floor(math.log10(sizes[len(sizes) // 2])), 0) if sizes else 0


def scaled(values: Iterable[float], digits: int = 4) -> Callable[[float], str]:
    """Return a function that formats all these values alike, whatever their unit is."""
    decimals = decimals_for(values, digits)
    if decimals > 8:
        return lambda value: BLANK if math.isnan(value) else f"{value:.{digits - 1}e}"
    return lambda value: fixed(value, decimals)


def series_name(variable: object, growth: bool) -> str:
    return f"{variable} growth" if growth else str(variable)


def p_value(p: float) -> str:
    return "<0.001" if p < 0.001 else fixed(p, 3)


def stars_note(test: str = "robust") -> str:
    name = "Diebold and Mariano's test" if test == "dm" else "a robust test"
    return f"*, **, ***: {name} of equal accuracy has p below 0.10, 0.05, 0.01."


def stars(p: float) -> str:
    return "*" * sum(p < level for level in (0.10, 0.05, 0.01))
