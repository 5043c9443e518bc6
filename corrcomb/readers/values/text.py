"""A cell as text."""

import unicodedata

_CONTROLS = [code for code in range(32) if not chr(code).isspace()]
_PLAIN: dict[int, int | None] = dict.fromkeys([*_CONTROLS, 0xFEFF, 0x200B, 0x200E, 0x200F])
_PLAIN |= {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}  # full-width ASCII


def text_of(cell: object) -> str:
    """Return a cell as it reads on screen: trimmed, and with 421.0 as 421."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    text = "" if cell is None else str(cell)
    if text.isascii() and text.isalnum():
        return text
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", text.translate(_PLAIN))
    return " ".join(text.split())


def without_midnight(cell: object) -> str:
    """Return a cell's text, in which a date that is held as midnight is just the date."""
    return text_of(cell).removesuffix(" 00:00:00")


def loosely(cell: object) -> str:
    """Return a label in a form that ignores letter case, and in which 01, 1 and 1.0 are alike."""
    text = text_of(cell).casefold()
    return str(int(text.removesuffix(".0"))) if text.removesuffix(".0").isdecimal() else text
