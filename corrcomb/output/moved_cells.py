"""The cells in which a table that was just computed differs from the saved one."""

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

Rows = Sequence[Sequence[str]]
"""The header, then the cells as text."""

PRECISION = 1e-6
"""The share by which a number may differ between processors, through their linear algebra."""
_ROUNDING = 1e-12  # of a column's largest number, below which a difference is arithmetic noise
_DISPLAYED_DECIMALS = 7
_KEYS = (
    *("exhibit", "cell", "variable", "scale", "series", "survey", "origin", "horizon", "signal"),
    *("rho1", "rho2", "rho1_before", "rho2_before", "rho1_after", "rho2_after", "window", "rule"),
    *("period", "month", "target", "forecaster", "method", "chosen_on", "term"),
)
"""The columns that name a row in corrcomb's tables."""
ABSENT = "(none)"
WHOLE_ROW = "(all)"
EVERY_ROW = "(all)"


@dataclass(frozen=True)
class Move:
    """A cell whose saved text differs from the text that was just computed."""

    row: str
    column: str
    saved: str
    computed: str


def rows_of(content: bytes) -> Rows:
    text = content.decode("utf-8-sig", errors="replace")
    try:
        return [row for row in csv.reader(io.StringIO(text, newline="")) if row] or [[]]
    except csv.Error:
        return [[]]


def as_number(text: str) -> float | None:
    """Read a number with a decimal point or a decimal comma. Return None for other text."""
    try:
        return float(text.replace(",", ".").replace("−", "-"))
    except ValueError:
        return None


def _by_key(rows: Rows, keys: Sequence[str]) -> dict[str, dict[str, str]]:
    """Name each row by its keys, or by its number if it has none. Repeated names are counted."""
    named = {}
    seen = Counter[str]()
    for line, cells in enumerate(rows[1:], 1):
        row = dict(zip(rows[0], cells, strict=False))
        name = " ".join(filter(None, (row.get(key) for key in keys))) or f"row {line}"
        seen[name] += 1
        named[name if seen[name] == 1 else f"{name} ({seen[name]})"] = row
    return named


def _keys(saved: Rows, computed: Rows) -> list[str]:
    shared = [name for name in computed[0] if name in saved[0]]
    in_grid = "best" in shared  # only there is the factor a name, and not a result
    return [name for name in shared if name in _KEYS or (name == "gamma" and in_grid)]


def _is_as_displayed(saved: str, computed: float) -> bool:
    """Return True if a spreadsheet could have rounded the computed number to the saved text.

    It saves what a cell displays: about nine decimals, or a form such as 1.23E-05.
    """
    shown = re.fullmatch(r"-?\d[.,]?(\d*)(E[-+]\d+)?", saved)
    if not shown or not (shown[2] or len(shown[1]) >= _DISPLAYED_DECIMALS):
        return False
    decimals = len(shown[1])
    rounded = f"{computed:.{max(decimals, 2)}e}" if shown[2] else f"{computed:.{decimals}f}"
    return float(rounded) == as_number(saved)


def _same(saved: str, computed: str, precision: float, noise: float) -> bool:
    old = as_number(saved)
    new = as_number(computed)
    if old is None or new is None or (saved.isdigit() and computed.isdigit()):
        return saved == computed
    return math.isclose(old, new, rel_tol=precision, abs_tol=noise) or _is_as_displayed(saved, new)


def moved_cells(
    saved: Rows, computed: Rows, precision: float = PRECISION, *, keyed: bool = True
) -> Iterator[Move]:
    """Yield the cells that differ. Rows are matched by keys, so a new row shifts no other."""
    for name in dict.fromkeys([*saved[0], *computed[0]]):
        if name not in computed[0]:
            yield Move(EVERY_ROW, name, "a column", ABSENT)
        elif name not in saved[0]:
            yield Move(EVERY_ROW, name, ABSENT, "a column")
    keys = _keys(saved, computed) if keyed else []
    old = _by_key(saved, keys)
    new = _by_key(computed, keys)
    noise = {}
    for column in (name for name in computed[0] if name in saved[0]):
        numbers = (as_number(row.get(column, "")) for row in new.values())
        sizes = [abs(value) for value in numbers if value is not None and math.isfinite(value)]
        noise[column] = _ROUNDING * max(sizes, default=0)
    for name, row in new.items():
        if name not in old:
            yield Move(name, WHOLE_ROW, ABSENT, "a row")
            continue
        for column, least in noise.items():
            before = old[name].get(column, "")
            now = row.get(column, "")
            if before != now and not _same(before, now, precision, least):
                yield Move(name, column, before, now)
    yield from (Move(name, WHOLE_ROW, "a row", ABSENT) for name in old if name not in new)
