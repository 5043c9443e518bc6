"""Spell a command so that it can be pasted into the user's shell."""

import re
import shlex
import sys
from collections.abc import Iterable


def _on_windows(word: str) -> str:
    """cmd.exe knows only double quotes, and PowerShell takes those too."""
    if re.fullmatch(r"[\w./\\:+=-]+", word) and not re.match(r"-[^-\d].*[.:]", word):
        return word
    # Backslashes are special only before a quote, where they must be doubled.
    return '"' + re.sub(r'(\\*)("|$)', r"\1\1\2\2", word) + '"'


def join(words: Iterable[str]) -> str:
    return " ".join(map(_on_windows if sys.platform == "win32" else shlex.quote, words))
