"""A result as a spreadsheet: the raw data, its notes, and the same data for people to read."""

import io
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cache
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter

from corrcomb.errors import InputError
from corrcomb.output.table import decimals_for
from corrcomb.progress import track
from corrcomb.readers.values.dates import any_span, is_fiscal
from corrcomb.readers.values.numbers import is_number

MOST_ROWS = 1_000_000

_HEADINGS = {
    "n": "Forecasts scored",
    "msfe": "Mean squared error",
    "rmsfe": "Root mean squared error",
    "relative_msfe": "Mean squared error, relative",
    "relative_rmsfe": "Root mean squared error, relative",
    "matched_relative_msfe": "Relative, on the same periods",
    "relative_wis": "Loss against the median's",
    "relative_mae": "Absolute error against the mean's",
    "relative_rmse": "Error against the mean's",
    "mae": "Mean absolute error",
    "dm_p": "p, classic Diebold-Mariano",
    "robust_p": "p of equal accuracy",
    "cw_p": "p of a useless correction",
    "mcs_p": "p of being among the best",
    "gamma": "Correction factor",
    "wape": "Absolute error, share of outcomes",
    "bias": "Bias, share of outcomes",
    "relative_sse": "Summed squared error, relative",
    "mae_vs_naive": "Absolute error, relative to naive",
    "at_stake": "Error at stake",
    "too_high": "Forecasts too high",
    "std_error": "Standard error",
    "se": "Standard error",
    "es": "Exponential smoothing",
    "bj": "Box-Jenkins",
}
_PREFIXES = {
    "lo_": "Lower bound, {}%",
    "hi_": "Upper bound, {}%",
    "coverage_": "Inside the {}% interval",
    "interval_score_": "Score of the {}% interval",
    "narrow_coverage_": "Inside it, narrowest third at {}%",
    "wide_coverage_": "Inside it, widest third at {}%",
}


@dataclass(frozen=True)
class _Dated:
    moment: date
    form: str


def _dated(label: object) -> object:
    """Turn a period into a real date that displays as its label. Numbers and fiscal labels stay."""
    span = None if is_number(label) or is_fiscal([label]) else any_span(label)
    if span is None:
        return label
    if span.time:
        return _Dated(
            datetime.combine(span.first, time()) + timedelta(seconds=span.time), "yyyy-mm-dd hh:mm"
        )
    forms = {"quarter": f'yyyy"Q{(span.first.month + 2) // 3}"', "month": "yyyy-mm"}
    return _Dated(span.first, forms.get(span.unit, "yyyy-mm-dd"))


def _heading(name: str) -> str:
    for prefix, pattern in _PREFIXES.items():
        if name.startswith(prefix):
            return pattern.format(name.removeprefix(prefix))
    return _HEADINGS.get(name, name.replace("_", " ").capitalize())


def _number_format(name: str, values: "pd.Series[Any]") -> str:
    if "coverage_" in name or name in ("wape", "bias", "too_high"):
        return "0.0%"
    if name.endswith("_p") or "relative" in name or name in ("gamma", "mae_vs_naive"):
        return "0.000"
    if values.dtype.kind != "f":
        return "#,##0" if name == "n" else "General"
    decimals = decimals_for(values)
    return "0.000E+00" if decimals > 8 else f"#,##0.{'0' * decimals}".rstrip(".")


def _cell(sheet: Any, value: Any, form: str = "General") -> Any:
    if isinstance(value, _Dated):
        form = value.form
        value = value.moment
    if isinstance(value, str):  # as text, even if it starts with "="
        cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("?", value))
        cell.data_type = "s"
        return cell
    if isinstance(value, float) and not math.isfinite(value):
        return None
    cell = WriteOnlyCell(sheet, value)
    cell.number_format = form
    return cell


def _fill(sheet: Any, frame: pd.DataFrame, headings: Sequence[str], forms: Sequence[str]) -> None:
    sheet.freeze_panes = "A2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(frame.shape[1])}{len(frame) + 1}"
    for j, name in enumerate(frame.columns, 1):
        texts = [len(value) for value in frame[name].head(500) if isinstance(value, str)]
        width = max(16, *texts, *map(len, headings[j - 1].split()))
        sheet.column_dimensions[get_column_letter(j)].width = min(width, 50) + 2
    header = [_cell(sheet, heading) for heading in headings]
    for cell in header:
        cell.font = Font(bold=True)
        cell.alignment = Alignment(wrap_text=True, vertical="top")
    sheet.append(header)
    for row in track(frame.to_numpy(dtype=object).tolist(), "Writing the spreadsheet"):
        sheet.append([_cell(sheet, value, form) for value, form in zip(row, forms, strict=True)])


def _fill_for_reading(sheet: Any, frame: pd.DataFrame) -> None:
    names = list(frame.columns)
    leading = [name for name in ("series", "origin", "horizon") if {name, "method"} <= {*names}]
    shown = [n for n in dict.fromkeys(leading + names) if frame[n].replace("", None).notna().any()]
    forms = [_number_format(name, frame[name]) for name in shown]
    dates = {
        name: frame[name].map(cache(_dated))
        for name in ("period", "origin")
        if name in shown and "method" in names
    }
    _fill(sheet, frame[shown].assign(**dates), list(map(_heading, shown)), forms)


def _fill_answer(sheet: Any, rows: Sequence[Sequence[object]]) -> None:
    """Fill the opening sheet. Its first row is the headline, and numbers show as percentages."""
    for letter in "ABCD":
        sheet.column_dimensions[letter].width = 28
    for k, row in enumerate(rows):
        cells = [_cell(sheet, value, "0.0%") for value in row]
        is_header = len(row) > 1 and all(isinstance(value, str) for value in row)
        for j, cell in enumerate(cells if is_header or k == 0 else ()):
            cell.font = Font(bold=True, size=11 if is_header else 14)
            cell.alignment = Alignment(horizontal="right" if j else "left")
        sheet.append(cells)


def workbook(
    frame: pd.DataFrame,
    notes: Sequence[str],
    more: Mapping[str, pd.DataFrame],
    answer: Sequence[Sequence[object]],
    *,
    synthetic: bool,
) -> bytes:
    """Return a workbook of the raw frame, its notes, sheets to read, and any answer."""
    most = max(map(len, [frame, *more.values()]))
    if most > MOST_ROWS:
        raise InputError(
            f"{most:,} rows are more than a spreadsheet holds. Leave out --xlsx; the CSV has "
            "them all."
        )
    book = Workbook(write_only=True)
    names = list(frame.columns)
    raw = book.create_sheet("synthetic" if synthetic else "results")
    _fill(raw, frame, names, ["General"] * len(names))
    about = book.create_sheet("notes")
    for line in dict.fromkeys(notes):
        about.append([_cell(about, line)])
    for title, table in {"to read": frame, **more}.items():
        _fill_for_reading(book.create_sheet(title), table)
    if answer:
        _fill_answer(book.create_sheet("answer"), answer)
    # Programs read the first sheet, so the raw one stays there.
    book.active = book.sheetnames.index("answer" if answer else "to read")
    for sheet in book.worksheets:
        sheet.sheet_view.tabSelected = sheet is book.active
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()
