"""What corrcomb raises and warns, and the wording that its messages share."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from difflib import get_close_matches
from numbers import Integral

OUT_OF_MEMORY = "Memory ran out. Use fewer horizons or series at a time (--where)."


class CorrcombError(Exception):
    """A failure whose message names the cause and the remedy."""


class InputError(CorrcombError, ValueError):
    """A file, option or config that cannot be used as it is."""


@dataclass(frozen=True)
class Offer:
    """One way to read a table: the keywords that ask for it, and what they mean."""

    keywords: Mapping[str, object]
    meaning: str
    yields: str = ""
    """What it reads, such as "4 series, 5 horizons, 609 forecasts", once it has been tried."""
    file: str | None = None
    """The one file to read as the data, if the keywords give the other file another role."""


class AmbiguityError(InputError):
    """A table that cannot be read until the user says how. The `ideas` have not been tried."""

    def __init__(self, cause: str, ideas: Sequence[Offer] = ()) -> None:
        super().__init__(cause)
        self.ideas = ideas


class ChoiceError(InputError):
    """A table that can be read in several ways. Each of the `offers` was read successfully."""

    def __init__(self, cause: str, offers: Sequence[Offer], layout: str = "") -> None:
        super().__init__(cause, offers, layout)
        self.cause = cause
        self.offers = offers
        self.layout = layout
        """The first offer's layout as YAML, which `inspect --save` writes as a draft."""

    def __str__(self) -> str:
        lines = [f"{self.cause} Add the keywords that fit:"]
        for offer in self.offers:
            keywords = ", ".join(f"{name}={value!r}" for name, value in offer.keywords.items())
            if offer.file:
                keywords = f"{offer.file!r} as the data, with {keywords}"
            lines.append(f"    {keywords}  # {offer.meaning}")
            if offer.yields:
                lines.append(f"        # It reads {offer.yields}.")
        return "\n".join(lines)


@dataclass(frozen=True)
class Described:
    """A column of the user's table, as a draft of its layout shows it."""

    label: str
    values: str
    role: str
    """The keyword that names this column. It is empty if the column has no role."""


class DraftError(InputError):
    """A table for which no reading makes sense, with a guess at its columns to edit."""

    ADVICE = "Those roles are a guess. Correct them, and add --where if only some rows count."

    def __init__(
        self, cause: str, columns: Sequence[Described], keywords: Mapping[str, object], layout: str
    ) -> None:
        super().__init__(cause, columns, keywords, layout)
        self.cause = cause
        self.columns = columns
        self.keywords = keywords
        self.layout = layout

    def column_lines(self) -> list[str]:
        width = min(max(len(one.label) for one in self.columns), 24)
        return [
            f"{k:>3}  {one.label[:width]:<{width}}  {one.role or '-':<11}  {one.values}"[:79]
            for k, one in enumerate(self.columns, 1)
        ]

    def __str__(self) -> str:
        keywords = ", ".join(f"{name}={value!r}" for name, value in self.keywords.items())
        return "\n".join([self.cause, *self.column_lines(), f"Edit and add: {keywords}"])


class DataUnavailableError(CorrcombError):
    """Data that are neither on disk nor to be downloaded."""


class CorrcombWarning(UserWarning):
    """Something that shaped the result, such as imputed forecasts or skipped periods."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """Return a sentence that offers the nearest choice, or lists the choices if none is near."""
    by_case = {choice.casefold(): choice for choice in choices}
    near = get_close_matches(word.casefold(), by_case, n=1)
    if near:
        return f"Did you mean {by_case[near[0]]}?"
    return f"Choose from {listing(by_case.values(), 30)}."


def as_text(item: object) -> str:
    """Return an item as text. A date that pandas holds as midnight is written without the time."""
    text = str(item)
    return text.removesuffix(" 00:00:00") if isinstance(item, datetime) else text


def listing(items: Iterable[object], most: int = 4) -> str:
    """List the first few items with commas between them, and say how many more there are."""
    texts = [as_text(item) for item in items]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def check_whole(name: str, value: object, low: int, high: int) -> None:
    if not (isinstance(value, Integral) and low <= int(value) <= high):
        raise InputError(f"{name} must be a whole number from {low} to {high:,}, not {value!r}.")


def check_choice(name: str, value: object, choices: Sequence[str]) -> None:
    if not (isinstance(value, str) and value in choices):
        raise InputError(f"Unknown {name} {value!r}. {suggest(str(value), choices)}")


def check_keywords(given: Iterable[str], known: Collection[str]) -> None:
    """Raise a TypeError for a misspelled keyword, as any function would."""
    unknown = [name for name in given if name not in known]
    if unknown:
        slips = {"method": "Did you mean methods?", "methods": "Did you mean method?"}
        hint = slips.get(unknown[0]) or suggest(unknown[0], known)
        raise TypeError(f"Unknown option {unknown[0]!r}. {hint}")
