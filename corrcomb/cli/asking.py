"""On a terminal, a doubt about the file is put as a question."""

import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

from corrcomb.cli.console import note
from corrcomb.cli.status import cleared
from corrcomb.errors import ChoiceError, DraftError, Offer

_ROLES = {
    "actual": "The outcome?",
    "forecasters": "The forecasts?",
    "period": "The period that is forecast?",
    "series": "What names a series?",
}


def can_ask(files: Sequence[Path]) -> bool:
    return sys.stdin.isatty() and sys.stderr.isatty() and Path("-") not in files


def _reply(prompt: str) -> str:
    with cleared():
        print(prompt, end=" ", file=sys.stderr, flush=True)
        return sys.stdin.readline().strip()


def typed(offer: Offer) -> Mapping[str, object]:
    """Return an offer as the values of a command's parameters, among which its files are `file`."""
    if offer.file is None:
        return offer.keywords
    outcomes = Path(str(offer.keywords["outcomes"]))
    return {**offer.keywords, "file": [Path(offer.file)], "outcomes": outcomes}


def _choose(question: str, offers: Sequence[Offer]) -> Mapping[str, object]:
    numbered = {str(number): offer for number, offer in enumerate(offers, 1)}
    lines = [
        f"{number}) {offer.meaning}" + (f" (that reads {offer.yields})" if offer.yields else "")
        for number, offer in numbered.items()
    ]
    note(f"{question} Which is true?", *lines)
    while reply := _reply(f"Type {' or '.join(numbered)}, or nothing to stop:"):
        if reply in numbered:
            return typed(numbered[reply])
    return {}


def _describe(draft: DraftError) -> Mapping[str, object]:
    note(f"{draft.cause} Give the columns by number. Enter keeps a guess, 0 is none, q stops.")
    with cleared():
        print(*draft.column_lines(), sep="\n", file=sys.stderr)
    labels = {str(number): one.label for number, one in enumerate(draft.columns, 1)}
    keywords = dict(draft.keywords)
    for role, question in _ROLES.items():
        guess = " ".join(
            k for k, one in zip(labels, draft.columns, strict=True) if one.role == role
        )
        while True:
            numbers = _reply(f"{question} [{guess or 0}]").replace(",", " ").split()
            if numbers == ["q"]:
                return {}
            if set(numbers) <= {"0", *labels}:
                break
        if numbers:
            names = [labels[number] for number in numbers if number != "0"]
            keywords[role] = (names[0] if names else None) if role == "actual" else names
    return keywords


def settle(error: ChoiceError | DraftError) -> Mapping[str, object]:
    """The keywords of the user's answer. None at all if they would rather not say."""
    if isinstance(error, ChoiceError):
        return _choose(error.cause, error.offers)
    return _describe(error)


def how_far_ahead(period: str) -> dict[str, object]:
    """The keywords that say so. None at all if the user does not know."""
    note(
        f"The file does not say when its forecasts were made. How many {period}s ahead was that, "
        f"counting from the newest outcome then known? 1 means that the {period} before was known."
    )
    while reply := _reply("Type a number, all if they were made at once, or nothing if unsure:"):
        if reply.casefold() == "all":
            return {"blocks": "all"}
        if reply.isdecimal() and int(reply) > 0:
            return {"lag": int(reply)}
    return {}


def layout_path(file: Path) -> Path | None:
    """Where the user agrees to save the layout. No file is replaced."""
    stem, number = file.resolve().stem, 1
    path = Path(f"{stem}.yaml")
    while path.exists():
        path = Path(f"{stem}-{(number := number + 1)}.yaml")
    return (
        path
        if _reply(f"Save this as {path}, for --layout? [y/N]").lower() in ("y", "yes")
        else None
    )
