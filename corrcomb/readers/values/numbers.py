"""Cells to numbers, however they are spelled."""

import decimal
import re
from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any

import numpy as np

from corrcomb.choices import Decimal
from corrcomb.errors import AmbiguityError, InputError, Offer
from corrcomb.estimators.arrays import Floats
from corrcomb.readers.values.text import text_of

SPREADSHEET_ERRORS = frozenset(
    {"#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!", "#calc!", "#spill!", "#error!"}
)
MISSING = SPREADSHEET_ERRORS | frozenset(
    {"", "na", "n/a", "n.a.", "n.a", "#n/a", "#n/a n/a", "#na", "<na>", "nan", "nat", "null"}
    | {
        "n/e",
        "none",
        "nil",
        "missing",
        "\\n",
        "#nv",
        "-",
        "--",
        "–",
        "—",
        ".",
        "..",
        "...",
        "…",
        "?",
    }
)
LARGEST = 1e60  # fourth powers must still fit a float

_PLAIN = re.compile(r"-?\d+(\.\d+)?")
_WORDY = re.compile(r"[A-DF-Za-df-z_:]")
_DECORATION = re.compile(r"^'|^[$€£¥] ?|(?<=^[-+(])[$€£¥]| ?[$€£¥%](?=\)?$)")
_SPACING = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
_PATTERNS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other}]\d{{2,3}})*[{other}]\d{{3}})(?:[{mark}]\d*)?"
        rf"|[{mark}]\d+)(?:[eE][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}


def is_missing(cell: object) -> bool:
    return text_of(cell).casefold() in MISSING


def _bare(cell: object) -> str:
    """Strip a cell's currency, percent sign and spacing, and give it a plain leading minus."""
    if isinstance(cell, str) and _PLAIN.fullmatch(cell):
        return cell
    text = _DECORATION.sub("", text_of(cell).replace("−", "-").replace("–", "-"))
    text = _SPACING.sub("", text)
    if text.startswith("(") and text.endswith(")"):
        return "-" + text[1:-1]
    return "-" + text[:-1] if text.endswith("-") else text


def _is_real(cell: object) -> bool:
    return type(cell) is float or (
        isinstance(cell, Real | decimal.Decimal) and not isinstance(cell, bool)
    )


def is_number(cell: object) -> bool:
    if not isinstance(cell, str) and _is_real(cell):
        return cell == cell
    if _WORDY.search(str(cell)):
        return False
    bare = _bare(cell)
    return any(pattern.fullmatch(bare) for pattern in _PATTERNS.values())


def _looks_like_thousands(texts: Sequence[str], plain: Sequence[Floats], mark_fits: bool) -> bool:
    """Whether 1.124 stands among whole numbers such as 900. If the mark is the one that the
    separator leads one to expect, the marked numbers must also be far smaller than those."""
    whole = [abs(float(text)) for text in texts if re.fullmatch(r"-?\d{3}", text)]
    for values in plain:
        whole += values[(values >= 100) & (values % 1 == 0)][:1].tolist()
    if not (whole and mark_fits):
        return bool(whole)
    marked = [re.split("[.,]", text)[0].lstrip("+-") for text in texts if re.search("[.,]", text)]
    return max(map(len, marked)) == 1


def _decimal_mark(
    texts: dict[str, str],
    plain: Sequence[Floats],
    delimiter: str | None,
    where: Callable[[str], str],
) -> Decimal | None:
    """Find the decimal mark that the whole table uses. `texts` maps each cell to its bare form."""
    readings: dict[tuple[bool, ...], str] = {}
    for cell, bare in texts.items():
        if "." in bare or "," in bare:
            fits = tuple(bool(pattern.fullmatch(bare)) for pattern in _PATTERNS.values())
            readings.setdefault(fits, cell)
    point, comma = readings.get((True, False)), readings.get((False, True))
    if point and comma:
        raise InputError(
            f"{where(comma)}: {comma!r} has a decimal comma, but {point!r} ({where(point)}) has a "
            "decimal point. Use one of them throughout."
        )
    either = readings.get((True, True))
    if point or comma or not either:
        return "," if comma else "." if point else None
    # Every mark is followed by three digits.
    usual: Decimal = "," if delimiter == ";" else "."
    if usual in either and not _looks_like_thousands([*texts.values()], plain, delimiter == ","):
        return usual
    decimal, other = (".", ",") if "." in either else (",", ".")
    raise AmbiguityError(
        f"{where(either)}: the mark in {either!r} could be a decimal mark or could separate "
        "thousands.",
        [
            Offer({"decimal": other}, "it separates thousands"),
            Offer({"decimal": decimal}, "it is a decimal mark"),
        ],
    )


def _refuse_mixed_percent(
    spelled: dict[str, list[tuple[int, int]]], plain: list[Floats], place: Callable[[int, int], str]
) -> None:
    """Refuse a column that mixes 5% with 0.05, which may mean the same or a hundredth of it."""
    signed = {
        at[1]: at for cell in spelled if "%" in cell and is_number(cell) for at in spelled[cell]
    }
    if signed:
        unsigned = {
            j for cell in spelled if "%" not in cell and is_number(cell) for _, j in spelled[cell]
        }
        for j, at in signed.items():
            if j in unsigned or np.isfinite(plain[j]).any():
                raise InputError(
                    f"{place(*at)}: this has a percent sign, but other numbers in its column have "
                    "none, so their scale is ambiguous. Write the whole column one way."
                )


def read_numbers(
    columns: Sequence[Any],
    place: Callable[[int, int], str],
    delimiter: str | None = None,
    decimal: Decimal | None = None,
) -> tuple[list[Floats], Decimal | None]:
    """Return columns of cells as numbers, with NaN for missing, and any decimal mark found.

    `place(row, column)` locates a cell.
    """
    values: list[Floats] = []
    spelled: dict[str, list[tuple[int, int]]] = {}
    for j, column in enumerate(columns):
        if isinstance(column, np.ndarray) and column.dtype.kind in "fiu":
            values.append(column.astype(float, copy=False))
            continue
        values.append(np.full(len(column), np.nan))
        for i, cell in enumerate(column):
            if _is_real(cell):
                values[j][i] = cell
            else:
                spelled.setdefault(str(cell), []).append((i, j))

    _refuse_mixed_percent(spelled, values, place)
    texts = {cell: _bare(cell) for cell in spelled if not is_missing(cell)}
    decimal = decimal or _decimal_mark(
        texts, values, delimiter, lambda cell: place(*spelled[cell][0])
    )
    mark = decimal or "."
    for cell, bare in texts.items():
        if not _PATTERNS[mark].fullmatch(bare):
            raise InputError(
                f"{place(*spelled[cell][0])}: expected a number but found the text "
                f"{text_of(cell)[:40]!r}. Correct it, or leave the cell empty if it is missing."
            )
        number = float(bare.replace("," if mark == "." else ".", "").replace(",", "."))
        for i, j in spelled[cell]:
            values[j][i] = number
    for j, numbers in enumerate(values):
        if (huge := np.abs(numbers) > LARGEST).any():
            i = int(huge.argmax())
            raise InputError(f"{place(i, j)}: {numbers[i]:g} is beyond the limit of {LARGEST:g}.")
    return values, decimal
