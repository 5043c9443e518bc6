"""Quarters as whole numbers: 2024Q1 is 4 * 2024."""

import re

from corrcomb.errors import InputError


def quarter(text: object) -> int:
    """Read a quarter such as 2020Q1 as its number."""
    match = re.fullmatch(r"(\d{4})[-: ]?[qQ]([1-4])", str(text).strip())
    if not match:
        raise InputError(f"{text!r} is not a quarter. Write one like 2020Q1.")
    return 4 * int(match[1]) + int(match[2]) - 1


def label(ordinal: int) -> str:
    return f"{ordinal // 4}Q{ordinal % 4 + 1}"
