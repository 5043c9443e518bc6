"""Text for pdflatex: how it is escaped, and how wide it prints."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

_SPECIAL = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    "–": "--",
    "†": r"$\dagger$",
}
_PRINTABLE = "ßæÆøØœŒłŁıçÇşŞ£€¥°§±×µ—‘’“”…"
_ACCENTS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c"
_GREEK = "αβγδεζηθικλμνξπρστυφχψω"

_CHARACTERS_BY_WIDTH = {
    0.278: "il.,:;!'[]|‘’ı",
    0.334: " fj-",
    0.395: "Irst()",
    0.445: "cez_",
    0.5: "0123456789ago/*$–†?{}\\~^`“”",
    0.556: 'bdhknpquvxyJS"',
    0.681: "EFLPZ" + _GREEK,
    0.75: "wABCHNRTUVXY",
    0.785: "DGKOQ+=<>&@",
    0.834: "m%#",
}
_WIDTHS = {one: width for width, group in _CHARACTERS_BY_WIDTH.items() for one in group}
"""In ems of Computer Modern Roman, rounded up. Times and most other text fonts are narrower."""
_WIDEST = 1.03
_LONG_WORD = re.compile(r"(\S{21,})")


def _character(character: str) -> str:
    if character in _SPECIAL:
        return _SPECIAL[character]
    if character in _GREEK:
        name = unicodedata.name(character).split()[-1].lower().replace("lamda", "lambda")
        return f"$\\{name}$"
    parts = unicodedata.normalize("NFD", character)
    accented = parts[0].isascii() and ord(character) < 0x180 and set(parts[1:]) <= set(_ACCENTS)
    if (accented and character.isprintable()) or character in _PRINTABLE:
        return character
    return f"{{[}}U+{ord(character):04X}{{]}}"  # pdflatex stops at a letter that its fonts lack


@lru_cache(maxsize=4096)
def escape(text: str) -> str:
    """Escape text, so that it prints as it is written."""
    pieces = unicodedata.normalize("NFC", text).split("--")
    return "-{}-".join("".join(map(_character, piece)) for piece in pieces)


def comment(lines: Iterable[str]) -> str:
    return "".join(f"% {' '.join(line.split())}\n" for line in lines)


def breakable(text: str, *, anywhere: bool = False) -> str:
    """Escape text, and let a line end inside a long word, or with `anywhere` inside any word."""
    text = unicodedata.normalize("NFC", text)
    pieces = re.split(r"(\S+)", text) if anywhere else _LONG_WORD.split(text)
    return "".join(
        r"\penalty900\hskip0pt{}".join(map(escape, piece)) if k % 2 else escape(piece)
        for k, piece in enumerate(pieces)
    )


def _character_width(character: str) -> float:
    if "U+" in _character(character):
        return text_width(f"[U+{ord(character):04X}]")
    letter = unicodedata.normalize("NFD", character)[0]
    return _WIDTHS.get(letter, _WIDEST)


@lru_cache(maxsize=4096)
def text_width(text: str) -> float:
    """Return the width of printed text in ems, erring on the wide side."""
    return sum(map(_character_width, unicodedata.normalize("NFC", text)))


def line_count(text: str, room: float) -> int:
    """Count the lines that text fills when it is wrapped at `room` ems."""
    lines = 1
    used = 0.0
    for word in text.split():
        width = text_width(word)
        if used and used + width > room:
            lines += 1
            used = 0.0
        lines += int(width // room)
        used += width % room + text_width(" ")
    return lines
