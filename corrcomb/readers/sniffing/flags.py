"""What do the user's flags settle?"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from corrcomb.errors import InputError, suggest
from corrcomb.notes import option
from corrcomb.readers import headings
from corrcomb.readers.layout import ROW_ORDER, Role
from corrcomb.readers.sniffing.draft import Draft
from corrcomb.readers.sources.table import Table
from corrcomb.readers.told import Told
from corrcomb.readers.values.text import text_of

_ROLES: dict[str, Role] = {
    "period": "period",
    "origin": "origin",
    "horizon": "horizon",
    "series": "series",
    "model": "forecaster",
    "value": "forecast",
    "quantile": "quantile",
    "known": "known",
    "weight_by": "weight",
}
SETTINGS = (
    *("sheet", "outcomes_sheet", "date_order", "decimal", "close_gaps", "lag", "delay"),
    *("aggregate", "absent", "through"),
)


def split_names(table: Table, told: Told) -> Told:
    """`a,b` is two names, and `a=b` a key with its name among the outcomes, unless a column or a
    label is called just that."""
    theirs: dict[str, str] = {}

    def split(given: Sequence[str]) -> list[str]:
        labels = (cell for column in table.columns for cell in column.spellings or ())
        whole = {text_of(cell) for cell in labels} if any("," in name for name in given) else set()
        return [
            part.strip()
            for name in given
            for part in ([name] if table.find(name) or name in whole else name.split(","))
        ]

    def own_name(name: str) -> str:
        ours, _, other = name.partition("=")
        if table.find(name) or not (other and (column := table.find(ours))):
            return name
        theirs[column.label] = other
        return ours

    lists: dict[str, Any] = {
        name: split(getattr(told, name))
        for name in ("forecasters", "ignore", "known", "shared_outcomes")
    }
    keys: dict[str, Any] = {
        name: list(map(own_name, split(getattr(told, name)))) for name in ("series", "period")
    }
    return replace(told, **lists, **keys, among_outcomes=theirs)


def told_columns(draft: Draft) -> Draft:
    table, told = draft.table, draft.told
    draft = draft.cast(
        filter(None, map(table.find, told.ignore)), "ignored", "told", option("ignore")
    )
    if any(headings.key(name) == told.outcome_names[0] for name in told.known):
        raise InputError(
            f"The outcome is not known when it is forecast. Remove it from {option('known')}."
        )
    given = {keyword: getattr(told, keyword) or () for keyword in _ROLES}
    if ROW_ORDER in told.period:
        del given["period"]
    if not (told.model or told.value):
        given["forecasters"] = [name for name in told.forecasters if table.find(name)]
    for keyword, names in given.items():
        for name in [names] if isinstance(names, str) else names:
            flag = option(keyword)
            column = table.require(name, flag)
            if column.label in draft.findings and not (
                keyword == "weight_by" and name in told.ignore
            ):
                raise InputError(f"{column.title} has another role already, so not {flag}.")
            is_text = column.filled.any() and not (column.has_numbers or column.has_events)
            if keyword in ("known", "weight_by") and is_text:
                raise InputError(
                    f"{flag} needs a column of numbers, and {column.title} holds text."
                )
            draft = draft.cast([column], _ROLES.get(keyword, "forecast"), "told", flag)
    for name in SETTINGS:
        if (value := getattr(told, name)) is not None:
            sentence = f"You gave {option(name, value)}."
            if name == "close_gaps":
                sentence = "Only the periods present count." if value else "The gaps are real."
            draft = draft.decide(name, value, "told", sentence)
    return draft


def _among(labels: Sequence[str], wanted: Sequence[str]) -> list[str]:
    """The labels that are named, in any letter case unless one is spelled exactly so."""
    loose = {headings.key(name) for name in wanted if name not in labels}
    return [label for label in labels if label in wanted or headings.key(label) in loose]


def told_labels(draft: Draft) -> Draft:
    """--forecasters and --ignore also take the names in a long table's rows."""
    model, origin = draft.one("forecaster"), draft.one("origin")
    models = list(dict.fromkeys(map(text_of, model.distinct))) if model else []
    rounds = list(map(text_of, origin.distinct)) if origin and draft.told.ignore else []
    columns = [*draft.table.columns, *(draft.apart.columns if draft.apart else ())]
    choices = [*models, *(column.label for column in columns)]
    for keyword in ("forecasters", "ignore"):
        for name in getattr(draft.told, keyword):
            if not _among([*choices, *rounds], [name]) and "across" not in draft.decisions:
                raise InputError(
                    f"{option(keyword)}: {draft.table.source} has no column or forecaster "
                    f"{name!r}. {suggest(name, choices)}"
                )
    draft = draft.leave_out(_among([*models, *rounds], draft.told.ignore), "told", option("ignore"))
    if only := _among(models, draft.told.forecasters):
        draft = draft.decide("only", tuple(only), "told", "Only the forecasters named count.")
    return draft
