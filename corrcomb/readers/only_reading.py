"""When only one reading passes, may it run without a question?"""

from dataclasses import replace

from corrcomb.errors import Offer
from corrcomb.notes import Note, option
from corrcomb.readers import headings
from corrcomb.readers.account import Account
from corrcomb.readers.sniffing.doubts import is_called_forecast
from corrcomb.readers.sniffing.outcome import holds_values
from corrcomb.readers.sources.table import Table
from corrcomb.readers.told import Told

_CHOOSE_COLUMNS = {"forecasters", "ignore", "value", "sheet", "outcomes_sheet"}
"""These keywords say where the values are. They neither merge rows nor say what was known when."""


def has_standard_names(account: Account, table: Table, offer: Offer, told: Told) -> bool:
    """Return True if the offer only chooses columns whose headings say what it takes them for."""
    layout = account.layout
    if not offer.keywords.keys() <= _CHOOSE_COLUMNS or told.forecasters:
        return False
    dropped = offer.keywords.get("ignore")
    added = (
        [name for name in dropped if name not in told.ignore] if isinstance(dropped, list) else []
    )
    if not all((column := table.find(name)) and holds_values(column) for name in added):
        return False
    if "forecasters" in offer.keywords and layout.forecaster:
        return False
    outcomes = [value.column for value in layout.outcomes]
    outcomes += [layout.outcome_table.outcome] if layout.outcome_table else []
    is_named = told.actual != "actual" or any(
        headings.key(name) in headings.OUTCOME or headings.says(name, headings.OUTCOME_WORD)
        for name in outcomes
    )
    return is_named and all(is_called_forecast(value.column) for value in layout.forecasts)


def as_guessed(account: Account, offer: Offer, cause: str) -> tuple[Account, Note]:
    """Mark what the offer settled as our choice and not the user's, and say why it was made."""
    roles = {"forecast"} if offer.keywords.keys() & {"forecasters", "value"} else set()
    dropped = offer.keywords.get("ignore")
    findings = dict(account.findings)
    for label, found in account.findings.items():
        if found.role in roles:
            findings[label] = replace(found, basis="evident", reason="by its heading")
        elif isinstance(dropped, list) and label in dropped:
            findings[label] = replace(found, basis="evident", reason="no forecast")
    decisions = dict(account.decisions)
    for name in offer.keywords.keys() & decisions.keys():
        sentence = f"Only {option(name, offer.keywords[name])} gives a reading."
        decisions[name] = replace(decisions[name], basis="evident", sentence=sentence)
    flags = " ".join(option(name, value) for name, value in offer.keywords.items())
    note = Note(f"{cause} It is read as with {flags}, as no other reading makes sense.")
    return replace(account, findings=findings, decisions=decisions), note
